"""The wall's equations under electrodes."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from paper_repro.compiled import Ints, Values
from paper_repro.grids.grid import Grid
from paper_repro.layers import direct, sums
from paper_repro.solver.model import Model
from paper_repro.solver.sparse import from_blocks


class ElectrodeRows:
    """Write F = γ − 2K*γ = −2 ∂u/∂n and μ = −2/σz. On electrode l the model says

        F + μ Sγ = μ U_l,    ∫ F dl = −2 I_l/σ.

    The first says that its left side is constant, so its rows lose their mean and take that of
    the second. This eliminates U_l, and the system stays square in the charges.
    """

    def __init__(self, model: Model, grid: Grid) -> None:
        contacts, wall = model.contacts, model.problem.wall
        assert contacts is not None
        self.grid = grid
        self._contact_rows: Values | None = None  # the matrix of ∫ μ Sγ dl on each electrode
        self.electrode = np.where(grid.curve == wall, contacts.under(grid.t), -1)
        self.nodes = np.flatnonzero(self.electrode >= 0)
        self.of, weights = self.electrode[self.nodes], grid.weights[self.nodes]
        mu = -2 * grid.layout.scale / (model.inside[wall] * contacts.impedance)
        self.contact = np.append(mu, 0)[self.electrode]
        self.flux = -2 * contacts.patterns.T / model.inside[wall]
        widths = np.bincount(self.of, weights)
        self.share, self.stiffness = (weights / widths[self.of])[:, None], (mu * widths)[:, None]
        self.weighted = (mu[self.of] * weights)[:, None]
        # A small impedance makes these rows large; this keeps them of order one.
        self.damping = 1 / (1 + np.abs(self.stiffness) / 20)
        self.total = csr_array((np.ones(len(weights)), (self.of, self.nodes)), (len(mu), len(grid)))

    def correct_flux(
        self, correction: csr_array | None, sides: Sequence[Values], nodes: Sequence[Ints]
    ) -> None:
        """Keep what ∫ F dl needs beyond the plain sum: near pieces, and each side of each star."""
        count, size = self.total.shape
        rows = [self.electrode[each[:, [0, -1]]] % (count + 1) for each in nodes]  # gaps go last
        self.flux_correction = from_blocks(sides, rows, nodes, (count + 1, size))[:count]
        if correction is not None:
            self.flux_correction = self.flux_correction + self.total @ correction

    def drive(self, rhs: Values) -> None:
        rhs[self.nodes] += self.share * self.flux[self.of]

    def apply(self, charges: Values, plain: Values, corrected: Values) -> Values:
        """Finish the rows, given F by the plain sum, and with all the corrections."""
        flux, rows = self._flux_and_rows(charges, plain, corrected)
        defect = flux - self.damping * (self.total @ rows)
        rows[self.nodes] = self.damping[self.of] * rows[self.nodes] + self.share * defect[self.of]
        return rows

    def voltages(self, charges: Values, sums: Callable[[], tuple[Values, Values]]) -> Values:
        """U_l for the potential Sγ with no constant added, (L, columns).

        `sums` gives `apply`'s last two arguments, and is called only if no matrix was made.
        """
        if self._contact_rows is not None:
            return (self._contact_rows @ charges + self.flux) / self.stiffness
        flux, rows = self._flux_and_rows(charges, *sums())
        return (self.total @ rows - flux + self.flux) / self.stiffness

    def flux_rows(self, plain: Values, span: slice) -> Values:
        """The matrix of ∫ F dl, from that of the plain sum among the nodes in `span`."""
        return self.total[:, span] @ plain + self.flux_correction.toarray()[:, span]

    def finish_matrix(self, block: Values, flux: Values, span: slice) -> None:
        """`apply`, for a matrix."""
        totals = np.empty(flux.shape, block.dtype)
        for electrode, damping in enumerate(self.damping[:, 0]):
            mine = self.of == electrode
            nodes = self.nodes[mine]
            rows = self.weighted[mine] * direct.matrix(self.grid.z[span], self.grid.z[nodes])
            rows = rows + block[nodes - span.start]
            totals[electrode] = rows.sum(axis=0)
            rows *= damping
            rows += self.share[mine] * (flux[electrode] - damping * totals[electrode])
            block[nodes - span.start] = rows
        if len(block) == len(self.grid):
            self._contact_rows = totals - flux

    def _flux_and_rows(
        self, charges: Values, plain: Values, corrected: Values
    ) -> tuple[Values, Values]:
        flux, z = self.total @ plain + self.flux_correction @ charges, self.grid.z
        corrected[self.nodes] += self.weighted * sums.potential(
            z, charges, z[self.nodes], 0, "direct"
        )
        return flux, corrected
