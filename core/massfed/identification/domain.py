"""Which spectra the model was fitted on: accurate-mass MS2 with a precursor."""

import numpy as np

from massfed.spectrum import Floats, Spectrum


def uncalibrated_reason(spectrum: Spectrum) -> str | None:
    """Why no probability can be given for this spectrum, or None if one can."""
    if spectrum.precursor_mz is None:
        return "the spectrum has no precursor m/z, and the model is fitted on MS2 spectra with one"
    if spectrum.ms_level not in (None, 2):
        return f"the spectrum is MS{spectrum.ms_level}, and the model is fitted on MS2 spectra"
    if not has_decimals(spectrum.mz, 2):
        return "the peaks have nominal masses, and the model is fitted on accurate ones"
    if not has_decimals(np.array([spectrum.precursor_mz]), 2):
        return "the precursor m/z has under two decimals, and the model needs an accurate one"
    return None


def has_decimals(mz: Floats, decimals: int) -> bool:
    """Whether any m/z is stated to this many decimals. That does not prove it accurate."""
    # A value that was stored in 32 bits is only near its decimal.
    return bool((np.abs(mz - mz.round(decimals - 1)) > mz * 1e-7).any())
