"""The norm of the inverse operator, by which an error in the equations may grow."""

from collections.abc import Callable

import numpy as np

from paper_repro.compiled import EPS, Bools, Floats, Values
from paper_repro.engine.equations import Equations
from paper_repro.engine.grids.grid import Grid
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem


def of_inverse(
    equations: Equations, inverse: Callable[[Values], Values], nodes: slice | Bools
) -> float:
    """By two steps of the power method among these nodes, from long waves that differ by curve.

    Nodes with an equation of the first kind are left out: large ripples there do not show in u.
    """
    grid, weights = equations.grid, equations.norm_weights
    free = np.zeros((len(grid), 1))
    free[nodes, 0] = equations.model.stiffness[grid.edge[nodes]] == 0
    if not free.any():
        return 1.0
    phase = grid.t + 2.4 * grid.curve + 1
    waves = (np.cos(phase) + np.cos(2 * phase + 1))[:, None] * grid.share * free
    once = inverse(waves.astype(equations.model.dtype)) * free
    first, second = weights * once, weights * inverse(once) * free
    return max(1.0, float(np.sqrt(np.vdot(second, second).real / np.vdot(first, first).real)))


def of_thin_regions(problem: Problem, grid: Grid) -> float:
    """From shapes and σ alone, since GMRES finds it only if the current excites it.

    A region of thickness δ and length l gives l/2πδ, or its contrast to its neighbours if less.
    """
    if problem._patchwork:
        return _of_thin_faces(problem, grid.graph)
    parents, areas, perimeters = problem.layout.parents, problem.layout.areas, grid.perimeters
    sigma = np.abs(problem._media.finite_sigma)
    child = np.flatnonzero(parents >= 0)

    def of_children(values: Floats) -> Values:
        return np.bincount(parents[child], values[child], len(parents))

    area = np.maximum(areas - of_children(areas), EPS * areas)
    slender = (perimeters**2 + of_children(perimeters**2)) / (4 * np.pi * area)
    (most, least), sigma = np.array([sigma[parents]] * 2), sigma[:-1]
    np.maximum.at(most, parents[child], sigma[child])
    np.minimum.at(least, parents[child], sigma[child])
    contrast = np.maximum(sigma / (most + EPS * sigma), least / sigma)
    if coated := [*problem._resistances]:  # a membrane may insulate both its sides
        contrast[np.isin(np.arange(len(parents)), [*coated, *parents[coated]])] = np.inf
    return float(np.minimum(slender, contrast).max())


def _of_thin_faces(problem: Problem, graph: Graph) -> float:
    """The same where regions touch."""
    assert problem._patchwork and problem._seams
    faces, origin = problem._patchwork.faces, graph.edges.origin
    sides, sigma = (
        faces.sides[origin],
        np.abs(problem._media.finite_sigma[problem._patchwork.region]),
    )
    perimeters = np.bincount(sides.ravel(), graph.lengths.repeat(2), len(faces))
    slender = perimeters**2 / (4 * np.pi * np.maximum(faces.areas, EPS * perimeters**2 + 1e-300))
    most, least = np.zeros(len(faces)), np.full(len(faces), np.inf)
    np.maximum.at(most, sides, sigma[sides[:, ::-1]])
    np.minimum.at(least, sides, sigma[sides[:, ::-1]])
    contrast = np.maximum(sigma / (most + EPS * sigma), least / sigma)
    contrast[sides[problem._seams.resistance[origin].any(axis=1)]] = np.inf
    return float(np.minimum(slender, contrast)[1:].max(initial=1))
