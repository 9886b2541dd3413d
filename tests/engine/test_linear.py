"""The products and the Krylov method that serve many columns, against NumPy's dense algebra."""

import numpy as np
import pytest

from paper_repro import (
    Circle,
    Electrodes,
    Polygon,
    Problem,
    Region,
    adjacent_patterns,
    potentials,
    solve,
    solve_electrodes,
    solve_many,
)
from paper_repro.engine.linear import block_gmres, coarse, costs, tall
from paper_repro.engine.linear.block_gmres import BlockGmres
from paper_repro.studies.cases import load_case, reference

RANDOM = np.random.default_rng(0)


def random(kind, *shape):
    values = RANDOM.normal(size=(*shape, 2)) @ [1, 1j]
    return values if kind is complex else values.real.copy()


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("columns", [1, 5, 8, 21])
def test_tall_products(kind, columns):
    stack, given = random(kind, 3, 203, 7), random(kind, 203, columns)
    factors, matrix, whole = random(kind, 21, columns), random(float, 9, 203), np.hstack(stack)
    assert np.abs(tall.times(matrix, given) - matrix @ given).max() < 1e-11
    assert np.abs(tall.overlaps(stack, given) - whole.conj().T @ given).max() < 1e-11
    assert np.abs(tall.combination(stack, factors) - whole @ factors).max() < 1e-11
    found = tall.combination(stack, factors, given.copy())
    assert np.abs(found - given - whole @ factors).max() < 1e-11


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize(("rank", "vectors"), [(300, 1500), (300, 40), (6, 1500)])
def test_shared_steps_solve_dependent_tiny_and_empty_columns(kind, rank, vectors, monkeypatch):
    """Forty vectors make it restart. With a rank of six, the space runs out within a block."""
    monkeypatch.setattr(block_gmres, "MOST_VECTORS", vectors)
    matrix = np.eye(300) + random(kind, 300, rank) @ random(kind, rank, 300) / 1200
    rhs = random(kind, 300, 4)
    rhs = np.c_[rhs * [1, 1, 1, 1e-20], rhs[:, 0] - rhs[:, 1], np.zeros(300)]
    widths, sizes = set(), np.linalg.norm(rhs, axis=0)
    gmres = BlockGmres(lambda x, _: widths.add(x.shape[1]) or matrix @ x, rhs)
    for goal in 1e-5, 1e-13:
        while (gmres.residual > goal * sizes).any():
            gmres.step()
            assert gmres.steps < 100
        residual = np.linalg.norm(matrix @ gmres.solution() - rhs, axis=0)
        assert (residual <= 1.1 * gmres.residual + 1e-13 * sizes).all()
    assert min(widths) == 4
    assert 0.5 < gmres.inverse_norm / np.linalg.norm(np.linalg.inv(matrix), 2) < 1.01


@pytest.mark.parametrize(("impedance", "width"), [(0.01, 0.2), (0, 0.2), (1e-4 + 1e-4j, 0.5)])
def test_electrodes_take_few_steps_to_the_factorization_s_answer(impedance, width, monkeypatch):
    """One electrode lies across the start of the wall, and some go round corners."""
    wall = Polygon([(1, 0), (0.4, 0.9), (-0.7, 0.7), (-0.9, -0.4), (0.2, -0.8)])
    regions = [Region(wall, 1), Region(Circle((0.2, 0.1), 0.3), 5)]
    electrodes, found = Electrodes.evenly_spaced(wall, 6, width, impedance), []
    for patience in 0, 1000:
        monkeypatch.setattr(costs, "steps_in_a_factorization", lambda *_, steps=patience: steps)
        found.append(solve_electrodes(regions, electrodes, adjacent_patterns(6), 1e-5))
    dense, stepped = found
    assert dense[0].iterations == 0 < stepped[0].history[0][1] < 20
    assert np.abs(stepped.voltages - dense.voltages).max() < 1e-5 * np.abs(dense.voltages).max()


def test_a_coarse_model_halves_the_steps_to_the_reference(monkeypatch):
    problem, (points, true, *_) = load_case("ellipses"), reference("ellipses")
    helped = solve(problem, 1e-9)
    monkeypatch.setattr(coarse, "suits", lambda _: False)
    assert 0 < helped.iterations < 0.6 * solve(problem, 1e-9).iterations
    assert np.abs(helped.potential(points) - true).max() < 1e-9 * np.abs(true).max()


@pytest.mark.parametrize("sigma", [0, np.inf, 0.1 + 2j])
@pytest.mark.parametrize("currents", [["x + 1j * y"], [f"cos({k} * theta)" for k in range(1, 13)]])
def test_a_coarse_model_gives_the_factorization_s_answer(sigma, currents, monkeypatch):
    *regions, last = load_case("ellipses").regions
    problem, points = Problem([*regions, Region(last.curve, sigma)]), reference("ellipses")[0]
    found = []
    for patience in 0, 1000:
        monkeypatch.setattr(costs, "steps_in_a_factorization", lambda *_, steps=patience: steps)
        found.append(solve_many(problem, currents, 1e-7))
    assert found[0][0].iterations == 0 < found[1][0].history[0][1] < 13
    dense, stepped = (potentials(each, points) for each in found)
    assert np.nanmax(np.abs(stepped - dense)) < 1e-7 * np.nanmax(np.abs(dense))


@pytest.mark.parametrize("size", [0, 1e-9])
def test_a_singular_coarse_model_is_left_out(size, monkeypatch):
    monkeypatch.setattr(coarse, "_matrix", lambda _, __, first: size * np.eye(first[-1]))
    points, true, *_ = reference("ellipses")
    found = solve(load_case("ellipses"), 1e-8).potential(points)
    assert np.abs(found - true).max() < 1e-8 * np.abs(true).max()
