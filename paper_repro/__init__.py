"""Electrostatic potentials for piecewise constant conductivities, by integral equations."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from paper_repro.runtime.collector import collector_paused

with collector_paused():
    from paper_repro import conveniences  # noqa: F401  (it adds `plot` and `save`)
    from paper_repro.api import (
        conductance_matrix,
        effective_conductivity,
        solve,
        solve_electrodes,
        solve_many,
    )
    from paper_repro.errors import AccuracyError, ProblemError
    from paper_repro.geometry import (
        Cell,
        Circle,
        Curve,
        Ellipse,
        Outline,
        Parametric,
        Plane,
        Polygon,
        Starfish,
    )
    from paper_repro.problem import Problem, Region, Source, Terminal
    from paper_repro.problem.currents import Samples
    from paper_repro.problem.electrodes import (
        Electrodes,
        adjacent_patterns,
        opposite_patterns,
        trigonometric_patterns,
    )
    from paper_repro.problem.measurements import Measurements
    from paper_repro.solution import ElectrodeSolution, Solution, potentials

if TYPE_CHECKING:
    from paper_repro.files import load_electrodes, load_problem, load_solution
    from paper_repro.fitting import ForwardModel
    from paper_repro.images import regions_from_labels

__path__.append(str(Path(__file__).with_name("released")))

__all__ = [
    "AccuracyError",
    "Cell",
    "Circle",
    "Curve",
    "ElectrodeSolution",
    "Electrodes",
    "Ellipse",
    "ForwardModel",
    "Measurements",
    "Outline",
    "Parametric",
    "Plane",
    "Polygon",
    "Problem",
    "ProblemError",
    "Region",
    "Samples",
    "Solution",
    "Source",
    "Starfish",
    "Terminal",
    "adjacent_patterns",
    "conductance_matrix",
    "effective_conductivity",
    "load_electrodes",
    "load_problem",
    "load_solution",
    "opposite_patterns",
    "potentials",
    "regions_from_labels",
    "solve",
    "solve_electrodes",
    "solve_many",
    "trigonometric_patterns",
]


def __getattr__(name: str) -> Any:
    if name in ("load_electrodes", "load_problem", "load_solution"):
        from paper_repro import files

        return getattr(files, name)
    if name == "ForwardModel":
        return import_module("paper_repro.fitting").ForwardModel
    if name == "regions_from_labels":
        return import_module("paper_repro.images").regions_from_labels
    if name in ("paper", "currents", "electrodes", "formula", "solver"):
        return import_module(f"paper_repro.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
