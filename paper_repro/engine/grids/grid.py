"""All the nodes of a graph, in flat arrays."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import (
    Bools,
    Complexes,
    Floats,
    Ints,
    Values,
    lean_jit,
    lean_vector_jit,
    offsets,
    real_columns,
    runs,
)
from paper_repro.engine.grids.rules import Rule, rule
from paper_repro.geometry.chunks import Chunks, exact_sum
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.cyclic import holding
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.legendre import ORDER, WEIGHTS

_WEIGHTS_AT_A_TIME, _NODES_AT_A_TIME = 100_000, 20_000  # stay in the cache


class Panels(NamedTuple):
    """Stretches of edges, sorted along their curves. Each ends at the next, or with its edge."""

    curve: Ints
    start: Floats  # in [0, 2π)
    size: Ints  # its number of nodes
    periodic: Bools  # a whole closed edge with the trapezoid rule, or else Gauss-Legendre


class Batch(NamedTuple):
    """Panels with one rule and as many chunks, which can be worked on as one array."""

    rule: Rule
    chunks: int  # per panel
    panels: Ints
    nodes: Ints  # (panels, size)


class Grid:
    """Nodes in the layout's frame: `t`, `z`, `normals`, `weights` (dl) and `curvature`.

    `panel`, `edge` and `curve` say where each node lies, and `first` gives each panel's first node.
    A panel is also covered by equal `chunks`, on which nearly singular integrals are taken. Each
    arm of the graph begins with an `inner` panel, at its vertex, and then an `outer` one.
    """

    batches: list[Batch]

    def __init__(self, graph: Graph, panels: Panels, shift: float = 0.5) -> None:
        self.graph, self.layout, self.panels, self.shift = graph, graph.layout, panels, shift
        layout, own = self.layout, np.arange(len(panels.curve))
        self.next, self.width = graph.tile(panels.curve, panels.start)
        self.previous, goes_on = own.copy(), self.next != own
        self.previous[self.next[goes_on]] = own[goes_on]
        self.first, self.panel = offsets(panels.size), own.repeat(panels.size)
        self.curve = self.edge = panels.curve[self.panel]
        counts = np.bincount(panels.curve, minlength=len(layout.curves))
        self.first_of_curve = self.first[offsets(counts)]
        self.inner = self.outer = own[:0]
        if graph.vertices or graph.touching:
            edge, arms = graph.edge_at(panels.curve, panels.start), graph.arms
            first = holding(panels.curve, panels.start, graph.curve, graph.start)
            last = np.empty_like(first)
            ends = ~goes_on | (self.next == first[edge[self.next]])
            last[edge[ends]], self.edge = own[ends], edge[self.panel]
            self.inner = np.where(arms.sign > 0, first[arms.edge], last[arms.edge])
            self.outer = np.where(arms.sign > 0, self.next[self.inner], self.previous[self.inner])

        self.chunk_count, known = np.empty_like(own), (layout.chunks.span, layout.first_chunk)
        _count_chunks(*known, *panels[:3], self.width, self.chunk_count)
        self.first_chunk = offsets(self.chunk_count)
        kinds = (self.chunk_count << 32) + 2 * panels.size + panels.periodic
        self.batches, self.batch = [], np.empty_like(kinds)
        self.t, self.dt = np.empty((2, len(self)))
        for kind in sorted(set(kinds.tolist())):
            members, size = (kinds == kind).nonzero()[0], (kind & 0xFFFFFFFF) // 2
            nodes = self.first[members, None] + np.arange(size)
            batch = Batch(rule(size, bool(kind & 1), shift), kind >> 32, members, nodes)
            width = self.width[members, None]
            self.t[nodes] = panels.start[members, None] + width * batch.rule.nodes
            self.dt[nodes] = width * batch.rule.weights
            self.batch[members] = len(self.batches)
            self.batches.append(batch)

        self.offsets, self.z, self.normals = (np.empty(len(self), complex) for _ in range(3))
        self.weights, self.curvature = np.empty(len(self)), np.empty(len(self))
        for node in range(0, len(self), _NODES_AT_A_TIME):
            self._trace(slice(node, node + _NODES_AT_A_TIME))

    def _trace(self, nodes: slice) -> None:
        curve = self.curve[nodes]
        self.offsets[nodes], velocity, acceleration = self.layout.trace(curve, self.t[nodes])
        self.z[nodes] = self.layout.anchors[curve] + self.offsets[nodes]
        speed = np.abs(velocity)
        self.normals[nodes], self.weights[nodes] = -1j * velocity / speed, speed * self.dt[nodes]
        self.curvature[nodes] = (acceleration / velocity).imag / speed

    def __len__(self) -> int:
        return len(self.panel)

    @cached_property
    def lengths(self) -> Floats:
        """Of the panels."""
        return np.add.reduceat(self.weights, self.first[:-1])

    @cached_property
    def perimeters(self) -> Floats:
        """By curve. Curves that touch share theirs evenly, as each holds only some of its edges."""
        if not self.graph.touching:
            return np.add.reduceat(self.weights, self.first_of_curve[:-1])
        cluster, has_nodes = self.graph.clusters, np.diff(self.first_of_curve) > 0
        total = np.bincount(cluster[self.curve], self.weights, cluster.max() + 1)
        return (total / np.maximum(np.bincount(cluster, has_nodes), 1))[cluster] + ~has_nodes

    @cached_property
    def share(self) -> Floats:
        """Each node's part of its curve's perimeter, as a column."""
        return (self.weights / self.perimeters[self.curve])[:, None]

    @cached_property
    def chunks(self) -> Chunks:
        panel, place = runs(self.chunk_count)
        step = (self.width / self.chunk_count)[panel, None]
        span = self.panels.start[panel, None] + step * (place[:, None] + np.arange(2))
        return self.graph.make_chunks(self.panels.curve[panel], span)

    @cached_property
    def exact(self) -> Complexes:
        """`z` in leading and trailing parts, (nodes, 2). A panel's nodes lie on its chunks."""
        exact, chunks = exact_sum(self.layout.anchors[self.curve], self.offsets), self.chunks
        for batch in self.batches:
            if not self.panels.periodic[batch.panels[0]]:
                place, powers = _on_chunks(batch.rule, batch.chunks)
                first = self.first_chunk[batch.panels, None]
                terms = chunks.polynomial[first + np.arange(batch.chunks)]
                exact[batch.nodes] = chunks.start[first + place]
                exact[batch.nodes, 1] += terms.reshape(len(first), -1) @ powers
        return exact

    @cached_property
    def arm_of(self) -> Ints:
        """The arm that has each panel as its inner or its outer one, or −1."""
        arm = np.full(len(self.width), -1)
        arm[self.inner] = arm[self.outer] = np.arange(len(self.inner))
        return arm

    @cached_property
    def tips(self) -> Complexes:
        """Where each arm meets its vertex, in leading and trailing parts."""
        chunks, first = self.chunks, self.first_chunk
        leaving = self.graph.arms.sign[:, None] > 0
        return np.where(
            leaving, chunks.start[first[self.inner]], chunks.end[first[self.inner + 1] - 1]
        )

    def release(self) -> None:
        """Drop the arrays that take most of the memory. They are made again if they are wanted."""
        for name in ("chunks", "exact", "tips"):
            vars(self).pop(name, None)

    def at_one_vertex(self, arm: Ints, panel: Ints, shift: Complexes) -> Bools:
        """Whether each panel, moved by its `shift`, is one of those round the vertex of an arm."""
        if not len(self.inner):
            return np.zeros(len(arm), bool)
        arms, other = self.graph.arms, self.arm_of[panel]
        same = (arm >= 0) & (other >= 0) & (arms.vertex[arm] == arms.vertex[other])
        if not self.layout.lattice:
            return same
        return same & (np.abs(arms.shift[arm] - arms.shift[other] - shift) < 1e-9)

    def nodes_on(self, curve: int) -> slice:
        return slice(*self.first_of_curve[curve : curve + 2].tolist())

    def nodes_of(self, panels: Ints) -> Ints:
        run, place = runs(self.panels.size[panels])
        return self.first[panels][run] + place

    def nodes_round(self, arms: Ints) -> Ints:
        """From the arms of vertices, (..., arms), to their panels' nodes, away from the vertex.

        The panels must all have one size.
        """
        panels = np.stack([self.inner[arms], self.outer[arms]], axis=-1)
        along = np.arange(self.panels.size[panels.flat[0]])
        along = np.where(self.graph.arms.sign[arms, None, None] > 0, along, along[::-1])
        return (self.first[panels, None] + along).reshape(*arms.shape[:-1], -1)

    def chunks_of(self, panels: Ints) -> Ints:
        run, place = runs(self.chunk_count[panels])
        return self.first_chunk[panels][run] + place

    def find(self, curve: Ints, t: Floats) -> tuple[Ints, Floats]:
        """The panel at each parameter, and the fraction q of the way along it."""
        t = t % TAU
        panel = holding(self.panels.curve, self.panels.start, curve, t)
        start = self.panels.start[panel]
        return panel, (t + TAU * (t < start) - start) / self.width[panel]

    def interpolate(self, charges: Values, curve: Ints, t: Floats) -> Values:
        """γ |z′| at these parameters, from `charges` of shape (nodes, columns)."""
        panel, q = self.find(curve, t)
        values, batch = real_columns(charges / self.dt[:, None]), self.batch[panel]
        result = np.zeros((len(t), charges.shape[1]), charges.dtype)
        out = result.view(float)
        for b in set(batch.tolist()):
            size, wanted = self.batches[b].nodes.shape[1], np.flatnonzero(batch == b)
            step = _WEIGHTS_AT_A_TIME // size
            for part in (wanted[k : k + step] for k in range(0, len(wanted), step)):
                weights = self.batches[b].rule.interpolation(q[part])
                _add_weighted(weights, self.first[panel[part]], values, part, out)
        return result

    def carry(self, charges: Values, onto: "Grid") -> Values:
        """The charges of the same density on a refinement of this grid."""
        old, q = self.find(onto.panels.curve, onto.panels.start)
        same = (
            (q == 0) & (self.width[old] == onto.width) & (self.panels.size[old] == onto.panels.size)
        )
        kept = same[onto.panel]
        result = np.empty((len(onto), charges.shape[1]), charges.dtype)
        result[kept] = charges[self.nodes_of(old[same])]
        new = ~kept
        result[new] = self.interpolate(charges, onto.curve[new], onto.t[new]) * onto.dt[new, None]
        return result

    def chunk_charges(self, charges: Floats, wanted: Bools | None = None) -> Floats:
        """Real `charges` (columns, nodes) moved to the chunks' nodes: (columns, chunks, 16)."""
        result = np.empty((len(charges), self.first_chunk[-1], ORDER))
        for b in set((self.batch if wanted is None else self.batch[wanted]).tolist()):
            batch = self.batches[b]
            rows = slice(None) if wanted is None else wanted[batch.panels]
            moved = batch.rule.to_chunks(charges[:, batch.nodes[rows]], batch.chunks)
            chunks = (self.first_chunk[batch.panels[rows], None] + np.arange(batch.chunks)).ravel()
            result[:, chunks] = moved.reshape(len(charges), -1, ORDER)
        return result

    def chunk_values(self, values: Floats) -> Floats:
        """The same for the values of a function."""
        half = (self.width / self.chunk_count / 2).repeat(self.chunk_count)
        return self.chunk_charges(values * self.dt) / np.outer(half, WEIGHTS)

    def node_charges(self, on_chunks: Floats) -> Floats:
        """The charges (columns, nodes) with the same far field as these, (columns, chunks, 16)."""
        result = np.empty((len(on_chunks), len(self)))
        for rule_, chunks, panels, nodes in self.batches:
            rows = on_chunks[:, self.chunks_of(panels)].reshape(-1, chunks * ORDER)
            result[:, nodes] = rule_.from_chunk_values(rows).reshape(-1, *nodes.shape)
        return result


@lru_cache(maxsize=64)
def _on_chunks(rule: Rule, chunks: int) -> tuple[Ints, Complexes]:
    """The chunk of each node, and the matrix from all the chunks' polynomials to their values."""
    place, s = np.divmod(rule.nodes * chunks, 1)
    chunk, powers = place.astype(np.int64), np.zeros((chunks, ORDER + 1, len(s)), complex)
    powers[chunk, :, np.arange(len(s))] = (2 * s[:, None] - 1) ** np.arange(ORDER + 1)
    return chunk, powers.reshape(-1, len(s))


@lean_vector_jit
def _add_weighted(weights: Floats, first: Ints, values: Floats, rows: Ints, out: Floats) -> None:
    """Each row of `weights`, times the `values` from its `first` on, adds to its row of `out`."""
    for i in range(len(rows)):
        row = rows[i]
        for j in range(weights.shape[1]):
            weight, node = weights[i, j], np.uint64(first[i] + j)
            for column in range(out.shape[1]):
                out[row, column] += weight * values[node, column]


@lean_jit
def _count_chunks(
    spans: Floats,
    first_chunk: Ints,
    curve: Ints,
    start: Floats,
    size: Ints,
    width: Floats,
    counts: Ints,
) -> None:
    """Enough equal chunks for each panel's geometry, and for a trigonometric density on it."""
    chunk = 0
    for i in range(len(curve)):
        low, high = first_chunk[curve[i]], first_chunk[curve[i] + 1]
        chunk = max(chunk, low)
        while chunk + 1 < high and spans[chunk, 1] <= start[i]:
            chunk += 1
        shortest, passed, j = np.inf, spans[chunk, 0] - start[i], chunk
        while passed < width[i] * 0.999:
            passed += spans[j, 1] - spans[j, 0]
            if passed > width[i] * 0.001:
                shortest = min(shortest, spans[j, 1] - spans[j, 0])
            j = j + 1 if j + 1 < high else low
        needed = max(width[i] / shortest * 0.999, size[i] / 6 if size[i] > ORDER else 0.0)
        count = 1
        while count < needed:  # 1, 2, 3, 4, 6, 8, 12, …: few kinds of panel
            count += max(count // 2 if count & (count - 1) == 0 else count // 3, 1)
        counts[i] = count
