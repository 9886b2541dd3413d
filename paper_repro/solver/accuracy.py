"""How far a computed density is from the true one, as an error in u relative to max |u|."""

from dataclasses import dataclass

import numpy as np

from paper_repro.compiled import EPS, Floats, Values
from paper_repro.geometry.curve import TAU
from paper_repro.grids.grid import Grid
from paper_repro.layers import sums
from paper_repro.layers.layer import Layer, Support
from paper_repro.solver.equations import Equations
from paper_repro.solver.linear import LinearSolver
from paper_repro.solver.misfit import Misfit

FINEST_EPS = 2e-16  # of the sums and the near zones
_PROBES = np.arange(24) * 0.618034 % 1  # fractions of the wall's nodes that no symmetry matches


@dataclass(frozen=True)
class Assessment:
    size: Floats  # max |u| of each column, from below
    gain: float  # from a relative error in the operator to one in u
    piece_errors: Floats
    decay: Floats  # of each piece's error: see `Rule.errors`
    needed: Floats  # nodes, for each piece
    unresolved: float  # the greatest piece error that stands out of the rounding
    causes: dict[str, float]  # errors, by what a message calls their cause
    confirmed: bool = False  # by a second opinion

    @property
    def error(self) -> float:
        return sum(self.causes.values())


def assess(solver: LinearSolver, misfit: Misfit, tol: float, cheap: bool = False) -> Assessment:
    equations, charges = solver.equations, solver.charges
    grid = equations.grid
    size = potential_size(equations, charges, cheap)
    unit = np.where(size > 0, size, 1)
    scaled = charges / unit
    norm = float((np.abs(equations.norm_weights * scaled) ** 2).sum(axis=0).max()) ** 0.5
    gain = norm * solver.amplification
    rounding, cancelling = 2 * EPS * gain, 0.0
    if rounding > tol / 1e6:
        cancelling = float(equations.cancelling().data.max(initial=0))

    # What a star's inner panels must resolve is the smooth density that R acts on.
    for group in equations.stars:
        inner = slice(group.nodes.shape[1] // 4, -group.nodes.shape[1] // 4)
        scaled[group.nodes[:, inner]] = group.compressed.smooth(scaled[group.nodes])[:, inner]
    # Across a narrow gap, what one side leaves out drives an error on the other.
    coupling = min(3 + solver.amplification / 2, max(40, solver.amplification / max(norm, 1)))
    floor = 10 * EPS * max(gain, norm * coupling)  # the coefficients' own noise
    # u hardly feels a tiny curve, but the gradient near it does.
    perimeters = grid.perimeters
    allowed = (
        0.65 * max(tol, floor) * (300 * perimeters / perimeters[grid.layout.wall]).clip(1e-7, 1)
    )
    allowed = allowed[grid.pieces.curve]
    columns = sums.real_columns(scaled)
    eps, found = equations.zones.eps, np.empty((3, len(allowed)))
    for each in grid.groups:
        found[:, each.pieces] = each.rule.errors(columns[each.nodes], eps, each.arcs)
    found[::2, equations.facing[1]] *= coupling
    errors, decay, far = found
    quadrature = max(eps * (gain / 10 + 1), float(far.max()))
    if eps <= FINEST_EPS:  # the zones can grow no wider, and the sums are exact to rounding
        errors, quadrature = np.maximum(errors, far / 10), 0.0
    unresolved = worst if (worst := errors.max()) > floor else 0.0
    excess = errors / allowed
    if misfit.charges.any():
        unseen = (misfit.charges / unit).max(axis=1) * (solver.amplification / TAU)
        errors, excess = np.maximum(errors, unseen), np.maximum(excess, unseen / (0.65 * tol))
        unresolved = max(unresolved, unseen.max())

    causes = {
        "grid": float(errors.max()),
        "gmres": float((solver.error() / unit).max()),
        "rounding": rounding * (10 + cancelling),
        "quadrature": quadrature,
        "corner": max((each.compressed.unresolved for each in equations.stars), default=0.0),
        "noise": equations.model.precision,
    }
    return Assessment(
        size, gain, errors, decay, nodes_needed(grid, excess, decay), unresolved, causes
    )


def nodes_needed(grid: Grid, excess: Floats, decay: Floats) -> Floats:
    """For each piece whose error is so many times too large, if it goes on falling as it has.

    If any piece is short, those that only just pass grow too, which saves a solve.
    """
    if excess.max() <= 1:
        return grid.pieces.size.astype(float)
    return grid.pieces.size * (1 + 1.1 * np.log(np.maximum(8 * excess, 1)) / decay)


def potential_size(equations: Equations, charges: Values, cheap: bool = False) -> Floats:
    """max |u| of each column at a few nodes. It is reached on the wall or at a flux jump."""
    grid = equations.grid
    first, last = grid.first_of_curve[grid.layout.wall : grid.layout.wall + 2]
    driven = np.abs(equations.rhs / grid.weights[:, None]).argmax(axis=0)
    nodes = np.append(first + (_PROBES * (last - first)).astype(np.int64), driven)

    def largest(u: Values) -> Floats:
        if equations.electrodes is None:
            return np.abs(u).max(axis=0)
        return np.abs(u - u[0]).max(axis=0) / 2  # the additive constant is not known yet

    own = np.log(grid.weights[nodes, None] / TAU) / TAU * charges[nodes]
    rough = largest(sums.potential(grid.z, charges, grid.z[nodes], 0, "direct") + own)
    facing = np.zeros(len(grid), bool)
    facing[equations.facing[0]] = True
    doubt = np.abs(charges).max(axis=0) * (2 if facing[nodes].any() else 0.5)
    if cheap or (rough >= doubt).all():
        return 0.8 * rough
    # Charges that nearly cancel, as across a thin gap, leave the plain sum no digits.
    layer = Layer(Support(equations.zones, np.empty(0, np.int64)), charges)
    return largest(layer.potential(grid.z[nodes], "direct"))
