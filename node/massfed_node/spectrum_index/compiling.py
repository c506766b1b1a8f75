"""How the kernels are compiled and cached."""

import hashlib
import threading
from collections.abc import Callable
from functools import cached_property
from importlib.resources import files
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = (
    *files("massfed_node.spectrum_index").iterdir(),
    *files("massfed.scoring").iterdir(),
    files("massfed") / "spectrum.py",
)
_compiling = threading.Lock()


def step(function: Function) -> Function:
    """A part of a kernel. It allocates nothing, so it is spared counting references to arrays."""
    options = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


class Kernel:
    """A function that Python calls, compiled for one signature when first needed."""

    def __init__(self, function: Callable[..., Any], *argument_types: Any) -> None:
        self._function = function
        self._argument_types = argument_types

    @cached_property
    def run(self) -> Callable[..., Any]:
        """The machine code. It skips Numba's dispatch, so the caller must get the types right."""
        with _compiling:
            # Numba notices edits only to the function's own file, but names its cache after this.
            self._function.__qualname__ = f"{self._function.__name__}_{_source_digest()}"
            try:
                return self._compile(cache=True)
            except (RuntimeError, OSError, EOFError):
                # No cache folder is writable, or the disk is full.
                return self._compile(cache=False)

    def _compile(self, cache: bool) -> Callable[..., Any]:
        dispatcher: Any = numba.njit(cache=cache, **_OPTIONS)(self._function)
        # The dispatcher owns the code, so it must outlive this call.
        self._dispatcher = dispatcher
        return cast(Callable[..., Any], dispatcher.compile(self._argument_types))


def _source_digest() -> str:
    sources = sorted(path.read_bytes() for path in _SOURCES if path.name.endswith(".py"))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]
