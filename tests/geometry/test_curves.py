import numpy as np
import pytest

from paper_repro import Circle, Ellipse, Outline, Parametric, Polygon, ProblemError, Starfish
from paper_repro.geometry import restore_curve

T = np.linspace(0, 2 * np.pi, 37)


def kite(t):
    return np.cos(t) + 0.65 * np.cos(2 * t), 1.5 * np.sin(t)


CURVES = [
    Circle((1, 2), 0.5),
    Ellipse((0, 1), (2, 0.5), 0.7),
    Starfish((0.1, 0), 1, 0.3, 5, 0.2),
    Starfish((0.1, 0), 1, 0.01, 60),
    Parametric(kite),
    Outline(np.c_[kite(T[:-1])]),
    Polygon([[0, 0], [0, 1], [2, 0]]),
]


def test_shapes_follow_their_formulas():
    turn = np.exp(0.7j)
    assert np.allclose(
        CURVES[1].position(T), 1j + turn * (2 * np.cos(T) + 0.5j * np.sin(T)), rtol=0, atol=1e-13
    )
    for curve in CURVES[2:4]:
        r = 1 + curve.amplitude * np.cos(curve.arms * T)
        assert np.abs(curve.position(T) - 0.1 - r * np.exp(1j * (T + curve.angle))).max() < 1e-14
    x, y = kite(T)
    assert np.abs(CURVES[4].position(T) - x - 1j * y).max() < 1e-14


@pytest.mark.parametrize("curve", CURVES, ids=repr)
def test_velocity_is_the_derivative_and_turns_left(curve):
    t = np.linspace(0.01, 6.27, 400)
    slope = (curve.position(t + 1e-6) - curve.position(t - 1e-6)) / 2e-6
    assert np.abs(slope - curve.velocity(t)).max() < 1e-7
    assert (curve.position(t).conj() * slope).imag.sum() > 0


@pytest.mark.parametrize("curve", CURVES, ids=repr)
def test_state_restores_the_same_bits(curve):
    assert np.array_equal(restore_curve(curve.state()).position(T), curve.position(T))


def test_centroids():
    assert abs(CURVES[6].centroid - (2 + 1j) / 3) < 1e-15
    lopsided = Parametric(lambda t: (3 + np.cos(t + np.sin(t) / 2), np.sin(t + np.sin(t) / 2)))
    assert abs(lopsided.centroid - 3) < 1e-14


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Circle((0, 0), 0), "positive"),
        (lambda: Circle((0, np.nan), 1), "finite"),
        (lambda: Circle((0, 0, 0), 1), "two numbers"),
        (lambda: Circle((0, 0), "1"), "a number"),
        (lambda: Ellipse((0, 0), (1, -1)), "positive"),
        (lambda: Starfish((0, 0), 1, 1.2, 3), "crosses"),
        (lambda: Starfish((0, 0), 1, 0.1, 2.5), "whole number"),
        (lambda: Parametric(lambda t: (t, np.sin(t))), "not smooth and closed"),
        (lambda: Parametric(lambda t: (np.abs(np.cos(t)), np.sin(t))), "not smooth and closed"),
        (lambda: Parametric(lambda t: (np.log(t - 1 + 0j).real + np.inf, t)), "not finite"),
        (lambda: Parametric(np.cos), "two arrays"),
        (lambda: Parametric(lambda t: (1, 2)), "single point"),
        (lambda: Polygon([[0, 0], [1, 0], [0, 0]]), "3 distinct"),
        (lambda: Polygon([[0, 0], [1, 0], [2, 0]]), "folds back"),
        (lambda: Outline([[0, 0], [1, 0], [1]]), "pairs"),
        (lambda: Outline(np.c_[kite(T)], -1), "smoothing"),
    ],
)
def test_bad_arguments_name_their_cause(make, cause):
    with pytest.raises(ProblemError, match=cause):
        make()


def test_a_circle_is_traced_to_rounding_in_every_quadrant_and_turn():
    quarters = np.arange(-40, 41) * (np.pi / 4)
    t = np.append(quarters, np.random.default_rng(0).uniform(-1, 1, (500, 1)) * [7, 1e3, 1e6])
    assert np.abs(Circle((0, 0), 1).position(t) - np.exp(1j * t)).max() < 1e-15
