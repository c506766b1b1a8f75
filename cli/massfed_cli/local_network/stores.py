"""Spreading a source's libraries over the stores of a local network, and reusing them."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import msgspec

from massfed.errors import InputError
from massfed.records.accession import contributor
from massfed.records.sources import RecordSource, folder_files
from massfed_cli.output.console import note, warn
from massfed_cli.record_sources import open_sources, tracked
from massfed_node.store.importing import distinct_records
from massfed_node.store.store import Store


class _Plan(msgspec.Struct):
    """What the stores were last filled from."""

    format: int = 1
    fingerprint: str = ""
    nodes: dict[str, int] = {}
    """The node, from 0, that holds each library."""


def prepare_stores(source: Path, folder: Path, count: int) -> list[Path]:
    """Return `count` stores in `folder` that hold the source's records, importing if it changed."""
    stores = [folder / f"node{number}.db" for number in range(1, count + 1)]
    plan_path = folder / "network.json"
    try:
        plan = msgspec.json.decode(plan_path.read_bytes(), type=_Plan)
    except (FileNotFoundError, msgspec.DecodeError):
        plan = _Plan()
    fingerprint = _fingerprint(source)
    if plan.fingerprint == fingerprint and all(store.exists() for store in stores):
        note(f"Reusing the stores in {folder}")
        return stores
    note(f"Importing {source} into {folder}")
    (opened,) = open_sources([source])
    nodes = spread(_library_sizes(opened), count, plan.nodes)
    # The stores commit one by one, so after an interruption they match no fingerprint.
    _save(_Plan(nodes=nodes), plan_path)
    _fill(opened, stores, nodes)
    _save(_Plan(fingerprint=fingerprint, nodes=nodes), plan_path)
    return stores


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


def _fingerprint(source: Path) -> str:
    """A hash of the path, size and modification time of each of the source's files."""
    digest = hashlib.sha256()
    for path in sorted(folder_files(source)) if source.is_dir() else [source]:
        if path.is_file() or path == source:
            status = path.stat()
            digest.update(repr((str(path.resolve()), status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


def _library_sizes(source: RecordSource) -> Counter[str]:
    """Each library's size: its subfolder's files, plus loose records of that contributor."""
    subfolders = source.subfolders()
    sizes = Counter({name: files for name, files in subfolders.items() if name})
    if None in subfolders:
        loose = distinct_records((file for file in source if not file.subfolder), [])
        sizes.update(contributor(record.accession) for _, record in loose)
    return sizes


def _fill(source: RecordSource, stores: list[Path], nodes: Mapping[str, int]) -> None:
    """Import the source into the stores in one pass.

    Records that the source no longer has are removed, and so stay in the stores' history.
    """
    problems: list[InputError] = []
    with ExitStack() as stack:
        opened = [stack.enter_context(Store(store, create=True)) for store in stores]
        writers = [stack.enter_context(store.write()) for store in opened]
        kept: list[set[str]] = [set() for _ in stores]
        for file, record in distinct_records(tracked([source]), problems):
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
            raise InputError("holds no readable record", source=source.name)
        for library, node in nodes.items():
            for accession in set(writers[node].accessions(library)) - kept[node]:
                writers[node].remove(accession)
