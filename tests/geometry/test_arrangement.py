"""The edges and faces of curves that touch, against Shapely; and what is refused."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from paper_repro import (
    AccuracyError,
    Cell,
    Circle,
    Electrodes,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Source,
    Terminal,
    solve,
    solve_electrodes,
)
from paper_repro.geometry.faces import Faces
from paper_repro.geometry.graph import Graph


def box(left, right, low=0, high=1):
    return Polygon([(left, low), (right, low), (right, high), (left, high)])


def problem(*regions, first=None, **given):
    first = Region(first or box(0, 1), 1, name="body")
    named = (
        Region(c, s, name=n, **dict(*o)) for (c, s, *o), n in zip(regions, "abcd", strict=False)
    )
    return Problem([first, *named], **given)


@pytest.mark.filterwarnings("ignore:.*wholly")
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.booleans())
def test_faces_have_the_areas_that_shapely_finds(seed, on_a_grid):
    """On a grid, sides lie along each other and corners on them, to within rounding."""
    random = np.random.default_rng(seed)
    curves = [box(0, 1)]
    while len(curves) < 6:
        corners = random.integers(-2, 13, (3, 2)) if on_a_grid else random.uniform(-2, 12, (3, 2))
        is_new = not any(
            shapely.Polygon(corners / 10).equals(shapely.Polygon(c.vertices)) for c in curves
        )
        if shapely.Polygon(corners).area > 3 and is_new:
            curves.append(Polygon(corners * 0.1 if random.random() < 0.5 else corners / 10))
    found = Problem([Region(curve, 1) for curve in curves], overlap=True)
    graph, shapes = Graph.of(found.layout), [shapely.Polygon(curve.vertices) for curve in curves]
    faces = Faces(graph)
    region = np.empty(len(faces), int)
    region[faces.sides] = np.c_[graph.left, graph.right]
    areas = np.bincount(region[1:], faces.areas[1:], 6) * found.layout.scale**2
    seen = [
        shapely.difference(
            shapely.intersection(each, shapes[0], grid_size=1e-11),
            shapely.union_all(shapes[k + 1 :], grid_size=1e-11) or shapely.Polygon(),
            grid_size=1e-11,
        )
        for k, each in enumerate(shapes)
    ]
    assert np.abs(areas - shapely.area(seen)).max() < 1e-9
    points = random.random((50, 2))
    assert shapely.contains_xy(np.array(seen)[found.locate(points)], *points.T).all()


def test_a_shared_side_is_one_edge_and_a_t_junction_cuts_it():
    bricks = problem((box(0, 1, 0, 0.3), 2), (box(0, 0.6, 0.1 + 0.2), 3), (box(0.6, 1, 0.3), 4))
    graph = Graph.of(bricks.layout)
    assert (len(graph), graph.vertices, bricks.parents.tolist()) == (10, 8, [-1, 0, 0, 0])
    assert bricks.locate([[0.5, 0], [0.8, 1], [1, 1], [1.1, 0.5]]).tolist() == [1, 3, 3, -1]


def test_a_region_may_line_the_one_that_holds_it():
    assert problem((box(0, 0.2, 0, 0.2), 2), (box(0, 0.5), 3)).parents.tolist() == [-1, 2, 0]


def test_a_tangent_that_is_hidden_does_no_harm():
    halves = problem((box(-1, 1, -1, 0), 2), first=Circle((0, 0), 1), overlap=True)
    assert halves.locate([[0, 0.5], [0, -0.5], [0.9, -0.9]]).tolist() == [0, 1, -1]


@pytest.mark.parametrize(
    ("regions", "message"),
    [
        ([(Circle((0.5, 0.5), 0.1), 2), (Circle((0.5, 0.5), 0.2), 3)], '"a" is wholly covered'),
        ([(box(0.2, 0.4), 2), (box(0, 0.3), 3), (box(0.3, 0.5), 4)], '"a" is wholly covered'),
        ([(Circle((3, 0), 0.1), 2)], '"a" is wholly outside the wall'),
        ([(box(1, 2), 2), (box(-1, 0), 2)], '"a", region "b" are wholly outside the wall'),
    ],
)
def test_a_region_that_is_not_seen_is_named(regions, message):
    with pytest.warns(UserWarning, match=message):
        problem(*regions, overlap=True)


def test_a_resistance_on_a_curve_that_is_not_seen_is_named():
    with pytest.warns(UserWarning, match='resistance of region "a" has no effect'):
        problem((Circle((0.5, 0.5), 2), 4, {"resistance": 1}), overlap=True)


def test_a_region_round_the_whole_wall_fills_it(recwarn):
    filled = problem((Circle((0.5, 0.5), 2), 4), overlap=True, current="nx")
    assert solve(filled).gradient([0.3, 0.3]) == pytest.approx([0.25, 0], abs=1e-7)
    assert not recwarn


LEFT, RIGHT, CELL = (
    Terminal(((0, 1), (0, 0)), 1),
    Terminal(((1, 0), (1, 1)), 0),
    Cell((1, 0), (0, 1)),
)
LOW, HIGH, WIDE = box(0.2, 0.5, 0.2, 0.5), box(0.5, 0.8, 0.5, 0.8), {"overlap": True}
REFUSED = {
    'Regions "a" and "b" cross near .* Pass overlap=True': (
        [(box(0, 0.6), 2), (box(0.4, 1), 3)],
        {},
    ),
    '"body" and "a" cross.*overlap=True': ([(Circle((1, 0.5), 0.2), 2)], {}),
    "given twice. Leave one out": ([(LOW, 2), (Polygon(LOW.vertices[::-1]), 3)], WIDE),
    '"body" and "a" touch all round': ([(box(0, 1), 2)], {}),
    "tangent and leave a cusp": ([(Circle((0.5, 0.2), 0.2), 2)], WIDE),
    "tangent.*given twice": ([(Circle((0.5, 0.5), 0.2), 2)] * 2, WIDE),
    "sliver.*snap=length": (
        [(box(0, 0.5), 2), (Polygon([(0.5, 0), (1, 0), (1, 1), (0.5 + 1e-7, 1)]), 3)],
        {},
    ),
    "sliver of an edge.*snap=length": ([(box(0, 0.5), 2), (box(0.5 + 2e-11, 1), 3)], {}),
    "cross.*snap=length": ([(box(0, 0.5), 2), (box(0.5 - 1e-7, 1), 3)], {}),
    "Two holes, or a hole and the wall, touch": ([(LOW, 0), (HIGH, 0)], {}),
    "Two conductors touch at the one point": ([(LOW, np.inf), (HIGH, np.inf)], {}),
    "no body is left": ([(Circle((0.5, 0.5), 2), 0)], WIDE),
    "cut off by holes": ([(box(0.4, 0.6), 0)], {"terminals": [LEFT]}),
    "Terminal 1 touches a conductor": ([(box(0, 0.2, 0.2, 0.4), np.inf)], {"terminals": [LEFT]}),
    "Terminal 1 lies on holes": ([(box(0, 0.2), 0)], {"terminals": [LEFT, RIGHT]}),
    "Terminal 1 and terminal 2 touch": (
        [],
        {"terminals": [Terminal(LOW, 1), Terminal(box(0.5, 0.8, 0.3, 0.4), 0)]},
    ),
    "is cut in parts": ([(LOW, 1), (box(0.3, 0.4), 2)], WIDE | {"terminals": [Terminal(LOW, 1)]}),
    "shares an edge with a region that has": (
        [(box(0.5, 0.8, 0.3, 0.4), 2, {"resistance": 1})],
        {"terminals": [Terminal(LOW, 1)]},
    ),
    "across the end of a membrane": (
        [(box(0, 1, 0, 0.5), 2, {"resistance": 1})],
        {"terminals": [Terminal(LEFT.on, 1, impedance=1)]},
    ),
    "ends with a step of 1": (
        [(LOW, 2, {"potential_jump": 1}), (box(0.4, 0.6, 0.1, 0.3), 3)],
        WIDE,
    ),
    "edge across which u jumps": (
        [(box(0, 0.5), 2), (box(0.5, 1), 3, {"resistance": 1})],
        {"sources": [Source((0.5, 0.5), 1)], "terminals": [LEFT]},
    ),
    "runs through all the cells": ([(box(0, 1, 0.2, 0.4), np.inf)], {"first": CELL}),
    "cannot balance": ([(box(0, 0.2, 0, 0.5), 0)], {"current": "nx"}),
    "overlap must be True or False": ([], {"overlap": "no"}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(message):
    regions, given = REFUSED[message]
    with pytest.raises(ProblemError, match=message):
        problem(*regions, **given)


def test_an_electrode_on_a_conductor_is_refused():
    electrodes = Electrodes([(0, 0.5), (1, 0.5)], 0.2, 0.1)
    with pytest.raises(ProblemError, match="Electrode 2 touches a conductor"):
        solve_electrodes(problem((box(0.9, 1), np.inf)), electrodes, [1, -1])


def test_the_papers_variants_refuse_regions_that_touch():
    with pytest.raises(ProblemError, match="regions that touch"):
        solve(problem((box(0, 0.5), 2), current="nx"), nodes=64)


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_a_sliver_is_solved_as_given_unless_it_is_snapped(gap):
    layers = [Region(box(0, 1), 1e-3), Region(box(0, 0.5), 1), Region(box(0.5 + gap, 1), 1)]
    kept, joined = (Problem(layers, terminals=[LEFT, RIGHT], snap=each) for each in (0, 3 * gap))
    assert solve(kept, 1e-7).terminal_currents[0] == pytest.approx(
        1 / (1 + 999 * gap), rel=1e-6, abs=0
    )
    assert solve(joined, 1e-7).terminal_currents[0] == pytest.approx(1, rel=1e-6, abs=0)


def test_a_sliver_that_defeats_the_solver_brings_the_advice_to_snap():
    layers = [Region(box(0, 1), 1e-9), Region(box(0, 0.5), 1), Region(box(0.5 + 1e-8, 1), 1)]
    with pytest.raises(AccuracyError, match="snap=length"):
        solve(Problem(layers, terminals=[LEFT, RIGHT]), 1e-9)
