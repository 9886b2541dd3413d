"""The trapezoid rule on smooth closed curves, in the user's units."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from paper_repro.compiled import Complexes, Floats, Ints, offsets
from paper_repro.engine.grids.rules import rule
from paper_repro.engine.kernels import S_PRIME, Kernel, S, direct
from paper_repro.geometry import Curve
from paper_repro.geometry.curve import TAU


class Rings(NamedTuple):
    """The nodes of some curves, measured from an origin. Those of curve i begin at `first[i]`."""

    first: Ints
    z: Complexes
    normals: Complexes
    weights: Floats
    curvature: Floats

    @classmethod
    def on(cls, curves: Sequence[Curve], sizes: Ints, origin: complex) -> Self:
        first = offsets(sizes)
        traced = np.empty((3, first[-1]), complex)
        for curve, start, size in zip(curves, first.tolist(), sizes.tolist(), strict=False):
            own = np.empty((3, size), complex)
            curve.trace(TAU * rule(size, True).nodes, own)
            own[0] += curve.anchor - origin
            traced[:, start : start + size] = own
        z, velocity, acceleration = traced
        speed = np.abs(velocity)
        weights, curvature = speed * (TAU / sizes).repeat(sizes), (acceleration / velocity).imag
        return cls(first, z, -1j * velocity / speed, weights, curvature / speed)

    @property
    def spans(self) -> list[slice]:
        return [*map(slice, self.first[:-1].tolist(), self.first[1:].tolist())]

    def flux(self, sources: Complexes | None = None) -> Floats:
        """S′ times the nodes' weights, (nodes, sources): by default from the nodes themselves."""
        pairs = direct.pairs(self.z if sources is None else sources, self.z, self.normals)
        matrix = direct.matrix(S_PRIME, pairs, self.weights)
        if sources is None:
            np.fill_diagonal(matrix, self.curvature * self.weights / (2 * TAU))
        return matrix

    def potential(self) -> Floats:
        """S among the nodes, by Kress's rule: on its own curve, log|2 sin((t − s)/2)| is taken out
        of the kernel and integrated mode by mode.
        """
        matrix = plain(S, self.z, self.z)
        np.fill_diagonal(matrix, np.log(self.weights) / TAU)
        for span in self.spans:
            matrix[span, span] += _logarithm(span.stop - span.start)
        return matrix

    def defects(self, flux: Floats) -> Floats:
        """For each curve, how far it is from Gauss's law for these sources, by its worst: their
        flux through it is 1, 1/2 or 0.
        """
        totals = 2 * np.add.reduceat(flux, self.first[:-1])
        return np.abs(totals - totals.round()).max(axis=1, initial=0) / 2


def plain(kernel: Kernel, targets: Complexes, sources: Complexes) -> Floats:
    """For a kernel that needs no direction, (targets, sources)."""
    return direct.matrix(kernel, direct.pairs(sources, targets, targets), np.ones(len(targets)))


def interpolation(size: int, t: Floats) -> Floats:
    """From values at a curve's nodes to those at these parameters."""
    return rule(size, True).interpolation(t / TAU)


@lru_cache(maxsize=32)
def _logarithm(size: int) -> Floats:
    """The exact weights for log|2 sin((t − s)/2)|/2π = −Σ cos k(t − s)/2πk, less the plain ones."""
    k, steps = np.arange(size // 2 + 1), np.arange(size)
    exact = np.fft.irfft(np.append(0, -0.5 / k[1:]), size, norm="forward")
    column = exact - np.log(np.append(TAU / size, 2 * np.sin(np.pi * steps[1:] / size)))
    return column[steps[:, None] - steps] / TAU
