"""NGSolve on regions that touch and overlap: against closed forms, then the engine."""

from itertools import pairwise

import numpy as np
import pytest

from paper_repro import (
    Circle,
    Electrodes,
    Outline,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Terminal,
    conductance_matrix,
    solve,
    solve_electrodes,
)
from paper_repro.studies import fem
from paper_repro.studies.cases import grain_problem, grain_reference
from paper_repro.studies.fem.describe import describe
from paper_repro.studies.fem.tuned import FOR_GRAINS
from paper_repro.studies.grains import between_plates

COARSE = fem.Settings("ngsolve", 2, 0.5, layers=2)
FINE = fem.Settings("ngsolve", 11, 0.4, layers=14, grading=0.35, taper=0.4)


def box(left, bottom, right, top):
    return Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


SQUARE, DISC = Region(box(0, 0, 1, 1), 1), Region(Circle((0, 0), 1), 1)


def error(values, expected):
    assert (np.isnan(values) == np.isnan(expected)).all()
    return np.nanmax(abs(values - expected)) / np.nanmax(np.abs(expected))


def scattered(low, high):
    return np.random.default_rng(0).uniform(low, high, (200, 2))


def quarters(*sigmas):
    """Counter-clockwise from the lower left."""
    corners = [(0, 0), (0.5, 0), (0.5, 0.5), (0, 0.5)]
    squares = [box(x, y, x + 0.5, y + 0.5) for x, y in corners]
    return [SQUARE, *map(Region, squares, sigmas)]


def blob(x, y, radius):
    t = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    z = x + 1j * y + radius * (1 + 0.15 * np.cos(3 * t)) * np.exp(1j * t)
    return Outline(np.c_[z.real, z.imag])


def test_layers_in_series(peers):
    layers = [Region(box(0, 0, 0.3, 1), 2), Region(box(0.1 + 0.2, 0, 0.5, 1), 0.5 + 1j)]
    points = scattered(0, 1)
    result = fem.solve(between_plates([SQUARE, *layers]), points, COARSE)
    resistance = np.cumsum([0, 0.3 / 2, 0.2 / (0.5 + 1j), 0.5])
    drop = np.interp(points[:, 0], [0, 0.3, 0.5, 1], resistance / resistance[-1])
    assert error(result.values, 1 - drop) < 1e-11
    assert error(result.terminal_currents, np.array([1, -1]) / resistance[-1]) < 1e-11


def test_layers_in_parallel_one_of_them_a_hole(peers):
    layers = [Region(box(0, 0, 1, 0.2), 0), Region(box(0, 0.2, 1, 0.7), 4)]
    points = scattered(0, 1)
    result = fem.solve(between_plates([SQUARE, *layers]), points, COARSE)
    assert error(result.values, np.where(points[:, 1] < 0.2, np.nan, 1 - points[:, 0])) < 1e-11
    assert result.terminal_currents == pytest.approx([2.3, -2.3], abs=1e-11)


def test_conductors_that_touch_are_one_and_a_cut_one_is_two(peers):
    # Along x: σ = 1 up to 0.2, metal up to 0.4, σ = 2 up to 0.6, metal up to 0.8, and σ = 1.
    slabs = [(0.2, 0.7, np.inf), (0.7, 0.8, np.inf), (0.4, 0.6, 2)]
    regions = [SQUARE, *(Region(box(a, -1, b, 2), sigma) for a, b, sigma in slabs)]
    problem = Problem(regions, terminals=between_plates([SQUARE]).terminals, overlap=True)
    result = fem.solve(problem, [[0.3, 0.3], [0.65, 0.3], [0.75, 0.9]], COARSE)
    assert result.values == pytest.approx([0.6, 0.4, 0.4], abs=1e-11)
    (matrix,) = fem.conductance_matrices(problem, [COARSE])
    assert matrix.terminal_currents[0] == pytest.approx([2, -2], abs=1e-11)


@pytest.mark.parametrize("sigmas", [(1, 2, 7, 0.4), (5, 1, 5, 1)])
def test_four_squares_have_the_conductance_of_mortola_and_steffe(peers, sigmas):
    a, b, c, d = sigmas
    triples = a * b * c * d * (1 / a + 1 / b + 1 / c + 1 / d)
    exact = np.sqrt((a + d) * (b + c) * triples / ((a + b) * (c + d) * (a + b + c + d)))
    (result,) = fem.conductance_matrices(between_plates(quarters(*sigmas)), [FINE])
    assert error(result.terminal_currents, exact * np.array([[1, -1], [-1, 1]])) < 1e-11


def test_a_checkerboard_is_singular_only_at_its_centre():
    job = describe(between_plates(quarters(9, 1, 9, 1)), np.empty((0, 2)))
    (centre,) = np.flatnonzero(job.amplitudes[:, 0] > 1e-3)
    assert np.bincount(np.append(job.edges.tail, job.edges.head))[centre] == 4
    assert job.exponents[centre, 0] == pytest.approx(4 / np.pi * np.arctan(1 / 3), abs=1e-6)


def overlapping():
    regions = [
        DISC,
        Region(Circle((-0.2, 0.1), 0.45), 4),
        Region(blob(0.25, -0.1, 0.4), 0.3),
        Region(Circle((0.1, 0.9), 0.5), 2),
        Region(Circle((-0.5, -0.25), 0.2), 0),
    ]
    return Problem(regions, "cos(theta)", overlap=True), scattered(-1, 1)


def bricks():
    ends = [(0, 0.5, 1), (0, 0.25, 0.75, 1), (0, 0.5, 1)]
    curves = [box(a, k / 3, b, (k + 1) / 3) for k, x in enumerate(ends) for a, b in pairwise(x)]
    regions = [SQUARE, *map(Region, curves, [3, 0.5, 0.2, 5, 1, 2 + 1j, 0.7])]
    return between_plates(regions), scattered(0, 1)


def microstrip():
    wall = box(-3, 0, 3, 3)
    regions = [Region(wall, 1), Region(box(-3, 0, 3, 1), 4.4)]
    terminals = [Terminal(box(-0.9, 1, 0.9, 1.05), voltage=1), Terminal(wall, voltage=0)]
    return Problem(regions, terminals=terminals), scattered((-3, 0), (3, 3))


def membrane_in_a_layer():
    cell = Region(Circle((0.5, 0.3), 0.15), 2, potential_jump="0.1 * x", resistance=0.2)
    return between_plates([SQUARE, Region(box(0, 0, 1, 0.6), 3), cell]), scattered(0, 1)


def test_each_triangle_knows_its_region(peers):
    problem, points = bricks()
    mesh = fem.solve(problem, points, COARSE).mesh
    assert (mesh.regions == problem.locate(mesh.vertices[mesh.triangles].mean(axis=1))).all()


def test_rings_between_curved_arms_do_not_fold(peers):
    # A disc that barely reaches past the wall leaves two thin wedges.
    problem = Problem([DISC, Region(Circle((0.55, 0), 0.5), 3)], "ny", overlap=True)
    points = scattered(-1, 1)
    theirs = fem.solve(problem, points, fem.Settings("ngsolve", 7, 1, turn=1.5, layers=4))
    assert error(theirs.values, solve(problem, 1e-7).potential(points)) < 1e-4


@pytest.mark.parametrize("case", [overlapping, bricks, microstrip, membrane_in_a_layer])
def test_the_engine_agrees(peers, case):
    problem, points = case()
    ours, theirs = solve(problem, 1e-9), fem.solve(problem, points, FINE)
    assert error(theirs.values, ours.potential(points)) < 1e-7
    assert theirs.terminal_currents == pytest.approx(ours.terminal_currents, rel=1e-8, abs=0)


def test_electrodes_over_layers_agree_with_the_engine(peers):
    # The first electrode spans two layers, and the second ends where they meet.
    regions = [SQUARE, Region(box(0, 0, 1, 0.4), 5), Region(box(0, 0.4, 1, 0.7), 0.3)]
    electrodes = Electrodes([(0, 0.4), (1, 0.55), (0.5, 1)], 0.3, [0.05, 0.2, 0.1])
    arguments = regions, electrodes, [[1, -1, 0], [0, 1, -1]]
    theirs = fem.solve_electrodes(*arguments, FINE)
    assert error(theirs.voltages, solve_electrodes(*arguments, 1e-9).voltages) < 3e-9


def test_the_tuned_settings_and_the_engine_reach_the_stored_conductance_of_the_grains(peers):
    for result in fem.conductance_matrices(grain_problem(), FOR_GRAINS):
        assert error(result.terminal_currents, grain_reference()) < 5e-8
    assert error(conductance_matrix(grain_problem(), 1e-9), grain_reference()) < 1e-9


@pytest.mark.parametrize(
    ("filling", "peer", "cause"),
    [
        ({"sigma": 2, "resistance": 1}, "ngsolve", "touches another curve"),
        ({"sigma": 2, "potential_jump": "x"}, "ngsolve", "touches another curve"),
        ({"sigma": 0}, "ngsolve", "reaches the wall"),
        ({"sigma": 2}, "dolfinx", "regions that touch"),
    ],
)
def test_what_a_peer_cannot_take_on_curves_that_touch_is_refused(filling, peer, cause):
    problem = Problem([SQUARE, Region(box(0.2, 0, 0.6, 0.5), **filling)], "nx")
    with pytest.raises(ProblemError, match=cause):
        fem.solve(problem, [[0.9, 0.9]], fem.Settings(peer, 2, 0.3))
