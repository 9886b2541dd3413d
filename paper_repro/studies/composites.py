"""Discs filled with inclusions, and their effective conductivity."""

import numpy as np

from paper_repro import Circle, Ellipse, Problem, Region, Solution, solve_many
from paper_repro.compiled import Complexes, Floats


def scatter(count: int, radius: float, gap: float, random: np.random.Generator) -> Complexes:
    """Centres of discs in the unit disc, `gap` or more from each other and from its edge.

    Each is dropped at random until it fits, which fills at most about half of the area.
    """
    spacing, reach = 2 * radius + gap, 1 - radius - gap
    cells: dict[tuple[int, int], list[complex]] = {}
    centers: list[complex] = []
    for _ in range(2000):
        darts = reach * np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))
        for z in darts.tolist():
            i, j = int(z.real // spacing), int(z.imag // spacing)
            around = (cells.get((i + a, j + b), ()) for a in (-1, 0, 1) for b in (-1, 0, 1))
            if all(abs(z - other) >= spacing for cell in around for other in cell):
                cells.setdefault((i, j), []).append(z)
                centers.append(z)
                if len(centers) == count:
                    return np.array(centers)
    raise ValueError(f"{count} discs of radius {radius:.3g} do not fit at random.")


def random_ellipses(count: int, fraction: float = 0.25, seed: int = 0) -> list[Region]:
    """The unit wall, then ellipses that cover `fraction` of it, at random places and angles.

    Their aspect ratios run from 1 to 2, and σ from 0.1 to 10, evenly in its logarithm. Their gaps
    are at least a twentieth of the long semi-axis.
    """
    random = np.random.default_rng(seed)
    flatness = random.uniform(0.5, 1, count)
    radius = np.sqrt(fraction / flatness.sum())
    centers = scatter(count, radius, radius / 20, random)
    angles, sigmas = random.uniform(0, np.pi, count), 10 ** random.uniform(-1, 1, count)
    return [Region(Circle((0, 0), 1), 1)] + [
        Region(Ellipse((z.real, z.imag), (radius, radius * flat), angle), float(sigma))
        for z, flat, angle, sigma in zip(centers, flatness, angles, sigmas, strict=True)
    ]


def random_discs(count: int, fraction: float, sigma: float, seed: int = 0) -> list[Region]:
    """The unit wall, then equal discs of conductivity `sigma` that cover `fraction` of it."""
    radius = np.sqrt(fraction / count)
    centers = scatter(count, radius, radius / 50, np.random.default_rng(seed))
    discs = [Region(Circle((z.real, z.imag), radius), sigma) for z in centers]
    return [Region(Circle((0, 0), 1), 1), *discs]


def effective_conductivity(regions: list[Region], tol: float = 1e-6) -> tuple[float, Solution]:
    """The σ of the plain unit disc that dissipates the same power, and the solution along x.

    The current cos θ gives a plain disc the power ∫ u cos θ dθ = π/σ. The power is averaged over
    the x and y directions.
    """
    along_x, along_y = solve_many(Problem(regions), ["nx", "ny"], tol)
    theta = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    wall = np.c_[np.cos(theta), np.sin(theta)]
    power = np.pi * np.mean(
        along_x.potential(wall) * wall[:, 0] + along_y.potential(wall) * wall[:, 1]
    )
    return float(np.pi / power), along_x


def maxwell(fraction: Floats, inclusions: float, matrix: float = 1.0) -> Floats:
    """Maxwell's formula in two dimensions: σ_m (1 + φβ)/(1 − φβ), β = (σ_i − σ_m)/(σ_i + σ_m)."""
    beta = (inclusions - matrix) / (inclusions + matrix)
    return matrix * (1 + fraction * beta) / (1 - fraction * beta)


def hashin_shtrikman(fraction: Floats, inclusions: float) -> tuple[Floats, Floats]:
    """The bounds for any isotropic mixture: Maxwell's formula with either phase as the matrix."""
    one, other = maxwell(fraction, inclusions), maxwell(1 - fraction, 1.0, inclusions)
    return np.minimum(one, other), np.maximum(one, other)
