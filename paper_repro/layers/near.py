"""Where a piece's own nodes are too coarse for a target, and the correction for that."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from paper_repro.compiled import Complexes, Floats, Ints, kernel, offsets, spread
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import ORDER
from paper_repro.geometry.search import DiscTree
from paper_repro.grids.grid import Grid, Group
from paper_repro.layers import product


class NearZones:
    """Round each piece of a grid, the zone where its quadrature errs by more than `eps`."""

    def __init__(self, grid: Grid, eps: float) -> None:
        self.grid, self.eps = grid, eps

    @cached_property
    def tree(self) -> DiscTree:
        grid, eps = self.grid, self.eps
        reach = np.array([group.rule.reach(eps) for group in grid.groups])[grid.group]
        # A star's inner charges stand for a singular density, and are of half the order.
        if len(inner := grid.stars[:, 1:3]):
            halved = np.array([group.rule.reach(eps**2) for group in grid.groups])
            reach[inner] = halved[grid.group[inner]]
        piece = np.arange(len(reach)).repeat(grid.arc_count)
        reach = np.hypot(1, 2 * reach * grid.arc_count)[piece]
        radius = 0 * reach
        for k in range(6, 0, -1):  # further terms would be mostly rounding
            radius = (radius + grid.arcs.sizes[:, k]) * reach
        return DiscTree(grid.arcs.middle, radius, piece)

    @cached_property
    def shapes(self) -> product.Shapes:
        return product.shapes(self.grid.arcs)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """(node, piece) for K*. Its kernel is smooth along a curve, so a piece that resolves its
        geometry is not near itself or its neighbours, unless rounding its nodes would show.
        """
        grid, pieces = self.grid, self.grid.pieces
        uniform = pieces.uniform & (grid.lengths > min(1e-3, 1e-16 / self.eps))
        node, piece = self.tree.search(grid.z, ignore=np.where(uniform[grid.piece], grid.piece, -1))
        if not len(node):
            return node, piece
        smooth = (grid.arc_count == 1) & (3.0 ** (-2 * pieces.size) < self.eps)
        smooth &= grid.lengths > 1e-14 / self.eps
        own = grid.piece[node]
        along = (own == piece) | (grid.next[own] == piece) | (grid.previous[own] == piece)
        keep = ~(along & smooth[piece])
        return node[keep], piece[keep]

    def correction(self, node: Ints, piece: Ints, logs: bool) -> csr_array:
        """Product integration less the plain kernel, of S or else of K*, for these pairs.

        The pairs are sorted by node. The matrix acts on charges, and has shape (nodes, nodes).
        """
        grid = self.grid
        first = offsets(grid.pieces.size[piece])
        index = np.int32 if first[-1] < 2**31 else np.int64
        values, columns = np.empty(first[-1]), np.empty(first[-1], index)
        group_of, own, shapes = grid.group[piece], grid.piece[node] == piece, self.shapes
        for g in np.flatnonzero(np.bincount(group_of)):
            group, members = grid.groups[g], np.flatnonzero(group_of == g)

            def work(a: int, b: int, members: Ints = members, group: Group = group) -> None:
                for k in range(a, b, 256):
                    pair = members[k : min(k + 256, b)]
                    i, j, rows = node[pair], piece[pair], np.empty((len(pair), ORDER * group.arcs))
                    targets = grid.exact[i], grid.normals[i], own[pair]
                    product.rows(shapes, grid.first_arc[j], *targets, logs, rows)
                    where = i, grid.first[j], first[pair]
                    rows = group.rule.from_arcs(rows)
                    _store(rows, grid.z, grid.normals, *where, logs, values, columns)

            spread(work, len(members), 400 + ORDER * group.arcs * (2 + group.nodes.shape[1] / 20))
        starts = first[np.searchsorted(node, np.arange(len(grid) + 1))].astype(index)
        return csr_array((values, columns, starts), (len(grid), len(grid)))


@kernel
def _store(
    rows: Floats,
    z: Complexes,
    normals: Complexes,
    targets: Ints,
    sources: Ints,
    places: Ints,
    logs: bool,
    values: Floats,
    columns: Ints,
) -> None:
    for n in range(len(rows)):
        for k in range(rows.shape[1]):
            d, plain = z[targets[n]] - z[sources[n] + k], 0.0
            squared = d.real**2 + d.imag**2
            if squared > 0:
                along = (d * normals[targets[n]].conjugate()).real
                plain = np.log(squared) / 2 if logs else along / squared
            values[places[n] + k], columns[places[n] + k] = rows[n, k] - plain / TAU, sources[n] + k
