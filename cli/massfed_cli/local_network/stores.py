"""Spreading the sources' libraries over the stores of a local network, and reusing them."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import msgspec

from massfed.errors import InputError
from massfed.libraries.sources import ImportSource, LibraryFile
from massfed.records.accession import contributor
from massfed.records.sources import RecordFile
from massfed_cli.output.console import note, warn
from massfed_cli.record_sources import (
    first_few,
    open_sources,
    source_files,
    summarise_remarks,
    tracked,
)
from massfed_node.store.importing import distinct_records, records_and_libraries
from massfed_node.store.library_access import decide_access
from massfed_node.store.library_files import EntryOptions, EntryReader, finish_file
from massfed_node.store.store import Store


class _Plan(msgspec.Struct):
    """What the stores were last filled from."""

    format: int = 1
    fingerprint: str = ""
    nodes: dict[str, int] = {}
    """The node, from 0, that holds each library."""


def prepare_stores(
    sources: Sequence[Path], folder: Path, count: int, entries: EntryOptions | None = None
) -> list[Path]:
    """Return `count` stores in `folder` that hold the sources, importing if those changed."""
    stores = [folder / f"node{number}.db" for number in range(1, count + 1)]
    plan_path, options = folder / "network.json", entries or EntryOptions()
    try:
        plan = msgspec.json.decode(plan_path.read_bytes(), type=_Plan)
    except (FileNotFoundError, msgspec.DecodeError):
        plan = _Plan()
    fingerprint = _fingerprint(sources, options)
    if plan.fingerprint == fingerprint and all(store.exists() for store in stores):
        note(f"Reusing the stores in {folder}")
        return stores
    note(f"Importing {first_few(list(map(str, sources)))} into {folder}")
    opened = open_sources(sources)
    nodes = spread(sum(map(_library_sizes, opened), Counter()), count, plan.nodes)
    # The stores commit one by one, so after an interruption they match no fingerprint.
    _save(_Plan(nodes=nodes), plan_path)
    _fill(opened, stores, nodes, options)
    _save(_Plan(fingerprint=fingerprint, nodes=nodes), plan_path)
    return stores


def private_libraries(stores: Sequence[Path]) -> list[str]:
    """The names of the stores' private libraries that hold records."""
    names = []
    for path in stores:
        with Store(path) as store:
            names += [each.name for each in store.libraries() if each.private and each.records]
    return sorted(names)


def _save(plan: _Plan, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(msgspec.json.format(msgspec.json.encode(plan)))


def spread(sizes: Mapping[str, int], count: int, assigned: Mapping[str, int]) -> dict[str, int]:
    """Give each new library, largest first, to the node that has the fewest records so far.

    Names that differ only in letter case are one library to a store, so they share a node.
    """
    nodes, loads = dict(assigned), [0] * count
    node_by_name = {library.casefold(): node for library, node in assigned.items()}
    for library in sorted(sizes, key=lambda name: (name not in assigned, -sizes[name], name)):
        chosen = node_by_name.setdefault(library.casefold(), loads.index(min(loads)))
        loads[nodes.setdefault(library, chosen)] += sizes[library]
    return nodes


def _fingerprint(sources: Sequence[Path], options: EntryOptions) -> str:
    """A hash of the path, size and modification time of the sources' files, and of any options."""
    given = (*options.fillers, options.time_unit)
    digest = hashlib.sha256(ascii(given).encode() if any(given) else b"")
    for source in sources:
        for path, status in source_files(source):
            digest.update(repr((str(path.resolve()), status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


def _library_sizes(source: ImportSource) -> Counter[str]:
    """Each library's size: its subfolder's files, plus loose records of that contributor."""
    if sizes := source.library_sizes():
        return sizes
    subfolders = source.records.subfolders() if source.records else Counter([None])
    sizes = Counter({name: files for name, files in subfolders.items() if name})
    if None in subfolders:
        loose = (file for file in source if isinstance(file, RecordFile) and not file.subfolder)
        sizes.update(contributor(record.accession) for _, record in distinct_records(loose, [], {}))
    return sizes


def _fill(
    sources: Sequence[ImportSource],
    stores: list[Path],
    nodes: Mapping[str, int],
    options: EntryOptions,
) -> None:
    """Import the sources into the stores in one pass.

    Records that the sources no longer have are removed, and so stay in the stores' history.
    """
    problems: list[InputError] = []
    seen: dict[str, str] = {}
    reader = EntryReader(options, problems, seen)
    node_of = {name.casefold(): node for name, node in nodes.items()}
    with ExitStack() as stack:
        opened = [stack.enter_context(Store(store, create=True)) for store in stores]
        writers = [stack.enter_context(store.write()) for store in opened]
        kept: list[set[str]] = [set() for _ in stores]
        for item in records_and_libraries(tracked(sources), problems, seen):
            if isinstance(item, LibraryFile):
                node = node_of[item.library.casefold()]
                db, library = opened[node].db.conn, writers[node].library(item.library)
                for entry in reader.entries(db, item, library):
                    writers[node].put(entry, library)
                finish_file(db, writers[node], outcome := reader.outcomes[-1])
                kept[node] |= outcome.accessions | (set() if outcome.is_whole else outcome.absent)
                continue
            file, record = item
            library = file.subfolder or contributor(record.accession)
            try:
                writers[nodes[library]].put(record, library)
            except InputError as error:
                problems.append(InputError(error.cause, source=file.name))
            else:
                kept[nodes[library]].add(record.accession)
        for problem in problems:
            warn(f"skipped {problem}")
        if not any(kept):
            raise InputError(
                "holds no readable record", source=first_few([s.name for s in sources])
            )
        for library, node in nodes.items():
            for accession in set(writers[node].accessions(library)) - kept[node]:
                writers[node].remove(accession)
        # These stores follow their sources, so the licences decide anew each time.
        for access in decide_access(reader.outcomes, [], private=False, public=False):
            writers[node_of[access.library.casefold()]].set_private(access.library, access.private)
    summarise_remarks(options.remarks)
