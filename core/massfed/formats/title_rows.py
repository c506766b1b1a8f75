"""The rows of a peak list that are no peaks. None that looks like a field passes in silence."""

import re

from massfed.formats.fields import Header, canonical_key, ion_mode, is_known_label
from massfed.formats.read_log import ReadLog
from massfed.formats.scan_titles import THERMO_MARK, as_typed, scan_fields
from massfed.formats.sections import Line
from massfed.numbers import parse_number
from massfed.text import shorten

_FIELD = re.compile(r"[#>\s\"]*+([A-Za-z][\w /()\[\].#-]{1,30}?)\"?\s*[:=\t;,]\s*(.*)")
_SPACE_SEPARATED_FIELD = re.compile(
    r"[#\s]*+(precursor(?: ion)?(?: m/z)?|pepmass)\s+(\d.*)", re.IGNORECASE
)
_OTHER_PRECURSOR_LABELS = re.compile(r"(pre|parent|selected)_?ion(_m_?z)?|prec(ursor_ion)?_m_?z")
_LIKE_A_FIELD = re.compile(
    r"[:=\t]|^>|(?<![\w.])\d{2}|\d[.,]\d|\][+-]|\b(pos|neg)(itive|ative)?\b|ESI ?[+-]",
    re.IGNORECASE,
)
_RAW_FILE = re.compile(r"[^\t=]{1,260}\.(raw|d|wiff)", re.IGNORECASE)


class Titles:
    """The fields in the rows above and below a list's peaks."""

    def __init__(self, rows: list[Line], log: ReadLog) -> None:
        self._log = log
        self._fields: list[tuple[str, str, int]] = []
        self._stated: dict[str, str] = {}
        rows = [(number, as_typed(text)) for number, text in rows]
        self._by_thermo = any(THERMO_MARK.match(t) or "Full ms" in t for _, t in rows)
        for number, text in rows:
            if not self._read(text, number):
                note_passed_over(text, number, log)

    def header(self) -> Header:
        header = Header()
        for field in self._fields:
            header.add(*field)
        return header

    def check_count(self, peaks: int) -> None:
        """Note it if a Thermo list has fewer or more rows than it says."""
        for label, value, line in self._fields:
            if label == "num_peaks" and parse_number(value) not in (None, peaks):
                text = f"the list states {shorten(value)} points but has {peaks:,}: is it cut short"
                self._log.note(text, line, "count of points")

    def _read(self, text: str, line: int) -> bool:
        """Take the fields of one row. False if it is not understood."""
        if fields := scan_fields(text):
            agreeing = [self._add(label, value, line) for label, value in fields]
            return all(agreeing)
        if self._by_thermo and _RAW_FILE.fullmatch(bare := text.strip(',;"\t ')):
            return self._add("source_file", bare, line)
        if not (field := _SPACE_SEPARATED_FIELD.match(text) or _FIELD.match(text)):
            return False
        key, value = canonical_key(field[1]), field[2].strip(',;"\t ')
        if _OTHER_PRECURSOR_LABELS.fullmatch(key) and parse_number(value):
            return self._add("precursor_mz", value, line)
        if key == "data_points":
            return self._add("num_peaks", value, line)
        if self._by_thermo and key == "retention_time" and value[-1:].isdigit():
            value += " min"
        usable = is_known_label(key) or key == "title" or (self._by_thermo and key in ("av", "nl"))
        return self._add(field[1], value, line) and usable and _makes_sense(key, value)

    def _add(self, label: str, value: str, line: int) -> bool:
        """Keep a field. False if it contradicts an earlier precursor or polarity, which counts."""
        self._fields.append((label, value, line))
        match key := canonical_key(label):
            case "precursor_mz":
                meaning = str(parse_number(value))
            case "ion_mode":
                meaning = str(ion_mode(value))
            case _:
                return True
        return self._stated.setdefault(key, meaning) == meaning


def note_passed_over(text: str, line: int, log: ReadLog) -> None:
    """Tell the user of a row that plays no part in the search, unless it is only words."""
    if _LIKE_A_FIELD.search(text[:1_000].strip(',;"\t ')):
        log.note(
            f"'{shorten(' '.join(text.split()))}' was not understood, so any precursor or "
            "polarity in it is not used",
            line,
            f"title {re.sub(r'[^a-z]', '', text[:20].lower())}",
        )


def _makes_sense(key: str, value: str) -> bool:
    """Whether a known field's value is of its kind, and hides no further field."""
    if key == "ion_mode":
        return ion_mode(value) is not None and not re.search(r"\d\d", value)
    if key == "adduct" and re.match(r"\d+[.,]?\d*$|m/z", value):
        return False
    return key == "precursor_mz" or not re.search(r"(?i)precursor|parent|polarity", value)
