"""The reasons to suspect that a spectrum is not of the compound that it was found for."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from massfed.editor.standards.compound_list import ListedCompound
from massfed.editor.standards.found import Candidate
from massfed.editor.standards.ions import Ion, IonPeak, IonTrace
from massfed.editor.standards.run import Run
from massfed.runs.chromatogram import Chromatogram

MIN_EXPLAINED = 0.7
"""The share of fragment intensity that the ion's subformulas must explain."""
MIN_FRAGMENTS = 3
"""How many fragments must fit an adduct that is neither stated nor the usual one."""
MAX_PPM = 10.0
"""A precursor is in doubt if it is further off than this, and than half the tolerance."""

_CARBON_13, _CHLORINE_37 = 1.00336, 1.9971
_M1_PER_DA = 0.0009
"""The most that an M+1 peak can be of the M peak, for each Da of an organic ion's mass."""
_MAX_M2 = 2.0
"""The same for an M+2 peak, which reaches this with two bromines or six chlorines."""
_SAME_APEX = 2.0
_NAMED = 3


def isotope_source(
    run: Run,
    trace: IonTrace,
    peak: IonPeak,
    listed: Sequence[tuple[ListedCompound, Ion]],
    tolerance: float,
) -> str | None:
    """Why a peak may be an isotope peak: a lighter ion elutes with it, and is high enough."""
    ion, apex = trace.ion, peak.peak.apex
    charge = abs(ion.formula.charge)
    for step, most in ((_CARBON_13, _M1_PER_DA * ion.mz * charge), (_CHLORINE_37, _MAX_M2)):
        lighter = ion.mz - step / charge
        chromatogram = Chromatogram(*run.trace(ion.mode, lighter, tolerance))
        # Half of the peak is enough to spoil its spectrum.
        if chromatogram.height_at(apex) * most < peak.height / 2:
            continue
        other = chromatogram.peak_at(apex)
        if peak.is_flat or (other and peak.peak.start <= other.apex <= peak.peak.end):
            owners = [each.name for each, own in listed if abs(own.mz - lighter) <= tolerance]
            whose = f" ({owners[0]})" if owners else ""
            return f"this may be an isotope peak of m/z {lighter:.4f}{whose}, which elutes with it"
    return None


def doubt_spectra(candidates: Sequence[Candidate], tolerance: float) -> None:
    """Add a doubt to each of one compound's spectra that does not fit its formula."""
    fragmented = {each.peak for each in candidates if each.joined.has_fragments}
    for each in candidates:
        joined, ion = each.joined, each.ion
        # A time says where the compound is, but not which adducts it gives.
        settled = each.compound.retention_time is not None and ion.is_expected
        if joined.explained is not None and joined.explained < MIN_EXPLAINED:
            share = f"{joined.explained:.0%} of the fragments' intensity"
            each.doubt(f"{ion.formula.ion_text} explains {share}", settled)
        # At a low energy, the precursor alone is a true spectrum.
        if each.peak not in fragmented:
            each.doubt("there are no fragments to check the formula by", settled)
        elif not ion.is_expected and joined.fitting < MIN_FRAGMENTS:
            each.doubt("too few fragments confirm this adduct")
        if joined.unlike:
            each.doubt("the scans of this peak differ, as if two compounds overlap", settled)
        error = each.measured_mz - ion.mz
        if joined.is_accurate and abs(error) > max(tolerance / 2, MAX_PPM * ion.mz / 1e6):
            each.doubt(f"the precursor is {error / ion.mz * 1e6:+.0f} ppm off", settled)


def doubt_rivals(candidates: Sequence[Candidate]) -> None:
    """Add a doubt to each spectrum that another compound of the list could have given."""
    claims: dict[int, list[Candidate]] = defaultdict(list)
    for each in candidates:
        for scan in each.peak.scans:
            claims[scan.offset].append(each)
    times = np.array([each.time for each in candidates])
    for each in candidates:
        has_time = each.compound.retention_time is not None
        sharing = {other.compound: None for s in each.peak.scans for other in claims[s.offset]}
        # A compound with a time keeps its peak against one without.
        rivals = [
            other
            for other in sharing
            if not _is_same(other, each.compound)
            and (other.retention_time is not None or not has_time)
        ]
        if rivals:
            each.doubt(f"the same scans fit {_named(rivals, each.compound)}")
        for at in np.flatnonzero(np.abs(times - each.time) <= _SAME_APEX).tolist():
            if _is_fragment_of(each, parent := candidates[at]):
                reason = f"this may be a fragment of {parent.compound.name}, formed in the source"
                each.doubt(reason, has_time and each.ion.is_expected)


def _is_same(one: ListedCompound, other: ListedCompound) -> bool:
    """Whether two rows are of one compound, such as those for two of its adducts."""
    return (one.name, one.formula, one.structure) == (other.name, other.formula, other.structure)


def _named(rivals: list[ListedCompound], compound: ListedCompound) -> str:
    names = [
        f"the {'isomer' if each.formula == compound.formula else 'isobar'} {each.name} "
        f"(line {each.line})"
        for each in rivals[:_NAMED]
    ]
    return " and ".join(names + [f"{len(rivals) - _NAMED} more"] * (len(rivals) > _NAMED))


def _is_fragment_of(candidate: Candidate, parent: Candidate) -> bool:
    """Whether another compound's spectrum has a peak that is this one's precursor."""
    ion, spectrum = candidate.ion, parent.joined.spectrum
    if _is_same(candidate.compound, parent.compound) or parent.ion.mode != ion.mode:
        return False
    if parent.ion.formula == ion.formula or not parent.ion.formula.contains(ion.formula):
        return False
    near = np.abs(spectrum.mz - ion.mz) <= (0.01 if parent.joined.is_accurate else 0.5)
    return bool(spectrum.intensity[near].sum() >= 0.01 * spectrum.intensity.max())
