"""The kernels on the panels that halve towards a vertex, level by level."""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyder

from paper_repro.compiled import Floats, Ints
from paper_repro.engine.grids.grading import graded_chunks
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.rules import rule, transfer
from paper_repro.engine.kernels import Kernel, double_layer, product
from paper_repro.geometry.chunks import exact_sum
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import NODES, ORDER, gauss


class Levels:
    """A level has three panels on each arm: first the inner two of each, along its curve, and then
    the outer one of each. `arm` says whose each node is.

    From level `alike` on, the arms are straight to `eps`, and each level is half of the last.
    """

    def __init__(self, grid: Grid, arms: Ints, eps: float) -> None:
        self.size = size = int(grid.panels.size[grid.inner[arms[0]]])
        self.signs = tuple(grid.graph.arms.sign[arms].tolist())
        self.arm = np.append(np.arange(len(arms)).repeat(2), np.arange(len(arms))).repeat(size)
        self._grid, self._arms, self._panels = grid, arms, 3 * len(arms)
        nodes = grid.nodes_of(grid.inner[arms])
        turning = np.abs(grid.curvature[nodes]).max() * grid.lengths[grid.inner[arms]].max()
        self.alike = int(np.log2(max(turning / eps, 1))) + 1
        self._matrices: dict[tuple[Kernel, bool], Floats] = {}

    def prepare(self, depth: int) -> None:
        """For levels down to this depth, which any call of `matrix` must keep to."""
        size, depth = self.size, min(depth, self.alike + 1)
        chunks, outer, inner = graded_chunks(self._grid, self._arms, depth)
        pairs = np.stack([outer[:, 1:], inner[:, 1:]], axis=1)
        pairs = np.where(np.reshape(self.signs, (-1, 1, 1)) > 0, pairs[:, ::-1], pairs)
        chunks = chunks.take(np.vstack([pairs.reshape(-1, depth), outer[:, :-1]]).T.ravel())
        s, weights = gauss(size)
        powers = s ** np.arange(ORDER + 1)[:, None]
        z = exact_sum(np.repeat(chunks.start[:, 0], size), (chunks.polynomial @ powers).ravel())
        tangents = (polyder(chunks.polynomial, axis=1) @ powers[:-1] * weights).ravel()
        first, self._dl = (
            np.repeat(self._panels * np.arange(depth), len(self.arm)),
            np.abs(tangents),
        )
        self._nodes = product.Nodes(z, -1j * tangents / self._dl, self._dl > 0, first)
        self._shapes = chunks.shapes()
        self._matrices.clear()

    def matrix(self, kernel: Kernel, level: int, dipoles: bool = False) -> Floats:
        """From the charges of a level, or its dipoles, to their field times each node's weight."""
        if (kernel, dipoles) not in self._matrices:
            self._matrices[kernel, dipoles] = self._integrate(kernel, dipoles)
        matrices, halvings = self._matrices[kernel, dipoles], max(level - self.alike, 0)
        matrix, power = matrices[level - halvings], 1 - kernel.derivatives - dipoles
        if halvings and power == 1:
            matrix = matrix - halvings * np.log(2) / TAU * self._dl[-len(matrix) :, None]
        return matrix * 0.5 ** (power * halvings) if power and halvings else matrix

    def _integrate(self, kernel: Kernel, dipoles: bool) -> Floats:
        gauss_rule, n = rule(self.size, False), len(self.arm)
        nodes = self._nodes._replace(directions=kernel.directions(self._nodes.directions))
        if dipoles:
            rows = double_layer.rows(kernel, self._shapes, nodes, self._panels, 1)
        else:
            rows = np.empty((len(self._dl), self._panels * ORDER))
            product.rows(kernel, self._shapes, nodes, rows)
        to_chunk = gauss_rule.interpolation((NODES + 1) / 2) if dipoles else transfer(gauss_rule, 1)
        matrices = ((self._dl[:, None] * rows).reshape(-1, ORDER) @ to_chunk).reshape(-1, n, n)
        return matrices / self._dl.reshape(-1, 1, n) if dipoles else matrices


@cache
def prolongation(size: int, signs: tuple[int, ...]) -> tuple[Floats, Floats]:
    """From charges on two panels of each arm to a level's three, by halving the inner; and back."""
    gauss_rule, count = rule(size, False), len(signs)
    halves = gauss_rule.interpolation(np.r_[gauss_rule.nodes, gauss_rule.nodes + 1] / 2)
    weighed = np.tile(gauss_rule.weights, 2)[:, None] / 2 * halves / gauss_rule.weights
    both = np.zeros((2, 3 * count * size, 2 * count, size))
    for arm, sign in enumerate(signs):
        both[:, 2 * arm * size : (2 * arm + 2) * size, 2 * arm + (sign < 0)] = weighed, halves
        both[:, (2 * count + arm) * size :, 2 * arm + (sign > 0)][:, :size] = np.eye(size)
    up, down = both.reshape(2, 3 * count * size, -1)
    return up, down.T
