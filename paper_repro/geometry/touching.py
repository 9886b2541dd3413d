"""Finding chunks that cross or touch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints
from paper_repro.geometry import predicates
from paper_repro.geometry.chunks import Chunks
from paper_repro.geometry.cyclic import successors
from paper_repro.geometry.lattice import Lattice
from paper_repro.geometry.search import DiscTree


class Meetings(NamedTuple):
    """Pairs of chunks or of edges, a point of the first where they meet, and their angle's sine."""

    one: Ints
    other: Ints
    z: Complexes
    sine: Floats
    of_image: Bools  # whether it is a periodic image of the other that is met

    def take(self, which: Bools) -> "Meetings":
        return Meetings._make(field[which] for field in self)


def first(chunks: Chunks, touch: float, of_itself: bool = False) -> Meetings | None:
    """The first place where chunks of whole curves, other than neighbours, come within `touch`.

    With `of_itself`, both must be of one curve.
    """
    following, bend = successors(chunks.curve), chunks.bend
    for one, other in _pairs(chunks, touch):
        keep = (following[one] != other) & (following[other] != one)
        if of_itself:
            keep &= chunks.curve[one] == chunks.curve[other]
        if len((found := _meet(chunks, bend, one[keep], other[keep], touch, True)).z):
            return found
    return None


def between_curves(chunks: Chunks, touch: float) -> Iterator[Meetings]:
    """All the places where chunks of different curves meet, in parts."""
    bend = chunks.bend
    for one, other in _pairs(chunks, touch):
        keep = chunks.curve[one] != chunks.curve[other]
        yield _meet(chunks, bend, one[keep], other[keep], touch, False)


def with_images(chunks: Chunks, touch: float, lattice: Lattice, only_first: bool) -> Meetings:
    """The same between the chunks and their periodic images."""
    radius = chunks.radius(1.0) + touch
    index, shift = lattice.copies(chunks.middle, radius.max())
    index, shift = index[shift != 0], shift[shift != 0]
    image, one = DiscTree(chunks.middle, radius).search(chunks.middle[index] - shift, radius[index])
    images = chunks.take(index[image])
    images.start[:, 0] -= shift[image]
    images.end[:, 0] -= shift[image]
    both = Chunks.join([chunks, images])
    found = _meet(both, both.bend, one, len(radius) + np.arange(len(one)), touch, only_first)
    return found._replace(other=index[image][found.other - len(radius)], of_image=~found.of_image)


def _pairs(chunks: Chunks, touch: float) -> Iterator[tuple[Ints, Ints]]:
    """In parts that double, since a heap of curves has too many pairs but fails in the first."""
    middle, radius = chunks.middle, chunks.radius(1.0) + touch
    tree = DiscTree(middle, radius)
    for start in [0, *(256 << k for k in range((len(middle) >> 8).bit_length()))]:
        part = slice(start, max(2 * start, 256))
        one, other = tree.search(middle[part], radius[part])
        one += start
        yield one[one < other], other[one < other]


def _meet(
    chunks: Chunks, bend: Floats, one: Ints, other: Ints, touch: float, only_first: bool
) -> Meetings:
    shapes = chunks.start, chunks.end, chunks.polynomial, bend
    pair, z, sine = predicates.meetings(*shapes, one, other, touch, only_first)
    return Meetings(one[pair], other[pair], z, sine, sine < 0)
