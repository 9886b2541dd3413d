"""One statement of the equations serves every form, and a new condition needs no other change."""

import numpy as np
import pytest

from paper_repro import Circle, Electrodes, Polygon, Problem, Region, solve_electrodes
from paper_repro.engine.adaptive import Options, solve_adaptive
from paper_repro.engine.conditions import Condition, Load
from paper_repro.engine.conditions.interface import Interface
from paper_repro.engine.equations import Equations
from paper_repro.engine.grids.mesher import Mesher
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.kernels import S_PRIME, S, sums
from paper_repro.engine.linear import Progress
from paper_repro.engine.model import Model
from paper_repro.engine.system import System
from paper_repro.geometry.graph import Graph
from paper_repro.studies.exact import LayeredDisc

WALL, TRIANGLE = Circle((0, 0), 1), Polygon([(0, 0), (0.9, 0.1), (0.3, 0.5)])


def zones_of(model):
    return NearZones(Mesher(model.graph, "auto", 0.5, 1e-12, {}).first({}), 1e-13)


@pytest.mark.parametrize("summation", ["direct", "fmm", "auto"])
@pytest.mark.parametrize("impedance", [0.1, 0.1 - 0.2j])
def test_the_product_the_matrix_and_a_block_of_it_agree(summation, impedance, monkeypatch):
    monkeypatch.setattr(sums, "PLANNED_FROM", 0)
    problem = Problem([Region(TRIANGLE, 5), Region(WALL, 1), Region(Circle((-0.5, 0), 0.45), 0.1)])
    electrodes = Electrodes([(1, 0), (-1, 0)], 0.3, impedance)
    model = Model.of([problem], electrodes._drive(problem, np.array([[1.0, -1.0]])))
    equations = Equations(model, System(zones_of(model), model.needs, summation), [])
    random = np.random.default_rng(0).normal(size=(len(equations.grid), 1))
    charges = random * (impedance * equations.grid.weights[:, None])
    product, voltages = equations.apply(charges), equations.readings(charges).means
    matrix, wall = equations.matrix(), equations.grid.nodes_on(1)
    assert np.abs(matrix @ charges - product).max() < 1e-11 * np.abs(product).max()
    assert (
        np.abs(equations.readings(charges).means - voltages).max() < 1e-10 * np.abs(voltages).max()
    )
    assert np.abs(equations.matrix(wall) - matrix[wall, wall]).max() < 1e-12


def test_one_system_serves_any_conductivities():
    system = None
    for sigma in (3, 0.01 + 2j):
        exact = LayeredDisc([1, 0.9], [1, sigma], 2)
        model = Model.of([exact.problem()])
        system = system or System(zones_of(model), model.needs, "direct")
        equations, z = Equations(model, system, model.sample(system.grid)), np.array([0.1 + 0.2j])
        charges = np.linalg.solve(equations.matrix(), equations.rhs)
        u = sums.field(S, system.grid.z, charges, system.grid.layout.to_frame(z), 0, "direct")
        assert abs(u.item() - exact.potential([0.1, 0.2])) < 1e-12


class Leaky(Condition):
    """σ ∂u/∂n + h u = b on the wall."""

    def __init__(self, graph, problem, h):
        sigma, self.edges = problem.sigma[problem.wall], np.flatnonzero(graph.right < 0)
        self.terms = {S_PRIME: -2, S: -2 * h * graph.layout.scale / sigma}
        self.loads = [Load(problem.wall, [problem.profiles[problem.wall]], -2 / sigma)]


@pytest.mark.parametrize("summation", ["auto", "direct"])
def test_a_new_condition_is_one_class(summation):
    """Both solutions are multiples of one mode, so the wall's condition gives their ratio."""
    exact, h = LayeredDisc([1, 0.6], [2, 9], 3), 5
    problem, z = exact.problem(), np.array([1, 0.6j, 0.3 + 0.2j, -0.7 + 0.7j])
    graph = Graph.of(problem.layout)
    model = Model(
        [problem], graph, [Leaky(graph, problem, h), Interface(graph, problem, np.array([1]), True)]
    )
    result = solve_adaptive(model, Options(1e-10, summation), Progress(False))
    expected = exact.potential(np.c_[z.real, z.imag]) / (1 + h * exact.potential([1, 0]))
    found = result.answer.field.potential(problem.layout.to_frame(z))[:, 0]
    assert np.abs(found - expected).max() < 1e-10 * np.abs(expected).max()


def test_an_electrode_may_pass_the_first_vertex_and_end_on_a_corner():
    """The same body from two first vertices. Only the first has that electrode wrap round."""
    vertices = [(0, 0), (1.3, 0), (1.1, 0.9), (0, 0.7)]
    electrodes = Electrodes([(0.5, 0), (0.55, 0.8)], [1.6, 0.3], 0.1)
    one, other = (
        solve_electrodes([Region(Polygon(np.roll(vertices, k, axis=0)), 1)], electrodes, [1, -1])
        for k in (0, 1)
    )
    assert np.abs(one.voltages - other.voltages).max() < 2e-6 * one.voltages.max()
    assert one.nodes < 1.2 * other.nodes
