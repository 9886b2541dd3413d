"""The engine's speed, as ratios taken in one run: `python -m paper_repro.studies.benchmark`.

Each time is the least of several warm runs, from curves to a matrix or to about 100 values.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from paper_repro import (
    Circle,
    Electrodes,
    Ellipse,
    ForwardModel,
    Polygon,
    Problem,
    Region,
    adjacent_patterns,
    conductance_matrix,
    effective_conductivity,
    fmm,
    potentials,
    solve,
    solve_electrodes,
    solve_many,
)
from paper_repro.compiled import Floats
from paper_repro.studies import fem
from paper_repro.studies.cases import (
    conductor_problem,
    conductor_reference,
    electrode_case,
    grain_problem,
    grain_reference,
    load_case,
    reference,
)
from paper_repro.studies.composites import random_ellipses
from paper_repro.studies.fem.comparison import reference_case
from paper_repro.studies.fem.tuned import FOR_CONDUCTORS, FOR_GRAINS, Tuned, tuned_for
from paper_repro.studies.grains import between_plates, voronoi_grains
from paper_repro.studies.periodic import random_array
from paper_repro.studies.results import Results

Row = dict[str, Any]
PEERS = {"dolfinx": "DOLFINx", "ngsolve": "NGSolve"}
TITLES = {
    "circles": "Off-centre circles",
    "ellipses": "Ellipses",
    "starfish": "Starfish",
    "regions155": "155 regions",
    "electrodes": "16 electrodes, 16 patterns",
}
CAPACITANCE = "Capacitances of 8 conductors"
GRAINS = "Conductance of 40 Voronoi grains"
MOVE = 0.03  # the most by which a later call of a ForwardModel changes a parameter


def fastest(work: Callable[[], Any], budget: float = 0.5) -> float:
    """The least time of as many runs as fit in `budget` seconds, and at least one."""
    times = [0.0]
    while sum(times) < budget:
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return min(times[1:])


def race(*works: Callable[[], Any], turns: int = 4) -> Floats:
    """Each one's least time in each turn, (works, turns), since a shared machine's speed drifts."""
    return np.array([[fastest(work) for work in works] for _ in range(turns)]).T


def row(work: str, against: str, ours: Floats, theirs: Floats, *, gain: bool = False) -> Row:
    """The `ratio` of the least times, and its range over the turns.

    It is how many times faster the engine is if `gain`, and otherwise how many times slower.
    """
    above, below = (theirs, ours) if gain else (ours, theirs)
    return {
        "work": work,
        "against": against,
        "seconds": ours.min(),
        "against_seconds": theirs.min(),
        "ratio": above.min() / below.min(),
        "low": (above / below).min(),
        "high": (above / below).max(),
    }


def in_new_process(work: str, script: str) -> tuple[Floats, Row]:
    """The numbers that the script prints, and the most memory that its process holds."""
    script += ";from paper_repro.studies.timing import peak_memory;print(peak_memory() / 1000)"
    *printed, gigabytes = map(
        float, subprocess.check_output([sys.executable, "-c", script]).split()
    )
    return np.array(printed), {"work": f"{work}, peak memory", "gigabytes": gigabytes}


def peak(work: str, script: str) -> Row:
    return in_new_process(work, script)[1]


def contest(
    case: str,
) -> tuple[Callable[[float], Floats], Callable[[Any], tuple[Any, float]], Floats]:
    """Our values for a `tol`; a peer's values and time for its settings; and the true values."""
    if case == "electrodes":
        regions, electrodes, currents, voltages = electrode_case()

        def peer_voltages(settings: Any) -> tuple[Any, float]:
            result = fem.solve_electrodes(regions, electrodes, currents, settings, repeats=8)
            return result.voltages, result.time

        return (
            lambda tol: solve_electrodes(regions, electrodes, currents, tol).voltages,
            peer_voltages,
            voltages,
        )
    problem, points, truth = reference_case(case)

    def ours(tol: float) -> Floats:
        return solve(Problem(problem.regions, problem.current), tol).potential(points)

    def peer(settings: Any) -> tuple[Any, float]:
        result = fem.solve(problem, points, settings, repeats=2 if case == "regions155" else 8)
        return result.values, result.time

    return ours, peer, truth


def against_peer(
    title: str, case: str, name: str, tuned: Tuned, work: Callable[[], Any], values: Floats
) -> Row:
    """Our `work`, whose answer to the case is `values`, in turns with a peer."""
    _, peer, truth = contest(case)
    seconds = []
    for _ in range(3):
        found, theirs = peer(tuned.settings)
        seconds.append([fastest(work), theirs])
    errors = np.abs(np.array([values, found]) - truth).reshape(2, -1).max(axis=1)
    error, against_error = errors / np.abs(truth).max()
    timed = row(f"{title}, error {tuned.target:.0e}", PEERS[name], *np.array(seconds).T, gain=True)
    return timed | {"tol": tuned.target, "error": error, "against_error": against_error}


def against_finite_elements() -> Iterator[Row]:
    """For each error that a peer was tuned for, the engine runs with that error as its `tol`."""
    for (case, title), name in product(TITLES.items(), PEERS):
        for tuned in tuned_for(case, name):
            work = partial(contest(case)[0], tuned.target)
            yield against_peer(title, case, name, tuned, work, work())


def forward_models() -> Iterator[Row]:
    """Each later call has its inclusions where no call had them before."""
    (wall, first, second), electrodes, currents, _ = electrode_case()
    ellipse, circle, random = first.curve, second.curve, np.random.default_rng(0)
    assert isinstance(ellipse, Ellipse) and isinstance(circle, Circle)
    tuned = fem.TUNED["electrodes", "ngsolve"]

    def moved(shifts: Floats) -> list[Region]:
        center, other = shifts.reshape(2, 2) + np.array([ellipse.center, circle.center])
        return [
            wall,
            Region(Ellipse(center, ellipse.semi_axes, ellipse.angle), first.sigma),
            Region(Circle(other, circle.radius), second.sigma),
        ]

    def new() -> Floats:
        return ForwardModel(moved, electrodes, currents, tuned.target)(np.zeros(4))

    def later() -> Floats:
        return model(random.uniform(-MOVE, MOVE, 4))

    model = ForwardModel(moved, electrodes, currents, tuned.target)
    later()
    for how, work, values in ("new", new, new()), ("later call of a", later, model(np.zeros(4))):
        title = f"16 electrodes, a {how} ForwardModel"
        yield against_peer(title, "electrodes", "ngsolve", tuned, work, values)


def derivatives() -> Iterator[Row]:
    """By the centre, the semi-axes and σ of three ellipses."""
    (wall, *_), electrodes, currents, _ = electrode_case()
    start = np.array(
        [[0.35, 0.2, 0.3, 0.18, 5], [-0.4, -0.3, 0.25, 0.2, 0.1], [-0.3, 0.5, 0.15, 0.2, 2]]
    )
    random = np.random.default_rng(0)

    def build(parameters: Floats) -> list[Region]:
        return [wall, *(Region(Ellipse(p[:2], p[2:4]), p[4]) for p in parameters.reshape(3, 5))]

    def nearby() -> Floats:
        return start.ravel() + random.uniform(-MOVE, MOVE, start.size)

    def both() -> tuple[Floats, Floats]:
        parameters = nearby()
        return model(parameters), model.jacobian(parameters)

    model = ForwardModel(build, electrodes, currents)
    both()
    ours, theirs = race(both, lambda: model(nearby()))
    yield row("Voltages and 15 derivatives, 16 electrodes, tol 1e-06", "a later call", ours, theirs)


def polygon_wall() -> Iterator[Row]:
    """The inclusions of the 16 electrodes' case, in an oval wall of 50 vertices."""
    regions, few, currents, _ = electrode_case()
    t = np.linspace(0, 2 * np.pi, 50, endpoint=False)
    wall = Polygon(np.c_[1.2 * np.cos(t), 0.85 * np.sin(t)])
    many = Electrodes.evenly_spaced(wall, 32, 0.1, 0.01, start=0.02)
    work = partial(solve_electrodes, [Region(wall, 1), *regions[1:]], many, adjacent_patterns(32))
    work()  # which loads compiled code that no row before it needs
    ours, theirs = race(work, partial(solve_electrodes, regions, few, currents))
    title = "32 electrodes on a polygon of 50 vertices, tol 1e-06"
    yield row(title, "16 electrodes on a circle", ours, theirs)


def matrix_race(
    title: str, build: Callable[[], Problem], truth: Floats, tuned: list[fem.Settings]
) -> Row:
    """The peer runs with the quickest of its `tuned` settings that reach the error here.

    `truth` is the conductance matrix of the first terminals.
    """
    tol, count = 1e-8, len(truth)

    def error(matrix: Floats) -> float:
        return float(np.abs(matrix[:count, :count] - truth).max() / truth.max())

    def ours() -> Floats:
        return conductance_matrix(build(), tol)

    trials = fem.conductance_matrices(build(), tuned, repeats=4)
    best = min(trials, key=lambda each: (max(error(each.terminal_currents), tol), each.time))
    found, seconds = ours(), []
    for _ in range(3):
        (peer,) = fem.conductance_matrices(build(), [best.settings], repeats=6)
        seconds.append([fastest(ours), peer.time])
    timed = row(f"{title}, error {tol:.0e}", "NGSolve", *np.array(seconds).T, gain=True)
    return timed | {
        "tol": tol,
        "error": error(found),
        "against_error": error(peer.terminal_currents),
    }


def matrices() -> Iterator[Row]:
    yield matrix_race(CAPACITANCE, conductor_problem, conductor_reference(), FOR_CONDUCTORS)
    grains = partial(between_plates, list(grain_problem().regions))
    yield matrix_race(GRAINS, grains, grain_reference(), FOR_GRAINS)


def cell_of_discs() -> tuple[Region, Region, list[Region]]:
    """A square cell, a wall round it, and 1,000 discs that cover 40% of the cell."""
    cell, discs = random_array(np.ones(1000), 0.4)
    side = cell.a[0]
    wall = Circle((side / 2, side / 2), side / np.sqrt(2) + 1.5)  # discs cross the cell's sides
    return Region(cell, 1), Region(wall, 1), [Region(disc, 10) for disc in discs]


def periodic_cell() -> Iterator[Row]:
    cell, wall, discs = cell_of_discs()
    ours, theirs = race(
        lambda: effective_conductivity(Problem([cell, *discs]), 1e-6),
        lambda: solve(Problem([wall, *discs], "cos(theta)"), 1e-6),
        turns=3,
    )
    title = "A cell of 1,000 discs, both directions, tol 1e-06"
    yield row(title, "the same discs in a wall, one current", ours, theirs)
    yield peak(
        title,
        "from paper_repro import Problem, effective_conductivity;"
        "from paper_repro.studies.benchmark import cell_of_discs;"
        "cell, _, discs = cell_of_discs();"
        "effective_conductivity(Problem([cell, *discs]), 1e-6)",
    )


def many_points() -> Iterator[Row]:
    random = np.random.default_rng(0)
    z = np.sqrt(random.random(10**6)) * np.exp(2j * np.pi * random.random(10**6))
    solution, points = solve(load_case("regions155"), 1e-8), np.c_[z.real, z.imag]
    sources, charges = solution.node_points @ np.array([1, 1j]), random.random((solution.nodes, 1))
    ours, theirs = race(
        lambda: solution.potential(points),
        lambda: fmm.total(sources, charges, z, 1e-8, gradient=False),
    )
    yield row("u at a million points, 155 regions, tol 1e-08", "one fmm2d call", ours, theirs)


def many_inclusions() -> Iterator[Row]:
    points, few, many = reference("ellipses")[0], random_ellipses(1000), random_ellipses(10_000)
    t = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    z = np.concatenate([curve.position(t) for curve in Problem(many).layout.curves[1:]])
    charges = np.random.default_rng(0).normal(size=(len(z), 1))
    small, large, call = race(
        lambda: solve(Problem(few, "cos(theta)"), 1e-6).potential(points),
        lambda: solve(Problem(many, "cos(theta)"), 1e-6).potential(points),
        lambda: fmm.total(z, charges, z, 1e-6, gradient=True),
    )
    title = "10,000 ellipses, tol 1e-06"
    yield row(title, "one fmm2d gradient call on 320,000 points", large, call)
    yield row(title, "1,000 ellipses", large, small)
    yield peak(
        title,
        "from paper_repro import Problem, solve;"
        "from paper_repro.studies.composites import random_ellipses;"
        "solve(Problem(random_ellipses(10_000), 'cos(theta)'), 1e-6).potential([0, 0])",
    )


def time_ellipses(count: int) -> float:
    points, regions = reference("ellipses")[0], random_ellipses(count)
    return fastest(lambda: solve(Problem(regions, "cos(theta)"), 1e-6).potential(points))


def most_inclusions(count: int = 100_000) -> Iterator[Row]:
    """One run, between two of a tenth the size, after a small one that loads the compiled code."""
    title, counts = (
        f"{count:,} ellipses, tol 1e-06",
        [count // 100, count // 10, count, count // 10],
    )
    seconds, memory = in_new_process(
        title,
        "from paper_repro.studies.benchmark import time_ellipses;"
        f"print(*map(time_ellipses, {counts}))",
    )
    yield row(title, f"{count // 10:,} ellipses", seconds[[2]], seconds[[1, 3]])
    yield memory


def many_grains() -> Iterator[Row]:
    few, many, most = (voronoi_grains(count) for count in (100, 1000, 10_000))
    large, small = race(
        lambda: solve(between_plates(many), 1e-6).terminal_currents,
        lambda: solve(between_plates(few), 1e-6).terminal_currents,
        turns=3,
    )
    title = "1,000 grains, tol 1e-06"
    yield row(title, "100 grains", large, small)
    yield peak(
        title,
        "from paper_repro import solve;"
        "from paper_repro.studies.grains import between_plates, voronoi_grains;"
        "solve(between_plates(voronoi_grains(1000)), 1e-6).terminal_currents",
    )
    large, small = race(partial(between_plates, most), partial(between_plates, many), turns=3)
    yield row("Building the problem of 10,000 grains", "that of 1,000", large, small)


def many_currents() -> Iterator[Row]:
    currents = [f"{wave}({k} * theta)" for k in range(1, 17) for wave in ("cos", "sin")]
    for case, title in (("ellipses", "ellipses"), ("regions155", "155 regions")):
        regions, points = load_case(case).regions, reference(case)[0]

        def one(regions: Any = regions, points: Floats = points) -> Any:
            return solve(Problem(regions, currents[0]), 1e-8).potential(points)

        def many(regions: Any = regions, points: Floats = points) -> Any:
            return potentials(solve_many(Problem(regions), currents, 1e-8), points)

        ours, theirs = race(many, one)
        yield row(f"32 currents, {title}, tol 1e-08", "one current", ours, theirs)


def start_up() -> Iterator[Row]:
    solving = (
        "from paper_repro import Circle, Problem, Region, solve;"
        "regions = [Region(Circle((0, 0), 1), 1), Region(Circle((0.345, 0), 0.345), 2)];"
        "solve(Problem(regions, 'sin(3 * theta)')).potential([[0.1, 0.2], [1, 0]])"
    )

    def run(script: str, **variables: str) -> None:
        subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | variables)

    def compiling() -> None:
        with tempfile.TemporaryDirectory() as empty:
            run(solving, NUMBA_CACHE_DIR=empty)

    warm = partial(run, solving)
    ours, theirs = race(warm, partial(run, "import numpy, scipy.sparse.linalg, numba"), turns=8)
    yield row("A new process solves the circles", "importing NumPy, SciPy, Numba", ours, theirs)
    ours, theirs = race(compiling, warm, turns=2)
    yield row("The first solve after installing", "a later process", ours, theirs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--out", type=Path, help="the CSV file to write")
    where.add_argument("--results", type=Path, help="or a results directory, with its records")
    arguments, rows = parser.parse_args(), []
    races = against_finite_elements, forward_models, matrices
    small = derivatives, polygon_wall, many_currents, start_up
    large = many_points, many_inclusions, most_inclusions, periodic_cell, many_grains
    for part in (*races, *small, *large):
        for found in part():
            figure = found.get("ratio", found.get("gigabytes"))
            print(f"{found['work']}: {figure:.3g}", file=sys.stderr, flush=True)
            rows.append(found)
    if arguments.results:
        Results(arguments.results, "benchmarks").table(rows, "benchmarks", digits=3)
    else:
        arguments.out.parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(rows).to_csv(arguments.out, index=False, float_format="%.3g")


if __name__ == "__main__":
    main()
