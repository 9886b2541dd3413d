"""The part of a current or flux jump that a grid's nodes do not see."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Ints, Values, lean_vector_jit, offsets, real_columns
from paper_repro.engine.conditions import Load
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.model import Model
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import BARYCENTRIC, ORDER, WEIGHTS
from paper_repro.problem.currents import Profile

NOISES, ROUNDINGS = 10, 100  # interpolation makes a misfit of up to so many from noise or rounding


class _Interpolant(NamedTuple):
    """b|z′| at the nodes of Gauss panels round one curve."""

    start: Floats
    width: Floats
    size: Ints
    values: Values


class Misfit:
    """∫ |interpolant − b| dl on each panel, beyond what b's own rounding explains.

    `relative` (panels,) is its greatest share of any ∫ |b| dl, and `charges` (panels, columns) is
    what it leaves out of the equations' right-hand side.
    """

    def __init__(self, model: Model, grid: Grid, samples: Sequence[Values]) -> None:
        self.relative = np.zeros(len(grid.width))
        self.charges = np.zeros((len(grid.width), len(model.problems)))
        for load, values in zip(model.loads, samples, strict=True):
            nodes, profiles = grid.nodes_on(load.curve), load.profiles
            panels = slice(grid.panel[nodes.start], grid.panel[nodes.stop - 1] + 1)
            for k, profile in enumerate(profiles):
                misfit = _of_profile(grid, panels, nodes, profile, values[:, k])
                floor = max(NOISES * profile.noise, ROUNDINGS * profile.rounding) * profile.total
                if (counts := misfit > floor).any():
                    misfit, columns = misfit * counts, k if len(profiles) > 1 else slice(None)
                    relative = self.relative[panels]
                    np.maximum(relative, misfit / profile.total, out=relative)
                    self.charges[panels].T[columns] += misfit * _as_charge(load)


def _as_charge(load: Load) -> float:
    """The charge that changes u about as much as a unit of ∫ |b| dl does."""
    factor, single, double = (
        np.abs(each).max() for each in (load.factor, load.single, load.double)
    )
    if load.kernel.derivatives and not double:
        return factor + single
    volts = double if load.kernel.derivatives else 1
    return single + volts * 2 * TAU / load.profiles[0].boundary.length


def _of_profile(
    grid: Grid, panels: slice, nodes: slice, profile: Profile, values: Values
) -> Floats:
    periodic = grid.panels.periodic[panels.start]
    if periodic and profile.is_smooth:
        return np.array([profile.beyond((nodes.stop - nodes.start + 1) // 2)])
    if profile.is_wide:
        return np.zeros(1)
    start, width, size = grid.panels.start[panels], grid.width[panels], grid.panels.size[panels]
    charges = values * (grid.weights[nodes] * grid.layout.scale)
    if not periodic:
        misfit = _on_panels(
            _Interpolant(start, width, size, charges / grid.dt[nodes]), *profile.charge()
        )
        return misfit * (1 + np.abs(np.log(width)))  # a short panel's charge has a tall potential
    chunks = size[0] // 2  # on which the trigonometric interpolant is a polynomial, to rounding
    rule = grid.batches[grid.batch[panels.start]].rule
    on_chunks = (
        rule.to_chunks(real_columns(charges[:, None]).T, chunks).T.copy().view(charges.dtype)
    )
    values, ends = (
        on_chunks.reshape(chunks, ORDER) / (WEIGHTS * np.pi / chunks),
        np.arange(chunks) / chunks,
    )
    ends = (start + TAU * ends) % TAU
    order = np.argsort(ends)
    width, size = np.full(chunks, TAU / chunks), np.full(chunks, ORDER)
    interpolant = _Interpolant(ends[order], width, size, values[order].ravel())
    return _on_panels(interpolant, *profile.charge()).sum(keepdims=True)


def _on_panels(interpolant: _Interpolant, t: Floats, dt: Floats, exact: Values) -> Floats:
    """∫ |interpolant − exact| dt on each panel of one curve, for ascending t."""
    start, width, size, values = interpolant
    misfit = np.zeros(len(start))
    _add_misfits(start, width, size, offsets(size)[:-1], values, t, dt, exact, misfit)
    return misfit


@lean_vector_jit
def _add_misfits(
    start: Floats,
    width: Floats,
    size: Ints,
    first: Ints,
    values: Values,
    t: Floats,
    dt: Floats,
    exact: Values,
    misfit: Floats,
) -> None:
    panel = -1
    for i in range(len(t)):
        while panel + 1 < len(start) and start[panel + 1] <= t[i]:
            panel += 1
        q, n = (t[i] - start[panel] + TAU * (panel < 0)) / width[panel], size[panel]
        if q > 1 + 1e-9:  # past the end of an edge
            continue
        above, below = 0 * values[0], 0.0
        for j in range(n):
            gap = q - BARYCENTRIC[n, 0, j]
            term = BARYCENTRIC[n, 1, j] / (gap if gap else 1e-100)
            above, below = above + term * values[np.uint64(first[panel] + j)], below + term
        misfit[panel] += dt[i] * abs(above / below - exact[i])
