"""What is solved, apart from any grid: a graph, and a condition on each of its edges."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from paper_repro.compiled import Bools, Floats, Values
from paper_repro.engine.background import Background
from paper_repro.engine.circuit import Circuit
from paper_repro.engine.conditions import Condition, Constraint, Layers
from paper_repro.engine.conditions.coat import Coat
from paper_repro.engine.conditions.contact import Contact
from paper_repro.engine.conditions.interface import Interface
from paper_repro.engine.conditions.membrane import Membrane
from paper_repro.engine.conditions.wall import Wall
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.kernels import S_PRIME, Kernel
from paper_repro.engine.network import Network
from paper_repro.engine.system import Needs
from paper_repro.geometry.boundary import CurvePoints
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem
from paper_repro.problem.drive import Drive


class Model:
    """The conditions gathered by kernel: `edges[K]` marks those with a term in K, and
    `coefficients[K]` holds theirs. `layers` are by edge too, and None if every unknown is γ.

    There is a column for each of `problems`. Only `of` knows the kinds of condition: the rest of
    the engine reads these tables.
    """

    totals_only = False  # whether `tol` is for the terminals' currents or a cell's moment, not u

    def __init__(
        self,
        problems: Sequence[Problem],
        graph: Graph,
        conditions: Sequence[Condition],
        drive: Drive | None = None,
    ) -> None:
        self.problems, self.problem, self.graph = problems, problems[0], graph
        self.drive = drive = drive or self.problem._drive
        terms = [(c.edges, *term) for c in conditions for term in c.terms.items()]
        self.layers = _layers(graph, conditions)
        kinds = [coefficient for _, _, coefficient in terms] + list(self.layers or ())
        self.dtype = np.result_type(self.problem._media.sigma, *kinds)
        # S′ comes first and is everywhere, since its rows are those that the others add to.
        self.edges: dict[Kernel, Bools] = {S_PRIME: np.ones(len(graph), bool)}
        self.coefficients: dict[Kernel, Values] = {}
        for kernel in dict.fromkeys([S_PRIME, *(kernel for _, kernel, _ in terms)]):
            self.edges.setdefault(kernel, np.zeros(len(graph), bool))
            self.coefficients[kernel] = np.zeros(len(graph), self.dtype)
        for edges, kernel, coefficient in terms:
            self.edges[kernel][edges], self.coefficients[kernel][edges] = True, coefficient
        self.contacts = next((c.constraint for c in conditions if c.constraint), None)
        self.loads = [load for condition in conditions for load in condition.loads]
        self.ripples = {i: count for c in conditions for i, count in c.ripples.items()}
        # The relative error in u that is already in the input
        self.precision = sum(condition.precision for condition in conditions) + max(
            (p.precision for load in self.loads for p in load.profiles), default=0.0
        )
        self.compressions: dict[bytes, Any] = {}  # of vertices, which last from grid to grid
        self.circuit: Circuit | Network | None = None
        if graph.touching:
            self.circuit = Network(problems, drive, graph, self.layers, self.contacts)
            self.totals = self.circuit.totals
        else:
            self.totals = _totals(graph, conditions, self.layers)
            if self.problem._has_other_currents or self.contacts:
                self.circuit = self._circuit()
        self.known: Bools = np.zeros(len(graph), bool)  # the edges with known layers
        for load in self.loads:
            if np.any(load.single) or np.any(load.double):
                self.known[graph.curve == load.curve if load.edges is None else load.edges] = True

    @classmethod
    def of(
        cls,
        problems: Sequence[Problem],
        drive: Drive | None = None,
        deflated: bool = True,
        graph: Graph | None = None,
    ) -> Self:
        """For problems that differ only in their wall current, or in the columns of a `drive`."""
        problem, conditions = problems[0], list[Condition]()
        terminals = (drive or problem._drive).terminals
        graph = graph or terminals.cut(problem._graph)
        free = np.ones(len(graph), bool)

        def add(condition: Condition) -> None:
            conditions.append(condition)
            free[condition.edges] = False

        if len(terminals.curve) and not terminals.ideal.all():
            add(Contact(graph, problem, terminals))
        if problem._media.sigma[-1] == 0:
            add(Wall(graph, problems, (free & (graph.right < 0)).nonzero()[0], deflated))
        if problem._resistances:
            resistance = problem._resistance(graph)
            coated = resistance.any(axis=1).nonzero()[0]
            add(Membrane(graph, problem, coated, resistance[coated]))
        add(Interface(graph, problem, free.nonzero()[0], deflated))
        if problem._seams and problem._seams.doubled.any():
            insulated = problem._seams.coated(graph, terminals.over(graph, problem._media))
            add(Coat(graph, problem, insulated))
        return cls(problems, graph, conditions, drive)

    @cached_property
    def needs(self) -> Needs:
        doubled = self.known | self.membranes
        needs = Needs(self.edges, doubled if doubled.any() else None)
        if isinstance(self.circuit, Circuit):  # which names curves
            return needs._replace(probed=self.graph.curve.searchsorted(self.circuit.probed))
        return needs._replace(probed=self.circuit.probed) if self.circuit else needs

    @property
    def reads_slopes(self) -> bool:
        """Whether the answer needs ∫ S′u dl on each edge, as a cell's moment does."""
        return self.totals_only and self.graph.touching and bool(self.graph.layout.lattice)

    @cached_property
    def background(self) -> Background:
        """With no constant."""
        (_, sources, field), scale = self.drive, self.graph.layout.scale
        zero, strengths = np.zeros(len(self.problems)), None
        if len(sources.z):
            per_unit = np.outer([-1, 1 / scale, 1 / scale], 1 / sources.sigma)
            strengths = per_unit[..., None] * sources.strengths + zero
        return Background(
            zero, None if field is None else zero - scale * field, strengths, sources.z
        )

    @cached_property
    def stiffness(self) -> Floats:
        """By edge, the size of the coefficients of potentials. Where it is large against the
        inverse of a length, the equation is of the first kind on that scale.
        """
        sizes = (np.abs(c) for kernel, c in self.coefficients.items() if not kernel.derivatives)
        return sum(sizes, np.zeros(len(self.graph)))

    @cached_property
    def membranes(self) -> Bools:
        """The edges whose unknown makes a double layer, so that their equation is hypersingular."""
        return self.layers.double != 0 if self.layers else np.zeros(len(self.graph), bool)

    def breaks(self) -> dict[int, Floats]:
        """Each curve's breaks. Those of different profiles that agree to rounding are one."""
        found: dict[int, list[Floats]] = {}
        for load in self.loads:
            found.setdefault(load.curve, []).extend(profile.breaks for profile in load.profiles)
        each = ((curve, np.sort(np.concatenate(parts))) for curve, parts in found.items())
        return {curve: t[np.diff(t, append=t[0] + TAU) > 1e-12] for curve, t in each if len(t)}

    def sample(self, grid: Grid) -> list[Values]:
        """Each load's profiles at the nodes of its curve, (nodes, profiles)."""
        result = []
        for curve, profiles, *_ in self.loads:
            p = CurvePoints(profiles[0].boundary, grid.t[grid.nodes_on(curve)])
            result.append(np.stack([profile.at(p) for profile in profiles], axis=1))
        return result

    def _circuit(self) -> Circuit:
        graph, terminals, conductance = self.graph, self.drive.terminals, np.empty(0)
        if self.contacts and self.contacts.per_volt is not None:
            lengths = terminals.width[~terminals.ideal] / graph.layout.scale
            conductance = self.contacts.per_volt * lengths
        first = graph.curve.searchsorted(np.arange(len(graph.layout.curves)))
        layers = self.layers and Layers._make(each[first] for each in self.layers)
        return Circuit(self.problems, self.drive, layers, conductance)


def _layers(graph: Graph, conditions: Sequence[Condition]) -> Layers | None:
    """For all the edges."""
    if not (given := [(c.edges, c.layers) for c in conditions if c.layers and len(c.edges)]):
        return None
    tables = []
    for k, plain in enumerate([1.0, 0.0, 0.0, 1.0, 1.0]):
        tables.append(np.full(len(graph), plain, np.result_type(*(each[k] for _, each in given))))
        for edges, layers in given:
            tables[k][edges] = layers[k]
    return Layers._make(tables)


def _totals(graph: Graph, conditions: Sequence[Condition], layers: Layers | None) -> Constraint:
    """One constraint for all the curves that are deflated or pinned, as it then takes one pass."""
    edges = np.concatenate([part for c in conditions for part in (c.deflated, c.pinned)])
    joins = np.zeros(len(graph.layout.curves))
    for condition in conditions:
        joins[graph.curve[condition.pinned]] = 2  # the paper's multiple, for a unit diagonal
    scale = layers.scale[edges] if layers else np.ones(len(edges))
    return Constraint(edges, graph.curve[edges], len(joins), scale, joins=joins)
