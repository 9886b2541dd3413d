from pathlib import Path

import numpy as np
import pytest

from paper_repro import Circle, Starfish, solve_electrodes
from paper_repro.studies import tank

WATER = tank.Tank(sigma=0.7, impedance=1e-3, width=7)


@pytest.fixture(scope="module")
def data():
    return tank.Recordings(Path(__file__).parents[2] / "data" / "tank")


def test_the_readings_have_the_order_and_sign_of_the_files(data):
    assert (len(data.every), len(data.measure)) == (76 * 31, data.undriven.sum())
    assert tank.compare(WATER.empty(data.every), data.empty)["correlation"] > 0.99


def test_known_shapes_are_found_within_their_error_bars(data):
    objects = [Circle((-0.05, 0.02), 0.03), Starfish((0.04, -0.03), 0.025, 0.004, 3)]
    shapes = np.array([[-0.05, 0.02, 0.03, 0, 0, 0, 0], [0.04, -0.03, 0.025, 0, 0, 0.004, 0]])
    full = solve_electrodes(WATER.regions(objects), WATER.electrodes, data.measure.currents, 1e-3)
    change = data.measure(full.voltages) - WATER.empty(data.measure)
    change += 0.02 * change.std() * np.random.default_rng(0).normal(size=len(change))
    start = tank.LinearImage(WATER, data, pixels=16).circles(change)
    fit = tank.fit_shapes(WATER, data, change, start, modes=3)
    found, errors = np.swapaxes([fit.estimate(k, np.copy) for k in (0, 1)], 0, 1)
    assert errors.max() < 2e-4
    assert 0.4 < np.sqrt(np.mean(((found - shapes) / errors) ** 2)) < 2
