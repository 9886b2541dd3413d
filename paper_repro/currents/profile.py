"""A current on its curve: checked, integrated, and searched for kinks and steps."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import EPS, Floats, Values
from paper_repro.currents.breaks import find_breaks, roughness
from paper_repro.errors import ProblemError
from paper_repro.formula import Formula
from paper_repro.geometry.boundary import Boundary, CurvePoints
from paper_repro.geometry.curve import LARGEST, TAU, place
from paper_repro.geometry.legendre import NODES, ORDER, WEIGHTS, analysis

Current = str | Callable[[Any], ArrayLike]

SAMPLES = 2025  # no feature wider than 1/2,000 of the parameter's range is missed
BALANCE = 1e-9  # |∫ b| may be this fraction of ∫ |b|

_parse = lru_cache(maxsize=256)(Formula)  # many regions, or the jobs of a fit, repeat a formula


class Profile:
    """b(t) on one curve, less its mean. `what` names it in messages.

    `breaks` are the parameters of its kinks and steps, `total` is ∫ |b| dl, and `noise` is the
    relative roughness of a function that was rounded more coarsely than double precision.
    """

    def __init__(self, boundary: Boundary, current: Current, what: str, remove_net: bool) -> None:
        self.boundary, self.what = boundary, what
        self._function = _as_function(current, what)
        self._mean: Any = 0.0
        self.breaks, self.noise = np.empty(0), 0.0
        p = boundary.samples(SAMPLES * (1 + len(boundary.edges) // 500))
        values = self.at(p)
        if not values.any() and self._varies:  # look harder for a narrow window
            p = CurvePoints(boundary, (np.arange(100 * SAMPLES) + 0.382) * (TAU / (100 * SAMPLES)))
            values = self.at(p)
        self._rounding = float(np.abs(values).max()) * (30 * EPS + boundary.rounding)
        self._spectrum = _spectrum(values * p.speed)
        loud = self._spectrum > self._rounding * p.speed.max() / 8
        if loud[len(loud) // 2 :].any() or len(boundary.curve.corners):
            self._find_breaks(p.t, values)
            _, weights, speed, values = self.cells
            weights = weights * speed
        else:
            weights = p.speed * (TAU / len(p.t))
            self._spectrum = self._spectrum[: np.flatnonzero(loud).max(initial=0) + 1].copy()
        self.rounding = self._rounding / max(float(np.abs(values).max()), 1e-300)
        # Any panels see all the features of such a function, so its density's tail shows them.
        self.is_wide = len(self._spectrum) <= 48
        net, self.total = weights @ values, float(weights @ np.abs(values))
        allowed = max(BALANCE, self.noise) * self.total + self._rounding * weights.sum()
        if abs(net) > allowed and not remove_net:
            raise ProblemError(
                f"{what} does not integrate to zero: its net is {net:.3g}, of {self.total:.3g} in "
                "all. What flows in must flow out. To subtract its mean, set remove_net_current."
            )
        self._mean = net / weights.sum()

    def __call__(self, t: ArrayLike) -> Values:
        t = np.asarray(t, float)
        return self.at(CurvePoints(self.boundary, t.ravel() % TAU)).reshape(t.shape)

    def at(self, p: CurvePoints) -> Values:
        return self._raw(p) - self._mean

    def modes(self, eps: float) -> int:
        """How many Fourier modes hold all of b|z′| but a fraction `eps`, in the maximum norm."""
        rest = np.cumsum(self._spectrum[::-1])[::-1]
        return int(np.count_nonzero(rest > eps * rest[0]))

    def charge(self) -> tuple[Floats, Floats, Values]:
        """Parameters, weights in t, and b|z′|, of a rule that integrates b to rounding."""
        t, weights, speed, values = self.cells
        return t, weights, (values - self._mean) * speed

    @cached_property
    def cells(self) -> tuple[Floats, Floats, Floats, Values]:
        """t, weights, |z′| and raw values of Gauss cells between the breaks, in order of t."""
        edges = [np.arange(129) * (TAU / 128), self.boundary.edges, self.breaks]
        ends = np.unique(np.concatenate(edges))
        left, half, parts = ends[:-1], np.diff(ends) / 2, []
        while len(left):
            p = CurvePoints(self.boundary, (left[:, None] + half[:, None] * (NODES + 1)).ravel())
            values = self._raw(p).reshape(-1, ORDER)
            tail = np.abs(values @ analysis(ORDER)[:, -2:]).max(axis=1)
            good = (tail * half < 0.2 * self._rounding) | (half < 1e-14) | (len(left) > 1e5)
            rows = p.t, np.outer(half, WEIGHTS), p.speed, values
            parts.append([row.reshape(-1, ORDER)[good].ravel() for row in rows])
            left, half = left[~good], half[~good] / 2
            left, half = np.append(left, left + 2 * half), np.tile(half, 2)
        t, weights, speed, values = (np.concatenate(rows) for rows in zip(*parts, strict=True))
        order = np.argsort(t, kind="stable")
        return t[order], weights[order], speed[order], values[order]

    def _find_breaks(self, t: Floats, values: Values) -> None:
        size = np.abs(values).max()
        while (
            breaks := find_breaks(self, t, values, self._rounding, self.boundary.curve.corners)
        ) is None:
            self._rounding = max(30 * self._rounding, roughness(values))
            self.noise = self._rounding / size
            if self.noise > 1e-3:
                raise ProblemError(
                    f"{self.what} is too rough: it has tens of thousands of kinks or steps, or it "
                    "is not the same function each time that it is called."
                )
        self.breaks = breaks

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


def _spectrum(values: Values) -> Floats:
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    return np.sum([np.abs(np.fft.rfft(part, norm="forward")) for part in parts], axis=0)
