"""The tutorial's samples: features with made-up times and heights, and their noisy spectra."""

import math
from collections.abc import Iterator
from importlib.resources import files
from random import Random
from typing import NamedTuple

import msgspec

from massfed.spectrum import BASE_PEAK, Spectrum
from massfed_cli.demo.records import Compound, demo_compounds

ENERGY = 25
"""The collision energy in eV. No library has it, so no spectrum matches a record exactly."""
_PEAK_SIGMA_SECONDS = 3.0
_FRAGMENTED_FROM = 1e5
_MZ_ERROR = 1.5e-6


class _Row(msgspec.Struct):
    compound: str
    minutes: float
    coffee: float
    tea: float
    is_standard: bool = False


class _Samples(msgspec.Struct):
    features: list[_Row]
    others: list[Compound]


class Feature(NamedTuple):
    """One compound's peak. A standard is also in the lab's own library."""

    compound: Compound
    mz: float
    seconds: float
    heights: dict[str, float]
    """The peak's height in each drink."""
    is_standard: bool

    @property
    def is_fragmented(self) -> bool:
        return max(self.heights.values()) >= _FRAGMENTED_FROM

    def area(self, drink: str, random: Random) -> float:
        width = _PEAK_SIGMA_SECONDS * math.sqrt(math.tau)
        return self.heights[drink] * width * random.uniform(0.85, 1.15)

    def spectrum(self, height: float, random: Random) -> Spectrum:
        """An MS2 spectrum with errors in m/z and intensity, whose base peak is near `height`."""
        peaks = [
            (
                _measured(ion.mz, random),
                round(share / BASE_PEAK * height * random.uniform(0.8, 1.2)),
            )
            for ion, share in self.compound.peaks(ENERGY)
        ]
        return Spectrum.from_peaks(
            peaks,
            ms_level=2,
            precursor_mz=_measured(self.mz, random),
            ion_mode="positive",
            retention_time=self.seconds,
        )


def features() -> list[Feature]:
    text = files(__package__).joinpath("samples.toml").read_text(encoding="utf-8")
    samples = msgspec.toml.decode(text, type=_Samples)
    compounds = demo_compounds() | {each.name: each for each in samples.others}
    return [
        Feature(
            compound := compounds[row.compound],
            compound.precursor.mz,
            round(row.minutes * 60),
            {"coffee": row.coffee, "tea": row.tea},
            row.is_standard,
        )
        for row in samples.features
    ]


def run(features: list[Feature], drink: str, random: Random) -> Iterator[tuple[float, Spectrum]]:
    """The times and scans of a data-dependent run: MS1 each second, and MS2 of strong ions."""
    for second in range(30, 300):
        signals = [(each, _signal(each, drink, second)) for each in features]
        peaks = [(_measured(each.mz, random), signal) for each, signal in signals if signal > 500]
        noise = [(random.uniform(100, 400), random.uniform(100, 500)) for _ in range(5)]
        yield second, Spectrum.from_peaks(peaks + noise, ms_level=1, ion_mode="positive")
        for feature, signal in signals:
            if signal >= _FRAGMENTED_FROM and second % 3 == 0:
                yield second + 0.3, feature.spectrum(signal / 5, random)


def _signal(feature: Feature, drink: str, second: float) -> float:
    distance = (second - feature.seconds) / _PEAK_SIGMA_SECONDS
    return feature.heights[drink] * math.exp(-(distance**2) / 2)


def _measured(mz: float, random: Random) -> float:
    return round(mz * (1 + random.uniform(-2, 2) * _MZ_ERROR), 4)
