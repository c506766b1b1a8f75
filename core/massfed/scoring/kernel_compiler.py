"""How the kernels are compiled and cached."""

import hashlib
import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SHARED_SOURCES = tuple(Path(__file__).parent.glob("*.py"))
_compiling = threading.Lock()


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels and other subroutines call.

    It must allocate nothing, which spares it the counting of references to arrays.
    """
    options = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


unsigned = cast(Callable[[Any], int], np.uint64)
"""Marks an index as not negative, which spares the test for counting from the end."""


def _prefetch(_: Any, array_type: Any, index_type: Any) -> Any:
    """The Numba intrinsic behind `prefetch`: its signature, and the LLVM code to emit."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        array = context.make_array(array_type)(context, builder, arguments[0])
        address = builder.bitcast(
            builder.gep(array.data, [arguments[1]]), ir.IntType(8).as_pointer()
        )
        for_reading, in_every_cache, as_data = (ir.IntType(32)(flag) for flag in (0, 3, 1))
        operands = [address, for_reading, in_every_cache, as_data]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), operands)

    return numba.void(array_type, numba.int64), emit


prefetch = cast(Callable[[Any, Any], None], intrinsic(_prefetch))
"""`prefetch(array, index)` starts to load an element into the cache. Any index is harmless."""


class Kernel:
    """A compiled function that Python calls, built for one signature when first needed."""

    def __init__(self, function: Callable[..., Any], *argument_types: Any) -> None:
        self._function = function
        self._argument_types = argument_types

    @cached_property
    def run(self) -> Callable[..., Any]:
        """The machine code. It skips Numba's dispatch, so the caller must get the types right."""
        with _compiling:
            # Numba notices edits only to the function's own file, but names its cache after this.
            self._function.__qualname__ = (
                f"{self._function.__name__}_{_source_digest(self._function)}"
            )
            try:
                return self._compile(cache=True)
            except Exception:
                # The cache is unwritable or damaged. Any other fault is raised again.
                return self._compile(cache=False)

    def _compile(self, cache: bool) -> Callable[..., Any]:
        dispatcher: Any = numba.njit(cache=cache, **_OPTIONS)(self._function)
        # The dispatcher owns the code, so it must outlive this call.
        self._dispatcher = dispatcher
        return cast(Callable[..., Any], dispatcher.compile(self._argument_types))


def _source_digest(function: Callable[..., Any]) -> str:
    """A hash of every file from which the function may take a subroutine or a constant."""
    paths = {*_SHARED_SOURCES, *Path(function.__code__.co_filename).parent.glob("*.py")}
    return hashlib.sha256(b"".join(sorted(path.read_bytes() for path in paths))).hexdigest()[:12]


def array_type(element: Any, dimensions: int = 1) -> Any:
    """The Numba type of a read-only, C-contiguous array."""
    return types.Array(element, dimensions, "C", readonly=True)
