"""On which edges of a patchwork the regions' jumps and resistances act."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Floats, Ints, Values
from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.geometry.boundary import SAME_PLACE, Boundary
from paper_repro.geometry.curve import BESIDE, TAU
from paper_repro.geometry.cyclic import gaps
from paper_repro.geometry.graph import Graph
from paper_repro.problem.currents import Profile, profile_between
from paper_repro.problem.patchwork import Patchwork
from paper_repro.problem.terminals import Terminals

_STEP = 1e-6  # of a jump's size: a smaller step at a vertex is its rounding


class Jump(NamedTuple):
    """A `profile` in the parameter of a `curve`, which acts on these ascending `edges` of it; or,
    where curves do not touch, on all of it.
    """

    curve: int
    profile: Profile
    edges: Ints | None = None


class Seams:
    """Each acts where its region's curve is seen, but not along the wall; and only a flux jump acts
    beside a hole. What two regions give on an edge that they share adds up.

    By edge: `resistance` (edges, 2) holds those of the regions on the left and on the right, and
    `stepped` says whether u has a given jump. All that is given is by curve.
    """

    def __init__(
        self,
        patchwork: Patchwork,
        flux_jumps: Mapping[int, Profile],
        jumps: Mapping[int, Profile],
        resistances: Mapping[int, complex],
        remove_net: bool,
    ) -> None:
        self._patchwork, graph = patchwork, patchwork.graph
        layout, (edge, curve, direction, _) = graph.layout, patchwork.along
        inner = graph.curve != layout.wall
        crossed = inner & ~patchwork.void[graph.left] & ~patchwork.void[graph.right]
        by_curve = np.array([resistances.get(i, 0.0) for i in range(len(layout.curves))])
        self.resistance: Values = np.zeros((len(graph), 2), by_curve.dtype)
        np.add.at(self.resistance, (edge, (1 - direction) // 2), by_curve[curve] * crossed[edge])
        self.flux_jumps, self.jumps = list[Jump](), list[Jump]()
        for i, profile in flux_jumps.items():
            acting = np.flatnonzero((curve == i) & (inner & patchwork.takes_current)[edge])
            if isinstance(profile, Profile):
                profile.leave_out(
                    self._idle(profile, acting), 0 if remove_net and len(acting) else None
                )
            self.flux_jumps += self._placed(i, profile, acting, signed=False)
        for i, profile in jumps.items():
            self.jumps += self._placed(
                i, profile, np.flatnonzero((curve == i) & crossed[edge]), True
            )
        self._warn_of_idle({*flux_jumps, *jumps, *resistances} - {*curve[inner[edge]].tolist()})
        self.stepped: Bools = _on(self.jumps, len(graph))
        self.doubled: Bools = self.stepped | self.resistance.any(axis=1)

    def check(self, graph: Graph, terminals: Terminals, over: Ints, names: list[str]) -> None:
        """For the patchwork's graph as cut for these terminals, which lie `over` its edges."""
        arms, origin, layout = graph.arms, graph.edges.origin, graph.layout
        inner = terminals.curve[terminals.curve != layout.wall]
        given = self.doubled | _on(self.flux_jumps, len(self.doubled))
        if (covered := np.isin(graph.curve, inner) & given[origin]).any():
            name = names[(terminals.curve == graph.curve[covered.argmax()]).argmax()]
            raise ProblemError(
                f"{name} shares an edge with a region that has a jump or a resistance. Give the "
                "terminal a voltage or an impedance instead."
            )

        def at_vertex(edges: Bools) -> Bools:
            return (np.bincount(arms.vertex, edges[arms.edge]) > 0)[arms.vertex]

        contact, stepped = over >= 0, self.stepped[origin]
        membrane, free = self.resistance[origin].any(axis=1), self._insulated(graph, over)
        soft = contact & np.append(terminals.impedance != 0, False)[over]
        blocked = at_vertex(stepped) | at_vertex(membrane) & ~at_vertex(free | contact & ~soft)
        if (blocked := blocked & contact[arms.edge]).any():
            k = int(blocked.argmax())
            raise ProblemError(
                f"{names[over[arms.edge[k]]]} lies across the end of a membrane or of a potential "
                f"jump at {graph.place(k)}, which is not solved. End the terminal short of it."
            )
        self._refuse_steps(graph, stepped[arms.edge] & ~at_vertex(membrane | free))

    def coated(self, graph: Graph, over: Ints) -> Ints:
        """The insulated edges that meet one across which u jumps."""
        arms, doubled = graph.arms, self.doubled[graph.edges.origin]
        beside = (np.bincount(arms.vertex, doubled[arms.edge]) > 0)[arms.vertex]
        return np.unique(arms.edge[beside & self._insulated(graph, over)[arms.edge]])

    def _warn_of_idle(self, curves: set[int]) -> None:
        """A region that is not seen at all has a warning of its own."""
        graph = self._patchwork.graph
        for curve in sorted(
            curves & {*graph.left.tolist(), *graph.right.tolist()} if curves else ()
        )[:1]:
            warn(
                f"The jump or resistance of {graph.layout.name(curve)} has no effect: all of its "
                "curve is covered by later regions, or lies along or beyond the wall."
            )

    def _placed(self, curve: int, profile: Profile, acting: Ints, signed: bool) -> Iterator[Jump]:
        """On the curve's own edges among these of `along`; and on each of the others, restated in
        the parameter of the curve that has it. A `signed` jump is from the left to the right.
        """
        graph, along = self._patchwork.graph, self._patchwork.along
        is_own = self._is_own(acting)
        if is_own.any():
            yield Jump(curve, profile, np.sort(along.edge[acting[is_own]]))
        for k in acting[~is_own].tolist():
            edge, restated = along.edge[k], profile
            if isinstance(profile, Profile):

                def values(p: Any, k: int = k) -> Values:
                    t = self._parameters(profile, k, np.asarray(p.t))
                    return profile(t) * (along.direction[k] if signed else 1)

                ends = np.array([graph.start[edge], graph.edges.end[edge]])
                owner = Boundary(graph.layout, graph.curve[edge])
                restated = profile_between(owner, values, profile.what, ends)
            yield Jump(int(graph.curve[edge]), restated, np.array([edge]))

    def _is_own(self, k: Ints) -> Bools:
        edge, curve, direction, _ = self._patchwork.along
        return (curve[k] == self._patchwork.graph.curve[edge[k]]) & (direction[k] > 0)

    def _parameters(self, profile: Profile, k: int, t: Floats) -> Floats:
        """From those of an edge to those of a curve that runs along it."""
        graph, (edge, curve, _, shift) = self._patchwork.graph, self._patchwork.along
        z = graph.layout.positions(np.full(len(t), graph.curve[edge[k]]), t) - shift[k]
        return profile.boundary.nearest(graph.layout.from_frame(z) - graph.layout.moves[curve[k]])

    def _idle(self, profile: Profile, acting: Ints) -> Floats:
        """The spans (n, 2) of a profile's own parameter that are on none of these of `along`."""
        graph, along = self._patchwork.graph, self._patchwork.along
        spans = np.c_[graph.start, graph.edges.end][along.edge[acting]]
        for row in np.flatnonzero(~self._is_own(acting)):
            ends = self._parameters(profile, acting[row], spans[row])[
                :: along.direction[acting[row]]
            ]
            start, end = profile.boundary.onto_corners(ends)
            spans[row] = start, end + TAU * (end <= start)
        return gaps(spans, SAME_PLACE)

    def _insulated(self, graph: Graph, over: Ints) -> Bools:
        void, sides = self._patchwork.void, np.array([graph.left, graph.right])
        metal = self._patchwork.metal[sides].any(axis=0)
        return (void[graph.left] != void[graph.right]) & ~metal & (over < 0)

    def _refuse_steps(self, graph: Graph, bound: Bools) -> None:
        """Round a vertex at which nothing else can jump, the given jumps must sum to zero."""
        arms, total, size = graph.arms, np.zeros(graph.vertices, complex), 0.0
        for _, jump, edges in self.jumps if bound.any() else ():
            assert edges is not None
            own = np.flatnonzero(bound & np.isin(graph.edges.origin[arms.edge], edges))
            if len(own) and isinstance(jump, Profile):
                sign, size = arms.sign[own], max(size, jump.size)
                np.add.at(total, arms.vertex[own], sign * jump(arms.t[own] + sign * BESIDE))
        if (step := np.abs(total)[arms.vertex] * bound).max(initial=0) > _STEP * size:
            k = int(step.argmax())
            raise ProblemError(
                f"The potential jump of {graph.layout.name(graph.curve[arms.edge[k]])} ends with a "
                f"step of {step[k]:.3g} at {graph.place(k)}, where the power would be infinite. "
                "Let it fall to zero there, or give a resistance."
            )


def _on(jumps: list[Jump], count: int) -> Bools:
    """Whether each of so many edges has one."""
    found = np.zeros(count, bool)
    for jump in jumps:
        found[jump.edges] = True
    return found
