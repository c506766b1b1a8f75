"""The numbers in a collision energy, which records state as free text."""

import re

_NUMBER = r"(\d{1,6}(?:\.\d+)?)"
_UNIT = r"\s*(ke?v\b|e?v(?![a-z])|%)?"
_VALUE = re.compile(
    rf"(?<![\w.]){_NUMBER}{_UNIT}(?:\s*(?:(±|\+/?-)|->|[-–~→]|to)\s*-?{_NUMBER}{_UNIT})?(?!\d)"
)
_LABEL = re.compile(r"\b(?:n?ce|hcd|cid|ramp)_?(?=\d)")
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(\d+),(\d)(?![\d,.])")
_REMARK_ON_MASS = re.compile(r"\([^()]*m/?z[^()]*\)")
_MAX_LENGTH = 4000


def collision_energies(text: str | None) -> list[tuple[float, float]]:
    """The lowest and highest energy of each step or ramp that a text states.

    Volts, electronvolts and normalised percentages are not told apart, as many records give no
    unit. A sign is dropped. A formula in m/z states no energy.

    >>> collision_energies("Ramp 5-60 V"), collision_energies("[20.0, 30.0]")
    ([(5.0, 60.0)], [(20.0, 20.0), (30.0, 30.0)])
    """
    plain = _REMARK_ON_MASS.sub(" ", (text or "")[:_MAX_LENGTH].lower())
    if re.search(r"m/?z", plain):
        return []
    spans = []
    plain = _DECIMAL_COMMA.sub(r"\1.\2", _LABEL.sub(" ", plain))
    for first, first_unit, spread, second, second_unit in _VALUE.findall(plain):
        start = _in_volts(first, first_unit or second_unit)
        end = _in_volts(second, second_unit or first_unit) if second else start
        spans.append((start - end, start + end) if spread else (min(start, end), max(start, end)))
    return spans


def _in_volts(number: str, unit: str) -> float:
    return float(number) * (1000 if unit.startswith("k") else 1)
