"""Short, nearly straight parts of curves, as polynomials exact to rounding."""

from typing import Any, NamedTuple, Self

import numpy as np

from paper_repro.compiled import EPS, Complexes, Floats, Ints, lean_jit
from paper_repro.geometry.legendre import (
    ANTIDERIVATIVES,
    BERNSTEIN,
    ORDER,
    POWERS,
    WEIGHTS,
    analysis,
)

_ANALYSIS = analysis(ORDER)
_DEGREES = np.arange(ORDER + 1)


class Shapes(NamedTuple):
    """What compiled code needs of chunks."""

    start: Complexes
    end: Complexes
    polynomial: Complexes
    nodes: Floats
    reach: Floats  # the squared distance from the middle, beyond which the Gauss rule is exact


class Chunks(NamedTuple):
    """z(s) = start + Σ polynomial[k] s^k for s in [−1, 1], in the order of their curves.

    The polynomial integrates dz/ds, so a tiny chunk has the relative precision of a long one.
    Neighbours hold the same bits for the end that they share.
    """

    curve: Ints
    span: Floats  # (chunks, 2): the curve's parameter at both ends
    start: Complexes  # (chunks, 2): leading and trailing parts
    end: Complexes
    polynomial: Complexes  # (chunks, 17)
    nodes: Floats  # (chunks, 2, 16): x and y of z − start at the Gauss nodes
    sizes: Floats  # (chunks, 17): |polynomial|

    @property
    def middle(self) -> Complexes:
        return self.start[:, 0] + self.polynomial[:, 0]

    @property
    def bend(self) -> Floats:
        """A bound on |z″(s)|."""
        return self.sizes @ (_DEGREES * (_DEGREES - 1.0))

    @property
    def lengths(self) -> Floats:
        return np.abs((self.polynomial * _DEGREES)[:, 1:] @ POWERS[:-1]) @ WEIGHTS

    def swept(self, origins: Complexes) -> Floats:
        """The signed area ∫ Im(z̄ dz)/2 that each sweeps out from its origin, exactly."""
        z, power = self.polynomial.copy(), np.add.outer(_DEGREES, _DEGREES)
        z[:, 0] += self.start[:, 0] - origins
        moments = _DEGREES * (power % 2) / np.maximum(power, 1)  # ∫ s^j (s^k)′ / 2
        return ((z.conj() @ moments) * z).imag.sum(axis=1)

    def radius(self, reach: float) -> Floats:
        """A bound on |z(s) − z(0)| for complex |s| ≤ reach."""
        return self.sizes[:, 1:] @ reach ** np.arange(1, ORDER + 1)

    def shapes(self) -> Shapes:
        reach = self.radius(BERNSTEIN / 2) ** 2
        return Shapes(self.start, self.end, self.polynomial, self.nodes, reach)

    def take(self, index: Ints | slice) -> Self:
        picked: list[Any] = [field[index] for field in self]
        return type(self)(*picked)

    @classmethod
    def blank(cls, curve: Ints, span: Floats) -> Self:
        """With room for their shapes."""
        count = len(curve)
        start, end, polynomial = (np.empty((count, n), complex) for n in (2, 2, ORDER + 1))
        nodes, sizes = np.empty((count, 2, ORDER)), np.empty((count, ORDER + 1))
        return cls(curve, span, start, end, polynomial, nodes, sizes)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


def exact_sum(a: Complexes, b: Complexes) -> Complexes:
    """a + b with no rounding, as a leading and a trailing part on the last axis (Knuth)."""
    result = np.empty((len(b), 2), complex)
    lead = result[:, 0] = a + b
    part = lead - a
    result[:, 1] = (a - (lead - part)) + (b - part)
    return result


def integrate(tangents: Complexes) -> tuple[Complexes, Floats, Floats, Floats]:
    """`polynomial`, `nodes` and `sizes` from dz/ds at the Gauss nodes, (chunks, 16); and the size
    of the last two Legendre coefficients of dz/ds.
    """
    count = len(tangents)
    polynomial, sizes = np.empty((count, ORDER + 1), complex), np.empty((count, ORDER + 1))
    nodes, tails = np.empty((count, 2, ORDER)), np.empty(count)
    _integrate(tangents, np.empty((2, ORDER)), polynomial, nodes, sizes, tails)
    return polynomial, nodes, sizes, tails


@lean_jit
def _integrate(
    tangents: Complexes,
    series: Floats,
    polynomial: Complexes,
    nodes: Floats,
    sizes: Floats,
    tails: Floats,
) -> None:
    """`series` is space for x and y of a Legendre series. The compiler unrolls the inner loops,
    whose lengths it knows, and vectorizes those round them, whose lengths it does not.
    """
    order = tangents.shape[1]
    for i in range(len(tangents)):
        for k in range(order):
            x = y = 0.0
            for j in range(ORDER):
                x += tangents[i, j].real * _ANALYSIS[j, k]
                y += tangents[i, j].imag * _ANALYSIS[j, k]
            series[0, k], series[1, k] = x, y
        noise, tail = (8 * EPS) ** 2 * (series[0, 0] ** 2 + series[1, 0] ** 2), 0.0
        for k in range(order):
            squared = series[0, k] ** 2 + series[1, k] ** 2
            if not squared > noise:
                series[0, k] = series[1, k] = 0.0
            elif k >= ORDER - 2:
                tail = max(tail, squared)
        tails[i] = np.sqrt(tail)
        for j in range(order + 1):
            x = y = 0.0
            for k in range(ORDER):
                x += series[0, k] * ANTIDERIVATIVES[k, j]
                y += series[1, k] * ANTIDERIVATIVES[k, j]
            polynomial[i, j], sizes[i, j] = complex(x, y), np.sqrt(x * x + y * y)
        for j in range(order):
            x = y = 0.0
            for k in range(ORDER + 1):
                x += polynomial[i, k].real * POWERS[k, j]
                y += polynomial[i, k].imag * POWERS[k, j]
            nodes[i, 0, j], nodes[i, 1, j] = x, y


def link(following: Ints, start: Complexes, end: Complexes, polynomial: Complexes) -> None:
    """Fill in `end`, from the chunk `following` each. One that has −1 there has its end already.

    Rounding in `start` would leave steps between chunks, which in a narrow gap cost digits. So
    between corners each start moves, by a rounding error, to where the chunk before it ends.
    """
    _link(following, start, end, polynomial, np.empty(len(end), complex), np.empty(len(end)))


@lean_jit
def _link(
    following: Ints,
    start: Complexes,
    end: Complexes,
    polynomial: Complexes,
    steps: Complexes,
    lengths: Floats,
) -> None:
    count, first_of_side = len(following), 0
    for i in range(count):
        n, chord, leaving, entering = following[i], 0j, 0j, 0j
        for k in range(ORDER, 0, -1):
            chord += 2 * (k % 2) * polynomial[i, k]
            leaving += k * polynomial[i, k]
            entering = k * polynomial[n, k] - entering
        lead, trail = (end[i, 0], end[i, 1]) if n < 0 else (start[n, 0], start[n, 1])
        steps[i] = ((lead - start[i, 0]) - chord) + (trail - start[i, 1])
        lengths[i], turn = abs(chord), entering * leaving.conjugate()
        if n <= i or abs(turn.imag) > 1e-6 * turn.real:
            excess, length, moved = 0j, 0.0, 0j
            for j in range(first_of_side, i + 1):
                excess, length = excess + steps[j], length + lengths[j]
            for j in range(first_of_side, i):
                moved += steps[j] - excess * (lengths[j] / length)
                start[j + 1, 1] -= moved
            first_of_side = i + 1
    for i in range(count):
        if following[i] >= 0:
            end[i, 0], end[i, 1] = start[following[i], 0], start[following[i], 1]
