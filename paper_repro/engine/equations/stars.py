"""A model's equations on the arms of some vertices, and their compression to a given depth."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Ints, Values
from paper_repro.engine.conditions import STIFF
from paper_repro.engine.equations import recursion
from paper_repro.engine.equations.levels import Levels, arm_of_nodes, prolongation
from paper_repro.engine.equations.recursion import Fold, Level, Maps
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.rules import rule, transfer
from paper_repro.engine.kernels import Kernel
from paper_repro.engine.model import Model
from paper_repro.geometry.legendre import ORDER, gauss
from paper_repro.problem import real_if_possible

DEEPEST = 400  # levels; squares of lengths underflow soon after


class Compressed(NamedTuple):
    """A vertex's block, and the way back from its coarse charges to fine ones.

    Its nodes come arm by arm, and run away from the vertex.
    """

    kernels: Collection[Kernel]
    arms: int
    inverse: Values  # R
    block: Values  # R⁻¹
    integrals: dict[Kernel, Values]  # (arms, nodes): of each kernel over each arm, if wanted
    levels: list[Maps]  # outermost first
    core: Values  # to the charges of the innermost panels
    known: Values | None  # the block for known layers: a charge, then a dipole, at each node
    stiffness: Values  # of each row, where a term makes R small
    unresolved: float = 0.0  # the error in u from the charge that is left on those

    def smooth(self, charges: Values, known: Values | None) -> Values:
        """What R acts on."""
        smooth = self.block @ charges
        return smooth if self.known is None or known is None else smooth + self.known @ known

    def refine(self, charges: Values, known: Values | None) -> Values:
        """From (vertices, nodes, columns) to chunks, (vertices, arms, depth + 1, 16, columns)."""
        count, size = len(charges), charges.shape[1] // self.arms // 2
        smooth, outer = self.smooth(charges, known), []
        if self.known is not None:
            given = np.zeros_like(smooth).repeat(2, axis=1) if known is None else known
            smooth = np.concatenate([smooth, given], axis=1)
        smooth = np.hstack(list(smooth))
        for to_outer, to_next in self.levels:
            outer.append(to_outer @ smooth)
            smooth = to_next @ smooth
        far = np.reshape(outer, (len(outer), self.arms, size, -1))[:0:-1].swapaxes(0, 1)
        panels = np.concatenate([(self.core @ smooth).reshape(self.arms, 2, size, -1), far], axis=1)
        chunks = transfer(rule(size, False), 1) @ panels
        return np.moveaxis(chunks.reshape(self.arms, -1, ORDER, count, charges.shape[2]), 3, 0)


class Stars:
    """Vertices with as many `arms`, (vertices, arms), panels of one size, and the same kinds of
    term. Their levels are `alike` from that one on.
    """

    def __init__(self, model: Model, grid: Grid, arms: Ints, alike: int) -> None:
        self._model, self._grid, self._arms, self._alike = model, grid, arms, alike
        self._levels, edges = Levels(grid, arms, alike), grid.graph.arms.edge[arms]
        self._form = size, count = int(grid.panels.size[grid.inner[arms[0, 0]]]), arms.shape[1]
        arm = arm_of_nodes(size, count)
        self._edge = edges[:, arm]
        self._coefficients = {
            kernel: real_if_possible(each[self._edge])[..., None]
            for kernel, each in model.coefficients.items()
            if model.edges[kernel][edges].any()
        }
        self._has_known, self._has_dipoles = model.known[edges].any(), model.membranes[edges].any()
        stiffness = model.stiffness[edges] * grid.lengths[grid.inner[arms]]
        scale = model.layers.scale[edges] if model.layers else 1
        self._stiffness = ((1 + stiffness / STIFF) / scale).repeat(2 * size, axis=1)[..., None]
        self._sums = None
        if stiffness.any() or model.reads_slopes:
            own, is_outer = (
                arm == np.arange(count)[:, None],
                np.arange(len(arm)) >= 2 * count * size,
            )
            self._sums = np.array([own & ~is_outer, own & is_outer], float)

    def without_end(self, settled: float, least: float | None) -> tuple[list[Compressed], Floats]:
        """Where no term has a length, the R of the levels that are alike is a fixed point, which is
        found to within `settled`. Its distance from that is what is `unresolved`.

        Each gets the levels, if any are wanted, that leave `least` of an even charge within. Also
        returns how much that is.
        """
        level, steps, count = self._level(self._alike), prolongation(*self._form), len(self._arms)
        core, rest = recursion.fixed_point(level, steps, settled)
        fold, levels = self._folded(core, self._alike)
        inner, depths, left = _even(*self._form), np.zeros(count, np.int64), np.zeros(count)
        if least is not None:
            levels += [recursion.outwards(level, core, steps)[1]] * (DEEPEST - len(levels))
            for maps in levels:
                inner, going = maps.to_next @ inner, (left >= least) | (depths == 0)
                if not going.any():
                    break
                left[going] = _charge(core.inverse @ inner)[going]
                depths += going
        found = self._each(fold, core, levels, depths)
        return [each._replace(unresolved=rest) for each in found], left

    def down_to(self, depth: int, measured: bool) -> tuple[list[Compressed], Floats, Floats]:
        """If it is `measured`, also the charge that smooth fields of size one induce within half of
        the levels, and within all.
        """
        core, count = recursion.innermost(self._level(depth - 1)), len(self._arms)
        fold, levels = self._folded(core, depth)
        half, left = np.zeros((2, count))
        if measured:
            inner = self._smooth_fields()
            inner = np.pad(inner, [(0, 0), (0, core.inverse.shape[2] - inner.shape[1]), (0, 0)])
            for k, (to_outer, to_next) in enumerate(levels):
                half += _charge(to_outer @ inner) if k >= depth // 2 else 0
                inner = to_next @ inner
            left = _charge(core.inverse @ inner)
        return list(self._each(fold, core, levels, np.full(count, depth))), half + left, left

    def _smooth_fields(self) -> Values:
        """The data that the first harmonic polynomials make on straight arms.

        They must be continuous at the vertex to rounding, which the nodes of a tiny star are not.
        """
        grid, model, arms, size = self._grid, self._model, self._arms, self._form[0]
        nodes, lengths = grid.nodes_round(arms), grid.lengths[grid.inner[arms]]
        ways, reach = np.exp(1j * np.angle(grid.graph.directions[arms])), lengths.max(axis=1)
        along = np.add.outer([0, 1], rule(size, False).nodes).ravel()
        z = np.multiply.outer(ways * lengths / reach[:, None], along).reshape(len(arms), -1, 1)
        normals = (-1j * ways * grid.graph.arms.sign[arms] / reach[:, None]).repeat(
            2 * size, axis=1
        )
        k = np.arange(4)
        fields = z**k, k * z ** (k - 1) * normals[..., None]
        return grid.weights[nodes, None] * sum(
            model.coefficients[each][grid.edge[nodes], None] * fields[each.derivatives].view(float)
            for each in self._coefficients
        )

    def _folded(self, fold: Fold, depth: int) -> tuple[Fold, list[Maps]]:
        """From the `fold` of all within this depth."""
        levels = []
        for k in reversed(range(depth)):
            fold, maps = recursion.outwards(self._level(k), fold, prolongation(*self._form))
            levels.append(maps)
        return fold, levels[::-1]

    def _each(
        self, fold: Fold, core: Fold, levels: list[Maps], depths: Ints
    ) -> Iterator[Compressed]:
        kernels, n = [*self._coefficients], fold.inverse.shape[1]
        block = np.linalg.inv(fold.inverse[..., :n])
        sums = None if fold.sums is None else np.split(fold.sums[..., :n] @ block, len(kernels), 1)
        known = -block @ fold.inverse[..., n:] if self._has_known else None
        for i, depth in enumerate(depths.tolist()):
            distinct = {id(maps): maps for maps in levels[:depth]}
            own = {key: Maps(maps.to_outer[i], maps.to_next[i]) for key, maps in distinct.items()}
            yield Compressed(
                kernels,
                self._form[1],
                fold.inverse[i, :, :n],
                block[i],
                {} if sums is None else {k: each[i] for k, each in zip(kernels, sums, strict=True)},
                [own[id(maps)] for maps in levels[:depth]],
                core.inverse[i],
                None if known is None else known[i],
                self._stiffness[i],
            )

    def _level(self, k: int) -> Level:
        levels, layers, edge = self._levels, self._model.layers, self._edge[:, None]
        fields = single = [levels.matrices(kernel, k) for kernel in self._coefficients]
        if self._has_known or self._has_dipoles:
            double = [levels.matrices(kernel, k, dipoles=True) for kernel in self._coefficients]
        if layers and self._has_dipoles:
            pairs = zip(single, double, strict=True)
            fields = [a * layers.single[edge] + b * layers.double[edge] for a, b in pairs]
        system, known, sums = self._terms(fields) + np.eye(edge.shape[2]), None, None
        if self._has_known:
            known = np.stack([self._terms(single), self._terms(double)], axis=-1)
            known = known.reshape(*system.shape[:2], -1)
        if self._sums is not None:
            inner, outer = (np.hstack([rows @ field for field in fields]) for rows in self._sums)
            sums = inner, outer
        return Level(system, known, sums)

    def _terms(self, fields: Iterable[Floats]) -> Values:
        first, *others = map(np.multiply, self._coefficients.values(), fields)
        return sum(others, first)


def _charge(charges: Values) -> Floats:
    """For each vertex, the most that any column has in all."""
    return np.abs(charges).sum(axis=1).max(axis=1)


@cache
def _even(size: int, arms: int) -> Floats:
    """A column for each arm, with a unit spread evenly over its two panels."""
    return np.eye(arms).repeat(2 * size, axis=0) * np.tile(gauss(size)[1], 2 * arms)[:, None] / 4
