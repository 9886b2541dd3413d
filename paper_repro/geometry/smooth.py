"""Smooth curves. Each is a Fourier series."""

import cmath
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import EPS, Complexes, Floats, Ints, cis, jit, lean_jit, offsets
from paper_repro.errors import ProblemError
from paper_repro.frozen import Frozen
from paper_repro.geometry.curve import LARGEST, TAU, Curve, number, pair

MAX_MODES = 16_384
_SHORT = 65  # terms of a series that is summed, and not looked up in a table
_FIRST, _NO_TERMS = np.zeros(1, np.int64), np.empty(0, complex)


@lean_jit
def _sum_series(
    terms: Complexes,
    starts: Ints,
    curve: Ints,
    t: Floats,
    z: Complexes,
    dz: Complexes,
    ddz: Complexes,
) -> None:
    """Each `curve` takes an equal run of `t`. Its series is the `terms` between its `starts`."""
    run = len(t) // len(curve)
    for i in range(len(t)):
        z[i] = cis(t[i])
    for n in range(len(curve)):
        count = starts[curve[n] + 1] - starts[curve[n]]
        middle = starts[curve[n]] + count // 2
        for i in range(n * run, (n + (count > 0)) * run):
            power, turn, offset, first, second = z[i], z[i], terms[middle], 0j, 0j
            for k in range(1, count // 2 + 1):
                ahead, back = terms[middle + k] * power, terms[middle - k] * power.conjugate()
                even, odd = ahead + back, ahead - back
                offset += even
                first += complex(-k * odd.imag, k * odd.real)
                second -= complex(k * k * even.real, k * k * even.imag)
                power *= turn
            z[i], dz[i], ddz[i] = offset, first, second


@jit
def _look_up(table: Complexes, t: Floats, out: Complexes) -> None:
    """Interpolate a periodic table of shape (n, 3) through the 16 nearest entries."""
    for i in range(len(t)):
        x = t[i] * len(table) / TAU
        first = int(np.floor(x)) - 7
        binomial, total, z, dz, ddz = 1.0, 0.0, 0j, 0j, 0j
        for j in range(16):
            gap = x - (first + j)
            weight = binomial / (gap if abs(gap) > 1e-30 else 1e-30)
            row = (first + j) % len(table)
            total += weight
            z += weight * table[row, 0]
            dz += weight * table[row, 1]
            ddz += weight * table[row, 2]
            binomial *= (j - 15) / (j + 1)
        out[0, i], out[1, i], out[2, i] = z / total, dz / total, ddz / total


def sample_series(series: Complexes, count: int) -> Complexes:
    """Σ c_k exp(ikt) at t = 2πj/count, for more points than modes."""
    top = len(series) // 2
    padded = np.zeros(count, complex)
    padded[np.arange(-top, top + 1)] = series
    return np.fft.ifft(padded, norm="forward")


def fit_series(z: Complexes) -> Complexes:
    """The series through equispaced samples, less their highest mode."""
    return np.fft.fftshift(np.fft.fft(z, norm="forward"))[1 - len(z) % 2 :]


def truncate(series: Complexes, top: int) -> Complexes:
    middle = len(series) // 2
    return series[middle - top : middle + top + 1]


class FourierCurve(Curve, Frozen):
    """z(t) = anchor + Σ c_k exp(ikt), where `series` holds c_k for k = −K, …, K."""

    _fixed: tuple[str, ...] = ("anchor", "box", "centroid", "corners", "series")
    series: Complexes

    def __init__(self, anchor: complex, series: ArrayLike) -> None:
        anchor, series = complex(anchor), np.array(series, complex)
        reach = (1 + 1j) * sum(map(abs, series.tolist()))
        box = (anchor - reach, anchor + reach)
        series.setflags(False)
        vars(self).update(anchor=anchor, centroid=anchor, series=series, box=box)

    def trace(self, t: Floats, out: Complexes) -> None:
        if len(self.series) <= _SHORT:
            starts = np.array([0, len(self.series)])
            _sum_series(self.series, starts, _FIRST, t, out[0], out[1], out[2])
        else:
            _look_up(self._table, t, out)

    @cached_property
    def _table(self) -> Complexes:
        top = len(self.series) // 2
        ik = 1j * np.arange(-top, top + 1)
        count = 32 << top.bit_length()
        return np.stack([sample_series(self.series * ik**n, count) for n in range(3)], axis=1)


class Tracer:
    """`Curve.trace` for many curves at once. Those that are short series take one pass."""

    def __init__(self, curves: Sequence[Any]) -> None:
        series = [c.series if _is_short(c) else _NO_TERMS for c in curves]
        counts = np.array([*map(len, series)])
        self._terms, self._starts = np.concatenate(series), offsets(counts)
        self._terms.setflags(False)  # as a curve's own are, so that both take the same code
        self._curves, self._is_other = curves, None if counts.all() else counts == 0

    def __call__(self, curve: Ints, t: Floats, out: Complexes) -> None:
        """Each `curve` takes an equal run of `t`. The runs of one curve are best kept together."""
        _sum_series(self._terms, self._starts, curve, t, out[0], out[1], out[2])
        if self._is_other is None:
            return
        ends = np.concatenate([[0], (curve[1:] != curve[:-1]).nonzero()[0] + 1, [len(curve)]])
        which, ends = curve[ends[:-1]], ends * (len(t) // len(curve))
        for i, a, b in np.array([which, ends[:-1], ends[1:]]).T[self._is_other[which]].tolist():
            self._curves[i].trace(t[a:b], out[:, a:b])


def _is_short(curve: Any) -> bool:
    return type(curve).trace is FourierCurve.trace and len(curve.series) <= _SHORT


class Circle(FourierCurve):
    """The circle of this centre and radius. Its parameter is the polar angle."""

    _fixed = _arguments = ("center", "radius")
    center: tuple[float, float]
    radius: float

    def __init__(self, center: ArrayLike, radius: float) -> None:
        vars(self).update(
            center=pair(center, "A circle's center"),
            radius=number(radius, "A circle's radius", positive=True),
        )
        super().__init__(complex(*self.center), [0, 0, self.radius])


class Ellipse(FourierCurve):
    """(a cos t, b sin t) for `semi_axes` (a, b), turned by `angle` and moved to `center`."""

    _fixed = _arguments = ("center", "semi_axes", "angle")
    center: tuple[float, float]
    semi_axes: tuple[float, float]
    angle: float

    def __init__(self, center: ArrayLike, semi_axes: ArrayLike, angle: float = 0) -> None:
        vars(self).update(
            center=pair(center, "An ellipse's center"),
            semi_axes=pair(semi_axes, "An ellipse's semi_axes"),
            angle=number(angle, "An ellipse's angle"),
        )
        a, b = self.semi_axes
        if min(a, b) <= 0:
            raise ProblemError(f"An ellipse's semi_axes must be positive, not ({a:g}, {b:g}).")
        turn = cmath.exp(1j * self.angle) / 2
        super().__init__(complex(*self.center), [turn * (a - b), 0, turn * (a + b)])


class Starfish(FourierCurve):
    """r = radius + amplitude·cos(arms·t) about `center`, then turned by `angle`."""

    _fixed = _arguments = ("center", "radius", "amplitude", "arms", "angle")
    center: tuple[float, float]
    radius: float
    amplitude: float
    arms: int
    angle: float

    def __init__(
        self, center: ArrayLike, radius: float, amplitude: float, arms: int, angle: float = 0
    ) -> None:
        vars(self).update(
            center=pair(center, "A starfish's center"),
            radius=number(radius, "A starfish's radius", positive=True),
            amplitude=number(amplitude, "A starfish's amplitude"),
            arms=int(number(arms, "A starfish's arms")),
            angle=number(angle, "A starfish's angle"),
        )
        if self.arms != arms or not 0 < arms <= 1000:
            raise ProblemError(f"A starfish's arms must be a whole number, 1 to 1,000, not {arms}.")
        if abs(self.amplitude) >= self.radius:
            raise ProblemError(
                f"A starfish's amplitude ({self.amplitude:g}) must be smaller than its radius "
                f"({self.radius:g}), or the curve crosses or touches itself."
            )
        series = np.zeros(2 * self.arms + 3)
        series[[2, self.arms + 2, -1]] = self.amplitude / 2, self.radius, self.amplitude / 2
        super().__init__(complex(*self.center), series * np.exp(1j * self.angle))


class FittedCurve(FourierCurve):
    """A series fitted to what the user gave. The fit is saved, so it never changes."""

    def __init__(self, anchor: complex, series: ArrayLike) -> None:
        series = np.asarray(series, complex)
        top, size = len(series) // 2, np.abs(series).max()
        k = np.arange(-top, top + 1)
        area = k @ np.abs(series / size) ** 2  # over π size²
        super().__init__(anchor, series if area >= 0 else series[::-1])
        if abs(area) > 1e-12:  # else it crosses itself, which the layout reports
            z, dz = (sample_series(series / size * c, 4 * top + 4) for c in (1, 1j * k))
            self.centroid += size * np.mean(np.abs(z) ** 2 * dz) / (1j * area)

    def state(self) -> dict[str, Any]:
        fit = {
            "anchor": (self.anchor.real, self.anchor.imag),
            "series": np.stack([self.series.real, self.series.imag], axis=1),
        }
        return super().state() | fit

    @classmethod
    def restore(cls, **arguments: Any) -> Self:
        curve = cls.__new__(cls)
        anchor, series = complex(*arguments.pop("anchor")), np.asarray(arguments.pop("series"))
        FittedCurve.__init__(curve, anchor, series[:, 0] + 1j * series[:, 1])
        curve._fix(**{name: arguments[name] for name in cls._arguments})
        return curve


class Parametric(FittedCurve):
    """The smooth closed curve `x, y = f(t)`, for an array t in [0, 2π), in either direction."""

    _arguments = ()
    _fixed = ("f",)

    def __init__(self, f: Callable[[Floats], Any]) -> None:
        self.f = f
        # Odd counts, so that no two alias a symmetric curve's modes alike.
        for count in (1215, 5625, 59049):
            z = self._sample(TAU * np.arange(count) / count)
            anchor = z.mean()
            series = fit_series(z - anchor)
            size = np.abs(series)
            if size.max() <= 100 * EPS * abs(anchor):
                raise ProblemError("A parametric curve's function gives a single point.")
            top = count // 2
            noise = 2 * size[np.abs(np.arange(-top, top + 1)) > 0.7 * top].max()
            if noise < 4 * EPS * np.abs(z).max() * (1 if count < 50_000 else 10):
                kept = np.flatnonzero(size > max(2 * noise, EPS * size.max() / 4))
                super().__init__(anchor, truncate(series, int(np.abs(kept - top).max())))
                return
        raise ProblemError(
            "A parametric curve is not smooth and closed: f(t) and its derivatives must be "
            "continuous and have period 2π. Use Polygon for corners, or Outline for points."
        )

    def _sample(self, t: Floats) -> Complexes:
        try:
            x, y = (np.broadcast_to(np.asarray(v, float), t.shape) for v in self.f(t))
        except (TypeError, ValueError) as error:
            raise ProblemError(
                f"A parametric curve's function must map an array t to two arrays, x and y: {error}"
            ) from error
        if not (finite := np.maximum(np.abs(x), np.abs(y)) < LARGEST).all():
            raise ProblemError(f"A parametric curve is not finite at t = {t[~finite][0]:.6g}.")
        return x + 1j * y
