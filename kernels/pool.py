"""Many calls of a kernel in one launch. Needs no CUDA.

All their arrays lie in one block of memory. Each instance of each call has a row of words that
describes its arguments: a number stands for itself, and an array for its offset and shape. Each
chain reads its own row, and from there on runs the code that it would have run alone.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

from .jit import compiled_as
from .layout import UNSTACKED, Array, Chains, Launch, Schedule
from .stack import pick

ALIGNMENT = 16  # bytes
CALL, ROW = range(2)  # the columns of `Pool.chains`
CARRIED = ("stops", "best", "cost", "best_cost")  # The other arrays of `Chains` are working space.


class Call(NamedTuple):
    """A kernel's arguments. The problem and the schedule are stacks if the launch says so."""

    launch: Launch  # It is first, so the host can rewrite it in each row for every launch.
    problem: Any
    schedule: Schedule
    chains: Chains

    def unstacked(self) -> "Call":
        """With the arguments of its first instance."""
        if self.launch.each == UNSTACKED:
            return self
        return self._replace(problem=pick(self.problem, 0), schedule=pick(self.schedule, 0))


class Pool(NamedTuple):
    memory: Array  # bytes
    words: Array  # int64 [instance, word]
    chains: Array  # int32 [chain, 2]: its row of words, and its row in the call's `Chains`
    specimen: Call  # A kernel takes only its types.


class Packing:
    """Lays calls out in memory: what their chains carry, their tables, and the working space."""

    def __init__(self, calls: Sequence[Call]) -> None:
        self.size, self._offsets = 0, dict[int, int]()
        self._carried = [getattr(call.chains, name) for call in calls for name in CARRIED]
        tables = [leaf for call in calls for leaf in _arrays((call.problem, call.schedule))]
        self.carried_size = self._place(self._carried)
        self.filled = np.empty(self._place(tables), np.uint8)
        self._place([leaf for call in calls for leaf in _arrays(call.chains)])
        for array in {id(array): array for array in self._carried + tables}.values():
            self._view(self.filled, array)[...] = array
        words, chains, instances = [], [], 0
        for call in calls:
            rows = np.arange(len(call.chains.cost))
            owners = (call.launch.first_chain + rows) // call.launch.each
            words.append(self._words(call, np.arange(owners[0], owners[-1] + 1)))
            chains.append(np.column_stack([instances + owners - owners[0], rows]))
            instances += len(words[-1])
        self.words, self.chains = np.vstack(words), np.vstack(chains).astype(np.int32)
        self.calls = np.repeat(range(len(calls)), [*map(len, words)])  # of each row of words

    def take_back(self, carried: Array) -> None:
        """Put the first `carried_size` bytes of the memory into the calls' own chains."""
        for array in self._carried:
            array[...] = self._view(carried, array)

    def _place(self, arrays: list[Array]) -> int:
        for array in arrays:
            if id(array) not in self._offsets:
                self._offsets[id(array)] = self.size
                self.size += -(-array.nbytes // ALIGNMENT) * ALIGNMENT
        return self.size

    def _view(self, memory: Array, array: Array) -> Array:
        return np.ndarray(array.shape, array.dtype, memory, self._offsets[id(array)])

    def _words(self, call: Call, owners: Array) -> Array:
        if call.launch.each == UNSTACKED:
            return np.array([[*self._describe(call)]], np.int64)
        first, *others = call.launch
        columns = [first - owners * call.launch.each, *others]
        for leaf in leaves((call.problem, call.schedule)):
            own = owners if len(leaf) > 1 else 0
            if leaf.ndim == 1:
                columns.append(leaf[own])
            else:
                columns += [self._offsets[id(leaf)] + own * leaf[0].nbytes, *leaf.shape[1:]]
        return np.column_stack(np.broadcast_arrays(*columns, *self._describe(call.chains)))

    def _describe(self, value: Any) -> Iterator[int]:
        for leaf in leaves(value):
            if isinstance(leaf, np.ndarray):
                yield from (self._offsets[id(leaf)], *leaf.shape)
            else:
                yield int(leaf)


def leaves(value: Any) -> Iterator[Any]:
    """The arrays and numbers in nested tuples, in order."""
    if isinstance(value, tuple):
        for field in value:
            yield from leaves(field)
    else:
        yield value


def _arrays(value: Any) -> list[Array]:
    return [leaf for leaf in leaves(value) if isinstance(leaf, np.ndarray)]


def specimen_of(value: Any, arrays: Any) -> Any:
    """The same types, with one entry in each array. `arrays` is NumPy or CuPy."""
    if isinstance(value, tuple):
        return type(value)(*(specimen_of(field, arrays) for field in value))
    return arrays.zeros((1,) * value.ndim, value.dtype) if isinstance(value, np.ndarray) else value


def call_in(pool: Pool, number: int) -> Call:
    """The arguments of one instance. It is for the simulator; kernels get `_compiled_call_in`."""
    words = iter(pool.words[number].tolist())

    def read(like: Any) -> Any:
        if isinstance(like, tuple):
            return type(like)(*map(read, like))
        if not isinstance(like, np.ndarray):
            return type(like)(next(words))
        offset, shape = next(words), [next(words) for _ in like.shape]
        size = math.prod(shape) * like.itemsize
        return pool.memory[offset : offset + size].view(like.dtype).reshape(shape)

    return read(pool.specimen)


@intrinsic
def _compiled_call_in(_: Any, memory: Any, row: Any, specimen: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        base = context.make_array(memory)(context, builder, arguments[0]).data
        words, places = context.make_array(row)(context, builder, arguments[1]).data, count()

        def word() -> Any:
            return builder.load(builder.gep(words, [cgutils.intp_t(next(places))], inbounds=True))

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [read(field) for field in kind])
            if not isinstance(kind, types.Array):
                return context.cast(builder, word(), types.int64, kind)
            array, start = context.make_array(kind)(context, builder), builder.gep(base, [word()])
            shape = [word() for _ in range(kind.ndim)]
            itemsize = cgutils.intp_t(as_dtype(kind.dtype).itemsize)
            strides = [*(builder.mul(width, itemsize) for width in shape[1:]), itemsize]
            data = builder.bitcast(start, array.data.type)
            populate_array(array, data, shape, strides, itemsize, meminfo=None)
            return array._getvalue()

        return read(specimen)

    return specimen(memory, row, specimen), build


compiled_as(
    call_in, lambda pool, number: _compiled_call_in(pool.memory, pool.words[number], pool.specimen)
)
