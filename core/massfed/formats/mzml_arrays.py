"""The binary arrays of an mzML spectrum, in each of the encodings that PSI-MS names."""

from xml.etree.ElementTree import Element

import numpy as np

from massfed.errors import InputError
from massfed.formats import binary_arrays, numpress, zstd_arrays
from massfed.formats.mzml_run import Params
from massfed.spectrum import Floats
from massfed.text import shorten

Arrays = list[tuple[Element, Params]]

_MZ_ARRAY, _INTENSITY_ARRAY = "MS:1000514", "MS:1000515"
_DTYPES = {
    "MS:1000519": "<i4",
    "MS:1000520": "<f2",
    "MS:1000521": "<f4",
    "MS:1000522": "<i8",
    "MS:1000523": "<f8",
}
_NUMPRESS = {
    **dict.fromkeys(("MS:1002312", "MS:1002746", "MS:1003783"), numpress.decode_linear),
    **dict.fromkeys(("MS:1002313", "MS:1002747", "MS:1003784"), numpress.decode_positive_integers),
    **dict.fromkeys(("MS:1002314", "MS:1002748", "MS:1003785"), numpress.decode_short_logged),
}
_SHUFFLED, _DICTIONARY = "MS:1003781", "MS:1003782"
_UNPACKERS: dict[str, binary_arrays.Unpacker] = {
    **dict.fromkeys(
        ("MS:1000574", "MS:1002746", "MS:1002747", "MS:1002748", "MS:1003088"),
        binary_arrays.inflate,
    ),
    **dict.fromkeys(
        ("MS:1003780", _SHUFFLED, _DICTIONARY, "MS:1003783", "MS:1003784", "MS:1003785"),
        zstd_arrays.unpack,
    ),
}
_READABLE = {"MS:1000576", *_UNPACKERS, *_NUMPRESS}
_GRID = "MS:1003826"


def read_points(arrays: Arrays, stated_points: str | None) -> tuple[Floats, Floats]:
    """Decode a spectrum's m/z and intensity arrays. Raises InputError."""
    mz, intensity = (_array(kind, arrays, stated_points) for kind in (_MZ_ARRAY, _INTENSITY_ARRAY))
    return binary_arrays.measured_points(mz, intensity)


def _array(kind: str, arrays: Arrays, stated_points: str | None) -> Floats:
    """Decode the array that has the accession `kind`."""
    found = next((array for array in arrays if kind in array[1]), None)
    if found is None:
        if binary_arrays.check_point_count(stated_points):
            raise InputError(f"it has no {'m/z' if kind == _MZ_ARRAY else 'intensity'} array")
        return np.empty(0)
    element, params = found
    points = binary_arrays.check_point_count(element.get("arrayLength", stated_points))
    for accession, param in params.items():
        name = param.get("name", accession)
        if accession == _GRID or (name.endswith("compression") and accession not in _READABLE):
            raise InputError(
                f"massfed cannot read {shorten(name, 100)}; "
                "convert the file again with zlib, zstd or numpress"
            )
    unpack = next((_UNPACKERS[term] for term in params if term in _UNPACKERS), None)
    data = binary_arrays.array_bytes(element.findtext("binary"), unpack, points)
    return binary_arrays.check_length(_numbers(data, params, points), points)


def _numbers(data: bytes, params: Params, points: int | None) -> Floats:
    """The numbers in an array's decompressed bytes."""
    if decode := next((_NUMPRESS[term] for term in params if term in _NUMPRESS), None):
        return decode(data)
    if not data:
        return np.empty(0)
    if not (dtype := next((_DTYPES[term] for term in params if term in _DTYPES), None)):
        raise InputError("an array does not say whether its numbers have 32 or 64 bits")
    width = np.dtype(dtype).itemsize
    if _DICTIONARY in params:
        most = binary_arrays.MAX_POINTS if points is None else points
        data = zstd_arrays.decode_dictionary(data, width, most)
    elif _SHUFFLED in params:
        data = zstd_arrays.unshuffled(data, width)
    return binary_arrays.plain_numbers(data, dtype)
