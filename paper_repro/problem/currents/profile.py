"""A current on its curve: checked, integrated, and searched for kinks and steps."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import EPS, Floats, Values
from paper_repro.errors import ProblemError
from paper_repro.geometry.boundary import SAME_PLACE, Boundary, CurvePoints
from paper_repro.geometry.curve import LARGEST, TAU, place
from paper_repro.geometry.cyclic import periodic_distance
from paper_repro.problem.currents.breaks import find_breaks, roughness
from paper_repro.problem.currents.cells import Cells, cells
from paper_repro.problem.currents.crossings import find_crossings
from paper_repro.problem.currents.stretch import Stretch
from paper_repro.problem.currents.unsaved import Unsaved
from paper_repro.problem.currents.watch import Switch, watch
from paper_repro.problem.formula import Formula

Current = str | Callable[[Any], ArrayLike]

SAMPLES = 2025  # no feature wider than 1/2,000 of the parameter's range is missed
BALANCE = 1e-9  # |∫ b| may be this fraction of ∫ |b|
_LOOK_HARDER = 75  # times as many samples, where there is a sign that they missed something
_CHECKED = 5  # the series through the samples is checked in every fifth gap between them
_BANDS = np.append(0, 8 * 1.5 ** np.arange(25)).astype(int)  # of modes
_SMOOTH_HALVINGS = 4  # a cell that needs more may hold a break

_parse = lru_cache(maxsize=256)(Formula)  # many regions, or the jobs of a fit, repeat a formula


class Profile:
    """b(t) on one curve, less its mean if it is `balanced`. `what` names it in messages.

    `net` is ∫ b dl, `size` is max |b|, and `varies` is false for a function that gives one number.
    `breaks` are the parameters of its kinks and steps, and `total` is ∫ |b| dl. `is_smooth` says
    that a Fourier series holds it to rounding. `rounding` is that of its values, relative to the
    greatest, and `noise` is the same for a function that is rougher than double precision.
    `precision` is the relative error in u that these leave.
    `waves` is the number of its greatest Fourier mode, if that runs round the whole curve.
    """

    breaks: Floats
    total: float
    waves: int
    _mean: Any
    _rounding: float  # absolute
    _cells: Cells | None
    _announced: bool  # whether switches told of breaks that samples could miss

    def __init__(
        self,
        boundary: Boundary,
        current: Current,
        what: str,
        remove_net: bool,
        balanced: bool = True,
    ) -> None:
        self.boundary, self.what, self.balanced = boundary, what, balanced
        remove_net = remove_net or not balanced
        self._relative_rounding = 30 * EPS + boundary.rounding  # its own, and that of its points
        self._function = _as_function(current, what)
        count = SAMPLES * (1 + len(boundary.knots) // 500)
        net, allowed = self._survey(count)
        if self.varies and ((abs(net) > allowed and not remove_net) or self._may_hide_more()):
            net, allowed = self._survey(_LOOK_HARDER * SAMPLES)
        if abs(net) > allowed and not remove_net:
            raise ProblemError(
                f"{what} does not integrate to zero: its net is {net:.3g}, of {self.total:.3g} in "
                "all. What flows in must flow out. To subtract its mean, set remove_net_current."
            )
        self.net: complex = 0 if balanced else self._significant(net)
        if not balanced:
            self._mean = 0.0

    def __call__(self, t: ArrayLike) -> Values:
        t = np.asarray(t, float)
        return self.at(CurvePoints(self.boundary, t.ravel() % TAU)).reshape(t.shape)

    def at(self, p: CurvePoints) -> Values:
        return self._raw(p) - self._mean

    @property
    def is_wide(self) -> bool:
        """Whether any panels see all its features, so that the density's tail shows them."""
        return self.is_smooth and len(self._spectrum) <= 48

    @cached_property
    def has_ripple(self) -> bool:
        """Whether some short waves stand out of the longer ones, which then do not betray them."""
        starts = _BANDS[: _BANDS.searchsorted(len(self._spectrum))]
        bands = np.maximum.reduceat(self._spectrum, starts).tolist()
        return any(high > 2 * low for low, high in pairwise(bands))

    def modes(self, eps: float) -> int:
        """How many Fourier modes hold all of b|z′| but a fraction `eps`, in the maximum norm."""
        rest = self._spectrum[::-1].cumsum()
        return len(rest) - int(rest.searchsorted(eps * rest[-1], "right"))

    def beyond(self, mode: int) -> float:
        """A bound on ∫ |b| dl for the modes from this one on, if it `is_smooth`."""
        return 2 * TAU * float(self._spectrum[mode:].sum())

    def charge(self) -> tuple[Floats, Floats, Values]:
        """Parameters, weights in t, and b|z′|, of a rule that integrates b to rounding."""
        if self._cells is None:
            self._cells = cells(self._raw, self.boundary, self.breaks, self._rounding)
        t, dt, speed, values = self._cells[:4]
        return t, dt, (values - self._mean) * speed

    def leave_out(self, spans: Floats, net: complex | None) -> None:
        """Make `net` the integral outside these spans (n, 2), and shift b to any that is given."""
        length = self.boundary.length
        if len(spans):
            lengths, integrals = self._over(spans)
            length, self.net = float(lengths[-1]), self._significant(integrals[-1].item())
        if net is not None:
            self._mean, self.net = (self.net - net) / length, net
            self.total += abs(self._mean) * length

    def integrals(self, spans: Floats) -> Values:
        """∫ b dl over each of these spans (n, 2), which do not overlap."""
        lengths, integrals = self._over(spans)
        return (integrals - self._mean * lengths)[:-1]

    def _over(self, spans: Floats) -> tuple[Floats, Values]:
        """The length and the integral, with its mean, of each span and then of the rest."""
        start, ends = spans[:, 0] % TAU, np.append(self.breaks, spans % TAU)
        t, dt, speed, values = cells(self._raw, self.boundary, ends, self._rounding)[:4]
        order = start.argsort()
        span = order[start[order].searchsorted(t) - 1]
        span[(t - start[span]) % TAU >= np.diff(spans)[span, 0]] = len(spans)
        order, sums = span.argsort(kind="stable"), []
        for each in dt * speed, dt * speed * values:  # pairwise, as a net current nearly cancels
            parts = np.split(each[order], span[order].searchsorted(np.arange(len(spans)) + 1))
            sums.append(np.array([part.sum() for part in parts]))
        return sums[0], sums[1]

    def _significant(self, net: complex) -> complex:
        """0 for what rounding could make, since a weak path to ground would magnify that."""
        return net if abs(net) > self.rounding * self.total else 0

    def refuse_steps(self, consequence: str, remedy: str) -> None:
        """For a potential, which must be continuous."""
        t = np.concatenate([self.breaks, self.boundary.curve.corners])
        steps = np.abs(self(t + SAME_PLACE) - self(t - SAME_PLACE)) if len(t) else t
        if steps.max(initial=0) > 1e-6 * self.size:
            where = place(complex(self.boundary.curve.position(t[steps.argmax()])))
            raise ProblemError(
                f"{self.what} has a step of {steps.max():.3g} at {where}, where {consequence}. "
                f"Make it continuous, as with a steep ramp, or give {remedy}."
            )

    def _survey(self, count: int) -> tuple[complex, float]:
        """Describe b from so many samples. Returns ∫ b dl, and how far from zero it may be."""
        p = self.boundary.samples(count, count // _CHECKED)
        self._mean = 0.0
        self._cells, self.breaks, self.noise = None, np.empty(0), 0.0
        given, switches = watch(self._function, p)
        values = self._raw(p) if given is None else self._checked(p, given)
        crossings = self._crossings() if switches else self.breaks
        hidden = _crowded(crossings)
        self._announced = len(hidden) > 0
        size = float(np.abs(values).max())
        self._rounding = size * self._relative_rounding
        self.is_smooth = self._analyse(p, values, count) and not self._announced
        if self.is_smooth:
            values, weights, unresolved = values[:count], p.speed[:count] * (TAU / count), 0.0
        else:
            self._cells = self._find_breaks(p.t[:count], values[:count], crossings, hidden)
            _, dt, speed, values, _, unresolved = self._cells
            weights, size = dt * speed, float(np.abs(values).max())
        length, net = float(weights.sum()), (weights @ values).item()
        self.total, self.size = float(weights @ np.abs(values)), size
        if self.total < size * length / 10:  # a peak has high modes too, but in one place
            self.waves = 0
        self._rounding = max(self._rounding, size * self._relative_rounding)
        self.rounding, self._mean = self._rounding / (size or 1), net / length
        self.noise = max(self.noise, 30 * unresolved / (self.total or 1))
        # The ends of a narrow feature are placed only to within a rounding error.
        self.precision = self.noise / 30 + EPS * size * length / 2 / (self.total or 1)
        return net, max(BALANCE, self.noise) * self.total + self._rounding * length

    def _may_hide_more(self) -> bool:
        """Samples that found nothing, or a window that they might have missed, prove little."""
        return not self._announced and (not self.total or len(_crowded(self.breaks, 2)) > 0)

    def _analyse(self, p: CurvePoints, values: Values, count: int) -> bool:
        """Set the spectrum of b|z′| from the first `count` points. True if it holds at the rest."""
        charge = values * p.speed
        parts = np.array([charge.real, charge.imag]) if charge.dtype.kind == "c" else charge[None]
        modes = np.fft.rfft(parts[:, :count], norm="forward")
        self._spectrum = spectrum = np.abs(modes).sum(axis=0)
        self.waves = int(spectrum.argmax())
        # Many waves multiply the rounding of their phase.
        floor = self._rounding * p.speed.max() / 8 * min(max(self.waves / 20, 1), 12)
        loud = (spectrum > floor).nonzero()[0]
        last, rest = loud[-1] if len(loud) else 0, len(p.t) - count
        if last >= len(spectrum) // 2 or len(self.boundary.curve.corners):
            return False
        step = 1 if 2 * last < rest else _CHECKED
        shift = np.exp(1j * (p.t[count] - p.t[0]) * np.arange(last + 1))
        series = np.fft.irfft(modes[:, : last + 1] * shift, step * rest, norm="forward")
        if np.abs(series[:, ::step] - parts[:, count:]).max() > 400 * floor:
            return False
        self._spectrum = spectrum[: last + 1].copy()
        return True

    def _crossings(self) -> Floats:
        """Where the function's switches change branch, and t = 0, where θ or s may."""
        boundary, corners = self.boundary, self.boundary.curve.corners

        def switches(t: Floats) -> list[Switch]:
            return watch(self._function, CurvePoints(boundary, t))[1]

        found = find_crossings(switches, SAMPLES // 2 * (1 + len(boundary.knots) // 500))
        found = np.append(0, found[(found > 1e-13) & (found < TAU - 1e-13)])
        return found[periodic_distance(found, corners) > 1e-12] if len(corners) else found

    def _find_breaks(self, t: Floats, values: Values, crossings: Floats, hidden: Floats) -> Cells:
        """Set the breaks, which are the `hidden` crossings and those that the samples show.

        Returns the cells between them.
        """
        boundary, size = self.boundary, np.abs(values).max()
        if len(hidden):
            size = max(size, np.abs(self(hidden + np.diff(hidden, append=TAU) / 2)).max())
            self._rounding = size * self._relative_rounding
        known = np.sort(np.append(boundary.curve.corners, hidden))
        while True:
            shown = find_breaks(self, t, values, self._rounding, known, crossings)
            if shown is not None:
                self.breaks = np.sort(np.append(hidden, shown))
                found = cells(self._raw, boundary, self.breaks, self._rounding)
                if found.halvings <= _SMOOTH_HALVINGS or not len(crossings):
                    return found
                crossings = crossings[:0]  # one of them was taken for another break beside it
                continue
            self._rounding = max(30 * self._rounding, roughness(values))
            self.noise = self._rounding / size
            if self.noise > 1e-3:
                raise ProblemError(
                    f"{self.what} is too rough: it has tens of thousands of kinks or steps, or it "
                    "is not the same function each time that it is called."
                )

    def _raw(self, p: CurvePoints) -> Values:
        try:
            with np.errstate(all="ignore"):
                given = self._function(p)
        except ProblemError as error:
            raise ProblemError(f"{self.what}: {error}") from error
        except (AttributeError, TypeError, ValueError) as error:
            raise ProblemError(
                f"{self.what} must be a vectorized function of p, which has the arrays x, y, nx, "
                f"ny, theta and s. It raised {type(error).__name__}: {error}"
            ) from error
        return self._checked(p, given)

    def _checked(self, p: CurvePoints, given: Any) -> Values:
        try:
            given = np.asarray(given)
        except ValueError:  # ragged
            given = np.empty(0, object)
        if given.dtype.kind not in "biufc" or given.shape not in ((), p.t.shape):
            raise ProblemError(
                f"{self.what} must give one number for each point, but for {len(p.t)} points it "
                f"gave shape {given.shape} and type {given.dtype}."
            )
        self.varies = given.ndim > 0
        values = np.zeros(len(p.t)) + given
        if not (finite := np.abs(values) < LARGEST).all():
            i = finite.argmin()
            raise ProblemError(f"{self.what} is not finite at {place(complex(p.x[i], p.y[i]))}.")
        return values


def profile_of(
    boundary: Boundary, current: Current, what: str, remove_net: bool = False, balanced: bool = True
) -> Profile:
    """A function that was not saved stands for its own profile."""
    if isinstance(current, Unsaved):
        return current  # type: ignore[return-value]
    return Profile(boundary, current, what, remove_net, balanced)


def profile_between(boundary: Boundary, given: Current, what: str, ends: Floats) -> Profile:
    """Of a voltage, which counts only between these parameters; or everywhere, if they are NaN."""
    if isinstance(given, Unsaved) or np.isnan(ends[0]):
        return profile_of(boundary, given, what, balanced=False)
    stretch = Stretch(_as_function(given, what), boundary, ends)
    profile = Profile(boundary, stretch, what, False, balanced=False)
    profile.breaks = np.sort(np.append(stretch.holds(profile.breaks), ends % TAU))
    return profile


def _as_function(current: Current, what: str) -> Callable[[Any], ArrayLike]:
    if isinstance(current, Number) and not isinstance(current, bool):
        return partial(_constant, current)
    if isinstance(current, str):
        try:
            return _parse(current)
        except ProblemError as error:
            raise ProblemError(f"{what}: {error}") from error
    if not callable(current):
        raise ProblemError(f"{what} must be a formula or a function of p, not {current!r:.60}.")
    return current


def _constant(value: Any, _: Any) -> Any:
    return value


def _crowded(marks: Floats, steps: int = 16) -> Floats:
    """Those of the sorted parameters that lie within so many samples' steps of another."""
    if len(marks) < 2:
        return marks[:0]
    ring = np.concatenate([marks[-1:] - TAU, marks, marks[:1] + TAU])
    near = ring[1:] - ring[:-1] < steps * TAU / SAMPLES
    return marks[near[1:] | near[:-1]]
