"""Chunks that halve towards a vertex, where the density is singular."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from paper_repro.compiled import EPS, Bools, Complexes, Floats, Ints, Values, offsets
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.zones import NearZones
from paper_repro.geometry.chunks import Chunks, Shapes, exact_sum, integrate
from paper_repro.geometry.legendre import NODES, ORDER
from paper_repro.geometry.search import DiscTree

FLAT = 1e-2  # radians: two arms that turn by less make no corner worth avoiding


def graded_chunks(
    grid: Grid, arms: Ints, depth: int, outwards: bool = False
) -> tuple[Chunks, Ints, Ints]:
    """The chunks, centred on their vertices, and indices `outer` and `inner`, (arms, depth + 1).

    With h = 2^−k times the width of an arm's panels, outer[arm, k] runs between h and 2h from the
    vertex, and inner[arm, k] between 0 and h. outer[arm, 0] is the grid's own panel, whose width
    differs from h by the rounding of its ends. They run along their curve, or else `outwards`.
    """
    curve, centre = grid.panels.curve[grid.inner[arms]], grid.graph.arms.t[arms, None, None, None]
    sign = grid.graph.arms.sign[arms, None, None]
    sign, way = (abs(sign), sign[..., None]) if outwards else (sign, 1)
    h = grid.width[grid.inner[arms], None, None] * 0.5 ** np.arange(depth + 1)  # (arm, 1, level)
    distance, width = np.hstack([h, 0 * h]), np.hstack([h, h])
    width[:, 0, 0] = grid.width[grid.outer[arms]]
    span = np.sort(np.stack([sign * distance, sign * (distance + width)], axis=-1), axis=-1)
    half = width[..., None] / 2
    along = span[..., :1] + half * (NODES + 1)
    # Parameters that round to the vertex itself would lose their side.
    along = sign[..., None] * np.maximum(np.abs(along), 1e-14)
    velocity = grid.layout.trace(curve, centre + way * along)[1] * way
    polynomial, nodes, sizes, _ = integrate((velocity * half).reshape(-1, ORDER))
    chords = 2 * polynomial[:, 1::2].sum(axis=1).reshape(span.shape[:-1])
    near = sign[:, 0] * chords[:, 1]
    far = np.concatenate([near[:, :1] + sign[:, 0] * chords[:, 0, :1], near[:, :-1]], axis=1)
    inward, outward = np.stack([near, 0 * near], axis=1), np.stack([far, near], axis=1)
    start, end = np.where(sign > 0, inward, outward), np.where(sign > 0, outward, inward)
    chunks = Chunks(
        curve.repeat(2 * depth + 2),
        (centre + span).reshape(-1, 2),
        exact_sum(0 * start.ravel(), start.ravel()),
        exact_sum(0 * end.ravel(), end.ravel()),
        polynomial,
        nodes,
        sizes,
    )
    index = np.arange(len(sizes)).reshape(chords.shape)
    return chunks, index[:, 0], index[:, 1]


class Grading:
    """A grid's chunks, with the inner panel of each arm graded to its vertex's depth.

    With no `depths` they stay as they are, which is enough for a rough field.
    """

    def __init__(self, zones: NearZones, depths: Ints | None = None) -> None:
        self.zones, self.grid = zones, zones.grid
        self.depths = np.empty(0, np.int64) if depths is None else depths

    @cached_property
    def counts(self) -> Ints:
        """Of the graded chunks on each arm."""
        return self.depths[self.grid.graph.arms.vertex] + 1 if len(self.depths) else self.depths

    @cached_property
    def cover(self) -> tuple[Chunks, Ints, Ints]:
        """The chunks; each panel's first; and each chunk's index among the grid's own followed by
        the graded ones, which come arm by arm, and run along the curve.
        """
        grid, coarse = self.grid, self.grid.chunks
        if not len(self.depths):
            return coarse, grid.first_chunk, np.empty(0, np.int64)
        counts = grid.chunk_count.copy()
        owners = np.repeat(np.arange(len(counts)), counts)
        owners[grid.chunks_of(grid.inner)] = len(counts)  # sorts last, and is cut off
        counts[grid.inner] = self.counts
        order = np.append(owners, grid.inner.repeat(self.counts)).argsort(kind="stable")
        order, first = order[: counts.sum()], offsets(counts)
        chunks = coarse.take(np.minimum(order, len(owners) - 1))
        for count in set(self.counts.tolist()):
            arms = np.flatnonzero(self.counts == count)
            places = (first[grid.inner[arms], None] + np.arange(count)).ravel()
            for field, values in zip(chunks, self._graded(arms, count - 1), strict=True):
                field[places] = values
        return chunks, first, order

    def _graded(self, arms: Ints, depth: int) -> Chunks:
        grid, (chunks, outer, inner) = self.grid, graded_chunks(self.grid, arms, depth)
        leaving, inwards = grid.graph.arms.sign[arms] > 0, np.c_[outer[:, 1:], inner[:, -1]]
        fine = chunks.take(np.where(leaving[:, None], inwards[:, ::-1], inwards).ravel())
        lead, trail = grid.tips[arms].repeat(depth + 1, axis=0).T
        for ends in (fine.start, fine.end):
            ends[:] = exact_sum(lead, ends[:, 0] + trail)
        fine.start[:: depth + 1] = grid.chunks.start[grid.first_chunk[grid.inner[arms]]]
        fine.end[depth :: depth + 1] = grid.chunks.end[grid.first_chunk[grid.inner[arms] + 1] - 1]
        return fine

    @cached_property
    def shapes(self) -> Shapes:
        return self.cover[0].shapes() if len(self.depths) else self.zones.shapes

    def spread(self, values: Values) -> Values:
        """Smooth values (nodes, columns), on the graded chunks: (chunks, 16, columns)."""
        parts = [matrix @ values[nodes] for nodes, matrix in self._interpolations()]
        return np.concatenate([values[:0], *parts]).reshape(-1, ORDER, values.shape[1])

    def gather(self, on_cover: Floats) -> Floats:
        """`Grid.node_charges`, from the chunks of the cover."""
        if not len(self.depths):
            return self.grid.node_charges(on_cover)
        coarse = self.grid.first_chunk[-1]
        both = np.zeros((len(on_cover), coarse + self.counts.sum(), ORDER))
        both[:, self.cover[2]] = on_cover
        result, rest = self.grid.node_charges(both), both[:, coarse:].reshape(len(both), -1)
        for nodes, matrix in self._interpolations():
            result[:, nodes], rest = rest[:, : len(matrix)] @ matrix, rest[:, len(matrix) :]
        return result

    def _interpolations(self) -> Iterator[tuple[slice, Floats]]:
        """The nodes of each graded panel, and the matrix from them to its chunks' nodes."""
        grid = self.grid
        for count, panel, sign in zip(self.counts, grid.inner, grid.graph.arms.sign, strict=False):
            ends = np.append(0, 0.5 ** np.arange(count - 1, -1, -1))[:, None]
            q = (ends[:-1] + np.diff(ends, axis=0) * (NODES + 1) / 2).ravel()
            matrix = grid.batches[grid.batch[panel]].rule.interpolation(
                q if sign > 0 else 1 - q[::-1]
            )
            yield slice(*grid.first[panel : panel + 2]), matrix

    def onto_junctions(self, targets: Complexes) -> Complexes:
        """Targets that are a vertex but for their own rounding become that vertex.

        Where regions touch, u may be so steep there that the last bit would show in its first.
        """
        layout, tips = self.grid.layout, self.grid.tips[:, 0]
        radii = 4 * EPS * np.abs(tips + layout.origin / layout.scale)
        radii = np.maximum(radii, 2 * layout.rounding * bool(layout.lattice))
        target, arm = DiscTree(tips, radii).search(targets)
        moved = targets.copy()
        moved[target] = tips[arm]
        return moved

    def clear_of_corners(
        self, targets: Complexes, turned: Bools | None, least: Floats | None = None
    ) -> Complexes:
        """Move targets that are nearer a corner than the grading resolves, or than any arm's
        `least`, out along the bisector of their sector. Those on an edge go to its left, unless it
        is `turned`.

        The density is singular even where the gradient is not, as at a wall's convex corner.
        """
        if not len(self.depths):
            return targets
        grid, graph, touch = self.grid, self.grid.graph, self.grid.layout.touch
        (first, vertex, edge, sign, _, _), (following, angle) = graph.arms, graph.sectors
        lengths = grid.lengths[grid.inner[first[1:] - 1]]
        radius = np.maximum(30 * lengths * 0.5**self.depths, 30 * touch)
        if least is not None:
            radius = np.maximum.reduceat(least, first[:-1])
            radius /= np.sin(np.minimum.reduceat(angle, first[:-1]) / 2)
        is_corner = np.maximum.reduceat(np.abs(angle - np.pi), first[:-1]) > FLAT
        is_corner |= graph.touching and least is not None  # a double layer may end there
        radius = (np.minimum(radius, lengths / 100) * is_corner)[vertex]
        target, arm = DiscTree(grid.tips[:, 0], radius).search(targets)
        target, arm = target[radius[arm] > 0], arm[radius[arm] > 0]
        if not len(target):
            return targets
        # In a cell, a target finds only some of the arms: those that end at this image.
        targets, found = targets.copy(), np.unique(target, return_index=True)[1]
        target, tip = target[found], grid.tips[arm[found], 0]
        place, arm = graph.arms_of(vertex[arm[found]])
        ways = graph.directions / np.abs(graph.directions)
        seen = (targets[target] - tip)[place] / ways[arm]
        is_taken = sign * (1 if turned is None else 1 - 2 * turned[edge]) > 0  # is its own sector
        angles = np.abs(np.angle(seen))
        if graph.touching:  # the vertex itself is in the region that is on top
            ranks = np.append(grid.layout.ranks, -1e300)[graph.in_sectors[arm]]
            angles = np.where(
                np.abs(seen) > touch / 2, angles, np.where(is_taken[arm], -ranks, np.inf)
            )
        order = np.lexsort((angles, place))
        nearest = order[place.searchsorted(np.arange(len(target)))]
        arm, aside = arm[nearest], seen[nearest].imag
        ahead = np.where(np.abs(aside) > touch / 2, aside > 0, is_taken[arm])
        sector = np.where(ahead, arm, following.argsort()[arm])
        targets[target] = tip + radius[arm] * ways[sector] * np.exp(0.5j * angle[sector])
        return targets
