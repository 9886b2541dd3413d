"""GMRES whose right-hand sides share one Krylov space.

Columns are slow to converge for the same few reasons, such as a narrow gap or the longest waves
round the wall. What one of them finds out then serves all, and they take half the steps or fewer.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs, qr, solve_triangular

from paper_repro.compiled import EPS, Floats, Values
from paper_repro.engine.linear.gmres import MEMORY
from paper_repro.engine.linear.tall import combination, overlaps

MOST_VECTORS = 1500  # after which it restarts, as each step then costs more than a product
ASKEW = 1e-3  # the basis may be so far from orthonormal, and the residuals so far from their norms
TAME = 20  # roundings that a product with an inverse may cost, since it is faster than solving
INDEPENDENT = 1e-5  # of a column must lie outside the others' span, for Cholesky's method


class BlockGmres:
    """It has the members of `Gmres`. Its blocks are as wide as the columns have rank."""

    residual: Floats
    _basis: Values  # (blocks, size, width)
    _rotations: list[Values]  # one for each step, that make the Hessenberg matrix a triangle
    _columns: list[Values]  # of that triangle
    _target: Values  # the right-hand side in the basis, rotated likewise
    _askew: float  # a bound on the overlaps of the basis

    def __init__(self, operator: Callable[[Values, Floats | None], Values], rhs: Values) -> None:
        self.operator, self.rhs, self.steps, self.inverse_norm = operator, rhs, 0, 0.0
        self._x = np.zeros_like(rhs)
        self._restart(rhs)

    def step(self) -> None:
        if len(self._rotations) + 1 == len(self._basis):
            self._x = self.solution()
            self._restart(self.rhs - self.operator(self._x, None))
        k, m = len(self._rotations), self._basis.shape[2]
        column, n = self._extend(k), m * (k + 1)
        for j, rotation in enumerate(self._rotations):
            column[j * m : (j + 2) * m] = rotation @ column[j * m : (j + 2) * m]
        q, column[-2 * m :] = np.linalg.qr(column[-2 * m :], "complete")
        self._rotations.append(q.conj().T)
        self._columns.append(column[:n])
        self._target[n - m : n + m] = self._rotations[-1] @ self._target[n - m : n + m]
        self.residual = np.linalg.norm(self._target[n : n + m], axis=0)
        self.steps += 1

    def solution(self) -> Values:
        m = self._basis.shape[2]
        if not (n := m * len(self._columns)):
            return self._x
        triangle = np.zeros((n, n), self.rhs.dtype, "F")
        for column in self._columns:
            triangle[: len(column), len(column) - m : len(column)] = column

        def solve(rhs: Values, transposed: str = "N") -> Values:
            return solve_triangular(triangle, rhs, transposed, check_finite=False)

        v = np.cos(np.arange(n) ** 2)
        for _ in range(5):  # the power method
            v = solve(solve(v / np.linalg.norm(v), "C"))
        self.inverse_norm = max(self.inverse_norm, float(np.linalg.norm(v)) ** 0.5)
        return combination(self._basis[: n // m], solve(self._target[:n]), self._x.copy())

    def _extend(self, k: int) -> Values:
        """Add the block after the k-th, and return that one's columns of the Hessenberg matrix.

        Gram-Schmidt's method magnifies what the basis is askew by as much as it cancels. Where that
        would be too much it is repeated, which also serves if the block has lost rank.
        """
        basis, m = self._basis[: k + 1], self._basis.shape[2]
        w = self.operator(basis[k], self.residual)
        w -= basis[k]  # most of it, in an equation of the second kind
        above, below = np.eye(m * (k + 1), m, -m * k), np.eye(m)
        for _ in range(2):
            overlap = overlaps(basis, w)
            w, triangle = _orthonormal(combination(basis, -overlap, w))
            above, below = above + overlap @ below, triangle @ below
            if askew := self._askew_after(overlap, triangle):
                self._askew = askew
                break
        self._basis[k + 1] = w
        return np.vstack([above, below])

    def _askew_after(self, overlap: Values, triangle: Values) -> float | None:
        """The bound with a new block, if it is small enough."""
        inverse, failed = get_lapack_funcs("trtri", (triangle,))(triangle)
        with np.errstate(all="ignore"):
            sizes = np.hypot(np.linalg.norm(overlap, axis=0), np.linalg.norm(triangle, axis=0))
            rounded = EPS * np.linalg.norm(sizes[:, None] * inverse) ** 2
            askew = self._askew * max(np.linalg.norm(overlap @ inverse, axis=0).max(), 1) + rounded
        return float(askew) if askew < ASKEW and not failed else None

    def _restart(self, residual: Values) -> None:
        self.residual, self._rotations, self._columns = np.linalg.norm(residual, axis=0), [], []
        first, target = _spanning(residual, self.residual)
        (size, m), self._askew = first.shape, EPS
        vectors = min(MOST_VECTORS, MEMORY / residual[:, 0].nbytes, size - m)
        blocks = max(int(vectors // m), 1) + 1
        self._basis = np.empty((blocks, size, m), first.dtype)  # memory is taken only when written
        self._target = np.zeros((blocks * m, residual.shape[1]), first.dtype)
        self._basis[0], self._target[:m] = first, target


def _orthonormal(columns: Values) -> tuple[Values, Values]:
    """Their QR, by Cholesky's method if it can tell them apart, which is ten times as fast."""
    gram = overlaps(columns[None], columns)
    triangle, failed = get_lapack_funcs("potrf", (gram,))(gram)
    if failed or (triangle.diagonal().real ** 2 < INDEPENDENT**2 * gram.diagonal().real).any():
        q, triangle = qr(columns, mode="economic", check_finite=False)
        return np.ascontiguousarray(q), triangle
    inverse = get_lapack_funcs("trtri", (gram,))(triangle)[0]
    if np.linalg.norm(np.abs(inverse) @ np.abs(triangle), axis=0).max() < TAME:
        return combination(columns[None], inverse), triangle
    divide = get_blas_funcs("trsm", (triangle,))
    return divide(1, triangle, columns.T, trans_a=1, overwrite_b=True).T, triangle


def _spanning(columns: Values, norms: Floats) -> tuple[Values, Values]:
    """Few orthonormal columns that span these to rounding, and the coefficients of these."""
    q, first = _orthonormal(columns.copy())
    q, second = _orthonormal(q)
    triangle = second @ first
    u, sizes, _ = np.linalg.svd(triangle / np.where(norms > 0, norms, 1))
    rank = max(np.count_nonzero(sizes > 4 * EPS * sizes[0]), 1)
    if rank == len(sizes):
        return q, triangle
    return q @ u[:, :rank], u[:, :rank].conj().T @ triangle
