"""The worker process that indexes a large store for the administration pages."""

from pathlib import Path

from massfed.system.worker_process import WorkerProcess, serve_requests
from massfed_node.snapshot.folder import update_snapshot


def start_index_worker() -> WorkerProcess:
    """A process that takes a store's path, and answers when its snapshot is current."""
    return WorkerProcess(__name__, "builds the search index")


def _build(store_path: Path) -> None:
    update_snapshot(store_path)


if __name__ == "__main__":
    serve_requests(_build)
