from pathlib import Path

import numpy as np
import pytest

from paper_repro import Circle, Ellipse, Outline, Problem, ProblemError, Region, solve

TANK = Path(__file__).parents[2] / "data" / "tank"
PROBES = [[0, 0], [0.55, 0.1], [0.1, 0.26], [-0.8, 0.3], [0, -1]]
RANDOM = np.random.default_rng(3)


def ellipse(count, uneven=False):
    t = np.sort(RANDOM.random(count)) if uneven else np.arange(count) / count
    return np.c_[0.1 + 0.5 * np.cos(2 * np.pi * t), 0.25 * np.sin(2 * np.pi * t)]


def solved(curve):
    return solve(Problem([Region(Circle((0, 0), 1), 1), Region(curve, 5)], "cos(theta)"))


EVEN = ellipse(200)


@pytest.mark.parametrize(
    ("points", "smoothing", "error"),
    [
        (EVEN, 0, 1e-8),
        (ellipse(200, uneven=True), 0, 1e-6),
        (EVEN[::-1], 0, 1e-8),
        (np.r_[EVEN.repeat(2, axis=0), EVEN[:1]], 0, 1e-8),
        (np.r_[np.insert(EVEN, 5, EVEN[4] + 1e-9, axis=0), EVEN[:1] + 1e-9], 0, 1e-8),
        (ellipse(8), 0, 2e-3),
        (ellipse(100_000), 0, 1e-8),
        (ellipse(5000).round(6), 0, 1e-6),
        (ellipse(3000) + 1e-3 * RANDOM.normal(size=(3000, 2)), 1e-3, 3e-3),
    ],
)
def test_points_on_an_ellipse_give_its_answer(points, smoothing, error):
    solution = solved(Outline(points, smoothing))
    expected = solved(Ellipse((0.1, 0), (0.5, 0.25))).potential(PROBES)
    assert np.abs(solution.potential(PROBES) - expected).max() < error
    assert solution.nodes < 500


@pytest.mark.parametrize("name", ["1_metal", "1_plastic", "2_metal", "2_plastic"])
def test_staircases_become_smooth_curves_near_their_points(name):
    points = np.loadtxt(TANK / f"target{name}.csv", delimiter=",", skiprows=1)
    curve = Outline(points, smoothing=9e-4)
    samples = curve.position(np.linspace(0, 2 * np.pi, 5000))
    assert np.abs((points @ [1, 1j])[:, None] - samples).min(axis=1).max() < 1e-3
    regions = [Region(Circle((0, 0), 0.115), 1), Region(curve, 100)]
    assert solve(Problem(regions, "cos(theta)"), 1e-6).nodes < 600


def test_an_outline_can_be_the_wall():
    solution = solve(Problem([Region(Outline(EVEN), 2)], "nx"))
    assert np.allclose(solution.gradient([[0.1, 0], [0.5, 0.1]]), [0.5, 0], atol=1e-8)


def test_jagged_and_shuffled_points_get_advice():
    with pytest.raises(ProblemError, match="smoothing"):
        solved(Outline(ellipse(2000) + 2e-3 * RANDOM.normal(size=(2000, 2))))
    with pytest.raises(ProblemError, match="in order"):
        Outline(RANDOM.permutation(EVEN))
