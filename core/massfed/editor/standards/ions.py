"""The ions that a listed compound may give, and their chromatographic peaks in a run."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from massfed.chemistry.adduct import parse_adduct
from massfed.chemistry.formula import Formula
from massfed.editor.standards.compound_list import ListedCompound
from massfed.editor.standards.run import Run, Scan
from massfed.runs.chromatogram import Chromatogram, Peak
from massfed.spectrum import Floats, IonMode

ADDUCTS: dict[IonMode, tuple[str, ...]] = {
    "positive": ("[M+H]+", "[M+NH4]+", "[M+Na]+", "[M+K]+", "[M+H-H2O]+"),
    "negative": ("[M-H]-", "[M+HCOO]-", "[M+CH3COO]-", "[M+Cl]-"),
}
"""What is sought where a row states no adduct. The first is the usual one."""
MINOR_PEAK = 0.05
"""A peak below this share of an ion's highest is no rival to it."""
MIN_RISE = 3.0
"""A signal that is not this many times the background is no peak."""

_MOST_PEAKS = 12


class Ion(NamedTuple):
    """One adduct of a compound."""

    adduct: str
    formula: Formula
    mode: IonMode
    is_expected: bool
    """Whether the row states it, or it is the compound's usual ion."""

    @property
    def mz(self) -> float:
        return self.formula.mz


@dataclass(eq=False)
class IonPeak:
    """A chromatographic peak of an ion, with the MS2 scans taken on it."""

    peak: Peak
    height: float
    scans: list[Scan] = field(default_factory=list)
    is_flat: bool = False
    """Whether this stands for scans of an ion that has no peak at all."""


class IonTrace(NamedTuple):
    """An ion's chromatogram in a run, with its peaks, the highest first."""

    ion: Ion
    times: Floats
    intensity: Floats
    peaks: list[IonPeak]


def ions_of(compound: ListedCompound, mode: IonMode) -> list[Ion]:
    """The ions to seek in scans of one polarity, the expected one first."""
    charge = compound.formula.charge
    names = ADDUCTS[mode]
    if compound.adduct:
        names = (compound.adduct,)
    elif charge:
        names = (f"[M]{abs(charge) if abs(charge) > 1 else ''}{'+' if charge > 0 else '-'}",)
    return [
        Ion(name, formula, mode, name == names[0])
        for name in names
        if (adduct := parse_adduct(name)).ion_mode == mode
        and (formula := adduct.ion(compound.formula))
    ]


def trace_ion(run: Run, ion: Ion, tolerance: float) -> IonTrace:
    """Find an ion's peaks: those with MS2 scans, and the high ones without.

    Scans of the background between peaks are left out, unless the ion has no peak at all.
    """
    charge = abs(ion.formula.charge)
    scans = [s for s in run.scans(ion.mode, ion.mz, tolerance) if s.charge in (None, 0, charge)]
    times, intensity = run.trace(ion.mode, ion.mz, tolerance)
    if scans and not intensity.any():
        times, intensity = run.fragment_trace(scans)
    chromatogram = Chromatogram(times, intensity)
    # Where only the peak was sampled, its lowest scans are not background.
    sampled = times[-1] - times[0] > (run.span[1] - run.span[0]) / 2 or run.has_surveys(ion.mode)
    floor = MIN_RISE * chromatogram.background * sampled
    peaks: list[IonPeak] = []

    def keep(peak: Peak | None) -> IonPeak | None:
        if peak is None or (height := chromatogram.height_at(peak.apex)) <= floor:
            return None
        known = next((each for each in peaks if each.peak.overlaps(peak)), None)
        if known is None:
            peaks.append(known := IonPeak(peak, height))
        return known

    for peak in chromatogram.highest_peaks(MINOR_PEAK, _MOST_PEAKS):
        keep(peak)
    for scan in scans:
        found = next((each for each in peaks if each.peak.start < scan.time < each.peak.end), None)
        if found := found or keep(chromatogram.peak_at(scan.time)):
            found.scans.append(scan)
    if scans and not peaks:
        apex = max(scans, key=lambda scan: scan.intensity).time
        flat = Peak(apex, float(min(times[0], apex)), float(max(times[-1], apex)), 0.0, len(scans))
        peaks.append(IonPeak(flat, float(np.max(intensity)), scans, is_flat=True))
    peaks.sort(key=lambda each: -each.height)
    return IonTrace(ion, times, intensity, peaks)


def minutes(seconds: float) -> str:
    """A retention time as messages give it."""
    return f"{seconds / 60:.2f} min"
