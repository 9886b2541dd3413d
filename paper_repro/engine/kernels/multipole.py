"""A fast multipole method that is planned once, for the sum that GMRES repeats at every step.

fmm2d builds its tree and lists anew in each call. Here they are kept, and each box's translations
are one real matrix product. The sum is of the Cauchy kernel, C(z) = Σ c/(z − y), since the normal
derivative of Σ c log|z − y| is Re(n C). A box of centre w and radius r holds

    its multipole,  Σ a_k r^k/(z − w)^(k+1),    and its local expansion,  Σ b_l ((z − w)/r)^l.

Each translation between them has the form b_l = f·v^l Σ_k B_lk u^k a_k, with binomials B.
The potential itself is the real part of an antiderivative of C, and needs one more number a box.
"""

from functools import cache
from math import ceil, comb, log
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import (
    Bools,
    Complexes,
    Floats,
    Ints,
    in_parallel,
    jit,
    offsets,
    vector_jit,
)
from paper_repro.engine.kernels.direct import Pairs, add_up, fill
from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.engine.kernels.single_layer import S_PRIME, S
from paper_repro.geometry.curve import TAU

LEAF = 80  # most points in a leaf
RATIO = 0.47  # at which expansions converge, at worst, between boxes that count as far

UP, ACROSS, DOWN = range(3)


class _Tree(NamedTuple):
    centre: Complexes
    radius: Floats
    box: Ints  # (boxes, 3): the first point, the last, and the first of two children or 0


class _Lists(NamedTuple):
    """Box b takes from the boxes `sources[first[b] : first[b + 1]]`, moved by their `shifts`."""

    first: Ints
    sources: Ints
    shifts: Complexes


class _Points(NamedTuple):
    z: Complexes
    normals: Complexes
    charges: Floats
    out: Floats


class Sources:
    """Points in their tree. The sums of several kernels can share it, and its multipoles too."""

    def __init__(self, points: Complexes) -> None:
        self.order, self.tree = _build(points)
        self.z, self.users = points[self.order], 0
        self._last: tuple[Floats, Floats] | None = None

    def expand(self, charges: Floats, terms: int) -> tuple[Floats, Floats]:
        """The charges in the tree's order, and every box's multipole."""
        last, self._last = self._last, None
        charges, count = charges[self.order], len(self.tree.box)
        if last and last[1].shape[1] == terms and np.array_equal(last[0], charges):
            return last
        multipoles, points = (
            np.zeros((count, terms, 2, charges.shape[1])),
            _Points(self.z, self.z, charges, charges),
        )
        cost = 15 * charges.size / count
        in_parallel(lambda a, b: _leaves(self.tree, points, multipoles, UP, a, b), count, cost)
        _along(self.tree, _binomials(terms)[UP], multipoles, UP, np.ones(count, bool))
        self._last = (charges, multipoles) if self.users > 1 else None
        return charges, multipoles


class Multipole:
    """The kernel S′ or S at the points with the ascending indices `targets`, or at all, summed over
    all the other `points`, or over a copy of them that is moved by each of `shifts`.
    """

    KERNELS = S_PRIME, S

    def __init__(
        self,
        points: Complexes | Sources,
        normals: Complexes,
        shifts: Complexes | None = None,
        kernel: Kernel = S_PRIME,
        targets: Ints | None = None,
    ) -> None:
        shifts = np.zeros(1, complex) if shifts is None else shifts
        self.kernel, self._targets = kernel, slice(None) if targets is None else targets
        self._sources = sources = points if isinstance(points, Sources) else Sources(points)
        sources.users += 1
        directions, box = np.zeros_like(sources.z), sources.tree.box
        directions[self._targets] = normals
        self._normals = directions[sources.order]
        self._wanted = np.diff(offsets((self._normals != 0) * 1)[box[:, :2]])[:, 0] > 0  # by box
        self._far, self._near = (
            _by_box(pairs, len(box), shifts) for pairs in _pair(sources.tree, shifts, self._wanted)
        )

    def __call__(self, charges: Floats, eps: float) -> Floats:
        """To precision `eps`. From `charges` (points, columns) to (targets, columns)."""
        terms = 2 * min(max(ceil(log(10 * eps) / log(RATIO) / 2), 4), 22)
        tree, count, (_, across, down) = self._sources.tree, len(self._wanted), _binomials(terms)
        charges, multipoles = self._sources.expand(charges, terms)
        points = _Points(self._sources.z, self._normals, charges, np.zeros_like(charges))
        locals_, per_box = np.zeros_like(multipoles), charges.size / count

        def interact(a: int, b: int) -> None:
            _across(tree, self._far, across, multipoles, locals_, a, b)
            _directly(self.kernel, tree, self._near, points, a, b)

        in_parallel(interact, count, 300 * per_box * self._wanted.mean())
        _along(tree, down, locals_, DOWN, self._wanted)
        if self.kernel is S:
            _potentials(tree, self._far, self._wanted, multipoles, locals_, points)
        else:
            in_parallel(
                lambda a, b: _leaves(tree, points, locals_, DOWN, a, b), count, 15 * per_box
            )
        result = np.empty_like(charges)
        result[self._sources.order] = points.out
        return result[self._targets]


def _by_box(pairs: Ints, boxes: int, shifts: Complexes) -> _Lists:
    order = np.argsort(pairs[:, 0], kind="stable")
    first = offsets(np.bincount(pairs[:, 0], minlength=boxes))
    return _Lists(first, pairs[order, 1], shifts[pairs[order, 2]])


@cache
def _binomials(terms: int) -> tuple[Floats, Floats, Floats]:
    up = np.array([[comb(i, k) for k in range(terms)] for i in range(terms)], float)
    across = np.array([[comb(i + k, k) for k in range(terms)] for i in range(terms)], float)
    return up, across, up.T.copy()


@jit
def _build(z: Complexes) -> tuple[Ints, _Tree]:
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
    return order, _Tree(centre[:count].copy(), radius[:count].copy(), box[:count].copy())


@jit
def _pair(tree: _Tree, shifts: Complexes, wanted: Bools) -> tuple[Ints, Ints]:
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


@vector_jit
def _scale(values: Floats, first: Floats, ratio: Floats) -> None:
    """Multiply the complex row k of `values`, (terms, 2, lanes), by first·ratio^k."""
    for k in range(len(values)):
        for j in range(values.shape[2]):
            x, y, fx, fy = values[k, 0, j], values[k, 1, j], first[0, j], first[1, j]
            values[k, 0, j], values[k, 1, j] = x * fx - y * fy, x * fy + y * fx
        for j in range(values.shape[2]):
            fx, fy, rx, ry = first[0, j], first[1, j], ratio[0, j], ratio[1, j]
            first[0, j], first[1, j] = fx * rx - fy * ry, fx * ry + fy * rx


@vector_jit
def _translate(
    tree: _Tree,
    binomials: Floats,
    given: Floats,
    taken: tuple[Ints, Complexes],
    out: Floats,
    target: int,
) -> None:
    """Add the multipoles of some boxes, with their shifts, to the `target` box's local in `out`."""
    (centre, radius, _), (sources, shifts) = tree, taken
    terms, columns = given.shape[1], given.shape[3]
    lanes = len(sources) * columns
    values, factors = np.empty((terms, 2, lanes)), np.empty((4, 2, lanes))
    for n in range(len(sources)):
        s = sources[n]
        d = centre[target] - centre[s] - shifts[n]
        over = d.conjugate() * (1 / (d.real**2 + d.imag**2))
        u, f, v = radius[s] * over, over, -radius[target] * over
        for row, factor in enumerate((1 + 0j, u, f, v)):
            for j in range(np.uint64(n * columns), np.uint64((n + 1) * columns)):
                factors[row, 0, j], factors[row, 1, j] = factor.real, factor.imag
    flat, moved, total = (
        values.reshape(2 * terms, lanes),
        given.reshape(len(given), -1),
        out[target],
    )
    for n in range(len(sources)):
        if columns == 1:
            for k in range(2 * terms):
                flat[k, n] = moved[sources[n], k]
            continue
        for k in range(2 * terms):
            for c in range(columns):
                flat[k, np.uint64(n * columns + c)] = moved[sources[n], np.uint64(k * columns + c)]
    _scale(values, factors[0], factors[1])
    values = np.dot(binomials, values.reshape(terms, -1)).reshape(terms, 2, lanes)
    _scale(values, factors[2], factors[3])
    for k, part in np.ndindex(terms, 2):
        if columns == 1:
            result = 0.0
            for n in range(lanes):
                result += values[k, part, n]
            total[k, part, 0] += result
            continue
        for n in range(len(sources)):
            for c in range(columns):
                total[k, part, c] += values[k, part, np.uint64(n * columns + c)]


@vector_jit
def _along(tree: _Tree, binomials: Floats, expansions: Floats, way: int, wanted: Bools) -> None:
    """Pass multipoles up the tree, or local expansions down it to the `wanted` boxes.

    Each box has but one parent, which is too little work for `_translate`.
    """
    (centre, radius, box), (terms, _, columns) = tree, expansions.shape[1:]
    x, y = np.empty((2, columns, terms))
    for n in range(len(box)):
        b = len(box) - 1 - n if way == UP else n
        for child in range(box[b, 2], box[b, 2] + 2 * (box[b, 2] > 0)):
            d = centre[child] - centre[b]
            over = d.conjugate() * (radius[child] / (d.real**2 + d.imag**2))
            source, target, u, v = child, b, over, d * (1 / radius[b])
            if way == DOWN:
                source, target, u, v = b, child, v, u
            if way == DOWN and not wanted[child]:
                continue
            power = 1 + 0j
            for k in range(terms):
                for c in range(columns):
                    value = power * complex(
                        expansions[source, k, 0, c], expansions[source, k, 1, c]
                    )
                    x[c, k], y[c, k] = value.real, value.imag
                power *= u
            power = 1 + 0j
            for i in range(terms):
                for c in range(columns):
                    re = im = 0.0
                    for k in range(terms):
                        re += binomials[i, k] * x[c, k]
                        im += binomials[i, k] * y[c, k]
                    value = power * complex(re, im)
                    expansions[target, i, 0, c] += value.real
                    expansions[target, i, 1, c] += value.imag
                power *= v


@jit
def _across(
    tree: _Tree,
    far: _Lists,
    binomials: Floats,
    multipoles: Floats,
    locals_: Floats,
    low: int,
    high: int,
) -> None:
    first, sources, shifts = far
    batch = max(2, 64 // multipoles.shape[3])  # lanes stay in the L1 cache
    for b in range(low, high):
        for n in range(first[b], first[b + 1], batch):
            last = min(n + batch, first[b + 1])
            part = sources[n:last], shifts[n:last]
            _translate(tree, binomials, multipoles, part, locals_, b)


@vector_jit
def _leaves(
    tree: _Tree, points: _Points, expansions: Floats, way: int, low: int, high: int
) -> None:
    """Form the leaves' multipoles (UP), or add their local expansions to `out` (DOWN)."""
    (centre, radius, box), (z, normals, charges, out) = tree, points
    terms = expansions.shape[1]
    for b in range(low, high):
        if box[b, 2]:
            continue
        first, count = box[b, 0], box[b, 1] - box[b, 0]
        powers, ratio = np.empty((terms, 2, count)), np.empty((2, count))
        sign = 1 if way == UP else -1  # conjugates, so that a real product gives Re(n b w^l)
        for j in range(count):
            w = (z[first + j] - centre[b]) * (1 / radius[b])
            lead = 1 + 0j if way == UP else normals[first + j] * (1 / TAU)
            ratio[0, j], ratio[1, j] = w.real, sign * w.imag
            powers[0, 0, j], powers[0, 1, j] = lead.real, sign * lead.imag
        for k in range(1, terms):
            before, now = powers[k - 1], powers[k]
            for j in range(count):
                now[0, j] = before[0, j] * ratio[0, j] - before[1, j] * ratio[1, j]
                now[1, j] = before[0, j] * ratio[1, j] + before[1, j] * ratio[0, j]
        matrix, expansion = powers.reshape(2 * terms, count), expansions[b].reshape(2 * terms, -1)
        if way == UP:
            np.dot(matrix, charges[first : first + count], expansion)
        else:
            part = np.dot(matrix.T, expansion)
            for j in range(count):
                for c in range(out.shape[1]):
                    out[first + j, c] += part[j, c]


@jit
def _integral(expansions: Floats, box: int, column: int, first: int, w: complex) -> float:
    """Re Σ e_(first + k) w^(k + 1)/(k + 1), for a box's coefficients e."""
    total = 0j
    for k in range(expansions.shape[1] - first, 0, -1):
        e = expansions[box, first + k - 1]
        total = (total + complex(e[0, column], e[1, column]) * (1 / k)) * w
    return total.real


@jit
def _potentials(
    tree: _Tree, far: _Lists, wanted: Bools, multipoles: Floats, locals_: Floats, points: _Points
) -> None:
    """Add the far boxes' S to `out`: its value at each centre, and the integral of C from there."""
    (centre, radius, box), (z, normals, _, out) = tree, points
    at_centre = np.zeros((len(box), out.shape[1]))
    for b in np.flatnonzero(wanted):  # parents come first
        for c in range(out.shape[1]):
            for n in range(far.first[b], far.first[b + 1]):
                s, d = far.sources[n], centre[b] - centre[far.sources[n]] - far.shifts[n]
                at_centre[b, c] += multipoles[s, 0, 0, c] * np.log(abs(d))
                at_centre[b, c] -= _integral(multipoles, s, c, 1, radius[s] / d)
            for child in range(box[b, 2], box[b, 2] + 2 * (box[b, 2] > 0)):
                w = (centre[child] - centre[b]) / radius[b]
                at_centre[child, c] = at_centre[b, c] + radius[b] * _integral(locals_, b, c, 0, w)
            for i in range(box[b, 0], box[b, 1] * (box[b, 2] == 0)):
                if normals[i] != 0:
                    rest = radius[b] * _integral(locals_, b, c, 0, (z[i] - centre[b]) / radius[b])
                    out[i, c] += (at_centre[b, c] + rest) / TAU


@jit
def _directly(
    kernel: Kernel, tree: _Tree, lists: _Lists, points: _Points, low: int, high: int
) -> None:
    """Set `out` to each leaf's sum over the leaves near it."""
    (first, sources, shifts), (z, normals, charges, out) = lists, points
    box, columns = tree.box, charges.shape[1]
    for b in range(low, high):
        near, count = sources[first[b] : first[b + 1]], 0
        for s in near:
            count += box[s, 1] - box[s, 0]
        if not count:
            continue
        padded = -(-count // 16) * 16  # whole vectors
        x, y, near_charges = np.full(padded, 9.0), np.zeros(padded), np.zeros((padded, columns))
        flat, given, count = near_charges.reshape(-1), charges.reshape(-1), 0
        for n, s in enumerate(near):
            start, size, w = box[s, 0], box[s, 1] - box[s, 0], shifts[first[b] + n]
            for j in range(size):
                point = z[np.uint64(start + j)] + w
                x[np.uint64(count + j)], y[np.uint64(count + j)] = point.real, point.imag
            for j in range(size * columns):
                flat[np.uint64(count * columns + j)] = given[np.uint64(start * columns + j)]
            count += size
        span = slice(box[b, 0], box[b, 1])
        pairs = Pairs(x, y, z[span], normals[span])
        if columns == 1:
            add_up(kernel, pairs, flat, out[span].reshape(-1))
        else:
            matrix = np.empty((box[b, 1] - box[b, 0], padded))
            fill(kernel, pairs, np.ones(len(matrix)), matrix)
            np.dot(matrix, near_charges, out[span])
