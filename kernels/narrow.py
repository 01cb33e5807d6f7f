"""Compiling a function with C's integers and indices in place of Numba's.

Numba makes every sum 64 bits wide and lets an index count from the end. A GPU has only 32-bit
integer units, and would pay for both in every line. So, in a narrowed function:

- A result has 32 bits, unless an operand has 64. `int64(...)` is how code asks for more.
- An array is contiguous, and indexed along its one or two axes at once, never from the end.
- An `Indirect` is indexed like an array.
- Division is left to Numba. It is slow on a GPU at any width.

The source keeps its meaning as Python, where NumPy would report an overflow.
"""

import ast
import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

INSTRUCTIONS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.BitAnd: "and_",
    ast.BitOr: "or_",
    ast.BitXor: "xor",
    ast.LShift: "shl",
    ast.RShift: "ashr",
}


class Indirect(NamedTuple):
    """An array whose entry k is `rows[slots[k]]`."""

    rows: Any
    slots: Any

    def __getitem__(self, index: Any) -> Any:
        return self.rows[self.slots[index]]


@cache
def narrowed(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of a function that follows the rules above. Only Numba can run it."""
    lines, first = inspect.getsourcelines(function)
    module: Any = ast.increment_lineno(ast.parse("".join(lines)), first - 1)
    module.body[0].decorator_list = []
    names = {name: _narrow_constant(value) for name, value in function.__globals__.items()}
    module = ast.fix_missing_locations(_Narrower(names).visit(module))
    defined: dict[str, Any] = {}
    exec(compile(module, function.__code__.co_filename, "exec"), names, defined)
    return defined[function.__name__]


def _narrow_constant(value: Any) -> Any:
    return np.int32(value) if type(value) is int and abs(value) < 1 << 31 else value


class _Narrower(ast.NodeTransformer):
    """Replaces operators and indexing by calls, and adds what those need to a namespace."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.names = names

    def _name(self, label: str, value: Any) -> ast.Name:
        self.names[f"_{label}"] = value
        return ast.Name(f"_{label}", ast.Load())

    def _call(self, label: str, function: Any, *arguments: ast.expr) -> ast.Call:
        return ast.Call(self._name(label, function), list(arguments), [])

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.body = [self.visit(statement) for statement in node.body]  # Not the annotations.
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if type(node.value) is not int:
            return node
        return self._name(str(node.value), _narrow_constant(node.value))

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if name := INSTRUCTIONS.get(type(node.op)):
            return self._call(name, _operator(name), node.left, node.right)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.USub):
            return self.visit(ast.BinOp(ast.Constant(0), ast.Sub(), node.operand))
        return self.generic_visit(node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        before = ast.parse(ast.unparse(node.target), mode="eval").body
        for part in ast.walk(before):
            ast.copy_location(part, node)
        plain = ast.Assign([node.target], ast.BinOp(before, node.op, node.value))
        return self.visit(ast.copy_location(plain, node))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return self._call("int32", np.int32, node) if ast.unparse(node.func) == "len" else node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if isinstance(node.value, ast.Attribute) and node.value.attr == "shape":
            return self._call("int32", np.int32, node)
        if isinstance(node.value, ast.Call):  # One of several results.
            node.value = self.visit(node.value)
            return node
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):
            return self._call("load", _load, node.value, node.slice)
        address = self._call("address", _address, node.value, node.slice)
        return ast.Subscript(address, ast.Constant(0), ast.Store())


@cache
def _operator(name: str) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        widths = [kind for kind in (types.uint64, types.int64) if kind in (left, right)]
        kind = (*widths, types.int32)[0]
        instruction = "lshr" if name == "ashr" and not kind.signed else name
        # Signed sums do not overflow. Knowing that, the compiler folds them into addresses.
        promise = {"flags": ["nsw"]} if kind.signed and name in ("add", "sub", "mul") else {}

        def build(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            pairs = zip(operands, signature.args, strict=True)
            cast = [context.cast(builder, value, given, kind) for value, given in pairs]
            return getattr(builder, instruction)(*cast, **promise)

        return kind(left, right), build

    return intrinsic(typed)


def _locate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of an element, by 32-bit arithmetic up to the last multiplication."""
    (kind, index_kind), (value, index) = signature.args, arguments
    assert kind.layout == "C"
    array = context.make_array(kind)(context, builder, value)
    itemsize = as_dtype(kind.dtype).itemsize
    if kind.ndim == 1:
        offset = context.cast(builder, index, index_kind, types.int32)
    else:
        pairs = zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True)
        row, column = (context.cast(builder, *pair, types.int32) for pair in pairs)
        # From the stride: the optimiser would widen a product with the truncated shape again.
        stride = builder.trunc(builder.extract_value(array.strides, 0), row.type)
        width = builder.sdiv(stride, row.type(itemsize), flags=["exact"])
        offset = builder.add(builder.mul(row, width), column)
    # In bytes, or the optimiser adds a row's own offset anew to every index into it.
    size = cgutils.intp_t(itemsize)
    # An index is never negative. A CPU extends it with zeros for free; a GPU folds more with signs.
    extend = builder.sext if builder.module.triple.startswith("nvptx") else builder.zext
    bytes_in = builder.mul(extend(offset, cgutils.intp_t), size, flags=["nsw"])
    address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [bytes_in], inbounds=True)
    return builder.bitcast(address, array.data.type)


@intrinsic
def _address(_: Any, array: Any, index: Any) -> Any:
    return types.CPointer(array.dtype)(array, index), _locate


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def entry(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _locate(context, builder, signature, arguments)
        return context.unpack_value(builder, signature.return_type, address)

    def through_slot(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (rows, slots), values = array, cgutils.unpack_tuple(builder, arguments[0])
        slot = entry(context, builder, slots.dtype(slots, index), (values[1], arguments[1]))
        return entry(context, builder, rows.dtype(rows, slots.dtype), (values[0], slot))

    if isinstance(array, types.BaseNamedTuple):
        return array[0].dtype(array, index), through_slot
    return array.dtype(array, index), entry
