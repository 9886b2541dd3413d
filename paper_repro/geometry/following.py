"""Snapping with smooth curves: a curve follows its neighbours wherever it is near them.

It joins and leaves them at a corner if there is one. Else it takes a short straight step across
the gap, since bending towards a neighbour would leave a cusp.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from paper_repro.compiled import Complexes, Floats
from paper_repro.geometry.chain import Chain, Side
from paper_repro.geometry.curve import BESIDE, TAU, Curve
from paper_repro.geometry.folds import without_folds
from paper_repro.geometry.points import as_points
from paper_repro.geometry.polygon import Polygon
from paper_repro.geometry.polylines import Polyline, segments

STEEP = 0.2  # the sine of the least angle at which curves part with no step
REACH = 1 + 1 / STEEP  # in snapping lengths, how far from their parting they are then still near


class Neighbour(NamedTuple):
    """A curve, moved by a lattice vector."""

    line: Polyline
    shift: complex

    def nearest(self, z: Complexes) -> tuple[Floats, Complexes]:
        t = self.line.nearest(z - self.shift)
        return t, self.line.curve.position(t) + self.shift

    def foot(self, z: complex) -> complex:
        return self.nearest(np.array([z]))[1][0]

    def landing(self, z: complex, reach: float) -> complex:
        """A corner within reach of z, or else its foot."""
        return self.line.landing(z - self.shift, reach) + self.shift

    def depth(self, z: Complexes) -> Floats:
        """The distance to it, negative outside."""
        inside = shapely.contains_xy(shapely.polygons(self.line.ring), as_points(z - self.shift))
        return np.abs(self.nearest(z)[1] - z) * np.where(inside, 1, -1)

    @property
    def corners(self) -> Complexes:
        return self.line.corners + self.shift


class Leg(NamedTuple):
    """The curve is near this neighbour from one of its own parameters to another."""

    first: float
    last: float
    neighbour: Neighbour


class End(NamedTuple):
    """The curve leaves its own path at the parameter t, for this point on a neighbour."""

    t: float
    foot: complex
    step: bool  # or else its own path is drawn to the foot


class Detour(NamedTuple):
    start: End
    sides: list[Side]
    end: End
    exact: bool  # the curve already takes this way


class Follower:
    """Finds the new sides of one curve."""

    def __init__(self, line: Polyline, length: float, rounding: float) -> None:
        self.line, self.curve, self.length, self.rounding = line, line.curve, length, rounding

    def sides(self, neighbours: Sequence[Neighbour]) -> list[Side] | None:
        """None if it stays as it is. No sides if it lies along one neighbour all the way round."""
        legs = [leg for neighbour in neighbours for leg in self._legs(neighbour)]
        if any(leg.last - leg.first >= TAU for leg in legs):
            return []
        detours = [found for run in _runs(legs) if (found := self._detour(run))]
        if all(detour.exact for detour in detours):
            return None
        sides = []
        for (start, along, end, _), (rejoin, *_) in pairwise([*detours, detours[0]]):
            sides += along
            if end.t - start.t < TAU - BESIDE:
                last = end.t + ((rejoin.t - end.t) % TAU or TAU)
                a, b = (self._at(e.t) if e.step else e.foot for e in (end, rejoin))
                own = _stretch(self.curve, 0, (end.t, last), (a, b))
                sides += [Side(end.foot, a), *own, Side(b, rejoin.foot)]
        return without_folds(sides, 4 * self.rounding)

    def _at(self, t: float) -> complex:
        return complex(self.curve.position(t))

    def _legs(self, neighbour: Neighbour) -> list[Leg]:
        t, z, other = self.line.t, self.line.z - neighbour.shift, neighbour.line
        own, k = other.tree.query(segments(z[:-1], z[1:]), "dwithin", self.length)
        low, high = _within(z[own], z[own + 1], other.z[k], other.z[k + 1], self.length)
        low, high = (np.interp((own + s)[low < high], np.arange(len(t)), t) for s in (low, high))
        if not len(low):
            return []
        order = low.argsort()
        low, high = low[order], np.maximum.accumulate(high[order])
        breaks = low[1:] > high[:-1] + BESIDE
        low, high = low[np.r_[True, breaks]], high[np.r_[breaks, True]]
        if len(low) > 1 and low[0] == 0 and high[-1] == TAU:
            low, high = low[1:], np.append(high[1:-1], high[0] + TAU)
        return [Leg(a, b, neighbour) for a, b in zip(low, high, strict=True)]

    def _detour(self, run: list[Leg]) -> Detour | None:
        first, last = run[0].first, run[-1].last
        if last - first >= TAU - BESIDE:
            start = End(first, run[0].neighbour.foot(self._at(first)), False)
            end = start._replace(t=last)
        else:
            start = self._end(run[0].neighbour, first, last)
            end = self._end(run[-1].neighbour, last, first)
            if start.step and end.step and self._crosses(run):
                return None
            end = end._replace(t=max(start.t, end.t))
        # Where it enters and leaves each neighbour.
        stops = [(start.t, start.foot)]
        for before, after in pairwise(run):
            t = float(np.clip((before.last + after.first) / 2, start.t, end.t))
            stops += [(t, z) for z in self._change(before.neighbour, after.neighbour, self._at(t))]
        stops.append((end.t, end.foot))
        sides, exact = [], not (start.step or end.step)
        for k, ((a, here), (b, there)) in enumerate(pairwise(stops)):
            if k % 2:
                sides.append(Side(here, there))
                continue
            neighbour, own = run[k // 2].neighbour, self.curve.position(np.linspace(a, b, 33))
            along, feet = neighbour.nearest(np.r_[here, own, there])
            exact &= np.abs(feet[1:-1] - own).max() <= 4 * self.rounding
            span = tuple(np.unwrap(along)[[0, -1]])
            if abs(there - here) > 4 * self.rounding or abs(span[1] - span[0]) > np.pi:
                sides += _stretch(neighbour.line.curve, neighbour.shift, span, (here, there))
        exact &= all(abs(e.foot - self._at(e.t)) <= 4 * self.rounding for e in (start, end))
        return Detour(start, sides, end, exact)

    def _end(self, neighbour: Neighbour, t: float, other_end: float) -> End:
        """How to join a neighbour that first comes within the snapping length at t."""
        corner = self._first_corner(neighbour, t, other_end)
        if corner is not None:
            z = self.curve.position(np.linspace(corner, t, 9))
            foot = neighbour.landing(z[0], self.length)
            # Drawn to the foot, the curve must leave steeply, and to the side where it belongs.
            depths = neighbour.depth(np.r_[z[1:] + (foot - z[0]), z[-1]])
            if (depths[:-1] * np.sign(depths[-1]) >= STEEP * np.abs(z[1:] - z[0])).all():
                return End(corner, foot, False)
        return End(t, neighbour.landing(neighbour.foot(self._at(t)), self.length / 2), True)

    def _first_corner(self, neighbour: Neighbour, t: float, other_end: float) -> float | None:
        """Just past t: a corner of its own, or its point that faces one of the neighbour's."""
        line, reach = self.line, REACH * self.length
        theirs = neighbour.corners[np.abs(neighbour.corners - self._at(t)) < reach]
        facing = line.nearest(theirs) if len(theirs) else np.empty(0)
        facing = facing[np.abs(self.curve.position(facing) - theirs) <= self.length]
        sign = np.sign(other_end - t)
        inward = (sign * (np.r_[self.curve.corners, facing] - t)) % TAU
        way = np.abs(line.arc(t + sign * inward) - line.arc(t))
        way[(inward > abs(other_end - t)) | (way > reach)] = np.inf
        # A corner of its own that is about as near must not be cut off.
        way[len(line.corners) :] += 2 * self.length
        return t + sign * inward[way.argmin()] if np.isfinite(way).any() else None

    def _crosses(self, run: list[Leg]) -> bool:
        """Whether the curve is near only because it passes steeply to the other side."""
        ends = np.array([run[0].first, run[-1].last])
        if np.ptp(self.line.arc(ends)) > 2 * REACH * self.length:
            return False
        z = self.curve.position(ends)
        away = z - [run[0].neighbour.foot(z[0]), run[-1].neighbour.foot(z[1])]
        return bool((away[0] * away[1].conjugate()).real < 0)

    def _change(self, one: Neighbour, other: Neighbour, z: complex) -> tuple[complex, complex]:
        """Where to leave one neighbour and join the other: where they meet, if they do."""
        corners = np.r_[one.corners, other.corners]
        gaps = np.abs(corners - z)
        for corner in corners[gaps.argsort()][np.sort(gaps) < REACH * self.length]:
            if all(abs(each.foot(corner) - corner) <= 4 * self.rounding for each in (one, other)):
                return corner, corner
        return one.foot(z), other.foot(z)


def _stretch(
    curve: Curve, shift: complex, span: tuple[float, float], ends: tuple[complex, complex]
) -> list[Side]:
    """The sides of a shifted curve over this span, with its ends drawn to these points."""
    a, b = span
    corners = np.add.outer(TAU * np.arange(-2, 4), curve.corners).ravel()
    t = corners[(corners > min(span) + BESIDE) & (corners < max(span) - BESIDE)]
    t = t if a < b else t[::-1]
    z = np.r_[ends[0], curve.position(t) + shift, ends[1]]
    return [
        Side(p, q) if _is_straight(curve, sum(part) / 2) else Side(p, q, curve=curve, span=part)
        for (p, q), part in zip(pairwise(z), pairwise([a, *t, b]), strict=True)
    ]


def _is_straight(curve: Curve, t: float) -> bool:
    if isinstance(curve, Chain):
        return curve.sides[curve.corners.searchsorted(t % TAU, "right") - 1].is_straight
    return isinstance(curve, Polygon)


def _runs(legs: list[Leg]) -> list[list[Leg]]:
    """Legs in order round the curve, grouped where they overlap, less those that others cover."""
    if not legs:
        return []
    first, last = np.array([leg[:2] for leg in legs]).T
    into = (first[:, None] - first) % TAU
    free = ~((into > BESIDE) & (into <= last - first)).any(axis=1)
    # A curve with neighbours all round has one run, which is cut in the longest leg.
    longest = (last - first).argmax()
    origin = first[free.argmax()] if free.any() else (first[longest] + last[longest]) / 2
    turned = []
    for a, b, neighbour in legs:
        start = origin + (a - origin + BESIDE) % TAU - BESIDE
        turned.append(Leg(start, min(start + b - a, origin + TAU), neighbour))
    if not free.any():
        turned.append(Leg(origin, last[longest], legs[longest].neighbour))
    runs: list[list[Leg]] = []
    for leg in sorted(turned, key=lambda leg: (leg.first, -leg.last)):
        if not runs or leg.first > runs[-1][-1].last:
            runs.append([leg])
        elif leg.last > runs[-1][-1].last + BESIDE:
            runs[-1].append(leg)
    return runs


def _within(
    p: Complexes, q: Complexes, a: Complexes, b: Complexes, radius: float
) -> tuple[Floats, Floats]:
    """The fractions of each segment pq between which it is within `radius` of segment ab."""
    lows, highs = [], []
    with np.errstate(divide="ignore", invalid="ignore"):
        for centre in (a, b):
            w = (centre - p) / (q - p)
            half = np.sqrt(np.abs(radius / (q - p)) ** 2 - w.imag**2)
            lows.append(w.real - half)
            highs.append(w.real + half)
        w, dw, width = (p - a) / (b - a), (q - p) / (b - a), radius / np.abs(b - a)
        along = np.sort(np.array([-w.real, 1 - w.real]) / dw.real, axis=0)
        across = np.sort(np.array([-width - w.imag, width - w.imag]) / dw.imag, axis=0)
        low, high = np.maximum(along[0], across[0]), np.minimum(along[1], across[1])
    lows.append(np.where(low <= high, low, np.nan))
    highs.append(np.where(low <= high, high, np.nan))
    return np.clip(np.fmin.reduce(lows), 0, 1), np.clip(np.fmax.reduce(highs), 0, 1)
