"""The released functions of `paper_repro.engine.kernels.sums`, one for each kernel."""

from collections.abc import Callable

import numpy as np

from paper_repro.compiled import Complexes, Values, real_columns
from paper_repro.engine.kernels import S_PRIME, S, sums
from paper_repro.engine.kernels.sums import CROSSOVER, PLANNED_FROM

__all__ = [
    "CROSSOVER",
    "PLANNED_FROM",
    "gradient",
    "normal_derivative",
    "planned",
    "potential",
    "prefers_fmm",
    "real_columns",
]


def prefers_fmm(sources: int, targets: int, columns: int = 1, logs: bool = False) -> bool:
    return sums.prefers_fmm(S if logs else S_PRIME, sources, targets, columns)


def potential(
    sources: Complexes, charges: Values, targets: Complexes, eps: float, method: str = "auto"
) -> Values:
    return sums.field(S, sources, charges, targets, eps, method)[0]


def gradient(
    sources: Complexes, charges: Values, targets: Complexes, eps: float, method: str = "auto"
) -> Values:
    return sums.field(S_PRIME, sources, charges, targets, eps, method)


def normal_derivative(
    sources: Complexes,
    charges: Values,
    targets: Complexes,
    normals: Complexes,
    eps: float,
    method: str = "auto",
) -> Values:
    if method == "auto":
        method = "fmm" if prefers_fmm(len(sources), len(targets), charges.shape[1]) else "direct"
    return sums.Repeated(sources, method).at(S_PRIME, targets, normals)(charges, eps)


def planned(
    points: Complexes, normals: Complexes, method: str
) -> Callable[[Values, float], Values]:
    return sums.Repeated(points, method).at_sources(S_PRIME, np.arange(len(points)), normals)
