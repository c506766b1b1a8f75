"""Checks across records, kept in a temporary SQLite file so that memory stays bounded."""

import sqlite3
from collections.abc import Iterator

from massfed.chemistry.formula import formula_or_none
from massfed.chemistry.inchikey import first_block
from massfed.text import shorten
from massfed.validation.codes import finding
from massfed.validation.findings import Finding
from massfed.validation.inspection import Inspection

MIN_DISTINCTIVE_PEAKS = 3
"""Two compounds can give the same one or two peaks by chance."""

_SCHEMA = """
CREATE TABLE accessions (accession TEXT PRIMARY KEY, place TEXT) WITHOUT ROWID;
CREATE TABLE spectra (splash, skeleton, formula, accession, name, file, line);
CREATE INDEX by_splash ON spectra (splash);
"""
# Compounds differ by the first block of their InChIKeys or, where one has none, by formula.
_SHARED = """
SELECT this.accession, this.name, this.file, this.line, other.accession, other.name
FROM spectra AS this JOIN spectra AS other ON other.rowid = (
    SELECT rowid FROM spectra WHERE splash = this.splash
    AND coalesce(skeleton <> this.skeleton, formula <> this.formula) LIMIT 1
)
WHERE this.splash IN (
    SELECT splash FROM spectra GROUP BY splash
    HAVING count(DISTINCT skeleton) > 1 OR count(DISTINCT formula) > 1
)
ORDER BY this.rowid
"""


class Collection:
    """The records validated so far, kept to find duplicate accessions and shared spectra."""

    def __init__(self) -> None:
        # The empty name gives a private file that SQLite deletes on closing.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    def add(self, inspection: Inspection) -> None:
        """Remember a record, and add a finding to its inspection if its accession is taken."""
        record, field = inspection.record, inspection.field("ACCESSION")
        if field is None:
            return
        accession, file = shorten(field.value, 128), shorten(inspection.file or "", 4096)
        query = "SELECT place FROM accessions WHERE accession = ?"
        if taken := self._db.execute(query, (accession,)).fetchone():
            message = f"{accession} is also the accession of {taken[0]}"
            inspection.report("duplicate-accession", field.line, message)
        else:
            location = f"{file}:{field.line}"
            self._db.execute("INSERT INTO accessions VALUES (?, ?)", (accession, location))
        if record.deprecated is None and len(record.mz) >= MIN_DISTINCTIVE_PEAKS:
            formula = formula_or_none(record.formula)
            compound = (record.inchikey and first_block(record.inchikey), formula and formula.hill)
            name, line = shorten(record.name or "unnamed"), inspection.line_after("PK$NUM_PEAK")
            row = (record.splash, *compound, accession, name, file or None, line)
            self._db.execute("INSERT INTO spectra VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def shared_spectra(self) -> Iterator[Finding]:
        """A finding for each record whose peaks are also those of a different compound."""
        for accession, name, file, line, other, other_name in self._db.execute(_SHARED):
            message = f"these peaks of {name} are also those of {other_name} in {other}"
            yield finding("shared-spectrum", message, file, line, accession)
