"""Products with blocks of a few long columns, real or complex, on all cores.

A stack of blocks, (blocks, size, width), stands for the matrix that has them side by side. A
complex column is two real ones, and a complex coefficient a real 2×2 matrix.
"""

from functools import partial, reduce

import numpy as np

from paper_repro.compiled import Floats, Values, in_parallel, lean_jit, real_columns
from paper_repro.engine.kernels.lanes import LANES, multiply, padded

DEPTH = 96  # terms of a long sum that are taken at a time, to stay in the L1 cache
PRODUCTS = 30  # multiply-adds in a nanosecond


def times(matrix: Values, columns: Values) -> Values:
    """matrix @ columns."""
    if np.iscomplexobj(matrix):
        return matrix @ columns
    given = real_columns(columns)
    if 2 * given.shape[1] < LANES:
        return (matrix @ given).view(columns.dtype)
    wide = padded(given)
    out = np.empty((len(matrix), wide.shape[1]))
    in_parallel(
        lambda a, b: multiply(matrix[a:b], wide, out[a:b], False), len(out), wide.size / PRODUCTS
    )
    return real_columns(out[:, : given.shape[1]]).view(columns.dtype)


def overlaps(stack: Values, columns: Values) -> Values:
    """stackᴴ @ columns."""
    blocks, given = real_columns(stack), real_columns(columns)
    wide, (count, size, width) = padded(given), blocks.shape
    cost = count * width * wide.shape[1] / PRODUCTS

    def part(low: int, high: int) -> Floats:
        out = np.zeros((count, width, wide.shape[1]))
        _add_overlaps(blocks, wide, out, low, high)
        return out

    total = reduce(np.add, in_parallel(part, size, cost)).reshape(count * width, -1)[
        :, : given.shape[1]
    ]
    if not np.iscomplexobj(stack):
        return total
    total = real_columns(total).view(complex)
    return total[::2] - 1j * total[1::2]


def combination(stack: Values, coefficients: Values, start: Values | None = None) -> Values:
    """stack @ coefficients, plus any `start`, whose memory it may take."""
    blocks, columns = real_columns(stack), real_columns(coefficients).shape[1]
    if np.iscomplexobj(stack):
        coefficients = np.stack([coefficients, 1j * coefficients], axis=1)
    factors = padded(real_columns(coefficients).reshape(-1, columns))
    size, adds = stack.shape[1], start is not None
    out = np.empty((size, factors.shape[1])) if start is None else padded(real_columns(start))
    in_parallel(partial(_combine, blocks, factors, out, adds), size, factors.size / PRODUCTS)
    return real_columns(out[:, :columns]).view(stack.dtype)


@lean_jit
def _add_overlaps(blocks: Floats, columns: Floats, out: Floats, low: int, high: int) -> None:
    for first in range(low, high, DEPTH):
        last = min(first + DEPTH, high)
        for k in range(len(blocks)):
            multiply(blocks[k][first:last].T, columns[first:last], out[k], True)


@lean_jit
def _combine(blocks: Floats, factors: Floats, out: Floats, add: bool, low: int, high: int) -> None:
    width = blocks.shape[2]
    for first in range(low, high, DEPTH):
        last = min(first + DEPTH, high)
        for k in range(len(blocks)):
            own = factors[k * width : (k + 1) * width]
            multiply(blocks[k][first:last], own, out[first:last], add or k > 0)
