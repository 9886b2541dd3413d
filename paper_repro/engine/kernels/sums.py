"""A kernel summed over point charges, directly or by a fast multipole method.

Positions are complex. `charges` has shape (sources, columns), real or complex. A source at the
target itself is left out. `method` is "direct", "fmm" or "auto", and `eps` is the FMM's precision.
"""

from collections.abc import Callable

import numpy as np

from paper_repro import fmm
from paper_repro.compiled import Complexes, Floats, Ints, Values, real_columns
from paper_repro.engine.kernels import direct
from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.engine.kernels.multipole import Multipole

CROSSOVER = 28_000  # nodes at which a direct sum of S′ and fmm2d take equally long
PLANNED_FROM = 2_000  # the same, against the planned multipole sum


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


def repeated(
    kernel: Kernel,
    sources: Complexes,
    targets: Complexes,
    normals: Complexes,
    method: str,
    shifts: Complexes | None = None,
    among: Ints | None = None,
) -> Callable[[Values, float], Values]:
    """The sum along `normals`, (targets, columns), as a function of the charges and `eps`.

    With `shifts`, it is over a copy of the sources that is moved by each. The targets may be
    `among` the sources, with those indices.
    fmm2d builds its tree in every call, so where it can "auto" plans one of its own.
    """
    plans = method == "auto" and kernel in Multipole.KERNELS
    plans &= targets is sources or among is not None
    copies = 1 if shifts is None else len(shifts)
    if plans and min(len(targets) * kernel.cost, len(sources)) * copies**0.5 > PLANNED_FROM:
        planned = Multipole(sources, normals, shifts, kernel, None if targets is sources else among)
        return lambda charges, eps: planned(real_columns(charges), eps).view(charges.dtype)
    if shifts is not None:
        sources = np.add.outer(shifts, sources).ravel()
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
