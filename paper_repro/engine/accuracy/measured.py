"""Measuring the errors that an estimate from the densities would get wrong.

Where the inverse operator is large, as across a thin layer or along a slender body, it multiplies
some errors and not others, and only an experiment can tell which.
"""

import numpy as np

from paper_repro.compiled import EPS, GOLDEN
from paper_repro.engine.accuracy import budget
from paper_repro.engine.accuracy.estimate import Estimate, corner_rounding
from paper_repro.engine.answer import Answer, field_of
from paper_repro.engine.equations import Equations
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.linear import LinearSolver
from paper_repro.engine.sparse import add_product
from paper_repro.engine.system import System

TRUSTED_AMPLIFICATION = 20  # up to here, the estimate from the densities holds by itself
OWN_ROUNDINGS, MOST_MISPLACED = 4, 30  # of a node's charge, in its row: see `_rounding`
UNPROBED = 20  # times what probes see of rounding shows beside a corner of a double layer
FEWER = 15 / 16  # of the periodic nodes on the second grid; each Gauss panel has one less
_PROBES = 400  # nodes at which u is compared


def measure(solver: LinearSolver, answer: Answer, found: Estimate, tol: float) -> Estimate:
    """`found`, with measurements in place of a bound that is high or an estimate that is unsafe."""
    grid, rounding = found.causes.grid, found.causes.rounding
    sensitive = solver.amplification > TRUSTED_AMPLIFICATION
    if rounding > budget.ROUNDING * tol:
        # The experiment is rough, so it claims no more than is needed. It is cautious too, which
        # a second opinion makes up for, since that holds rounding errors of its own.
        grid = found.unresolved
        rounding = max(_rounding(solver, found) / (1 + sensitive), budget.ROUNDING * tol / 2)
    if sensitive:
        grid = max(_second_opinion(solver, answer, found, tol) - rounding, found.unresolved)
    causes = found.causes._replace(grid=grid, rounding=rounding)
    return found._replace(causes=causes, confirmed=sensitive)


def _rounding(solver: LinearSolver, found: Estimate) -> float:
    """How far u moves when each row is disturbed, at random, by about its own rounding error."""
    equations, grid = solver.equations, solver.equations.grid
    charges, squares = (np.abs(solver.charges) / found.unit).max(axis=1), np.zeros(len(grid))
    for nodes, part, factors in equations.corrections():
        sums = np.zeros((len(nodes), 1))
        add_product(part._replace(values=np.abs(part.values) ** 2), charges[:, None] ** 2, sums)
        squares[nodes] += factors**2 * sums[:, 0]
    # Near panels are placed to within a rounding error, which is more of a small one's length.
    placing = np.minimum(grid.perimeters[grid.curve] / grid.lengths[grid.panel], MOST_MISPLACED)
    # A correction is rounded, and so is the plain term that it cancels.
    noise = EPS * ((OWN_ROUNDINGS + placing) * charges + 2 * np.sqrt(squares))[:, None]
    random = np.random.default_rng(0)
    disturbance = (noise * random.standard_normal((len(grid), 4))).astype(solver.charges.dtype)
    if not (equations.model.drive.terminals.held.any() or grid.graph.touching):
        # Then each curve's total is exact.
        totals = np.add.reduceat(disturbance, grid.first_of_curve[:-1])
        disturbance -= grid.share * totals[grid.curve]
    field = field_of(equations, solver.response(disturbance))
    probes = random.integers(len(grid), size=300)
    if field.jumps:  # which is rough beside a vertex
        probes = probes[~np.isin(grid.panel[probes], grid.inner)]
    change = np.abs(field.potential(grid.z[probes])).max()
    if least := corner_rounding(equations):
        change = UNPROBED * change + least
    return float(change + EPS * (found.gain / solver.amplification + 1))  # and that of evaluating


def _second_opinion(solver: LinearSolver, ours: Answer, found: Estimate, tol: float) -> float:
    """How far u and any voltages move, relative to their size, on a grid that shares no node.

    That grid has a few nodes less, so this is rather more than the error on the first.
    """
    grid, model, system = ours.grid, ours.equations.model, ours.equations.system
    _, start, size, periodic = grid.panels
    fewer = grid.panels._replace(
        size=np.where(periodic, (size * FEWER / 2).astype(np.int64) * 2, size - 1),
        start=start + 0.7 * periodic,
    )
    zones = NearZones(Grid(grid.graph, fewer, grid.shift), system.zones.eps)
    equations = Equations(
        model, System(zones, model.needs, system.summation), model.sample(zones.grid)
    )
    guess = grid.carry(ours.charges, zones.grid)
    other = LinearSolver(equations, guess, solver.progress, solver.experience, solver.scales)
    other.converge(found.size * budget.SECOND_OPINION * tol)

    theirs = Answer(equations, other.charges)
    if model.totals_only:
        return float((np.abs(theirs.totals - ours.totals) / found.unit).max())
    probes = grid.z[(np.arange(_PROBES) * GOLDEN % 1 * len(grid)).astype(np.int64)]
    change = theirs.field.potential(probes) - ours.field.potential(probes)
    if not len(ours.voltages):
        return float((np.abs(change) / found.unit).max())
    constant = change.mean(axis=0) * (not model.problem.terminals)  # electrodes set their own
    moved = np.abs(theirs.voltages - ours.voltages - constant)
    greatest = np.maximum(
        np.abs(ours.voltages - ours.voltages.mean(axis=0)).max(axis=0), found.unit
    )
    return float(max((np.abs(change - constant) / found.unit).max(), (moved / greatest).max()))
