"""Finding the GPUs, and saying what to do about one that cannot be used."""

import ctypes
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

from ..host.errors import BackendError
from ..report.text.phrases import first_line

Capability = tuple[int, int]

OLDEST_CARD = {12: (5, 0), 13: (7, 5)}  # that each version of CUDA compiles for
CAPABILITY_ATTRIBUTES = (75, 76)  # the driver's numbers for major and minor


class NoGpuError(BackendError):
    """This machine has no NVIDIA driver or card, or no use for one. That is no reason for alarm."""


class NotInstalledError(BackendError):
    """There is a driver, but not the packages."""


class CudaDriver(NamedTuple):
    cuda: tuple[int, int]  # the newest version that it runs
    cards: list[Capability]


class Gpu(NamedTuple):
    number: int
    name: str
    capability: Capability
    processors: int
    free_memory: int
    shared_memory: int  # a block's limit, in bytes
    trouble: str | None = None  # why it cannot be used, and what would help

    def __str__(self) -> str:
        if not self.processors:
            return self.name
        size = f"{self.processors} multiprocessors, {self.free_memory / 1e9:.1f} GB free"
        return f"{self.name}, compute capability {dotted(self.capability)}, {size}"


def dotted(version: tuple[int, int]) -> str:
    return f"{version[0]}.{version[1]}"


def simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def load_driver() -> Any:
    """Far quicker than importing CuPy to find out whether there is one."""
    if library := _library():
        return library
    raise NoGpuError("no NVIDIA driver was found")


@cache
def _library() -> Any:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def ask_driver() -> CudaDriver:
    """What the driver itself says, which is needed before any package can be recommended."""
    library = load_driver()

    def ask(function: Any, *arguments: int) -> int:
        answer = ctypes.c_int()
        if status := function(ctypes.byref(answer), *arguments):
            raise BackendError(f"the NVIDIA driver fails with error {status}")
        return answer.value

    if status := library.cuInit(0):
        if status == 100:
            raise NoGpuError("the NVIDIA driver sees no GPU")
        raise BackendError(f"the NVIDIA driver does not start (error {status}); see nvidia-smi")
    version, cards = ask(library.cuDriverGetVersion), []
    for number in range(ask(library.cuDeviceGetCount)):
        card = ask(library.cuDeviceGet, number)
        major, minor = (ask(library.cuDeviceGetAttribute, a, card) for a in CAPABILITY_ATTRIBUTES)
        cards.append((major, minor))
    return CudaDriver((version // 1000, version % 1000 // 10), cards)


def install_advice(driver: CudaDriver) -> str:
    """The newest extra that suits the driver and every card that any extra suits."""
    if driver.cuda[0] < min(OLDEST_CARD):
        return "update the NVIDIA driver to 525 or later"
    too_old = any(OLDEST_CARD[12] <= card < OLDEST_CARD[13] for card in driver.cards)
    extra = 12 if too_old or driver.cuda[0] < 13 else 13
    return f"pip install '.[cuda{extra}]' in the project's folder"


def find_gpus(numbers: Sequence[int] | None = None) -> list[Gpu]:
    """The wanted GPUs, by default all visible; the error says what is missing and how to fix it."""
    if simulated():
        name = "CUDA simulator (no GPU)"
        return [Gpu(number, name, (0, 0), 0, 1 << 30, 48 << 10) for number in numbers or [0]]
    driver = ask_driver()
    if max(numbers or [0]) >= len(driver.cards):
        raise BackendError(f"there is no GPU {max(numbers or [0])}; CUDA sees {len(driver.cards)}")
    if missing := [name for name in ("cupy", "numba_cuda") if find_spec(name) is None]:
        lacking = " and ".join(missing)
        raise NotInstalledError(f"a driver is there, but not {lacking}: {install_advice(driver)}")
    try:
        toolkit = _toolkit()
    except Exception as error:  # A broken CUDA installation can raise anything.
        raise BackendError(f"CUDA does not start: {first_line(error)}") from error
    if driver.cuda[0] < toolkit:
        raise BackendError(
            f"the driver runs CUDA {dotted(driver.cuda)}, but the packages are for {toolkit}: "
            f"in a new environment, {install_advice(driver)}"
        )
    return [_inspect(number, driver, toolkit) for number in numbers or range(len(driver.cards))]


def _toolkit() -> int:
    """The version of CUDA whose compiler is installed."""
    from cupy.cuda import nvrtc

    return int(nvrtc.getVersion()[0])


def _inspect(number: int, driver: CudaDriver, toolkit: int) -> Gpu:
    capability = driver.cards[number]
    try:
        gpu = _describe(number, capability)
    except Exception as error:  # It may be full, or another process's alone.
        return Gpu(number, "unknown", capability, 0, 0, 0, f"does not start: {first_line(error)}")
    if capability >= OLDEST_CARD.get(toolkit, OLDEST_CARD[13]):
        return gpu
    trouble = f"has compute capability {dotted(capability)}, too old for CUDA {toolkit}"
    if capability >= OLDEST_CARD[12]:
        trouble += f": in a new environment, {install_advice(driver)}"
    return gpu._replace(trouble=trouble)


@contextmanager
def selected(number: int) -> Iterator[Any]:
    """Make a card this thread's, and then go back to any card that the thread had before.

    CuPy's own `with` goes back to card 0 if there was none, and so opens it.
    """
    import cupy

    context = ctypes.c_void_p()
    load_driver().cuCtxGetCurrent(ctypes.byref(context))
    before, device = cupy.cuda.Device() if context.value else None, cupy.cuda.Device(number)
    device.use()
    try:
        yield device
    finally:
        if before is not None:
            before.use()


def _describe(number: int, capability: Capability) -> Gpu:
    import cupy

    found = cupy.cuda.runtime.getDeviceProperties(number)
    with selected(number) as device:
        free = device.mem_info[0] + cupy.get_default_memory_pool().free_bytes()
    processors, shared = found["multiProcessorCount"], found["sharedMemPerBlock"]
    return Gpu(number, found["name"].decode(), capability, processors, free, shared)
