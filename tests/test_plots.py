import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from paper_repro import (
    Circle,
    Electrodes,
    Polygon,
    Problem,
    ProblemError,
    Region,
    adjacent_patterns,
    solve,
    solve_electrodes,
)
from paper_repro.plots import overview

WALL = Region(Circle((0, 0), 1), 1)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def uniform():
    """u = x/(2 + i) in a square."""
    square = Polygon([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    return solve(Problem([Region(square, 2 + 1j)], "nx"), tol=1e-6)


@pytest.fixture(scope="module")
def tank():
    electrodes = Electrodes.evenly_spaced(WALL.curve, 4, 0.3, 0.1)
    return solve_electrodes([WALL], electrodes, adjacent_patterns(4), tol=1e-4)


def colour_at(ax, point):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    x, y = ax.transData.transform(point).astype(int)
    return np.asarray(canvas.buffer_rgba())[-1 - y, x] / 255


def test_each_region_has_the_colour_of_its_sigma_whatever_their_order(ax):
    regions = [Region(Circle((0.2, 0), 0.2), 100), WALL, Region(Circle((0.2, 0), 0.6), 10)]
    assert Problem(regions).plot(ax) is ax
    for point, level in [((-0.8, 0), 0.0), ((0.6, 0), 0.5), ((0.2, 0), 1.0)]:
        np.testing.assert_allclose(colour_at(ax, point), plt.cm.viridis(level), atol=0.02)


def test_a_name_is_plain_text_inside_its_region(ax):
    name = r"$\frac$ <b>"  # as mathematics, this would fail to draw
    problem = Problem([Region(WALL.curve, 1, name=name), Region(Circle((0, 0), 0.5), 2)])
    (text,) = problem.plot(ax=ax).texts
    FigureCanvasAgg(ax.figure).draw()
    assert (text.get_text(), problem.locate(text.get_position())) == (name, 0)


@pytest.mark.parametrize(
    ("part", "take", "label"),
    [("real", np.real, "Re u"), ("imag", np.imag, "Im u"), ("abs", np.abs, "|u|")],
)
def test_the_image_is_the_potential(ax, uniform, part, take, label):
    (image,) = uniform.plot(ax, part=part, resolution=20).images
    expected = np.tile(take(np.linspace(-1, 1, 20) / (2 + 1j)), (20, 1))
    np.testing.assert_allclose(image.get_array(), expected, atol=1e-5)
    assert image.colorbar.ax.get_ylabel() == label


def test_the_picture_is_the_right_way_up_and_blank_outside(ax):
    solve(Problem([WALL], "ny")).plot(ax, resolution=40)
    (red, _, blue, _), outside = colour_at(ax, (0, 0.85)), colour_at(ax, (0.9, 0.9))
    assert red > 2 * blue
    assert outside.tolist() == [1, 1, 1, 1]


def test_current_lines_run_down_the_potential(ax):
    solve(Problem([Region(WALL.curve, 2 + 1j)], "nx")).plot(ax, show="current", resolution=20)
    steps = np.array([line[-1] - line[0] for line in ax.collections[-1].get_segments()])
    assert steps[:, 0].mean() < -0.9 * np.abs(steps[:, 0]).mean()
    assert np.abs(steps[:, 1]).max() < 1e-3
    assert np.median(np.asarray(ax.images[0].get_array())) == pytest.approx(1, abs=1e-4)


def test_the_grid_shows_every_node(ax):
    solve(Problem([WALL], "nx"), nodes=12, shift=0).plot(ax, show="grid")
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(x + 1j * y, np.exp(2j * np.pi * np.arange(12) / 12), atol=1e-14)


def test_electrodes_are_numbered_outside_the_wall_with_the_patterns_signs(ax, tank):
    tank.plot(ax, pattern=2, resolution=20)
    assert [text.get_text() for text in ax.texts] == ["1", "2+", "3−", "4"]
    places = [complex(*text.get_position()) for text in ax.texts]
    np.testing.assert_allclose(places, 1.11 * 1j ** np.arange(4), atol=0.01)
    assert ax.get_title().startswith("Pattern 2")
    assert ax.images[0].get_array()[-1, 10] > 0.3  # under electrode 2, at the top


def test_the_voltages_have_a_row_for_each_pattern(ax, tank):
    (image,) = tank.plot(ax, show="voltages").images
    np.testing.assert_array_equal(image.get_array(), tank.voltages)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("electrode", "pattern")


def test_an_overview_shows_both_parts_of_a_complex_solution(uniform):
    labels = [ax.child_axes[0].get_ylabel() for ax in overview(uniform).axes]
    assert labels[:2] + labels[3:5] == ["Re σ", "Re u", "Im σ", "Im u"]


def test_without_axes_a_new_figure_opens():
    plt.switch_backend("agg")
    ax = Problem([WALL]).plot()
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)


@pytest.mark.parametrize(
    "options",
    [{"show": "field"}, {"part": "re"}, {"pattern": 0}, {"resolution": 10**6}, {"ax": "sigma"}],
)
def test_bad_options(ax, tank, options):
    with pytest.raises(ProblemError, match=next(iter(options))):
        tank.plot(**{"ax": ax} | options)
