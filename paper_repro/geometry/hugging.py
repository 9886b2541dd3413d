"""A smooth curve through a ring of points that keeps to their polygon, at any spacing.

The polygon is traced at a speed that falls where its points crowd, and is blurred over about one
unit of that time. So a vertex bends the curve only within its shorter side's length, and a long
side stays straight for the price of a few modes. Gaussians of the same width, added at the
points, then bring the curve back through them.
"""

import numpy as np

from paper_repro.compiled import Complexes, Floats
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.fitting import side_lengths
from paper_repro.geometry.smooth import MAX_MODES, FourierCurve, fit_series, truncate

_GROWTH = 0.5  # of the speed, per unit of length
_BLUR = 0.85  # a narrower Gaussian leaves a ripple between even points, and a wider one rings
_TAILS = 8.0  # widths at which a Gaussian, or its transform, is lost in rounding


def hug(z: Complexes, bends: Floats, reach: Floats) -> Complexes | None:
    """The series, unless it is too long.

    Each side is first bowed to the angles `bends`, (2, sides), at its start and its end. The turn
    at each point is spread over about its `reach` at most.
    """
    lengths = side_lengths(z)
    speeds = _slowly_varying(np.minimum(reach, np.minimum(lengths, np.roll(lengths, 1))), lengths)
    # Along a side the speed grows exponentially, stays level, and falls again.
    first, last = speeds, np.roll(speeds, -1)
    peak = np.maximum(np.maximum(first, last), _GROWTH * lengths / 2)
    rise, fall = np.log(peak / first) / _GROWTH, np.log(peak / last) / _GROWTH
    level = np.maximum(lengths - (2 * peak - first - last) / _GROWTH, 0) / peak
    *times, period = np.cumsum(np.r_[0, rise + level + fall])
    top = int(_TAILS / _BLUR * period / TAU)
    if top > MAX_MODES:
        return None

    count = 1 << int(8 * period).bit_length()
    even, at = np.arange(count) * (period / count), np.array(times)
    k = at.searchsorted(even, "right") - 1
    spent = even - at[k] - rise[k]
    along = (peak[k] * np.exp(_GROWTH * np.minimum(spent, 0)) - first[k]) / _GROWTH
    along += peak[k] * np.clip(spent, 0, level[k])
    along -= peak[k] * np.expm1(-_GROWTH * np.maximum(spent - level[k], 0)) / _GROWTH
    x = along / lengths[k]
    bow = x * (1 - x) * (bends[0, k] * (1 - x) + bends[1, k] * x)
    polygon = z[k] + (x - 1j * bow) * (np.roll(z, -1) - z)[k]
    frequencies = np.arange(-top, top + 1) * (TAU / period)
    blurred = truncate(fit_series(polygon), top) * _gaussian(_BLUR**2 * frequencies)
    missing = z - FourierCurve(0, blurred).position(at * (TAU / period))
    return blurred + truncate(fit_series(_through(at, missing, period, count)), top)


def _slowly_varying(bounds: Floats, lengths: Floats) -> Floats:
    """The greatest values below `bounds` that change by at most `_GROWTH` per unit of length."""
    ramp, thrice = _GROWTH * np.cumsum(np.r_[0, np.tile(lengths, 3)[:-1]]), np.tile(bounds, 3)
    forward = np.minimum.accumulate(thrice - ramp) + ramp
    backward = np.minimum.accumulate((thrice + ramp)[::-1])[::-1] - ramp
    return np.minimum(forward, backward)[len(bounds) : 2 * len(bounds)]


def _through(at: Floats, values: Complexes, period: float, count: int) -> Complexes:
    """The periodic sum of Gaussians that takes these values, at `count` equispaced times."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spsolve

    def gaussians(times: Floats) -> csc_array:
        """Of shape (times, points), for `times` that are no closer than any two of them."""
        width = int(_TAILS * _BLUR / np.diff(times, append=period).min()) + 1
        turns, row = np.divmod(times.searchsorted(at) + np.c_[-width : width + 1], len(times))
        heights = _gaussian(times[row] + period * turns - at)
        column = np.broadcast_to(np.arange(len(at)), row.shape)
        return csc_array((heights.ravel(), (row.ravel(), column.ravel())), (len(times), len(at)))

    weights = spsolve(gaussians(at), np.c_[values.real, values.imag]) @ np.array([1, 1j])
    return gaussians(np.arange(count) * (period / count)) @ weights


def _gaussian(x: Floats) -> Floats:
    return np.exp(-((x / _BLUR) ** 2) / 2)
