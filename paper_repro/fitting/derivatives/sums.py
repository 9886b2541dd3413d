"""Sums of products of a driving and a measuring field."""

import numpy as np

from paper_repro.compiled import Values
from paper_repro.fitting.traces import Fields

AT_ONCE = 100_000  # products, which then stay in the cache


class Sums:
    """`total[p, l, k]` is a sum over points of weight_k · (a of pattern p) · (b of electrode l)."""

    def __init__(self, fields: Fields, parameters: int) -> None:
        self._driving, self._measuring = fields.driving, fields.measuring
        self._total: Values = np.zeros((parameters, len(self._driving.T), len(self._measuring.T)))

    @property
    def total(self) -> Values:
        return np.ascontiguousarray(self._total.transpose(1, 2, 0))

    def add(self, weights: Values, a: Values, b: Values) -> None:
        """`weights` have shape (points, parameters), and a and b (points, columns)."""
        acts = weights != 0
        if not len(changed := np.flatnonzero(acts.any(axis=0))):
            return
        a, b = a @ self._driving, b @ self._measuring
        self._total = self._total.astype(np.result_type(self._total, a, b, weights), copy=False)
        if a.size * len(changed) <= AT_ONCE:
            self._total[changed] += (a.T * weights.T[changed, None]) @ b
            return
        for k in changed.tolist():
            own = acts[:, k].nonzero()[0]  # most parameters change only one region
            self._total[k] += (a[own].T * weights[own, k]) @ b[own]
