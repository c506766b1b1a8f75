"""The store's tables, as migrations.

A released migration is never edited or renamed. To change the schema, add one and raise
`SCHEMA_VERSION`, which is their number.
"""

import sqlite3

from sqlite_utils import Database, Migrations

from massfed.errors import MassfedError
from massfed.version import __version__

APPLICATION_ID = 0x4D464544  # "MFED"
SCHEMA_VERSION = 2

migrations = Migrations("massfed_store")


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


def migrate(db: Database, name: str) -> None:
    """Bring a new or older store up to date. Refuses another program's file, or a newer store."""
    application = db.execute("PRAGMA application_id").fetchone()[0]
    version = db.execute("PRAGMA user_version").fetchone()[0]
    if application != APPLICATION_ID and set(db.table_names()) - {migrations.migrations_table}:
        raise MassfedError(f"{name} is an SQLite database, but not a massfed store")
    if version > SCHEMA_VERSION or len(migrations.applied(db)) > SCHEMA_VERSION:
        raise MassfedError(
            f"{name} was written by a newer release of massfed ({_writer(db)}), and this is "
            f"{__version__}, which reads stores up to version {SCHEMA_VERSION}; upgrade massfed"
        )
    if version < SCHEMA_VERSION:
        # Rows of 1 to 3 KB would leave much of a default page empty.
        db.execute("PRAGMA page_size = 16384")
        db.enable_wal()
        migrations.apply(db)
        with db.atomic():
            db.table("meta").upsert({"key": "release", "value": __version__}, pk="key")
            db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")


def _writer(db: Database) -> str:
    """The release and schema version that wrote a store, as words for a message."""
    version = db.execute("PRAGMA user_version").fetchone()[0]
    try:
        release = db.execute("SELECT value FROM meta WHERE key = 'release'").fetchone()
    except sqlite3.Error:
        release = None
    return f"{release[0]}, store version {version}" if release else f"store version {version}"
