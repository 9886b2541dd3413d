"""Summaries for people: a region tree for terminals, and tables for Jupyter."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from paper_repro.files.text import printable
from paper_repro.geometry import Cell, Curve
from paper_repro.problem import Problem, Source, Terminal
from paper_repro.problem.currents import Samples
from paper_repro.problem.formula import Formula
from paper_repro.problem.regions import is_number, label
from paper_repro.solution import ElectrodeSolution, Solution

_ROWS = 20  # of a table in Jupyter
_COLUMNS = 16


def tree(problem: Problem) -> str:
    """A line for each region, indented below the one that holds it; then one for each terminal
    and each source, and for the field.
    """
    lines = []
    for index, depth in nesting(problem):
        region = problem.regions[index]
        line = f"{printable(problem.label(index))}: {_shape(region.curve)}"
        line += f", sigma = {_sigma(region.sigma)}{_phrases(_jumps(problem, index))}"
        lines.append("  " * min(depth, 40) + line)
    if problem.layout.arrangement:
        lines.append(_touching(problem))
    for k, terminal in enumerate(problem.terminals):
        name, given = printable(label(problem.terminals, k)), _given(terminal)
        impedance = _phrases({"impedance": terminal.impedance or None})
        lines.append(f"terminal {name}: {_place(problem, k)}, {given}{impedance}")
    for k, source in enumerate(problem.sources, 1):
        lines.append(f"source {k}: at {_vector(source.position)}{_phrases(_strengths(source))}")
    if problem.field is not None:
        lines.append(f"field: {_vector(problem.field)}")
    return "\n".join(lines)


def nesting(problem: Problem) -> list[tuple[int, int]]:
    """The index and depth of every region, each followed by all that it holds."""
    children: dict[int, list[int]] = {}
    for index, parent in enumerate(problem.parents.tolist()):
        children.setdefault(parent, []).append(index)
    order, pending = [], [(problem.wall, 0)]
    while pending:
        index, depth = pending.pop()
        order.append((index, depth))
        pending += [(child, depth + 1) for child in reversed(children.get(index, []))]
    return order


def describe(current: object) -> str:
    """A current, a jump or a voltage in a few words."""
    if isinstance(current, Samples):
        return f"from {len(current.positions)} samples over {current.over}"
    text = current.text if isinstance(current, Formula) else current
    if isinstance(text, str):
        return printable(" ".join(text.split()))
    if is_number(current):
        return _number(current)
    return "from a Python function" if callable(current) else str(current)


def outcome(result: Solution | ElectrodeSolution) -> str:
    """The size and accuracy of a solve, in a line."""
    tol = (result[0] if isinstance(result, ElectrodeSolution) else result).tol
    return f"{result.nodes:,} nodes, estimated error {result.error_estimate:.1e} for tol {tol:g}"


def html(subject: Problem | Solution | ElectrodeSolution) -> str:
    """What Jupyter shows."""
    if isinstance(subject, Problem):
        return _heading("Problem", _contents(subject)) + _tables(subject)
    facts = f"{_contents(subject.problem)}; {outcome(subject)}"
    if isinstance(subject, Solution):
        facts += f"; {subject.iterations} GMRES steps"
        return _heading("Solution", facts) + _tables(subject.problem, subject)
    patterns, electrodes = subject.voltages.shape
    shown = range(min(electrodes, _COLUMNS))
    rows = (
        [k + 1, *(_number(row[j], digits=4) for j in shown)]
        for k, row in enumerate(subject.voltages[:_ROWS])
    )
    voltages = _table(["pattern", *(f"U{j + 1}" for j in shown)], rows, patterns)
    which = f"the first {_COLUMNS} of " if electrodes > _COLUMNS else ""
    return _heading(f"Voltages of {which}{electrodes} electrodes", facts) + voltages


def _contents(problem: Problem) -> str:
    counts = {"region": problem.regions, "terminal": problem.terminals, "source": problem.sources}
    facts = [", ".join(f"{len(a):,} {name}{'s' * (len(a) > 1)}" for name, a in counts.items() if a)]
    if problem.layout.arrangement:
        facts.append(_touching(problem))
    if problem.current is not None:
        facts.append(f"current {describe(problem.current)}")
    if problem.field is not None:
        facts.append(f"field {_vector(problem.field)}")
    return "; ".join(facts)


def _touching(problem: Problem) -> str:
    graph, verb = problem._graph, "overlap" if problem.overlap else "touch"
    junctions = np.count_nonzero(np.diff(graph.arms.first) > 2)
    return f"regions {verb}: edges {len(graph):,}, junctions {junctions:,}"


def _tables(problem: Problem, solution: Solution | None = None) -> str:
    terminals = _terminals(problem, solution) if problem.terminals else ""
    return _regions(problem) + terminals + (_sources(problem) if problem.sources else "")


def _regions(problem: Problem) -> str:
    jumps = {index: _jumps(problem, index) for index, _ in nesting(problem)[:_ROWS]}
    used = {name for each in jumps.values() for name, value in each.items() if value is not None}
    names = [name for name in jumps[problem.wall] if name in used or name == "flux jump"]
    rows, outermost = [], "(no wall)" if problem.layout.wall < 0 else "(the wall)"
    for index, own in jumps.items():
        region, parent = problem.regions[index], problem.parents[index]
        holder = outermost if parent < 0 else problem.label(parent)
        cells = [problem.label(index), _shape(region.curve), _sigma(region.sigma), holder]
        rows.append([*cells, *(_cell(own[name]) for name in names)])
    return _table(["region", "shape", "σ", "inside", *names], rows, len(problem.regions))


def _terminals(problem: Problem, solution: Solution | None) -> str:
    header, terminals = ["terminal", "on", "given", "impedance"], problem.terminals
    rows = [
        [label(terminals, k), _place(problem, k), _given(each), _cell(each.impedance or None)]
        for k, each in enumerate(terminals[:_ROWS])
    ]
    if solution is not None:
        header += ["voltage", "current"]
        for k, row in enumerate(rows):
            mean = " (mean)" * (k in problem._drive.terminals.profiles)
            row += [
                _number(solution.terminal_voltages[k]) + mean,
                _number(solution.terminal_currents[k]),
            ]
    return _table(header, rows, len(terminals))


def _sources(problem: Problem) -> str:
    rows = (
        [k, _vector(source.position), *map(_cell, _strengths(source).values())]
        for k, source in enumerate(problem.sources[:_ROWS], 1)
    )
    return _table(["source", "at", "current", "dipole"], rows, len(problem.sources))


def _jumps(problem: Problem, index: int) -> dict[str, Any]:
    region = problem.regions[index]
    return {
        "flux jump": region.flux_jump,
        "potential jump": region.potential_jump,
        "resistance": region.resistance or None,
    }


def _strengths(source: Source) -> dict[str, Any]:
    dipole = _vector(source.dipole) if np.any(source.dipole) else None
    return {"current": source.current if source.current or not dipole else None, "dipole": dipole}


def _place(problem: Problem, terminal: int) -> str:
    on, media = problem.terminals[terminal].on, problem._media
    if not isinstance(on, Curve):
        return "the wall from {} to {}".format(*map(_vector, np.asarray(on)))
    curve = problem._drive.terminals.curve[terminal]
    if curve == problem.layout.wall:
        return "the whole wall"
    region = f"region {printable(problem.label(media.region[curve]))}"
    return region if media.curve[media.region[curve]] == curve else f"{_shape(on)} in {region}"


def _given(terminal: Terminal) -> str:
    if terminal.voltage is not None:
        return f"voltage {describe(terminal.voltage)}"
    return "floating" if terminal.current is None else f"current {describe(terminal.current)}"


def _phrases(values: dict[str, Any]) -> str:
    return "".join(f", {name} {describe(v)}" for name, v in values.items() if v is not None)


def _cell(value: object) -> str:
    return "" if value is None else describe(value)


def _heading(title: str, facts: str) -> str:
    return f"<p><b>{title}</b>: {_text(facts)}</p>"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]], total: int) -> str:
    lines = ["".join(f"<th>{name}</th>" for name in header)]
    lines += ["".join(f"<td>{_text(cell)}</td>" for cell in row) for row in rows]
    if total > _ROWS:
        lines.append(f'<td colspan="{len(header)}">and {total - _ROWS:,} more</td>')
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def _text(value: object) -> str:
    """Text that neither the browser nor Jupyter's mathematics renderer interprets."""
    return escape(str(value)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _shape(curve: object) -> str:
    if isinstance(curve, Cell):
        return f"cell of {_vector(curve.a)} and {_vector(curve.b)}"
    return type(curve).__name__.lower()


def _sigma(sigma: complex) -> str:
    return "0 (a hole)" if sigma == 0 else _number(sigma) + " (a conductor)" * int(sigma == np.inf)


def _vector(vector: Any) -> str:
    return f"({', '.join(map(_number, vector))})"


def _number(value: Any, digits: int = 6) -> str:
    value = complex(value)
    return f"{value if value.imag else value.real:.{digits}g}"
