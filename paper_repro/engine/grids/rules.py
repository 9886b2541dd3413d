"""The paper's two quadratures, each on the parameter range [0, 1] of one panel.

The unknowns are the nodes' charges, c = γ |z′| w. What is interpolated is γ |z′|, which is
smoother than γ, as |z′| has branch points close to a curve's sharp bends.
"""

from abc import ABC, abstractmethod
from functools import cache, cached_property, lru_cache
from math import floor

import numpy as np

from paper_repro.compiled import Complexes, Floats, Values, lean_jit, lean_vector_jit
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import BARYCENTRIC, NODES, ORDER, WEIGHTS, analysis, gauss

# Of a mode's charge that is integrated wrongly, this much shows in u. The error is a ripple, but
# a neighbour's nodes can alias it into a long wave.
_LOSS_IN_U = 0.05 / TAU
_BY_MATRIX = 192  # periodic nodes, up to which a matrix takes them to chunks sooner than FFTs
_FLAT = 2  # a spectrum whose logarithm falls by less in its second quarter is that of a spike


class Rule(ABC):
    nodes: Floats
    weights: Floats

    @abstractmethod
    def interpolation(self, q: Floats) -> Floats:
        """The matrix from values at the nodes to values at `q`."""

    @abstractmethod
    def errors(self, charges: Floats, eps: float, chunks: int) -> Floats:
        """Three rows, by panel, from `charges` of shape (panels, size, columns).

        The first is the error in u that more nodes would mend: the modes that the nodes leave out,
        or that so many `chunks` do not hold. The second is how fast its logarithm falls with that
        of the size. The third is the plain rule's error in u at `reach(eps)`, which `eps` mends.
        """

    @abstractmethod
    def reach(self, eps: float) -> float:
        """The imaginary part that a pole, in q, needs for a quadrature error of `eps`."""

    def to_chunks(self, charges: Floats, chunks: int) -> Floats:
        """Charges (..., size) moved to the Gauss nodes of equal chunks, (..., 16·chunks)."""
        moved = charges.reshape(-1, len(self.nodes)) @ transfer(self, chunks).T
        return moved.reshape(*charges.shape[:-1], ORDER * chunks)

    def from_chunks(self, rows: Floats) -> Floats:
        """The transpose of `to_chunks`: weights on the chunks' charges, as weights on ours."""
        return rows @ transfer(self, rows.shape[1] // ORDER)

    def from_chunk_values(self, rows: Floats) -> Floats:
        """The same for weights on a function's values."""
        chunks = rows.shape[1] // ORDER
        return self.from_chunks(rows / np.tile(WEIGHTS / (2 * chunks), chunks)) * self.weights


@lru_cache(maxsize=256)
def transfer(rule: Rule, chunks: int) -> Floats:
    """The matrix of `Rule.to_chunks`, (16·chunks, size)."""
    q = ((np.arange(chunks)[:, None] + (NODES + 1) / 2) / chunks).ravel()
    return np.tile(WEIGHTS / (2 * chunks), chunks)[:, None] * rule.interpolation(q) / rule.weights


class Trapezoid(Rule):
    """M equal weights at q = (m + shift)/M round a closed curve."""

    def __init__(self, size: int, shift: float) -> None:
        self.nodes, self.weights = (np.arange(size) + shift) / size, np.full(size, 1 / size)

    def interpolation(self, q: Floats) -> Floats:
        """Barycentric and trigonometric: terms (−1)^m cot π(q − q_m), or csc for odd M."""
        out = np.empty((len(q), len(self.nodes)))
        _trigonometric(q, self.nodes, *self._angles, out)
        return out

    @cached_property
    def _angles(self) -> tuple[Floats, Floats, Floats]:
        """sin and cos of πk/M for k from −M to M; and (−1)^m."""
        size = len(self.nodes)
        k = np.arange(-size, size + 1)
        sines = np.sin(np.minimum(np.abs(k), size - np.abs(k)) * (np.pi / size)) * np.sign(k)
        return sines, np.cos(k * (np.pi / size)), 1.0 - 2 * (np.arange(size) % 2)

    def errors(self, charges: Floats, eps: float, chunks: int) -> Floats:
        """Mode k of the charges, ĉ_k, gives a potential of about |ĉ_k|/2πk.

        A symmetry of order above 2 can empty the last two modes, so each mode in the upper half
        also counts, after its geometric decay is continued to the last. The upper modes of a spike
        between the nodes can cancel their aliases, so there the second quarter is continued.

        Where the plain rule gets a constant to `eps`, it gets mode k to eps^(1 − k/M). On a chunk
        the mode is exp(iωs) with ω = πk/chunks, whose first neglected coefficient is ω^16/31!!.
        """
        on_chunks = _losses_on_chunks(len(self.nodes), chunks)
        modes, found = np.fft.rfft(charges, axis=1).copy(), np.empty((3, len(charges)))
        _fourier_errors(modes, on_chunks, np.log(eps), np.empty(len(on_chunks)), found)
        return found

    def reach(self, eps: float) -> float:
        return -np.log(eps) / (TAU * len(self.nodes))

    def to_chunks(self, charges: Floats, chunks: int) -> Floats:
        size = len(self.nodes)
        if size <= _BY_MATRIX:
            return super().to_chunks(charges, chunks)
        # Node j of all the chunks is again a uniform grid, so fold the modes and transform back.
        k = np.arange(-(-(size // 2 + 1) // chunks) * chunks)
        modes = np.zeros((*charges.shape[:-1], 1, len(k)), complex)
        modes[..., 0, : size // 2 + 1] = np.fft.rfft(charges)
        phases = _phases(self, chunks, len(k)) * np.where((k == 0) | (2 * k == size), 1, 2)
        folded = (modes * phases).reshape(*charges.shape[:-1], ORDER, -1, chunks).sum(axis=-2)
        values = np.fft.ifft(folded).real * (WEIGHTS[:, None] / 2)
        return values.swapaxes(-1, -2).reshape(*charges.shape[:-1], -1)

    def from_chunks(self, rows: Floats) -> Floats:
        size, chunks = len(self.nodes), rows.shape[1] // ORDER
        if size <= _BY_MATRIX:
            return super().from_chunks(rows)
        folds = -(-(size // 2 + 1) // chunks)
        phases = _phases(self, chunks, folds * chunks) * (WEIGHTS[:, None] * (size / 2))
        along = np.fft.ifft(rows.reshape(len(rows), chunks, ORDER), axis=1).swapaxes(0, 1)
        modes = along @ phases.reshape(ORDER, folds, chunks).transpose(2, 0, 1).copy()
        return np.fft.irfft(modes.transpose(1, 2, 0).reshape(len(rows), -1).conj(), size)


@lean_vector_jit
def _trigonometric(
    q: Floats, nodes: Floats, sines: Floats, cosines: Floats, signs: Floats, out: Floats
) -> None:
    """The angles are added by formula, from the nearest node's so that none of them cancels."""
    size = len(nodes)
    for i in range(len(q)):
        turns = np.floor((q[i] - nodes[0]) + 0.5 / size)
        nearest = min(max(floor((q[i] - turns - nodes[0]) * size + 0.5), 0), size - 1)
        angle, total = np.pi * (q[i] - turns - nodes[nearest]) + 1e-100, 0.0
        s, c = np.sin(angle), np.cos(angle)
        for m in range(size):
            j = np.uint64(size - nearest + m)
            above = 1.0 if size % 2 else c * cosines[j] + s * sines[j]
            out[i, m] = signs[m] * above / (s * cosines[j] - c * sines[j])
            total += out[i, m]
        for m in range(size):
            out[i, m] *= 1 / total


@lru_cache(maxsize=256)
def _losses_on_chunks(size: int, chunks: int) -> Floats:
    """The logarithm of the fraction of each Fourier mode that the chunks' polynomials miss."""
    omega = np.pi * np.arange(size // 2 + 1) / chunks + 1e-9
    return np.minimum(ORDER * np.log(omega) - np.log(np.arange(1, 2 * ORDER, 2)).sum(), 0)


@lean_jit
def _fourier_errors(
    modes: Complexes, on_chunks: Floats, log_eps: float, envelope: Floats, found: Floats
) -> None:
    """`envelope` is space for the logarithm of the largest mode from each on."""
    top = modes.shape[1] - 1
    for panel in range(len(modes)):
        squared, near, far = 1e-300, -np.inf, -np.inf
        for k in range(top, -1, -1):
            for column in range(modes.shape[2]):
                mode = modes[panel, k, column]
                squared = max(squared, mode.real**2 + mode.imag**2)
            envelope[k] = np.log(squared) / 2
            near = max(near, envelope[k] + on_chunks[k])
            far = max(far, envelope[k] + log_eps * (1 - k / (2 * top)))
        last = envelope[top - 1]
        for k in range(top // 2 + 1, top - 1):
            rate = max(
                (envelope[0] - envelope[k]) / k, (envelope[k // 2] - envelope[k]) / (k - k // 2)
            )
            last = max(last, envelope[k] - rate * (top - k))
        fall = envelope[top // 4] - envelope[top // 2]
        if fall < _FLAT:
            last = max(last, envelope[top // 2] - 2 * fall)
        decay = max(envelope[0] - last, 0.1)
        error = np.exp(last) * (1 / top + 1 / max(decay, 1.0)) / TAU
        if np.exp(near) * _LOSS_IN_U > error:
            error, decay = np.exp(near) * _LOSS_IN_U, np.log(2) * ORDER
        found[0, panel], found[1, panel], found[2, panel] = error, decay, np.exp(far) * _LOSS_IN_U


@lru_cache(maxsize=64)
def _phases(rule: Trapezoid, chunks: int, count: int) -> Values:
    return np.exp(1j * TAU * np.outer((NODES + 1) / (2 * chunks) - rule.nodes[0], np.arange(count)))


class Gauss(Rule):
    """The Gauss-Legendre rule."""

    def __init__(self, size: int) -> None:
        self.nodes, self._barycentric = BARYCENTRIC[size, :, :size]
        self.weights = gauss(size)[1] / 2
        self._analysis = analysis(size).T / (2 * self.weights)

    def interpolation(self, q: Floats) -> Floats:
        """Barycentric Lagrange."""
        gaps = np.subtract.outer(q, self.nodes)
        terms = self._barycentric / np.where(gaps == 0, 1e-100, gaps)
        return terms / terms.sum(axis=1, keepdims=True)

    def errors(self, charges: Floats, eps: float, chunks: int) -> Floats:
        """A charge a_k P_k(s) ds gives a potential below |a_k|/2πk.

        Where the plain rule gets a constant to `eps`, it gets P_k to eps^(1 − k/2n).
        """
        found, size = np.empty((3, len(charges))), len(self.nodes)
        _legendre_errors(self._analysis @ charges, eps ** (1 - np.arange(size) / (2 * size)), found)
        return found

    def reach(self, eps: float) -> float:
        return np.sinh(-np.log(eps) / (2 * len(self.nodes))) / 2


@lean_jit
def _legendre_errors(modes: Floats, losses: Floats, found: Floats) -> None:
    size = modes.shape[1]
    for panel in range(len(modes)):
        greatest, tail, far = 1e-300, 1e-300, 0.0
        for k in range(size):
            for column in range(modes.shape[2]):
                mode = abs(modes[panel, k, column])
                greatest, far = max(greatest, mode), max(far, mode * losses[k])
                tail = max(tail, mode * (k >= size - 2))
        found[0, panel], found[2, panel] = tail / (TAU * size), far / (2 * TAU * size)
        found[1, panel] = max(np.log(greatest / tail), 0.1)


@cache
def rule(size: int, periodic: bool, shift: float = 0.5) -> Rule:
    return Trapezoid(size, shift) if periodic else Gauss(size)
