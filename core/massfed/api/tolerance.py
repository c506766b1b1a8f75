"""An m/z tolerance, always with its unit."""

from typing import Literal, NamedTuple, TypeVar

from massfed.errors import InputError
from massfed.spectrum import Floats

Unit = Literal["da", "ppm"]
Mz = TypeVar("Mz", float, Floats)

SLACK_DA = 1e-6
"""Widens every window, so that 58.5 and 58.8 match at 0.3 on every machine."""
DEFAULT_PPM = 20.0
MAX_PEAK_TOLERANCE: dict[Unit, float] = {"da": 5.0, "ppm": 5000.0}
_UNIT_NAMES = {"da": "Da", "ppm": "ppm"}


class Tolerance(NamedTuple):
    """How far two m/z values may differ and still match, in Da or ppm."""

    value: float
    unit: Unit = "da"

    def __str__(self) -> str:
        return f"{self.value:g} {_UNIT_NAMES[self.unit]}"

    def window(self, mz: Mz) -> Mz:
        """Half the width, in Da, of the inclusive window around a query's m/z."""
        relative, absolute = (self.value * 1e-6, 0.0) if self.unit == "ppm" else (0.0, self.value)
        return mz * relative + (absolute + SLACK_DA)


def peak_tolerance(value: float | None, unit: Unit, default_da: float) -> Tolerance:
    """The tolerance that a query asks for, or the default for its unit.

    Raises InputError for one that is negative, or so wide that it would match anything.
    """
    if value is None:
        return Tolerance(default_da if unit == "da" else DEFAULT_PPM, unit)
    tolerance, widest = Tolerance(value, unit), Tolerance(MAX_PEAK_TOLERANCE[unit], unit)
    if not 0 <= value <= widest.value:
        hint = "; for parts per million, set the unit to ppm" if unit == "da" and value > 0 else ""
        raise InputError(f"{tolerance} is not between 0 and {widest}{hint}", field="tolerance")
    return tolerance
