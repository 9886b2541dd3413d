"""Where a panel's own nodes are too coarse for a target."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, offsets
from paper_repro.engine.grids.grid import Grid
from paper_repro.geometry.chunks import Shapes
from paper_repro.geometry.search import DiscTree

NARROW = 2.2  # spacings of a panel's nodes, beyond which the modes that it misses have died out
MISPLACED = 1e-17  # over a distance: the error from rounded nodes in a plain sum across it


class Pairs(NamedTuple):
    """Ascending nodes or other points, each near the image of a panel that is moved by `shift`."""

    node: Ints
    panel: Ints
    shift: Complexes

    def take(self, which: Bools) -> "Pairs":
        return Pairs(self.node[which], self.panel[which], self.shift[which])


class NearZones:
    """Round each panel of a grid, the zone where its quadrature errs by more than `eps`."""

    def __init__(self, grid: Grid, eps: float) -> None:
        self.grid, self.eps = grid, eps

    @cached_property
    def tree(self) -> DiscTree:
        grid = self.grid
        return DiscTree(
            grid.chunks.middle, self._radii, np.arange(len(grid.width)).repeat(grid.chunk_count)
        )

    @property
    def reach(self) -> float:
        """The furthest that a zone extends from its curve."""
        return float(self._radii.max())

    @cached_property
    def _radii(self) -> Floats:
        grid, eps = self.grid, self.eps
        reach = np.array([batch.rule.reach(eps) for batch in grid.batches])[grid.batch]
        # The charges beside a vertex stand for a singular density, and are of half the order.
        if len(inner := grid.inner):
            halved = np.array([batch.rule.reach(eps**2) for batch in grid.batches])
            reach[inner] = halved[grid.batch[inner]]
        reach = np.hypot(1, 2 * reach * grid.chunk_count).repeat(grid.chunk_count)
        radius = 0 * reach
        for k in range(6, 0, -1):  # further terms would be mostly rounding
            radius = (radius + grid.chunks.sizes[:, k]) * reach
        return radius

    @cached_property
    def shapes(self) -> Shapes:
        return self.grid.chunks.shapes()

    def search(
        self, points: Complexes, radii: Floats | None = None, ignore: Ints | None = None
    ) -> Pairs:
        """`DiscTree.search`, with any images. A panel is ignored, but not its images."""
        if not (lattice := self.grid.layout.lattice):
            point, panel = self.tree.search(points, radii, ignore)
            return Pairs(point, panel, np.zeros(len(point), complex))
        radii = np.zeros(len(points)) if radii is None else radii
        index, shift = lattice.copies(points, self.reach + radii.max(initial=0))
        ignore = None if ignore is None else np.where(shift == 0, ignore[index], -1)
        copy, panel = self.tree.search(points[index] - shift, radii[index], ignore)
        return Pairs(index[copy], panel, shift[copy])

    @cached_property
    def margin(self) -> float:
        """How far from its panels a grid's rounded nodes would show in a plain sum, if they do."""
        margin = min(MISPLACED / self.eps, 1e-4)
        return margin if self.grid.lengths.min() < margin else 0

    @cached_property
    def pairs(self) -> Pairs:
        """Of the nodes, for a kernel that is smooth along a curve. A panel that resolves its
        geometry is then not near itself or its neighbours, unless rounding would show.
        """
        return self._pairs(0)

    @cached_property
    def corrected(self) -> Pairs:
        """Those, and any more within the `margin`."""
        return self._pairs(self.margin) if self.margin else self.pairs

    def _pairs(self, margin: float) -> Pairs:
        grid, panels = self.grid, self.grid.panels
        periodic = panels.periodic & (grid.lengths > min(1e-3, 1e-16 / self.eps))
        ignore = np.where(periodic[grid.panel], grid.panel, -1)
        pairs = self.search(grid.z, np.full(len(grid), margin, float), ignore)
        if not len(pairs.node):
            return pairs
        smooth = (grid.chunk_count == 1) & (3.0 ** (-2 * panels.size) < self.eps)
        smooth &= grid.lengths > 1e-14 / self.eps
        own, panel = grid.panel[pairs.node], pairs.panel
        along = (own == panel) | (grid.next[own] == panel) | (grid.previous[own] == panel)
        return pairs.take(~(along & smooth[panel]) | (pairs.shift != 0))

    @cached_property
    def across(self) -> Pairs:
        """Those `pairs` that lie across a gap: on two curves, or on a curve and an image.

        Where curves touch, every panel has others near it. Then the gap must be narrow, and lie
        between edges that do not meet.
        """
        (node, panel, shift), grid = self.pairs, self.grid
        apart = (grid.curve[node] != grid.panels.curve[panel]) | (shift != 0)
        if not grid.graph.touching:
            return self.pairs.take(apart)
        apart &= ~grid.graph.meet(grid.edge[node], grid.edge[grid.first[panel]])
        node, panel, shift = pairs = self.pairs.take(apart)
        sizes, first = grid.panels.size[panel], offsets(grid.panels.size[panel])[:-1]
        gaps = np.abs(grid.z[grid.nodes_of(panel)] - (grid.z[node] - shift).repeat(sizes))
        least = np.minimum.reduceat(gaps, first) if len(first) else gaps
        return pairs.take(least < NARROW * grid.lengths[panel] / sizes)
