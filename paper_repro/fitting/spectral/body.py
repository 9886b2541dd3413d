"""Smooth inclusions in a smooth wall, solved on given nodes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Floats, Ints, Values, runs
from paper_repro.engine.kernels import S
from paper_repro.fitting.spectral.rings import Rings, interpolation, plain
from paper_repro.fitting.spectral.wall import Wall
from paper_repro.fitting.traces import Inflows, Traces
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem

NODES_TO_A_PANEL = 8  # whose 16 Gauss nodes then integrate the products of their modes


class Inclusions(NamedTuple):
    curves: Ints  # of the layout
    rings: Rings
    flux: Floats  # among their own nodes


class Body:
    """On each inclusion, its charges g solve the engine's equation for an interface,

        g + λ (S′g + ∂w/∂n) dl = 0,    λ = 2(σ_r − σ_l)/(σ_r + σ_l),

    where w is the potential of the wall's charges. Those follow from g through the wall's inverse,
    which leaves a small system for g alone. Each curve's total charge, which is zero, is added to
    its rows, since at a high contrast they hardly hold it.

    It offers `Fields`, with a column for a unit current into each electrode.
    """

    tips: Ints = np.empty(0, np.int64)  # there are no vertices
    field = None

    def __init__(
        self, problem: Problem, wall: Wall, inclusions: Inclusions, patterns: Values, noise: float
    ) -> None:
        self.problem, self.noise, self._wall = problem, noise, wall
        self._curves, self._rings, _ = curves, rings, flux = inclusions
        self.driving, self.measuring = patterns.T, np.eye(patterns.shape[1])
        layout, sigma = problem.layout, problem._media.finite_sigma
        self._sigma, self._ring = sigma[layout.wall], runs(np.diff(rings.first))[0]
        self._sides = left, right = sigma[np.array([curves, layout.parents[curves]])[:, self._ring]]
        contrast = (2 * (right - left) / (right + left))[:, None]
        self._inverse = inverse = wall.inverse(self._sigma)

        incident = np.vstack([2 * wall.ring.flux(rings.z), -plain(S, wall.points, rings.z)])
        response, free = inverse.matrix @ incident, inverse.of_currents / self._sigma
        back = rings.flux(wall.sources) * wall.strengths
        among = flux + back @ response[: len(wall.sources)]
        matrix, driven = contrast * among, back @ free[: len(wall.sources)]
        for span in rings.spans:
            matrix[span, span] += (rings.weights[span] / rings.weights[span].sum())[:, None]
        matrix.reshape(-1)[:: len(matrix) + 1] += 1
        self._charges = np.linalg.solve(matrix, -contrast * driven)
        self._among, self._driven = among, driven
        self._unknowns = free + response @ self._charges
        self.voltages: Values = patterns @ self._unknowns[len(wall.sources) :].T

    @property
    def graph(self) -> Graph:
        return self.problem._graph

    @property
    def panels(self) -> tuple[Ints, Floats]:
        counts = -(-np.diff(self._rings.first) // NODES_TO_A_PANEL)
        ring, place = runs(counts)
        return self._curves[ring], (place[:, None] + np.arange(2)) * (TAU / counts[ring, None])

    @property
    def impedance(self) -> tuple[Bools, Values]:
        return np.zeros(len(self.graph), bool), np.zeros(len(self.graph))

    @property
    def inflows(self) -> Inflows:
        wall = self._wall
        charges = self._unknowns[len(wall.ring.z) : len(wall.sources)]
        under = self._unknowns[len(wall.sources) + wall.electrode] - self._inverse.power @ charges
        region, z = np.full(len(charges), self.problem.layout.wall), wall.points + wall.origin
        return Inflows(self.problem.layout.to_frame(z), region, under, self._sigma * charges)

    def traces(self, edge: Ints, t: Floats) -> Traces:
        """What is interpolated is per unit of t, which is smoother than per unit length."""
        on_nodes, spans = self._on_nodes, self._rings.spans
        found = np.empty((3, len(t), on_nodes.shape[2]), on_nodes.dtype)
        for curve, span in zip(self._curves.tolist(), spans, strict=True):
            own, size = np.flatnonzero(edge == curve), span.stop - span.start
            values = interpolation(size, t[own]) @ on_nodes[:, span]
            speed = np.abs(self.problem.layout.curves[curve].velocity(t[own]))
            values[1:] *= (size / TAU / speed)[:, None]
            found[:, own] = values
        return Traces(found[[0, 0]], found[[1, 1]], found[2])

    @cached_property
    def _on_nodes(self) -> Values:
        """u, ∂u/∂l dl and σ ∂u/∂n dl. The last is read in the poorer conductor, where it is not a
        small difference.
        """
        rings, wall, charges, (left, right) = self._rings, self._wall, self._charges, self._sides
        of_wall = wall.strengths[:, None] * self._unknowns[: len(wall.sources)]
        u = rings.potential() @ charges + plain(S, rings.z, wall.sources) @ of_wall
        steps = np.empty(u.shape, complex)
        for span in rings.spans:
            turns = np.fft.fftfreq(span.stop - span.start)[:, None]
            modes = np.fft.fft(u[span], axis=0) * (turns != -0.5)
            steps[span] = np.fft.ifft(1j * TAU * turns * modes, axis=0)
        inside = (np.abs(left) < np.abs(right))[:, None]
        slope = self._among @ charges + self._driven + np.where(inside, -0.5, 0.5) * charges
        current = np.where(inside, left[:, None], right[:, None]) * slope
        return np.array([u, steps if u.dtype.kind == "c" else steps.real, current])
