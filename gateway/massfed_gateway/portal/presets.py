"""Settings of the spectrum search for the common kinds of data."""

from typing import NamedTuple

from massfed.api.spectrum_search import Score, SearchSettings
from massfed.errors import InputError
from massfed.identification.domain import has_decimals, ionization_of
from massfed.spectrum import Spectrum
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


def preset_of(parameters: Parameters, spectrum: Spectrum) -> str:
    """The preset that the user has chosen, or else the one that suits the spectrum."""
    if chosen := parameters.get("preset"):
        return chosen
    if parameters.get("ionization", ionization_of(spectrum)) == "ei":
        return "ei"
    is_accurate = parameters.get("resolution") != "low" and has_decimals(spectrum.mz, 3)
    return "accurate" if is_accurate else "nominal"


def search_settings(parameters: Parameters, spectrum: Spectrum) -> SearchSettings:
    """The preset's settings, with any that the user has set. Raises InputError."""
    preset = PRESETS.get(preset_of(parameters, spectrum))
    if preset is None:
        raise InputError(f"choose from {', '.join(PRESETS)}", field="preset")
    return parameters.query(SearchSettings, SETTINGS, score=preset.score, limit=DEFAULT_HITS)
