"""Regions that touch, against closed forms."""

import numpy as np
import pytest

from paper_repro import (
    AccuracyError,
    Cell,
    Circle,
    Electrodes,
    Ellipse,
    Outline,
    Plane,
    Polygon,
    Problem,
    Region,
    Source,
    Terminal,
    conductance_matrix,
    effective_conductivity,
    solve,
    solve_electrodes,
    solve_many,
)
from paper_repro.studies.grains import between_plates
from paper_repro.studies.sectors import Sectors

TOL = 1e-9
CELL = Cell((1, 0), (0, 1))
POINTS = np.r_[np.random.default_rng(0).random((200, 2)), np.mgrid[0:1:5j, 0:1:5j].reshape(2, -1).T]
X, Y = POINTS.T


def box(left, right, low=0, high=1):
    return Polygon([(left, low), (right, low), (right, high), (left, high)])


SQUARE = Region(box(0, 1), 1)


def up_to_a_constant(found, expected):
    return np.ptp(found - expected) / 2


@pytest.mark.parametrize("arms", range(3, 9))
def test_sectors_round_a_vertex(arms):
    random = np.random.default_rng(arms)
    angles = (np.arange(arms) + random.uniform(-0.3, 0.3, arms)) * (2 * np.pi / arms)
    exact = Sectors(angles - angles[0], 10 ** random.uniform(-1, 1, arms))
    rays = np.exp(1j * np.append(exact.angles, random.uniform(0, 7, 10)))
    z = np.outer(rays, np.r_[0, 1, 10 ** random.uniform(-20, 0, 20)]).ravel()
    points = np.c_[z.real, z.imag]
    u = exact.potential(points)
    assert np.abs(solve(exact.problem(), TOL).potential(points) - u).max() < TOL * np.abs(u).max()


def test_the_exact_sectors_have_the_checkerboards_known_power():
    exact = Sectors(np.arange(4) * np.pi / 2, [1, 9, 1, 9])
    assert exact.power == pytest.approx(4 / np.pi * np.arctan(1 / 3), abs=1e-13)


@pytest.mark.parametrize("sigma", [(1, 7, 0.3, 20), (1, 100, 1, 100), (1, 2 + 1j, 3, 0.5 - 0.2j)])
def test_four_squares_between_plates(sigma):
    """By Mortola and Steffé's formula (1985). A checkerboard's centre has half the voltage."""
    a, b, c, d = sigma
    squares = box(0, 0.5, 0, 0.5), box(0.5, 1, 0, 0.5), box(0.5, 1, 0.5), box(0, 0.5, 0.5)
    problem = between_plates([SQUARE, *map(Region, squares, sigma)])
    means = (a * b * c + b * c * d + c * d * a + d * a * b) / (a + b + c + d)
    exact, solution = np.sqrt((b + c) * (d + a) / ((a + b) * (c + d)) * means), solve(problem, TOL)
    assert solution.terminal_currents == pytest.approx([exact, -exact], rel=TOL, abs=0)
    assert conductance_matrix(problem, TOL)[0] == pytest.approx([exact, -exact], rel=TOL, abs=0)
    assert a != c or abs(solution.potential([0.5, 0.5]) - 0.5) < TOL


def checkerboard(contrast, x=0.0, **given):
    squares = box(x, x + 0.5, 0, 0.5), box(x + 0.5, x + 1, 0.5)
    return Problem([Region(CELL, 1), *(Region(each, contrast) for each in squares)], **given)


@pytest.mark.parametrize("contrast", [0.01, 3, 100, 2 + 5j])
def test_a_checkerboard_has_the_geometric_mean(contrast):
    tensor = effective_conductivity(checkerboard(contrast, x=0.3), TOL)
    assert np.abs(tensor / np.sqrt(contrast) - np.eye(2)).max() < TOL


def test_a_checkerboards_vertices_lie_on_the_mean_slope():
    """Half a turn about a vertex, and a mirror in a square's axis, leave the board as it is."""
    vertices = np.mgrid[-1:1.5:6j, 0:1:3j].reshape(2, -1).T
    u = solve(checkerboard(100, x=0.1 + 0.2 - 0.3, field=(1, 0)), TOL).potential(vertices)
    assert up_to_a_constant(u, -vertices[:, 0]) < TOL


@pytest.mark.parametrize("work", [effective_conductivity, solve])
def test_a_checkerboard_past_resolving_is_refused(work):
    with pytest.raises(AccuracyError, match="cannot be met"):
        work(checkerboard(1e6, field=(1, 0)), TOL)


@pytest.mark.parametrize("sigma", [(4, 1, 0.5), (1e8, 1, 1e7), (1, 1e8, 1), (2, np.inf, 1j + 3)])
def test_layers_in_series(sigma):
    x = np.array([0, 0.25, 0.75, 1])
    solution = solve(between_plates([SQUARE, *map(Region, map(box, x, x[1:]), sigma)]), TOL)
    drops = np.cumsum(
        [0, *(0 if s == np.inf else w / s for w, s in zip(np.diff(x), sigma, strict=True))]
    )
    assert np.abs(solution.potential(POINTS) - 1 + np.interp(X, x, drops) / drops[-1]).max() < TOL
    assert solution.terminal_currents * drops[-1] == pytest.approx([1, -1], rel=TOL, abs=0)


@pytest.mark.parametrize("top", [40, 1e-6, 0])
def test_layers_in_parallel(top):
    layers = [SQUARE, Region(box(0, 1, 0, 0.1 + 0.2), 3), Region(box(0, 1, 0.3), top)]
    solution, current = solve(between_plates(layers), TOL), 0.9 + 0.7 * top
    expected = np.where((Y > 0.3) & (top == 0), np.nan, 1 - X)
    assert solution.potential(POINTS) == pytest.approx(expected, abs=TOL, nan_ok=True)
    assert solution.terminal_currents == pytest.approx([current, -current], rel=TOL, abs=0)


def test_currents_on_a_wall_that_layers_meet():
    problem = Problem([SQUARE, Region(box(0, 0.5), 4)])
    across, along = solve_many(problem, ["nx", "ny * (1 + 3 * (x < 0.5))"], TOL)
    assert (
        up_to_a_constant(across.potential(POINTS), np.interp(X, [0, 0.5, 1], [0, 1 / 8, 5 / 8]))
        < TOL
    )
    assert up_to_a_constant(along.potential(POINTS), Y) < TOL
    assert across.gradient([[0.5, 0.3], [0.5, 0]]) == pytest.approx(
        np.array([[0.25, 0]] * 2), abs=1e-6
    )
    assert across.density(1, [2.0]) == pytest.approx([0.75], abs=1e-7)


@pytest.mark.parametrize("beyond", [0, 3e-11, 1e-3])
def test_electrodes_whose_edges_lie_on_junctions(beyond):
    """They cover the ends of the one layer that conducts, and may reach `beyond` it."""
    problem = Problem([SQUARE, Region(box(0, 1, 0, 0.3), 5), Region(box(0, 1, 0.3), 0)])
    electrodes = Electrodes([(0, 0.15), (1, 0.15 + beyond / 2)], [0.3, 0.3 + beyond], 0.02)
    drop = np.diff(solve_electrodes(problem, electrodes, [-1, 1], TOL).voltages[0])
    assert drop == pytest.approx([(1 / 5 + 2 * 0.02) / 0.3], rel=TOL, abs=0)


@pytest.mark.parametrize("resistance", [0.3, 0.1 - 2j])
def test_membranes_that_end_on_the_wall_add_up(resistance):
    left = Region(box(0, 0.4), 4, resistance=resistance, potential_jump=0.2)
    right = Region(box(0.4, 1), 1, resistance=0.5, potential_jump=-0.1)
    solution, current = solve(between_plates([SQUARE, left, right]), TOL), 1.3 / (1.2 + resistance)
    expected = np.where(X < 0.4, 1 - current * X / 4, current * (1 - X))
    assert np.abs(solution.potential(POINTS) - expected).max() < TOL
    assert solution.terminal_currents == pytest.approx([current, -current], rel=TOL, abs=0)


def test_the_jumps_of_bricks_add_up():
    """u is another multiple of one harmonic function in each brick."""

    def slope(p):
        return np.exp(p.x) * (np.cos(p.y) * p.nx - np.sin(p.y) * p.ny)

    def brick(curve, sigma, times):
        return Region(
            curve,
            sigma,
            flux_jump=lambda p: (1 - sigma * times) * slope(p),
            potential_jump=lambda p: (1 - times) * np.exp(p.x) * np.cos(p.y),
        )

    curves = box(0.2, 0.55, 0.2, 0.8), box(0.55, 0.8, 0.2, 0.45), box(0.55, 0.7, 0.45, 0.8)
    problem = Problem([SQUARE, *map(brick, curves, [3, 0.4, 70], [2, -1, 0.5])], slope)
    expected = np.array([1, 2, -1, 0.5])[problem.locate(POINTS)] * np.exp(X) * np.cos(Y)
    assert up_to_a_constant(solve(problem, TOL).potential(POINTS), expected) < 3 * TOL


@pytest.mark.parametrize("x", [0.3, 0.5, 0.5 + 1e-4])
def test_a_source_beside_and_on_an_interface_has_its_image(x):
    """σ is 1 on the left of x = 0.5, and 9 on its right."""

    def u(px, py):
        near, far = (-np.log(np.hypot(px - at, py - 0.4)) / (2 * np.pi) for at in (x, 1 - x))
        own, other = (1, 9) if x <= 0.5 else (9, 1)
        same_side = (near + (own - other) / 10 * far) / own
        return np.where((px <= 0.5) == (x <= 0.5), same_side, near / 5)

    held = Terminal(SQUARE.curve, lambda p: u(p.x, p.y))
    problem = Problem(
        [SQUARE, Region(box(0.5, 1), 9)], terminals=[held], sources=[Source((x, 0.4), 1)]
    )
    solution = solve(problem, TOL)
    assert np.abs(solution.potential(POINTS) - u(X, Y)).max() < TOL
    assert solution.terminal_currents == pytest.approx([-1], rel=TOL, abs=0)


@pytest.mark.parametrize("sigma", [5, 0, 1e4])
def test_a_laminate_runs_through_the_cells(sigma):
    tensor = effective_conductivity(
        Problem([Region(CELL, 1), Region(box(0, 1, 0.1, 0.4), sigma)]), TOL
    )
    expected = np.diag([0.7 + 0.3 * sigma, sigma / (0.7 * sigma + 0.3)])
    assert np.abs(tensor - expected).max() < TOL * expected.max()


def test_cells_with_membranes_fill_the_plane():
    """The current along x crosses two membranes in each period, and that along y likewise."""
    tissue = Problem([Region(CELL, 7), Region(box(0, 1), 2, resistance=0.25)])
    assert np.abs(effective_conductivity(tissue, TOL) - np.eye(2)).max() < TOL


def test_discs_that_overlap_their_images_are_dual_to_their_opposites():
    """Keller's theorem (1964), for a square array."""
    one, other = (
        effective_conductivity(
            Problem([Region(CELL, 1), Region(Circle((0, 0), 0.6), s)], overlap=True), TOL
        )
        for s in (8, 1 / 8)
    )
    assert np.abs(one @ other - np.eye(2)).max() < 3 * TOL
    assert 4 < one[0, 0] < 8


WAVY = Outline(
    [
        (0.5 + r * np.cos(t), 0.5 + r * np.sin(t))
        for t in np.arange(40) * np.pi / 20
        for r in [0.3 + 0.05 * np.cos(3 * t)]
    ]
)


def test_cutting_a_region_in_two_changes_nothing():
    whole = [SQUARE, Region(WAVY, 6), Region(box(0.4, 0.6, 0.4, 0.6), 0.2)]
    cut = [*whole, Region(box(0.5, 0.6, 0.4, 0.6), 0.2)]
    crossed = [SQUARE, Region(Ellipse((0.1, 0.3), (0.5, 0.2), 0.4), 1), *whole[1:]]
    expected = solve(Problem(whole, "nx + 2 * ny"), TOL / 10).potential(POINTS)
    for problem in Problem(cut, "nx + 2 * ny"), Problem(crossed, "nx + 2 * ny", overlap=True):
        assert np.abs(solve(problem, TOL).potential(POINTS) - expected).max() < TOL


def microstrip(width, thickness, permittivity):
    """Its capacitance over ε₀, on a board of height 1."""
    regions = [Region(Plane(), 1), Region(box(-60, 60), permittivity)]
    conductors = box(-width / 2, width / 2, 1, 1 + thickness), box(-60, 60, -1, 0)
    return conductance_matrix(Problem(regions, terminals=map(Terminal, conductors)), 1e-6)[0, 0]


@pytest.mark.parametrize(("width", "permittivity"), [(1, 9.8), (3, 2.2)])
def test_a_microstrip_has_its_published_impedance(width, permittivity):
    """Hammerstad and Jensen's formulas (1980), which they give as good to 0.2%."""
    thickness, ohms = 0.004, 376.7303

    def in_air(u):
        f = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / u) ** 0.7528))
        return ohms / (2 * np.pi) * np.log(f / u + np.sqrt(1 + 4 / u**2))

    wider = (
        thickness / np.pi * np.log(1 + 4 * np.e * np.tanh(np.sqrt(6.517 * width)) ** 2 / thickness)
    )
    u = width + wider * (1 + 1 / np.cosh(np.sqrt(permittivity - 1))) / 2
    a = (
        1
        + np.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49
        + np.log(1 + (u / 18.1) ** 3) / 18.7
    )
    b = 0.564 * ((permittivity - 0.9) / (permittivity + 3)) ** 0.053
    effective = (permittivity + 1) / 2 + (permittivity - 1) / 2 * (1 + 10 / u) ** (-a * b)
    empty, filled = (microstrip(width, thickness, each) for each in (1, permittivity))
    assert ohms / empty == pytest.approx(in_air(width + wider), rel=2e-3, abs=0)
    assert ohms / np.sqrt(empty * filled) == pytest.approx(
        in_air(u) / np.sqrt(effective), rel=2e-3, abs=0
    )


@pytest.mark.parametrize("impedance", [0, 0.2])
def test_a_cable_half_filled_has_the_mean_of_its_two_halves(impedance):
    """Between perfect conductors the field stays radial. With an impedance it does if σ is even."""
    wall, core, lower = Circle((0, 0), 1), Circle((0, 0), 0.25), 1 if impedance else 6
    terminals = [Terminal(core, 1, impedance=impedance), Terminal(wall, 0)]
    regions = [Region(wall, 1), Region(box(-1, 1, -1, 0), lower)]
    solution = solve(Problem(regions, terminals=terminals, overlap=True), TOL)
    per_radian, r = 1 / (np.log(4) + 4 * impedance), np.array([0.25 + 1e-9, 0.5, 1])
    assert solution.terminal_currents == pytest.approx(
        np.pi * (1 + lower) * per_radian * np.array([1, -1]), rel=TOL, abs=0
    )
    assert np.abs(solution.potential(np.c_[r, 0 * r]) + per_radian * np.log(r)).max() < TOL
