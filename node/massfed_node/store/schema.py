"""The store's tables, as migrations.

A released migration is never edited or renamed. To change the schema, add one and raise
`SCHEMA_VERSION`, which is their number. A new `DERIVATION` needs a migration too, even an empty
one: release 0.1.0 heeds only that number, and would derive the columns again in its own way.
"""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from sqlite_utils import Database, Migrations

from massfed.errors import MassfedError
from massfed.version import __version__
from massfed_node.store.columns import DERIVATION
from massfed_node.store.files import LOCK_WAIT_SECONDS

APPLICATION_ID = 0x4D464544  # "MFED"
SCHEMA_VERSION = 4

migrations = Migrations("massfed_store")


class NewerStoreError(MassfedError):
    """A later release has written this store, so this one must leave it alone."""


@migrations()
def m001_libraries_and_records(db: Database) -> None:
    db.table("meta").create({"key": str, "value": str}, pk="key")
    db.table("libraries").create(
        {"name": str, "private": bool, "version": str, "records": int, "deprecated": int},
        pk="name",
        not_null={"private", "version", "records", "deprecated"},
    )
    db.table("records").create(
        {
            "id": int,
            "accession": str,
            "collection": str,
            "library": str,
            "sha256": bytes,
            "short_accession": str,
            "deprecated": bool,
            "merged_into": str,
            "title": str,
            "name": str,
            "formula": str,
            "inchikey": str,
            "license": str,
            "authors": str,
            "smiles": str,
            "exact_mass": float,
            "instrument_type": str,
            "ms_type": str,
            "ion_mode": str,
            "precursor_mz": float,
            "adduct": str,
            "collision_energy": str,
            "splash": str,
            "inchi": str,
            "names": str,
            "links": str,
            "compound_class": str,
            "mz": bytes,
            "intensity": bytes,
        },
        pk="id",
        not_null={"accession", "collection", "library", "sha256"},
        foreign_keys=[("library", "libraries", "name")],
    )
    records = db.table("records")
    records.create_index(["collection", "accession"], unique=True)
    records.create_index(["library", "collection", "accession", "deprecated", "sha256"])
    records.create_index(["short_accession"])
    records.create_index(["merged_into"])
    # Apart from the columns, so that scanning those does not read every text.
    db.table("texts").create({"id": int, "text": bytes}, pk="id", not_null={"text"})
    db.table("history").create(
        {"id": int, "accession": str, "library": str, "private": bool, "ended": str}
        | {"action": str, "text": bytes},
        pk="id",
    )
    db.table("history").create_index(["accession"])
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")


@migrations()
def m002_origins_and_change_times(db: Database) -> None:
    # Release 0.1.0 checks the version only on opening. All its writes, and a running node's every
    # look at a change, read `private` first. Without that column they fail, and so neither damage
    # this store nor answer from an outdated index.
    db.execute("ALTER TABLE libraries RENAME COLUMN private TO is_private")
    for column in (
        "changed_ms INTEGER NOT NULL DEFAULT 0",
        "origin_id TEXT",
        "origin_address TEXT",
        "withheld INTEGER NOT NULL DEFAULT 0",
    ):
        db.execute(f"ALTER TABLE libraries ADD COLUMN {column}")
    mirrored = "FROM meta WHERE key LIKE 'mirror:%'"
    db.execute(
        f"UPDATE libraries SET origin_id = 'unknown' WHERE name IN (SELECT value {mirrored})"
    )
    db.execute(f"DELETE {mirrored}")
    db.execute("INSERT INTO meta VALUES ('id', lower(hex(randomblob(8))))")
    # One row in a page of its own, where `log.py` finds it without SQLite.
    db.execute("CREATE TABLE stamp (link TEXT NOT NULL)")
    db.execute("INSERT INTO stamp VALUES (printf('stamp %016d ', 0) || lower(hex(randomblob(8))))")


@migrations()
def m003_files_of_entries(db: Database) -> None:
    # The names of the library files that gave each entry. A row outlives its record, so that a
    # restored entry is still that file's.
    db.execute(
        """CREATE TABLE entry_files (
               library TEXT, file TEXT, accession TEXT, PRIMARY KEY (accession, library, file)
           ) WITHOUT ROWID"""
    )
    db.execute("CREATE INDEX entry_files_by_file ON entry_files (library, file)")


@migrations()
def m004_retention_and_source_ids(db: Database) -> None:
    # Derivation 2 fills them.
    for column in (
        "source_id TEXT COLLATE NOCASE",
        "retention_time FLOAT",
        "retention_index FLOAT",
        '"column" TEXT',
        "ccs FLOAT",
        "derivative TEXT",
        "instrument TEXT",
    ):
        db.execute(f"ALTER TABLE records ADD COLUMN {column}")
    db.execute("CREATE INDEX records_by_source_id ON records (source_id) WHERE source_id NOT NULL")


def is_store_file(path: Path) -> bool:
    """Whether a file is a store, and not another program's SQLite database.

    SQLite is asked, since closing the file in any other way would drop this process's locks on it.
    """
    with suppress(sqlite3.Error, OSError):
        uri = f"{path.resolve().as_uri()}?immutable=1"
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
    return False


def meta_value(connection: sqlite3.Connection, key: str) -> str:
    """A value of the `meta` table. Empty if it or the table is missing."""
    try:
        row = connection.execute("SELECT value FROM meta WHERE key = ?", [key]).fetchone()
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_ERROR":
            raise
        return ""
    return str(row[0]) if row else ""


def check_not_newer(connection: sqlite3.Connection, name: Path) -> tuple[int, str]:
    """A store's schema version and derivation. Raises NewerStoreError if either is too new."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    derivation = meta_value(connection, "derivation")
    is_known = not derivation or (derivation.isdecimal() and int(derivation) <= int(DERIVATION))
    if version > SCHEMA_VERSION or not is_known:
        release = meta_value(connection, "release") or "unnamed"
        raise NewerStoreError(
            f"{name} was written by a newer release of massfed ({release}, store version "
            f"{version}, derivation {derivation}), and this is {__version__}, which reads stores "
            f"up to version {SCHEMA_VERSION}, derivation {DERIVATION}; upgrade massfed"
        )
    return version, derivation


def is_current(connection: sqlite3.Connection, name: Path) -> bool:
    """Whether a store needs no migration or deriving. Refuses a newer store, and other files."""
    application, has_tables = connection.execute(
        """SELECT application_id, EXISTS (SELECT 1 FROM sqlite_master WHERE tbl_name != ?)
           FROM pragma_application_id""",
        [migrations.migrations_table],
    ).fetchone()
    if application != APPLICATION_ID and has_tables:
        raise MassfedError(f"{name} is an SQLite database, but not a massfed store")
    return check_not_newer(connection, name) == (SCHEMA_VERSION, DERIVATION)


def enable_log(db: Database) -> None:
    """Put a new store into WAL mode, which cannot be done within a transaction."""
    # Rows of 1 to 3 KB would leave much of a default page empty.
    db.execute("PRAGMA page_size = 16384")
    give_up = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            return db.enable_wal()
        except sqlite3.OperationalError as error:
            # SQLite does not wait here for another process that is doing the same.
            if error.sqlite_errorname != "SQLITE_BUSY" or time.monotonic() > give_up:
                raise
            time.sleep(0.01)


def migrate(db: Database) -> None:
    """Apply the missing migrations. The caller holds the write lock, so only one process does."""
    migrations.apply(db)
    db.table("meta").upsert({"key": "release", "value": __version__}, pk="key")
    db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")
