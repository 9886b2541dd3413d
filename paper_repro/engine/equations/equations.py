"""The Nyström equations on one grid, for the nodes' charges c = x dl."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from paper_repro.compiled import Floats, Ints, Values
from paper_repro.engine.circuit import Readings
from paper_repro.engine.equations.constraints import ConstrainedRows, Terms
from paper_repro.engine.equations.known import Known
from paper_repro.engine.equations.operands import Charges, Identity, Operand, Strengths, accumulate
from paper_repro.engine.equations.vertices import Vertices
from paper_repro.engine.kernels import S_PRIME
from paper_repro.engine.model import Model
from paper_repro.engine.sparse import Sparse
from paper_repro.engine.system import System
from paper_repro.geometry.curve import TAU

ROUGHEST_EPS = 1e-4  # of the sums, however little a step of GMRES needs


class Equations:
    """Each node's condition, times its weight. `samples` are the model's on this grid."""

    def __init__(self, model: Model, system: System, samples: Sequence[Values]) -> None:
        self.model, self.system, self.zones, self.grid = model, system, system.zones, system.grid
        grid, layers = self.grid, model.layers
        self.factors = {
            kernel: (grid.weights * model.coefficients[kernel][grid.edge])[operator.at, None]
            for kernel, operator in system.operators.items()
        }
        self.strengths: Strengths = layers and (
            layers.single[grid.edge, None],
            layers.double[grid.edge, None],
        )
        self.vertices = Vertices(model, grid, self.zones.eps) if len(grid.inner) else None
        self._totals = ConstrainedRows(model.totals, model, grid, self.vertices)
        self._contacts = model.contacts and ConstrainedRows(
            model.contacts, model, grid, self.vertices
        )
        self._readings: Readings | None = None  # as matrices, once they exist
        self.known = Known(model, system, samples, self.vertices)
        rows, self._known_readings = self._left_side(self.known)
        self.rhs = np.negative(rows, rows)

    def apply(self, charges: Values, slack: float = 1) -> Values:
        """The left-hand side, for `charges` (nodes, columns). Sums may err by `slack` × eps."""
        eps = min(slack * self.zones.eps, max(self.zones.eps, ROUGHEST_EPS))
        return self._left_side(Charges(charges, eps, self.strengths))[0]

    def matrix(self, nodes: slice | None = None) -> Values:
        """The matrix of `apply`; or a block on the `nodes` of whole curves, as if on their own."""
        identity = Identity(nodes or slice(0, len(self.grid)), self.model.dtype, self.strengths)
        rows, readings = self._left_side(identity, alone=nodes is not None)
        self._readings = readings or self._readings
        return rows

    def readings(self, charges: Values) -> Readings:
        """Those of the whole field, for a model with a circuit."""
        if self._readings is None:
            c = Charges(charges, self.zones.eps, self.strengths)
            own = self._read(c, self._terms(c) if self._contacts else {})
        else:
            own = Readings._make(matrix @ charges for matrix in self._readings)
        assert self._known_readings
        return Readings._make(map(np.add, own, self._known_readings))

    def slopes(self, charges: Values) -> Values:
        """∫ S′u dl on each edge, (edges, columns), for a model that `reads_slopes`."""
        grid, edges = self.grid, np.arange(len(self.grid.graph))
        c, slopes = (
            Charges(charges, self.zones.eps, self.strengths),
            np.zeros((len(edges), charges.shape[1]), charges.dtype),
        )
        for each in (c, self.known):
            np.add.at(
                slopes,
                grid.edge,
                each.field(self.system.operators[S_PRIME]) * grid.weights[:, None],
            )
        if self.vertices:
            c.add_product(self.vertices.integrals(S_PRIME, edges, np.ones(len(edges))), 0, slopes)
        return slopes

    def _left_side(self, c: Operand, alone: bool = False) -> tuple[Values, Readings | None]:
        """c + Σ factor·K c, compressed at the vertices, with the circuit's rows in place of means.

        Also returns the readings that those were made from.
        """
        totals, contacts, circuit = self._totals, self._contacts, self.model.circuit
        if alone:
            totals, circuit = totals.within(c.nodes), None
            contacts = contacts and contacts.within(c.nodes)
        terms, readings = self._terms(c), None
        if circuit:
            readings = self._read(c, terms)
            on_curves, on_contacts = circuit.rows(readings, given=c is self.known)
        else:
            on_curves = totals.integrals(c, terms)
            on_contacts = contacts.integrals(c, terms) if contacts else on_curves[:0]

        (_, rows), *others = terms.values()
        c.add_to(rows)
        for places, term in others:
            accumulate(rows, places, term, None)
        if self.vertices:
            c.add_product(self.vertices.correction, c.nodes.start, rows)
        if contacts:
            contacts.impose(rows, on_contacts)
        totals.impose(rows, on_curves)
        return rows, readings

    def _terms(self, c: Operand) -> Terms:
        return {k: c.integral(each, self.factors[k]) for k, each in self.system.operators.items()}

    def _read(self, c: Operand, terms: Terms) -> Readings:
        """Only contacts need the `terms`."""
        contacts, probes = self._contacts, self.system.probes
        totals = self._totals.integrals(c, terms)
        flows = means = u = totals[:0]
        if contacts:
            flows, means = contacts.integrals(c, terms), contacts.means(c, terms)
        if probes:
            u = c.integral(probes, np.ones((len(probes.nodes), 1), self.model.dtype))[1]
        return Readings(totals, flows, means, u)

    @cached_property
    def norm_weights(self) -> Floats:
        """In this weighted 2-norm, charges have about the size of their potential."""
        return 1 / (TAU * np.sqrt(self.grid.share))

    @cached_property
    def row_scale(self) -> Floats:
        """What each row is multiplied by, to be of order one."""
        scale = np.ones(len(self.grid))
        for each in filter(None, [self._totals, self._contacts]):
            scale *= each.scale
        return scale

    def corrections(self) -> Iterator[tuple[Ints, Sparse, Floats]]:
        """The sparse parts, whose entries cancel terms of the plain sums: for each, the nodes of
        its rows, the part, and the size of the factor that each row has in the finished equations.
        """
        scale = self.row_scale
        for kernel, operator in self.system.operators.items():
            factors = np.abs(self.factors[kernel][:, 0]) * scale[operator.at]
            for each, strength in zip(
                (operator, operator.double), self.strengths or [None], strict=False
            ):
                if each and (part := each.correction):
                    if strength is not None:
                        part = part._replace(values=part.values * np.abs(strength[part.columns, 0]))
                    yield operator.nodes, part, factors
        if self.vertices:
            yield np.arange(len(scale)), self.vertices.correction, scale

    @cached_property
    def largest_correction(self) -> float:
        largest = 0.0
        for _, part, factors in self.corrections():
            rows = np.flatnonzero(np.diff(part.starts))
            sizes = np.maximum.reduceat(np.abs(part.values), part.starts[rows]) * factors[rows]
            largest = max(largest, sizes.max(initial=0))
        return largest
