"""A problem's regions and all that drives it, as saved.

What format 2 adds is written only where it is used.
"""

from functools import partial
from typing import Any

import numpy as np

from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.files.schema import shapes
from paper_repro.geometry import Curve
from paper_repro.problem import Problem, Region, Source, Terminal
from paper_repro.problem.currents import Samples, Unsaved
from paper_repro.problem.formula import Formula

_INFINITE = "inf"  # JSON has no such number


def describe(problem: Problem) -> dict[str, Any]:
    state = {
        "regions": [_describe_region(problem, i) for i in range(len(problem.regions))],
        "current": _describe_value(problem.current),
        "remove_net_current": bool(problem.remove_net_current),
    }
    further = {
        "terminals": [_describe_terminal(problem, k) for k in range(len(problem.terminals))],
        "sources": [_describe_source(source) for source in problem.sources],
        "field": None if problem.field is None else _describe_vector(problem.field),
        "overlap": problem.overlap,
    }
    return state | {key: value for key, value in further.items() if value}


def lowest_format(problem: Problem, state: dict[str, Any]) -> int:
    """That can hold a problem, of which `state` is the description."""
    regions = state["regions"]
    currents = state["current"], *(region["flux_jump"] for region in regions)
    if problem._novelty or problem.overlap or any(isinstance(each, list) for each in currents):
        return 2
    return max(shapes.SHAPES[region["curve"]["shape"]].since for region in regions)


def restore(state: dict[str, Any]) -> Problem:
    regions = [_region(item) for item in state["regions"]]
    build = partial(
        Problem,
        regions,
        _value(state["current"]),
        terminals=[_terminal(item, regions) for item in state.get("terminals", ())],
        sources=[_source(item) for item in state.get("sources", ())],
        field=_vector(state["field"]) if "field" in state else None,
        overlap=state.get("overlap", False),
    )
    try:
        return build(remove_net_current=state["remove_net_current"])
    except ProblemError as error:  # the release that solved it missed a narrow peak
        problem = build(remove_net_current=True)
        warn(f"The saved values are kept, but they overlook a part of their current. {error}")
        return problem


def _describe_region(problem: Problem, index: int) -> dict[str, Any]:
    region, sigma = problem.regions[index], problem.sigma[index].item()
    item = {
        "curve": shapes.describe(region.curve, problem.layout, problem._media.curve[index]),
        "sigma": _INFINITE if sigma == np.inf else [sigma.real, sigma.imag],
        "flux_jump": _describe_value(region.flux_jump),
        "name": None if region.name is None else str(region.name),
    }
    if region.potential_jump is not None:
        item["potential_jump"] = _describe_value(region.potential_jump)
    if region.resistance:
        item["resistance"] = _describe_value(region.resistance)
    return item


def _region(item: dict[str, Any]) -> Region:
    return Region(
        shapes.restore(item["curve"]),
        np.inf if item["sigma"] == _INFINITE else _value(item["sigma"]),
        _value(item["flux_jump"]),
        item["name"],
        _value(item.get("potential_jump")),
        _value(item.get("resistance", 0)),
    )


def _describe_terminal(problem: Problem, index: int) -> dict[str, Any]:
    terminal, placed, media = problem.terminals[index], problem._drive.terminals, problem._media
    curve, voltage = placed.curve[index], terminal.voltage
    on: dict[str, Any]
    if not isinstance(terminal.on, Curve):
        on = {"ends": np.asarray(terminal.on, float).tolist()}
    elif media.curve[media.region[curve]] == curve:
        on = {"region": media.region[curve]}
    else:
        on = {"curve": shapes.describe(terminal.on, problem.layout, curve)}
    if callable(voltage) and index not in placed.profiles:
        voltage = placed.given[index, 0]  # as a lost function, it would be taken to vary
    return on | {
        "voltage": _describe_value(voltage),
        "current": _describe_value(terminal.current),
        "impedance": _describe_value(terminal.impedance),
        "name": None if terminal.name is None else str(terminal.name),
    }


def _terminal(item: dict[str, Any], regions: list[Region]) -> Terminal:
    on: Any
    if "ends" in item:
        on = tuple(map(tuple, item["ends"]))
    else:
        on = regions[item["region"]].curve if "region" in item else shapes.restore(item["curve"])
    voltage, current, impedance = (_value(item[key]) for key in ("voltage", "current", "impedance"))
    return Terminal(on, voltage, current, impedance, item["name"])


def _describe_source(source: Source) -> dict[str, Any]:
    return {
        "position": _describe_vector(source.position),
        "current": _describe_value(source.current),
        "dipole": _describe_vector(source.dipole),
    }


def _source(item: dict[str, Any]) -> Source:
    return Source(_vector(item["position"]), _value(item["current"]), _vector(item["dipole"]))


def _describe_vector(vector: Any) -> list[Any]:
    return [_describe_value(part) for part in np.asarray(vector).tolist()]


def _vector(state: list[Any]) -> tuple[Any, ...]:
    return tuple(map(_value, state))


def _describe_value(value: Any) -> Any:
    """None, a number, or a function along a curve."""
    if isinstance(value, Samples):
        names = ("positions", "values", "over", "interpolation")
        return {"samples": {name: getattr(value, name) for name in names}}
    if isinstance(value, Formula):
        return value.text
    if callable(value):
        return {"function": None}
    if value is None or isinstance(value, str | int):
        return value
    number = complex(value)
    return [number.real, number.imag] if number.imag else number.real


def _value(state: Any) -> Any:
    if isinstance(state, list):
        real, imaginary = state
        return complex(real, imaginary) if imaginary else real
    if isinstance(state, dict):
        return Samples(**state["samples"]) if "samples" in state else Unsaved()
    return state
