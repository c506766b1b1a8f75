"""Importing library files into the cache, unless it has them as they are now."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from filelock import Timeout

from massfed.api.nodes import NodeInfo
from massfed.errors import InputError, MassfedError
from massfed.libraries.sources import ImportSource, LibraryFile
from massfed.records.sources import RecordFile
from massfed.system.user_folders import data_folder
from massfed.version import __version__
from massfed.web.typography import count
from massfed_cli.library_cache.slots import Contents, Slot, using_slot
from massfed_cli.output.console import note, warn
from massfed_cli.record_sources import first_few, note_entries, open_sources, source_files, tracked
from massfed_node.snapshot.folder import update_snapshot
from massfed_node.store.columns import DERIVATION
from massfed_node.store.importing import ImportRefusedError, import_files
from massfed_node.store.library_files import EntryOptions
from massfed_node.store.schema import SCHEMA_VERSION
from massfed_node.store.store import Store

_PROBLEMS_SHOWN = 10


class IndexedFiles(NamedTuple):
    """A store of the cache, and the files, folders or archives whose records it holds."""

    paths: list[Path]
    store: Path
    contents: Contents

    @property
    def library_names(self) -> set[str]:
        return set(self.contents.named_by_files)


@contextmanager
def indexed(paths: Sequence[Path]) -> Iterator[list[IndexedFiles]]:
    """Yield stores that hold these files, folders and archives, and warn of what they leave out.

    Library files that give one library name share a store. Apart, two entries with one id would get
    one accession, and a search would show only one of them.
    """
    with ExitStack() as stack:
        apart = [stack.enter_context(_indexed_together([path])) for path in paths]
        stores = [
            stack.enter_context(_indexed_together([each.paths[0] for each in group]))
            if group[1:]
            else group[0]
            for group in _sharing_a_library(apart)
        ]
        for each in stores:
            for warning in each.contents.warnings:
                warn(warning)
        yield stores


def warn_of_name_clashes(stores: Sequence[IndexedFiles], nodes: Sequence[NodeInfo]) -> None:
    """Warn of each file whose name, and so perhaps whose accessions, another library has."""
    for each in stores:
        for key, version in sorted(each.contents.named_by_files.items()):
            others = {
                node.name: library.name
                for node in nodes
                for library in node.libraries
                if library.name.casefold() == key and library.version != version
            }
            if others:
                warn(
                    f"{each.paths[0]} and {first_few(list(others))} have different libraries "
                    f"called {min(others.values())}. Of two records with one accession, only one "
                    "is shown; a file of another name gives other accessions"
                )


def _sharing_a_library(apart: list[IndexedFiles]) -> list[list[IndexedFiles]]:
    """Group the stores, so that those with a library name in common are in one group."""
    groups: list[list[IndexedFiles]] = []
    for new in apart:
        joined = [g for g in groups if any(new.library_names & e.library_names for e in g)]
        members = [new, *(each for group in joined for each in group)]
        groups = [*(g for g in groups if g not in joined), sorted(members, key=apart.index)]
    return groups


@contextmanager
def _indexed_together(paths: list[Path]) -> Iterator[IndexedFiles]:
    """Yield one store of the cache that holds all these paths, importing them if need be."""
    root, label = data_folder() / "library-files", first_few(list(map(str, paths)))
    for path in paths:
        if not path.exists():
            raise InputError("no such file, folder or archive", source=str(path))
        if not (path.is_file() or path.is_dir()):
            raise InputError("is a pipe or device; save the library in a file", source=str(path))
        if root.resolve().is_relative_to(path.resolve()):
            cause = "holds massfed's data folder; name the libraries in it, or set MASSFED_HOME"
            raise InputError(cause, source=str(path))
    name = _slot_name(paths)
    with ExitStack() as stack:
        try:
            slot = stack.enter_context(using_slot(root, name))
        except OSError as error:
            raise MassfedError(
                f"{label} cannot be indexed in {root}: {error.strerror or error}. MASSFED_HOME "
                "chooses another folder"
            ) from None
        yield IndexedFiles(paths, slot.store, _contents(slot, paths, label))


def _contents(slot: Slot, paths: Sequence[Path], label: str) -> Contents:
    """The slot's contents. An empty slot is filled first, by this command or by another."""
    if contents := slot.checked_contents():
        return contents
    try:
        slot.writer_lock.acquire(blocking=False)
    except Timeout:
        note(f"Waiting for another command to index {label}")
        slot.writer_lock.acquire()
    try:
        return slot.checked_contents() or _fill(slot, paths, label)
    finally:
        slot.writer_lock.release()


def _slot_name(paths: Sequence[Path]) -> str:
    """The name of these paths' slot: two hashes, with a dash between.

    The first is of where the paths are. The second is of their files' sizes and times, and of the
    release that converts them.
    """
    # A link's own name is that of its library.
    places = [(str(path.resolve()), path.name) for path in paths]
    # Copying and unpacking can keep a file's size and modification time, but not its ctime.
    states = [
        (file.relative_to(path).parts, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        for path in paths
        for file, status in source_files(path)
    ]
    parts = (places, (__version__, SCHEMA_VERSION, DERIVATION, states))
    return "-".join(hashlib.sha256(ascii(part).encode()).hexdigest()[:16] for part in parts)


def _fill(slot: Slot, paths: Sequence[Path], label: str) -> Contents:
    """Import the paths into the slot's emptied store, with the notes of `node import`."""
    note(f"Indexing {label}{' as one' if paths[1:] else ''}; later searches reuse the index")
    slot.clear()
    sources, options = open_sources(paths), EntryOptions(on_progress=note_entries)
    with Store(slot.store, create=True) as store:
        try:
            files = _with_distinct_keys(sources)
            report = import_files(store, files, private=True, skip_invalid=True, entries=options)
        except ImportRefusedError as refusal:
            faults = "".join(f"\n  {line}" for line in _listed(refusal.report.problems))
            raise InputError(f"holds no readable record:{faults}", source=label) from None
        versions = {each.name.casefold(): each.version for each in store.libraries()}
    update_snapshot(slot.store)
    if _slot_name(paths) != slot.folder.name:
        raise InputError("changed while it was being indexed; try again", source=label)
    for line in options.remarks.summary():
        note(line)
    warnings = [f"skipped {line}" for line in _listed(report.problems)]
    # A searching command's option of the same name concerns the query file.
    warnings += [
        text.replace(" --time-unit", " `massfed node import` with --time-unit")
        for text in options.remarks.notes
    ]
    if unknown := options.remarks.counts["missing", "ion mode"]:
        warnings.append(
            f"{label}: no ion mode is stated for {count(unknown, 'entry', 'entries')}, which a "
            "search in one polarity passes over. --both-ion-modes includes them, and "
            "`massfed node import --ion-mode` gives them one"
        )
    named = {file.library.casefold() for file in report.files if file.accessions}
    return slot.finish({name: versions[name] for name in named}, warnings)


def _with_distinct_keys(sources: Sequence[ImportSource]) -> Iterator[RecordFile | LibraryFile]:
    """The sources' files, each library file under a key of its own.

    An import would otherwise refuse two files of one name, as if one replaced the other.
    """
    for number, file in enumerate(tracked(sources)):
        yield file._replace(key=f"{number}/{file.key}") if isinstance(file, LibraryFile) else file


def _listed(problems: Sequence[InputError]) -> list[str]:
    lines = list(map(str, problems[:_PROBLEMS_SHOWN]))
    more = len(problems) - len(lines)
    return [*lines, f"{more:,} more, which `massfed node import` lists"] if more else lines
