"""GMRES for many right-hand sides at once, which can be stopped and then taken further.

SciPy's takes one right-hand side and cannot be resumed. Here the columns share each product with
the operator, and the adaptive loop looks at a rough solution before it pays for an accurate one.
"""

from collections.abc import Callable

import numpy as np

from paper_repro.compiled import Floats, Values

MEMORY = 1e9  # bytes for the Krylov vectors, after which it restarts


class Gmres:
    """Solves operator(x) = rhs from x = 0. Vectors have shape (size, columns)."""

    def __init__(self, operator: Callable[[Values], Values], rhs: Values) -> None:
        self.operator, self.rhs, self.steps = operator, rhs, 0
        self._x = np.zeros_like(rhs)
        self._length = int(np.clip(MEMORY / rhs.nbytes, 20, 400))
        self._restart(rhs)
        self._inverse_norm = 0.0

    def step(self) -> None:
        """One Arnoldi step. `residual` is then each column's least residual norm."""
        if self._k == self._length:
            self._x = self.solution()
            self._restart(self.rhs - self.operator(self._x))
        k = self._k
        if k + 2 > self._basis.shape[1]:
            self._basis = np.concatenate([self._basis, np.empty_like(self._basis)], axis=1)
        basis, null = self._basis[:, : k + 1], self._null
        w = np.ascontiguousarray(self.operator(np.ascontiguousarray(basis[:, k].T)).T)[:, None]
        h = np.zeros((len(w), k + 2), w.dtype)
        for _ in range(2):  # classical Gram-Schmidt, twice
            overlap = (w.conj() @ basis.transpose(0, 2, 1)).conj()
            w -= overlap @ basis
            h[:, :-1] += overlap[:, 0]
        norm = h[:, -1] = _norms(w[:, 0]) + 1e-100
        self._basis[:, k + 1] = w[:, 0] / norm[:, None]
        self._columns.append(h)
        # The residual is the part of the right-hand side along the Hessenberg matrix's left null
        # vector, which is kept at length one.
        null = np.hstack([null, -(null * h[:, :-1]).sum(axis=1, keepdims=True) / norm[:, None]])
        self._null = null / _norms(null)[:, None]
        self.residual = self._beta * np.abs(self._null[:, 0])
        self._k, self.steps = k + 1, self.steps + 1

    def solution(self) -> Values:
        k = self._k
        if not k:
            return self._x
        hessenberg = np.zeros((len(self._beta), k + 1, k), self.rhs.dtype)
        for j, h in enumerate(self._columns):
            hessenberg[:, : j + 2, j] = h
        y = np.zeros((len(self._beta), 1, k), self.rhs.dtype)
        for column in np.flatnonzero(self._beta):
            # Steps after an exact solution hold only rounding.
            exact = np.flatnonzero(np.abs(hessenberg[column].diagonal(-1)) < 1e-99)
            n = exact[0] + 1 if len(exact) else k
            target = self._beta[column] * np.eye(1, n + 1)[0]
            y[column, 0, :n], _, _, sizes = np.linalg.lstsq(
                hessenberg[column, : n + 1, :n], target, 0
            )
            self._inverse_norm = max(self._inverse_norm, 1 / sizes[-1])
        return self._x + (y @ self._basis[:, :k])[:, 0].T

    @property
    def inverse_norm(self) -> float:
        """The norm of the operator's inverse on the Krylov spaces, as of the last `solution`."""
        return self._inverse_norm

    def _restart(self, residual: Values) -> None:
        self.residual = self._beta = _norms(np.ascontiguousarray(residual.T))
        self._basis = np.empty((residual.shape[1], 32, len(residual)), residual.dtype)
        self._basis[:, 0] = (residual / np.where(self._beta > 0, self._beta, 1)).T
        self._null = np.ones((residual.shape[1], 1), residual.dtype)
        self._columns: list[Values] = []
        self._k = 0


def _norms(rows: Values) -> Floats:
    parts = rows.view(float)
    return np.sqrt(np.einsum("ij,ij->i", parts, parts))
