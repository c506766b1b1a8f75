"""What callers pass to the Python API, as queries and spectra."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from msgspec import to_builtins

from massfed.api.filters import LIST_FILTERS, Filters
from massfed.api.parsing import parse_fields
from massfed.api.ranges import Range
from massfed.errors import InputError
from massfed.records.record import Record
from massfed.spectrum import Spectrum

Q = TypeVar("Q")

_MATCHMS_IDS = ("spectrum_id", "title", "feature_id")


def parse_arguments(kind: type[Q], arguments: dict[str, Any]) -> Q:
    """Build a query from keyword arguments, among which each filter may stand by its own name."""
    fields = _plain(arguments)
    filters = fields.pop("filters", None) or {}
    if not isinstance(filters, dict):
        raise InputError("expected a dictionary", field="filters")
    filters |= {name: fields.pop(name) for name in Filters.__struct_fields__ if name in fields}
    for name, value in filters.items():
        if isinstance(value, str) and name in LIST_FILTERS:
            filters[name] = [value]
    return parse_fields(kind, fields | {"filters": filters})


def _plain(value: Any) -> Any:
    """Convert NumPy and pandas values, and the `Filters` of an earlier answer, to plain types."""
    if isinstance(value, Filters | Range):
        value = to_builtins(value)
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def as_spectra(given: Iterable[Any], check: Callable[[Spectrum], None]) -> Iterator[Spectrum]:
    """Convert and check each spectrum of a batch, naming the position of a bad one.

    The gateway checks them too, but would count from the start of its own request.
    """
    for position, each in enumerate(given):
        try:
            spectrum = as_spectrum(each)
            check(spectrum)
        except InputError as error:
            field = ".".join(filter(None, (f"spectra[{position}]", error.field)))
            raise InputError(error.cause, field=field) from None
        yield spectrum


def as_spectrum(given: Any, precursor_mz: float | None = None) -> Spectrum:
    """Convert any form of spectrum that `Client` accepts. `precursor_mz` overrides its own."""
    if isinstance(given, Record):
        spectrum = given.spectrum()
    elif isinstance(given, Spectrum):
        spectrum = given
    elif hasattr(given, "intensities") and hasattr(given, "get"):
        ion_mode = str(given.get("ionmode")).lower()
        stated = float(given.get("precursor_mz") or 0)
        spectrum = Spectrum(
            given.mz,
            given.intensities,
            id=next((str(id_) for key in _MATCHMS_IDS if (id_ := given.get(key))), None),
            precursor_mz=stated if stated > 0 else None,
            retention_time=float(given.get("retention_time") or 0) or None,
            ion_mode={"positive": "positive", "negative": "negative"}.get(ion_mode),  # type: ignore[arg-type]
        )
    elif isinstance(given, tuple) and [hasattr(each, "ndim") for each in given] == [True] * 2:
        spectrum = Spectrum(*given)
    else:
        spectrum = Spectrum.from_peaks(given)
    precursor_mz = spectrum.precursor_mz if precursor_mz is None else precursor_mz
    try:
        precursor_mz = None if precursor_mz is None else float(precursor_mz)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected a number", field="precursor_mz") from None
    if precursor_mz is spectrum.precursor_mz:
        return spectrum
    return replace(spectrum, precursor_mz=precursor_mz)
