"""Fourier series in arc length through, or near, a ring of points on a smooth curve."""

from typing import Any

import numpy as np

from paper_repro.compiled import Complexes, Floats
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.smooth import MAX_MODES, FourierCurve, fit_series, truncate


def side_lengths(z: Complexes) -> Floats:
    """From each point to the next."""
    return np.abs(np.roll(z, -1) - z)


def parameters(lengths: Floats) -> Floats:
    """From 0 to 2π, in steps proportional to `lengths`."""
    total = np.cumsum(np.r_[0, lengths])
    return TAU * (total / total[-1])


def periodic_spline(z: Complexes, t: Floats, degree: int) -> Any:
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


def interpolate(z: Complexes, slack: float) -> Complexes | None:
    """The shortest series within `slack` of the points that follows their spline, if any."""
    chords = side_lengths(z)
    t = parameters(chords)
    spline = cubic = periodic_spline(z, t, 3)
    bulge = _spline_lengths(cubic, t) / chords
    for degree in (7, 5):
        # Chord length is a rough parameter for uneven points; arc length restores the order.
        arc, lengths = t, chords
        for _ in range(6):
            arc = parameters(lengths)
            trial = periodic_spline(z, arc, degree)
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


def approximate(z: Complexes, slack: float) -> Complexes | None:
    """The most strongly low-passed copy of the polygon that stays near the points, if any.

    That is a root mean square distance of slack/3 and none above `slack`; or, where more modes
    have stopped helping because the rest is noise, a root mean square distance of `slack`.
    """
    # Noise adds to the length of short chords, so dense points are averaged first.
    centres, spacing = z, np.median(side_lengths(z))
    while len(centres) >= 128 and spacing < slack / 2:
        pairs = len(centres) // 2 * 2
        centres = np.r_[(centres[:pairs:2] + centres[1:pairs:2]) / 2, centres[pairs:]]
        spacing = np.median(side_lengths(centres))
    t = parameters(side_lengths(centres))
    count = 1 << (8 * len(centres)).bit_length()
    even = TAU * np.arange(count) / count
    sparse = spacing > 4 * slack  # then the chords cut inside the curve, and a spline does not
    whole = fit_series(periodic_spline(centres, t, 3 if sparse else 1)(even))
    fits: list[tuple[float, Complexes]] = []
    cutoff = 2.0
    while 2 * cutoff < min(count // 2, MAX_MODES):
        top = int(1.7 * cutoff)
        series = truncate(whole, top) * np.exp(-((np.arange(-top, top + 1) / cutoff) ** 6))
        distance = distances(series, z)
        rms = np.sqrt(np.mean(distance**2))
        if rms <= slack / 3 and distance.max() <= slack:
            return series
        like_noise = distance.max() <= max(slack, 1.6 * np.sqrt(np.log(len(z))) * rms)
        fits.append((rms if like_noise else np.inf, series))
        if len(fits) > 4 and fits[-5][0] <= min(1.2 * slack, 1.15 * rms):
            return fits[-5][1]
        cutoff *= 1.2
    return None


def distances(series: Complexes, z: Complexes) -> Floats:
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
