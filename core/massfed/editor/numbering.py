"""Numbering new records: the next free accession, and the last ones that this user issued."""

import re
from collections.abc import Iterable
from pathlib import Path

from massfed.editor.profile import profile_path
from massfed.records.accession import contributor as contributor_of
from massfed.records.accession import short_accession
from massfed.records.merging import MERGED_MARK
from massfed.system.atomic_write import write_atomically
from massfed.text import decode_text


def next_accession(contributor: str, taken: Iterable[str]) -> str:
    """The accession after the contributor's highest, so that a withdrawn number is never reused.

    It keeps that one's letters and width. A first accession takes the contributor's first two
    letters. Names in the style of merged records do not count, as they end in a hash.

    >>> next_accession("MyLab", ["MSBNK-MyLab-ML000041", "MSBNK-Other-OT000099"])
    'MSBNK-MyLab-ML000042'
    >>> next_accession("MyLab", [])
    'MSBNK-MyLab-MY000001'
    """
    # In any case, as Windows and macOS would take two such file names for one.
    own = re.compile(rf"MSBNK-{re.escape(contributor)}-(\w{{0,40}}?)(\d{{1,20}})", re.I | re.ASCII)
    matches = filter(None, map(own.fullmatch, taken))
    numbered = (found for found in matches if not is_named_as_merged(found[0]))
    highest = max(numbered, key=lambda found: (int(found[2]), found[0]), default=None)
    letters = re.sub("[^A-Z]", "", contributor.upper())[:2]
    letters, digits = (highest[1].upper(), highest[2]) if highest else (letters, "000000")
    return f"MSBNK-{contributor}-{letters}{int(digits) + 1:0{len(digits)}d}"


def is_named_as_merged(accession: str) -> bool:
    """Whether an accession looks like a merged record's. Release 0.1.0 gave some to others too."""
    return short_accession(accession).upper().startswith(MERGED_MARK)


def has_lost_count(contributor: str, taken: Iterable[str]) -> bool:
    """Whether the contributor has saved records, but none of `taken` shows their numbers."""
    own = [each for each in taken if contributor_of(each).casefold() == contributor.casefold()]
    return bool(own) and all(map(is_named_as_merged, own))


def issued_accessions() -> list[str]:
    """The latest accession that this user saved for each contributor, in any folder or store.

    Otherwise every new folder would start at 1, and replace earlier records when imported.
    """
    path = _issued_path()
    return decode_text(path.read_bytes()).split() if path.is_file() else []


def remember_issued(accession: str) -> None:
    """Save an accession as its contributor's latest, for `issued_accessions` to return."""
    latest = {contributor_of(each).casefold(): each for each in (*issued_accessions(), accession)}
    path = _issued_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, "".join(f"{each}\n" for each in latest.values()).encode())


def _issued_path() -> Path:
    return profile_path().with_name("last-accessions.txt")
