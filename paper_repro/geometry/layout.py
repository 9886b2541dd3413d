"""A set of curves that neither cross nor touch, and the tree of their nesting."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import EPS, Bools, Complexes, Floats, Ints, offsets, runs, spread
from paper_repro.errors import ProblemError
from paper_repro.geometry import predicates
from paper_repro.geometry.arcs import Arcs, exact_sum, successors, tangent_series
from paper_repro.geometry.curve import TAU, Curve, bounding_box, exact_origin, place
from paper_repro.geometry.legendre import ANTIDERIVATIVES, NODES, ORDER
from paper_repro.geometry.search import DiscTree

_DEGREES = np.arange(ORDER + 1)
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
        self.origin = exact_origin(low, high)
        self.scale = 2.0 ** np.ceil(np.log2(abs(high - low) or 1))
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
        self._bend = np.abs(self.arcs.polynomial) @ (_DEGREES * (_DEGREES - 1.0))
        self._refuse_contact()
        own = np.arange(len(curves))
        self.parents = self.locate(self.arcs.start[self.first_arc[:-1], 0], ignore=own)
        roots = np.flatnonzero(self.parents < 0)
        if len(roots) > 1:
            one, other = roots[np.argsort(-self._areas[roots], kind="stable")[:2]]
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
        starts = np.flatnonzero(curve != np.append(-1, curve[:-1]))
        edges = (np.append(starts, len(curve)) * (t.size // max(len(curve), 1))).tolist()
        for i, a, b in zip(curve[starts].tolist(), edges[:-1], edges[1:], strict=True):
            self.curves[i].trace(flat[a:b], out[:, a:b])
        out.view(float)[...] *= 1 / self.scale
        return out.reshape(3, *t.shape)

    def make_arcs(self, curve: Ints, span: Floats) -> Arcs:
        """Arcs over these spans, which go round whole curves in order."""
        return Arcs.around(curve, span, *self._sample(curve, span))

    def holds(self, curves: Ints, points: Complexes) -> Bools:
        """Whether each curve holds its point of the frame. Points on the curve count."""
        shapes = self.arcs.start, self.arcs.end, self.arcs.polynomial, self._bend, self.first_arc

        def work(a: int, b: int) -> Bools:
            return predicates.holds(*shapes, curves[a:b], points[a:b], self.touch / 2)

        return np.concatenate(spread(work, len(points), 100))

    def locate(self, points: Complexes, ignore: Ints | None = None) -> Ints:
        """The innermost curve that holds each point of the frame, or −1."""
        point, curve = self._curve_tree.search(np.nan_to_num(points, nan=1e9), ignore=ignore)
        inside = self.holds(curve, points[point])
        point, curve = point[inside], curve[inside]
        order = np.argsort(-self._areas[curve], kind="stable")
        innermost = np.full(len(points), -1)
        innermost[point[order]] = curve[order]  # the last, the smallest, stays
        return innermost

    def _sample(self, curve: Ints, span: Floats) -> tuple[Complexes, Complexes]:
        half = (span[:, 1:] - span[:, :1]) / 2
        offset, velocity, _ = self.trace(curve, span[:, :1] + half * np.append(0, NODES + 1))
        return exact_sum(self.anchors[curve], offset[:, 0]), tangent_series(velocity[:, 1:] * half)

    def _cut_into_arcs(self) -> Arcs:
        """Bisect until each arc is exact, and z(s) is one-to-one for complex |s| < 1.7."""
        seeds = [c.corners if len(c.corners) else _OCTANTS for c in self.curves]
        curve, left = runs(np.array([len(edges) for edges in seeds]))[0], np.concatenate(seeds)
        right = left[successors(curve)]
        span = np.stack([left, np.where(right > 0, right, TAU)], axis=1)
        done = []
        while len(curve):
            start, series = self._sample(curve, span)
            slopes = np.abs(series @ ANTIDERIVATIVES) * _DEGREES
            good = slopes[:, 2:] @ 1.7 ** _DEGREES[1:-1] < slopes[:, 1]
            good &= np.abs(series[:, -2:]).max(axis=1) < 1e-14 * self.sizes[curve]
            done.append((curve[good], span[good], start[good], series[good]))
            if (stuck := ~good & (span[:, 1] - span[:, 0] < 1e-7)).any():
                i = stuck.argmax()
                raise ProblemError(
                    f"Region {self.label(curve[i])} is not smooth near {self.place(start[i, 0])}: "
                    f"it has a cusp, or its parameter stops there.{self.curves[curve[i]].advice}"
                )
            curve, span = np.repeat(curve[~good], 2), np.repeat(span[~good], 2, axis=0)
            span[::2, 1] = span[1::2, 0] = span[::2].mean(axis=1)
        curve, span, start, series = (np.concatenate(part) for part in zip(*done, strict=True))
        order = np.lexsort((span[:, 0], curve))
        return Arcs.around(curve[order], span[order], start[order], series[order])

    def _refuse_contact(self) -> None:
        arcs = self.arcs
        middle, radius = arcs.middle, arcs.radius(1.0) + self.touch
        tree, following = DiscTree(middle, radius), successors(arcs.curve)
        for first in range(0, len(arcs), 4096):  # in parts: a heap of curves has too many pairs
            one, other = tree.search(middle[first : first + 4096], radius[first : first + 4096])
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
    def _areas(self) -> Floats:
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


def complex_points(points: ArrayLike) -> Complexes:
    """Shape (..., 2) to complex numbers of shape (...)."""
    try:
        array = np.asarray(points)
        if array.dtype.kind not in "iufO":
            raise TypeError(f"they are of type {array.dtype}")
        array = np.array(array, float, order="C")
    except (TypeError, ValueError) as error:
        raise ProblemError(f"Points must be real (x, y) pairs: {error}.") from error
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.shape[-1:] != (2,):
        raise ProblemError(f"Points must have shape (..., 2), not {array.shape}.")
    array[~np.isfinite(array)] = 1e150  # outside any domain
    return array.view(complex)[..., 0]
