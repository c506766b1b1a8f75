"""The next free accession."""

import re
from collections.abc import Iterable


def next_accession(contributor: str, taken: Iterable[str]) -> str:
    """The one after the contributor's highest, so that a withdrawn number is never used again.

    It keeps that one's letters and width. A first accession takes the contributor's first two
    letters.

    >>> next_accession("MyLab", ["MSBNK-MyLab-ML000041", "MSBNK-Other-OT000099"])
    'MSBNK-MyLab-ML000042'
    >>> next_accession("MyLab", [])
    'MSBNK-MyLab-MY000001'
    """
    # In any case, as Windows and macOS would take two such file names for one.
    own = re.compile(rf"MSBNK-{re.escape(contributor)}-(\w{{0,40}}?)(\d{{1,20}})", re.I | re.ASCII)
    numbered = (found for accession in taken if (found := own.fullmatch(accession)))
    highest = max(numbered, key=lambda found: (int(found[2]), found[0]), default=None)
    letters = re.sub("[^A-Z]", "", contributor.upper())[:2]
    letters, digits = (highest[1].upper(), highest[2]) if highest else (letters, "000000")
    return f"MSBNK-{contributor}-{letters}{int(digits) + 1:0{len(digits)}d}"
