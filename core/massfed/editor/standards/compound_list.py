"""The list of a mix's compounds, from a CSV or TSV file or pasted from a spreadsheet."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from pathlib import Path

from massfed.chemistry.adduct import parse_adduct, standard_spelling
from massfed.chemistry.formula import Formula, parse_formula
from massfed.chemistry.inchikey import first_block
from massfed.chemistry.structure import Structure, read_structure
from massfed.editor.standards.headings import UNIT_SECONDS, Header, find_header
from massfed.errors import InputError
from massfed.formats.delimited import (
    UNCLOSED_QUOTE,
    check_table_bytes,
    delimited_rows,
    has_legacy_bytes,
)
from massfed.libraries.spellings import standard_adduct, stated_inchi, stated_inchikey, stated_text
from massfed.numbers import parse_number
from massfed.text import PADDING, decode_text, shorten

MAX_LIST_BYTES = 2_000_000
MAX_COMPOUNDS = 500
MAX_TEXT = 500
"""The most characters in a name or a class."""

_TIME = re.compile(r"(\+?[\d.,]{1,30}(?:[eE][+-]?\d)?\d?)\s*([A-Za-z]*)\.?")
_EMPTY = frozenset({"#n/a", "n.a.", "n.d.", "nd", "–", "—"})


@dataclass(frozen=True)
class ListedCompound:
    """One usable row of a compound list."""

    line: int = field(compare=False)
    name: str
    formula: Formula
    structure: Structure | None = None
    adduct: str = ""
    retention_time: float | None = None
    """In seconds."""
    cas: str = ""
    compound_class: str = ""


@dataclass
class CompoundList:
    """The compounds of a list, its bad rows with their names, and what was passed over."""

    compounds: list[ListedCompound] = field(default_factory=list)
    faults: list[tuple[str, InputError]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class MissingTimeUnitError(InputError):
    """A list gives retention times, and neither it nor the user says in which unit."""


def list_text(path: Path, name: str) -> tuple[str, str]:
    """The text of a compound list's file, and a warning if its encoding was guessed.

    Raises InputError.
    """
    with path.open("rb") as file:
        data = file.read(MAX_LIST_BYTES + 1)
    check_table_bytes(data, MAX_LIST_BYTES, "a list of compounds", name)
    guess = "The list is not Unicode and was read as Windows-1252, so check its names."
    return decode_text(data), guess * has_legacy_bytes(data)


def parse_compound_list(
    text: str, source: str, time_unit: str | None = None, adduct: str = ""
) -> CompoundList:
    """Read a compound list. A bad row becomes a fault; a list that is unusable raises InputError.

    `time_unit` is for retention times that state none, and `adduct` for rows without one.
    """
    try:
        if len(text) > MAX_LIST_BYTES:
            raise InputError(f"is over the limit of {MAX_LIST_BYTES // 10**6} MB for a list")
        return _parse(text.split("\n"), UNIT_SECONDS.get(time_unit or ""), adduct)
    except InputError as error:
        error.source = source
        raise


def _parse(lines: list[str], unit: float | None, adduct: str) -> CompoundList:
    header, listed = find_header(lines), CompoundList()
    if header.unused:
        listed.notes.append(f"Columns not used: {shorten(', '.join(header.unused), 300)}.")
    for line, cells in _filled_rows(lines, header):
        row = _Row(header, line, cells or [])
        try:
            if cells is None:
                raise InputError(UNCLOSED_QUOTE)
            compound = row.compound(unit, adduct, listed.notes)
            if compound in listed.compounds:
                earlier = listed.compounds[listed.compounds.index(compound)]
                listed.notes.append(f"Line {line} repeats line {earlier.line}.")
            else:
                listed.compounds.append(compound)
        except InputError as error:
            error.line = line
            if isinstance(error, MissingTimeUnitError):
                raise
            listed.faults.append((shorten(row.text("name"), 100), error))
    if not (listed.compounds or listed.faults):
        raise InputError("there is no compound below the headings", line=header.line)
    return listed


def _filled_rows(lines: list[str], header: Header) -> list[tuple[int, list[str] | None]]:
    """The rows below the header, without blank ones, comments and repeats of the header."""
    rows: list[tuple[int, list[str] | None]] = []
    for line, cells in delimited_rows(lines, header.delimiter, header.last_line):
        filled = [cell for cell in cells or () if cell.strip(PADDING + "-:")]
        is_comment = len(filled) == 1 and filled[0].startswith(("#", "```"))
        if cells is None or (filled and not is_comment and cells != header.headings):
            rows.append((line, cells))
        if len(rows) > MAX_COMPOUNDS:
            raise InputError(f"has more than {MAX_COMPOUNDS} compounds; split it")
    return rows


class _Row:
    """The cells of one row, by field."""

    def __init__(self, header: Header, line: int, cells: list[str]) -> None:
        self._header, self._line = header, line
        self._cells = [_without_placeholder(cell) for cell in cells]
        self._cells += [""] * (len(header.headings) - len(cells))

    def text(self, name: str) -> str:
        column = self._header.column(self._cells, name)
        return "" if column is None else self._cells[column]

    def compound(self, unit: float | None, adduct: str, notes: list[str]) -> ListedCompound:
        """The row's compound. Raises InputError, naming the column at fault."""
        if any(self._cells[len(self._header.headings) :]):
            raise InputError(
                "the row has more cells than there are headings; "
                f"put double quotes around a cell that holds '{self._header.delimiter}'"
            )
        name, kind = (" ".join(self.text(each).split()) for each in ("name", "compound_class"))
        if not name:
            raise InputError("the compound has no name")
        if max(len(name), len(kind)) > MAX_TEXT:
            raise InputError(f"a name or class may have {MAX_TEXT} characters at most")
        structure, formula = self._structure()
        adduct = _adduct(self.text("adduct") or adduct, formula)
        compound = ListedCompound(
            self._line, name, formula, structure, adduct, self._time(unit), compound_class=kind
        )
        if (cas := self.text("cas")) and not _is_cas(cas):
            notes.append(f"Line {self._line}: '{shorten(cas)}' is no CAS number, and is left out.")
            return compound
        return replace(compound, cas=cas)

    def _structure(self) -> tuple[Structure | None, Formula]:
        """The structure and formula, which all of the row's statements must agree on."""
        texts = {
            "SMILES": self.text("smiles"),
            "InChI": stated_inchi(self.text("inchi")),
            "structure": stated_inchi(self.text("structure")),
        }
        structures = [read_structure(text, label) for label, text in texts.items() if text]
        stated = parse_formula(self.text("formula")) if self.text("formula") else None
        if not structures:
            if stated is None:
                raise InputError("the compound has no SMILES, InChI or formula")
            return None, stated
        # The longer InChI is the one with the stereochemistry.
        best = max(structures, key=lambda each: len(each.inchi or ""))
        keys = [stated_inchikey(self.text("inchikey")), *(each.inchikey for each in structures)]
        if len({first_block(key) for key in keys if key}) > 1:
            raise InputError("its SMILES, InChI and InChIKey are not all of one compound")
        if stated and stated.unlabelled().atoms != best.formula.unlabelled().atoms:
            raise InputError(f"the structure is {best.formula}, not {stated}", field="formula")
        return best, best.formula

    def _time(self, default_unit: float | None) -> float | None:
        """The retention time in seconds. Its unit is the cell's, the heading's or the default."""
        column = self._header.column(self._cells, "time")
        if column is None:
            return None
        cell, heading = self._cells[column], shorten(self._header.headings[column])
        found = _TIME.fullmatch(unicodedata.normalize("NFKC", cell))
        value = parse_number(found[1]) if found else None
        if not found or value is None or (found[2] and found[2].lower() not in UNIT_SECONDS):
            cause = f"'{shorten(cell)}' is not a time; write it like 7.5 min or 450 s"
            raise InputError(cause, field=heading)
        # Software writes 0 where the time is unknown.
        if not value:
            return None
        unit = UNIT_SECONDS.get(found[2].lower()) or self._header.time_unit(column) or default_unit
        if unit is None:
            cause = f"'{shorten(cell)}' could be minutes or seconds; head the column 'RT (min)'"
            raise MissingTimeUnitError(f"{cause} or 'RT (s)'", field=heading)
        return value * unit


def _without_placeholder(cell: str) -> str:
    """A trimmed cell, or nothing for a placeholder such as `N/A`."""
    cell = cell.strip(PADDING)
    return cell if stated_text(cell) and cell.lower() not in _EMPTY else ""


def _adduct(text: str, formula: Formula) -> str:
    """An adduct in MassBank's spelling. Raises InputError unless the formula can give it."""
    if not text:
        return ""
    adduct = standard_adduct(text) or standard_spelling(text)
    if parse_adduct(adduct).ion(formula) is None:
        raise InputError(f"{formula} lacks the atoms that {adduct} loses", field="adduct")
    return adduct


def _is_cas(text: str) -> bool:
    """Whether this is a CAS number with the right check digit. Spreadsheets make dates of some."""
    if not re.fullmatch(r"[1-9]\d{1,6}-\d\d-\d", text, re.ASCII):
        return False
    check, *digits = map(int, text.replace("-", "")[::-1])
    return sum(place * digit for place, digit in enumerate(digits, 1)) % 10 == check
