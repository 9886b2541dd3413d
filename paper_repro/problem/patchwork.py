"""The body that touching regions make: its edges and faces, and whether it has one answer."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values
from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.geometry.boundary import SAME_PLACE
from paper_repro.geometry.components import components
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.cyclic import gaps
from paper_repro.geometry.edges import Along
from paper_repro.geometry.faces import UNBOUNDED, Faces
from paper_repro.geometry.graph import Graph
from paper_repro.problem.media import Media
from paper_repro.problem.terminals import Terminals

_NAMED = 5  # regions in one warning


class Surroundings(NamedTuple):
    """Of some points. Each is on an `edge`, at the parameter t and at z, or has −1 and NaN there.

    The rest has an entry for each sector round them: its point, its face, its part of a turn, and
    the edge before it, if there is one.
    """

    edge: Ints
    t: Floats
    z: Complexes
    point: Ints
    face: Ints
    part: Floats
    arm: Ints


class Patchwork:
    """The `graph` of a layout's arrangement, less the edges inside a hole or a conductor.

    By curve, with a last entry for the outside: `metal` is all at one potential, and `void` carries
    no current that is solved for, being a hole or the inside of a contact. `region` is by face.
    """

    def __init__(self, media: Media, terminals: Terminals) -> None:
        self.media, layout = media, media.layout
        assert layout.arrangement
        self.void = media.sigma == 0
        self.void[terminals.curve[~terminals.ideal & (terminals.curve != layout.wall)]] = True
        self.metal = np.isinf(media.sigma) & ~self.void
        whole = Graph.of(layout)
        sides = np.c_[whole.left, whole.right]
        # In a cell a hole must stay bounded, as the mean field counts what is in it.
        kept = ~(
            self.metal[sides].all(axis=1) | self.void[sides].all(axis=1) & (not layout.lattice)
        )
        if not media.conducting[sides[kept]].any():
            raise ProblemError("Holes and conductors cover everything, so no body is left.")
        graph, along = whole.only(kept), layout.arrangement.along
        self.graph = Graph(layout, graph.edges._replace(origin=np.arange(len(graph))), graph.points)
        along = Along._make(field[kept[along.edge]] for field in along)
        self.along = along._replace(edge=np.cumsum(kept)[along.edge] - 1)
        self.takes_current: Bools = ~self.void[sides[kept]].all(axis=1)
        self.faces = Faces(self.graph)
        self.region = np.full(len(self.faces), -1)
        self.region[self.faces.sides] = sides[kept]
        self._refuse_pinches()

    def warn_of_unseen(self, acting: Collection[int]) -> None:
        """Regions that are nowhere to be seen, unless their curves are `acting` all the same."""
        layout, arrangement = self.media.layout, self.media.layout.arrangement
        assert arrangement
        unseen = np.ones(len(layout.curves) + 1, bool)
        unseen[np.r_[arrangement.edges.left, arrangement.edges.right, layout.wall]] = False
        unseen[np.intersect1d(self.along.curve, [*acting]).astype(np.int64)] = False
        causes = {
            "outside the wall": arrangement.outside,
            "covered by others": ~arrangement.outside,
        }
        for cause, applies in causes.items():
            if len(curves := np.flatnonzero(unseen[:-1] & applies)):
                names = ", ".join(layout.name(i, i == curves[0]) for i in curves[:_NAMED])
                more = f" and {len(curves) - _NAMED:,} more" * (len(curves) > _NAMED)
                verbs = ("is", "has") if len(curves) == 1 else ("are", "have")
                warn(f"{names}{more} {verbs[0]} wholly {cause}, and so {verbs[1]} no effect.")

    def fit(self, graph: Graph, terminals: Terminals, over: Ints, names: list[str]) -> Terminals:
        """The terminals, with the width that each contact has on the body, if they can be solved.

        `graph` is cut for them, and they lie `over` its edges.
        """
        layout, width = self.media.layout, terminals.width.copy()
        conductors = self.conductors(terminals, names)
        contact, ideal = over >= 0, terminals.ideal
        width[~ideal] = np.bincount(over[contact], graph.lengths[contact], len(width))[~ideal]
        width[~ideal] *= layout.scale
        if not width.all():
            raise ProblemError(
                f"{names[width.argmin()]} lies on holes or conductors alone, or is covered, so no "
                "current can pass from it into the body."
            )
        faces = self.faces.sides[graph.edges.origin]
        self._refuse_short_circuits(graph, terminals, over, names)
        self._refuse_islands(faces, over, conductors, terminals.held)
        return terminals._replace(width=width)

    def closed(self, terminals: Terminals) -> Floats | None:
        """The spans of the wall that are on a hole or under a terminal; or None if that is all."""
        graph = terminals.cut(self.graph)
        free = self.takes_current[graph.edges.origin] & (graph.curve == graph.layout.wall)
        free &= terminals.over(graph, self.media) < 0
        return gaps(np.c_[graph.start, graph.edges.end][free], SAME_PLACE) if free.any() else None

    def conductors(self, terminals: Terminals, names: list[str] | None = None) -> Ints:
        """The face of each ideal terminal, and −1 for the others."""
        layout, graph = self.media.layout, self.graph
        faces, regions = np.full(len(terminals.curve), -1), np.c_[graph.left, graph.right]
        met = self.faces.sides[self.media.conducting[regions].any(axis=1)]
        for k in np.flatnonzero(terminals.ideal):
            own = self.faces.sides[regions == terminals.curve[k]]
            own = np.intersect1d([UNBOUNDED] if terminals.curve[k] == layout.wall else own, met)
            name = names[k] if names else ""
            if len(own) != 1:
                fault = "is cut in parts by later regions" if len(own) else "does not meet the body"
                raise ProblemError(f"{name} {fault}. A terminal must be one piece, and be seen.")
            if names and own[0] in faces:
                raise ProblemError(
                    f"{names[(faces == own[0]).argmax()]} and {name[0].lower()}{name[1:]} touch, "
                    "or are joined by a conductor. Part them, or make them one terminal."
                )
            faces[k] = own[0]
        return faces

    def surroundings(self, z: Complexes, margin: float) -> Surroundings:
        """Points within `margin` of an edge or a vertex are on it."""
        graph, sides = self.graph, self.faces.sides
        vertex, edge, t, z = graph.under(z, margin)
        at, free = np.flatnonzero(vertex >= 0), np.flatnonzero(edge < 0)
        on, (place, arm) = np.flatnonzero((vertex < 0) & (edge >= 0)), graph.arms_of(vertex[at])
        z[on] = graph.layout.positions(graph.curve[edge[on]], t[on])
        arms, on = graph.arms.edge[arm], on.repeat(2)
        sectors = [
            (at[place], sides[arms, (1 - graph.arms.sign[arm]) // 2], graph.sectors[1][arm] / TAU),
            (on, sides[edge[on[::2]]].ravel(), np.full(len(on), 0.5)),
            (free, self.faces.at(z[free]), np.ones(len(free))),
        ]
        point, face, part = map(np.concatenate, zip(*sectors, strict=True))
        return Surroundings(edge, t, z, point, face, part, np.r_[arms, edge[on], edge[free]])

    def sigma(self, around: Surroundings) -> Values:
        """The mean on a small circle round each point."""
        sigma = self.media.sigma[self.region[around.face]]
        mean = np.zeros(len(around.z), sigma.dtype)
        np.add.at(mean, around.point, np.where(np.isinf(sigma), 0, sigma) * around.part)
        mean[around.point[np.isinf(sigma)]] = np.inf
        return mean

    def _refuse_pinches(self) -> None:
        """A point can neither carry a current nor hold a voltage apart, so u has no limit there."""
        graph, layout = self.graph, self.media.layout
        regions, following = graph.in_sectors, graph.sectors[0]
        for what, kind in ("holes, or a hole and the wall,", self.void), ("conductors", self.metal):
            ends = kind[regions] & ~kind[regions[following]]
            if (pinched := np.bincount(graph.arms.vertex, ends, 1) > 1).any():
                arms = np.flatnonzero(ends & (graph.arms.vertex == pinched.argmax()))
                one, other = (layout.name(i if i >= 0 else layout.wall) for i in regions[arms[:2]])
                raise ProblemError(
                    f"Two {what} touch at the one point {graph.place(arms[0])}: {one} and "
                    f"{other}. The answer would depend on the finest detail there. Part them, or "
                    "let them overlap."
                )
        endless = np.c_[graph.left, graph.right][self.faces.sides == UNBOUNDED]
        if layout.lattice and self.metal[endless].any():
            raise ProblemError(
                "A conductor touches its own periodic images, so it runs through all the cells and "
                "shorts any field along it. Give it a finite conductivity."
            )

    def _refuse_short_circuits(
        self, graph: Graph, terminals: Terminals, over: Ints, names: list[str]
    ) -> None:
        """A contact may meet no conductor; and one inside the body no other terminal either."""
        arms, wall, regions = graph.arms, self.media.layout.wall, graph.in_sectors
        inner = np.full(len(self.void), -1)
        own = np.flatnonzero(~terminals.ideal & (terminals.curve != wall))
        inner[terminals.curve[own]] = own
        by_arm = np.maximum(over[arms.edge], inner[regions])
        last = np.full(graph.vertices, -1)
        np.maximum.at(last, arms.vertex, by_arm)
        here = last[arms.vertex]
        rivals = (by_arm >= 0) & (by_arm != here) & (np.isin(by_arm, own) | np.isin(here, own))
        if (short := (here >= 0) & (self.metal[regions] | rivals)).any():
            k = short.argmax()
            other = "another terminal" if rivals[k] else "a conductor"
            raise ProblemError(
                f"{names[here[k]]} touches {other} at {graph.place(k)}. Part them, or make "
                "one of them the only terminal there."
            )

    def _refuse_islands(self, faces: Ints, over: Ints, conductors: Ints, held: Bools) -> None:
        """Where holes cut the body in parts, each needs a terminal with a voltage."""
        count, live = len(self.faces), ~self.void[self.region]
        contact, ideal = np.flatnonzero(over >= 0), np.flatnonzero(conductors >= 0)
        links = np.r_[
            faces[live[faces].all(axis=1)],
            np.c_[faces[contact, live[faces[contact]].argmax(axis=1)], count + over[contact]],
            np.c_[conductors[ideal], count + ideal],
        ]
        part, seen = components(count + len(held), *links.T), np.unique(faces[live[faces]])
        loose = seen[~np.isin(part[seen], part[count:][held])]
        if len(loose) and len(set(part[seen])) > 1:
            region, layout = self.region[loose[-1]], self.media.layout
            what = layout.name(region) if region >= 0 else "the plane"
            raise ProblemError(
                f"A part of {what} is cut off by holes from every terminal with a voltage, so u "
                "there has no value. Remove that part, or give each part such a terminal."
            )
