"""The equations at all the vertices of a grid. Congruent ones share a compression."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values, lean_jit, offsets
from paper_repro.engine.equations.compression import compress
from paper_repro.engine.equations.stars import Compressed
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.kernels import Kernel, double_layer
from paper_repro.engine.model import Model
from paper_repro.engine.sparse import Sparse
from paper_repro.geometry.curve import TAU

ALIKE = 1 / 30  # of eps: shapes that differ by less are congruent, down to the 1e-14 of rounding


class Congruent(NamedTuple):
    """Vertices of one shape and one equation, such as the left ends of equal electrodes."""

    vertices: Ints
    nodes: Ints  # (vertices, 2·arms·size)
    compressed: Compressed


class _Stack(NamedTuple):
    """Vertices with as many nodes, and the same kernels."""

    nodes: Ints
    each: list[Compressed]


class Vertices:
    """`correction` turns the plain sums among each vertex's panels into its R⁻¹, and `known` does
    the same for known layers, which have a charge and then a dipole for each node.
    """

    def __init__(self, model: Model, grid: Grid, eps: float) -> None:
        self.kinds, self._grid = list(_compressions(model, grid, eps)), grid
        blocks, known = [], []
        self._missed: dict[Kernel, list[tuple[Values, Ints]]] = {}
        for nodes, each in _stacks(self.kinds):
            block = np.array([c.block for c in each], model.dtype) - np.eye(nodes.shape[1])
            edge, first, of_known = grid.edge[nodes], each[0], None
            if first.known is not None:
                of_known = np.array([c.known for c in each], model.dtype)
                columns = (2 * nodes[..., None] + np.arange(2)).reshape(len(nodes), -1)
                known.append((of_known, nodes, columns))
            for kernel in first.kernels:
                field, factors = _plain(grid, nodes, kernel), model.coefficients[kernel][edge, None]
                if model.membranes[edge].any() or of_known is not None:
                    both = np.stack([field, _plain(grid, nodes, kernel, True)], axis=-1)
                if model.layers and model.membranes[edge].any():
                    field = (both * np.stack(model.layers[:2], axis=1)[edge[:, None]]).sum(axis=-1)
                if of_known is not None:
                    of_known -= factors * both.reshape(*nodes.shape, -1)
                block -= factors * field
                if first.integrals:
                    plain = field.reshape(len(nodes), first.arms, -1, nodes.shape[1]).sum(axis=2)
                    missed = np.array([c.integrals[kernel] for c in each]) - plain
                    self._missed.setdefault(kernel, []).append((missed, nodes))
            blocks.append((block, nodes, nodes))
        self.correction = _sparse(blocks, len(grid))
        self.known = _sparse(known, len(grid))
        self.unresolved = max(kind.compressed.unresolved for kind in self.kinds)
        self._is_inner = np.isin(grid.panel, grid.inner)

    def integrals(self, kernel: Kernel, group: Ints, weights: Values) -> Sparse:
        """What the plain sums miss of a kernel's integral over each `group` of edges, where each
        edge counts with its weight.
        """
        count, blocks = group.max() + 1, []
        for missed, nodes in self._missed.get(kernel, ()):
            edge = self._grid.edge[nodes[:, :: nodes.shape[1] // missed.shape[1]]]
            blocks.append((missed * weights[edge, None], group[edge] % (count + 1), nodes))
        return _sparse(blocks, count + 1)  # a last row takes edges in no group

    def inverse(self, wanted: Bools) -> list[tuple[Ints, Values]]:
        """Stacks of vertices' nodes, with the matrices that solve each one's block for the charges
        that are `wanted`, given its others.
        """
        found, lone = [], dict[int, list[tuple[Ints, Values]]]()
        for _, nodes, compressed in self.kinds:
            among, alike = wanted[nodes], dict[bytes, list[int]]()
            for i in np.flatnonzero(among.any(axis=1)).tolist():
                alike.setdefault(among[i].tobytes(), []).append(i)
            for same in alike.values():
                part, inverse = among[same[0]], compressed.inverse
                if not part.all():
                    block = np.where(part[:, None], compressed.block, np.eye(len(part)))
                    inverse = np.linalg.inv(block)
                if len(same) > 1:
                    found.append((nodes[same], inverse))
                else:
                    lone.setdefault(len(part), []).append((nodes[same[0]], inverse))
        for each in lone.values():
            rows, matrices = map(np.array, zip(*each, strict=True))
            found.append((rows, matrices))
        return found

    def smooth(self, charges: Values, known: Values | None) -> Values:
        """The charges, but beside each vertex the smooth density that its panels must resolve."""
        result = charges.copy()
        for _, nodes, compressed in self.kinds:
            smooth = compressed.smooth(charges[nodes], _at(known, nodes))
            result[nodes] = smooth / compressed.stiffness
        return np.where(self._is_inner[:, None], result, charges)

    def graded(self, charges: Values, known: Values | None) -> tuple[Ints, Values]:
        """Each vertex's depth, and the charges on all the graded chunks, (chunks, 16, columns)."""
        arms, parts = self._grid.graph.arms, dict[int, Values]()
        depths = np.empty(len(arms.first) - 1, np.int64)
        for vertices, nodes, compressed in self.kinds:
            fine = compressed.refine(charges[nodes], _at(known, nodes))
            arriving = arms.sign[arms.first[vertices[0]] :][: compressed.arms] < 0
            fine[:, arriving] = fine[:, arriving, ::-1, ::-1]  # along their curves
            parts.update(zip(vertices, fine.reshape(len(fine), -1, *fine.shape[3:]), strict=True))
            depths[vertices] = len(compressed.levels)
        return depths, np.concatenate([parts[vertex] for vertex in range(len(parts))])


def _stacks(kinds: list[Congruent]) -> list[_Stack]:
    alike: dict[tuple[object, ...], list[Congruent]] = {}
    for kind in kinds:
        c = kind.compressed
        alike.setdefault((c.arms, len(c.block), *c.kernels, c.known is None), []).append(kind)
    return [
        _Stack(np.vstack([k.nodes for k in same]), [k.compressed for k in same for _ in k.vertices])
        for same in alike.values()
    ]


def _at(known: Values | None, nodes: Ints) -> Values | None:
    return None if known is None else known[nodes].reshape(len(nodes), 2 * nodes.shape[1], -1)


def _plain(grid: Grid, nodes: Ints, kernel: Kernel, dipoles: bool = False) -> Floats:
    """A kernel's matrix by the plain sum, among each row of `nodes`, times their weights."""
    shifts, normals = grid.graph.arms.shift[grid.arm_of[grid.panel[nodes]]], grid.normals[nodes]
    out, along = np.empty((*nodes.shape, nodes.shape[1])), np.ones_like(normals)
    if dipoles:
        kernel, normals, along = (
            double_layer.DERIVATIVE[kernel],
            kernel.directions(normals),
            normals,
        )
    _fill(kernel, grid.z[nodes], shifts, normals, along, grid.weights[nodes] / TAU, out)
    return out


@lean_jit
def _fill(
    kernel: Kernel,
    z: Complexes,
    shifts: Complexes,
    normals: Complexes,
    along: Complexes,
    factors: Floats,
    out: Floats,
) -> None:
    for v in range(len(z)):
        for i in range(z.shape[1]):
            for j in range(z.shape[1]):
                d, n = (
                    z[v, i] - (z[v, j] + (shifts[v, i] - shifts[v, j])),
                    normals[v, i] * along[v, j],
                )
                out[v, i, j] = factors[v, i] * kernel.formula(d.real, d.imag, n.real, n.imag)


def _compressions(model: Model, grid: Grid, eps: float) -> Iterator[Congruent]:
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
        if new := {name: same[0] for name, same in alike.items() if name not in model.compressions}:
            found = compress(model, grid, own[[*new.values()]], eps)
            model.compressions.update(zip(new, found, strict=True))
        for name, same in alike.items():
            yield Congruent(vertices[same], nodes[same], model.compressions[name])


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


@lean_jit
def _place(blocks: Values, rows: Ints, columns: Ints, free: Ints, out: Sparse) -> None:
    for n in range(len(rows)):
        for a in range(rows.shape[1]):
            first, free[rows[n, a]] = free[rows[n, a]], free[rows[n, a]] + columns.shape[1]
            for b in range(columns.shape[1]):
                out.columns[first + b], out.values[first + b] = columns[n, b], blocks[n, a, b]
