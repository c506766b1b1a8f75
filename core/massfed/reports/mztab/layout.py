"""The tables and columns of mzTab-M 2.0, for the writer and the checker alike."""

import re
from typing import Literal, NamedTuple

NULL = "null"
ADDUCT = re.compile(r"\[\d*M([+-]\w+)*\]\d*[+-]", re.ASCII)

Kind = Literal["text", "integer", "number", "adduct", "parameter", "uri", "spectrum"]


class Column(NamedTuple):
    """A mandatory column of a table, and the values that it may hold."""

    name: str
    kind: Kind = "text"
    nullable: bool = True
    is_list: bool = False
    each: str | None = None
    """The metadata element that has one such column each, as `assay` has `abundance_assay[n]`."""


class Table(NamedTuple):
    """One of the three tables: the prefixes of its header line and its rows, and its columns."""

    header: str
    prefix: str
    columns: tuple[Column, ...]

    def named_columns(self, counts: dict[str, int]) -> dict[str, Column]:
        """The mandatory columns in order, given how many there are of each metadata element."""
        named = {}
        for column in self.columns:
            if column.each is None:
                named[column.name] = column
            else:
                numbers = range(1, counts.get(column.each, 0) + 1)
                named.update({f"{column.name}[{number}]": column for number in numbers})
        return named


COMPOUND_COLUMNS = (
    Column("database_identifier"),
    Column("chemical_formula"),
    Column("smiles"),
    Column("inchi"),
    Column("chemical_name"),
    Column("uri", "uri"),
)

SUMMARY = Table(
    "SMH",
    "SML",
    (
        Column("SML_ID", "integer", nullable=False),
        Column("SMF_ID_REFS", "integer", is_list=True),
        *(column._replace(is_list=True) for column in COMPOUND_COLUMNS),
        Column("theoretical_neutral_mass", "number", is_list=True),
        Column("adduct_ions", "adduct", is_list=True),
        Column("reliability"),
        Column("best_id_confidence_measure", "parameter"),
        Column("best_id_confidence_value", "number"),
        Column("abundance_assay", "number", each="assay"),
        Column("abundance_study_variable", "number", each="study_variable"),
        Column("abundance_variation_study_variable", "number", each="study_variable"),
    ),
)

FEATURES = Table(
    "SFH",
    "SMF",
    (
        Column("SMF_ID", "integer", nullable=False),
        Column("SME_ID_REFS", "integer", is_list=True),
        Column("SME_ID_REF_ambiguity_code", "integer"),
        Column("adduct_ion", "adduct"),
        Column("isotopomer", "parameter"),
        Column("exp_mass_to_charge", "number", nullable=False),
        Column("charge", "integer", nullable=False),
        Column("retention_time_in_seconds", "number"),
        Column("retention_time_in_seconds_start", "number"),
        Column("retention_time_in_seconds_end", "number"),
        Column("abundance_assay", "number", each="assay"),
    ),
)

EVIDENCE = Table(
    "SEH",
    "SME",
    (
        Column("SME_ID", "integer", nullable=False),
        Column("evidence_input_id", nullable=False),
        *COMPOUND_COLUMNS,
        Column("derivatized_form", "parameter"),
        Column("adduct_ion", "adduct"),
        Column("exp_mass_to_charge", "number", nullable=False),
        Column("charge", "integer", nullable=False),
        Column("theoretical_mass_to_charge", "number", nullable=False),
        Column("spectra_ref", "spectrum", nullable=False, is_list=True),
        Column("identification_method", "parameter", nullable=False),
        Column("ms_level", "parameter", nullable=False),
        Column("id_confidence_measure", "number", each="id_confidence_measure"),
        Column("rank", "integer", nullable=False),
    ),
)

TABLES = (SUMMARY, FEATURES, EVIDENCE)
