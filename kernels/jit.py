"""How kernel code is compiled."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache, InTreeCacheLocator
from numba.core.runtime import rtsys
from numba.extending import overload, register_jitable

from .lean import EntryCompiler, HelperCompiler
from .narrow import narrowed

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts. To a reader and a type checker, their results are plain integers.
int32: Any = np.int32
int64: Any = np.int64
uint64: Any = np.uint64

HELPER: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
INLINED = HELPER | {"_nrt": False, "forceinline": True}
TARGETS = {"generic": INLINED, "cpu": INLINED | {"pipeline_class": HelperCompiler}}


# In a process that compiles ahead, this variable lists its entries. All others run as Python.
ONLY_THESE = "GPU_SA_COMPILE_ONLY"
# By function: what waits until another process has compiled it.
awaited: dict[object, Callable[[], None]] = {}


def portable(function: Function) -> Function:
    """Let a helper compile into CPU and CUDA code alike, and run as Python in the simulator.

    It has the integers of `narrow.py`. It counts no references, so it must not return an array to
    a `cpu_helper` or `cpu_entry`.
    """
    return _inline(function, lambda *_: narrowed(function))


def inlined(function: Function) -> Function:
    """Like `portable`, but with Numba's own 64-bit integers and all its ways to index."""
    return _inline(function, lambda *_: function)


def for_tuple(kind: type, function: Function, implementation: Callable[..., Any]) -> None:
    """How a function compiles if its first argument is a named tuple of some class."""
    _inline(function, lambda *given: implementation if given[0].instance_class is kind else None)


def compiled_as(function: Function, implementation: Callable[..., Any]) -> None:
    """How a function compiles whose own code only Python can run."""
    _inline(function, lambda *_: implementation)


def _inline(function: Function, implementation: Callable[..., Any]) -> Function:
    for target, options in TARGETS.items():
        overload(function, jit_options=options, strict=False, target=target)(implementation)
    return function


def cpu_helper(function: Function) -> Function:
    """Let a helper that makes arrays or views compile into CPU code."""
    register_jitable(**HELPER)(function)
    return function


def cpu_entry(function: Function) -> Function:
    """Compile a function that Python calls; it is cached on disk and releases the GIL.

    It cannot make arrays. Without counting references, it compiles more quickly.
    """
    return _entry(function, _nrt=False)


def allocating_entry(function: Function) -> Function:
    """A `cpu_entry` that may make arrays."""
    return _entry(function)


def _entry(function: Function, **options: Any) -> Function:
    name = f"{function.__module__}.{function.__name__}"
    if ONLY_THESE in os.environ and name not in os.environ[ONLY_THESE].split():
        return function
    dispatcher = njit(nogil=True, pipeline_class=EntryCompiler, **HELPER, **options)(
        stamp(function)
    )
    return cast(Function, kept_on_disk(dispatcher, QuickCache))


def is_ready(entry: Any) -> bool:
    """Whether it is loaded, or lies on the disk."""
    return bool(entry.signatures) or os.path.exists(entry._cache._cache_file._index_path)


class _ReadOnly(InTreeCacheLocator):
    """Where no folder is writable, what was compiled at installation is still of use."""

    def ensure_cache_path(self) -> None:
        pass


def kept_on_disk(dispatcher: Any, cache_class: Any) -> Any:
    """Give a dispatcher a disk cache that is never the cause of a failed solve."""

    class Finder(cache_class._impl_class):
        _locator_classes = (*cache_class._impl_class._locator_classes, _ReadOnly)

    class Forgiving(cache_class):
        _impl_class = Finder

        def _load_overload(self, signature: Any, context: Any) -> Any:
            """Only the reading. If the compiler fails to start, the files are not to blame."""
            try:
                return super()._load_overload(signature, context)
            except Exception:  # A damaged file can fail to unpickle in any way.
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with suppress(OSError):
                super().save_overload(signature, compiled)

    with suppress(RuntimeError):  # There is no source file, as in a frozen program.
        dispatcher._cache = Forgiving(dispatcher.py_func)
    return dispatcher


def cache_folder(entry: Any) -> Path | None:
    """Where a compiled function is kept, if any folder is writable."""
    writable = entry._cache.cache_path and not isinstance(entry._cache._impl.locator, _ReadOnly)
    return Path(entry._cache.cache_path) if writable else None


class QuickCache(FunctionCache):
    """Numba would load its whole compiler first, which takes longer than a small solve."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        if wait := awaited.get(self._py_func):
            wait()
        rtsys.initialize(context)  # Machine code needs only the runtime.
        return self._load_overload(signature, context)


def stamp(function: Function) -> Function:
    """Name a function after all sources: Numba's cache misses edits to helpers in other files."""
    function.__qualname__ += f"_{source_hash()}"
    return function


@cache
def source_hash() -> str:
    """A digest of this package's code, the same whatever line ends a checkout gave it."""
    sources = sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix)
    code = b"".join(path.read_bytes() for path in sources).replace(b"\r\n", b"\n")
    return hashlib.sha256(code).hexdigest()[:12]
