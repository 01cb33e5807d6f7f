"""Stacks: the arguments of many instances of one size, in one named tuple.

Each field is an array with one more axis in front, which has an entry for each instance, or one
for them all. The host's compiled loops take stacks, of which one instance is the simple case.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from .jit import compiled_as


def stacked(single: Any) -> Any:
    """A stack of one. It shares the arrays, and a table that stands twice stays one."""
    views = {id(field): np.asarray(field)[None] for field in single}
    return type(single)(*(views[id(field)] for field in single))


def among(stack: Any, rows: slice) -> Any:
    """A smaller stack."""
    return type(stack)(*(field[rows] if len(field) > 1 else field for field in stack))


def pick(stack: Any, at: int) -> Any:
    """One instance's arguments. Compiled code gets `_compiled_pick`."""
    views = {id(field): _plain(field[at if len(field) > 1 else 0]) for field in stack}
    return type(stack)(*(views[id(field)] for field in stack))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.int64 | np.bool_) else value


@intrinsic
def _compiled_pick(_: Any, stack: Any, at: Any) -> Any:
    kinds = [field.copy(ndim=field.ndim - 1) if field.ndim > 1 else field.dtype for field in stack]
    single = types.BaseTuple.from_types(kinds, stack.instance_class)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        index, fields = context.cast(builder, arguments[1], at, types.intp), []
        values = cgutils.unpack_tuple(builder, arguments[0])
        for whole, kind, value in zip(stack, kinds, values, strict=True):
            array = context.make_array(whole)(context, builder, value)
            count, *shape = cgutils.unpack_tuple(builder, array.shape)
            step, *strides = cgutils.unpack_tuple(builder, array.strides)
            is_shared = builder.icmp_signed("==", count, count.type(1))
            offset = builder.select(is_shared, count.type(0), builder.mul(index, step))
            start = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
            data = builder.bitcast(start, array.data.type)
            if whole.ndim == 1:
                fields.append(context.unpack_value(builder, kind, data))
            else:
                view = context.make_array(kind)(context, builder)
                populate_array(view, data, shape, strides, array.itemsize, meminfo=None)
                fields.append(view._getvalue())
        return context.make_tuple(builder, single, fields)

    return single(stack, at), build


compiled_as(pick, lambda stack, at: _compiled_pick(stack, at))
