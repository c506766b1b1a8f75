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
from massfed.identification.candidates import Prepared, candidates_of, formula_key, prepare
from massfed.identification.features import column
from massfed.identification.fragments import Fragments
from massfed.identification.references import strongest_peaks
from massfed.records.summary import RecordSummary
from massfed.spectrum import Floats, Spectrum

Variant = Literal[
    "other labs",
    "own lab too",
    "own record too",
    "noise added",
    "intensities shuffled",
    "m/z drawn at random",
    "another precursor",
]
PROTOCOL: Variant = "other labs"
PRECURSOR_WINDOW = Tolerance(0.01)

# Out of 30 queries, so many are also tried in each variant.
_SHARES: dict[Variant, int] = {
    "own lab too": 2,
    "own record too": 2,
    "noise added": 3,
    "intensities shuffled": 5,
    "m/z drawn at random": 1,
    "another precursor": 6,
}
_VARIANTS = [variant for variant, share in _SHARES.items() for _ in range(share)]
_DRAWS = 30
_FEWEST_TO_SHUFFLE = 8
_NOISE_PEAKS = 60
_NOISE_HEIGHT = 0.02
_LOWEST_MZ = 50.0
_PRECURSOR_PPM = {2: 0.5, 5: 0.35, 15: 0.12, 40: 0.03}
"""The standard deviations of a simulated precursor, and how often each is drawn."""
_PRECURSOR_DA = 2e-4


class Sample(NamedTuple):
    """A record's spectrum, prepared to serve both as a query and as a reference."""

    spectrum: Spectrum
    reference: Prepared[RecordSummary]

    @classmethod
    def of(cls, record: RecordSummary, spectrum: Spectrum) -> "Sample":
        mz, intensity = strongest_peaks(spectrum.mz, spectrum.intensity)
        served = Spectrum(mz, intensity, precursor_mz=spectrum.precursor_mz)
        return cls(spectrum, prepare(record, served, record.mass_accuracy == "accurate"))

    @property
    def accession(self) -> str:
        return self.reference.record.accession

    @property
    def is_nominal(self) -> bool:
        return self.reference.fragments.is_nominal

    @property
    def precursor_mz(self) -> float:
        """As stated, but as calculated for a nominal-mass record."""
        return self.reference.precursor.mz if self.is_nominal else self.spectrum.precursor_mz or 0


class Case(NamedTuple):
    """A sample, with the samples at its precursor and those at some other one."""

    sample: Sample
    neighbours: list[Sample]
    strangers: list[Sample]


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
    formula: NDArray[np.int64]
    """Shared by the candidates of one query and formula, and counted from 0 without gaps."""
    correct_formula: NDArray[np.bool_]
    is_accurate: NDArray[np.bool_]
    """Whether any of its records has accurate masses."""

    @property
    def is_matched(self) -> NDArray[np.bool_]:
        """Which candidates share a fragment with their query, and so can be named."""
        return self.features[:, column("entropy")] > 0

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
            np.unique(self.formula[rows], return_inverse=True)[1],
            self.correct_formula[rows],
            self.is_accurate[rows],
        )


def in_protocol(record: RecordSummary) -> bool:
    """Whether a record is MS2 and states its analyser, InChIKey, precursor and polarity."""
    stated = record.mass_accuracy, record.inchikey, record.precursor_mz, record.ion_mode
    return record.ms_type == "MS2" and None not in stated


def cases_of(samples: Iterable[Sample]) -> Iterator[Case]:
    """A case for each accurate-mass sample. Its neighbours are of its polarity, and include it."""
    by_polarity: dict[str | None, list[Sample]] = {}
    for sample in sorted(samples, key=lambda s: (s.precursor_mz, s.accession)):
        by_polarity.setdefault(sample.spectrum.ion_mode, []).append(sample)
    for ordered in by_polarity.values():
        precursors = np.array([sample.precursor_mz for sample in ordered])
        reach = PRECURSOR_WINDOW.window(precursors)
        starts = np.searchsorted(precursors, precursors - reach)
        ends = np.searchsorted(precursors, precursors + reach, "right")
        random = np.random.default_rng(0)
        shifts = random.choice([-1, 1], len(ordered)) * random.uniform(3, 40, len(ordered))
        others = np.searchsorted(precursors, precursors + shifts).clip(0, len(ordered) - 1)
        for at, (sample, other) in enumerate(zip(ordered, others, strict=True)):
            if not sample.is_nominal:
                is_apart = abs(precursors[other] - precursors[at]) > 1
                strangers = ordered[starts[other] : ends[other]] if is_apart else []
                yield Case(sample, ordered[starts[at] : ends[at]], strangers)


def run_trials(cases: Iterable[Case]) -> Trials:
    """Compute the features of each query's candidates, in the protocol and its variants.

    Raises InputError if no query has a candidate.
    """
    described: list[tuple[str, str, str]] = []
    features, formulas, labels = [], [], []
    numbered = 0
    for case in cases:
        own = case.sample.reference
        for variant, spectrum, measured, samples in _variants(case):
            # Sorted, so that ties fall the same way whatever the precursors.
            references = sorted((s.reference for s in samples), key=lambda r: r.record.compound)
            if found := candidates_of(Fragments.of(spectrum), measured, references):
                described.append((own.record.compound, own.lab, variant))
                features.append(found.features)
                formulas.append(found.formula + numbered)
                numbered += found.formula.max() + 1
                labels += [_labels(variant, own.record, group) for group in found.references]
    if not any(variant == PROTOCOL for *_, variant in described):
        raise InputError(
            "no query has a candidate; the protocol needs MS2 records with an InChIKey, from TOF "
            "or FT instruments of at least two labs, that share precursors"
        )
    compound, lab, variants = np.array(described).T
    query = np.repeat(np.arange(len(features)), [len(each) for each in features])
    correct, *others = np.array(labels).T
    return Trials(
        compound, lab, variants, query, np.vstack(features), correct, np.hstack(formulas), *others
    )


def _labels(
    variant: Variant, truth: RecordSummary, candidate: Sequence[Prepared[RecordSummary]]
) -> tuple[bool, bool, bool]:
    """Whether a candidate is right, has the right formula, and has an accurate-mass record.

    A spectrum with shuffled intensities stands for an isomer's.
    """
    record, is_decoy = candidate[0].record, variant in ("m/z drawn at random", "another precursor")
    is_same = record.compound == truth.compound
    has_formula = not is_decoy and (is_same or formula_key(record) == formula_key(truth))
    is_right = has_formula and is_same and variant != "intensities shuffled"
    return is_right, has_formula, not all(each.fragments.is_nominal for each in candidate)


def _variants(case: Case) -> Iterator[tuple[Variant, Spectrum, float, list[Sample]]]:
    """A sample's trial in the protocol and, for some samples, in one variant drawn by accession.

    Each is the variant, the query spectrum, its precursor as measured, and the references. Most
    records state the calculated precursor, so an error of measurement is simulated.
    """
    sample, neighbours, strangers = case
    spectrum, own = sample
    seed = zlib.crc32(sample.accession.encode())
    random = np.random.default_rng(seed)
    ppm = random.choice(list(_PRECURSOR_PPM), p=list(_PRECURSOR_PPM.values()))
    error = random.normal() * np.hypot(ppm * 1e-6 * own.precursor.mz, _PRECURSOR_DA)
    measured = own.precursor.mz + error
    others = [each for each in neighbours if each.reference.lab != own.lab]
    yield PROTOCOL, spectrum, measured, others

    if seed % _DRAWS >= len(_VARIANTS):
        return
    mz, intensity, fragments = spectrum.mz, spectrum.intensity, len(own.fragments.mz)
    low, high = sorted((_LOWEST_MZ, spectrum.precursor_mz or 0))
    match variant := _VARIANTS[seed % _DRAWS]:
        case "own lab too":
            yield variant, spectrum, measured, [each for each in neighbours if each is not sample]
        case "own record too":
            yield variant, spectrum, measured, neighbours
        case "noise added":
            noise = random.exponential(_NOISE_HEIGHT * intensity.max(), _NOISE_PEAKS)
            mz = np.append(mz, random.uniform(low, high, _NOISE_PEAKS))
            noisy = replace(spectrum, mz=mz, intensity=np.append(intensity, noise))
            yield variant, noisy, measured, others
        case "intensities shuffled" if fragments >= _FEWEST_TO_SHUFFLE:
            shuffled = replace(spectrum, intensity=random.permutation(intensity))
            yield variant, shuffled, measured, neighbours
        case "m/z drawn at random" if fragments:
            drawn = replace(spectrum, mz=random.uniform(low, high, len(mz)))
            yield variant, drawn, measured, neighbours
        case "another precursor" if strangers:
            # Near a record's m/z but seldom on it, as the ions of a real sample are.
            measured = strangers[len(strangers) // 2].reference.precursor.mz + error
            measured += random.normal() * 0.003
            strangers = [s for s in strangers if s.reference.record.compound != own.record.compound]
            yield variant, replace(spectrum, precursor_mz=measured), measured, strangers
