"""The SQLite file of the jobs' states. Every call blocks, and opens its own connection."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from sqlite_utils import Database, Migrations

from massfed.api.jobs import Job
from massfed.api.nodes import NodesAnswer
from massfed.errors import MassfedError
from massfed_gateway.jobs.disk import DiskFullError, connect
from massfed_gateway.jobs.result_rows import Row, read_rows

SCHEMA_VERSION = 2
"""The number of migrations. A released migration is never edited or renamed."""

migrations = Migrations("massfed_jobs")

_UNFINISHED = "status IN ('queued', 'running')"
_QUICK_VACUUM_BYTES = 64 * 2**20


@migrations()
def m001_jobs_and_results(db: Database) -> None:
    db.table("jobs").create(
        {"id": str, "status": str, "expires": str, "state": bytes, "network": bytes}, pk="id"
    )
    db.table("results").create(
        {"job": str, "position": int, "spectrum": bytes, "answer": bytes}, pk=("job", "position")
    )


@migrations()
def m002_clients_and_result_files(db: Database) -> None:
    """New results go to a file for each job. Earlier ones stay, as moving them would need room."""
    db.execute("ALTER TABLE jobs ADD COLUMN client TEXT NOT NULL DEFAULT ''")


class Listed(NamedTuple):
    """What the queue needs to know of a stored job."""

    id: str
    client: str
    expires: str
    finished: bool


class JobDatabase:
    """Stores each job's state and network as JSON, and the results from version 1 of the format.

    It can be read on a full disk. So it uses no write-ahead log, which needs room even for that,
    and a migration that finds no room is left to the next write.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.Lock()
        self._is_migrated = False
        with suppress(DiskFullError), self._writing():
            pass

    @contextmanager
    def _connected(self) -> Iterator[Database]:
        with self._lock, connect(self.path) as connection:
            if not self._is_migrated:
                # Version 1 has a write-ahead log, whose index this keeps off the disk.
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            yield Database(connection, execute_plugins=False)

    @contextmanager
    def _writing(self) -> Iterator[Database]:
        with self._connected() as db:
            if not self._is_migrated:
                if db.execute("PRAGMA user_version").fetchone()[0] > SCHEMA_VERSION:
                    cause = "was written by a newer release of massfed; upgrade"
                    raise MassfedError(f"{self.path} {cause}")
                db.execute("PRAGMA journal_mode = DELETE").fetchall()
                migrations.apply(db)
                db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
                self._is_migrated = True
            yield db

    def _select(self, sql: str, *values: str) -> list[Any]:
        if not self.path.exists():
            return []
        with self._connected() as db:
            return db.execute(sql, values).fetchall() if db.table("jobs").exists() else []

    def add(self, job: Job, client: str) -> None:
        with self._writing() as db:
            db.table("jobs").insert({"id": job.id, "client": client, **_columns(job)})

    def get(self, job_id: str) -> Job | None:
        rows = self._select("SELECT state FROM jobs WHERE id = ?", job_id)
        return msgspec.json.decode(rows[0][0], type=Job) if rows else None

    def network(self, job_id: str) -> NodesAnswer | None:
        """The libraries and their versions as the job's search found them."""
        rows = self._select("SELECT network FROM jobs WHERE id = ? AND network NOT NULL", job_id)
        return msgspec.json.decode(rows[0][0], type=NodesAnswer) if rows else None

    def listed(self) -> list[Listed]:
        """Every job, oldest first."""
        has_clients = self._select("SELECT 1 FROM pragma_table_info('jobs') WHERE name = 'client'")
        client = "client" if has_clients else "''"
        sql = f"SELECT id, {client}, expires, NOT {_UNFINISHED} FROM jobs ORDER BY rowid"
        return [Listed(*row) for row in self._select(sql)]

    def update(self, job: Job, network: NodesAnswer | None = None) -> bool:
        """Save a job's state. Returns False, and saves nothing, if the job has ended meanwhile."""
        with self._writing() as db, db.atomic():
            changed = db.execute(
                f"""UPDATE jobs SET status = :status, expires = :expires, state = :state,
                    network = coalesce(:network, network) WHERE id = :id AND {_UNFINISHED}""",
                _columns(job) | {"id": job.id, "network": network and msgspec.json.encode(network)},
            ).rowcount
        return bool(changed)

    def result_rows(self, job_id: str, positions: range) -> list[Row]:
        with self._connected() as db:
            return read_rows(db.conn, job_id, positions)

    def result_bytes(self) -> dict[str, int]:
        """The size of the results that this file holds, by job."""
        sql = "SELECT job, sum(length(spectrum) + length(answer)) FROM results GROUP BY job"
        return dict(self._select(sql))

    def remove(self, job_id: str, keep_state: bool = False) -> None:
        with self._writing() as db:
            # Overwriting what is deleted would need a journal as large as the results.
            db.execute("PRAGMA secure_delete = FAST").fetchall()
            with db.atomic():
                db.execute("DELETE FROM results WHERE job = ?", [job_id])
                if not keep_state:
                    db.execute("DELETE FROM jobs WHERE id = ?", [job_id])

    def shrink(self) -> None:
        """Give free pages back to the disk, unless that means copying far more than it frees."""
        with suppress(DiskFullError), self._writing() as db:
            total, free, size = (
                db.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "freelist_count", "page_size")
            )
            if free * 2 > total or (free > 8 and total * size < _QUICK_VACUUM_BYTES):
                db.vacuum()


def _columns(job: Job) -> dict[str, Any]:
    return {"status": job.status, "expires": job.expires, "state": msgspec.json.encode(job)}
