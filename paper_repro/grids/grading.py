"""Arcs that halve towards the singular point of a star, in coordinates centred on it."""

import numpy as np

from paper_repro.compiled import Ints
from paper_repro.geometry.arcs import Arcs, exact_sum, integrate
from paper_repro.geometry.legendre import NODES, ORDER
from paper_repro.grids.grid import Grid


def graded_arcs(grid: Grid, star: Ints, depth: int) -> tuple[Arcs, Ints, Ints]:
    """The arcs, and index arrays `outer` and `inner` into them, each of shape (2, depth + 1).

    On the side before (0) or after (1) the point, with h = 2^−k times the width of that side's
    panels, outer[side, k] runs between h and 2h from it, and inner[side, k] between 0 and h.
    """
    curve, centre = grid.pieces.curve[star[2]], grid.pieces.start[star[2]]
    sign = np.array([-1, 1])[:, None, None]
    h = grid.width[star[1:3], None, None] * 0.5 ** np.arange(depth + 1)  # (side, 1, level)
    span = np.sort((sign * h)[..., None] * np.array([[1, 2], [0, 1]])[:, None], axis=-1)
    half = np.broadcast_to(h[..., None] / 2, (*span.shape[:-1], 1))
    along = span[..., :1] + half * (NODES + 1)
    # Parameters that round to the point itself would lose their side.
    along = sign[..., None] * np.maximum(np.abs(along), 1e-14)
    velocity = grid.layout.trace(np.full(2, curve), centre + along)[1]
    polynomial, nodes, sizes, _ = integrate((velocity * half).reshape(-1, ORDER))
    chords = 2 * polynomial[:, 1::2].sum(axis=1).reshape(span.shape[:-1])
    near = sign[:, 0] * chords[:, 1]
    far = np.concatenate([near[:, :1] + sign[:, 0] * chords[:, 0, :1], near[:, :-1]], axis=1)
    inward, outward = np.stack([near, 0 * near], axis=1), np.stack([far, near], axis=1)
    start, end = np.where(sign > 0, inward, outward), np.where(sign > 0, outward, inward)
    arcs = Arcs(
        np.full(len(sizes), curve),
        centre + span.reshape(-1, 2),
        exact_sum(0 * start.ravel(), start.ravel()),
        exact_sum(0 * end.ravel(), end.ravel()),
        polynomial,
        nodes,
        sizes,
    )
    index = np.arange(len(sizes)).reshape(chords.shape)
    return arcs, index[:, 0], index[:, 1]


def with_grading(grid: Grid, depths: Ints) -> tuple[Arcs, Ints, Ints]:
    """The grid's arcs, with each star's two inner panels graded to its depth.

    Also returns each piece's number of arcs, and each arc's index among the grid's own arcs
    followed by the graded ones, which run star by star along the curve.
    """
    coarse, counts, parts = grid.arcs, grid.arc_count.copy(), []
    owners = [np.repeat(np.arange(len(counts)), counts)]
    for star, depth in zip(grid.stars, depths.tolist(), strict=True):
        arcs, outer, inner = graded_arcs(grid, star, depth)
        fine = arcs.take(np.r_[outer[0, 1:], inner[:, -1], outer[1, :0:-1]])
        before, after = grid.first_arc[star[1:3]]
        for ends in (fine.start, fine.end):
            lead, trail = coarse.start[after]
            ends[:] = exact_sum(np.full(len(ends), lead), ends[:, 0] + trail)
        fine.start[0], fine.end[-1] = coarse.start[before], coarse.end[after]
        parts.append(fine)
        owners.append(np.repeat(star[1:3], depth + 1))
        counts[star[1:3]] = depth + 1
    owners[0][grid.first_arc[grid.stars[:, 1:3]]] = len(counts)  # sorts last, and is cut off
    order = np.argsort(np.concatenate(owners), kind="stable")[: counts.sum()]
    return Arcs.join([coarse, *parts]).take(order), counts, order
