"""The tagged lines of a new record, in the format's order."""

import re
from collections.abc import Iterable
from datetime import date

from massfed.editor.compound import Compound
from massfed.editor.details import Details
from massfed.editor.instrument import ionization
from massfed.editor.wording import one_line
from massfed.numbers import parse_number
from massfed.records.vocabulary import CHROMATOGRAPHY, FOCUSED_ION, MS, NOT_AVAILABLE
from massfed.spectrum import Spectrum
from massfed.validation.massbank.values import accepted_ion_type, shortened_title, split_comment

Fields = list[tuple[str, str]]


def credit_fields(details: Details, more_comments: Iterable[str], today: date) -> Fields:
    """The fields from `RECORD_TITLE` to `COMMENT`."""
    parts = [*details.names[:1], details.instrument_type, details.ms_type]
    complete = len(parts) == 3 and all(parts)
    parts += [details.collision_energy and f"CE: {details.collision_energy}", details.adduct]
    title = shortened_title(list(map(one_line, parts))) or "; ".join(parts[:3])
    comments = map(one_line, (*details.comments, *more_comments))
    return [
        ("RECORD_TITLE:", title if complete else ""),
        ("DATE:", f"{today:%Y.%m.%d}"),
        ("AUTHORS:", details.authors),
        ("LICENSE:", details.license),
        ("COPYRIGHT:", details.copyright),
        ("PUBLICATION:", details.publication),
        # MassBank refuses a confidence that says nothing.
        *(("COMMENT:", p) for each in comments for p in split_comment(each) if p != "CONFIDENCE"),
    ]


def compound_fields(details: Details, compound: Compound, spectrum: Spectrum) -> Fields:
    """The `CH$` fields, which describe the compound."""
    # The format wants the mass of a labelled compound without its labels.
    mass = f"{compound.formula.unlabelled().monoisotopic_mass:.5f}" if compound.formula else ""
    stated = {} if details.structure else spectrum.metadata
    cas, chemont = stated.get("cas", ""), stated.get("chemont", "")
    return [
        *(("CH$NAME:", name) for name in details.names),
        ("CH$COMPOUND_CLASS:", details.compound_class or NOT_AVAILABLE),
        ("CH$FORMULA:", compound.stated_formula),
        ("CH$EXACT_MASS:", mass),
        ("CH$SMILES:", compound.smiles),
        ("CH$IUPAC:", compound.inchi),
        ("CH$LINK: CAS", cas if re.fullmatch(r"[1-9]\d{1,6}-\d\d-\d", cas) else ""),
        ("CH$LINK: ChemOnt", chemont if re.match(r"CHEMONTID:[0-9]+; \w", chemont) else ""),
        ("CH$LINK: INCHIKEY", compound.inchikey if compound.inchi != NOT_AVAILABLE else ""),
    ]


def condition_fields(details: Details, spectrum: Spectrum) -> Fields:
    """The `AC$` and `MS$FOCUSED_ION` fields, which describe the measurement."""
    settings = spectrum.metadata
    # ION_TYPE has a closed list, and PRECURSOR_TYPE takes every other ion.
    listed = accepted_ion_type(details.adduct) if details.ms_type == "MS" else None
    return [
        ("AC$INSTRUMENT:", details.instrument),
        ("AC$INSTRUMENT_TYPE:", details.instrument_type),
        (f"{MS}: MS_TYPE", details.ms_type),
        (f"{MS}: ION_MODE", details.ion_mode),
        (f"{MS}: CCS", _known(settings.get("ccs", ""))),
        (f"{MS}: COLLISION_ENERGY", details.collision_energy),
        (f"{MS}: FRAGMENTATION_MODE", settings.get("fragmentation_mode", "")),
        (f"{MS}: IONIZATION", ionization(spectrum)),
        (f"{MS}: MASS_RANGE_M/Z", settings.get("scan_window", "")),
        (f"{MS}: RESOLUTION", settings.get("resolution", "")),
        (f"{CHROMATOGRAPHY}: COLUMN_NAME", settings.get("column", "")),
        (f"{CHROMATOGRAPHY}: RETENTION_INDEX", _known(settings.get("retention_index", ""))),
        (f"{CHROMATOGRAPHY}: RETENTION_TIME", details.retention_time),
        (f"{FOCUSED_ION}: DERIVATIVE_TYPE", settings.get("derivative", "")),
        (f"{FOCUSED_ION}: {'ION' if listed else 'PRECURSOR'}_TYPE", listed or details.adduct),
        (f"{FOCUSED_ION}: PRECURSOR_M/Z", details.precursor_mz),
    ]


def _known(value: str) -> str:
    """A stated value, unless it is the 0 or -1 that libraries write for an unknown one."""
    number = parse_number(value)
    return "" if number is not None and number <= 0 else value
