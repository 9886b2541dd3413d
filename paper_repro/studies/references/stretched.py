"""A quadrature for densities that are singular at both ends of an arc.

The fraction of the way along is (1 + tanh τ)/2, with τ = 5 sinh(x/5), and the rule is the
trapezoid rule in x: Takahasi and Mori's double exponential rule. Any power of the distance to an
end is smooth in x, and falls fast.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import sici

from paper_repro.compiled import Floats, Ints

_REACH = 12.6  # in x. Beyond it lies 1e-27 of the arc, and 1e-13 of a charge that grows as √r


class Stretched(NamedTuple):
    """Node j lies at the fraction end[j] + offset[j] of the arc, so no distance is rounded away."""

    end: Ints  # 0 or 1, the nearer
    offset: Floats
    weights: Floats  # they sum to 1

    def own_logs(self, distances: Floats, length: float) -> Floats:
        """L with ∫ log|y_i − y| γ dl = Σ L_ij γ_j w_j, from the nodes' `distances` (n, n).

        Cut off above the nodes' band, log|x| becomes log|x| − Ci(π|x|), with x in steps.
        """
        steps = np.arange(len(self.end))
        cosine_integral = np.append(0, sici(np.pi * steps[1:])[1])
        own = np.diag(length * self.weights / np.pi * np.exp(-np.euler_gamma))
        return np.log(distances + own) - cosine_integral[np.abs(steps[:, None] - steps)]


def stretched(step: float) -> Stretched:
    """Its error is about exp(−2π Im τ / step), for an integrand with a pole at τ."""
    x = step * np.arange(-int(_REACH / step), int(_REACH / step) + 1)
    nearer = 1 / (1 + np.exp(10 * np.sinh(np.abs(x) / 5)))
    weights = 2 * step * np.cosh(x / 5) * nearer * (1 - nearer)
    return Stretched((x > 0) * 1, np.where(x > 0, -nearer, nearer), weights)
