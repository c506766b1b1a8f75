"""The columns of a MetaboLights LC-MS assay table, version 1.0."""

from typing import NamedTuple

from massfed.study.sheet import SAMPLE_NAME

PROTOCOL = "Protocol REF"
POLARITY = "Parameter Value[Scan polarity]"
SCAN_RANGE = "Parameter Value[Scan m/z range]"
INSTRUMENT = "Parameter Value[Instrument]"
ION_SOURCE = "Parameter Value[Ion source]"
ANALYZER = "Parameter Value[Mass analyzer]"
ASSAY_NAME = "MS Assay Name"
RAW_FILE = "Raw Spectral Data File"
DERIVED_FILE = "Derived Spectral Data File"
ASSIGNMENT_FILE = "Metabolite Assignment File"
TERM_COLUMNS = ("Term Source REF", "Term Accession Number")


class AssayColumn(NamedTuple):
    """One column of the assay table, and the rules for its cells."""

    name: str
    min_length: int = 0
    """Above 0 for a column that is required."""
    ontology: bool = False
    """Whether the two term columns follow it."""
    protocol: str | None = None


def _protocol(term: str) -> AssayColumn:
    return AssayColumn(PROTOCOL, 1, protocol=term)


COLUMNS = (
    AssayColumn(SAMPLE_NAME, 1),
    _protocol("Extraction"),
    AssayColumn("Parameter Value[Post Extraction]"),
    AssayColumn("Parameter Value[Derivatization]"),
    AssayColumn("Extract Name"),
    _protocol("Chromatography"),
    AssayColumn("Parameter Value[Chromatography Instrument]", 5, ontology=True),
    AssayColumn("Parameter Value[Autosampler model]"),
    AssayColumn("Parameter Value[Column model]", 5),
    AssayColumn("Parameter Value[Column type]", 5),
    AssayColumn("Parameter Value[Guard column]"),
    AssayColumn("Labeled Extract Name"),
    AssayColumn("Label", ontology=True),
    _protocol("Mass spectrometry"),
    AssayColumn(POLARITY, 1),
    AssayColumn(SCAN_RANGE, 1),
    AssayColumn(INSTRUMENT, 1, ontology=True),
    AssayColumn(ION_SOURCE, ontology=True),
    AssayColumn(ANALYZER, ontology=True),
    AssayColumn(ASSAY_NAME),
    AssayColumn(RAW_FILE),
    _protocol("Data transformation"),
    AssayColumn("Normalization Name"),
    AssayColumn(DERIVED_FILE),
    _protocol("Metabolite identification"),
    AssayColumn("Data Transformation Name"),
    AssayColumn(ASSIGNMENT_FILE, 1),
)
