"""A smooth wall with its electrodes, which stays the same from call to call."""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Values, offsets
from paper_repro.engine.kernels import S
from paper_repro.fitting.spectral.electrode import folded
from paper_repro.fitting.spectral.rings import Rings, interpolation, plain
from paper_repro.geometry.boundary import Boundary
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import gauss
from paper_repro.problem.electrodes import Electrodes


class Inverse(NamedTuple):
    """The wall's equations solved, for a body of conductivity 1 and the true σz."""

    matrix: Values
    of_currents: Values  # its columns for a current into each electrode, which leaves by all
    power: Values  # from the electrodes' charges to the mean drop across the contact, by node


class Wall:
    """The wall's density is −2 ∂u/∂n, which is zero between the electrodes, plus a rest that is
    smooth because S′ is. That rest has charges p on the `ring`, and ∂u/∂n has charges c on
    `order` Gauss nodes of each electrode, or on its point. With v for the inclusions' potential,

        p − 2 S′(p − 2c) dl = 2 ∂v/∂n dl,    R⁻¹c − 2 S̃c + Sp − U = −v,    Σ c = I/σ.

    The unknowns are p, c and U in that order, and S̃ is what `folded` leaves of S. A point has no
    potential of its own here, which makes no difference while it carries no current.
    """

    def __init__(
        self, boundary: Boundary, electrodes: Electrodes, starts: Floats, size: int, order: int
    ) -> None:
        """`starts` are the arc lengths at which the electrodes begin."""
        curve, width, s = boundary.curve, electrodes.width, gauss(order)[0]
        self.origin, self._electrodes, self._order = curve.centroid, electrodes, order
        self.ring = ring = Rings.on([curve], np.array([size]), self.origin)
        counts = np.where(width > 0, order, 1)
        self.electrode = np.arange(len(width)).repeat(counts)  # of each of their nodes
        self._wide = offsets(counts)[:-1][width > 0, None] + np.arange(order)
        along = starts[self.electrode]
        along[self._wide] += np.outer(width[width > 0], (s + 1) / 2)
        t = boundary.parameter(along)
        self.points = curve.derivatives(t)[0] + (curve.anchor - self.origin)
        self.sources = np.append(ring.z, self.points)
        self.strengths = np.repeat([1.0, -2.0], [size, len(t)])  # the charge of each unknown

        smooth, wide = plain(S, self.points, self.points), self._wide
        own = np.log(np.abs(s[:, None] - s) + np.eye(order))
        own = own - np.log(width[width > 0, None, None] / 2) * np.eye(order)
        smooth[wide[..., None], wide[:, None]] -= own / TAU
        # Nodes of the two kinds may nearly coincide, so they meet only through interpolation.
        between, flux = interpolation(size, t), 2 * ring.flux()
        member = self.electrode == np.arange(len(width))[:, None]
        p, c, u = slice(size), slice(size, size + len(t)), slice(size + len(t), None)
        self._matrix = matrix = np.zeros((u.start + len(width),) * 2)
        matrix[p, p] = np.eye(size) - flux + (ring.weights / ring.weights.sum())[:, None]
        matrix[p, c], matrix[c, p] = 2 * flux @ between.T, between @ ring.potential()
        matrix[c, c], matrix[c, u], matrix[u, c] = -2 * smooth, -1.0 * member.T, member
        self._last: tuple[complex, Inverse] | None = None

    def __len__(self) -> int:
        return len(self._matrix)

    def inverse(self, sigma: complex) -> Inverse:
        """For this σ beside the wall."""
        if self._last and self._last[0] == sigma:
            return self._last[1]
        width, count, size = self._electrodes.width, len(self._electrodes), len(self.ring.z)
        zeta = 2 * sigma * self._electrodes.contact_impedance[width > 0] / width[width > 0]
        own, power = folded(self._order, zeta)
        rows, columns = self._wide[..., None], self._wide[:, None]
        matrix = self._matrix.astype(own.dtype)
        matrix[size + rows, size + columns] += own
        matrix = np.linalg.inv(matrix)
        drops = np.zeros((len(self.points),) * 2, own.dtype)
        drops[rows, columns] = power
        of_currents = matrix[:, -count:] - matrix[:, -count:].mean(axis=1, keepdims=True)
        self._last = sigma, Inverse(np.ascontiguousarray(matrix[:, :-count]), of_currents, drops)
        return self._last[1]
