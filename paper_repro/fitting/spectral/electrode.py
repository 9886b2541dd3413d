"""One electrode's own current, which is singular at its ends, folded into a small matrix.

Along an electrode, let s run from −1 to 1, and let ρ ds be its current over σ. With ζ = σz over
half its width, and f for its voltage less the smooth potential of everything else,

    ζρ(s) − (1/π) ∫ log|s − s′| ρ(s′) ds′ = f(s).

Only f needs resolving, then. The rest of the body feels ρ through charges c = Rf on Gauss nodes.
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import sici

from paper_repro.compiled import Floats, Values
from paper_repro.geometry.legendre import analysis

REACH = 17  # in x: it leaves out 3e-15 of the electrode at each end
BANDWIDTH = 1.5, 18  # of P_k(tanh x), to rounding: so much for each degree, and so much more


def folded(size: int, zeta: Values) -> tuple[Values, Values]:
    """For each ζ, two matrices (size, size): R⁻¹, and H with c·Hc′ = ζ ∫ρρ′ ds.

    The second gives the power that the contact takes.
    """
    values, vectors = _spectrum(size)
    distinct, which = np.unique(zeta, return_inverse=True)
    gains = 1 / (distinct[:, None, None] + values)
    inverse = np.linalg.inv((vectors * gains) @ vectors.T)
    power = (vectors * (distinct[:, None, None] * gains**2)) @ vectors.T
    return inverse[which], (inverse @ power @ inverse)[which]


@cache
def _spectrum(size: int) -> tuple[Floats, Floats]:
    """The eigenvalues of the integral, and the charges of its eigenfunctions, (size, values).

    With s = tanh x, ρ ds is smooth and decays for any ζ, so the trapezoid rule serves, and

        log|s − s′| = log|x − x′| + log(sinh|x − x′|/|x − x′|) − log cosh x − log cosh x′,

    whose first term is integrated exactly against sinc functions. Eigenvalues go down to 1e-16, so
    they are found as the squares of singular values.
    """
    step = np.pi / (BANDWIDTH[0] * size + BANDWIDTH[1])
    count = int(REACH / step)
    x, k = step * np.arange(-count, count + 1), np.arange(2 * count + 1)
    apart = np.log(np.sinh(step * k[1:])) - sici(np.pi * k[1:])[1]
    logarithm = np.append(np.log(step / np.pi) - np.euler_gamma, apart)[np.abs(k[:, None] - k)]
    logarithm -= np.add.outer(*[np.log(np.cosh(x))] * 2)
    roots = np.sqrt(step) / np.cosh(x)  # of the weights in s
    factor = roots[:, None] * np.linalg.cholesky(-logarithm / np.pi)
    vectors, singular, _ = np.linalg.svd(factor)
    return singular**2, analysis(size) @ (legvander(np.tanh(x), size - 1).T * roots) @ vectors
