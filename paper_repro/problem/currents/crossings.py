"""Where a current's switches cross their levels, however close together.

Samples of a current can step over a narrow window. Samples of the quantity that is compared
cannot: it crosses a level between two of them, or it turns round near one.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from paper_repro.compiled import EPS, Floats, Ints, lean_jit
from paper_repro.geometry.curve import TAU
from paper_repro.problem.currents.watch import Switch

MAX_CROSSINGS = 2_000_000
_ZOOM = 16  # steps across an interval that is looked at again
_FEW = 16  # intervals, which take more steps and so fewer rounds
_SEAM = 2e-15  # on each side of t = 0, where s jumps, and often θ
_BATCH = 20_000  # intervals at a time, which bounds the memory
_ROUNDING = 8 * EPS  # of a parameter, and of a switch's values relative to its terms


def find_crossings(switches: Callable[[Floats], list[Switch]], count: int) -> Floats:
    """The parameters of all crossings, in order, starting from `count` samples.

    `switches` gives those at any parameters.
    """
    while True:
        t = _uneven(count)
        crossings, turns, _ = _examine(switches(t), t[None, :], _ROUNDING)
        suspect = np.flatnonzero(crossings + turns)
        if 10 * len(suspect) < count or 10 * count > MAX_CROSSINGS:
            break
        count *= _ZOOM  # so busy a switch may do more between samples
    left, right, found = t[suspect + 1], t[suspect + 2], [np.empty(0)]
    while len(left):
        if len(left) > MAX_CROSSINGS:
            return np.empty(0)
        steps = _ZOOM if len(left) > _FEW else 4 * _ZOOM
        batches = (slice(k, k + _BATCH) for k in range(0, len(left), _BATCH))
        parts = [_zoom(switches, left[batch], right[batch], steps) for batch in batches]
        left, right, roots = map(np.concatenate, zip(*parts, strict=True))
        found.append(roots)
    roots = np.sort(np.concatenate(found))
    return np.concatenate([roots[:1], roots[1:][roots[1:] - roots[:-1] > 1e-13]])


@lru_cache(maxsize=2)
def _uneven(count: int) -> Floats:
    """From one side of the seam to the other, out of step with any wave, with both ends twice."""
    k = np.arange(count)
    inner = (k + 0.25 + 0.5 * (k * k * 0.6180339887 % 1)) * (TAU / count)
    return np.concatenate([[_SEAM] * 2, inner, [TAU - _SEAM] * 2])


def _zoom(
    switches: Callable[[Floats], list[Switch]], left: Floats, right: Floats, steps: int
) -> tuple[Floats, Floats, Floats]:
    """The ends of the intervals within these that are still in doubt; and the crossings found."""
    t = left[:, None] + np.outer(right - left, np.arange(-1, steps + 2) / steps)
    crossings, turns, roots = _examine(switches(np.clip(t.ravel(), _SEAM, TAU - _SEAM)), t, 0)
    left, right = t[:, 1:-2], t[:, 2:-1]
    exhausted = right - left < TAU * EPS
    roots = np.where(exhausted & (crossings > 0), left, roots)
    done = exhausted | (crossings == 1) & (turns == 0) & ~np.isnan(roots)
    again = (crossings + turns > 0) & ~done
    return left[again], right[again], roots[done & (crossings > 0)]


def _examine(switches: list[Switch], t: Floats, rounding: float) -> tuple[Ints, Ints, Floats]:
    """For the intervals of each row of `t` but its first and last: how many levels are crossed,
    how many switches turn near one, and the parameter of a crossing that is known to rounding.

    Changes below `rounding`, relative to a switch's terms, do not count.
    """
    shape = len(t), t.shape[1] - 3
    crossings, turns, roots = np.zeros(shape, int), np.zeros(shape, int), np.full(shape, np.nan)
    seen = set()
    for values, levels, terms in switches:
        if (key := (values.tobytes(), levels.tobytes())) not in seen:
            seen.add(key)
            noise = rounding and rounding * max(_greatest(term) for term in terms) + 1e-300
            rows, levels = np.array(values, float).reshape(t.shape), np.array(levels, float)
            _tally(rows, levels, float(noise), t, crossings, turns, roots)
    return crossings, turns, roots


def _greatest(values: Any) -> float:
    sizes = np.abs(values)
    greatest = sizes.max()
    return greatest if greatest < np.inf else sizes.max(where=np.isfinite(sizes), initial=0)


@lean_jit
def _band(levels: Floats, value: float) -> int:
    """How many of the sorted levels are below the value; all, if it is NaN."""
    low, high = 0, len(levels)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if levels[middle] >= value else (middle + 1, high)
    return low


@lean_jit
def _tally(
    g: Floats, levels: Floats, noise: float, t: Floats, crossings: Ints, turns: Ints, roots: Floats
) -> None:
    """Add one switch, with the values `g` at `t`, to `_examine`'s results."""
    count = crossings.shape[1]
    for row in range(len(g)):
        reversals = 0
        for i in range(1, count + 2):
            reversals += (g[row, i] - g[row, i - 1]) * (g[row, i + 1] - g[row, i]) < 0
        ahead = _band(levels, g[row, 1])
        if not noise and reversals > 3:  # all that is left to see is rounding
            if ahead != _band(levels, g[row, count + 1]):
                crossings[row, count // 2] += 1
                roots[row, count // 2] = t[row, count // 2 + 1]
            continue
        for i in range(1, count + 2):
            back, step = g[row, i] - g[row, i - 1], g[row, i + 1] - g[row, i]
            band, ahead = ahead, _band(levels, g[row, i + 1])
            swing = max(abs(back), abs(step))
            if back * step <= 0 and swing > noise:
                # A turn between samples goes at most a swing further, or a few at a cusp.
                toward = band - (back < 0 or step > 0)
                if 0 <= toward < len(levels) and abs(g[row, i] - levels[toward]) < 4 * swing:
                    for j in range(max(i - 2, 0), min(i, count)):
                        turns[row, j] += 1
            if i <= count and band != ahead and abs(step) > noise:
                crossings[row, i - 1] += abs(band - ahead)
                width = t[row, i + 1] - t[row, i]
                bend = max(abs(step - back), abs(g[row, i + 2] - g[row, i + 1] - step))
                if bend * width < abs(step) * _ROUNDING:
                    share = (levels[min(band, ahead)] - g[row, i]) / step
                    roots[row, i - 1] = t[row, i] + share * width
