"""The boxes of a multipole sum, and which of them act on each other."""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, jit, offsets

LEAF = 56  # most points in a leaf
TRANSLATION = 600  # pairs of points that take as long as a pair of far boxes
RATIO = 0.47  # at which expansions converge, at worst, between boxes that count as far


class Tree(NamedTuple):
    centre: Complexes
    radius: Floats
    box: Ints  # (boxes, 3): the first point, the last, and the first of two children or 0


class Lists(NamedTuple):
    """Box b takes from the boxes `sources[first[b] : first[b + 1]]`, moved by their `shifts`."""

    first: Ints
    sources: Ints
    shifts: Complexes


def interactions(tree: Tree, shifts: Complexes, wanted: Bools) -> tuple[Lists, Lists]:
    """For the `wanted` boxes: those that are far from each, and the leaves near each leaf."""
    far, near = (_by_box(pairs, len(wanted), shifts) for pairs in _pair(tree, shifts, wanted))
    return far, near


def even_shares(tree: Tree, far: Lists, near: Lists) -> Ints:
    """For each k up to the number of boxes, how many of them hold k times their mean work."""
    sizes = tree.box[:, 1] - tree.box[:, 0]
    pairs = sizes * np.diff(offsets(sizes[near.sources])[near.first])
    work = offsets(pairs + TRANSLATION * np.diff(far.first) + 1)
    return work.searchsorted(np.linspace(0, work[-1], len(work)))


def _by_box(pairs: Ints, boxes: int, shifts: Complexes) -> Lists:
    order = np.argsort(pairs[:, 0], kind="stable")
    first = offsets(np.bincount(pairs[:, 0], minlength=boxes))
    return Lists(first, pairs[order, 1], shifts[pairs[order, 2]])


@jit
def build(z: Complexes) -> tuple[Ints, Tree]:
    """Halve each box's longer side. Boxes are numbered depth first, siblings together."""
    order, room = np.arange(len(z)), 2 * len(z)
    centre, radius, box = (
        np.empty(room, np.complex128),
        np.empty(room),
        np.empty((room, 3), np.int64),
    )
    box[0, 0], box[0, 1], count, pending = 0, len(z), 1, [0]
    while pending:
        b = pending.pop()
        first, last = box[b, 0], box[b, 1]
        left, right, bottom, top, squared = np.inf, -np.inf, np.inf, -np.inf, 1e-60
        for i in order[first:last]:
            left, right = min(left, z[i].real), max(right, z[i].real)
            bottom, top = min(bottom, z[i].imag), max(top, z[i].imag)
        centre[b], cut = complex(left + right, bottom + top) / 2, first
        for n in range(first, last):
            d = z[order[n]] - centre[b]
            squared = max(squared, d.real**2 + d.imag**2)
            if (d.real if right - left > top - bottom else d.imag) < 0:
                order[cut], order[n] = order[n], order[cut]
                cut += 1
        radius[b], box[b, 2] = np.sqrt(squared), 0
        if last - first > LEAF and first < cut < last:
            box[b, 2], box[count, 0], box[count, 1] = count, first, cut
            box[count + 1, 0], box[count + 1, 1] = cut, last
            pending.append(count + 1)
            pending.append(count)
            count += 2
    return order, Tree(centre[:count].copy(), radius[:count].copy(), box[:count].copy())


@jit
def _pair(tree: Tree, shifts: Complexes, wanted: Bools) -> tuple[Ints, Ints]:
    """Rows (target, source, shift) of far boxes, and of near leaves, for the `wanted` targets."""
    centre, radius, box = tree
    far, near, pending = [0][:0], [0][:0], [(0, 0, w) for w in range(len(shifts))]
    while pending:
        t, s, w = pending.pop()
        if not wanted[t]:
            continue
        large, small = max(radius[t], radius[s]), min(radius[t], radius[s])
        is_far = large < RATIO * (abs(centre[t] - centre[s] - shifts[w]) - small)
        if is_far or box[t, 2] + box[s, 2] == 0:
            found = far if is_far else near
            found.append(t)
            found.append(s)
            found.append(w)
        else:
            split_target = box[s, 2] == 0 or (box[t, 2] > 0 and radius[t] >= radius[s])
            for k in range(2):
                pending.append((box[t, 2] + k, s, w) if split_target else (t, box[s, 2] + k, w))
    return np.array(far).reshape(-1, 3), np.array(near).reshape(-1, 3)
