"""The header of a compound list: where it is, its delimiter, and what its headings mean."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from massfed.errors import InputError
from massfed.formats.delimited import delimited_rows

STRUCTURES = ("smiles", "inchi", "structure", "formula")
UNIT_SECONDS = {
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
}

_LINES_SEARCHED = 50
_DELIMITERS = "\t,;|"
_TIME = (
    r"(?:expected|exp|average|explicit)?(?:rt|tr|ret(?:ention)?time|retention|time)"
    rf"(?:in)?(?P<unit>{'|'.join(UNIT_SECONDS)})?"
)
_WHOSE = "(?:compound|cpd|chemical|analyte|substance|molecule|metabolite|standard|pesticide)"
# Headings in lower case, without blanks and punctuation. Of several columns for one field, the
# one that matches the earlier pattern is read first.
_HEADINGS = [
    (field, re.compile(pattern))
    for field, pattern in (
        ("name", rf"(?:{_WHOSE}|ch|preferred|common|trivial)?names?"),
        ("name", rf"{_WHOSE}s?|title|iupacname"),
        ("smiles", rf"(?:{_WHOSE}|ch|isomeric)?smiles(?:code|string)?"),
        ("smiles", r"(?:canonical|connectivity)smiles"),
        ("inchi", r"(?:std|standard)?inchi(?:code|string)?|chiupac"),
        ("structure", r"structure"),
        ("formula", rf"(?:{_WHOSE}|ch|mol|molecular|sum|neutral|empirical)?formula|mf"),
        ("inchikey", r"(?:std|standard)?inchikey"),
        ("adduct", r"(?:precursor)?adducts?(?:type|ion|name)?|(?:precursor|ion)type|ion|species"),
        ("time", _TIME),
        ("cas", r"cas(?:rn|no|nr|number|id|registrynumber)?"),
        ("compound_class", rf"(?:{_WHOSE}|chcompound)?class|ontology"),
    )
]


class Header(NamedTuple):
    """The header row of a compound list."""

    line: int
    delimiter: str
    headings: list[str]
    columns: dict[str, list[int]]
    """By field, the columns that hold it."""
    last_line: int
    """One more than `line` if a row of units stands below the headings."""

    @property
    def unused(self) -> list[str]:
        """The headings that name no field."""
        used = {column for columns in self.columns.values() for column in columns}
        return [text for at, text in enumerate(self.headings) if text and at not in used]

    def column(self, cells: Sequence[str], field: str) -> int | None:
        """The first of a field's columns that this row fills."""
        return next((at for at in self.columns.get(field, ()) if cells[at]), None)

    def time_unit(self, column: int) -> float | None:
        """The seconds in the unit that a heading of retention times states, if it states one."""
        found = re.fullmatch(_TIME, _plain(self.headings[column]))
        return UNIT_SECONDS.get(found["unit"]) if found else None


def find_header(lines: Sequence[str]) -> Header:
    """The first row that has a heading for names and one for structures. Raises InputError."""
    for number, line in enumerate(lines[:_LINES_SEARCHED], 1):
        for delimiter in _DELIMITERS:
            headings = next(delimited_rows([line], delimiter))[1] or []
            columns = _columns(headings)
            if "name" in columns and not columns.keys().isdisjoint(STRUCTURES):
                header = Header(number, delimiter, headings, columns, number)
                return _with_units(header, lines[number : number + 1])
    if not any(map(str.strip, lines)):
        raise InputError("the list of compounds is empty")
    raise InputError(
        "no row has the headings of a compound list; above the compounds, put Name and one of "
        "SMILES, InChI or Formula, parted by tabs, commas or semicolons"
    )


def _with_units(header: Header, below: Sequence[str]) -> Header:
    """The header with the next row joined to it, if that row has no name and gives a time unit."""
    cells = next(delimited_rows(below, header.delimiter), (0, None))[1] or []
    cells += [""] * (len(header.headings) - len(cells))
    units = [at for at in header.columns.get("time", ()) if _plain(cells[at]) in UNIT_SECONDS]
    if not units or header.column(cells, "name") is not None:
        return header
    headings = [
        f"{text} {cells[at]}" if at in units and not header.time_unit(at) else text
        for at, text in enumerate(header.headings)
    ]
    return header._replace(headings=headings, last_line=header.line + 1)


def _columns(headings: Sequence[str]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    plain = list(map(_plain, headings))
    for field, pattern in _HEADINGS:
        if found := [at for at, text in enumerate(plain) if pattern.fullmatch(text)]:
            columns.setdefault(field, []).extend(found)
    return columns


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading).casefold()
