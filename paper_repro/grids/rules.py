"""The paper's two quadratures, each on the parameter range [0, 1] of one piece of a curve.

The unknowns are the nodes' charges, c = γ |z′| w. What is interpolated is γ |z′|, which is
smoother than γ, as |z′| has branch points close to a curve's sharp bends.
"""

from abc import ABC, abstractmethod
from functools import cache, lru_cache

import numpy as np

from paper_repro.compiled import Floats, Values
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import NODES, ORDER, WEIGHTS, analysis, gauss


class Rule(ABC):
    nodes: Floats
    weights: Floats

    @abstractmethod
    def interpolation(self, q: Floats) -> Floats:
        """The matrix from values at the nodes to values at `q`."""

    @abstractmethod
    def resolution(self, charges: Floats, allowed: Floats) -> tuple[Floats, Floats]:
        """Per piece, the error in u that the last coefficients imply, and the size that would
        bring it to `allowed`. `charges` has shape (pieces, size, columns).
        """

    @abstractmethod
    def reach(self, eps: float) -> float:
        """The imaginary part that a pole, in q, needs for a quadrature error of `eps`."""

    def to_arcs(self, charges: Floats, arcs: int) -> Floats:
        """Charges (..., size) moved to the Gauss nodes of equal arcs, (..., 16·arcs)."""
        return charges @ transfer(self, arcs).T


@lru_cache(maxsize=256)
def transfer(rule: Rule, arcs: int) -> Floats:
    """The matrix of `Rule.to_arcs`, (16·arcs, size)."""
    q = ((np.arange(arcs)[:, None] + (NODES + 1) / 2) / arcs).ravel()
    return np.tile(WEIGHTS / (2 * arcs), arcs)[:, None] * rule.interpolation(q) / rule.weights


def _barycentric(weights: Floats, gaps: Floats) -> Floats:
    terms = weights / np.where(gaps == 0, 1e-100, gaps)
    return terms / terms.sum(axis=1, keepdims=True)


class Trapezoid(Rule):
    """M equal weights at q = (m + shift)/M round a closed curve."""

    def __init__(self, size: int, shift: float) -> None:
        self.nodes, self.weights = (np.arange(size) + shift) / size, np.full(size, 1 / size)

    def interpolation(self, q: Floats) -> Floats:
        """Barycentric and trigonometric: terms (−1)^m cot π(q − q_m), or csc for odd M."""
        size = len(self.nodes)
        gaps = (np.sin if size % 2 else np.tan)(np.pi * np.subtract.outer(q, self.nodes))
        return _barycentric((-1.0) ** np.arange(size), gaps)

    def resolution(self, charges: Floats, allowed: Floats) -> tuple[Floats, Floats]:
        """Mode k of the charges, ĉ_k, gives a potential of about |ĉ_k|/2πk.

        A symmetry of order above 2 can empty the last two modes, so each mode in the upper half
        also counts, after its geometric decay is continued to the last.
        """
        size = len(self.nodes)
        top = size // 2
        modes = np.abs(np.fft.rfft(charges, axis=1)).max(axis=2) + 1e-300
        peak = modes.max(axis=1)
        k = np.arange(top // 2 + 1, top + 1)
        decay = np.log(peak[:, None] / modes[:, k]) * np.where(k >= top - 1, 1, top / k)
        decay = np.maximum(decay.min(axis=1), 0.1)
        error = peak * np.exp(-decay) * (1 / top + 1 / np.maximum(decay, 1)) / TAU
        return error, _needed(size, decay, error / allowed)

    def reach(self, eps: float) -> float:
        return -np.log(eps) / (TAU * len(self.nodes))

    def to_arcs(self, charges: Floats, arcs: int) -> Floats:
        size = len(self.nodes)
        if size <= 96:
            return super().to_arcs(charges, arcs)
        # Node j of all the arcs is again a uniform grid, so fold the modes and transform back.
        k = np.arange(-(-(size // 2 + 1) // arcs) * arcs)
        modes = np.zeros((*charges.shape[:-1], 1, len(k)), complex)
        modes[..., 0, : size // 2 + 1] = np.fft.rfft(charges)
        phases = _phases(self, arcs, len(k)) * np.where((k == 0) | (2 * k == size), 1, 2)
        folded = (modes * phases).reshape(*charges.shape[:-1], ORDER, -1, arcs).sum(axis=-2)
        values = np.fft.ifft(folded).real * (WEIGHTS[:, None] / 2)
        return values.swapaxes(-1, -2).reshape(*charges.shape[:-1], -1)


@lru_cache(maxsize=64)
def _phases(rule: Trapezoid, arcs: int, count: int) -> Values:
    return np.exp(1j * TAU * np.outer((NODES + 1) / (2 * arcs) - rule.nodes[0], np.arange(count)))


class Gauss(Rule):
    """The Gauss-Legendre rule of one panel."""

    def __init__(self, size: int) -> None:
        nodes, weights = gauss(size)
        self.nodes, self.weights = (nodes + 1) / 2, weights / 2
        self._barycentric = (-1.0) ** np.arange(size) * np.sqrt((1 - nodes**2) * weights)
        self._analysis = analysis(size).T / weights

    def interpolation(self, q: Floats) -> Floats:
        """Barycentric Lagrange."""
        return _barycentric(self._barycentric, np.subtract.outer(q, self.nodes))

    def resolution(self, charges: Floats, allowed: Floats) -> tuple[Floats, Floats]:
        """A charge a_k P_k(s) ds gives a potential below |a_k|/2πk."""
        size = len(self.nodes)
        modes = np.abs(self._analysis @ charges).max(axis=2) + 1e-300
        tail = modes[:, -2:].max(axis=1)
        error = tail / (TAU * size)
        decay = np.maximum(np.log(modes.max(axis=1) / tail), 0.1)
        return error, _needed(size, decay, error / allowed)

    def reach(self, eps: float) -> float:
        return np.sinh(-np.log(eps) / (2 * len(self.nodes))) / 2


def _needed(size: int, decay: Floats, excess: Floats) -> Floats:
    """Coefficients that fell by e^decay over `size` nodes must fall by `excess` more, and some."""
    return np.where(excess > 1, size * (1 + np.log(4 * np.maximum(excess, 1)) / decay), size)


@cache
def rule(size: int, uniform: bool, shift: float = 0.5) -> Rule:
    return Trapezoid(size, shift) if uniform else Gauss(size)
