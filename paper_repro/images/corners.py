"""The corners that an image shows, and where between its pixels they and its junctions lie."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import shapely

from paper_repro.compiled import Complexes, Ints
from paper_repro.images.cracks import Crack

STAIRS = 1.5  # the width of a straight line's staircase, at most √2
# A circle's chords of sagitta h have length × turn = 8h, so much more than that is a corner.
SHARP = 14
ARM = 8  # the steps of a bent crack that give its direction at an end


def cut_at_corners(crack: Crack, slack: float) -> list[Crack]:
    path = crack.path
    if crack.loop:  # start at a point that sticks out, which is a corner if any is
        path = np.roll(path[:-1], -np.abs(path[:-1] - path.mean()).argmax())
        path = np.append(path, path[0])
    corners = set(_square_corners(path, crack.loop, 3 * max(slack, 1)).tolist())
    for k in _slanted_corners(path, crack.loop, STAIRS * max(slack, 1)).tolist():
        if all(3 < abs(k - other) < len(path) - 4 for other in corners):
            corners.add(k)
    if not corners:
        return [crack]
    cuts = sorted(corners)
    if crack.loop:
        cuts, path = [*cuts, cuts[0] + len(path) - 1], np.r_[path[:-1], path]
    else:
        cuts = [0, *cuts, len(path) - 1]
    return [Crack(path[a : b + 1], crack.left, crack.right) for a, b in pairwise(cuts)]


def turning_points(path: Complexes) -> Ints:
    """Those between its ends."""
    return np.flatnonzero(np.diff(path, 2)) + 1


def _square_corners(path: Complexes, loop: bool, least: float) -> Ints:
    """Between long runs, and at the end of a thin bar. A smooth curve turns by single steps."""
    knots = np.r_[0, turning_points(path), len(path) - 1]
    runs = np.diff(path[knots])
    before, after = (np.roll(np.r_[runs, [] if loop else [0]], k)[: len(runs)] for k in (1, -1))
    ends_bar = (before * after.conj()).real <= -((2 * least) ** 2)
    long = (np.abs(runs) >= least) | (ends_bar & (np.minimum(abs(before), abs(after)) >= least))
    return knots[:-1][long & np.roll(long, 1) & (loop | (knots[:-1] > 0))]


def _slanted_corners(path: Complexes, loop: bool, tolerance: float) -> Ints:
    if len(path) < SHARP:
        return np.empty(0, int)
    line = shapely.linestrings(path.real, path.imag, np.arange(len(path)))
    knots = shapely.get_coordinates(line.simplify(tolerance), include_z=True)[:, 2].astype(int)
    knots = np.union1d(knots, [0, len(path) - 1])  # a ring may lose its first point
    # Douglas and Peucker's method may leave a second point beside a corner, or one along a side.
    for k in range(len(knots) - 2, 0, -1):
        d = path[knots[k - 1] : knots[k + 1] + 1] - path[knots[k - 1]]
        heights = np.abs((d * d[-1].conj()).imag)
        if heights.max() < 1.3 * tolerance * abs(d[-1]):
            knots = np.delete(knots, k)
        elif d[-1]:
            knots[k] = knots[k - 1] + heights.argmax()
    chords = np.diff(path[knots])
    before = np.roll(chords, 1)
    turns = np.abs(np.angle(chords * before.conj()))
    sharp = turns * np.minimum(abs(chords), abs(before)) > SHARP * tolerance
    return knots[:-1][sharp & (loop | (knots[:-1] > 0))]


def line_through(points: Complexes) -> tuple[complex, complex]:
    """A point and the unit normal of the line of least squares."""
    d = points - points.mean()
    square = (d * d).sum()
    normal = np.sqrt(-square / abs(square)) if square else 1j
    return points.mean(), normal


def is_straight(crack: Crack, slack: float) -> bool:
    """Whether it is a line's staircase. The steps' middles are then nearer than their ends."""
    centre, normal = line_through(crack.middles)
    ends, middles = (((z - centre) * np.conj(normal)).real for z in (crack.path, crack.middles))
    near = np.abs(ends).max() <= slack and np.abs(middles).max() <= 0.6 * slack
    return near and crack.path[0] != crack.path[-1]


def vertex_moves(cracks: list[Crack], slack: float, size: complex) -> dict[complex, complex]:
    """From each vertex to where its cracks point. One on the image's frame stays on it."""
    arms: dict[complex, list[tuple[Complexes, float]]] = defaultdict(list)
    for crack in cracks:
        if not crack.loop:
            steps = None if is_straight(crack, slack) else ARM
            room = abs(crack.path - crack.path[0]).max() / 3
            arms[crack.path[0]].append((crack.middles[:steps], room))
            arms[crack.path[-1]].append((crack.middles[::-1][:steps], room))
    moves = {}
    for z, own in arms.items():
        free = np.array([0 < z.real < size.real, 0 < z.imag < size.imag])
        # Where the body leaves the frame, a terminal is likely to end.
        free &= free.all() or len(own) > 2
        matrix, pull = 0.02 * np.eye(2), np.zeros(2)
        for points, _ in own:
            centre, normal = line_through(points)
            weight = min((len(points) - 1) / ARM, 1) ** 2
            row = free * np.array([normal.real, normal.imag])
            matrix += weight * np.outer(row, row)
            pull += weight * row * ((centre - z) * np.conj(normal)).real
        move = complex(*np.linalg.solve(matrix, pull))
        most = min(slack, 1.5, *(room for _, room in own))
        moves[z] = move * min(1, most / abs(move)) if abs(move) > 1e-9 else 0j
    return moves
