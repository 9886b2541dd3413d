"""Gauss cells round a curve, halved until they integrate a function to rounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Values
from paper_repro.geometry.boundary import Boundary, CurvePoints
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import ORDER, analysis, gauss

_MOST_HALVED = 100_000  # cells at a time
_MANY_BREAKS = 20_000  # between so many, four nodes to a cell are enough


class Cells(NamedTuple):
    """The nodes of all cells, in order of t."""

    t: Floats
    dt: Floats
    speed: Floats
    values: Values
    halvings: int  # of the cell that needed most
    unresolved: float  # about ∫ |error| dl, on cells that were too many to halve


def cells(
    function: Callable[[CurvePoints], Values], boundary: Boundary, breaks: Floats, rounding: float
) -> Cells:
    """No cell spans one of the `breaks`. `rounding` is that of the function's values."""
    ends = np.unique(np.concatenate([np.arange(129) * (TAU / 128), boundary.knots, breaks]))
    order = ORDER if len(breaks) < _MANY_BREAKS else 4
    nodes, weights = gauss(order)
    left, half, parts, unresolved = ends[:-1], np.diff(ends) / 2, list[list[Values]](), 0.0
    while len(left):
        p = CurvePoints(boundary, (left[:, None] + half[:, None] * (nodes + 1)).ravel())
        values = function(p).reshape(-1, order)
        tail = np.abs(values @ analysis(order)[:, -2:]).max(axis=1) * half
        good = (tail < 0.2 * rounding) | (half < 1e-14)
        if np.count_nonzero(~good) > _MOST_HALVED:
            unresolved, good[:] = float(2 * tail @ p.speed[::order]), True
        dt = (half[:, None] * weights).ravel()
        if good.all() and not parts:
            return Cells(p.t, dt, p.speed, values.ravel(), 0, unresolved)
        parts.append([row.reshape(-1, order)[good].ravel() for row in (p.t, dt, p.speed, values)])
        left, half = left[~good], half[~good] / 2
        left, half = np.append(left, left + 2 * half), np.tile(half, 2)
    t, dt, speed, values = (np.concatenate(rows) for rows in zip(*parts, strict=True))
    rising = np.argsort(t, kind="stable")
    return Cells(t[rising], dt[rising], speed[rising], values[rising], len(parts) - 1, unresolved)
