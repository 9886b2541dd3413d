"""Sums of products of a driving and a measuring field."""

import numpy as np

from paper_repro.compiled import Values
from paper_repro.fitting.traces import Fields


class Sums:
    """`total[p, l, k]` is a sum over points of weight_k · (a of pattern p) · (b of electrode l)."""

    def __init__(self, fields: Fields, parameters: int) -> None:
        self._driving, self._measuring = fields.driving, fields.measuring
        self.total: Values = np.zeros((len(self._driving.T), len(self._measuring.T), parameters))

    def add(self, weights: Values, a: Values, b: Values) -> None:
        """`weights` have shape (points, parameters), and a and b (points, columns)."""
        acts = weights != 0
        if not len(rows := np.flatnonzero(acts.any(axis=1))):
            return
        a, b, weights = a[rows] @ self._driving, b[rows] @ self._measuring, weights[rows]
        self.total = self.total.astype(np.result_type(self.total, a, b, weights), copy=False)
        for k in np.flatnonzero(acts.any(axis=0)).tolist():
            own = acts[rows, k].nonzero()[0]  # most parameters change only one region
            self.total[..., k] += (a[own].T * weights[own, k]) @ b[own]
