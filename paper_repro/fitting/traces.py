"""What the derivatives need of a solved body: its fields on the edges."""

from typing import NamedTuple, Protocol

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values
from paper_repro.engine.field import Field
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem


class Traces(NamedTuple):
    """At points of edges, in the user's units. Where there are two, they are the limits from the
    left and from the right.
    """

    potential: Values  # (2, points, columns)
    along: Values  # (2, points, columns): ∂u/∂l, which is 0 in a hole or a conductor
    current: Values  # (points, columns): σ ∂u/∂n, with n to the right


class Inflows(NamedTuple):
    """Currents through the wall that no edge shows, with the potentials at which they enter."""

    z: Complexes  # in the frame
    region: Ints
    potential: Values  # (points, columns)
    current: Values


class Fields(Protocol):
    """u in some columns. Times `driving`, (columns, patterns), they are the patterns' fields. Times
    `measuring`, (columns, L), they are those of a unit current into each electrode, which leaves
    evenly by all of them.
    """

    problem: Problem
    driving: Values
    noise: float  # the relative error of a gradient

    @property
    def measuring(self) -> Values: ...

    @property
    def graph(self) -> Graph: ...

    @property
    def panels(self) -> tuple[Ints, Floats]:
        """The edges and the spans, (panels, 2), of stretches on which 16 nodes resolve u."""

    @property
    def tips(self) -> Ints:
        """The panel at the vertex of each of the graph's arms, where u is singular instead."""

    @property
    def field(self) -> Field | None:
        """u off the edges, if there are vertices."""

    @property
    def impedance(self) -> tuple[Bools, Values]:
        """The edges that lie under an electrode, and for all the edges z or the membrane's R."""

    @property
    def inflows(self) -> Inflows: ...

    def traces(self, edge: Ints, t: Floats) -> Traces: ...
