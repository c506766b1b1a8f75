"""JCAMP-DX mass spectra, one or many blocks a file, with their points in plain numbers."""

import re
from collections.abc import Iterable, Iterator

from massfed.errors import InputError
from massfed.formats.fields import Header, ion_mode
from massfed.formats.jcamp_tables import Labelled, table_points
from massfed.formats.read_log import ReadLog
from massfed.formats.sections import Line, sections
from massfed.spectrum import Spectrum
from massfed.text import PADDING, shorten

_TITLE = re.compile(r"##\s*TITLE\s*=", re.IGNORECASE)
_TABLES = ("PEAKTABLE", "XYDATA", "XYPOINTS")
_MASS_UNITS = re.compile(r"m ?/? ?[ze]|mass.*|amu|u|da(ltons?)?|th(omp?sons?)?", re.IGNORECASE)
_LAYOUT = re.compile(
    r"JCAMPDX|DATA(TYPE|CLASS)|BLOCK(S|ID)|NPOINTS|END|TITLE|CASNAME|"
    r"[XY](UNITS|FACTOR|LABEL)|(FIRST|LAST|MIN|MAX|DELTA)[XY]"
)
_LABELS = {
    "": "comment",
    "NAMES": "synonyms",
    "MOLFORM": "formula",
    "CASREGISTRYNO": "cas",
    "SPECTROMETERDATASYSTEM": "instrument",
    "IONIZATIONMODE": "ionization",
    "PARENTION": "precursor_mz",
}


def read_jcamp(lines: Iterable[Line], log: ReadLog) -> Iterator[Spectrum]:
    """Stream the mass spectra of a JCAMP-DX file. Blocks of other kinds are noted."""
    other: Labelled | None = None
    any_mass_spectrum = False
    for section in sections(lines, _TITLE.match, _TITLE.match):
        records = _records(section)
        block = {record.key: record for record in reversed(records)}
        if "BLOCKS" in block or _text(block, "DATATYPE").upper() == "LINK":
            continue
        if kind := _other_kind(block):
            other = other or kind
            log.note(f"passed over a block with {_quoted(kind)}", kind.line, "other block")
            continue
        any_mass_spectrum = True
        with log.skipping(section[0][0]):
            yield _spectrum(records, block, section[-1][0])
    if other and not any_mass_spectrum:
        cause = f"this JCAMP-DX file holds no mass spectrum: it says {_quoted(other)}"
        raise InputError(cause, line=other.line)


def _records(section: list[Line]) -> list[Labelled]:
    """The `##LABEL=value` records of a block, each with the lines that continue it."""
    records: list[Labelled] = []
    for number, text in section:
        text = text.partition("$$")[0].strip(PADDING)
        if text.startswith("##"):
            label, _, value = text[2:].partition("=")
            key = re.sub(r"[\W_]", "", label[:100]).upper()
            records.append(Labelled(key, label.strip(), value.strip(PADDING), number, []))
        elif text and records:
            records[-1].rest.append((number, text))
    return records


def _other_kind(block: dict[str, Labelled]) -> Labelled | None:
    """The record which shows that a block is no mass spectrum, if it is none."""
    kind, units = _text(block, "DATATYPE"), _text(block, "XUNITS")
    if kind and not re.search(r"(?i)mass ?spec|\bms\d?\b", kind):
        return block["DATATYPE"]
    if units and not _MASS_UNITS.fullmatch(units):
        return block["XUNITS"]
    return block.get("JCAMPCS")


def _spectrum(records: list[Labelled], block: dict[str, Labelled], last_line: int) -> Spectrum:
    if "NTUPLES" in block:
        cause = "massfed does not read JCAMP-DX NTUPLES; export each spectrum as a PEAK TABLE"
        raise InputError(cause, line=block["NTUPLES"].line)
    tables = [record for record in records if record.key in _TABLES]
    # ChemStation's libraries have no ##END, so there only the count of points shows a cut.
    if not tables or not ("END" in block or _text(block, "NPOINTS")):
        lacking = "##END" if tables else "##PEAK TABLE, ##XYDATA or ##XYPOINTS"
        raise InputError(f"the block has no {lacking}: is the file cut short?", line=last_line)
    table = min(tables, key=lambda each: _TABLES.index(each.key))
    if sum(each.key == table.key for each in tables) > 1:
        cause = f"the block has more than one ##{shorten(table.label)}; start each with ##TITLE"
        raise InputError(cause, line=tables[-1].line)
    header = _header(records, block)
    if table.key != "PEAKTABLE" and "CONTINUOUS" in _text(block, "DATATYPE").upper():
        header.add("spectrum_type", "profile", table.line)
    return header.spectrum(*table_points(table, block))


def _header(records: list[Labelled], block: dict[str, Labelled]) -> Header:
    """The fields of a block, without those that only lay out its table."""
    header = Header()
    title, cas_name = _text(block, "TITLE"), _text(block, "CASNAME")
    if re.match(r"(?i)library entry|$", title):
        title = cas_name or (_values(block["NAMES"])[0] if _text(block, "NAMES") else title)
    header.add("name", title, records[0].line)
    header.add("synonyms", cas_name if cas_name != title else "", records[0].line)
    for record in records:
        if record.key in _TABLES or _LAYOUT.fullmatch(record.key):
            continue
        label, values = _LABELS.get(record.key, record.label), _values(record)
        text = ("" if label == "formula" else " ").join(" ".join(values).split())
        if label == "ionization" and (polarity := ion_mode(text)):
            header.add("ion_mode", polarity, record.line)
            text = "" if text.lower() in polarity else text.rstrip("+- ")
        header.add(label, "\n".join(values) if label == "synonyms" else text, record.line)
    return header


def _values(record: Labelled) -> list[str]:
    return [text for text in (record.value, *(text for _, text in record.rest)) if text]


def _text(block: dict[str, Labelled], key: str) -> str:
    return " ".join(_values(block[key])) if key in block else ""


def _quoted(record: Labelled) -> str:
    return shorten(f"##{record.label}={record.value}")
