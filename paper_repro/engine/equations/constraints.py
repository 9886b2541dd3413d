"""A constraint on the nodes of a grid."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from paper_repro.compiled import Floats, Ints, Values, lean_jit
from paper_repro.engine.conditions import Constraint
from paper_repro.engine.equations.operands import Operand, accumulate
from paper_repro.engine.equations.vertices import Vertices
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.kernels import Kernel, S
from paper_repro.engine.model import Model
from paper_repro.engine.sparse import Sparse

Terms = dict[Kernel, tuple[Ints, Values]]  # each one's nodes, and its rows there


class _Nodes(NamedTuple):
    """A constraint's tables, by node."""

    group: Ints  # or −1
    scale: Floats
    share: Values  # of its group's new mean
    phase: Values  # with which it counts in the old one


class ConstrainedRows:
    """`scale` is what each node's row is multiplied by."""

    def __init__(
        self, constraint: Constraint, model: Model, grid: Grid, vertices: Vertices | None
    ) -> None:
        self.constraint, self._first, self._count = constraint, 0, constraint.groups
        edges, weights = constraint.edges, constraint.weights

        def by_edge(values: Values, elsewhere: int) -> Values:
            table = np.full(len(grid.graph), elsewhere, values.dtype)
            table[edges] = values
            return table

        groups, share, phase = by_edge(constraint.group, -1), grid.weights, np.ones(len(grid))
        group, self.scale = groups[grid.edge], by_edge(constraint.scale, 1)[grid.edge]
        if constraint.shape is not None:
            shape = by_edge(constraint.shape, 1)[grid.edge]
            share, phase = share * shape, np.abs(shape) / shape
        share = share / np.bincount(group + 1, np.abs(share))[group + 1]
        self._nodes = _Nodes(group, self.scale, share, phase)
        self._joins = np.zeros(self._count) if constraint.joins is None else constraint.joins
        self._sums, self._weights, self._at_vertices = None, dict[Kernel, Values](), {}
        if weights is not None:
            sums = weights.tocsc()[:, grid.edge].tocsr()
            self._sums = Sparse(
                sums.indptr.astype(np.int64), sums.indices.astype(np.int32), sums.data
            )
        if constraint.kernel:
            self._lengths = np.bincount(group + 1, grid.weights)[1:]
            own = dict.fromkeys((constraint.kernel, S), np.ones(len(grid.graph)))
            if weights is not None and constraint.per_volt is not None:
                per_volt = constraint.per_volt[constraint.group] / model.coefficients[S][edges]
                own = {constraint.kernel: weights.sum(axis=0), S: by_edge(per_volt, 0)}
                self._weights = {k: each[grid.edge] for k, each in own.items()}
            if vertices:
                self._at_vertices = {
                    k: vertices.integrals(k, groups, each * model.coefficients[k])
                    for k, each in own.items()
                }

    def within(self, nodes: slice) -> Self:
        """For these nodes alone, and the groups that they are in."""
        part, own = copy(self), _Nodes._make(each[nodes] for each in self._nodes)
        group = own.group
        first = int(group.min(where=group >= 0, initial=self._count))
        part._first, part._count = first, max(group.max() + 1 - first, 0)
        part._nodes, part._joins = (
            own._replace(group=np.maximum(group - first, -1)),
            self._joins[first:],
        )
        part._weights = {kernel: each[nodes] for kernel, each in self._weights.items()}
        return part

    def integrals(self, c: Operand, terms: Terms) -> Values:
        """Over each group."""
        if self._sums is None:
            integrals = c.totals(self._nodes.group, self._count)
        else:
            integrals = c.totals(None, self._count)
            c.add_product(self._sums, self._first, integrals)
        if self.constraint.kernel:
            self._add_term(self.constraint.kernel, c, terms, integrals)
        return integrals

    def means(self, c: Operand, terms: Terms) -> Values:
        """Of u over each group, less the load of its term."""
        (_, rows), per_volt = terms[S], self.constraint.per_volt
        means = np.zeros((self._count, rows.shape[1]), rows.dtype)
        assert per_volt is not None
        self._add_term(S, c, terms, means)
        return means / (per_volt * self._lengths)[:, None]

    def impose(self, rows: Values, integrals: Values) -> None:
        """Put these, one for each group, into the rows."""
        impose(rows, integrals.astype(rows.dtype), *self._nodes, self._joins)

    def _add_term(self, kernel: Kernel, c: Operand, terms: Terms, out: Values) -> None:
        nodes, term = terms[kernel]
        weights = self._weights[kernel][nodes] if self._weights else None
        accumulate(out, self._nodes.group[nodes], term, weights)
        if at_vertices := self._at_vertices.get(kernel):
            c.add_product(at_vertices, self._first, out)


@lean_jit
def impose(
    rows: Values,
    defect: Values,
    group: Ints,
    scale: Floats,
    share: Values,
    phase: Values,
    joins: Floats,
) -> None:
    """Scale the rows, and replace each group's mean by its integral, or add that if it `joins`.

    `defect` comes as the integrals, and is overwritten.
    """
    for i in range(len(rows)):
        g, of_row, of_mean = group[i], scale[i], phase[i]
        if of_row != 1:
            for j in range(rows.shape[1]):
                rows[i, j] *= of_row
        if g >= 0 and not joins[g]:
            for j in range(rows.shape[1]):
                defect[g, j] -= of_mean * rows[i, j]
    for i in range(len(rows)):
        g = group[i]
        if g >= 0:
            of_defect = share[i] * (joins[g] if joins[g] else 1.0)
            for j in range(rows.shape[1]):
                rows[i, j] += of_defect * defect[g, j]
