"""What all labs' spectra of one ion say together, and which of them disagree."""

from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from massfed.api.compound import Fragment, Ion, Outlier
from massfed.chemistry.annotation import annotate_peaks
from massfed.chemistry.formula import Formula
from massfed.compounds.measurements import NOMINAL_DA, SEEN, Measurement, shared_ions
from massfed.compounds.series import best_energies, in_series
from massfed.records.ion import record_ion
from massfed.spectrum import Floats, nominal_mz

MAX_FRAGMENTS = 25
FORMULA_PPM = 25.0

_PRECURSOR_GAP_DA = 1.6
_OTHER_PRECURSOR_DA = 0.9
_LEAST_SHARED, _LEAST_FRAGMENTS, _FEWEST_OTHER_LABS = 0.3, 0.1, 2
_DIAGNOSTIC, _MOST_DIAGNOSTIC = 0.1, 4


def describe_ion(label: str, measurements: Sequence[Measurement]) -> Ion:
    """Combine all labs' spectra of one ion into its fragments, energy series and outliers."""
    first, all_series = measurements[0].summary, in_series(measurements)
    formula, precursor_mz = _precursor(measurements)
    mz, is_accurate = _fragment_mz(measurements, precursor_mz)
    by_lab = _by_lab(measurements, mz, is_accurate)
    named = (
        [None] * len(mz)
        if not (formula and is_accurate)
        else annotate_peaks(formula, mz, FORMULA_PPM)
    )
    if is_accurate:
        # A whole mass confirms only the strongest ion near it, and only one that the ion can yield.
        exact = _by_lab([each for each in measurements if each.is_accurate], mz, True)
        is_meant = ~np.tril(np.abs(mz[:, None] - mz) <= NOMINAL_DA, -1).any(axis=1)
        is_meant &= np.array([each is not None or not formula for each in named], np.bool_)
        by_lab = {lab: np.where(is_meant, seen, exact.get(lab, 0)) for lab, seen in by_lab.items()}
    heights = np.array(list(by_lab.values()))
    fragments = [
        Fragment(
            mz=round(found.formula.mz, 4) if found else float(mz[at]),
            formula=found.formula.ion_text if found else None,
            height=round(float(heights[:, at].mean()), 4),
            labs=[lab for lab, seen in by_lab.items() if seen[at]],
            best_energies=energies if precursor_mz else [],
        )
        for at, (found, energies) in enumerate(
            zip(named, best_energies(all_series, mz, is_accurate), strict=True)
        )
    ]
    return Ion(
        label=label,
        ms_type=first.ms_type,
        ion_mode=first.ion_mode,
        adduct=first.adduct,
        precursor_mz=precursor_mz,
        is_accurate=is_accurate,
        spectra=len(measurements),
        labs=list(by_lab),
        series=[series for series, _ in all_series],
        fragments=sorted(fragments, key=lambda each: -each.height),
        outliers=list(_outliers(measurements, precursor_mz)),
    )


def _precursor(measurements: Sequence[Measurement]) -> tuple[Formula | None, float | None]:
    """The ion's formula, and its m/z if it was selected."""
    stated = [
        (m.summary.precursor_mz, at) for at, m in enumerate(measurements) if m.summary.precursor_mz
    ]
    formula = record_ion(measurements[sorted(stated)[len(stated) // 2][1] if stated else 0].record)
    if not stated or measurements[0].summary.ms_type == "MS":
        return formula, None
    mz = median(mz for mz, _ in stated)
    return formula, round(
        formula.mz if formula and abs(formula.mz - mz) < _OTHER_PRECURSOR_DA else mz, 4
    )


def _fragment_mz(
    measurements: Sequence[Measurement], precursor_mz: float | None
) -> tuple[Floats, bool]:
    mz, is_accurate = shared_ions(measurements, 2 * MAX_FRAGMENTS)
    return mz[mz < (precursor_mz or np.inf) - _PRECURSOR_GAP_DA][:MAX_FRAGMENTS], is_accurate


def _by_lab(
    measurements: Sequence[Measurement], mz: Floats, is_accurate: bool
) -> dict[str, Floats]:
    """For each lab, the greatest height that it has at each m/z."""
    by_lab: dict[str, Floats] = {}
    for each in sorted(measurements, key=lambda m: m.lab):
        by_lab[each.lab] = np.maximum(by_lab.get(each.lab, 0), each.heights_at(mz, is_accurate))
    return by_lab


def _outliers(measurements: Sequence[Measurement], precursor_mz: float | None) -> Iterator[Outlier]:
    reasons = _unshared(measurements, precursor_mz)
    for summary in (each.summary for each in measurements):
        if (
            precursor_mz
            and abs((summary.precursor_mz or precursor_mz) - precursor_mz) > _OTHER_PRECURSOR_DA
        ):
            reason = f"its precursor is m/z {summary.precursor_mz:g}, not {precursor_mz:.2f}"
            yield Outlier(summary.accession, summary.library, reason)
        elif summary.accession in reasons:
            yield Outlier(summary.accession, summary.library, reasons[summary.accession])


def _unshared(measurements: Sequence[Measurement], precursor_mz: float | None) -> dict[str, str]:
    """The records whose fragments no other lab sees, by whole masses, each with the reason.

    A record that agrees vouches for its own lab's, whose energies may go beyond the others'.
    """
    masses: dict[str, set[int]] = {}
    for each in measurements:
        masses.setdefault(each.lab, set()).update(_whole(each.mz))
    known = {lab: set[int]().union(*(v for k, v in masses.items() if k != lab)) for lab in masses}
    doubted = list(measurements) if len(masses) > _FEWEST_OTHER_LABS else []
    while True:
        shares = [_share(each, known[each.lab], precursor_mz) for each in doubted]
        if all(share < _LEAST_SHARED for share in shares):
            return {
                each.summary.accession: f"others see only {share:.0%} of its fragment intensity"
                for each, share in zip(doubted, shares, strict=True)
            }
        for each, share in zip(doubted, shares, strict=True):
            known[each.lab].update(_whole(each.mz) if share >= _LEAST_SHARED else ())
        doubted = [
            each for each, share in zip(doubted, shares, strict=True) if share < _LEAST_SHARED
        ]


def _share(measurement: Measurement, masses: set[int], precursor_mz: float | None) -> float:
    """The share of its fragment intensity at these nominal masses. 1 if it has hardly any."""
    is_fragment = measurement.mz < (precursor_mz or np.inf) - _PRECURSOR_GAP_DA
    if (heights := measurement.heights[is_fragment]).sum() < _LEAST_FRAGMENTS:
        return 1.0
    is_shared = [mass in masses for mass in _whole(measurement.mz[is_fragment])]
    return float(heights[is_shared].sum() / heights.sum())


def _whole(mz: Floats) -> list[int]:
    whole: list[int] = nominal_mz(mz).tolist()
    return whole


def diagnostic_ions(
    ours: Sequence[Measurement], theirs: Sequence[Measurement], precursor_mz: float | None
) -> list[float]:
    """The strong fragments that most labs see in `ours`, and no record of `theirs` has."""
    mz, is_accurate = _fragment_mz(ours, precursor_mz)
    here = np.array(list(_by_lab(ours, mz, is_accurate).values()))
    there = np.max([each.heights_at(mz, is_accurate) for each in theirs], axis=0)
    # Below their lowest peak, they may not have scanned.
    lowest = min(each.record.mz.min(initial=np.inf) for each in theirs) - NOMINAL_DA
    is_ours = (np.median(here, axis=0) >= _DIAGNOSTIC) & (there < SEEN) & (mz >= lowest)
    return sorted(mz[is_ours][:_MOST_DIAGNOSTIC].tolist())
