"""How far a computed density is from the true one, as an error in u relative to max |u|."""

from dataclasses import dataclass, replace

import numpy as np

from paper_repro.compiled import EPS, Floats, Values
from paper_repro.geometry.curve import TAU
from paper_repro.layers import sums
from paper_repro.layers.layer import Layer, Support
from paper_repro.solver.equations import Equations
from paper_repro.solver.linear import LinearSolver

_PROBES = np.arange(24) * 0.618034 % 1  # fractions of the wall's nodes that no symmetry matches


@dataclass(frozen=True)
class Assessment:
    size: Floats  # max |u| of each column, from below
    gain: float  # from a relative error in the operator to one in u
    piece_errors: Floats
    needed: Floats  # nodes, for each piece
    causes: dict[str, float]  # errors, by what a message calls their cause

    @property
    def error(self) -> float:
        return sum(self.causes.values())


def assess(solver: LinearSolver, tol: float, cheap: bool = False) -> Assessment:
    equations, charges = solver.equations, solver.charges
    grid = equations.grid
    size = potential_size(equations, charges, cheap)
    scaled = charges / np.where(size > 0, size, 1)
    norm = np.linalg.norm(equations.norm_weights * scaled, axis=0).max()
    gain = float(norm * solver.amplification)
    rounding, cancelling = 2 * EPS * gain, 0.0
    if equations.correction is not None and rounding > tol / 1e6:  # its terms cancel the sum's
        cancelling = float(np.abs(equations.correction.data).max())

    # What a star's inner panels must resolve is the smooth density that R acts on.
    for group in equations.stars:
        inner = slice(group.nodes.shape[1] // 4, -group.nodes.shape[1] // 4)
        scaled[group.nodes[:, inner]] = group.compressed.smooth(scaled[group.nodes])[:, inner]
    # u hardly feels a tiny curve, but the gradient near it does.
    perimeters = grid.perimeters
    allowed = 0.65 * tol * np.clip(300 * perimeters / perimeters[grid.layout.wall], 1e-7, 1)
    allowed = np.maximum(allowed, rounding * allowed / tol)[grid.pieces.curve]
    columns = sums.real_columns(scaled)
    errors, decay = np.empty((2, len(allowed)))
    for each in grid.groups:
        errors[each.pieces], decay[each.pieces] = each.rule.tail(columns[each.nodes])
    # Across a narrow gap, what one side leaves out drives an error on the other.
    errors[equations.facing[1]] *= min(3 + solver.amplification / 2, 40)
    # Coefficients are taken to go on falling as they have. If any piece is short, those that only
    # just pass grow too, which saves a solve.
    needed = grid.pieces.size.astype(float)
    if (errors > allowed).any():
        needed *= 1 + 1.1 * np.log(np.maximum(8 * errors / allowed, 1)) / decay

    profiles = (p for each in equations.model.profiles.values() for p in each)
    causes = {
        "grid": float(errors.max()),
        "gmres": float((solver.error() / np.where(size > 0, size, 1)).max()),
        "rounding": rounding * (10 + cancelling) + equations.zones.eps * (gain / 10 + 1),
        "corner": max((each.compressed.unresolved for each in equations.stars), default=0.0),
        "noise": max((profile.noise / 30 for profile in profiles), default=0.0),
    }
    return Assessment(size, gain, errors, needed, causes)


def measure_rounding(solver: LinearSolver, found: Assessment) -> Assessment:
    """Replace the bound on rounding, which can be far too high, by an experiment.

    Each row is disturbed by about its own rounding error, at random, and the change in u is read.
    """
    equations, grid = solver.equations, solver.equations.grid
    charges = (np.abs(solver.charges) / np.where(found.size > 0, found.size, 1)).max(axis=1)
    sparse = equations.correction
    spread = 0 if sparse is None else np.sqrt(abs(sparse).power(2) @ charges**2)
    # Near pieces are placed to within a rounding error, which is more of a small one's length.
    placing = np.minimum(grid.perimeters[grid.curve] / grid.lengths[grid.piece], 30)
    noise = EPS * ((4 + placing) * charges + 2 * spread)[:, None]
    random = np.random.default_rng(0)
    disturbance = (noise * random.standard_normal((len(grid), 4))).astype(solver.charges.dtype)
    disturbance -= (
        equations.share * np.add.reduceat(disturbance, grid.first_of_curve[:-1])[grid.curve]
    )
    layer = Layer(Support(equations.zones, np.empty(0, np.int64)), solver.response(disturbance))
    change = np.abs(layer.potential(grid.z[random.integers(len(grid), size=300)])).max()
    rounding = float(2 * change + equations.zones.eps * np.sqrt(found.gain))
    return replace(found, causes=found.causes | {"rounding": rounding})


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
