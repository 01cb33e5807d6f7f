"""How kernel code is compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts. To a reader and a type checker, their results are plain integers.
int64: Any = np.int64
uint32: Any = np.uint32
uint64: Any = np.uint64

HELPER: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def portable(function: Function) -> Function:
    """Let a helper compile into CPU and CUDA code alike, and run as Python in the simulator.

    It counts no references, so it must not return an array to a `cpu_helper` or `cpu_entry`.
    """
    register_jitable(_nrt=False, forceinline=True, **HELPER)(function)
    return function


def cpu_helper(function: Function) -> Function:
    """Let a helper that makes arrays or views compile into CPU code."""
    register_jitable(**HELPER)(function)
    return function


def cpu_entry(function: Function) -> Function:
    """Compile a function that Python calls; it is cached on disk and releases the GIL."""
    dispatcher = njit(nogil=True, error_model="numpy")(stamp(function))
    with suppress(RuntimeError):  # No folder is writable, so every process has to compile.
        dispatcher._cache = QuickCache(function)
    return cast(Function, dispatcher)


class QuickCache(FunctionCache):
    """Numba's disk cache, but quick to load, and never the cause of a failed solve."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first load its whole compiler, which takes longer than a small solve.
        # Machine code needs only the runtime.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # A damaged file can fail to unpickle in any way.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def stamp(function: Function) -> Function:
    """Name a function after all sources: Numba's cache misses edits to helpers in other files."""
    function.__qualname__ += f"_{source_hash()}"
    return function


@cache
def source_hash() -> str:
    """A digest of this package's code."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
