"""Each guard of the promise, on a problem where the others do not stand in for it."""

import numpy as np
import pytest

from paper_repro import (
    AccuracyError,
    Circle,
    Electrodes,
    Parametric,
    Polygon,
    Problem,
    Region,
    Starfish,
    solve,
    solve_electrodes,
)
from paper_repro.engine.accuracy import checks
from paper_repro.engine.grids.mesher import Mesher
from paper_repro.engine.model import Model
from paper_repro.studies.exact import TwoDiscs
from paper_repro.studies.random_problems import points_near_curves

WALL = Region(Circle((0, 0), 1), 1)


@pytest.mark.parametrize(("waist", "tol"), [(1 / 100, 1e-6), (1 / 300, 1e-3)])
def test_a_wall_that_passes_near_itself_is_resolved(waist, tol):
    wall = Parametric(lambda t: (np.cos(t), np.sin(t) * (np.cos(t) ** 2 + waist)))
    problem = Problem([Region(wall, 1)], "ny")
    points = points_near_curves(problem, 50)
    assert np.ptp(solve(problem, tol).potential(points) - points[:, 1]) < tol


@pytest.mark.parametrize(("gap", "sigma"), [(1e-3, 10), (1e-4, 0.05)])
def test_the_estimate_counts_what_crosses_a_gap(gap, sigma):
    exact = TwoDiscs(0.3, gap, sigma)
    solution = solve(exact.problem(), 1e-6)
    points = points_near_curves(solution.problem, 100)
    u = exact.potential(points)
    assert np.abs(solution.potential(points) - u).max() < solution.error_estimate * np.abs(u).max()


def test_the_panels_at_a_corner_are_shorter_than_the_gap_to_a_neighbour():
    tip, gap = Region(Polygon([(0, 0), (-0.5, 0.3), (-0.5, -0.3)]), 10), 1e-5
    solution = solve(Problem([WALL, tip, Region(Circle((0.3 + gap, 0), 0.3), 10)], "nx"), 1e-3)
    x, y = solution.panel_ends.T
    assert np.hypot(x, y)[x < -1e-12].min() < gap


def test_the_panels_at_an_electrodes_ends_are_nearly_straight():
    wall = Starfish((0, 0), 1, 0.25, 9)
    electrodes = Electrodes.evenly_spaced(wall, 2, 2.5, 0.1)
    grid = solve_electrodes([Region(wall, 1)], electrodes, [1, -1], 1e-2)[0]._field.grid
    assert (grid.chunk_count[grid.arm_of >= 0] == 1).all()


def test_a_core_must_resolve_the_ripple_of_many_electrodes():
    problem = Problem([WALL, Region(Circle((0, 0), 0.9), 30)])
    for count, is_short in [(4, False), (64, True)]:
        electrodes = Electrodes.evenly_spaced(WALL.curve, count, 0.05, 0.1)
        model = Model.of([problem], electrodes._drive(problem, np.zeros((1, count))))
        grid = Mesher(model.graph, "auto", 0.5, 1e-6, {}).first({})
        assert (checks.waves(model, grid, 1e-7)[-1] > grid.panels.size[-1]) == is_short


def test_rounding_the_ends_of_a_narrow_electrode_limits_tol():
    electrodes = Electrodes([(0.6, 0.8), (-1, 0)], [1e-7, 0.3], 0.1)
    with pytest.raises(AccuracyError, match="width is itself no more precise"):
        solve_electrodes([WALL], electrodes, [1, -1], 1e-9)


def test_ends_of_one_shape_but_of_two_sizes_do_not_share_a_compression():
    """A change in the last digit of an impedance keeps them apart in any case."""
    box = [Region(Polygon([(0, 0), (4, 0), (4, 4), (0, 4)]), 1)]
    same, apart = (
        solve_electrodes(box, Electrodes([(2, 0), (2, 4)], [0.2, 0.8], z), [1, -1], 1e-3).voltages
        for z in ([0.1, 0.1], [0.1, 0.1 + 1e-15])
    )
    assert np.abs(same - apart).max() < 1e-9 * apart.max()


def test_the_wall_has_no_net_charge_though_its_nodes_see_a_net_current():
    solution = solve(Problem([WALL], "abs(theta - 1)", remove_net_current=True), 1e-13, nodes=16)
    density = solution.density(0, 2 * np.pi * (np.arange(16) + 0.5) / 16)
    assert abs(density.mean()) < 1e-12 * np.abs(density).max()
