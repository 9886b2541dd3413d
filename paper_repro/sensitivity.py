"""How the electrodes' voltages change with σ at a point.

By reciprocity it is −grad u·grad v, with no conjugate, where u is the pattern's field and v that of
a unit current from the electrode to the ground.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.api import electrode_solution, passive
from paper_repro.compiled import Floats, Values
from paper_repro.errors import AccuracyError
from paper_repro.solution import ElectrodeSolution, Solution, gradients

_SPAN = 1e-11  # of a unit current: what rounding may leave of a pattern that others combine to


def sensitivity_at(result: ElectrodeSolution, points: ArrayLike) -> Values:
    """(patterns, L, ...). The first call solves for v, unless the patterns' fields give it."""
    # The ground is the terminals that have a voltage, or with none, all the electrodes alike.
    is_held, count = result.problem._drive.terminals.held.any(), len(result.electrodes)
    to_ground, driving = np.eye(count) - (0 if is_held else 1 / count), gradients(result, points)
    if (weights := _combinations(result, to_ground)) is None:
        result._measuring = result._measuring or _solve(result, to_ground)
        measuring = gradients(result._measuring, points)
    else:
        measuring = np.tensordot(weights, driving, 1)
    found = np.einsum("k...d,l...d->kl...", -driving, measuring)
    for changes, infinite in zip(found, np.isnan(result.voltages), strict=True):
        if infinite.any() and not infinite.all() and not is_held:
            changes -= changes[~infinite].mean(axis=0)  # the ground is the mean of the others
        changes[infinite] = np.nan
    return found


def _combinations(result: ElectrodeSolution, currents: Floats) -> Values | None:
    """The weights (L, patterns) with which the solutions sum to the fields of these currents, if
    there are any that do not magnify errors much.
    """
    problem, patterns = result.problem, result.currents
    if problem.terminals or problem.sources or problem.profiles or problem._jumps:
        return None
    sizes = np.abs(patterns).max(axis=1)
    sizes[sizes == 0] = 1
    weights = currents @ np.linalg.pinv(patterns / sizes[:, None], 1 / len(currents)) / sizes
    return weights if np.abs(weights @ patterns - currents).max() < _SPAN else None


def _solve(result: ElectrodeSolution, currents: Floats) -> list[Solution]:
    """In the same body, with nothing else to drive it."""
    terminals = [
        replace(each, voltage=None if each.voltage is None else 0, current=None)
        for each in result.problem.terminals
    ]
    problem, tol = passive(result.problem, terminals), max(result[0].tol, result.error_estimate)
    try:
        solved = electrode_solution(problem, result.electrodes, currents, tol, result[0]._summation)
    except AccuracyError as error:
        raise AccuracyError(
            f"The sensitivity needs the field of each electrode, and those cannot be found to "
            f"tol = {tol:g}, only to about {error.solution.error_estimate:.1e}. Solve with a "
            "larger tol."
        ) from error
    return solved.solutions
