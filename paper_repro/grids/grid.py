"""All the nodes of a layout, in flat arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values, kernel, offsets, runs
from paper_repro.errors import ProblemError
from paper_repro.geometry.arcs import Arcs, exact_sum, successors
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.legendre import ORDER
from paper_repro.grids.rules import Rule, rule


class Pieces(NamedTuple):
    """A piece is a whole curve with uniform nodes, or one panel. They are sorted along curves."""

    curve: Ints
    start: Floats  # in [0, 2π); a piece ends where the next of its curve starts
    size: Ints
    uniform: Bools
    singular: Bools  # whether the density is singular at `start`: a corner or an electrode's edge

    def check(self, curves: int, nodes: int) -> None:
        """Refuse stored pieces that the kernels, which check no index, could not be given."""
        kinds = [np.dtype(kind) for kind in (np.int64, float, np.int64, bool, bool)]
        step = np.diff(self.curve, prepend=-1, append=curves)
        if not (
            [(field.dtype, field.shape) for field in self] == [(k, step[1:].shape) for k in kinds]
            and step[0] == step[-1] == 1
            and ((step[1:-1] == 1) | (step[1:-1] == 0) & (np.diff(self.start) > 0)).all()
            and ((self.start >= 0) & (self.start <= TAU)).all()
            and (self.size >= 1).all()
            and (self.size[~self.uniform] <= ORDER).all()
            and self.size.sum() == nodes
        ):
            raise ProblemError("The solution's grid does not fit its regions and charges.")


@dataclass(frozen=True)
class Group:
    """Pieces that can be worked on as one array."""

    rule: Rule
    arcs: int  # per piece
    pieces: Ints
    nodes: Ints  # (pieces, size)


class Grid:
    """Nodes in the layout's frame: `t`, `z`, `normals`, `weights` (dl) and `curvature`.

    `first` gives each piece's first node. Each piece is also covered by equal `arcs`, on which
    nearly singular integrals are taken. `stars` lists the four panels round each singular point.
    """

    _known_arcs: Arcs | None  # of a coarser grid, to save work
    groups: list[Group]

    def __init__(
        self, layout: Layout, pieces: Pieces, shift: float = 0.5, coarser: "Grid | None" = None
    ) -> None:
        self.layout, self.pieces, self.shift = layout, pieces, shift
        self._known_arcs = (
            None if coarser is None else vars(coarser).get("arcs", coarser._known_arcs)
        )
        self.next = successors(pieces.curve)
        self.previous = np.empty_like(self.next)
        self.previous[self.next] = np.arange(len(self.next))
        after = pieces.start[self.next]
        self.width = after + TAU * (after <= pieces.start) - pieces.start
        self.first = offsets(pieces.size)
        self.piece = np.arange(len(after)).repeat(pieces.size)
        self.curve = pieces.curve[self.piece]
        self.first_of_curve = self.first[offsets(np.bincount(pieces.curve))]
        marked = pieces.singular.nonzero()[0]
        before = self.previous[marked]
        self.stars = np.array([self.previous[before], before, marked, self.next[marked]]).T

        self.arc_count = _count_arcs(
            layout.arcs.span, layout.first_arc, pieces.curve, pieces.start, self.width, pieces.size
        )
        self.first_arc = offsets(self.arc_count)
        kinds = (self.arc_count << 32) + 2 * pieces.size + pieces.uniform
        self.groups, self.group = [], np.empty_like(kinds)
        self.t, self.dt = np.empty((2, len(self)))
        for kind in sorted(set(kinds.tolist())):
            members, size = (kinds == kind).nonzero()[0], (kind & 0xFFFFFFFF) // 2
            nodes = self.first[members, None] + np.arange(size)
            group = Group(rule(size, bool(kind & 1), shift), kind >> 32, members, nodes)
            width = self.width[members, None]
            self.t[nodes] = pieces.start[members, None] + width * group.rule.nodes
            self.dt[nodes] = width * group.rule.weights
            self.group[members] = len(self.groups)
            self.groups.append(group)

        self.offsets, velocity, acceleration = layout.trace(self.curve, self.t)
        self.z = layout.anchors[self.curve] + self.offsets
        speed = np.abs(velocity)
        self.normals, self.weights = -1j * velocity / speed, speed * self.dt
        self.curvature = (acceleration / velocity).imag / speed

    def __len__(self) -> int:
        return len(self.piece)

    @cached_property
    def lengths(self) -> Floats:
        """Of the pieces."""
        return np.add.reduceat(self.weights, self.first[:-1])

    @cached_property
    def perimeters(self) -> Floats:
        return np.add.reduceat(self.weights, self.first_of_curve[:-1])

    @cached_property
    def arcs(self) -> Arcs:
        piece, place = runs(self.arc_count)
        step = (self.width / self.arc_count)[piece, None]
        span = self.pieces.start[piece, None] + step * (place[:, None] + np.arange(2))
        known, self._known_arcs = self._known_arcs, None
        return self.layout.make_arcs(self.pieces.curve[piece], span, known)

    @cached_property
    def exact(self) -> Complexes:
        """`z` in leading and trailing parts, (nodes, 2). A panel's nodes lie on its arcs."""
        exact, arcs = exact_sum(self.layout.anchors[self.curve], self.offsets), self.arcs
        for group in self.groups:
            if not self.pieces.uniform[group.pieces[0]]:
                place, s = np.divmod(group.rule.nodes * group.arcs, 1)
                arc = self.first_arc[group.pieces, None] + place.astype(np.int64)
                powers = (2 * s[:, None] - 1) ** np.arange(ORDER + 1)
                exact[group.nodes, 0] = arcs.start[arc, 0]
                exact[group.nodes, 1] = arcs.start[arc, 1] + (arcs.polynomial[arc] * powers).sum(2)
        return exact

    @cached_property
    def star_of(self) -> Ints:
        """Each piece's star, or −1."""
        star = np.full(len(self.width), -1)
        star[self.stars] = np.arange(len(self.stars))[:, None]
        return star

    def nodes_of(self, pieces: Ints) -> Ints:
        run, place = runs(self.pieces.size[pieces])
        return self.first[pieces][run] + place

    def arcs_of(self, pieces: Ints) -> Ints:
        run, place = runs(self.arc_count[pieces])
        return self.first_arc[pieces][run] + place

    def find(self, curve: Ints, t: Floats) -> tuple[Ints, Floats]:
        """The piece at each parameter, and the fraction q of the way along it."""
        keys = self.pieces.curve + 1j * self.pieces.start  # complex numbers sort as pairs
        t = t % TAU
        piece = np.searchsorted(keys, curve + 1j * t, side="right") - 1
        early = (piece < 0) | (self.pieces.curve[piece] != curve)
        piece[early] = self.previous[piece[early] + 1]
        return piece, (t + TAU * early - self.pieces.start[piece]) / self.width[piece]

    def interpolate(self, charges: Values, curve: Ints, t: Floats) -> Values:
        """γ |z′| at these parameters, from `charges` of shape (nodes, columns)."""
        piece, q = self.find(curve, t)
        values, group = charges / self.dt[:, None], self.group[piece]
        result = np.empty((len(t), charges.shape[1]), charges.dtype)
        for g in set(group.tolist()):
            size, wanted = self.groups[g].nodes.shape[1], np.flatnonzero(group == g)
            for part in np.array_split(wanted, 1 + len(wanted) * size // 2_000_000):
                weights = self.groups[g].rule.interpolation(q[part]).ravel()
                columns = (self.first[piece[part], None] + np.arange(size)).ravel()
                rows = size * np.arange(len(part) + 1)
                result[part] = csr_array((weights, columns, rows), (len(part), len(self))) @ values
        return result

    def carry(self, charges: Values, onto: "Grid") -> Values:
        """The charges of the same density on a refinement of this grid."""
        old, q = self.find(onto.pieces.curve, onto.pieces.start)
        same = (
            (q == 0) & (self.width[old] == onto.width) & (self.pieces.size[old] == onto.pieces.size)
        )
        kept = same[onto.piece]
        result = np.empty((len(onto), charges.shape[1]), charges.dtype)
        result[kept] = charges[self.nodes_of(old[same])]
        new = ~kept
        result[new] = self.interpolate(charges, onto.curve[new], onto.t[new]) * onto.dt[new, None]
        return result

    def arc_charges(self, charges: Floats, wanted: Bools | None = None) -> Floats:
        """Real `charges` (columns, nodes) moved to the arcs' nodes: (columns, arcs, 16)."""
        result = np.empty((len(charges), self.first_arc[-1], ORDER))
        for g in set((self.group if wanted is None else self.group[wanted]).tolist()):
            group = self.groups[g]
            rows = slice(None) if wanted is None else wanted[group.pieces]
            moved = group.rule.to_arcs(charges[:, group.nodes[rows]], group.arcs)
            arcs = (self.first_arc[group.pieces[rows], None] + np.arange(group.arcs)).ravel()
            result[:, arcs] = moved.reshape(len(charges), -1, ORDER)
        return result


@kernel
def _count_arcs(
    spans: Floats, first_arc: Ints, curve: Ints, start: Floats, width: Floats, size: Ints
) -> Ints:
    """Enough equal arcs for each piece's geometry, and for a trigonometric density on it."""
    counts = np.empty(len(curve), np.int64)
    arc = 0
    for i in range(len(curve)):
        low, high = first_arc[curve[i]], first_arc[curve[i] + 1]
        arc = max(arc, low)
        while arc + 1 < high and spans[arc, 1] <= start[i]:
            arc += 1
        shortest, passed, j = np.inf, spans[arc, 0] - start[i], arc
        while passed < width[i] * 0.999:
            passed += spans[j, 1] - spans[j, 0]
            if passed > width[i] * 0.001:
                shortest = min(shortest, spans[j, 1] - spans[j, 0])
            j = j + 1 if j + 1 < high else low
        needed = max(width[i] / shortest * 0.999, size[i] / 6 if size[i] > ORDER else 0)
        count = 1
        while count < needed:  # 1, 2, 3, 4, 6, 8, 12, …: few kinds of piece
            count += max(count // 2 if count & (count - 1) == 0 else count // 3, 1)
        counts[i] = count
    return counts
