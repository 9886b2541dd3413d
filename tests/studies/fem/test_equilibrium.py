from math import gamma

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss

from paper_repro import Ellipse, Parametric, Polygon, Starfish
from paper_repro.studies.fem import equilibrium
from paper_repro.studies.fem.workers.series import Series, spread


def measure(curve):
    wall = Series.fit(0, curve.position, np.union1d(curve.corners, [0, 2 * np.pi]))
    return equilibrium.equilibrium_measure(wall, curve.corners)


def mean(curve, f):
    m, (s, weights) = measure(curve), leggauss(12)
    t = spread(m.start, m.end, s)
    values = m(0, t) * f(curve.position(t.ravel()).reshape(t.shape))
    return values @ weights @ (m.end - m.start) / 2


def test_the_measure_of_an_ellipse_is_uniform_in_its_angle():
    density = measure(Ellipse((0.1, 0), (1, 0.1), 0.7))(0, np.linspace(0, 2 * np.pi, 50))
    assert abs(2 * np.pi * density - 1).max() < 1e-8


def test_the_capacity_of_the_unit_square():
    square = Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    capacity = np.exp(mean(square, lambda z: np.log(abs(z - 0.4 - 0.55j))))
    assert capacity == pytest.approx(gamma(0.25) ** 2 / (4 * np.pi**1.5), abs=1e-9)


@pytest.mark.parametrize(
    ("curve", "pole"),
    [
        (Starfish((0, 0), 1, 0.3, 5), 0.2 + 0.1j),
        (Parametric(lambda t: (np.cos(t) + 0.65 * np.cos(2 * t), 1.5 * np.sin(t))), 0.8 + 0.1j),
        (Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]), 0.5 + 0.6j),
    ],
)
def test_the_mean_of_an_exterior_harmonic_function_is_its_value_at_infinity(curve, pole):
    assert mean(curve, lambda z: 3 + 1 / (z - pole)) == pytest.approx(3, abs=1e-9)


def test_too_few_panels_warn_and_then_refuse(monkeypatch):
    square = Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    monkeypatch.setattr(equilibrium, "_MOST_PANELS", 120)
    with pytest.warns(UserWarning, match="may be off by about"):
        measure(square)
    monkeypatch.setattr(equilibrium, "_MOST_PANELS", 20)
    with pytest.raises(ValueError, match="too intricate"):
        measure(square)
