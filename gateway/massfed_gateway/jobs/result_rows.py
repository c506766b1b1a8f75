"""The table of results. `spectrum` and `answer` are JSON compressed by zlib."""

import sqlite3
import zlib
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import msgspec

from massfed.api.identify import IdentifyAnswer
from massfed.api.jobs import Job
from massfed.api.spectrum_search import SpectrumAnswer
from massfed.reports.results import Result
from massfed.spectrum import Spectrum

Row = tuple[bytes, bytes]


def write_rows(connection: sqlite3.Connection, job: Job, results: Sequence[Result]) -> None:
    """Save the results that end at `job.searched`, over any that were saved in their place."""
    rows = [
        (job.id, position, _pack(_spectrum_fields(spectrum)), _pack(answer))
        for position, (spectrum, answer) in enumerate(results, job.searched - len(results))
    ]
    with connection:
        connection.execute(
            """CREATE TABLE IF NOT EXISTS results (job TEXT, position INTEGER,
               spectrum BLOB, answer BLOB, PRIMARY KEY (job, position))"""
        )
        connection.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", rows)


def read_rows(connection: sqlite3.Connection, job_id: str, positions: range) -> list[Row]:
    """Those rows at these positions that the file has, in order."""
    if not connection.execute("PRAGMA table_info(results)").fetchall():
        return []
    return connection.execute(
        """SELECT spectrum, answer FROM results WHERE job = ? AND position >= ? AND position < ?
           ORDER BY position""",
        [job_id, positions.start, positions.stop],
    ).fetchall()


def unpack(job: Job, row: Row) -> Result:
    spectrum, answer = map(zlib.decompress, row)
    query = Spectrum.from_peaks(**msgspec.json.decode(spectrum))
    if job.method == "identify":
        return query, msgspec.json.decode(answer, type=IdentifyAnswer)
    return query, msgspec.json.decode(answer, type=SpectrumAnswer)


def _spectrum_fields(spectrum: Spectrum) -> dict[str, Any]:
    names = [field.name for field in fields(spectrum) if field.name not in ("mz", "intensity")]
    return {name: getattr(spectrum, name) for name in [*names, "peaks"]}


def _pack(value: Any) -> bytes:
    return zlib.compress(msgspec.json.encode(value), 1)
