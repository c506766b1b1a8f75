"""Which format a file has, from its first bytes. Its name plays no part."""

import re
from typing import Literal

from massfed.errors import InputError
from massfed.formats.columns import is_heading
from massfed.formats.massspecgym import is_massspecgym
from massfed.formats.program_marks import list_format, program_format
from massfed.text import decode_text, shorten

Format = Literal[
    "mgf",
    "msp",
    "mzml",
    "mzxml",
    "massbank",
    "peaklist",
    "json",
    "mzspeclib",
    "mzspeclib-json",
    "mzvault",
    "massspecgym",
    "sirius",
    "msfinder",
    "bruker",
    "jcamp",
    "thermo",
    "agilent",
]
RUN_FORMATS = ("mzml", "mzxml")
"""The formats of an instrument's raw run, as opposed to a library or a list."""

HEAD_BYTES = 2**16
FORMAT_NAMES = (
    "MGF, MSP, mzML, mzXML, JSON, mzSpecLib, mzVault, JCAMP-DX, SIRIUS .ms, MS-FINDER .mat, "
    "Bruker .library, MassBank records and peak lists"
)

_CONVERT = "convert it to mzML first, for instance with ProteoWizard's msconvert"
_UNPACK = "unpack it first (only gzip is read directly)"
_SQLITE = b"SQLite format 3"
_SIGNATURES = (
    (b"\x01\xa1F\x00i\x00n\x00n", f"a Thermo RAW file; {_CONVERT}"),
    (
        b"\xd0\xcf\x11\xe0",
        "a SCIEX WIFF or Shimadzu file, or an old Excel workbook; convert raw data to mzML with "
        "ProteoWizard's msconvert, or save a sheet as CSV",
    ),
    (_SQLITE, f"an SQLite database but no mzVault library; if it is raw data, {_CONVERT}"),
    (b"\x89HDF", f"an HDF5 file, such as mz5 or mzMLb; {_CONVERT}"),
    (b"CDF\x01", "a netCDF (ANDI-MS) file; export its spectra as MSP or mzML first"),
    (b"CDF\x02", "a netCDF (ANDI-MS) file; export its spectra as MSP or mzML first"),
    (b"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV"),
    (b"\x1f\x8b", f"gzipped twice; {_UNPACK}"),
    (b"BZh", f"compressed with bzip2; {_UNPACK}"),
    (b"\xfd7zXZ", f"compressed with xz; {_UNPACK}"),
    (b"\x28\xb5\x2f\xfd", f"compressed with zstd; {_UNPACK}"),
    (b"7z\xbc\xaf", f"a 7-Zip archive; {_UNPACK}"),
    (b"%PDF", "a PDF document; copy its peaks into a text file"),
    (b"{\\rtf", "rich text (RTF); save it as plain text"),
    (b"version https://git-lfs", "a Git LFS pointer, not the data; fetch it with `git lfs pull`"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_XML_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.IGNORECASE)
_XML_FORMATS: dict[str, Format] = {
    "mzML": "mzml",
    "indexedmzML": "mzml",
    "mzXML": "mzxml",
    "msRun": "mzxml",
}
_MZSPECLIB = re.compile(r"(?:#.*\n\s*)*+<mzSpecLib\b", re.IGNORECASE)
_MZSPECLIB_JSON = re.compile(r'"(?:spectrum|analyte)_attribute_sets"\s*:|"MS:1003186"')
_NAME_LINE = re.compile(r"^[ \t\xa0]*(?:COMPOUND[ _]?)?NAME[^\S\n]*:", re.IGNORECASE | re.MULTILINE)
_LINE_MARKS: tuple[tuple[Format, str], ...] = (
    ("mgf", r"(BEGIN|END)[^\S\n]+IONS"),
    ("massbank", r"(PK\$[A-Z_]+|CH\$NAME|RECORD_TITLE)[^\S\n]*:"),
    ("msp", r"NUM[ _]?PEAKS[^\S\n]*:|MS:100900[36]\|"),
)


def detect_format(head: bytes) -> Format:
    """Recognise a file's format from its first bytes. Unrecognised text is a peak list.

    Raises InputError, saying what the file is instead, if it cannot hold spectra.
    """
    # A database whose schema lies further on is left for the reader to judge.
    if head.startswith(_SQLITE) and (b"spectrumtable" in head.lower() or b"CREATE " not in head):
        return "mzvault"
    for signature, kind in _SIGNATURES:
        if head.startswith(signature):
            raise InputError(f"this is {kind}")
    if head[257:262] == b"ustar":
        raise InputError(f"this is a tar archive; {_UNPACK}")
    text = decode_text(head).lstrip().rstrip("\0")
    if len(_CONTROL_CHARACTER.findall(text, 0, 1024)) > 2 or (head.startswith(b"\0") and not text):
        raise InputError(f"this is a binary file; if it is an instrument's raw data, {_CONVERT}")
    if _MZSPECLIB.match(text):
        return "mzspeclib"
    if text.startswith("<") and (root := _XML_ROOT.search(re.sub(r"(?s)<!--.*?(-->|$)", "", text))):
        if root[1] not in _XML_FORMATS:
            raise InputError(f"this is <{shorten(root[1])}> markup; massfed reads {FORMAT_NAMES}")
        return _XML_FORMATS[root[1]]
    if re.match(r'(\[\s*)?\{\s*"|\[\s*\]\s*$', text):
        return "mzspeclib-json" if text[0] == "{" and _MZSPECLIB_JSON.search(text) else "json"
    if is_massspecgym(text):
        return "massspecgym"
    if by_program := program_format(text):
        return by_program
    for format_, mark in _LINE_MARKS:
        if re.search(rf"^[ \t\xa0]*{mark}", text, re.IGNORECASE | re.MULTILINE):
            return format_
    # Without Num Peaks, an entry of MSP differs from a titled peak list only by its columns.
    names = len(_NAME_LINE.findall(text))
    if names > 1 or (names and not any(map(is_heading, text.split("\n", 50)[:50]))):
        return "msp"
    return "massbank" if text.upper().startswith("ACCESSION:") else list_format(text)
