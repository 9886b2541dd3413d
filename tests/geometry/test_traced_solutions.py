"""Solutions on traced and on snapped regions, against closed forms and bounds."""

import numpy as np
import pytest
from scipy import ndimage

from paper_repro import (
    Circle,
    Polygon,
    Problem,
    Region,
    Terminal,
    load_solution,
    regions_from_labels,
    solve,
)


def across(regions, size, upwards=False, **options):
    """The solution in a square, with a unit voltage from one side to the other."""
    a, b, c, d = np.roll([(0, size), (0, 0), (size, 0), (size, size)], -upwards, axis=0)
    ends = [Terminal((a, b), voltage=1), Terminal((c, d), voltage=0)]
    return solve(Problem(regions, terminals=ends, **options), tol=1e-6)


def blobs(seed):
    noise = np.random.default_rng(seed).normal(size=(3, 30, 30))
    return ndimage.gaussian_filter(noise, (0, 3, 3)).argmax(axis=0)


def test_a_coated_disc_is_invisible():
    y, x = np.mgrid[:120, :120] - 59.5
    image = np.digitize(np.hypot(x, y), [30, 50])
    share, core, coat = (image == 0).sum() / (image < 2).sum(), 10, 1
    ratio = share * (core - coat) / (core + coat)
    neutral = coat * (1 + ratio) / (1 - ratio)  # Hashin and Shtrikman
    solution = across(regions_from_labels(image, [core, coat, neutral]), 120)
    assert solution.terminal_currents[0] == pytest.approx(neutral, rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", [0, 1])
def test_grains_obey_keller_and_wiener(seed):
    image, sigma = blobs(seed), np.array([0.5, 1, 4])
    direct = across(regions_from_labels(image, sigma), 30).terminal_currents[0]
    dual = across(regions_from_labels(image, 1 / sigma), 30, upwards=True).terminal_currents[0]
    assert direct * dual == pytest.approx(1, abs=2e-5)
    assert 1 / np.mean(1 / sigma[image]) < direct < np.mean(sigma[image])


def test_a_traced_problem_is_saved_and_solved_again(tmp_path):
    solution = across(regions_from_labels(blobs(2), [0.5, 1, 4], pixel=0.1), 3)
    solution.save(tmp_path / "grains.npz")
    reopened, points = load_solution(tmp_path / "grains.npz"), [(1, 1), (2.2, 0.4)]
    assert reopened.potential(points) == pytest.approx(solution.potential(points), abs=1e-10)
    again = solve(reopened.problem, tol=1e-6)
    assert again.terminal_currents == pytest.approx(solution.terminal_currents, rel=1e-5, abs=0)


@pytest.mark.parametrize("gap", [2e-3, 0, -2e-3])
def test_snapped_discs_obey_keller(gap):
    wall = Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    curves = [wall, Circle((0.2 + gap, 0.5), 0.2), Circle((0.6 + 2 * gap, 0.5), 0.2)]
    direct, dual = (
        across(
            [Region(c, s**power) for c, s in zip(curves, [1, 5, 3], strict=True)],
            1,
            power < 0,
            snap=5e-3,
        )
        for power in (1, -1)
    )
    assert direct.terminal_currents[0] * dual.terminal_currents[0] == pytest.approx(1, abs=2e-5)
    assert direct.terminal_currents[0] > 1.2
