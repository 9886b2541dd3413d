"""What lies on each side of each curve, and whether that makes a body with one answer."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from paper_repro.compiled import GOLDEN, Bools, Complexes, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.geometry import Cell, Circle, Curve, Plane
from paper_repro.geometry.arrangement import arrange
from paper_repro.geometry.edges import Arrangement
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.predicates import INSIDE
from paper_repro.problem.regions import Region, label, real_if_possible

_INFINITE = 1e150


class Media:
    """The `layout` of the regions' curves, then of any further ones, which are terminals'.

    Arrays by curve have a last entry, at −1, for what lies outside all the curves. `sigma` is
    infinite in a terminal. `region` is the curve's own, or the one that a further curve lies in.
    `curve` goes the other way, and is −1 for a plane or a cell. `wall` is the outermost region.
    `terminals` are the regions whose curves are terminals' too.
    """

    def __init__(
        self,
        regions: tuple[Region, ...],
        further: dict[str, Curve],
        points: Complexes,
        overlap: bool = False,
        terminals: Collection[int] = (),
    ) -> None:
        bounded = {i: r.curve for i, r in enumerate(regions) if isinstance(r.curve, Curve)}
        unbounded = {
            i: r.curve for i, r in enumerate(regions) if isinstance(r.curve, (Plane, Cell))
        }
        own, outer, outside = [*bounded], [*unbounded], next(iter(unbounded.values()), None)
        if len(outer) > 1:
            raise ProblemError(
                f"Regions {label(regions, outer[0])} and {label(regions, outer[1])} both fill the "
                "plane. Only one may be a Plane or a Cell."
            )
        self.is_empty = not (own or further)
        inside = regions[0].sigma if self.is_empty else np.inf
        if self.is_empty:
            further = {"the empty plane": _token(outside, points)}
        curves = [*bounded.values(), *further.values()]
        sigma = [*(regions[i].sigma for i in own), *[inside] * len(further)]
        names = partial(_label, regions, own, [*further])
        arranged = partial(_arrange, regions, own, terminals)
        self.layout = layout = Layout(curves, names, outside, overlap, arranged)
        if layout.wall >= len(own):
            raise ProblemError(
                f"{layout.name(layout.wall, True)} lies round all the regions. A terminal must be "
                "on the wall or inside it."
            )
        self.wall = outer[0] if outer else own[layout.wall]
        beyond = regions[self.wall].sigma if outer else 0
        self.sigma: Values = real_if_possible(np.array([*sigma, beyond], complex))
        self.region: Ints = np.array([*own, *[-1] * len(further), self.wall if outer else -1])
        self.curve: Ints = np.full(len(regions), -1)
        self.curve[own] = np.arange(len(own))
        for i in range(len(own), len(curves)):
            self.region[i] = next(self.region[k] for k in self.around(i) if self.region[k] >= 0)

    @cached_property
    def finite_sigma(self) -> Values:
        """With numbers for 0 and ∞ that give a formula its limit, being so far from any other σ."""
        if self.sigma[:-1].all() and np.isfinite(self.sigma).all():
            return self.sigma if self.sigma[-1] else np.append(self.sigma[:-1], 1 / _INFINITE)
        return np.select(
            [self.sigma == 0, np.isinf(self.sigma)], [1 / _INFINITE, _INFINITE], self.sigma
        )

    @cached_property
    def outward(self) -> Bools | None:
        """The curves that have the body only outside them, if there are any."""
        outward = (self.sigma[:-1] == 0) | np.isinf(self.sigma[:-1])
        return outward if outward.any() else None

    @property
    def conducting(self) -> Bools:
        """By curve: what is neither a hole nor a conductor."""
        return (self.sigma != 0) & np.isfinite(self.sigma)

    def turned(self, graph: Graph) -> Bools | None:
        """The edges on which values are taken from the right, if there are any: from the body, and
        of two regions from the one that is on top.
        """
        if not graph.touching:
            return None if self.outward is None else self.outward[graph.curve]
        ranks = np.where(self.conducting, np.append(self.layout.ranks, -1e300), -np.inf)
        return ranks[graph.right] > ranks[graph.left]

    def solid(self, z: Complexes) -> tuple[Ints, Complexes]:
        """`Layout.find`, for points that are in a hole or a conductor and not on the body."""
        layout = self.layout
        curve, copies = layout.find(z, layout.touch / 2, np.full(len(z), layout.wall))
        assert self.outward is not None
        found = np.flatnonzero((curve >= 0) & self.outward[curve])
        if layout.arrangement:
            found = found[self._on_body.under(z[found], layout.touch)[1] < 0]
        else:
            found = found[layout.sides(curve[found], copies[found], layout.touch / 2) == INSIDE]
        result = np.full(len(z), -1)
        result[found] = curve[found]
        return result, copies

    @cached_property
    def _on_body(self) -> Graph:
        """The edges of an arrangement that have the body on some side."""
        graph = Graph.of(self.layout)
        return graph.only(self.conducting[graph.left] | self.conducting[graph.right])

    def around(self, curve: int) -> Iterator[int]:
        """This curve, those round it from the inside out, and −1."""
        while curve >= 0:
            yield curve
            curve = int(self.layout.parents[curve])
        yield -1

    def sides(self, curve: int) -> tuple[complex, complex]:
        """σ inside and outside."""
        return self.sigma[curve], self.sigma[self.layout.parents[curve]]

    def describe(self, curve: int) -> str:
        """A hole or a conductor, for a message."""
        return f"{self.layout.name(curve)}, a {'conductor' if self.sigma[curve] else 'hole'}"

    def conducts(self, curve: int) -> bool:
        """Whether it is neither of those."""
        return 0 < abs(self.sigma[curve]) < np.inf

    def refuse_islands(self, held: Sequence[int]) -> None:
        """Where holes cut the body in parts, each needs one of the `held` terminals' curves."""
        parents = self.layout.parents
        islands = np.flatnonzero(
            (self.sigma[parents] == 0) & (self.sigma[:-1] != 0) & (parents >= 0)
        )
        if not len(islands):
            return
        parts = {*islands.tolist(), -1}
        parts -= {next(k for k in self.around(curve) if k in parts) for curve in held}
        if parts:
            part = max(parts)
            what = self.layout.name(part, True) if part >= 0 else "The outer part of the body"
            hole = self.describe(parents[part if part >= 0 else islands[0]])
            raise ProblemError(
                f"{what} is cut off by {hole}, from every terminal with a voltage, so u there has "
                "no value. Remove what lies in the hole, or give each part such a terminal."
            )


def _arrange(
    regions: tuple[Region, ...], own: list[int], terminals: Collection[int], layout: Layout
) -> Arrangement:
    """A curve with data of its own keeps its edges, since that is a function of its parameter."""
    with_data = [
        curve
        for curve, i in enumerate(own)
        if i in terminals or not (regions[i].flux_jump is regions[i].potential_jump is None)
    ]
    return arrange(layout, [*with_data, *range(len(own), len(layout.curves))])


def _label(regions: tuple[Region, ...], own: list[int], further: list[str], curve: int) -> str:
    return label(regions, own[curve]) if curve < len(own) else further[curve - len(own)]


def _token(outside: Plane | Cell | None, points: Complexes) -> Curve:
    """A circle away from the `points`, for an empty plane, since a layout needs some curve."""
    if isinstance(outside, Cell):
        a, b = complex(*outside.a), complex(*outside.b)
        z, radius = GOLDEN * a + GOLDEN**3 * b, 1e-5 * abs((a.conjugate() * b).imag) ** 0.5
    else:
        radius = 2 * float(np.abs(points).max(initial=0)) or 1
        z = 2 * radius + 0j
    return Circle((z.real, z.imag), radius)
