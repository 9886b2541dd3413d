"""What a grid must resolve before it is worth a solve: its curves, its neighbours and its data.

The density's last coefficients only show features that some node has seen. Each check returns
the number of nodes that each piece needs, which is its own size if it passes.
"""

import numpy as np

from paper_repro.compiled import Complexes, Floats, Ints, spread, vector_kernel
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import ORDER
from paper_repro.geometry.search import DiscTree
from paper_repro.grids.grid import Grid
from paper_repro.layers.near import NearZones
from paper_repro.solver.misfit import Misfit
from paper_repro.solver.model import Model

SPLIT = 1.5 * ORDER  # a need that splits any panel


def self_interaction(grid: Grid, eps: float) -> Floats:
    """The trapezoid rule must get Gauss's identity, ∫ K(x, y) dl(x) = 1/2, at every node y.

    It is tried with every other node. The error is then its square root, well above rounding.
    """
    needed, uniform = grid.pieces.size.astype(float), np.flatnonzero(grid.pieces.uniform)
    nodes = grid.offsets, grid.normals * grid.weights, grid.curvature * grid.weights, grid.first
    cost = (needed[uniform] ** 2).sum() / max(len(uniform), 1) / 8
    defect = np.concatenate(spread(lambda a, b: _defects(*nodes, uniform[a:b]), len(uniform), cost))
    allowed = np.sqrt(eps / 5)
    growth = np.log(allowed / 2) / np.log(np.clip(defect, 1e-20, 0.3))
    needed[uniform] *= np.where(defect > allowed, growth, 1)
    return needed


@vector_kernel
def _defects(
    z: Complexes, normals: Complexes, turning: Floats, first: Ints, pieces: Ints
) -> Floats:
    defects = np.zeros(len(pieces))
    for n in range(len(pieces)):
        span = slice(first[pieces[n]], first[pieces[n] + 1])
        points, weighted, own = z[span][::2].copy(), normals[span][::2].copy(), turning[span][::2]
        for j in range(len(points)):
            total = own[j] / 2
            for i in range(len(points)):
                dx, dy = points[i].real - points[j].real, points[i].imag - points[j].imag
                total += (dx * weighted[i].real + dy * weighted[i].imag) / (1e-300 + dx**2 + dy**2)
            defects[n] = max(defects[n], abs(2 * total / TAU - 0.5))
    return defects


def neighbours(zones: NearZones) -> Floats:
    """No piece may be so coarse that a nearby arc's field could fall between its nodes."""
    grid, (node, piece) = zones.grid, zones.pairs
    other, needed = grid.piece[node], grid.pieces.size.astype(float)
    if not len(node):
        return needed
    feature = 1.25 * (grid.lengths / grid.arc_count)[other]
    feature[grid.pieces.curve[other] == grid.pieces.curve[piece]] *= 8
    excess = (grid.lengths / grid.pieces.size)[piece] / feature
    if excess.max() <= 1:
        return needed
    short = (excess > 1) & (grid.next[other] != piece) & (grid.next[piece] != other)
    # The zone shrinks as the piece is refined, so the whole excess is seldom needed.
    np.maximum.at(needed, piece[short], needed[piece[short]] * np.clip(excess[short], 1.3, 3))
    return needed


def waves(model: Model, grid: Grid, eps: float) -> Floats:
    """No piece may be so coarse that it takes another curve's short waves for long ones.

    A current may have a wave to every four uniform nodes, or a few to a panel, and electrodes make
    one each. Two nodes to a wave show it, with a margin for its shortening towards a centre.
    The waves that M nodes would hide, from 3M/4 on, reach a third past their near zone.
    """
    pieces, needed = grid.pieces, grid.pieces.size.astype(float)
    rippled = [i for i, each in model.profiles.items() if any(p.has_ripple for p in each)]
    if not rippled and model.contacts is None:
        return needed
    spacing = grid.lengths / pieces.size
    limit = np.where(
        np.isin(pieces.curve, rippled), (3.5 - 1.75 * pieces.uniform) * spacing, np.inf
    )
    if model.contacts is not None:
        wall = model.problem.wall
        limit[pieces.curve == wall] = grid.perimeters[wall] / (2 * len(model.contacts.edges))
    sources, alone = np.isfinite(limit), len(rippled) + (model.contacts is not None) == 1
    if spacing.max(where=~(sources & alone), initial=0) <= limit.min():
        return needed
    nodes = np.flatnonzero(sources[grid.piece])
    node, piece = NearZones(grid, (eps / 100) ** (4 / 3)).tree.search(grid.z[nodes])
    source = grid.piece[nodes[node]]
    excess = spacing[piece] / limit[source]
    short = (excess > 1) & (pieces.curve[source] != pieces.curve[piece])
    np.maximum.at(needed, piece[short], needed[piece[short]] * np.clip(excess[short], 1.3, 3))
    return needed


def plain_quadrature_error(grid: Grid) -> float:
    """With no corrections, it is about exp(−2πd/h) at a distance d from nodes spaced by h."""
    node, source = DiscTree(grid.z, 5 * grid.weights).search(grid.z)
    foreign = grid.curve[node] != grid.curve[source]
    spacings = np.abs(grid.z[node] - grid.z[source])[foreign] / grid.weights[source[foreign]]
    # The nearest node may lie half a spacing along the curve from the nearest point.
    return float(np.exp(-TAU * np.sqrt(max(spacings.min(initial=np.inf) ** 2 - 0.25, 0))))


def star_clearance(zones: NearZones) -> Floats:
    """A star's panels must be single arcs, with nothing else near the inner two."""
    grid = zones.grid
    needed, stars, arcs = grid.pieces.size.astype(float), grid.stars, grid.arcs
    if not len(stars):
        return needed
    centre = arcs.start[grid.first_arc[stars[:, 2]], 0]
    inner = grid.lengths[stars[:, 1:3]]
    star, piece = zones.tree.search(centre, 1.75 * inner.max(axis=1))
    beside = (piece == grid.previous[stars[star, 0]]) | (piece == grid.next[stars[star, 3]])
    foreign = (grid.star_of[piece] != star) & ~beside
    star, arc = (
        np.repeat(star[foreign], grid.arc_count[piece[foreign]]),
        grid.arcs_of(piece[foreign]),
    )
    start = arcs.start[arc, :1]
    line = (
        np.hstack([start, start + [1, 1j] @ arcs.nodes[arc], arcs.end[arc, :1]])
        - centre[star, None]
    )
    chords = np.diff(line) + 1e-300
    distance = np.abs(line[:, :-1] + np.clip((-line[:, :-1] / chords).real, 0, 1) * chords)
    needed[stars[star[distance.min(axis=1) < 1.75 * inner[star].max(axis=1)], 1]] = SPLIT
    needed[stars[(grid.arc_count[stars] > 1).any(axis=1), 1]] = SPLIT
    return needed


def data(grid: Grid, misfit: Misfit, eps: float) -> Floats:
    """The interpolant of each current must match it between the nodes."""
    if misfit.relative.max() <= 3 * eps:
        return grid.pieces.size.astype(float)
    digits = np.log10(np.maximum(misfit.relative / (3 * eps), 1))
    size = grid.pieces.size
    return size + digits * np.where(grid.pieces.uniform, size / 2, 2)
