"""Which points have a value: those inside the wall, and those that were meant to lie on it."""

from functools import cached_property

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats
from paper_repro.geometry import predicates
from paper_repro.geometry.curve import BESIDE, bisector, bounding_box
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.outline import Outline
from paper_repro.geometry.search import DiscTree

REACH = 1e-6  # of the diagonal of the wall's box
FARTHEST = 1e40  # in the frame, with no wall
FARTHEST_CELL = 1e12  # further out, rounding hides a point's place in its cell


class Domain:
    """A point within reach outside the wall stands for the wall's nearest point.

    So does each of an outline's own points, however far smoothing has left it outside. All points
    here are in the layout's frame. With no wall, every finite point has a value.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._chunks = np.flatnonzero(layout.chunks.curve == layout.wall)

    def admit(self, z: Complexes) -> tuple[Bools, Complexes]:
        """Which points have a value, and the points at which it is taken."""
        layout, wall = self._layout, np.full(len(z), self._layout.wall)
        if layout.wall < 0:
            return np.abs(z) < (FARTHEST_CELL if layout.lattice else FARTHEST), z
        inside = layout.holds(wall, z)
        if inside.all():
            return inside, z
        others, own = np.flatnonzero(~inside), np.zeros(len(z), bool)
        if self._own_points is not None:
            own[others[self._own_points.search(z[others])[0]]] = True
        close = layout.sides(wall[others], z[others], self._reach) == predicates.ON
        if len(beyond := others[close | own[others]]):
            z, (feet, distance) = z.copy(), self._nearest(z[beyond])
            z[beyond], inside[beyond] = feet, (distance <= self._reach) | own[beyond]
        return inside, z

    def inside_corners(self, z: Complexes) -> Complexes:
        """Move points that touch a convex corner of the wall just inside it, along its bisector.

        They may lie just outside, where a layer's field is singular although u is not. Where
        curves touch, u may be singular too, so they go onto the corner itself.
        """
        if self._convex_corners is None:
            return z
        tree, just_inside = self._convex_corners
        point, corner = tree.search(z)
        moved = z.copy()
        moved[point] = just_inside[corner]
        return moved

    @cached_property
    def _convex_corners(self) -> tuple[DiscTree, Complexes] | None:
        layout = self._layout
        wall = layout.curves[layout.wall]
        if layout.wall < 0 or not len(wall.corners):
            return None
        turn, inward = bisector(*(wall.velocity(wall.corners + step) for step in (-BESIDE, BESIDE)))
        depth = np.minimum(layout.rounding / np.cos(turn / 2), layout.touch)
        depth *= layout.arrangement is None
        corners, convex = layout.to_frame(wall.position(wall.corners)), turn > 0
        tree = DiscTree(corners[convex], np.full(convex.sum(), layout.touch))
        return tree, (corners + depth * inward)[convex]

    def _nearest(self, z: Complexes) -> tuple[Complexes, Floats]:
        """The wall's nearest point to each of z, and its distance."""
        feet, distance = np.empty_like(z), np.full(len(z), np.inf)
        todo, radius, chunks = np.arange(len(z)), 2 * self._reach, self._layout.chunks
        while len(todo):
            point, chunk = self._chunk_tree.search(z[todo], np.full(len(todo), radius))
            point = todo[point]
            foot = predicates.feet(chunks.start, chunks.polynomial, self._chunks[chunk], z[point])[
                1
            ]
            gap = np.abs(foot - z[point])
            order = np.argsort(-gap)
            feet[point[order]], distance[point[order]] = foot[order], gap[order]  # the last stays
            todo, radius = todo[distance[todo] > radius], 8 * radius
        return feet, distance

    @cached_property
    def _reach(self) -> float:
        low, high = bounding_box(self._layout.chunks.start[self._chunks, 0])
        return max(REACH * abs(high - low), self._layout.touch)

    @cached_property
    def _chunk_tree(self) -> DiscTree:
        chunks = self._layout.chunks.take(self._chunks)
        return DiscTree(chunks.middle, chunks.radius(1.0))

    @cached_property
    def _own_points(self) -> DiscTree | None:
        wall = self._layout.curves[self._layout.wall]
        if not isinstance(wall, Outline):
            return None
        z = self._layout.to_frame(wall.points @ np.array([1, 1j]))
        return DiscTree(z, np.full(len(z), self._reach))
