"""A fast multipole method that is planned once, for the sum that GMRES repeats at every step.

fmm2d builds its tree and lists anew in each call. Here they are kept, and all the work is in small
real matrix products. The sum is of the Cauchy kernel, C(z) = Σ c/(z − y), since the normal
derivative of Σ c log|z − y| is Re(n C). A box of centre w and radius r holds

    its multipole,  Σ a_k r^k/(z − w)^(k+1),    and its local expansion,  Σ b_l ((z − w)/r)^l.

The potential itself is the real part of an antiderivative of C, and needs one more number a box.
"""

from math import ceil, log, prod
from threading import get_ident

import numpy as np

from paper_repro.compiled import (
    Bools,
    Complexes,
    Floats,
    Ints,
    in_parallel,
    inline_jit,
    lean_jit,
    offsets,
    vector_jit,
)
from paper_repro.engine.kernels import leaves, translations
from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.engine.kernels.lanes import LANES, multiply, padded, turn_lanes
from paper_repro.engine.kernels.leaves import Points
from paper_repro.engine.kernels.single_layer import S_PRIME, S
from paper_repro.engine.kernels.tree import RATIO, Lists, Tree, build, even_shares, interactions
from paper_repro.geometry.curve import TAU

SINGLY = 2  # so few columns would leave the vectors mostly empty, and go one by one


class _Room:
    """Memory that each thread uses again in every sum, since fresh pages are slow to come."""

    def __init__(self) -> None:
        self._by_thread: dict[int, Floats] = {}

    def zeros(self, *shape: int) -> Floats:
        size, held = prod(shape), self._by_thread.get(get_ident(), ())
        if len(held) < size:
            self._by_thread[get_ident()] = np.empty(size)
        result = self._by_thread[get_ident()][:size].reshape(shape)
        result.fill(0)
        return result


class Sources:
    """Points in their tree. The sums of several kernels can share it, and its multipoles too."""

    def __init__(self, points: Complexes) -> None:
        self.order, self.tree = build(points)
        self.z, self.users = points[self.order], 0
        self._last: dict[int, tuple[Floats, Floats]] = {}  # by thread
        self._multipoles, self.locals, self.sums = _Room(), _Room(), _Room()

    def expand(self, charges: Floats, terms: int) -> tuple[Floats, Floats]:
        """The charges in the tree's order, `padded` if there are several; and the multipoles."""
        last = self._last.pop(get_ident(), None)
        charges, count = charges.take(self.order, axis=0), len(self.tree.box)
        charges = padded(charges) if charges.shape[1] > 1 else charges
        if last and last[1].shape[1] == terms and np.array_equal(last[0], charges):
            return last
        multipoles = self._multipoles.zeros(count, terms, 2, charges.shape[1])
        cost = 15 * _weight(charges) / count
        in_parallel(lambda a, b: _form(self.tree, self.z, charges, multipoles, a, b), count, cost)
        translations.along(self.tree, multipoles, True, np.ones(count, bool))
        if self.users > 1:
            self._last[get_ident()] = charges, multipoles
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
        self._far, self._near = interactions(sources.tree, shifts, self._wanted)
        self._even = even_shares(sources.tree, self._far, self._near)
        self._places = np.empty_like(sources.order)
        self._places[sources.order] = np.arange(len(sources.z))
        self._places = self._places[self._targets]

    def __call__(self, charges: Floats, eps: float) -> Floats:
        """To precision `eps`. From `charges` (points, columns) to (targets, columns)."""
        if 1 < charges.shape[1] <= SINGLY:
            return np.hstack([self(column[:, None], eps) for column in charges.T])
        terms = 2 * min(max(ceil(log(10 * eps) / log(RATIO) / 2), 4), 22)
        sources, wanted, columns = self._sources, self._wanted, charges.shape[1]
        tree = sources.tree
        charges, multipoles = sources.expand(charges, terms)
        points = Points(sources.z, self._normals, charges, sources.sums.zeros(*charges.shape))
        locals_ = sources.locals.zeros(*multipoles.shape)
        cost = _weight(charges) / len(wanted) * wanted.mean()
        at_centres = np.zeros((len(wanted) * (self.kernel is S), charges.shape[1]))

        def interact(first: int, last: int) -> None:
            a, b = self._even[first], self._even[last]
            translations.across(tree, self._far, multipoles, locals_, range(a, b))
            if self.kernel is S:
                _far_potentials(tree, self._far, multipoles, at_centres, a, b)
            leaves.add_near(self.kernel, tree, self._near, points, range(a, b))

        def evaluate(a: int, b: int) -> None:
            _evaluate(tree, wanted, (locals_, at_centres), points, a, b)

        in_parallel(interact, len(wanted), 300 * cost)
        translations.along(tree, locals_, False, wanted)
        if self.kernel is S:
            _pass_potentials_down(tree, wanted, locals_, at_centres)
        in_parallel(evaluate, len(wanted), 15 * cost)
        return np.ascontiguousarray(points.out.take(self._places, axis=0)[:, :columns])


def _weight(charges: Floats) -> float:
    """How many charges of a single column would take as long."""
    return len(charges) * (1 + charges.shape[1] / LANES)


@vector_jit
def _powers(factors: Floats, terms: int) -> Floats:
    """From a first and a ratio for each lane, (2, 2, lanes), to first·ratio^k, (2·terms, lanes)."""
    lanes = factors.shape[2]
    powers = np.empty((terms, 2 * lanes))
    for k in range(terms):
        for j in range(2 * lanes):
            powers[k, j] = j < lanes
    turn_lanes(powers, factors, 0)
    return powers.reshape(2 * terms, lanes)


@vector_jit
def _form(tree: Tree, z: Complexes, charges: Floats, out: Floats, low: int, high: int) -> None:
    """The leaves' multipoles."""
    (centre, radius, box), (_, terms, _, columns) = tree, out.shape
    for b in range(low, high):
        if box[b, 2]:
            continue
        first, count = box[b, 0], box[b, 1] - box[b, 0]
        factors = np.zeros((2, 2, count + -count % LANES))
        for j in range(count):
            w = (z[first + j] - centre[b]) * (1 / radius[b])
            factors[0, 0, j], factors[1, 0, j], factors[1, 1, j] = 1, w.real, w.imag
        powers, own = _powers(factors, terms), charges[first : first + count]
        multipole = out[b].reshape(2 * terms, columns)
        if columns > 1:
            multiply(powers, own, multipole, False)
            continue
        flat = own.reshape(count)
        for k in range(2 * terms):
            total = 0.0
            for j in range(count):
                total += powers[k, j] * flat[j]
            multipole[k, 0] = total


@vector_jit
def _evaluate(
    tree: Tree, wanted: Bools, far: tuple[Floats, Floats], points: Points, low: int, high: int
) -> None:
    """Add to `out` what the leaves' local expansions give: Re(n C); or, if there are potentials at
    the centres, those and the integral of C from there.
    """
    (centre, radius, box), (locals_, at_centres), (z, normals, _, out) = tree, far, points
    (_, terms, _, columns), integrates = locals_.shape, len(at_centres) > 0
    for b in range(low, high):
        if box[b, 2] or not wanted[b]:
            continue
        first, count = box[b, 0], box[b, 1] - box[b, 0]
        factors = np.zeros((2, 2, count + -count % LANES))
        for j in range(count):  # conjugates, so that a real product gives the real part
            d = z[first + j] - centre[b]
            lead, w = (d if integrates else normals[first + j]) * (1 / TAU), d * (1 / radius[b])
            factors[0, 0, j], factors[0, 1, j] = lead.real, -lead.imag
            factors[1, 0, j], factors[1, 1, j] = w.real, -w.imag
        powers, own = _powers(factors, terms), out[first : first + count]
        local = locals_[b].reshape(2 * terms, columns)
        if integrates:
            for k in range(2 * terms):
                for j in range(count):
                    powers[k, j] *= 1 / (k // 2 + 1)
            for j in range(count):
                for c in range(columns):
                    own[j, c] += at_centres[b, c] * (1 / TAU)
        if columns > 1:
            multiply(powers.T, local, own, True)
            continue
        flat = own.reshape(count)
        for k in range(2 * terms):
            coefficient = local[k, 0]
            for j in range(count):
                flat[j] += coefficient * powers[k, j]


@inline_jit
def _add_integral(
    expansions: Floats, box: int, first: int, factors: tuple[float, complex], out: Floats, row: int
) -> None:
    """Add Re Σ f·e_(first + k) w^(k + 1)/(k + 1) to a row, for a box's coefficients e."""
    power, w = factors[0] + 0j, factors[1]
    for k in range(first, expansions.shape[1]):
        power *= w
        weight = power * (1 / (k - first + 1))
        for c in range(out.shape[1]):
            x, y = expansions[box, k, 0, c], expansions[box, k, 1, c]
            out[row, c] += weight.real * x - weight.imag * y


@lean_jit
def _far_potentials(
    tree: Tree, far: Lists, multipoles: Floats, out: Floats, low: int, high: int
) -> None:
    """2πS at each box's centre, of the boxes that are far from it."""
    centre, radius, _ = tree
    for b in range(low, high):
        for n in range(far.first[b], far.first[b + 1]):
            s = far.sources[n]
            d = centre[b] - centre[s] - far.shifts[n]
            logarithm = np.log(abs(d))
            for c in range(out.shape[1]):
                out[b, c] += multipoles[s, 0, 0, c] * logarithm
            _add_integral(multipoles, s, 1, (-1.0, radius[s] / d), out, b)


@lean_jit
def _pass_potentials_down(tree: Tree, wanted: Bools, locals_: Floats, at_centres: Floats) -> None:
    centre, radius, box = tree
    for b in range(len(box)):  # parents come first
        for child in range(box[b, 2], box[b, 2] + 2 * (box[b, 2] > 0)):
            if wanted[child]:
                for c in range(at_centres.shape[1]):
                    at_centres[child, c] += at_centres[b, c]
                w = (centre[child] - centre[b]) * (1 / radius[b])
                _add_integral(locals_, b, 0, (radius[b], w), at_centres, child)
