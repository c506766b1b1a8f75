"""The SQLite file of jobs and their results. Every call blocks, and opens its own connection."""

import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import msgspec
from sqlite_utils import Database, Migrations

from massfed.api.identify import IdentifyAnswer
from massfed.api.jobs import Job
from massfed.api.nodes import NodesAnswer
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.errors import MassfedError
from massfed.reports.results import AnyAnswer, Result
from massfed.spectrum import Spectrum

SCHEMA_VERSION = 1
"""The number of migrations. A released migration is never edited or renamed."""

migrations = Migrations("massfed_jobs")

_UNFINISHED = "status IN ('queued', 'running')"


@migrations()
def m001_jobs_and_results(db: Database) -> None:
    db.table("jobs").create(
        {"id": str, "status": str, "expires": str, "state": bytes, "network": bytes}, pk="id"
    )
    db.table("results").create(
        {"job": str, "position": int, "spectrum": bytes, "answer": bytes}, pk=("job", "position")
    )


class JobDatabase:
    """Stores jobs and their results.

    The columns `state` and `network` are JSON. `spectrum` and `answer` are JSON compressed by zlib.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._connected() as db:
            if db.execute("PRAGMA user_version").fetchone()[0] > SCHEMA_VERSION:
                raise MassfedError(f"{path} was written by a newer release of massfed; upgrade")
            db.enable_wal()
            migrations.apply(db)
            db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")

    @contextmanager
    def _connected(self) -> Iterator[Database]:
        try:
            with closing(sqlite3.connect(self.path, timeout=30)) as connection:
                yield Database(connection, execute_plugins=False)
        except sqlite3.Error as error:
            raise MassfedError(f"the job database {self.path.name} failed: {error}") from None

    def used_bytes(self) -> int:
        with self._connected() as db:
            total, free, size = (
                db.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("page_count", "freelist_count", "page_size")
            )
        return int((total - free) * size)

    def add(self, job: Job) -> None:
        with self._connected() as db:
            db.table("jobs").insert({"id": job.id, **_columns(job)})

    def get(self, job_id: str) -> Job | None:
        with self._connected() as db:
            row = db.execute("SELECT state FROM jobs WHERE id = ?", [job_id]).fetchone()
        return msgspec.json.decode(row[0], type=Job) if row else None

    def network(self, job_id: str) -> NodesAnswer | None:
        """The libraries and their versions as the job's search found them."""
        with self._connected() as db:
            row = db.execute("SELECT network FROM jobs WHERE id = ?", [job_id]).fetchone()
        return msgspec.json.decode(row[0], type=NodesAnswer) if row and row[0] else None

    def unfinished(self) -> list[str]:
        """The ids of the queued and running jobs, oldest first."""
        with self._connected() as db:
            rows = db.execute(f"SELECT id FROM jobs WHERE {_UNFINISHED} ORDER BY rowid")
            return [job_id for (job_id,) in rows]

    def update(
        self, job: Job, results: Sequence[Result] = (), network: NodesAnswer | None = None
    ) -> bool:
        """Save a job's state with its latest results, all or nothing.

        Returns False, and saves nothing, if the job has ended meanwhile.
        """
        first = job.searched - len(results)
        rows = [
            (job.id, position, _pack(_spectrum_fields(spectrum)), _pack(answer))
            for position, (spectrum, answer) in enumerate(results, first)
        ]
        with self._connected() as db, db.atomic():
            changed = db.execute(
                f"""UPDATE jobs SET status = :status, expires = :expires, state = :state,
                    network = coalesce(:network, network) WHERE id = :id AND {_UNFINISHED}""",
                _columns(job) | {"id": job.id, "network": network and msgspec.json.encode(network)},
            ).rowcount
            if changed:
                db.conn.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", rows)
        return bool(changed)

    def results(self, job: Job, offset: int = 0, limit: int = -1) -> Iterator[Result]:
        """A job's saved results, in the file's order. A `limit` of -1 gives them all."""
        kind: type[AnyAnswer] = IdentifyAnswer if job.method == "identify" else SpectrumAnswer
        with self._connected() as db:
            for spectrum, answer in db.execute(
                """SELECT spectrum, answer FROM results WHERE job = ? AND position >= ?
                   ORDER BY position LIMIT ?""",
                [job.id, offset, limit],
            ):
                yield (
                    Spectrum.from_peaks(**msgspec.json.decode(zlib.decompress(spectrum))),
                    msgspec.json.decode(zlib.decompress(answer), type=kind),
                )

    def remove_expired(self, now: str) -> None:
        with self._connected() as db, db.atomic():
            expired = "SELECT id FROM jobs WHERE expires <= ?"
            db.execute(f"DELETE FROM results WHERE job IN ({expired})", [now])
            db.execute("DELETE FROM jobs WHERE expires <= ?", [now])


def _columns(job: Job) -> dict[str, Any]:
    return {"status": job.status, "expires": job.expires, "state": msgspec.json.encode(job)}


def _spectrum_fields(spectrum: Spectrum) -> dict[str, Any]:
    names = [field.name for field in fields(spectrum) if field.name not in ("mz", "intensity")]
    return {name: getattr(spectrum, name) for name in [*names, "peaks"]}


def _pack(value: Any) -> bytes:
    return zlib.compress(msgspec.json.encode(value), 1)
