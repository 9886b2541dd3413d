"""GMRES for many right-hand sides at once, which can be stopped and then taken further.

SciPy's takes one right-hand side and cannot be resumed. Here the columns share each product with
the operator, and the adaptive loop looks at a rough solution before it pays for an accurate one.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from paper_repro.compiled import Floats, Values, in_parallel, lean_jit, lean_vector_jit

MEMORY = 1e9  # bytes for the Krylov vectors, after which it restarts


class Gmres:
    """Solves operator(x) = rhs from x = 0. Vectors have shape (size, columns).

    The operator is also given the current residual, or None where it must be exact: an error in
    a step reaches the answer only in proportion to that step's residual.

    `residual` is each column's norm. `inverse_norm` is that of the operator's inverse on the
    Krylov spaces, as of the last call of `solution`.
    """

    residual: Floats
    _k: int  # steps since the last restart
    _basis: Values
    _hessenberg: Values
    _null: Values

    def __init__(self, operator: Callable[[Values, Floats | None], Values], rhs: Values) -> None:
        self.operator, self.rhs, self.steps, self.inverse_norm = operator, rhs, 0, 0.0
        self._x = np.zeros_like(rhs)
        self._length = int(min(max(MEMORY / rhs.nbytes, 20), 400))
        self._restart(rhs)

    def step(self) -> None:
        if self._k == self._length:
            self._x = self.solution()
            self._restart(self.rhs - self.operator(self._x, None))
        k = self._k
        if k + 2 > len(self._basis):
            more = min(k + 1, self._length - k)
            self._basis = np.concatenate([self._basis, np.empty_like(self._basis[:more])])
            self._hessenberg = np.pad(self._hessenberg, [(0, 0), (0, more), (0, more)])
        basis, (columns, size) = self._basis, self._basis.shape[1:]
        basis[k + 1] = self.operator(np.ascontiguousarray(basis[k].T), self.residual).T
        in_parallel(
            partial(_arnoldi, basis, self._hessenberg, self._null, k), columns, k * size / 2
        )
        self.residual = self._beta * np.abs(self._null[:, 0])
        self._k, self.steps = k + 1, self.steps + 1

    def solution(self) -> Values:
        x = self._x.T.copy()
        for column in np.flatnonzero(self._beta * self._k):
            hessenberg = self._hessenberg[column].T
            # Steps after an exact solution hold nothing.
            n = min(self._k, 1 + np.count_nonzero(hessenberg.diagonal(-1)))
            target = self._beta[column] * np.eye(1, n + 1)[0]
            y, _, _, sizes = np.linalg.lstsq(hessenberg[: n + 1, :n], target, 0)
            self.inverse_norm = max(self.inverse_norm, 1 / sizes[-1])
            x[column] += y @ self._basis[:n, column]
        return np.ascontiguousarray(x.T)

    def _restart(self, residual: Values) -> None:
        size, columns = residual.shape
        self.residual = self._beta = np.linalg.norm(residual, axis=0)
        self._basis = np.empty((32, columns, size), residual.dtype)
        self._basis[0] = (residual / np.where(self._beta > 0, self._beta, 1)).T
        self._hessenberg = np.zeros((columns, 32, 32), residual.dtype)  # transposed
        self._null = np.zeros((columns, self._length + 1), residual.dtype)
        self._null[:, 0], self._k = 1, 0


@lean_vector_jit
def _overlap(v: Values, w: Values) -> Any:
    total = 0 * v[0]
    for j in range(len(v)):
        total += v[j].conjugate() * w[j]
    return total


@lean_jit
def _arnoldi(basis: Values, hessenberg: Values, null: Values, k: int, low: int, high: int) -> None:
    """Orthonormalize basis[k + 1] by modified Gram-Schmidt, twice where once would lose digits.

    The least residual is the part of the right-hand side along the Hessenberg matrix's left null
    vector, so that vector is extended too, and kept at length one.
    """
    for c in range(low, high):
        w, h, norm = basis[k + 1, c], hessenberg[c, k], 0.0
        for _ in range(2):
            for i in range(k + 1):
                v = basis[i, c]
                overlap = _overlap(v, w)
                h[i] += overlap
                for j in range(len(w)):
                    w[j] -= overlap * v[j]
            norm = _overlap(w, w).real ** 0.5
            if norm * abs(null[c, 0]) > 1e-9 * abs(h[k]):
                break
        norm = norm if norm > 1e-100 else 0.0
        h[k + 1], last, factor = norm, 0 * h[0], 1 / norm if norm else 0.0
        for j in range(len(w)):
            w[j] *= factor
        for i in range(k + 1):
            last -= null[c, i] * h[i]
        length = abs(complex(norm, abs(last))) + 1e-300
        for i in range(k + 1):
            null[c, i] *= norm / length
        null[c, k + 1] = last / length
