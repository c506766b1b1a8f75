"""A whole assay: read each sample, align the ions, search their spectra."""

import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from massfed.api.identify import IdentifySettings
from massfed.api.parsing import parse_fields
from massfed.api.spectrum_search import SearchSettings
from massfed.client.searcher import Searcher
from massfed.errors import InputError
from massfed.identification.domain import has_decimals, looks_accurate
from massfed.identification.file_prior import with_file_prior
from massfed.reports.counts import ResultCounts
from massfed.reports.features import Feature, spectrum_feature
from massfed.reports.mztab.metadata import Metadata, Run, applied_settings
from massfed.reports.results import Network, Result
from massfed.spectrum import Spectrum
from massfed.study.alignment import AlignedIon, align
from massfed.study.assay import Assay
from massfed.study.consensus import merge
from massfed.study.detection import FRAGMENT_INTENSITY, MzIndex, SampleRun, read_run
from massfed.study.excerpts import Excerpt, cut_excerpts
from massfed.study.settings import MIN_SIMILARITY, AlignmentSettings
from massfed.text import shorten

MATCHES_KEPT = 5

Progress = Callable[[str, float], None]
"""Takes what is being done, and the share of that which is done."""


@dataclass(frozen=True)
class Study:
    """An analysed assay: its runs and annotated features, and what the reports say of them."""

    assay: Assay
    runs: list[SampleRun]
    features: list[Feature]
    metadata: Metadata
    counts: ResultCounts
    warnings: list[str]
    notes: list[str] = field(default_factory=list)
    """What was left out as a matter of course."""
    excerpts: dict[int, Excerpt] = field(default_factory=dict)
    """The chromatograms of the features that have any, by position in `features`."""
    spectra: dict[int, list[Spectrum]] = field(default_factory=dict)
    """Likewise, the peaks of each of a feature's `spectra`, for mirror plots."""

    def label(self, position: int) -> str:
        """What the results call a feature: its id in the user's table, or else its number."""
        return self.features[position].id or str(position + 1)


def analyse(
    assay: Assay,
    searcher: Searcher,
    network: Network,
    alignment: AlignmentSettings,
    search: SearchSettings,
    may_identify: bool,
    progress: Progress,
) -> Study:
    """Read an assay's runs, align their ions, and annotate the features from the libraries.

    With `may_identify`, a study of high-resolution MS2 is identified instead of searched.
    """
    with tempfile.TemporaryDirectory(prefix="massfed-", ignore_cleanup_errors=True) as scratch:
        runs = []
        for number, sample in enumerate(assay.samples):
            progress(f"Reading sample {number + 1}", number / len(assay.samples))
            folder = Path(tempfile.mkdtemp(dir=scratch))
            runs.append(read_run(sample, assay.ion_mode, alignment, folder))
        progress("Aligning", 0)
        aligned = align(runs, alignment)
        excerpts = cut_excerpts(aligned, runs, alignment.mz_tolerance)
    notes = list(_dropped_notes(runs, aligned, alignment.mz_tolerance))
    spectra = [ion.spectrum for each in aligned for ion in each.ions.values()]
    if not spectra:
        cause = "no data file has an MS2 spectrum with a precursor, so nothing can be searched"
        if notes:
            cause = f"no MS2 spectrum lies on a chromatographic peak. {' '.join(notes)}"
        raise InputError(cause, source=str(assay.path))
    counts, features = ResultCounts(), []
    settings: dict[str, Any] = {}
    results = counts.count(_search(searcher, spectra, search, alignment, may_identify))
    for each in aligned:
        progress("Searching", counts.spectra / len(spectra))
        features.append(_feature(each, results, len(runs), settings))
    settings |= {f"alignment_{name}": v for name, v in msgspec.structs.asdict(alignment).items()}
    settings["alignment_min_similarity"] = MIN_SIMILARITY
    metadata = _metadata(assay, runs, network, settings)
    for feature in features:
        metadata.include(feature)
    warnings = [*assay.warnings, *_data_warnings(runs, features, metadata.abundance_unit)]
    incomplete = [counts.describe_incomplete()] if counts.incomplete else []
    metadata.comments = warnings + notes + incomplete
    peaks = {n: [ion.spectrum for ion in each.ions.values()] for n, each in enumerate(aligned)}
    return Study(assay, runs, features, metadata, counts, warnings, notes, excerpts, peaks)


def identify_settings(search: SearchSettings) -> IdentifySettings:
    """The settings of a study's search, as far as they apply to an identification."""
    shared = {name: getattr(search, name) for name in ("filters", "strict", "precursor_tolerance")}
    return parse_fields(IdentifySettings, msgspec.to_builtins(shared | {"limit": MATCHES_KEPT}))


def _search(
    searcher: Searcher,
    spectra: Sequence[Spectrum],
    search: SearchSettings,
    alignment: AlignmentSettings,
    may_identify: bool,
) -> Iterator[Result]:
    """Identify or search all spectra, by the method and precursor window that suit most of them."""

    def mostly(test: Callable[[Spectrum], bool]) -> bool:
        return 2 * sum(map(test, spectra)) > len(spectra)

    if may_identify and mostly(looks_accurate):
        return with_file_prior(searcher.identify_batch(spectra, identify_settings(search)))
    search = msgspec.structs.replace(search, limit=MATCHES_KEPT)
    if search.precursor_tolerance is None:
        accurate = mostly(lambda spectrum: has_decimals(spectrum.mz, 2))
        window = max(0.02 if accurate else 0.5, alignment.mz_tolerance)
        search = msgspec.structs.replace(search, precursor_tolerance=window, precursor_unit="da")
    return searcher.search_batch(spectra, search)


def _feature(
    aligned: AlignedIon, results: Iterator[Result], runs: int, settings: dict[str, Any]
) -> Feature:
    """Build one feature, taking the next result for each of its aligned ions.

    If `settings` is empty, it is filled with those that the search applied.
    """
    searched = []
    for run, (spectrum, answer) in zip(aligned.ions, results, strict=False):
        if not settings:
            settings.update(applied_settings(answer))
        searched.append(spectrum_feature(spectrum, answer, run))
    return merge(aligned, searched, runs)


def _metadata(
    assay: Assay, runs: list[SampleRun], network: Network, settings: dict[str, Any]
) -> Metadata:
    """The study's mzTab-M metadata. Its abundance unit is the one that most runs have."""
    unit = Counter(sorted(run.abundance_unit for run in runs)).most_common(1)[0][0]
    groups: dict[str, list[int]] = {}
    for number, run in enumerate(runs):
        groups.setdefault(run.sample.group or "undefined", []).append(number)
    return Metadata(
        assay.path.stem,
        f"Features aligned across the samples of {assay.path.name}. Abundance is {unit}.",
        [
            Run(run.file, run.sample.label, [assay.ion_mode], run.sample.name, run.abundance_unit)
            for run in runs
        ],
        network,
        settings,
        groups,
        unit,
    )


def _dropped_notes(
    runs: list[SampleRun], aligned: list[AlignedIon], tolerance: float
) -> Iterator[str]:
    """How many spectra were dropped for lying on no peak, and how many ions with them."""
    flat = sorted(mz for run in runs for mz in run.dropped.flat)
    known = MzIndex[None](tolerance)
    for feature in aligned:
        known.add(feature.mz, None)
    for mz in flat:
        if not known.near(mz):
            known.add(mz, None)
    if flat:
        yield (
            f"MS2 spectra dropped as flat background: {len(flat):,}. "
            f"Ions dropped with them, having no peak: {len(known.items) - len(aligned):,}."
        )
    if faint := sum(len(run.dropped.faint) for run in runs):
        yield (
            f"Dropped as too faint: {faint:,} of {sum(run.spectra or 0 for run in runs):,} MS2 "
            f"spectra, whose precursor is in too few MS1 scans within --mz-tolerance {tolerance:g}."
        )


def _data_warnings(
    runs: list[SampleRun], features: list[Feature], unit: str | None
) -> Iterator[str]:
    """Warnings about runs without MS1 scans, mixed units and missing retention times."""
    if without := [run.sample.label for run in runs if run.abundance_unit == FRAGMENT_INTENSITY]:
        samples = "any sample" if len(without) == len(runs) else shorten(", ".join(without), 300)
        yield (
            f"There are no MS1 scans for {samples}, so abundance there is the "
            f"{FRAGMENT_INTENSITY}, which is only a rough measure."
        )
    if others := [run.sample.label for run in runs if run.abundance_unit != unit]:
        yield f"Means and the comparison leave out {', '.join(others)}: not measured as {unit}."
    if untimed := sum(feature.retention_time is None for feature in features):
        yield (
            f"The files give no retention time for {untimed:,} of the features. "
            "MetaboLights requires one, so fill it in before you submit the assignment file."
        )
