"""Checks the three tables of an mzTab-M file, and the references between them."""

import re
from collections import Counter

from massfed.reports.mztab.layout import ADDUCT, COMPOUND_COLUMNS, NULL, Column, Table
from massfed.reports.mztab.metadata_check import MetadataSection
from massfed.reports.mztab.rules import URI, Violations, quoted, split_values

_OPTIONAL_COLUMN = re.compile(r"opt_(global|(assay|study_variable|ms_run)\[\d+\])_[\w\-\[\]:.]+")
_INTEGER = re.compile(r"[+-]?[0-9]{1,10}")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?|NaN")
_PER_COMPOUND = (*(column.name for column in COMPOUND_COLUMNS), "theoretical_neutral_mass")
_REFERENCES = {"SML": ("SMF_ID_REFS", "SMF"), "SMF": ("SME_ID_REFS", "SME")}


class TableSection:
    """Checks one table: its header on construction, then each row that is read."""

    def __init__(
        self,
        table: Table,
        metadata: MetadataSection,
        violations: Violations,
        line: int,
        header: list[str],
    ) -> None:
        self._table = table
        self._metadata = metadata
        self._violations = violations
        self._header = header
        counts = {element: len(numbers) for element, numbers in metadata.numbers.items()}
        self._columns = table.named_columns(counts)
        self.rows = 0
        self.ids: set[int] = set()
        self.references: list[tuple[int, int]] = []
        """The line and the target of each reference to the next table."""
        self._check_header(line)

    def read(self, line: int, cells: list[str]) -> None:
        """Check one row, given its cells after the prefix."""
        self.rows += 1
        if len(cells) != len(self._header):
            cause = f"the row has {len(cells)} cells for {len(self._header)} columns"
            self._violations.add("cell-count", line, cause)
            self.ids.update(_integers(cells[0] if cells else ""))
            return
        row = dict(zip(self._header, cells, strict=True))
        for name, text in row.items():
            if not text:
                self._violations.add("empty-cell", line, f"{quoted(name)} is empty")
            elif column := self._columns.get(name):
                self._check_cell(line, name, column, text)
        self._check_row(line, {name: text for name, text in row.items() if text not in ("", NULL)})

    def _check_header(self, line: int) -> None:
        add = self._violations.add
        present = Counter(self._header)
        for name, count in present.items():
            if count > 1:
                add("repeated-column", line, f"column {quoted(name)} stands {count} times")
            if name not in self._columns and not _OPTIONAL_COLUMN.fullmatch(name):
                add("unknown-column", line, f"{quoted(name)} is no column of {self._table.prefix}")
        for name in self._columns:
            if name not in present:
                add("missing-column", line, f"column {name} is missing")
        # Producers differ on whether a study variable's variation follows it directly.
        mandatory = [name for name in self._columns if name in present]
        for expected, found in zip(mandatory, present, strict=False):
            if found != expected and not all("study_variable" in n for n in (found, expected)):
                add("column-order", line, f"{quoted(found)} stands where {expected} belongs")
                break

    def _check_cell(self, line: int, name: str, column: Column, cell: str) -> None:
        add = self._violations.add
        for text in split_values(cell) if column.is_list else [cell]:
            shown = f"{name} {quoted(text)}"
            if text == NULL:
                if not column.nullable:
                    add("null", line, f"{name} may not be null")
            elif column.kind == "integer":
                if not _INTEGER.fullmatch(text):
                    add("number", line, f"{shown} is not a whole number")
                elif name in ("charge", "rank") and int(text) < 1:
                    add("not-positive", line, f"{shown} is not positive")
            elif column.kind == "number":
                if not (number := _DECIMAL.fullmatch(text)):
                    add("number", line, f"{shown} is not a number")
                elif number[1]:
                    add("scientific-notation", line, f"{shown} is in scientific notation")
            elif column.kind == "adduct" and not ADDUCT.fullmatch(text):
                add("adduct", line, f"{shown} is not an adduct")
            elif column.kind == "uri" and not URI.fullmatch(text):
                add("uri", line, f"{shown} is not a URI")
            elif column.kind == "parameter":
                self._metadata.check_parameter(line, name, name, text)
            elif column.kind == "spectrum":
                if not re.fullmatch(r"ms_run\[\d+\](:.+)?", text):
                    add("spectra-ref", line, f"{shown} is not a reference to a spectrum")
                elif not self._metadata.defines("ms_run", text.partition(":")[0]):
                    add("undefined-reference", line, f"{shown} is in no ms_run of this file")
            elif column.name == "database_identifier" and not self._has_prefix(text):
                add("database-prefix", line, f"{shown} is of no declared database")

    def _has_prefix(self, identifier: str) -> bool:
        """Whether an identifier begins with the prefix of a declared database."""
        return identifier.casefold().startswith(tuple(f"{p}:" for p in self._metadata.prefixes))

    def _check_row(self, line: int, row: dict[str, str]) -> None:
        """Check what spans cells or rows: unique ids, ambiguity codes, list lengths, reliability.

        `row` holds the cells that have a value.
        """
        add, prefix = self._violations.add, self._table.prefix
        for number in _integers(row.get(f"{prefix}_ID", "")):
            if number in self.ids:
                add("repeated-id", line, f"{prefix}_ID {number} is taken")
            self.ids.add(number)
        if prefix in _REFERENCES:
            targets = _integers(row.get(_REFERENCES[prefix][0], ""))
            self.references += [(line, target) for target in targets]
            code = row.get("SME_ID_REF_ambiguity_code", NULL)
            if prefix == "SMF" and code not in (("1", "2", "3") if len(targets) > 1 else (NULL,)):
                cause = f"the code is {quoted(code)} and SME_ID_REFS holds {len(targets)}"
                add("ambiguity-code", line, cause)
        if prefix == "SML":
            lengths = {name: len(split_values(row[name])) for name in _PER_COMPOUND if name in row}
            if len(set(lengths.values())) > 1:
                counted = ", ".join(f"{name} {length}" for name, length in lengths.items())
                add("list-length", line, f"the numbers of values differ: {counted}")
            own_scheme = self._metadata.has_own_levels
            if not own_scheme and (level := row.get("reliability", "4")) not in list("1234"):
                add("reliability", line, f"reliability {quoted(level)} is no level")


def _integers(cell: str) -> list[int]:
    return [int(text) for text in split_values(cell) if _INTEGER.fullmatch(text)]


def check_references(sections: dict[str, TableSection], violations: Violations) -> None:
    """Check that every reference from SML to SMF, and from SMF to SME, names a row."""
    for prefix, (column, target) in _REFERENCES.items():
        known = sections[target].ids if target in sections else set()
        for line, number in sections[prefix].references if prefix in sections else ():
            if number not in known:
                cause = f"{column} names {number}, which is no {target}_ID"
                violations.add("undefined-reference", line, cause)
