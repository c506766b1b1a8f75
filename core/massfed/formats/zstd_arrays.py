"""mzML's zstd arrays: plain, byte-shuffled, or encoded with a dictionary of their values."""

import struct
import sys

import numpy as np

from massfed.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_MAX_FRAMES = 1_000
_DICTIONARY_HEAD = struct.Struct("<QQ")


def unpack(data: bytes, most: int) -> bytes:
    """Decompress zstd frames, stopping as soon as they give more than `most` bytes."""
    unpacked = bytearray()
    for _ in range(_MAX_FRAMES):
        frame = zstd.ZstdDecompressor()
        try:
            unpacked += frame.decompress(data, most + 1 - len(unpacked))
        except zstd.ZstdError as error:
            raise InputError(f"an array's zstd data is damaged ({error})") from None
        if len(unpacked) <= most and not frame.eof:
            raise InputError("an array's zstd data is cut short")
        if len(unpacked) > most or not (data := frame.unused_data):
            return bytes(unpacked)
    raise InputError(f"an array's zstd data is over the limit of {_MAX_FRAMES:,} frames")


def unshuffled(data: bytes, width: int) -> bytes:
    """Undo byte shuffling, which stores every value's first byte, then every second, and so on."""
    if len(data) % width:
        raise InputError(f"an array's {len(data):,} bytes are no whole number of values")
    return np.frombuffer(data, np.uint8).reshape(width, -1).T.tobytes()


def decode_dictionary(data: bytes, width: int, most: int) -> bytes:
    """Undo dictionary encoding, for at most `most` values of `width` bytes.

    The data is the offset of the indices and the number of distinct values, then those values,
    then an index for each point. Values and indices are shuffled apart.
    """
    damaged = InputError("an array's dictionary of values is damaged")
    if len(data) < _DICTIONARY_HEAD.size:
        raise damaged
    offset, distinct = _DICTIONARY_HEAD.unpack_from(data)
    if not distinct and len(data) == _DICTIONARY_HEAD.size:
        return b""
    if offset != _DICTIONARY_HEAD.size + distinct * width or offset > len(data):
        raise damaged
    index_width = next(size for size in (1, 2, 4, 8) if distinct <= 256**size)
    # Writers may differ on whether exactly 256 or 65,536 values still take the narrower index.
    if distinct == 256**index_width and len(data) - offset == 2 * index_width * most:
        index_width *= 2
    if len(data) - offset > most * index_width:
        raise InputError(f"an array holds more than {most:,} points")
    values = np.frombuffer(unshuffled(data[_DICTIONARY_HEAD.size : offset], width), f"<u{width}")
    indices = np.frombuffer(unshuffled(data[offset:], index_width), f"<u{index_width}")
    if len(indices) and indices.max() >= distinct:
        raise damaged
    return bytes(values[indices].data)
