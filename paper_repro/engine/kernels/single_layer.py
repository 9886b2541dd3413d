"""The potential of a charge, S, and its derivative at the target, S′, which the paper calls K."""

import numpy as np

from paper_repro.compiled import Floats, half_log, inline_jit, lean_vector_jit
from paper_repro.engine.kernels.kernel import Kernel, Swap
from paper_repro.geometry.legendre import ORDER, WEIGHTS, analysis

_FROM_MOMENTS = (analysis(ORDER) / WEIGHTS[:, None]).T.copy()  # ∫ P_k f to weights on charges


class Potential(Kernel):
    """S(x, y) = log|x − y|/2π."""

    derivatives, cost, limit = 0, 3, None

    @staticmethod
    @lean_vector_jit
    def formula(dx: float, dy: float, nx: float, ny: float) -> float:
        squared = dx * dx + dy * dy
        return half_log(squared if squared > 0 else 1.0)

    @staticmethod
    @inline_jit
    def product_weights(swap: Swap, out: Floats) -> None:
        """log|z − x| = log|s − s₀| + log|g|. The first term's moments follow by parts."""
        g, moments = swap.g, swap.moments
        for j in range(ORDER):
            out[0, j] = half_log(g[0, j] ** 2 + g[1, j] ** 2)
        for k in range(ORDER):
            if k:
                moment = (moments[k - 1].real - moments[k + 1].real) / (2 * k + 1)
            else:
                moment = swap.log_ends - moments[1].real
            for j in range(ORDER):
                out[0, j] += moment * _FROM_MOMENTS[k, j]


class NormalDerivative(Kernel):
    """S′(x, y) = (x − y)·n/2π|x − y|², which is Re[n/(x − y)]/2π."""

    derivatives, cost, limit = 1, 1, 1 / (4 * np.pi)

    @staticmethod
    @lean_vector_jit
    def formula(dx: float, dy: float, nx: float, ny: float) -> float:
        return (dx * nx + dy * ny) / (1e-300 + dx * dx + dy * dy)

    @staticmethod
    @inline_jit
    def product_weights(swap: Swap, out: Floats) -> None:
        """1/(x − z) = [h/g − 1/(s − s₀)]/g(s₀), whose conjugate is the gradient."""
        g, h, moments, over = swap.g, swap.h, swap.moments, 1 / swap.slope
        for j in range(ORDER):
            inverse = 1 / (g[0, j] ** 2 + g[1, j] ** 2)
            out[0, j] = (h[0, j] * g[0, j] + h[1, j] * g[1, j]) * inverse
            out[1, j] = (h[1, j] * g[0, j] - h[0, j] * g[1, j]) * inverse
        for k in range(ORDER):
            for j in range(ORDER):
                out[0, j] -= moments[k].real * _FROM_MOMENTS[k, j]
                out[1, j] -= moments[k].imag * _FROM_MOMENTS[k, j]
        for j in range(ORDER):
            re, im = out[0, j], out[1, j]
            out[0, j], out[1, j] = re * over.real - im * over.imag, -re * over.imag - im * over.real


S, S_PRIME = Potential(), NormalDerivative()
