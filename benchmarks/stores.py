"""The stores that the benchmarks serve. One is imported; the others copy its rows."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from benchmarks.corpus import ARCHIVE, CACHE
from benchmarks.servers import MASSFED, Run, run_to_end
from massfed_cli.local_network.stores import spread
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.store import Store

FOLDER = CACHE / "stores"
WHOLE = FOLDER / "whole.db"

_MS2 = "ms_type = 'MS2' AND precursor_mz IS NOT NULL"


def import_archive() -> Run:
    """Import the archive afresh. The stores that were made from the last import go."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    return run_to_end(*MASSFED, "node", "import", WHOLE, ARCHIVE)


def split(count: int, ms2_only: bool) -> list[Path]:
    """The archive's libraries, spread over stores as `massfed up` spreads them."""
    if not WHOLE.exists():
        import_archive()
    condition = f"NOT deprecated AND {_MS2 if ms2_only else 'true'}"
    with Store(WHOLE) as whole:
        counting = f"""SELECT library, count(*) FROM records
                       WHERE collection = 'measured' AND {condition} GROUP BY library"""
        nodes = spread(dict(whole.db.execute(counting).fetchall()), count, {})
    paths = [FOLDER / f"{'ms2' if ms2_only else 'all'}-{n + 1}-of-{count}.db" for n in range(count)]
    for number, path in enumerate(paths):
        if not path.exists():
            _copy(path, [name for name, node in nodes.items() if node == number], condition)
        update_snapshot(path)
    return paths


def _copy(path: Path, libraries: Sequence[str], condition: str) -> None:
    chosen = f"IN ({', '.join('?' * len(libraries))})"
    with Store(path, create=True) as store:
        store.db.attach("whole", WHOLE)
        with store.db.atomic():
            for statement in (
                f"INSERT INTO libraries SELECT * FROM whole.libraries WHERE name {chosen}",
                f"""INSERT INTO records SELECT * FROM whole.records
                    WHERE library {chosen} AND {condition}""",
            ):
                store.db.execute(statement, libraries)
            store.db.execute(
                "INSERT INTO texts SELECT t.* FROM whole.texts t JOIN records USING (id)"
            )
