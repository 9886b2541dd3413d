"""The solved densities, and u and grad u anywhere."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats, Ints, Values, serial_blas
from paper_repro.engine.field import Field
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import BESIDE, TAU, Curve, number
from paper_repro.geometry.points import as_points, complex_points, takes_points
from paper_repro.problem import Problem
from paper_repro.problem.electrodes import Electrodes

_METHODS = "accurate", "naive", "adaptive", "segments"
_BATCH = 2_000_000  # points at a time for up to four columns, which bounds the memory


class Solution:
    """u, as layers on all the curves. `solve` and `load_solution` make these.

    `error_estimate` is relative to max |u|, like `tol`. `history` lists the nodes and the GMRES
    steps of each grid that was solved on; a dense factorization takes no steps.
    `terminal_voltages` and `terminal_currents` are in the order of the problem's terminals. The
    currents are positive into the body, and a voltage that varies is given as its mean.
    """

    plot: ClassVar[Callable[..., Any]]  # these two are in `conveniences`
    save: ClassVar[Callable[..., None]]

    def __init__(
        self,
        problem: Problem,
        field: Field,
        tol: float,
        error_estimate: float,
        history: Sequence[tuple[int, int]],
        summation: str = "auto",
        fixed: bool = False,
        terminals: Values | None = None,
    ) -> None:
        self.terminal_voltages, self.terminal_currents = (
            np.empty((2, 0)) if terminals is None else terminals
        )
        self.problem, self.tol, self.error_estimate = problem, tol, error_estimate
        self.history = list(history)
        self.electrodes: Electrodes | None = None
        self._field, self._summation, self._fixed = field, summation, fixed

    @property
    def nodes(self) -> int:
        return len(self._field.grid)

    @property
    def iterations(self) -> int:
        return sum(steps for _, steps in self.history)

    @takes_points
    def potential(
        self, points: ArrayLike, method: str = "accurate", *, tol: float = 1e-6
    ) -> Values:
        """u at points of shape (..., 2), and NaN outside the domain, in a hole and at a source.

        A point within 1e-6 of the domain's size outside the wall takes the nearest value on it.

        Only "accurate" keeps the solve's `tol` near curves. The others are the paper's: "naive"
        sums over the nodes, "adaptive" is adaptive quadrature to this `tol`, and "segments" uses
        straight segments within five node spacings of a curve.
        """
        tol = max(number(tol, "tol", positive=True), 1e-15)
        if method not in _METHODS:
            raise ProblemError(f"Unknown method {method!r}. Choose from {', '.join(_METHODS)}.")
        if method == "accurate":
            return Solution._potential([self], self._field, points)[0]
        if what := self.problem._novelty or (
            self._field.background.poles.size and "point electrodes"
        ):
            raise ProblemError(
                f"The method {method!r} is the paper's, which does not cover {what}. Leave it out."
            )
        from paper_repro.engine import variants  # the paper's code would slow the start

        u = variants.potential(self._field, method, tol, self._summation, self._fixed)
        return self._inside(self._field, points, u, ())[0]

    @takes_points
    def gradient(self, points: ArrayLike) -> Values:
        """grad u, from shape (..., 2) to (..., 2). On a curve it is the limit from inside, or
        from the body if that is a hole or a conductor.
        """
        return Solution._gradient([self], self._field, points)[0]

    def density(self, region: int, t: ArrayLike) -> Values:
        """γ, the jump in ∂u/∂n, on a region's curve at its parameters t.

        On the two panels next to a corner or an electrode's end it is only a local average. It
        is 0 where the curve is hidden.
        """
        t, curve = np.asarray(t, float), self.problem.regions[region].curve
        if not isinstance(curve, Curve):
            raise ProblemError(f"Region {self.problem.label(region)} has no curve, so no density.")
        grid, layout = self._field.grid, self.problem.layout
        index, at = np.full(t.size, self.problem._media.curve[region]), t.ravel()
        if not grid.graph.touching:
            charge = grid.interpolate(self._field.charges, index, at)
            return charge.reshape(t.shape) / np.abs(curve.velocity(t))
        _, edge, at, _ = grid.graph.under(layout.positions(index, at), layout.join)
        index, at = grid.graph.curve[edge[edge >= 0]], at[edge >= 0]
        density = np.zeros(t.size, self._field.charges.dtype)
        if len(at):
            # At the end of an edge, the parameter itself may be on the next one or on none.
            at = np.minimum(
                at + TAU * (at < grid.graph.start[edge[edge >= 0]]),
                grid.graph.edges.end[edge[edge >= 0]] - BESIDE,
            )
            speed = np.abs(layout.trace(index, at)[1]) * layout.scale
            density[edge >= 0] = grid.interpolate(self._field.charges, index, at)[:, 0] / speed
        return density.reshape(t.shape)

    @cached_property
    def node_points(self) -> Floats:
        """Shape (nodes, 2)."""
        grid = self._field.grid
        return self._as_given(grid.z, grid.curve)

    @property
    def node_regions(self) -> Ints:
        return self.problem._media.region[self._field.grid.curve]

    @cached_property
    def panel_ends(self) -> Floats:
        """Shape (panels, 2)."""
        grid = self._field.grid
        ends = grid.chunks.start[grid.first_chunk[:-1][~grid.panels.periodic], 0]
        return self._as_given(ends, grid.panels.curve[~grid.panels.periodic])

    def _as_given(self, z: Complexes, curve: Ints) -> Floats:
        layout = self.problem.layout
        return as_points(layout.from_frame(z) - layout.moves[curve])

    @staticmethod
    def _potential(solutions: list["Solution"], field: Field, points: ArrayLike) -> Values:
        first, problem = solutions[0], solutions[0].problem

        def u(z: Complexes) -> Values:
            inside = problem._domain.inside_corners(z)
            values = field.potential(
                inside, first._summation, problem._media.turned(field.grid.graph)
            )
            voltages = np.array([each.terminal_voltages for each in solutions]).T
            return _outside_body(problem, field, z, values, voltages)

        return first._inside(field, points, u, ())

    @staticmethod
    def _gradient(solutions: list["Solution"], field: Field, points: ArrayLike) -> Values:
        first, problem = solutions[0], solutions[0].problem

        def gradient(z: Complexes) -> Values:
            values = field.gradient(z, first._summation, problem._media.turned(field.grid.graph))
            return _outside_body(problem, field, z, values, None)

        return first._inside(field, points, gradient, (2,))

    def _inside(
        self,
        field: Field,
        points: ArrayLike,
        values: Callable[[Complexes], Values],
        axes: tuple[int, ...],
    ) -> Values:
        """`values`, (*axes, points, columns), in the domain and else NaN: (columns, ..., *axes)."""
        given, columns = complex_points(points), field.charges.shape[1]
        admitted, z = self.problem._domain.admit(self.problem.layout.to_frame(given.ravel()))
        result = np.full((columns, len(z), *axes), np.nan, field.charges.dtype)
        inside, size = np.flatnonzero(admitted), _BATCH * 4 // max(columns, 4)
        with serial_blas:
            for first in range(0, len(inside), size):
                batch = inside[first : first + size]
                result[:, batch] = values(z[batch]).T
        return result.reshape(columns, *given.shape, *axes)

    def __repr__(self) -> str:
        return (
            f"<Solution: {len(self.problem.regions):,} regions, {self.nodes:,} nodes, "
            f"error about {self.error_estimate:.0e}>"
        )


def _outside_body(
    problem: Problem, field: Field, z: Complexes, values: Values, voltages: Values | None
) -> Values:
    """In place: NaN at sources and in holes, and in conductors a terminal's voltage, or with no
    `voltages` a gradient of zero. What the layers give there may be neither.
    """
    layout, media, terminals = problem.layout, problem._media, problem._drive.terminals
    if media.outward is not None:
        curve, copies = media.solid(z)
        if voltages is None:
            values[:, curve >= 0] = 0
            varies = np.isin(curve, terminals.curve[[*terminals.profiles]])
        else:
            terminal = np.full(len(layout.curves) + 1, -1)
            terminal[terminals.curve] = np.arange(len(terminals.curve))
            held = np.flatnonzero((terminal[curve] >= 0) & (curve >= 0))
            values[held] = voltages[terminal[curve[held]]]
            if layout.lattice and (slope := field.background.slope) is not None:
                image = (z - copies + layout.moves[curve] / layout.scale)[held]
                values[held] += as_points(image) @ slope
            varies = np.isin(terminal[curve], [*terminals.profiles])
        values[..., (curve >= 0) & (varies | (media.sigma[curve] == 0)), :] = np.nan
    if field.background.strengths is not None:
        values[..., field.background.is_singular(z, layout.rounding, field.images)] = np.nan
    return values


class ElectrodeSolution:
    """`voltages[k, l]` is electrode l's under pattern k, and `[k]` is that pattern's `Solution`.

    `currents` and `voltages` have shape (patterns, L), and each of their rows sums to zero. A point
    electrode that carries a current has a voltage of NaN, and the others then sum to zero.
    """

    plot: ClassVar[Callable[..., Any]]  # these three are in `conveniences`
    save: ClassVar[Callable[..., None]]
    sensitivity: ClassVar[Callable[..., Values]]

    def __init__(
        self,
        electrodes: Electrodes,
        currents: Values,
        voltages: Values,
        solutions: Sequence[Solution],
    ) -> None:
        self.electrodes, self.currents, self.voltages = electrodes, currents, voltages
        self.solutions = list(solutions)
        for solution in self.solutions:
            solution.electrodes = electrodes
        self.problem = self.solutions[0].problem
        self._measuring: list[Solution] | None = None  # the sensitivity's, once they are solved
        self.nodes = max(solution.nodes for solution in self.solutions)
        self.error_estimate = max(solution.error_estimate for solution in self.solutions)

    def __getitem__(self, pattern: int) -> Solution:
        return self.solutions[pattern]

    def __iter__(self) -> Iterator[Solution]:
        return iter(self.solutions)

    def __len__(self) -> int:
        return len(self.solutions)

    def __repr__(self) -> str:
        return (
            f"<ElectrodeSolution: {len(self)} patterns on {len(self.electrodes)} electrodes, "
            f"{self.nodes:,} nodes, error about {self.error_estimate:.0e}>"
        )


def potentials(solutions: Iterable[Solution], points: ArrayLike) -> Values:
    """u of each solution at points (..., 2), of shape (solutions, ...).

    Solutions that share a grid, as those of `solve_many` or `solve_electrodes` do, take one pass.
    """
    return _of_each(Solution._potential, solutions, points, ())


def gradients(solutions: Iterable[Solution], points: ArrayLike) -> Values:
    """The same for grad u: (solutions, ..., 2)."""
    return _of_each(Solution._gradient, solutions, points, (2,))


def _of_each(
    quantity: Callable[[list[Solution], Field, ArrayLike], Values],
    solutions: Iterable[Solution],
    points: ArrayLike,
    axes: tuple[int, ...],
) -> Values:
    if not isinstance(solutions, Iterable):
        raise ProblemError(f"potentials takes a list of solutions, not {solutions!r:.60}.")
    solutions, sharing = list(solutions), dict[Any, list[int]]()
    for k, each in enumerate(solutions):
        if not isinstance(each, Solution):
            raise ProblemError(
                f"Solution {k + 1} must be a paper_repro.Solution, not {each!r:.60}."
            )
        sharing.setdefault(each._field.grading, []).append(k)
    dtype = np.result_type(float, *{each._field.charges.dtype for each in solutions})
    result = np.empty((len(solutions), *complex_points(points).shape, *axes), dtype)
    for rows in sharing.values():
        field = Field.join([solutions[k]._field for k in rows])
        result[rows] = quantity([solutions[k] for k in rows], field, points)
    return result
