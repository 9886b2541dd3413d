"""Moving expansions between boxes: up the tree, across it and down it.

Each translation has the form b_l = f·v^l Σ_k B_lk u^k a_k, with binomials B. Expansions have the
shape (boxes, terms, 2, columns), for real and imaginary parts. Many columns fill the vector
registers by themselves. A single one must fill them with the boxes that act on one target.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Floats, inline_jit, jit, lean_jit, vector_jit
from paper_repro.engine.kernels.lanes import LANES, multiply, turn, turn_lanes
from paper_repro.engine.kernels.tree import Lists, Tree

AT_ONCE = 64  # boxes, whose expansions then stay in the L1 cache


class Binomials(NamedTuple):
    up: Floats
    across: Floats
    down: Floats


@cache
def binomials(terms: int) -> Binomials:
    up = np.array([[comb(i, k) for k in range(terms)] for i in range(terms)], float)
    across = np.array([[comb(i + k, k) for k in range(terms)] for i in range(terms)], float)
    return Binomials(up, across, up.T.copy())


def along(tree: Tree, expansions: Floats, upwards: bool, wanted: Bools) -> None:
    """Pass multipoles up the tree, or local expansions down it, from or to the `wanted` boxes."""
    up, _, down = binomials(expansions.shape[1])
    move = _along_singly if expansions.shape[3] == 1 else _along
    move(tree, up if upwards else down, expansions, upwards, wanted)


def across(tree: Tree, far: Lists, multipoles: Floats, locals_: Floats, boxes: range) -> None:
    """Add to the local expansions of these boxes the multipoles that are far from them."""
    move = _across_singly if multipoles.shape[3] == 1 else _across
    move(
        tree,
        far,
        binomials(multipoles.shape[1]).across,
        multipoles,
        locals_,
        boxes.start,
        boxes.stop,
    )


@inline_jit
def _family(
    tree: Tree, parent: int, child: int, upwards: bool
) -> tuple[int, int, complex, complex]:
    """The source, the target, u and v."""
    d = tree.centre[child] - tree.centre[parent]
    over = d.conjugate() * (tree.radius[child] / (d.real**2 + d.imag**2))
    reach = d * (1 / tree.radius[parent])
    return (child, parent, over, reach) if upwards else (parent, child, reach, over)


@inline_jit
def _apart(tree: Tree, far: Lists, target: int, n: int) -> tuple[complex, complex, complex]:
    """u, f and v for the n-th of all the far pairs."""
    source = far.sources[n]
    d = tree.centre[target] - tree.centre[source] - far.shifts[n]
    over = d.conjugate() * (1 / (d.real**2 + d.imag**2))
    return tree.radius[source] * over, over, -tree.radius[target] * over


@lean_jit
def _translate(
    binomials: Floats,
    given: Floats,
    out: Floats,
    boxes: tuple[int, int],
    factors: tuple[complex, complex, complex],
    work: Floats,
) -> None:
    """From a source box to a target. `work` has room for two expansions."""
    (source, target), (u, f, v), power, terms = boxes, factors, 1 + 0j, len(binomials)
    for k in range(terms):
        turn(given, source, work, 0, k, power, False)
        power *= u
    flat = work.reshape(2, terms, 2 * work.shape[3])
    multiply(binomials, flat[0], flat[1], False)
    for k in range(terms):
        turn(work, 1, out, target, k, f, True)
        f *= v


@jit
def _along(tree: Tree, binomials: Floats, expansions: Floats, upwards: bool, wanted: Bools) -> None:
    box, work = tree.box, np.empty((2, len(binomials), 2, expansions.shape[3]))
    for n in range(len(box)):
        b = len(box) - 1 - n if upwards else n
        for child in range(box[b, 2], box[b, 2] + 2 * (box[b, 2] > 0)):
            if wanted[child]:
                source, target, u, v = _family(tree, b, child, upwards)
                _translate(
                    binomials, expansions, expansions, (source, target), (u, 1 + 0j, v), work
                )


@jit
def _across(
    tree: Tree, far: Lists, binomials: Floats, given: Floats, out: Floats, low: int, high: int
) -> None:
    work = np.empty((2, len(binomials), 2, given.shape[3]))
    for b in range(low, high):
        for n in range(far.first[b], far.first[b + 1]):
            _translate(binomials, given, out, (far.sources[n], b), _apart(tree, far, b, n), work)


@vector_jit
def _along_singly(
    tree: Tree, binomials: Floats, expansions: Floats, upwards: bool, wanted: Bools
) -> None:
    box, terms = tree.box, len(binomials)
    x, y = np.empty(terms), np.empty(terms)
    for n in range(len(box)):
        b = len(box) - 1 - n if upwards else n
        for child in range(box[b, 2], box[b, 2] + 2 * (box[b, 2] > 0)):
            if not wanted[child]:
                continue
            (source, target, u, v), power = _family(tree, b, child, upwards), 1 + 0j
            for k in range(terms):
                value = power * complex(expansions[source, k, 0, 0], expansions[source, k, 1, 0])
                x[k], y[k] = value.real, value.imag
                power *= u
            power = 1 + 0j
            for i in range(terms):
                re = im = 0.0
                for k in range(terms):
                    re += binomials[i, k] * x[k]
                    im += binomials[i, k] * y[k]
                value = power * complex(re, im)
                expansions[target, i, 0, 0] += value.real
                expansions[target, i, 1, 0] += value.imag
                power *= v


@vector_jit
def _across_singly(
    tree: Tree, far: Lists, binomials: Floats, given: Floats, out: Floats, low: int, high: int
) -> None:
    terms = len(binomials)
    space, powers = np.empty((2, terms * 2 * AT_ONCE)), np.empty((4, 2, AT_ONCE))
    for b in range(low, high):
        for first in range(far.first[b], far.first[b + 1], AT_ONCE):
            count = min(far.first[b + 1] - first, AT_ONCE)
            lanes = count + -count % LANES
            before = space[0, : terms * 2 * lanes].reshape(terms, 2 * lanes)
            after = space[1, : terms * 2 * lanes].reshape(terms, 2 * lanes)
            for j in range(lanes):
                n = first + min(j, count - 1)
                u, f, v = _apart(tree, far, b, n)
                for row, factor in enumerate((1.0 * (j < count) + 0j, u, f, v)):
                    powers[row, 0, j], powers[row, 1, j] = factor.real, factor.imag
                source = far.sources[n]
                for k in range(terms):
                    before[k, j], before[k, lanes + j] = (
                        given[source, k, 0, 0],
                        given[source, k, 1, 0],
                    )
            turn_lanes(before, powers, 0)
            multiply(binomials, before, after, False)
            turn_lanes(after, powers, 2)
            for k in range(terms):
                re = im = 0.0
                for j in range(lanes):
                    re += after[k, j]
                    im += after[k, np.uint64(lanes + j)]
                out[b, k, 0, 0] += re
                out[b, k, 1, 0] += im
