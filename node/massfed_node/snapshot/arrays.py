"""A file of named arrays, checked when opened and mapped instead of read.

The arrays lie end to end. A table of contents in JSON follows, with the CRC-32 of each array and
the padding before it. Then comes its offset, and last the CRC-32 of those two.
"""

import json
import mmap
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from io import RawIOBase
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]
NamedArrays = Iterator[tuple[str, NDArray[Any]]]

_ALIGNMENT = 64
_NUMBER = struct.Struct("<Q")


class DamagedArraysError(Exception):
    """The file is missing, cut short or changed."""


def write_arrays(path: Path, arrays: NamedArrays) -> None:
    """Write the arrays to a file as they come, so that only one need be in memory."""
    contents = {}
    with path.open("wb") as file:
        for name, array in arrays:
            padding = bytes(-(start := file.tell()) % _ALIGNMENT)
            data = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
            file.writelines((padding, data))
            kind, checksum = (
                np.lib.format.dtype_to_descr(array.dtype),
                zlib.crc32(data, zlib.crc32(padding)),
            )
            contents[name] = kind, array.shape, start + len(padding), start, file.tell(), checksum
            del array, data
        ending = json.dumps(contents).encode() + _NUMBER.pack(file.tell())
        file.write(ending + _NUMBER.pack(zlib.crc32(ending)))


def open_arrays(path: Path, wanted: Callable[[str], bool] = bool) -> Arrays:
    """Map a file's arrays, or those with the `wanted` names, read-only. Raises DamagedArraysError.

    Kernels check no bounds, so every byte of them is verified first.
    """
    arrays, changed = {}, DamagedArraysError(f"{path} has changed")
    try:
        with path.open("rb", buffering=0) as file:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            end = len(mapped) - _NUMBER.size
            start, checksum = struct.unpack("<QQ", mapped[end - _NUMBER.size :])
            if start >= end or _checksum(file, start, end) != checksum:
                raise changed
            for name, entry in json.loads(mapped[start : end - _NUMBER.size]).items():
                kind, shape, offset, first, last, checksum = entry
                if wanted(name):
                    if _checksum(file, first, last) != checksum:
                        raise changed
                    # JSON has made lists of a structured type's tuples.
                    dtype = np.dtype(kind if isinstance(kind, str) else list(map(tuple, kind)))
                    arrays[name] = np.ndarray(shape, dtype, mapped, offset)
    except (OSError, ValueError, struct.error) as error:
        raise DamagedArraysError(str(error)) from error
    return arrays


def _checksum(file: RawIOBase, start: int, end: int) -> int:
    """The CRC-32 of the file's bytes from `start` to `end`.

    They are read, since going through the map would make the whole file resident.
    """
    size = end - file.seek(start)
    checksum, buffer = 0, memoryview(bytearray(min(size, 2**18)))
    while size and (count := file.readinto(buffer[:size])):
        checksum, size = zlib.crc32(buffer[:count], checksum), size - count
    return checksum


def prefixed(prefix: str, arrays: NamedArrays) -> NamedArrays:
    """Put `prefix.` before each array's name, so that several indexes can share a file."""
    for name, array in arrays:
        yield f"{prefix}.{name}", array


def section(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays under a prefix, named without it: the inverse of `prefixed`."""
    start = f"{prefix}."
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}


def pack_strings(name: str, strings: Iterable[bytes]) -> NamedArrays:
    """Yield byte strings as two arrays, of data and offsets, for `StringColumn` to read."""
    data, offsets = bytearray(), [0]
    for string in strings:
        data += string
        offsets.append(len(data))
    yield f"{name}.data", np.frombuffer(data, dtype=np.uint8)
    yield f"{name}.offsets", np.array(offsets, dtype=np.int64)


class StringColumn:
    """A column of byte strings."""

    def __init__(self, name: str, arrays: Arrays) -> None:
        self._data = arrays[f"{name}.data"].data
        self._offsets = arrays[f"{name}.offsets"]

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, row: int) -> bytes:
        return bytes(self._data[self._offsets[row] : self._offsets[row + 1]])

    def joined(self, rows: NDArray[np.integer[Any]]) -> bytes:
        """The strings of these rows, concatenated."""
        data, starts, ends = self._data, self._offsets[rows], self._offsets[rows + 1]
        return b"".join([data[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)])

    def sizes(self, rows: NDArray[np.integer[Any]]) -> NDArray[np.int64]:
        sizes: NDArray[np.int64] = self._offsets[rows + 1] - self._offsets[rows]
        return sizes

    def texts(self) -> list[str]:
        return [self[row].decode() for row in range(len(self))]
