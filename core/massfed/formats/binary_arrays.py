"""The base64 arrays of mzML and mzXML."""

import binascii
import zlib
from collections.abc import Callable

import numpy as np

from massfed.errors import InputError
from massfed.spectrum import Floats

Unpacker = Callable[[bytes, int], bytes]

MAX_POINTS = 5_000_000
"""The most points in one scan. Profile scans of TOF instruments have up to about a million."""

_MAX_BYTES_PER_POINT = 16


def check_point_count(stated: str | None) -> int | None:
    """The number of points that a scan declares, if it declares one."""
    if not stated:
        return None
    if not stated.strip().isdecimal() or len(stated) > 18:
        raise InputError("its number of points is not a whole number")
    if int(stated) > MAX_POINTS:
        raise InputError(f"its {int(stated):,} points are over the limit of {MAX_POINTS:,}")
    return int(stated)


def array_bytes(text: str | None, unpack: Unpacker | None, points: int | None) -> bytes:
    """Decode a base64 array and decompress it, but never to more than its points could fill."""
    try:
        data = binascii.a2b_base64(text or "")
    except ValueError:
        raise InputError("an array is not valid base64") from None
    if not unpack or not data:
        return data
    most = ((MAX_POINTS if points is None else points) + 1) * _MAX_BYTES_PER_POINT
    if len(data := unpack(data, most)) > most:
        raise InputError(
            f"an array unpacks to over {most:,} bytes, more than its points can fill, "
            "like a decompression bomb"
        )
    return data


def inflate(data: bytes, most: int) -> bytes:
    """Decompress zlib data, stopping as soon as it gives more than `most` bytes."""
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(data, most + 1)
    except zlib.error as error:
        raise InputError(f"an array's zlib data is damaged ({error})") from None
    if len(data) <= most and not unpacker.eof:
        raise InputError("an array's zlib data is cut short")
    return data


def plain_numbers(data: bytes, dtype: str) -> Floats:
    """Read bytes as numbers of a NumPy `dtype`, and return them as doubles."""
    if len(data) % np.dtype(dtype).itemsize:
        raise InputError(f"an array's {len(data):,} bytes are no whole number of values")
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, dtype).astype(np.float64)


def check_length(values: Floats, points: int | None) -> Floats:
    """Return an array if its length is the declared one and within the limit, or raise."""
    if points is not None and len(values) != points:
        raise InputError(f"it declares {points:,} points but an array holds {len(values):,}")
    if len(values) > MAX_POINTS:
        raise InputError(f"its {len(values):,} points are over the limit of {MAX_POINTS:,}")
    return values


def measured_points(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    """A scan without its padding at m/z 0, and with dips below the baseline raised to 0."""
    if len(mz) != len(intensity):
        raise InputError(f"it has {len(mz):,} m/z values but {len(intensity):,} intensities")
    if not mz.all():
        measured = (mz != 0) | (intensity != 0)
        mz, intensity = mz[measured], intensity[measured]
    return mz, np.maximum(intensity, 0)
