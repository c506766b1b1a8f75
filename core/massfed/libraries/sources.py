"""Finding what can be imported in a file, folder or archive: MassBank records, or libraries."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from massfed.errors import InputError
from massfed.formats.detection import HEAD_BYTES, RUN_FORMATS, detect_format
from massfed.formats.reading import SpectrumFile
from massfed.formats.streams import CHUNK_BYTES, unpacked
from massfed.libraries.naming import LIBRARY_ENDINGS, library_name, plain_file_name
from massfed.records.sources import ARCHIVE_FAULTS, Member, RecordFile, RecordSource
from massfed.text import decode_text

_TYPICAL_ENTRY_BYTES = 2000
_PEAK_LINE = re.compile(r"\d[\s,;:]+\d")


class LibraryFile(NamedTuple):
    """A file of another program's library. One in an archive is open only until the next is."""

    name: str
    """The path to show in messages."""
    key: str
    """What the store knows it by: its name, without folders or `.gz`."""
    content: Path | IO[bytes]

    @property
    def library(self) -> str:
        return library_name(self.key)


class ImportSource:
    """The record files or else the library files of a path, read when iterated.

    Where a folder or archive holds MassBank records, its other files are passed over. Raises
    InputError for a path that is missing, a damaged archive, or a raw run.
    """

    def __init__(self, path: Path, name: str | None = None) -> None:
        self.path, self.name = path, name or str(path)
        self.records: RecordSource | None = None
        self.passed_over: list[str] = []
        self._is_library = self._is_packed_records = False
        self._members: dict[tuple[str, ...], int] = {}
        head, is_gzipped = _head_of(path)
        if is_gzipped and head and head[257:262] != b"ustar":
            self._examine_file(head, is_gzipped)
            return
        self.records = self._container = RecordSource(path, name)
        self.passed_over = self.records.passed_over
        if self.records.is_archive or path.is_dir():
            self._examine_members()
        elif head.strip():
            self._examine_file(head, is_gzipped)

    def __len__(self) -> int:
        return len(self._members) or 1 if self.records is None else len(self.records)

    def __iter__(self) -> Iterator[RecordFile | LibraryFile]:
        if self.records is not None:
            yield from self.records
        elif self._is_library:
            yield LibraryFile(self.name, plain_file_name(self.name), self.path)
        elif self._is_packed_records:
            with SpectrumFile(self.path, self.name) as file:
                yield from (RecordFile(self.name, None, each.data) for each in file.records())
        else:
            yield from self._library_members()

    def library_sizes(self) -> Counter[str]:
        """A rough count of entries for each library that its library files name."""
        files = {(self.name,): self.path.stat().st_size} if self._is_library else self._members
        sizes: Counter[str] = Counter()
        for parts, size in files.items():
            sizes[library_name(parts[-1])] += size // _TYPICAL_ENTRY_BYTES + 1
        return sizes

    def _examine_file(self, head: bytes, is_gzipped: bool) -> None:
        format_ = _format_of(head)
        if format_ in RUN_FORMATS:
            raise InputError(
                "this is a raw run, not a library; `massfed record new RUN --compounds TABLE` "
                "makes records of the compounds in it",
                source=self.name,
            )
        # Text of no format and without peaks is best explained as a faulty record.
        is_text = self.name.lower().endswith(".txt") and format_ == "peaklist" and not is_gzipped
        if format_ != "massbank" and not (is_text and not _PEAK_LINE.search(decode_text(head))):
            self.records, self._is_library = None, True
        self._is_packed_records = is_gzipped and format_ == "massbank"

    def _examine_members(self) -> None:
        libraries, others = {}, []
        for member in self._container.members():
            format_ = _format_of(_head_of_member(member))
            if format_ == "massbank" and self._container.holds(member):
                return
            # Any text is taken for a peak list, such as the notes beside a library.
            is_library = format_ not in (None, "massbank", "peaklist", *RUN_FORMATS)
            is_named_so = plain_file_name(member.parts[-1]).lower().endswith(LIBRARY_ENDINGS)
            if member.open and ".." not in member.parts and (is_library or is_named_so):
                libraries[member.parts] = member.size
            else:
                others.append(self._container.name_of(member))
        if libraries:
            self.records, self._members, self.passed_over = None, libraries, others

    def _library_members(self) -> Iterator[LibraryFile]:
        names = Counter(plain_file_name(parts[-1]) for parts in self._members)
        for member in self._container.members():
            if member.parts not in self._members or member.open is None:
                continue
            name, key = self._container.name_of(member), plain_file_name(member.parts[-1])
            if names[key] > 1:
                key = "/".join(map(plain_file_name, member.parts))
            if not self._container.is_archive:
                yield LibraryFile(name, key, self.path.joinpath(*member.parts))
                continue
            try:
                content = member.open()
            except ARCHIVE_FAULTS as error:
                raise InputError(f"cannot be read: {error}", source=name) from None
            with content:
                yield LibraryFile(name, key, content)


def _format_of(head: bytes) -> str | None:
    try:
        return detect_format(head) if head else None
    except InputError:
        return None


def _head_of(path: Path) -> tuple[bytes, bool]:
    """A file's first bytes after any gzip, and whether it is gzipped. Empty if it is unreadable."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                is_gzipped = file.read(2) == b"\x1f\x8b"
                file.seek(0)
                return _head(file), is_gzipped
    return b"", False


def _head_of_member(member: Member) -> bytes:
    with suppress(*ARCHIVE_FAULTS):
        if member.open:
            with member.open() as file:
                return _head(file)
    return b""


def _head(file: IO[bytes]) -> bytes:
    """The first bytes after any gzip, or as many of them as are whole."""
    head = b""
    with suppress(InputError):
        for chunk in unpacked(iter(partial(file.read, CHUNK_BYTES), b"")):
            if len(head := head + chunk) >= HEAD_BYTES:
                break
    return head
