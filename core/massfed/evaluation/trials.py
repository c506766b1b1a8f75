"""The identification protocol: each record as a query against the records of other labs.

Variants of it imitate what else users bring, for the fit to learn from and for checking it.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import islice, pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from massfed.api.tolerance import Tolerance
from massfed.errors import InputError
from massfed.identification.candidates import Pairs, candidates_of
from massfed.identification.features import column
from massfed.identification.record_facts import FACTS, Facts, facts_of
from massfed.identification.references import lab_of, strongest_peaks
from massfed.records.summary import RecordSummary
from massfed.scoring.entropy import entropy_peaks
from massfed.spectrum import Floats, Spectrum, SpectrumTable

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
_TRIALS_AT_ONCE = 500


class Sample(NamedTuple):
    """A record's spectrum, prepared to serve both as a query and as a reference."""

    spectrum: Spectrum
    record: RecordSummary
    served: Spectrum
    facts: Facts
    lab: str

    @classmethod
    def of(cls, record: RecordSummary, spectrum: Spectrum) -> "Sample":
        mz, intensity = strongest_peaks(spectrum.mz, spectrum.intensity)
        served = Spectrum(mz, intensity, precursor_mz=spectrum.precursor_mz)
        facts = facts_of([record], SpectrumTable.of([served]))
        return cls(spectrum, record, served, facts, lab_of(record))

    @property
    def accession(self) -> str:
        return self.record.accession

    @property
    def is_nominal(self) -> bool:
        return self.record.mass_accuracy != "accurate"

    @property
    def expected_mz(self) -> float:
        return float(self.facts["expected_mz"][0])

    @property
    def precursor_mz(self) -> float:
        """As stated, but as calculated for a nominal-mass record."""
        return self.expected_mz if self.is_nominal else self.spectrum.precursor_mz or 0


class _Trial(NamedTuple):
    """A query with its references."""

    variant: Variant
    spectrum: Spectrum
    measured: float
    """Its precursor as measured."""
    references: list[Sample]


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
    trials = ((case.sample, _Trial(*each)) for case in cases for each in _variants(case))
    due = (pair for pair in trials if pair[1].references)
    parts = list(filter(None, map(_run, iter(lambda: list(islice(due, _TRIALS_AT_ONCE)), []))))
    if not any(PROTOCOL in part.variant for part in parts):
        raise InputError(
            "no query has a candidate; the protocol needs MS2 records with an InChIKey, from TOF "
            "or FT instruments of at least two labs, that share precursors"
        )
    for before, part in pairwise(parts):
        part.query[:] += before.query.max() + 1
        part.formula[:] += before.formula.max() + 1
    return Trials(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Trials)))


def _run(batch: Sequence[tuple[Sample, _Trial]]) -> Trials | None:
    """The trials of some samples. A spectrum with shuffled intensities stands for an isomer's."""
    samples, trials = zip(*batch, strict=True)
    # Sorted, so that ties fall the same way whatever the precursors.
    references = [s for t in trials for s in sorted(t.references, key=lambda s: s.record.compound)]
    facts = np.frombuffer(b"".join(each.facts.tobytes() for each in references), FACTS)
    query = np.arange(len(trials)).repeat([len(trial.references) for trial in trials])
    found = candidates_of(
        SpectrumTable.of([trial.spectrum for trial in trials]),
        np.array([trial.measured for trial in trials]),
        SpectrumTable.of([each.served for each in references]),
        Pairs(query, np.arange(len(query)), facts, facts["compound"], np.ones(len(query), bool)),
    )
    if found is None:
        return None
    groups, variant = found.groups, np.array([trial.variant for trial in trials])
    truth = np.concatenate([sample.facts for sample in samples])[groups.query]
    first = facts[groups.members[groups.starts]]
    is_decoy = np.isin(variant, ("m/z drawn at random", "another precursor"))[groups.query]
    is_same = first["compound"] == truth["compound"]
    has_formula = ~is_decoy & (is_same | (first["formula"] == truth["formula"]))
    kept, query = np.unique(groups.query, return_inverse=True)
    return Trials(
        np.array([sample.record.compound for sample in samples])[kept],
        np.array([sample.lab for sample in samples])[kept],
        variant[kept],
        query,
        found.features,
        has_formula & is_same & (variant != "intensities shuffled")[groups.query],
        found.formula,
        has_formula,
        np.logical_or.reduceat(facts["is_accurate"][groups.members], groups.starts),
    )


def _variants(case: Case) -> Iterator[tuple[Variant, Spectrum, float, list[Sample]]]:
    """A sample's trial in the protocol and, for some samples, in one variant drawn by accession.

    Each is the variant, the query spectrum, its precursor as measured, and the references. Most
    records state the calculated precursor, so an error of measurement is simulated.
    """
    sample, neighbours, strangers = case
    spectrum, expected = sample.spectrum, sample.expected_mz
    seed = zlib.crc32(sample.accession.encode())
    random = np.random.default_rng(seed)
    ppm = random.choice(list(_PRECURSOR_PPM), p=list(_PRECURSOR_PPM.values()))
    error = random.normal() * np.hypot(ppm * 1e-6 * expected, _PRECURSOR_DA)
    measured = expected + error
    others = [each for each in neighbours if each.lab != sample.lab]
    yield PROTOCOL, spectrum, measured, others

    if seed % _DRAWS >= len(_VARIANTS):
        return
    mz, intensity, fragments = spectrum.mz, spectrum.intensity, len(entropy_peaks(sample.served)[0])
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
            measured = strangers[len(strangers) // 2].expected_mz + error
            measured += random.normal() * 0.003
            strangers = [s for s in strangers if s.record.compound != sample.record.compound]
            yield variant, replace(spectrum, precursor_mz=measured), measured, strangers
