"""The methods by which problems and solutions are drawn, shown, saved and differentiated.

They need modules that need those classes, so they are added here. `plots` and `files` load only
when asked for, which keeps Matplotlib out of a script that does not plot.
"""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from paper_repro.compiled import Values
from paper_repro.geometry.points import takes_points
from paper_repro.problem import Problem
from paper_repro.sensitivity import sensitivity_at
from paper_repro.solution import ElectrodeSolution, Solution


def _method(name: str, *classes: type) -> Callable[[Any], Any]:
    def add(function: Any) -> Any:
        for each in classes:
            setattr(each, name, function)
        function.__name__ = name  # by which pickle finds a bound method again
        return function

    return add


@_method("plot", Problem)
def plot_problem(self: Problem, *args: Any, **kwargs: Any) -> Any:
    """Draw σ: see `paper_repro.plots.plot_problem`."""
    from paper_repro import plots

    return plots.plot_problem(self, *args, **kwargs)


@_method("plot", Solution)
def plot_solution(self: Solution, *args: Any, **kwargs: Any) -> Any:
    """Draw the field: see `paper_repro.plots.plot_solution`."""
    from paper_repro import plots

    return plots.plot_solution(self, *args, **kwargs)


@_method("plot", ElectrodeSolution)
def plot_patterns(self: ElectrodeSolution, *args: Any, **kwargs: Any) -> Any:
    """Draw one pattern's field: see `paper_repro.plots.plot_electrode_solution`."""
    from paper_repro import plots

    return plots.plot_electrode_solution(self, *args, **kwargs)


@_method("sensitivity", ElectrodeSolution)
@takes_points
def sensitivity(self: ElectrodeSolution, points: ArrayLike) -> Values:
    """The change of each voltage per unit change of σ over a unit area at each point, from shape
    (..., 2) to (patterns, L, ...). It is NaN where the voltage or grad u is.
    """
    return sensitivity_at(self, points)


@_method("_repr_html_", Problem, Solution, ElectrodeSolution)
def html(self: Problem | Solution | ElectrodeSolution) -> str:
    from paper_repro.files import summary

    return summary.html(self)


@_method("save", Solution, ElectrodeSolution)
def save(self: Solution | ElectrodeSolution, path: str | PathLike[str]) -> None:
    """Write a file for `load_solution`."""
    from paper_repro.files import save_solution

    save_solution(self, path)


@_method("state", Solution)
def state(self: Solution) -> dict[str, Values]:
    """Plain arrays from which `from_state` makes this solution again."""
    from paper_repro.files.schema import solutions

    return solutions.describe([self])[0]


def from_state(problem: Problem, state: Mapping[str, Values]) -> Solution:
    from paper_repro.files.schema import solutions

    return solutions.restore(problem, [state])[0]


_method("from_state", Solution)(staticmethod(from_state))
