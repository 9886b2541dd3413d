"""What the equations act on: some columns of unknowns, or every unit unknown at once.

Both offer the same few linear operations, as does `Known`, so one statement of the left-hand side
gives its product, its matrix and the right-hand side.
"""

from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from paper_repro.compiled import Ints, Values, lean_jit
from paper_repro.engine.operators import Operator
from paper_repro.engine.sparse import Sparse, add_block, add_product

# By node, as columns: the charge and the dipole that a unit of the unknown makes
Strengths = tuple[Values, Values] | None


class Operand(Protocol):
    nodes: slice

    def integral(self, operator: Operator, factors: Values) -> tuple[Ints, Values]:
        """The operator's nodes, and its rows there times their `factors`."""

    def add_to(self, rows: Values) -> None: ...

    def add_product(self, sparse: Sparse, first_row: int, rows: Values) -> None:
        """Add the product with `sparse`, from its `first_row` on."""

    def totals(self, group: Ints | None, count: int) -> Values:
        """The sum over each group of nodes; with none, zeros."""


class Charges:
    """`values` (nodes, columns), whose far sums are taken to `eps`."""

    def __init__(self, values: Values, eps: float, strengths: Strengths) -> None:
        self.values, self.eps, self._strengths = np.ascontiguousarray(values), eps, strengths
        self.nodes = slice(0, len(values))

    def field(self, operator: Operator) -> Values:
        if self._strengths and operator.double:
            charges, dipoles = (each * self.values for each in self._strengths)
            return operator.apply(charges, self.eps) + operator.double.apply(dipoles, self.eps)
        return operator.apply(self.values, self.eps)

    def integral(self, operator: Operator, factors: Values) -> tuple[Ints, Values]:
        rows = self.field(operator)
        rows *= factors
        return operator.nodes, rows

    def add_to(self, rows: Values) -> None:
        rows += self.values

    def add_product(self, sparse: Sparse, first_row: int, rows: Values) -> None:
        add_product(sparse._replace(starts=sparse.starts[first_row:]), self.values, rows)

    def totals(self, group: Ints | None, count: int) -> Values:
        totals = np.zeros((count, self.values.shape[1]), self.values.dtype)
        if group is not None:
            accumulate(totals, group, self.values, None)
        return totals


class Identity:
    """A column for each of these `nodes`. Only their own rows are made."""

    def __init__(self, nodes: slice, dtype: DTypeLike, strengths: Strengths) -> None:
        self.nodes, self.dtype, self._strengths = nodes, dtype, strengths

    def integral(self, operator: Operator, factors: Values) -> tuple[Ints, Values]:
        places, block = operator.block(self.nodes, factors)
        if self._strengths and operator.double:
            single, double = (each[self.nodes].T for each in self._strengths)
            block *= single
            block += operator.double.block(self.nodes, factors)[1] * double
        return places, block

    def add_to(self, rows: Values) -> None:
        rows.reshape(-1)[:: len(rows) + 1] += 1

    def add_product(self, sparse: Sparse, first_row: int, rows: Values) -> None:
        add_block(sparse, first_row, self.nodes.start, np.ones(len(rows), self.dtype), rows)

    def totals(self, group: Ints | None, count: int) -> Values:
        if group is None:
            return np.zeros((count, self.nodes.stop - self.nodes.start), self.dtype)
        return (group == np.arange(count)[:, None]).astype(self.dtype)


@lean_jit
def accumulate(out: Values, index: Ints, rows: Values, weights: Values | None) -> None:
    """Add each row, times any weight, to the one of `out` at its index, unless that is −1."""
    for i in range(len(rows)):
        k = index[i]
        if k >= 0:
            weight = 1.0 if weights is None else weights[i]
            for j in range(rows.shape[1]):
                out[k, j] += weight * rows[i, j]
