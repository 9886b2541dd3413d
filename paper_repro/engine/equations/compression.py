"""Singular densities with no graded unknowns: recursively compressed inverse preconditioning.

The method is Helsing and Ojala's (2008). On each arm of a vertex lie two panels. Halving the inner
ones, again and again, resolves the density. That fine system's inverse is folded, from the inside
out, into one matrix R on the two panels' nodes. With R⁻¹ as their own block, the coarse system
yields charges that act, away from the vertex, as the fine ones do.
"""

from collections.abc import Collection, Iterable
from functools import cache
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Ints, Values
from paper_repro.engine.conditions import STIFF
from paper_repro.engine.equations import recursion
from paper_repro.engine.equations.levels import Levels, prolongation
from paper_repro.engine.equations.recursion import Fold, Level
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.rules import rule, transfer
from paper_repro.engine.kernels import Kernel
from paper_repro.engine.model import Model
from paper_repro.geometry.legendre import ORDER, gauss
from paper_repro.problem import real_if_possible

DEEPEST = 400  # levels; squares of lengths underflow soon after
SETTLED = 1 / 100  # of eps: a doubling of the levels that changes R by less is the last
ROUNDED = 1e-15  # or the change that rounding alone makes
FELT = 1 / 30  # of the charge left on the innermost panels shows in u, as only its shape is wrong
LEFT = 10  # of eps may therefore be left there
NOISE = 1e-12  # of charge is what rounding may leave there at any depth
HELD = 1 / 64  # of a singular part r² log r is what the innermost panels miss
SPARE = 1.05  # on the depth that the fall of the charge foretells

Maps = tuple[Values, Values]  # of a level: to the outer charges; to the next level


class Compressed(NamedTuple):
    """A vertex's block, and the way back from its coarse charges to fine ones."""

    kernels: Collection[Kernel]
    signs: tuple[int, ...]  # of its arms
    inverse: Values  # R
    block: Values  # R⁻¹
    integrals: dict[Kernel, Values]  # (arms, nodes): of each kernel over each arm, if wanted
    levels: list[Maps]  # outermost first
    core: Values  # to the charges of the innermost panels
    unresolved: float = 0.0  # the error in u from the charge that is left on those
    stiffness: Values | float = 1.0  # of each row, where a term makes R small
    known: Values | None = None  # the block for known layers: a charge, then a dipole, at each node

    def smooth(self, charges: Values, known: Values | None) -> Values:
        """What R acts on."""
        smooth = self.block @ charges
        return smooth if self.known is None or known is None else smooth + self.known @ known

    def refine(self, charges: Values, known: Values | None) -> Values:
        """From (vertices, nodes, columns) to chunks, (vertices, arms·(depth + 1), 16, columns)."""
        count, arms, size = len(charges), len(self.signs), charges.shape[1] // len(self.signs) // 2
        smooth, outer = self.smooth(charges, known), []
        if self.known is not None:
            given = np.zeros_like(smooth).repeat(2, axis=1) if known is None else known
            smooth = np.concatenate([smooth, given], axis=1)
        smooth = np.hstack(list(smooth))
        for to_outer, to_next in self.levels:
            outer.append(to_outer @ smooth)
            smooth = to_next @ smooth
        inwards = np.reshape(outer, (len(outer), arms, size, -1))[1:].swapaxes(0, 1)
        panels = [
            part
            for sign, far, core in zip(
                self.signs, inwards, (self.core @ smooth).reshape(arms, 2, size, -1), strict=True
            )
            for part in ((far, core) if sign < 0 else (core, far[::-1]))
        ]
        chunks = transfer(rule(size, False), 1) @ np.concatenate(panels)
        return np.moveaxis(chunks.reshape(len(chunks), ORDER, count, -1), 2, 0)


def compress(model: Model, grid: Grid, vertex: int, eps: float) -> Compressed:
    """For the model's equations on the arms of this vertex."""
    star = _Star(model, grid, np.arange(*grid.graph.arms.first[vertex : vertex + 2]), eps)
    if not (star.is_doubled or star.stiffness.any()):
        return star.without_end()
    if (depth := star.known_depth()) is not None:
        return star.down_to(depth)
    # How singular a junction is depends on its σ and its angles, so that is measured.
    depth = int((2 if star.is_doubled else 1) * np.log2(1 / eps))
    while True:
        compressed = star.down_to(depth)
        half, left = star.charge_left(compressed)
        if left < max(LEFT * eps, NOISE) or depth == DEEPEST:
            return compressed._replace(unresolved=FELT * left)
        fall = max(np.log(half / left) / (depth / 2), 1e-3)
        depth = min(int(SPARE * (depth + np.log(left / eps) / fall)), DEEPEST)


class _Star:
    """The equations on the arms of one vertex."""

    def __init__(self, model: Model, grid: Grid, arms: Ints, eps: float) -> None:
        self._model, self._graph, self._arms, self._eps = model, grid.graph, arms, eps
        self._grid = grid
        self._edges = edges = grid.graph.arms.edge[arms]
        self._levels = levels = Levels(grid, arms, eps)
        self._prolongation = prolongation(levels.size, levels.signs)
        self._coefficients = {
            kernel: real_if_possible(each[edges])[levels.arm, None]
            for kernel, each in model.coefficients.items()
            if model.edges[kernel][edges].any()
        }
        self.stiffness = model.stiffness[edges] * grid.lengths[grid.inner[arms]]
        self._has_known, self._has_dipoles = model.known[edges].any(), model.membranes[edges].any()
        self.is_doubled = self._has_known or self._has_dipoles
        self._sums = None
        if self.stiffness.any() or model.reads_slopes:
            is_outer = np.arange(len(levels.arm)) >= 2 * len(arms) * levels.size
            own = levels.arm == np.arange(len(arms))[:, None]
            self._sums = np.array([own & ~is_outer, own & is_outer], float)

    def without_end(self) -> Compressed:
        """Where no term has a length, all levels from some on are alike, and R is a fixed point."""
        alike, eps = self._levels.alike, self._eps
        self._levels.prepare(alike + 1)
        level = self._level(alike)
        fixed = recursion.fixed_point(level, self._prolongation, max(SETTLED * eps, ROUNDED))
        fold, *maps = recursion.outwards(level, fixed, self._prolongation)
        change = np.abs(fold.inverse - fixed.inverse).max() / np.abs(fold.inverse).max()
        compressed = self._folded(fold, alike)
        # Follow even data on each arm inwards, until the charge left there does not matter.
        levels, inner, left = list[Maps](), _even(self._levels.size, len(self._arms)), np.inf
        for each in chain(compressed.levels, repeat((maps[0], maps[1]), DEEPEST - alike)):
            levels.append(each)
            inner = each[1] @ inner
            left = np.abs(fold.inverse @ inner).sum(axis=0).max()
            if left < LEFT * eps:
                break
        return compressed._replace(levels=levels, unresolved=FELT * left + change)

    def down_to(self, depth: int) -> Compressed:
        self._levels.prepare(depth)
        compressed = self._folded(recursion.innermost(self._level(depth - 1)), depth)
        stiffness = 1 + self.stiffness / STIFF
        if layers := self._model.layers:
            stiffness = stiffness / layers.scale[self._edges]
        return compressed._replace(stiffness=stiffness.repeat(2 * self._levels.size)[:, None])

    def charge_left(self, compressed: Compressed) -> tuple[float, float]:
        """Of what smooth fields of size one induce: how much is within half the levels, and all."""
        grid, nodes = self._grid, self._grid.nodes_round(self._arms)
        tips = grid.tips[grid.arm_of[grid.panel[nodes]], 0]
        reach = grid.lengths[grid.inner[self._arms]].max()
        z, k = ((grid.z[nodes] - tips) / reach)[:, None], np.arange(4)
        fields = z**k, k * z ** (k - 1) * grid.normals[nodes, None] / reach
        inner = grid.weights[nodes, None] * sum(
            self._model.coefficients[kernel][grid.edge[nodes], None]
            * fields[kernel.derivatives].view(float)
            for kernel in self._coefficients
        )
        inner, outer = np.pad(inner, [(0, compressed.core.shape[1] - len(inner)), (0, 0)]), []
        for to_outer, to_next in compressed.levels:
            outer.append(np.abs(to_outer @ inner).sum(axis=0).max())
            inner = to_next @ inner
        left = np.abs(compressed.core @ inner).sum(axis=0).max()
        return left + sum(outer[len(outer) // 2 :]), left

    def known_depth(self) -> int | None:
        """For a vertex of one curve between two regions, so many halvings that the singular part of
        the charge inside them is below `eps`; and None for a junction.

        At a corner the charge within r is at most √r; or r^(π/2·angle) down to r = 1/stiffness,
        where a contact ends at a wider angle. With no corner it is √r down to there, and from there
        its singular part is r² log r: in all, stiffness^1.5 r². Under a double layer it is at most
        r^(π/angle), for the angle of the wider side.
        """
        graph, model, edges = self._graph, self._model, self._edges
        same = graph.curve, graph.left, graph.right, model.known, model.membranes
        if self._levels.signs != (-1, 1) or any(a[edges[0]] != a[edges[1]] for a in same):
            return None
        before, after = graph.directions[self._arms]
        turn, root = np.angle(-after / before), 2 * np.log2(1 / self._eps)
        if self.is_doubled:
            return int((1 + abs(turn) / np.pi) * root / 2)
        stiffness = self.stiffness.max()
        if graph.start[edges[1]] in graph.layout.curves[graph.curve[edges[1]]].corners:
            # Only a change of condition makes more of it than of a flat angle.
            angle = np.pi + max(-turn, 0) * bool(self.stiffness[0] != self.stiffness[1])
            return int(min(root * angle / np.pi, root + np.log2(max(stiffness, 1))))
        singular = max(stiffness, 1) ** 1.5 * min(stiffness, 1) * HELD
        return int(np.clip(np.log2(singular / self._eps) / 2, 2, root))

    def _folded(self, fold: Fold, depth: int) -> Compressed:
        """With the `fold` of all within this depth."""
        core, levels, n = fold.inverse, list[Maps](), len(fold.inverse)
        for k in reversed(range(depth)):
            fold, to_outer, to_next = recursion.outwards(self._level(k), fold, self._prolongation)
            levels.append((to_outer, to_next))
        inverse, kernels, integrals = fold.inverse[:, :n], [*self._coefficients], {}
        block = np.linalg.inv(inverse)
        if fold.sums is not None:
            integrals = dict(
                zip(kernels, np.split(fold.sums[:, :n] @ block, len(kernels)), strict=True)
            )
        known = -block @ fold.inverse[:, n:] if self._has_known else None
        parts = kernels, self._levels.signs, inverse, block, integrals, levels[::-1], core
        return Compressed(*parts, known=known)

    def _level(self, k: int) -> Level:
        levels, layers = self._levels, self._model.layers
        fields = single = [levels.matrix(kernel, k) for kernel in self._coefficients]
        if self.is_doubled:
            double = [levels.matrix(kernel, k, dipoles=True) for kernel in self._coefficients]
        if layers and self._has_dipoles:
            edge = self._edges[levels.arm]
            pairs = zip(single, double, strict=True)
            fields = [a * layers.single[edge] + b * layers.double[edge] for a, b in pairs]
        system, known, sums = self._terms(fields) + np.eye(len(levels.arm)), None, None
        if self._has_known:
            known = np.stack([self._terms(single), self._terms(double)], axis=-1)
            known = known.reshape(len(system), -1)
        if self._sums is not None:
            sums = np.hstack([self._sums @ field for field in fields])
        return Level(system, known, sums)

    def _terms(self, fields: Iterable[Floats]) -> Values:
        first, *others = map(np.multiply, self._coefficients.values(), fields)
        return sum(others, first)


@cache
def _even(size: int, arms: int) -> Floats:
    """A column for each arm, with a unit spread evenly over its two panels."""
    return np.eye(arms).repeat(2 * size, axis=0) * np.tile(gauss(size)[1], 2 * arms)[:, None] / 4
