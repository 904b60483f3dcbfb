"""A few floats that kernels treat as one number, so that one instruction serves several searches.

Arithmetic and comparisons act on each float alone. A plain number may stand on the right of either.
A table is a C-contiguous array of floats with three axes, the last `WIDTH` long. Indices are not checked.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

# Held in fours: LLVM packs and unpacks the outcome of any comparison that is wider than a register.
_FOUR = ir.VectorType(ir.DoubleType(), 4)
_PARTS = WIDTH // 4


class _Vector(types.Type):  # type: ignore[misc]
    pass


_NUMBERS, _FLAGS = _Vector("numbers"), _Vector("flags")


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        part = _FOUR if kind == _NUMBERS else ir.VectorType(ir.IntType(1), 4)
        super().__init__(manager, kind, ir.ArrayType(part, _PARTS))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    if isinstance(kind, _Vector):
        return list(cgutils.unpack_tuple(builder, value))
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_FOUR(ir.Undefined), number, ir.IntType(32)(0))
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 4)([0] * 4))] * _PARTS


def _by_parts(instruction: Callable[..., Any]) -> Callable[..., Any]:
    """Emits `instruction(builder, ...)` for each part of the arguments."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = map(partial(_parts, context, builder), signature.args, arguments)
        return cgutils.pack_array(
            builder, [instruction(builder, *parts) for parts in zip(*given, strict=True)]
        )

    return emit


def _define(operation: Callable[[Any, Any], Any], result: _Vector, name: str, *condition: str) -> None:
    type_callable(operation)(lambda _: lambda left, right: result if isinstance(left, _Vector) else None)
    emit = _by_parts(lambda builder, *parts: getattr(builder, name)(*condition, *parts))
    for right in (_Vector, types.Number):
        lower_builtin(operation, _Vector, right)(emit)


_define(operator.add, _NUMBERS, "fadd")
_define(operator.sub, _NUMBERS, "fsub")
_define(operator.mul, _NUMBERS, "fmul")
_define(operator.truediv, _NUMBERS, "fdiv")
_define(operator.lt, _FLAGS, "fcmp_ordered", "<")
_define(operator.le, _FLAGS, "fcmp_ordered", "<=")
_define(operator.gt, _FLAGS, "fcmp_ordered", ">")
_define(operator.ge, _FLAGS, "fcmp_ordered", ">=")
_define(operator.eq, _FLAGS, "fcmp_ordered", "==")
_define(operator.and_, _FLAGS, "and_")
_define(operator.or_, _FLAGS, "or_")


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row, column = (context.cast(builder, arguments[at], signature.args[at], types.intp) for at in (1, 2))
    place = builder.add(builder.mul(row, cgutils.unpack_tuple(builder, table.shape)[1]), column)
    start = builder.bitcast(table.data, ir.ArrayType(_FOUR, _PARTS).as_pointer())
    return [builder.gep(start, [place, ir.IntType(32)(part)]) for part in range(_PARTS)]


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, table: Any, row: Any, column: Any) -> Any:
    """`table[row, column]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        return cgutils.pack_array(builder, [builder.load(address, align=8) for address in addresses])

    return _NUMBERS(table, row, column), emit


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    """`table[row, column] = value`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for part, address in enumerate(_addresses(context, builder, signature, arguments)):
            builder.store(builder.extract_value(arguments[3], part), address, align=8)

    return types.void(table, row, column, value), emit


@intrinsic  # type: ignore[untyped-decorator]
def each(_: Any, number: Any) -> Any:
    """A vector that is `number` throughout."""
    return _NUMBERS(number), _by_parts(lambda _, part: part)


@intrinsic  # type: ignore[untyped-decorator]
def where(_: Any, flags: Any, chosen: Any, other: Any) -> Any:
    """As `numpy.where`."""
    return _NUMBERS(flags, chosen, other), _by_parts(ir.IRBuilder.select)


@intrinsic  # type: ignore[untyped-decorator]
def total(_: Any, numbers: Any) -> Any:
    """The sum of a vector's floats, in a fixed order so that every processor rounds alike."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        four = reduce(builder.fadd, cgutils.unpack_tuple(builder, arguments[0]))
        a, b, c, d = (builder.extract_element(four, ir.IntType(32)(at)) for at in range(4))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(numbers), emit


@intrinsic  # type: ignore[untyped-decorator]
def some(_: Any, flags: Any) -> Any:
    """Whether a comparison holds anywhere."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        four = reduce(builder.or_, cgutils.unpack_tuple(builder, arguments[0]))
        return cgutils.is_true(builder, builder.bitcast(four, ir.IntType(4)))

    return types.boolean(flags), emit
