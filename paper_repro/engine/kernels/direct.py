"""A kernel between all pairs of points, vectorized and threaded."""

from functools import reduce
from math import isqrt
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Complexes, Floats, Values, in_parallel, lean_vector_jit
from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.geometry.curve import TAU

_TILE = (96, 1024)  # stays in the L2 cache


class Pairs(NamedTuple):
    """Sources at (x, y), and targets with their vectors n."""

    x: Floats
    y: Floats
    targets: Complexes
    normals: Complexes

    def of(self, rows: slice, columns: slice = slice(None)) -> "Pairs":
        return Pairs(self.x[columns], self.y[columns], self.targets[rows], self.normals[rows])


def pairs(sources: Complexes, targets: Complexes, normals: Complexes) -> Pairs:
    return Pairs(sources.real.copy(), sources.imag.copy(), targets, normals)


def matrix(kernel: Kernel, pairs: Pairs, factors: Values) -> Values:
    """The kernel, (targets, sources), with each row times its factor."""
    out = np.empty((len(factors), len(pairs.x)), factors.dtype)

    def work(a: int, b: int) -> None:
        fill(kernel, pairs.of(slice(a, b)), factors[a:b], out[a:b])

    in_parallel(work, len(out), len(pairs.x))
    return out


def total(kernel: Kernel, pairs: Pairs, charges: Floats) -> Floats:
    """The kernel times `charges` (sources, columns), with no matrix stored."""
    out, (sources, columns) = np.zeros((len(pairs.targets), charges.shape[1])), charges.shape

    def fused(a: int, b: int) -> None:
        add_up(kernel, pairs.of(slice(a, b)), charges.reshape(-1), out[a:b].reshape(-1))

    def tiled(a: int, b: int) -> None:
        space, ones = np.empty(_TILE[0] * _TILE[1]), np.ones(_TILE[0])
        for j in range(0, sources, _TILE[1]):
            for i in range(a, b, _TILE[0]):
                rows, span = slice(i, min(i + _TILE[0], b)), slice(j, min(j + _TILE[1], sources))
                tile = space[: (rows.stop - i) * (span.stop - j)].reshape(rows.stop - i, -1)
                fill(kernel, pairs.of(rows, span), ones, tile)
                out[rows] += tile @ charges[span]

    cost = sources * (kernel.cost / 3 + columns / 25)
    in_parallel(fused if columns == 1 else tiled, len(out), cost)
    return out


def mutual(kernel: Kernel, points: Floats, charges: Floats) -> Floats:
    """`total` for one column, among `points` with the rows x, y, nx and ny.

    Most of a pair's time goes to its division or logarithm, and that serves both ways.
    """
    count = len(charges)

    def work(a: int, b: int) -> Floats:
        first, last = (count - isqrt(count * (count - k)) for k in (a, b))  # as many pairs to a k
        out = np.zeros(count)
        add_both_ways(kernel, points, charges.reshape(-1), out, first, last, count)
        return out

    return reduce(np.add, in_parallel(work, count, count * kernel.cost / 2))[:, None]


@lean_vector_jit
def fill(kernel: Kernel, pairs: Pairs, factors: Values, out: Values) -> None:
    x, y, targets, normals = pairs
    for i in range(len(targets)):
        z, n, factor = targets[i], normals[i], factors[i] * (1 / TAU)
        for j in range(len(x)):
            out[i, j] = factor * kernel.formula(z.real - x[j], z.imag - y[j], n.real, n.imag)


@lean_vector_jit
def add_up(kernel: Kernel, pairs: Pairs, charges: Floats, out: Floats) -> None:
    x, y, targets, normals = pairs
    for i in range(len(targets)):
        z, n, result = targets[i], normals[i], 0.0
        for j in range(len(x)):
            result += charges[j] * kernel.formula(z.real - x[j], z.imag - y[j], n.real, n.imag)
        out[i] = result / TAU


@lean_vector_jit
def add_both_ways(
    kernel: Kernel, points: Floats, charges: Floats, out: Floats, first: int, last: int, count: int
) -> None:
    """Each point from `first` to `last` acts on the later ones up to `count`, and they on it."""
    for i in range(first, last):
        x, y, nx, ny = points[0, i], points[1, i], points[2, i], points[3, i]
        charge, result = charges[i] * (1 / TAU), 0.0
        for j in range(np.uint64(i + 1), np.uint64(count)):
            dx, dy = x - points[0, j], y - points[1, j]
            result += charges[j] * kernel.formula(dx, dy, nx, ny)
            out[j] += charge * kernel.formula(-dx, -dy, points[2, j], points[3, j])
        out[i] += result * (1 / TAU)
