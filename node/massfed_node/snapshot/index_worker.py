"""The worker process that indexes a large store, beside a node that goes on answering."""

from pathlib import Path
from typing import NamedTuple

from massfed.system.worker_process import WorkerProcess, serve_requests
from massfed_node.snapshot.folder import compact_snapshot, update_snapshot


class IndexRequest(NamedTuple):
    """A store whose snapshot is to be made current and, with `compact`, to lose its delta."""

    store_path: Path
    compact: bool = False


def start_index_worker() -> WorkerProcess:
    """Start a process that takes an `IndexRequest`, and answers once it has carried it out."""
    return WorkerProcess(__name__, "builds the search index")


def _build(request: IndexRequest) -> None:
    if request.compact:
        compact_snapshot(request.store_path)
    else:
        update_snapshot(request.store_path)


if __name__ == "__main__":
    serve_requests(_build)
