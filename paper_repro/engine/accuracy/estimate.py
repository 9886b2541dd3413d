"""How far a computed density is from the true one, as an error in u relative to max |u|."""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import EPS, Floats, Values, real_columns
from paper_repro.engine.accuracy import budget
from paper_repro.engine.accuracy.misfit import Misfit
from paper_repro.engine.accuracy.size import potential_size
from paper_repro.engine.answer import field_of
from paper_repro.engine.equations import Equations
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.linear import LinearSolver
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import HALVING

ROUNDINGS = 10  # in a row of the equations, or in a coefficient of a density, in units of EPS
LARGEST_CANCELLING = 1e6  # of the corrections: where even that would not matter, they are not read
DIFFERENTIATED = 6000  # roundings in u at a corner of a double layer, whose slope is taken there
CANCELLED = 10  # the sums' errors differ in sign from node to node, and add to 1/10 of their bound
LEAST_COUPLING, MOST_COUPLING = 3, 40  # see `_coupling`
TINY = 1 / 300  # of the wall: a shorter curve gets less of tol in proportion,
TINIEST = 1e-7  # down to this part of it
FAR_IN_TAIL = 1 / 10  # of the plain rule's error is blamed on the grid, once eps can mend no more
AVERAGED = 1 / 10  # of the error beside a vertex shows in a total
FOLDED = 2  # times the bound for one level is what they all come to, on checkerboards
CLOSE = 1e-6  # the error of the plain rule, two spacings from its nodes
NEARLY_SHORT = 8  # panels within this factor of their share grow with those that miss it
SPARE = 1.1  # on the foretold growth, so that one refinement is usually enough


class Causes(NamedTuple):
    """The parts of the error."""

    grid: float
    gmres: float
    rounding: float
    quadrature: float
    corner: float
    noise: float


class Estimate(NamedTuple):
    causes: Causes
    size: Floats  # max |u| of each column, from below
    gain: float  # from a relative error in the operator to one in u
    panel_errors: Floats
    decay: Floats  # of each panel's error: see `Rule.errors`
    needed: Floats  # nodes, for each panel
    unresolved: float  # the greatest panel error that stands out of the rounding
    stalled: bool  # whether GMRES gave up short of `tol`
    confirmed: bool = False  # by a second opinion

    @property
    def error(self) -> float:
        return sum(self.causes)

    @property
    def cause(self) -> str:
        """The one to blame. What GMRES or rounding leaves in a density looks like a coarse grid."""
        greatest = Causes._fields[int(np.argmax(self.causes))]
        if greatest == "grid" and self.stalled:
            return "gmres"
        if greatest == "gmres" and self.causes.gmres < budget.FINEST_TOL:  # as far as it is taken
            return "rounding"
        return "rounding" if greatest == "grid" and not self.unresolved else greatest

    @property
    def unit(self) -> Floats:
        """`size`, with 1 for a column that is zero."""
        return np.where(self.size > 0, self.size, 1)


def estimate(solver: LinearSolver, misfit: Misfit, tol: float) -> Estimate:
    equations, grid, eps = solver.equations, solver.equations.grid, solver.equations.zones.eps
    size = potential_size(equations, solver.charges)
    unit = np.where(size > 0, size, 1)
    charges = solver.charges / unit
    norm = float((np.abs(equations.norm_weights * charges) ** 2).sum(axis=0).max()) ** 0.5
    gain, coupling = norm * solver.amplification, _coupling(solver.amplification, norm)

    errors, decay, far = _panel_errors(equations, solver.charges, unit, coupling)
    if equations.model.totals_only:
        errors = _in_totals(equations, errors)
        if equations.vertices:
            folded, own = _of_folding(grid, charges), errors[grid.inner]
            steady = grid.panels.size[grid.inner] * np.log(HALVING)
            decay[grid.inner] = np.where(folded > own, steady, decay[grid.inner])
            errors[grid.inner] = np.maximum(folded, own)
    quadrature = max(eps * (gain / CANCELLED + 1), float(far.max()))
    if eps <= budget.FINEST_EPS:
        errors, quadrature = np.maximum(errors, FAR_IN_TAIL * far), 0.0
    noise = ROUNDINGS * EPS * max(gain, norm * coupling)  # of the coefficients themselves
    unresolved = worst if (worst := errors.max()) > noise else 0.0
    # u hardly feels a tiny curve, but the gradient near it does.
    outermost = (
        grid.perimeters[grid.layout.wall] if grid.layout.wall >= 0 else grid.perimeters.max()
    )
    weight = (grid.perimeters / (TINY * outermost)).clip(TINIEST, 1)
    excess = errors / (budget.GRID * max(tol, noise) * weight[grid.panels.curve])
    if misfit.charges.any():
        unseen = (misfit.charges / unit).max(axis=1) * (solver.amplification / TAU)
        errors = np.maximum(errors, unseen)
        excess = np.maximum(excess, unseen / (budget.GRID * tol))
        unresolved = max(unresolved, unseen.max())

    rounding = 2 * EPS * gain  # once in the operator, and once in the solution
    cancelling = equations.largest_correction if LARGEST_CANCELLING * rounding > tol else 0.0
    causes = Causes(
        grid=float(errors.max()),
        gmres=float((solver.error() / unit).max()),
        rounding=rounding * (ROUNDINGS + cancelling) + corner_rounding(equations),
        quadrature=quadrature,
        corner=equations.vertices.unresolved if equations.vertices else 0.0,
        noise=equations.model.precision,
    )
    needed, stalled = nodes_needed(grid, excess, decay), solver.stalled and causes.gmres > tol
    return Estimate(causes, size, gain, errors, decay, needed, unresolved, stalled)


def corner_rounding(equations: Equations) -> float:
    """The least error in u beside a corner that it jumps across; 0 if there is none."""
    doubled, arms = equations.model.needs.doubled, equations.grid.graph.arms.edge
    return DIFFERENTIATED * EPS * bool(doubled is not None and doubled[arms].any())


def nodes_needed(grid: Grid, excess: Floats, decay: Floats) -> Floats:
    """For each panel whose error is so many times too large, if it goes on falling as it has."""
    if excess.max() <= 1:
        return grid.panels.size.astype(float)
    return grid.panels.size * (1 + SPARE * np.log(np.maximum(NEARLY_SHORT * excess, 1)) / decay)


def _in_totals(equations: Equations, errors: Floats) -> Floats:
    """What panel errors in u leave in a total charge or a dipole moment.

    Except on a membrane, the modes that a panel misses are orthogonal to all but the modes
    that it misses of a smooth weight, so the error is about squared. Beside a vertex the weight is
    not smooth, and the error is only averaged. Within two spacings of other nodes it all counts.
    """
    grid, probes = equations.grid, equations.system.probes
    factor = np.clip(errors ** (budget.POWER_IN_TOTALS - 1), CLOSE**0.5, 1)
    factor[grid.inner] = AVERAGED
    factor[NearZones(grid, CLOSE).across.panel] = 1
    factor[equations.model.membranes[grid.edge[grid.first[:-1]]]] = 1
    if probes:  # a voltage is read at one point
        factor[grid.panel[probes.nodes]] = 1
    return errors * factor


def _of_folding(grid: Grid, charges: Values) -> Floats:
    """For each inner panel: its charges stand for a singular density only up to their last moment.

    The next one acts on the panels beyond, at every level, and that is not squared in a total.
    """
    errors, columns = np.zeros(len(grid.width)), real_columns(charges)
    for rule, chunks, panels, nodes in grid.batches:
        if (inner := np.isin(panels, grid.inner)).any():
            errors[panels[inner]] = rule.errors(columns[nodes[inner]], EPS, chunks)[0]
    return FOLDED * errors[grid.inner] * HALVING ** -grid.panels.size[grid.inner]


def _coupling(amplification: float, norm: float) -> float:
    """Across a gap, what one side leaves out drives an error so much larger on the other.

    Half of it crosses, and is amplified. Where the charges are large they have been amplified
    already, so beyond `MOST_COUPLING` only the rest of the amplification counts.
    """
    return min(LEAST_COUPLING + amplification / 2, max(MOST_COUPLING, amplification / max(norm, 1)))


def _panel_errors(equations: Equations, charges: Values, unit: Floats, coupling: float) -> Floats:
    """`Rule.errors` for all the panels."""
    grid, zones, vertices = equations.grid, equations.zones, equations.vertices
    columns = vertices.smooth(charges, equations.known.layers) if vertices else charges
    columns = real_columns(columns / unit)
    if equations.model.needs.doubled is not None:
        # An error in μ is one in u, while a mode of the charges counts for 1/2πk of itself.
        jumps = field_of(equations, charges, equations.model.background).jumps
        assert jumps
        per_jump = TAU * grid.panels.size / grid.width
        per_jump[grid.inner] = 0
        as_charges = jumps.on_nodes / unit * (per_jump[grid.panel] * grid.dt)[:, None]
        columns = np.hstack([columns, real_columns(as_charges)])
    found = np.empty((3, len(grid.width)))
    for rule, chunks, panels, nodes in grid.batches:
        found[:, panels] = rule.errors(columns[nodes], zones.eps, chunks)
    found[::2, zones.across.panel] *= coupling
    return found
