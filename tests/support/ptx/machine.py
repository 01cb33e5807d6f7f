"""Running a program, one warp after another."""

from typing import NamedTuple

import numpy as np
from numba import njit

from gpu_sa.kernels.grid import parameters
from gpu_sa.kernels.pool import leaves

from .latency import ANYWHERE, L2, PLACES, SHARED_MEMORY, issue, scoreboard
from .memory import (
    ATOMIC,
    JUNK,
    LANES,
    READ,
    SECTOR,
    WRITE,
    Epochs,
    KernelError,
    lay_out,
    load,
    locate,
    store,
    watch,
)
from .program import GLOBAL, LOCAL, SHARED, Verb

ALL = (1 << LANES) - 1
UNSET = 0x5A5A5A5A5A5A5A5A  # in registers that nothing has written


class Counts(NamedTuple):
    """Each has an entry for every instruction."""

    issued: np.ndarray  # how often a warp ran it
    lanes: np.ndarray  # the lanes that were on its path, summed
    local_sectors: np.ndarray
    global_sectors: np.ndarray
    clocks: np.ndarray  # [instruction, place]: by the model of `latency.py`, summed over the warps


def run(program, arguments, blocks, threads, shared_bytes=0, far=()):
    """Launch a kernel on its Python arguments, whose arrays change in place."""
    arrays = [value for value in leaves(arguments) if isinstance(value, np.ndarray)]
    memory, addresses = lay_out(arrays, program.frame, program.static_shared + shared_bytes, far)
    numbers, _ = parameters(arguments, lambda array: addresses[array.ctypes.data])
    given = {f"param_{n}": int(number) for n, number in enumerate(numbers)}
    given |= {"%ntid.x": threads, "%nctaid.x": blocks, "%dynamic_smem_size": shared_bytes}
    if threads % LANES or (threads > LANES and program.frame and Verb.BAR in program.code["verb"]):
        raise NotImplementedError("part of a warp, or warps with local memory that meet")

    clocks = np.zeros((len(program.code), len(PLACES)), np.int64)
    counts, epoch = Counts(*np.zeros((4, len(program.code)), np.int64), clocks), 0
    for block in range(blocks):
        lanes = np.arange(threads).reshape(-1, LANES)
        warps = [_registers(program, given | {"%ctaid.x": block, "%tid.x": own}) for own in lanes]
        memory.data[LOCAL:GLOBAL] = JUNK
        epoch = _run_block(program, warps, memory, counts, epoch)
    for array in arrays:
        array.reshape(-1).view(np.uint8)[:] = memory.data[addresses[array.ctypes.data] :][
            : array.nbytes
        ]
    return counts


def _run_block(program, warps, memory, counts, epoch):
    """Each warp in turn runs to the block's next barrier. Returns the last epoch."""
    boards, place = [scoreboard(len(registers)) for registers in warps], np.zeros(1, np.int64)
    block, at = epoch + 1, 0
    while at < len(program.code):
        phase, reached = epoch + 1, set()
        for registers, board in zip(warps, boards, strict=True):
            place[0], epochs = at, Epochs(block, phase, epoch + 1, epoch + 1)
            try:
                epoch = _run_warp(program.code, registers, memory, counts, board, epochs, place)
            except KernelError as error:
                line, text = program.lines[place[0]], program.text[place[0]]
                raise KernelError(f"{error} at line {line}: {text}") from None
            reached.add(int(place[0]))
        if len(reached) > 1:
            raise KernelError("a divergent barrier")
        if (at := reached.pop()) < len(program.code):
            slowest = np.max([board.now for board in boards], axis=0)
            for board in boards:
                counts.clocks[at - 1] += slowest - board.now
                board.now[:] = slowest
    return epoch


def _registers(program, given):
    registers = np.full((len(program.registers), LANES), UNSET)
    for register, value in program.constants():
        registers[register] = value
    for name in given.keys() & program.registers.keys():
        registers[program.registers[name]] = given[name]
    return registers


@njit
def _run_warp(code, registers, memory, counts, board, epochs, place):
    """From the instruction in `place`, which then holds the next, or that of an error.

    Returns the last epoch.
    """
    # A path is its next instruction, its lanes, and where it ends.
    paths, epoch = [(place[0], ALL, len(code))], epochs.now
    sectors = np.zeros(LANES, np.int64)
    while paths:
        at, active, end = paths.pop()
        while at != end:
            instruction, chosen, place[0] = code[at], 0, at
            for lane in range(LANES):
                if active >> lane & 1:
                    counts.lanes[at] += 1
                    chosen |= (
                        (registers[instruction.guard, lane] & 1) ^ instruction.unless
                    ) << lane
            counts.issued[at] += 1
            latency = _fixed_latency(instruction, chosen, registers, memory)
            issue(board, instruction, chosen != 0, latency, counts.clocks[at])
            if instruction.verb == Verb.BRA:
                if chosen != 0 and chosen != active:
                    if instruction.rejoin != end:
                        paths.append((instruction.rejoin, active, end))
                    paths.append((at + 1, active & ~chosen, instruction.rejoin))
                    active, end = chosen, instruction.rejoin
                at = instruction.target if chosen else at + 1
                continue
            if instruction.verb in (Verb.BAR, Verb.WARP_BAR):
                if chosen != ALL:
                    raise KernelError("a divergent barrier")
                if instruction.verb == Verb.BAR:
                    place[0] = at + 1
                    return epoch
                epoch += 1
            elif instruction.verb == Verb.SHFL:
                if chosen != ALL or (registers[instruction.c] != LANES - 1).any():
                    raise KernelError("a shuffle in part of a warp")
                partners = np.arange(LANES) ^ registers[instruction.b]
                registers[instruction.result] = registers[instruction.a][partners] & 0xFFFFFFFF
            elif instruction.verb in (Verb.LD, Verb.ST, Verb.ATOMIC_ADD, Verb.ATOMIC_MIN):
                present = Epochs(epochs.block, epochs.phase, epochs.warp, epoch)
                _access(instruction, at, chosen, registers, memory, present, counts, sectors)
            else:
                _compute(instruction, chosen, registers)
            at += 1
    place[0] = len(code)
    return epoch


@njit(_nrt=False)
def _fixed_latency(instruction, chosen, registers, memory):
    """For a load: the latency of what its first lane reads, where that is known."""
    for lane in range(LANES):
        if chosen >> lane & 1:
            address = registers[instruction.a, lane] + instruction.offset
            if SHARED <= address < GLOBAL:
                return SHARED_MEMORY
            is_far = GLOBAL <= address < len(memory.data) and memory.far[address // SECTOR]
            return L2 if is_far else ANYWHERE
    return SHARED_MEMORY


@njit(_nrt=False)
def _cut(value, bits, signed):
    spare = 64 - bits
    return value << spare >> spare if signed or spare == 0 else value & ((1 << bits) - 1)


@njit(_nrt=False)
def _high_product(a, b):
    half, mask = np.uint64(32), np.uint64(0xFFFFFFFF)
    middle = (a >> half) * (b & mask) + ((a & mask) * (b & mask) >> half)
    other = (a & mask) * (b >> half) + (middle & mask)
    return np.int64((a >> half) * (b >> half) + (middle >> half) + (other >> half))


@njit(_nrt=False)
def _compute(instruction, chosen, registers):
    bits, signed = instruction.bits, instruction.signed
    for lane in range(LANES):
        if chosen >> lane & 1:
            a = _cut(registers[instruction.a, lane], bits, signed)
            b = _cut(registers[instruction.b, lane], bits, signed)
            if instruction.verb in (Verb.SHL, Verb.SHR):  # The distance is a u32 for every type.
                b = _cut(registers[instruction.b, lane], 32, False)
            value = _value(instruction.verb, a, b, registers[instruction.c, lane], signed)
            value = _cut(value, instruction.result_bits, instruction.result_signed)
            registers[instruction.result, lane] = value


@njit(_nrt=False, error_model="numpy", forceinline=True)
def _value(verb, a, b, c, signed):
    less = a < b if signed else np.uint64(a) < np.uint64(b)
    match verb:
        case Verb.MOV:
            return a
        case Verb.ADD:
            return a + b
        case Verb.SUB:
            return a - b
        case Verb.MUL:
            return a * b
        case Verb.MAD:
            return a * b + c
        case Verb.MULHI:
            return a * b >> 32
        case Verb.MULHI64:
            high = _high_product(np.uint64(a), np.uint64(b))
            return high - (b * (a < 0) + a * (b < 0) if signed else 0)
        case Verb.DIV | Verb.REM:  # Towards zero.
            quotient = np.int64(np.uint64(a) // np.uint64(b))
            if signed:
                quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
            return quotient if verb == Verb.DIV else a - quotient * b
        case Verb.AND:
            return a & b
        case Verb.OR:
            return a | b
        case Verb.XOR:
            return a ^ b
        case Verb.NOT:
            return ~a
        case Verb.NEG:
            return -a
        case Verb.ABS:
            return abs(a)
        case Verb.MIN:
            return a if less else b
        case Verb.MAX:
            return b if less else a
        case Verb.SHL:
            return a << b if b < 64 else 0
        case Verb.SHR:
            if signed:
                return a >> min(b, 63)
            return np.int64(np.uint64(a) >> np.uint64(b)) if b < 64 else 0
        case Verb.BFE:
            return _cut(a >> (b >> 8), b & 0xFF, signed)
        case Verb.BFI:
            field = _cut(-1, c & 0xFF, False) << (c >> 8)
            return (a << (c >> 8) & field) | (b & ~field)
        case Verb.PRMT:  # Each of four nibbles picks one of eight bytes.
            picked = 0
            for byte in range(4):
                picked |= ((b << 32 | a) >> 8 * (c >> 4 * byte & 7) & 0xFF) << 8 * byte
            return picked
        case Verb.SELP:
            return a if c & 1 else b
        case Verb.EQ | Verb.NE:
            return int((a == b) == (verb == Verb.EQ))
        case Verb.LT | Verb.GE:
            return int(less == (verb == Verb.LT))
    return int((less or a == b) == (verb == Verb.LE))


@njit(_nrt=False)
def _access(instruction, at, chosen, registers, memory, epochs, counts, sectors):
    bits, signed, touched = instruction.bits, instruction.signed, 0
    access = (
        READ if instruction.verb == Verb.LD else WRITE if instruction.verb == Verb.ST else ATOMIC
    )
    for lane in range(LANES):
        if not chosen >> lane & 1:
            continue
        address = registers[instruction.a, lane] + instruction.offset
        place, sector = locate(memory, address, bits // 8, lane)
        if address >= SHARED:
            watch(memory, address, bits // 8, access, lane, epochs)
        if sector not in sectors[:touched]:
            sectors[touched] = sector
            touched += 1
            counts.local_sectors[at] += address < SHARED
            counts.global_sectors[at] += address >= GLOBAL
        old = _cut(load(memory, place, bits // 8), bits, signed)
        new = _cut(registers[instruction.b, lane], bits, signed)
        if access == ATOMIC:
            verb = Verb.ADD if instruction.verb == Verb.ATOMIC_ADD else Verb.MIN
            new = _value(verb.value, old, new, 0, signed)
        if access != READ:
            store(memory, place, bits // 8, new)
        registers[instruction.result, lane] = old
