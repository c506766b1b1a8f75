"""Tuning the garbage collector and the allocator for large batches."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Run the garbage collector less often. A batch makes millions of objects, and no cycles."""
    before = gc.get_threshold()
    # Of threads that overlap, only the first puts the threshold back.
    if is_first := 0 < before[0] < _ALLOCATIONS_BETWEEN_COLLECTIONS:
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS, *before[1:])
    try:
        yield
    finally:
        if is_first:
            gc.set_threshold(*before)


def reuse_large_buffers() -> None:
    """Have glibc keep some freed memory, so that each large reply does not page-fault anew."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            set_option = ctypes.CDLL(None).mallopt
            set_option(_M_MMAP_THRESHOLD, 8 * 2**20)
            set_option(_M_TRIM_THRESHOLD, 32 * 2**20)
