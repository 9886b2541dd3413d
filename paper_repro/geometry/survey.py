"""What the polygon of an outline's points says of them: corners, straight sides, their order."""

from functools import cached_property

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Values
from paper_repro.geometry.fitting import distances, parameters, periodic_spline, side_lengths
from paper_repro.geometry.points import swept_areas

_PROBES = np.array([[0.15], [0.3], [0.5], [0.7], [0.85]])  # along a side


class Survey:
    """The ring z, of radius 1, whose points are known to `slack`. Side i follows point i."""

    def __init__(self, z: Complexes, slack: float) -> None:
        self.z, self.slack = z, slack
        self.sides, self.lengths = np.roll(z, -1) - z, side_lengths(z)
        self.turns = np.abs(np.angle(self.sides * np.roll(self.sides, 1).conj()))
        self.area = abs(swept_areas(z - z[0]).sum())
        # A curve this near every side has the polygon's area to 0.6%, however thin the shape.
        self.near = 0.006 * self.area / self.lengths.sum() + slack
        self._shorter = np.minimum(self.lengths, np.roll(self.lengths, 1))  # at each point

    @cached_property
    def corners(self) -> Bools:
        """Points that turn too far for samples of a smooth bend, given the points beside them."""
        degrees = np.degrees(self.turns)
        lopsided = np.maximum(self.lengths, np.roll(self.lengths, 1)) > 3 * self._shorter
        alone = degrees > np.minimum(30 * _most(degrees, 1), 5 * _most(degrees, 2))
        return (degrees > 85) | ((degrees > 40) & lopsided) | ((degrees > 25) & alone)

    @cached_property
    def sure_corners(self) -> Bools:
        """Those that the slack cannot explain."""
        return self.corners & (self.turns * self._shorter > 8 * self.slack)

    @property
    def unsurprising(self) -> Floats:
        """How far a curve may be from each side before its user should be told.

        Eight even points ask for a round curve. A side longer than a neighbour may have been meant
        straight, and one far longer than all those round it is seldom a chance gap.
        """
        lone, long = self.lengths > 5 * _most(self.lengths, 8), self._longer_than_nearby(2)
        return np.select([lone, long], [0.01, 0.04], 0.12)

    @cached_property
    def straight(self) -> Bools:
        """Sides that are meant straight: they end at a corner, or are long and no mere gap."""
        turns = np.abs(self._flanks[0])
        # Noise turns a short side by any angle, which says little of the long one next to it.
        cornered = _at_ends(self.corners) & (turns > np.radians(20))
        long = self._longer_than_nearby(2.5) & (self.lengths > self.near)
        long &= ~self._bends_as_foretold()
        if long.any():
            long &= ~self._splines_agree(long)
        return (long | cornered.any(axis=0)) & (self.lengths > 3 * self.slack)

    @property
    def bends(self) -> Floats:
        """The angles (2, sides) between a side and a smooth curve, at its start and its end."""
        turns, spans, _ = self._flanks
        shared = ~np.array([np.roll(self.straight, 1), np.roll(self.straight, -1)])
        return turns * self.lengths / (self.lengths + spans * shared) * ~self.straight

    @property
    def allowed(self) -> Floats:
        """How far a curve may stray from each side."""
        return self.near + self.lengths * _at_ends(self.turns).max(axis=0) / 2 * ~self.straight

    def strays(self, series: Complexes) -> Floats:
        """How much further the curve is from each side than from its ends; 0 for short sides."""
        strays, long = np.zeros(len(self.z)), self.lengths > self.near
        probes = self.z[long] + np.r_[[[0], [1]], _PROBES] * self.sides[long]
        gaps = distances(series, probes.ravel()).reshape(probes.shape)
        strays[long] = gaps.max(axis=0) - gaps[:2].max(axis=0)
        return strays

    def filled(self) -> Complexes:
        """The ring with more points along its straight sides, about as far apart as the others."""
        perimeter = self.lengths.sum()
        step = np.clip(np.median(self.lengths), perimeter / 20_000, perimeter / 400)
        counts = np.where(self.straight, np.ceil(self.lengths / step), 1).astype(int)
        side = np.arange(len(counts)).repeat(counts)
        rank = np.arange(len(side)) - side.searchsorted(side)
        return self.z[side] + rank / counts[side] * self.sides[side]

    @property
    def roughness(self) -> float:
        """The greatest distance of a point from the chord between its neighbours."""
        z, before, after = self.z, np.roll(self.z, 1), np.roll(self.z, -1)
        return float(np.abs(((z - before) * np.exp(-1j * np.angle(after - before))).imag).max())

    @property
    def out_of_order(self) -> bool:
        """Whether the points jump to and fro across the shape, rather than go round it."""
        for k in [0, -1, *np.argsort(-self.lengths)[:16]]:
            if self.lengths[k] > 0.2:
                a = (self.z - self.z[k]) / self.sides[k]
                b = np.roll(a, -1)
                clear = np.abs((b - a).imag) * self.lengths[k] > 8 * self.slack  # of any noise
                a, b = (end[clear & (a.imag * b.imag < -1e-20)] for end in (a, b))
                crossings = (a.conj() * b).imag / (b - a).imag
                if (np.abs(crossings - 0.5) < 0.4).sum() >= 3:
                    return True
        if (self.turns > np.radians(130)).sum() < 8:
            return False
        # Sides need not cross if they scan the shape: most run along rows, the rest to the next.
        angles, counts = np.unique(np.angle(self.sides**2).round(6) / 2, return_counts=True)
        across = (self.sides * np.exp(-1j * angles[counts.argmax()])).imag / self.lengths
        one_way = min((across > 1e-5).sum(), (across < -1e-5).sum()) == 1
        return bool(one_way and (np.abs(across) <= 1e-5).mean() > 0.3)

    def _longer_than_nearby(self, times: float) -> Bools:
        """Sides so many times as long as one of the two before or the two after them."""
        return self.lengths > -times * _most(-self.lengths, 2)

    def _bends_as_foretold(self) -> Bools:
        """Whether the curve leaves each side at the angles that the curvature beside it gives."""
        turns, spans, curvatures = self._flanks
        seen = turns - curvatures * spans / 2
        foretold = self.lengths * (2 * curvatures + curvatures[::-1]) / 6
        gentle = np.abs([turns, curvatures * spans]).max(axis=(0, 1)) < np.radians(35)
        # Where a flank passed over points, they must not hide a small bend of their own.
        own, noise = (_at_ends(each) for each in (self.turns, 2 * self.slack / self._shorter))
        hidden = (np.abs(turns) > 2 * own + noise).any(axis=0)
        return gentle & ~hidden & _alike(seen, foretold, 0.7)

    def _splines_agree(self, sides: Bools) -> Bools:
        """Whether splines of two degrees cross these sides alike, as they do on a smooth curve."""
        t, agree = parameters(self.lengths), np.zeros_like(sides)
        across = t[:-1][sides] + _PROBES * np.diff(t)[sides]
        fifth, seventh = (
            ((periodic_spline(self.z, t, degree)(across) - self.z[sides]) / self.sides[sides]).imag
            for degree in (5, 7)
        )
        agree[sides] = _alike(fifth, seventh, 0.2)
        return agree

    @cached_property
    def _flanks(self) -> Floats:
        """`_flank` before and after each side: shape (3, 2, sides)."""
        after = np.roll(_flank(self.z[::-1].conj(), self.slack)[:, ::-1], -1, axis=1)
        return np.stack([_flank(self.z, self.slack), after], axis=1)


def _flank(z: Complexes, slack: float) -> Floats:
    """The turn from the chord that leads to each side, that chord's length, and its curvature.

    A chord passes over points that are too close for their noise to leave a curvature.
    """
    lengths = side_lengths(z)
    s, index = np.cumsum(np.r_[0, np.tile(lengths, 2)]), np.arange(len(z)) + len(z)
    least = np.minimum(5 * np.sqrt(slack), lengths / 4)
    before = np.minimum(s.searchsorted(s[index] - least, "right"), index) - 1
    earlier = np.minimum(s.searchsorted(s[before] - least, "right"), before) - 1
    chord, previous = z - z[before % len(z)], z[before % len(z)] - z[earlier % len(z)]
    curvature = 2 * np.angle(chord * previous.conj()) / (s[index] - s[earlier])
    return np.array([np.angle((np.roll(z, -1) - z) * chord.conj()), np.abs(chord), curvature])


def _at_ends(values: Values) -> Values:
    """From the points to the start and the end of each side: shape (2, sides)."""
    return np.array([values, np.roll(values, -1)])


def _alike(a: Floats, b: Floats, fraction: float) -> Bools:
    """Whether each column of a is within this fraction of that of b."""
    return np.abs(a - b).max(axis=0) <= fraction * np.abs([a, b]).max(axis=(0, 1))


def _most(values: Floats, count: int) -> Floats:
    """The greatest of each value's `count` neighbours on either side."""
    return np.max([np.roll(values, k) for k in range(-count, count + 1) if k], axis=0)
