"""Choosing the pieces of a grid: the first ones, and finer ones where they fall short."""

from collections.abc import Mapping

import numpy as np

from paper_repro.compiled import Floats, Ints, runs
from paper_repro.currents.breaks import periodic_distance
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.legendre import ORDER
from paper_repro.grids.grid import Grid, Pieces

# Few sizes keep the groups of a grid large.
UNIFORM_SIZES = np.array([16, 20, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256])
UNIFORM_SIZES = np.append(UNIFORM_SIZES, [320, 384, 448, 512, 640, 768, 1024, 1536, 2048])
FEW_BREAKS = 200  # so many get a panel end each from the start; more get one when they need it
NARROWEST = 2e-13  # in t
_MANY_WAVES = 16  # from here on, waves and not gaps or bends set the size of a grid
_NONE = np.empty(0)


class Mesher:
    """Makes grids of one `kind`: "uniform", "panels", or "auto" for panels only where they pay.

    `breaks` are each curve's parameters where the data has a kink or a step. At `edges`, as at
    corners, the density is singular. `waves` is the number of them in the data, round a curve.
    """

    def __init__(
        self,
        layout: Layout,
        kind: str,
        shift: float,
        tol: float,
        breaks: Mapping[int, Floats],
        edges: Mapping[int, Floats],
        waves: int = 0,
    ) -> None:
        self.layout, self.kind, self.shift, self.breaks = layout, kind, shift, breaks
        self.digits, self.waves = -np.log(tol), waves
        self.per_wave = max(4.2, self.digits / 3)  # nodes that integrate a wave near its curve
        self.order = (
            5
            if tol >= 3e-3
            else 6
            if tol >= 1e-3
            else 8
            if tol >= 1e-4
            else 12
            if tol >= 1e-7
            else ORDER
        )
        # Panels pay where detail is local. Waves round a whole curve take a third as many nodes
        # on a uniform grid.
        affordable = UNIFORM_SIZES[max(512, 20 * waves) >= UNIFORM_SIZES].max()
        self.largest = {"auto": affordable, "uniform": UNIFORM_SIZES[-1], "panels": 0}[kind]
        self.singular = {i: c.corners for i, c in enumerate(layout.curves) if len(c.corners)}
        for i, t in edges.items():
            self.singular[i] = np.unique(np.append(layout.curves[i].corners, t))

    def fixed(self, nodes: int) -> Grid:
        """`nodes` on each curve: uniform, or on equal panels of 16 as far as they divide."""
        per_curve = -(-nodes // ORDER) if self.kind == "panels" else 1
        curve, place = runs(np.full(len(self.layout.curves), per_curve))
        size = nodes // per_curve + (place < nodes % per_curve)
        uniform = np.full(len(curve), self.kind != "panels")
        pieces = Pieces(curve, place * (TAU / per_curve), size, uniform, np.zeros_like(uniform))
        return Grid(self.layout, pieces, self.shift)

    def first(self, modes: Mapping[int, int]) -> Grid:
        """A guess from the geometry, and from the Fourier `modes` of each curve's data."""
        span = self.layout.arcs.span
        shortest = np.minimum.reduceat(span[:, 1] - span[:, 0], self.layout.first_arc[:-1])
        needed = self.digits * np.maximum(TAU / shortest / 10, 1.4)
        # For a few curves, a second solve costs more than spare nodes do.
        if not self.singular:
            needed = np.maximum(needed, max(self.digits, 16) * min(4, 25 / len(needed) ** 0.8))
        # A wall must resolve the field of each inclusion along it.
        needed[self.layout.wall] = max(needed[self.layout.wall], self.digits * len(needed) ** 0.5)
        for i, count in modes.items():
            needed[i] = max(needed[i], 2 * count + 8, self.per_wave * min(count, self.waves))
        needed[list(self.singular)] = np.inf
        return Grid(self.layout, self._assemble([], np.arange(len(needed)), needed), self.shift)

    def refine(self, grid: Grid, needed: Floats) -> Grid | None:
        """Give each piece about `needed` nodes, or None if no piece that is short can grow.

        A uniform grid grows until panels are cheaper. A panel's order rises to 16, and past that
        it splits in four. A star's panels keep one order, and past 16 the star halves.
        """
        old, stars = grid.pieces, grid.stars
        if not (needed > old.size).any():
            return None
        needed = np.where(old.uniform | (grid.width > NARROWEST), needed, old.size)
        needed[stars] = needed[stars].max(axis=1, keepdims=True)
        if self.kind == "uniform":
            needed = np.where(old.uniform, np.minimum(needed, self.largest), needed)
        short = needed > old.size
        if not short.any():
            return None
        split = short & ~old.uniform & (needed > np.where(old.size < ORDER, 1.2 * ORDER, ORDER))
        size = np.where(short, _order(needed), old.size)
        in_star = grid.star_of >= 0
        size[split] = np.where(in_star, old.size, _order(needed / 1.7))[split]
        split[stars[:, [0, 3]]] = False
        regrown = short & old.uniform
        parts = [Pieces._make(field[~regrown] for field in old._replace(size=size))]
        for i in np.flatnonzero(split):
            cuts = self._cuts(old.curve[i], old.start[i], grid.width[i], in_star[i])
            parts.append(_panels(old.curve[i], cuts % TAU, size[i]))
        # Coefficients that have hardly begun to fall are a poor guide.
        most = 4 * old.size
        if self.waves >= _MANY_WAVES:
            most = np.where(old.size < self.largest, np.minimum(most, self.largest), most)
        grown = np.clip(needed, old.size + 1, most)[regrown]
        return Grid(self.layout, self._assemble(parts, old.curve[regrown], grown), self.shift, grid)

    def _assemble(self, parts: list[Pieces], curves: Ints, needed: Floats) -> Pieces:
        """`parts`, and new pieces for `curves`."""
        if self.kind == "uniform":
            needed = np.where(np.isinf(needed), needed, np.minimum(needed, self.largest))
        fits = needed <= self.largest
        size = UNIFORM_SIZES[np.searchsorted(UNIFORM_SIZES, needed[fits])]
        # Nodes that face each other across a thin gap would make large terms that cancel.
        start = curves[fits] * 0.618034 % 1
        parts.append(Pieces(curves[fits], start, size, size > 0, size < 0))
        wavy = np.isfinite(needed[~fits]) & (self.waves >= _MANY_WAVES)
        parts.extend(map(self._first_panels, curves[~fits].tolist(), wavy * self.waves))
        fields = [np.concatenate(field) for field in zip(*parts, strict=True)]
        order = np.lexsort((fields[1], fields[0]))
        return Pieces(*(field[order] for field in fields))

    def _cuts(self, curve: int, start: float, width: float, in_star: bool) -> Floats:
        if in_star:
            return np.array([start + width / 2])
        along = np.sort((self.breaks.get(curve, _NONE) - start) % TAU)
        along = along[(along > NARROWEST) & (along < width - NARROWEST)]
        if len(along) > 3:
            along = along[np.arange(1, 4) * len(along) // 4]
        return start + (along if len(along) else width * np.arange(1, 4) / 4)

    def _first_panels(self, curve: int, count: int) -> Pieces:
        """Ends on the singular points and the breaks, graded from the former; then on the arcs',
        or on at least `count` places.
        """
        span = self.layout.arcs.span[slice(*self.layout.first_arc[curve : curve + 2])]
        wanted = span[:: 2 if len(span) >= 16 else 1, 0]
        if curve == self.layout.wall:
            count = max(count, int(len(self.layout.curves) ** 0.5 * 2))
        if len(wanted) < count:
            wanted = np.interp(
                np.arange(count) * len(wanted) / count, np.arange(len(wanted) + 1), [*wanted, TAU]
            )
        room = np.diff(wanted, append=TAU)
        room = np.minimum(room, np.roll(room, 1))
        breaks, singular = self.breaks.get(curve, _NONE), self.singular.get(curve, _NONE)
        ends = breaks if len(breaks) <= FEW_BREAKS else _NONE
        if len(singular):
            ends, radius = self._stars(curve, singular, ends)
            near = np.abs(np.sin((wanted[:, None] - singular) / 2)).argmin(axis=1)
            room = np.maximum(room, 4 * radius[near])
        if len(ends):
            wanted = wanted[periodic_distance(wanted, ends) > 0.3 * room]
        starts = np.sort(np.append(ends, wanted))
        return _panels(curve, starts, self.order)._replace(singular=np.isin(starts, singular))

    def _stars(self, curve: int, singular: Floats, breaks: Floats) -> tuple[Floats, Floats]:
        """Sorted panel ends with two equal panels on each side of each singular point; and the
        greater of their widths for each point.
        """
        gap = np.diff(singular, append=singular[0] + TAU)
        free = np.stack([np.roll(gap, 1), gap], axis=1)
        limit = np.minimum(free / 4, TAU / 8)
        if len(breaks):
            breaks = breaks[periodic_distance(breaks, singular) > 1e-11]
        if len(breaks):
            limit = np.minimum(limit, periodic_distance(singular, breaks)[:, None] / 2)
        sides = np.array([-1, 1])
        velocity = self.layout.curves[curve].velocity(singular[:, None] + 1e-13 * sides)
        # The sides of a corner must match. Elsewhere some slack lets stars meet without a sliver.
        slack = np.where(np.abs(np.angle(velocity[:, :1] / velocity[:, 1:])) > 1e-6, 1, 1.4)
        lengths = limit * np.abs(velocity)
        width = np.minimum(lengths, slack * lengths.min(axis=1, keepdims=True)) / np.abs(velocity)
        steps = width[..., None] * 2.0 ** np.arange(45)
        graded = (steps < free[..., None] * 0.4) | (np.arange(45) < 2)
        ends = (singular[:, None, None] + sides[:, None] * steps)[graded] % TAU
        ends = np.sort(np.concatenate([ends, breaks]))
        ends = ends[np.diff(ends, append=ends[0] + TAU) > 1e-3 * min(width.min(), 1e-8)]
        return np.sort(np.append(ends, singular)), width.max(axis=1)


def _order(needed: Floats) -> Ints:
    return 4 * np.ceil(np.minimum(np.maximum(needed, 8), ORDER) / 4).astype(np.int64)


def _panels(curve: int, starts: Floats, size: int) -> Pieces:
    no = np.zeros(len(starts), bool)
    return Pieces(np.full(len(starts), curve), starts, np.full(len(starts), size), no, no)
