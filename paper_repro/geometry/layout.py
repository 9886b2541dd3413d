"""A set of curves in one frame, and the tree of their nesting."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from paper_repro.compiled import EPS, Bools, Complexes, Floats, Ints, in_parallel, offsets
from paper_repro.errors import ProblemError
from paper_repro.geometry import predicates, subclasses, touching
from paper_repro.geometry.chunks import Chunks, exact_sum, integrate, link
from paper_repro.geometry.curve import LARGEST, TAU, Curve, bounding_box, exact_origin, place
from paper_repro.geometry.cyclic import successors
from paper_repro.geometry.edges import Arrangement
from paper_repro.geometry.lattice import Lattice
from paper_repro.geometry.legendre import NODES, ORDER
from paper_repro.geometry.points import complex_points as complex_points  # released here
from paper_repro.geometry.search import DiscTree
from paper_repro.geometry.smooth import Tracer
from paper_repro.geometry.unbounded import Cell, Plane

LONGEST = 32  # of a periodic cell or its curves, in sides of a square of its area
JOIN = 10  # times the distance at which curves touch: clipping and intersecting round several times

_DEGREES = np.arange(ORDER + 1)
_ALONG = np.append(0, NODES + 1)
_FLATNESS = _DEGREES * 1.7 ** (_DEGREES - 1) * (_DEGREES > 1)
_OCTANTS = TAU * np.arange(8) / 8
_AT_ONCE, _CURVES_AT_ONCE = 8192, 512  # chunks and curves: the work on more would need fresh memory


def _parts(count: int, size: int = _AT_ONCE) -> list[slice]:
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


class Layout:
    """Curves in a frame of their own, (z − origin)/scale, where they span at most 1.

    The change of frame is exact. `label(i)` names curve i in messages. `parents[i]` is the
    innermost curve round curve i, or −1. The `wall` holds all the others; it is −1 if they lie in
    an unbounded `outside`. In a periodic one, with its `lattice`, each curve is replaced by the
    image that lies among the others, and `moves` holds the vectors to those, in the user's units.

    Only if curves touch, or cover each other with `overlap`, is there an `arrangement`. It comes
    from `arrange`, which more than one curve needs.
    """

    def __init__(
        self,
        curves: Sequence[Curve],
        label: Callable[[int], str],
        outside: Plane | Cell | None = None,
        overlap: bool = False,
        arrange: Callable[["Layout"], Arrangement] | None = None,
    ) -> None:
        self.curves, self.label, self.overlap = curves, label, overlap
        kinds = set(filter(subclasses.is_users, set(map(type, curves))))
        users = [i for i, curve in enumerate(curves) if type(curve) in kinds] if kinds else []
        for i in users:
            subclasses.check_form(curves[i], label(i))
        boxes = np.array([curve.box for curve in curves])
        self.moves, self.lattice = np.zeros(len(curves), complex), None
        low, high = bounding_box(boxes)
        if isinstance(outside, Cell):
            lattice = Lattice.spanned_by(complex(*outside.a), complex(*outside.b))
            self.moves = -lattice.strayed(boxes.mean(axis=1))
            boxes += self.moves[:, None]
            self.lattice = Lattice(lattice.a, lattice.b, *bounding_box(boxes))
            low, high = bounding_box(np.append(boxes, self.lattice.corners))
        self._boxes = boxes
        if not 1 / LARGEST < abs(high - low) < 100 * LARGEST:
            raise ProblemError(f"The regions span {abs(high - low):.3g}, not 1e-100 to 1e100.")
        self.origin = exact_origin(low, high)
        self.scale = 2.0 ** np.ceil(np.log2(abs(high - low)))
        self.anchors = self.to_frame(np.array([curve.anchor for curve in curves]) + self.moves)
        self.sizes = np.abs(boxes[:, 1] - boxes[:, 0]) / self.scale
        # How far rounding may move a point that the user put on a curve.
        self.rounding = EPS * (4 * self.sizes.max() + 2 * max(abs(low), abs(high)) / self.scale)
        if outside:
            self.rounding += 2 * EPS * np.abs(self.moves).max() / self.scale
        self.touch = 1e-13 + 2 * self.rounding
        self.join = JOIN * self.touch  # within which the points of curves that touch are one
        if self.sizes.min() < 300 * self.touch:
            raise ProblemError(
                f"{self.name(int(self.sizes.argmin()), True)} is too small, beside the domain and "
                "its distance from the origin, for double precision."
            )
        self._tracer = Tracer(curves)
        self.chunks = Chunks.join(
            [*map(self._cut_into_chunks, _parts(len(curves), _CURVES_AT_ONCE))]
        )
        self.first_chunk = offsets(np.bincount(self.chunks.curve))
        for i in users:
            chunks, middle = self.chunks_of(i), self.to_frame(boxes[i].mean())
            subclasses.check_derivatives(curves[i], label(i), chunks, self.scale)
            reach = (np.abs(chunks.middle - middle) + chunks.radius(1.0)).max()
            self.sizes[i] = max(self.sizes[i], 2 * reach)  # in case its box does not hold it
        self._bend = self.chunks.bend
        self.arrangement: Arrangement | None = None
        if self.lattice:
            self.lattice = self._in_frame(self.lattice)
        self._by_order = False
        if not (meet := self._do_touch()):
            own = np.arange(len(curves))
            self.parents = self.locate(self.chunks.start[self.first_chunk[:-1], 0], ignore=own)
            beyond = not outside and (self.parents[1:] < 0).any()
            meet = overlap and bool(beyond or (self.parents > own).any())
        if meet:
            assert arrange
            self._by_order = overlap
            self.wall = -1 if outside else int(self.ranks.argmin())
            self.arrangement = arrange(self)
            self.parents = self.arrangement.parents
        roots = np.flatnonzero(self.parents < 0)
        if len(roots) > 1 and not outside:
            one, other = roots[np.argsort(-self.areas[roots], kind="stable")[:2]]
            raise ProblemError(
                f"There is no single wall: {self.name(other)} lies outside {self.name(one)}. One "
                "region must hold all the others. For no wall, add Region(Plane(), sigma)."
            )
        self.wall = -1 if outside else int(roots[0])

    def name(self, curve: int, capital: bool = False) -> str:
        """A curve, for a message. A label that is more than a name or a number stands alone."""
        label = self.label(curve)
        name = label if label[0].isalpha() else f"region {label}"
        return name[0].upper() + name[1:] if capital else name

    def to_frame(self, z: Complexes) -> Complexes:
        return (z - self.origin) * (1 / self.scale)

    def from_frame(self, z: Complexes) -> Complexes:
        return z * self.scale + self.origin

    def place(self, z: complex) -> str:
        """A point of the frame, for a message."""
        return place(z * self.scale + self.origin)

    def place_on(self, curve: int, z: complex) -> str:
        """The same for a point of a curve, where the user put that."""
        return self.place(z - self.moves[curve] / self.scale)

    def positions(self, curve: Ints, t: Floats) -> Complexes:
        """Of each curve at its parameter, in the frame."""
        return self.anchors[curve] + self.trace(curve, t)[0] if len(t) else t + 0j

    def trace(self, curve: Ints, t: Floats) -> Complexes:
        """Offset from the anchor, dz/dt and d²z/dt² in the frame, of shape (3, *t.shape).

        Row i of `t` lies on `curve[i]`. Rows of one curve are best kept together.
        """
        out = np.empty((3, t.size), complex)
        self._tracer(np.ascontiguousarray(curve), np.ascontiguousarray(t).reshape(-1), out)
        out.view(float)[...] *= 1 / self.scale
        return out.reshape(3, *t.shape)

    def chunks_of(self, curve: int) -> Chunks:
        """A copy of one curve's."""
        return self.chunks.take(np.arange(*self.first_chunk[curve : curve + 2]))

    def make_chunks(self, curve: Ints, span: Floats) -> Chunks:
        """Chunks over these spans, which go round whole curves in order."""
        chunks = self.sample(curve, span)[0]
        link(successors(curve), chunks.start, chunks.end, chunks.polynomial)
        return chunks

    def holds(self, curves: Ints, points: Complexes) -> Bools:
        """Whether each curve holds its point of the frame. Points on the curve count."""
        return self.sides(curves, points, self.touch / 2) != predicates.OUTSIDE

    def sides(self, curves: Ints, points: Complexes, margin: float) -> Ints:
        """`predicates.sides` of points of the frame, each with its curve."""
        chunks = self.chunks
        shapes = chunks.start, chunks.end, chunks.polynomial, self._bend, self.first_chunk

        def work(a: int, b: int) -> Ints:
            return predicates.sides(*shapes, curves[a:b], points[a:b], margin)

        return np.concatenate(in_parallel(work, len(points), 100))

    def locate(self, points: Complexes, ignore: Ints | None = None) -> Ints:
        """The innermost curve that holds each point of the frame, or −1."""
        return self.find(points, self.touch / 2, ignore)[0]

    def find(
        self, points: Complexes, margin: float, ignore: Ints | None = None
    ) -> tuple[Ints, Complexes]:
        """The innermost curve that holds each point or is within `margin` of it, or −1; and the
        point, or in a periodic plane its copy that is in that curve.
        """
        point, curve, shift, _ = self.holders(points, margin, ignore)
        if (point[1:] == point[:-1]).any():
            order = np.argsort(self.ranks[curve], kind="stable")
            point, curve, shift = point[order], curve[order], shift[order]
        innermost, found = np.full(len(points), -1), points.copy()
        innermost[point], found[point] = curve, points[point] - shift  # the last stays
        return innermost, found

    def holders(
        self, points: Complexes, margin: float, ignore: Ints | None = None
    ) -> tuple[Ints, Ints, Complexes, Ints]:
        """Each pair of a point and a curve that holds it or is within `margin`: those two, the
        lattice vector by which the curve is moved for that, and the point's side.
        """
        index, shift = self.copies(points, 2 * margin)
        copies, ignore = points[index] - shift, None if ignore is None else ignore[index]
        copy, curve = self._curve_tree.search(copies, np.full(len(copies), margin), ignore)
        side = self.sides(curve, copies[copy], margin)
        held = side != predicates.OUTSIDE
        return index[copy[held]], curve[held], shift[copy[held]], side[held]

    def feet(self, points: Complexes, margin: float) -> tuple[Ints, Ints, Floats]:
        """Each pair of a point and a chunk within `margin`: the point, the chunk's curve, and the
        nearest parameter in [0, 2π). The nearest pairs come first.
        """
        chunks = self.chunks
        point, chunk = self.chunk_tree.search(points, np.full(len(points), margin))
        s, foot = predicates.feet(chunks.start, chunks.polynomial, chunk, points[point])
        near = np.flatnonzero((gap := np.abs(foot - points[point])) <= margin)
        near = near[gap[near].argsort(kind="stable")]
        (start, end), s = chunks.span[chunk[near]].T, s[near]
        return point[near], chunks.curve[chunk[near]], (start + (end - start) * (s + 1) / 2) % TAU

    def copies(self, points: Complexes, margin: float) -> tuple[Ints, Complexes]:
        """`Lattice.copies`; or with no lattice, each point as it is."""
        if self.lattice:
            return self.lattice.copies(points, margin)
        return np.arange(len(points)), np.zeros(len(points), complex)

    def period(self, steps: Complexes) -> Complexes:
        """The nearest lattice vector to each; or 0."""
        lattice = self.lattice
        return lattice.vectors(lattice.counts(steps).round()) + 0 if lattice else 0 * steps + 0

    def sample(self, curve: Ints, span: Floats) -> tuple[Chunks, Floats]:
        """Chunks with no `end` yet, and their last Legendre coefficients."""
        if len(curve) <= _AT_ONCE:
            return self._sample(curve, span)
        chunks, tails = Chunks.blank(curve, span), np.empty(len(curve))
        for part in _parts(len(curve)):
            own, tails[part] = self._sample(curve[part], span[part])
            for field, values in zip(chunks[2:], own[2:], strict=True):
                field[part] = values
        return chunks, tails

    def _sample(self, curve: Ints, span: Floats) -> tuple[Chunks, Floats]:
        half = (span[:, 1:] - span[:, :1]) / 2
        offset, velocity, _ = self.trace(curve, span[:, :1] + half * _ALONG)
        start = exact_sum(self.anchors[curve], offset[:, 0])
        polynomial, nodes, sizes, tails = integrate(velocity[:, 1:] * half)
        return Chunks(curve, span, start, np.empty_like(start), polynomial, nodes, sizes), tails

    def _cut_into_chunks(self, part: slice) -> Chunks:
        """Bisect until each chunk is exact, and z(s) is one-to-one for complex |s| < 1.7.

        No integral is taken on these, so they go without `nodes`, a third of their memory.
        """
        seeds = [c.corners if len(c.corners) else _OCTANTS for c in self.curves[part]]
        curve = np.arange(part.start, part.stop).repeat([len(each) for each in seeds])
        span = np.empty((len(curve), 2))
        span[:, 0], span[-1, 1] = np.concatenate(seeds), 0
        span[:-1, 1] = span[1:, 0]
        span[span[:, 1] == 0, 1] = TAU
        done = []
        while True:
            chunks, tails = self.sample(curve, span)
            chunks = chunks._replace(nodes=np.empty((len(curve), 2, 0)))
            good = (chunks.sizes @ _FLATNESS < chunks.sizes[:, 1]) & (
                tails < 1e-14 * self.sizes[curve]
            )
            if good.all():
                break
            done.append(chunks.take(good.nonzero()[0]))
            if (stuck := ~good & (span[:, 1] - span[:, 0] < 1e-7)).any():
                i, near = curve[stuck.argmax()], self.place(chunks.start[stuck.argmax(), 0])
                raise ProblemError(
                    f"{self.name(i, True)} is not smooth near {near}: it has a cusp, or its "
                    f"parameter stops there.{self.curves[i].advice}"
                )
            curve, span = curve[~good].repeat(2), span[~good].repeat(2, axis=0)
            span[::2, 1] = span[1::2, 0] = (span[::2, 0] + span[::2, 1]) / 2
        if done:
            chunks = Chunks.join([*done, chunks])
            chunks = chunks.take(np.lexsort((chunks.span[:, 0], chunks.curve)))
        link(successors(chunks.curve), chunks.start, chunks.end, chunks.polynomial)
        return chunks

    def _do_touch(self) -> bool:
        """Whether any curves meet each other, or their images. None may meet itself."""
        chunks, lattice = self.chunks, self.lattice
        found = touching.first(chunks, self.touch)
        if found and (own := touching.first(chunks, self.touch, of_itself=True)):
            i, verb = chunks.curve[own.one[0]], own.sine[0] > predicates.LEAST_ANGLE
            raise ProblemError(
                f"{self.name(i, True)} {'crosses' if verb else 'touches'} itself near "
                f"{self.place_on(i, own.z[0])}.{self.curves[i].advice}"
            )
        if not lattice:
            return bool(found)
        if (length := 2 * lattice.radius / lattice.area**0.5) > LONGEST:
            raise ProblemError(
                f"The cell or its curves are {length:.3g} times as long as the root of its area; "
                f"the limit is {LONGEST}. Check the units, or repeat the cell along its short side."
            )
        return bool(found or len(touching.with_images(chunks, self.touch, lattice, True).z))

    def _in_frame(self, lattice: Lattice) -> Lattice:
        """With a box that is sure to hold the curves, and is close round them."""
        chunks = self.chunks
        ends, stray = np.append(chunks.start[:, 0], chunks.end[:, 0]), np.tile(self._bend, 2) / 2
        box = bounding_box(ends + np.outer([1 + 1j, -1 - 1j], stray))
        return Lattice(lattice.a / self.scale, lattice.b / self.scale, *box)

    @cached_property
    def areas(self) -> Floats:
        """Exact ones, since nested curves may differ very little."""
        chunks, first = self.chunks, self.first_chunk[:-1]
        origins = chunks.start[first, 0][chunks.curve]
        swept = [chunks.take(part).swept(origins[part]) for part in _parts(len(origins))]
        return np.add.reduceat(np.concatenate(swept), first)

    @property
    def ranks(self) -> Floats:
        """Where several curves hold a point, the region of the highest is seen there."""
        return np.arange(len(self.curves)) * 1.0 if self._by_order else -self.areas

    @cached_property
    def chunk_tree(self) -> DiscTree:
        return DiscTree(self.chunks.middle, self.chunks.radius(1.0) + self.touch)

    @cached_property
    def _curve_tree(self) -> DiscTree:
        centers = self.to_frame((self._boxes[:, 0] + self._boxes[:, 1]) / 2)
        return DiscTree(centers, self.sizes / 2 + self.touch)
