"""Sums over all pairs of points, vectorized and threaded.

The kernel is log|x − y|/2π or, given normals n at the targets, (x − y)·n/(2π|x − y|²). A source
at the target itself is left out.
"""

import numpy as np

from paper_repro.compiled import Complexes, Floats, half_log, spread, vector_kernel
from paper_repro.geometry.curve import TAU

_NO_NORMALS = np.empty(0, complex)
_TILE = (96, 1024)  # stays in the L2 cache


def matrix(sources: Complexes, targets: Complexes, normals: Complexes | None = None) -> Floats:
    """The kernel, of shape (targets, sources)."""
    x, y, out = sources.real.copy(), sources.imag.copy(), np.empty((len(targets), len(sources)))
    n = _NO_NORMALS if normals is None else normals
    spread(lambda a, b: fill_kernel(x, y, targets[a:b], n[a:b], out[a:b]), len(targets), len(x))
    return out


def total(
    sources: Complexes, charges: Floats, targets: Complexes, normals: Complexes | None = None
) -> Floats:
    """The kernel times `charges` (sources, columns), with no matrix stored."""
    x, y = sources.real.copy(), sources.imag.copy()
    n = _NO_NORMALS if normals is None else normals
    out = np.zeros((len(targets), charges.shape[1]))
    charges = np.ascontiguousarray(charges)

    def fused(a: int, b: int) -> None:
        sum_kernel(x, y, charges.reshape(-1), targets[a:b], n[a:b], out[a:b].reshape(-1))

    def tiled(a: int, b: int) -> None:
        space = np.empty(_TILE[0] * _TILE[1])
        for j in range(0, len(x), _TILE[1]):
            columns = slice(j, j + _TILE[1])
            for i in range(a, b, _TILE[0]):
                rows = slice(i, min(i + _TILE[0], b))
                shape = rows.stop - i, len(x[columns])
                tile = space[: shape[0] * shape[1]].reshape(shape)
                fill_kernel(x[columns], y[columns], targets[rows], n[rows], tile)
                out[rows] += tile @ charges[columns]

    cost = len(x) * ((1 if normals is None else 0.35) + charges.shape[1] / 25)
    spread(fused if charges.shape[1] == 1 else tiled, len(targets), cost)
    return out


@vector_kernel
def fill_kernel(x: Floats, y: Floats, targets: Complexes, normals: Complexes, out: Floats) -> None:
    for i in range(len(targets)):
        tx, ty = targets[i].real, targets[i].imag
        if len(normals):
            nx, ny = normals[i].real / TAU, normals[i].imag / TAU
            for j in range(len(x)):
                dx, dy = tx - x[j], ty - y[j]
                out[i, j] = (dx * nx + dy * ny) / (1e-300 + dx * dx + dy * dy)
        else:
            for j in range(len(x)):
                squared = (tx - x[j]) ** 2 + (ty - y[j]) ** 2
                out[i, j] = half_log(squared if squared > 0 else 1.0) / TAU


@vector_kernel
def sum_kernel(
    x: Floats, y: Floats, charges: Floats, targets: Complexes, normals: Complexes, out: Floats
) -> None:
    for i in range(len(targets)):
        tx, ty, result = targets[i].real, targets[i].imag, 0.0
        if len(normals):
            nx, ny = normals[i].real, normals[i].imag
            for j in range(len(x)):
                dx, dy = tx - x[j], ty - y[j]
                result += charges[j] * (dx * nx + dy * ny) / (1e-300 + dx * dx + dy * dy)
        else:
            for j in range(len(x)):
                squared = (tx - x[j]) ** 2 + (ty - y[j]) ** 2
                result += charges[j] * half_log(squared if squared > 0 else 1.0)
        out[i] = result / TAU
