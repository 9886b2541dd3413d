"""Finding the kinks and steps of a periodic function that can only be sampled.

An eighth difference is at rounding level where the function is smooth, and not where its stencil
spans a break. Each such place is sampled again, more finely, until the signal sinks into rounding.
"""

from collections.abc import Callable

import numpy as np

from paper_repro.compiled import EPS, Bools, Floats, Ints, lean_jit, runs
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.cyclic import periodic_distance

STENCIL = 8
MAX_WINDOWS = 60_000


def find_breaks(
    function: Callable[[Floats], Floats],
    t: Floats,
    values: Floats,
    noise: float,
    known: Floats,
    candidates: Floats,
) -> Floats | None:
    """The breaks in [0, 2π) other than the `known` ones, or None if there are too many.

    `values` are samples at the equispaced `t`, and `noise` is their absolute rounding error. Where
    they show a break, any of the sorted `candidates` there are taken for it with no more sampling.
    """
    worst = 1e-8 * np.abs(values).max()
    step = np.array([t[1] - t[0]])
    left = t[:1]
    values = np.concatenate([values[-STENCIL:], values, values[: STENCIL + 1]])[None, :]
    single = np.array([0])  # whether a window is known to hold one isolated break
    found, doubt = [np.empty(0)], [np.empty(0)]
    while len(left):
        if len(left) > MAX_WINDOWS:
            return None
        slopes = np.abs(np.diff(values))
        slope = np.minimum(slopes[:, : 1 - STENCIL], slopes[:, STENCIL - 1 :])
        signal = np.abs(np.diff(values, STENCIL))
        # A function may round worse than `noise` in places, and then the whole window shows it.
        typical = np.sort(signal[:, :: STENCIL // 2])[:, signal.shape[1] // STENCIL, None]
        local = noise + np.where(typical < worst, typical / 16, 0)
        flagged = signal > 2**STENCIL * (local + 4 * EPS * slope / step[:, None])
        exhausted = step < 4 * EPS
        done = np.where(flagged.any(axis=1), exhausted, single > 0)
        if done.any():
            found.append(left[done] + step[done] * _sharpest(values[done]))
            doubt.append(values.shape[1] * step[done])
        flagged[exhausted] = False
        window, low, high, single = _suspects(flagged).T
        left, width = left[window] + low * step[window], (high - low) * step[window]
        if len(candidates):
            ring = np.concatenate([candidates - TAU, candidates, candidates + TAU])
            first, last = ring.searchsorted([left, left + width])
            run, place = runs(last - first)
            found.append(ring[first[run] + place])
            doubt.append(np.zeros(len(run)))
            left, width, single = (each[first == last] for each in (left, width, single))
            candidates = candidates[:0]
        zoom = 256 if len(left) <= 8 else 64  # steps across a window
        step = width / zoom
        if len(left):
            t = left[:, None] + step[:, None] * np.arange(-STENCIL, zoom + STENCIL + 1)
            values = function(t.ravel() % TAU).reshape(t.shape)
    return _distinct(np.concatenate(found) % TAU, np.concatenate(doubt) + 1e-13, known)


def roughness(values: Floats) -> float:
    """About the greatest noise in these equispaced samples of a mostly smooth function."""
    return float(np.median(np.abs(np.diff(values, STENCIL)))) / 16


def _sharpest(values: Floats) -> Floats:
    """Where in each window, in steps, the second difference is concentrated."""
    bends = np.abs(np.diff(values[:, STENCIL - 2 : 2 - STENCIL], 2))
    bends *= bends > bends.max(axis=1, keepdims=True) / 8
    bends += 1e-300
    return bends @ np.arange(-1, bends.shape[1] - 1) / bends.sum(axis=1)


def _suspects(flagged: Bools) -> Ints:
    """Rows for the next windows: their parent, their ends in its steps, and 1 for a single break.

    Stencil j spans steps j − 8 to j, and a single break lies in all the stencils that it disturbs.
    """
    rows = np.empty((np.count_nonzero(flagged), 4), np.int64)
    return rows[: _list_suspects(flagged, rows)]


@lean_jit
def _list_suspects(flagged: Bools, rows: Ints) -> int:
    found, count = 0, flagged.shape[1]
    for window in range(len(flagged)):
        first = last = -1
        for j in range(count + 4):
            if j < count and flagged[window, j]:
                first, last = (j if first < 0 else first), j
            elif first >= 0 and j > last + 2:  # one break's signal may dip in mid run
                single = last - first < STENCIL
                low, high = (last - STENCIL, first) if single else (first - 4, last - 4)
                high = min(high, count - STENCIL - 1)
                for left in range(max(low, 0), high, STENCIL):
                    rows[found, 0], rows[found, 1] = window, left
                    rows[found, 2], rows[found, 3] = min(left + STENCIL, high), single
                    found += 1
                first = -1
    return found


def _distinct(found: Floats, doubt: Floats, known: Floats) -> Floats:
    """Drop breaks that lie, within their doubt, on a known one or on the one before."""
    order = np.argsort(found)
    found, doubt = found[order], doubt[order]
    if len(found) > 1:
        before = np.arange(-1, len(found) - 1)
        keep = (found - found[before]) % TAU > np.minimum(doubt, doubt[before])
        keep[0] |= not keep.any()
        found, doubt = found[keep], doubt[keep]
    if len(known):
        found = found[periodic_distance(found, known) > doubt]
    return found
