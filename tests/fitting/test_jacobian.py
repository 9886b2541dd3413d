"""The derivatives, against central differences and invariants."""

import numpy as np
import pytest

from paper_repro import (
    Circle,
    Curve,
    Electrodes,
    Ellipse,
    ForwardModel,
    Outline,
    Parametric,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Starfish,
    solve_electrodes,
)

DISC, BOX = Circle((0, 0), 1), Polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
ON_DISC = Electrodes.evenly_spaced(DISC, 4, 0.3, 0.02, 0.1)
ON_BOX = Electrodes.evenly_spaced(BOX, 4, 0.6, 0.05, 0.2)
MIXED = Electrodes.evenly_spaced(DISC, 6, [0, 0.3] * 3, 0)
PAIRS = [(0, 1), (0, 2)]  # they do not span all patterns


class Egg(Curve):
    def __init__(self, x, taper):
        self.anchor, self.taper = complex(x, 0.1), taper

    def trace(self, t, out):
        one, two = 0.3 * np.exp(1j * t), self.taper * np.exp(2j * t)
        out[:] = one + two, 1j * (one + 2 * two), -(one + 4 * two)


def rectangle(left, bottom, right, top):
    return Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


def outline(p, smoothing):
    t = np.arange(20) * np.pi / 10
    r = 0.3 + p[1] * np.cos(3 * t) + p[2] * (t == 0)
    return Outline(np.c_[p[0] + r * np.cos(t), r * np.sin(t)], smoothing)


def lobed(p):
    def trace(t):
        r = 0.3 + p[1] * np.cos(2 * t) + p[2] * np.sin(5 * t)
        return p[0] + r * np.cos(t), r * np.sin(t)

    return Parametric(trace)


def in_disc(curve, sigma=4, **more):
    return [Region(DISC, 1), Region(curve, sigma, **more)]


def checkerboard(p, sigma):
    squares = rectangle(-1, -1, p[0], p[1]), rectangle(p[0], p[1], 1, 1)
    return [Region(BOX, 1), Region(squares[0], sigma * p[2]), Region(squares[1], sigma)]


SMOOTH = {
    "nested and complex": (
        lambda p: [
            Region(DISC, p[0] + 1j * p[1]),
            Region(Starfish(p[2:4], p[4], p[5], 5, p[6]), p[7] + 1j * p[8]),
            Region(Circle((0.2, 0.1), p[9]), 0),
        ],
        ON_DISC,
        [1, 0.2, 0.2, 0.1, 0.4, 0.05, 0.3, 3, 0, 0.1],
    ),
    "no inclusion": (lambda p: [Region(DISC, p[0])], ON_DISC, [2]),
    "no contrast": (lambda p: in_disc(Circle((0.2, 0.1), 0.3), p[0]), ON_DISC, [1]),
    "outline": (lambda p: in_disc(outline(p, 0)), ON_DISC, [0.1, 0.05, 0.001]),
    "smoothed outline": (lambda p: in_disc(outline(p, 0.01)), ON_DISC, [0.1, 0.05, 0.001]),
    "parametric": (lambda p: in_disc(lobed(p)), ON_DISC, [0.5, 0.04, 0]),
    "a user's curve": (lambda p: in_disc(Egg(*p)), ON_DISC, [0.3, 0.05]),
    **{
        f"sigma {sigma:g}": (
            lambda p, sigma=sigma: in_disc(Ellipse(p[:2], (p[2], 0.2), p[3]), sigma),
            ON_DISC,
            [0.4, 0.2, 0.3, 1],
        )
        for sigma in (0, 1e-6, 1e3, 1e6, 1e12, np.inf)
    },
    "points and perfect contacts": (
        lambda p: [Region(DISC, p[0]), Region(Circle(p[1:3], p[3]), p[4])],
        MIXED,
        [1, 0.4, 0.2, 0.3, 3],
    ),
}
GENERAL = {
    "polygon": (
        lambda p: [Region(DISC, p[0]), Region(Polygon([p[1:3], (0.5, 0), (0, 0.5)]), p[3])],
        MIXED,
        [1, -0.3, -0.2, 5],
    ),
    "hole and conductors": (
        lambda p: [
            *in_disc(Polygon([p[:2], (0.5, 0), (0, 0.5)]), 0),
            Region(rectangle(-0.5, -0.6, p[2], -0.4), np.inf),
            Region(Circle((-0.5, p[3]), 0.15), 1e12),
        ],
        ON_DISC,
        [-0.3, -0.2, 0.2, 0.3],
    ),
    "layers that meet under an electrode": (
        lambda p: [
            Region(BOX, p[0]),
            Region(Polygon([(-1, -1), (p[1], -1), (p[2], 1), (-1, 1)]), p[3] + 1j * p[4]),
        ],
        ON_BOX,
        [1, 0.25, 0.5, 5, 1],
    ),
    "checkerboard": (lambda p: checkerboard(p, 30), ON_BOX, [0.7, -0.3, 1]),
    "curves that cross under an electrode": (
        lambda p: Problem(
            [
                Region(DISC, p[0]),
                Region(Circle((0, p[1]), 0.4), p[2]),
                Region(Ellipse((0.5, p[3]), (0.6, 0.25)), 0.2),
            ],
            overlap=True,
        ),
        ON_DISC,
        [1, 0.1, 4, 0.2],
    ),
    "membranes": (
        lambda p: [
            *in_disc(rectangle(-0.3, -0.2, p[0], 0.2), p[1], resistance=p[2]),
            Region(Ellipse((0, 0.55), (0.3, p[3])), 2, resistance=0.1),
        ],
        ON_DISC,
        [0.3, 3, 0.1, 0.15],
    ),
}


def difference(function, p, direction, step=2e-4):
    return (function(p + step * direction) - function(p - step * direction)) / (2 * step)


def error(found, true):
    assert np.array_equal(np.isnan(found), np.isnan(true))
    return np.nanmax(np.abs(found - true)) / np.nanmax(np.abs(true))


@pytest.mark.parametrize("name", SMOOTH)
def test_each_column_matches_central_differences(name):
    build, electrodes, p = SMOOTH[name]
    model, rough = (ForwardModel(build, electrodes, PAIRS, tol) for tol in (1e-8, 1e-6))
    found, quick = model.jacobian(p), rough.jacobian(p)
    assert found.shape == (2, len(electrodes), len(p))
    for k, direction in enumerate(np.eye(len(p))):
        true = difference(model, p, direction, 1e-4)
        assert error(found[..., k], true) < 1e-5
        assert error(quick[..., k], true) < 1e-4


@pytest.mark.parametrize("name", GENERAL)
def test_corners_and_junctions_match_central_differences(name):
    """Along one direction, in which every column counts alike."""
    build, electrodes, p = GENERAL[name]
    found = ForwardModel(build, electrodes, PAIRS, 1e-8).jacobian(p)
    direction = np.random.default_rng(0).uniform(0.5, 1, len(p))
    direction /= np.nanmax(np.abs(found), axis=(0, 1))
    direction /= direction.max()

    def voltages(p):
        return solve_electrodes(build(p), electrodes, PAIRS, 1e-8).voltages

    assert error(found @ direction, difference(voltages, p, direction)) < 1e-5


def test_scaling_every_sigma_scales_the_voltages():
    electrodes = Electrodes.evenly_spaced(DISC, 4, 0.3, 0)
    for curve in Circle((0.2, 0), 0.3), rectangle(0, 0, 0.4, 0.3):
        model = ForwardModel(
            lambda p, curve=curve: [Region(DISC, p[0]), Region(curve, 1e5 * p[0])],
            electrodes,
            PAIRS,
        )
        assert error(model.jacobian([2])[..., 0], -model([2]) / 2) < 1e-5


@pytest.mark.parametrize("tol", [1e-6, 1e-8])
@pytest.mark.parametrize("unit", [1e-7, 1e5, 1e8])
def test_parameters_may_have_any_scale(unit, tol):
    def build(p):
        return in_disc(Circle((0.1 + p[0], 0.2), p[1]), p[2])

    p = np.array([0, 0.3, 4])
    true = ForwardModel(build, ON_DISC, PAIRS, 1e-8).jacobian(p)
    found = ForwardModel(lambda p: build(p / unit), ON_DISC, PAIRS, tol).jacobian(p * unit)
    assert error(found * unit, true) < 1e-5


def test_a_ripple_finer_than_the_nodes_is_not_aliased():
    def build(p):
        return in_disc(Starfish((0.1, 0), 0.3, p[0], 96))

    assert np.abs(ForwardModel(build, ON_DISC, PAIRS).jacobian([0])).max() < 1e-6


@pytest.mark.parametrize("tol", [1e-6, 1e-7])
def test_a_polygon_may_start_at_another_vertex(tol):
    def build(p, roll=True):
        vertices = [(p[0], -0.2), (0.5, 0), (0.3, 0.4), (-0.1, 0.5)]
        return in_disc(Polygon(np.roll(vertices, int(roll and p[0] != 0), axis=0)))

    true = ForwardModel(lambda p: build(p, False), ON_DISC, PAIRS, tol).jacobian([0])
    assert error(ForwardModel(build, ON_DISC, PAIRS, tol).jacobian([0]), true) < 1e-6


def test_a_smooth_curve_may_not_start_elsewhere():
    def build(p):
        return in_disc(Ellipse((0, 0), (0.3 + p[0], 0.2), np.pi * (p[0] != 0)))

    with pytest.raises(ProblemError, match="where the curve of region 2 starts"):
        ForwardModel(build, ON_DISC, PAIRS, 1e-8).jacobian([0])


def test_a_curve_may_not_be_altered_in_place():
    egg = Egg(0.3, 0)

    def build(p):
        egg.taper = p[0]
        return in_disc(egg)

    with pytest.raises(ProblemError, match="in place"):
        ForwardModel(build, ON_DISC, PAIRS).jacobian([0.05])


def test_an_idle_parameter_has_a_column_of_zeros():
    model = ForwardModel(lambda p: in_disc(Circle((p[0], 0), 0.3)), ON_DISC, PAIRS)
    assert np.abs(model.jacobian([0.1, 5])).max(axis=(0, 1)).astype(bool).tolist() == [True, False]


@pytest.mark.parametrize(
    ("build", "p", "cause"),
    [
        (lambda p: [Region(Circle((0, 0), p[0]), 1)], [1], "moves the wall"),
        (lambda p: in_disc(Circle((0, 0), 0.3), p[0]), [0], "is a hole"),
        (lambda p: in_disc(Circle((0, 0), 0.3 + 0.1 * (p[0] > 0))), [0], "by a jump"),
        (lambda p: in_disc(Circle((0, 0), 0.3))[: 1 + (p[0] != 0)], [0], "their number"),
        (
            lambda p: [
                *in_disc(rectangle(-0.4, 0, p[0], 0.3)),
                Region(rectangle(0, 0, 0.4, 0.3), 2),
            ],
            [0],
            "parts region",
        ),
        (
            lambda p: [
                *in_disc(rectangle(-0.4, -0.4, p[0], 0), 30),
                Region(rectangle(0, 0, 0.4, 0.4), 30),
            ],
            [0],
            "pulls apart",
        ),
    ],
)
def test_where_there_is_no_derivative(build, p, cause):
    with pytest.raises(ProblemError, match=cause):
        ForwardModel(build, ON_DISC, PAIRS, 1e-4).jacobian(p)
