"""What every curve offers, and the checks of its arguments."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats
from paper_repro.errors import ProblemError
from paper_repro.geometry.legendre import NODES, WEIGHTS
from paper_repro.geometry.points import swept_areas

TAU = 2 * np.pi
BESIDE = 1e-13  # a step in t that is surely on one side of a corner
MAX_POINTS = 1_000_000
LARGEST = 1e100  # of any number given, so that products of them cannot overflow


class _Derived:
    """A default that is worked out on each use, since a user's curve may change."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __get__(self, curve: Any, _: type) -> Any:
        return self if curve is None else self._function(curve)


def _sampled(curve: "Curve") -> tuple[Complexes, Complexes]:
    """Offsets and dz of a Gauss rule round a curve."""
    knots = np.union1d(curve.corners, np.linspace(0, TAU, 129))[:, None]
    half = np.diff(knots, axis=0) / 2
    offset, velocity, _ = curve.derivatives(knots[:-1] + half * (NODES + 1))
    return offset.ravel(), (velocity * half * WEIGHTS).ravel()


def _box(curve: "Curve") -> tuple[complex, complex]:
    offset, dz = _sampled(curve)
    (low, high), margin = bounding_box(curve.anchor + offset), (1 + 1j) * np.abs(dz).max()
    return low - margin, high + margin


def _centroid(curve: "Curve") -> complex:
    """∮ |z|² dz / 2i over the area."""
    offset, dz = _sampled(curve)
    middle, length = offset.mean(), np.abs(dz).sum()
    z, dz = (offset - middle) / length, dz / length
    return curve.anchor + middle + length * (np.abs(z) ** 2 @ dz) / (1j * (z.conj() @ dz).imag)


class Curve(ABC):
    """A closed curve z(t) = anchor + offset(t), counter-clockwise, of period 2π.

    Points are complex numbers. Offsets keep the digits of a small curve far from the origin.
    A new kind of curve needs only `trace`, and `corners` if it has any.
    """

    anchor: complex = 0j
    box: Any = _Derived(_box)  # lower left and upper right corners of a box that holds it
    centroid: Any = _Derived(_centroid)  # the pole of `theta`
    corners: Floats = np.empty(0)  # parameters, ascending from 0
    advice = ""  # what to try if the curve crosses itself
    _arguments: tuple[str, ...] = ()

    @abstractmethod
    def trace(self, t: Floats, out: Complexes) -> None:
        """Fill `out`, of shape (3, len(t)), with the offset, dz/dt and d²z/dt²."""

    def position(self, t: ArrayLike) -> Complexes:
        """z(t), with the shape of `t`."""
        return self.anchor + self.derivatives(t)[0]

    def velocity(self, t: ArrayLike) -> Complexes:
        """dz/dt, with the shape of `t`."""
        return self.derivatives(t)[1]

    def derivatives(self, t: ArrayLike) -> Complexes:
        """The offset, dz/dt and d²z/dt², of shape (3, *t.shape)."""
        t = np.asarray(t, float)
        out = np.empty((3, t.size), complex)
        self.trace(t.flatten(), out)
        return out.reshape(3, *t.shape)

    def state(self) -> dict[str, Any]:
        """Numbers from which `restore_curve` makes this curve again."""
        arguments = {name: getattr(self, name) for name in self._arguments}
        return {"shape": type(self).__name__.lower(), **arguments}

    @classmethod
    def restore(cls, **arguments: Any) -> Self:
        return cls(**arguments)

    def __repr__(self) -> str:
        values = (getattr(self, name) for name in self._arguments)
        shown = (f"<{len(v)} values>" if isinstance(v, np.ndarray) else repr(v) for v in values)
        return f"{type(self).__name__}({', '.join(shown)})"


def real_array(value: Any, what: str, expected: str, *shape: int) -> Floats:
    """A finite real copy of `value` in this shape, where −1 stands for any length."""
    try:
        array = np.asarray(value)
        fits = array.dtype.kind in "iuf" and array.ndim == len(shape)
    except ValueError:  # ragged
        fits = False
    if not fits or any(n not in (-1, m) for n, m in zip(shape, array.shape, strict=True)):
        raise ProblemError(f"{what} must be {expected}, not {value!r:.60}.")
    if not (np.abs(array.astype(float)) < LARGEST).all():
        raise ProblemError(f"{what} must be finite and below 1e100, not {value!r:.60}.")
    return array.astype(float)


def _is_plain(value: Any) -> bool:
    """The usual case, which 100,000 curves need checked without NumPy."""
    return (isinstance(value, float) or type(value) is int) and abs(value) < LARGEST


def number(value: Any, what: str, positive: bool = False) -> float:
    result = float(value if _is_plain(value) else real_array(value, what, "a number"))
    if positive and result <= 0:
        raise ProblemError(f"{what} must be positive, not {result:g}.")
    return result


def pair(value: Any, what: str) -> tuple[float, float]:
    items = value.tolist() if type(value) is np.ndarray and value.shape == (2,) else value
    two = isinstance(items, (tuple, list)) and len(items) == 2
    plain = two and _is_plain(items[0]) and _is_plain(items[1])
    x, y = items if plain else real_array(value, what, "two numbers", 2)
    return float(x), float(y)


def point_list(value: Any, what: str) -> Floats:
    points = real_array(value, what, "a list of (x, y) pairs", -1, 2)
    if len(points) > MAX_POINTS:
        raise ProblemError(f"{what} number {len(points):,}; the limit is {MAX_POINTS:,}.")
    return points


def ring(points: Floats, what: str, least: int) -> Complexes:
    """The points counter-clockwise from the first, less those that repeat their neighbour."""
    z = points[:, 0] + 1j * points[:, 1]
    if len(z):
        rounding = 1e-12 * np.abs(z - z[0]).max() + 1e-15 * np.abs(z).max()
        z = z[np.r_[True, np.abs(np.diff(z)) > rounding]]
        z = z[:-1] if abs(z[-1] - z[0]) <= rounding else z
    if len(z) < least:
        raise ProblemError(f"{what} must hold at least {least} distinct points, not {len(z)}.")
    d = (z - z[0]) / np.abs(z - z[0]).max()
    return z if swept_areas(d).sum() >= 0 else np.roll(z[::-1], 1)


def bounding_box(z: Complexes) -> tuple[complex, complex]:
    return complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())


def bisector(before: Complexes, after: Complexes) -> tuple[Floats, Complexes]:
    """The angles by which these tangents turn, and the unit vectors that halve them, inwards."""
    turn = np.angle(after / before)
    return turn, 1j * np.exp(1j * (np.angle(before) + turn / 2))


def exact_origin(low: complex, high: complex) -> complex:
    """A point that can be subtracted from any in this box with no rounding (Sterbenz's lemma)."""

    def middle(a: float, b: float) -> float:
        return (a + b) / 2 if 0 < b <= 2 * a or 2 * b <= a < 0 else 0.0

    return complex(middle(low.real, high.real), middle(low.imag, high.imag))


def place(z: complex) -> str:
    """A point, for a message."""
    x, y = (0.0 if abs(v) < 1e-7 * abs(z) else v for v in (z.real, z.imag))
    return f"({x:.6g}, {y:.6g})"
