"""The peak criteria: which peaks of which records meet one value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from massfed.api.record_search import PeakCriterion, RecordQuery
from massfed.api.tolerance import Tolerance
from massfed.chemistry.formula import parse_formula
from massfed.scoring.kernel_compiler import Kernel
from massfed.spectrum import Floats, SpectrumTable
from massfed_node.record_index.dictionary_encoding import Rows
from massfed_node.record_index.formulas import FormulaTable
from massfed_node.record_index.kernels import FIND_DIFFERENCES, FIND_FORMULA_LOSSES, FIND_PEAKS
from massfed_node.record_index.screens import HEAVY_MZ, Kind, Screens

_ROWS_AT_ONCE = 32_768


@dataclass
class PeakFinder:
    """Finds the peaks with which records meet a query's peak criteria.

    Each search first rules rows out with the screens, and then runs a kernel on the rest.
    """

    table: SpectrumTable
    screens: Screens
    ions: FormulaTable
    query: RecordQuery
    check_time: Callable[[], None]
    strongest: bool = False
    """Whether to look for the strongest pair, where finding that there is one would do."""

    def find(self, criterion: PeakCriterion, value: Any, rows: Rows) -> Rows:
        """For each row, the peak or pair that meets one value of a criterion.

        The answer is two columns of indexes into the peak table. The first is -1 for no match, and
        the second is -1 unless the match is a pair.
        """
        searches: dict[PeakCriterion, Callable[[Any, Rows, Rows], None]] = {
            "peaks": self._peak,
            "peak_differences": self._difference,
            "neutral_losses": self._neutral_loss,
            "ion_formulas": self._ion_formula,
            "loss_formulas": self._loss_formula,
        }
        found = np.full((len(rows), 2), -1, dtype=np.int64)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            self.check_time()
            chunk = slice(start, start + _ROWS_AT_ONCE)
            searches[criterion](value, rows[chunk], found[chunk])
        return found

    def _peak(self, mz: float, rows: Rows, found: Rows) -> None:
        window = self.query.peak_tolerance.window(mz)
        positions = self._screen(rows, "peaks", mz, window)
        found[positions] = self._near(rows[positions], np.full(len(positions), mz), window)

    def _neutral_loss(self, loss: float, rows: Rows, found: Rows) -> None:
        tolerance = self.query.peak_tolerance
        positions = self._screen(rows, "losses", loss, tolerance.window(HEAVY_MZ))
        precursors = self.table.precursor_mz[rows[positions]]
        found[positions] = self._near(
            rows[positions], precursors - loss, tolerance.window(precursors)
        )

    def _difference(self, difference: float, rows: Rows, found: Rows) -> None:
        tolerance = self.query.peak_tolerance
        positions = self._screen(rows, "differences", difference, tolerance.window(HEAVY_MZ))
        absolute = tolerance.window(0.0)
        relative = tolerance.value * 1e-6 if tolerance.unit == "ppm" else 0.0
        found[positions] = self._run(
            FIND_DIFFERENCES, rows[positions], self.strongest, difference, relative, absolute
        )

    def _ion_formula(self, text: str, rows: Rows, found: Rows) -> None:
        """Find the peak of a fragment, in the records whose ion can yield it."""
        fragment, ions = parse_formula(text), self.ions
        able = ions.yielding(fragment)
        for sign in (1, -1):
            mz = fragment.with_charge(fragment.charge or sign).mz
            window = self._formula_tolerance.window(mz)
            positions = self._screen(rows, "peaks", mz, window)
            positions = positions[(able & (ions.charges * sign > 0))[ions.codes[rows[positions]]]]
            found[positions] = self._near(rows[positions], np.full(len(positions), mz), window)

    def _loss_formula(self, text: str, rows: Rows, found: Rows) -> None:
        """Find a loss from the record's ion, which need not show as a peak, or from a fragment."""
        loss, ions, tolerance = parse_formula(text), self.ions, self._formula_tolerance
        codes = ions.codes[rows]
        mz = ions.losing(loss)[codes]
        positions = np.flatnonzero(mz > 0)
        window, least = tolerance.window(HEAVY_MZ) * 1.1, self.query.min_intensity
        positions = positions[
            self.screens.passing_each(rows[positions], mz[positions], window, least)
        ]
        found[positions] = self._near(
            rows[positions], mz[positions], tolerance.window(mz[positions])
        )

        # Both peaks of a pair may be off.
        positions = self._screen(rows, "differences", loss.monoisotopic_mass, 2 * window)
        positions = positions[ions.containing(loss)[codes[positions]] & (found[positions, 0] < 0)]
        atoms, counts = np.array(ions.atoms), ions.vector(loss)
        found[positions] = self._run(
            FIND_FORMULA_LOSSES,
            rows[positions],
            self.strongest,
            *(ions.codes, ions.counts, ions.charges, ions.least_unsaturation),
            *(atoms, counts, atoms @ counts, tolerance.value * 1e-6),
        )

    @property
    def _formula_tolerance(self) -> Tolerance:
        return Tolerance(self.query.formula_tolerance_ppm, "ppm")

    def _screen(self, rows: Rows, kind: Kind, mass: float, window: float) -> Rows:
        """The positions in `rows` of those that the screen does not rule out."""
        return self.screens.passing(rows, kind, mass, window, self.query.min_intensity)

    def _near(self, rows: Rows, mz: Floats, window: float | Floats) -> Rows:
        """Each row's strongest peak within `window` of its own `mz`."""
        return self._run(FIND_PEAKS, rows, mz - window, mz + window)

    def _run(self, kernel: Kernel, rows: Rows, *arguments: Any) -> Rows:
        table, found = self.table, np.full((len(rows), 2), -1, dtype=np.int64)
        least = self.screens.base_peaks[rows] * self.query.min_intensity
        kernel.run(table.offsets, table.mz, table.intensity, rows, least, *arguments, found)
        return found
