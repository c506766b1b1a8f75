"""An ion's spectra as series of rising energy, with their breakdown curves."""

from collections.abc import Sequence
from statistics import mean, median

import numpy as np

from massfed.api.compound import BestEnergy, Curve, EnergyUnit, Series, Step
from massfed.compounds.measurements import Measurement, shared_ions
from massfed.spectrum import Floats

_FEWEST_ENERGIES, _CURVES = 3, 6
_UNITS = ("eV", "normalised", None)


def in_series(measurements: Sequence[Measurement]) -> list[tuple[Series, list[Measurement]]]:
    """Each series with its records. Those of one unit and activation come together."""
    groups: dict[tuple[EnergyUnit | None, str | None, str, str | None], list[Measurement]] = {}
    for each in measurements:
        key = each.unit, each.activation, each.summary.library, each.summary.instrument_type
        groups.setdefault(key, []).append(each)
    found = []
    for (unit, activation, library, instrument_type), members in groups.items():
        members.sort(key=lambda m: (mean(m.energies or [np.inf]), m.summary.accession))
        steps = [
            Step(m.summary.accession, m.summary.collision_energy, _single_energy(m))
            for m in members
        ]
        series = Series(
            library=library,
            instrument_type=instrument_type,
            activation=activation,
            unit=unit,
            steps=steps,
        )
        _add_curves(series, members)
        found.append((series, members))
    return sorted(
        found,
        key=lambda pair: (
            _UNITS.index(pair[0].unit),
            pair[0].activation or "~",
            -len(pair[1]),
            pair[0].library,
        ),
    )


def _single_energy(measurement: Measurement) -> float | None:
    return energies[0] if len(energies := measurement.energies) == 1 else None


def _shares(
    series: Series, members: Sequence[Measurement], mz: Floats, is_accurate: bool
) -> tuple[list[float], Floats]:
    """A series' single energies, and at each the ions' shares of the total intensity."""
    rows: dict[float, list[Floats]] = {}
    for step, each in zip(series.steps, members, strict=True):
        if step.energy is not None:
            shares = each.heights_at(mz, is_accurate) / (each.heights.sum() or 1)
            rows.setdefault(step.energy, []).append(shares)
    return list(rows), np.array([sum(each) / len(each) for each in rows.values()])


def _add_curves(series: Series, members: Sequence[Measurement]) -> None:
    if len({step.energy for step in series.steps} - {None}) >= _FEWEST_ENERGIES:
        mz, is_accurate = shared_ions(members, _CURVES)
        series.energies, shares = _shares(series, members, mz := -np.sort(-mz), is_accurate)
        series.curves = list(map(Curve, mz.tolist(), shares.T.round(4).tolist()))


def best_energies(
    all_series: Sequence[tuple[Series, list[Measurement]]], mz: Floats, is_accurate: bool
) -> list[list[BestEnergy]]:
    """For each m/z, its best energy by each kind of series that has several."""
    kinds: list[dict[tuple[EnergyUnit | None, str | None], list[float]]] = [{} for _ in mz]
    for series, members in all_series:
        energies, shares = _shares(series, members, mz, is_accurate)
        for found, column in zip(kinds, shares.T if energies[1:] else (), strict=False):
            if column.any():
                found.setdefault((series.unit, series.activation), []).append(
                    energies[column.argmax()]
                )
    return [[BestEnergy(*kind, median(each)) for kind, each in found.items()] for found in kinds]
