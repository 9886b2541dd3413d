"""The derivatives' integrals along the edges, in the user's units.

Let u be a pattern's field, v that of a unit current into the measuring electrode, and j = σ ∂/∂n of
either. By reciprocity, the voltage changes by

    −δσ ∫ grad u·grad v = −(δσ/σ) ∮ u j_v dl    with the σ of a region,
    ∫ δR j_u j_v dl                              with the resistance of a membrane,
    ∫ h (T_l − T_r − κR j_u j_v) dl              as an edge of curvature κ moves to the right by h,

where T = j_u j_v/σ − σ ∂u/∂l ∂v/∂l on its left and on its right. Nothing is conjugated.
"""

from typing import NamedTuple, Self

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values
from paper_repro.fitting.derivatives.sums import Sums
from paper_repro.fitting.derivatives.variations import Variations
from paper_repro.fitting.traces import Fields, Traces

STANDS_OUT = 10  # times the noise: a smaller gradient is taken for 0, lest a huge σ multiply it


class Points(NamedTuple):
    """On edges, with the fields there."""

    edge: Ints
    z: Complexes  # in the frame
    velocity: Complexes
    curvature: Floats
    traces: Traces

    @classmethod
    def at(cls, fields: Fields, edge: Ints, t: Floats) -> Self:
        layout, curve = fields.problem.layout, fields.graph.curve[edge]
        offset, velocity, acceleration = layout.trace(curve, t)
        velocity, bend = velocity * layout.scale, (acceleration / velocity).imag
        traces = fields.traces(edge, t)
        traces.along[_is_noise(fields, edge, traces)] = 0
        return cls(edge, layout.anchors[curve] + offset, velocity, bend / np.abs(velocity), traces)


def _is_noise(fields: Fields, edge: Ints, traces: Traces) -> Bools:
    """(2, points): on a much better conductor's side, whether ∂u/∂l is lost all along the edge in
    the error of the poorer one's gradient.
    """
    graph, media = fields.graph, fields.problem._media
    regions = sides(fields, np.arange(len(graph)))
    sigma, greatest = np.abs(media.finite_sigma[regions]), np.zeros((len(graph), 3))
    is_better = (sigma > STANDS_OUT * sigma[::-1]) & media.conducting[regions].all(axis=0)
    if not is_better.any():
        return is_better[:, edge]
    np.maximum.at(greatest, edge, np.abs([*traces.along, traces.current]).max(axis=2).T)
    error = fields.noise * greatest[:, 2] / sigma[::-1]
    return (is_better & (STANDS_OUT * error > greatest[:, :2].T))[:, edge]


def sides(fields: Fields, edge: Ints) -> Ints:
    """The regions on the left and on the right, (2, points)."""
    return np.array([fields.graph.left[edge], fields.graph.right[edge]])


def add_motion(sums: Sums, fields: Fields, points: Points, h_dl: Values) -> None:
    """`h_dl` has shape (points, parameters)."""
    media, (_, along, current) = fields.problem._media, points.traces
    regions = sides(fields, points.edge)
    sigma, body = media.finite_sigma[regions], media.conducting[regions]
    factor = body[0] / sigma[0] - body[1] / sigma[1]
    factor = factor - points.curvature * fields.impedance[1][points.edge]
    sums.add(factor[:, None] * h_dl, current, current)
    weights = body * sigma * [[-1], [1]]
    if np.array_equal(*along):  # only a membrane parts them
        weights = weights.sum(axis=0, keepdims=True)
    for weight, slope in zip(weights, along, strict=False):
        sums.add(weight[:, None] * h_dl, slope, slope)


def add_materials(
    sums: Sums, fields: Fields, changes: Variations, points: Points, dl: Values, ground: Values
) -> None:
    """`ground`, (2, points, columns), is taken from u on each side."""
    potential, _, current = points.traces
    rates = relative_rates(fields, changes)[sides(fields, points.edge)]
    for side, sign in enumerate([-1, 1]):
        sums.add(sign * dl[:, None] * rates[side], potential[side] - ground[side], current)
    if changes.resistance.any():
        graph, by_edge = fields.graph, changes.resistance
        if found := graph.layout.arrangement:
            by_edge = np.zeros((len(found.edges.curve), by_edge.shape[1]), by_edge.dtype)
            np.add.at(by_edge, found.along.edge, changes.resistance[found.along.curve])
        inner = dl * (graph.curve[points.edge] != graph.layout.wall)
        sums.add(inner[:, None] * by_edge[graph.edges.origin[points.edge]], current, current)


def relative_rates(fields: Fields, changes: Variations) -> Values:
    """δσ/σ, (regions, parameters), with a last row for what lies outside the wall."""
    rates = np.vstack([changes.sigma, np.zeros(changes.sigma.shape[1])])
    return rates / fields.problem._media.finite_sigma[:, None]
