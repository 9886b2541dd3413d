"""Polycrystals: the unit square tiled by Voronoi cells, and a picture of grains that grew."""

import numpy as np
from scipy.spatial import Voronoi

from paper_repro import Polygon, Problem, Region, Terminal
from paper_repro.compiled import Floats, Ints


def voronoi_cells(seeds: Floats) -> list[Floats]:
    """The vertices (n, 2) of each seed's cell in the unit square, just as SciPy gives them.

    The seeds' mirror images make the square's sides into sides of cells, up to rounding.
    """
    x, y = seeds.T
    images = [(x, y), (-x, y), (2 - x, y), (x, -y), (x, 2 - y)]
    diagram = Voronoi(np.hstack(images).T)
    return [diagram.vertices[diagram.regions[k]] for k in diagram.point_region[: len(seeds)]]


def voronoi_grains(count: int, seed: int = 0) -> list[Region]:
    """The square wall, then grains that tile it, with σ from 0.2 to 5, evenly in its logarithm."""
    random = np.random.default_rng(seed)
    cells, sigmas = voronoi_cells(random.random((count, 2))), 5 ** random.uniform(-1, 1, count)
    grains = (Region(Polygon(c), float(sigma)) for c, sigma in zip(cells, sigmas, strict=True))
    return [Region(Polygon([(0, 0), (1, 0), (1, 1), (0, 1)]), 1), *grains]


def between_plates(regions: list[Region]) -> Problem:
    """Regions in the unit square, with u = 1 on its left side and u = 0 on its right.

    The current of the first terminal is then the effective conductivity along x.
    """
    plates = [Terminal(((0, 1), (0, 0)), voltage=1), Terminal(((1, 0), (1, 1)), voltage=0)]
    return Problem(regions, terminals=plates)


def grown_picture(count: int, shape: tuple[int, int], seed: int = 0) -> Ints:
    """The grain of each pixel, (rows, columns), after Johnson and Mehl's model (1939).

    Grains start at random places and times, and all grow at one speed until they meet. So their
    boundaries are hyperbolas. One that another has overgrown before it starts is never seen.
    """
    random, pixels = np.random.default_rng(seed), np.indices(shape).reshape(2, -1).T + 0.5
    starts = random.random(count) * np.sqrt(np.prod(shape) / count)
    arrivals = starts + np.linalg.norm(pixels[:, None] - random.random((count, 2)) * shape, axis=2)
    return np.unique(arrivals.argmin(axis=1), return_inverse=True)[1].reshape(shape)
