"""Accessions, old (`KO000001`) and new (`MSBNK-Keio_Univ-KO000001`)."""

import re
import string

# Wider than any format allows, since reading is tolerant, but safe in a URL and as a file name.
ACCESSION = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,127}")
_LOWER_CASE = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


def short_accession(accession: str) -> str:
    """An accession without its `MSBNK-<contributor>-` prefix. An old one is returned whole."""
    parts = accession.split("-", 2)
    return parts[2] if len(parts) == 3 and parts[0].upper() == "MSBNK" else accession


def fold_id(source_id: str) -> str:
    """An entry's own id as look-ups compare it: ASCII letters in lower case, as SQLite folds."""
    return source_id.translate(_LOWER_CASE)


def contributor(accession: str) -> str:
    """The contributor field of an accession or, for an old accession, its leading letters."""
    parts = accession.split("-", 2)
    if len(parts) == 3 and parts[1]:
        return parts[1]
    letters = re.match(r"[A-Za-z]+", accession)
    return letters[0] if letters else "unnamed"


def as_contributor(name: str) -> str:
    """A name as the contributor field of an accession can spell it."""
    return re.sub(r"\W", "_", name, flags=re.ASCII)[:32]
