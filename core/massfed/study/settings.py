"""The tolerances of a study, and when two observations are of one ion."""

from functools import cached_property
from typing import Annotated

from msgspec import Meta, Struct

from massfed.api.spectrum_search import SearchSettings
from massfed.scoring.comparison import compare
from massfed.spectrum import Spectrum

MIN_SIMILARITY = 0.6
MIN_TELLING_PEAKS = 6


def is_sparse(spectrum: Spectrum) -> bool:
    """Whether a spectrum has too few clear fragments for a low similarity to mean anything.

    A fragment is clear at twice the weakest peak, which stands for the noise.
    """
    return int((spectrum.intensity >= 2 * spectrum.intensity.min()).sum()) < MIN_TELLING_PEAKS


class AlignmentSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, dict=True):
    """The tolerances within which two observations can be of one ion."""

    mz_tolerance: Annotated[float, Meta(gt=0, le=2)] = 0.01
    """In Da."""
    rt_tolerance: Annotated[float, Meta(gt=0, le=3600)] = 20.0
    """In seconds."""

    def coelute(self, one: float | None, other: float | None) -> bool:
        """Whether two retention times agree within the tolerance. True if either is unknown."""
        return one is None or other is None or abs(one - other) <= self.rt_tolerance

    def alike(self, one: Spectrum, other: Spectrum) -> bool:
        """Whether two MS2 spectra are similar enough to be of one ion."""
        return compare(one, other, self._similarity).score >= MIN_SIMILARITY

    @cached_property
    def _similarity(self) -> SearchSettings:
        tolerance = max(self.mz_tolerance, 0.02)
        return SearchSettings(score="cosine", intensity_power=0.5, tolerance=tolerance)
