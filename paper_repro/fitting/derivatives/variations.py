"""How each parameter changes the regions, from differences of `build`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from paper_repro.compiled import GOLDEN, Complexes, Floats, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.frozen import Frozen
from paper_repro.geometry import Curve, Outline
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.smooth import FourierCurve
from paper_repro.problem import Problem, Region
from paper_repro.problem.regions import real_if_possible

# The relative change that a step should make, on one side and on both: rounding over it is then
# about as small as what the difference leaves out.
ONE_SIDED, CENTRAL = 3e-8, 3e-5
PRECISE = 1e-13  # of a curve's size: the most rounding that a one-sided difference can bear
LEEWAY = 10  # times more or less of a change will do
NEAR = 3e-3  # of a curve's size: how far the places that match on its copies may lie from its own
MOST_GROWTH = 1e3  # of a step, as a change that seems tiny may be only rounding
LONGEST = 1e-2  # step, relative to a parameter or to 1: if that changes nothing, it is idle
TRIES = 8
SAMPLES = TAU * (np.arange(1, 25) * GOLDEN % 1)

Regions = Sequence[Region]


class _Change(NamedTuple):
    """Between two sets of regions."""

    numbers: Values  # (2, regions): of σ, and of the resistance
    moved: dict[int, tuple[Curve, Curve]]
    size: float  # the greatest, relative to what changes


class Variations:
    """The derivatives of `sigma` and `resistance`, (regions, parameters), and of the curves.

    A parameter has no known scale, so its step is chosen by what it changes. `noise` is, for
    each parameter, the speed that rounding may give a curve. One side is enough, and
    halves the calls of `build`, unless `tol` is small or the curves are not precise.
    """

    def __init__(
        self, build: Callable[[Floats], Regions], parameters: Floats, problem: Problem, tol: float
    ) -> None:
        layout = problem.layout
        self._build, self._parameters, self._problem = build, parameters, problem
        self._curves, self._numbers = layout.curves, _numbers(problem.regions)
        self._sizes = (layout.sizes * layout.scale).tolist()
        self._units = np.where(self._numbers == 0, np.inf, np.abs(self._numbers))
        # An outline is a fit, which follows its points only so far.
        fitted = any(
            isinstance(c, Outline) and i != layout.wall for i, c in enumerate(self._curves)
        )
        self._is_central = fitted or layout.rounding > PRECISE * layout.sizes.min()
        self._is_central |= tol < LEEWAY * ONE_SIDED
        self._aim = CENTRAL if self._is_central else ONE_SIDED
        self._widths = np.empty(len(parameters))
        self._mutable = {
            i: c.position(SAMPLES) for i, c in enumerate(self._curves) if not isinstance(c, Frozen)
        }
        self._changes = [self._differentiate(k) for k in range(len(parameters))]
        numbers = np.reshape([each.numbers for each in self._changes], (-1, *self._numbers.shape))
        self.sigma, self.resistance = map(
            real_if_possible, numbers.transpose(1, 2, 0) / self._widths
        )
        self.noise = layout.touch * layout.scale / np.abs(self._widths)
        if len(filled := np.argwhere((self.sigma != 0) & (problem.sigma == 0)[:, None])):
            i, k = filled[0]
            raise ProblemError(
                f"Parameter {k + 1} changes the σ of region {problem.label(i)}, which is a hole "
                "here. Keep it above 0, for instance by fitting its logarithm."
            )

    def velocities(self, curve: Ints, t: Floats) -> Complexes:
        """dz/dp of each curve at its parameter, in the user's units: (points, parameters)."""
        result = np.zeros((len(self._changes), len(t)), complex)
        for i in set(curve.tolist()):
            own = np.flatnonzero(curve == i)
            places = _Places(self._curves[i], t[own])
            for row, change in zip(result, self._changes, strict=True):
                if i in change.moved:
                    row[own] = places.difference(*change.moved[i])
        return result.T / self._widths

    def _differentiate(self, k: int) -> _Change:
        value = float(self._parameters[k])
        unit, cause = max(abs(value), 1), "It changes them by a jump."
        step, longest = self._aim * unit / 2, LONGEST * unit
        for _ in range(TRIES):
            ends = value + step, value - step * self._is_central
            try:
                change = self._between(*(self._at(k, end) for end in ends))
            except ProblemError as error:  # perhaps a bound, which the other side keeps clear of
                step, longest, cause = -step / (MOST_GROWTH if step < 0 else 1), 0, str(error)
                continue
            excess = change.size / self._aim
            if excess > LEEWAY:
                step, longest = step / min(excess, MOST_GROWTH), 0
            elif excess < 1 / LEEWAY and abs(step) < longest:
                step = min(step / max(excess, 1 / MOST_GROWTH), longest)
            elif self._is_central and (name := self._restarted(change)):
                cause = f"It changes where the curve of region {name} starts, or its direction."
                break
            elif ends[0] != ends[1]:
                self._widths[k] = ends[0] - ends[1]
                return change
        raise ProblemError(
            f"The regions do not vary smoothly with parameter {k + 1} near {value:g}, so there is "
            f"no derivative. {cause}"
        )

    def _restarted(self, change: _Change) -> str | None:
        """A region whose two copies agree with each other, but not with its own curve."""
        for i, (copy, _) in change.moved.items():
            if _distance(self._curves[i], self._curves[i], copy) > NEAR * self._sizes[i]:
                return self._problem.label(i)
        return None

    def _at(self, k: int, value: float) -> Regions:
        if value == self._parameters[k]:
            return self._problem.regions
        parameters = self._parameters.copy()
        parameters[k] = value
        regions = self._build(parameters)
        for i, z in self._mutable.items():
            if not np.array_equal(self._curves[i].position(SAMPLES), z):
                raise ProblemError(
                    f"`build` alters the curve of region {self._problem.label(i)} in place. It "
                    "must make a new one."
                )
        return regions

    def _between(self, after: Regions, before: Regions) -> _Change:
        if not len(after) == len(before) == len(self._curves):
            raise ProblemError("It changes their number.")
        numbers, moved, size = np.zeros_like(self._numbers), {}, 0.0
        for i, (curve, more, less) in enumerate(zip(self._curves, after, before, strict=True)):
            if more.sigma != less.sigma or more.resistance != less.resistance:
                if np.inf in (more.sigma, less.sigma) and more.sigma != less.sigma:
                    raise ProblemError("It makes a conductivity infinite.")
                numbers[0, i] = 0 if more.sigma == less.sigma else more.sigma - less.sigma
                numbers[1, i] = more.resistance - less.resistance
                size = max(size, (np.abs(numbers[:, i]) / self._units[:, i]).max())
            a: Any = more.curve
            b: Any = less.curve
            if a is not b and not (_matches(curve, a) and _matches(curve, b)):
                raise ProblemError(f"It changes the corners of region {self._problem.label(i)}.")
            if move := _distance(curve, a, b):
                moved[i], size = (a, b), max(size, move / self._sizes[i])
        return _Change(numbers, moved, size)


class _Places:
    """Parameters of a curve, and the places that match them on copies of it.

    A polygon's corners move in its parameter, so places are matched side by side, from the corner
    that lies where the curve starts.
    """

    def __init__(self, curve: Curve, t: Floats) -> None:
        self._curve, self._t, self._traced = curve, t, np.empty((3, len(t)), complex)

    def difference(self, after: Curve, before: Curve) -> Complexes:
        less = self._own if before is self._curve else self._offsets(before)
        return (after.anchor - before.anchor) + (self._offsets(after) - less)

    @cached_property
    def _own(self) -> Complexes:
        return self._offsets(self._curve)

    def _offsets(self, copy: Curve) -> Complexes:
        t = self._t
        if len(copy.corners):
            gaps = np.abs(copy.position(copy.corners) - self._curve.position(0))
            corners = np.concatenate([copy.corners, copy.corners + TAU])[gaps.argmin() :]
            own = np.append(self._curve.corners, TAU)
            t = np.interp(t % TAU, own, corners[: len(own)]) % TAU
        copy.trace(t, self._traced)
        return self._traced[0].copy()


def _numbers(regions: Regions) -> Values:
    return np.array([[r.sigma for r in regions], [r.resistance for r in regions]], complex)


def _matches(curve: Curve, copy: object) -> bool:
    return isinstance(copy, Curve) and len(copy.corners) == len(curve.corners)


def _distance(curve: Curve, a: Curve, b: Curve) -> float:
    """About the furthest that a place has moved between two copies of a curve."""
    if a is b:
        return 0.0
    if (
        isinstance(a, FourierCurve)
        and isinstance(b, FourierCurve)
        and len(a.series) == len(b.series)
    ):
        alike = a.series.tobytes() == b.series.tobytes()
        return abs(a.anchor - b.anchor) + (0.0 if alike else np.abs(a.series - b.series).sum())
    return np.abs(_Places(curve, np.append(SAMPLES, curve.corners)).difference(a, b)).max()
