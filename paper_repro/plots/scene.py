"""What a picture holds: its window, and the curves and points in it with their periodic images."""

from collections.abc import Callable, Collection

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values
from paper_repro.geometry import Cell
from paper_repro.geometry.curve import bounding_box
from paper_repro.geometry.lattice import Lattice
from paper_repro.geometry.points import as_points, complex_points
from paper_repro.plots.rings import Rings, along, of_regions
from paper_repro.problem import Problem

OUTSIDE = -2  # in place of a curve's index, since −1 is the plane round all curves

_ROUND_CURVES, _ROUND_CELL = 0.5, 0.12  # margins, as fractions of what they surround
_MOST_CELLS = 12  # in the box of a cell, beyond which a more compact one is drawn
_UNIT_SQUARE = np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])


class Scene:
    """The window from `low` to `high`, and the `border` of what is coloured in it.

    `rings[k]` is points round the region of the layout's curve `curves[k]`, round a part of it or
    round an image, and comes before the rings that it holds.
    `cell` is the outline of a periodic cell, if there is one.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, layout, media = problem, problem.layout, problem._media
        self.walled, self.cell = layout.wall >= 0, None
        outlines, self._islands = of_regions(layout)
        curves, rings = Rings(outlines.curves[:0], []) if media.is_empty else outlines
        sources = layout.from_frame(problem._drive.sources.z)
        if self.walled:
            low, high = bounding_box(rings[0])
        elif isinstance(cell := problem.regions[problem.wall].curve, Cell):
            given = [complex_points(source.position)[None] for source in problem.sources]
            outline = _outline(cell, np.concatenate([sources[:0], *rings, *given]))
            self.cell, (low, high) = as_points(outline), _widened(outline, _ROUND_CELL, min)
        else:
            low, high = _widened(np.concatenate([sources, *rings]), _ROUND_CURVES, max)
        self.low, self.high = as_points(np.array([low, high]))
        self.size = float(np.max(self.high - self.low))
        self.border = as_points(rings[0]) if self.walled else _box(self.low, self.high)
        self.curves, self.rings = self._repeated(Rings(curves, rings))

    def copies(self, z: Complexes) -> tuple[Ints, Floats]:
        """Which of these points each one in the picture is an image of, and where it is."""
        index, shifts = _once(len(z)) if self.cell is None else self._images(np.c_[z, z])
        return index, as_points(z[index] + shifts)

    def rings_of(self, curves: Collection[int] | Ints) -> list[Floats]:
        return [self.rings[k] for k in np.flatnonzero(np.isin(self.curves, list(curves)))]

    def islands_in(self, curves: Collection[int] | Ints) -> list[Floats]:
        """Clockwise rings round what these regions hold."""
        own = np.flatnonzero(np.isin(self._islands.curves, list(curves)))
        return self._repeated(Rings(own, [self._islands.lines[k] for k in own]))[1]

    def jumps(self) -> dict[str, list[Floats]]:
        """Lines along the membranes, and along the given jumps of u."""
        problem = self.problem
        if not (seams := problem._seams):
            lines = self.rings_of(problem._resistances), self.rings_of(problem._jumps)
            return dict(zip(("membrane", "potential jump"), lines, strict=True))
        found = {}
        for kind, edges in (
            ("membrane", seams.resistance.any(axis=1)),
            ("potential jump", seams.stepped),
        ):
            own = np.flatnonzero(edges)
            found[kind] = self._repeated(Rings(own, [along(problem._graph, k) for k in own]))[1]
        return found

    def central_ring(self, curve: int) -> Floats:
        """The image of a curve that is nearest the middle of the picture."""
        middle = (self.low + self.high) / 2
        return min(self.rings_of([curve]), key=lambda r: np.hypot(*(r.mean(axis=0) - middle)))

    @property
    def sigma(self) -> Values:
        """Inside each curve, and at −1 round them all. A terminal is a conductor."""
        return self.problem._media.sigma

    @property
    def holes(self) -> Ints:
        return np.flatnonzero(self.sigma[:-1] == 0)

    @property
    def conductors(self) -> Ints:
        return np.flatnonzero(np.isinf(self.sigma[:-1]))

    @property
    def flux_jumps(self) -> list[int]:
        return [curve for curve in self.problem.profiles if curve != self.problem.layout.wall]

    def locate(self, points: Floats) -> Ints:
        """The innermost curve round each point (..., 2), or `OUTSIDE` the wall."""
        given, layout = complex_points(points), self.problem.layout
        inside, z = self.problem._domain.admit(layout.to_frame(given.ravel()))
        inner = layout.locate(z[inside], ignore=np.full(inside.sum(), layout.wall))
        curve = np.full(len(z), OUTSIDE)
        curve[inside] = np.where(inner < 0, layout.wall, inner)
        return curve.reshape(given.shape)

    def holds(self, points: Floats) -> Bools:
        """Whether points are inside the wall and in no hole."""
        return ~np.isin(self.locate(points), [OUTSIDE, *self.holes])

    def lattice(self, resolution: int) -> tuple[Floats, Floats, Floats]:
        """Equally spaced x and y over the window, and their points (len(y), len(x), 2)."""
        counts = np.maximum(np.ceil(resolution * (self.high - self.low) / self.size), 10)
        x, y = (np.linspace(self.low[k], self.high[k], int(counts[k])) for k in range(2))
        return x, y, np.stack(np.meshgrid(x, y), axis=-1)

    def _repeated(self, rings: Rings) -> tuple[Ints, list[Floats]]:
        """With each image that is in the picture."""
        curves, lines = rings
        boxes = np.array([bounding_box(line) for line in lines] if self.cell is not None else [])
        index, shifts = self._images(boxes.reshape(-1, 2)) if len(boxes) else _once(len(lines))
        return curves[index], [as_points(lines[k] + w) for k, w in zip(index, shifts, strict=True)]

    def _images(self, boxes: Complexes) -> tuple[Ints, Complexes]:
        """Sorted indices of boxes (n, 2), and the lattice vectors that take them to the window."""
        cell = self.problem.regions[self.problem.wall].curve
        assert isinstance(cell, Cell)
        lattice = Lattice.spanned_by(complex(*cell.a), complex(*cell.b))
        low, high = complex(*self.low), complex(*self.high)
        away = (low + high) / 2 - boxes.mean(axis=1)
        home = lattice.vectors(lattice.counts(away).round())
        reach = (np.abs(np.diff(boxes)) + abs(high - low)).max(initial=0) / 2 + lattice.radius
        shifts = home[:, None] + lattice.within(reach)
        above, below = boxes[:, 1:] + shifts - low, high - boxes[:, :1] - shifts
        seen = np.min([above.real, above.imag, below.real, below.imag], axis=0) >= 0
        return np.nonzero(seen)[0], shifts[seen]


def _outline(cell: Cell, z: Complexes) -> Complexes:
    """With a corner at the origin, or with its middle there if it then holds more of `z`."""
    lattice = Lattice(complex(*cell.a), complex(*cell.b))
    low, high = bounding_box(lattice.vectors(_UNIT_SQUARE))
    if (high - low).real * (high - low).imag > _MOST_CELLS * abs(lattice.area):
        lattice = Lattice.spanned_by(lattice.a, lattice.b)
    counts = lattice.counts(z)
    cornered, centred = ((np.abs(counts - mid) <= 0.5).all(axis=0).sum() for mid in (0.5, 0))
    return lattice.vectors(_UNIT_SQUARE - 0.5 * (centred > cornered))


def _widened(z: Complexes, fraction: float, side: Callable[..., float]) -> tuple[complex, complex]:
    """The box of `z`, with a margin in proportion to one `side`; or of 1 if it has none."""
    low, high = bounding_box(z) if len(z) else (0j, 0j)
    margin = (fraction * side((high - low).real, (high - low).imag) or 1) * (1 + 1j)
    return low - margin, high + margin


def _box(low: Floats, high: Floats) -> Floats:
    return low + _UNIT_SQUARE.T * (high - low)


def _once(count: int) -> tuple[Ints, Complexes]:
    return np.arange(count), np.zeros(count, complex)
