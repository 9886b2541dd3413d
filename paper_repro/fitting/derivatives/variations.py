"""How each parameter changes the regions, from central differences of `build`."""

from collections.abc import Callable, Sequence

import numpy as np

from paper_repro.compiled import GOLDEN, Complexes, Floats, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.geometry import Curve
from paper_repro.geometry.curve import TAU
from paper_repro.problem import Problem, Region
from paper_repro.problem.regions import real_if_possible

AIM = 1e-5  # the relative change that a step should make: its square and EPS over it are both small
LEEWAY = 30  # times more or less will do
MOST_GROWTH = 1e3  # of a step, as a change that seems tiny may be only rounding
TRIES = 5
SAMPLES = TAU * (np.arange(1, 25) * GOLDEN % 1)

Regions = Sequence[Region]


class Variations:
    """The derivatives of `sigma` and `resistance`, (regions, parameters), and of the curves.

    `noise` is, for each parameter, the speed that rounding may give a curve.
    """

    def __init__(
        self, build: Callable[[Floats], Regions], parameters: Floats, problem: Problem
    ) -> None:
        self._build, self._parameters, self._problem = build, parameters, problem
        self._curves, self._numbers = problem.layout.curves, _numbers(problem.regions)
        self._sizes = problem.layout.sizes * problem.layout.scale
        # For each parameter and each curve that it moves: the two copies, and their distance in it
        self._moved: list[dict[int, tuple[Curve, Curve, float]]] = []
        rates = np.zeros((2, len(self._curves), len(parameters)), complex)
        self.noise = np.zeros(len(parameters))
        for k in range(len(parameters)):
            rates[..., k] = self._differentiate(k)
        self.sigma, self.resistance = map(real_if_possible, rates)

    def velocities(self, curve: Ints, t: Floats) -> Complexes:
        """dz/dp of each curve at its parameter, in the user's units: (points, parameters)."""
        result = np.zeros((len(t), len(self._moved)), complex)
        for i in np.unique(curve).tolist():
            own = np.flatnonzero(curve == i)
            for k, moved in enumerate(self._moved):
                if i in moved:
                    after, before, step = moved[i]
                    result[own, k] = _difference(self._curves[i], after, before, t[own]) / step
        return result

    def _differentiate(self, k: int) -> Values:
        """A parameter has no known scale, so its step is chosen by what it changes."""
        value, layout = self._parameters[k], self._problem.layout
        step, grown, cause = AIM * max(abs(value), 1), False, "It changes them by a jump."
        for _ in range(TRIES):
            try:
                after, before = (self._at(k, value + way * step) for way in (1, -1))
                numbers, moves = self._changes(after, before)
            except ProblemError as error:
                step, grown, cause = step / MOST_GROWTH, True, str(error)
                continue
            sizes = np.where(self._numbers == 0, np.inf, np.abs(self._numbers))
            change = max(np.abs(numbers / sizes).max(), *moves.values(), 0)
            if change > LEEWAY * AIM:
                step, grown = step * max(AIM / change, 1 / MOST_GROWTH), True
            elif 0 < change < AIM / LEEWAY and not grown:
                step, grown = step * min(AIM / change, MOST_GROWTH), True
            elif width := (value + step) - (value - step):
                self._refuse_filled_holes(k, numbers)
                self._moved.append({i: (after[i].curve, before[i].curve, width) for i in moves})  # type: ignore[misc]
                self.noise[k] = layout.touch * layout.scale / width
                return numbers / width
        raise ProblemError(
            f"The regions do not vary smoothly with parameter {k + 1} on both sides of {value:g}, "
            f"so there is no derivative. {cause}"
        )

    def _at(self, k: int, value: float) -> Regions:
        parameters = self._parameters.copy()
        parameters[k] = value
        return self._build(parameters)

    def _changes(self, after: Regions, before: Regions) -> tuple[Values, dict[int, float]]:
        """Of σ and the resistances; and for each curve that moves, how far for its size."""
        if not len(after) == len(before) == len(self._curves):
            raise ProblemError("It changes their number.")
        more, less = _numbers(after), _numbers(before)
        if not np.isfinite(self._numbers[more != less]).all():
            raise ProblemError("It makes a conductivity infinite.")
        numbers, moves = np.subtract(more, less, where=more != less, out=np.zeros_like(more)), {}
        for i, (curve, *pair) in enumerate(zip(self._curves, after, before, strict=True)):
            a, b = (each.curve for each in pair)
            if not (isinstance(a, Curve) and isinstance(b, Curve)):
                raise ProblemError(f"It takes away the curve of region {self._problem.label(i)}.")
            if not len(a.corners) == len(b.corners) == len(curve.corners):
                raise ProblemError(f"It adds a corner to region {self._problem.label(i)}.")
            if a is not b:
                t = np.append(SAMPLES, curve.corners)
                if move := np.abs(_difference(curve, a, b, t)).max() / self._sizes[i]:
                    moves[i] = move
        return numbers, moves

    def _refuse_filled_holes(self, k: int, numbers: Values) -> None:
        problem = self._problem
        if (holes := (numbers[0] != 0) & (problem.sigma == 0)).any():
            raise ProblemError(
                f"Parameter {k + 1} changes the σ of region {problem.label(holes.argmax())}, which "
                "is a hole here. Keep it above 0, for instance by fitting its logarithm."
            )


def _numbers(regions: Regions) -> Values:
    return np.array([[r.sigma for r in regions], [r.resistance for r in regions]], complex)


def _difference(curve: Curve, after: Curve, before: Curve, t: Floats) -> Complexes:
    """Between two copies of a curve, at the places that match its parameters t.

    A polygon's corners move in its parameter, so places are matched side by side.
    """
    at = [t, t]
    if len(curve.corners):
        knots = [np.append(each.corners, TAU) for each in (curve, after, before)]
        at = [np.interp(t % TAU, knots[0], each) for each in knots[1:]]
    more, less = np.empty((2, 3, len(t)), complex)
    after.trace(at[0], more)
    before.trace(at[1], less)
    return (after.anchor - before.anchor) + (more[0] - less[0])
