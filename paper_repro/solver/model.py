"""What is solved: the coefficients and right-hand sides of the equations, apart from any grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from paper_repro.compiled import EPS, Floats, Ints, Values
from paper_repro.currents import Profile
from paper_repro.geometry.boundary import CurvePoints
from paper_repro.geometry.curve import TAU
from paper_repro.grids.grid import Grid
from paper_repro.problem import Problem


@dataclass(frozen=True)
class Contacts:
    """Electrodes placed on the wall."""

    edges: Floats  # (L, 2), the wall's parameters
    impedance: Values
    patterns: Values  # (columns, L)

    def under(self, t: Floats) -> Ints:
        """The electrode at each parameter of the wall, or −1."""
        order = np.argsort(self.edges[:, 0])
        last = order[np.searchsorted(self.edges[order, 0], t % TAU, side="right") - 1]
        start, end = self.edges[last].T
        return np.where((t - start) % TAU < end - start, last, -1)


class Model:
    """Problems that differ only in their wall current, a column each; or one with `contacts`.

    With σ_p the conductivity outside a curve, and 0 outside the wall, the equation on it is

        γ + λ K*γ = 2b/(σ_p + σ),    λ = 2(σ_p − σ)/(σ_p + σ),

    where K* sums over all curves, and b is the flux jump, or minus the current.
    """

    def __init__(self, problems: Sequence[Problem], contacts: Contacts | None = None) -> None:
        self.problems, self.contacts = problems, contacts
        self.problem = problem = problems[0]
        self.columns = len(problems if contacts is None else contacts.patterns)
        self.inside = problem.sigma
        self.outside = np.where(problem.parents < 0, 0, problem.sigma[problem.parents])
        self.contrast = 2 * (self.outside - self.inside) / (self.outside + self.inside)
        self.contrast[problem.wall] = -2
        self.profiles: dict[int, list[Profile]] = {i: [p] for i, p in problem.profiles.items()}
        if problem.wall in self.profiles:
            self.profiles[problem.wall] = [each.profiles[problem.wall] for each in problems]

    @cached_property
    def precision(self) -> float:
        """The relative error in u that is already in the currents, or in the electrodes' edges."""
        given = max((p.precision for each in self.profiles.values() for p in each), default=0.0)
        if self.contacts is None:
            return given
        return given + 2 * EPS / float(np.diff(self.contacts.edges).min())

    def thin_amplification(self, perimeters: Floats) -> float:
        """About the norm of the inverse operator that thin regions make, from shapes and σ alone.

        A region of thickness δ and length l gives l/2πδ, or its contrast to its neighbours if that
        is less. GMRES finds this only if the current excites it.
        """
        parents, areas = self.problem.parents, self.problem.layout.areas
        child = np.flatnonzero(parents >= 0)

        def of_children(values: Floats) -> Values:
            return np.bincount(parents[child], values[child], len(parents))

        area = np.maximum(areas - of_children(areas), EPS * areas)
        slender = (perimeters**2 + of_children(perimeters**2)) / (4 * np.pi * area)
        sigma, most, least = np.abs([self.inside, self.outside, self.outside])
        np.maximum.at(most, parents[child], sigma[child])
        np.minimum.at(least, parents[child], sigma[child])
        return float(
            np.minimum(slender, np.maximum(sigma / (most + EPS * sigma), least / sigma)).max()
        )

    def breaks(self) -> dict[int, Floats]:
        """Each curve's breaks. Those of different currents that agree to rounding are one."""
        result = {}
        for i, profiles in self.profiles.items():
            if len(t := np.sort(np.concatenate([profile.breaks for profile in profiles]))):
                result[i] = t[np.diff(t, append=t[0] + TAU) > 1e-12]
        return result

    def data(self, grid: Grid) -> dict[int, Values]:
        """The current or flux jump at the nodes of each curve that has one, (nodes, profiles)."""
        result = {}
        for i, profiles in self.profiles.items():
            p = CurvePoints(profiles[0].boundary, grid.t[slice(*grid.first_of_curve[i : i + 2])])
            result[i] = np.stack([profile.at(p) for profile in profiles], axis=1)
        return result
