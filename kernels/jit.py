"""How kernel code is compiled."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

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
    stamp(function)
    try:
        return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # No folder is writable, so every process has to compile.
        return cast(Function, njit(nogil=True, error_model="numpy")(function))


def stamp(function: Function) -> Function:
    """Name a function after all sources: Numba's cache misses edits to helpers in other files."""
    function.__qualname__ += f"_{source_hash()}"
    return function


@cache
def source_hash() -> str:
    """A digest of this package's code."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
