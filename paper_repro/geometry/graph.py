"""The graph that curves make: edges with a region on each side, and the vertices between them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Self

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, offsets, runs
from paper_repro.geometry.chunks import Chunks, link
from paper_repro.geometry.components import components
from paper_repro.geometry.curve import BESIDE, TAU
from paper_repro.geometry.cyclic import holding, successors
from paper_repro.geometry.edges import Arms, Edges
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.search import DiscTree

_SAME = 1e-14  # in t: what adding a turn and taking it off again may change
_SLIVER = 1e-9  # in t: a chunk's end that is nearer a vertex gives way to it


class Graph:
    """`edges` of a layout's curves. By default each curve is one closed edge.

    If the curves are `touching`, the edges need not cover them, a vertex may have any number of
    arms, and `points` says where it is. Otherwise each vertex joins two edges of one curve.
    """

    def __init__(
        self, layout: Layout, edges: Edges | None = None, points: Complexes | None = None
    ) -> None:
        self.layout, self.touching = layout, points is not None
        self.edges = edges = Edges.closed(layout.parents) if edges is None else edges
        self.curve, self.start = edges.curve, edges.start
        self.left, self.right = edges.left, edges.right
        self.vertices = int(max(edges.tail.max(initial=-1), edges.head.max(initial=-1))) + 1
        if points is not None:
            self.points = points

    @classmethod
    def of(cls, layout: Layout) -> Self:
        """With a vertex at each corner, and wherever curves meet."""
        if found := layout.arrangement:
            return cls(layout, found.edges, found.points)
        corners = {i: curve.corners for i, curve in enumerate(layout.curves) if len(curve.corners)}
        return cls(layout).cut(corners)

    def __len__(self) -> int:
        return len(self.curve)

    def cut(self, at: Mapping[int, Floats]) -> Self:
        """With a vertex at these parameters of some curves, where they are on an edge."""
        if not at:
            return self
        curve = np.repeat([*at], [each.size for each in at.values()])
        t = np.concatenate([each.ravel() for each in at.values()]) % TAU
        places = np.unique(curve + 1j * t)
        curve, t = places.real.astype(np.int64), places.imag
        edge, old = self.edge_at(curve, t), self.edges
        new = (edge >= 0) & ((old.tail[edge] < 0) | (self._from_ends(edge, t) > _SAME))
        edge, t, points = edge[new], t[new], None
        if self.touching:
            points = np.append(self.points, self.layout.positions(curve[new], t))
        return self._renumbered(split(old, edge, t, self.vertices + np.arange(len(t))), points)

    def only(self, kept: Bools) -> Self:
        """These of the edges, of curves that touch."""
        return self._renumbered(self.edges.take(kept), self.points)

    def _renumbered(self, edges: Edges, points: Complexes | None) -> Self:
        """Vertices come in the order of the edges that start there."""
        ends = np.append(edges.tail, edges.head)
        used, seen = np.unique(ends[ends >= 0], return_index=True)
        used, number = used[seen.argsort()], np.full(ends.max(initial=0) + 2, -1)
        number[used] = np.arange(len(used))
        edges = edges._replace(tail=number[edges.tail], head=number[edges.head])
        return type(self)(self.layout, edges, None if points is None else points[used])

    @cached_property
    def points(self) -> Complexes:
        """The vertices, in the frame."""
        last = self.arms.first[1:] - 1
        return self.layout.positions(self.curve[self.arms.edge[last]], self.arms.t[last])

    @cached_property
    def arms(self) -> Arms:
        """At each vertex, the edges that end there come first."""
        edges, edge = self.edges, (self.edges.tail >= 0).nonzero()[0]
        vertex = np.append(edges.head[edge], edges.tail[edge])
        order, sign = vertex.argsort(kind="stable"), np.repeat([-1, 1], len(edge))
        t, shift = np.append(edges.end[edge] % TAU, edges.start[edge]), edges.shifts[edge, ::-1].T
        each = vertex, np.append(edge, edge), sign, t, shift.ravel()
        return Arms(offsets(np.bincount(vertex)), *(field[order] for field in each))

    @cached_property
    def directions(self) -> Complexes:
        """dz/dt of each arm, turned to point away from its vertex."""
        _, _, edge, sign, t, _ = self.arms
        order, velocity = edge.argsort(kind="stable"), np.empty(len(edge), complex)
        if len(edge):
            beside = (t + BESIDE * sign)[order]
            velocity[order] = self.layout.trace(self.curve[edge[order]], beside)[1]
        return sign * velocity

    @cached_property
    def sectors(self) -> tuple[Ints, Floats]:
        """For each arm, the next one counter-clockwise round its vertex, and the angle to that."""
        angle = np.angle(self.directions)
        order, following = np.lexsort((angle, self.arms.vertex)), np.empty(len(angle), np.int64)
        following[order] = order[successors(self.arms.vertex)]
        return following, (angle[following] - angle) % TAU

    @cached_property
    def in_sectors(self) -> Ints:
        """The region in each arm's sector."""
        return np.where(self.arms.sign > 0, self.left[self.arms.edge], self.right[self.arms.edge])

    @cached_property
    def clusters(self) -> Ints:
        """A number for each curve, which is the same for those whose edges are connected."""
        arms, count = self.arms, len(self.layout.curves)
        pairs = self.curve[arms.edge], self.curve[arms.edge[arms.first[arms.vertex]]]
        return components(count, *pairs)

    def place(self, arm: int) -> str:
        """Its vertex, for a message."""
        _, vertex, edge, _, _, shift = self.arms
        return self.layout.place_on(self.curve[edge[arm]], self.points[vertex[arm]] + shift[arm])

    def arms_of(self, vertices: Ints) -> tuple[Ints, Ints]:
        """All theirs: for each, its vertex's place among these, and its own index."""
        first = self.arms.first
        run, place = runs(first[vertices + 1] - first[vertices])
        return run, first[vertices][run] + place

    def meet(self, one: Ints, other: Ints) -> Bools:
        """Whether each pair of edges has a vertex in common."""
        tail, head = self.edges.tail, self.edges.head
        ends = tail[one], head[one]
        shared = [(end == tail[other]) | (end == head[other]) for end in ends]
        return (shared[0] | shared[1]) & (ends[0] >= 0)

    def edge_at(self, curve: Ints, t: Floats) -> Ints:
        """The edge at each parameter in [0, 2π), or −1. A vertex is on the edge that it starts."""
        if not (self.vertices or self.touching):
            return curve
        edge = holding(self.curve, self.start, curve, t)
        if not self.touching:
            return edge
        start = self.start[edge]
        on = (self.curve[edge] == curve) & (t + TAU * (t < start) < self.edges.end[edge])
        return np.where(on, edge, -1)

    @property
    def middles(self) -> Floats:
        """A parameter half way along each edge, which may exceed 2π."""
        return (self.start + self.edges.end) / 2

    def tile(self, curve: Ints, start: Floats) -> tuple[Ints, Floats]:
        """For sorted stretches that cover the edges: the one after each, and its own width.

        Where curves touch, one that ends at a vertex has only itself after it.
        """
        following = successors(curve)
        after = start[following]
        if self.touching:
            edge = self.edge_at(curve, start)
            last = np.flatnonzero(self._starts(edge, start)[following])
            following[last], after[last] = last, self.edges.end[edge[last]] % TAU
        return following, after + TAU * (after <= start) - start

    def make_chunks(self, curve: Ints, span: Floats) -> Chunks:
        """`Layout.make_chunks`, for spans that cover the edges. Arms end on their vertex."""
        if not self.touching:
            return self.layout.make_chunks(curve, span)
        chunks, edges = self.layout.sample(curve, span)[0], self.edges
        edge, following = self.edge_at(curve, span.mean(axis=1) % TAU), successors(curve)
        first = self._starts(edge, span[:, 0])
        last = first[following]
        chunks.start[first, 1], chunks.end[last, 1], following[last] = 0, 0, -1
        chunks.start[first, 0] = self.points[edges.tail[edge[first]]] + edges.shifts[edge[first], 0]
        chunks.end[last, 0] = self.points[edges.head[edge[last]]] + edges.shifts[edge[last], 1]
        link(following, chunks.start, chunks.end, chunks.polynomial)
        return chunks

    @cached_property
    def chunks(self) -> tuple[Chunks, Ints]:
        """The layout's, cut to the edges; and the edge of each."""
        curve, t = self.layout.chunks.curve, self.layout.chunks.span[:, 0]
        edge = self.edge_at(curve, t)
        inner = (edge >= 0) & (self._from_ends(edge, t) > _SLIVER)
        edge, t = np.append(np.arange(len(self)), edge[inner]), np.append(self.start, t[inner])
        order = np.lexsort((t, self.curve[edge]))
        edge, t = edge[order], t[order]
        span = np.c_[t, t + self.tile(self.curve[edge], t)[1]]
        return self.make_chunks(self.curve[edge], span), edge

    @cached_property
    def lengths(self) -> Floats:
        """Of the edges, in the frame."""
        chunks, edge = self.chunks
        return np.bincount(edge, chunks.lengths).astype(float)

    def under(self, z: Complexes, margin: float) -> tuple[Ints, Ints, Floats, Complexes]:
        """For each point: a vertex within `margin` of it, or −1; an edge within that, or −1; and
        the nearest parameter on that edge, with the point's copy that is there. At a vertex on the
        wall, the edge is the wall's.
        """
        vertex, edge = np.full((2, len(z)), -1)
        t, copies, layout = np.full(len(z), np.nan), z.copy(), self.layout
        index, shift = layout.copies(z, margin)
        near = z[index] - shift
        copy, curve, at = layout.feet(near, margin)
        copy, at, on = copy[::-1], at[::-1], self.edge_at(curve, at)[::-1]  # the nearest stays
        point = index[copy[on >= 0]]
        edge[point], t[point], copies[point] = on[on >= 0], at[on >= 0], near[copy[on >= 0]]
        if self.vertices:
            arms = self.arms
            ends = self.points[arms.vertex] + arms.shift
            copy, arm = DiscTree(ends, np.full(len(ends), margin)).search(near)
            order = (self.curve[arms.edge[arm]] == layout.wall).argsort(kind="stable")
            point, arm = index[copy[order]], arm[order]  # the last stays
            vertex[point], edge[point], t[point] = arms.vertex[arm], arms.edge[arm], arms.t[arm]
            copies[point] = ends[arm]
        return vertex, edge, t, copies

    def _starts(self, edge: Ints, t: Floats) -> Bools:
        """Whether each is at the vertex where its edge starts."""
        return (t == self.start[edge]) & (self.edges.tail[edge] >= 0)

    def _from_ends(self, edge: Ints, t: Floats) -> Floats:
        start = self.start[edge]
        t = t + TAU * (t < start)
        return np.minimum(t - start, self.edges.end[edge] - t)


def split(
    edges: Edges, edge: Ints, t: Floats, vertex: Ints, shift: Complexes | None = None
) -> Edges:
    """With each of these vertices, moved by its `shift`, at the parameter t of its edge."""
    stays = np.flatnonzero((edges.tail >= 0) | (np.bincount(edge, minlength=len(edges.tail)) == 0))
    parent, start = np.append(stays, edge), np.append(edges.start[stays], t)
    tail = np.append(edges.tail[stays], vertex)
    shift = np.append(edges.shifts[stays, 0], np.zeros(len(t)) if shift is None else shift)
    order = np.lexsort((start, start < edges.start[parent], parent))
    parent, start, tail, shift = parent[order], start[order], tail[order], shift[order]
    following, whole = successors(parent), edges.take(parent)
    last = (following <= np.arange(len(parent))) & (whole.head >= 0)
    end = np.where(last, whole.end - TAU * (start < whole.start), start[following])
    parts = whole._replace(
        start=start,
        end=end + TAU * (end <= start),
        tail=tail,
        head=np.where(last, whole.head, tail[following]),
        shifts=np.c_[shift, np.where(last, whole.shifts[:, 1], shift[following])],
    )
    return parts.take(np.lexsort((start, parts.curve)))
