"""Gauss-Legendre nodes on [−1, 1], and the Legendre series through values at them."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from paper_repro.compiled import Floats

ORDER = 16  # nodes of a chunk
BERNSTEIN = 3.1 + 1 / 3.1  # the long axis of the ellipse beyond which they integrate a pole exactly
HALVING = 3 + 8**0.5  # for each node, on [h, 2h], the error of interpolating a power of r falls so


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
    n, k = np.arange(ORDER + 1)[:, None], np.arange(ORDER)
    x, series = -np.cos(np.pi * (k + 0.75) / (n + 0.5)) * (k < n), np.eye(ORDER + 1)[:, :, None]
    slopes = legendre.legder(series)
    for _ in range(5):  # Newton's method on all the P_n at once, since `gauss` slows the start
        slope = np.where(k < n, legendre.legval(x, slopes, tensor=False), np.inf)
        x -= legendre.legval(x, series, tensor=False) / slope
    return np.stack([(x + 1) / 2, 1 / slope], axis=1)


BARYCENTRIC = _barycentric()
NODES, WEIGHTS = gauss(ORDER)
ANTIDERIVATIVES = _antiderivatives()
POWERS = NODES ** np.arange(ORDER + 1)[:, None]
