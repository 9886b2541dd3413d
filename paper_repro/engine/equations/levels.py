"""The kernels on the panels that halve towards some vertices, level by level."""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyder

from paper_repro.compiled import Floats, Ints, in_parallel
from paper_repro.engine.grids.grading import graded_chunks
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.rules import rule, transfer
from paper_repro.engine.kernels import Kernel, double_layer, product
from paper_repro.geometry.chunks import exact_sum
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import NODES, ORDER, gauss


def alike_from(grid: Grid, arms: Ints, eps: float) -> Ints:
    """For vertices with these `arms`, (vertices, arms): the level from which each is half of the
    one before, to `eps`. Until then the arms bend, or the grid's two panels differ by rounding.
    """
    inner = grid.inner[arms]
    bends = np.maximum.reduceat(np.abs(grid.curvature), grid.first[:-1])[inner]
    turning = bends.max(axis=1) * grid.lengths[inner].max(axis=1)
    uneven = np.abs(grid.width[grid.outer[arms]] / grid.width[inner] - 1).max(axis=1) > eps / 30
    return np.maximum(np.ceil(np.log2(np.maximum(turning / eps, 1))), uneven).astype(np.int64)


class Levels:
    """Of vertices with as many `arms`, (vertices, arms), whose panels have one size.

    A level has three panels on each arm: first the inner two of each arm, and then the outer one of
    each. All run away from the vertex. Those past the level `alike` are taken as halves of it.
    """

    def __init__(self, grid: Grid, arms: Ints, alike: int) -> None:
        size, (count, each) = int(grid.panels.size[grid.inner[arms[0, 0]]]), arms.shape
        self._size, self._panels, self._alike, depth = size, 3 * each, alike, alike + 1
        chunks, outer, inner = graded_chunks(grid, arms.ravel(), depth, outwards=True)
        pairs = np.stack([inner[:, 1:], outer[:, 1:]], axis=1).reshape(count, -1, depth)
        panels = np.hstack([pairs, outer[:, :-1].reshape(count, -1, depth)])
        chunks = chunks.take(panels.swapaxes(1, 2).ravel())
        s, weights = gauss(size)
        powers = s ** np.arange(ORDER + 1)[:, None]
        z = exact_sum(np.repeat(chunks.start[:, 0], size), (chunks.polynomial @ powers).ravel())
        tangents = (polyder(chunks.polynomial, axis=1) @ powers[:-1] * weights).ravel()
        self._dl = np.abs(tangents).reshape(count, depth, -1, 1)
        # The normals are those of the edges, whichever way these run.
        self._signs = grid.graph.arms.sign[arms][:, None, arm_of_nodes(size, each), None]
        normals = -1j * tangents * (self._signs / self._dl).ravel()
        first = np.repeat(self._panels * np.arange(count * depth), self._panels * size)
        self._nodes, self._shapes = product.Nodes(z, normals, first >= 0, first), chunks.shapes()
        self._matrices: dict[tuple[Kernel, bool], Floats] = {}

    def matrices(self, kernel: Kernel, level: int, dipoles: bool = False) -> Floats:
        """From the charges of a level, or its dipoles, to their field times each node's weight."""
        if (kernel, dipoles) not in self._matrices:
            self._matrices[kernel, dipoles] = self._integrate(kernel, dipoles)
        halvings, power = max(level - self._alike, 0), 1 - kernel.derivatives - dipoles
        found = self._matrices[kernel, dipoles][:, level - halvings]
        if halvings and power == 1:
            found = found - halvings * np.log(2) / TAU * self._dl[:, -1]
        return found * 0.5 ** (power * halvings) if power and halvings else found

    def _integrate(self, kernel: Kernel, dipoles: bool) -> Floats:
        gauss_rule, dl = rule(self._size, False), self._dl
        nodes = self._nodes._replace(directions=kernel.directions(self._nodes.directions))
        if dipoles:
            rows = double_layer.rows(kernel, self._shapes, nodes, self._panels, 1)
        else:
            rows = np.empty((dl.size, self._panels * ORDER))

            def work(a: int, b: int) -> None:
                part = product.Nodes._make(each[a:b] for each in nodes)
                product.rows(kernel, self._shapes, part, rows[a:b])

            in_parallel(work, len(rows), 300 * self._panels)
        to_chunk = gauss_rule.interpolation((NODES + 1) / 2) if dipoles else transfer(gauss_rule, 1)
        found = dl * (rows.reshape(-1, ORDER) @ to_chunk).reshape(*dl.shape[:3], -1)
        return found * (self._signs / dl).swapaxes(2, 3) if dipoles else found


@cache
def arm_of_nodes(size: int, arms: int) -> Ints:
    """Those of a level."""
    return np.append(np.arange(arms).repeat(2), np.arange(arms)).repeat(size)


@cache
def prolongation(size: int, arms: int) -> tuple[Floats, Floats]:
    """From charges on two panels of each arm to a level's three, by halving the inner; and back."""
    gauss_rule = rule(size, False)
    halves = gauss_rule.interpolation(np.r_[gauss_rule.nodes, gauss_rule.nodes + 1] / 2)
    weighed = np.tile(gauss_rule.weights, 2)[:, None] / 2 * halves / gauss_rule.weights
    each, outer = np.eye(arms), np.eye(size, 2 * size, size)
    up, down = (
        np.vstack([np.kron(each, np.pad(inner, [(0, 0), (0, size)])), np.kron(each, outer)])
        for inner in (weighed, halves)
    )
    return up, down.T.copy()
