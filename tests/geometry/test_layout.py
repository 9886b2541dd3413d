import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paper_repro import Circle, Ellipse, Parametric, Polygon, Problem, ProblemError, Region
from paper_repro.geometry.search import DiscTree

WALL = Circle((0, 0), 1)


def layout(*curves):
    return Problem(
        [Region(curve, 1, name=name) for curve, name in zip(curves, "abcdef", strict=False)]
    )


def test_the_tree_is_inferred_in_any_order():
    problem = layout(
        Circle((0.4, 0), 0.1),
        Polygon([[-0.6, -0.2], [-0.2, -0.2], [-0.4, 0.3]]),
        WALL,
        Ellipse((0.4, 0), (0.3, 0.2)),
        Circle((0.4, 0), 0.1 - 1e-9),
    )
    assert (problem.wall, problem.parents.tolist()) == (2, [3, 2, -1, 2, 0])
    points = [[0.4, 0], [0.6, 0], [-0.4, 0], [0, 0.9], [1, 0], [1 + 1e-5, 0], [np.nan, 0]]
    assert problem.locate(points).tolist() == [4, 3, 1, 2, 2, -1, -1]


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ([Circle((0, 0), 0.3), Circle((0.4, 0), 0.3)], r'"b" and "c" cross near \(0.2, -?0.22'),
        ([Circle((-0.3, 0.1), 0.3), Circle((0.3, 0.1), 0.3)], '"b" and "c" touch'),
        ([Circle((0.3, 0.4), 0.5)], r'"a" and "b" touch near \(0.6\d*, 0.\d+\)'),
        ([WALL], '"a" and "b" touch'),
        ([Circle((0.5 + 1e-9, 0), 0.5)], '"a" and "b"'),
        ([Polygon([[0, 0], [0.6, 0.81], [0, 0.5]])], '"a" and "b" cross.*overlap=True'),
        ([Parametric(lambda t: (np.cos(t) / 2, np.sin(2 * t) / 2))], '"b" crosses itself'),
        ([Parametric(lambda t: (np.cos(2 * t) / 2, np.sin(2 * t) / 2))], '"b" touches itself'),
        ([Polygon([[0, 0], [0.5, 0.5], [0.5, 0], [0, 0.4]])], '"b" crosses itself'),
        ([Parametric(lambda t: (np.cos(t) ** 3 / 2, np.sin(t) ** 3 / 2))], '"b" is not smooth'),
        ([Circle((3, 0), 0.5)], 'no single wall: region "b" lies outside region "a"'),
        ([Circle((0, 0), 1e-14)], '"b" is too small'),
    ],
)
def test_refusals_name_the_regions_and_the_cause(curves, message):
    with pytest.raises(ProblemError, match=message):
        layout(WALL, *curves)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(0, 6.3), st.floats(0.05, 0.3), st.floats(-11, -1), st.sampled_from([-1, 1]))
def test_two_circles_are_refused_just_when_they_overlap(angle, radius, digits, sign):
    center = (0.2 + radius + sign * 10**digits * radius) * np.exp(1j * angle)
    curves = WALL, Circle((0, 0), 0.2), Circle((center.real, center.imag), radius)
    if sign > 0:
        assert layout(*curves).parents.tolist() == [-1, 0, 0]
    else:
        with pytest.raises(ProblemError, match='"b" and "c"'):
            layout(*curves)


def test_the_tree_of_discs_agrees_with_trying_every_pair():
    random = np.random.default_rng(0)
    centers, points = random.random((2, 700, 2)) @ [1, 1j]
    radii, margins = 10 ** random.uniform(-4, -0.5, (2, 700))
    found = DiscTree(centers, radii).search(points, margins)
    expected = np.nonzero(np.abs(points[:, None] - centers) <= radii + margins[:, None])
    assert sorted(zip(*found, strict=True)) == list(zip(*expected, strict=True))
