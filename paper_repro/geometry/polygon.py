"""Curves with straight sides and true corners."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats
from paper_repro.errors import ProblemError
from paper_repro.frozen import Frozen
from paper_repro.geometry.curve import (
    TAU,
    Curve,
    bounding_box,
    exact_origin,
    place,
    point_list,
    ring,
)
from paper_repro.geometry.points import swept_areas

MAX_VERTICES = 10_000


class Polygon(Curve, Frozen):
    """The polygon through these vertices, in either direction. Its parameter is arc length.

    They may be given as a Shapely ring, or as a Shapely polygon with no holes.
    """

    _arguments = ("vertices",)
    _fixed = ("anchor", "box", "centroid", "corners", "vertices")

    def __init__(self, vertices: ArrayLike) -> None:
        if type(vertices).__module__.startswith("shapely."):
            vertices = _from_shapely(vertices)
        self.vertices = point_list(vertices, "A polygon's vertices")
        z = ring(self.vertices, "A polygon", 3)
        if len(z) > MAX_VERTICES:
            raise ProblemError(
                f"A polygon has {len(z):,} vertices; the limit is {MAX_VERTICES:,}. "
                "Use Outline for points on a smooth curve."
            )
        sides = np.roll(z, -1) - z
        turns = np.abs(np.angle(sides / np.roll(sides, 1)))
        if turns.max() > np.pi - 1e-4:
            raise ProblemError(f"A polygon folds back on itself at {place(z[turns.argmax()])}.")
        self.box = bounding_box(z)
        # u has infinite slope at a corner, so the vertices must survive to the last bit.
        self.anchor = exact_origin(*self.box)
        lengths = np.cumsum(np.r_[0, np.abs(sides)])
        t = TAU * (lengths / lengths[-1])
        self.corners = t[:-1]
        self._starts, self._velocities = z - self.anchor, sides / np.diff(t)
        d = (z - z[0]) / lengths[-1]
        areas = swept_areas(d)
        self.centroid = z[0] + lengths[-1] * (areas @ (d + np.roll(d, -1))) / (3 * areas.sum() or 1)

    def trace(self, t: Floats, out: Complexes) -> None:
        t = t % TAU
        side = np.searchsorted(self.corners, t, side="right") - 1
        out[1], out[2] = self._velocities[side], 0
        out[0] = self._starts[side] + (t - self.corners[side]) * out[1]


def _from_shapely(shape: Any) -> Floats:
    """The vertices of a ring, of a ring's `coords`, or of a polygon."""
    kind = getattr(shape, "geom_type", None)
    if hasattr(shape, "geoms"):
        raise ProblemError(
            f"A polygon is one ring, not a Shapely {kind}. Make a Region of each of its `geoms`."
        )
    if kind == "Polygon":
        if shape.interiors:
            raise ProblemError(
                "A polygon is one ring, but this Shapely polygon has holes. Give its `exterior`, "
                "and make a Region of each of its `interiors`, with sigma=0 if it is empty."
            )
        shape = shape.exterior
    elif kind and not shape.is_closed:
        raise ProblemError(f"A polygon needs a closed ring, not an open Shapely {kind}.")
    points = np.array(getattr(shape, "coords", shape))
    if len(points) and getattr(shape, "has_z", points.shape[1] > 2) and np.ptp(points[:, 2]):
        raise ProblemError(
            f"A polygon must be flat, but its z runs from {points[:, 2].min():g} to "
            f"{points[:, 2].max():g}. To see it from above, give shapely.force_2d(ring)."
        )
    return points[:, :2] if len(points) else np.empty((0, 2))
