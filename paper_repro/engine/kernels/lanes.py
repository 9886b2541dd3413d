"""Arithmetic on rows of many columns, a vector register at a time.

The matrices of a multipole sum are so small that BLAS spends much of its time in copying them, and
Numba's loops keep no block of a product in registers. So three steps are written for LLVM itself.
Rows must be contiguous and hold a multiple of `LANES` numbers, which `padded` sees to.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen
from numba.extending import intrinsic

from paper_repro.compiled import Floats, lean_jit

_FEATURES = vars(numba.config)["CPU_FEATURES"]
_FEATURES = codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES
LANES = 8 if "+avx512f" in _FEATURES else 4
SUMS = 8  # vectors of a product that are summed at once, which hides the delay of each addition
_FUSED = ("contract",)
_written: Any = intrinsic  # whose callers leave out the first argument


def padded(values: Floats) -> Floats:
    """With columns of zeros, up to a multiple of `LANES`."""
    rows, columns = values.shape
    if not columns % LANES:
        return np.ascontiguousarray(values)
    result = np.zeros((rows, columns + -columns % LANES))
    result[:, :columns] = values
    return result


@lean_jit
def multiply(a: Floats, b: Floats, out: Floats, add: bool) -> None:
    """Set `out` to a @ b, or `add` that to it. `a` may have any strides, and more than is used."""
    rows, columns = out.shape
    whole = columns - columns % (2 * LANES)
    for i in range(0, rows, SUMS // 2):
        for j in range(0, whole, 2 * LANES):
            _wide_tile(a, b, out, i, j, add)
    if whole < columns:
        for i in range(0, rows, SUMS):
            _narrow_tile(a, b, out, i, whole, add)


class _Code:
    """Writes instructions, for the arguments of an intrinsic."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder = context, builder
        self.types, self.arguments = signature.args, arguments
        self.vector = ir.VectorType(ir.DoubleType(), LANES)
        self.zero = self.vector(None)

    def array(self, argument: int) -> Any:
        kind = self.context.make_array(self.types[argument])
        return kind(self.context, self.builder, self.arguments[argument])

    def address(self, argument: int, *index: Any) -> Any:
        kind, array = self.types[argument], self.array(argument)
        return cgutils.get_item_pointer(self.context, self.builder, kind, array, index)

    def load(self, argument: int, *index: Any) -> Any:
        address = self.builder.bitcast(self.address(argument, *index), self.vector.as_pointer())
        return self.builder.load(address, align=8)

    def store(self, value: Any, argument: int, *index: Any) -> None:
        address = self.builder.bitcast(self.address(argument, *index), self.vector.as_pointer())
        self.builder.store(value, address, align=8)

    def spread(self, number: Any) -> Any:
        first = self.builder.insert_element(self.zero, number, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    def add(self, x: Any, y: Any) -> Any:
        return self.builder.fadd(x, y, flags=_FUSED)

    def multiply(self, x: Any, y: Any) -> Any:
        return self.builder.fmul(x, y, flags=_FUSED)

    def complex_product(self, x: Sequence[Any], y: Sequence[Any]) -> tuple[Any, Any]:
        a, b, c, d = (self.multiply(*pair) for pair in product(x, y))
        return self.builder.fsub(a, d, flags=_FUSED), self.add(b, c)


def _tile(vectors: int) -> Any:
    """`multiply` for the block of `out` from (i, j), so many vectors wide.

    Rows past the last stand for the last, which then gets the same values again.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        code, (i, j, add) = _Code(context, builder, signature, arguments), arguments[3:]
        depth, height = (builder.extract_value(code.array(n).shape, 0) for n in (1, 2))
        last = builder.sub(height, i.type(1))
        rows = [builder.add(i, i.type(n)) for n in range(SUMS // vectors)]
        rows = [builder.select(builder.icmp_signed("<", n, last), n, last) for n in rows]
        places = [*product(rows, [builder.add(j, j.type(n * LANES)) for n in range(vectors)])]
        sums = [
            cgutils.alloca_once_value(builder, builder.select(add, code.load(2, *at), code.zero))
            for at in places
        ]
        with cgutils.for_range(builder, depth) as loop:
            for (row, column), total in zip(places, sums, strict=True):
                factor = code.spread(builder.load(code.address(0, row, loop.index)))
                term = code.multiply(factor, code.load(1, loop.index, column))
                builder.store(code.add(builder.load(total), term), total)
        for at, total in zip(places, sums, strict=True):
            code.store(builder.load(total), 2, *at)

    def tile(_: Any, a: Any, b: Any, out: Any, i: Any, j: Any, add: Any) -> Any:
        return numba.void(a, b, out, numba.intp, numba.intp, numba.boolean), generate

    return _written(tile)


_wide_tile, _narrow_tile = _tile(2), _tile(1)


@_written
def turn(_: Any, given: Any, source: Any, out: Any, target: Any, k: Any, by: Any, add: Any) -> Any:
    """Set out[target, k] to given[source, k] times a complex number, or `add` that to it.

    Both have the shape (2, columns), for real and imaginary parts.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        code = _Code(context, builder, signature, arguments)
        _, source, _, target, k, by, add = arguments
        factor = [code.spread(builder.extract_value(by, n)) for n in range(2)]
        columns, parts = builder.extract_value(code.array(2).shape, 3), (k.type(0), k.type(1))
        with cgutils.for_range_slice(builder, k.type(0), columns, k.type(LANES)) as (c, _):
            turned = code.complex_product([code.load(0, source, k, p, c) for p in parts], factor)
            for part, value in zip(parts, turned, strict=True):
                old = builder.select(add, code.load(2, target, k, part, c), code.zero)
                code.store(code.add(old, value), 2, target, k, part, c)

    index = numba.intp
    return numba.void(given, index, out, index, index, numba.complex128, numba.boolean), generate


@_written
def turn_lanes(_: Any, values: Any, factors: Any, row: Any) -> Any:
    """Multiply row k of `values` by first·ratio^k, with numbers of its own for each lane.

    A row holds the real parts and then the imaginary ones. `factors[row]` and the next are the
    first and the ratio, (2, lanes).
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        code, row = _Code(context, builder, signature, arguments), arguments[2]
        terms, width = cgutils.unpack_tuple(builder, code.array(0).shape)
        lanes, parts = builder.lshr(width, row.type(1)), (row.type(0), row.type(1))
        with cgutils.for_range_slice(builder, parts[0], lanes, row.type(LANES)) as (c, _):
            first, ratio = ([code.load(1, builder.add(row, n), p, c) for p in parts] for n in parts)
            held = [cgutils.alloca_once_value(builder, part) for part in first]
            with cgutils.for_range(builder, terms) as loop:
                places = [(loop.index, c), (loop.index, builder.add(c, lanes))]
                power, given = [*map(builder.load, held)], [code.load(0, *at) for at in places]
                for part, at in zip(code.complex_product(given, power), places, strict=True):
                    code.store(part, 0, *at)
                for part, place in zip(code.complex_product(power, ratio), held, strict=True):
                    builder.store(part, place)

    return numba.void(values, factors, numba.intp), generate
