"""Sparse rows, added in place to a product or to a dense block.

SciPy's arrays can do neither, and making one takes as long as the sums of a small problem.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Ints, Values, lean_jit, lean_vector_jit


class Sparse(NamedTuple):
    """Row i has the `values` from `starts[i]` to `starts[i + 1]`, in their `columns`."""

    starts: Ints
    columns: Ints
    values: Values


@lean_vector_jit
def add_product(sparse: Sparse, x: Values, out: Values) -> None:
    """out += sparse·x."""
    starts, columns, values = sparse
    for i in range(len(out)):
        entries = range(np.uint64(starts[i]), np.uint64(starts[i + 1]))
        if x.shape[1] == 1:
            total = 0 * x[0, 0]
            for k in entries:
                total += values[k] * x[np.uint64(columns[k]), 0]
            out[i, 0] += total
            continue
        for k in entries:
            value, row = values[k], np.uint64(columns[k])
            for j in range(x.shape[1]):
                out[i, j] += value * x[row, j]


@lean_vector_jit
def add_transposed_product(sparse: Sparse, x: Values, out: Values) -> None:
    """out += sparseᵀ·x."""
    starts, columns, values = sparse
    for i in range(len(x)):
        for k in range(starts[i], starts[i + 1]):
            value, row = values[k], np.uint64(columns[k])
            for j in range(x.shape[1]):
                out[row, j] += value * x[i, j]


@lean_jit
def add_block(sparse: Sparse, row: int, column: int, factors: Values, out: Values) -> None:
    """Add the part that begins at this row and column, with its rows times `factors`."""
    starts, columns, values = sparse
    for i in range(len(out)):
        for k in range(starts[row + i], starts[row + i + 1]):
            if 0 <= columns[k] - column < out.shape[1]:
                out[i, columns[k] - column] += factors[i] * values[k]
