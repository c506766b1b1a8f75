"""What the record editor asks of a store: the accessions taken, and the spectra already saved."""

from collections.abc import Iterator

from massfed.editor.folder import SavedSpectra
from massfed_node.store.store import Store


def taken_accessions(store: Store) -> Iterator[str]:
    """The accessions of live and deprecated records, and of removed ones, which can return."""
    query = """SELECT accession FROM records WHERE collection = 'measured'
               UNION SELECT accession FROM history"""
    return (accession for (accession,) in store.db.execute(query))


def saved_spectra(store: Store, library: str | None = None) -> SavedSpectra:
    """The spectra of the live records, in one library or in all."""
    query = """SELECT splash, collision_energy, accession, name FROM records
               WHERE collection = 'measured' AND NOT deprecated
               AND library = coalesce(?, library)"""
    rows = store.db.execute(query, [library])
    return {(splash, energy): (accession, name or "") for splash, energy, accession, name in rows}
