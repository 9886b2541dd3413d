"""What must hold of random tilings and random overlaps, whatever their answers are."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paper_repro import (
    Cell,
    Circle,
    Ellipse,
    Polygon,
    Problem,
    Region,
    Source,
    Terminal,
    conductance_matrix,
    effective_conductivity,
    solve,
)
from paper_repro.studies.grains import between_plates, voronoi_cells, voronoi_grains

pytestmark = pytest.mark.filterwarnings("ignore:.*wholly covered")
SEEDS = st.integers(0, 10**6)
SQUARE = Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
UPWARDS = [Terminal(((0, 0), (1, 0)), 1), Terminal(((1, 1), (0, 1)), 0)]
TOL = 1e-7
quick = settings(derandomize=True, deadline=None, max_examples=4, database=None)


def tiling(seed):
    return voronoi_grains(3 + seed % 8, seed)


def overlaps(seed):
    random, regions = np.random.default_rng(seed), [Region(SQUARE, 1)]
    for center, size, angle in zip(
        random.random((4, 2)), *random.uniform(0.15, 0.4, (2, 4)), strict=True
    ):
        turns = 20 * angle + np.array([0, 2, 4.3])
        shapes = (
            Circle(center, size),
            Ellipse(center, (size, size / 2), 20 * angle),
            Polygon(center + size * np.c_[np.cos(turns), np.sin(turns)]),
        )
        regions.append(Region(shapes[random.integers(3)], 10 ** random.uniform(-1, 1)))
    return regions


def moved(curve, shift, unit):
    def to(points):
        z = shift + unit * (np.asarray(points) @ [1, 1j])
        return np.stack([z.real, z.imag], axis=-1)

    if isinstance(curve, Circle):
        return Circle(to(curve.center), abs(unit) * curve.radius)
    if isinstance(curve, Ellipse):
        axes = abs(unit) * np.array(curve.semi_axes)
        return Ellipse(to(curve.center), axes, curve.angle + np.angle(unit))
    return Polygon(to(curve.vertices)) if isinstance(curve, Polygon) else to(curve)


def inverted(regions):
    return [replace(each, sigma=1 / each.sigma) for each in regions]


@pytest.mark.parametrize("make", [tiling, overlaps])
@quick
@given(SEEDS)
def test_reordering_moving_and_scaling_change_nothing(make, seed):
    regions, random, overlap = make(seed), np.random.default_rng(seed), make is overlaps
    unit = 10 ** random.uniform(-4, 4) * np.exp(7j * random.random())
    frame, points = (30 * unit * random.normal(), unit), random.random((60, 2))
    order = np.arange(len(regions)) if overlap else random.permutation(len(regions))
    others = [replace(regions[k], curve=moved(regions[k].curve, *frame)) for k in order]
    plates = [replace(each, on=moved(each.on, *frame)) for each in UPWARDS]
    one = solve(Problem(regions, terminals=UPWARDS, overlap=overlap), TOL)
    other = solve(Problem(others, terminals=plates, overlap=overlap), TOL)
    assert np.abs(one.potential(points) - other.potential(moved(points, *frame))).max() < 2 * TOL
    assert other.terminal_currents == pytest.approx(one.terminal_currents, rel=2 * TOL, abs=0)
    assert (order[other.problem.locate(moved(points, *frame))] == one.problem.locate(points)).all()


@pytest.mark.parametrize("make", [tiling, overlaps])
@quick
@given(SEEDS)
def test_reciprocity(make, seed):
    """Each pair is a point of the wall and one inside."""
    random, regions = np.random.default_rng(seed), make(seed)
    pairs, drops = random.uniform(0.05, 0.95, (2, 2, 2)) * [[0, 1], [1, 1]], []
    for driven, read in pairs, pairs[::-1]:
        sources = [*map(Source, driven, [1, -1])]
        u = solve(Problem(regions, sources=sources, overlap=make is overlaps), TOL).potential(read)
        drops.append(u[0] - u[1])
    assert abs(drops[0] - drops[1]) < 10 * TOL


@pytest.mark.parametrize("make", [tiling, overlaps])
@quick
@given(SEEDS)
def test_wieners_bounds_and_kellers_duality(make, seed):
    regions, overlap = make(seed), make is overlaps
    plates = between_plates(regions[:1]).terminals
    problem = Problem(regions, terminals=plates, overlap=overlap)
    along = conductance_matrix(problem, TOL)[0, 0]
    dual = conductance_matrix(Problem(inverted(regions), terminals=UPWARDS, overlap=overlap), TOL)
    sigma = problem.sigma[problem.locate(np.mgrid[0.001:0.999:300j, 0.001:0.999:300j].T)]
    assert 0.995 / np.mean(1 / sigma) < along < 1.005 * np.mean(sigma)
    assert abs(along * dual[0, 0] - 1) < 2 * TOL


@quick
@given(SEEDS)
def test_a_cell_of_overlaps_is_symmetric_and_dual(seed):
    regions = [Region(Cell((1, 0), (0.3, 0.9)), 1), *overlaps(seed)[1:]]
    one, other = (
        effective_conductivity(Problem(each, overlap=True), TOL)
        for each in (regions, inverted(regions))
    )
    assert abs(one[0, 1] - one[1, 0]) < 2 * TOL * one.max()
    assert np.abs(other - one / np.linalg.det(one)).max() < 4 * TOL * other.max()


@pytest.mark.parametrize("nudge", [0, 1e-4])
def test_voronoi_cells_with_tiny_sides_and_vertices_that_agree_only_to_rounding(nudge):
    """Seeds on a lattice put four cells round a vertex, and a nudge splits that by a tiny side."""
    random = np.random.default_rng(1)
    seeds = (np.mgrid[:3, :3].reshape(2, -1).T + 0.5) / 3 + nudge * random.normal(size=(9, 2))
    cells = [cell + 3e-16 * random.normal(size=cell.shape) for cell in voronoi_cells(seeds)]
    regions = [Region(SQUARE, 1), *map(Region, map(Polygon, cells), 5 ** random.uniform(-1, 1, 9))]
    along = solve(between_plates(regions), 1e-9).terminal_currents[0]
    dual = solve(Problem(inverted(regions), terminals=UPWARDS), 1e-9).terminal_currents[0]
    assert abs(along * dual - 1) < 2e-9
