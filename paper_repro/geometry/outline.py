"""A smooth curve through, or near, a list of points."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import TAU, number, point_list, ring
from paper_repro.geometry.smooth import MAX_MODES, FittedCurve, FourierCurve, fit_series, truncate

THROUGH = 2e-9  # a curve within this fraction of its radius of a point passes through it


class Outline(FittedCurve):
    """A smooth closed curve through `points`, or within about `smoothing` (a length) of them.

    The points may run in either direction, be unevenly spaced, and repeat their neighbours.
    Coordinates that were rounded, to five digits or more, are followed only to that precision.
    """

    _fixed = _arguments = ("points", "smoothing")
    advice = " If its points are jagged or noisy, give the outline a larger `smoothing`."

    def __init__(self, points: ArrayLike, smoothing: float = 0) -> None:
        self.points = point_list(points, "An outline's points")
        self.smoothing = number(smoothing, "An outline's smoothing")
        z = ring(self.points, "An outline", 5)
        anchor = z.mean()
        size = np.abs(z - anchor).max()
        if not 0 <= self.smoothing < size:
            raise ProblemError(
                f"An outline's smoothing is a length from 0 to well below the outline's radius "
                f"({size:.3g}), not {self.smoothing:g}."
            )
        z, slack = (z - anchor) / size, max(self.smoothing / size, THROUGH)
        if (rounding := _rounding(self.points) / size) < 1e-4:
            slack = max(slack, rounding)
        spacing = float(np.median(_chords(z)))
        apart = _chords(z) > min(1e-4 * spacing, 1e-6)  # else a point repeats the next
        z = z[apart]
        noisy = self.smoothing > THROUGH * size or slack > 1e-4 * spacing
        series = _approximate(z, slack) if noisy else None
        series = _interpolate(z, slack) if series is None else series
        if series is None:
            advice = f"Give it a larger `smoothing`, such as {2 * size * _roughness(z):.1g}, or use"
            if _roughness(z) > 0.2:
                advice = "Are they in order round the curve? If so, give it a `smoothing`, or use"
            raise ProblemError(
                f"An outline is too jagged for a smooth curve to follow its {len(z):,} points. "
                f"{advice} Polygon if its corners are real."
            )
        super().__init__(anchor, size * series)


def _rounding(points: Floats) -> float:
    """The last place that the coordinates hold: as decimals, as digits, or in single precision."""
    values = np.abs(points[points != 0])
    leading = 10 ** np.floor(np.log10(values))
    for digits in range(1, 10):
        for unit in (leading.max() * 10.0**-digits, leading * 10.0**-digits):
            if np.abs(values / unit - np.round(values / unit)).max() < 1e-4:
                return float(np.max(unit))
    return 1.2e-7 * values.max() if (values.astype(np.float32) == values).all() else 0.0


def _parameters(lengths: Floats) -> Floats:
    """From 0 to 2π, in steps proportional to `lengths`."""
    total = np.cumsum(np.r_[0, lengths])
    return TAU * (total / total[-1])


def _chords(z: Complexes) -> Floats:
    return np.abs(np.roll(z, -1) - z)


def _roughness(z: Complexes) -> float:
    """The greatest distance of a point from the chord between its neighbours."""
    before, after = np.roll(z, 1), np.roll(z, -1)
    return float(np.abs(((z - before) * np.exp(-1j * np.angle(after - before))).imag).max())


def _spline(z: Complexes, t: Floats, degree: int) -> Any:
    """The periodic spline through z(t). A few turns are fitted, which is a banded problem."""
    from scipy.interpolate import make_interp_spline

    index = np.arange(-80, len(z) + 81)
    return make_interp_spline(
        t[index % len(z)] + TAU * (index // len(z)), z[index % len(z)], degree
    )


def _spline_lengths(spline: Any, t: Floats) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half = np.diff(t) / 2
    return np.abs(spline(t[:-1, None] + half[:, None] * (1 + nodes), nu=1)) @ weights * half


def _interpolate(z: Complexes, slack: float) -> Complexes | None:
    """The shortest series within `slack` of the points that follows their spline, if any."""
    chords = _chords(z)
    t = _parameters(chords)
    spline = cubic = _spline(z, t, 3)
    bulge = _spline_lengths(cubic, t) / chords
    for degree in (7, 5):
        # Chord length is a rough parameter for uneven points; arc length restores the order.
        arc, lengths = t, chords
        for _ in range(6):
            arc = _parameters(lengths)
            trial = _spline(z, arc, degree)
            lengths = _spline_lengths(trial, arc)
            if overshoots := (lengths / chords > bulge + 0.05).any():
                break
        if not overshoots:
            spline, t = trial, arc
            break
    count = 4 * MAX_MODES
    series = fit_series(spline(TAU * np.arange(count) / count))
    top = 1
    while top <= MAX_MODES:
        # A cheap necessary condition first: the dropped modes' root mean square.
        dropped = np.linalg.norm(series[: len(series) // 2 - top])
        if dropped < slack and _misfit(truncate(series, top), t[:-1], z).max() <= slack:
            return truncate(series, top)
        top = int(1.2 * top) + 1
    return None


def _misfit(series: Complexes, t: Floats, z: Complexes) -> Floats:
    return np.abs(FourierCurve(0, series).position(t) - z)


def _approximate(z: Complexes, slack: float) -> Complexes | None:
    """The most strongly low-passed copy of the polygon that stays near the points, if any.

    That is a root mean square distance of slack/3 and none above `slack`; or, where more modes
    have stopped helping because the rest is noise, a root mean square distance of `slack`.
    """
    # Noise adds to the length of short chords, so dense points are averaged first.
    centres, spacing = z, np.median(_chords(z))
    while len(centres) >= 128 and spacing < slack / 2:
        pairs = len(centres) // 2 * 2
        centres = np.r_[(centres[:pairs:2] + centres[1:pairs:2]) / 2, centres[pairs:]]
        spacing = np.median(_chords(centres))
    t = _parameters(_chords(centres))
    count = 1 << (8 * len(centres)).bit_length()
    even = TAU * np.arange(count) / count
    sparse = spacing > 4 * slack  # then the chords cut inside the curve, and a spline does not
    whole = fit_series(_spline(centres, t, 3 if sparse else 1)(even))
    fits: list[tuple[float, Complexes]] = []
    cutoff = 2.0
    while 2 * cutoff < min(count // 2, MAX_MODES):
        top = int(1.7 * cutoff)
        series = truncate(whole, top) * np.exp(-((np.arange(-top, top + 1) / cutoff) ** 6))
        distance = _distances(series, z)
        rms = np.sqrt(np.mean(distance**2))
        if rms <= slack / 3 and distance.max() <= slack:
            return series
        like_noise = distance.max() <= max(slack, 1.6 * np.sqrt(np.log(len(z))) * rms)
        fits.append((rms if like_noise else np.inf, series))
        if len(fits) > 4 and fits[-5][0] <= min(1.2 * slack, 1.15 * rms):
            return fits[-5][1]
        cutoff *= 1.2
    return None


def _distances(series: Complexes, z: Complexes) -> Floats:
    """From each point to the curve."""
    from scipy.spatial import KDTree

    curve = FourierCurve(0, series)
    t = np.linspace(0, TAU, 256 + 8 * len(series), endpoint=False)
    samples = curve.position(t)
    t = t[KDTree(np.c_[samples.real, samples.imag]).query(np.c_[z.real, z.imag])[1]]
    step = TAU / len(samples)
    for _ in range(3):
        position, velocity, _ = curve.derivatives(t)
        t = t + np.clip(((z - position) / velocity).real, -step, step)
    return _misfit(series, t, z)
