"""A small model of the equations, whose inverse spares GMRES about half its steps.

The equations are A = 1 + K, where K smooths, so only long waves make A differ much from 1. Let R
gather the nodes' charges on a few points of each curve by hat functions, and let P spread them
back. With A₀ for the equations of those points, A⁻¹ is about

    1 + P (A₀⁻¹ − 1) R.

That is the two-grid preconditioner of Brakhage and Atkinson. Here A₀ takes the flux of a point
through an arc from the angle that the arc subtends, which stays bounded however close they are.
"""

from collections.abc import Callable

import numpy as np

from paper_repro.compiled import (
    Complexes,
    Floats,
    Ints,
    Values,
    in_parallel,
    inline_jit,
    lean_vector_jit,
    offsets,
    real_columns,
    runs,
)
from paper_repro.engine.equations.constraints import impose
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.kernels import S_PRIME
from paper_repro.engine.linear.preconditioner import factorized
from paper_repro.engine.model import Model
from paper_repro.engine.sparse import Sparse, add_product, add_transposed_product
from paper_repro.geometry.curve import TAU

FEWEST = 4  # points on a curve, which hold its dipole moment
TRUSTED_NORM = 20  # of the inverse: a greater one comes from gaps too thin for these arcs


def suits(model: Model) -> bool:
    """Whether it has only a wall and interfaces, each with a given total charge. Corners cost steps
    that no long waves would spare.
    """
    return not (model.circuit or model.layers or model.graph.vertices) and len(model.edges) == 1


class Coarse:
    """About `size` points, equispaced in t, which the curves share as they do the grid's nodes."""

    def __init__(self, model: Model, grid: Grid, size: int) -> None:
        nodes = grid.first_of_curve[1:] - grid.first_of_curve[:-1]
        self._counts = np.maximum(nodes * size // len(grid), FEWEST)
        self._first = offsets(self._counts)
        self._inverse = factorized(_matrix(model, self._counts, self._first), rough=True)

    def on(self, grid: Grid) -> Callable[[Values], Values]:
        """The preconditioner for charges (nodes, columns) on any grid of the model, in place."""
        counts, size = self._counts[grid.curve, None], int(self._first[-1])
        before, along = np.divmod(grid.t[:, None] * (counts / TAU), 1)
        point = (
            (before.astype(int) + np.arange(2)) % counts + self._first[grid.curve, None]
        ).ravel()
        hats = np.abs(along - [1, 0])
        weights = (hats * grid.dt[:, None]).ravel() + 1e-300
        gather = Sparse(np.arange(0, len(point) + 1, 2), point.astype(np.int32), hats.ravel())
        spread = gather._replace(values=weights / np.bincount(point, weights)[point])

        def precondition(charges: Values) -> Values:
            columns, gathered = (
                charges.view(float),
                np.zeros((size, charges.shape[1]), charges.dtype),
            )
            add_transposed_product(gather, columns, gathered.view(float))
            add_product(spread, real_columns(self._inverse(gathered) - gathered), columns)
            return charges

        return precondition


def _matrix(model: Model, counts: Ints, first: Ints) -> Values:
    """A₀, for the charges of arcs with a point in the middle of each."""
    layout, (curve, place) = model.graph.layout, runs(counts)
    t = (place[:, None] + [0, -0.5, 0.5]) * (TAU / counts[curve, None]) % TAU
    z, start, end = (layout.anchors[curve, None] + layout.trace(curve, t)[0]).T.copy()
    factors = np.empty(len(counts), model.dtype)
    factors[model.graph.curve] = model.coefficients[S_PRIME] / TAU
    factors, matrix = factors[curve], np.empty((len(z), len(z)), model.dtype)
    x, y = z.real.copy(), z.imag.copy()

    def work(a: int, b: int) -> None:
        _angles(x, y, start[a:b], end[a:b], factors[a:b], matrix[a:b])

    in_parallel(work, len(z), 2 * len(z))
    matrix.reshape(-1)[:: len(z) + 1] = 1 + factors * np.angle((end - z) / (z - start))
    lengths, ones = np.abs(end - start), np.ones(len(z))
    totals = (curve == np.arange(len(counts))[:, None]).astype(model.dtype)
    share = lengths / np.add.reduceat(lengths, first[:-1])[curve]
    group = np.full(len(counts), -1)
    group[model.totals.group] = model.totals.group
    impose(matrix, totals, group[curve], ones, share, ones, model.totals.joins)
    return matrix


@lean_vector_jit
def _angles(
    x: Floats, y: Floats, start: Complexes, end: Complexes, factors: Values, out: Values
) -> None:
    """The angle from each arc's start to its end, as seen from each point, times its factor."""
    for i in range(len(out)):
        a, b, factor = start[i], end[i], factors[i]
        for j in range(len(x)):
            ax, ay, bx, by = a.real - x[j], a.imag - y[j], b.real - x[j], b.imag - y[j]
            out[i, j] = factor * _rough_arctan2(ax * by - ay * bx, ax * bx + ay * by)


@inline_jit
def _rough_arctan2(y: float, x: float) -> float:
    """To 3e-4 of itself. Unlike libm's, it vectorizes."""
    is_steep = abs(y) > abs(x)
    r = (abs(x) if is_steep else abs(y)) / ((abs(y) if is_steep else abs(x)) + 1e-300)
    s = r * r
    angle = r * (0.99976 + s * (-0.32531 + s * (0.15429 - s * 0.04348)))
    angle = np.pi / 2 - angle if is_steep else angle
    angle = np.pi - angle if x < 0 else angle
    return -angle if y < 0 else angle
