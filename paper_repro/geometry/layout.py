"""A set of curves that neither cross nor touch, and the tree of their nesting."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from paper_repro.compiled import EPS, Bools, Complexes, Floats, Ints, offsets, spread
from paper_repro.errors import ProblemError
from paper_repro.geometry import predicates
from paper_repro.geometry.arcs import Arcs, exact_sum, integrate, link, successors
from paper_repro.geometry.curve import LARGEST, TAU, Curve, bounding_box, exact_origin, place
from paper_repro.geometry.legendre import NODES, ORDER
from paper_repro.geometry.points import complex_points as complex_points  # released here
from paper_repro.geometry.search import DiscTree

_DEGREES = np.arange(ORDER + 1)
_ALONG = np.append(0, NODES + 1)
_FLATNESS = _DEGREES * 1.7 ** (_DEGREES - 1) * (_DEGREES > 1)
_OCTANTS = TAU * np.arange(8) / 8


class Layout:
    """Curves in a frame of their own, (z − origin)/scale, where they span at most 1.

    The change of frame is exact. `label(i)` names curve i in messages. `parents[i]` is the
    innermost curve round curve i, and −1 for the `wall`, which holds all others.
    """

    def __init__(self, curves: Sequence[Curve], label: Callable[[int], str]) -> None:
        self.curves, self.label = curves, label
        boxes = np.array([curve.box for curve in curves])
        low, high = bounding_box(boxes)
        if not 1 / LARGEST < abs(high - low) < 100 * LARGEST:
            raise ProblemError(f"The regions span {abs(high - low):.3g}, not 1e-100 to 1e100.")
        self.origin = exact_origin(low, high)
        self.scale = 2.0 ** np.ceil(np.log2(abs(high - low)))
        self.anchors = self.to_frame(np.array([curve.anchor for curve in curves]))
        self.sizes = np.abs(boxes[:, 1] - boxes[:, 0]) / self.scale
        # How far rounding may move a point that the user put on a curve.
        self.rounding = EPS * (4 * self.sizes.max() + 2 * max(abs(low), abs(high)) / self.scale)
        self.touch = 1e-13 + 2 * self.rounding
        if self.sizes.min() < 300 * self.touch:
            raise ProblemError(
                f"Region {label(int(self.sizes.argmin()))} is too small, beside the domain and its "
                "distance from the origin, for double precision."
            )
        self.arcs = self._cut_into_arcs()
        self.first_arc = offsets(np.bincount(self.arcs.curve))
        self._bend = self.arcs.sizes @ (_DEGREES * (_DEGREES - 1.0))
        self._refuse_contact()
        own = np.arange(len(curves))
        self.parents = self.locate(self.arcs.start[self.first_arc[:-1], 0], ignore=own)
        roots = np.flatnonzero(self.parents < 0)
        if len(roots) > 1:
            one, other = roots[np.argsort(-self.areas[roots], kind="stable")[:2]]
            raise ProblemError(
                f"There is no single wall: region {label(other)} lies outside region "
                f"{label(one)}. One region must hold all the others."
            )
        self.wall = int(roots[0])

    def to_frame(self, z: Complexes) -> Complexes:
        return (z - self.origin) * (1 / self.scale)

    def from_frame(self, z: Complexes) -> Complexes:
        return z * self.scale + self.origin

    def place(self, z: complex) -> str:
        """A point of the frame, for a message."""
        return place(z * self.scale + self.origin)

    def trace(self, curve: Ints, t: Floats) -> Complexes:
        """Offset from the anchor, dz/dt and d²z/dt² in the frame, of shape (3, *t.shape).

        Row i of `t` lies on `curve[i]`. Rows of one curve are best kept together.
        """
        flat, out = np.ascontiguousarray(t).reshape(-1), np.empty((3, t.size), complex)
        starts = [0, *((curve[1:] != curve[:-1]).nonzero()[0] + 1).tolist()]
        row = t.size // len(curve)
        for i, a, b in zip(curve[starts].tolist(), starts, [*starts[1:], len(curve)], strict=True):
            self.curves[i].trace(flat[a * row : b * row], out[:, a * row : b * row])
        out.view(float)[...] *= 1 / self.scale
        return out.reshape(3, *t.shape)

    def make_arcs(self, curve: Ints, span: Floats, known: Arcs | None = None) -> Arcs:
        """Arcs over these spans, which go round whole curves in order.

        A curve that has the same spans in `known` takes its arcs from there.
        """
        if known is None or len(curve) < 200:
            arcs = self._sample(curve, span)[0]
            link(curve, arcs.start, arcs.end, arcs.polynomial)
            return arcs
        place = np.arange(len(curve)) - curve.searchsorted(curve)
        old = np.minimum(known.curve.searchsorted(curve) + place, len(known.curve) - 1)
        differs = (known.curve[old] != curve) | (known.span[old] != span).any(axis=1)
        new = (np.bincount(curve, differs) > 0)[curve]
        if not new.any():
            return known
        arcs = known.take(old)
        for field, values in zip(arcs, self.make_arcs(curve[new], span[new]), strict=True):
            field[new] = values
        return arcs

    def holds(self, curves: Ints, points: Complexes) -> Bools:
        """Whether each curve holds its point of the frame. Points on the curve count."""
        return self.sides(curves, points, self.touch / 2) != predicates.OUTSIDE

    def sides(self, curves: Ints, points: Complexes, margin: float) -> Ints:
        """`predicates.sides` of points of the frame, each with its curve."""
        shapes = self.arcs.start, self.arcs.end, self.arcs.polynomial, self._bend, self.first_arc

        def work(a: int, b: int) -> Ints:
            return predicates.sides(*shapes, curves[a:b], points[a:b], margin)

        return np.concatenate(spread(work, len(points), 100))

    def locate(self, points: Complexes, ignore: Ints | None = None) -> Ints:
        """The innermost curve that holds each point of the frame, or −1."""
        point, curve = self._curve_tree.search(points, ignore=ignore)
        inside = self.holds(curve, points[point])
        point, curve = point[inside], curve[inside]
        if (point[1:] == point[:-1]).any():
            order = np.argsort(-self.areas[curve], kind="stable")
            point, curve = point[order], curve[order]
        innermost = np.full(len(points), -1)
        innermost[point] = curve  # the last, the smallest, stays
        return innermost

    def _sample(self, curve: Ints, span: Floats) -> tuple[Arcs, Floats]:
        """Arcs with no `end` yet, and their last Legendre coefficients."""
        half = (span[:, 1:] - span[:, :1]) / 2
        offset, velocity, _ = self.trace(curve, span[:, :1] + half * _ALONG)
        start = exact_sum(self.anchors[curve], offset[:, 0])
        *shape, tails = integrate(velocity[:, 1:] * half)
        return Arcs(curve, span, start, np.empty_like(start), *shape), tails

    def _cut_into_arcs(self) -> Arcs:
        """Bisect until each arc is exact, and z(s) is one-to-one for complex |s| < 1.7."""
        seeds = [c.corners if len(c.corners) else _OCTANTS for c in self.curves]
        curve = np.arange(len(seeds)).repeat([len(edges) for edges in seeds])
        span = np.empty((len(curve), 2))
        span[:, 0], span[-1, 1] = np.concatenate(seeds), 0
        span[:-1, 1] = span[1:, 0]
        span[span[:, 1] == 0, 1] = TAU
        done = []
        while True:
            arcs, tails = self._sample(curve, span)
            good = (arcs.sizes @ _FLATNESS < arcs.sizes[:, 1]) & (tails < 1e-14 * self.sizes[curve])
            if good.all():
                break
            done.append(arcs.take(good.nonzero()[0]))
            if (stuck := ~good & (span[:, 1] - span[:, 0] < 1e-7)).any():
                i, near = curve[stuck.argmax()], self.place(arcs.start[stuck.argmax(), 0])
                raise ProblemError(
                    f"Region {self.label(i)} is not smooth near {near}: it has a cusp, or its "
                    f"parameter stops there.{self.curves[i].advice}"
                )
            curve, span = curve[~good].repeat(2), span[~good].repeat(2, axis=0)
            span[::2, 1] = span[1::2, 0] = (span[::2, 0] + span[::2, 1]) / 2
        if done:
            arcs = Arcs.join([*done, arcs])
            arcs = arcs.take(np.lexsort((arcs.span[:, 0], arcs.curve)))
        link(arcs.curve, arcs.start, arcs.end, arcs.polynomial)
        return arcs

    def _refuse_contact(self) -> None:
        arcs = self.arcs
        middle, radius = arcs.middle, arcs.radius(1.0) + self.touch
        tree, following = DiscTree(middle, radius), successors(arcs.curve)
        # In parts that double, since a heap of curves has too many pairs but fails in the first.
        for first in [0, *(256 << k for k in range((len(middle) >> 8).bit_length()))]:
            part = slice(first, max(2 * first, 256))
            one, other = tree.search(middle[part], radius[part])
            one += first
            keep = (one < other) & (following[one] != other) & (following[other] != one)
            one, other = one[keep], other[keep]
            pair, where, crossing = predicates.first_contact(
                arcs.start, arcs.end, arcs.polynomial, self._bend, one, other, self.touch
            )
            if pair < 0:
                continue
            i, j, near = arcs.curve[one[pair]], arcs.curve[other[pair]], self.place(where)
            if i == j:
                raise ProblemError(
                    f"Region {self.label(i)} {'crosses' if crossing else 'touches'} itself near "
                    f"{near}.{self.curves[i].advice}"
                )
            raise ProblemError(
                f"Regions {self.label(i)} and {self.label(j)} {'cross' if crossing else 'touch'} "
                f"near {near}. Curves may nest but not {'touch' if crossing else 'touch or cross'}."
            )

    @cached_property
    def areas(self) -> Floats:
        """∮ Im(z̄ dz)/2, exactly, since nested curves may differ very little."""
        arcs, first = self.arcs, self.first_arc[:-1]
        z = arcs.polynomial.copy()
        z[:, 0] += arcs.start[:, 0] - arcs.start[first, 0][arcs.curve]
        power = np.add.outer(_DEGREES, _DEGREES)
        moments = _DEGREES * (power % 2) / np.maximum(power, 1)  # ∫ s^j (s^k)′ / 2
        return np.add.reduceat(((z.conj() @ moments) * z).imag.sum(axis=1), first)

    @cached_property
    def _curve_tree(self) -> DiscTree:
        centers = self.to_frame(np.array([sum(curve.box) / 2 for curve in self.curves]))
        return DiscTree(centers, self.sizes / 2 + self.touch)
