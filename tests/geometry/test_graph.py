import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from paper_repro import Circle, Polygon, Problem, Region
from paper_repro.geometry.graph import Graph

SQUARE = Polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
CURVES = Circle((0, 0), 0.5), Circle((0, 0), 3), SQUARE
LAYOUT = Problem([Region(curve, 1) for curve in CURVES]).layout


def test_a_smooth_curve_is_one_edge_and_a_polygon_one_for_each_side():
    graph = Graph.of(LAYOUT)
    assert graph.left.tolist() == [0, 1, 2, 2, 2, 2]
    assert graph.right.tolist() == [2, -1, 1, 1, 1, 1]
    assert graph.arms.edge.reshape(-1, 2).tolist() == [[5, 2], [2, 3], [3, 4], [4, 5]]


def test_a_cut_at_a_corner_is_that_corner_even_a_turn_later():
    layout = Problem([Region(Polygon([(0, 0), (1, 0), (1.3, 0.7), (0.1, 0.9)]), 1)]).layout
    corners = layout.curves[0].corners
    assert ((corners + 2 * np.pi) % (2 * np.pi) != corners).any()
    assert len(Graph.of(layout).cut({0: corners + 2 * np.pi})) == 4


@settings(derandomize=True, deadline=None, max_examples=30)
@given(*[st.lists(st.integers(0, 199), min_size=1, max_size=6, unique=True)] * 2)
def test_edges_tile_their_curves_and_meet_at_the_vertices(on_wall, on_square):
    graph = Graph.of(LAYOUT).cut({1: np.array(on_wall) / 16, 2: np.array(on_square) / 16})
    edges, (ending, starting) = np.arange(len(graph)), graph.arms.edge.reshape(-1, 2).T
    assert (graph.edge_at(graph.curve, graph.middles % (2 * np.pi)) == edges).all()
    assert sorted(ending) == sorted(starting) == list(edges[1:])
    curve, t = graph.curve[starting], graph.start[starting]
    assert (graph.edge_at(curve, t) == starting).all()
    assert (graph.edge_at(curve, (t - 1e-9) % (2 * np.pi)) == ending).all()
