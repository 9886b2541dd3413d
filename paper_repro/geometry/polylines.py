"""Curves as fine polygons, with which Shapely finds what lies near what."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from paper_repro.compiled import Complexes, Floats
from paper_repro.geometry.curve import TAU, Curve
from paper_repro.geometry.points import as_points, swept_areas
from paper_repro.geometry.polygon import Polygon


def segments(starts: Complexes, ends: Complexes) -> Any:
    return shapely.linestrings(as_points(np.stack([starts, ends], axis=1)))


class Polyline:
    """Points `z` of a curve at parameters `t` from 0 to 2π, with chords within `sag` of it."""

    def __init__(self, curve: Curve, sag: float) -> None:
        self.curve = curve
        t = np.append(curve.corners, TAU)
        if not isinstance(curve, Polygon):
            t = np.union1d(t, (np.arange(64) + 0.382) * (TAU / 64))
            t = _refined(curve, np.union1d(t, 0), max(sag, 1e-10 * abs(np.subtract(*curve.box))))
        self.t, self.z = t, curve.position(t)
        self.corners = curve.position(curve.corners)

    @cached_property
    def ring(self) -> Any:
        return shapely.linearrings(as_points(self.z[:-1]))

    @cached_property
    def tree(self) -> Any:
        """Of its chords."""
        return shapely.STRtree(segments(self.z[:-1], self.z[1:]))

    @cached_property
    def arcs(self) -> Floats:
        """The length up to each point."""
        return np.cumsum(np.r_[0, np.abs(np.diff(self.z))])

    @property
    def area(self) -> float:
        return float(swept_areas(self.z - self.z[0]).sum())

    def arc(self, t: Any) -> Any:
        """The length up to t, which may be in any turn."""
        return np.interp(t % TAU, self.t, self.arcs) + t // TAU * self.arcs[-1]

    def landing(self, z: complex, reach: float) -> complex:
        """The nearest corner if it is within reach of z, and else the nearest point."""
        gaps = np.abs(self.corners - z)
        if gaps.min(initial=np.inf) <= reach:
            return self.corners[gaps.argmin()]
        return self.curve.position(self.nearest(np.array([z])))[0]

    def nearest(self, z: Complexes) -> Floats:
        """The parameter of the curve's nearest point to each of z."""
        k = self.tree.nearest(shapely.points(as_points(z)))
        along = np.clip(((z - self.z[k]) / (self.z[k + 1] - self.z[k])).real, 0, 1)
        low, high = self.t[k], self.t[k + 1]
        t = low + along * (high - low)
        if isinstance(self.curve, Polygon):
            return t
        # The foot may be on the next chord, but not round a corner.
        corners = np.r_[-np.inf, self.curve.corners, TAU if len(self.corners) else np.inf]
        side = corners.searchsorted(low, "right")
        low, high = (
            np.maximum(2 * low - high, corners[side - 1]),
            np.minimum(2 * high - low, corners[side] - 1e-15),
        )
        for _ in range(6):
            t = np.clip(t, low, high)
            offset, velocity, _ = self.curve.derivatives(t)
            t = t + ((z - self.curve.anchor - offset) / velocity).real
        return np.clip(t, low, high) % TAU


def _refined(curve: Curve, t: Floats, sag: float) -> Floats:
    for _ in range(30):
        z, steps = curve.position(t), np.diff(t)
        # Probes off the middle see an S-bend too.
        probes = curve.position(t[:-1] + np.outer([0.3, 0.7], steps))
        chords = np.diff(z)
        sags = np.abs(((probes - z[:-1]) * chords.conj()).imag).max(axis=0)
        if not (coarse := sags > sag * np.abs(chords)).any():
            break
        t = np.union1d(t, (t[:-1] + steps / 2)[coarse])
    return t
