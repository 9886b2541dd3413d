"""Products with blocks of a few long columns, real or complex, on all cores.

A stack of blocks, (blocks, size, width), stands for the matrix that has them side by side. A
complex column is two real ones, and a complex coefficient a real 2×2 matrix.
"""

import numpy as np

from paper_repro.compiled import Floats, Values, in_parallel, jit, real_columns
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
    parts = in_parallel(lambda a, b: _overlaps(blocks, wide, a, b), size, cost)
    total = np.sum(parts, axis=0).reshape(count * width, -1)[:, : given.shape[1]]
    if not np.iscomplexobj(stack):
        return total
    total = real_columns(total).view(complex)
    return total[::2] - 1j * total[1::2]


def combination(stack: Values, coefficients: Values, start: Values) -> Values:
    """start + stack @ coefficients."""
    blocks, given = real_columns(stack), real_columns(start)
    if np.iscomplexobj(stack):
        coefficients = np.stack([coefficients, 1j * coefficients], axis=1)
    factors = padded(real_columns(coefficients).reshape(-1, given.shape[1]))
    out, cost = np.empty((len(start), factors.shape[1])), factors.size / PRODUCTS
    in_parallel(lambda a, b: _combine(blocks, factors, given, out, a, b), len(out), cost)
    return real_columns(out[:, : given.shape[1]]).view(stack.dtype)


@jit
def _overlaps(blocks: Floats, columns: Floats, low: int, high: int) -> Floats:
    out = np.zeros((len(blocks), blocks.shape[2], columns.shape[1]))
    for first in range(low, high, DEPTH):
        last = min(first + DEPTH, high)
        for k in range(len(blocks)):
            multiply(blocks[k][first:last].T, columns[first:last], out[k], True)
    return out


@jit
def _combine(
    blocks: Floats, factors: Floats, start: Floats, out: Floats, low: int, high: int
) -> None:
    width, given = blocks.shape[2], start.shape[1]
    for first in range(low, high, DEPTH):
        last = min(first + DEPTH, high)
        for i in range(first, last):
            for j in range(given):
                out[i, j] = start[i, j]
            for j in range(given, out.shape[1]):
                out[i, j] = 0
        for k in range(len(blocks)):
            multiply(
                blocks[k][first:last], factors[k * width : (k + 1) * width], out[first:last], True
            )
