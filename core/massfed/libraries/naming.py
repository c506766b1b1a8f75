"""The name of a file's library, and the accessions of its entries.

Both depend on names and content alone, so they are the same on every machine and in any order.
"""

import hashlib
import re
from collections import Counter
from typing import NamedTuple

from massfed.records.accession import as_contributor
from massfed.records.libraries import MAX_NAME_LENGTH
from massfed.records.merging import MERGED_MARK
from massfed.spectrum import Spectrum

LIBRARY_ENDINGS = (".msp", ".mgf", ".mat", ".ms", ".library", ".jdx", ".dx", ".jcamp", ".jcm")
"""The endings that only files of spectra have."""

_ENDING = re.compile(
    rf"(?:\.mzspeclib|\.mzlb|\.mzlib)?(?:{'|'.join(map(re.escape, LIBRARY_ENDINGS))}"
    r"|\.(?:jsonl?|ndjson|db|sqlite|txt|tsv|csv|mzml|mzxml))?\Z",
    re.IGNORECASE,
)
_LEGAL_ID = re.compile(r"[A-Za-z0-9_]+")
_MAX_ID_LENGTH = 64
_MAX_STEM_LENGTH = 28


def plain_file_name(name: str) -> str:
    """A file's name without its folders and `.gz`."""
    base = re.split(r"[/\\]", name)[-1].encode(errors="replace").decode()
    return base[:-3] if base.lower().endswith(".gz") else base


def library_name(file_name: str) -> str:
    """The library that a file's entries go into unless another is named.

    >>> library_name("data/Our standards, 2024.msp.gz"), library_name("spice.mzSpecLib.txt")
    ('Our standards_ 2024', 'spice')
    """
    stem = _ENDING.sub("", plain_file_name(file_name), count=1)
    legal = "".join(c if c.isprintable() and c not in ':*?"<>|,' else "_" for c in stem)
    return legal[:MAX_NAME_LENGTH].strip(" .") or "library"


def own_id(spectrum: Spectrum) -> str:
    """The id that an entry's library gives it. Empty if it has none, or just a position."""
    stated = spectrum.metadata.get("accession", "").strip()
    return "" if re.fullmatch(r"index=\d+", stated) else stated


class EntryKey(NamedTuple):
    """What an entry's accession is made from."""

    id: str
    content: str
    """A hash of all that the entry states."""

    @classmethod
    def of(cls, spectrum: Spectrum) -> "EntryKey":
        stated = (spectrum.name, spectrum.ms_level, spectrum.charge, spectrum.ion_mode)
        numbers = (spectrum.precursor_mz, spectrum.retention_time)
        fields = sorted(item for item in spectrum.metadata.items() if item[0] != "format")
        digest = hashlib.sha256(ascii((stated, [n and float(n) for n in numbers], fields)).encode())
        for column in (spectrum.mz, spectrum.intensity):
            digest.update(column.astype("<f8").tobytes())
        return cls(own_id(spectrum), digest.hexdigest()[:16].upper())


class Accessions:
    """Assigns the accessions of one file's entries. `ids` counts how often each id occurs."""

    def __init__(self, library: str, ids: Counter[str]) -> None:
        contributor = as_contributor(library)
        self._prefix = f"MSBNK-{contributor}-"
        # `my-lab` and `my lab` have one contributor field.
        self._suffix = "" if contributor == library else f"_{_hash(library)[:6]}"
        self._made_here = re.compile(
            rf"{re.escape(self._prefix)}[0-9A-F]{{16}}(?:_\d{{1,7}})?{self._suffix}"
        )
        self._ids = ids
        self._upper_ids = Counter(each.upper() for each in ids)
        self._copies: Counter[str] = Counter()

    def is_repeated(self, key: EntryKey) -> bool:
        return bool(key.id) and self._ids[key.id] > 1

    def give(self, key: EntryKey) -> tuple[str, str]:
        """An entry's accession, and a spare one by its content in case the store has the first."""
        upper = key.id.upper()
        stem = re.sub(r"[^A-Z0-9]+", "_", upper).strip("_")[-_MAX_STEM_LENGTH:]
        stem = f"ID_{stem}" if f"{stem}_".startswith(MERGED_MARK) else stem
        if not key.id or self.is_repeated(key):
            self._copies[key.content] += 1
            copy = self._copies[key.content]
            by_content = self._join(stem, key.content, str(copy) if copy > 1 else "")
            return by_content, by_content
        spare = self._join(stem, key.content)
        # An export gives an entry without an id its accession for one.
        if self._made_here.fullmatch(key.id):
            return key.id, spare
        if (
            _LEGAL_ID.fullmatch(key.id)
            and self._upper_ids[upper] == 1
            and len(upper + self._suffix) <= _MAX_ID_LENGTH
            and not (upper + self._suffix).startswith(MERGED_MARK)
        ):
            return self._join(upper), spare
        return self._join(stem, _hash(key.id)[:12]), spare

    def _join(self, *parts: str) -> str:
        return f"{self._prefix}{'_'.join(filter(None, parts))}{self._suffix}"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest().upper()
