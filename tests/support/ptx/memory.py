"""A launch's memory, which knows who touched what."""

from typing import NamedTuple

import numpy as np
from numba import njit

from .program import GLOBAL, LOCAL, SHARED

LANES = 32
SECTOR = 32  # bytes that the memory system moves at once
GAP = 256  # unmapped bytes between arrays
JUNK = 0xA5  # in memory that nothing has written
SEVERAL, ATOMICALLY = -1, -2  # in place of a lane
READ, WRITE, ATOMIC = range(3)
TRACE = np.dtype([("epoch", np.int32), ("lane", np.int32)])


class KernelError(Exception):
    """A race, a stray address or a divergent barrier."""


class Memory(NamedTuple):
    data: np.ndarray
    mapped: np.ndarray
    traces: np.ndarray  # [pair of bytes, READ or WRITE]: the last such access
    frame: int  # bytes of local memory a lane
    far: np.ndarray  # [sector]: whether it lies in L2 in every case


class Epochs(NamedTuple):
    """Each barrier starts an epoch, and so does each change to another warp."""

    block: int  # the first of the present block
    phase: int  # the first since its last barrier
    warp: int  # the first of the present warp since then
    now: int


def lay_out(arrays, frame, shared_bytes, far=()):
    """Memory with a copy of each array, and their addresses by identity of their data."""
    addresses, top = {}, GLOBAL
    for array in arrays:
        assert array.flags.c_contiguous
        if array.ctypes.data not in addresses:
            addresses[array.ctypes.data] = top
            top += -(-array.nbytes // GAP) * GAP + GAP
    traces = np.zeros((top // 2, 2), TRACE)
    memory = Memory(
        np.zeros(top, np.uint8), np.zeros(top, bool), traces, frame, np.zeros(top // SECTOR, bool)
    )
    for array in far:
        first = addresses[array.ctypes.data] // SECTOR
        memory.far[first : first + -(-array.nbytes // SECTOR)] = True
    memory.mapped[LOCAL : LOCAL + frame] = memory.mapped[SHARED : SHARED + shared_bytes] = True
    for array in arrays:
        place = slice(addresses[array.ctypes.data], addresses[array.ctypes.data] + array.nbytes)
        memory.data[place], memory.mapped[place] = array.reshape(-1).view(np.uint8), True
    return memory, addresses


@njit(_nrt=False, inline="always")
def locate(memory, address, size, lane):
    """Where an address lies in the data, and its sector. Lanes' local words interleave."""
    if address < 0 or address + size > len(memory.data) or address % size:
        raise KernelError("a stray address")
    if not (memory.mapped[address] and memory.mapped[address + size - 1]):
        raise KernelError("a stray address")
    if address < SHARED:
        return address + lane * memory.frame, (address // 4 * LANES + lane) * 4 // SECTOR
    return address, address // SECTOR


@njit(_nrt=False, inline="always")
def is_other_warps(epoch, address, epochs):
    """Whether an access was by another warp, with no barrier of both since."""
    by_other_block = address >= GLOBAL and 0 < epoch < epochs.block
    return by_other_block or epochs.phase <= epoch < epochs.warp


@njit(_nrt=False, inline="always")
def watch(memory, address, size, access, lane, epochs):
    """Fail if another thread's access may come before or after this one."""
    who, epoch = ATOMICALLY if access == ATOMIC else lane, epochs.now
    for pair in range(address // 2, (address + size + 1) // 2):
        read, written = memory.traces[pair, READ], memory.traces[pair, WRITE]
        for trace in (written, written if access == READ else read):
            other_lane = trace.epoch == epoch and trace.lane != who
            if other_lane or is_other_warps(trace.epoch, address, epochs):
                raise KernelError("a race")
        if access != READ:
            written.epoch, written.lane = epoch, who
        elif read.epoch == epoch:
            read.lane = lane if read.lane == lane else SEVERAL
        elif not is_other_warps(read.epoch, address, epochs):  # Another warp's read stays.
            read.epoch, read.lane = epoch, lane


@njit(_nrt=False, inline="always")
def load(memory, place, size):
    value = 0
    for byte in range(size):
        value |= np.int64(memory.data[place + byte]) << 8 * byte
    return value


@njit(_nrt=False, inline="always")
def store(memory, place, size, value):
    for byte in range(size):
        memory.data[place + byte] = value >> 8 * byte & 0xFF
