"""Where the mesh's vertices lie on the curves."""

import numpy as np
from scipy.spatial import KDTree

from .job import Job, Settings
from .series import Array, halve

_SLENDERNESS = 4  # an edge is at most this times `turn` times the gap to the next curve
_NEIGHBOURS = 10


def edges_on_curves(job: Job, settings: Settings) -> tuple[Array, Array, Array]:
    """The curve, and the parameters of both ends, of each edge of the mesh.

    Those on one edge of the job take equal shares of ∫ dl / (length wanted).
    """
    curves = job.curves
    arc = job.edges.holding(curves.curve, curves.start)
    arc, curve, start, end = (a[arc >= 0] for a in (arc, curves.curve, curves.start, curves.end))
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
    t[np.cumsum(count) - count] = job.edges.start
    following = np.roll(t, -1)
    following[np.cumsum(count) - 1] = job.edges.end
    return curve[sample], t, following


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
    longest = np.bincount(arc, length) / 2
    if job.touching:
        longest[np.bincount(arc, curvature * length) < 1e-6] *= 2  # a straight edge may stay whole
        wanted = np.minimum(wanted, _from_vertices(job, longest, arc, z, settings.turn))
    wanted = np.minimum(wanted, longest[arc])

    xy = np.column_stack([z.real, z.imag])
    distance, near = KDTree(xy).query(xy, k=min(_NEIGHBOURS, len(z)))
    # A curve can also face itself. Straight sides are exempt: they close to no gap at a corner.
    bends = curvature * length > 1e-6
    faces_itself = ((tangent[near] / tangent[:, None]).real < -0.8) & bends[:, None]
    apart = curve[near] != curve[:, None]
    limit = np.where(apart | faces_itself, _SLENDERNESS * settings.turn * distance, np.inf)
    # Nor do edges that meet. Each must only turn by less than the angle between them.
    here, k = np.nonzero(apart)
    angle = _angles(job, arc[here], arc[near[here, k]], z[here], z[near[here, k]])
    limit[here, k] = np.maximum(limit[here, k], angle / np.maximum(curvature[here], 1e-9))
    wanted = np.minimum(wanted, limit.min(axis=1))
    for _ in range(3):  # sizes grow gradually away from a small one
        wanted = (wanted[near] + settings.turn * distance).min(axis=1)
    return length / wanted


def _from_vertices(job: Job, longest: Array, edge: Array, z: Array, slope: float) -> Array:
    """A length at z that grows by `slope` from the least of `longest`, by edge, at each vertex.

    Where z's `edge` only passes a vertex, the length is in proportion to the distance.
    """
    edges, (places, sizes) = job.edges, np.full((2, len(job.exponents)), np.inf + 0j)
    ends = np.column_stack([edges.tail, edges.head])
    places[ends] = job.curves(edges.curve[:, None], np.column_stack([edges.start, edges.end]))
    np.minimum.at(sizes.real, ends, longest[:, None])
    tree = KDTree(np.column_stack([places.real, places.imag]))
    distance, near = tree.query(np.column_stack([z.real, z.imag]), range(1, min(4, tree.n) + 1))
    passes = (near[..., None] != ends[edge, None]).all(axis=2)
    least = np.minimum(sizes.real[near], np.where(passes, slope * distance, np.inf))
    return (least + slope * distance).min(axis=1)


def _angles(job: Job, edge: Array, other: Array, z: Array, facing: Array) -> Array:
    """The angle between z on `edge` and `facing` on `other`, from a vertex of both; 0 if none."""
    edges, angle = job.edges, np.zeros(len(z))
    for vertex, t in (edges.tail, edges.start), (edges.head, edges.end):
        meet = (vertex[edge] == edges.tail[other]) | (vertex[edge] == edges.head[other])
        if meet.any():
            hub = job.curves(edges.curve, t)[edge[meet]]
            seen = abs(np.angle((facing[meet] - hub) / (z[meet] - hub)))
            angle[meet] = np.maximum(angle[meet], seen)
    return angle
