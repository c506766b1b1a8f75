"""The accessions that a new record must not take."""

from collections.abc import Iterator

from massfed_node.store.store import Store


def taken_accessions(store: Store) -> Iterator[str]:
    """The accessions of live and deprecated records, and of removed ones, which can return."""
    query = """SELECT accession FROM records WHERE collection = 'measured'
               UNION SELECT accession FROM history"""
    return (accession for (accession,) in store.db.execute(query))
