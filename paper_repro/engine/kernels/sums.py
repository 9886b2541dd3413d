"""A kernel summed over point charges, directly or by a fast multipole method.

Positions are complex. `charges` has shape (sources, columns), real or complex. A source at the
target itself is left out. `method` is "direct", "fmm" or "auto", and `eps` is the FMM's precision.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from paper_repro import fmm
from paper_repro.compiled import Complexes, Floats, Ints, Values, real_columns
from paper_repro.engine.kernels import direct
from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.engine.kernels.multipole import Multipole, Sources

CROSSOVER = 28_000  # nodes at which a direct sum of S′ and fmm2d take equally long
PLANNED_FROM = 1_500  # the same, against the planned multipole sum
FEW_TARGETS = 10  # times fewer will do, where another kernel has planned it and made its multipoles

# From the charges and `eps`, to the sum along the targets' normals: (targets, columns)
Sum = Callable[[Values, float], Values]


def prefers_fmm(kernel: Kernel, sources: int, targets: int, columns: int = 1) -> bool:
    """From the counts. Further columns share the kernel's values, or the FMM's tree."""
    direct_cost = 2 * sources * targets * (kernel.cost + (columns > 1) * (0.3 + columns / 9))
    if direct_cost <= CROSSOVER * (sources + targets) * (0.8 + columns / 5):
        return False
    if fmm.is_fmm2d():
        return True
    pyfmmlib_cost = 2.5 * CROSSOVER * (sources + targets) * -(-columns // 2)
    return fmm.library() is not None and direct_cost > pyfmmlib_cost


def field(
    kernel: Kernel, sources: Complexes, charges: Values, targets: Complexes, eps: float, method: str
) -> Values:
    """Along each of the kernel's axes: (axes, targets, columns)."""
    columns, axes = real_columns(charges), kernel.axes
    # A direct sum takes a pass for each axis, and the FMM one for all.
    if _takes_fmm(kernel, method, len(sources), len(targets), columns.shape[1], len(axes)):
        result = _by_fmm(kernel, sources, columns, targets, eps)
    else:
        pairs = (direct.pairs(sources, targets, np.full(len(targets), n)) for n in axes)
        result = np.array([direct.total(kernel, each, columns) for each in pairs])
    return np.ascontiguousarray(result).view(charges.dtype)


class Repeated:
    """Sums over these sources, or over a copy of them that is moved by each of `shifts`, that are
    taken many times. fmm2d builds its tree in every call, so where it can "auto" plans its own.
    """

    def __init__(self, sources: Complexes, method: str, shifts: Complexes | None = None) -> None:
        self._z, self._method, self._shifts = sources, method, shifts
        self._copies = 1 if shifts is None else len(shifts)

    @cached_property
    def _planned(self) -> Sources:
        return Sources(self._z)

    def at_sources(self, kernel: Kernel, which: Ints, normals: Complexes) -> Sum:
        """At those with these ascending indices."""
        sizes = min(len(which) * FEW_TARGETS, len(self._z)) * self._copies**0.5
        z, some = self._z, None if len(which) == len(self._z) else which
        if self._method == "auto" and kernel in Multipole.KERNELS and sizes > PLANNED_FROM:
            planned = Multipole(self._planned, normals, self._shifts, kernel, some)
            return lambda charges, eps: planned(real_columns(charges), eps).view(charges.dtype)
        one_way = self.at(kernel, z[which], normals)
        if self._method == "fmm" or some is not None or self._shifts is not None:
            return one_way
        points = np.array([z.real, z.imag, normals.real, normals.imag])

        def total(charges: Values, eps: float) -> Values:
            columns = real_columns(charges)
            is_single = columns.shape[1] == 1
            return direct.mutual(kernel, points, columns) if is_single else one_way(charges, eps)

        return total

    def at(self, kernel: Kernel, targets: Complexes, normals: Complexes) -> Sum:
        """At any points."""
        sources, method, copies = self._z, self._method, self._copies
        if self._shifts is not None:
            sources = np.add.outer(self._shifts, sources).ravel()
        pairs = direct.pairs(sources, targets, normals)

        def total(charges: Values, eps: float) -> Values:
            columns = real_columns(charges if copies == 1 else np.tile(charges, (copies, 1)))
            if _takes_fmm(kernel, method, len(sources), len(targets), columns.shape[1]):
                result = kernel.along(_by_fmm(kernel, sources, columns, targets, eps), normals)
            else:
                result = direct.total(kernel, pairs, columns)
            return np.ascontiguousarray(result).view(charges.dtype)

        return total


def _takes_fmm(
    kernel: Kernel, method: str, sources: int, targets: int, columns: int, passes: int = 1
) -> bool:
    if kernel.derivatives > 1 and not fmm.is_fmm2d():
        return False
    if method == "auto":
        return prefers_fmm(kernel, passes * sources, passes * targets, columns)
    return method == "fmm" and targets > 0


def _by_fmm(
    kernel: Kernel, sources: Complexes, columns: Floats, targets: Complexes, eps: float
) -> Floats:
    total = fmm.total(sources, columns, targets, eps, kernel.derivatives)
    return total.reshape(-1, len(targets), columns.shape[1])
