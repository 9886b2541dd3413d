"""Things that follow each other round closed curves, sorted by curve and then by parameter."""

import numpy as np

from paper_repro.compiled import Floats, Ints
from paper_repro.geometry.curve import TAU


def successors(curve: Ints) -> Ints:
    """The next of each item round its curve."""
    following = np.arange(1, len(curve) + 1)
    last = (curve.searchsorted(curve, "right") == following).nonzero()[0]
    following[last] = curve.searchsorted(curve[last])
    return following


def holding(curves: Ints, starts: Floats, curve: Ints, t: Floats) -> Ints:
    """Which of the stretches that begin at `starts` holds each t in [0, 2π) of its `curve`."""
    keys = curves + 1j * starts  # complex numbers sort as pairs
    item = keys.searchsorted(curve + 1j * t, "right") - 1
    early = (item < 0) | (curves[item] != curve)
    item[early] = curves.searchsorted(curve[early], "right") - 1
    return item


def gaps(spans: Floats, least: float) -> Floats:
    """What some spans (n, 2) of one curve leave of it, in spans wider than `least`."""
    if not len(spans):
        return np.array([[0, TAU]])
    start, end = spans[spans[:, 0].argsort()].T
    between = np.c_[end, np.append(start[1:], start[0] + TAU)]
    return between[between[:, 1] - between[:, 0] > least]


def periodic_distance(t: Floats, marks: Floats) -> Floats:
    """From each t in [0, 2π] to the nearest of the sorted `marks`."""
    ring = np.concatenate([marks[-1:] - TAU, marks, marks[:1] + TAU])
    after = ring[1:-1].searchsorted(t) + 1
    return np.minimum(ring[after] - t, t - ring[after - 1])
