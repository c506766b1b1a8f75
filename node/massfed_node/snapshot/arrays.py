"""A file of named arrays, checked when opened and mapped instead of read.

The arrays lie end to end. A table of contents in JSON follows, then its offset, and last the
CRC-32 of all that.
"""

import json
import mmap
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping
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
    contents, checksum = {}, 0
    with path.open("wb") as file:

        def write(data: Any) -> None:
            nonlocal checksum
            checksum = zlib.crc32(data, checksum)
            file.write(data)

        for name, array in arrays:
            write(bytes(-file.tell() % _ALIGNMENT))
            contents[name] = np.lib.format.dtype_to_descr(array.dtype), array.shape, file.tell()
            write(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
            del array
        write(json.dumps(contents).encode() + _NUMBER.pack(file.tell()))
        file.write(_NUMBER.pack(checksum))


def open_arrays(path: Path) -> Arrays:
    """Map a file's arrays, read-only. Raises DamagedArraysError.

    Kernels check no bounds, so every byte is verified first.
    """
    try:
        with path.open("rb", buffering=0) as file:
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            end = len(mapped) - _NUMBER.size
            if end < _NUMBER.size or _NUMBER.unpack_from(mapped, end) != (_checksum(file, end),):
                raise DamagedArraysError(f"{path} has changed")
    except (OSError, ValueError) as error:
        raise DamagedArraysError(str(error)) from error
    (start,) = _NUMBER.unpack_from(mapped, end - _NUMBER.size)
    return {
        name: np.ndarray(shape, np.lib.format.descr_to_dtype(dtype), mapped, offset)
        for name, (dtype, shape, offset) in json.loads(mapped[start : end - _NUMBER.size]).items()
    }


def _checksum(file: RawIOBase, size: int) -> int:
    """The CRC-32 of the file's next `size` bytes.

    They are read, since going through the map would make the whole file resident.
    """
    checksum, buffer = 0, memoryview(bytearray(2**18))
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

    def texts(self) -> list[str]:
        return [self[row].decode() for row in range(len(self))]
