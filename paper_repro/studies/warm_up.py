"""Compile the engine into Numba's cache, by taking each path once on a small problem."""

import numpy as np

from paper_repro import (
    Cell,
    Circle,
    ForwardModel,
    Outline,
    Polygon,
    Problem,
    Region,
    Source,
    Terminal,
    solve,
    solve_electrodes,
    solve_many,
)
from paper_repro.studies.cases import electrode_case, load_case
from paper_repro.studies.grains import between_plates, voronoi_grains


def warm_up() -> None:
    """Solve and evaluate on both grids, with close curves, corners, electrodes, fits,
    complex σ, terminals, sources, membranes, cells and junctions.
    """
    points = np.array([[0.0, 0.0], [0.5, 0.0], [0.6, 0.6], [1.0, 0.0]])
    wall = Region(Circle((0, 0), 1), 1)
    triangle = Region(Polygon([[-0.8, 0.0], [-0.4, -0.2], [-0.4, 0.2]]), 3)
    for sigma in (2, 2 + 1j):
        discs = Problem([wall, Region(Circle((0.49, 0), 0.5), sigma)], "cos(theta)")
        solutions = [
            solve(discs, 1e-4),
            solve(Problem([*discs.regions, triangle], "cos(theta)"), 1e-4),
            solve(discs, nodes=2048),  # enough for the planned multipole sum
            *solve_many(discs, ["cos(theta)", "sin(theta)"], 1e-4),
            *(solve(discs, nodes=32, summation=summation) for summation in ("direct", "fmm")),
        ]
        for solution in solutions:
            solution.gradient(points)
            for method in ("accurate", "naive", "segments"):
                solution.potential(points, method)
    solve(load_case("ellipses"), 1e-6)  # a current with kinks
    solve_many(load_case("regions155"), [f"cos({k}*theta)" for k in range(1, 9)], 1e-3)
    t = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    traced = Outline(np.round(np.stack([0.5 * np.cos(t), 0.3 * np.sin(t)], axis=1), 4))
    solve(Problem([wall, Region(traced, 2)], "x"), 1e-3)
    regions, electrodes, currents, _ = electrode_case()
    solve_electrodes(regions, electrodes, currents, 1e-3)[0].potential(points)
    ForwardModel(lambda p: [wall, Region(Circle(p, 0.2), 2)], electrodes, currents).jacobian([0, 0])
    for resistance in (1, 1j):
        sources, core = [Source((0.1, 0.6), 1, (1, 0))], [Terminal(Circle((0, -0.5), 0.1), 0)]
        film = Region(triangle.curve, 3, potential_jump="x", resistance=resistance)
        for outside in (wall, Region(Cell((2, 0), (0, 2)), 1)):
            solution = solve(Problem([outside, film], terminals=core, sources=sources), 1e-2)
            solution.potential(points), solution.gradient(points)
            crossed = [outside, film, Region(Circle((-0.4, 0), 0.1), 2)]
            solve(Problem(crossed, terminals=core, overlap=True), 1e-2).potential(points)
    solve(between_plates(voronoi_grains(40)), 1e-5).potential(points)


if __name__ == "__main__":
    warm_up()
