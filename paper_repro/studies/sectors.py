"""Sectors round one vertex, in which u = r^ν f(θ) exactly."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from paper_repro import Circle, Polygon, Problem, Region, Terminal
from paper_repro.compiled import Complexes, Floats
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.points import as_points, complex_points


class Sectors:
    """Sector k has `sigma[k]`, from `angles[k]` to the next. They rise from 0.

    Across a sector, (f, σf′/ν) is multiplied by a matrix. f is periodic if their product has the
    trace 2, and `power` is the least such ν: the most singular field that the vertex can have.
    """

    def __init__(self, angles: ArrayLike, sigma: ArrayLike) -> None:
        self.angles, self.sigma = np.asarray(angles, float), np.asarray(sigma, float)
        tries = np.linspace(1e-3, 2, 2001)
        first = next(k for k, power in enumerate(tries) if self._excess(power) > 0)
        self.power: float = brentq(self._excess, *tries[first - 1 : first + 1], xtol=1e-16)
        steps = self._steps(self.power)
        self._starts = steps[:-1] @ np.linalg.svd(steps[-1] - np.eye(2))[2][-1]

    def potential(self, points: ArrayLike) -> Floats:
        z = complex_points(points)
        k = self.angles.searchsorted(theta := np.angle(z) % TAU, "right") - 1
        phase, (value, flux) = self.power * (theta - self.angles[k]), self._starts.T[:, k]
        return np.abs(z) ** self.power * (
            value * np.cos(phase) + flux / self.sigma[k] * np.sin(phase)
        )

    def fans(self) -> list[Complexes]:
        """The vertices of a polygon for each sector, which reaches well beyond the unit circle."""
        ends = np.append(self.angles, TAU)
        return [np.append(0, 2 * np.exp(1j * np.linspace(*pair, 5))) for pair in pairwise(ends)]

    def problem(self) -> Problem:
        """The unit disc, held at that potential. The sectors are cut off at its wall."""
        wall, pairs = Circle((0, 0), 1), zip(self.fans(), self.sigma, strict=True)
        regions = [Region(wall, 1), *(Region(Polygon(as_points(z)), sigma) for z, sigma in pairs)]
        held = Terminal(wall, lambda p: self.potential(np.stack([p.x, p.y], axis=-1)))
        return Problem(regions, terminals=[held], overlap=True)

    def _steps(self, power: float) -> Floats:
        """From θ = 0 to the start of each sector, and then all round."""
        steps = [np.eye(2)]
        for turn, sigma in zip(power * np.diff(self.angles, append=TAU), self.sigma, strict=True):
            cos, sin = np.cos(turn), np.sin(turn)
            steps.append(np.array([[cos, sin / sigma], [-sigma * sin, cos]]) @ steps[-1])
        return np.array(steps)

    def _excess(self, power: float) -> float:
        return float(np.trace(self._steps(power)[-1])) - 2
