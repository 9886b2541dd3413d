"""A grid's operators take most of the memory, so they go as soon as it is left behind."""

import gc
import weakref

import pytest

from paper_repro import Circle, Polygon, Problem, Region, Terminal, conductance_matrix, solve
from paper_repro.engine.system import System

WALL = Region(Circle((0, 0), 1), 1)


@pytest.fixture
def systems(monkeypatch):
    """Those that are alive, and how many were as each was begun. No collector helps."""
    alive, counts, make = weakref.WeakSet(), [], System.__init__

    def counted(self, *arguments):
        counts.append(len(alive))
        alive.add(self)
        make(self, *arguments)

    monkeypatch.setattr(System, "__init__", counted)
    gc.disable()
    yield alive, counts
    gc.enable()


@pytest.mark.parametrize("summation", ["auto", "direct", "fmm"])
def test_one_grid_has_operators_at_a_time(systems, summation, monkeypatch):
    # With a forecast, one grid would do.
    monkeypatch.setattr("paper_repro.engine.accuracy.forecast.refined", lambda m, _, grid, t: grid)
    discs = [Region(Circle((x, 0), 0.25), 2) for x in (-0.26, 0.26)]
    solution = solve(Problem([WALL, *discs], "cos(theta)"), 1e-10, summation=summation)
    alive, counts = systems
    assert len(solution.history) > 1
    assert counts == [0] * len(solution.history)
    assert not alive


def test_a_conductance_matrix_leaves_no_operators(systems):
    squares = [Polygon([(x, 0), (x + 0.2, 0), (x + 0.2, 0.2), (x, 0.2)]) for x in (-0.4, 0.2)]
    terminals = [Terminal(each, voltage=0) for each in squares]
    conductance_matrix(Problem([WALL], terminals=terminals), 1e-6, summation="direct")
    alive, counts = systems
    assert counts
    assert not alive
