"""Which m/z, if any, is a scan's precursor, given its selected ion and its isolation window."""

from typing import NamedTuple

from massfed.formats.read_log import ReadLog
from massfed.numbers import format_number

MAX_WINDOW_DA = 100
"""A wider window lets all ions through, as in MSe and all-ion fragmentation."""
WIDE_WINDOW_DA = 20
"""Data-dependent scans isolate less than this."""

# From nitrogen-15 to carbon-13; sulfur, chlorine and bromine lie between.
_ISOTOPE_STEPS = 0.997, 1.00336
_MAX_ISOTOPE = 4


class Window(NamedTuple):
    """An isolation window: its target m/z and its reach to either side. 0 where not stated."""

    target: float
    below: float
    above: float


def precursor_of(selected: float, charge: int, window: Window, log: ReadLog, line: int) -> float:
    """The selected ion or else the window's target; 0 if neither is a precursor.

    A selected ion outside the window cannot have been fragmented. It still counts if it is the
    monoisotopic peak of an isotope that was the target.
    """
    target, below, above = window
    if not target or min(below, above) <= 0:
        return selected or target
    if below < target < above < below + WIDE_WINDOW_DA and below > WIDE_WINDOW_DA:
        # Some writers give the window's ends where its offsets belong.
        below, above = target - below, above - target
    inside = target - below <= selected <= target + above
    if selected and not inside:
        if _is_isotope(target, selected, charge):
            return selected
        log.note(
            f"the selected ion, m/z {format_number(selected, 4)}, lies outside the isolation "
            f"window, whose target, {format_number(target, 4)}, was used instead",
            line,
            "selected ion",
        )
    elif selected and abs(selected - target) > 0.01:
        return selected
    wide = f"the isolation window is {format_number(below + above, 1)} Da wide, so"
    if below + above > MAX_WINDOW_DA:
        log.note(f"{wide} the scan has no precursor, and may mix compounds", line, "all ions")
        return 0
    if below + above >= WIDE_WINDOW_DA:
        log.note(f"{wide} the precursor m/z is only its middle", line, "wide window")
    return selected if inside else target


def _is_isotope(target: float, selected: float, charge: int) -> bool:
    """Whether the target is a heavier isotope peak of the selected ion."""
    # Thermo states targets to two decimals.
    rounding = 0.005 if abs(target - round(target, 2)) < 1e-4 else 0
    slack = 0.002 + 5e-6 * target + rounding
    least, most = _ISOTOPE_STEPS
    return any(
        steps * least / each - slack <= target - selected <= steps * most / each + slack
        for each in ([charge] if charge else [1, 2, 3])
        for steps in range(1, _MAX_ISOTOPE + 1)
    )
