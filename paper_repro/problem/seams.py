"""On which edges of a patchwork the regions' jumps and resistances act."""

from collections.abc import Mapping

import numpy as np

from paper_repro.compiled import Bools, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import BESIDE
from paper_repro.geometry.graph import Graph
from paper_repro.problem.currents import Profile
from paper_repro.problem.patchwork import Patchwork
from paper_repro.problem.terminals import Terminals

_STEP = 1e-6  # of a jump's size: a smaller step at a vertex is its rounding


class Seams:
    """Each acts where its region's curve is seen, but not along the wall; and only a flux jump acts
    beside a hole. The resistances of two regions that share an edge add up.

    By edge: `resistance` (edges, 2) holds those of the regions on the left and on the right, and
    `stepped` says whether u has a given jump. All that is given is by curve.
    """

    def __init__(
        self,
        patchwork: Patchwork,
        flux_jumps: Mapping[int, Profile],
        jumps: Mapping[int, Profile],
        resistances: Mapping[int, complex],
    ) -> None:
        self._patchwork, self._jumps, graph = patchwork, jumps, patchwork.graph
        layout, (edge, curve, direction) = graph.layout, patchwork.along
        inner = graph.curve != layout.wall
        lost = np.isin(curve, [*flux_jumps, *jumps]) & inner[edge]
        lost &= (curve != graph.curve[edge]) | (direction < 0)
        if lost.any():
            one, other = curve[lost.argmax()], graph.curve[edge[lost.argmax()]]
            raise ProblemError(
                f"{layout.name(one, True)} has a given jump on an edge that it shares with "
                f"{layout.name(other) if one != other else 'its own periodic image'}, which has "
                "one too or is a terminal. Only one curve can give data on an edge."
            )
        crossed = inner & ~patchwork.void[graph.left] & ~patchwork.void[graph.right]
        by_curve = np.array([resistances.get(i, 0.0) for i in range(len(layout.curves))])
        self.resistance: Values = np.zeros((len(graph), 2), by_curve.dtype)
        np.add.at(self.resistance, (edge, (1 - direction) // 2), by_curve[curve] * crossed[edge])
        self.stepped: Bools = np.isin(graph.curve, [*jumps]) & crossed
        self.doubled: Bools = self.stepped | self.resistance.any(axis=1)

    def check(self, graph: Graph, terminals: Terminals, over: Ints, names: list[str]) -> None:
        """For the patchwork's graph as cut for these terminals, which lie `over` its edges."""
        arms, origin, layout = graph.arms, graph.edges.origin, graph.layout
        inner = terminals.curve[terminals.curve != layout.wall]
        if (covered := np.isin(graph.curve, inner) & self.doubled[origin]).any():
            name = names[(terminals.curve == graph.curve[covered.argmax()]).argmax()]
            raise ProblemError(
                f"{name} shares an edge with a region that has a resistance. Give the terminal an "
                "impedance instead."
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

    def _insulated(self, graph: Graph, over: Ints) -> Bools:
        void, sides = self._patchwork.void, np.array([graph.left, graph.right])
        metal = self._patchwork.metal[sides].any(axis=0)
        return (void[graph.left] != void[graph.right]) & ~metal & (over < 0)

    def _refuse_steps(self, graph: Graph, bound: Bools) -> None:
        """Round a vertex at which nothing else can jump, the given jumps must sum to zero."""
        arms, total, size = graph.arms, np.zeros(graph.vertices, complex), 0.0
        for curve, jump in self._jumps.items():
            own = np.flatnonzero(bound & (graph.curve[arms.edge] == curve))
            if len(own) and isinstance(jump, Profile):
                sign, size = arms.sign[own], max(size, jump.size)
                np.add.at(total, arms.vertex[own], sign * jump(arms.t[own] + sign * BESIDE))
        if (step := np.abs(total)[arms.vertex] * bound).max(initial=0) > _STEP * size:
            k = step.argmax()
            raise ProblemError(
                f"The potential jump of {graph.layout.name(graph.curve[arms.edge[k]])} ends with a "
                f"step of {step[k]:.3g} at {graph.place(k)}, where the power would be infinite. "
                "Let it fall to zero there, or give a resistance."
            )
