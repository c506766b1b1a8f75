"""The records and queries of a fault run, and the judge of its answers."""

import math
import random
import time
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from typing import Any

from massfed.api.filters import MAX_LIMIT
from massfed.api.parsing import parse_fields
from massfed.api.spectrum_search import SpectrumQuery
from massfed.records.sources import RecordFile
from massfed_cli.in_process_searcher import InProcessSearcher
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.importing import import_files
from massfed_node.store.store import Store
from tests.support.builders import random_peaks, record_text

FIRST_RECORDS = 36
RECORDS_PER_IMPORT = 6
IMPORTS_PER_LIBRARY = 4
_QUERIES = 200
_LIMIT = 10


Editions = frozenset[int]
"""Which of a library's editions a store holds."""


class Timeline:
    """What a store has held over time, on the clock of `time.monotonic`."""

    def __init__(self, first: Editions) -> None:
        self._changes = [(-math.inf, -math.inf, first)]

    @property
    def now(self) -> Editions:
        return self._changes[-1][2]

    def begin(self, editions: Editions, at: float | None = None) -> None:
        self._changes.append((at or time.monotonic(), math.inf, editions))

    def end(self, editions: Editions | None = None, at: float | None = None) -> None:
        """`editions` is what the change came to, if not what was meant."""
        began, _, meant = self._changes[-1]
        self._changes[-1] = began, at or time.monotonic(), meant if editions is None else editions

    def during(self, asked: float, answered: float, earlier: int = 0) -> set[Editions]:
        """What it may have held in that time, and in the `earlier` states before.

        A change under way may show or not, but only as a whole.
        """
        changes = list(self._changes)
        surely = sum(ended < asked for _, ended, _ in changes) - 1
        return {each for began, _, each in changes[max(surely - earlier, 0) :] if began < answered}


@dataclass
class LibraryHistory:
    """One library through a fault run. Times are on the clock of `time.monotonic`."""

    name: str
    editions: list[list[str]]
    """The first records, then those of each import."""
    origin: Timeline = field(default_factory=lambda: Timeline(frozenset([0])))
    """What its origin holds in public."""
    mirror: Timeline | None = None
    outages: list[list[float]] = field(default_factory=list)
    """When no server of it was up."""
    mishaps: list[list[float]] | None = None
    """When it may be answered in part. None: an incomplete answer is never held against it."""

    def is_excused(self, asked: float, answered: float) -> bool:
        spans = self.mishaps
        return spans is None or any(began < answered and asked < ended for began, ended in spans)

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
        with closing(InProcessSearcher({"one": fill(folder / "one.db", texts)})) as one_store:
            self._rankings = [_ranking(one_store, query) for query in self.queries]

    def fault_in(self, query: int, answer: dict[str, Any], asked: float, answered: float) -> str:
        """What is wrong with an answer, or nothing."""
        nodes = {node["name"]: node for node in answer["nodes"]}
        if sorted(node["name"] for node in answer["nodes"]) != list(self.libraries):
            return "a node is not listed"
        # The records of a skipped node count too: none of them may belong in the answer.
        whole = [name for name, node in nodes.items() if node["status"] in ("ok", "skipped")]
        if answer["complete"] != (len(whole) == len(nodes)):
            return "wrongly complete" if answer["complete"] else "wrongly incomplete"
        states: dict[str, set[Editions]] = {}
        for name, history in self.libraries.items():
            if nodes[name]["status"] == "ok" and history.was_down(asked, answered):
                return "a node that was down is called ok"
            if name in whole:
                states[name] = history.origin.during(asked, answered)
            elif not history.is_excused(asked, answered):
                return "a sound node is called missing"
            elif "outdated" in nodes[name]:
                states[name] = history.origin.during(asked, answered, earlier=1)
                states[name] |= history.mirror.during(asked, answered) if history.mirror else set()
        hits = [(hit["accession"], hit["score"], hit["matched_peaks"]) for hit in answer["hits"]]
        for state in product(*states.values()):
            held = dict(zip(states, state, strict=True))
            ranked = self._rankings[query]
            kept = (hit for hit, name, edition in ranked if edition in held.get(name, ()))
            if hits == list(islice(kept, _LIMIT)):
                return ""
        return "differs from the one-store answer"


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


def _ranking(one_store: InProcessSearcher, query: dict[str, Any]) -> list[tuple[Any, str, int]]:
    whole = parse_fields(SpectrumQuery, query | {"limit": MAX_LIMIT})
    [(_, answer)] = one_store.search_batch([whole.spectrum()], whole)
    return [
        ((hit.accession, hit.score, hit.matched_peaks), hit.library, _edition(hit.accession))
        for hit in answer.hits
    ]


def _edition(accession: str) -> int:
    return int(accession.rpartition("-E")[2].partition("_")[0])
