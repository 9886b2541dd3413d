"""The adaptive loop: check a grid, solve on it, read the error, refine, and start from there."""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Values
from paper_repro.engine.accuracy import budget, checks, forecast
from paper_repro.engine.accuracy.estimate import CLOSE, Estimate, estimate, nodes_needed
from paper_repro.engine.accuracy.measured import measure
from paper_repro.engine.accuracy.misfit import Misfit
from paper_repro.engine.accuracy.size import potential_size
from paper_repro.engine.answer import Answer
from paper_repro.engine.equations import Equations
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.mesher import Mesher
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.linear import Experience, LinearSolver, Progress, Scales
from paper_repro.engine.model import Model
from paper_repro.engine.system import System
from paper_repro.errors import ProblemError

MAX_NODES = 5_000_000
MAX_GRIDS = 100
FIRST_LOOK = 3e-3  # of the residual: enough to see the density's coefficients fall, or not
CHEAP_STEPS = 2500  # charges, on which the steps that a look might save cost less than looking
SIZE_DRIFT = 0.9  # max |u| may yet fall so far after the first look
VISIBLE = 100  # the tail of a grid that is too coarse shows through an error so much larger
TIGHTER = 1.15  # the sums' error falls a little more slowly than eps, by about this power
WEAK_GUIDE = 1 / 4  # the power to which estimates that a second opinion has belied still tell where
BETTER = 0.7  # a finer grid must leave less of the error than this, or it only differs by noise
# Refinement has stopped paying after so many finer grids, and so many times the nodes, in vain. A
# rough result first gets a grid that is large enough for features which it may not yet have seen.
VAIN_GRIDS, VAIN_GROWTH, ROUGH, LARGE_ENOUGH = 3, 8, 1e-8, 20_000


class Options(NamedTuple):
    tol: float
    summation: str = "auto"
    shift: float = 0.5
    grid: str = "auto"
    warm_start: bool = True
    scales: Scales | None = None


class Result(NamedTuple):
    answer: Answer
    estimate: Estimate
    history: list[tuple[int, int]]  # nodes and GMRES steps of each grid


class _Attempt(NamedTuple):
    """What is kept of an earlier grid: not its operators, which take most of the memory."""

    grid: Grid
    eps: float
    charges: Values
    estimate: Estimate

    def answer(self, model: Model, summation: str) -> Answer:
        system = System(NearZones(self.grid, self.eps), model.needs, summation)
        return Answer(Equations(model, system, model.sample(self.grid)), self.charges)


def solve_adaptive(model: Model, options: Options, progress: Progress) -> Result:
    """The first result that meets `tol`, or else the best one."""
    tol = min(max(options.tol, budget.FINEST_TOL), budget.ROUGHEST_TOL)
    share = budget.EPS if model.needs.doubled is None else budget.EPS_WITH_DIPOLES
    eps = max(share * tol, budget.FINEST_EPS)
    waves = max((p.waves for load in model.loads for p in load.profiles), default=0)
    in_totals = model.totals_only and not model.membranes.any()
    in_u = tol ** (1 / budget.POWER_IN_TOTALS) if in_totals else tol
    mesher = Mesher(model.graph, options.grid, options.shift, in_u, model.breaks(), waves)
    modes: dict[int, int] = {}
    for i, profiles, *_ in model.loads:
        modes[i] = max(modes.get(i, 0), *(p.modes(budget.DATA * eps) for p in profiles))
    grid, history = mesher.first(modes), list[tuple[int, int]]()
    if model.graph.touching and len(grid.inner):
        while finer := mesher.refine(grid, checks.vertex_clearance(NearZones(grid, CLOSE))):
            grid = finer
        grid = mesher.refine(grid, checks.junctions(model, grid, in_u, tol)) or grid
    elif in_totals and len(grid.inner):
        grid = mesher.refine(grid, checks.foreign_vertices(grid, in_u)) or grid
    is_variant = options != Options(options.tol)  # which are there to show the loop at work
    if not (model.graph.touching or in_totals or is_variant):
        grid = forecast.refined(model, mesher, grid, tol)
    last: _Attempt | None = None
    best: _Attempt | None = None
    before: Experience | None = None
    while True:
        zones, samples, misfit = _resolve(model, mesher, grid, eps)
        grid, guess = zones.grid, None
        progress.grid(len(history) + 1, len(grid))
        equations = Equations(model, System(zones, model.needs, options.summation), samples)
        if last and options.warm_start:
            guess = last.grid.carry(last.charges, grid)
        solver = LinearSolver(equations, guess, progress, before, options.scales)
        answer, found, finer = _judge(solver, misfit, mesher, tol, last, best, history)
        history.append((len(grid), solver.steps))
        last, before = _Attempt(grid, eps, answer.charges, found), solver.experience
        if best is None or _is_better(found, best.estimate):
            best = last
        if finer is None and found.error <= max(tol, best.estimate.error):
            return Result(answer, found, history)
        del zones, equations, solver, answer  # before the next operators are made
        if finer is None:
            found = best.estimate._replace(stalled=found.stalled)
            return Result(best.answer(model, options.summation), found, history)
        if (sums := found.causes.quadrature) > budget.SUMS * tol:
            eps = max(eps * (budget.SUMS_AGAIN * tol / sums) ** TIGHTER, budget.FINEST_EPS)
        grid.release()
        grid = finer


def refuse_size(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise ProblemError(
            f"This needs at least {nodes:,} nodes; the limit is {MAX_NODES:,}. Raise `tol`, or "
            "use fewer or smoother curves."
        )


def _resolve(
    model: Model, mesher: Mesher, grid: Grid, eps: float
) -> tuple[NearZones, list[Values], Misfit]:
    """Refine until the grid passes the checks that need no solve."""
    while True:
        refuse_size(len(grid))
        samples = model.sample(grid)
        misfit = Misfit(model, grid, samples)
        needed = np.maximum(checks.self_interaction(grid, eps), checks.data(grid, misfit, eps))
        if len(model.drive.sources.z):
            needed = np.maximum(needed, checks.sources(model, grid, eps))
        finer = mesher.refine(grid, needed)
        if finer is None:
            zones = NearZones(grid, eps)
            needed = np.maximum(checks.neighbours(zones), checks.vertex_clearance(zones))
            finer = mesher.refine(grid, np.maximum(needed, checks.waves(model, grid, eps)))
        if finer is None:
            return zones, samples, misfit
        grid.release()
        grid = finer


def _judge(
    solver: LinearSolver,
    misfit: Misfit,
    mesher: Mesher,
    tol: float,
    last: _Attempt | None,
    best: _Attempt | None,
    history: list[tuple[int, int]],
) -> tuple[Answer, Estimate, Grid | None]:
    """Solve as far as this grid deserves. Returns that, its error, and the next grid if any."""
    equations, grid = solver.equations, solver.equations.grid
    if last:
        goal = max(last.estimate.causes.grid / VISIBLE, budget.GMRES * tol)
        solver.converge(last.estimate.size * goal)
    elif solver.gmres:
        solver.reduce(FIRST_LOOK * solver.gmres.residual)
        if solver.charges.size < CHEAP_STEPS:
            size = potential_size(equations, solver.charges)
            solver.converge(size * budget.GMRES * tol * SIZE_DRIFT)
    found = _converge(solver, misfit, tol, may_refine=True)
    # The next grid starts GMRES afresh, but a second stall is not this grid's fault.
    stuck = found.stalled and last and last.estimate.stalled
    finer = None if stuck else mesher.refine(grid, found.needed)
    if finer is not None and not (best and _is_in_vain(best, finer, history)):
        return Answer(equations, solver.charges), found, finer

    if found.error > tol:
        found = _converge(solver, misfit, tol, may_refine=False)
    answer = Answer(equations, solver.charges)
    if found.error > tol > found.unresolved and found.causes.quadrature > budget.SUMS * tol:
        return answer, found, grid  # again, with a smaller eps
    if found.stalled:
        return answer, found, None
    found = measure(solver, answer, found, tol)
    if not _finer_grid_may_mend(found, best.estimate if best else None, tol):
        return answer, found, None
    blame = (found.panel_errors / found.panel_errors.max()) ** WEAK_GUIDE
    needed = nodes_needed(grid, blame * found.error / (tol / 2), found.decay)
    return answer, found, mesher.refine(grid, needed)


def _converge(solver: LinearSolver, misfit: Misfit, tol: float, may_refine: bool) -> Estimate:
    """Iterate to GMRES's share of `tol`, or until the grid is seen to be too coarse."""
    while True:
        found = estimate(solver, misfit, tol)
        coarse = may_refine and (found.needed > solver.equations.grid.panels.size).any()
        goal = max(budget.GMRES * tol, VISIBLE * found.causes.grid if coarse else 0)
        if not solver.converge(found.size * goal):
            return found


def _finer_grid_may_mend(found: Estimate, best: Estimate | None, tol: float) -> bool:
    """A second opinion failed, not through rounding, and the last such try halved the error."""
    grid, rounding = found.causes.grid, found.causes.rounding
    # Where rounding alone misses tol, a finer grid is only for a far better best solution.
    stands_out = grid >= rounding * (1 if rounding < tol else VISIBLE)
    gains = not (best and best.confirmed) or found.error <= best.error / 2
    return found.confirmed and found.error > tol and stands_out and gains


def _is_better(found: Estimate, best: Estimate) -> bool:
    """An error that a second opinion measured outranks one that was only estimated."""
    if found.confirmed != best.confirmed:
        return found.confirmed
    return found.error < BETTER * best.error


def _is_in_vain(best: _Attempt, finer: Grid, history: list[tuple[int, int]]) -> bool:
    nodes = len(best.grid)
    enough = max(VAIN_GROWTH * nodes, LARGE_ENOUGH if best.estimate.error > ROUGH else 0)
    stalled = sum(size > nodes for size, _ in history) >= VAIN_GRIDS and len(finer) > enough
    return stalled or len(history) >= MAX_GRIDS or len(finer) > MAX_NODES
