"""The adaptive loop: check a grid, solve on it, read the error, refine, and start from there."""

from dataclasses import dataclass

import numpy as np

from paper_repro.compiled import Values
from paper_repro.errors import ProblemError
from paper_repro.grids.grid import Grid
from paper_repro.grids.mesher import Mesher
from paper_repro.layers.near import NearZones
from paper_repro.solver import checks
from paper_repro.solver.accuracy import (
    FINEST_EPS,
    Assessment,
    assess,
    nodes_needed,
)
from paper_repro.solver.compression import Compressed
from paper_repro.solver.equations import Equations
from paper_repro.solver.linear import LinearSolver
from paper_repro.solver.measured import measure
from paper_repro.solver.misfit import Misfit
from paper_repro.solver.model import Model
from paper_repro.solver.progress import Progress

MAX_NODES = 5_000_000
FINEST_TOL = 1e-14  # a smaller one is worked to this, and reported as missed if it is


@dataclass(frozen=True)
class Options:
    """`solve`'s keywords."""

    tol: float
    nodes: int | None = None
    shift: float = 0.5
    grid: str = "auto"
    scaling: str = "deflated"
    summation: str = "auto"
    warm_start: bool = True
    progress: bool | None = None


@dataclass(frozen=True)
class Result:
    equations: Equations
    charges: Values
    assessment: Assessment
    history: list[tuple[int, int]]  # nodes and GMRES steps of each grid


def solve_fixed(model: Model, options: Options, progress: Progress) -> Result:
    """The paper's Nyström method on a given grid, to a relative residual of `tol`."""
    assert options.nodes is not None
    _refuse_size(options.nodes * len(model.inside))
    grid = _mesher(model, options, options.tol).fixed(options.nodes)
    zones = NearZones(grid, float(np.clip(options.tol / 30, 2e-16, 1e-12)))
    data = model.data(grid)
    equations = Equations(model, zones, data, options.scaling, options.summation, None)
    progress.grid(1, len(grid))
    solver = LinearSolver(equations, None, progress, None, plain=True)
    assert solver.gmres is not None
    solver.reduce(options.tol * solver.gmres.residual)
    found = assess(solver, Misfit(model, grid, data), options.tol, cheap=True)
    found.causes["quadrature"] = checks.plain_quadrature_error(grid)
    return Result(equations, solver.charges, found, [(len(grid), solver.steps)])


def solve_adaptive(model: Model, options: Options, progress: Progress) -> Result:
    """The first result that meets `tol`, or else the best one."""
    tol = min(max(options.tol, FINEST_TOL), 1e-2)
    eps, mesher = max(tol / 30, FINEST_EPS), _mesher(model, options, tol)
    grid = mesher.first(
        {i: max(p.modes(3 * eps) for p in each) for i, each in model.profiles.items()}
    )
    history: list[tuple[int, int]] = []
    known_stars: dict[bytes, Compressed] = {}
    last: Result | None = None
    best: Result | None = None
    solver: LinearSolver | None = None
    while True:
        zones, data, misfit = _resolve(model, mesher, grid, eps)
        grid = zones.grid
        progress.grid(len(history) + 1, len(grid))
        equations = Equations(model, zones, data, options.scaling, options.summation, known_stars)
        guess = (
            last.equations.grid.carry(last.charges, grid) if last and options.warm_start else None
        )
        solver = LinearSolver(equations, guess, progress, solver)
        found = _converge(solver, misfit, tol, last.assessment if last else None)
        finer = mesher.refine(grid, found.needed)
        if finer is not None and best is not None and _hopeless(history, best, finer):
            finer = None
        if finer is None and found.error > tol:
            found = _converge(solver, misfit, tol, found, final=True)
        coarse_sums = found.causes["quadrature"] > tol / 6
        if finer is None and found.error > tol and found.unresolved < tol and coarse_sums:
            finer = grid
        if finer is None:
            found = measure(solver, found, tol, known_stars)
            if _finer_grid_may_mend(found, best.assessment if best else None, tol):
                # The estimates have just failed, so they are only a weak guide to where.
                blame = (found.piece_errors / found.piece_errors.max()) ** 0.25
                excess = 2 * blame * found.error / tol
                finer = mesher.refine(grid, nodes_needed(grid, excess, found.decay))
        history.append((len(grid), solver.steps))
        last = Result(equations, solver.charges, found, history)
        if best is None or _is_better(found, best.assessment):
            best = last
        if finer is None:
            return last if found.error <= max(tol, best.assessment.error) else best
        if coarse_sums:
            eps = max(eps * (tol / 15 / found.causes["quadrature"]) ** 1.15, FINEST_EPS)
        grid = finer


def _mesher(model: Model, options: Options, tol: float) -> Mesher:
    problem, contacts = model.problem, model.contacts
    edges = {} if contacts is None else {problem.wall: contacts.edges.ravel() % (2 * np.pi)}
    waves = max((p.waves for each in model.profiles.values() for p in each), default=0)
    return Mesher(problem.layout, options.grid, options.shift, tol, model.breaks(), edges, waves)


def _resolve(
    model: Model, mesher: Mesher, grid: Grid, eps: float
) -> tuple[NearZones, dict[int, Values], Misfit]:
    """Refine until the grid passes the checks that need no solve."""
    while True:
        _refuse_size(len(grid))
        data = model.data(grid)
        misfit = Misfit(model, grid, data)
        needed = np.maximum(checks.self_interaction(grid, eps), checks.data(grid, misfit, eps))
        finer = mesher.refine(grid, needed)
        if finer is None:
            zones = NearZones(grid, eps)
            needed = np.maximum(checks.neighbours(zones), checks.star_clearance(zones))
            finer = mesher.refine(grid, np.maximum(needed, checks.waves(model, grid, eps)))
        if finer is None:
            return zones, data, misfit
        grid = finer


def _converge(
    solver: LinearSolver, misfit: Misfit, tol: float, before: Assessment | None, final: bool = False
) -> Assessment:
    """Iterate only as far as the grid deserves: a rough solution shows that it is too coarse."""
    if solver.gmres is not None:
        if before is None:
            solver.reduce(solver.gmres.residual * 3e-3)
        else:
            solver.converge(before.size * max(before.causes["grid"] / 100, tol / 4))
    while True:
        found = assess(solver, misfit, tol)
        coarse = not final and (found.needed > solver.equations.grid.pieces.size).any()
        goal = max(tol / 4, found.causes["grid"] * 100 if coarse else 0)
        if not solver.converge(found.size * goal):
            return found


def _finer_grid_may_mend(found: Assessment, best: Assessment | None, tol: float) -> bool:
    """A failed second opinion, unless rounding is at fault or the last finer grid did not help."""
    grid, rounding = found.causes["grid"], found.causes["rounding"]
    if (
        not found.confirmed
        or found.error <= tol
        or grid < rounding * (1 if rounding < tol else 100)
    ):
        return False
    return not (best and best.confirmed and found.error > best.error / 2)


def _is_better(found: Assessment, best: Assessment) -> bool:
    """An error that a second opinion measured outranks one that was only estimated."""
    if found.confirmed != best.confirmed:
        return found.confirmed
    return found.error < 0.7 * best.error


def _hopeless(history: list[tuple[int, int]], best: Result, finer: Grid) -> bool:
    """Refinement has long stopped paying."""
    nodes = len(best.equations.grid)
    since = sum(size > nodes for size, _ in history)
    stalled = since >= 3 and len(finer) > max(
        8 * nodes, 20_000 if best.assessment.error > 1e-8 else 0
    )
    return stalled or len(history) >= 100 or len(finer) > MAX_NODES


def _refuse_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise ProblemError(
            f"This needs at least {nodes:,} nodes; the limit is {MAX_NODES:,}. Raise `tol`, or "
            "use fewer or smoother curves."
        )
