"""Saving fixed records, without overwriting any file but the one that is fixed in place."""

import re
from pathlib import Path
from typing import NamedTuple

from massfed.errors import InputError
from massfed.records.reader import split_records
from massfed.records.sources import RecordFile
from massfed.system.atomic_write import write_atomically
from massfed.validation.fixes import FixedRecord, fix_record


class Copy(NamedTuple):
    """A fixed record, and the path that it is saved to."""

    path: Path
    data: bytes


def save_fixed(
    file: RecordFile, folder: Path | None, contributor: str | None, *, for_massbank: bool = False
) -> list[Copy]:
    """Fix a file's records, save each as `<accession>.txt`, and return what was saved.

    Nothing is written if the file needs no fix. The copies go under `folder`, in the file's
    subfolder. With no folder they replace the file. Raises InputError, having changed nothing, if a
    copy would overwrite another file.
    """
    contributor = contributor or file.subfolder
    records = [
        fix_record(part, contributor, for_massbank=for_massbank)
        for part, _ in split_records(file.data)
    ]
    original = Path(file.name)
    names = [_file_name(record, original, len(records)) for record in records]
    if names == [original.name] and not records[0].codes:
        return []
    if len(set(names)) < len(names) or "" in names:
        raise InputError("each of its records needs a valid accession of its own", source=file.name)
    if folder is None and not original.is_file():
        raise InputError("a file in an archive cannot be mended in place", source=file.name)
    destination = original.parent if folder is None else folder / _plain(file.subfolder or "")
    copies = [
        Copy(destination / name, record.data) for name, record in zip(names, records, strict=True)
    ]

    def is_original(path: Path) -> bool:
        return folder is None and path.samefile(original)

    for path, data in copies:
        if path.exists() and not is_original(path) and path.read_bytes() != data:
            raise InputError(f"{path} exists, and is not overwritten", source=file.name)
    destination.mkdir(parents=True, exist_ok=True)
    # The original goes last, so that a full disk loses none of its records.
    replacing = [copy for copy in copies if copy.path.exists() and is_original(copy.path)]
    for copy in (*(copy for copy in copies if copy not in replacing), *replacing):
        write_atomically(copy.path, copy.data)
    if folder is None and not replacing:
        original.unlink()
    return copies


def _file_name(record: FixedRecord, original: Path, records_in_file: int) -> str:
    """The name to save a record under. Empty if it is one of several and has no valid accession."""
    if record.accession:
        return f"{record.accession}.txt"
    if records_in_file > 1:
        return ""
    return _plain(original.name) if record.codes else original.name


def _plain(name: str) -> str:
    """A name from an archive, as one harmless part of a path on any system."""
    return re.sub(r"[^\w .+-]|^\.", "_", name)
