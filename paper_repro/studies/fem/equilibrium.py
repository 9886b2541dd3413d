"""The wall's equilibrium measure, which gives the peers the solver's additive constant.

The solver's u is a sum of single layers, each with no total charge. Outside the wall that sum is
harmonic and vanishes at infinity, so u has zero mean against the harmonic measure seen from
infinity. This module finds that measure without the solver's code.
"""

import warnings

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import leggauss
from scipy.spatial import KDTree

from paper_repro.errors import ProblemError

from .workers.series import Array, Series, halve, spread

_NODES, _WEIGHTS = leggauss(10)
_MOST_PANELS = 800


def equilibrium_measure(wall: Series, corners: Array) -> Series:
    """m(t), with ∫ m dt = 1, whose single layer is constant on `wall` (curve 0).

    The weights of m annihilate the range of φ ↦ ∫ ∂_n(y) log|x − y| (φ(y) − φ(x)) dl(y), which is
    discretized on Gauss panels that are graded towards the `corners`.
    """
    for accuracy in (1e-10, 1e-8, 1e-6, 1e-4):
        start, end = _panels(wall, corners, accuracy)
        if len(start) <= _MOST_PANELS:
            break
    else:
        raise ProblemError("The wall is too intricate to find the finite elements' constant.")
    if accuracy > 1e-8:
        message = f"On this wall the finite elements' constant may be off by about {accuracy:g}."
        warnings.warn(message, stacklevel=2)

    t = spread(start, end, _NODES).ravel()
    dt = np.outer(end - start, _WEIGHTS / 2).ravel()
    z, dz = wall(0, t), wall.derivative(0, t) * dt
    adjoint = np.empty((len(t), len(t)))
    for row, offset in enumerate(z):
        apart = offset - z
        apart[row] = np.inf
        adjoint[row] = (dz[row] / apart).imag
    adjoint[np.diag_indices(len(t))] = -adjoint.sum(axis=0)
    uniform = abs(dz) / abs(dz).sum()
    adjoint += uniform[:, None]
    density = (np.linalg.solve(adjoint, uniform) / dt).reshape(len(start), -1)
    coefficients = np.linalg.solve(chebvander(_NODES, len(_NODES) - 1), density.T).T
    return Series(np.zeros(len(start), dtype=int), start, end, coefficients)


def _panels(wall: Series, corners: Array, accuracy: float) -> tuple[Array, Array]:
    """Panels that turn little, are no longer than their distance to others, and shrink at corners.

    At a corner that turns by θ, the last panel of length h costs about θ² h^(2π / (π + θ)).
    """
    before, after = (wall.derivative(0, (corners + side) % (2 * np.pi)) for side in (-1e-9, 1e-9))
    turn = np.maximum(abs(np.angle(after / before)), 1e-12)
    finest = (accuracy / turn**2) ** (0.5 + turn / (2 * np.pi))
    start, end = wall.start, wall.end
    while len(start) <= _MOST_PANELS:
        velocity = wall.derivative(0, spread(start, end, _NODES))
        length = abs(velocity) @ _WEIGHTS * (end - start) / 2
        center = wall(0, (start + end) / 2)
        xy = np.column_stack([center.real, center.imag])
        distance, near = KDTree(xy).query(xy, k=4)
        apart = (near - np.arange(len(start))[:, None] + 1) % len(start) > 2
        coarse = (apart & (distance < length[:, None])).any(axis=1)
        coarse |= abs(velocity / velocity[:, :1] - 1).max(axis=1) > 0.25
        for corner, shortest in zip(corners, finest, strict=True):
            coarse |= (start == corner) | (end % (2 * np.pi) == corner)
            coarse &= (length > shortest) | (abs(center - wall(0, corner)) > 20 * shortest)
        if not coarse.any():
            break
        start, end, _ = halve(start, end, coarse)
    return start, end
