"""A double layer on an insulated edge, where a jump in u runs into that edge."""

import numpy as np

from paper_repro.compiled import Ints
from paper_repro.engine.conditions.condition import Condition, Layers
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem

THICKNESS = 1 / 4  # of the edge's length: neither layer then outweighs the other along it


class Coat(Condition):
    """It adds the layer μ = ±ℓγ, and leaves the edge's equation as it is.

    A single layer would hand the jump on to the field beyond the body, whose energy would then be
    infinite. With the coat that field is smooth: it meets u only through a membrane.
    """

    def __init__(self, graph: Graph, problem: Problem, edges: Ints) -> None:
        self.edges, self.terms, ones = edges, {}, np.ones(len(edges))
        outwards = np.where(problem._media.conducting[graph.left[edges]], 1, -1)
        self.layers = Layers(
            ones, outwards * THICKNESS * graph.lengths[edges], 0 * ones, ones, ones
        )
