"""Stretches of curves with a region on each side, as plain arrays."""

from typing import Any, NamedTuple, Self

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints
from paper_repro.geometry.curve import TAU


class Edges(NamedTuple):
    """Sorted along their curves. A region is named by its curve, and −1 is outside all of them."""

    curve: Ints
    start: Floats  # in [0, 2π)
    end: Floats  # greater, so it may exceed 2π
    left: Ints
    right: Ints
    tail: Ints  # the vertex at its start; −1 if it is closed, and has none
    head: Ints
    shifts: Complexes  # (edges, 2): the lattice vectors from those two vertices to its own ends
    origin: Ints  # the edge that it was cut from: an arrangement's, or else a whole curve

    @classmethod
    def closed(cls, parents: Ints) -> Self:
        """One for each curve, inside its parent."""
        own, none, zero = np.arange(len(parents)), np.full(len(parents), -1), np.zeros(len(parents))
        shifts = np.zeros((len(own), 2), complex)
        return cls(own, zero, zero + TAU, own, parents, none, none, shifts, own)

    def take(self, index: Ints | Bools) -> Self:
        picked: list[Any] = [field[index] for field in self]
        return type(self)(*picked)


class Arms(NamedTuple):
    """The ends of edges, vertex by vertex. Vertex v has those from `first[v]` to `first[v + 1]`."""

    first: Ints
    vertex: Ints
    edge: Ints
    sign: Ints  # −1 where the edge ends, and 1 where it starts
    t: Floats  # in [0, 2π)
    shift: Complexes


class Along(NamedTuple):
    """Pairs of an edge and a curve that is seen to bound its region there."""

    edge: Ints
    curve: Ints
    direction: Ints  # 1 if the curve runs as the edge does, and else −1
    shift: Complexes  # the lattice vector from the curve to the edge


class Arrangement(NamedTuple):
    """What is seen of curves that touch or cross. A stretch that several share is one edge."""

    edges: Edges
    points: Complexes  # the vertices, in the layout's frame
    along: Along
    parents: Ints
    outside: Bools  # whether each curve's region lies wholly beyond the wall
