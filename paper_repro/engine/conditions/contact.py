"""The body under an electrode or a terminal."""

import numpy as np
from scipy.sparse import csr_array

from paper_repro.compiled import EPS
from paper_repro.engine.conditions.condition import STIFF, Condition, Constraint, Load
from paper_repro.engine.kernels import S_PRIME, S
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem
from paper_repro.problem.terminals import Terminals

PERFECT = -1e130  # μ for no impedance: it rounds the other terms away, even 1e-110 from a vertex


class Contact(Condition):
    """On terminal l, u + z σ ∂u/∂n = U_l, and the current is I_l. With μ = −2/σz,

        γ ∓ 2 S′u + μ u = μ U_l,    ∫ σ (γ ∓ 2 S′u) dl = −2 I_l,

    with − on the wall and + on a curve inside it. The first says that its left side is a multiple
    of μ, so the circuit can put either I_l or U_l in place of its mean. It is for all the terminals
    that are not ideal, whose ends are vertices of the graph. One may lie on several regions.
    """

    def __init__(self, graph: Graph, problem: Problem, terminals: Terminals) -> None:
        which, layout = np.flatnonzero(~terminals.ideal), graph.layout
        over = terminals.over(graph, problem._media)
        self.edges = edges = np.flatnonzero(over >= 0)
        group, on_wall = which.searchsorted(over[edges]), graph.curve[edges] == layout.wall
        sigma = problem._media.sigma[np.where(on_wall, graph.left[edges], graph.right[edges])]
        impedance, width = terminals.impedance[over[edges]], terminals.width[over[edges]]
        perfect = impedance == 0
        mu = np.where(perfect, PERFECT, -2 * layout.scale / (sigma * (impedance + perfect)))
        self.terms = {S_PRIME: np.where(on_wall, -2, 2), S: mu}

        order, best = np.abs(sigma).argsort(), np.empty(len(which), np.int64)
        best[group[order]] = order  # under each terminal, the edge of the greatest σ stays
        scale, weights, shape = 1 / (1 + np.abs(mu) * (width / layout.scale) / STIFF), None, None
        if graph.touching:
            shares, shape = sigma / sigma[best][group], -mu * scale
            weights = csr_array((shares, (group, edges)), (len(which), len(graph)))
        factors = {"per_volt": mu[best], "per_flow": -sigma[best] / 2}
        self.constraint = Constraint(
            edges, group, len(which), scale, weights, shape, S_PRIME, **factors
        )
        self.loads = [
            Load(int(terminals.curve[k]), [profile], mu[own] / layout.scale, edges[own], S)
            for k, profile in terminals.profiles.items()
            for own in [over[edges] == k]
        ]
        ends = terminals.ends[which]
        if len(spans := np.diff(ends[~np.isnan(ends[:, 0])])):
            self.precision, self.ripples = 2 * EPS / float(spans.min()), {layout.wall: len(spans)}
