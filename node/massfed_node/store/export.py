"""A store's records as files: MassBank text byte for byte, or one MSP or MGF library."""

import re
import shutil
import time
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, TextIO

from massfed.errors import InputError
from massfed.formats.export import Flavour, write_records
from massfed.records.reader import parse_record
from massfed_node.store.integrity import TEXT, WITH_TEXTS, sound_text
from massfed_node.store.listing import Library
from massfed_node.store.store import Store, StoredRecord

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|]|^[. ]|[. ]\Z|\A\Z')
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|$)", re.I)


class Export:
    """Writes out the measured or the merged records of some libraries.

    Each method returns how many it wrote. Use it within `Store.reading`, so that it sees one state
    of the store. A damaged text raises DamagedRecordError.
    """

    def __init__(self, store: Store, libraries: Sequence[Library], merged: bool = False) -> None:
        self._store = store
        self._libraries = list(dict.fromkeys(library.name for library in libraries))
        self._collection = "merged" if merged else "measured"

    def write_library(self, out: TextIO, flavour: Flavour) -> int:
        """Write one MSP or MGF file, without the deprecated records."""
        written = 0
        for stored in self._records():
            record = parse_record(stored.data, stored.accession)
            write_records(out, [record], flavour)
            written += record.deprecated is None
        return written

    def write_zip(self, file: IO[bytes]) -> int:
        """Write a zip of `LIBRARY/ACCESSION.txt`, which imports into the same libraries."""
        now = time.localtime()[:6]
        with zipfile.ZipFile(file, "w") as archive:
            for folder, name, data in _files(self._records()):
                member = zipfile.ZipInfo(f"{folder}/{name}", now)
                member.external_attr = 0o100644 << 16
                archive.writestr(member, data, zipfile.ZIP_DEFLATED)
            return len(archive.infolist())

    def write_folder(self, target: Path) -> int:
        """Write the files of `write_zip` into a folder, and remove them again on failure.

        The folder must be new or empty, so that no link in it can lead elsewhere.
        """
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError("export into a new or empty folder", source=str(target))
        target.mkdir(parents=True, exist_ok=True)
        made: set[str] = set()
        written = 0
        try:
            for folder, name, data in _files(self._records()):
                if folder not in made:
                    (target / folder).mkdir()
                    made.add(folder)
                with (target / folder / name).open("xb") as file:
                    file.write(data)
                written += 1
        except BaseException as error:
            for folder in made:
                shutil.rmtree(target / folder, ignore_errors=True)
            if isinstance(error, OSError) and not error.filename:
                error.filename = str(target)
            raise
        return written

    def _records(self) -> Iterator[StoredRecord]:
        query = f"""SELECT accession, {TEXT}, sha256 FROM {WITH_TEXTS}
                   WHERE library = ? AND collection = ? ORDER BY accession"""
        for library in self._libraries:
            for accession, *stored in self._store.db.execute(query, [library, self._collection]):
                text = sound_text(self._store.path, accession, *stored)
                yield StoredRecord(accession, library, text)
        self._store.check_unchanged()


def file_name(name: str) -> str:
    """The name, changed only if some system would take it for a path or a device."""
    plain = _UNSAFE.sub("_", name)
    return f"_{plain}" if _WINDOWS_DEVICE.match(plain) else plain


def _files(records: Iterable[StoredRecord]) -> Iterator[tuple[str, str, bytes]]:
    """Each record's folder name, file name and text, with names that are safe and distinct."""
    folders: dict[str, str] = {}
    taken: dict[str | None, set[str]] = {None: set()}
    for accession, library, data in records:
        if library not in folders:
            folders[library], taken[library] = _unique(library, taken[None]), set()
        yield folders[library], f"{_unique(accession, taken[library])}.txt", data


def _unique(name: str, taken: set[str]) -> str:
    """A safe file name that is not yet in `taken`, to which it is added.

    Windows and macOS take names that differ in letter case for one.
    """
    free, number = file_name(name), 1
    while free.casefold() in taken:
        number += 1
        free = f"{file_name(name)}~{number}"
    taken.add(free.casefold())
    return free
