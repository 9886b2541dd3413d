"""Seeded random problems with known answers, for testing that `tol` is kept."""

from paper_repro.studies.exact import MappedLayers
from paper_repro.studies.random_problems.case import points_near_curves
from paper_repro.studies.random_problems.families import EVERY_FAMILY, FAMILIES, random_problem
from paper_repro.studies.random_problems.trials import Trial, schedule, trial

__all__ = [
    "EVERY_FAMILY",
    "FAMILIES",
    "MappedLayers",
    "Trial",
    "points_near_curves",
    "random_problem",
    "schedule",
    "trial",
]
