"""Finite element peers, DOLFINx and NGSolve, for any problem with real conductivities.

docs/finite-elements.md is the manual.
"""

from .client import (
    FemUnavailable,
    Result,
    solve,
    solve_each,
    solve_electrodes,
    unavailable,
    versions,
)
from .tuned import TUNED
from .workers.job import STAGES, Settings

__all__ = [
    "STAGES",
    "TUNED",
    "FemUnavailable",
    "Result",
    "Settings",
    "solve",
    "solve_each",
    "solve_electrodes",
    "unavailable",
    "versions",
]
