"""Where the mesh's vertices lie on the curves."""

import numpy as np
from scipy.spatial import KDTree

from .job import Job, Settings
from .series import Array, along, halve

_SLENDERNESS = 4  # an edge is at most this times `turn` times the gap to the next curve
_NEIGHBOURS = 10


def edges_on_curves(job: Job, settings: Settings) -> tuple[Array, Array, Array]:
    """The curve, and the parameters of both ends, of each edge. Marks are among the ends.

    Between two marks, the edges take equal shares of ∫ dl / (length wanted).
    """
    curves = job.curves
    opens = (curves.start == 0) | np.isin(along(curves.curve, curves.start), along(*job.marks.T))
    arc, curve, start, end = np.cumsum(opens) - 1, curves.curve, curves.start, curves.end
    coarse = np.ones(len(arc), dtype=bool)
    for _ in range(2):
        start, end, origin = halve(start, end, coarse)
        arc, curve, coarse = arc[origin], curve[origin], coarse[origin]
    while True:
        share = _shares(job, settings, arc, curve, start, end)
        if share.max() <= 0.75:
            break
        while share.max() > 0.5:
            coarse = share > 0.5
            start, end, origin = halve(start, end, coarse)
            arc, curve, share = arc[origin], curve[origin], (share / (1 + coarse))[origin]

    total = np.bincount(arc, share)
    count = np.ceil(total - 1e-6).astype(int)
    reached = np.append(0, np.cumsum(share * (count / total)[arc]))
    edge = np.arange(count.sum())
    sample = np.searchsorted(reached, edge + 1e-7) - 1
    t = start[sample] + (edge - reached[sample]) * ((end - start) / np.diff(reached))[sample]
    t[np.cumsum(count) - count] = curves.start[opens]
    following = np.roll(t, -1)
    return curve[sample], t, np.where(following == 0, 2 * np.pi, following)


def _shares(
    job: Job, settings: Settings, arc: Array, curve: Array, start: Array, end: Array
) -> Array:
    """Each interval's length over the edge length wanted at its middle."""
    t = (start + end) / 2
    z, velocity = job.curves(curve, t), job.curves.derivative(curve, t)
    speed = abs(velocity)
    length, tangent = speed * (end - start), velocity / speed
    curvature = abs((job.curves.derivative.derivative(curve, t) / velocity).imag) / speed

    wanted = np.where(curve == 0, settings.size, settings.size / settings.refinement)
    wanted = 1 / np.maximum(1 / wanted, curvature / settings.turn)
    wanted = np.minimum(wanted, np.bincount(arc, length)[arc] / 2)

    xy = np.column_stack([z.real, z.imag])
    distance, near = KDTree(xy).query(xy, k=min(_NEIGHBOURS, len(z)))
    # A curve can also face itself. Straight sides are exempt: they close to no gap at a corner.
    bends = curvature * length > 1e-6
    faces_itself = ((tangent[near] / tangent[:, None]).real < -0.8) & bends[:, None]
    gap = np.where((curve[near] != curve[:, None]) | faces_itself, distance, np.inf).min(axis=1)
    wanted = np.minimum(wanted, _SLENDERNESS * settings.turn * gap)
    for _ in range(3):  # sizes grow gradually away from a small one
        wanted = (wanted[near] + settings.turn * distance).min(axis=1)
    return length / wanted
