"""Solving random problems to a random `tol`, and measuring their errors."""

from dataclasses import dataclass

import numpy as np

from paper_repro import AccuracyError
from paper_repro.studies.random_problems.families import EVERY_FAMILY, FAMILIES

_NAMES = list(EVERY_FAMILY)


@dataclass(frozen=True)
class Trial:
    seed: int
    family: str
    tol: float
    error: float
    estimate: float
    nodes: int
    refused: bool  # with an AccuracyError


def trial(seed: int, family: str | None = None) -> Trial:
    """One problem of a family, or else of the smooth ones in turn, to a `tol` of 1e-12 to 1e-3."""
    family = family or FAMILIES[seed % len(FAMILIES)]
    case = EVERY_FAMILY[family](seed)
    tol = float(10 ** np.random.default_rng([seed, _NAMES.index(family) + 1]).uniform(-12, -3))
    try:
        answer, refused = case.solve(tol), False
    except AccuracyError as refusal:
        answer, refused = refusal.solution, True
    error = case.error(answer)
    return Trial(seed, family, tol, error, answer.error_estimate, answer.nodes, refused)


def schedule(count: int, first_seed: int = 0) -> list[tuple[int, str]]:
    """The arguments of so many trials: every family with one seed, then with the next."""
    return [(first_seed + k // len(_NAMES), _NAMES[k % len(_NAMES)]) for k in range(count)]
