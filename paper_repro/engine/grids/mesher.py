"""Choosing the panels of a grid: the first ones, and finer ones where they fall short.

The constants here only decide how soon a grid is found. Whether it will do is for `accuracy`.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from paper_repro.compiled import GOLDEN, Floats, Ints
from paper_repro.engine.grids.grid import Grid, Panels
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.cyclic import periodic_distance
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.legendre import HALVING, ORDER

# Of periodic panels. Few sizes keep the batches of a grid large.
SIZES = np.array([16, 20, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320])
SIZES = np.append(SIZES, [384, 448, 512, 640, 768, 1024, 1536, 2048])
AFFORDABLE = 512  # periodic nodes, past which the detail is local and Gauss panels are cheaper
AFFORDABLE_PER_WAVE = 20  # but waves round a whole curve take three times as many Gauss nodes
MANY_WAVES = 16  # from here on, waves and not gaps or bends set the size of a grid
FIRST_ORDERS = {3e-3: 5, 1e-3: 6, 1e-4: 8, 1e-7: 12, 0: ORDER}  # the cheapest, from each `tol` up
LEAST_ORDER = 5
FEW_BREAKS = 200  # so many get a panel end each from the start; more get one when they need it
NARROWEST = 2e-13  # in t: the nodes of a narrower panel would round to the same parameter
MOST_GROWTH = 4  # in one step, as coefficients that have hardly begun to fall are a poor guide
# A first grid's periodic nodes for each factor e of 1/tol: on any curve, for each of the chunks
# that its sharpest bend would take all round, and for each wave of its data.
PER_CURVE, PER_CHUNK, PER_WAVE = 1.4, 1 / 10, 1 / 3
LEAST_PER_WAVE = 4.2  # keeps the waves out of the upper half of the modes, which counts as error
SPARE_NODES = 44  # on each of up to ten curves, where a second solve would cost more than they do
PATIENCE = 1.2  # a need foretold from a low order is rough: up to this times 16, order 16 is tried
QUARTERED = 1.7  # times as fast as a panel's coefficients do those of its quarters fall
SLIVER = 0.3  # of the usual width: no panel end is put so near one that must be there
AT_VERTEX = 1e-11  # in t: breaks are found to rounding, so one this near a vertex is that vertex
STRAIGHT = 1e-6  # radians: a vertex that turns less is no corner,
WIDE = 1.0  # nor is a junction whose arms are all so far apart,
UNEVEN = 1.4  # and its sides may differ by this factor, which lets panels meet without a sliver
GRADED = 0.4  # of an edge gets doubling panels from each end, which leaves one for the middle
_NONE = np.empty(0)


class Mesher:
    """Makes grids of one `kind`: "uniform", "panels", or "auto" for Gauss panels where they pay.

    `breaks` are each curve's parameters where the data has a kink or a step, and `waves` is the
    number of them in the data, round a curve.
    """

    def __init__(
        self,
        graph: Graph,
        kind: str,
        shift: float,
        tol: float,
        breaks: Mapping[int, Floats],
        waves: int = 0,
    ) -> None:
        self.graph, self.layout, self.kind, self.shift = graph, graph.layout, kind, shift
        self.breaks, self.waves, self.log_tol = breaks, waves, -np.log(tol)
        self.order = next(order for least, order in FIRST_ORDERS.items() if tol >= least)
        if graph.touching:  # nearly every panel is then at a vertex, or doubles away from one
            self.order = int(np.clip(np.ceil(self.log_tol / np.log(HALVING)), LEAST_ORDER, ORDER))
        affordable = SIZES[max(AFFORDABLE, AFFORDABLE_PER_WAVE * waves) >= SIZES].max()
        self.largest = {"auto": affordable, "uniform": SIZES[-1], "panels": 0}[kind]

    def first(self, modes: Mapping[int, int]) -> Grid:
        """A guess from the geometry, and from the Fourier `modes` of each curve's data."""
        span, wall, count = self.layout.chunks.span, self.layout.wall, len(self.layout.curves)
        shortest = np.minimum.reduceat(span[:, 1] - span[:, 0], self.layout.first_chunk[:-1])
        needed = self.log_tol * np.maximum(PER_CHUNK * TAU / shortest, PER_CURVE)
        # Spare nodes dwindle with more curves, and grow with more digits. Among polygons they
        # only delay the turn to Gauss panels; but a cut wall makes a second solve dear.
        cut = self.graph.curve[self.graph.edges.tail >= 0]
        if not len(cut) or wall in cut:
            spare = SPARE_NODES * min(1, 6.25 / count**0.8) * max(1, self.log_tol / ORDER)
            needed = np.maximum(needed, spare)
        if wall >= 0:  # it must resolve the field of each inclusion along it
            needed[wall] = max(needed[wall], self.log_tol * count**0.5)
        per_wave = max(LEAST_PER_WAVE, PER_WAVE * self.log_tol)
        for i, top in modes.items():  # two nodes to a mode, and a few empty modes to show the tail
            needed[i] = max(needed[i], 2 * (top + 4), per_wave * min(top, self.waves))
        needed[cut] = np.inf
        curves = np.unique(self.graph.curve) if self.graph.touching else np.arange(count)
        return Grid(self.graph, self._assemble([], curves, needed[curves]), self.shift)

    def refine(self, grid: Grid, needed: Floats) -> Grid | None:
        """Give each panel about `needed` nodes, or None if no panel that is short can grow.

        A periodic panel grows until Gauss panels are cheaper. Their order rises to 16, and past
        that one splits in four. Those round a vertex keep one order, and past 16 the inner halve.
        """
        old = grid.panels
        if not (needed > old.size).any():
            return None
        needed = np.where(old.periodic | (grid.width > NARROWEST), needed, old.size)
        if len(grid.inner):
            arms, most = self.graph.arms, np.maximum(needed[grid.inner], needed[grid.outer])
            most = np.maximum.reduceat(most, arms.first[:-1])[arms.vertex]
            most *= (
                np.minimum.reduceat(grid.width[grid.inner], arms.first[:-1])[arms.vertex]
                > NARROWEST
            )
            needed[grid.inner] = needed[grid.outer] = most
        if self.kind == "uniform":
            needed = np.where(old.periodic, np.minimum(needed, self.largest), needed)
        short, at_vertex = needed > old.size, grid.arm_of >= 0
        if not short.any():
            return None
        split = short & ~old.periodic & (needed > ORDER * np.where(old.size < ORDER, PATIENCE, 1))
        size = np.where(short, self._order(needed), old.size)
        size[split] = np.where(at_vertex, old.size, self._order(needed / QUARTERED))[split]
        split[grid.outer] = False
        regrown = short & old.periodic
        parts = [Panels._make(field[~regrown] for field in old._replace(size=size))]
        for i in np.flatnonzero(split):
            curve, start, width = old.curve[i], old.start[i], grid.width[i]
            cuts = np.array([width / 2]) if at_vertex[i] else self._cuts(curve, start, width)
            parts.append(_gauss_panels(curve, (start + cuts) % TAU, size[i]))
        most = MOST_GROWTH * old.size
        if self.waves >= MANY_WAVES:
            most = np.where(old.size < self.largest, np.minimum(most, self.largest), most)
        grown = np.clip(needed, old.size + 1, most)[regrown]
        return Grid(self.graph, self._assemble(parts, old.curve[regrown], grown), self.shift)

    def _order(self, needed: Floats) -> Ints:
        """8, 12 or 16, which keeps the batches large. Where curves touch they are large anyway."""
        step, least = (1, self.order) if self.graph.touching else (4, 8)
        return step * np.ceil(np.minimum(np.maximum(needed, least), ORDER) / step).astype(np.int64)

    def _assemble(self, parts: list[Panels], curves: Ints, needed: Floats) -> Panels:
        """`parts`, and new panels for `curves`."""
        if self.kind == "uniform":
            needed = np.where(np.isinf(needed), needed, np.minimum(needed, self.largest))
        fits = needed <= self.largest
        size = SIZES[np.searchsorted(SIZES, needed[fits])]
        # Nodes that face each other across a thin gap would make large terms that cancel.
        parts.append(Panels(curves[fits], curves[fits] * GOLDEN % 1, size, size > 0))
        wavy = np.isfinite(needed[~fits]) & (self.waves >= MANY_WAVES)
        parts.extend(map(self._first_panels, curves[~fits].tolist(), wavy * self.waves))
        fields = [np.concatenate(field) for field in zip(*parts, strict=True)]
        order = np.lexsort((fields[1], fields[0]))
        return Panels(*(field[order] for field in fields))

    def _cuts(self, curve: int, start: float, width: float) -> Floats:
        """How far along a panel to split it: at up to three breaks, or else in quarters."""
        along = np.sort((self.breaks.get(curve, _NONE) - start) % TAU)
        along = along[(along > NARROWEST) & (along < width - NARROWEST)]
        if len(along) > 3:
            along = along[np.arange(1, 4) * len(along) // 4]
        return along if len(along) else width * np.arange(1, 4) / 4

    def _first_panels(self, curve: int, count: int) -> Panels:
        """Ends on the vertices and the breaks, graded from the former; then on the chunks', or on
        at least `count` places, where that leaves no sliver.
        """
        span = self.layout.chunks.span[slice(*self.layout.first_chunk[curve : curve + 2])]
        wanted = span[:: 2 if len(span) >= 16 else 1, 0]
        if curve == self.layout.wall:
            count = max(count, int(len(self.layout.curves) ** 0.5 * 2))
        if len(wanted) < count:
            wanted = np.interp(
                np.arange(count) * len(wanted) / count, np.arange(len(wanted) + 1), [*wanted, TAU]
            )
        room = np.diff(wanted, append=TAU)
        room = np.minimum(room, np.roll(room, 1))
        breaks, arms = self.breaks.get(curve, _NONE), self._arms_on(curve)
        ends = breaks if len(breaks) <= FEW_BREAKS else _NONE
        if len(arms):
            ends, t = self._round_vertices(arms, ends), self.graph.arms.t[arms]
            near = np.abs(np.sin((wanted[:, None] - t) / 2)).argmin(axis=1)
            room = np.maximum(room, 4 * self._widths[1][arms[near]])
        if len(ends):
            wanted = wanted[periodic_distance(wanted, ends) > SLIVER * room]
        starts = np.sort(np.append(ends, wanted))
        if self.graph.touching:
            starts = starts[self.graph.edge_at(np.full(len(starts), curve), starts) >= 0]
        return _gauss_panels(curve, starts, self.order)

    def _arms_on(self, curve: int) -> Ints:
        order, curves = self._by_curve
        return order[slice(*curves.searchsorted([curve, curve + 1]))]

    @cached_property
    def _by_curve(self) -> tuple[Ints, Ints]:
        """The arms in the order of their curves, and those."""
        curves = self.graph.curve[self.graph.arms.edge]
        return curves.argsort(kind="stable"), np.sort(curves)

    @cached_property
    def _widths(self) -> tuple[Floats, Floats]:
        """Of each arm's two panels, which are about as long as those of the other arms at its
        vertex; and the width of the longest of those.
        """
        graph, (first, vertex, edge, _, t, _) = self.graph, self.graph.arms
        limit = np.minimum((graph.edges.end - graph.start)[edge] / 4, TAU / 8)
        for curve, breaks in self.breaks.items():
            arms = self._arms_on(curve)
            if (
                len(arms)
                and len(breaks) <= FEW_BREAKS
                and len(breaks := self._between(arms, breaks))
            ):
                limit[arms] = np.minimum(limit[arms], periodic_distance(t[arms], breaks) / 2)
        narrowest = np.minimum.reduceat(graph.sectors[1], first[:-1])
        is_wide = narrowest > np.where(np.diff(first) > 2, WIDE, np.pi - STRAIGHT)
        speed = np.abs(graph.directions)
        shortest = np.minimum.reduceat(limit * speed, first[:-1]) * np.where(is_wide, UNEVEN, 1)
        lengths = np.minimum(limit * speed, shortest[vertex])
        return lengths / speed, np.maximum.reduceat(lengths, first[:-1])[vertex] / speed

    def _between(self, arms: Ints, breaks: Floats) -> Floats:
        """The breaks of a curve that are at none of its vertices."""
        return breaks[periodic_distance(breaks, np.sort(self.graph.arms.t[arms])) > AT_VERTEX]

    def _round_vertices(self, arms: Ints, breaks: Floats) -> Floats:
        """Sorted panel ends with two equal panels on each of a curve's arms, and then doubling ones
        to near the middle of its edge.
        """
        graph, width = self.graph, self._widths[0][arms]
        edge, sign, t = (each[arms] for each in graph.arms[2:5])
        doublings = np.arange(int(np.log2(TAU / NARROWEST)) + 1)
        steps = width[:, None] * 2.0**doublings
        graded = (steps < (graph.edges.end - graph.start)[edge, None] * GRADED) | (doublings < 2)
        ends = (t[:, None] + sign[:, None] * steps)[graded] % TAU
        ends = np.sort(np.append(ends, self._between(arms, breaks) if len(breaks) else breaks))
        same = max(min(width.min() / 1000, AT_VERTEX), 4e-15)  # two vertices may share an end
        ends = ends[np.diff(ends, append=ends[0] + TAU) > same]
        return np.sort(np.append(ends, t[sign > 0]))


def _gauss_panels(curve: int, starts: Floats, size: int) -> Panels:
    count = len(starts)
    return Panels(np.full(count, curve), starts, np.full(count, size), np.zeros(count, bool))
