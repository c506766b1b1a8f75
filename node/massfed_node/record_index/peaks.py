"""The peak criteria: which peaks of which records meet one value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from massfed.api.record_search import PeakCriterion, RecordQuery
from massfed.api.tolerance import Tolerance
from massfed.chemistry.formula import parse_formula
from massfed.spectrum import Floats, SpectrumTable
from massfed_node.kernel_compiler import Kernel
from massfed_node.record_index.dictionary_encoding import Rows
from massfed_node.record_index.formulas import FormulaTable
from massfed_node.record_index.kernels import FIND_DIFFERENCES, FIND_FORMULA_LOSSES, FIND_PEAKS
from massfed_node.record_index.screens import HEAVY_MZ, Kind, Screens

_ROWS_AT_ONCE = 32_768


@dataclass
class PeakFinder:
    """Answers are two columns of places in the peak table: -1 for no match, or for no pair."""

    table: SpectrumTable
    screens: Screens
    ions: FormulaTable
    query: RecordQuery
    check_time: Callable[[], None]
    strongest: bool = False
    """Whether to look for the strongest pair, where finding that there is one would do."""

    def find(self, criterion: PeakCriterion, value: Any, rows: Rows) -> Rows:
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
        places = self._screen(rows, "peaks", mz, window)
        found[places] = self._near(rows[places], np.full(len(places), mz), window)

    def _neutral_loss(self, loss: float, rows: Rows, found: Rows) -> None:
        tolerance = self.query.peak_tolerance
        places = self._screen(rows, "losses", loss, tolerance.window(HEAVY_MZ))
        precursors = self.table.precursor_mz[rows[places]]
        found[places] = self._near(rows[places], precursors - loss, tolerance.window(precursors))

    def _difference(self, difference: float, rows: Rows, found: Rows) -> None:
        tolerance = self.query.peak_tolerance
        places = self._screen(rows, "differences", difference, tolerance.window(HEAVY_MZ))
        absolute = tolerance.window(0.0)
        relative = tolerance.value * 1e-6 if tolerance.unit == "ppm" else 0.0
        found[places] = self._run(
            FIND_DIFFERENCES, rows[places], self.strongest, difference, relative, absolute
        )

    def _ion_formula(self, text: str, rows: Rows, found: Rows) -> None:
        fragment, ions = parse_formula(text), self.ions
        able = ions.yielding(fragment)
        for sign in (1, -1):
            mz = fragment.with_charge(fragment.charge or sign).mz
            window = self._formula_tolerance.window(mz)
            places = self._screen(rows, "peaks", mz, window)
            places = places[(able & (ions.charges * sign > 0))[ions.codes[rows[places]]]]
            found[places] = self._near(rows[places], np.full(len(places), mz), window)

    def _loss_formula(self, text: str, rows: Rows, found: Rows) -> None:
        """Lost from the record's ion, which need not show as a peak, or else from a fragment."""
        loss, ions, tolerance = parse_formula(text), self.ions, self._formula_tolerance
        codes = ions.codes[rows]
        mz = ions.losing(loss)[codes]
        places = np.flatnonzero(mz > 0)
        window, least = tolerance.window(HEAVY_MZ) * 1.1, self.query.min_intensity
        places = places[self.screens.passing_each(rows[places], mz[places], window, least)]
        found[places] = self._near(rows[places], mz[places], tolerance.window(mz[places]))

        # Both peaks of a pair may be off.
        places = self._screen(rows, "differences", loss.monoisotopic_mass, 2 * window)
        places = places[ions.containing(loss)[codes[places]] & (found[places, 0] < 0)]
        atoms, counts = np.array(ions.atoms), ions.vector(loss)
        found[places] = self._run(
            FIND_FORMULA_LOSSES,
            rows[places],
            self.strongest,
            *(ions.codes, ions.counts, ions.charges, ions.least_unsaturation),
            *(atoms, counts, atoms @ counts, tolerance.value * 1e-6),
        )

    @property
    def _formula_tolerance(self) -> Tolerance:
        return Tolerance(self.query.formula_tolerance_ppm, "ppm")

    def _screen(self, rows: Rows, kind: Kind, mass: float, window: float) -> Rows:
        return self.screens.passing(rows, kind, mass, window, self.query.min_intensity)

    def _near(self, rows: Rows, mz: Floats, window: float | Floats) -> Rows:
        return self._run(FIND_PEAKS, rows, mz - window, mz + window)

    def _run(self, kernel: Kernel, rows: Rows, *arguments: Any) -> Rows:
        table, found = self.table, np.full((len(rows), 2), -1, dtype=np.int64)
        least = self.screens.base_peaks[rows] * self.query.min_intensity
        kernel.run(table.offsets, table.mz, table.intensity, rows, least, *arguments, found)
        return found
