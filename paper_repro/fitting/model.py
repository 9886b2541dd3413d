"""Electrode voltages as a function of parameters."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.api import electrode_solution
from paper_repro.compiled import Floats, Values, serial_blas
from paper_repro.errors import ProblemError
from paper_repro.fitting.derivatives import Variations, jacobian
from paper_repro.fitting.derivatives.variations import SAMPLES, Regions
from paper_repro.fitting.general import General, completed
from paper_repro.fitting.ground import grounded, is_finite
from paper_repro.fitting.spectral import SpectralSolver
from paper_repro.fitting.spectral.body import Body
from paper_repro.frozen import Frozen
from paper_repro.geometry.curve import number, real_array
from paper_repro.problem import Problem, Region
from paper_repro.problem.electrodes import Electrodes
from paper_repro.problem.regions import listed

KEPT = 2000  # compressions of vertices, past which those of shapes that have gone are dropped


class ForwardModel(Frozen):
    """The complete electrode model, for regions that depend on a vector of real parameters.

    `build(parameters)` gives the regions, or a `Problem` of them, in a wall that stays fixed.
    `currents` are as for `solve_electrodes`. `tol` bounds the error of the voltages, relative to
    the greatest. What has not changed since the last call is reused.
    """

    _fixed = ("build", "electrodes", "currents", "tol")

    def __init__(
        self,
        build: Callable[[Floats], Iterable[Region] | Problem],
        electrodes: Electrodes,
        currents: ArrayLike,
        tol: float = 1e-6,
    ) -> None:
        if not callable(build):
            raise ProblemError(
                f"ForwardModel needs a function from parameters to regions, not {build!r:.60}."
            )
        if not isinstance(electrodes, Electrodes):
            raise ProblemError(f"ForwardModel needs Electrodes, not {electrodes!r:.60}.")
        self.build, self.electrodes = build, electrodes
        self.currents: Values = electrodes.check_patterns(currents)
        self.tol = number(tol, "tol", positive=True)
        self._finite = is_finite(electrodes, self.currents)
        self._spectral: SpectralSolver | None = None
        self._last: tuple[Floats, Body | General] | None = None
        self._kept: dict[bytes, Any] = {}

    def __call__(self, parameters: ArrayLike) -> Values:
        """The voltages, (patterns, L), as `solve_electrodes` gives them.

        Impossible geometry raises a `ProblemError`, and the model stays usable.
        """
        with serial_blas:
            return grounded(self._solved(_vector(parameters)).voltages, self._finite)

    def jacobian(self, parameters: ArrayLike) -> Values:
        """The voltages' derivatives, (patterns, L, parameters), with no solve per parameter."""
        parameters = _vector(parameters)
        with serial_blas:
            fields = self._solved(parameters)
            if isinstance(fields, Body):
                assert self._spectral
                fields = self._spectral.for_derivatives(fields) or self._general(fields.problem)
            changes = Variations(self._regions, parameters, fields.problem, self.tol)
            return grounded(jacobian(fields, changes), self._finite)

    def _solved(self, parameters: Floats) -> Body | General:
        if self._last is None or not np.array_equal(self._last[0], parameters):
            built = self.build(parameters.copy())
            problem = built if isinstance(built, Problem) else Problem(_checked(built))
            _refuse_drive(problem)
            if self._spectral is None:
                ends = self.electrodes.place(problem)
                self._spectral = SpectralSolver(
                    problem, self.electrodes, ends, self.currents, self.tol
                )
                self._wall = problem.boundary.curve
            self._refuse_other_wall(problem)
            self._last = parameters, self._spectral.solve(problem) or self._general(problem)
        return self._last[1]

    def _general(self, problem: Problem) -> General:
        if len(self._kept) > KEPT:
            self._kept.clear()
        patterns = completed(self.currents)
        solution = electrode_solution(problem, self.electrodes, patterns, self.tol, kept=self._kept)
        return General(solution, len(self.currents), self.tol)

    def _regions(self, parameters: Floats) -> Regions:
        built = self.build(parameters)
        return built.regions if isinstance(built, Problem) else _checked(built)

    def _refuse_other_wall(self, problem: Problem) -> None:
        wall, layout = problem.boundary.curve, problem.layout
        if wall is not self._wall:
            t = np.concatenate([SAMPLES, wall.corners, self._wall.corners])
            moved = np.abs(wall.position(t) - self._wall.position(t)).max()
            if moved > layout.touch * layout.scale:
                raise ProblemError(
                    f"The wall, region {problem.label(problem.wall)}, has moved by {moved:.3g} "
                    "since the first call. A ForwardModel keeps it fixed: make one for each wall."
                )

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy, as for another process, starts afresh."""
        return type(self), (self.build, self.electrodes, self.currents, self.tol)

    def __repr__(self) -> str:
        return f"<ForwardModel: {len(self.currents)} patterns on {len(self.electrodes)} electrodes>"


def _vector(parameters: ArrayLike) -> Floats:
    return real_array(parameters, "The parameters", "a vector of real numbers", -1)


def _checked(built: Any) -> Regions:
    if isinstance(built, str) or not isinstance(built, Iterable):
        raise ProblemError(f"`build` must return a list of regions, not {built!r:.60}.")
    return listed(built, Region)


def _refuse_drive(problem: Problem) -> None:
    """Reciprocity is for a body that only its electrodes drive."""
    found = {
        "no wall": problem.layout.wall < 0,
        "a current or a jump": problem.profiles or problem._jumps,
        "terminals": problem.terminals,
        "sources": problem.sources,
    }
    if what := next((what for what, there in found.items() if there), None):
        raise ProblemError(
            f"A ForwardModel is for a body that its electrodes alone drive, but this has {what}. "
            "Use solve_electrodes; or for a floating conductor, a region with sigma=inf."
        )
