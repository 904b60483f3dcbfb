"""Operations on a whole table row at once, for use inside kernels.

Numba does not vectorise such short loops, so they are spelt as LLVM vectors, which LLVM fits to whatever
the processor has. Tables are C-contiguous; row numbers are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORDS = 8
"""64-bit words in a row of bits: one bit for each search."""
LANES = 32
"""Floats in a row of numbers: one for each search."""

_BITS = ir.VectorType(ir.IntType(64), WORDS)
_NUMBERS = ir.VectorType(ir.DoubleType(), LANES)
_ROUNDING_NOISE = 1e-13


class _Rows:
    """Emits loads and stores for the arguments of one call, which are named by position."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder, self.types, self.arguments = context, builder, signature.args, arguments

    def integer(self, argument: int) -> Any:
        return self.context.cast(self.builder, self.arguments[argument], self.types[argument], types.int64)

    def _address(self, table: int, row: int) -> Any:
        array = self.context.make_array(self.types[table])(self.context, self.builder, self.arguments[table])
        vector = _NUMBERS if self.types[table].dtype == types.float64 else _BITS
        return self.builder.gep(self.builder.bitcast(array.data, vector.as_pointer()), [self.integer(row)])

    def load(self, table: int, row: int) -> Any:
        return self.builder.load(self._address(table, row), align=8)

    def store(self, table: int, row: int, value: Any) -> None:
        self.builder.store(value, self._address(table, row), align=8)

    def flags(self, mask: int) -> Any:
        low_bits = self.builder.trunc(self.integer(mask), ir.IntType(LANES))
        return self.builder.bitcast(low_bits, ir.VectorType(ir.IntType(1), LANES))

    def count(self, bits: Any) -> Any:
        count = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(_BITS, [_BITS]), f"llvm.ctpop.v{WORDS}i64"
        )
        return self.total(self.builder.call(count, [bits]), self.builder.add)

    def total(self, vector: Any, add: Any) -> Any:
        """Sum by halves: a fixed order, so every processor rounds alike."""
        while (half := vector.type.count // 2) >= 1:
            picks = ir.VectorType(ir.IntType(32), half)
            low, high = (picks(list(range(start, start + half))) for start in (0, half))
            shuffle = self.builder.shuffle_vector
            vector = add(shuffle(vector, vector, low), shuffle(vector, vector, high))
        return self.builder.extract_element(vector, ir.IntType(32)(0))


def _each(value: float) -> Any:
    return _NUMBERS([value] * LANES)


def _operation(result: Any, arguments: tuple[Any, ...], emit: Callable[[_Rows, Any], Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(_Rows(context, builder, signature, values), builder)
        return context.get_dummy_value() if value is None else value

    return result(*arguments), generate


def _merge_bits(_: Any, target: Any, i: Any, source: Any, j: Any) -> Any:
    """target[i] |= source[j]"""

    def emit(rows: _Rows, builder: Any) -> None:
        rows.store(0, 1, builder.or_(rows.load(0, 1), rows.load(2, 3)))

    return _operation(types.void, (target, i, source, j), emit)


def _take_new_bits(_: Any, offered: Any, seen: Any, i: Any, fresh: Any, j: Any) -> Any:
    """Move the bits of offered[i] that seen[i] lacks into seen[i] and fresh[j], and count them."""

    def emit(rows: _Rows, builder: Any) -> Any:
        known = rows.load(1, 2)
        after = builder.or_(rows.load(0, 2), known)
        new = builder.xor(after, known)
        rows.store(0, 2, _BITS(None))
        rows.store(1, 2, after)
        rows.store(3, 4, new)
        return rows.count(new)

    return _operation(types.int64, (offered, seen, i, fresh, j), emit)


def _count_shared_bits(_: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """The number of bits in first[i] & second[j]."""

    def emit(rows: _Rows, builder: Any) -> Any:
        return rows.count(builder.and_(rows.load(0, 1), rows.load(2, 3)))

    return _operation(types.int64, (first, i, second, j), emit)


def _add_where(_: Any, table: Any, i: Any, j: Any, mask: Any) -> Any:
    """table[i] += table[j], in the lanes whose bit is set in mask."""

    def emit(rows: _Rows, builder: Any) -> None:
        before = rows.load(0, 1)
        rows.store(0, 1, builder.select(rows.flags(3), builder.fadd(before, rows.load(0, 2)), before))

    return _operation(types.void, (table, i, j, mask), emit)


def _sum_where(_: Any, table: Any, i: Any, mask: Any) -> Any:
    """The sum of table[i] over the lanes whose bit is set in mask."""

    def emit(rows: _Rows, builder: Any) -> Any:
        return rows.total(builder.select(rows.flags(2), rows.load(0, 1), _each(0)), builder.fadd)

    return _operation(types.float64, (table, i, mask), emit)


def _invert(_: Any, target: Any, source: Any, i: Any) -> Any:
    """target[i] = 1 / source[i]"""

    def emit(rows: _Rows, builder: Any) -> None:
        rows.store(0, 2, builder.fdiv(_each(1), rows.load(1, 2)))

    return _operation(types.void, (target, source, i), emit)


def _sum_excess(_: Any, first: Any, second: Any, i: Any) -> Any:
    """The sum of first[i] * second[i] - 1, over the lanes where that is more than rounding noise."""

    def emit(rows: _Rows, builder: Any) -> Any:
        excess = builder.fsub(builder.fmul(rows.load(0, 2), rows.load(1, 2)), _each(1))
        counts = builder.fcmp_ordered(">", excess, _each(_ROUNDING_NOISE))
        return rows.total(builder.select(counts, excess, _each(0)), builder.fadd)

    return _operation(types.float64, (first, second, i), emit)


merge_bits = intrinsic(_merge_bits)
take_new_bits = intrinsic(_take_new_bits)
count_shared_bits = intrinsic(_count_shared_bits)
add_where = intrinsic(_add_where)
sum_where = intrinsic(_sum_where)
invert = intrinsic(_invert)
sum_excess = intrinsic(_sum_excess)
