"""The edges of curves that touch, share stretches or cross.

Every curve is cut wherever a corner or a crossing lies on it. A piece then lies wholly along
another curve, or wholly on one side of it, so one point of it tells which regions it parts.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import GOLDEN, Bools, Complexes, Floats, Ints
from paper_repro.errors import ProblemError
from paper_repro.geometry import predicates, refusals, touching
from paper_repro.geometry.components import components
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.edges import Along, Arrangement, Edges
from paper_repro.geometry.graph import Graph, split
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.search import DiscTree

SHORTEST = 100  # times the distance within which points are one: no panels fit on a shorter edge


class _Holders(NamedTuple):
    """Pairs of a piece and a curve, or an image of one, that holds its left, its right or both."""

    piece: Ints
    curve: Ints
    shift: Complexes
    direction: Ints  # of the curve, where the piece runs along it; or 0 if it is inside
    twin: Ints  # that curve's own piece there

    def take(self, which: Bools) -> "_Holders":
        return _Holders._make(field[which] for field in self)


def arrange(layout: Layout, keep_their_own: Collection[int] = ()) -> Arrangement:
    """A shared edge goes to the wall, or else to one of the curves that `keep_their_own`."""
    points, curve, t = _corners(layout)
    pieces = _cut(layout, points, curve, t)
    twins = _twins(pieces)
    distinct = np.bincount(twins.piece, twins.twin < twins.piece) == 0
    crossings, is_tangent = _crossings(pieces.only(distinct))
    if len(crossings):
        pieces = _cut(layout, np.append(points, crossings), curve, t)
        twins = _twins(pieces)

    holders = _Holders._make(map(np.append, twins, _round(pieces, twins)))
    parents = _parents(pieces, holders)
    (left, is_own), (right, _) = (_region(pieces, holders, side) for side in (1, -1))
    seen = is_own | (not layout.overlap)
    rank = seen * (1 + np.isin(pieces.curve, [*keep_their_own])) + 3 * (pieces.curve == layout.wall)
    order = np.lexsort((-twins.twin, rank[twins.twin], twins.piece))
    owner = np.empty(len(pieces), np.int64)
    owner[twins.piece[order]] = twins.twin[order]  # the last stays
    kept = (owner == np.arange(len(pieces))) & (rank > 0)

    number = np.cumsum(kept) - 1
    edges = pieces.edges._replace(left=left, right=right, origin=number)
    graph = Graph(layout, edges, pieces.points).only(kept)
    if not len(graph):
        raise ProblemError("A region covers the whole cell, so no curve is left to be seen.")
    _check(graph, is_tangent)
    shown = twins.take(kept[twins.piece] & seen[twins.twin])
    along = Along(number[shown.piece], shown.curve, shown.direction, shown.shift)
    return Arrangement(graph.edges, graph.points, along, parents, _beyond(pieces, holders))


def _corners(layout: Layout) -> tuple[Complexes, Ints, Floats]:
    """Their places, curves and parameters. The wall's come first."""
    order = sorted(range(len(layout.curves)), key=lambda i: i != layout.wall)
    corners = [layout.curves[i].corners for i in order]
    curve, t = np.repeat(order, [len(each) for each in corners]), np.concatenate(corners)
    return layout.positions(curve, t), curve, t


def _cut(layout: Layout, points: Complexes, own_curve: Ints, own_t: Floats) -> Graph:
    """All the curves, cut at each of the `points` that is on them. The first of those are corners.

    Points that agree to rounding become the first among them.
    """
    whole, join = Edges.closed(np.full(len(layout.curves), -1)), layout.join
    if not len(points):
        return Graph(layout, whole, points)
    index, shift = layout.copies(points, 2 * join)
    copies = points[index] - shift
    copy, other = DiscTree(points, np.full(len(points), 2 * join)).search(copies)
    vertex = components(len(points), index[copy], other)
    vertices = points[np.unique(vertex, return_index=True)[1]]

    copy, curve, t = layout.feet(copies, join)
    corners = slice(len(own_t))
    curve, t = np.append(own_curve, curve), np.append(own_t, t)
    vertex, z = (
        np.append(vertex[corners], vertex[index[copy]]),
        np.r_[points[corners], copies[copy]],
    )
    shift = layout.period(z - vertices[vertex])
    # A curve passes a vertex once, and at its corner if it has one there.
    once = _groups(curve, vertex, shift)[1]
    return Graph(layout, split(whole, curve[once], t[once], vertex[once], shift[once]), vertices)


def _groups(one: Ints, other: Ints, shift: Complexes) -> tuple[Ints, Ints]:
    """A number for each distinct triple, and where each of those first occurs."""
    order = np.lexsort((shift.imag, shift.real, other, one))
    new = np.ones(len(order), bool)
    new[1:] = (
        (np.diff(one[order]) != 0) | (np.diff(other[order]) != 0) | (np.diff(shift[order]) != 0)
    )
    group = np.empty_like(order)
    group[order] = np.cumsum(new) - 1
    return group, order[new]


def _probes(pieces: Graph) -> tuple[Complexes, Complexes]:
    """A point of each piece that no symmetry singles out, and dz/dt there."""
    layout, (curve, start, end, *_) = pieces.layout, pieces.edges
    offset, velocity, _ = layout.trace(curve, start + GOLDEN * (end - start))
    return layout.anchors[curve] + offset, velocity


def _twins(pieces: Graph) -> _Holders:
    """The pieces that each one lies along, itself included."""
    layout, (z, velocity), edges = pieces.layout, _probes(pieces), pieces.edges
    index, shift = layout.copies(z, layout.join)
    copy, curve, t = layout.feet(z[index] - shift, layout.join)
    once = _groups(copy, curve, shift[copy])[1]
    piece, shift, twin = index[copy[once]], shift[copy[once]], pieces.edge_at(curve[once], t[once])
    order, theirs = twin.argsort(kind="stable"), np.empty(len(twin), complex)
    theirs[order] = layout.trace(curve[once][order], t[once][order])[1]
    same = (theirs * velocity[piece].conj()).real > 0
    ends = np.c_[edges.tail, edges.head]
    fits = (np.where(same[:, None], ends[twin], ends[twin, ::-1]) == ends[piece]).all(axis=1)
    if not (fits := fits & ((twin == piece) | (edges.tail[piece] >= 0))).all():
        k = fits.argmin()
        raise refusals.tangent(layout, edges.curve[piece[k]], edges.curve[twin[k]], z[piece[k]])
    return _Holders(piece, edges.curve[twin], shift, np.where(same, 1, -1), twin)


def _round(pieces: Graph, twins: _Holders) -> _Holders:
    """The curves that each piece is inside."""
    layout, z = pieces.layout, _probes(pieces)[0]
    piece, curve, shift, side = layout.holders(z, layout.touch / 2)
    pairs = np.append(twins.piece, piece), np.append(twins.curve, curve)
    group, first = _groups(*pairs, np.append(twins.shift, shift))
    inside = (first[group] >= len(twins.piece))[len(twins.piece) :] & (side == predicates.INSIDE)
    return _Holders(piece, curve, shift, 0 * piece, 0 * piece - 1).take(inside)


def _meetings(graph: Graph) -> touching.Meetings:
    """Where edges meet, other than at the vertices that they share."""
    layout, (chunks, edge), edges = graph.layout, graph.chunks, graph.edges
    parts = [*touching.between_curves(chunks, layout.touch)]
    if layout.lattice:
        parts.append(touching.with_images(chunks, layout.touch, layout.lattice, False))
    found = touching.Meetings._make(map(np.concatenate, zip(*parts, strict=True)))
    one, other, z, sine, at_an_end = edge[found.one], edge[found.other], found.z, found.sine, []
    reach = 4 * layout.join / np.where(sine > predicates.LEAST_ANGLE, sine, 1)
    for each in (one, other):
        gaps = z - np.append(graph.points, 9)[np.array([edges.tail[each], edges.head[each]])]
        near = np.abs(gaps - layout.period(gaps)).min(axis=0) < reach
        at_an_end.append(near & (edges.tail[each] >= 0))
    return found._replace(one=one, other=other).take(~(at_an_end[0] & at_an_end[1]))


def _crossings(graph: Graph) -> tuple[Complexes, bool]:
    """Where edges cross between their ends, and whether any are tangent."""
    layout, (one, other, z, sine, image) = graph.layout, _meetings(graph)
    crossing = sine > predicates.LEAST_ANGLE
    if crossing.any() and not layout.overlap:
        k = crossing.argmax()
        raise refusals.crossing(layout, graph.curve[one[k]], graph.curve[other[k]], z[k], image[k])
    return z[crossing], not crossing.all()


def _parents(pieces: Graph, holders: _Holders) -> Ints:
    """The last of the curves under each one that hold all of it. Unless they may overlap, a curve
    must hold all of a smaller one or none.
    """
    layout, own = pieces.layout, pieces.curve[holders.piece]
    ranks, count = layout.ranks, np.bincount(pieces.curve)
    ranks = ranks.argsort(kind="stable").argsort()  # with no ties
    others = (ranks[holders.curve] < ranks[own]) | ((holders.curve == own) & (holders.shift != 0))
    under = holders.take(others & (holders.direction >= 0))
    group, first = _groups(pieces.curve[under.piece], under.curve, under.shift)
    piece, holder = under.piece[first], under.curve[first]
    curve, z = pieces.curve[piece], _probes(pieces)[0][piece]
    if (twice := np.bincount(group, under.direction) == count[curve]).any():
        raise refusals.twice(layout, holder[twice.argmax()], curve[twice.argmax()])
    if not ((whole := np.bincount(group) == count[curve]).all() or layout.overlap):
        k = whole.argmin()
        raise refusals.crossing(layout, curve[k], holder[k], z[k], under.shift[first[k]] != 0)
    order = np.flatnonzero(whole)[ranks[holder[whole]].argsort(kind="stable")]
    parents = np.full(len(ranks), layout.wall if layout.overlap else -1)
    parents[curve[order]] = holder[order]  # the last stays
    if layout.wall >= 0:
        parents[layout.wall] = -1
    return parents


def _region(pieces: Graph, holders: _Holders, side: int) -> tuple[Ints, Bools]:
    """What is seen on the left (1) or right (−1) of each piece, and whether that is its own."""
    layout, there = pieces.layout, holders.take(holders.direction != -side)
    # Where a curve overlaps its own images, those further along some direction are on top.
    further = there.shift.real + GOLDEN * there.shift.imag
    order = np.lexsort((further, layout.ranks[there.curve]))
    region, twin = np.full((2, len(pieces)), -1)
    region[there.piece[order]] = there.curve[order]  # the last stays
    twin[there.piece[order]] = there.twin[order]
    if layout.wall >= 0 and layout.overlap:
        beyond = np.bincount(there.piece, there.curve == layout.wall, len(pieces)) == 0
        region[beyond] = twin[beyond] = -1
    return region, twin == np.arange(len(pieces))


def _beyond(pieces: Graph, holders: _Holders) -> Bools:
    """The curves that neither reach inside the wall nor hold any of it."""
    wall, left = pieces.layout.wall, holders.take(holders.direction >= 0)
    own, beyond = pieces.curve[left.piece], np.full(len(pieces.layout.curves), wall >= 0)
    beyond[own[left.curve == wall]] = beyond[left.curve[own == wall]] = False
    return beyond


def _check(graph: Graph, is_tangent: bool) -> None:
    """Refuse the cusps and slivers that are seen. Hidden ones do no harm."""
    layout, arms, (following, angle) = graph.layout, graph.arms, graph.sectors
    if is_tangent:
        for one, other, z, _, image in zip(*_meetings(graph), strict=True):
            raise refusals.tangent(layout, graph.curve[one], graph.curve[other], z, image)
    curve, z = graph.curve[arms.edge], graph.points[arms.vertex] + arms.shift
    before = np.where(arms.sign > 0, graph.right[arms.edge], graph.left[arms.edge])
    cusp = (angle < predicates.LEAST_ANGLE) | (before[following] != graph.in_sectors)
    if cusp.any():
        k = cusp.argmax()
        raise refusals.tangent(layout, curve[k], curve[following[k]], z[k])
    spans = (graph.edges.end - graph.start)[arms.edge]
    lengths = spans * np.abs(graph.directions)
    if (short := (lengths < SHORTEST * layout.join) | (spans < SHORTEST * 1e-13 * TAU)).any():
        k = short.argmax()
        raise refusals.sliver(layout, curve[k], z[k], lengths[k])
