"""Kirchhoff's laws where regions touch, and so make no tree."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from paper_repro.compiled import Bools, Floats, Ints, Values
from paper_repro.engine.bodies import Bodies
from paper_repro.engine.circuit import Readings, Results
from paper_repro.engine.conditions import Constraint, Layers
from paper_repro.geometry.faces import UNBOUNDED
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem
from paper_repro.problem.drive import Drive


class Network:
    """It does the work of a `Circuit`, with a row for each body in place of one for each curve.

    What a body gives off is what enters it, and that law stands for a mean of the equations on its
    rim. Where a held terminal lies on the body, the law is a better reading of that one's current,
    and a conductor's row is then its voltage.

    A last row says that all the charges sum to zero. It pins an insulated wall, and it stands for
    the voltage of the reference terminal. `totals` is the constraint that makes these rows, and
    `probed` has an edge of each ideal terminal.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        drive: Drive,
        graph: Graph,
        layers: Layers | None,
        contacts: Constraint | None,
    ) -> None:
        self._terminals = terminals = drive.terminals
        self._bodies = bodies = Bodies(problems, drive, graph)
        layout, ideal, count = graph.layout, terminals.ideal, len(terminals.curve)
        self._contacts, self._ideal = np.flatnonzero(~ideal), np.flatnonzero(ideal)
        self._is_box: Bools = ideal & (terminals.curve == layout.wall)
        self._body = bodies.within.argmax(axis=0) if len(bodies.within) else np.zeros(count, int)
        probed = _probed(problems[0], graph, drive)
        self._ideal, self.probed = self._ideal[probed.argsort()], np.sort(probed)

        self._per_reading = _largest(bodies.outflow)[:, None]
        self._per_flow = np.zeros((count, 1), self._per_reading.dtype)
        self._resistance = np.zeros((count, 1), np.result_type(terminals.impedance))
        if contacts:
            assert contacts.per_flow is not None
            self._per_flow = self._per_flow.astype(
                np.result_type(self._per_flow, contacts.per_flow)
            )
            self._per_flow[self._contacts, 0] = contacts.per_flow
            self._resistance[:, 0] = terminals.impedance / terminals.width
        self._given = np.broadcast_to(terminals.given, (count, len(problems)))
        self._shifts = 0.0  # of the voltages, from the layout's copy of each curve to the user's
        if drive.field is not None:
            self._shifts = layout.moves[terminals.curve, None].view(float) @ drive.field
        self.dtype = np.result_type(bodies.excess, bodies.charge, self._given, self._shifts)
        self.totals = self._constraint(problems[0], graph, layers)
        if terminals.held.any():
            self._plan_readings()

    @property
    def escaping(self) -> Values:
        """The current that goes to infinity, for each column."""
        return (self._bodies.entering + self._given.sum(axis=0)) * (not self._terminals.held.any())

    def rows(self, readings: Readings, given: bool) -> tuple[Values, Values]:
        """Those of the bodies and of the contacts: linear in the readings, less what is `given`."""
        bodies, held, contacts = self._bodies, self._terminals.held, self._contacts
        totals, flows = readings.totals, readings.flows
        if given:
            excess = bodies.excess - bodies.within @ (self._given * ~held[:, None])
            totals = totals + np.vstack([excess / self._per_reading, bodies.charge])
            flows = flows - self._given[contacts] / self._per_flow[contacts]
        if not held.any():
            return totals, flows
        currents, net = self._currents(readings, given)
        excess = self._potentials(readings, currents, given) - (self._given if given else 0)
        rows = self._per_volt * (excess - excess[self._reference])
        # Inside a perfect wall the charges sum to zero by themselves, and the currents do not.
        rows[self._reference] = net / self._doubt_of_net if self._is_box.any() else totals[-1]
        totals, flows = totals.astype(rows.dtype), flows.astype(rows.dtype)
        flows[held[contacts]] = rows[contacts[held[contacts]]]
        conductors = self._ideal[held[self._ideal]]
        totals[self._body[conductors]] = rows[conductors]
        return totals, flows

    def results(self, readings: Readings) -> Results:
        held = self._terminals.held[:, None]
        if not held.any():
            voltages = self._potentials(readings, self._given, True)
            return Results(np.zeros(voltages.shape[1]), voltages, self._given)
        currents = self._currents(readings, True)[0]
        voltages = self._potentials(readings, currents, True)
        constant = self._given[self._reference] - voltages[self._reference]
        voltages = np.where(held, self._given, voltages + constant)
        return Results(constant, voltages, currents, float(self._doubt.max()))

    def _constraint(self, problem: Problem, graph: Graph, layers: Layers | None) -> Constraint:
        """An edge goes to the smallest body on whose rim it is, of those that need a row."""
        bodies, held, patchwork = self._bodies, self._terminals.held, problem._patchwork
        assert patchwork
        needs_row = ~bodies.within[:, held].any(axis=1)
        needs_row[self._body[self._ideal]] = True
        needs_row &= ~bodies.within[:, self._is_box].any(axis=1)
        rims, count = bodies.outflow.tocoo(), len(needs_row)
        group = np.full(len(graph), count)
        np.minimum.at(group, rims.col[needs_row[rims.row]], rims.row[needs_row[rims.row]])
        group[group == count] = -1
        if graph.layout.wall >= 0 and not self._is_box.any():
            group[(patchwork.faces.sides[graph.edges.origin] == UNBOUNDED).any(axis=1)] = count
        single, scale = (layers.single, layers.scale) if layers else np.ones((2, len(graph)))
        weights = vstack([bodies.outflow * single / self._per_reading, csr_array(single[None])])
        # A membrane's unknown is a slope, whose sign depends on the direction of its edge.
        shape = None if layers is None else np.where(single.real < 0, -1.0, 1.0)
        joins = np.append(np.zeros(count), 2)
        edges = np.arange(len(graph))
        return Constraint(edges, group, count + 1, scale, csr_array(weights), shape, joins=joins)

    def _plan_readings(self) -> None:
        """From small bodies to the whole, each law mends the most doubtful current that it holds.

        A doubt is the current that a unit error in the charges would be read as.
        """
        held, within = self._terminals.held, self._bodies.within
        doubt = np.where(self._terminals.ideal, np.inf, np.abs(self._per_flow[:, 0])) * 1.0
        doubt[~held], self._mends = 0, list[tuple[int, int, Bools]]()
        own = np.append(np.abs(self._per_reading), 0)
        for body in [*np.flatnonzero(within[:, held].any(axis=1)), len(within)]:
            inside = within[body] if body < len(within) else np.ones(len(held), bool)
            self._doubt_of_net = -(doubt * inside).max() if body == len(within) else 0.0
            worst = int(np.where(inside & held, doubt, -1).argmax())
            before, doubt[worst] = doubt[worst], 0
            doubt[worst] = min(before, max(own[body], doubt[inside].max()))
            if doubt[worst] < before or body == len(within):
                self._mends.append((body, worst, inside))
        self._doubt = doubt
        weakness: Floats = np.abs(self._resistance[:, 0] * doubt)
        self._reference = reference = int(np.where(held, weakness - self._is_box, np.inf).argmin())
        self._per_volt = (-2 / (1 + 2 * (weakness + weakness[reference])))[:, None]

    def _currents(self, readings: Readings, given: bool) -> tuple[Values, Values]:
        """Of all the terminals; and the net of all currents, before the last of them took that."""
        bodies, held = self._bodies, self._terminals.held[:, None]
        sums = np.vstack([self._per_reading * readings.totals[:-1], 0 * readings.totals[-1]])
        if given:
            sums = sums + np.vstack([bodies.excess, -bodies.entering])
        currents = np.zeros((len(held), sums.shape[1]), np.result_type(sums, self._per_flow))
        currents[self._contacts] = self._per_flow[self._contacts] * readings.flows
        currents = np.where(held, currents, self._given if given else 0)
        for body, worst, inside in self._mends:
            net = currents[inside].sum(axis=0) - sums[body]
            currents[worst] -= net
        return currents, net

    def _potentials(self, readings: Readings, currents: Values, given: bool) -> Values:
        """Each terminal's voltage, less the constant and any voltage that varies."""
        means = np.concatenate([readings.means, readings.probes])
        means = means[np.append(self._contacts, self._ideal).argsort()]
        return means + self._resistance * currents + (self._shifts if given else 0)


def _probed(problem: Problem, graph: Graph, drive: Drive) -> Ints:
    """The longest edge round each ideal terminal, of its own curve if it has any."""
    patchwork, terminals = problem._patchwork, drive.terminals
    assert patchwork and problem._seams
    faces, edges = patchwork.faces.sides[graph.edges.origin], []
    for curve, face in zip(terminals.curve, patchwork.conductors(terminals), strict=True):
        if face >= 0:
            own = np.flatnonzero((faces == face).any(axis=1))
            is_plain = ~problem._seams.doubled[graph.edges.origin[own]]
            edges.append(
                own[np.lexsort((graph.lengths[own], graph.curve[own] == curve, is_plain))[-1]]
            )
    return np.array(edges, np.int64)


def _largest(matrix: csr_array) -> Values:
    """The entry of the greatest modulus in each row."""
    entries, largest = matrix.tocoo(), np.ones(matrix.shape[0], matrix.dtype)
    order = np.abs(entries.data).argsort()
    largest[entries.row[order]] = entries.data[order]  # the last stays
    return largest
