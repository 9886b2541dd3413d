"""Patterns of current through electrodes, and pairs of electrodes, as users give them."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Bools, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import LARGEST
from paper_repro.problem.regions import real_if_possible

_ROUNDING = 1e-14  # of a pattern's greatest current


def checked_count(count: int) -> int:
    if not isinstance(count, Integral) or count < 2:
        raise ProblemError(f"The number of electrodes must be a whole number from 2, not {count}.")
    return count


def table_of(rows: ArrayLike) -> Values:
    """With at least two axes, and empty if the rows are ragged."""
    try:
        return np.atleast_2d(rows)
    except ValueError:
        return np.empty((0, 0))


def checked_patterns(currents: ArrayLike, count: int) -> Values:
    """As an array (patterns, L) whose rows sum to zero.

    Rows of two are (source, sink) pairs with a unit current, unless there are two electrodes.
    """
    patterns = table_of(currents)
    if patterns.shape[1:] == (2,) and count > 2:
        source, sink = electrode_pairs(patterns, count, "The (source, sink) pair of pattern").T
        patterns = np.eye(count)[source] - np.eye(count)[sink]
    if patterns.dtype.kind not in "iufc" or patterns.shape[1:] != (count,):
        raise ProblemError(
            f"Currents must be numbers in shape (patterns, {count}), a column for each "
            f"electrode, {'or (source, sink) pairs, ' * (count > 2)}not {patterns.shape}."
        )
    if not len(patterns):
        raise ProblemError("There must be at least one pattern of currents.")
    if not (finite := (np.abs(patterns) < LARGEST).all(axis=1)).all():
        raise ProblemError(f"Pattern {finite.argmin() + 1} has a current that is not finite.")
    patterns = real_if_possible(patterns.astype(complex))
    net = patterns.sum(axis=1)
    if (unbalanced := np.abs(net) > 1e-9 * np.abs(patterns).sum(axis=1)).any():
        k = unbalanced.argmax()
        raise ProblemError(
            f"Pattern {k + 1} does not sum to zero: its net is {net[k]:.3g}. "
            "What flows in must flow out."
            + " With two electrodes a row is their currents, such as [1, -1]."
            * (count == 2)
        )
    return patterns


def electrode_pairs(pairs: Values, count: int, row: str) -> Ints:
    """Rows of two different electrodes, by index. `row` is what a message calls one."""
    known = np.isin(pairs if pairs.dtype.kind in "iuf" else np.full(pairs.shape, -1), range(count))
    if len(bad := np.flatnonzero(~known.all(axis=1) | (pairs[:, 0] == pairs[:, 1]))):
        raise ProblemError(
            f"{row} {bad[0] + 1} has {pairs[bad[0]].tolist()}, which must be two different "
            f"electrodes. They count from 0 here, as arrays do: give whole numbers to {count - 1}."
        )
    return pairs.astype(np.int64)


def carries_current(patterns: Values) -> Bools:
    sizes = np.abs(patterns)
    return sizes > _ROUNDING * sizes.max(axis=1, keepdims=True)
