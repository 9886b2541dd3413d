"""A single layer on a grid, and its potential and gradient to full accuracy anywhere."""

from functools import cached_property

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values, kernel, offsets, spread
from paper_repro.geometry.arcs import Arcs
from paper_repro.geometry.legendre import ORDER
from paper_repro.geometry.search import DiscTree
from paper_repro.grids.grading import with_grading
from paper_repro.grids.grid import Grid
from paper_repro.layers import product, sums
from paper_repro.layers.near import NearZones


class Support:
    """The arcs that carry a layer: the grid's, with each star graded to its depth, if given."""

    def __init__(self, zones: NearZones, depths: Ints) -> None:
        self.zones, self.grid, self.depths = zones, zones.grid, depths

    @cached_property
    def graded(self) -> tuple[Arcs, Ints, Ints | slice]:
        """The arcs, each piece's first, and `with_grading`'s order."""
        if not len(self.depths):
            return self.grid.arcs, self.grid.first_arc, slice(None)
        arcs, counts, order = with_grading(self.grid, self.depths)
        return arcs, offsets(counts), order

    @cached_property
    def shapes(self) -> product.Shapes:
        return product.shapes(self.graded[0]) if len(self.depths) else self.zones.shapes

    def inside_corners(self, targets: Complexes) -> Complexes:
        """Move targets that touch a convex corner of the wall just inside it, along its bisector.

        They may lie just outside, where the layer's field is singular although u is not.
        """
        if self._convex_corners is None:
            return targets
        tree, just_inside = self._convex_corners
        target, corner = tree.search(targets)
        moved = targets.copy()
        moved[target] = just_inside[corner]
        return moved

    @cached_property
    def _convex_corners(self) -> tuple[DiscTree, Complexes] | None:
        layout = self.grid.layout
        wall = layout.curves[layout.wall]
        if not len(wall.corners):
            return None
        before, after = (wall.velocity(wall.corners + step) for step in (-1e-13, 1e-13))
        turn, inward = _bisector(before, after)
        depth = np.minimum(layout.rounding / np.cos(turn / 2), layout.touch)
        corners, convex = layout.to_frame(wall.position(wall.corners)), turn > 0
        tree = DiscTree(corners[convex], np.full(convex.sum(), layout.touch))
        return tree, (corners + depth * inward)[convex]

    def clear_of_corners(self, targets: Complexes) -> Complexes:
        """Move targets that are nearer a corner than the grading resolves out along its bisector.

        The density is singular even where the gradient is not, as at a wall's convex corner.
        """
        if not len(self.depths):
            return targets
        grid, (arcs, first, _) = self.grid, self.graded
        after, stars = first[grid.stars[:, 2]], grid.stars[:, 1:3]
        tangents = arcs.polynomial[first[stars] + np.outer(self.depths, [1, 0]), 1]
        turn, inward = _bisector(tangents[:, 0], tangents[:, 1])
        radius = np.maximum(60 * np.abs(tangents[:, 1]), 30 * grid.layout.touch)
        radius = np.minimum(radius, grid.lengths[stars[:, 1]] / 100) * (np.abs(turn) > 1e-2)
        target, star = DiscTree(arcs.start[after, 0], radius).search(targets)
        target, star = target[radius[star] > 0], star[radius[star] > 0]
        side = np.where(grid.layout.holds(arcs.curve[after[star]], targets[target]), 1, -1)
        moved = targets.copy()
        moved[target] = arcs.start[after[star], 0] + side * (inward * radius)[star]
        return moved


def _bisector(before: Complexes, after: Complexes) -> tuple[Floats, Complexes]:
    """The angles by which these tangents turn, and the unit vectors that halve them, inwards."""
    turn = np.angle(after / before)
    return turn, 1j * np.exp(1j * (np.angle(before) + turn / 2))


class Layer:
    """`charges` (nodes, columns) on a grid, and `fine` ones (arcs, 16, columns) on graded arcs."""

    def __init__(self, support: Support, charges: Values, fine: Values | None = None) -> None:
        self.support, self.grid, self.charges = support, support.grid, charges
        self.fine = np.empty((0, ORDER, charges.shape[1]), charges.dtype) if fine is None else fine

    def arc_charges(self, wanted: Bools | None = None) -> Floats:
        """On the support's arcs, in real columns, (columns, arcs, 16); unset on unwanted pieces."""
        coarse = self.grid.arc_charges(sums.real_columns(self.charges).T, wanted)
        if not len(self.fine):
            return coarse
        both = np.concatenate([coarse, sums.real_columns(self.fine).transpose(2, 0, 1)], axis=1)
        return np.ascontiguousarray(both[:, self.support.graded[2]])

    def for_targets(self, count: int) -> "Layer":
        """The same layer; for very many targets on more nodes, which narrows the near zones."""
        return self._oversampled if count > 20 * len(self.grid) + 20_000 else self

    @cached_property
    def _oversampled(self) -> "Layer":
        grid, pieces = self.grid, self.grid.pieces
        size = np.where(pieces.uniform & (pieces.size <= 512), 3 * pieces.size, pieces.size)
        finer = Grid(grid.layout, pieces._replace(size=size), grid.shift)
        support = Support(NearZones(finer, self.support.zones.eps), self.support.depths)
        return Layer(support, grid.carry(self.charges, finer), self.fine)

    def potential(self, targets: Complexes, summation: str = "auto") -> Values:
        """S[γ] at points of the frame: (targets, columns)."""
        targets = self.support.inside_corners(targets)
        near, far = self._near(targets, logs=True)
        result = near.real.copy().view(self.charges.dtype)
        eps = 10 * self.support.zones.eps  # a logarithm's expansions converge sooner
        result[far] += sums.potential(self.grid.z, self.charges, targets[far], eps, summation)
        return result

    def gradient(self, targets: Complexes, summation: str = "auto") -> Values:
        """grad S[γ], from inside on a curve: (2, targets, columns)."""
        targets = self.support.clear_of_corners(targets)
        near, far = self._near(targets, logs=False)
        result = np.stack([near.real, near.imag]).view(self.charges.dtype)
        eps = self.support.zones.eps
        result[:, far] += sums.gradient(self.grid.z, self.charges, targets[far], eps, summation)
        return result / self.grid.layout.scale

    def _near(self, targets: Complexes, logs: bool) -> tuple[Complexes, Bools]:
        """The near field, and which targets still need the plain sum over all nodes."""
        grid, layout = self.grid, self.grid.layout
        charges = np.ascontiguousarray(sums.real_columns(self.charges).T)
        out, whole = np.zeros((len(targets), len(charges)), complex), np.zeros(len(targets), bool)
        target, piece = self.support.zones.tree.search(targets)
        if not len(piece):
            return out, ~whole
        first = offsets(np.bincount(target, minlength=len(targets)))
        # Rounding may put a point beyond the wall, or on the wrong side of the gradient's jump.
        depth = 0.0 if logs else layout.rounding
        slack = np.where(grid.pieces.curve == layout.wall, layout.touch, depth)
        on_arcs = self.arc_charges(np.bincount(piece, minlength=len(slack)) > 0)
        arcs = self.support.shapes, self.support.graded[1], on_arcs.reshape(len(charges), -1)
        nodes = grid.z.real.copy(), grid.z.imag.copy(), grid.first, charges
        too_near = np.maximum(grid.weights * (0 if logs else 1e-3), 1e-14) ** 2

        def work(a: int, b: int) -> None:
            pairs = targets[a:b], first[a : b + 1], piece, whole[a:b]
            _mark(*nodes[:3], too_near, *pairs)
            product.near_field(*arcs, nodes, slack, depth, *pairs, logs, out[a:b])

        spread(work, len(targets), 1500 * len(piece) / len(targets))
        return out, ~whole


@kernel
def _mark(
    x: Floats,
    y: Floats,
    first_node: Ints,
    too_near: Floats,
    targets: Complexes,
    first_pair: Ints,
    pieces: Ints,
    marks: Bools,
) -> None:
    for i in range(len(targets)):
        count = 0
        for piece in pieces[first_pair[i] : first_pair[i + 1]]:
            for j in range(np.uint64(first_node[piece]), np.uint64(first_node[piece + 1])):
                count += (targets[i].real - x[j]) ** 2 + (targets[i].imag - y[j]) ** 2 < too_near[j]
        marks[i] = count > 0
