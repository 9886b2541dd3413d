"""Singular densities with no graded unknowns: recursively compressed inverse preconditioning.

The method is Helsing and Ojala's (2008). Round a singular point lie the four panels of a star.
Halving the inner two, again and again, resolves the density. That fine system's inverse is folded,
from the inside out, into one matrix R on the four panels' nodes. With R⁻¹ as the star's own block,
the coarse system yields charges that act, away from the star, as the fine ones do.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyder
from scipy.linalg import block_diag

from paper_repro.compiled import Floats, Ints, Values
from paper_repro.geometry.arcs import exact_sum
from paper_repro.geometry.legendre import ORDER, gauss
from paper_repro.grids.grading import graded_arcs
from paper_repro.grids.grid import Grid
from paper_repro.grids.rules import rule, transfer
from paper_repro.layers import product

DEEPEST = 400  # levels; squares of lengths underflow soon after


@dataclass(frozen=True)
class Compressed:
    """A star's block, and the way back from its coarse charges to fine ones."""

    block: Values  # R⁻¹
    flux: Values  # (2, nodes): ∫ K*γ dl over each side, of the star's own charges
    levels: list[tuple[Values, Values]]  # outermost first: to the outer charges; to the next level
    core: Values  # to the charges of the innermost four panels
    unresolved: float  # the fraction of a charge that is left on those
    stiffness: Values | float = 1.0  # of each row, where an electrode makes R small

    def smooth(self, charges: Values) -> Values:
        """What R acts on, brought to the scale of the charges that it makes."""
        return self.block @ charges / self.stiffness

    def refine(self, charges: Values) -> Values:
        """From (stars, nodes, columns) to the graded arcs, (stars, 2·depth + 2, 16, columns)."""
        stars, size = len(charges), charges.shape[1] // 4
        smooth, outer = self.block @ np.hstack(list(charges)), []
        for to_outer, to_next in self.levels:
            outer.append(to_outer @ smooth)
            smooth = to_next @ smooth
        before, after = [c[:size] for c in outer[1:]], [c[size:] for c in outer[:0:-1]]
        panels = np.concatenate([*before, self.core @ smooth, *after])
        arcs = transfer(rule(size, False), 1) @ panels.reshape(-1, size, smooth.shape[1])
        return np.moveaxis(arcs.reshape(len(arcs), ORDER, stars, -1), 2, 0)


def compress(grid: Grid, star: Ints, contrast: complex, contact: Values, eps: float) -> Compressed:
    """For γ + λ K*γ + μ Sγ, with λ the `contrast` and μ the `contact` on each side of the point."""
    nodes = grid.nodes_of(star)
    if not contact.any() and not grid.curvature[nodes].any():
        return _self_similar(_matrices(grid, star, 1, contrast, contact)[0][0], eps)
    corner = grid.pieces.start[star[2]] in grid.layout.curves[grid.curve[nodes[0]]].corners
    stiffness = np.abs(contact) * grid.lengths[star[1:3]]
    depth = _depth(corner, stiffness.max(), eps)
    compressed = _recursion(*_matrices(grid, star, depth, contrast, contact))
    return replace(compressed, stiffness=1 + stiffness.repeat(len(nodes) // 2)[:, None] / 20)


def _depth(corner: bool, stiffness: float, eps: float) -> int:
    """At a corner the charge within r is at most √r. At an electrode's edge it is √r down to
    r = 1/stiffness, and from there its singular part is r² log r.
    """
    smooth_from = np.log2(max(stiffness, 1))
    if corner:
        return int(2 * np.log2(1 / eps))
    return int(np.clip(0.75 * smooth_from + np.log2(min(stiffness, 1) / eps) / 2 - 3, 2, DEEPEST))


@cache
def _prolongation(size: int) -> tuple[Floats, Floats]:
    """From charges on four panels to six, where the inner two are halved; and back.

    Each level's six panels are ordered with the inner four first.
    """
    gauss_rule, same = rule(size, False), np.eye(size)
    halves = gauss_rule.interpolation(np.r_[gauss_rule.nodes, gauss_rule.nodes + 1] / 2)
    weighed = np.tile(gauss_rule.weights, 2)[:, None] / 2 * halves / gauss_rule.weights
    order = np.r_[size : 5 * size, :size, 5 * size : 6 * size]
    return block_diag(same, weighed, weighed, same)[order], block_diag(same, halves, halves, same)[
        order
    ].T


def _matrices(
    grid: Grid, star: Ints, depth: int, contrast: complex, contact: Values
) -> tuple[Values, Floats]:
    """Each level's system on its six panels, and its part w K*, (depth, 6·size, 6·size) each."""
    size = grid.pieces.size[star[0]]
    arcs, outer, inner = graded_arcs(grid, star, depth)
    panels = [outer[0, 1:], inner[0, 1:], inner[1, 1:], outer[1, 1:], outer[0, :-1], outer[1, :-1]]
    arcs = arcs.take(np.stack(panels, axis=1).ravel())
    nodes, weights = gauss(size)
    powers = nodes ** np.arange(ORDER + 1)[:, None]
    targets = exact_sum(np.repeat(arcs.start[:, 0], size), (arcs.polynomial @ powers).ravel())
    tangents = (polyder(arcs.polynomial, axis=1) @ powers[:-1] * weights).ravel()
    first, dl = np.repeat(6 * np.arange(depth), 6 * size), np.abs(tangents)
    shapes, on_curve = product.shapes(arcs), np.ones(len(dl), bool)

    def weighted(logs: bool) -> Floats:
        rows = np.empty((len(dl), 6 * ORDER))
        product.rows(shapes, first, targets, -1j * tangents / dl, on_curve, logs, rows)
        rows = (dl[:, None] * rows).reshape(-1, ORDER) @ transfer(rule(size, False), 1)
        return rows.reshape(depth, 6 * size, 6 * size)

    normal = weighted(False)
    system = np.eye(6 * size) + contrast * normal
    if contact.any():
        system = system + np.repeat(contact[[0, 0, 1, 1, 0, 1]], size)[:, None] * weighted(True)
    return system, normal


def _solve(matrix: Values, rhs: Values) -> Values:
    """Rows under an electrode can be 1e15 times the others, which would mislead the pivoting."""
    sizes = np.abs(matrix).max(axis=1, keepdims=True)
    return np.linalg.solve(matrix / sizes, rhs / sizes)


def _level(system: Values, inverse: Values) -> tuple[Values, Values, Values]:
    """The next R outwards, and its level's two maps, by eliminating the inner four panels."""
    n = len(inverse)
    up, down = _prolongation(n // 4)
    through = system[n:, :n] @ inverse
    schur = system[n:, n:] - through @ system[:n, n:]
    to_outer = _solve(schur, up[n:] - through @ up[:n])
    to_next = up[:n] - system[:n, n:] @ to_outer
    return down[:, :n] @ (inverse @ to_next) + down[:, n:] @ to_outer, to_outer, to_next


def _recursion(systems: Values, normals: Floats) -> Compressed:
    size = systems.shape[1] // 6
    n = 4 * size
    sides = np.repeat(np.eye(2)[:, [0, 0, 1, 1, 0, 1]], size, axis=1)
    inverse = core = _solve(systems[-1, :n, :n], np.eye(n))
    flux, levels = sides[:, :n] @ normals[-1, :n, :n] @ core, []
    for system, normal in zip(systems[::-1], normals[::-1], strict=True):
        outward, to_outer, to_next = _level(system, inverse)
        flux = (flux + sides[:, n:] @ normal[n:, :n] @ inverse) @ to_next
        flux += sides @ normal[:, n:] @ to_outer
        inverse = outward
        levels.append((to_outer, to_next))
    block = np.linalg.inv(inverse)
    return Compressed(block, flux @ block, levels[::-1], core, 0.0)


def _self_similar(system: Values, eps: float) -> Compressed:
    """At a straight corner all levels are alike, so R is a fixed point."""
    n = 2 * len(system) // 3
    inverse = np.eye(n)
    for _ in range(DEEPEST):
        previous, (inverse, to_outer, to_next) = inverse, _level(system, inverse)
        change = np.abs(inverse - previous).max() / np.abs(inverse).max()
        if change < max(eps / 100, 1e-15):
            break
    # Follow even charges on each side inwards, until what is left there does not matter.
    inner = np.repeat(np.eye(2), n // 2, axis=0) * np.tile(gauss(n // 4)[1], 4)[:, None] / 4
    for depth in range(1, DEEPEST + 1):  # noqa: B007
        inner = to_next @ inner
        left = np.abs(inverse @ inner).sum(axis=0).max()
        if left < 10 * eps:
            break
    levels = [(to_outer, to_next)] * depth
    return Compressed(np.linalg.inv(inverse), np.zeros((2, n)), levels, inverse, left / 30 + change)
