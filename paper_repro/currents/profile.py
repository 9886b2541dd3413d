"""A current on its curve: checked, integrated, and searched for kinks and steps."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import EPS, Complexes, Floats, Values
from paper_repro.currents.breaks import find_breaks, periodic_distance, roughness
from paper_repro.currents.cells import Cells, cells
from paper_repro.currents.crossings import hidden_crossings, uneven_parameters
from paper_repro.currents.watch import Switch, switches
from paper_repro.errors import ProblemError
from paper_repro.formula import Formula
from paper_repro.geometry.boundary import Boundary, CurvePoints
from paper_repro.geometry.curve import LARGEST, TAU, place

Current = str | Callable[[Any], ArrayLike]

SAMPLES = 2025  # no feature wider than 1/2,000 of the parameter's range is missed
BALANCE = 1e-9  # |∫ b| may be this fraction of ∫ |b|
_LOOK_HARDER = 75  # times as many samples, where there is a sign that they missed something
_CHECKED = 5  # the series through the samples is checked in every fifth gap between them

_parse = lru_cache(maxsize=256)(Formula)  # many regions, or the jobs of a fit, repeat a formula


class Profile:
    """b(t) on one curve, less its mean. `what` names it in messages.

    `breaks` are the parameters of its kinks and steps, and `total` is ∫ |b| dl. `is_smooth` says
    that a Fourier series holds it to rounding. `rounding` is that of its values, relative to the
    greatest, and `noise` is the same for a function that is rougher than double precision.
    `precision` is the relative error in u that these leave.
    """

    breaks: Floats
    total: float
    _rounding: float  # absolute
    _cells: Cells | None

    def __init__(self, boundary: Boundary, current: Current, what: str, remove_net: bool) -> None:
        self.boundary, self.what = boundary, what
        self._function = _as_function(current, what)
        count = SAMPLES * (1 + len(boundary.edges) // 500)
        net, allowed = self._survey(count)
        if self._varies and ((abs(net) > allowed and not remove_net) or self._may_hide_more()):
            net, allowed = self._survey(_LOOK_HARDER * SAMPLES)
        if abs(net) > allowed and not remove_net:
            raise ProblemError(
                f"{what} does not integrate to zero: its net is {net:.3g}, of {self.total:.3g} in "
                "all. What flows in must flow out. To subtract its mean, set remove_net_current."
            )

    def __call__(self, t: ArrayLike) -> Values:
        t = np.asarray(t, float)
        return self.at(CurvePoints(self.boundary, t.ravel() % TAU)).reshape(t.shape)

    def at(self, p: CurvePoints) -> Values:
        return self._raw(p) - self._mean

    @property
    def waves(self) -> int:
        """The number of its greatest Fourier mode."""
        return int(self._spectrum.argmax())

    @property
    def is_wide(self) -> bool:
        """Whether any panels see all its features, so that the density's tail shows them."""
        return self.is_smooth and len(self._spectrum) <= 48

    def modes(self, eps: float) -> int:
        """How many Fourier modes hold all of b|z′| but a fraction `eps`, in the maximum norm."""
        rest = np.cumsum(self._spectrum[::-1])[::-1]
        return int(np.count_nonzero(rest > eps * rest[0]))

    def beyond(self, mode: int) -> float:
        """A bound on ∫ |b| dl for the modes from this one on, if it `is_smooth`."""
        return 2 * TAU * float(self._spectrum[mode:].sum())

    def charge(self) -> tuple[Floats, Floats, Values]:
        """Parameters, weights in t, and b|z′|, of a rule that integrates b to rounding."""
        if self._cells is None:
            self._cells = cells(self._raw, self.boundary, self.breaks, self._rounding)
        t, dt, speed, values = self._cells[:4]
        return t, dt, (values - self._mean) * speed

    def _survey(self, count: int) -> tuple[complex, float]:
        """Describe b from so many samples. Returns ∫ b dl, and how far from zero it may be."""
        boundary, p = self.boundary, self.boundary.samples(count)
        self._mean: Any = 0.0
        self._cells = None
        self.breaks, self.noise = self._hidden_breaks(), 0.0
        values = self._raw(p)
        self._rounding = float(np.abs(values).max()) * (30 * EPS + boundary.rounding)
        self.is_smooth = self._analyse(p, values) and not len(self.breaks)
        if self.is_smooth:
            weights, unresolved = p.speed * (TAU / count), 0.0
        else:
            self._cells = self._find_breaks(p.t, values)
            _, dt, speed, values, _, unresolved = self._cells
            weights = dt * speed
        length, size = weights.sum(), max(float(np.abs(values).max()), 1e-300)
        net, self.total = weights @ values, float(weights @ np.abs(values))
        self._rounding = max(self._rounding, size * (30 * EPS + boundary.rounding))
        self.rounding, self._mean = self._rounding / size, net / length
        self.noise = max(self.noise, 30 * unresolved / (self.total or 1))
        # The ends of a narrow feature are placed only to within a rounding error.
        self.precision = self.noise / 30 + EPS * size * length / 2 / (self.total or np.inf)
        return net, max(BALANCE, self.noise) * self.total + self._rounding * length

    def _may_hide_more(self) -> bool:
        """Samples that found nothing, or a window that they might have missed, prove little."""
        gaps = np.diff(self.breaks, append=self.breaks[:1] + TAU)
        return not self.total or (not self._announced and gaps.min(initial=TAU) < 2 * TAU / SAMPLES)

    def _analyse(self, p: CurvePoints, values: Values) -> bool:
        """Set the spectrum of b|z′|. True if its series also holds between the samples."""
        count, charge = len(p.t), values * p.speed
        modes = _fourier(charge)
        self._spectrum = spectrum = np.abs(modes).sum(axis=0)
        # Many waves multiply the rounding of their phase.
        floor = self._rounding * p.speed.max() / 8
        floor *= np.clip(spectrum.argmax() / 20, 1, 12)
        last = np.flatnonzero(spectrum > floor).max(initial=0)
        if last >= len(spectrum) // 2 or len(self.boundary.curve.corners):
            return False
        between = self.boundary.samples(count // _CHECKED)
        shift = np.exp(1j * (between.t[0] - p.t[0]) * np.arange(last + 1))
        series = np.fft.irfft(modes[:, : last + 1] * shift, count, norm="forward")[:, ::_CHECKED]
        misfit = np.array([1, 1j])[: len(series)] @ series - self._raw(between) * between.speed
        if np.abs(misfit).max() > 400 * floor:
            return False
        self._spectrum = spectrum[: last + 1].copy()
        return True

    def _hidden_breaks(self) -> Floats:
        """All the breaks that the function's switches make, if samples could miss some."""
        boundary, self._announced = self.boundary, False
        if not switches(self._function, boundary.samples(SAMPLES // _CHECKED)):
            return np.empty(0)

        def watch(t: Floats) -> list[Switch]:
            return switches(self._function, CurvePoints(boundary, t))

        t = uneven_parameters(SAMPLES // 2 * (1 + len(boundary.edges) // 500))
        found = hidden_crossings(watch, t, watch(t))
        self._announced = len(found) > 0
        corners = boundary.curve.corners
        return found[periodic_distance(found, corners) > 1e-12] if len(corners) else found

    def _find_breaks(self, t: Floats, values: Values) -> Cells:
        """Add the breaks that samples show to the known ones, and give the cells between them."""
        boundary, size = self.boundary, np.abs(values).max()
        if len(self.breaks):
            middles = self.breaks + np.diff(self.breaks, append=self.breaks[0] + TAU) / 2
            size = max(size, np.abs(self(middles)).max())
            self._rounding = size * (30 * EPS + boundary.rounding)
            found = cells(self._raw, boundary, self.breaks, self._rounding)
            if found.halvings <= 4:
                return found
        known = np.sort(np.append(boundary.curve.corners, self.breaks))
        while (breaks := find_breaks(self, t, values, self._rounding, known)) is None:
            self._rounding = max(30 * self._rounding, roughness(values))
            self.noise = self._rounding / size
            if self.noise > 1e-3:
                raise ProblemError(
                    f"{self.what} is too rough: it has tens of thousands of kinks or steps, or it "
                    "is not the same function each time that it is called."
                )
        self.breaks = np.sort(np.append(self.breaks, breaks))
        return cells(self._raw, boundary, self.breaks, self._rounding)

    def _raw(self, p: CurvePoints) -> Values:
        try:
            with np.errstate(all="ignore"):
                given = np.asarray(self._function(p))
        except ProblemError as error:
            raise ProblemError(f"{self.what}: {error}") from error
        except (AttributeError, TypeError, ValueError) as error:
            raise ProblemError(
                f"{self.what} must be a vectorized function of p, which has the arrays x, y, nx, "
                f"ny, theta and s. It raised {type(error).__name__}: {error}"
            ) from error
        if given.dtype.kind not in "biufc" or given.shape not in ((), p.t.shape):
            raise ProblemError(
                f"{self.what} must give one number for each point, but for {len(p.t)} points it "
                f"gave shape {given.shape} and type {given.dtype}."
            )
        self._varies = given.ndim > 0
        values = np.zeros(len(p.t)) + given
        if not (finite := np.abs(values) < LARGEST).all():
            i = finite.argmin()
            raise ProblemError(f"{self.what} is not finite at {place(complex(p.x[i], p.y[i]))}.")
        return values


def _as_function(current: Current, what: str) -> Callable[[Any], ArrayLike]:
    if isinstance(current, int | float) and not isinstance(current, bool):
        current = repr(current)
    if isinstance(current, str):
        try:
            return _parse(current)
        except ProblemError as error:
            raise ProblemError(f"{what}: {error}") from error
    if not callable(current):
        raise ProblemError(f"{what} must be a formula or a function of p, not {current!r:.60}.")
    return current


def _fourier(values: Values) -> Complexes:
    """The modes of the real part, and in a second row those of an imaginary part."""
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    return np.fft.rfft(parts, norm="forward")
