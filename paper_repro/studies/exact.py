"""Problems with closed-form solutions, to measure the solver against.

Each gives u = Re F(z) region by region, so that u_x − i u_y = F′(z).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro import Circle, Ellipse, Parametric, Problem, Region
from paper_repro.compiled import Complexes, Floats, Values
from paper_repro.geometry import Curve
from paper_repro.geometry.layout import complex_points


def layer_amplitudes(radii: ArrayLike, sigmas: ArrayLike, m: int, inner: float = 0) -> Values:
    """(a, b) per layer, (2, layers): u = [a (r/R)^m + b (R/r)^m] cos mθ, with R its outer radius.

    The wall's current is cos mθ, and the core has b = inner·a. The admittance σ R u_r/(m u) is
    carried outwards and then u inwards. Both involve no cancellation, at any contrast.
    """
    return _amplitudes(radii, sigmas, m, inner)[:2]


def _amplitudes(radii: ArrayLike, sigmas: ArrayLike, m: int, inner: float = 0) -> Values:
    """a, b and a + b, which in a thin layer is far smaller than either."""
    radii, sigmas = np.asarray(radii, float), np.asarray(sigmas) * 1.0
    count = len(radii)
    plus, minus = np.empty((2, count), sigmas.dtype)  # 1 + b/a and 1 − b/a
    ratio, drop = np.empty((2, count), sigmas.dtype)  # b/a; u at the inner radius over a
    plus[-1], minus[-1], ratio[-1] = 1 + inner, 1 - inner, inner
    for i in range(count - 2, -1, -1):
        y = sigmas[i + 1] * minus[i + 1] / plus[i + 1] / sigmas[i]
        log = 2 * m * np.log1p((radii[i + 1] - radii[i]) / radii[i])
        q, thin = np.exp(log), -np.expm1(log)
        plus[i], minus[i] = (1 + q + y * thin) / (1 + y), (thin + y * (1 + q)) / (1 + y)
        ratio[i], drop[i] = q * (1 - y) / (1 + y), 2 * np.exp(log / 2) / (1 + y)
    a = np.empty_like(plus)
    a[0] = radii[0] / (m * sigmas[0] * minus[0])
    for i in range(1, count):
        a[i] = a[i - 1] * drop[i - 1] / plus[i]
    return np.array([a, a * ratio, a * plus])


class Exact(ABC):
    """`potential` and `gradient` take points of shape (..., 2), as a `Solution`'s do."""

    @abstractmethod
    def problem(self) -> Problem: ...

    @abstractmethod
    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        """u, u_x and u_y. On an interface, the limit from inside."""

    def potential(self, points: ArrayLike) -> Values:
        return self.field(complex_points(points))[0]

    def gradient(self, points: ArrayLike) -> Values:
        return np.stack(self.field(complex_points(points))[1:], axis=-1)


class LayeredDisc(Exact):
    """Concentric circles, with `radii` falling from the wall's, and the current cos mθ."""

    def __init__(self, radii: Sequence[float], sigmas: Sequence[complex], m: int) -> None:
        self.radii, self.sigmas, self.m = np.array(radii, float), list(sigmas), m
        self._amplitudes = _amplitudes(radii, sigmas, m)

    def problem(self) -> Problem:
        layers = zip(self.radii, self.sigmas, strict=True)
        return Problem([Region(Circle((0, 0), r), s) for r, s in layers], f"cos({self.m}*theta)")

    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        layer = np.searchsorted(-self.radii[1:], -np.abs(z) * (1 - 1e-15), side="right")
        (a, b, both), radius, m = self._amplitudes[:, layer], self.radii[layer], self.m
        w = z / radius
        back = 1 / np.where(b == 0, 1, w)
        up, down = m * w ** (m - 1) / radius, -m * back ** (m + 1) / radius
        u = both * (w**m).real - b * (back**m).real * np.expm1(-2 * m * np.log(np.abs(back)))
        return u, a * up.real + b * down.real, -(a * up.imag + b * down.imag)


class NestedCircles(Exact):
    """The paper's test case 1: a circle of conductivity `sigma` in the unit disc.

    In the plane of w = f(z) = (z − α)/(1 − αz) it is concentric, of radius α, and the current is
    sin m·arg w. If `concentric`, f is the identity.
    """

    def __init__(
        self, m: int = 3, sigma: complex = 2, alpha: float = 0.4, concentric: bool = False
    ) -> None:
        self.m, self.sigma, self.alpha = m, sigma, alpha
        self._shift = 0.0 if concentric else alpha
        radius = alpha if concentric else alpha / (1 + alpha**2)
        self._center, self._radius = 0.0 if concentric else radius, radius
        self._disc = LayeredDisc([1, alpha], [1, sigma], m)
        self._turn = np.exp(-0.5j * np.pi / m)  # cos mθ becomes sin mθ

    def problem(self) -> Problem:
        def current(p: Any) -> Floats:
            w, slope = self._map(p.x + 1j * p.y)
            return (w**self.m).imag * np.abs(slope)

        inner = Circle((self._center, 0), self._radius)
        return Problem([Region(Circle((0, 0), 1), 1), Region(inner, self.sigma)], current)

    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        """u is odd in y, so its mean on the wall is zero, like the solver's."""
        w, slope = self._map(z)
        return pull_back(self._disc.field(w * self._turn), slope * self._turn)

    def density(self, t: ArrayLike) -> Values:
        """γ on the inner circle at its polar angle t: the paper's γ₂ times |f′|."""
        w, slope = self._map(self._center + self._radius * np.exp(1j * np.asarray(t)))
        m, sigma, alpha = self.m, self.sigma, self.alpha
        size = 2 * alpha ** (m - 1) * (sigma - 1) / (alpha ** (2 * m) * (sigma - 1) + sigma + 1)
        return size * np.sin(m * np.angle(w)) * np.abs(slope)

    def _map(self, z: Complexes) -> tuple[Complexes, Complexes]:
        below = 1 - self._shift * z
        return (z - self._shift) / below, (1 - self._shift**2) / below**2


def pull_back(field: tuple[Values, Values, Values], slope: Values) -> tuple[Values, Values, Values]:
    """The field of u(f(z)), from u's field at f(z) and the `slope` f′(z)."""
    u, ux, uy = field
    return u, ux * slope.real + uy * slope.imag, uy * slope.real - ux * slope.imag


class MappedLayers(Exact):
    """A layered disc, driven by several modes, seen through a conformal map.

    The map is z = offset + scale·(v + ripple·v^(lobes + 1)), with v = (w + α)/(1 + ᾱw). The wall
    and the layers are circles if `ripple` is 0. The solution is known only up to the
    solver's additive constant.
    """

    def __init__(
        self,
        discs: list[tuple[complex, LayeredDisc]],
        alpha: complex,
        ripple: float,
        lobes: int,
        scale: complex,
        offset: complex,
    ) -> None:
        self.discs, self.alpha, self.ripple, self.lobes = discs, alpha, ripple, lobes
        self.scale, self.offset = scale, offset

    def problem(self) -> Problem:
        def current(p: Any) -> Floats:
            w, slope = self._inverse(p.x + 1j * p.y)
            waves = (abs(c) * ((w * c / abs(c) / np.abs(w)) ** d.m).real for c, d in self.discs)
            return sum(waves) * np.abs(slope)

        layers = zip(self.discs[0][1].radii, self.discs[0][1].sigmas, strict=True)
        return Problem([Region(self._curve(r), sigma) for r, sigma in layers], current)

    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        w, slope = self._inverse(z)
        parts = [
            abs(c) * np.array(pull_back(disc.field(w * c / abs(c)), slope * c / abs(c)))
            for c, disc in self.discs
        ]
        u, ux, uy = np.sum(parts, axis=0)
        return u, ux, uy

    def _curve(self, r: float) -> Curve:
        below = 1 - abs(r * self.alpha) ** 2
        center, radius = self.alpha * (1 - r * r) / below, r * (1 - abs(self.alpha) ** 2) / below
        if not self.ripple:
            z = self.offset + self.scale * center
            return Circle((z.real, z.imag), abs(self.scale) * radius)

        def trace(t: Floats) -> tuple[Floats, Floats]:
            v = center + radius * np.exp(1j * t)
            z = self.offset + self.scale * (v + self.ripple * v ** (self.lobes + 1))
            return z.real, z.imag

        return Parametric(trace)

    def _inverse(self, z: Complexes) -> tuple[Complexes, Complexes]:
        """w(z) and dw/dz."""
        v = target = (z - self.offset) / self.scale
        slope: Any = 1.0
        for _ in range(12 if self.ripple else 0):
            power = self.ripple * v**self.lobes
            slope = 1 + (self.lobes + 1) * power
            v = v - (v + power * v - target) / slope
        below = 1 - np.conj(self.alpha) * v
        return (v - self.alpha) / below, (1 - abs(self.alpha) ** 2) / (
            below**2 * slope * self.scale
        )


class ConfocalEllipses(Exact):
    """Ellipses z = w + 1/w for |w| = `radii` > 1, falling, with u ∝ cos m·arg w on the wall."""

    def __init__(self, radii: Sequence[float], sigmas: Sequence[complex], m: int) -> None:
        self.radii, self.sigmas, self.m = np.array(radii, float), list(sigmas), m
        self._disc = LayeredDisc(radii, sigmas, m)
        self._disc._amplitudes = _amplitudes(radii, sigmas, m, radii[-1] ** (-2 * m))

    def problem(self) -> Problem:
        def current(p: Any) -> Floats:
            w = self._unfold(p.x + 1j * p.y)
            return np.cos(self.m * np.angle(w)) / np.abs(1 - w**-2)

        layers = zip(self.radii, self.sigmas, strict=True)
        return Problem(
            [Region(Ellipse((0, 0), (r + 1 / r, r - 1 / r)), s) for r, s in layers], current
        )

    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        w = self._unfold(z)
        return pull_back(self._disc.field(w), 1 / (1 - w**-2))

    @staticmethod
    def _unfold(z: Complexes) -> Complexes:
        return (z + np.sqrt(z - 2) * np.sqrt(z + 2)) / 2


class TwoDiscs(Exact):
    """Two discs on the x axis, a `gap` apart, in the uniform field u = x, cut off by a unit wall.

    The field is a series of dipoles, each the image of the one before in the other disc.
    """

    def __init__(self, radius: float, gap: float, sigma: float) -> None:
        self.radius, self.sigma, self.center = radius, sigma, radius + gap / 2
        self._contrast = (1 - sigma) / (1 + sigma)
        poles, strengths = [self.center], [self._contrast * radius**2]  # in the right disc
        while abs(strengths[-1]) > 1e-19 * gap:
            distance = self.center + poles[-1]
            poles.append(self.center - radius**2 / distance)
            strengths.append(-self._contrast * strengths[-1] * (radius / distance) ** 2)
        self._poles, self._strengths = np.array(poles), np.array(strengths)

    def problem(self) -> Problem:
        def current(p: Any) -> Floats:
            _, ux, uy = self.field(p.x + 1j * p.y)
            return ux * p.nx + uy * p.ny

        discs = [Region(Circle((s * self.center, 0), self.radius), self.sigma) for s in (-1, 1)]
        return Problem([Region(Circle((0, 0), 1), 1), *discs], current)

    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        side = np.where(z.real < 0, -1, 1)  # F is odd
        z = z * side
        left, left_slope = self._dipoles(z, -1)
        inside = np.abs(z - self.center) <= self.radius * (1 + 1e-15)
        right, right_slope = self._dipoles(np.where(inside, 2, z), 1)
        at_center = self.center + self._dipoles(np.array(self.center + 0j), -1)[0]
        k = self._contrast
        value = z + left + np.where(inside, k * (z + left - at_center), right)
        slope = 1 + left_slope + np.where(inside, k * (1 + left_slope), right_slope)
        return side * value.real, slope.real, -slope.imag

    def _dipoles(self, z: Complexes, side: int) -> tuple[Complexes, Complexes]:
        inverse = 1 / (z[..., None] - side * self._poles)
        return inverse @ self._strengths, -(inverse**2) @ self._strengths


class CutField(Exact):
    """A layered disc's field, with `wall` in place of its outer circle.

    The wall must hold the inner circles. The solution is known only up to a constant.
    """

    def __init__(self, disc: LayeredDisc, wall: Curve) -> None:
        self.disc, self.wall = disc, wall

    def problem(self) -> Problem:
        def current(p: Any) -> Values:
            _, ux, uy = self.field(p.x + 1j * p.y)
            return sigma * (ux * p.nx + uy * p.ny)

        outer, *inner = self.disc.problem().regions
        sigma = outer.sigma
        return Problem([Region(self.wall, sigma), *inner], current)

    def field(self, z: Complexes) -> tuple[Values, Values, Values]:
        return self.disc.field(z)
