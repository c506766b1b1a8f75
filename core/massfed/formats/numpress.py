"""The three MS-Numpress encodings (Teleman et al. 2014)."""

import struct
from array import array

import numpy as np
from numpy.typing import NDArray

from massfed.errors import InputError
from massfed.formats.binary_arrays import MAX_POINTS, plain_numbers
from massfed.spectrum import Floats

_HEX_VALUES = {digit: int(digit, 16) for digit in "0123456789abcdef"}


def decode_linear(data: bytes) -> Floats:
    """Decode numpress linear prediction, which is meant for m/z values.

    It stores two fixed-point values, then each one's distance from the line through the two before.
    """
    if len(data) in (0, 8):
        return np.empty(0)
    scale = _fixed_point(data)
    first = plain_numbers(data[8:16], "<u4").astype(np.int64)
    steps = np.r_[np.diff(first), _integers(data[16:]).astype(np.int32)].cumsum()
    values: Floats = np.r_[first[0], steps].cumsum() / scale
    return values


def decode_positive_integers(data: bytes) -> Floats:
    """Decode numpress positive integer compression: intensities rounded to whole numbers."""
    return _integers(data).astype(np.float64)


def decode_short_logged(data: bytes) -> Floats:
    """Decode numpress short logged float compression: 16-bit logarithms of intensities."""
    if len(data) in (0, 8):
        return np.empty(0)
    with np.errstate(over="ignore"):
        return np.expm1(plain_numbers(data[8:], "<u2") / _fixed_point(data))


def _fixed_point(data: bytes) -> float:
    """The scale factor in an array's first eight bytes."""
    scale: float = struct.unpack(">d", data[:8])[0] if len(data) >= 8 else 0.0
    if not scale > 1e-100:
        raise InputError("a numpress array has no valid scale")
    return scale


def _integers(data: bytes) -> NDArray[np.uint32]:
    """Decode numpress's integers of variable length.

    Each is a half-byte that counts the leading 0s or Fs, then the other digits, lowest first.
    """
    digits = data.hex()
    values = array("I")
    at, end = 0, len(digits)
    # A last lone 0 only fills the byte.
    while at < end and (at < end - 1 or digits[at] != "0"):
        head = _HEX_VALUES[digits[at]]
        leading, fill = (head, "0") if head <= 8 else (head - 8, "f")
        stop = at + 9 - leading
        if stop > end or len(values) > MAX_POINTS:
            raise InputError("a numpress array is damaged")
        values.append(int(fill * leading + digits[stop - 1 : at : -1], 16))
        at = stop
    return np.array(values, dtype=np.uint32)
