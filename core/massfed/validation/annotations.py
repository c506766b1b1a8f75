"""Checks of `PK$ANNOTATION`: its rows against its header, and its formulas against their masses."""

import re
from bisect import bisect_left
from collections import Counter

from massfed.chemistry.annotation import fragment_mz
from massfed.chemistry.elements import ELECTRON_MASS
from massfed.chemistry.formula import Formula, formula_or_none
from massfed.numbers import parse_number
from massfed.records.ion import record_ion
from massfed.text import shorten
from massfed.validation.inspection import DECIMAL, Inspection, and_more, last_digit
from massfed.validation.precursor import mz_tolerance

_FORMULA_COLUMNS = ("formula", "tentative_formula")
_MASS_COLUMNS = ("mass", "exact_mass")
_ISOTOPE_PEAK = re.compile(r"\[M\+\d\]|\b(?:13C|15N|18O|34S|37Cl|81Br)\b")
# Fragments pick up nitrogen, oxygen or water in a collision cell.
_FROM_COLLISION_GAS = {"N": 2, "O": 2, "H": 2}

Faults = dict[str, list[tuple[int, str]]]


def check_annotations(record: Inspection) -> None:
    """Check each row of `PK$ANNOTATION`, and report the first row with each kind of fault."""
    table = record.field("PK$ANNOTATION")
    if table is None:
        return
    joined = re.sub(r" \([^()]*\)", lambda remark: remark[0].replace(" ", "_"), table.value)
    widths = {len(row.split()) for row in table.rows}
    if record.current and joined != table.value and widths == {len(joined.split())}:
        record.report_value("annotation-row", table, "a column's name has spaces", joined)
        return
    columns = table.value.lower().split()
    faults: Faults = {}
    checker = _RowChecker(record, columns)
    for number, row in record.rows(table):
        cells = row.split()
        fault: tuple[str, str] | None = None
        # The older formats allow spaces in values, and blocks that go on over several lines.
        if not record.current and row.startswith("    "):
            continue
        if columns[0] == "m/z" and not DECIMAL.fullmatch(cells[0]):
            fault = "annotation-row", f"the annotation starts with '{shorten(cells[0])}', no m/z"
        elif len(cells) != len(columns):
            if record.current:
                message = f"the annotation has {len(cells)} values for {len(columns)} columns"
                fault = "annotation-row", message
        elif columns[0] == "m/z":
            fault = checker.fault(cells, row)
        if fault:
            faults.setdefault(fault[0], []).append((number, fault[1]))
        elif not row.startswith("  "):
            edit = {number: ["  " + " ".join(cells)]}
            record.report("line-layout", number, "the row is not indented by two spaces", edit)
    for code, found in faults.items():
        record.report(code, found[0][0], found[0][1] + and_more(len(found), "row"))


class _RowChecker:
    """Checks annotation rows, whose cells match the header, against the record's peaks and ion."""

    def __init__(self, record: Inspection, columns: list[str]) -> None:
        self._record = record
        self._peaks: list[float] = record.record.mz.tolist()
        self._formula_at = next((columns.index(c) for c in _FORMULA_COLUMNS if c in columns), None)
        self._mass_at = next((columns.index(c) for c in _MASS_COLUMNS if c in columns), None)
        self._ion = record_ion(record.record) if self._formula_at else None
        self._available = self._ion and Formula.of(
            Counter(self._ion.unlabelled().counts) + Counter(_FROM_COLLISION_GAS)
        )

    def fault(self, cells: list[str], row: str) -> tuple[str, str] | None:
        """The code and message of a row's first fault, or None if it has none."""
        written, mz = shorten(cells[0]), float(cells[0])
        if self._peaks and not self._is_peak(mz, max(last_digit(cells[0]), 0.01)):
            return "annotation-peak", f"the annotated m/z {written} is not among the peaks"
        formula = formula_or_none(cells[self._formula_at]) if self._formula_at else None
        if formula is None or self._ion is None or ("[" in row and _ISOTOPE_PEAK.search(row)):
            return None
        calculated = fragment_mz(self._ion, formula)
        truth = f"{formula.ion_text} is at m/z {calculated:.4f}"
        if self._mass_at and (stated := parse_number(cells[self._mass_at])) is not None:
            allowed = max(0.001, last_digit(cells[self._mass_at])) + 2 * ELECTRON_MASS
            if abs(stated - calculated) > allowed:
                return "annotation-mass", f"{truth}, not {shorten(cells[self._mass_at])}"
        error = abs(mz - calculated)
        if error > 0.02 and error > mz_tolerance(self._record, cells[0], mz):
            return "annotation-mass", f"{truth}, too far from the peak at {written}"
        if formula.charge * self._ion.charge < 0:
            return "annotation-formula", f"{formula.ion_text} has the wrong sign for the ion mode"
        available = self._available
        if available and not (
            available.contains(formula) or available.contains(formula.unlabelled())
        ):
            message = f"{formula.ion_text} has atoms that the ion {self._ion.ion_text} lacks"
            return "annotation-formula", message
        return None

    def _is_peak(self, mz: float, tolerance: float) -> bool:
        at = bisect_left(self._peaks, mz - tolerance)
        return at < len(self._peaks) and self._peaks[at] <= mz + tolerance
