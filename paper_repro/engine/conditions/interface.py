"""An edge between two conductivities, of which one may be 0 or infinite."""

from paper_repro.compiled import Ints
from paper_repro.engine.conditions.condition import Condition, Load, acting
from paper_repro.engine.kernels import S_PRIME
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem


class Interface(Condition):
    """σ ∂u/∂n is greater on the right by the flux jump b, and ∂u/∂n = S′u ± γ/2:

        γ + λ S′u = 2b/(σ_r + σ_l),    λ = 2(σ_r − σ_l)/(σ_r + σ_l).

    In a perfect conductor this says that ∂u/∂n = 0, so u is constant there: an equation of the
    second kind, whose constant the circuit sets. A potential jump is a known double layer.

    The mean of this round a curve only gives its total charge, and at high contrast gives it
    weakly. So the curve is `deflated` if wanted, unless it is a hole's, whose mean is never weak.
    """

    def __init__(self, graph: Graph, problem: Problem, edges: Ints, deflated: bool) -> None:
        self.edges, sigma = edges, problem._media.finite_sigma
        left, right = sigma[graph.left[edges]], sigma[graph.right[edges]]
        self.terms = {S_PRIME: 2 * (right - left) / (right + left)}
        fluxes, jumps = problem._given_jumps
        self.loads = [
            Load(i, [jump], 2 / (left[own] + right[own]), edges[own])
            for i, jump, own in acting(graph, edges, fluxes)
        ] + [
            Load(i, [jump], 0, edges[own], double=1) for i, jump, own in acting(graph, edges, jumps)
        ]
        if deflated:
            self.deflated = edges[problem._media.sigma[graph.left[edges]] != 0]
