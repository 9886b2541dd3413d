"""The first grid is usually the last, and is not much larger than it must be."""

import numpy as np
import pytest

from paper_repro import Circle, Ellipse, Problem, Region, solve
from paper_repro.engine.accuracy import forecast

WALL = Region(Circle((0, 0), 1), 1)
PROBLEMS = {
    "gap": ([Region(Circle((-0.31, 0), 0.3), 20), Region(Circle((0.31, 0), 0.3), 20)], "nx"),
    "nested": ([Region(Ellipse((0, 0), (0.6, 0.4)), 9), Region(Circle((0, 0.2), 0.18), 1)], "ny"),
    "kink": ([Region(Ellipse((0, 0.7), (0.4, 0.22)), 0.1)], "abs(x) - 2 / pi"),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_one_grid_does_what_took_several(name, monkeypatch):
    regions, current = PROBLEMS[name]
    problem, points = Problem([WALL, *regions], current), [[0, 0], [0, 0.95], [0.5, 0.5]]
    foreseen = solve(problem, 1e-9)
    monkeypatch.setattr(forecast, "refined", lambda model, mesher, grid, tol: grid)
    found = solve(problem, 1e-9)
    assert len(foreseen.history) == 1 < len(found.history)
    assert foreseen.nodes < 2 * found.nodes
    assert np.abs(foreseen.potential(points) - found.potential(points)).max() < 2e-9


@pytest.mark.parametrize("crowd", [2, forecast.CROWD])
def test_it_is_the_same_in_parts(crowd, monkeypatch):
    """A large layout is looked at a few chunks at a time, and the kinks must reach each part."""
    regions, current = PROBLEMS["gap"][0] + PROBLEMS["kink"][0], PROBLEMS["kink"][1]
    problem = Problem([WALL, *regions], current)
    monkeypatch.setattr(forecast, "CROWD", crowd)
    whole = solve(problem, 1e-9).history
    monkeypatch.setattr(
        forecast, "in_parallel", lambda work, count, _: [work(k, k + 1) for k in range(count)]
    )
    assert solve(problem, 1e-9).history == whole
