"""The derivatives' integrals round the vertices.

There u − u₀ ~ r^ν, so the force on an edge goes as r^(2ν − 2), which is barely integrable or not at
all. But the stress T = σ(grad u ⊗ grad v + grad v ⊗ grad u − grad u·grad v) has no divergence. So
if a vertex moves by w, all the forces inside a small loop round it add up to

    w·(Σ R j_u j_v τ − ∮ Tn dl),

where the sum is over the arms, at the loop, and τ points along them. Likewise u₀ times the current
through a sector's arms is read from its arc. What is left on the arms goes as r^(2ν − 1). It is
summed over shells that shrink geometrically, and the last of those stands for all the rest.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from paper_repro.compiled import Complexes, Floats, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.fitting.derivatives import edges
from paper_repro.fitting.derivatives.edges import STANDS_OUT, Points
from paper_repro.fitting.derivatives.sums import Sums
from paper_repro.fitting.derivatives.variations import Variations
from paper_repro.fitting.traces import Fields
from paper_repro.geometry.legendre import ORDER, analysis, gauss

RATIO, SHELLS, PER_SHELL = 4, 11, 8  # the first shell lies outside the loop
ON_ARC = 24  # nodes
STRAIGHT = 1e-4  # radians: arms that turn by less do not tell how their vertex slides along them
TOGETHER = 1e-6  # of their speed: arms whose motions fit one of their vertex so well stay joined
SLOWEST = 0.9  # ratio of successive shells whose sum is still trusted


def add_vertices(
    sums: Sums,
    fields: Fields,
    changes: Variations,
    arms: Ints,
    spans: Floats,
    h: Floats,
    ground: Values,
) -> None:
    """For all the `arms` of some vertices, with a panel each, whose span starts at the vertex.

    `h` is at those panels' Gauss nodes, (arms, 16, parameters), and `ground` is by region.
    """
    graph, (x, weights) = fields.graph, gauss(PER_SHELL)
    outer = np.float64(RATIO) ** -np.arange(SHELLS)[:, None]
    half = outer * (1 - 1 / RATIO) / 2
    q = np.append(outer + half * (x - 1), 1 / RATIO)  # the last is on the loop, and has no weight
    dq, inside = np.append(half * weights, 0), q < 1 / RATIO
    edge, sign, width = graph.arms.edge[arms], graph.arms.sign[arms], np.diff(spans)
    points = Points.at(fields, edge.repeat(len(q)), (spans[:, :1] + width * q).ravel())
    dl = np.abs(width * points.velocity.reshape(len(arms), -1)) * dq
    normals = (-1j * points.velocity / np.abs(points.velocity)).reshape(dl.shape)
    vertex = np.unique(graph.arms.vertex[arms], return_inverse=True)[1]

    series = analysis(ORDER).T @ h
    at_tips, h = (-1.0) ** np.arange(ORDER) @ series, legvander(2 * q - 1, ORDER - 1) @ series
    at_vertex = -1j * sign * graph.directions[arms] / np.abs(graph.directions[arms])
    moves = _moves(vertex, at_vertex, at_tips)
    apart = at_tips - (moves * at_vertex.conj()[:, None]).real
    h -= ((moves[:, None] * normals.conj()[..., None]).real + apart[:, None]) * inside[:, None]
    apart[np.abs(apart) <= TOGETHER * np.abs(at_tips).max(axis=0) + changes.noise] = 0

    ratio = _fall(fields, points, vertex, len(q))
    last = inside & (q < outer[-1])
    if (split := apart.any(axis=1) & (RATIO * np.abs(ratio) > SLOWEST)).any():
        arm = split.argmax()
        raise ProblemError(
            f"Parameter {np.abs(apart[arm]).argmax() + 1} pulls apart the edges that meet at "
            f"{graph.place(arms[arm])}, where the field is so singular that there is no derivative."
        )
    tail = np.where(last, 1 / (1 - ratio[:, None]), 1)
    slow = np.where(last & apart.any(axis=1)[:, None], 1 / (1 - RATIO * ratio[:, None]), inside)
    h_dl = (dl * tail)[..., None] * h + (dl * slow)[..., None] * apart[:, None]
    edges.add_motion(sums, fields, points, h_dl.reshape(dl.size, -1))

    # Each arm's sector lies on its left if it leaves the vertex, and on the other side of the next.
    following = arms.searchsorted(graph.sectors[0][arms])
    own, side = np.arange(len(arms)), (1 - sign) // 2
    u = points.traces.potential.reshape(2, *dl.shape, -1)
    u0 = _limits(u, ratio)
    u0 = (u0[side, own] + u0[1 - side[following], following]) / 2
    grounds = ground[edges.sides(fields, points.edge)].reshape(u.shape)
    grounds[side[:, None], own[:, None], inside.nonzero()[0]] = u0[:, None]
    grounds[1 - side[following, None], following[:, None], inside.nonzero()[0]] = u0[:, None]
    grounds = grounds.reshape(points.traces.potential.shape)
    edges.add_materials(sums, fields, changes, points, (dl * tail).ravel(), grounds)

    on_loop = len(q) * (own + 1) - 1
    pull = (moves * (1j * sign * normals[:, -1]).conj()[:, None]).real
    current = points.traces.current[on_loop]
    sums.add(fields.impedance[1][edge, None] * pull, current, current)
    u0 = u0 - ground[graph.in_sectors[arms]]
    _add_arcs(sums, fields, changes, arms, points.z[on_loop], following, moves, u0)


def _moves(vertex: Ints, normals: Complexes, h: Floats) -> Complexes:
    """For each arm, the motion w of its vertex that best gives w·n = h: (arms, parameters)."""
    n = np.c_[normals.real, normals.imag]
    gram, seen = np.zeros((vertex.max() + 1, 2, 2)), np.zeros((vertex.max() + 1, 2, h.shape[1]))
    np.add.at(gram, vertex, n[:, :, None] * n[:, None])
    np.add.at(seen, vertex, n[:, :, None] * h[:, None])
    return ([1, 1j] @ (np.linalg.pinv(gram, STRAIGHT**2) @ seen))[vertex]


def _fall(fields: Fields, points: Points, vertex: Ints, count: int) -> Values:
    """RATIO^(−2ν) for each arm's vertex, from how the gradient grows between the last shells."""
    media, regions = fields.problem._media, edges.sides(fields, points.edge)
    root = np.sqrt(np.abs(media.finite_sigma[regions]))[..., None]
    both = np.concatenate([points.traces.along * root, points.traces.current / root])
    both *= np.tile(media.conducting[regions], (2, 1))[..., None]
    shells = both.reshape(4, len(vertex), count, -1)[:, :, -1 - 2 * PER_SHELL : -1]
    before, last = shells[:, :, :PER_SHELL], shells[:, :, PER_SHELL:]
    products = np.zeros((2, vertex.max() + 1), both.dtype)
    for total, each in zip(products, (last, before), strict=True):
        np.add.at(total, vertex, (before.conj() * each).sum(axis=(0, 2, 3)))
    ratio = (products[0] / np.where(products[1] == 0, 1, products[1]) / RATIO) ** 2
    return (ratio * np.minimum(1, 0.99 / np.maximum(np.abs(ratio), 0.5)))[vertex]


def _limits(u: Values, ratio: Values) -> Values:
    """u at the vertex, from (2, arms, points, columns), as it comes there like r^ν."""
    last, before, fall = u[:, :, -2], u[:, :, -2 - PER_SHELL], np.sqrt(ratio)[:, None]
    return last + (last - before) * (fall / (1 - fall))


def _add_arcs(
    sums: Sums,
    fields: Fields,
    changes: Variations,
    arms: Ints,
    on_loop: Complexes,
    following: Ints,
    moves: Complexes,
    u0: Values,
) -> None:
    """Across each sector that conducts, a logarithmic spiral joins its two arms."""
    graph, media, (x, weights) = fields.graph, fields.problem._media, gauss(ON_ARC)
    region, tips = graph.in_sectors[arms], graph.points[graph.arms.vertex[arms]]
    rates, angle = edges.relative_rates(fields, changes)[region], graph.sectors[1][arms]
    used = media.conducting[region] & (moves.any(axis=1) | rates.any(axis=1))
    if not used.any():
        return
    start = on_loop - tips
    turn = np.log(start[following] / start * np.exp(-1j * angle)) + 1j * angle
    z = (start[:, None] * np.exp(turn[:, None] * (x + 1) / 2))[used]
    n_dl = -1j * z * turn[used, None] * (weights / 2 * graph.layout.scale)
    assert fields.field
    gx, gy = fields.field.gradient((tips[used, None] + z).ravel()).reshape(2, *z.shape, -1)
    sigma = media.sigma[region[used]]

    flux = (gx * n_dl.real[..., None] + gy * n_dl.imag[..., None]).sum(axis=1)
    sums.add(rates[used], u0[used], sigma[:, None] * flux)
    sizes, vertex = np.abs([gx, gy]).max(axis=(0, 2, 3)), graph.arms.vertex[arms[used]]
    greatest = np.zeros(graph.vertices)
    np.maximum.at(greatest, vertex, sizes)
    sigma = sigma * (sizes > STANDS_OUT * fields.noise * greatest[vertex])
    nw, sigma = (n_dl[..., None] * moves[used, None]).reshape(z.size, -1), sigma.repeat(ON_ARC)
    gx, gy = gx.reshape(z.size, -1), gy.reshape(z.size, -1)
    for part, a, b in (nw.real, gx, gx), (-nw.real, gy, gy), (nw.imag, gx, gy), (nw.imag, gy, gx):
        sums.add(-sigma[:, None] * part, a, b)
