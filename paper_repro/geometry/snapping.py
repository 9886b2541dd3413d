"""Joining curves that were traced or rounded separately, so that no sliver is left between them."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from paper_repro.compiled import EPS, Complexes
from paper_repro.errors import ProblemError
from paper_repro.geometry.chain import Side, closed
from paper_repro.geometry.curve import Curve, bounding_box, number, place, ring
from paper_repro.geometry.following import Follower, Neighbour
from paper_repro.geometry.points import as_points
from paper_repro.geometry.polygon import Polygon
from paper_repro.geometry.polylines import Polyline
from paper_repro.geometry.welding import Welding

SAG = 0.02  # of the chords by which curves are compared, in snapping lengths


def snap(
    curves: Sequence[Curve],
    length: float,
    label: Callable[[int], str],
    shifts: Complexes | None = None,
) -> list[Curve]:
    """The curves with their gaps and overlaps closed, where those are narrower than `length`.

    Later curves move to earlier ones, and one that need not move is returned itself. `label(i)`
    names curve i in messages. Images by the lattice vectors `shifts` count as neighbours.
    """
    if (length := number(length, "snap")) < 0:
        raise ProblemError(f"snap is a length, and cannot be negative: {length:g}.")
    if not length or not curves:
        return list(curves)
    snapping = _Snapping(curves, length, label, shifts)
    if length > 8 * snapping.rounding:
        snapping.refuse_specks()
        snapping.weld()
        snapping.follow()
    return [line.curve for line in snapping.lines]


class _Snapping:
    def __init__(
        self,
        curves: Sequence[Curve],
        length: float,
        label: Callable[[int], str],
        shifts: Complexes | None,
    ) -> None:
        self.length, self.label = length, label
        self.lines = [Polyline(curve, SAG * length) for curve in curves]
        low, high = bounding_box(np.array([curve.box for curve in curves]))
        self.rounding = 1e-14 * abs(high - low) + 4 * EPS * max(abs(low), abs(high))
        w = np.zeros(0, complex) if shifts is None else np.asarray(shifts, complex)
        w = np.unique(np.r_[w, -w])
        self.shifts = np.r_[0j, w[w != 0]]
        self.welded = [_is_coarse_polygon(line, length) for line in self.lines]

    def refuse_specks(self) -> None:
        """They would collapse later, but only after every vertex was paired with very many."""
        small = [i for i, line in enumerate(self.lines) if line.arcs[-1] < 2 * self.length]
        if small:
            tree = shapely.STRtree([line.ring for line in self.lines])
            for i in small:
                if len(tree.query(self.lines[i].ring, "dwithin", self.length)) > 1:
                    raise self._too_large(i, "would collapse", self.lines[i].z[0])

    def weld(self) -> None:
        rings = {i: _vertices(self.lines[i].curve) for i in np.flatnonzero(self.welded).tolist()}
        if not rings:
            return
        welding = Welding(rings, self.length, self.rounding, self.shifts, self._wall())
        welding.cluster()
        welding.settle()
        for i, z in welding.bend().items():
            self._replace(i, [Side(a, b) for a, b in zip(z, np.roll(z, -1), strict=True)])

    def follow(self) -> None:
        if all(self.welded):
            return
        # Curves move by a few lengths as they go, so the boxes have room to spare.
        boxes = np.array([bounding_box(line.z) for line in self.lines])
        boxes += np.array([-3, 3]) * (1 + 1j) * self.length
        tree = shapely.STRtree(shapely.box(*boxes.view(float).T))
        for j, line in enumerate(self.lines):
            image, near = tree.query(shapely.box(*(boxes[j] - self.shifts[:, None]).view(float).T))
            found = [
                (i, Neighbour(self.lines[i], w))
                for i, w in sorted(zip(near, self.shifts[image], strict=True), key=lambda p: p[0])
                # Of two of its own images that face each other, it follows one.
                if (i, -w.real, -w.imag) < (j, 0, 0)
            ]
            follower = Follower(line, self.length, self.rounding)
            # A polygon that fits the other polygons need look at them only if it has to move.
            unmet = [neighbour for i, neighbour in found if not self.welded[i]]
            if self.welded[j] and follower.sides(unmet) is None:
                continue
            if (sides := follower.sides([neighbour for _, neighbour in found])) is not None:
                self._replace(j, sides)
                self.welded[j] = False

    def _wall(self) -> int:
        """The first curve if it holds others, and else −1."""
        points = as_points([line.curve.centroid for line in self.lines[1:]])
        holds = shapely.contains_xy(shapely.polygons(self.lines[0].ring), points.reshape(-1, 2))
        return 0 if len(self.shifts) == 1 and holds.any() else -1

    def _replace(self, i: int, sides: list[Side]) -> None:
        old = self.lines[i]
        if not sides:
            raise self._too_large(i, "would collapse onto its neighbours", old.z[0])
        try:
            new = Polyline(closed(sides), SAG * self.length)
        except ProblemError:
            raise self._too_large(i, "would collapse", old.z[0]) from None
        if new.area < old.area / 10:
            raise self._too_large(i, "would collapse", old.z[0])
        if not new.ring.is_simple and old.ring.is_simple:
            parts = shapely.get_parts(shapely.node(new.ring))
            ends = shapely.get_coordinates(shapely.get_point(parts, 0)) @ [1, 1j]
            points, counts = np.unique(ends, return_counts=True)
            raise self._too_large(i, "would touch itself", points[counts.argmax()])
        self.lines[i] = new

    def _too_large(self, i: int, fate: str, z: complex) -> ProblemError:
        name = self.label(i)
        return ProblemError(
            f"{name[:1].upper()}{name[1:]} {fate} near {place(z)} with snap={self.length:g}. Give "
            "a length above the gaps to be closed, but well below the width of every region."
        )


def _is_coarse_polygon(line: Polyline, length: float) -> bool:
    """One with many short sides is treated as a smooth curve, or its vertices would merge."""
    sides = np.diff(line.arcs)
    return isinstance(line.curve, Polygon) and (len(sides) < 16 or np.median(sides) > 3 * length)


def _vertices(polygon: Curve) -> Complexes:
    return ring(polygon.state()["vertices"], "A polygon", 3)
