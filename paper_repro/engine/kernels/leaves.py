"""The direct part of a multipole sum, between leaves that are near each other."""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Complexes, Floats, inline_jit, jit
from paper_repro.engine.kernels.direct import Pairs, add_both_ways, fill
from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.engine.kernels.lanes import multiply
from paper_repro.engine.kernels.tree import Lists, Tree


class Points(NamedTuple):
    """In the tree's order. The last two have the shape (points, columns)."""

    z: Complexes
    normals: Complexes
    charges: Floats
    out: Floats


def add_near(kernel: Kernel, tree: Tree, near: Lists, points: Points, boxes: range) -> None:
    """Add to `out`, in these boxes alone, each leaf's sum over the leaves near it."""
    add = _singly if points.charges.shape[1] == 1 else _together
    add(kernel, tree, near, points, boxes.start, boxes.stop)


@inline_jit
def _most_sources(tree: Tree, near: Lists, low: int, high: int) -> int:
    most = 0
    for b in range(low, high):
        count = 0
        for n in range(near.first[b], near.first[b + 1]):
            count += tree.box[near.sources[n], 1] - tree.box[near.sources[n], 0]
        most = max(most, count)
    return most


@inline_jit
def _is_mutual(near: Lists, b: int, n: int, low: int, high: int) -> bool:
    """Whether the n-th source, one of leaf b's, is among these boxes and also takes from b."""
    other = near.sources[n]
    if low <= other < high and near.shifts[n] == 0:
        for m in range(near.first[other], near.first[other + 1]):
            if near.sources[m] == b and near.shifts[m] == 0:
                return True
    return False


@inline_jit
def _gather(tree: Tree, leaf: int, shift: complex, points: Points, rows: Floats, count: int) -> int:
    """Append a leaf to `count` columns of x, y, nx, ny, the charge and the sum."""
    first, size = tree.box[leaf, 0], tree.box[leaf, 1] - tree.box[leaf, 0]
    for j in range(size):
        i, place = np.uint64(first + j), np.uint64(count + j)
        z, n = points.z[i] + shift, points.normals[i]
        rows[0, place], rows[1, place], rows[2, place] = z.real, z.imag, n.real
        rows[3, place], rows[4, place], rows[5, place] = n.imag, points.charges[i, 0], 0.0
    return count + size


@jit
def _singly(kernel: Kernel, tree: Tree, near: Lists, points: Points, low: int, high: int) -> None:
    """Of two leaves that take from each other, the earlier sums both ways."""
    rows, box = np.empty((6, _most_sources(tree, near, low, high))), tree.box
    places = np.empty(rows.shape[1], np.int64)  # of each source that takes its sum back, or −1
    for b in range(low, high):
        first, last = near.first[b], near.first[b + 1]
        if first == last:
            continue
        own = count = _gather(tree, b, 0j, points, rows, 0)
        for n in range(first, last):
            other, is_mutual = near.sources[n], _is_mutual(near, b, n, low, high)
            if is_mutual and other <= b:
                places[n - first] = 0 if other == b else -1
            else:
                places[n - first] = count if is_mutual else -1
                count = _gather(tree, other, near.shifts[n], points, rows, count)
        add_both_ways(kernel, rows, rows[4], rows[5], 0, own, count)
        for n in range(first, last):
            place = places[n - first]
            if place >= 0:
                start, stop = box[near.sources[n], 0], box[near.sources[n], 1]
                for j in range(stop - start):
                    points.out[np.uint64(start + j), 0] += rows[5, np.uint64(place + j)]


@jit
def _together(kernel: Kernel, tree: Tree, near: Lists, points: Points, low: int, high: int) -> None:
    """The columns share one matrix for each pair of leaves."""
    (first, sources, shifts), (z, normals, charges, out), box = near, points, tree.box
    for b in range(low, high):
        count = _most_sources(tree, near, b, b + 1)
        if not count:
            continue
        room = count + -count % 16  # whole vectors
        x, y, count = np.full(room, 9.0), np.zeros(room), 0
        for n in range(first[b], first[b + 1]):
            start, size, w = box[sources[n], 0], box[sources[n], 1] - box[sources[n], 0], shifts[n]
            for j in range(size):
                source, place = np.uint64(start + j), np.uint64(count + j)
                x[place], y[place] = z[source].real + w.real, z[source].imag + w.imag
            count += size
        span = slice(box[b, 0], box[b, 1])
        own = out[span]
        matrix, count = np.empty((len(own), room)), 0
        fill(kernel, Pairs(x, y, z[span], normals[span]), np.ones(len(own)), matrix)
        for n in range(first[b], first[b + 1]):
            given = charges[box[sources[n], 0] : box[sources[n], 1]]
            multiply(matrix[:, count:], given, own, True)
            count += len(given)
