"""Jobs as features to review: making a review, reading it, and saving its user's decisions."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

from msgspec import UNSET
from msgspec.structs import replace

from massfed.annotation.feature_table import FeatureTable
from massfed.annotation.review import Review, lay_out
from massfed.api.jobs import Job
from massfed.api.review import AnnotatedFeature, Decision, DecisionChange
from massfed.cache import LruCache
from massfed.errors import InputError, NotFoundError
from massfed.identification.file_prior import FilePrior
from massfed.reports.annotation import choices
from massfed.reports.results import Network, QueryFile, Result
from massfed.spectrum import Spectrum
from massfed_gateway.fair_share.threads import paced
from massfed_gateway.jobs.review_rows import ReviewRows
from massfed_gateway.jobs.storage import RESULTS_DELETED, JobStorage

_CACHED_PRIORS = 16


class Reviews:
    """The reviews of a gateway's jobs. Every call blocks, and raises MassfedError."""

    def __init__(self, storage: JobStorage) -> None:
        self._storage = storage
        self._priors = LruCache[str, FilePrior](_CACHED_PRIORS)
        self._making, self._deciding = threading.Lock(), threading.Lock()

    def table(self, job: Job) -> FeatureTable | None:
        if job.table_name is None:
            return None
        with self._storage.opened(job) as (rows, _):
            if (data := rows.table()) is None:
                raise NotFoundError(RESULTS_DELETED)
        return FeatureTable(data, job.table_name)

    def make(
        self,
        job: Job,
        table: FeatureTable | None,
        row_notes: Mapping[int, str] | None = None,
        run: Callable[[], Iterable[Spectrum]] | None = None,
    ) -> FilePrior:
        """Gather a job's results into features, and save those. The arguments are `lay_out`'s."""
        features, prior = lay_out(paced(self._storage.all_results(job)), table, row_notes, run)
        with self._storage.opened(job) as (rows, load):
            review = Review(QueryFile(), Network(), features, prior, load)
            rows.save(list(map(review.with_name, paced(features))), prior)
        return prior

    @contextmanager
    def _opened(self, job: Job) -> Iterator[tuple[ReviewRows, Review]]:
        """A job's review without its features. One of an earlier release is made on first use."""
        with self._storage.opened(job) as (rows, load):
            if not (prior := self._priors.get(job.id) or rows.prior()):
                with self._making:
                    prior = rows.prior() or self.make(job, self.table(job))
            self._priors.put(job.id, prior)
            yield (
                rows,
                Review(QueryFile(job.file_name, job.file_format), Network(), [], prior, load),
            )

    @contextmanager
    def whole(self, job: Job, origin: str) -> Iterator[Review]:
        """A job's review with all that an export needs. `origin` is the gateway's URL."""
        with self._opened(job) as (rows, review):
            review.features, review.notes = rows.features(), list(job.notes)
            review.network = Network(origin, self._storage.database.network(job.id))
            review.notes += [
                f"Incomplete: node {node.name} did not answer in full for {node.spectra:,} spectra."
                for node in job.missing_nodes
            ]
            yield review

    def features_json(self, job: Job) -> bytes:
        with self._opened(job) as (rows, _):
            return rows.features_json()

    def feature(
        self, job: Job, number: int, position: int | None = None
    ) -> tuple[AnnotatedFeature, Result | None]:
        """A feature, with its best spectrum's result or that at another of its positions."""
        with self._opened(job) as (rows, review):
            feature = _found(rows, number)
            position = position if position in feature.spectra else None
            return feature, review.result(feature, position) if feature.spectra else None

    def decide(self, job: Job, number: int, change: DecisionChange) -> tuple[AnnotatedFeature, int]:
        """Change a feature's decision. Returns the feature, and the bytes that it grew by."""
        with self._opened(job) as (rows, review), self._deciding:
            feature = _found(rows, number)
            decision, feature.decision = feature.decision or Decision(), None
            if change.note is not UNSET:
                decision = replace(decision, note=" ".join(change.note.split()))
            if change.verdict is not UNSET:
                decision = replace(decision, verdict=change.verdict, accession=None)
            if change.verdict == "accepted":
                found = choices(review.result(feature)[1]) if feature.spectra else []
                offered = [match.hit.accession for match in found]
                decision = replace(
                    decision, accession=change.accession or next(iter(offered), None)
                )
                if decision.accession not in offered:
                    raise InputError("the feature has no such candidate", field="accession")
            if decision.verdict or decision.note:
                feature.decision = decision
            feature = review.with_name(feature)
            return feature, rows.update(feature)


def _found(rows: ReviewRows, number: int) -> AnnotatedFeature:
    if (feature := rows.feature(number)) is None:
        raise NotFoundError("the job has no such feature")
    return feature
