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
            factor = 2 / abs(model.inside[curve] + model.outside[curve])
            for k, profile in enumerate(profiles):
                misfit = _of_profile(grid, pieces, nodes, profile, data[curve][:, k])
                floor = max(10 * profile.noise, 100 * profile.rounding) * profile.total
                if (counts := misfit > floor).any():
                    misfit, columns = misfit * counts, k if len(profiles) > 1 else slice(None)
                    relative = self.relative[pieces]
                    np.maximum(relative, misfit / profile.total, out=relative)
                    self.charges[pieces].T[columns] = misfit * factor


def _of_profile(
    grid: Grid, pieces: slice, nodes: slice, profile: Profile, values: Values
) -> Floats:
    uniform = grid.pieces.uniform[pieces.start]
    if uniform and profile.is_smooth:
        return np.array([profile.beyond((nodes.stop - nodes.start + 1) // 2)])
    if profile.is_wide:
        return np.zeros(1)
    start, width, size = grid.pieces.start[pieces], grid.width[pieces], grid.pieces.size[pieces]
    charges = values * (grid.weights[nodes] * grid.layout.scale)
    if not uniform:
        misfit = _on_panels(start, width, size, charges / grid.dt[nodes], *profile.charge())
        return misfit * (1 + np.abs(np.log(width)))  # a short panel's charge has a tall potential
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
