"""A file's results as features: grouping its spectra, and naming each group by its best one."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from statistics import median
from typing import Any, NamedTuple

from msgspec.structs import replace

from massfed.annotation.feature_table import FeatureTable
from massfed.annotation.naming import named, unsearched, with_earlier_decision
from massfed.annotation.scan_groups import ACCURATE_DA, NOMINAL_DA, Scan, group_scans, trace_peaks
from massfed.annotation.table_spectra import TABLE_ROW
from massfed.api.identify import IdentifyAnswer
from massfed.api.review import AnnotatedFeature
from massfed.identification.domain import has_decimals
from massfed.identification.file_prior import FilePrior
from massfed.identification.levels import ANNOTATED, IDENTIFIED
from massfed.identification.summary import with_level
from massfed.records.summary import compound_key
from massfed.reports.annotation import annotate, choices
from massfed.reports.mztab.metadata import Metadata, applied_settings
from massfed.reports.results import AnyAnswer, Network, QueryFile, Result, matches
from massfed.spectrum import Spectrum


class _Merit(NamedTuple):
    """The sort key of a feature's spectra, by which the best one comes first."""

    unconfirmed: bool
    improbable: float
    level: int
    dissimilar: float
    weak: float


class Layout(NamedTuple):
    """A file's features, still unnamed, and the prior that their best spectra give."""

    features: list[AnnotatedFeature]
    prior: FilePrior


def lay_out(
    results: Iterable[Result],
    table: FeatureTable | None = None,
    row_notes: Mapping[int, str] | None = None,
    run: Callable[[], Iterable[Spectrum]] | None = None,
) -> Layout:
    """Gather results by the table's rows, or else by ion and peak.

    `run` reads the file again for its MS1 scans. `row_notes` is used once the results have ended.
    """
    scans, merits, chances = [], [], []
    for position, (spectrum, given) in enumerate(results):
        answer = with_level(given) if isinstance(given, IdentifyAnswer) else given
        scans.append(_scan(position, spectrum, answer, by_row=table is not None))
        merits.append(_merit(spectrum, answer))
        chances.append(answer.library_probability if isinstance(answer, IdentifyAnswer) else None)
    if run and not table:
        trace_peaks(scans, run())

    def best_first(group: list[Scan]) -> list[Scan]:
        return sorted(group, key=lambda scan: (merits[scan.position], scan.position))

    if table:
        by_row: dict[int, list[Scan]] = {}
        for scan in scans:
            by_row.setdefault(int(scan.feature or 0), []).append(scan)
        groups = [best_first(by_row.get(at, [])) for at in range(len(table.rows))]
        features = [
            _of_row(table, at, g, (row_notes or {}).get(at, "")) for at, g in enumerate(groups)
        ]
    else:
        features = [_of_scans(n, best_first(g)) for n, g in enumerate(group_scans(scans), 1)]
    best = [f.spectra[0] for f in features if f.spectra and chances[f.spectra[0]] is not None]
    prior = FilePrior([chances[at] or 0 for at in best], [-merits[at].improbable for at in best])
    return Layout(features, prior)


def _scan(position: int, spectrum: Spectrum, answer: AnyAnswer, by_row: bool) -> Scan:
    is_low = isinstance(answer, IdentifyAnswer) and answer.treated_as == "low resolution"
    annotation = annotate(answer)
    return Scan(
        position,
        spectrum.precursor_mz,
        spectrum.retention_time,
        spectrum.ion_mode,
        NOMINAL_DA if is_low or not has_decimals(spectrum.mz, 2) else ACCURATE_DA,
        spectrum.metadata.get(TABLE_ROW if by_row else "feature_id"),
        annotation.compounds[0].hit.compound if annotation.reliability <= ANNOTATED else None,
    )


def _merit(spectrum: Spectrum, answer: AnyAnswer) -> _Merit:
    level, best = annotate(answer).reliability, next(iter(matches(answer)), None)
    probability, score = ((best.probability or 0), best.hit.score) if best else (0, 0)
    return _Merit(level != IDENTIFIED, -probability, level, -score, -spectrum.intensity.sum())


def _of_row(table: FeatureTable, index: int, scans: list[Scan], remark: str) -> AnnotatedFeature:
    row = table.rows[index]
    feature = AnnotatedFeature(
        number=index + 1,
        id=row.id,
        mz=row.mz,
        retention_time=table.seconds(row),
        ion_mode=scans[0].ion_mode if scans else row.ion_mode,
        spectra=[scan.position for scan in scans],
        remark="" if scans else remark,
    )
    return with_earlier_decision(feature, partial(table.earlier, row))


def _of_scans(number: int, scans: list[Scan]) -> AnnotatedFeature:
    best = scans[0]
    apexes = [scan.peak.apex for scan in scans if scan.peak]
    seconds = median(apexes) if apexes else best.seconds
    return AnnotatedFeature(
        number=number,
        id=best.feature,
        mz=best.mz and round(best.mz, 5),
        retention_time=seconds and round(seconds, 2),
        ion_mode=best.ion_mode,
        spectra=[scan.position for scan in scans],
    )


@dataclass
class Review:
    """An annotated file, with all that its exports need."""

    file: QueryFile
    network: Network
    features: list[AnnotatedFeature]
    prior: FilePrior
    load: Callable[[int], Result]
    """Gives the result at a position, as the search gave it."""
    table: FeatureTable | None = None
    notes: list[str] = field(default_factory=list)
    """What a reader must know of the file and its search."""

    def result(self, feature: AnnotatedFeature, position: int | None = None) -> Result:
        """A feature's best spectrum, or another, under the prior and with the user's decision."""
        spectrum, answer = self.load(feature.spectra[0] if position is None else position)
        return spectrum, adjusted(answer, self.prior, feature)

    def with_name(self, feature: AnnotatedFeature) -> AnnotatedFeature:
        return named(feature, self.result(feature)[1]) if feature.spectra else unsearched(feature)

    def named_results(self) -> Iterator[tuple[AnnotatedFeature, Result]]:
        """The features that have a name, the most certain first."""
        for feature in sorted((f for f in self.features if f.name), key=certainty):
            yield feature, self.result(feature)

    @property
    def settings(self) -> dict[str, Any]:
        """The search settings, as applied to the first feature that has a probability."""
        searched = [each for each in self.features if each.spectra]
        typical = next(
            (each for each in searched if each.probability), searched[0] if searched else None
        )
        return applied_settings(self.result(typical)[1]) if typical else {}

    @property
    def library_versions(self) -> dict[str, str]:
        """The version of each library that was searched, by name."""
        described = Metadata("", "", [], self.network, self.settings)
        return {name: described.version(name) for name in described.prefixes}


def adjusted(
    answer: AnyAnswer, prior: FilePrior | None, feature: AnnotatedFeature | None
) -> AnyAnswer:
    """An answer under its file's prior, and with the user's decision on its feature."""
    if prior and isinstance(answer, IdentifyAnswer):
        answer = prior.apply(with_level(answer))
    if not (feature and (decision := feature.decision)):
        return answer
    # Another scan of the feature may have another best record of the compound that was accepted.
    key = compound_key(feature.inchikey, feature.name, feature.formula, feature.accession or "")
    records = {match.hit.compound: match.hit.accession for match in choices(answer)}
    if decision.verdict == "accepted" and decision.accession not in records.values():
        decision = replace(decision, accession=records.get(key))
    return replace(answer, decision=decision)


def certainty(feature: AnnotatedFeature) -> tuple[int, float, float]:
    """A sort key that puts the most certain feature first."""
    return feature.level, -(feature.probability or 0), -(feature.score or 0)


def by_compound(features: Iterable[AnnotatedFeature]) -> list[list[AnnotatedFeature]]:
    """The named features of each compound, with the most certain first of both."""
    groups: dict[str, list[AnnotatedFeature]] = {}
    for feature in sorted((each for each in features if each.name), key=certainty):
        key = compound_key(feature.inchikey, feature.name, feature.formula, feature.accession or "")
        groups.setdefault(key, []).append(feature)
    return list(groups.values())
