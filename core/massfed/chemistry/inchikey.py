"""Patterns and checks for InChIKeys. Computing a key needs RDKit, and is in `structure`."""

import re

_SKELETON, _LAYERS, _CHARGE = "[A-Z]{14}", "[A-Z]{10}", "[A-Z]"

PREFIX = "InChIKey="
"""What some programs write before a key."""
FIRST_BLOCK = re.compile(_SKELETON)
INCHIKEY = re.compile(f"{_SKELETON}-{_LAYERS}-{_CHARGE}")
TWO_BLOCKS = re.compile(f"{_SKELETON}-{_LAYERS}(?:-{_CHARGE})?")
"""A key, with or without the last letter, which older tools leave out."""
INCHIKEY_START = re.compile(
    f"[A-Z]{{1,14}}|{_SKELETON}-[A-Z]{{0,10}}|{_SKELETON}-{_LAYERS}-{_CHARGE}?"
)


def is_valid_inchikey(text: str) -> bool:
    """Whether the text is a key whose flags say standard or non-standard InChI of version 1.

    >>> is_valid_inchikey("RYYVLZVUVIJVGH-UHFFFAOYSA-N")
    True
    >>> is_valid_inchikey("RYYVLZVUVIJVGH-UHFFFAOYXX-N")
    False
    """
    return bool(INCHIKEY.fullmatch(text)) and text[23:25] in ("SA", "NA")


def first_block(inchikey: str) -> str:
    """The part of a key that stereoisomers and labelled forms of a compound share.

    >>> first_block("RYYVLZVUVIJVGH-UHFFFAOYSA-N")
    'RYYVLZVUVIJVGH'
    """
    return inchikey[:14]


def stereo_part(key: str) -> str:
    """The start of a key that tells stereoisomers apart, without the flags and the proton count."""
    return key[:23]
