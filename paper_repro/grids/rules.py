"""The paper's two quadratures, each on the parameter range [0, 1] of one piece of a curve.

The unknowns are the nodes' charges, c = γ |z′| w. What is interpolated is γ |z′|, which is
smoother than γ, as |z′| has branch points close to a curve's sharp bends.
"""

from abc import ABC, abstractmethod
from functools import cache, lru_cache

import numpy as np

from paper_repro.compiled import Complexes, Floats, Values, kernel
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import BARYCENTRIC, NODES, ORDER, WEIGHTS, analysis, gauss

# Of a mode's charge that is integrated wrongly, this much shows in u. The error is a ripple, but
# a neighbour's nodes can alias it into a long wave.
_LOSS_IN_U = 0.05 / TAU


class Rule(ABC):
    nodes: Floats
    weights: Floats

    @abstractmethod
    def interpolation(self, q: Floats) -> Floats:
        """The matrix from values at the nodes to values at `q`."""

    @abstractmethod
    def errors(self, charges: Floats, eps: float, arcs: int) -> Floats:
        """Three rows, by piece, from `charges` of shape (pieces, size, columns).

        The first is the error in u that more nodes would mend: the modes that the nodes leave out,
        or that so many `arcs` do not hold. The second is how fast its logarithm falls with that of
        the size. The third is the plain rule's error in u at `reach(eps)`, which `eps` would mend.
        """

    @abstractmethod
    def reach(self, eps: float) -> float:
        """The imaginary part that a pole, in q, needs for a quadrature error of `eps`."""

    def to_arcs(self, charges: Floats, arcs: int) -> Floats:
        """Charges (..., size) moved to the Gauss nodes of equal arcs, (..., 16·arcs)."""
        return charges @ transfer(self, arcs).T

    def from_arcs(self, rows: Floats) -> Floats:
        """The transpose of `to_arcs`: rows of weights on the arcs' charges, as weights on ours."""
        return rows @ transfer(self, rows.shape[1] // ORDER)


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

    def errors(self, charges: Floats, eps: float, arcs: int) -> Floats:
        """Mode k of the charges, ĉ_k, gives a potential of about |ĉ_k|/2πk.

        A symmetry of order above 2 can empty the last two modes, so each mode in the upper half
        also counts, after its geometric decay is continued to the last.

        Where the plain rule gets a constant to `eps`, it gets mode k to eps^(1 − k/M). On an arc
        the mode is exp(iωs) with ω = πk/arcs, whose first neglected coefficient is ω^16/31!!.
        """
        on_arcs = _losses_on_arcs(len(self.nodes), arcs)
        return _fourier_errors(np.fft.rfft(charges, axis=1).copy(), on_arcs, np.log(eps))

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

    def from_arcs(self, rows: Floats) -> Floats:
        size, arcs = len(self.nodes), rows.shape[1] // ORDER
        if size <= 512:
            return super().from_arcs(rows)
        folds = -(-(size // 2 + 1) // arcs)
        phases = _phases(self, arcs, folds * arcs) * (WEIGHTS[:, None] * (size / 2))
        along = np.fft.ifft(rows.reshape(len(rows), arcs, ORDER), axis=1).swapaxes(0, 1)
        modes = along @ phases.reshape(ORDER, folds, arcs).transpose(2, 0, 1).copy()
        return np.fft.irfft(modes.transpose(1, 2, 0).reshape(len(rows), -1).conj(), size)


@lru_cache(maxsize=256)
def _losses_on_arcs(size: int, arcs: int) -> Floats:
    """The logarithm of the fraction of each Fourier mode that the arcs' polynomials miss."""
    omega = np.pi * np.arange(size // 2 + 1) / arcs + 1e-9
    return np.minimum(ORDER * np.log(omega) - np.log(np.arange(1, 2 * ORDER, 2)).sum(), 0)


@kernel
def _fourier_errors(modes: Complexes, on_arcs: Floats, log_eps: float) -> Floats:
    found, top = np.empty((3, len(modes))), modes.shape[1] - 1
    envelope = np.empty(top + 1)  # log of the largest mode from k on
    for piece in range(len(modes)):
        squared, near, far = 1e-300, -np.inf, -np.inf
        for k in range(top, -1, -1):
            for mode in modes[piece, k]:
                squared = max(squared, mode.real**2 + mode.imag**2)
            envelope[k] = np.log(squared) / 2
            near = max(near, envelope[k] + on_arcs[k])
            far = max(far, envelope[k] + log_eps * (1 - k / (2 * top)))
        last = envelope[top - 1]
        for k in range(top // 2 + 1, top - 1):
            rate = max(
                (envelope[0] - envelope[k]) / k, (envelope[k // 2] - envelope[k]) / (k - k // 2)
            )
            last = max(last, envelope[k] - rate * (top - k))
        decay = max(envelope[0] - last, 0.1)
        error = np.exp(last) * (1 / top + 1 / max(decay, 1)) / TAU
        if np.exp(near) * _LOSS_IN_U > error:
            error, decay = np.exp(near) * _LOSS_IN_U, np.log(2) * ORDER
        found[0, piece], found[1, piece], found[2, piece] = error, decay, np.exp(far) * _LOSS_IN_U
    return found


@lru_cache(maxsize=64)
def _phases(rule: Trapezoid, arcs: int, count: int) -> Values:
    return np.exp(1j * TAU * np.outer((NODES + 1) / (2 * arcs) - rule.nodes[0], np.arange(count)))


class Gauss(Rule):
    """The Gauss-Legendre rule of one panel."""

    def __init__(self, size: int) -> None:
        self.nodes, self._barycentric = BARYCENTRIC[size, :, :size]
        self.weights = gauss(size)[1] / 2
        self._analysis = analysis(size).T / (2 * self.weights)

    def interpolation(self, q: Floats) -> Floats:
        """Barycentric Lagrange."""
        return _barycentric(self._barycentric, np.subtract.outer(q, self.nodes))

    def errors(self, charges: Floats, eps: float, arcs: int) -> Floats:
        """A charge a_k P_k(s) ds gives a potential below |a_k|/2πk.

        Where the plain rule gets a constant to `eps`, it gets P_k to eps^(1 − k/2n).
        """
        return _legendre_errors(self._analysis @ charges, eps)

    def reach(self, eps: float) -> float:
        return np.sinh(-np.log(eps) / (2 * len(self.nodes))) / 2


@kernel
def _legendre_errors(modes: Floats, eps: float) -> Floats:
    found, size = np.empty((3, len(modes))), modes.shape[1]
    losses = eps ** (1 - np.arange(size) / (2 * size))
    for piece in range(len(modes)):
        greatest, tail, far = 1e-300, 1e-300, 0.0
        for k in range(size):
            for mode in modes[piece, k]:
                greatest, far = max(greatest, abs(mode)), max(far, abs(mode) * losses[k])
                tail = max(tail, abs(mode) * (k >= size - 2))
        found[0, piece], found[2, piece] = tail / (TAU * size), far / (2 * TAU * size)
        found[1, piece] = max(np.log(greatest / tail), 0.1)
    return found


@cache
def rule(size: int, uniform: bool, shift: float = 0.5) -> Rule:
    return Trapezoid(size, shift) if uniform else Gauss(size)
