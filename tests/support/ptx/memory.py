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


def lay_out(arrays, frame, shared_bytes):
    """Memory with a copy of each array, and their addresses by identity of their data."""
    addresses, top = {}, GLOBAL
    for array in arrays:
        assert array.flags.c_contiguous
        if array.ctypes.data not in addresses:
            addresses[array.ctypes.data] = top
            top += -(-array.nbytes // GAP) * GAP + GAP
    traces = np.zeros((top // 2, 2), TRACE)
    memory = Memory(np.zeros(top, np.uint8), np.zeros(top, bool), traces, frame)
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
def watch(memory, address, size, access, lane, first_epoch, epoch):
    """Fail if another thread's access may come before or after this one.

    Each barrier starts an epoch. Those before `first_epoch` were other warps', and unordered.
    """
    who = ATOMICALLY if access == ATOMIC else lane
    for pair in range(address // 2, (address + size + 1) // 2):
        read, written = memory.traces[pair, READ], memory.traces[pair, WRITE]
        for trace in (written, written if access == READ else read):
            other_warp = address >= GLOBAL and 0 < trace.epoch < first_epoch
            other_lane = trace.epoch == epoch and trace.lane != who
            if other_warp or other_lane:
                raise KernelError("a race")
        if access != READ:
            written.epoch, written.lane = epoch, who
        elif read.epoch == epoch:
            read.lane = lane if read.lane == lane else SEVERAL
        elif address < GLOBAL or not 0 < read.epoch < first_epoch:  # Another warp's read stays.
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
