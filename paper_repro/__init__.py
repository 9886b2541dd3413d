"""Electrostatic potentials for piecewise constant conductivities, by integral equations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from paper_repro.runtime.collector import collector_paused

with collector_paused():
    from paper_repro.api import solve, solve_electrodes, solve_many
    from paper_repro.currents import Samples
    from paper_repro.electrodes import (
        Electrodes,
        adjacent_patterns,
        opposite_patterns,
        trigonometric_patterns,
    )
    from paper_repro.errors import AccuracyError, ProblemError
    from paper_repro.geometry import Circle, Ellipse, Outline, Parametric, Polygon, Starfish
    from paper_repro.problem import Problem, Region
    from paper_repro.solution import ElectrodeSolution, Solution

if TYPE_CHECKING:
    from paper_repro.files import load_electrodes, load_problem, load_solution

__all__ = [
    "AccuracyError",
    "Circle",
    "ElectrodeSolution",
    "Electrodes",
    "Ellipse",
    "Outline",
    "Parametric",
    "Polygon",
    "Problem",
    "ProblemError",
    "Region",
    "Samples",
    "Solution",
    "Starfish",
    "adjacent_patterns",
    "load_electrodes",
    "load_problem",
    "load_solution",
    "opposite_patterns",
    "solve",
    "solve_electrodes",
    "solve_many",
    "trigonometric_patterns",
]


def __getattr__(name: str) -> Any:
    if name in ("load_electrodes", "load_problem", "load_solution"):
        from paper_repro import files

        return getattr(files, name)
    if name == "paper":
        return import_module("paper_repro.paper")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
