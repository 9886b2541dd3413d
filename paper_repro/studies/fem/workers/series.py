"""Functions on curves as piecewise Chebyshev series: how user code reaches a worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

Array = NDArray[Any]
Function = Callable[[Array], Array]

TERMS = 16
_NODES = chebyshev.chebpts1(TERMS)  # all interior, so a step on a cut is never sampled
_ANALYSIS = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1))


def along(curve: Array | int, t: Array) -> Array:
    """A key that sorts by curve and then by t, as complex numbers do, with no digit of t lost."""
    return curve + 1j * t


def spread(start: Array, end: Array, s: Array) -> Array:
    """The points s of [-1, 1] in each interval: shape (intervals, len(s))."""
    return start[:, None] + (end - start)[:, None] * (1 + s) / 2


def halve(start: Array, end: Array, chosen: Array) -> tuple[Array, Array, Array]:
    """Cut the chosen intervals in two, in order. Returns the new ends and each one's origin."""
    origin = np.repeat(np.arange(len(start)), 1 + chosen)
    first = np.flatnonzero(np.diff(origin) == 0)
    start, end = start[origin], end[origin]
    end[first] = start[first + 1] = (start[first] + end[first]) / 2
    return start, end, origin


@dataclass(frozen=True)
class Series:
    """Piece k is Σ_j coefficients[k, j] T_j on [start[k], end[k]] of curve[k].

    Pieces are sorted by curve and parameter, and cover [0, 2π] of each curve they name.
    """

    curve: Array
    start: Array
    end: Array
    coefficients: Array

    @classmethod
    def fit(cls, curve: int, function: Function, cuts: Array) -> "Series":
        """Halve the intervals between `cuts` until each misses ∫ f dt only by rounding."""
        start, end = cuts[:-1], cuts[1:]
        while True:
            t = spread(start, end, _NODES)
            values = function(t.ravel()).reshape(t.shape)
            coefficients = values @ _ANALYSIS.T
            missed = abs(coefficients[:, -2:]).sum(axis=1) * (end - start)
            coarse = missed > 1e-14 * abs(values).max()
            if not coarse.any():
                return cls(np.full(len(start), curve), start, end, coefficients)
            start, end, _ = halve(start, end, coarse)

    @classmethod
    def zero(cls, curve: int) -> "Series":
        """0 on that curve."""
        return cls(np.array([curve]), np.zeros(1), np.full(1, 2 * np.pi), np.zeros((1, TERMS)))

    @classmethod
    def join(cls, parts: Sequence["Series"]) -> "Series":
        """One series from those of single curves, given in the curves' order."""
        names = ("curve", "start", "end", "coefficients")
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __call__(self, curve: Array | int, t: Array) -> Array:
        """Values at parameters t, which broadcast against `curve`."""
        piece = np.searchsorted(along(self.curve, self.start), along(curve, t), "right") - 1
        start, end = self.start[piece], self.end[piece]
        s = (2 * t - start - end) / (end - start)
        return chebyshev.chebval(s, self.coefficients.T[:, piece], tensor=False)

    @cached_property
    def derivative(self) -> "Series":
        """d/dt of this series."""
        slopes = chebyshev.chebder(self.coefficients, axis=1) * 2 / (self.end - self.start)[:, None]
        return Series(self.curve, self.start, self.end, slopes)
