"""What a run holds of each listed compound: its spectra, and the doubts about each."""

from dataclasses import dataclass, field

import numpy as np

from massfed.editor.standards.compound_list import ListedCompound
from massfed.editor.standards.ions import Ion, IonPeak, IonTrace, minutes
from massfed.editor.standards.joining import Joined
from massfed.spectrum import Floats

_PLOTTED_POINTS = 300
_PLOTTED_MARGIN = 45.0


@dataclass(eq=False)
class Candidate:
    """A spectrum that may become a record: one ion on one peak at one collision energy."""

    compound: ListedCompound
    ion: Ion
    peak: IonPeak
    joined: Joined
    chromatogram: tuple[Floats, Floats]
    """The times and intensities around the peak."""
    doubts: list[str] = field(default_factory=list)
    """Why it is not saved unless the user chooses it."""
    cautions: list[str] = field(default_factory=list)
    """Doubts that the list's retention time has overruled."""

    @property
    def time(self) -> float:
        return self.peak.peak.apex

    @property
    def measured_mz(self) -> float:
        """The median precursor of its scans, as the strongest may saturate the detector."""
        return float(np.median([scan.precursor_mz for scan in self.joined.scans]))

    @property
    def energy(self) -> str:
        return self.joined.spectrum.metadata.get("collision_energy", "")

    @property
    def label(self) -> str:
        """Its adduct, time and energy, which tell it from the compound's other spectra."""
        return f"{self.ion.adduct} at {minutes(self.time)}{self.energy and f', CE {self.energy}'}"

    @property
    def evidence(self) -> str:
        """How many scans and peaks it has, and how well the formula fits them."""
        joined, error = self.joined, (self.measured_mz / self.ion.mz - 1) * 1e6
        counts = {"scan": len(joined.scans), "peak": len(joined.spectrum.mz)}
        parts = [f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items()]
        if not joined.is_accurate:
            parts.append("formula not checked at nominal mass")
        else:
            parts.append(f"{round(error):+d} ppm")
        if joined.explained is not None:
            parts.append(f"{joined.explained:.0%} explained")
        return ", ".join(parts)

    def doubt(self, reason: str, settled: bool = False) -> None:
        """Note a doubt. One that is `settled` is still said, but does not stop the saving."""
        reasons = self.cautions if settled else self.doubts
        if reason not in reasons:
            reasons.append(reason)


@dataclass
class Finding:
    """What was found of one compound."""

    compound: ListedCompound
    candidates: list[Candidate] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """Why nothing was found, or what else there is to know."""


def plotted(trace: IonTrace, peak: IonPeak, rivals: list[IonPeak]) -> tuple[Floats, Floats]:
    """The part of a chromatogram that shows a peak and its rivals, thinned out for drawing."""
    start = min(each.peak.start for each in (peak, *rivals)) - _PLOTTED_MARGIN
    end = max(each.peak.end for each in (peak, *rivals)) + _PLOTTED_MARGIN
    shown = (trace.times >= start) & (trace.times <= end)
    times, intensity = trace.times[shown], trace.intensity[shown]
    firsts = np.arange(0, len(times), len(times) // _PLOTTED_POINTS + 1)
    return times[firsts], np.maximum.reduceat(intensity, firsts)
