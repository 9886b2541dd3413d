"""Voltages between pairs of electrodes, as an instrument reads them."""

from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.frozen import Frozen
from paper_repro.problem.patterns import (
    carries_current,
    checked_count,
    checked_patterns,
    electrode_pairs,
    table_of,
)


class Measurements(Frozen):
    """Readings U_M − U_N. Make them with `differences` or `four_electrode`, solve for their
    `currents`, (patterns, L), and call them on the voltages.

    Value i is read under the pattern `pattern[i]`, and `labels[i]` is its A, B, M, N, counted from
    0: current enters at A and leaves at B. Both are −1 unless just two electrodes carry current.
    """

    _fixed = ("currents", "pattern", "labels")

    def __init__(self, currents: Values, pattern: Ints, pairs: Ints) -> None:
        is_pair = carries_current(currents).sum(axis=1, keepdims=True) == 2
        order = np.lexsort((-currents.imag, -currents.real))
        drives = np.where(is_pair, order[:, [0, -1]], -1)
        self.currents, self.pattern, self.labels = currents, pattern, np.c_[drives[pattern], pairs]

    @classmethod
    def differences(
        cls, currents: ArrayLike, skip: int = 0, driven: bool = False, *, count: int | None = None
    ) -> Self:
        """U_M − U_N with M = N + 1 + `skip`, round the ring: for each pattern, N = 0, …, L − 1.

        Pairs that touch an electrode which carries current are left out, unless `driven`. With
        the `count` L of electrodes, `currents` may be (source, sink) pairs.
        """
        if count is None:
            given = table_of(currents)
            count = given.shape[-1]
            if count < 2 or (count == 2 and given.dtype.kind in "iuf" and (given >= 0).all()):
                raise ProblemError(
                    "Currents must be numbers in shape (patterns, L). For (source, sink) pairs, "
                    "also give `count`, the number of electrodes."
                )
        patterns = checked_patterns(currents, checked_count(count))
        if not isinstance(skip, Integral) or not 0 <= skip <= count - 2:
            raise ProblemError(
                f"skip counts the electrodes between the two of a pair, so it must be a whole "
                f"number from 0 to {count - 2}, not {skip!r:.60}."
            )
        pairs = np.c_[(np.arange(count) + 1 + skip) % count, np.arange(count)]
        pattern, pair = np.nonzero(~carries_current(patterns)[:, pairs].any(axis=2) | bool(driven))
        if not len(pair):
            raise ProblemError(
                "Every pair touches an electrode that carries current, so no reading is left. "
                "Pass driven=True to keep them."
            )
        return cls(patterns, pattern, pairs[pair])

    @classmethod
    def four_electrode(cls, table: ArrayLike, count: int) -> Self:
        """For each row A, B, M, N: U_M − U_N while a unit current enters at A and leaves at B.

        Rows with the same A and B share a pattern. Patterns are in order of A, and then of B.
        """
        given, count = table_of(table), checked_count(count)
        if given.shape[1:] != (4,) or not len(given):
            raise ProblemError(
                f"The table must have shape (readings, 4), with rows A, B, M, N, not {given.shape}."
            )
        drives, pairs = (electrode_pairs(half, count, "Row") for half in np.hsplit(given, 2))
        drives, pattern = np.unique(drives, axis=0, return_inverse=True)
        identity = np.eye(count)
        return cls(identity[drives[:, 0]] - identity[drives[:, 1]], pattern.ravel(), pairs)

    def __call__(self, voltages: ArrayLike) -> Values:
        """From voltages (patterns, L) or their derivatives (patterns, L, ...), to (values, ...)."""
        given = table_of(voltages)
        if given.dtype.kind not in "iufc" or given.shape[:2] != self.currents.shape:
            raise ProblemError(
                f"Voltages must be numbers in a shape that starts with {self.currents.shape}, "
                f"patterns by electrodes, not {given.dtype} in shape {given.shape}. Solve for "
                "these measurements' `currents`, and pass the result's `voltages`."
            )
        given = given.astype(np.result_type(given, float), copy=False)
        return given[self.pattern, self.labels[:, 2]] - given[self.pattern, self.labels[:, 3]]

    def __len__(self) -> int:
        return len(self.pattern)

    def __repr__(self) -> str:
        patterns, count = self.currents.shape
        return f"<Measurements: {len(self):,} values, {patterns} patterns on {count} electrodes>"
