"""Search for the fastest settings with which a peer reaches an error. Run it on a quiet machine.

python -m paper_repro.studies.fem.tuning ellipses ngsolve 1e-6
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from paper_repro.studies.cases import (
    conductor_problem,
    conductor_reference,
    grain_problem,
    grain_reference,
)

from .client import conductance_matrices, solve_each
from .comparison import reference_case
from .tuned import FOR_CONDUCTORS, FOR_GRAINS, tuned_for
from .workers.job import HIGHEST_ORDER, Settings

# The cases that ask for a conductance matrix: the problem, its reference, and the best so far.
_MATRICES = {
    "conductors": (conductor_problem, conductor_reference, FOR_CONDUCTORS),
    "grains": (grain_problem, grain_reference, FOR_GRAINS),
}


def neighbour(settings: Settings, random: np.random.Generator) -> Settings:
    """Each field is changed with a chance of one half."""

    def scaled(value: float, low: float, high: float) -> float:
        factor = np.exp(random.normal(0, 0.25)) if random.random() < 0.5 else 1
        return float(f"{np.clip(value * factor, low, high):.2g}")

    def stepped(value: int, low: int, high: int) -> int:
        return int(np.clip(value + random.choice([-1, 0, 0, 1]), low, high))

    return replace(
        settings,
        order=stepped(settings.order, 1, HIGHEST_ORDER[settings.peer]),
        size=scaled(settings.size, 0.01, 2),
        refinement=scaled(settings.refinement, 1, 8),
        turn=scaled(settings.turn, 0.1, 1.5),
        layers=stepped(settings.layers, 0, 16),
        grading=scaled(settings.grading, 0.1, 0.5),
        taper=scaled(settings.taper, 0, 2),
    )


def scores(case: str, trials: list[Settings]) -> Iterator[tuple[float, float]]:
    """Each trial's error, relative to the largest value, and its time."""
    if case in _MATRICES:
        build, reference, _ = _MATRICES[case]
        expected, results = reference(), conductance_matrices(build(), trials, 3)
        found = [result.terminal_currents[: len(expected), : len(expected)] for result in results]
    else:
        problem, points, expected = reference_case(case)
        results = solve_each(problem, points, trials, 3 if len(problem.regions) < 50 else 1)
        found = [result.values for result in results]
    for values, result in zip(found, results, strict=True):
        yield np.abs(values - expected).max() / np.abs(expected).max(), result.time


def tune(case: str, peer: str, target: float, rounds: int = 6, width: int = 14) -> Settings:
    """Try each order on three plain meshes and on those tuned before. Then, each round, try `width`
    neighbours of the three best.
    """
    random, costs = np.random.default_rng(0), {}
    orders = [p for p in range(2, HIGHEST_ORDER[peer] + 1) if p <= 4 - np.log10(target)]
    meshes = [(0.4, 1.0), (0.5, 0.8), (0.15, 0.7)]
    trials = [Settings(peer, p, size, turn=turn, layers=1) for p in orders for size, turn in meshes]
    trials += [replace(each.settings, order=p) for p in orders for each in tuned_for(case, peer)]
    if case in _MATRICES:
        trials += _MATRICES[case][2]
    for _ in range(rounds + 1):
        for settings, (error, time) in zip(trials, scores(case, trials), strict=True):
            costs[settings] = (max(error / target, 1), time)
        best = sorted(costs, key=costs.__getitem__)[:3]
        trials = [best[0], *(neighbour(best[k % 3], random) for k in range(width))]
    if costs[best[0]][0] > 1:
        raise RuntimeError(f"No settings were found with which {peer} reaches {target:g}.")
    return best[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "case", choices=["circles", "ellipses", "starfish", "regions155", *_MATRICES]
    )
    parser.add_argument("peer", choices=list(HIGHEST_ORDER))
    parser.add_argument("target", type=float)
    parser.add_argument("--rounds", type=int, default=6)
    print(tune(**vars(parser.parse_args())))
