"""The analytic curve with the fewest modes that keeps near a crack. Lengths are in pixels."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.fft import dst
from scipy.ndimage import gaussian_filter1d

from paper_repro.compiled import Complexes, Floats
from paper_repro.geometry.chain import Side
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.points import swept_areas
from paper_repro.geometry.smooth import FourierCurve, fit_series, truncate
from paper_repro.images.corners import turning_points
from paper_repro.images.cracks import Crack

# Of the slack. The steps of a smooth curve are themselves up to 0.29 pixels from it in the mean.
MEAN_MISS = 0.33


def staircase(crack: Crack, start: complex, end: complex) -> list[Side]:
    z = [start, *crack.path[turning_points(crack.path)], end]
    return [Side(a, b) for a, b in pairwise(z)]


def fit_side(crack: Crack, start: complex, end: complex, slack: Floats) -> Side | None:
    """A side between these ends that is within `slack` of the middle of each step, if any."""
    z = np.r_[start, crack.middles, end]
    s, count = _fractions(z, "nearest"), 4 * len(z)
    even = np.arange(1, count) / count
    modes = dst(np.interp(even, s, z) - start - even * (end - start), type=1) / count
    for top in _counts(0 if start != end else 2, len(z)):
        side = Side(start, end, modes[:top])
        if _is_near(side.derivatives, s[1:-1], crack.middles - start, slack):
            return side
    return None


def fit_loop(crack: Crack, slack: Floats) -> FourierCurve | None:
    """Likewise a closed curve, in the crack's direction. It has the area of the pixels."""
    z, path = crack.middles, crack.path - crack.path[0]
    t, count = TAU * _fractions(z, "wrap"), 4 * len(z)
    whole = fit_series(np.interp(TAU * np.arange(count) / count, t, z - z.mean(), period=TAU))
    area = swept_areas(path).sum()
    for top in _counts(1, len(z)):
        series = truncate(whole, top).copy()
        centre, series[top] = z.mean() + series[top], 0
        ratio = np.pi * (np.arange(-top, top + 1) @ np.abs(series) ** 2) / area
        if ratio > 0:
            curve = FourierCurve(centre, series / np.sqrt(ratio))
            if _is_near(curve.derivatives, t, z - centre, slack):
                return curve
    return None


def _counts(first: int, last: int) -> Iterator[int]:
    while first <= last:
        yield first
        first = int(1.15 * first) + 1


def _fractions(z: Complexes, mode: str) -> Floats:
    """Of the arc length up to each point. Steps are evened out first, as they would add to it."""
    steps = np.diff(z, append=z[0]) if mode == "wrap" else np.diff(z)
    # The steps' own lengths keep the parameter going round the tip of a spur.
    lengths = np.maximum(np.abs(gaussian_filter1d(steps, 1.5, mode=mode)), 0.6 * np.abs(steps))
    total = np.cumsum(np.r_[0, lengths + 1e-3])
    return total[: len(z)] / total[-1]


def _is_near(
    derivatives: Callable[[Floats], Complexes], t: Floats, z: Complexes, slack: Floats
) -> bool:
    """Whether a curve passes the points z at about the parameters t, with no tight turn."""
    step = 2 * np.diff(t).max(initial=0) or 1
    at, velocity, _ = derivatives(t)
    speed = np.abs(velocity)
    if speed.min() <= 0.15 * speed.mean():
        return False
    for _ in range(2):
        t = t + np.clip(((z - at) / velocity).real, -step, step)
        at, velocity, _ = derivatives(t)
    miss = np.abs(z - at)
    return bool((miss <= slack).all() and np.mean(miss**2) <= (MEAN_MISS * slack.max()) ** 2)
