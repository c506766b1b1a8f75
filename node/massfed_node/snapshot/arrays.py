"""A folder of named arrays, checked when opened and mapped instead of read."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]
NamedArrays = Iterator[tuple[str, NDArray[Any]]]

_MANIFEST = "checksums.json"


class DamagedArraysError(Exception):
    """A file is missing, cut short or changed."""


def write_arrays(folder: Path, arrays: NamedArrays) -> None:
    folder.mkdir()
    checksums = {}
    for name, array in arrays:
        path = folder / f"{name}.npy"
        np.save(path, np.ascontiguousarray(array), allow_pickle=False)
        del array
        checksums[name] = _checksum(path)
    manifest = {"count": len(checksums), "crc32": checksums}
    (folder / _MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")


def open_arrays(folder: Path) -> Arrays:
    """Read-only arrays. Kernels check no bounds, so every byte is verified first."""
    try:
        manifest = json.loads((folder / _MANIFEST).read_bytes())
        arrays = {}
        for name, checksum in manifest["crc32"].items():
            path = folder / f"{name}.npy"
            if _checksum(path) != checksum:
                raise DamagedArraysError(f"{path} has changed")
            arrays[name] = np.asarray(np.load(path, mmap_mode="r"))
        if len(arrays) != manifest["count"]:
            raise DamagedArraysError(f"{folder} lacks an array")
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise DamagedArraysError(str(error)) from error
    return arrays


def _checksum(path: Path) -> int:
    checksum, buffer = 0, memoryview(bytearray(2**18))
    with path.open("rb", buffering=0) as file:
        while size := file.readinto(buffer):
            checksum = zlib.crc32(buffer[:size], checksum)
    return checksum


def prefixed(prefix: str, arrays: NamedArrays) -> NamedArrays:
    for name, array in arrays:
        yield f"{prefix}.{name}", array


def section(prefix: str, arrays: Arrays) -> Arrays:
    """The inverse of `prefixed`."""
    start = f"{prefix}."
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}


def pack_strings(name: str, strings: Iterable[bytes]) -> NamedArrays:
    """Byte strings end to end, for `Strings` to read."""
    data, offsets = bytearray(), [0]
    for string in strings:
        data += string
        offsets.append(len(data))
    yield f"{name}.data", np.frombuffer(data, dtype=np.uint8)
    yield f"{name}.offsets", np.array(offsets, dtype=np.int64)


class Strings:
    """A column of byte strings."""

    def __init__(self, name: str, arrays: Arrays) -> None:
        self._data = arrays[f"{name}.data"].data
        self._offsets = arrays[f"{name}.offsets"]

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, row: int) -> bytes:
        return bytes(self._data[self._offsets[row] : self._offsets[row + 1]])

    def joined(self, rows: NDArray[np.integer[Any]]) -> bytes:
        data, starts, ends = self._data, self._offsets[rows], self._offsets[rows + 1]
        return b"".join([data[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)])

    def texts(self) -> list[str]:
        return [self[row].decode() for row in range(len(self))]
