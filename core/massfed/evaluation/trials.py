"""The identification protocol: each record as a query against the records of other labs.

Variants of it imitate what else users bring, for the fit to learn from and for checking it.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.tolerance import Tolerance
from massfed.errors import InputError
from massfed.identification.features import CompoundSpectra, compound_features
from massfed.identification.fragments import Fragments
from massfed.identification.references import lab_of, strongest_peaks
from massfed.records.instruments import measures_accurate_mass
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats, Spectrum

Variant = Literal[
    "other labs",
    "own lab too",
    "own record too",
    "noise added",
    "intensities shuffled",
    "m/z drawn at random",
]
PROTOCOL: Variant = "other labs"
PRECURSOR_WINDOW = Tolerance(0.01)

# Out of 30 queries, so many are also tried in each variant.
_SHARES: dict[Variant, int] = {
    "own lab too": 2,
    "own record too": 2,
    "noise added": 2,
    "intensities shuffled": 5,
    "m/z drawn at random": 1,
}
_VARIANTS = [variant for variant, share in _SHARES.items() for _ in range(share)]
_DRAWS = 30
_FEWEST_TO_SHUFFLE = 8
_NOISE_PEAKS = 60
_NOISE_HEIGHT = 0.02
_LOWEST_MZ = 50.0


class Sample(NamedTuple):
    """A record's spectrum, prepared to serve both as a query and as a reference."""

    accession: str
    compound: str
    lab: str
    spectrum: Spectrum
    as_reference: Fragments

    @classmethod
    def of(cls, record: RecordSummary, spectrum: Spectrum) -> "Sample":
        mz, intensity = strongest_peaks(spectrum.mz, spectrum.intensity)
        served = Fragments.of(Spectrum(mz, intensity, precursor_mz=spectrum.precursor_mz))
        return cls(record.accession, record.compound, lab_of(record), spectrum, served)


@dataclass(frozen=True)
class Trials:
    """Queries with their candidates' features, and which candidates are correct, as arrays.

    Every query has at least one candidate. Candidates come query by query.
    """

    compound: NDArray[np.str_]
    lab: NDArray[np.str_]
    variant: NDArray[np.str_]
    query: NDArray[np.int64]
    """From here on, one for each candidate: its query's index in the arrays above."""
    features: Floats
    correct: NDArray[np.bool_]

    def where(self, queries: NDArray[np.bool_]) -> "Trials":
        """The trials of the queries that a mask selects."""
        rows = queries[self.query]
        return Trials(
            self.compound[queries],
            self.lab[queries],
            self.variant[queries],
            (queries.cumsum() - 1)[self.query[rows]],
            self.features[rows],
            self.correct[rows],
        )


def in_protocol(record: RecordSummary) -> bool:
    """Whether a record is accurate-mass MS2 and states its InChIKey, precursor and polarity."""
    return (
        record.ms_type == "MS2"
        and measures_accurate_mass(record.instrument_type)
        and None not in (record.inchikey, record.precursor_mz, record.ion_mode)
    )


def neighbourhoods(samples: Iterable[Sample]) -> Iterator[tuple[Sample, list[Sample]]]:
    """Each sample, with all samples of its polarity in its precursor window, itself included."""
    by_polarity: dict[str | None, list[Sample]] = {}
    for sample in sorted(samples, key=lambda s: (s.spectrum.precursor_mz, s.accession)):
        by_polarity.setdefault(sample.spectrum.ion_mode, []).append(sample)
    for ordered in by_polarity.values():
        precursors = np.array([sample.spectrum.precursor_mz for sample in ordered])
        reach = PRECURSOR_WINDOW.window(precursors)
        starts = np.searchsorted(precursors, precursors - reach)
        ends = np.searchsorted(precursors, precursors + reach, "right")
        for sample, start, end in zip(ordered, starts, ends, strict=True):
            yield sample, ordered[start:end]


def run_trials(queries: Iterable[tuple[Sample, list[Sample]]]) -> Trials:
    """Compute the features of each query's candidates, in the protocol and its variants.

    Raises InputError if no query has a candidate.
    """
    described: list[tuple[str, str, str]] = []
    features, correct = [], []
    for sample, neighbours in queries:
        for variant, spectrum, references, truth in _cases(sample, neighbours):
            if compounds := _by_compound(references):
                described.append((sample.compound, sample.lab, variant))
                features.append(compound_features(Fragments.of(spectrum), [*compounds.values()]))
                correct += [compound == truth for compound in compounds]
    if not any(variant == PROTOCOL for *_, variant in described):
        raise InputError(
            "no query has a candidate; the protocol needs MS2 records with an InChIKey, from TOF "
            "or FT instruments of at least two labs, that share precursors"
        )
    compound, lab, variants = np.array(described).T
    query = np.repeat(np.arange(len(features)), [len(each) for each in features])
    return Trials(compound, lab, variants, query, np.vstack(features), np.array(correct))


def _cases(
    sample: Sample, neighbours: list[Sample]
) -> Iterator[tuple[Variant, Spectrum, list[Sample], str | None]]:
    """A sample's trial in the protocol and, for some samples, in one variant drawn by accession.

    Each is the variant, the query spectrum, the references and the correct compound, which is None
    for a decoy.
    """
    spectrum, truth = sample.spectrum, sample.compound
    others = [each for each in neighbours if each.lab != sample.lab]
    yield PROTOCOL, spectrum, others, truth

    seed = zlib.crc32(sample.accession.encode())
    if seed % _DRAWS >= len(_VARIANTS):
        return
    random = np.random.default_rng(seed)
    mz, intensity, fragments = spectrum.mz, spectrum.intensity, len(sample.as_reference.mz)
    low, high = sorted((_LOWEST_MZ, spectrum.precursor_mz or 0))
    match variant := _VARIANTS[seed % _DRAWS]:
        case "own lab too":
            yield variant, spectrum, [each for each in neighbours if each is not sample], truth
        case "own record too":
            yield variant, spectrum, neighbours, truth
        case "noise added":
            noise = random.exponential(_NOISE_HEIGHT * intensity.max(), _NOISE_PEAKS)
            mz = np.append(mz, random.uniform(low, high, _NOISE_PEAKS))
            noisy = replace(spectrum, mz=mz, intensity=np.append(intensity, noise))
            yield variant, noisy, others, truth
        case "intensities shuffled" if fragments >= _FEWEST_TO_SHUFFLE:
            shuffled = replace(spectrum, intensity=random.permutation(intensity))
            yield variant, shuffled, neighbours, None
        case "m/z drawn at random" if fragments:
            yield (
                variant,
                replace(spectrum, mz=random.uniform(low, high, len(mz))),
                neighbours,
                None,
            )


def _by_compound(references: Sequence[Sample]) -> dict[str, CompoundSpectra]:
    """Group references by compound.

    The keys are sorted, so that ties fall the same way whatever the precursors.
    """
    grouped: dict[str, list[Sample]] = {}
    for reference in references:
        grouped.setdefault(reference.compound, []).append(reference)
    return {
        compound: CompoundSpectra([s.as_reference for s in group], [s.lab for s in group])
        for compound, group in sorted(grouped.items())
    }
