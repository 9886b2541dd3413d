"""The size of u, to which `tol` is relative."""

import numpy as np

from paper_repro.compiled import GOLDEN, Floats, Values, real_columns
from paper_repro.engine.answer import field_of
from paper_repro.engine.equations import Equations
from paper_repro.engine.kernels import S, direct
from paper_repro.engine.model import Model
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.search import DiscTree

SIZE_MARGIN = 0.8  # on max |u| by the plain sum, which is good to a fifth where it is used
DOUBT, DOUBT_BY_A_GAP = 0.5, 2  # times the largest charge: a smaller u may be the plain sum's error
AWAY = 1 / 20  # of the largest curve, from a source
LEAST = 1e-3  # of the size of what drives u, which its layers may cancel on all the curves
_PROBES = np.arange(24) * GOLDEN % 1  # fractions of some nodes


def potential_size(equations: Equations, charges: Values) -> Floats:
    """max |u| of each column on the curves, from below, by a few nodes.

    Where the constant in u is not known yet, it is half the range.
    """
    grid, model = equations.grid, equations.model
    driven = np.abs(equations.rhs / grid.weights[:, None]).argmax(axis=0)
    wall = grid.nodes_on(max(grid.layout.wall, 0))
    nodes = np.append(wall.start + (_PROBES * (wall.stop - wall.start)).astype(np.int64), driven)
    terminals = model.drive.terminals
    if model.totals_only and terminals.held.any() and not terminals.impedance.any():
        return np.full(charges.shape[1], 0.5)  # each column has voltages of 0 and 1
    if model.totals_only and (lattice := grid.layout.lattice) and model.drive.field is not None:
        return np.full(2, lattice.area**0.5 * grid.layout.scale / 2)  # unit fields, across the cell
    if model.problem._novelty or not model.background.is_constant:
        return _in_general(equations, charges, nodes)

    def largest(u: Values) -> Floats:
        return _half_range(u) if model.contacts else np.abs(u).max(axis=0)

    # u is now a single layer, greatest on the wall or at a flux jump, and the plain sum may do.
    z = grid.z[nodes]
    others = direct.total(S, direct.pairs(grid.z, z, z), real_columns(charges)).view(charges.dtype)
    rough = largest(others + np.log(grid.weights[nodes, None] / TAU) / TAU * charges[nodes])
    by_a_gap = np.zeros(len(grid), bool)
    by_a_gap[equations.zones.across.node] = True
    doubt = DOUBT_BY_A_GAP if by_a_gap[nodes].any() else DOUBT
    if (rough >= doubt * np.abs(charges).max(axis=0)).all():
        return SIZE_MARGIN * rough
    return largest(field_of(equations, charges).potential(z, "direct"))


def _in_general(equations: Equations, charges: Values, nodes: np.ndarray) -> Floats:
    grid, model, background = equations.grid, equations.model, equations.model.background
    layout, terminals = grid.layout, model.drive.terminals
    usable = np.flatnonzero(~np.isin(grid.panel, grid.inner))
    spread = np.append(_PROBES, (_PROBES + 0.5) % 1) * len(usable)
    nodes = np.concatenate([nodes, grid.first_of_curve[terminals.curve[:24]]])
    places = np.append(usable.searchsorted(nodes) % len(usable), spread.astype(np.int64))
    z, poles = grid.z[usable[places]], background.poles
    if len(poles):
        copies = z - layout.lattice.cell_of(z) if layout.lattice else z
        near = DiscTree(poles, np.full(len(poles), AWAY * layout.sizes.max())).search(copies)[0]
        z = np.delete(z, near) if len(set(near.tolist())) < len(z) - 8 else z
    field = field_of(equations, charges, background)
    size = _half_range(field.potential(z, "direct"))
    if field.jumps:
        size = np.maximum(size, np.abs(field.jumps.on_nodes[usable]).max(axis=0) / 2)
    varying = max((profile.size for profile in terminals.profiles.values()), default=0.0)
    # If every curve is a conductor's, u may well be the same on all of them.
    media = model.problem._media
    flat = np.isinf(media.sigma[:-1]) | np.isinf(media.sigma[layout.parents]) | media.is_empty
    flat[terminals.curve] = True
    return np.maximum(
        size, np.maximum(LEAST * varying, _applied(model) * (1 if flat.all() else LEAST))
    )


def _applied(model: Model) -> Floats:
    """The size of the potential of the applied field, of the sources, and of what escapes."""
    background, layout, size = model.background, model.graph.layout, np.zeros(len(model.problems))
    if background.slope is not None:
        size += np.abs(background.slope).max(axis=0) * layout.sizes.max() / 3
    if background.strengths is not None:
        size += np.abs(background.strengths).max(axis=(0, 1)) / TAU
    if layout.wall < 0 and model.circuit:
        size += np.abs(model.circuit.escaping / model.problem._media.sigma[-1]) / TAU
    return size


def _half_range(u: Values) -> Floats:
    return np.abs(u - u[0]).max(axis=0) / 2
