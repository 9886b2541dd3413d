"""Smooth edges for all of an image's cracks, drawn tighter wherever they would spoil a grain."""

import re
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from paper_repro.compiled import Bools, Complexes, Floats, Ints
from paper_repro.geometry.chain import Side
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.points import as_points
from paper_repro.geometry.smooth import FourierCurve
from paper_repro.images.corners import is_straight, turning_points, vertex_moves
from paper_repro.images.cracks import OUTSIDE, Crack, Loop
from paper_repro.images.fitting import fit_loop, fit_side, staircase

Edge = list[Side] | FourierCurve

# Lengths are in pixels.
TIGHTEST = 0.3  # the least slack; below it a crack keeps its stairs
CLEARANCE = 0.3  # between edges, away from the vertices that they share
SPACING = 0.2  # of the points at which edges are checked, which is too fine to miss a crossing
NEEDLE = np.radians(10)  # the least angle between edges
AREA_CHANGE = 0.25  # the most by which a grain may grow or shrink


def smooth(
    cracks: list[Crack], loops: dict[int, list[Loop]], areas: Ints, slack: float, size: complex
) -> list[Edge]:
    """An edge for each crack, in an image of this size whose grains have these loops and areas."""
    if slack < TIGHTEST:
        return [staircase(crack, *crack.path[[0, -1]]) for crack in cracks]
    moves = vertex_moves(cracks, slack, size)
    counts = [len(crack.path) - 1 for crack in cracks]
    owner, slacks = np.arange(len(cracks)).repeat(counts), np.full(sum(counts), slack, float)
    own_slacks = np.split(slacks, np.cumsum(counts)[:-1])
    middles = as_points(np.concatenate([crack.middles for crack in cracks]))
    edges: dict[int, Edge] = {}
    samples: dict[int, Complexes] = {}
    stale = set(range(len(cracks)))
    while stale:
        for k in sorted(stale):
            edges[k] = _fit(cracks[k], moves, own_slacks[k])
            samples[k] = _sample(edges[k])
        lines = list(samples.values())
        faults = np.r_[
            _crowded(cracks, lines), _needles(cracks, edges), _spoilt(cracks, loops, lines, areas)
        ]
        hit = _nearest_steps(middles, slacks > 0, faults)
        slacks[hit] = np.where(slacks[hit] < 2 * TIGHTEST, 0, slacks[hit] / 2)
        stale = set(owner[hit].tolist())
        # A vertex may move no further than any of its cracks.
        ends = [(cracks[k].path[e], own_slacks[k][e]) for k in stale for e in (0, -1)]
        pinned = {z for z, left in ends if left < abs(moves.get(z, 0))}
        moves |= dict.fromkeys(pinned, 0j)
        stale |= {k for k, c in enumerate(cracks) if c.path[0] in pinned or c.path[-1] in pinned}
    return list(edges.values())


def _nearest_steps(middles: Floats, loose: Bools, faults: Complexes) -> Ints:
    """Those round each fault that can still be drawn tighter."""
    if not (len(faults) and loose.any()):
        return np.empty(0, int)
    tree, points = KDTree(middles[loose]), as_points(faults)
    found = tree.query_ball_point(points, tree.query(points)[0] + 0.5)
    return np.flatnonzero(loose)[np.unique(np.concatenate(found))]


def _fit(crack: Crack, moves: dict[complex, complex], slack: Floats) -> Edge:
    """Stairs where there is no slack, and smooth sides between them."""
    if crack.loop and slack.all() and (curve := fit_loop(crack, slack)):
        return curve
    z = crack.path.copy()
    z[[0, -1]] += [moves.get(end, 0) for end in z[[0, -1]]]
    if not len(turning_points(crack.path)):
        return [Side(z[0], z[-1])]
    sides = []
    for a, b in pairwise([0, *np.flatnonzero(np.diff(slack > 0)) + 1, len(slack)]):
        part = crack._replace(path=crack.path[a : b + 1])
        if is_straight(part, slack[a:b].min()):
            sides.append(Side(z[a], z[b]))
        elif slack[a] and (side := fit_side(part, z[a], z[b], slack[a:b])):
            sides.append(side)
        else:
            sides += staircase(part, z[a], z[b])
    return sides


def _sample(edge: Edge) -> Complexes:
    """Points from one end to the other, both included."""
    coarse = np.linspace(0, 1, 64)
    if isinstance(edge, FourierCurve):
        count = int(TAU * np.abs(edge.velocity(TAU * coarse)).max() / SPACING) + 8
        return edge.position(TAU * (np.arange(count + 1) % count / count))
    parts = []
    for side in edge:
        count = int(np.abs(side.derivatives(coarse)[1]).max() / SPACING) + 1
        parts.append(side.start + side.derivatives(np.arange(count) / count)[0])
    return np.concatenate([*parts, [edge[-1].end]])


def _crowded(cracks: list[Crack], lines: list[Complexes]) -> Complexes:
    """Where edges come close, though the way from one to the other along them is long."""
    z, edge = np.concatenate(lines), np.arange(len(lines)).repeat([len(each) for each in lines])
    arcs = [np.cumsum(np.r_[0, np.abs(np.diff(line))]) for line in lines]
    to_end = np.concatenate(arcs), np.concatenate([arc[-1] - arc for arc in arcs])
    vertex = np.array([crack.path[[0, -1]] for crack in cracks]).T
    i, j = KDTree(as_points(z)).query_pairs(CLEARANCE, output_type="ndarray").T
    way = np.where(edge[i] == edge[j], np.abs(to_end[0][i] - to_end[0][j]), np.inf)
    for a, b in np.ndindex(2, 2):
        through = np.minimum(way, to_end[a][i] + to_end[b][j])
        way = np.where(vertex[a, edge[i]] == vertex[b, edge[j]], through, way)
    return z[i[np.abs(z[i] - z[j]) / np.sin(NEEDLE / 2) < way - 1e-9]]


def _needles(cracks: list[Crack], edges: dict[int, Edge]) -> Complexes:
    """Vertices whose edges leave too close together, or in another order than their cracks."""
    arms: dict[complex, list[tuple[float, float]]] = {}
    for crack, edge in zip(cracks, edges.values(), strict=True):
        if isinstance(edge, list):
            for path, side in ((crack.path, edge[0]), (crack.path[::-1], edge[-1].backwards())):
                tangent = side.derivatives(np.zeros(1))[1, 0]
                arms.setdefault(path[0], []).append(np.angle([path[1] - path[0], tangent]).tolist())
    found = []
    for z, own in arms.items():
        angles = [angle for _, angle in sorted(own)]
        gaps = np.diff(angles, append=angles[0]) % TAU
        if gaps.min() < NEEDLE or gaps.sum() > 1.5 * TAU:
            found.append(z)
    return np.array(found, complex)


def _spoilt(
    cracks: list[Crack], loops: dict[int, list[Loop]], lines: list[Complexes], areas: Ints
) -> Complexes:
    """Points on the grains that are no longer valid polygons, or whose area is far out."""
    found = [np.empty(0, complex)]
    for grain, own in loops.items():
        rings = [np.concatenate([lines[k][:: 1 if on else -1] for k, on in loop]) for loop in own]
        shell, *holes = (shapely.linearrings(ring.real, ring.imag) for ring in rings)
        polygon = shapely.Polygon(shell, holes)
        if fault := re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon)):
            found.append(np.array([complex(float(fault[1]), float(fault[2]))]))
        elif grain != OUTSIDE and abs(polygon.area / areas[grain] - 1) > AREA_CHANGE:
            found += [cracks[k].middles for loop in own for k, _ in loop]
    return np.concatenate(found)
