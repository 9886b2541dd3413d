"""A solution's grid, its layers and what is known of u, as saved."""

from collections.abc import Mapping, Sequence

import numpy as np

from paper_repro.compiled import Values
from paper_repro.engine.background import Background
from paper_repro.engine.field import Field, Jumps
from paper_repro.engine.grids.grading import Grading
from paper_repro.engine.grids.grid import Grid, Panels
from paper_repro.engine.grids.zones import NearZones
from paper_repro.errors import ProblemError
from paper_repro.files.schema import graphs
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem
from paper_repro.solution import Solution

Item = Mapping[str, Values]

_PANELS = {
    "piece_curve": np.int64,
    "piece_start": float,
    "piece_size": np.int64,
    "piece_uniform": bool,
    "piece_singular": bool,  # whether it starts at a vertex
}
_GRID = *_PANELS, "shift", "eps", "star_depths", *graphs.NAMES
_TERMINALS = "terminal_voltages", "terminal_currents"
_ORDER = 16  # the most nodes of a Gauss panel, and those of a graded chunk


def describe(solutions: Sequence[Solution]) -> list[dict[str, Values]]:
    """Those that share a grid share its arrays, which are then stored once."""
    grids = {each: _describe_grid(each) for each in {s._field.grading for s in solutions}}
    items = [
        grids[solution._field.grading]
        | _describe_values(solution)
        | {
            "tol": solution.tol,
            "error_estimate": solution.error_estimate,
            "history": np.reshape(solution.history, (-1, 2)),
            "summation": solution._summation,
            "fixed": solution._fixed,
        }
        for solution in solutions
    ]
    return [{name: np.asarray(value) for name, value in item.items()} for item in items]


def restore(problem: Problem, items: Sequence[Item]) -> list[Solution]:
    solutions: list[Solution] = []
    for k, item in enumerate(items):
        shared = k and all(np.array_equal(item[n], items[k - 1][n]) for n in _GRID if n in item)
        grading = solutions[-1]._field.grading if shared else _grid(problem, item)
        values = _values(problem, grading, item)
        terminals = [values[name][:, 0] for name in _TERMINALS if name in values]
        solutions.append(
            Solution(
                problem,
                _field(grading, values),
                float(item["tol"]),
                float(item["error_estimate"]),
                [(nodes, steps) for nodes, steps in item["history"].tolist()],
                str(item["summation"]),
                bool(item["fixed"]),
                np.array(terminals) if terminals else None,
            )
        )
    return solutions


def _describe_values(solution: Solution) -> dict[str, Values]:
    """What format 2 adds is there only if the solution has it."""
    field, background = solution._field, solution._field.background
    jumps, star_jumps = field.jumps or (None, None)
    columns = {
        "charges": field.charges,
        "star_charges": field.graded,
        "constant": background.constant,
        "jumps": jumps,
        "star_jumps": star_jumps,
        "slope": background.slope,
        "pole_strengths": background.strengths,
    }
    values = {name: array[..., 0] for name, array in columns.items() if array is not None}
    if background.strengths is not None:
        values["poles"] = background.poles
    if solution.problem.terminals:
        values["terminal_voltages"] = solution.terminal_voltages
        values["terminal_currents"] = solution.terminal_currents
    return values


def _values(problem: Problem, grading: Grading, item: Item) -> dict[str, Values]:
    """Those, each as one column, if they fit the problem and the grid."""
    nodes, chunks = (len(grading.grid),), (grading.counts.sum(), _ORDER)
    shapes: dict[str, tuple[int, ...]] = {"charges": nodes, "star_charges": chunks, "constant": ()}
    if "jumps" in item or "star_jumps" in item:
        shapes |= {"jumps": nodes, "star_jumps": chunks}
    if problem.field is not None:
        shapes["slope"] = (2,)
    if problem.sources or "poles" in item or "pole_strengths" in item:
        count = max(np.size(item.get("poles", ())), len(problem.sources), 1)
        shapes |= {"poles": (count,), "pole_strengths": (3, count)}
    if problem.terminals:
        shapes |= dict.fromkeys(_TERMINALS, (len(problem.terminals),))
    values = {name: np.array(item.get(name)) for name in shapes}
    for name, array in values.items():
        kinds = [values["charges"].dtype] if name.endswith("jumps") else [float, complex]
        fits = array.shape == shapes[name] and array.dtype in kinds
        if fits and name == "poles":
            fits = array.dtype == complex and bool(np.isfinite(array).all())
            fits = fits and bool(problem._domain.admit(array)[0].all())
        if not fits:
            raise ProblemError(f"The solution's {name} do not fit its grid and its problem.")
    return {name: array[..., None] for name, array in values.items()}


def _field(grading: Grading, values: Item) -> Field:
    background = Background(values["constant"], values.get("slope"), values.get("pole_strengths"))
    if "poles" in values:
        background = background._replace(poles=values["poles"][:, 0])
    jumps = Jumps(values["jumps"], values["star_jumps"]) if "jumps" in values else None
    return Field(grading, values["charges"], values["star_charges"], background, jumps)


def _describe_grid(grading: Grading) -> dict[str, Values]:
    grid, panels = grading.grid, grading.grid.panels
    at_vertex = np.isin(np.arange(len(grid.width)), grid.inner[grid.graph.arms.sign > 0])
    return {
        "piece_curve": panels.curve,
        "piece_start": panels.start,
        "piece_size": panels.size,
        "piece_uniform": panels.periodic,
        "piece_singular": at_vertex,
        "shift": np.array(grid.shift),
        "eps": np.array(grading.zones.eps),
        "star_depths": grading.depths,
    } | graphs.describe(grid.graph)


def _grid(problem: Problem, item: Item) -> Grading:
    """It refuses panels that compiled code, which checks no index, could not be given."""
    arrays = curve, start, size, periodic, at_vertex = [np.array(item[name]) for name in _PANELS]
    step = np.diff(curve, prepend=-1, append=len(problem.layout.curves))
    depths, touching = np.array(item["star_depths"]), "vertices" in item
    if not (
        [(a.dtype, a.shape) for a in arrays] == [(k, step[1:].shape) for k in _PANELS.values()]
        and (step[[0, -1]] > 0).all()
        and (step.max() == 1 or touching)
        and ((step[1:-1] > 0) | (step[1:-1] == 0) & (np.diff(start) > 0)).all()
        and ((start >= 0) & (start <= TAU)).all()
        and (size >= 1).all()
        and (size[~periodic] <= _ORDER).all()
        and size.sum() == len(item["charges"])
        and depths.shape in [(0,), (len(item["vertices"]) if touching else at_vertex.sum(),)]
        and (depths >= 0).all()
    ):
        raise ProblemError("The solution's grid does not fit its regions and charges.")
    panels = Panels(curve=curve, start=start, size=size, periodic=periodic)
    if touching:
        graph = graphs.restore(problem.layout, item, panels)
    else:
        cut, first = np.unique(curve[at_vertex], return_index=True)
        cuts = dict(zip(cut.tolist(), np.split(start[at_vertex], first)[1:], strict=True))
        graph = Graph(problem.layout).cut(cuts)
    grid = Grid(graph, panels, float(item["shift"]))
    return Grading(NearZones(grid, float(item["eps"])), depths)
