"""Solving random problems to a random `tol`, and measuring their errors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from paper_repro import AccuracyError
from paper_repro.studies.random_problems.families import EVERY_FAMILY, FAMILIES

if TYPE_CHECKING:
    import pandas as pd

MARGIN = 10  # no error may be so many times `tol`, or `error_estimate`
MOST_REFUSED = 0.01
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


def summary(trials: "pd.DataFrame") -> "pd.DataFrame":
    """For each family: its counts, and its worst errors with their seeds.

    An error counts against `tol` unless it was refused, and against the estimate always.
    """
    over_tol = (trials["error"] / trials["tol"]).where(~trials["refused"], 0)
    trials = trials.assign(over_tol=over_tol, over_estimate=trials["error"] / trials["estimate"])
    families = trials.groupby("family", sort=False)
    table = families["refused"].agg(problems="size", refused="sum")
    for column in ("over_tol", "over_estimate"):
        worst = trials.loc[families[column].idxmax()].set_index("family")
        table[column], table[f"{column}_seed"] = worst[column], worst["seed"]
    return table.reset_index()


def faults(trials: "pd.DataFrame") -> list[str]:
    """A line for each way in which the trials break the engine's promise."""
    bound = trials["estimate"].where(
        trials["refused"], np.minimum(trials["estimate"], trials["tol"])
    )
    wrong = trials[~(trials["error"] <= MARGIN * bound)]
    lines = [
        f"trial({t.seed}, {t.family!r}): error {t.error:.1e}, tol {t.tol:.1e}, "
        f"estimate {t.estimate:.1e}"
        for t in wrong.itertuples()
    ]
    if (refused := trials["refused"].sum()) > MOST_REFUSED * len(trials):
        lines.append(f"{refused} of {len(trials):,} problems were refused.")
    return lines
