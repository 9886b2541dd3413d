"""The paper's close evaluation: within 5h of a piece, straight segments of linear charge."""

import numpy as np

from paper_repro.compiled import Complexes, Floats, Ints, Values, kernel, offsets, runs, spread
from paper_repro.geometry.arcs import successors
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import gauss
from paper_repro.geometry.search import DiscTree
from paper_repro.layers import sums
from paper_repro.layers.layer import Layer

RULE = 5  # node spacings


@kernel
def segment_potential(z: complex, a: complex, b: complex, at_a: float, at_b: float) -> float:
    """S at z of the segment from a to b, whose density runs linearly from `at_a` to `at_b`.

    With s measured along the segment from the foot of the perpendicular, of length d, and
    r² = s² + d²: ∫ log r ds = s log r − s + d atan(s/d), and ∫ s log r ds = r² (log r − 1/2)/2.
    """
    length = abs(b - a)
    local = (a - z) * (b - a).conjugate() / length
    s1, s2, d = local.real, local.real + length, abs(local.imag)
    r1, r2 = s1 * s1 + d * d, s2 * s2 + d * d  # squared
    log1, log2 = np.log(r1 + 1e-300) / 2, np.log(r2 + 1e-300) / 2
    constant = s2 * log2 - s1 * log1 - length + d * np.arctan2(d * length, d * d + s1 * s2)
    linear = (r2 * (log2 - 0.5) - r1 * (log1 - 0.5)) / 2
    return ((at_a * s2 - at_b * s1) * constant + (at_b - at_a) * linear) / (length * TAU)


def end_densities(means: Floats) -> tuple[Floats, Floats]:
    """Densities at both ends of the segments of a closed chain, (..., segments) each, that give
    each segment its mean.

    (γ_j + γ_j+1)/2 = mean_j is circulant. For an even count it is singular: the solution of least
    norm is taken, and the alternating part that it cannot hold is added to each segment.
    """
    count = means.shape[-1]
    symbol = (1 + np.exp(1j * TAU * np.arange(count // 2 + 1) / count)) / 2
    symbol[np.abs(symbol) < 1e-12] = np.inf
    left = np.fft.irfft(np.fft.rfft(means) / symbol, count)
    right = np.roll(left, -1, axis=-1)
    rest = means - (left + right) / 2
    return left + rest, right + rest


def potential(layer: Layer, targets: Complexes, fewest: int) -> Values:
    """S[γ], (targets, columns): by segments for pieces within 5h, and by nodes for the others.

    Segments join consecutive nodes, and are subdivided until `fewest` go round a curve.
    """
    grid = layer.grid
    first, a, b, left, right = _segments(layer, fewest)
    target, piece = DiscTree(grid.z, RULE * grid.weights, grid.piece).search(targets)
    charges = sums.real_columns(layer.charges)
    out = sums.real_columns(sums.potential(grid.z, layer.charges, targets, 1e-14, "direct"))
    pairs = offsets(np.bincount(target, minlength=len(targets)))

    def work(i: int, j: int) -> None:
        nodes, near = (grid.z, grid.first, charges), (targets[i:j], pairs[i : j + 1], piece)
        _replace(*nodes, first, a, b, left, right, *near, out[i:j])

    spread(work, len(targets), 15_000)
    return out.view(layer.charges.dtype)


def _segments(layer: Layer, fewest: int) -> tuple[Ints, Complexes, Complexes, Floats, Floats]:
    """Each piece's first segment, their ends, and their end densities (columns, segments)."""
    grid = layer.grid
    panels = np.flatnonzero(~grid.pieces.uniform)
    piece, t = np.append(grid.piece, panels), np.append(grid.t, grid.pieces.start[panels])
    order = np.lexsort((t, piece))
    piece, t = piece[order], t[order]
    step = (t[successors(grid.pieces.curve[piece])] - t) % TAU
    parts = np.ceil(step * (fewest / TAU) - 1e-9).astype(np.int64)
    run, place = runs(parts)
    piece, step = piece[run], (step / parts)[run]
    t, curve = t[run] + place * step, grid.pieces.curve[piece]
    a = grid.layout.anchors[curve] + grid.layout.trace(curve, t)[0]
    b = a[successors(curve)]
    nodes, weights = gauss(4)
    within = t[:, None] + step[:, None] * (nodes + 1) / 2
    density = grid.interpolate(
        sums.real_columns(layer.charges), np.repeat(curve, 4), within.ravel()
    )
    means = (weights @ density.reshape(len(t), 4, -1)).T * (step / 2 / np.abs(b - a))
    ends = [end_densities(m) for m in np.split(means, offsets(np.bincount(curve))[1:-1], axis=1)]
    left, right = (np.ascontiguousarray(np.hstack(side)) for side in zip(*ends, strict=True))
    return offsets(np.bincount(piece)), a, b, left, right


@kernel
def _replace(
    z: Complexes,
    first_node: Ints,
    charges: Floats,
    first_segment: Ints,
    a: Complexes,
    b: Complexes,
    left: Floats,
    right: Floats,
    targets: Complexes,
    first_pair: Ints,
    pieces: Ints,
    out: Floats,
) -> None:
    for i, c in np.ndindex(out.shape):
        for piece in pieces[first_pair[i] : first_pair[i + 1]]:
            for j in range(first_node[piece], first_node[piece + 1]):
                if targets[i] != z[j]:
                    out[i, c] -= charges[j, c] * np.log(abs(targets[i] - z[j])) / TAU
            for j in range(first_segment[piece], first_segment[piece + 1]):
                out[i, c] += segment_potential(targets[i], a[j], b[j], left[c, j], right[c, j])
