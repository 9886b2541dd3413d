"""Short, nearly straight parts of curves, as polynomials exact to rounding."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from paper_repro.compiled import EPS, Complexes, Floats, Ints
from paper_repro.geometry.legendre import ANTIDERIVATIVES, ORDER, POWERS, analysis

_AT_START = (-1.0) ** np.arange(ORDER)


def exact_sum(a: Complexes, b: Complexes) -> Complexes:
    """a + b with no rounding, as a leading and a trailing part on the last axis (Knuth)."""
    result = np.empty((len(b), 2), complex)
    lead = result[:, 0] = a + b
    part = lead - a
    result[:, 1] = (a - (lead - part)) + (b - part)
    return result


def tangent_series(tangents: Complexes) -> Complexes:
    """Legendre coefficients of dz/ds from its (arcs, 16) samples, with rounding noise zeroed."""
    series = tangents @ analysis(ORDER)
    series[np.abs(series) < 8 * EPS * np.abs(series[:, :1])] = 0
    return series


@dataclass(frozen=True)
class Arcs:
    """z(s) = start + Σ polynomial[k] s^k for s in [−1, 1], in the order of their curves.

    The polynomial integrates dz/ds, so a tiny arc has the relative precision of a long one.
    Neighbours hold the same bits for the end that they share.
    """

    curve: Ints
    span: Floats  # (arcs, 2): the curve's parameter at both ends
    start: Complexes  # (arcs, 2): leading and trailing parts
    end: Complexes
    polynomial: Complexes  # (arcs, 17)

    @classmethod
    def around(cls, curve: Ints, span: Floats, start: Complexes, series: Complexes) -> Self:
        """Arcs that go round whole curves, from their `tangent_series`.

        Rounding in `start` would leave steps between arcs, which at a sharp tip cost digits. So
        between corners each start moves, by a rounding error, to where the arc before it ends.
        """
        following, chord = successors(curve), 2 * series[:, 0]
        step = ((start[following, 0] - start[:, 0]) - chord) + (start[following, 1] - start[:, 1])
        turn = np.angle((series @ _AT_START)[following] / series.sum(axis=1))
        opens = np.append(True, ((np.abs(turn) > 1e-6) | (following <= np.arange(len(curve))))[:-1])
        side, first, length = np.cumsum(opens) - 1, np.flatnonzero(opens), np.abs(chord)
        step -= length * (np.add.reduceat(step, first) / np.add.reduceat(length, first))[side]
        moved = np.cumsum(step) - step
        start[:, 1] -= moved - moved[first][side]
        return cls(curve, span, start, start[following], series @ ANTIDERIVATIVES)

    def __len__(self) -> int:
        return len(self.curve)

    @cached_property
    def nodes(self) -> Complexes:
        """z − start at the Gauss nodes, (arcs, 16)."""
        return self.polynomial @ POWERS

    @property
    def middle(self) -> Complexes:
        return self.start[:, 0] + self.polynomial[:, 0]

    @property
    def length(self) -> Floats:
        """Roughly."""
        return 2 * np.abs(self.polynomial[:, 1])

    def radius(self, reach: Floats | float, terms: int = ORDER) -> Floats:
        """A bound on |z(s) − z(0)| for complex |s| ≤ reach."""
        sizes = np.abs(self.polynomial[:, 1 : terms + 1])
        return (sizes * np.power.outer(reach, np.arange(1, terms + 1))).sum(axis=1)

    def take(self, index: Ints) -> Self:
        return type(self)(*(getattr(self, f.name)[index] for f in fields(self)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def successors(curve: Ints) -> Ints:
    """The next of each item round its closed curve, for items sorted by curve."""
    following = np.arange(1, len(curve) + 1)
    last = np.flatnonzero(curve != np.append(curve[1:], -1))
    following[last] = np.append(0, last[:-1] + 1)
    return following
