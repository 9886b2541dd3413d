"""The wall, where the current is given."""

from collections.abc import Sequence

from paper_repro.compiled import Ints
from paper_repro.engine.conditions.condition import Condition, Load
from paper_repro.engine.kernels import S_PRIME
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem


class Wall(Condition):
    """σ ∂u/∂n is the current b, one for each of `problems`, and inside ∂u/∂n = S′u − γ/2:

        γ − 2 S′u = −2b/σ.

    This leaves a constant in u free, which a total charge of zero fixes. The wall is `deflated` if
    wanted; but pinned, as in the paper, if not, or if other conditions have some of its edges.
    """

    def __init__(
        self, graph: Graph, problems: Sequence[Problem], edges: Ints, deflated: bool
    ) -> None:
        wall, self.edges, self.terms = graph.layout.wall, edges, {S_PRIME: -2}
        around = (graph.curve == wall).nonzero()[0]
        whole = len(edges) == len(around)
        if wall in problems[0].profiles and len(edges):
            currents, media = [each.profiles[wall] for each in problems], problems[0]._media
            self.loads = [Load(wall, currents, -2 / media.finite_sigma[graph.left[edges]], edges)]
        if deflated and whole:
            self.deflated = around
        else:
            self.pinned = around
