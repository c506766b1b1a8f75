"""Settings of the spectrum search for the common kinds of data."""

from typing import NamedTuple

from massfed.api.spectrum_search import Score, SearchSettings
from massfed.errors import InputError
from massfed_gateway.portal.parameters import Parameters

SETTINGS = (
    *("score", "mode", "tolerance", "unit", "cutoff", "precursor_tolerance", "min_score"),
    *("min_matched_peaks", "spectra", "limit", "intensity_power", "mz_power", "precursor_unit"),
)
IDENTIFY_SETTINGS = ("precursor_tolerance", "resolution", "ionization")
SCORE_NAMES = {
    "massbank": "MassBank cosine",
    "nist": "NIST cosine",
    "cosine": "Plain cosine",
    "entropy": "Entropy similarity",
}
DEFAULT_HITS = 100
"""More than the API's default, since one compound often has dozens of spectra."""


class Preset(NamedTuple):
    """A kind of data that the form offers, with the score that suits it."""

    name: str
    score: Score
    description: str


PRESETS = {
    "nominal": Preset("Nominal mass", "massbank", "MassBank cosine, 0.3 Da"),
    "accurate": Preset("High resolution", "entropy", "Entropy, 0.02 Da"),
    "ei": Preset("EI", "nist", "NIST cosine, 0.3 Da, EI spectra only"),
}


def search_settings(parameters: Parameters) -> SearchSettings:
    """The preset's settings, with any that the user has set. Raises InputError."""
    preset = PRESETS.get(parameters.get("preset", "nominal"))
    if preset is None:
        raise InputError(f"choose from {', '.join(PRESETS)}", field="preset")
    return parameters.query(SearchSettings, SETTINGS, score=preset.score, limit=DEFAULT_HITS)
