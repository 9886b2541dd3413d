"""The norm of the inverse operator, by which an error in the equations may grow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import EPS, Bools, Floats, Ints, Values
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
    return max(float(np.sqrt(np.vdot(second, second).real / np.vdot(first, first).real)), 1.0)


def of_thin_regions(problem: Problem, grid: Grid) -> float:
    """From shapes and σ alone, since GMRES finds it only if the current excites it.

    A region of thickness δ and length l gives l/2πδ, or its contrast to its neighbours if less.
    """
    regions = _faces(problem, grid.graph) if problem._patchwork else _nested(problem, grid)
    sigma, (own, beside) = regions.sigma, regions.neighbours
    most, least = np.zeros(len(sigma)), np.full(len(sigma), np.inf)
    np.maximum.at(most, own, beside)
    np.minimum.at(least, own, beside)
    contrast = np.maximum(sigma / (most + EPS * sigma), least / sigma)
    contrast[regions.coated] = np.inf  # a membrane may insulate both its sides
    return float(np.minimum(regions.slenderness, contrast).max(initial=1))


class _Regions(NamedTuple):
    sigma: Floats
    slenderness: Floats  # the perimeter's square over 4π times the area
    neighbours: tuple[Ints, Floats]  # regions, each with the σ of one that it borders
    coated: Ints


def _nested(problem: Problem, grid: Grid) -> _Regions:
    parents, areas, squares = problem.layout.parents, problem.layout.areas, grid.perimeters**2
    sigma, child = np.abs(problem._media.finite_sigma), np.flatnonzero(parents >= 0)

    def of_children(values: Floats) -> Values:
        return np.bincount(parents[child], values[child], len(parents))

    area = np.maximum(areas - of_children(areas), EPS * areas)
    own = np.append(np.arange(len(parents)), parents[child])
    coated = np.array([*problem._resistances], np.int64)
    coated = np.append(coated, parents[coated])
    return _Regions(
        sigma[:-1],
        (squares + of_children(squares)) / (4 * np.pi * area),
        (own, sigma[np.append(parents, child)]),
        coated[coated >= 0],
    )


def _faces(problem: Problem, graph: Graph) -> _Regions:
    """Where regions touch."""
    assert problem._patchwork and problem._seams
    faces, origin = problem._patchwork.faces, graph.edges.origin
    sides = faces.sides[origin]
    sigma = np.abs(problem._media.finite_sigma[problem._patchwork.region])
    squares = np.bincount(sides.ravel(), graph.lengths.repeat(2), len(faces)) ** 2
    slenderness = squares / (4 * np.pi * np.maximum(faces.areas, EPS * squares + 1e-300))
    slenderness[0] = 0  # what lies outside
    coated = sides[problem._seams.resistance[origin].any(axis=1)]
    return _Regions(sigma, slenderness, (sides, sigma[sides[:, ::-1]]), coated)
