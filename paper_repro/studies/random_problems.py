"""Seeded random problems with exact answers, for testing that `tol` is kept."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from paper_repro import AccuracyError, Circle, Parametric, Problem, Region, solve
from paper_repro.compiled import Complexes, Floats, Values
from paper_repro.geometry import Curve
from paper_repro.studies.exact import ConfocalEllipses, Exact, LayeredDisc, TwoDiscs, pull_back

FAMILIES = ("eccentric circles", "wavy layers", "confocal ellipses", "two discs")


class MappedLayers(Exact):
    """A layered disc, driven by several modes, seen through a conformal map.

    The map is z = offset + scale·(v + ripple·v^(lobes + 1)), with v = (w + α)/(1 + ᾱw). The wall
    and the layers are circles if `ripple` is 0. The solution is known only up to the
    solver's additive constant.
    """

    def __init__(
        self,
        discs: list[tuple[complex, LayeredDisc]],
        alpha: complex,
        ripple: float,
        lobes: int,
        scale: complex,
        offset: complex,
    ) -> None:
        self.discs, self.alpha, self.ripple, self.lobes = discs, alpha, ripple, lobes
        self.scale, self.offset = scale, offset

    def problem(self) -> Problem:
        def current(p: Any) -> Floats:
            w, slope = self._inverse(p.x + 1j * p.y)
            waves = (abs(c) * ((w * c / abs(c) / np.abs(w)) ** d.m).real for c, d in self.discs)
            return sum(waves) * np.abs(slope)

        layers = zip(self.discs[0][1].radii, self.discs[0][1].sigmas, strict=True)
        return Problem([Region(self._curve(r), sigma) for r, sigma in layers], current)

    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        w, slope = self._inverse(z)
        parts = [
            abs(c) * np.array(pull_back(disc.field(w * c / abs(c)), slope * c / abs(c)))
            for c, disc in self.discs
        ]
        u, ux, uy = np.sum(parts, axis=0)
        return u, ux, uy

    def _curve(self, r: float) -> Curve:
        below = 1 - abs(r * self.alpha) ** 2
        center, radius = self.alpha * (1 - r * r) / below, r * (1 - abs(self.alpha) ** 2) / below
        if not self.ripple:
            z = self.offset + self.scale * center
            return Circle((z.real, z.imag), abs(self.scale) * radius)

        def trace(t: Floats) -> tuple[Floats, Floats]:
            v = center + radius * np.exp(1j * t)
            z = self.offset + self.scale * (v + self.ripple * v ** (self.lobes + 1))
            return z.real, z.imag

        return Parametric(trace)

    def _inverse(self, z: Complexes) -> tuple[Complexes, Complexes]:
        """w(z) and dw/dz."""
        v = target = (z - self.offset) / self.scale
        slope: Any = 1.0
        for _ in range(12 if self.ripple else 0):
            power = self.ripple * v**self.lobes
            slope = 1 + (self.lobes + 1) * power
            v = v - (v + power * v - target) / slope
        below = 1 - np.conj(self.alpha) * v
        return (v - self.alpha) / below, (1 - abs(self.alpha) ** 2) / (
            below**2 * slope * self.scale
        )


def random_problem(seed: int) -> tuple[str, Exact]:
    """Contrasts to 1e8, a fifth of them complex; gaps down to 1e-5; any size and place."""
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]

    def decades(low: float, high: float, count: Any = None) -> Any:
        return 10 ** random.uniform(low, high, count)

    if family == "two discs":
        return family, TwoDiscs(random.uniform(0.1, 0.45), decades(-5, -1), decades(-2, 2))
    layers, spread = int(random.integers(2, 6)), random.choice([0.5, 2, 4])
    sigmas = decades(-spread, spread, layers)
    if random.random() < 0.2:
        sigmas = sigmas * np.exp(1j * random.uniform(-1.2, 1.2, layers))
    radii = np.cumprod(np.append(1, 1 - decades(-3, -0.2, layers - 1)))
    if family == "confocal ellipses":
        radii = 1 + decades(-0.7, 0.3) * radii
        return family, ConfocalEllipses(radii, sigmas, int(random.integers(1, 6)))
    turns = np.exp(2j * np.pi * random.random(5))
    modes = random.integers(1, 9, 3).tolist()
    discs = [
        (decades(-2, 0) * turns[k], LayeredDisc(radii, sigmas, m)) for k, m in enumerate(modes)
    ]
    lobes, wavy = int(random.integers(1, 7)), family == "wavy layers"
    ripple, scale = wavy * random.uniform(0.1, 0.6) / (lobes + 1), decades(-3, 3) * turns[3]
    alpha = random.uniform(0, 0.5 if wavy else 0.85) * turns[4]
    return family, MappedLayers(discs, alpha, ripple, lobes, scale, scale * random.normal())


def points_near_curves(problem: Problem, count: int, seed: int = 0) -> Floats:
    """Points of the domain on each curve, and at distances from 1e-13 to 0.3 of its size."""
    random, parts = np.random.default_rng(seed), []
    for region in problem.regions:
        t = random.uniform(0, 2 * np.pi, count)
        depth = 10 ** random.uniform(-13, -0.5, count) * random.choice([-1, 0, 1], count)
        if region is problem.regions[problem.wall]:
            depth = np.abs(depth)
        parts.append(region.curve.position(t) + 1j * depth * region.curve.velocity(t))
    points = np.concatenate(parts).view(float).reshape(-1, 2)
    return points[problem.locate(points) >= 0]


@dataclass(frozen=True)
class Trial:
    seed: int
    family: str
    tol: float
    error: float
    estimate: float
    nodes: int
    refused: bool  # with an AccuracyError


def trial(seed: int) -> Trial:
    """Solve one random problem to a random `tol`, from 1e-3 to 1e-12, and measure the error."""
    family, exact = random_problem(seed)
    problem, tol = exact.problem(), float(10 ** np.random.default_rng([seed, 1]).uniform(-12, -3))
    try:
        solution, refused = solve(problem, tol), False
    except AccuracyError as refusal:
        solution, refused = refusal.solution, True
    points = points_near_curves(problem, 150, seed)
    points = np.vstack([points, solution.panel_ends])
    u = solution.potential(points)
    difference = u - exact.potential(points)
    if isinstance(exact, MappedLayers):
        difference -= difference.mean()
    error = float(np.abs(difference).max() / np.abs(u).max())
    return Trial(seed, family, tol, error, solution.error_estimate, solution.nodes, refused)
