"""Bruker `.library` exports: MSP with labels of their own."""

import re
from collections.abc import Iterable, Iterator

from massfed.formats.sections import Line
from massfed.numbers import parse_number

# The library editor also takes a label's first letters.
_LABELS = {
    "preion": "PrecursorMZ",
    "ionpol": "Ion_mode",
    "ionimethod": "Ionization",
    "insttype": "Instrument_type",
    "instname": "Instrument",
    "colenergy": "Collision_energy",
    "rettime": "Retention_time",
    "msms": "MS_level",
    "msmsstage": "MS_level",
    "syn": "Synonym",
    "com": "Comment",
    "num": "Num Peaks",
}
_FIELD = re.compile(r"\s*([A-Za-z]{3,12})\s*:(.*)")


def bruker_as_msp(lines: Iterable[Line]) -> Iterator[Line]:
    """The same lines, with MSP's labels in place of Bruker's."""
    for number, text in lines:
        field = _FIELD.match(text)
        if field and (label := _LABELS.get(field[1].lower())):
            value = field[2].strip()
            if label == "Retention_time" and parse_number(value) is not None:
                value += " s"
            elif label == "PrecursorMZ":
                # An MSn spectrum lists the ion of each stage.
                value = "/".join(value.replace(";", " ").replace(", ", " ").split())
            text = f"{label}: {value}"
        yield number, text
