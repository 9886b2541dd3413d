"""How singular u is where edges meet, which decides how deep the mesh is graded there."""

import numpy as np
from scipy.linalg import eigvalsh

from .workers.job import Edges
from .workers.series import Array, Series, spread

_TERMS = 4
_CELLS = 12  # to a sector
_STIFFNESS = np.array([[1, -1], [-1, 1]])
_MASS = np.array([[5, 1], [1, 5]]) / 12  # Numerov's: the exponents are of fourth order


def singular_terms(
    curves: Series, edges: Edges, sigma: Array, ideal: Array, plain: Array
) -> tuple[Array, Array]:
    """ν and a, each (vertices, terms): less a polynomial, u is about Σ a r^ν near a vertex.

    r is over the vertex's shortest edge. `ideal` edges are at a fixed voltage. `plain` ones have no
    current or impedance; those, or a bend, would add logarithms even where each ν is whole.
    """
    t = spread(edges.start, edges.end, np.linspace(-1, 1, 5) * (1 - 1e-6))
    velocity = curves.derivative(edges.curve[:, None], t)
    length = abs(velocity).mean(axis=1) * (edges.end - edges.start)
    plain = plain & (abs(np.angle(velocity / velocity[:, :1])).max(axis=1) < 1e-8)
    # Each edge is an arm of its tail and of its head.
    vertex, edge = np.append(edges.tail, edges.head), np.tile(np.arange(len(length)), 2)
    direction = np.angle(np.append(velocity[:, 0], -velocity[:, -1]))
    ahead = abs(np.append(sigma, 0))[np.append(edges.left, edges.right)]
    stars = np.split(np.lexsort((direction, vertex)), np.cumsum(np.bincount(vertex))[:-1])

    exponents, amplitudes = np.empty((2, len(stars), _TERMS))
    for v, arms in enumerate(stars):
        angles = np.diff(direction[arms], append=direction[arms[0]] + 2 * np.pi)
        nu, size = _exponents(angles, ahead[arms], ideal[edge[arms]]), np.ones(_TERMS)
        if plain[edge[arms]].all() and np.isrealobj(sigma):
            size = abs(np.sin(np.pi * np.maximum(nu, 0.5)))
        else:
            nu = np.minimum(nu, 1)
        # Beside a short edge the mesh is fine already. Seen from further off, its two ends are one
        # junction, which may be more singular than either: hence only half the exponent.
        shortness = length[edge[arms]].min() / length[edge[arms]].max()
        exponents[v], amplitudes[v] = nu, size * shortness ** (nu / 2)
    return exponents, amplitudes


def _exponents(angles: Array, sigma: Array, ideal: Array) -> Array:
    """The least ν > 0 with (σ f′)′ + ν² σ f = 0 round the sectors, and f = 0 on `ideal` arms."""
    h, weight = np.repeat(angles / _CELLS, _CELLS), np.repeat(sigma / sigma.max(), _CELLS)
    nodes = (np.arange(len(h))[:, None] + [0, 1]) % len(h)
    stiffness, mass = np.zeros((2, len(h), len(h)))
    entries = nodes[:, :, None], nodes[:, None, :]
    np.add.at(stiffness, entries, np.multiply.outer(weight / h, _STIFFNESS))
    np.add.at(mass, entries, np.multiply.outer(weight * h, _MASS))
    free = mass.diagonal() > 0
    free[::_CELLS] &= ~ideal
    squares = eigvalsh(stiffness[free][:, free], mass[free][:, free])
    return np.sqrt(squares[squares > 1e-6][:_TERMS])
