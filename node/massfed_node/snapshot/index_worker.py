"""The worker process that indexes a large store, beside a node that goes on answering."""

from pathlib import Path

from massfed.system.worker_process import WorkerProcess, serve_requests
from massfed_node.snapshot.folder import join_delta, update_snapshot


def start_index_worker() -> WorkerProcess:
    """A process that takes a store's path, and answers when its snapshot is current.

    Given the path in a tuple, it joins the snapshot's delta to its base.
    """
    return WorkerProcess(__name__, "builds the search index")


def _build(request: Path | tuple[Path]) -> None:
    if isinstance(request, tuple):
        join_delta(*request)
    else:
        update_snapshot(request)


if __name__ == "__main__":
    serve_requests(_build)
