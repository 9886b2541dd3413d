"""Which voltages are finite, and their zero."""

import numpy as np

from paper_repro.compiled import Bools, Values
from paper_repro.problem.electrodes import Electrodes
from paper_repro.problem.patterns import carries_current


def is_finite(electrodes: Electrodes, patterns: Values) -> Bools:
    """(patterns, L): all but those of point electrodes that carry a current."""
    return (electrodes.width > 0) | ~carries_current(patterns)


def grounded(values: Values, finite: Bools) -> Values:
    """`values`, (patterns, L, ...), less their mean where they are `finite`, and NaN elsewhere."""
    if finite.all():
        return values - values.mean(axis=1, keepdims=True)
    finite = finite.reshape(*finite.shape, *[1] * (values.ndim - 2))
    total = values.sum(axis=1, where=finite, keepdims=True)
    return np.where(finite, values - total / np.maximum(finite.sum(1, keepdims=True), 1), np.nan)
