"""An edge with a resistance across it."""

import numpy as np

from paper_repro.compiled import Ints, Values
from paper_repro.engine.conditions.condition import Condition, Layers, Load, acting
from paper_repro.engine.kernels import S_PRIME
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem


class Membrane(Condition):
    """u is greater on the right by μ = g + R σ_l ∂u/∂n, taken on the left.

    Both layers follow from the mean slope p = S′u, so one unknown serves. With λ and the flux jump
    b as for an interface, and the harmonic mean σ of the two sides,

        γ = −λp + 2b/(σ_r + σ_l),    μ = Rσp + g − R σ_l b/(σ_r + σ_l).

    The unknown is x = p·(1 + |Rσ|/r) on a curve of radius about r, which stays of the size of a
    slope even where the membrane lets no current pass. Its equation is x − (x/p) S′u = 0.

    `resistance` (edges, 2) is that of the regions on the left and on the right. R is their sum, and
    the second adds its own Rσ_r b/(σ_r + σ_l) to μ.
    """

    def __init__(self, graph: Graph, problem: Problem, edges: Ints, resistance: Values) -> None:
        layout, sigma, curve = graph.layout, problem._media.finite_sigma, graph.curve[edges]
        self.edges = self.deflated = edges
        left, right = sigma[graph.left[edges]], sigma[graph.right[edges]]
        length = resistance.sum(axis=1) * 2 / (1 / left + 1 / right) / layout.scale
        slope = 1 / (1 + np.abs(length) / (layout.sizes[curve] / 3))
        self.terms = {S_PRIME: -1 / slope}
        single = -2 * (right - left) / (right + left) * slope
        self.layers = Layers(single, length * slope, 1 / slope, 0.5 / slope, slope)
        both, (fluxes, jumps) = left + right, problem._given_jumps
        double = resistance[:, 1] * (right / both) - resistance[:, 0] * (left / both)
        self.loads = [
            Load(i, [jump], edges=edges[own], single=2 / both[own], double=double[own])
            for i, jump, own in acting(graph, edges, fluxes)
        ] + [
            Load(i, [jump], edges=edges[own], double=1)
            for i, jump, own in acting(graph, edges, jumps)
        ]
