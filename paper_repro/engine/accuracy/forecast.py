"""The nodes that a solve is likely to ask for, from the geometry alone.

A density's coefficients fall at a rate that its nearest singularity in complex t sets. Vertices
and breaks on other curves are such points. So are the images by which two curves reflect each
other's field, which gather at the limit points of the circles that osculate them across their gap.

This only saves grids: whether one will do is still for the estimate to say.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Complexes, Floats, Ints, in_parallel, lean_jit
from paper_repro.engine.accuracy import budget, checks
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.mesher import MOST_GROWTH, QUARTERED, Mesher
from paper_repro.engine.kernels import S_PRIME
from paper_repro.engine.model import Model
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import ORDER

MOST_BREAKS = 5000  # on a curve: more are not looked at
CROWD = 3000  # curves: among more, some one is sure to need a second grid, so margins do not pay
FURTHEST = 16  # half-lengths of a chunk, within which others are looked at: this bounds the pairs
ROUNDS = 8  # of splitting Gauss panels
# These were set by trial, on random circles, ellipses and starfish.
OWN = 1e-2  # of tol: a curve that gets Gauss's identity so well also holds its own density
STRENGTH = 1.5  # about the error in u that a singularity leaves on a large curve with few nodes
MORE_CHANCES = 1 / 3  # the power of the curves times the columns, as one short curve costs a grid
PER_MODE = 1.7  # periodic nodes: under two, as the strength is generous
SPARE, SPARE_IN_A_CROWD = 10, 4  # periodic nodes: a short series falls less evenly than it says
GAUSS_DIGITS = 1  # fewer on a Gauss panel, whose next step up is dear
POINT_DIGITS = 1.5  # more for a vertex or a break
SHARPEST = 4.0  # times its curvature: from afar, a curve that is no circle shows its foci
ZONE = 2.2  # times as far as they must do near zones reach, since they are made of discs
SHORTER = 0.8  # the chunks of the finer grid, against those of the first
_SPECK = 1e-20  # the length of a chunk that stands for a point


class _Singularities(NamedTuple):
    """At `t` + i·`depth` on each `curve`. Their effect must fall by a factor e^`digits`."""

    curve: Ints
    t: Floats
    depth: Floats
    digits: Floats
    gap: Floats  # to the curve that causes it, in t
    step: Floats  # the greatest between nodes that `checks.neighbours` allows near that curve


def refined(model: Model, mesher: Mesher, grid: Grid, tol: float) -> Grid:
    """A first grid, with the nodes that are foreseen."""
    found = _singularities(model, mesher, grid, tol)
    least = checks.self_interaction(grid, OWN * tol)
    for _ in range(ROUNDS):
        needed = np.maximum(least, _needed(grid, found, tol))
        size, periodic = grid.panels[2:]
        most = np.where(periodic, np.minimum(MOST_GROWTH * size, mesher.largest), QUARTERED * ORDER)
        is_far = needed > most  # from what one step gives
        grid, least = mesher.refine(grid, needed) or grid, np.zeros(1)
        if not is_far.any():
            break
    return grid


def _singularities(model: Model, mesher: Mesher, grid: Grid, tol: float) -> _Singularities:
    layout, chunks, graph = grid.layout, grid.layout.chunks, grid.graph
    middle, terms, curve = chunks.middle, chunks.polynomial[:, 1:4], chunks.curve
    # As far out as a singularity would trouble this grid
    spacing = np.maximum.reduceat(grid.weights, grid.first_of_curve[:-1])[curve]
    half = chunks.sizes[:, 1]
    reach = np.minimum(half - np.log(tol) / TAU * spacing, FURTHEST * half)
    panel = grid.panel[grid.first_of_curve[curve]]
    features = np.where(
        grid.panels.periodic[panel], (grid.lengths / grid.chunk_count)[panel], 2 * half
    )
    marks = [(np.full(len(t), i), t) for i, t in mesher.breaks.items() if len(t) < MOST_BREAKS]
    if graph.vertices:
        marks.append((graph.curve[graph.edges.tail >= 0], graph.start[graph.edges.tail >= 0]))
    tree, point, near = layout.chunk_tree, curve[:0], curve[:0]
    if marks:
        on, t = map(np.concatenate, zip(*marks, strict=True))
        points = layout.positions(on, t)
        point, near = tree.search(points, np.full(len(on), reach.mean()))
        middle, curve = np.append(middle, points), np.append(curve, on)
        features = np.append(features, np.full(len(on), np.inf))
        terms = np.concatenate([terms, np.full((len(on), 3), [_SPECK, 1j * _SPECK, 0])])
    contrast = np.ones(len(layout.curves))
    contrast[graph.curve] = np.abs(model.coefficients[S_PRIME]) / 2
    contrast = np.log(np.minimum(contrast + 1e-9, 1))[curve]
    contrast[len(chunks.curve) :] += POINT_DIGITS
    chances = len(model.problems) * (len(layout.curves) if len(layout.curves) < CROWD else 1)
    strength = STRENGTH * chances**MORE_CHANCES
    digits = np.log(np.sqrt(layout.sizes / layout.sizes.max()) * (strength / tol))[curve]
    terms = np.ascontiguousarray(terms)

    def seen(first: int, last: int) -> _Singularities:
        """By these chunks, so that the pairs of a large layout are never all held at once."""
        one, other = tree.search(middle[first:last], reach[first:last])
        one += first
        if len(own := ((first <= near) & (near < last)).nonzero()[0]):
            one, other = np.append(one, near[own]), np.append(other, len(reach) + point[own])
        found = np.zeros((5, len(one)))
        _face(middle, terms, curve, contrast, digits, one, other, found)
        kept = (found[2] > 0).nonzero()[0]
        (s, depth, left, gap, speed), (start, end) = found[:, kept], chunks.span[one[kept]].T
        half = (end - start) / 2
        step = checks.FEATURE * SHORTER * features[other[kept]] / speed
        return _Singularities(
            curve[one[kept]], start + half * (s + 1), half * depth, left, half * gap, half * step
        )

    parts = in_parallel(seen, len(reach), 1000)
    return _Singularities(*map(np.concatenate, zip(*parts, strict=True)))


def _needed(grid: Grid, found: _Singularities, tol: float) -> Floats:
    """For each panel. Those round a vertex are left to the checks."""
    (panel, q), size = grid.find(found.curve, found.t), grid.panels.size
    needed, periodic = size.astype(float), grid.panels.periodic[panel]
    zone = -np.log(budget.EPS * tol) * ZONE
    spare = SPARE if len(grid.layout.curves) < CROWD else SPARE_IN_A_CROWD
    modes = PER_MODE * found.digits / found.depth + spare
    modes = np.maximum(modes, np.minimum(TAU / found.step, zone / found.gap))
    np.maximum.at(needed, panel[periodic], modes[periodic])
    if not periodic.all():
        panel, q = panel[~periodic], q[~periodic]
        depth, digits, gap, step = (each[~periodic] for each in found[2:])
        along, before = q * grid.width[panel], grid.previous[panel]
        panels = np.array([before, panel, grid.next[panel]])
        along = np.array([along + grid.width[before], along, along - grid.width[panel]])
        q = (along + 1j * np.array([depth, gap])[:, None]) / grid.width[panels]
        rate, zone_rate = np.arccosh(np.abs(q) + np.abs(q - 1) + 1e-9)
        to_see = np.minimum(grid.width[panels] / step, zone / (2 * zone_rate))
        nodes = np.maximum((digits - GAUSS_DIGITS) / rate, to_see)
        np.maximum.at(needed, panels.ravel(), nodes.ravel())
    return np.where(grid.arm_of < 0, needed, size)


@lean_jit
def _face(
    middle: Complexes,
    terms: Complexes,
    curve: Ints,
    contrast: Floats,
    digits: Floats,
    ones: Ints,
    others: Ints,
    out: Floats,
) -> None:
    """The worst image that each chunk of `ones` sees in the other. The rows of `out` are the real
    and imaginary parts of its s, its digits, the gap in s, and |z′(s)|. Chunks are cubics with
    these `terms`, and `contrast` is log|λ/2|.

    Between circles of inversive distance μ, image n lies coth(nμ) times as deep as the limit point,
    and each is weaker than the last by both contrasts and about e^−μ.
    """
    for k in range(len(ones)):
        i, j = ones[k], others[k]
        if curve[i] == curve[j]:
            continue
        is_point, apart = terms[j, 0].real == _SPECK, middle[j] - middle[i]
        s = u = a = b = speed = 0.0
        for turn in range(3):  # each moves to the foot of the other
            s, a, speed = _towards(terms, i, s, apart + _cubic(terms, j, u))
            u, b, _ = _towards(terms, j, u, _cubic(terms, i, s) - apart)
            if turn and abs(u) == 1 and not is_point:  # the next chunk is nearer
                break
        else:
            gap = abs(apart + _cubic(terms, j, u) - _cubic(terms, i, s))
            b *= min(1 + gap * max(b, 0.0), SHARPEST)
            bend = a + b + gap * a * b
            if (2 + gap * b) * bend <= 0:
                continue
            limit = np.sqrt(gap * (2 + gap * b) / bend)
            x = abs(a) * limit / 2 + 1e-6
            limit *= np.arcsinh(x) / (x * speed)
            x = 1 + abs(gap * (a + b + gap * a * b / 2))
            mu, worst, n = np.arccosh(x), 0.0, 1.0
            while True:
                left = digits[i] + n * (contrast[i] + contrast[j]) - (n - 1) * mu
                nearness = np.tanh(n * mu)
                if not left * nearness > worst:
                    break
                out[0, k], out[1, k], out[2, k] = s, limit / nearness, left
                out[3, k], out[4, k] = gap / speed, speed
                worst, n = left * nearness, 2 * n


@lean_jit
def _cubic(terms: Complexes, chunk: int, s: float) -> complex:
    return s * (terms[chunk, 0] + s * (terms[chunk, 1] + s * terms[chunk, 2]))


@lean_jit
def _towards(terms: Complexes, chunk: int, s: float, z: complex) -> tuple[float, float, float]:
    """A step of Newton's method to the foot of z, which is taken from the chunk's middle. Also the
    curvature, positive where the chunk bends away from z, and the speed.
    """
    gap = z - _cubic(terms, chunk, s)
    velocity = terms[chunk, 0] + s * (2.0 * terms[chunk, 1] + 3 * s * terms[chunk, 2])
    bend = 2.0 * terms[chunk, 1] + 6 * s * terms[chunk, 2]
    squared, seen = velocity.real**2 + velocity.imag**2, gap * velocity.conjugate()
    step = seen.real / max(squared - (gap * bend.conjugate()).real, squared / 2)
    speed = np.sqrt(squared)
    curvature = (bend * velocity.conjugate()).imag / (squared * speed)
    return min(max(s + step, -1.0), 1.0), curvature if seen.imag < 0 else -curvature, speed
