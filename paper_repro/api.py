"""The functions that solve: from checked arguments to solutions, matrices and tensors."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import EPS, Values, serial_blas
from paper_repro.engine.accuracy.estimate import CLOSE
from paper_repro.engine.adaptive import Options, Result, solve_adaptive
from paper_repro.engine.answer import Answer
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.linear import Progress
from paper_repro.engine.model import Model
from paper_repro.errors import AccuracyError, ProblemError
from paper_repro.geometry.curve import number
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.refusals import SNAP
from paper_repro.problem import Problem, Region, Terminal
from paper_repro.problem.currents import Current
from paper_repro.problem.drive import Drive
from paper_repro.problem.electrodes import Electrodes
from paper_repro.solution import ElectrodeSolution, Solution

SCALINGS = "deflated", "diagonal", "paper", "divided", "raw"
_IN_TOTALS = 1 / 3  # of the estimated error in u shows in a total charge, which averages it
_SLIVER = 1e-4  # of the domain
_REASONS = {
    "grid": "{region} is not resolved near {where}, and no finer grid helps",
    "gmres": "GMRES stalls, as it can at a very high contrast, or where the ratio of two "
    "conductivities is nearly negative",
    "rounding": "double precision does not hold so many digits, as this problem multiplies "
    "rounding errors by about {gain:.0e}",
    "quadrature": "the sums over the nodes cannot be made precise enough",
    "corner": "the field at a corner is too singular for these conductivities",
    "noise": "a current, jump, voltage or electrode's width is itself no more precise than that",
}


def solve(
    problem: Problem,
    tol: float = 1e-8,
    *,
    nodes: int | None = None,
    shift: float = 0.5,
    grid: str = "auto",
    scaling: str = "deflated",
    summation: str = "auto",
    warm_start: bool = True,
    progress: bool | None = None,
) -> Solution:
    """u to within `tol` of max |u| on the closed domain, or else an `AccuracyError`.

    The keywords choose the paper's variants:

    - `nodes`: so many on every curve, with no refinement, no correction for close curves and no
      promise. `tol` is then GMRES's relative residual.
    - `shift`: uniform nodes lie at t = 2π(m + shift)/M.
    - `grid`: "uniform", "panels", or "auto" for panels only where they pay.
    - `scaling`: "raw" equations, rows "divided" by σ_p − σ_i, the "paper"'s rescaled densities, a
      unit "diagonal", or that with each curve's total charge "deflated".
    - `summation`: "direct", "fmm", or "auto", which also factorizes small systems.
    - `warm_start`: whether GMRES starts from the density of the grid before.

    `progress` shows a line during long solves: by default, on a terminal or in a notebook.
    """
    _require(problem, Problem, "solve")
    driven = problem.profiles or problem._jumps or problem.terminals or problem.sources
    if not driven and problem.field is None:
        raise ProblemError(
            "This problem has no current. Give it one, or terminals, sources or a field; or use "
            + ("effective_conductivity." if problem.layout.lattice else "solve_electrodes.")
        )
    if nodes is not None and (not isinstance(nodes, Integral) or nodes < 4):
        raise ProblemError(f"nodes must be a whole number, at least 4, not {nodes!r}.")
    if not 0 <= number(shift, "shift") <= 1:
        raise ProblemError(f"shift must be from 0 to 1, not {shift}.")
    _choose("grid", grid, ("auto", "uniform", "panels"))
    _choose("scaling", scaling, SCALINGS)
    options = _options(tol, summation, shift=float(shift), grid=grid, warm_start=warm_start)
    deflated = scaling == "deflated"
    if (nodes is not None or not deflated or grid == "uniform") and problem._novelty:
        raise ProblemError(
            f"This problem has {problem._novelty}, which the paper's variants do not cover. Leave "
            "out `nodes`, `scaling` and `grid`."
        )
    if nodes is not None or not deflated:
        from paper_repro.engine import variants  # the paper's code would slow the start

        options = options._replace(scales=variants.scales(problem, scaling))
    with serial_blas, Progress(progress) as line:
        if nodes is not None:
            model = Model.of([problem], None, deflated, Graph(problem.layout))
            result = variants.solve_fixed(model, nodes, options, line)
            return _solutions(result, options, fixed=True)[0]
        result = solve_adaptive(Model.of([problem], None, deflated), options, line)
        return _promised(_solutions(result, options)[0], [result], tol)


def solve_many(
    problem: Problem,
    currents: Iterable[Current],
    tol: float = 1e-8,
    *,
    summation: str = "auto",
    progress: bool | None = None,
) -> list[Solution]:
    """One `Solution` for each wall current, in place of the problem's own. They share a grid."""
    _require(problem, Problem, "solve_many")
    if isinstance(currents, str) or not isinstance(currents, Iterable):
        raise ProblemError("solve_many takes a list of currents; for one current, use solve.")
    batch = _batch(problem)
    with serial_blas, Progress(progress) as line:
        problems = [problem._with_current(c, f"Current {k + 1}") for k, c in enumerate(currents)]
        options = _options(tol, summation)
        batches = (problems[k : k + batch] for k in range(0, len(problems), batch))
        results = [solve_adaptive(Model.of(each), options, line) for each in batches]
        return _promised([s for each in results for s in _solutions(each, options)], results, tol)


def solve_electrodes(
    regions: Iterable[Region] | Problem,
    electrodes: Electrodes,
    currents: ArrayLike,
    tol: float = 1e-6,
    *,
    summation: str = "auto",
    progress: bool | None = None,
) -> ElectrodeSolution:
    """The complete electrode model, for `currents` (patterns, L), positive into the body."""
    _require(electrodes, Electrodes, "solve_electrodes")
    problem = regions if isinstance(regions, Problem) else Problem(regions)
    if problem.current is not None:
        raise ProblemError("Electrodes drive the wall, so the problem must have no current.")
    patterns = electrodes.check_patterns(currents)
    return electrode_solution(problem, electrodes, patterns, tol, summation, progress)


def electrode_solution(
    problem: Problem,
    electrodes: Electrodes,
    patterns: Values,
    tol: float,
    summation: str = "auto",
    progress: bool | None = None,
    kept: dict[bytes, Any] | None = None,
) -> ElectrodeSolution:
    """`solve_electrodes` for checked arguments. `kept` holds what a later solve may reuse."""
    drive, options = electrodes._drive(problem, patterns), _options(tol, summation)
    with serial_blas, Progress(progress) as line:
        model = Model.of([problem] * len(patterns), drive)
        if kept is not None:
            model.compressions = kept
        result = solve_adaptive(model, options, line)
        answer, own, wide = result.answer, len(problem.terminals), electrodes.width > 0
        voltages = np.empty((len(electrodes), len(patterns)), answer.charges.dtype)
        voltages[wide] = answer.voltages[own:]
        if not wide.all():
            points = slice(len(problem.sources), None)
            u = answer.field.potential(problem._domain.inside_corners(drive.sources.z[points]))
            voltages[~wide] = np.where(drive.sources.strengths[0, points], np.nan, u)
        finite = np.isfinite(voltages) & (not drive.terminals.held.any())
        ground = voltages.sum(axis=0, where=finite) / np.maximum(finite.sum(axis=0), 1)
        solutions = _solutions(result, options, ground=ground)
    found = ElectrodeSolution(electrodes, patterns, (voltages - ground).T, solutions)
    return _promised(found, [result], tol)


def conductance_matrix(
    problem: Problem, tol: float = 1e-8, *, summation: str = "auto", progress: bool | None = None
) -> Values:
    """G with I = G U over the problem's terminals, whatever voltages and currents they were given.

    With permittivities for σ it is the capacitance matrix. Sources, a field, jumps and the wall's
    current are left out, as they only add a constant to I. `tol` is relative to its largest entry.
    """
    _require(problem, Problem, "conductance_matrix")
    if not problem.terminals:
        raise ProblemError("conductance_matrix needs a problem with terminals, and this has none.")
    held = [replace(each, voltage=k, current=None) for k, each in enumerate(problem.terminals)]
    placed = problem._drive.terminals
    if placed.meet or placed.profiles or problem.profiles or problem._jumps:
        problem = passive(problem, held)
    # Raising all the voltages changes no current, which gives the last column.
    units = np.eye(len(held), max(len(held) - 1, 1))
    terminals, batches = problem._drive.terminals, -(-units.shape[1] // _batch(problem))
    models = [
        Model.of(
            [problem] * given.shape[1],
            Drive(terminals._replace(held=np.ones(len(held), bool), given=given)),
        )
        for given in np.array_split(units, batches, axis=1)
    ]

    def currents(answer: Answer) -> tuple[Values, float]:
        return answer.results.currents, answer.results.current_per_charge

    def whole(columns: list[Values]) -> Values:
        return np.c_[(*columns, -np.hstack(columns).sum(axis=1))][:, : len(held)]

    return _matrix(models, currents, whole, _options(tol, summation), progress)


def effective_conductivity(
    problem: Problem, tol: float = 1e-8, *, summation: str = "auto", progress: bool | None = None
) -> Values:
    """The 2×2 tensor that takes the mean field of a periodic `Cell` to its mean current.

    The problem's own field, sources and jumps are left out, and its terminals float. `tol` is
    relative to its largest entry.
    """
    _require(problem, Problem, "effective_conductivity")
    if not problem.layout.lattice:
        raise ProblemError(
            "effective_conductivity needs a periodic problem: put the curves in "
            "Region(Cell(a, b), sigma). Between terminals, use conductance_matrix."
        )
    if problem.profiles or problem._jumps or problem.terminals or problem.sources:
        floating = [replace(each, voltage=None, current=None) for each in problem.terminals]
        problem = passive(problem, floating)
    layout, sigma = problem.layout, problem.sigma[problem.wall]
    assert layout.lattice
    side = layout.lattice.area**0.5 * layout.scale

    def tensor(answer: Answer) -> tuple[Values, float]:
        return sigma * (np.eye(2) - answer.totals / side), abs(sigma) / side

    model = Model.of([problem] * 2, problem._drive._replace(field=np.eye(2)))
    return _matrix([model], tensor, np.hstack, _options(tol, summation), progress)


def passive(problem: Problem, terminals: list[Terminal]) -> Problem:
    """The same body with these terminals, and with nothing else to drive it."""
    regions = [replace(region, flux_jump=None, potential_jump=None) for region in problem.regions]
    return Problem(regions, terminals=terminals, overlap=problem.overlap)


def _matrix(
    models: list[Model],
    read: Callable[[Answer], tuple[Values, float]],
    whole: Callable[[list[Values]], Values],
    options: Options,
    progress: bool | None,
) -> Values:
    """The `whole` of the columns that `read` gives, with what a unit error in u may change them by.

    If they are small beside that, as for a long thin body, u is found again to more digits.
    """
    tol = options.tol
    for model in models:
        model.totals_only = True
    with serial_blas, Progress(progress) as line:
        while True:
            results = [solve_adaptive(model, options, line) for model in models]
            columns, per_volt = zip(*(read(each.answer) for each in results), strict=True)
            matrix, size = whole(list(columns)), max(each.estimate.size.max() for each in results)
            largest = np.abs(matrix).max()
            gain = max(_IN_TOTALS * max(per_volt) * size / largest if largest else 0, 1)
            error = max(each.estimate.error for each in results)
            if gain * error <= tol or error > options.tol or options.tol < 0.9 * tol / gain:
                return _promised(matrix, results, tol, gain)
            options = options._replace(tol=tol / gain / 2)
            for model in models:
                model.compressions.clear()


def _batch(problem: Problem) -> int:
    """The most columns to solve together, which bounds the memory."""
    return int(np.clip(50_000 // len(problem.layout.curves), 4, 128))


def _require(value: object, kind: type, function: str) -> None:
    if not isinstance(value, kind):
        raise ProblemError(f"{function} needs a {kind.__name__}, not {value!r:.60}.")


def _choose(keyword: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ProblemError(f"Unknown {keyword} {value!r}. Choose from {', '.join(choices)}.")


def _options(tol: float, summation: str, **others: Any) -> Options:
    number(tol, "tol", positive=True)
    _choose("summation", summation, ("auto", "direct", "fmm"))
    return Options(tol, summation, **others)


def _solutions(
    result: Result, options: Options, fixed: bool = False, ground: Values | None = None
) -> list[Solution]:
    """`ground` is subtracted from u."""
    answer, model = result.answer, result.answer.equations.model
    field, own = answer.field, len(model.problem.terminals)
    terminals = np.array(
        [answer.voltages[:own], answer.results.currents[:own]], field.charges.dtype
    )
    if ground is not None:
        field.background = field.background._replace(constant=field.background.constant - ground)
        terminals[0] -= ground
    # A real current keeps a real solution, even beside a complex one.
    real = ~field.charges.imag.any(axis=0) & (model.dtype.kind != "c" and ground is None)
    real &= not model.problem._novelty
    facts = options.tol, result.estimate.error, result.history, options.summation, fixed
    return [
        Solution(problem, field.column(k, real[k]), *facts, terminals[..., k])
        for k, problem in enumerate(model.problems)
    ]


def _has_sliver(grid: Grid) -> bool:
    """Whether a node of one edge is very near another curve, away from where they meet."""
    node, panel, _ = NearZones(grid, CLOSE).across
    gaps = np.abs(grid.z[grid.nodes_of(panel)] - grid.z[node].repeat(grid.panels.size[panel]))
    return bool((gaps < _SLIVER * grid.layout.sizes.max()).any())


def _promised(answer: Any, results: list[Result], tol: float, gain: float = 1) -> Any:
    """`answer`, if every result keeps the promise of `tol`, with its error times `gain`."""
    for result in results:
        found, grid = result.estimate, result.answer.grid
        if not gain * found.error <= tol:
            node = grid.first[found.panel_errors.argmax()]
            reason = _REASONS[found.cause].format(
                region=grid.layout.name(grid.curve[node]),
                where=grid.layout.place(grid.z[node]),
                gain=gain * np.clip(found.error / EPS, 1, max(found.gain, 1)),
            )
            if found.cause != "noise" and _has_sliver(grid):
                reason += f". If curves that nearly touch are meant to, {SNAP}"
            raise AccuracyError(
                f"tol = {tol:g} cannot be met: {reason}. The best solution, with an error "
                f"of about {gain * found.error:.1e}, is this exception's `solution`.",
                answer,
            )
    return answer
