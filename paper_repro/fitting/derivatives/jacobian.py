"""The sum over edges and vertices, on panels that resolve each parameter's motion."""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.fitting.derivatives import edges
from paper_repro.fitting.derivatives.edges import Points
from paper_repro.fitting.derivatives.sums import Sums
from paper_repro.fitting.derivatives.variations import SAMPLES, Variations
from paper_repro.fitting.derivatives.vertices import add_vertices
from paper_repro.fitting.traces import Fields
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import NODES, ORDER, WEIGHTS, analysis

RESOLVED = 1e-3  # of a motion may be in a panel's last coefficients: Gauss's rule squares that
MOST_PARTS = 256  # of each panel
ALIKE = 1e-6  # of a parameter's greatest speed: motions that differ by less are the same


class _Panels(NamedTuple):
    edge: Ints
    spans: Floats  # those at a vertex start there
    tips: Ints  # by arm

    @property
    def t(self) -> Floats:
        return self.spans[:, :1] + np.diff(self.spans) * (NODES + 1) / 2

    def halved(self) -> "_Panels":
        ends = np.c_[self.spans[:, 0], self.spans.mean(axis=1), self.spans[:, 1]]
        return _Panels(self.edge.repeat(2), ends[:, [0, 1, 1, 2]].reshape(-1, 2), 2 * self.tips)


def jacobian(fields: Fields, changes: Variations) -> Values:
    """(patterns, L, parameters), up to a constant for each pattern and parameter."""
    graph, sums = fields.graph, Sums(fields, changes.sigma.shape[1])
    rates, inflows = edges.relative_rates(fields, changes), fields.inflows
    _refuse_moving_wall(fields, changes)
    # Only the edges that carry a current or may move count, and the vertices that they end in.
    counts = graph.curve != graph.layout.wall
    counts |= fields.impedance[0] & rates[graph.left].any(axis=1)
    active = np.bincount(graph.arms.vertex, counts[graph.arms.edge], graph.vertices) > 0
    arms = np.flatnonzero(active[graph.arms.vertex])
    panels, h = _resolved(fields, changes, arms, inflows.z)

    # The constant in u is free in each region, and a good conductor's would swamp the rest.
    ground = np.zeros((len(rates), len(fields.driving)), inflows.potential.dtype)
    plain = counts[panels.edge]
    plain[panels.tips[arms]] = False
    if plain.any():
        points = Points.at(fields, panels.edge[plain].repeat(ORDER), panels.t[plain].ravel())
        regions = edges.sides(fields, points.edge)
        ground = ground.astype(points.traces.potential.dtype)
        ground[regions] = points.traces.potential
        dl = np.abs(points.velocity * (np.diff(panels.spans[plain]) * WEIGHTS / 2).ravel())
        edges.add_motion(sums, fields, points, dl[:, None] * h[plain].reshape(len(dl), -1))
        edges.add_materials(sums, fields, changes, points, dl, ground[regions])
    if len(arms):
        tips = panels.tips[arms]
        add_vertices(sums, fields, changes, arms, panels.spans[tips], h[tips], ground)
    sums.add(-rates[inflows.region], inflows.potential - ground[inflows.region], inflows.current)
    return sums.total


def _resolved(
    fields: Fields, changes: Variations, arms: Ints, inflows: Complexes
) -> tuple[_Panels, Floats]:
    """Panels, and how fast their nodes move to the right, (panels, 16, parameters)."""
    graph, layout = fields.graph, fields.problem.layout
    (edge, spans), tips = fields.panels, fields.tips
    spans, arriving = spans.copy(), tips[graph.arms.sign < 0]
    spans[arriving] = spans[arriving, ::-1]
    panels = _Panels(edge, spans, tips)
    for _ in range(MOST_PARTS.bit_length()):
        curve, t = graph.curve[panels.edge].repeat(ORDER), panels.t.ravel()
        h, speed = _motion(fields, changes, curve, t)
        h = h.reshape(len(panels.edge), ORDER, len(speed))
        rough = np.abs(analysis(ORDER).T[-2:] @ h).max(axis=(0, 1), initial=0) > RESOLVED * speed
        crowded = _is_crowded(fields, panels, arms, inflows)
        if not (rough.any() or crowded.any()):
            if layout.arrangement:
                _refuse_parting(fields, changes, panels, h, speed)
            return panels, h
        panels = panels.halved()
    if rough.any():
        raise ProblemError(
            f"Parameter {rough.argmax() + 1} moves a curve too roughly for a derivative: see that "
            "`build` varies smoothly with it, and does not round it."
        )
    raise ProblemError(
        f"A point electrode lies on the vertex at {graph.place(arms[crowded.argmax()])}, or too "
        "near it for the derivatives. Give it a width, or move it."
    )


def _motion(fields: Fields, changes: Variations, curve: Ints, t: Floats) -> tuple[Floats, Floats]:
    """The speed of curves' points to their right, and the greatest speed for each parameter."""
    layout = fields.problem.layout
    if not len(t):
        return np.empty((0, changes.sigma.shape[1])), np.zeros(changes.sigma.shape[1])
    velocities, tangent = changes.velocities(curve, t), layout.trace(curve, t)[1]
    h = (velocities * (1j * np.abs(tangent) / tangent)[:, None]).real
    return h * (curve != layout.wall)[:, None], np.abs(velocities).max(axis=0)


def _is_crowded(fields: Fields, panels: _Panels, arms: Ints, inflows: Complexes) -> Bools:
    """Whether a point electrode is nearer each arm's vertex than the far end of its panel."""
    if not (len(arms) and len(inflows)):
        return np.zeros(len(arms), bool)
    graph = fields.graph
    reach = np.abs(np.diff(panels.spans[panels.tips[arms]])[:, 0] * graph.directions[arms])
    return np.abs(graph.points[graph.arms.vertex[arms], None] - inflows).min(axis=1) < reach


def _refuse_moving_wall(fields: Fields, changes: Variations) -> None:
    """Its points may only slide along it."""
    layout = fields.problem.layout
    wall = layout.curves[layout.wall]
    t = np.append(SAMPLES, wall.corners + np.diff(wall.corners, append=TAU) / 3)
    velocities = changes.velocities(np.full(len(t), layout.wall), t)
    if velocities.any():
        tangent = wall.velocity(t)
        across = np.abs((velocities * (np.abs(tangent) / tangent)[:, None]).imag).max(axis=0)
        if (
            moves := across > np.maximum(ALIKE * np.abs(velocities).max(axis=0), changes.noise)
        ).any():
            raise ProblemError(
                f"Parameter {moves.argmax() + 1} moves the wall, which a ForwardModel keeps fixed."
            )


def _refuse_parting(
    fields: Fields, changes: Variations, panels: _Panels, h: Floats, speed: Floats
) -> None:
    """All the curves that are seen along an edge must move as it does."""
    graph, layout, node = fields.graph, fields.problem.layout, ORDER // 2
    assert layout.arrangement
    along, count = layout.arrangement.along, len(layout.curves)
    z = layout.positions(graph.curve[panels.edge], panels.t[:, node])
    panel, curve, t = layout.feet(z, layout.join)
    pairs = graph.edges.origin[panels.edge[panel]] * count + curve
    shares = np.isin(pairs, along.edge * count + along.curve)
    shares &= curve != graph.curve[panels.edge[panel]]
    panel, curve, t = panel[shares], curve[shares], t[shares]
    if not len(panel):
        return
    own = graph.curve[panels.edge[panel]]
    ways = layout.trace(curve, t)[1] / layout.trace(own, panels.t[panel, node])[1]
    theirs, speeds = _motion(fields, changes, curve, t)
    gaps = np.abs(np.sign(ways.real)[:, None] * theirs - h[panel, node])
    if (parts := gaps > np.maximum(ALIKE * np.maximum(speed, speeds), changes.noise)).any():
        i, k = np.argwhere(parts)[0]
        raise ProblemError(
            f"Parameter {k + 1} parts {layout.name(curve[i])} from {layout.name(own[i])} along the "
            f"edge that they share near {layout.place(z[panel[i]])}, so there is no derivative. "
            "Move both, or let one reach under the other with overlap=True."
        )
