"""What kind of spectrum a query is. The model was fitted on accurate-mass MS2 with a precursor."""

from dataclasses import replace

import numpy as np

from massfed.api.identify import IdentifySettings, Ionization
from massfed.records.instruments import ionization, mass_accuracy
from massfed.spectrum import Floats, Spectrum

TAKEN_FOR_EI = "the spectrum is taken for EI, and the model is fitted on MS2 spectra"

_DEFAULTS = IdentifySettings()


def uncalibrated_reason(spectrum: Spectrum, settings: IdentifySettings = _DEFAULTS) -> str | None:
    """Why no probability can be given for this spectrum, or None if one can."""
    if ionization_of(spectrum, settings) == "ei":
        return TAKEN_FOR_EI
    if spectrum.precursor_mz is None:
        return "the spectrum has no precursor m/z, and the model is fitted on MS2 spectra with one"
    if spectrum.ms_level not in (None, 2):
        return f"the spectrum is MS{spectrum.ms_level}, and the model is fitted on MS2 spectra"
    if settings.resolution == "high":
        return None
    if not has_decimals(spectrum.mz, 2):
        return "the peaks have nominal masses, and the model is fitted on accurate ones"
    if is_low_resolution(spectrum, settings):
        return "the spectrum is of low resolution, and the model is fitted on accurate masses"
    if not has_decimals([spectrum.precursor_mz], 2):
        return "the precursor m/z has under two decimals, and the model needs an accurate one"
    return None


def looks_accurate(spectrum: Spectrum) -> bool:
    """Whether a spectrum's numbers are those of accurate-mass MS2, whatever else its file says."""
    return uncalibrated_reason(replace(spectrum, metadata={})) is None


def ionization_of(spectrum: Spectrum, settings: IdentifySettings = _DEFAULTS) -> Ionization:
    """The kind of ion source that the settings state, or else the spectrum's file."""
    if settings.ionization != "auto":
        return settings.ionization
    fields = spectrum.metadata
    if not fields:
        return "auto"
    if fields.get("ionization") == "soft":
        return "soft"
    # GC-MS/MS starts with EI too, but its spectra are those of one precursor.
    is_tandem = (spectrum.ms_level or 0) > 1 and "filter_string" in fields
    if source := ionization(fields.get("ionization")) or ionization(fields.get("instrument_type")):
        return "ei" if source == "EI" and not is_tandem else "soft"
    return "ei" if "retention_index" in fields and spectrum.precursor_mz is None else "auto"


def is_low_resolution(spectrum: Spectrum, settings: IdentifySettings = _DEFAULTS) -> bool:
    """Whether the settings, or else the spectrum's file, say that its masses are nominal.

    The scan's own analyser comes first, as a hybrid instrument has one of each kind.
    """
    if settings.resolution != "auto":
        return settings.resolution == "low"
    fields = spectrum.metadata
    texts = fields.get("filter_string", "")[:4], *map(fields.get, ("analyzer", "instrument_type"))
    return next(filter(None, map(mass_accuracy, texts)), None) == "nominal"


def has_decimals(mz: Floats | list[float], decimals: int) -> bool:
    """Whether any m/z is stated to this many decimals. That does not prove it accurate."""
    # A value that was stored in 32 bits is only near its decimal.
    scale = 10 ** (decimals - 1)
    if len(mz) and abs(((first := float(mz[0]) * scale) + 0.5) % 1 - 0.5) > first * 1e-7:
        return True
    values = np.asarray(mz)
    return bool((np.abs(values - values.round(decimals - 1)) > values * 1e-7).any())
