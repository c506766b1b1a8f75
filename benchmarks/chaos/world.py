"""The records and queries of a fault run, and the judge of its answers."""

import random
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from massfed.api.filters import MAX_LIMIT
from massfed.api.parsing import parse_fields
from massfed.api.spectrum_search import SpectrumQuery
from massfed.records.sources import RecordFile
from massfed_cli.store_searcher import StoreSearcher
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.importing import import_files
from massfed_node.store.store import Store
from tests.support.builders import random_peaks, record_text

FIRST_RECORDS = 36
RECORDS_PER_IMPORT = 6
IMPORTS_PER_LIBRARY = 4
_QUERIES = 200
_LIMIT = 10


@dataclass
class LibraryHistory:
    """Times are on the clock of `time.monotonic`."""

    name: str
    editions: list[list[str]]
    """The first records, then those of each import."""
    imports: list[list[float]] = field(default_factory=list)
    """When each began and ended."""
    outages: list[list[float]] = field(default_factory=list)

    def possible_editions(self, asked: float, answered: float) -> range:
        surely = sum(ended < asked for _, ended in self.imports)
        return range(surely, sum(began < answered for began, _ in self.imports) + 1)

    def was_down(self, asked: float, answered: float) -> bool:
        return any(began < asked and answered < ended for began, ended in self.outages)


def fill(store: Path, records: list[str]) -> Path:
    with Store(store, create=True) as opened:
        import_files(opened, [RecordFile("made up", None, text.encode()) for text in records])
    update_snapshot(store)
    return store


class World:
    """Holds each query's whole ranking by one store with every record that will ever exist.

    A score depends on two spectra alone, so the one-store answer over any part of the records
    is the top of that ranking with the rest struck out.
    """

    def __init__(self, folder: Path, nodes: int, rng: random.Random) -> None:
        sizes = [FIRST_RECORDS, *[RECORDS_PER_IMPORT] * IMPORTS_PER_LIBRARY]
        if nodes * sum(sizes) > MAX_LIMIT:
            raise ValueError("one search could not rank all the records")
        self.libraries = {
            name: LibraryHistory(name, [_records(name, n, k, rng) for n, k in enumerate(sizes)])
            for name in (f"Lab{number:02d}" for number in range(nodes))
        }
        self.queries = [_query(list(self.libraries), rng) for _ in range(_QUERIES)]
        texts = [t for each in self.libraries.values() for part in each.editions for t in part]
        with closing(StoreSearcher(fill(folder / "one.db", texts))) as one_store:
            self._rankings = [_ranking(one_store, query) for query in self.queries]

    def fault_in(self, query: int, answer: dict[str, Any], asked: float, answered: float) -> str:
        """What is wrong with an answer, or nothing."""
        statuses = {node["name"]: node["status"] for node in answer["nodes"]}
        if list(statuses) != list(self.libraries):
            return "a node is not listed"
        # The records of a skipped node count too: none of them may belong in the answer.
        covered = [name for name, status in statuses.items() if status in ("ok", "skipped")]
        if answer["complete"] != (len(covered) == len(statuses)):
            return "wrongly complete" if answer["complete"] else "wrongly incomplete"
        for name, status in statuses.items():
            if status == "ok" and self.libraries[name].was_down(asked, answered):
                return "a node that was down is called ok"
        hits = [(hit["accession"], hit["score"], hit["matched_peaks"]) for hit in answer["hits"]]
        for editions in self._states(covered, asked, answered):
            ranked = self._rankings[query]
            kept = [hit for hit, name, edition in ranked if edition <= editions.get(name, -1)]
            if hits == kept[:_LIMIT]:
                return ""
        return "differs from the one-store answer"

    def _states(self, names: list[str], asked: float, answered: float) -> Iterator[dict[str, int]]:
        """An import under way may show or not, but only as a whole."""
        choices = [self.libraries[name].possible_editions(asked, answered) for name in names]
        return (dict(zip(names, state, strict=True)) for state in product(*choices))


def _records(library: str, edition: int, count: int, rng: random.Random) -> list[str]:
    return [
        record_text(
            f"MSBNK-{library}-E{edition}_{number}",
            random_peaks(rng),
            ion_mode=rng.choice(["POSITIVE", "NEGATIVE"]),
            # Only imports bring this licence, so a filter for it catches a stale `skipped`.
            license="CC0" if edition else "CC BY",
        )
        for number in range(count)
    ]


def _query(libraries: list[str], rng: random.Random) -> dict[str, Any]:
    some = rng.sample(libraries, 2)
    filters = [*[{}] * 7, {"ion_mode": "negative"}, {"licenses": ["CC0"]}, {"libraries": some}]
    return {
        "peaks": random_peaks(rng),
        "score": rng.choice(["massbank", "cosine", "entropy"]),
        "filters": rng.choice(filters),
        "limit": _LIMIT,
    }


def _ranking(one_store: StoreSearcher, query: dict[str, Any]) -> list[tuple[Any, str, int]]:
    whole = parse_fields(SpectrumQuery, query | {"limit": MAX_LIMIT})
    [(_, answer)] = one_store.search_batch([whole.spectrum()], whole)
    return [
        ((hit.accession, hit.score, hit.matched_peaks), hit.library, _edition(hit.accession))
        for hit in answer.hits
    ]


def _edition(accession: str) -> int:
    return int(accession.rpartition("-E")[2].partition("_")[0])
