"""Small operations on the sparse corrections."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array

from paper_repro.compiled import Ints, Values, kernel


def scale_rows(matrix: csr_array, factors: Values) -> csr_array:
    """In place, by a column of `factors`."""
    matrix.data = matrix.data * factors[:, 0].repeat(np.diff(matrix.indptr))
    return matrix


def from_blocks(
    blocks: Sequence[Values], rows: Sequence[Ints], columns: Sequence[Ints], shape: tuple[int, int]
) -> csr_array:
    """The sum of stacks of dense blocks (n, a, b), at their rows (n, a) and columns (n, b)."""
    stacks = zip(blocks, rows, columns, strict=True)
    parts = [np.broadcast_arrays(block, i[:, :, None], j[:, None, :]) for block, i, j in stacks]
    values, i, j = (np.concatenate([part[k].ravel() for part in parts]) for k in range(3))
    return coo_array((values, (i, j)), shape).tocsr()


@kernel
def add_to_block(block: Values, starts: Ints, columns: Ints, values: Values, first: int) -> None:
    """Add a CSR matrix's diagonal block, from row and column `first` on."""
    for i in range(len(block)):
        for k in range(starts[first + i], starts[first + i + 1]):
            if 0 <= columns[k] - first < len(block):
                block[i, columns[k] - first] += values[k]
