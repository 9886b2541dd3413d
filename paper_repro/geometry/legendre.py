"""Gauss-Legendre nodes on [−1, 1], and the Legendre series through values at them."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from paper_repro.compiled import Floats

ORDER = 16  # nodes of an arc


@cache
def gauss(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights."""
    return legendre.leggauss(order)


@cache
def analysis(order: int) -> Floats:
    """`values @ analysis(order)` are the Legendre coefficients of the interpolant."""
    return np.linalg.inv(legendre.legvander(gauss(order)[0], order - 1)).T.copy()


def _antiderivatives() -> Floats:
    """Row k holds the monomial coefficients of ∫ P_k from −1 to s."""
    monomials = np.zeros((ORDER + 1, ORDER + 1))
    monomials[0, 0] = monomials[1, 1] = 1
    for k in range(1, ORDER):
        monomials[k + 1] = ((2 * k + 1) * np.roll(monomials[k], 1) - k * monomials[k - 1]) / (k + 1)
    rows = [(monomials[k + 1] - monomials[k - 1]) / (2 * k + 1) for k in range(1, ORDER)]
    return np.array([monomials[0] + monomials[1], *rows])


def _barycentric() -> Floats:
    """Entry n holds the nodes of order n, moved to [0, 1], and their barycentric weights."""
    table = np.zeros((ORDER + 1, 2, ORDER))
    for order in range(1, ORDER + 1):
        nodes, weights = gauss(order)
        table[order, 0, :order] = (nodes + 1) / 2
        table[order, 1, :order] = (-1.0) ** np.arange(order) * np.sqrt((1 - nodes**2) * weights)
    return table


BARYCENTRIC = _barycentric()
NODES, WEIGHTS = gauss(ORDER)
ANTIDERIVATIVES = _antiderivatives()
POWERS = NODES ** np.arange(ORDER + 1)[:, None]
