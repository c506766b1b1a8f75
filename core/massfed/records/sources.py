"""Finding the record files in files, folders and archives. Nothing is ever unpacked to disk."""

import lzma
import os
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from massfed.errors import InputError
from massfed.text import decode_text, shorten

MAX_FILE_BYTES = 256 * 2**20
MAX_FILES = 5_000_000
MAX_EXPANSION = 500
"""Archives of real records unpack to about 15 times their size."""

_ALWAYS_ALLOWED_BYTES = 64 * 2**20
_NON_RECORD_STEMS = frozenset({"readme", "license", "licence", "changelog", "requirements"})
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
ARCHIVE_FAULTS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    UnicodeDecodeError,  # A damaged name in a zip.
    OSError,
    RuntimeError,  # zipfile's word for an encrypted member or an unknown compression.
)


class RecordFile(NamedTuple):
    """One file of records from a `RecordSource`: its bytes, or why they could not be read."""

    name: str
    """The path to show in messages; inside an archive, `archive/member`."""
    subfolder: str | None
    """The folder that names its library, if it lies in one."""
    data: bytes
    problem: InputError | None = None
    """Why `data` could not be read."""


class Member(NamedTuple):
    """A file in a folder or archive: the parts of its path, its size, and how to open it."""

    parts: tuple[str, ...]
    size: int
    open: Callable[[], IO[bytes]] | None
    """None for a link or device."""


class RecordSource:
    """The record files in one file, folder or archive, listed at once and read when iterated.

    A record file is one that ends in `.txt` or begins with `ACCESSION`. Raises InputError if the
    path is missing, or is an archive that is damaged or over a limit.
    """

    def __init__(self, path: Path, name: str | None = None) -> None:
        self.path = path
        self.name = name or str(path)
        self.passed_over: list[str] = []
        """Files that are not record files."""
        self._entries, self.is_archive = self._choose_lister()
        self._wanted = self._list()
        # A release archive wraps its libraries in one folder that is no library.
        folders = [parts[:-1] for parts in self._wanted]
        tops = {folder[:1] for folder in folders}
        self._wrapped = self.is_archive and len(tops) == 1 and any(len(f) > 1 for f in folders)

    def __len__(self) -> int:
        return len(self._wanted)

    def __iter__(self) -> Iterator[RecordFile]:
        for entry in self._guarded_entries():
            if entry.parts in self._wanted:
                yield self._read(entry)

    def subfolders(self) -> Counter[str | None]:
        """How many record files each subfolder has."""
        return Counter(map(self._subfolder, self._wanted))

    def members(self) -> Iterator[Member]:
        """Every file that is not hidden, whether or not it is a record file."""
        for entry in self._guarded_entries():
            if not any(p.startswith((".", "__MACOSX")) and p != ".." for p in entry.parts):
                yield entry

    def holds(self, member: Member) -> bool:
        """Whether a member is one of the record files."""
        return member.parts in self._wanted

    def _subfolder(self, parts: tuple[str, ...]) -> str | None:
        """The top folder of a path, not counting one that wraps the whole archive."""
        return next(iter(parts[self._wrapped : -1]), None)

    def _list(self) -> set[tuple[str, ...]]:
        """The paths of the record files. Other files, unless hidden, go into `passed_over`."""
        wanted = set()
        for entry in self.members():
            if not entry.parts or _is_record_file(entry):
                wanted.add(entry.parts)
            else:
                self.passed_over.append(self.name_of(entry))
        return wanted

    def name_of(self, entry: Member) -> str:
        return "/".join((self.name, *(shorten(part, 255) for part in entry.parts)))

    def _read(self, entry: Member) -> RecordFile:
        """Read one file. A failure becomes its `problem`, and is not raised."""
        name = self.name_of(entry)
        data, cause = b"", None
        if ".." in entry.parts:
            cause = "its path leads out of the archive"
        elif entry.open is None:
            cause = "it is a link or device, not a file"
        elif entry.size > MAX_FILE_BYTES:
            cause = f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
        else:
            try:
                with entry.open() as file:
                    data = file.read(entry.size) if self.is_archive else file.read()
            except ARCHIVE_FAULTS as error:
                cause = f"cannot be read: {getattr(error, 'strerror', None) or error}"
        problem = InputError(cause, source=name) if cause else None
        return RecordFile(name, self._subfolder(entry.parts), data, problem)

    def _choose_lister(self) -> tuple[Callable[[Path], Iterator[Member]], bool]:
        """The function that lists this source's entries, and whether the source is an archive."""
        if self.path.is_dir():
            return _folder_entries, False
        try:
            with self.path.open("rb") as file:
                head = file.read(512)
        except OSError as error:
            raise InputError(error.strerror or "cannot be read", source=self.name) from None
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return _zip_entries, True
        if head.startswith(_COMPRESSED) or head[257:262] == b"ustar":
            return _tar_entries, True
        return (lambda path: iter([_file_entry(path, ())])), False

    def _guarded_entries(self) -> Iterator[Member]:
        """Every entry. Raises InputError for too many, or a damaged or over-expanding archive."""
        budget = max(self.path.stat().st_size * MAX_EXPANSION, _ALWAYS_ALLOWED_BYTES)
        try:
            for count, entry in enumerate(self._entries(self.path), 1):
                budget -= entry.size + 512
                if count > MAX_FILES:
                    raise InputError(f"holds more than {MAX_FILES:,} files", source=self.name)
                if self.is_archive and budget < 0:
                    cause = f"would unpack to more than {MAX_EXPANSION} times its size"
                    raise InputError(cause, source=self.name)
                yield entry
        except ARCHIVE_FAULTS as error:
            if not self.is_archive:
                raise
            cause = f"is not a whole zip or tar archive ({error})"
            raise InputError(cause, source=self.name) from None


def record_files(paths: Iterable[Path]) -> Iterator[RecordFile]:
    """Every record file under the paths, in a fixed order."""
    for path in paths:
        yield from RecordSource(path)


def _is_record_file(entry: Member) -> bool:
    stem, _, suffix = entry.parts[-1].lower().rpartition(".")
    if suffix == "txt" and stem not in _NON_RECORD_STEMS:
        return True
    if entry.open is None:
        return False
    try:
        with entry.open() as file:
            return decode_text(file.read(256)).lstrip().upper().startswith("ACCESSION:")
    except ARCHIVE_FAULTS:
        return False


def _parts(member: str) -> tuple[str, ...]:
    """Split the path of an archive's member at either kind of slash."""
    return tuple(part for part in member.replace("\\", "/").split("/") if part not in ("", "."))


def _file_entry(path: Path, parts: tuple[str, ...]) -> Member:
    if not path.is_file():
        return Member(parts, 0, None)
    return Member(parts, path.stat().st_size, lambda: path.open("rb"))


def folder_files(root: Path) -> Iterator[Path]:
    """The files under a folder, in a fixed order: through links, but not in hidden folders."""

    def fail(error: OSError) -> None:
        raise error

    visited = set()
    for folder, subfolders, files in os.walk(root, onerror=fail, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(files))


def _folder_entries(root: Path) -> Iterator[Member]:
    depth = len(root.parts)
    return (_file_entry(path, path.parts[depth:]) for path in folder_files(root))


def _zip_entries(path: Path) -> Iterator[Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if not member.is_dir():
                is_link = member.external_attr >> 16 & 0o170000 == 0o120000
                opener = None if is_link else partial(archive.open, member)
                yield Member(_parts(member.filename), member.file_size, opener)


def _tar_entries(path: Path) -> Iterator[Member]:
    with tarfile.open(path) as archive:

        def extract(member: tarfile.TarInfo) -> IO[bytes]:
            file = archive.extractfile(member)
            if file is None:
                raise tarfile.ReadError("the member has no data")
            return file

        while member := archive.next():
            # tarfile would otherwise remember every header.
            archive.members.clear()  # type: ignore[attr-defined]
            if not member.isdir():
                opener = partial(extract, member) if member.isfile() else None
                yield Member(_parts(member.name), member.size, opener)
        # tarfile takes a cut or damaged header for the end; a real end is a block of zeros.
        stream = archive.fileobj
        if stream.tell() - archive.offset < tarfile.BLOCKSIZE or any(stream.read(2**20)):
            raise tarfile.ReadError("it stops before its end marker")
