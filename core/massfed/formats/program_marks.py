"""The marks by which the exports of particular programs are known."""

import re
from typing import Literal

from massfed.formats.scan_titles import AGILENT_TITLE, THERMO_FILTER, THERMO_MARK, as_typed

_START = r"(?im)^[ \t\xa0]*+"
_JCAMP = re.compile(r"##\s*(TITLE|JCAMP.?DX)\s*=", re.IGNORECASE)
_SIRIUS = re.compile(rf"{_START}> ?(compound|parentmass|ms[12](peaks|merged)?|collision)\b")
_MSFINDER = re.compile(rf"{_START}MS ?TYPE *:[ \t]*MS[12]\s+Num ?Peaks *:")
_BRUKER = re.compile(rf"{_START}(PreIon|IoniMethod|AnalName|ColEnergy|InstType) *:")
_TITLE_ROWS = 30


def program_format(text: str) -> Literal["jcamp", "sirius", "msfinder", "bruker"] | None:
    """The format of text that would otherwise pass for MSP or a peak list, if it has one."""
    rows = [row for row in map(str.strip, text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS]) if row]
    if any(map(_JCAMP.match, rows[:1] if re.search(r"(?i)num ?peaks *:", text) else rows)):
        return "jcamp"
    if _MSFINDER.search(text):
        return "msfinder"
    if _BRUKER.search(text) and re.search(rf"{_START}(Name|Num( ?Peaks)?) *:", text):
        return "bruker"
    if _SIRIUS.search(text) and not re.search(rf"{_START}Num ?Peaks *:", text):
        return "sirius"
    return None


def list_format(text: str) -> Literal["thermo", "agilent", "peaklist"]:
    """Whether a peak list is a Thermo or Agilent export, by the rows above its first peaks."""
    for row in text.split("\n", _TITLE_ROWS)[:_TITLE_ROWS]:
        row = as_typed(row[:1_000]).strip()
        if AGILENT_TITLE.search(row):
            return "agilent"
        # In a table's row, a scan filter is only a cell.
        if THERMO_MARK.match(row) or (THERMO_FILTER.search(row) and not row[:1].isdigit()):
            return "thermo"
    return "peaklist"
