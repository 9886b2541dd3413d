"""Section 4.4: near a piece of a curve, straight segments of linear charge stand in for it."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from paper_repro.compiled import Complexes, Floats, Ints, Values
from paper_repro.geometry.points import as_points
from paper_repro.paper.evaluation import naive

RULE = 5  # the "5h rule": within so many node spacings, naive quadrature is not trusted


class Nodes(NamedTuple):
    """For each node: its position, the spacing h there, its charge γ dl, and its piece, sorted."""

    z: Complexes
    spacing: Floats
    charge: Values
    piece: Ints


class Segments(NamedTuple):
    """For each segment: its two ends, the density at each, and the piece it stands for, sorted."""

    a: Complexes
    b: Complexes
    at_a: Values
    at_b: Values
    piece: Ints


def segment_potential(z: Any, a: Any, b: Any, at_a: Any, at_b: Any) -> Any:
    """(4.7): u at z of the segment from a to b, whose density runs from `at_a` to `at_b`.

    s is measured along the segment from the foot of the perpendicular, of length d, and
    r² = s² + d². The arguments broadcast.
    """
    length = np.abs(b - a)
    local = (a - z) * (np.conj(b - a) / length)
    s1, s2, d = local.real, local.real + length, np.abs(local.imag)
    r1, r2 = s1 * s1 + d * d + 1e-300, s2 * s2 + d * d + 1e-300  # squared
    log1, log2 = np.log(r1) / 2, np.log(r2) / 2
    angle = np.arctan2(d * length, d * d + s1 * s2)  # θ₂ − θ₁
    constant = s2 * log2 - s1 * log1 - length + angle * d
    linear = (r2 * (log2 - 0.5) - r1 * (log1 - 0.5)) / 2
    return ((at_a * s2 - at_b * s1) * constant + (at_b - at_a) * linear) / (2 * np.pi * length)


def end_densities(means: Values) -> tuple[Values, Values]:
    """The densities at both ends of each segment of a closed chain, from their means.

    (γ_j + γ_j+1)/2 = mean_j is circulant. For an even count it is singular, and the paper takes the
    solution of least norm. That cannot hold an alternating part, which is added to each segment.
    """
    symbol = (1 + np.exp(2j * np.pi * np.fft.fftfreq(means.shape[-1]))) / 2
    symbol[np.abs(symbol) < 1e-12] = np.inf
    left: Values = np.fft.ifft(np.fft.fft(means) / symbol)
    left = left if np.iscomplexobj(means) else left.real
    right = np.roll(left, -1, axis=-1)
    rest = means - (left + right) / 2
    return left + rest, right + rest


def chain(z: Complexes, charge: Values, curve: Ints, piece: Ints) -> Segments:
    """Segments from each point `z` to the next on its `curve`, each with its arc's `charge`."""
    curves = np.split(np.arange(len(z)), np.flatnonzero(np.diff(curve)) + 1)
    ends = z[np.concatenate([np.roll(own, -1) for own in curves])]
    means = charge / np.abs(ends - z)
    at_a, at_b = np.concatenate([end_densities(means[own]) for own in curves], axis=1)
    return Segments(z, ends, at_a, at_b, piece)


def by_segments(nodes: Nodes, segments: Segments, targets: Complexes) -> Values:
    """u at `targets` (n,): naive quadrature, with (4.7) in its place on each piece within 5h."""
    targets = off_nodes(nodes, targets)
    u = naive(nodes.z, nodes.charge, targets)
    found = KDTree(as_points(targets)).query_ball_point(as_points(nodes.z), RULE * nodes.spacing)
    piece = np.repeat(nodes.piece, [len(each) for each in found])
    pairs = piece, np.concatenate(found).astype(int)
    near = csr_array((np.ones(len(piece)), pairs), (nodes.piece[-1] + 1, len(targets)))
    for k in np.unique(piece):
        own, lines = (slice(*of.piece.searchsorted([k, k + 1])) for of in (nodes, segments))
        wanted = near.indices[near.indptr[k] : near.indptr[k + 1]]
        for batch in np.array_split(wanted, 1 + len(wanted) * (own.stop - own.start) // 10_000):
            x = targets[batch, None]
            u[batch] -= np.log(np.abs(x - nodes.z[own])) @ nodes.charge[own] / (2 * np.pi)
            u[batch] += segment_potential(x, *(field[lines] for field in segments[:4])).sum(axis=1)
    return u


def off_nodes(nodes: Nodes, targets: Complexes) -> Complexes:
    """A target on a node, where naive quadrature is infinite, moves 1e-8 of a spacing away."""
    distance, node = KDTree(as_points(nodes.z)).query(as_points(targets))
    least = np.maximum(1e-8 * nodes.spacing[node], 1e-14 * np.abs(nodes.z).max())
    return np.where(distance < least, nodes.z[node] + least, targets)
