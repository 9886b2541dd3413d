"""Measuring the error of a sensitive problem, by solving it again on another grid.

Where the inverse operator is large, as across a thin layer or along a slender body, it multiplies
some errors of a grid and not others. No estimate from the densities alone can tell which.
"""

import numpy as np

from paper_repro.compiled import Values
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


def second_opinion(
    solver: LinearSolver, found: Assessment, tol: float, known_stars: dict[bytes, Compressed]
) -> float:
    """How far u and any voltages move, relative to their size, on a grid that shares no node.

    That grid has a few nodes less, so this is rather more than the error on the first.
    """
    ours = solver.equations
    grid, model, pieces = ours.grid, ours.model, ours.grid.pieces
    fewer = pieces._replace(
        size=np.where(pieces.uniform, pieces.size * 7 // 8, pieces.size - 1),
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
