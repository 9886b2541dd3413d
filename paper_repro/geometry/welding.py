"""Snapping among polygons: near vertices become one, and sides pass through near vertices."""

from collections.abc import Mapping

import numpy as np
import shapely
from scipy.spatial import KDTree

from paper_repro.compiled import Bools, Complexes, Ints
from paper_repro.geometry.points import as_points
from paper_repro.geometry.polylines import segments

WIDEST = 2.5  # of a cluster, in snapping lengths, so that a row of vertices does not shrink to one
ROUNDS = 8  # of bending, since a side that was bent may come near another vertex


class Welding:
    """The vertices of some polygons, numbered in order of precedence.

    Vertex v is at `z[leader[v]] + shift[v]`, where the shift is a lattice vector. Those of curve
    `rigid` neither move nor merge with each other. `shifts` starts with 0.
    """

    def __init__(
        self,
        rings: Mapping[int, Complexes],
        length: float,
        rounding: float,
        shifts: Complexes,
        rigid: int,
    ) -> None:
        self.length, self.rounding, self.shifts, self.rigid = length, rounding, shifts, rigid
        self.given = np.concatenate(list(rings.values()))
        self.curve = np.repeat(list(rings), [len(ring) for ring in rings.values()])
        self.z, self.leader = self.given.copy(), np.arange(len(self.given))
        self.shift = np.zeros(len(self.z), complex)

    def cluster(self) -> None:
        """The closest pairs merge first, so that the copies of one vertex are never parted."""
        z, leader, shift, curve = self.z, self.leader, self.shift, self.curve
        images = (z + self.shifts[:, None]).ravel()
        pairs = KDTree(as_points(z)).sparse_distance_matrix(
            KDTree(as_points(images)), self.length, output_type="ndarray"
        )
        pairs = pairs[pairs["v"].argsort(kind="stable")]
        one, (image, other) = pairs["i"], np.divmod(pairs["j"], len(z))
        wanted = (one < other) & ((curve[one] != curve[other]) | (image > 0))
        members = {v: [v] for v in range(len(z))}
        for i, j, w in zip(one[wanted], other[wanted], self.shifts[image[wanted]], strict=True):
            a, b, step = leader[i], leader[j], shift[i] - w - shift[j]
            if a > b:
                a, b, step = b, a, -step
            if a == b or curve[b] == self.rigid:
                continue
            stay, come = members[a], members[b]
            apart = (z[stay] - shift[stay])[:, None] - (z[come] - shift[come] - step)
            if np.abs(apart).max() <= WIDEST * self.length:
                leader[come] = a
                shift[come] += step
                stay += members.pop(b)

    def settle(self) -> None:
        """Move each cluster onto the earliest polygon near it, if that comes before all its own."""
        z, leader, shift, curve = self.z, self.leader, self.shift, self.curve
        after, at = _following(curve), z[leader] + shift
        # Any member counts, or a corner on the wall could follow its leader away from it.
        member, w, side = self._near(np.arange(len(z)), at, at[after])
        earlier = curve[side] < curve[leader[member]]
        vertex, w, side = leader[member][earlier], (w + shift[member])[earlier], side[earlier]
        order = np.lexsort((_gaps(z[vertex] + w, at[side], at[after[side]]), curve[side], vertex))
        # In this order the ends of a side have settled before anything lands on it.
        for best in order[np.unique(vertex[order], return_index=True)[1]]:
            v, k = vertex[best], side[best]
            a, b = (z[leader[end]] + shift[end] - w[best] for end in (k, after[k]))
            foot = a + np.clip(((z[v] - a) / (b - a)).real, 0, 1) * (b - a)
            if abs(foot - z[v]) > self.rounding:
                z[v] = foot

    def bend(self) -> dict[int, Complexes]:
        """Lead each side through the clusters near it. Gives the rings that have changed."""
        curve, leader, at = self.curve, self.leader, self.z[self.leader] + self.shift
        changed = set(curve[np.abs(at - self.given) > self.rounding].tolist())
        shared = np.bincount(leader) > 1
        for _ in range(ROUNDS):
            kept = self._without_spikes(curve, at)
            curve, leader, at = curve[kept], leader[kept], at[kept]
            ends = at[_following(curve)]
            vertex, w, side = self._near(np.unique(leader), at, ends)
            # A polygon that is only near itself has no neighbour to be joined to.
            foreign = shared[vertex] | (self.curve[vertex] != curve[side]) | (w != 0)
            wanted = foreign & (curve[side] != self.rigid)
            vertex, side, z = vertex[wanted], side[wanted], (self.z[vertex] + w)[wanted]
            if not len(side):
                break
            shared[vertex] = True
            changed.update(curve[side[_gaps(z, at[side], ends[side]) > self.rounding]].tolist())
            order = np.lexsort((((z - at[side]) / (ends - at)[side]).real, side))
            curve, leader, at = (
                np.insert(old, side[order] + 1, new[order])
                for old, new in ((curve, curve[side]), (leader, vertex), (at, z))
            )
        kept = self._without_spikes(curve, at)
        curve, at = curve[kept], at[kept]
        return {i: at[slice(*curve.searchsorted([i, i + 1]))] for i in sorted(changed)}

    def _near(
        self, vertices: Ints, starts: Complexes, ends: Complexes
    ) -> tuple[Ints, Complexes, Ints]:
        """Each vertex, lattice vector and side, such that the vertex's image is beside the side."""
        images = (self.z[vertices] + self.shifts[:, None]).ravel()
        tree = shapely.STRtree(shapely.points(as_points(images)))
        side, point = tree.query(segments(starts, ends), "dwithin", self.length)
        chord = (ends - starts)[side]
        along = ((images[point] - starts[side]) * chord.conj()).real
        margin = 4 * self.rounding * np.abs(chord)
        beside = (along > margin) & (along < np.abs(chord) ** 2 - margin)
        image, k = np.divmod(point[beside], len(vertices))
        return vertices[k], self.shifts[image], side[beside]

    def _without_spikes(self, curve: Ints, at: Complexes) -> Ints:
        """The vertices that are left without sides of no length, and trips out and back."""
        kept = np.arange(len(at))
        while True:
            after, z = _following(curve[kept]), at[kept]
            drop: Bools = np.abs(z[after] - z) <= 4 * self.rounding
            if not drop.any():
                tips = after[np.abs(z[after[after]] - z) <= 4 * self.rounding]
                # One of each ring at a time: in a zigzag every vertex is a tip.
                drop[tips[np.unique(curve[kept[tips]], return_index=True)[1]]] = True
            if not drop.any():
                return kept
            kept = kept[~drop]


def _following(curve: Ints) -> Ints:
    """The next vertex round each ring."""
    after = np.arange(1, len(curve) + 1)
    last = np.diff(curve, append=-1) != 0
    after[last] = curve.searchsorted(curve[last])
    return after


def _gaps(z: Complexes, starts: Complexes, ends: Complexes) -> np.ndarray:
    """From points to the lines of their sides."""
    return np.abs(((z - starts) / (ends - starts)).imag * (ends - starts))
