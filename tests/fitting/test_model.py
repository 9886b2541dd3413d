"""A ForwardModel's voltages, against a reference, the engine and a closed form."""

import pickle

import numpy as np
import pytest
from scipy.optimize import least_squares

from paper_repro import (
    AccuracyError,
    Circle,
    Electrodes,
    Ellipse,
    ForwardModel,
    Measurements,
    Plane,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Source,
    Starfish,
    adjacent_patterns,
    solve_electrodes,
)
from paper_repro.engine.equations import vertices
from paper_repro.fitting.spectral import wall as walls
from paper_repro.fitting.spectral.body import Body
from paper_repro.fitting.spectral.electrode import folded
from paper_repro.geometry.legendre import gauss
from paper_repro.studies.cases import electrode_case

DISC = Circle((0, 0), 1)
EIGHT = Electrodes.evenly_spaced(DISC, 8, 0.3, 0.02)


def one_disc(p):
    return [Region(Circle((0, 0), 1), 1), Region(Circle(p[:2], p[2]), np.exp(p[3]))]


def error(found, true):
    assert np.array_equal(np.isnan(found), np.isnan(true))
    return np.nanmax(np.abs(found - true)) / np.nanmax(np.abs(true))


@pytest.mark.parametrize("tol", [1e-1, 1e-3, 1e-6, 1e-9])
def test_voltages_match_the_reference(tol):
    regions, electrodes, currents, voltages = electrode_case()
    assert error(ForwardModel(lambda _: regions, electrodes, currents, tol)([]), voltages) < tol


def test_point_electrodes_on_a_disc_match_the_closed_form():
    electrodes = Electrodes.evenly_spaced(DISC, 8, 0, 0)
    found = ForwardModel(lambda p: [Region(DISC, p[0])], electrodes, [(0, 3)], 1e-10)([2])[0]
    z = np.delete(electrodes.centers @ [1, 1j], [0, 3])
    true = np.log(np.abs(z - np.exp(0.75j * np.pi)) / np.abs(z - 1)) / (2 * np.pi)
    assert np.isnan(found[[0, 3]]).all()
    assert np.delete(found, [0, 3]) == pytest.approx(true - true.mean(), abs=1e-10)


def test_a_folded_electrode_has_the_closed_forms_of_both_limits():
    (perfect, poor), _ = folded(12, np.array([0, 1e9]))
    s, weights = gauss(12)
    assert np.linalg.solve(perfect, np.ones(12)).sum() == pytest.approx(
        np.pi / np.log(2), abs=1e-10
    )
    assert np.linalg.solve(perfect, s) @ s == pytest.approx(np.pi / 2, abs=1e-10)
    assert np.linalg.solve(poor, np.full(12, 1e9)) == pytest.approx(weights, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_random_smooth_bodies_keep_tol(seed):
    random = np.random.default_rng(seed)
    size, sigma = 10.0 ** random.integers(-4, 4), 10 ** random.uniform(-2, 2) * (1 + seed % 2 * 1j)
    centre = size * random.normal(size=2) * 5
    wall = [Ellipse(centre, (1.5 * size, size), 0.3), Starfish(centre, 1.1 * size, size / 10, 3)]
    width = size * random.uniform(0.05, 0.9, 6) * ([1, 0, 1, 1, 0, 1] if seed == 2 else 1)
    impedance = size / abs(sigma) * random.choice([0, 1e-5, 0.03, 10], 6)
    electrodes = Electrodes.evenly_spaced(wall[seed // 3], 6, width, impedance, random.random())
    shell = centre + size * np.array([0.45, 0.1])
    regions = [
        Region(wall[seed // 3], sigma),
        Region(Circle(shell, 0.4 * size), sigma * 10 ** random.uniform(-5, 5)),
        Region(Ellipse(shell, (0.3 * size, 0.1 * size), seed), [sigma, 0, np.inf][seed % 3]),
        Region(Starfish(centre - 0.4 * size, 0.25 * size, 0.05 * size, 4), 3 * sigma),
    ]
    tol, currents = 10.0 ** -random.integers(3, 8), adjacent_patterns(6)[:3]
    model = ForwardModel(lambda _: regions, electrodes, currents, tol)
    assert (
        error(model([]), solve_electrodes(regions, electrodes, currents, tol / 10).voltages) < tol
    )
    assert isinstance(model._last[1], Body)  # or the engine would be checking itself


def test_a_call_does_not_depend_on_those_before():
    model, p = ForwardModel(one_disc, EIGHT, adjacent_patterns(8)), np.array([0.1, 0.2, 0.3, 1])
    first = model(p)
    kept, first[:] = first.copy(), 0
    assert np.array_equal(model(p), kept)
    p[0] = 0.6  # in place, as optimizers do
    assert error(model(p), kept) > 1e-3
    assert error(model([0.1, 0.2, 0.3, 1]), kept) < 1e-13
    assert error(pickle.loads(pickle.dumps(model))([0.1, 0.2, 0.3, 1]), kept) < 1e-13


def test_the_wall_is_inverted_once(monkeypatch):
    model = ForwardModel(one_disc, EIGHT, adjacent_patterns(8))
    model([0.1, 0.2, 0.3, 1])
    monkeypatch.setattr(walls, "folded", None)
    moved = [0.11, 0.19, 0.3, 1.2]
    assert (
        error(model(moved), solve_electrodes(one_disc(moved), EIGHT, model.currents).voltages)
        < 2e-6
    )


def test_a_wall_with_corners_is_compressed_once(monkeypatch):
    box = Polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    electrodes = Electrodes.evenly_spaced(box, 4, 0.5, 0.1)

    def build(p):
        return [Region(box, 1), Region(Circle(p, 0.2), 3)]

    true = solve_electrodes(build([0.1, 0.05]), electrodes, [(0, 1)], 1e-8).voltages
    model = ForwardModel(build, electrodes, [(0, 1)], 1e-5)
    model([0.1, 0])
    monkeypatch.setattr(vertices, "compress", None)
    assert error(model([0.1, 0.05]), true) < 1e-5


def test_a_narrow_gap_keeps_tol():
    p = [0.699, 0, 0.3, 5]
    true = solve_electrodes(one_disc(p), EIGHT, [(0, 4)], 1e-7).voltages
    assert error(ForwardModel(one_disc, EIGHT, [(0, 4)], 1e-5)(p), true) < 1e-5


def test_a_tol_that_is_out_of_reach_is_reported():
    two = Electrodes([(1, 0), (-1, 0)], 1, 1)
    with pytest.raises(AccuracyError, match="cannot be met"):
        ForwardModel(lambda _: [Region(DISC, 1)], two, [1, -1], 1e-17)([])


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("p", "cause"),
    [
        ([0.9, 0, 0.3, 1], "cross"),
        ([0, 0, -0.3, 1], "radius must be positive"),
        ([3, 0, 0.3, 1], "no single wall"),
        ([0, 0, 2, 1], "wall"),
        ([0, np.nan, 0.3, 1], "finite"),
        ([0, 1j, 0.3, 1], "real numbers"),
    ],
)
def test_impossible_geometry_leaves_the_model_usable(p, cause, first):
    good = [0.1, 0.2, 0.3, 1]
    model, other = (ForwardModel(one_disc, EIGHT, [(0, 1)]) for _ in range(2))
    if not first:
        model(good)
    for call in model, model.jacobian:
        with pytest.raises(ProblemError, match=cause):
            call(p)
    assert error(model(good), other(good)) < 1e-13
    assert error(model.jacobian(good), other.jacobian(good)) < 1e-12


@pytest.mark.parametrize(
    ("built", "cause"),
    [
        (None, "must return a list of regions"),
        ([DISC], "must be a Region"),
        ([Region(Plane(), 1), Region(DISC, 2)], "no wall"),
        (Problem([Region(DISC, 1)], "cos(theta)"), "a current"),
        (Problem([Region(DISC, 1)], sources=[Source((0, 0), dipole=(1, 0))]), "sources"),
    ],
)
def test_what_build_may_not_return(built, cause):
    with pytest.raises(ProblemError, match=cause):
        ForwardModel(lambda _: built, EIGHT, [(0, 1)])([0])


def test_bad_arguments_are_refused():
    for arguments, cause in [
        ((one_disc([0, 0, 0.3, 1]), EIGHT, [(0, 1)]), "needs a function"),
        ((one_disc, DISC, [(0, 1)]), "needs Electrodes"),
        ((one_disc, EIGHT, np.ones((1, 8))), "sum to zero"),
        ((one_disc, EIGHT, [(0, 1)], 0), "tol must be positive"),
    ]:
        with pytest.raises(ProblemError, match=cause):
            ForwardModel(*arguments)


def test_it_serves_least_squares():
    readings, true = Measurements.differences(adjacent_patterns(8)), [0.3, -0.2, 0.25, np.log(0.2)]
    data = readings(solve_electrodes(one_disc(true), EIGHT, readings.currents, 1e-9).voltages)
    model = ForwardModel(one_disc, EIGHT, readings.currents, 1e-9)
    fit = least_squares(
        lambda p: readings(model(p)) - data,
        [0.1, 0, 0.2, -1],
        jac=lambda p: readings(model.jacobian(p)),
        bounds=([-0.4, -0.4, 0.05, -5], [0.4, 0.4, 0.4, 5]),
        gtol=1e-14,
    )
    assert fit.x == pytest.approx(true, abs=1e-3)
