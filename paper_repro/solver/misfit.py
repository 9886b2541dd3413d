"""The part of a current or flux jump that a grid's nodes do not see."""

import numpy as np

from paper_repro.compiled import Floats, Ints, Values, vector_kernel
from paper_repro.currents import Profile
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import BARYCENTRIC, ORDER, WEIGHTS
from paper_repro.grids.grid import Grid
from paper_repro.layers.sums import real_columns
from paper_repro.solver.model import Model


class Misfit:
    """∫ |interpolant − b| dl on each piece, beyond what b's own rounding explains.

    `relative` (pieces,) is its greatest share of any ∫ |b| dl, and `charges` (pieces, columns) is
    what it leaves out of the equations' right-hand side.
    """

    def __init__(self, model: Model, grid: Grid, data: dict[int, Values]) -> None:
        self.relative = np.zeros(len(grid.width))
        self.charges = np.zeros((len(grid.width), model.columns))
        for curve, profiles in model.profiles.items():
            nodes = slice(*grid.first_of_curve[curve : curve + 2])
            pieces = slice(grid.piece[nodes.start], grid.piece[nodes.stop - 1] + 1)
            charges = data[curve] * (grid.weights[nodes, None] * grid.layout.scale)
            each = zip(profiles, charges.T, strict=True)
            misfit = np.stack([_of_profile(grid, pieces, nodes, *pair) for pair in each], axis=1)
            totals = np.array([profile.total + 1e-300 for profile in profiles])
            misfit[misfit < totals * [max(10 * p.noise, 100 * p.rounding) for p in profiles]] = 0
            self.relative[pieces] = (misfit / totals).max(axis=1)
            self.charges[pieces] = misfit * (2 / abs(model.inside[curve] + model.outside[curve]))


def _of_profile(
    grid: Grid, pieces: slice, nodes: slice, profile: Profile, charges: Values
) -> Floats:
    start, width, size = grid.pieces.start[pieces], grid.width[pieces], grid.pieces.size[pieces]
    if not grid.pieces.uniform[pieces.start]:
        if profile.is_wide:
            return np.zeros(len(start))
        misfit = _on_panels(start, width, size, charges / grid.dt[nodes], *profile.charge())
        return misfit * (1 + np.abs(np.log(width)))  # a short panel's charge has a tall potential
    if profile.is_smooth:
        return np.array([profile.beyond((size[0] + 1) // 2)])
    arcs = size[0] // 2  # on which the trigonometric interpolant is a polynomial, to rounding
    rule = grid.groups[grid.group[pieces.start]].rule
    on_arcs = rule.to_arcs(real_columns(charges[:, None]).T, arcs).T.copy().view(charges.dtype)
    values, ends = on_arcs.reshape(arcs, ORDER) / (WEIGHTS * np.pi / arcs), np.arange(arcs) / arcs
    ends = (start + TAU * ends) % TAU
    order = np.argsort(ends)
    panels = ends[order], np.full(arcs, TAU / arcs), np.full(arcs, ORDER), values[order].ravel()
    return _on_panels(*panels, *profile.charge()).sum(keepdims=True)


@vector_kernel
def _on_panels(
    start: Floats, width: Floats, size: Ints, values: Values, t: Floats, dt: Floats, exact: Values
) -> Floats:
    """∫ |interpolant − exact| dt on each panel of one curve, for ascending t."""
    misfit, first, panel = np.zeros(len(start)), np.cumsum(size) - size, -1
    for i in range(len(t)):
        while panel + 1 < len(start) and start[panel + 1] <= t[i]:
            panel += 1
        q, n = (t[i] - start[panel] + TAU * (panel < 0)) / width[panel], size[panel]
        above, below = 0 * values[0], 0.0
        for j in range(n):
            gap = q - BARYCENTRIC[n, 0, j]
            term = BARYCENTRIC[n, 1, j] / (gap if gap else 1e-100)
            above, below = above + term * values[np.uint64(first[panel] + j)], below + term
        misfit[panel] += dt[i] * abs(above / below - exact[i])
    return misfit
