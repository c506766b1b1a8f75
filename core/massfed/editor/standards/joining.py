"""One spectrum from the scans of one chromatographic peak, without its noise."""

from dataclasses import replace
from heapq import nlargest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.chemistry.annotation import annotate_peaks
from massfed.chemistry.formula import Formula
from massfed.editor.standards.run import Run, Scan
from massfed.records.overlay import ion_numbers
from massfed.spectrum import Floats, Spectrum

MAX_JOINED = 20
MAX_PEAKS = 1000
WEAK_SCAN = 0.1
"""A scan below this share of the strongest one's intensity adds more noise than signal."""
MIN_SIMILARITY = 0.6
"""A scan whose cosine with the strongest one is lower shows something else."""
NOISE = 0.001
STRAY_PEAK = 0.05
"""Below this share of the base peak, a peak needs a formula or a second scan."""
FORMULA_PPM = 20.0
LOW_MZ = 100.0
"""Below this m/z, where calibration is worst, the tolerance for formulas is doubled."""

_ISOLATION = 1.5
_ISOTOPES = 4.5
_NOISE_PEAKS = 5


class Joined(NamedTuple):
    """A joined spectrum, and what was done to get it."""

    spectrum: Spectrum
    """With the fields of its strongest scan."""
    scans: list[Scan]
    ids: list[str]
    unlike: int
    """How many strong scans were left out because they show other fragments."""
    dropped: int
    """How many peaks were noise."""
    stray_below: float
    """The share of the base peak below which a peak needed a formula or a second scan."""
    fitting: int
    """How many fragments have a subformula of the ion. At nominal mass, all count."""
    has_fragments: bool
    explained: float | None
    """The share of fragment intensity, noise included, that has a subformula of the ion.

    None if there are no fragments, or their masses are nominal.
    """
    is_accurate: bool


def join_scans(run: Run, scans: list[Scan], ion: Formula) -> Joined:
    """Average the strongest scans of one ion at one energy, and drop the noise."""
    scans = nlargest(MAX_JOINED, scans, key=lambda scan: scan.intensity)
    scans = [scan for scan in scans if scan.intensity >= WEAK_SCAN * scans[0].intensity]
    spectra = [run.spectrum(scan) for scan in scans]
    accurate = run.is_accurate(spectra[0])
    _, table = _aligned(spectra, accurate)
    unit = table / np.linalg.norm(table, axis=0)
    alike = unit.T @ unit[:, 0] >= MIN_SIMILARITY
    unlike = sum(scans[at].intensity > scans[0].intensity / 3 for at in np.flatnonzero(~alike))
    kept = np.flatnonzero(alike).tolist()
    mz, table = _aligned([spectra[at] for at in kept], accurate)
    height = table.mean(axis=1)

    possible = (height >= NOISE * height.max()) & (mz <= ion.monoisotopic_mass + _ISOTOPES)
    possible[np.argsort(-height * possible, kind="stable")[MAX_PEAKS:]] = False
    has_formula = np.zeros(len(mz), bool)
    if accurate:
        has_formula[possible] = _have_formulas(ion, mz[possible])
    recurs = (table > 0).sum(axis=1) > 1
    # A single scan of nominal masses offers nothing to tell a small peak from noise by.
    trusted = has_formula | recurs | (not accurate and len(kept) == 1)
    stray = STRAY_PEAK * height.max()
    # In a weak scan the noise is higher than that, and shows as many peaks near the lowest.
    if (possible & ~trusted & (height < 2 * height.min())).sum() >= _NOISE_PEAKS:
        stray = max(stray, min(2 * height.min(), height.max() / 2))
    signal = possible & (trusted | (height >= stray))

    fragments = possible & ((mz < ion.mz - _ISOLATION) | (mz > ion.mz + _ISOTOPES))
    has_fragments = bool(height[fragments & signal].sum() >= 0.01 * height.max())
    explained = None
    if accurate and has_fragments:
        explained = float(height[fragments & has_formula].sum() / height[fragments].sum())
    return Joined(
        replace(spectra[0], mz=mz[signal], intensity=height[signal], centroided=True),
        [scans[at] for at in kept],
        [spectra[at].id or "" for at in sorted(kept, key=lambda at: scans[at].time)],
        unlike,
        int((~signal).sum()),
        float(stray / height.max()),
        int((fragments & signal & (has_formula | (not accurate))).sum()),
        has_fragments,
        explained,
        accurate,
    )


def _aligned(spectra: list[Spectrum], accurate: bool) -> tuple[Floats, Floats]:
    """The m/z of each ion that the spectra show, and its intensity in each: a row for an ion."""
    mz = np.concatenate([each.mz for each in spectra])
    height = np.concatenate([each.intensity for each in spectra])
    source = np.repeat(np.arange(len(spectra)), [len(each.mz) for each in spectra])
    order = np.argsort(mz, kind="stable")
    order = order[height[order] > 0]
    mz, height, source = mz[order], height[order], source[order]
    ion = ion_numbers(mz, height, accurate)
    table = np.zeros((ion[-1] + 1, len(spectra)))
    np.add.at(table, (ion, source), height)
    return np.bincount(ion, mz * height) / table.sum(axis=1), table


def _have_formulas(ion: Formula, mz: Floats) -> NDArray[np.bool_]:
    """A mask of the peaks, given in ascending m/z, that have a subformula of the ion."""
    found = annotate_peaks(ion, mz[mz < LOW_MZ], 2 * FORMULA_PPM)
    found += annotate_peaks(ion, mz[mz >= LOW_MZ], FORMULA_PPM)
    return np.array([each is not None for each in found], bool)
