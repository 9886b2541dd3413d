"""The fields of point charges, summed directly or by the fast multipole method.

Positions are complex. `charges` has shape (sources, columns), real or complex, and the result
(targets, columns). `method` is "direct", "fmm" or "auto", and `eps` is the FMM's precision.
"""

from collections.abc import Callable

import numpy as np

from paper_repro import fmm
from paper_repro.compiled import Complexes, Floats, Values
from paper_repro.layers import direct
from paper_repro.layers.multipole import Multipole

CROSSOVER = 28_000  # nodes at which both methods take equally long, as measured on two cores
PLANNED_FROM = 2_000  # the same, against the planned multipole sum


def prefers_fmm(sources: int, targets: int, columns: int = 1, logs: bool = False) -> bool:
    """From the counts. A logarithm costs a direct sum three times what a derivative does."""
    pair = (3 if logs else 1) + (columns > 1) * (0.3 + columns / 9)
    if 2 * sources * targets * pair <= CROSSOVER * (sources + targets) * (0.8 + columns / 5):
        return False
    if fmm.is_fmm2d():
        return True
    slower = 2.5 * CROSSOVER * (sources + targets) * -(-columns // 2)
    return fmm.library() is not None and 2 * sources * targets * pair > slower


def real_columns(charges: Values) -> Floats:
    """A complex column becomes two real ones. `.view(charges.dtype)` undoes it."""
    return np.ascontiguousarray(charges).view(float)


def potential(
    sources: Complexes, charges: Values, targets: Complexes, eps: float, method: str = "auto"
) -> Values:
    """Σ c log|x − y|/2π. A source at the target itself is left out."""
    columns = real_columns(charges)
    if _use_fmm(method, columns, targets, logs=True):
        return _restored(fmm.total(sources, columns, targets, eps, gradient=False), charges)
    return _restored(direct.total(sources, columns, targets), charges)


def normal_derivative(
    sources: Complexes,
    charges: Values,
    targets: Complexes,
    normals: Complexes,
    eps: float,
    method: str = "auto",
) -> Values:
    """Σ c (x − y)·n/(2π|x − y|²)."""
    columns = real_columns(charges)
    if _use_fmm(method, columns, targets, logs=False):
        dx, dy = fmm.total(sources, columns, targets, eps, gradient=True)
        return _restored(dx * normals.real[:, None] + dy * normals.imag[:, None], charges)
    return _restored(direct.total(sources, columns, targets, normals), charges)


def planned(
    points: Complexes, normals: Complexes, method: str
) -> Callable[[Values, float], Values]:
    """`normal_derivative` at the sources themselves, as a function of the charges and `eps`.

    For a sum that is repeated, "auto" keeps a tree of its own rather than call fmm2d.
    """
    if method == "auto" and len(points) > PLANNED_FROM:
        multipole = Multipole(points, normals)
        return lambda charges, eps: _restored(multipole(real_columns(charges), eps), charges)
    return lambda charges, eps: normal_derivative(points, charges, points, normals, eps, method)


def gradient(
    sources: Complexes, charges: Values, targets: Complexes, eps: float, method: str = "auto"
) -> Values:
    """The gradient of `potential`, of shape (2, targets, columns)."""
    columns = real_columns(charges)
    if _use_fmm(method, columns, targets, logs=True):
        return _restored(fmm.total(sources, columns, targets, eps, gradient=True), charges)
    axes = (np.full(len(targets), axis) for axis in (1 + 0j, 1j))
    return _restored(np.stack([direct.total(sources, columns, targets, n) for n in axes]), charges)


def _use_fmm(method: str, columns: Floats, targets: Complexes, logs: bool) -> bool:
    if method == "auto":
        return prefers_fmm(len(columns), len(targets), columns.shape[1], logs)
    return method == "fmm" and len(targets) > 0


def _restored(result: Floats, charges: Values) -> Values:
    return np.ascontiguousarray(result).view(charges.dtype)
