"""One curve of a layout as users see it: points with normals, polar angles and arc lengths."""

from functools import cached_property, lru_cache

import numpy as np

from paper_repro.compiled import Complexes, Floats
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.cyclic import periodic_distance
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.legendre import NODES, WEIGHTS

SAME_PLACE = 1e-11  # in t


class Boundary:
    """Curve `index` of a layout, in the user's coordinates."""

    def __init__(self, layout: Layout, index: int) -> None:
        self.curve = layout.curves[index]
        chunks = slice(*layout.first_chunk[index : index + 2])
        self.knots = np.append(layout.chunks.span[chunks, 0], TAU)  # the ends of its chunks
        # Rounding in a point's coordinates, relative to the curve's size.
        self.rounding = layout.rounding / layout.sizes[index]
        self._vertices = self.curve.corners
        if found := layout.arrangement:
            own = (found.edges.curve == index) & (found.edges.tail >= 0)
            self._vertices = np.union1d(self._vertices, found.edges.start[own])
        self._samples: dict[tuple[int, ...], CurvePoints] = {}

    @property
    def length(self) -> float:
        return float(self._lengths[-1])

    def samples(self, *counts: int) -> "CurvePoints":
        """Sets of equispaced points that miss round angles, shared by the curve's currents."""
        if counts not in self._samples:
            self._samples[counts] = CurvePoints(self, _equispaced(counts))
        return self._samples[counts]

    def forget_samples(self) -> None:
        self._samples.clear()

    def arc_length(self, t: Floats) -> Floats:
        """From t = 0, counter-clockwise, in [0, length)."""
        t = t % TAU
        chunk = np.searchsorted(self.knots[:-1], t, side="right") - 1
        return self._lengths[chunk] + self._between(self.knots[chunk], t)

    def parameter(self, s: Floats) -> Floats:
        """The inverse of `arc_length`."""
        s = s % self.length
        chunk = np.searchsorted(self._lengths[:-1], s, side="right") - 1
        t = np.interp(s, self._lengths, self.knots)
        for _ in range(8):
            excess = self._lengths[chunk] + self._between(self.knots[chunk], t) - s
            t = t - excess / np.abs(self.curve.velocity(t))
            if np.abs(excess).max() < 1e-10 * self.length:
                break
        return t

    def nearest(self, z: Complexes) -> Floats:
        """The parameter of the curve's nearest point to each of z."""
        count = len(self.knots)
        grid = np.interp(np.arange(8 * count - 7) / 8, np.arange(count), self.knots)
        line = self.curve.position(grid)
        chords = np.diff(line)
        along = np.clip(((z[:, None] - line[:-1]) / chords).real, 0, 1)
        best = np.abs(line[:-1] + along * chords - z[:, None]).argmin(axis=1)
        t = grid[best] + along[np.arange(len(z)), best] * np.diff(grid)[best]
        # Chords are exact on straight sides, where a step could pass a corner.
        for _ in range(8):
            offset, velocity, acceleration = self.curve.derivatives(t)
            gap = (z - self.curve.anchor - offset) / velocity
            slope = np.maximum(1 - (gap.conj() * acceleration / velocity).real, 0.5)
            step = np.where(acceleration == 0, 0, gap.real / slope)
            t = t + step
            if np.abs(step).max() < 1e-14:
                break
        return t % TAU

    def onto_corners(self, t: Floats) -> Floats:
        """Parameters in [0, 2π), with those within rounding of a corner or junction put on it."""
        t = t % TAU
        if len(corners := self._vertices):
            snap = periodic_distance(t, corners) < SAME_PLACE
            t[snap] = corners[np.abs(np.sin((t[snap][:, None] - corners) / 2)).argmin(axis=1)]
        return t

    def _between(self, a: Floats, b: Floats) -> Floats:
        half = (b - a) / 2
        t = a[..., None] + half[..., None] * (NODES + 1)
        return np.abs(self.curve.velocity(t)) @ WEIGHTS * half

    @cached_property
    def _lengths(self) -> Floats:
        return np.cumsum(np.append(0, self._between(self.knots[:-1], self.knots[1:])))


@lru_cache(maxsize=2)
def _equispaced(counts: tuple[int, ...]) -> Floats:
    return np.concatenate([(np.arange(count) + 0.382) * (TAU / count) for count in counts])


def _frozen(values: Floats) -> Floats:
    """Points are shared between currents, so one must not change them for the next."""
    values.flags.writeable = False
    return values


class CurvePoints:
    """The `p` that a current is a function of: `x`, `y`, `nx`, `ny`, `theta` and `s`."""

    def __init__(self, boundary: Boundary, t: Floats) -> None:
        self._boundary, self.t = boundary, t
        self._offset, self._velocity, _ = boundary.curve.derivatives(t)

    @property
    def perimeter(self) -> float:
        return self._boundary.length

    @cached_property
    def x(self) -> Floats:
        return _frozen(self._boundary.curve.anchor.real + self._offset.real)

    @cached_property
    def y(self) -> Floats:
        return _frozen(self._boundary.curve.anchor.imag + self._offset.imag)

    @cached_property
    def speed(self) -> Floats:
        return np.abs(self._velocity)

    @cached_property
    def nx(self) -> Floats:
        return _frozen(self._velocity.imag / self.speed)

    @cached_property
    def ny(self) -> Floats:
        return _frozen(-self._velocity.real / self.speed)

    @cached_property
    def theta(self) -> Floats:
        curve = self._boundary.curve
        angle = np.angle(self._offset + (curve.anchor - curve.centroid))
        return _frozen(np.minimum(angle + TAU * (angle < 0), np.nextafter(TAU, 0)))

    @cached_property
    def s(self) -> Floats:
        return _frozen(self._boundary.arc_length(self.t))
