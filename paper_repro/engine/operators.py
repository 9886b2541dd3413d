"""From a layer on all the nodes of a grid, to its field at some of them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import (
    Bools,
    Complexes,
    Floats,
    Ints,
    Values,
    in_parallel,
    lean_jit,
    offsets,
    real_columns,
)
from paper_repro.engine.grids.grid import Batch
from paper_repro.engine.grids.zones import NearZones, Pairs
from paper_repro.engine.kernels import Kernel, direct, double_layer, product, sums
from paper_repro.engine.kernels.periodic import Images
from paper_repro.engine.sparse import Sparse, add_block, add_product
from paper_repro.geometry.chunks import exact_sum
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import ORDER


class Targets(NamedTuple):
    """Where and how a field is taken."""

    kernel: Kernel
    zones: NearZones
    nodes: Ints  # ascending
    compressed: bool  # whether what belongs among the panels round a vertex is left to others
    images: Images | None
    summation: str
    sums: sums.Repeated  # over all the nodes


class Operator:
    """From the charges c = γ dl of all nodes, to ∫ K γ dl at its `nodes`.

    It is the plain sum over the other nodes and any images, plus a `diagonal`, plus a sparse
    `correction` to product integration for near panels. Among the panels round a compressed
    vertex it is the plain sum alone, since what belongs there depends on the equation.
    """

    _along: Complexes | None = None  # the directions of the sources, if they are dipoles

    def __init__(self, targets: Targets, double: "DoubleOperator | None" = None) -> None:
        self.kernel, self._zones, self.nodes, compressed, self._images = targets[:5]
        self._summation, self._sums = targets.summation, targets.sums
        self.grid = grid = self._zones.grid
        self.double, self.correction = double, None
        self.at: slice | Ints = slice(None) if len(self.nodes) == len(grid) else self.nodes
        pairs, diagonal = self._near()
        diagonal[grid.arm_of[grid.panel] >= 0] = 0
        if len(pairs.node):
            own = grid.panel[pairs.node]
            diagonal[pairs.node[(pairs.shift == 0) & (own == pairs.panel)]] = 0
            left = compressed & grid.at_one_vertex(grid.arm_of[own], pairs.panel, pairs.shift)
            self.correction = self._correction(pairs.take(~left))
        self.diagonal = diagonal[self.at, None]

    def apply(self, charges: Values, eps: float) -> Values:
        """From (all nodes, columns) to (`nodes`, columns), with far sums to `eps`."""
        result = self._plain_sum(charges, eps)
        result += self.diagonal * charges[self.at]
        if self.correction is not None:
            add_product(self.correction, real_columns(charges), result.view(float))
        if self._images:
            at_targets, of_sources = self._far
            result += (at_targets @ (of_sources @ real_columns(charges))).view(charges.dtype)
        return result

    def block(self, span: slice, factors: Values) -> tuple[Ints, Values]:
        """Which of `nodes` lie in `span`, counted from its start; and their dense rows, times their
        `factors`, on the columns of that span.
        """
        grid, rows = self.grid, slice(*self.nodes.searchsorted([span.start, span.stop]))
        nodes, factors = self.nodes[rows], factors[rows, 0]
        pairs = direct.pairs(grid.z[span], grid.z[nodes], grid.normals[nodes])
        block, places = self._plain_block(pairs, span, factors), nodes - span.start
        block[np.arange(len(nodes)), places] = factors * self.diagonal[rows, 0]
        if self.correction is not None:
            add_block(self.correction, int(rows.start), span.start, factors, block)
        if self._images:
            for w in self._images.shifts[1:]:
                image = pairs._replace(x=pairs.x + w.real, y=pairs.y + w.imag)
                block += self._plain_block(image, span, factors)
            block += factors[:, None] * (self._far[0][rows] @ self._far[1][:, span])
        return places, block

    def _near(self) -> tuple[Pairs, Floats]:
        """The nodes with the panels that they are near, and the diagonal of all nodes."""
        grid, limit = self.grid, self.kernel.limit
        if limit is None or self._along is not None:
            pairs = self._zones.search(
                grid.z[self.at], np.full(len(self.nodes), self._zones.margin, float)
            )
            return pairs._replace(node=self.nodes[pairs.node]), np.zeros(len(grid))
        pairs = self._zones.corrected
        if len(self.nodes) < len(grid):
            pairs = pairs.take(np.isin(pairs.node, self.nodes))
        return pairs, limit * grid.curvature

    @cached_property
    def _plain_sum(self) -> Callable[[Values, float], Values]:
        return self._sums.at_sources(self.kernel, self.nodes, self.grid.normals[self.at])

    def _plain_block(self, pairs: direct.Pairs, span: slice, factors: Values) -> Values:
        return direct.matrix(self.kernel, pairs, factors)

    @cached_property
    def _far(self) -> tuple[Floats, Floats]:
        """The two factors of the far images' matrix."""
        grid, images = self.grid, self._images
        assert images
        at_targets = images.at_targets(self.kernel, grid.z[self.at], grid.normals[self.at])
        sign = 1 if self._along is None else -1
        return at_targets @ (sign * images.far), images.features(grid.z, self._along).T

    def _weights(self, targets: product.Nodes, batch: Batch, panels: Ints) -> Floats:
        """From the charges on each of these panels to the field at its target."""
        on_chunks = np.empty((len(panels), ORDER * batch.chunks))
        product.rows(self.kernel, self._zones.shapes, targets, on_chunks)
        return batch.rule.from_chunks(on_chunks)

    def _correction(self, pairs: Pairs) -> Sparse:
        """Product integration less the plain kernel for these pairs."""
        (node, panel, shift), grid, kernel = pairs, self.grid, self.kernel
        first = offsets(grid.panels.size[panel])
        starts = first[node.searchsorted(np.append(self.nodes, len(grid)))]
        result = Sparse(starts, np.empty(first[-1], np.int32), np.empty(first[-1]))
        exact, directions, batch_of = grid.exact, kernel.directions(grid.normals), grid.batch[panel]
        plain = _Plain(
            grid.z, directions, np.ones_like(grid.z) if self._along is None else self._along
        )
        formula = kernel if self._along is None else double_layer.DERIVATIVE[kernel]
        self._zones.shapes  # noqa: B018  (made before the threads start)
        for b in np.flatnonzero(np.bincount(batch_of)):
            batch, members = grid.batches[b], np.flatnonzero(batch_of == b)

            def work(a: int, b: int, members: Ints = members, batch: Batch = batch) -> None:
                for k in range(a, b, 256):
                    pair = members[k : min(k + 256, b)]
                    i, j, w = node[pair], panel[pair], shift[pair]
                    z, own = exact[i], grid.panel[i] == j
                    if self._images:
                        z, own = exact_sum(z[:, 0], -w) + z * [0, 1], own & (w == 0)
                    targets = product.Nodes(z, directions[i], own, grid.first_chunk[j])
                    rows = _Rows(self._weights(targets, batch, j), i, w, grid.first[j], first[pair])
                    _store(formula, rows, plain, result)

            cost = 400 + ORDER * batch.chunks * (2 + batch.nodes.shape[1] / 20)
            in_parallel(work, len(members), cost)
        return result


class DoubleOperator(Operator):
    """The same for dipoles m = μ dl, which are zero except on the `doubled` edges."""

    def __init__(self, targets: Targets, doubled: Bools) -> None:
        grid = targets.zones.grid
        self._along, self._doubled = grid.normals, doubled[grid.edge]
        super().__init__(targets)

    def _near(self) -> tuple[Pairs, Floats]:
        pairs, diagonal = super()._near()
        return pairs.take(self._doubled[self.grid.first[pairs.panel]]), diagonal

    @cached_property
    def _plain_sum(self) -> Callable[[Values, float], Values]:
        grid, on = self.grid, self._doubled
        kernel, n = double_layer.DERIVATIVE[self.kernel], self.kernel.directions(grid.normals)
        shifts, normals = self._images.shifts if self._images else None, grid.normals[on, None]
        repeated = sums.Repeated(grid.z[on], self._summation, shifts)
        x, y = (repeated.at(kernel, grid.z[self.at], n[self.at] * axis) for axis in (1, 1j))
        return lambda m, eps: x(m[on] * normals.real, eps) + y(m[on] * normals.imag, eps)

    def _plain_block(self, pairs: direct.Pairs, span: slice, factors: Values) -> Values:
        return double_layer.matrix(self.kernel, pairs, self.grid.normals[span], factors)

    def _weights(self, targets: product.Nodes, batch: Batch, panels: Ints) -> Floats:
        grid = self.grid
        joined = 0 if grid.panels.periodic[panels[0]] else batch.chunks
        rows = double_layer.rows(self.kernel, self._zones.shapes, targets, batch.chunks, joined)
        nodes = grid.first[panels, None] + np.arange(batch.nodes.shape[1])
        return batch.rule.from_chunk_values(rows) / grid.weights[nodes]


class _Rows(NamedTuple):
    """Each takes the charges of one panel, moved by `shift`, to one node."""

    weights: Floats
    node: Ints
    shift: Complexes
    first_source: Ints
    first_entry: Ints  # in the correction


class _Plain(NamedTuple):
    """The nodes, and their directions as targets and as sources."""

    z: Complexes
    as_targets: Complexes
    as_sources: Complexes


@lean_jit
def _store(kernel: Kernel, rows: _Rows, plain: _Plain, out: Sparse) -> None:
    (weights, node, shift, first_source, first_entry), (_, columns, values) = rows, out
    z, as_targets, as_sources = plain
    for i in range(len(weights)):
        target, direction, w = z[node[i]], as_targets[node[i]], shift[i]
        for k in range(weights.shape[1]):
            source, entry = first_source[i] + k, first_entry[i] + k
            d, n = target - (z[source] + w), direction * as_sources[source]
            term = kernel.formula(d.real, d.imag, n.real, n.imag) / TAU
            values[entry], columns[entry] = weights[i, k] - term, source
