"""The faces of a graph: the connected parts into which its edges cut the plane."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from paper_repro.compiled import Bools, Complexes, Ints, offsets, runs
from paper_repro.geometry import predicates
from paper_repro.geometry.chunks import Chunks
from paper_repro.geometry.components import components
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.search import DiscTree

UNBOUNDED = 0  # the face, or in a periodic plane all the faces, that no loop of edges goes round


class Faces:
    """`sides` (edges, 2) holds the face on the left and on the right of each edge.

    Walking along edges with a face on the left makes a loop. One that runs counter-clockwise is
    the outline of its face; any other goes round an island in it. In a periodic plane, `moves`
    (edges, 2) holds the lattice vectors that put each side's edge in its place in its loop.
    """

    def __init__(self, graph: Graph) -> None:
        self._layout, (chunks, edge) = graph.layout, graph.chunks
        self._following, loop, moves, closes = _loops(graph)
        self._loop = loop
        half = (2 * edge[:, None] + np.arange(2)).ravel()
        half = half[order := loop[half].argsort(kind="stable")]
        self._chunks: Chunks = chunks.take(order // 2)
        self._first, first = offsets(np.bincount(loop[half])), loop[half].searchsorted(loop[half])
        self._chunks.start[:, 0] += moves[half]
        self._chunks.end[:, 0] += moves[half]
        swept = self._chunks.swept(self._chunks.start[first, 0]) * (1 - 2 * (half % 2))
        self._areas = np.add.reduceat(swept, self._first[:-1]) * closes
        self._outlines = np.flatnonzero(self._areas > 0)

        face, islands = np.full(len(closes), UNBOUNDED), np.flatnonzero(self._areas < 0)
        face[self._outlines] = 1 + np.arange(len(self._outlines))
        face[islands] = self.at(self._chunks.middle[self._first[islands]])
        self.areas = np.bincount(face, self._areas)  # which means nothing for the unbounded one
        self.sides, self.moves = face[loop].reshape(-1, 2), moves.reshape(-1, 2)

    def loops(self) -> Iterator[tuple[Ints, Complexes, float]]:
        """Each closed one: its sides in order, as 2·edge + (0 or 1); their moves; and its area."""
        sides = np.unique(self._loop, return_index=True)[1].tolist()
        for first, area in zip(sides, self._areas.tolist(), strict=True):
            walk = [first]
            while (side := int(self._following[walk[-1]])) != first:
                walk.append(side)
            if area:
                yield np.array(walk), self.moves.ravel()[walk], area

    def __len__(self) -> int:
        return len(self._outlines) + 1

    def at(self, z: Complexes) -> Ints:
        """The face with the smallest outline that holds each point and is not through it."""
        face, layout, chunks = np.full(len(z), UNBOUNDED), self._layout, self._chunks
        if not (len(z) and len(self._outlines)):
            return face
        index, shift = layout.copies(z, 2 * layout.lattice.radius if layout.lattice else 0)
        copy, outline = self._tree.search(copies := z[index] - shift)
        loop, shapes = self._outlines[outline], (chunks.start, chunks.end, chunks.polynomial)
        side = predicates.sides(*shapes, chunks.bend, self._first, loop, copies[copy], layout.touch)
        inside = np.flatnonzero(side == predicates.INSIDE)
        inside = inside[np.argsort(-self._areas[loop[inside]])]
        face[index[copy[inside]]] = 1 + outline[inside]  # the last stays
        return face

    @cached_property
    def _tree(self) -> DiscTree:
        chunks, first, counts = self._chunks, self._first[:-1], np.diff(self._first)
        centres = np.add.reduceat(chunks.middle, first) / counts
        reach = np.abs(chunks.middle - centres[runs(counts)[0]]) + chunks.radius(1.0)
        return DiscTree(centres[self._outlines], np.maximum.reduceat(reach, first)[self._outlines])


def _loops(graph: Graph) -> tuple[Ints, Ints, Complexes, Bools]:
    """For the left and then the right of each edge: the side after it, its loop, and its move.
    Also whether each loop closes, as one that runs on through the cells does not.
    """
    arms, count, arriving = graph.arms, 2 * len(graph), graph.sectors[0]
    before, following = 2 * arms.edge[arriving] + (arms.sign[arriving] > 0), np.arange(count)
    following[before], steps = 2 * arms.edge + (arms.sign < 0), np.zeros(count, complex)
    steps[before] = arms.shift[arriving] - arms.shift
    loop = components(count, np.arange(count), following)
    moves, closes = np.zeros(count, complex), np.ones(loop.max() + 1, bool)
    for first in np.unique(loop, return_index=True)[1].tolist() if steps.any() else ():
        side, move = first, 0j
        while True:
            moves[side], move, side = move, move + steps[side], following[side]
            if side == first:
                break
        closes[loop[first]] = abs(move) < 1e-9
    return following, loop, graph.layout.period(moves), closes
