"""`solve`, `solve_many` and `solve_electrodes`: from checked arguments to solutions."""

from collections.abc import Iterable
from contextlib import nullcontext
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import serial_blas
from paper_repro.currents import Current
from paper_repro.electrodes import Electrodes
from paper_repro.errors import AccuracyError, ProblemError
from paper_repro.geometry.curve import number
from paper_repro.layers.family import Family
from paper_repro.layers.layer import Layer, Support
from paper_repro.problem import Problem, Region
from paper_repro.solution import ElectrodeSolution, Solution
from paper_repro.solver.adaptive import Options, Result, solve_adaptive, solve_fixed
from paper_repro.solver.equations import SCALINGS
from paper_repro.solver.model import Contacts, Model
from paper_repro.solver.progress import Progress
from paper_repro.solver.stars import graded_charges

_REASONS = {
    "grid": "region {region} is not resolved near {where}, and no finer grid helps",
    "gmres": "GMRES stalls, as it can where curves of high contrast nearly touch",
    "rounding": "double precision does not hold so many digits, as this problem multiplies "
    "rounding errors by about {gain:.0e}",
    "quadrature": "the sums over the nodes cannot be made precise enough",
    "corner": "the field at a corner is too singular for these conductivities",
    "noise": "a current, a flux jump or an electrode's width is itself no more precise than that",
}


def solve(
    problem: Problem,
    tol: float = 1e-8,
    *,
    nodes: int | None = None,
    shift: float = 0.5,
    grid: str = "auto",
    scaling: str = "deflated",
    summation: str = "auto",
    warm_start: bool = True,
    progress: bool | None = None,
) -> Solution:
    """u to within `tol` of max |u| on the closed domain, or else an `AccuracyError`.

    The keywords choose the paper's variants:

    - `nodes`: so many on every curve, with no refinement, no correction for close curves and no
      promise. `tol` is then GMRES's relative residual.
    - `shift`: uniform nodes lie at t = 2π(m + shift)/M.
    - `grid`: "uniform", "panels", or "auto" for panels only where they pay.
    - `scaling`: "raw" equations, rows "divided" by σ_p − σ_i, the "paper"'s rescaled densities, a
      unit "diagonal", or that with each curve's total charge "deflated".
    - `summation`: "direct", "fmm", or "auto", which also factorizes small systems.
    - `warm_start`: whether GMRES starts from the density of the grid before.

    `progress` shows a line during long solves: by default, on a terminal or in a notebook.
    """
    _require(problem, Problem, "solve")
    if problem.current is None:
        raise ProblemError("This problem has no current. Give it one, or use solve_electrodes.")
    if nodes is not None and (not isinstance(nodes, Integral) or nodes < 4):
        raise ProblemError(f"nodes must be a whole number, at least 4, not {nodes!r}.")
    if not 0 <= number(shift, "shift") <= 1:
        raise ProblemError(f"shift must be from 0 to 1, not {shift}.")
    _choose("grid", grid, ("auto", "uniform", "panels"))
    _choose("scaling", scaling, SCALINGS)
    options = Options(tol, nodes, float(shift), grid, scaling, summation, warm_start, progress)
    result = _run(Model([problem]), options)
    return _promised(_solutions(result, options)[0], [result], options)


def solve_many(
    problem: Problem,
    currents: Iterable[Current],
    tol: float = 1e-8,
    *,
    summation: str = "auto",
    progress: bool | None = None,
) -> list[Solution]:
    """One `Solution` for each wall current, in place of the problem's own. They share a grid."""
    _require(problem, Problem, "solve_many")
    if isinstance(currents, str) or not isinstance(currents, Iterable):
        raise ProblemError("solve_many takes a list of currents; for one current, use solve.")
    with serial_blas:
        problems = [problem._with_current(c, f"Current {k + 1}") for k, c in enumerate(currents)]
    options = Options(tol, summation=summation, progress=progress)
    batch = int(np.clip(50_000 // len(problem.regions), 4, 128))  # bounds the memory
    results = [
        _run(Model(problems[k : k + batch]), options) for k in range(0, len(problems), batch)
    ]
    return _promised(
        [s for result in results for s in _solutions(result, options)], results, options
    )


def solve_electrodes(
    regions: Iterable[Region] | Problem,
    electrodes: Electrodes,
    currents: ArrayLike,
    tol: float = 1e-6,
    *,
    summation: str = "auto",
    progress: bool | None = None,
) -> ElectrodeSolution:
    """The complete electrode model, for `currents` (patterns, L), positive into the body."""
    _require(electrodes, Electrodes, "solve_electrodes")
    problem = regions if isinstance(regions, Problem) else Problem(regions)
    if problem.current is not None:
        raise ProblemError("Electrodes drive the wall, so the problem must have no current.")
    patterns = electrodes.check_patterns(currents)
    balanced = patterns - patterns.mean(axis=1, keepdims=True)
    contacts = Contacts(electrodes.place(problem), electrodes.contact_impedance, balanced)
    options = Options(tol, summation=summation, progress=progress)
    result = _run(Model([problem], contacts), options)
    with serial_blas:
        voltages = result.equations.voltages(result.charges).T
    mean = voltages.mean(axis=1)
    solutions = _solutions(result, options, -mean)
    answer = ElectrodeSolution(electrodes, patterns, voltages - mean[:, None], solutions)
    return _promised(answer, [result], options)


def _require(value: object, kind: type, function: str) -> None:
    if not isinstance(value, kind):
        raise ProblemError(f"{function} needs a {kind.__name__}, not {value!r:.60}.")


def _choose(keyword: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ProblemError(f"Unknown {keyword} {value!r}. Choose from {', '.join(choices)}.")


def _run(model: Model, options: Options) -> Result:
    number(options.tol, "tol", positive=True)
    _choose("summation", options.summation, ("auto", "direct", "fmm"))
    with serial_blas, Progress(options.progress) as progress:
        return (solve_adaptive if options.nodes is None else solve_fixed)(model, options, progress)


def _solutions(result: Result, options: Options, constants: Any = None) -> list[Solution]:
    equations, charges = result.equations, result.charges
    model = equations.model
    with serial_blas if equations.stars else nullcontext():
        depths, fine = graded_charges(equations.stars, charges)
    support = Support(equations.zones, depths)
    real = model.contacts is None and not np.iscomplexobj(model.inside)

    def layer(k: int) -> Layer:
        """A real current keeps a real solution, even beside a complex one."""
        part = np.real if real and not charges[:, k].imag.any() else np.asarray
        graded = None if fine is None else part(fine[..., k : k + 1])
        return Layer(support, part(charges[:, k : k + 1]).copy(), graded)

    family = Family([layer(k) for k in range(model.columns)])
    return [
        Solution(
            model.problems[k % len(model.problems)],
            family,
            k,
            options.tol,
            result.assessment.error,
            result.history,
            0.0 if constants is None else constants[k].item(),
            summation=options.summation,
            fixed=options.nodes is not None,
        )
        for k in range(model.columns)
    ]


def _promised(answer: Any, results: list[Result], options: Options) -> Any:
    """`answer`, if every result keeps the promise of `tol`."""
    for result in results:
        found, grid = result.assessment, result.equations.grid
        if options.nodes is None and not found.error <= options.tol:
            node = grid.first[found.piece_errors.argmax()]
            reason = _REASONS[max(found.causes, key=found.causes.__getitem__)].format(
                region=grid.layout.label(grid.curve[node]),
                where=grid.layout.place(grid.z[node]),
                gain=max(found.gain, 1),
            )
            raise AccuracyError(
                f"tol = {options.tol:g} cannot be met: {reason}. The best solution, with an error "
                f"of about {found.error:.1e}, is this exception's `solution`.",
                answer,
            )
    return answer
