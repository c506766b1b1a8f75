"""The tables of a job's review, in its file of results: features, prior and feature table."""

import sqlite3
import zlib
from collections.abc import Iterable

import msgspec

from massfed.api.review import AnnotatedFeature
from massfed.identification.file_prior import FilePrior

_TABLES = """
    CREATE TABLE IF NOT EXISTS features (number INTEGER PRIMARY KEY, feature BLOB);
    CREATE TABLE IF NOT EXISTS review (name TEXT PRIMARY KEY, value BLOB);
"""
_DECODER = msgspec.json.Decoder(AnnotatedFeature)


class ReviewRows:
    """Reads and writes one job's review over one connection.

    A job has a review once it has a prior.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def _value(self, name: str) -> bytes | None:
        if not self._db.execute("PRAGMA table_info(review)").fetchall():
            return None
        row = self._db.execute("SELECT value FROM review WHERE name = ?", [name]).fetchone()
        return row and zlib.decompress(row[0])

    def _put(self, name: str, value: bytes) -> None:
        self._db.execute("REPLACE INTO review VALUES (?, ?)", [name, zlib.compress(value, 1)])

    def table(self) -> bytes | None:
        """The feature table, as it was uploaded."""
        return self._value("table")

    def save_table(self, data: bytes) -> None:
        self._db.executescript(_TABLES)
        with self._db:
            self._put("table", data)

    def prior(self) -> FilePrior | None:
        basis = self._value("prior")
        return FilePrior(*msgspec.json.decode(basis)) if basis else None

    def save(self, features: Iterable[AnnotatedFeature], prior: FilePrior) -> None:
        """Write a new review, all at once."""
        self._db.executescript(_TABLES)
        rows = [(each.number, msgspec.json.encode(each)) for each in features]
        with self._db:
            self._db.execute("DELETE FROM features")
            self._db.executemany("INSERT INTO features VALUES (?, ?)", rows)
            self._put("prior", msgspec.json.encode(prior.basis))

    def features_json(self) -> bytes:
        rows = self._db.execute("SELECT feature FROM features ORDER BY number")
        return b"[" + b",\n".join(feature for (feature,) in rows) + b"]\n"

    def features(self) -> list[AnnotatedFeature]:
        return msgspec.json.decode(self.features_json(), type=list[AnnotatedFeature])

    def feature(self, number: int) -> AnnotatedFeature | None:
        row = self._db.execute("SELECT feature FROM features WHERE number = ?", [number]).fetchone()
        return row and _DECODER.decode(row[0])

    def update(self, feature: AnnotatedFeature) -> int:
        """Replace a feature, and return by how many bytes it has grown."""
        data, where = msgspec.json.encode(feature), "WHERE number = ?"
        with self._db:
            sizes = self._db.execute(
                f"SELECT length(feature) FROM features {where}", [feature.number]
            )
            before: int = sizes.fetchone()[0]
            self._db.execute(f"UPDATE features SET feature = ? {where}", [data, feature.number])
        return len(data) - before
