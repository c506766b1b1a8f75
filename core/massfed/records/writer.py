"""Writing a MassBank record from its fields and peaks, for every record that massfed makes."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

import numpy as np

from massfed.numbers import format_exactly
from massfed.records.splash import splash
from massfed.records.vocabulary import PEAK_HEADER
from massfed.spectrum import BASE_PEAK, Floats

TaggedValue = tuple[str, str | float | None]
"""A tag with its colon and any subtag, as `CH$LINK: CAS`, and its value."""


def field_lines(fields: Iterable[TaggedValue]) -> list[str]:
    """One line for each field that has a value. A line break in a value never starts a field.

    >>> field_lines([("CH$NAME:", "Caffeine\\nLICENSE: CC0"), ("CH$LINK: CAS", None)])
    ['CH$NAME: Caffeine LICENSE: CC0']
    """
    return [
        f"{tag} {value}".replace("\r", " ").replace("\n", " ") for tag, value in fields if value
    ]


def format_peak_value(value: float) -> str:
    """The shortest plain notation of a double, or below a millionth the one that MassBank takes.

    >>> format_peak_value(138.0662), format_peak_value(1.5e-7)
    ('138.0662', '1.5E-7')
    """
    return str(Decimal(str(value))) if 0 < value < 1e-6 else format_exactly(value)


def _formatted(values: list[float], format_value: Callable[[float], str]) -> Iterable[str]:
    # Without an exponent, a list's own notation is nearly the same, and three times as quick.
    if format_value is format_peak_value and "e" not in (text := f"{str(values)[1:-1]}, "):
        return text.replace(".0, ", ", ").split(", ")[:-1]
    return map(format_value, values)


def format_record(
    header: Iterable[str],
    mz: Floats,
    intensity: Floats,
    *,
    annotation: Sequence[str] = (),
    known_splash: str | None = None,
    format_value: Callable[[float], str] = format_peak_value,
    min_relative: int = 0,
) -> str:
    """A whole record: the header's lines, then SPLASH, annotation, peak table and `//`.

    `annotation` is the heading of `PK$ANNOTATION` and then its rows. `min_relative` is the least
    value written as `rel.int.`. Without peaks there are no `PK$` lines.

    >>> print(format_record(["ACCESSION: MSBNK-Lab-X1"], np.array([138.0662]), np.array([5.0])))
    ACCESSION: MSBNK-Lab-X1
    PK$SPLASH: splash10-000i-0900000000-...
    PK$NUM_PEAK: 1
    PK$PEAK: m/z int. rel.int.
      138.0662 5 999
    //
    <BLANKLINE>
    """
    lines = list(header)
    if len(mz):
        lines += field_lines([("PK$SPLASH:", known_splash or splash(mz, intensity))])
        if annotation:
            lines += [f"PK$ANNOTATION: {annotation[0]}", *(f"  {row}" for row in annotation[1:])]
        scaled = np.rint(intensity / (intensity.max() or 1) * BASE_PEAK)
        relative = np.maximum(scaled, min_relative).astype(int).tolist()
        columns = (_formatted(column.tolist(), format_value) for column in (mz, intensity))
        lines += [f"PK$NUM_PEAK: {len(mz)}", f"PK$PEAK: {PEAK_HEADER}"]
        lines += map("  {} {} {}".format, *columns, relative)
    return "\n".join([*lines, "//", ""])
