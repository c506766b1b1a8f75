"""The compiled, exact peak tests for the records that pass a screen.

Each kernel takes the peak table (`offsets`, `mz`, `intensity`) and the `rows` to test. For each of
those it writes into `found` the indexes in the peak table of the strongest peak or pair that fits,
the lighter peak first. They stay -1 where none does. A pair is as strong as its weaker peak. Unless
`strongest` is set, the first pair will do.

`least` has, for each of `rows`, its base peak's intensity times the query's `min_intensity`.
"""

from typing import Any

import numpy as np
from numba import types

from massfed.api.tolerance import SLACK_DA
from massfed.chemistry.elements import ELECTRON_MASS
from massfed.scoring.kernel_compiler import Kernel, array_type, subroutine
from massfed.spectrum import BASE_PEAK

MAX_STEPS = 100_000
"""The most atom counts tried for one pair of peaks. Only the largest peptides need more."""


@subroutine
def _strong(intensity: float, least: float) -> bool:
    """Whether a peak reaches the minimum intensity. Multiplied out, so that one on it is kept."""
    return intensity > 0 and intensity * BASE_PEAK >= least


def _find_peaks(
    offsets: Any, mz: Any, intensity: Any, rows: Any, least: Any, low: Any, high: Any, found: Any
) -> None:
    """Find each row's strongest peak from its `low` to its `high` m/z, by binary search."""
    for place, row in enumerate(rows):
        peak, end = offsets[row], offsets[row + 1]
        above = end
        while peak < above:
            middle = (peak + above) // 2
            if mz[middle] < low[place]:
                peak = middle + 1
            else:
                above = middle
        best = 0.0
        while peak < end and mz[peak] <= high[place]:
            if intensity[peak] > best and _strong(intensity[peak], least[place]):
                best, found[place, 0] = intensity[peak], peak
            peak += 1


@subroutine
def _plausible(bonds: float, hidden: float, halogens: float, floor: float) -> bool:
    """Whether a fragment has bonds enough for its atoms: `FragmentRules.allow`, compiled.

    `1 + bonds` is its rings plus double bonds, which must reach `floor`. Sulfur and phosphorus may
    add the `hidden` bonds of a higher valence, but only as far as halogens use them.
    """
    return 1 + bonds + min(hidden, halogens / 2) >= floor


@subroutine
def _has_fragment(
    most: Any, counts: Any, atoms: Any, loss: Any, floor: float, low: float, high: float
) -> bool:
    """Whether some formula within `most` weighs `low` to `high` and is a plausible fragment.

    It must be plausible both as it is and with the loss added, as it stands for the lighter peak of
    a pair. `atoms` has a column for each kind of atom, hydrogen and carbon first, and four lines:
    mass, half bonds, hidden bonds and halogens. `loss` has the same four sums for the lost atoms,
    and `most` the highest count of each atom.

    `counts`, which is scratch, runs like an odometer through the atoms other than carbon and
    hydrogen. At each setting few carbon counts can reach the mass, and each fixes the hydrogens.
    After `MAX_STEPS` settings the answer is no.
    """
    counts[:] = 0
    mass = bonds = hidden = halogens = 0.0
    hydrogen, carbon = atoms[0, 0], atoms[0, 1]
    for _ in range(MAX_STEPS):
        fewest = max(int(np.ceil((low - mass - most[0] * hydrogen) / carbon)), 0)
        for c in range(fewest, min(int((high - mass) / carbon), most[1]) + 1):
            heavy = mass + c * carbon
            h = max(int(np.ceil((low - heavy) / hydrogen)), 0)
            if h <= most[0] and 0.5 < heavy + h * hydrogen <= high:
                total = bonds + c * atoms[1, 1] + h * atoms[1, 0]
                if _plausible(total, hidden, halogens, floor) and _plausible(
                    total + loss[1], hidden + loss[2], halogens + loss[3], floor
                ):
                    return True
        # Advance the odometer: add one of the first atom that fits, and reset those before it.
        for atom in range(2, len(most)):
            if most[atom]:
                fits = counts[atom] < most[atom] and mass + atoms[0, atom] <= high
                change = 1 if fits else -counts[atom]
                counts[atom] += change
                mass += change * atoms[0, atom]
                bonds += change * atoms[1, atom]
                hidden += change * atoms[2, atom]
                halogens += change * atoms[3, atom]
                if fits:
                    break
        else:
            return False
    return False


def _find_differences(
    offsets: Any,
    mz: Any,
    intensity: Any,
    rows: Any,
    least: Any,
    strongest: bool,
    difference: float,
    relative: float,
    absolute: float,
    found: Any,
) -> None:
    """Find in each row a pair of peaks that lie `difference` apart.

    The tolerance is that of the heavier peak. Peaks are in m/z order, so `first`, the lightest
    possible partner, only moves forwards.
    """
    for place, row in enumerate(rows):
        best, first = 0.0, offsets[row]
        for heavy in range(offsets[row], offsets[row + 1]):
            if intensity[heavy] <= best or not _strong(intensity[heavy], least[place]):
                continue
            wanted, window = mz[heavy] - difference, mz[heavy] * relative + absolute
            while first < heavy and mz[first] < wanted - window:
                first += 1
            for light in range(first, heavy):
                if mz[light] > wanted + window:
                    break
                weaker = min(intensity[light], intensity[heavy])
                if weaker > best and _strong(weaker, least[place]):
                    best, found[place, 0], found[place, 1] = weaker, light, heavy
            if best and not strongest:
                break


def _find_formula_losses(
    offsets: Any,
    mz: Any,
    intensity: Any,
    rows: Any,
    least: Any,
    strongest: bool,
    ions: Any,
    ion_counts: Any,
    charges: Any,
    floors: Any,
    atoms: Any,
    loss_counts: Any,
    loss: Any,
    relative: float,
    found: Any,
) -> None:
    """Find in each row a pair of peaks that are subformulas of its ion and differ by the loss.

    Each peak allows a range of true masses, by the `relative` tolerance. The heavier one's range,
    less the loss, must overlap the lighter one's, and `_has_fragment` must find a formula in the
    overlap among the atoms that the ion has beside the loss.

    `ions` gives each row's ion as an index into `ion_counts`, `charges` and `floors`.
    """
    most, counts = np.empty(len(loss_counts), np.int64), np.empty(len(loss_counts), np.int64)
    for place, row in enumerate(rows):
        best, first, ion = 0.0, offsets[row], ions[row]
        electron = ELECTRON_MASS if charges[ion] > 0 else -ELECTRON_MASS
        for heavy in range(offsets[row], offsets[row + 1]):
            if intensity[heavy] <= best or not _strong(intensity[heavy], least[place]):
                continue
            # Where the lighter fragment must truly lie, for the heavier one to fit its peak.
            start = (mz[heavy] - SLACK_DA) / (1 + relative) - loss[0]
            end = (mz[heavy] + SLACK_DA) / (1 - relative) - loss[0]
            while first < heavy and (mz[first] + SLACK_DA) / (1 - relative) < start:
                first += 1
            for light in range(first, heavy):
                low = max((mz[light] - SLACK_DA) / (1 + relative), start)
                if low > end:
                    break
                weaker = min(intensity[light], intensity[heavy])
                if weaker > best and _strong(weaker, least[place]):
                    high = min((mz[light] + SLACK_DA) / (1 - relative), end)
                    for atom in range(len(most)):
                        most[atom] = ion_counts[atom, ion] - loss_counts[atom]
                    if _has_fragment(
                        most, counts, atoms, loss, floors[ion], low + electron, high + electron
                    ):
                        best, found[place, 0], found[place, 1] = weaker, light, heavy
            if best and not strongest:
                break


_NUMBER = types.float64
_NUMBERS, _ROWS, _CODES = (array_type(each) for each in (_NUMBER, types.int64, types.int32))
_PEAKS = (_ROWS, _NUMBERS, _NUMBERS, _ROWS, _NUMBERS)
_FOUND = types.int64[:, ::1]

FIND_PEAKS = Kernel(_find_peaks, *_PEAKS, _NUMBERS, _NUMBERS, _FOUND)
FIND_DIFFERENCES = Kernel(
    _find_differences, *_PEAKS, types.boolean, _NUMBER, _NUMBER, _NUMBER, _FOUND
)
FIND_FORMULA_LOSSES = Kernel(
    _find_formula_losses,
    *_PEAKS,
    types.boolean,
    *(_CODES, array_type(types.int32, 2), _CODES, _NUMBERS),
    *(array_type(_NUMBER, 2), _CODES, _NUMBERS, _NUMBER, _FOUND),
)


def warm_up() -> None:
    """Compile or load the kernels now, so that no search has to."""
    for kernel in (FIND_PEAKS, FIND_DIFFERENCES, FIND_FORMULA_LOSSES):
        _ = kernel.run
