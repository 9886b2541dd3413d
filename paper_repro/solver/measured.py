"""Measuring the errors that an estimate from the densities would get wrong.

Where the inverse operator is large, as across a thin layer or along a slender body, it multiplies
some errors and not others, and only an experiment can tell which.
"""

from dataclasses import replace

import numpy as np

from paper_repro.compiled import EPS, Values
from paper_repro.grids.grid import Grid
from paper_repro.layers.layer import Layer, Support
from paper_repro.layers.near import NearZones
from paper_repro.solver.accuracy import Assessment
from paper_repro.solver.compression import Compressed
from paper_repro.solver.equations import Equations
from paper_repro.solver.linear import LinearSolver
from paper_repro.solver.stars import graded_charges

TRUSTED_AMPLIFICATION = 20  # up to here, the estimate from the densities holds by itself
_PROBES = 400


def measure(
    solver: LinearSolver, found: Assessment, tol: float, known_stars: dict[bytes, Compressed]
) -> Assessment:
    """`found`, with measurements in place of a bound that is high or an estimate that is unsafe."""
    grid, rounding = found.causes["grid"], found.causes["rounding"]
    sensitive = solver.amplification > TRUSTED_AMPLIFICATION
    if rounding <= tol / 4 and not sensitive:
        return found
    if rounding > tol / 4:
        # The experiment is rough, so it claims no more than is needed. It is cautious too, which
        # a second opinion makes up for, since that holds rounding errors of its own.
        grid, rounding = found.unresolved, max(_rounding(solver, found) / (1 + sensitive), tol / 8)
    if sensitive:
        grid = max(_second_opinion(solver, found, tol, known_stars) - rounding, found.unresolved)
    causes = found.causes | {"grid": grid, "rounding": rounding}
    return replace(found, causes=causes, confirmed=sensitive)


def _rounding(solver: LinearSolver, found: Assessment) -> float:
    """How far u moves when each row is disturbed, at random, by about its own rounding error."""
    equations, grid = solver.equations, solver.equations.grid
    charges = (np.abs(solver.charges) / np.where(found.size > 0, found.size, 1)).max(axis=1)
    squares = equations.cancelling()
    squares.data **= 2
    spread = np.sqrt(squares @ charges**2)
    # Near pieces are placed to within a rounding error, which is more of a small one's length.
    placing = np.minimum(grid.perimeters[grid.curve] / grid.lengths[grid.piece], 30)
    noise = EPS * ((4 + placing) * charges + 2 * spread)[:, None]
    random = np.random.default_rng(0)
    disturbance = (noise * random.standard_normal((len(grid), 4))).astype(solver.charges.dtype)
    disturbance -= (
        equations.share * np.add.reduceat(disturbance, grid.first_of_curve[:-1])[grid.curve]
    )
    layer = Layer(Support(equations.zones, np.empty(0, np.int64)), solver.response(disturbance))
    change = np.abs(layer.potential(grid.z[random.integers(len(grid), size=300)])).max()
    return float(change + EPS * (found.gain / solver.amplification + 1))


def _second_opinion(
    solver: LinearSolver, found: Assessment, tol: float, known_stars: dict[bytes, Compressed]
) -> float:
    """How far u and any voltages move, relative to their size, on a grid that shares no node.

    That grid has a few nodes less, so this is rather more than the error on the first.
    """
    ours = solver.equations
    grid, model, pieces = ours.grid, ours.model, ours.grid.pieces
    fewer = pieces._replace(
        size=np.where(pieces.uniform, pieces.size * 15 // 32 * 2, pieces.size - 1),
        start=np.where(pieces.uniform, pieces.start + 0.7, pieces.start),
    )
    zones = NearZones(Grid(grid.layout, fewer, grid.shift), ours.zones.eps)
    data, guess = model.data(zones.grid), grid.carry(solver.charges, zones.grid)
    theirs = Equations(model, zones, data, ours.scaling, ours.summation, known_stars)
    other = LinearSolver(theirs, guess, solver.progress, solver)
    other.converge(found.size * tol / 10)

    probes = grid.z[(np.arange(_PROBES) * 0.618034 % 1 * len(grid)).astype(np.int64)]
    change = _layer(theirs, other.charges).potential(probes)
    change -= _layer(ours, solver.charges).potential(probes)
    size = np.where(found.size > 0, found.size, 1)
    if ours.electrodes is None:
        return float((np.abs(change) / size).max())
    constant, voltages = change.mean(axis=0), ours.voltages(solver.charges)
    moved = np.abs(theirs.voltages(other.charges) - voltages - constant)
    greatest = np.maximum(np.abs(voltages - voltages.mean(axis=0)).max(axis=0), size)
    return float(max((np.abs(change - constant) / size).max(), (moved / greatest).max()))


def _layer(equations: Equations, charges: Values) -> Layer:
    depths, fine = graded_charges(equations.stars, charges)
    return Layer(Support(equations.zones, depths), charges, fine)
