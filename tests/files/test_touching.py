"""Regions that touch: saved, checked and drawn."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from paper_repro import (
    Cell,
    Circle,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Terminal,
    load_solution,
    solve,
)
from paper_repro.cli import main
from paper_repro.files import schema

POINTS = np.r_[np.random.default_rng(0).random((40, 2)), [(0.5, 0.5), (0.5, 0), (0.4, 1)]]
ENDS = [Terminal(((0, 1), (0, 0)), 1), Terminal(((1, 0), (1, 1)), 0)]


def box(left, right, low=0, high=1):
    return Polygon([(left, low), (right, low), (right, high), (left, high)])


def layers():
    """One has a membrane, and they fit only after snapping."""
    regions = [
        Region(box(0, 1), 1),
        Region(box(0, 0.45), 4, resistance=0.3),
        Region(box(0.451, 1), 2),
    ]
    return Problem(regions, terminals=ENDS, snap=0.01)


def discs():
    curves = box(0, 1), Circle((0.4, 0.5), 0.3), Circle((0.7, 0.5), 0.2), Circle((0.5, 1), 0.1)
    return Problem(map(Region, curves, [1, 5 + 1j, np.inf, 0]), terminals=ENDS, overlap=True)


def checkerboard():
    squares = Region(box(0, 0.5, 0, 0.5), 9), Region(box(0.5, 1, 0.5), 9)
    return Problem([Region(Cell((1, 0), (0, 1)), 1), *squares], field=(1, 0.2))


@pytest.mark.parametrize("make", [layers, discs, checkerboard])
def test_a_saved_solution_gives_the_same_numbers_and_solves_again(make, tmp_path):
    solution = solve(make(), 1e-6)
    solution.save(tmp_path / "saved.npz")
    reopened = load_solution(tmp_path / "saved.npz")
    for values in ("potential", "gradient"):
        np.testing.assert_array_equal(*(getattr(s, values)(POINTS) for s in (solution, reopened)))
    again = solve(reopened.problem, 1e-6).potential(POINTS)
    assert again == pytest.approx(solution.potential(POINTS), abs=2e-6, nan_ok=True)


def test_a_stored_file_opens():
    solution, x = (
        load_solution(Path(__file__).parent / "fixtures" / "format2_layers.npz"),
        POINTS[:, 0],
    )
    current = 1 / (0.45 / 4 + 0.3 + 0.55 / 2)
    expected = np.where(x < 0.45, 1 - current * x / 4, current * (1 - x) / 2)
    assert np.abs(solution.potential(POINTS) - expected).max() < 1e-4


@pytest.mark.parametrize("name", schema.graphs.NAMES)
def test_damaged_edges_are_refused(name):
    header = schema.describe(solve(checkerboard(), 1e-3))
    header["solution"][name] = header["solution"][name] + 9
    with pytest.raises(ProblemError, match="do not fit"):
        schema.restore(header)


def test_check_counts_the_junctions_and_names_the_keyword(tmp_path, capsys):
    disc = '[[region]]\nshape = "circle"\ncenter = [{}, 0]\nradius = 1\nsigma = 2\n'
    for overlap, status in ("false", 2), ("true", 0):
        text = f'format = 2\ncurrent = "nx"\noverlap = {overlap}\n{disc.format(0)}{disc.format(1)}'
        (tmp_path / "lens.toml").write_text(text)
        assert main(["check", str(tmp_path / "lens.toml")]) == status
    said = capsys.readouterr()
    assert "overlap" in said.err
    assert "regions overlap: edges 3, junctions 2" in said.out


def test_each_point_is_painted_with_the_sigma_that_is_seen_there():
    curves = Circle((0, 0), 1), Circle((0.7, 0), 0.6), box(-2, 2, -0.2, 0.2), Circle((0, 0.2), 0.3)
    problem = Problem(map(Region, curves, [1, 2, 3, 4]), overlap=True)
    ax = problem.plot(colorbar=False)
    ax.figure.canvas.draw()
    picture = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    points = np.array([(-0.5, 0.6), (0.7, 0.4), (0.7, 0), (0, 0.1), (0.95, 0.45)])
    column, row = ax.transData.transform(points).astype(int).T
    expected = np.vstack([plt.colormaps["viridis"](np.arange(4) / 3, bytes=True), [255] * 4])
    assert np.abs(picture[row, column] - expected.astype(int)).max() <= 3
    plt.close(ax.figure)


@pytest.mark.parametrize("make", [layers, discs, checkerboard])
def test_the_current_has_lines(make):
    ax = solve(make(), 1e-4).plot(show="current", resolution=80)
    (lines,) = (each for each in ax.collections if each.get_gid() == "current-lines")
    assert len(lines.get_segments()) > 5
    plt.close(ax.figure)
