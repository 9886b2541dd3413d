import numpy as np
import pytest

from paper_repro import (
    Circle,
    Ellipse,
    Outline,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Starfish,
    paper,
    solve,
)
from paper_repro.geometry.points import as_points

T = np.arange(50) * (2 * np.pi / 50) + 0.01
BLOB = as_points((1 + 0.2 * np.cos(3 * T)) * np.exp(1j * T))
ELL = np.array([0, 2, 2 + 1j, 1 + 1j, 1 + 2j, 2j])


def along_x(wall):
    """u = x, up to a constant."""
    return solve(Problem([Region(wall, 1)], "nx"), 1e-9)


def assert_wall_values(solution, z, feet, error=1e-8):
    u = solution.potential(as_points(z))
    assert np.ptp(u - feet.real) < error * np.ptp(feet.real)
    assert (solution.problem.locate(as_points(z)) == 0).all()
    assert np.isfinite(solution.gradient(as_points(z))).all()


@pytest.mark.parametrize(
    "wall",
    [
        Circle((0, 0), 1),
        Ellipse((3e3, -1e3), (900, 30), 0.4),
        Starfish((0, 0), 1e-4, 2e-5, 5),
        Outline(BLOB),
        Polygon(as_points(ELL)),
    ],
    ids=repr,
)
def test_just_outside_is_the_nearest_wall_point_and_further_out_is_nothing(wall):
    solution, feet = along_x(wall), wall.position(T)
    outward = -1j * np.exp(1j * np.angle(wall.velocity(T))) * np.ptp(feet.real)
    for distance in (1e-12, 1e-9, 1e-6):
        assert_wall_values(solution, feet + distance * outward, feet)
        assert np.abs(solution.gradient(as_points(feet + distance * outward)) - [1, 0]).max() < 1e-5
    far = as_points(feet + 2e-6 * outward)
    assert np.isnan(solution.potential(far)).all() and np.isnan(solution.gradient(far)).all()
    assert (solution.problem.locate(far) == -1).all()


def test_beyond_a_corner_is_the_corner_and_in_a_notch_is_the_nearer_side():
    steps = np.array([-1 - 1j, 1 - 0.2j, 0.1 + 1j, 1 + 0.5j, 1 + 1j, -1]) * 1e-6
    feet = ELL + np.array([0, 0, 0, 1e-6, 0, 0])
    assert_wall_values(along_x(Polygon(as_points(ELL))), ELL + steps, feet)


@pytest.mark.parametrize(("digits", "smoothing"), [(16, 0), (5, 0), (2, 0.02)])
def test_an_outlines_own_points_have_values_however_it_was_smoothed(digits, smoothing):
    points = BLOB.round(digits)
    wall, z = Outline(points, smoothing), points @ [1, 1j]
    solution, line = along_x(wall), wall.position(np.linspace(0, 2 * np.pi, 20_001))
    start, chord = line[:-1], np.diff(line)
    feet = start + np.clip(((z[:, None] - start) / chord).real, 0, 1) * chord
    nearest = np.abs(feet - z[:, None]).argmin(axis=1)
    feet = feet[np.arange(len(z)), nearest]
    outside = ((z - feet) / chord[nearest]).imag < 0
    assert_wall_values(solution, z, np.where(outside, feet, z), 1e-5)
    if smoothing:  # their neighbours, as far outside, are not the wall's
        beside = (z + 1e-4 * chord[nearest] / abs(chord[nearest]))[outside & (abs(z - feet) > 1e-4)]
        assert len(beside) and np.isnan(solution.potential(as_points(beside))).all()


def test_the_papers_solution_has_the_same_domain():
    solution = paper.solve(Problem([Region(Circle((5, 0), 1), 1)], "nx"), 32, 1e-12)
    u = solution.potential(as_points(5 + np.outer([1 + 1e-6, 1 + 1e-5], np.exp(1j * T[:4]))))
    assert np.abs(u[0] - solution.potential(as_points(5 + np.exp(1j * T[:4])))).max() < 1e-10
    assert np.isnan(u[1]).all()


@pytest.mark.parametrize("apart", [(0.1, 0.2), np.meshgrid([0, 0.1, 0.2], [0, 0.1])])
def test_x_and_y_apart_are_told_the_shape(apart):
    problem = Problem([Region(Circle((0, 0), 1), 1)], "nx")
    solution, printed = solve(problem), paper.solve(problem, 16)
    for method in (solution.potential, solution.gradient, problem.locate, printed.potential):
        with pytest.raises(ProblemError, match=r"shape \(\.\.\., 2\).*np\.stack"):
            method(*apart)
        with pytest.raises(ProblemError, match=r"shape \(\.\.\., 2\).*np\.stack"):
            method(apart[0])
