"""Finding the spectra of a list's compounds in a run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from massfed.editor.standards.compound_list import ListedCompound
from massfed.editor.standards.doubts import doubt_rivals, doubt_spectra, isotope_source
from massfed.editor.standards.found import Candidate, Finding, plotted
from massfed.editor.standards.ions import MINOR_PEAK, IonPeak, IonTrace, ions_of, minutes, trace_ion
from massfed.editor.standards.joining import join_scans
from massfed.editor.standards.run import Run, Scan
from massfed.errors import InputError

ACCURATE_TOLERANCE = 0.01
NOMINAL_TOLERANCE = 0.5
RT_TOLERANCE = 20.0
MAX_PEAKS_OFFERED = 5
MAX_CANDIDATES = 5000


class Tolerances(NamedTuple):
    """How far a precursor may be from an ion's m/z, in Da, and a peak from its time, in seconds."""

    mz: float | None = None
    """None for what suits the instrument."""
    time: float = RT_TOLERANCE


def checked_tolerances(mz: float | None, time: float | None, labels: tuple[str, str]) -> Tolerances:
    """The tolerances, with the default for None. Raises InputError with one of the labels."""
    for value, most, label in zip((mz, time), (1, 3600), labels, strict=True):
        if value is not None and not 0 < value <= most:
            raise InputError(f"must be a number above 0 and at most {most:,}", field=label)
    return Tolerances(mz, time or RT_TOLERANCE)


class _Choice(NamedTuple):
    """The peaks of an ion that may be the compound's, and why none is sure, if none is."""

    peaks: list[IonPeak]
    doubt: str = ""


def find_compounds(
    run: Run, compounds: Sequence[ListedCompound], tolerances: Tolerances
) -> list[Finding]:
    """For each compound, its spectra in the run or why there are none. Raises InputError."""
    usual = ACCURATE_TOLERANCE if run.has_accurate_precursors else NOMINAL_TOLERANCE
    search = _Search(run, compounds, tolerances.mz or usual, tolerances.time)
    findings, total = [], 0
    for compound in compounds:
        findings.append(search.find(compound))
        if (total := total + len(findings[-1].candidates)) > MAX_CANDIDATES:
            raise InputError(f"the list fits more than {MAX_CANDIDATES:,} spectra; split it")
    doubt_rivals([each for finding in findings for each in finding.candidates])
    return findings


class _Search:
    """The search of one run for one list."""

    def __init__(
        self, run: Run, listed: Sequence[ListedCompound], tolerance: float, time_tolerance: float
    ) -> None:
        self._run, self._tolerance, self._time_tolerance = run, tolerance, time_tolerance
        self._ions = {
            mode: [(each, ion) for each in listed for ion in ions_of(each, mode)]
            for mode in run.ion_modes
        }

    def find(self, compound: ListedCompound) -> Finding:
        finding, everything = Finding(compound), []
        for mode in self._run.ion_modes:
            traces = [trace_ion(self._run, ion, self._tolerance) for ion in ions_of(compound, mode)]
            everything += traces
            # The first ion with scans decides where the compound elutes, and the others follow.
            for lead in traces:
                if not any(each.scans for each in lead.peaks):
                    continue
                choice = self._choose(lead, compound.retention_time)
                if any(each.scans for each in choice.peaks):
                    finding.candidates += self._candidates(compound, traces, lead, choice)
                    finding.remarks += _other_peaks(lead, choice)
                    break
        doubt_spectra(finding.candidates, self._tolerance)
        if not finding.candidates:
            finding.remarks.append(self._why_nothing(compound, everything))
        return finding

    def _choose(self, trace: IonTrace, time: float | None) -> _Choice:
        """The peaks that may be the compound's, given its retention time if there is one."""
        # Another compound's isotope peak is no rival, unless its scans could be filed here.
        peaks = [each for each in trace.peaks if each.scans or not self._isotope(trace, each)]
        if time is not None:
            peaks = [
                p for p in peaks if p.is_flat or _seconds_from(p, time) <= self._time_tolerance
            ]
        major = [each for each in peaks if each.height >= MINOR_PEAK * peaks[0].height]
        if time is not None and major:
            # A small peak is a rival too if it is nearer to the stated time than the high ones.
            nearest = min(_seconds_from(each, time) for each in major)
            small = [
                p
                for p in peaks
                if p not in major and p.scans and _seconds_from(p, time) < nearest / 2
            ]
            major = small + [each for each in major if _seconds_from(each, time) <= 2 * nearest]
        if len(major) < 2:
            return _Choice(major)
        times = ", ".join(minutes(t) for t in sorted(each.peak.apex for each in major))
        near = "" if time is None else f" near {minutes(time)}"
        return _Choice(major, f"the ion has {len(major)} peaks{near}: {times}")

    def _candidates(
        self, compound: ListedCompound, traces: list[IonTrace], lead: IonTrace, choice: _Choice
    ) -> Iterator[Candidate]:
        """The spectra of every ion that elutes with the chosen peaks of the leading one."""
        has_time, taken = compound.retention_time is not None, set()
        for anchor in [each for each in choice.peaks if each.scans][:MAX_PEAKS_OFFERED]:
            expected = [
                p for t in traces if t.ion.is_expected for p in t.peaks if _coelute(p, anchor)
            ]
            for trace in traces:
                peak = next((p for p in trace.peaks if p.scans and _coelute(p, anchor)), None)
                peak = anchor if trace is lead else peak
                if peak is None or peak in taken:
                    continue
                taken.add(peak)
                settled = has_time and trace.ion.is_expected
                isotope = self._isotope(trace, peak)
                shown = plotted(trace, peak, choice.peaks)
                for scans in self._by_setting(peak, compound.retention_time):
                    joined = join_scans(self._run, scans, trace.ion.formula)
                    if not len(joined.spectrum.mz):
                        continue
                    candidate = Candidate(compound, trace.ion, peak, joined, shown)
                    if choice.doubt:
                        candidate.doubt(choice.doubt)
                    if isotope:
                        candidate.doubt(isotope, settled)
                    if peak.is_flat:
                        candidate.doubt("the ion has no peak, as with a contaminant", settled)
                    if not expected:
                        usual = traces[0].ion.adduct
                        candidate.doubt(f"no {usual} elutes with this adduct", has_time)
                    yield candidate

    def _isotope(self, trace: IonTrace, peak: IonPeak) -> str | None:
        return isotope_source(self._run, trace, peak, self._ions[trace.ion.mode], self._tolerance)

    def _by_setting(self, peak: IonPeak, time: float | None) -> list[list[Scan]]:
        """A peak's scans, apart for each collision energy."""
        groups = defaultdict(list)
        for scan in peak.scans:
            if time is None or not peak.is_flat or abs(scan.time - time) <= self._time_tolerance:
                groups[scan.setting].append(scan)
        return [groups[setting] for setting in sorted(groups)]

    def _why_nothing(self, compound: ListedCompound, traces: list[IonTrace]) -> str:
        run, time = self._run, compound.retention_time
        if not traces:
            what = compound.adduct or str(compound.formula)
            return f"the run has only {run.ion_modes[0]} scans, which cannot show {what}"
        for trace in traces:
            what = f"{trace.ion.adduct} at m/z {trace.ion.mz:.4f}"
            chosen = self._choose(trace, time).peaks if trace.ion.is_expected else []
            if chosen and not chosen[0].scans:
                return f"{what} has a peak at {minutes(chosen[0].peak.apex)}, but no MS2 scan on it"
            if time and (elsewhere := [minutes(p.peak.apex) for p in trace.peaks if p.scans]):
                return f"{what} has no scans at {minutes(time)}, but at {', '.join(elsewhere[:5])}"
        if time and max(run.span[0] - time, time - run.span[1]) > self._time_tolerance:
            first, last = map(minutes, run.span)
            return f"{minutes(time)} is outside the run's MS2 scans, {first} to {last}"
        ion, others = traces[0].ion, " or of another adduct" * (len(traces) > 1)
        reason = f"no peak has MS2 scans within {self._tolerance:g} of m/z {ion.mz:.4f}"
        reason += f" ({ion.adduct}){others}"
        near = [abs(s.precursor_mz - ion.mz) for s in run.scans(ion.mode, ion.mz, 0.05)]
        if near and min(near) > self._tolerance:
            reason += f"; the nearest precursor is {min(near):.3f} away"
        if compound.structure and "." in compound.structure.smiles:
            reason += "; if this is a salt, list the structure without its counter-ion"
        return reason


def _seconds_from(peak: IonPeak, time: float) -> float:
    return abs(peak.peak.apex - time)


def _coelute(peak: IonPeak, anchor: IonPeak) -> bool:
    """Whether two ions' peaks are of one compound: each has its apex within the other."""
    return peak.peak.coincides(anchor.peak) and peak.is_flat == anchor.is_flat


def _other_peaks(lead: IonTrace, choice: _Choice) -> list[str]:
    """A remark on the peaks with scans that were not taken, if there are any."""
    offered = [each for each in choice.peaks if each.scans][:MAX_PEAKS_OFFERED]
    others = [
        f"{minutes(each.peak.apex)} ({each.height / offered[0].height:.0%} as high)"
        for each in lead.peaks
        if each.scans and each not in offered
    ]
    more = f" and {len(others) - 3} more" * (len(others) > 3)
    return [f"{lead.ion.adduct} also has scans at {', '.join(others[:3])}{more}"] * bool(others)
