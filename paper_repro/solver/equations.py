"""The Nyström equations on one grid, for the nodes' charges c = γ dl."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from paper_repro.compiled import Floats, Ints, Values, kernel
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import TAU
from paper_repro.layers import direct, sums
from paper_repro.layers.near import NearZones
from paper_repro.solver.compression import Compressed
from paper_repro.solver.contacts import ElectrodeRows
from paper_repro.solver.model import Model
from paper_repro.solver.sparse import add_to_block, from_blocks, scale_rows
from paper_repro.solver.stars import star_groups

SCALINGS = ("deflated", "diagonal", "paper", "divided", "raw")


class Equations:
    """The model's equation at each node, times the node's weight.

    The operator is a plain sum over all nodes plus a sparse `correction` for near pieces and
    stars. With None for `known_stars` there is no correction, as in the paper.

    The integral of K*γ round a curve is fixed by total charges, all of which vanish. "deflated"
    therefore replaces the mean of each curve's rows by its own mean charge: that pins the wall's
    charge to zero, as the paper does, and also the charges that high contrast leaves nearly free.
    The other scalings add only the wall's charge, to the wall's rows.
    """

    def __init__(
        self,
        model: Model,
        zones: NearZones,
        data: dict[int, Values],
        scaling: str,
        summation: str,
        known_stars: dict[bytes, Compressed] | None,
    ) -> None:
        self.model, self.zones, self.scaling, self.summation = model, zones, scaling, summation
        self.grid = grid = zones.grid
        wall = model.problem.wall
        self.share = (grid.weights / grid.perimeters[grid.curve])[:, None]
        self.coefficient = (grid.weights * model.contrast[grid.curve])[:, None]
        self.removed = np.full((len(grid.perimeters), 1), float(scaling == "deflated"))
        self.added = self.removed.copy()
        if scaling != "deflated" or model.contacts is not None:
            self.removed[wall], self.added[wall] = 0, 2

        node, piece = (
            (np.empty(0, np.int64),) * 2
            if known_stars is None
            else self._outside_stars(*zones.pairs)
        )
        foreign = grid.curve[node] != grid.pieces.curve[piece]
        self.facing = node[foreign], piece[foreign]
        self.correction: csr_array | None = None
        if len(node):
            self.correction = scale_rows(zones.correction(node, piece, False), self.coefficient)
        # K(x, x) = κ/4π, for nodes whose own piece gets no product integration
        own = np.where(grid.star_of[grid.piece] < 0, grid.curvature / (2 * TAU), 0)
        own[node[grid.piece[node] == piece]] = 0
        self.diagonal = 1 + self.coefficient * own[:, None]

        self.electrodes = None if model.contacts is None else ElectrodeRows(model, grid)
        contact = np.zeros(len(grid)) if self.electrodes is None else self.electrodes.contact
        self.stars = (
            star_groups(grid, model.contrast, contact, zones.eps, known_stars)
            if len(grid.stars) and known_stars is not None
            else []
        )
        if self.stars:
            self._add_stars(contact)
        self.rhs = self._right_hand_side(data)

    def apply(self, charges: Values, slack: float = 1) -> Values:
        """The left-hand side, for `charges` (nodes, columns). Sums may err by `slack` × eps."""
        eps = min(slack * self.zones.eps, max(self.zones.eps, 1e-4))
        grid, (plain, corrected) = self.grid, self._sums(charges, eps)
        if self.electrodes is not None:
            corrected = self.electrodes.apply(charges, plain, corrected)
        first = grid.first_of_curve[:-1]
        defect = self.added * np.add.reduceat(charges, first)
        defect -= self.removed * np.add.reduceat(corrected, first)
        corrected += self.share * defect[grid.curve]
        return corrected

    def voltages(self, charges: Values) -> Values:
        """The electrodes' voltages, (L, columns), before their mean is removed."""
        assert self.electrodes is not None
        return self.electrodes.voltages(charges, lambda: self._sums(charges, self.zones.eps))

    def matrix(self, first_curve: int, last_curve: int) -> Values:
        """The dense block of `apply` among these curves, the last excluded."""
        grid, sparse = self.grid, self.correction
        edges = grid.first_of_curve[first_curve : last_curve + 1]
        span = slice(edges[0], edges[-1])
        z, normals, coefficient = grid.z[span], grid.normals[span], self.coefficient[span]
        if np.iscomplexobj(coefficient):
            block = direct.matrix(z, z, normals) * coefficient
        else:
            block = direct.matrix(z, z, normals * coefficient[:, 0])
        block = block.astype(self.dtype, copy=False)
        block.flat[:: len(block) + 1] = self.diagonal[span, 0]
        wired = self.electrodes if first_curve <= self.model.problem.wall < last_curve else None
        flux = None if wired is None else wired.flux_rows(block, span)
        if sparse is not None:
            add_to_block(block, sparse.indptr, sparse.indices, sparse.data, span.start)
        if wired is not None and flux is not None:
            wired.finish_matrix(block, flux, span)
        curves = slice(first_curve, last_curve)
        _add_means(
            block, edges - edges[0], self.share[span], self.added[curves], self.removed[curves]
        )
        return block

    @property
    def dtype(self) -> np.dtype:
        """Of the operator. The right-hand side may be complex when this is not."""
        return np.result_type(
            self.coefficient, float if self.correction is None else self.correction.dtype
        )

    def scales(self, fixed: bool) -> tuple[Values, Values]:
        """GMRES solves left·A·right, both diagonal, of shape (nodes, 1)."""
        model, grid = self.model, self.grid
        if self.scaling == "deflated" and not fixed:
            return self.norm_weights, 1 / self.norm_weights
        inside, outside = model.inside, model.outside
        left, right = np.ones((2, len(inside)), inside.dtype)
        if self.scaling in ("raw", "divided", "paper"):
            left = (inside + outside) / 2
            left[model.problem.wall] *= -1
        if self.scaling in ("divided", "paper"):
            if (equal := inside == outside).any():
                raise ProblemError(
                    f"Region {model.problem.label(equal.argmax())} has its parent's conductivity, "
                    f'and the scaling "{self.scaling}" divides by their difference.'
                )
            left = left / np.where(outside == 0, inside, outside - inside)
        if self.scaling == "paper":
            right = 1 - outside / inside
        weights = grid.weights[:, None]
        return left[grid.curve, None] / weights, right[grid.curve, None] * weights

    @cached_property
    def norm_weights(self) -> Floats:
        """In this weighted 2-norm, charges have about the size of their potential."""
        return 1 / (TAU * np.sqrt(self.share))

    def cancelling(self) -> csr_array:
        """|correction|, at the scale of the finished rows. Its terms cancel those of the sum."""
        sparse, wired = self.correction, self.electrodes
        if sparse is None:
            return csr_array((len(self.grid), len(self.grid)))
        sizes = csr_array((np.abs(sparse.data), sparse.indices, sparse.indptr), sparse.shape)
        if wired is None:
            return sizes
        return scale_rows(sizes, np.append(wired.damping, 1)[wired.electrode, None])

    def _sums(self, charges: Values, eps: float) -> tuple[Values, Values]:
        """γ + λK*γ by the plain sum, and with the correction."""
        plain = self._normal_derivative(charges, eps)
        plain *= self.coefficient
        plain += self.diagonal * charges
        return plain, plain if self.correction is None else plain + self.correction @ charges

    @cached_property
    def _normal_derivative(self) -> Callable[[Values, float], Values]:
        return sums.planned(self.grid.z, self.grid.normals, self.summation)

    def _outside_stars(self, node: Ints, piece: Ints) -> tuple[Ints, Ints]:
        star = self.grid.star_of
        keep = (star[piece] < 0) | (star[piece] != star[self.grid.piece[node]])
        return node[keep], piece[keep]

    def _add_stars(self, contact: Values) -> None:
        """Each star's block becomes R⁻¹, and the electrodes get their own corrections."""
        grid, wired = self.grid, self.electrodes
        blocks, fluxes = zip(
            *(group.corrections(grid, contact) for group in self.stars), strict=True
        )
        nodes = [group.nodes for group in self.stars]
        extra = from_blocks(blocks, nodes, nodes, (len(grid), len(grid)))
        if wired is not None:
            wired.correct_flux(self.correction, fluxes, nodes)
            target, piece = self.zones.tree.search(grid.z[wired.nodes])
            single = self.zones.correction(*self._outside_stars(wired.nodes[target], piece), True)
            extra = extra + scale_rows(single, (contact * grid.weights)[:, None])
        self.correction = extra if self.correction is None else self.correction + extra

    def _right_hand_side(self, data: dict[int, Values]) -> Values:
        model, grid = self.model, self.grid
        driven = [] if self.electrodes is None else [self.electrodes.flux]
        dtype = np.result_type(self.dtype, *{each.dtype for each in (*data.values(), *driven)})
        rhs = np.zeros((len(grid), model.columns), dtype)
        for i, values in data.items():
            span = slice(*grid.first_of_curve[i : i + 2])
            sign = -1 if i == model.problem.wall else 1
            factor = sign * 2 * grid.layout.scale / (model.inside[i] + model.outside[i])
            charges = factor * grid.weights[span, None] * values
            rhs[span] = charges - self.share[span] * charges.sum(axis=0)
        if self.electrodes is not None:
            self.electrodes.drive(rhs)
        return rhs


@kernel
def _add_means(block: Values, edges: Ints, share: Floats, added: Floats, removed: Floats) -> None:
    defect = np.empty_like(block[0])
    for curve in range(len(edges) - 1):
        for j in range(len(block)):
            defect[j] = added[curve, 0] * (edges[curve] <= j < edges[curve + 1])
        for i in range(edges[curve], edges[curve + 1]):
            for j in range(len(block)):
                defect[j] -= removed[curve, 0] * block[i, j]
        for i in range(edges[curve], edges[curve + 1]):
            for j in range(len(block)):
                block[i, j] += share[i, 0] * defect[j]
