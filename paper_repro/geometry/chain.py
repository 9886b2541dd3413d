"""Closed chains of analytic sides, which neighbours can share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Complexes, Floats, Ints, jit, offsets
from paper_repro.frozen import Frozen
from paper_repro.geometry.curve import BESIDE, TAU, Curve, bounding_box, exact_origin
from paper_repro.geometry.points import as_points
from paper_repro.geometry.polygon import MAX_VERTICES, Polygon


class Side(NamedTuple):
    """For s from 0 to 1: the chord from `start` to `end`, plus Σ modes[k − 1] sin(kπs), plus
    whatever `curve` adds to its own chord over `span`, which holds none of its corners.
    """

    start: complex
    end: complex
    modes: Complexes = np.empty(0, complex)
    curve: Curve | None = None
    span: tuple[float, float] = (0.0, 0.0)

    @property
    def is_straight(self) -> bool:
        return self.curve is None and not len(self.modes)

    def backwards(self) -> "Side":
        modes = self.modes * (-1) ** np.arange(len(self.modes))
        return Side(self.end, self.start, modes, self.curve, self.span[::-1])

    def derivatives(self, s: Floats) -> Complexes:
        """z − start, dz/ds and d²z/ds², of shape (3, len(s))."""
        out, chord = np.empty((3, len(s)), complex), np.array([self.end - self.start], complex)
        _sum_sines(chord, self.modes, np.array([0, len(self.modes)]), np.zeros(len(s), int), s, out)
        return out if self.curve is None else out + self.bulge(self.curve, s)

    def bulge(self, curve: Curve, s: Floats) -> Complexes:
        """The part of `derivatives` that comes from the curve."""
        a, b = self.span
        t = np.append(a + s * (b - a), self.span)
        # At a corner the curve gives the side that starts there, which may not be this one.
        margin = min(BESIDE, abs(b - a) / 2)
        inner = np.clip(t, min(a, b) + margin, max(a, b) - margin)
        z, dz, ddz = curve.derivatives(inner)
        z = z + (t - inner) * dz
        chord = z[-1] - z[-2]
        return np.array(
            [z[:-2] - z[-2] - s * chord, dz[:-2] * (b - a) - chord, ddz[:-2] * (b - a) ** 2]
        )


@jit
def _sum_sines(
    chords: Complexes, modes: Complexes, first: Ints, side: Ints, s: Floats, out: Complexes
) -> None:
    for i in range(len(s)):
        j = side[i]
        turn = complex(np.cos(np.pi * s[i]), np.sin(np.pi * s[i]))
        power, z, dz, ddz = turn, 0j, 0j, 0j
        for k in range(1, first[j + 1] - first[j] + 1):
            mode = modes[first[j] + k - 1]
            z += mode * power.imag
            dz += mode * (k * power.real)
            ddz -= mode * (k * k * power.imag)
            power *= turn
        out[0, i] = s[i] * chords[j] + z
        out[1, i] = chords[j] + np.pi * dz
        out[2, i] = np.pi**2 * ddz


class Chain(Curve, Frozen):
    """These sides, end to end and counter-clockwise, with a corner at the start of each."""

    _fixed = ("anchor", "box", "centroid", "corners", "sides")

    def __init__(self, sides: Sequence[Side]) -> None:
        self.sides = tuple(sides)
        starts = np.array([side.start for side in sides], complex)
        self.anchor = exact_origin(*bounding_box(starts))
        self._starts, self._chords = starts - self.anchor, np.roll(starts, -1) - starts
        self._modes = np.concatenate([side.modes for side in sides])
        self._first = offsets(np.array([len(side.modes) for side in sides]))
        self._borrowed = np.array([side.curve is not None for side in sides])
        s = (np.arange(16) + 0.5) / 16
        lengths = np.cumsum([0, *(np.abs(side.derivatives(s)[1]).mean() for side in sides)])
        t = TAU * (lengths / lengths[-1])
        self.corners, self._widths = t[:-1], np.diff(t)
        self.box, self.centroid = super().box, super().centroid

    def trace(self, t: Floats, out: Complexes) -> None:
        t = t % TAU
        side = np.searchsorted(self.corners, t, side="right") - 1
        width = self._widths[side]
        s, local = (t - self.corners[side]) / width, np.empty((3, len(t)), complex)
        _sum_sines(self._chords, self._modes, self._first, side, s, local)
        for j in set(side[self._borrowed[side]].tolist()):
            on, borrowed = side == j, self.sides[j]
            local[:, on] += borrowed.bulge(borrowed.curve, s[on])
        out[0], out[1], out[2] = (
            self._starts[side] + local[0],
            local[1] / width,
            local[2] / width**2,
        )

    def __repr__(self) -> str:
        return f"Chain(<{len(self.sides)} sides>)"


def closed(sides: Sequence[Side]) -> Curve:
    """The curve of these sides: a polygon, if they are all straight."""
    if len(sides) > MAX_VERTICES or not all(side.is_straight for side in sides):
        return Chain(sides)
    z = np.array([side.start for side in sides])
    before, after = z - np.roll(z, 1), np.roll(z, -1) - z
    return Polygon(as_points(z[before.real * after.imag != before.imag * after.real]))
