import numpy as np
import pytest
from scipy.special import ellipe

from paper_repro import Ellipse, Problem, Region
from paper_repro.engine.grids.mesher import Mesher
from paper_repro.engine.grids.rules import rule, transfer
from paper_repro.engine.variants import fixed_grid
from paper_repro.geometry.graph import Graph

LAYOUT = Problem([Region(Ellipse((0, 0), (2, 1)), 1)]).layout
GRAPH = Graph(LAYOUT)


@pytest.mark.parametrize(
    ("kind", "nodes", "shift"),
    [("uniform", 64, 0.5), ("uniform", 65, 0), ("uniform", 130, 0.3), ("panels", 200, 0.5)],
)
def test_grids_integrate_and_interpolate_spectrally(kind, nodes, shift):
    grid = fixed_grid(GRAPH, nodes, kind, shift)
    assert len(grid) == nodes
    assert grid.weights.sum() * LAYOUT.scale == pytest.approx(8 * ellipe(0.75), abs=1e-12)
    t = np.r_[np.linspace(-1, 7, 50), grid.t[:3]]
    values = grid.interpolate((np.exp(np.sin(grid.t)) * grid.dt)[:, None], np.zeros(53, int), t)
    assert np.abs(values[:, 0] - np.exp(np.sin(t))).max() < 1e-13


@pytest.mark.parametrize("size", [128, 131])
def test_moving_to_chunks_by_fft_is_the_barycentric_formula(size):
    charges, trapezoid = np.random.default_rng(0).normal(size=(3, size)), rule(size, True, 0.3)
    expected = charges @ transfer(trapezoid, 24).T
    assert np.abs(trapezoid.to_chunks(charges, 24) - expected).max() < 1e-11


def test_the_tail_sees_a_symmetric_density_whose_last_modes_are_empty():
    trapezoid = rule(48, True)
    t = 2 * np.pi * trapezoid.nodes
    density = sum(0.8**k * np.cos(k * t) for k in (1, 7, 9, 15, 17))
    assert trapezoid.errors(density[None, :, None] / 48, 1e-15, 64)[0] > 1e-5


def test_a_panel_rises_in_order_then_splits_in_four():
    panels = Mesher(GRAPH, "panels", 0.5, 1e-5, {})
    grid = panels.first({})
    count, first = len(grid.width), np.arange(len(grid.width)) == 0
    assert panels.refine(grid, grid.panels.size.astype(float)) is None
    raised = panels.refine(grid, grid.panels.size + 2.0 * first)
    assert (len(raised.width), raised.panels.size[0]) == (count, 16)
    split = panels.refine(raised, raised.panels.size + 2.0 * first)
    assert np.abs(split.width[:4] - grid.width[0] / 4).max() < 1e-14
    carried = raised.carry((np.cos(raised.t) * raised.dt)[:, None], split)
    assert np.abs(carried[:, 0] - np.cos(split.t) * split.dt).max() < 1e-14


@pytest.mark.parametrize(("size", "chunks"), [(48, 8), (640, 128), (673, 192)])
def test_from_chunks_is_the_transpose_of_to_chunks(size, chunks):
    random, trapezoid = np.random.default_rng(size), rule(size, True)
    rows, charges = random.normal(size=(3, 16 * chunks)), random.normal(size=(2, size))
    expected = rows @ trapezoid.to_chunks(charges, chunks).T
    assert np.abs(trapezoid.from_chunks(rows) @ charges.T - expected).max() < 1e-10
