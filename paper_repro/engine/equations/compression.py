"""Singular densities with no graded unknowns: recursively compressed inverse preconditioning.

The method is Helsing and Ojala's (2008). On each arm of a vertex lie two panels. Halving the inner
ones, again and again, resolves the density. That fine system's inverse is folded, from the inside
out, into one matrix R on the two panels' nodes. With R⁻¹ as their own block, the coarse system
yields charges that act, away from the vertex, as the fine ones do.

This file decides how deep to go.
"""

import numpy as np

from paper_repro.compiled import Floats, Ints, in_parallel
from paper_repro.engine.equations.levels import alike_from
from paper_repro.engine.equations.stars import DEEPEST, Compressed, Stars
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.model import Model
from paper_repro.geometry.legendre import HALVING

SETTLED = 1 / 100  # of eps: R may be so far from its fixed point
ROUNDED = 1e-15  # or as far as rounding alone puts it
FELT = 1 / 30  # of the charge left on the innermost panels shows in u, as only its shape is wrong
LEFT = 10  # of eps may therefore be left there
ROUGH, NOISE = 3, 1e-12  # times the panels' own error stays at any depth; at the least, so much
IN_TOTALS = 1.5  # the power of that charge which shows in a total: 2 in theory
HELD = 1 / 64  # of a singular part r² log r is what the innermost panels miss
USUAL = {False: 0.66, True: 0.5}  # the power of r that a junction is first tried for, by `doubled`
SPARE = 1.05  # on the depth that the fall of the charge foretells
AT_ONCE = 100_000  # entries of a stack of matrices, which then stays in the cache
_WITHOUT_END, _MEASURED = 0, -1  # in place of a depth


def compress(model: Model, grid: Grid, arms: Ints, eps: float) -> list[Compressed]:
    """For vertices with as many `arms`, (vertices, arms), and panels of one size."""
    edges, alike = grid.graph.arms.edge[arms], alike_from(grid, arms, eps)
    stiffness = model.stiffness[edges] * grid.lengths[grid.inner[arms]]
    terms = [
        each[edges].any(axis=1) for each in (model.known, model.membranes, *model.edges.values())
    ]
    doubled, depths = terms[0] | terms[1], np.full(len(arms), _WITHOUT_END)
    for i in np.flatnonzero(doubled | stiffness.any(axis=1)):
        depths[i] = _known_depth(model, arms[i], stiffness[i], eps)
    kinds: dict[tuple[int, ...], list[int]] = {}
    for i, kind in enumerate(np.c_[(depths, np.minimum(alike, 2), *terms)].tolist()):
        kinds.setdefault(tuple(kind), []).append(i)
    entries = (3 * arms.shape[1] * int(grid.panels.size[grid.inner[arms[0, 0]]])) ** 2
    batches = [
        batch
        for same in kinds.values()
        for batch in np.array_split(same, min(-(-len(same) * entries // AT_ONCE), len(same)))
    ]
    batches.sort(key=lambda batch: depths[batch[0]] == _WITHOUT_END)  # the slow ones first
    found: dict[int, Compressed] = {}

    def work(first: int, last: int) -> None:
        for batch in batches[first:last]:
            depth, own = int(depths[batch[0]]), (model, grid, arms[batch], int(alike[batch].max()))
            if depth == _WITHOUT_END:
                each = _without_end(*own, eps)
            elif depth == _MEASURED:
                each = _measured(*own, eps, USUAL[bool(doubled[batch[0]])])
            else:
                each = Stars(*own[:3], min(own[3], depth - 1)).down_to(depth, False)[0]
            found.update(zip(batch.tolist(), each, strict=True))

    in_parallel(work, len(batches), 1e9)  # costly enough to go one at a time
    return [found[i] for i in range(len(arms))]


def _without_end(model: Model, grid: Grid, arms: Ints, alike: int, eps: float) -> list[Compressed]:
    least = None if model.totals_only else LEFT * eps
    found, left = Stars(model, grid, arms, alike).without_end(max(SETTLED * eps, ROUNDED), least)
    return _with_errors(found, FELT * left)


def _measured(
    model: Model, grid: Grid, arms: Ints, alike: int, eps: float, power: float
) -> list[Compressed]:
    """How singular a junction is depends on its σ and its angles, so a first depth is a trial."""
    shows, size = IN_TOTALS if model.totals_only else 1, grid.panels.size[grid.inner[arms[0, 0]]]
    least = max((LEFT * eps) ** (1 / shows), ROUGH * HALVING**-size if size < 16 else NOISE)
    depth, todo = int(np.log2(1 / least) / power) + 2, np.arange(len(arms))
    found: dict[int, Compressed] = {}
    while len(todo):
        each, half, left = Stars(model, grid, arms[todo], min(alike, depth - 1)).down_to(
            depth, True
        )
        found.update(zip(todo.tolist(), _with_errors(each, FELT * left**shows), strict=True))
        again = (left > least) & (depth < DEEPEST)
        todo, half, left = todo[again], half[again], left[again]
        fall = np.maximum(np.log(half / left) / (depth / 2), 1e-3)
        depth = min(
            int(SPARE * (depth + (np.log(10 * left / least) / fall).max(initial=0))), DEEPEST
        )
    return [found[i] for i in range(len(arms))]


def _with_errors(found: list[Compressed], errors: Floats) -> list[Compressed]:
    pairs = zip(found, errors.tolist(), strict=True)
    return [each._replace(unresolved=each.unresolved + error) for each, error in pairs]


def _known_depth(model: Model, arms: Ints, stiffness: Floats, eps: float) -> int:
    """For a vertex of one curve between two regions, so many halvings that the singular part of the
    charge inside them is below `eps`.

    At a corner the charge within r is at most √r; or r^(π/2·angle) down to r = 1/stiffness, where a
    contact ends at a wider angle. With no corner it is √r down to there, and from there its
    singular part is r² log r: in all, stiffness^1.5 r². Under a double layer it is at most
    r^(π/angle), for the angle of the wider side.
    """
    graph, edges = model.graph, model.graph.arms.edge[arms]
    same = graph.curve, graph.left, graph.right, model.known, model.membranes
    if graph.arms.sign[arms].tolist() != [-1, 1] or any(a[edges[0]] != a[edges[1]] for a in same):
        return _MEASURED
    before, after = graph.directions[arms]
    turn, root, most = np.angle(-after / before), 2 * np.log2(1 / eps), stiffness.max()
    if model.totals_only:
        root /= IN_TOTALS
    if model.known[edges[0]] or model.membranes[edges[0]]:
        return int((1 + abs(turn) / np.pi) * np.log2(1 / eps))
    if graph.start[edges[1]] in graph.layout.curves[graph.curve[edges[1]]].corners:
        # Only a change of condition makes more of it than of a flat angle.
        angle = np.pi + max(-turn, 0) * bool(stiffness[0] != stiffness[1])
        return int(min(root * angle / np.pi, root + np.log2(max(most, 1))))
    singular = max(most, 1) ** 1.5 * min(most, 1) * HELD
    return int(np.clip(np.log2(singular / eps) / 2, 2, root))
