"""The searches that an identification needs, by the kind of its spectrum.

They are searches that nodes of every release know. All that is particular to a kind of spectrum is
done with their hits, at the gateway.
"""

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

from msgspec import structs

from massfed.api.identify import IdentifySettings
from massfed.api.spectrum_search import SearchSettings
from massfed.identification.domain import (
    has_decimals,
    ionization_of,
    is_low_resolution,
    uncalibrated_reason,
)
from massfed.identification.fragments import FRAGMENT_TOLERANCE, NOMINAL_DA
from massfed.identification.references import MAX_REFERENCES, ReferenceQuery
from massfed.spectrum import Spectrum

PRECURSOR_DA = 0.02
NOMINAL_PRECURSOR_DA = 0.5
MAX_SEARCHES = 2

_WIDE_PRECURSOR_DA = 0.7
"""Reaches a precursor that was written as a whole number, even rounded down."""
_WIDE_REFERENCES, _WIDE_MIN_SCORE = 200, 0.25
_EI_REFERENCES = 100
# Whole types, as release 0.1.0 knows no filter by the word EI.
_EI_TYPES = tuple(
    f"{inlet}EI-{analyser}"
    for inlet in ("GC-", "")
    for analyser in ("B", "EBEB", "FT", "IT", "Q", "QQ", "QTOF", "TOF")
)


_search = lru_cache(maxsize=64)(SearchSettings)
"""Cached, so that the searches of a batch share their few settings, which are then sent cheaply."""


class Plan(NamedTuple):
    """The searches for one spectrum. Those that it does not need are None."""

    settings: IdentifySettings
    spectrum: Spectrum
    entropy: ReferenceQuery | None
    """At the spectrum's own accuracy."""
    wide: ReferenceQuery | None = None
    """A second search. Of an accurate spectrum it is at nominal mass: for such records, and in case
    the spectrum is not accurate. Of an EI spectrum it is among EI types, lest others crowd it.
    """
    ei: ReferenceQuery | None = None
    uncalibrated_reason: str | None = None

    @property
    def searches(self) -> list[ReferenceQuery]:
        return [each for each in (self.entropy, self.wide, self.ei) if each]

    @classmethod
    def of(cls, settings: IdentifySettings, spectrum: Spectrum) -> "Plan":
        source, filters = ionization_of(spectrum, settings), settings.filters
        ei = None
        if source == "ei" or (source == "auto" and may_be_ei(spectrum)):
            # Only a first choice: `electron_ionization` scores these hits anew.
            cosine = _search(
                filters=filters, tolerance=NOMINAL_DA, mz_power=1.0, limit=_EI_REFERENCES
            )
            ei = ReferenceQuery(cosine, replace(spectrum, precursor_mz=None), False)
            if source == "ei":
                return cls(settings, ei.spectrum, None, _of_ei_types(ei), ei)
        entropy = partial(_search, filters=filters, score="entropy")
        reason = uncalibrated_reason(spectrum, settings)
        calibrated = reason is None
        accurate = calibrated or (
            (settings.resolution == "high" or has_decimals(spectrum.mz, 3))
            and not is_low_resolution(spectrum, settings)
        )
        window = settings.precursor_tolerance
        if window is None:
            window = PRECURSOR_DA if calibrated else NOMINAL_PRECURSOR_DA
        own = entropy(
            tolerance=FRAGMENT_TOLERANCE.value if accurate else NOMINAL_DA,
            precursor_tolerance=None if spectrum.precursor_mz is None else window,
            limit=MAX_REFERENCES,
        )
        wide = None
        if accurate and spectrum.precursor_mz is not None:
            nominal = entropy(
                tolerance=NOMINAL_DA,
                precursor_tolerance=max(window, _WIDE_PRECURSOR_DA),
                min_score=_WIDE_MIN_SCORE,
                limit=_WIDE_REFERENCES,
            )
            wide = ReferenceQuery(nominal, spectrum, False)
        return cls(settings, spectrum, ReferenceQuery(own, spectrum, calibrated), wide, ei, reason)


def _of_ei_types(query: ReferenceQuery) -> ReferenceQuery | None:
    if query.settings.filters.instrument_types:
        return None
    filters = structs.replace(query.settings.filters, instrument_types=_EI_TYPES)
    return query._replace(settings=structs.replace(query.settings, filters=filters))


def may_be_ei(spectrum: Spectrum) -> bool:
    """Whether nothing that a spectrum states speaks against EI."""
    is_tandem = spectrum.precursor_mz is not None or (spectrum.ms_level or 1) > 1
    return not is_tandem and spectrum.ion_mode != "negative"
