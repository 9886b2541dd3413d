"""The equations at all the vertices of a grid. Congruent ones share a compression."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Ints, Values, jit, offsets
from paper_repro.engine.equations.compression import Compressed, compress
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.kernels import Kernel, direct, double_layer
from paper_repro.engine.model import Model
from paper_repro.engine.sparse import Sparse

ALIKE = 1 / 30  # of eps: shapes that differ by less are congruent, down to the 1e-14 of rounding


class Congruent(NamedTuple):
    """Vertices of one shape and one equation, such as the left ends of equal electrodes."""

    vertices: Ints
    nodes: Ints  # (vertices, 2·arms·size)
    compressed: Compressed
    plain: dict[Kernel, Values]  # `Compressed.integrals` by the plain sums, for each vertex


class Vertices:
    """`correction` turns the plain sums among each vertex's panels into its R⁻¹, and `known` does
    the same for known layers, which have a charge and then a dipole for each node.
    """

    def __init__(self, model: Model, grid: Grid, eps: float) -> None:
        self.kinds, self._grid, blocks, known = list[Congruent](), grid, [], []
        for vertices, nodes, compressed in _compressions(model, grid, eps):
            block, plain, edge = compressed.block - np.eye(nodes.shape[1]), {}, grid.edge[nodes[0]]
            of_known, has_dipoles = compressed.known, model.membranes[edge].any()
            for kernel in compressed.kernels:
                field, factors = _plain(grid, nodes, kernel), model.coefficients[kernel][edge, None]
                if has_dipoles or of_known is not None:
                    both = np.stack([field, _plain(grid, nodes, kernel, True)], axis=-1)
                if model.layers and has_dipoles:
                    field = (both * np.stack(model.layers[:2], axis=1)[edge]).sum(axis=-1)
                if of_known is not None:
                    of_known = of_known - factors * both.reshape(*nodes.shape, -1)
                block = block - factors * field
                if compressed.integrals:
                    by_arm = len(nodes), len(compressed.signs), -1, nodes.shape[1]
                    plain[kernel] = field.reshape(by_arm).sum(axis=2)
            self.kinds.append(Congruent(vertices, nodes, compressed, plain))
            blocks.append((block, nodes, nodes))
            if of_known is not None:
                columns = (2 * nodes[..., None] + np.arange(2)).reshape(len(nodes), -1)
                known.append((of_known, nodes, columns))
        self.correction = _sparse(blocks, len(grid))
        self.known = _sparse(known, len(grid))
        self.unresolved = max(kind.compressed.unresolved for kind in self.kinds)
        self._is_inner = np.isin(grid.panel, grid.inner)

    def integrals(self, kernel: Kernel, group: Ints, weights: Values) -> Sparse:
        """What the plain sums miss of a kernel's integral over each `group` of edges, where each
        edge counts with its weight.
        """
        count, blocks = group.max() + 1, []
        for _, nodes, compressed, plain in self.kinds:
            edge = self._grid.edge[nodes[:, :: nodes.shape[1] // len(compressed.signs)]]
            if (rows := group[edge]).max() >= 0:
                missed = (compressed.integrals[kernel] - plain[kernel]) * weights[edge, None]
                blocks.append((missed, rows % (count + 1), nodes))
        return _sparse(blocks, count + 1)  # a last row takes edges in no group

    def inverse(self, wanted: Bools) -> list[tuple[Ints, Values]]:
        """Stacks of vertices' `wanted` nodes, with the inverse of each one's block among those."""
        found, lone = [], dict[int, list[tuple[Ints, Values]]]()
        for _, nodes, compressed, _ in self.kinds:
            among = wanted[nodes]
            if len(whole := nodes[among.all(axis=1)]) > 1:
                found.append((whole, compressed.inverse))
            for own, part in (
                zip(nodes, among, strict=True)
                if len(whole) < len(nodes) + (len(whole) == 1)
                else ()
            ):
                if part.all() and len(whole) == 1:
                    lone.setdefault(len(own), []).append((own, compressed.inverse))
                elif part.any() and not part.all():
                    inverse = np.linalg.inv(compressed.block[np.ix_(part, part)])
                    lone.setdefault(len(inverse), []).append((own[part], inverse))
        for each in lone.values():
            rows, matrices = map(np.array, zip(*each, strict=True))
            found.append((rows, matrices))
        return found

    def smooth(self, charges: Values, known: Values | None) -> Values:
        """The charges, but beside each vertex the smooth density that its panels must resolve."""
        result = charges.copy()
        for _, nodes, compressed, _ in self.kinds:
            result[nodes] = (
                compressed.smooth(charges[nodes], _at(known, nodes)) / compressed.stiffness
            )
        return np.where(self._is_inner[:, None], result, charges)

    def graded(self, charges: Values, known: Values | None) -> tuple[Ints, Values]:
        """Each vertex's depth, and the charges on all the graded chunks, (chunks, 16, columns)."""
        parts, depths = dict[int, Values](), np.empty(self._grid.graph.vertices, np.int64)
        for vertices, nodes, compressed, _ in self.kinds:
            fine = compressed.refine(charges[nodes], _at(known, nodes))
            parts.update(zip(vertices, fine, strict=True))
            depths[vertices] = len(compressed.levels)
        return depths, np.concatenate([parts[vertex] for vertex in range(len(parts))])


def _at(known: Values | None, nodes: Ints) -> Values | None:
    return None if known is None else known[nodes].reshape(len(nodes), 2 * nodes.shape[1], -1)


def _plain(grid: Grid, nodes: Ints, kernel: Kernel, dipoles: bool = False) -> Values:
    """A kernel's matrix by the plain sum, among each row of `nodes`, times their weights."""
    blocks, shifts = [], grid.graph.arms.shift[grid.arm_of[grid.panel[nodes]]]
    for own, shift in zip(nodes, shifts, strict=True):
        z, normals, block = grid.z[own], grid.normals[own], np.empty((len(own), len(own)))
        for w in set(shift.tolist()):  # each image is rounded as in the sum over all of them
            rows = shift == w
            pairs = direct.pairs(z + grid.layout.period(w - shift), z[rows], normals[rows])
            if dipoles:
                block[rows] = double_layer.matrix(kernel, pairs, normals, grid.weights[own[rows]])
            else:
                block[rows] = direct.matrix(kernel, pairs, grid.weights[own[rows]])
        blocks.append(block)
    return np.array(blocks)


def _compressions(model: Model, grid: Grid, eps: float) -> Iterator[tuple[Ints, Ints, Compressed]]:
    """For each set of congruent vertices: those, their nodes, and their compression."""
    arms = grid.graph.arms
    forms = np.diff(arms.first) * 100 + grid.panels.size[grid.inner[arms.first[:-1]]]
    # Only a potential or a double layer feels how large the shape is.
    sized = (model.stiffness > 0) | model.membranes | model.known
    tables = [*model.coefficients.values(), *(model.layers or ())[:2], model.known]
    for form in set(forms.tolist()):
        vertices, (count, size) = np.flatnonzero(forms == form), divmod(form, 100)
        own = arms.first[vertices, None] + np.arange(count)
        nodes = grid.nodes_round(own)
        tangents, edges = grid.normals[nodes] * grid.weights[nodes], arms.edge[own]
        length = np.log(np.abs(tangents[:, :1])) * sized[edges].any(axis=1, keepdims=True)
        shapes = np.hstack([(tangents / tangents[:, :1] / size).view(float), length])
        shapes = np.round(shapes / max(ALIKE * eps, 1e-14))
        keys = np.hstack([shapes, arms.sign[own], *(each[edges] for each in tables)])
        alike: dict[bytes, list[int]] = {}
        for i, key in enumerate(keys):
            alike.setdefault((key + 0).tobytes(), []).append(i)  # −0 becomes 0
        for name, same in alike.items():
            if name not in model.compressions:
                model.compressions[name] = compress(model, grid, vertices[same[0]], eps)
            yield vertices[same], nodes[same], model.compressions[name]


def _sparse(stacks: Sequence[tuple[Values, Ints, Ints]], height: int) -> Sparse:
    """The sum of stacks of dense blocks (n, a, b), at their rows (n, a) and columns (n, b)."""
    counts = np.zeros(height, np.int64)
    for _, i, j in stacks:
        counts += j.shape[1] * np.bincount(i.ravel(), minlength=height)
    starts, dtype = offsets(counts), np.result_type(float, *{each[0].dtype for each in stacks})
    result = Sparse(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], dtype))
    free = starts.copy()
    for block, i, j in stacks:
        _place(block.astype(dtype, copy=False), np.ascontiguousarray(i), j, free, result)
    return result


@jit
def _place(blocks: Values, rows: Ints, columns: Ints, free: Ints, out: Sparse) -> None:
    for n, a in np.ndindex(rows.shape):
        first, free[rows[n, a]] = free[rows[n, a]], free[rows[n, a]] + columns.shape[1]
        for b in range(columns.shape[1]):
            out.columns[first + b], out.values[first + b] = columns[n, b], blocks[n, a, b]
