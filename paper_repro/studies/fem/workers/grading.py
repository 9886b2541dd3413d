"""Geometric grading towards singular vertices: the mesh and the degrees of the hp method."""

from dataclasses import replace

import numpy as np

from .job import Job, Settings
from .mesh import Mesh, pair_keys
from .series import Array

_FINEST = 1e-13  # a smaller tip would be lost in the rounding of its vertices


def depths(job: Job, settings: Settings, mesh: Mesh, vertices: Array) -> tuple[Array, Array]:
    """The rings at each of the job's `vertices`, and the degree's fall from each to the next.

    In the tip, each singular term a r^ν is as small as r would be after `settings.layers` rings.
    """
    step = -np.log(settings.grading)
    with np.errstate(divide="ignore"):
        wanted = ((settings.layers + np.log(job.amplitudes) / step) / job.exponents).max(axis=1)
    shortest = np.full(len(mesh.vertices), np.inf)
    np.minimum.at(shortest, mesh.ends, abs(np.diff(mesh.vertices[mesh.ends])))
    possible = np.log(shortest[vertices] / _FINEST) // step
    rings = np.maximum(np.minimum(wanted.round(), possible), 0).astype(int)
    return rings, settings.taper * np.minimum(job.exponents[:, 0], 1)


def graded(
    mesh: Mesh, singular: Array, layers: Array | int, ratio: float = 0.25, taper: Array | float = 0
) -> Mesh:
    """Cut the triangles round each vertex of `singular` into its `layers` rings and a tip.

    From each ring to the next, the radius shrinks by `ratio` and the degree falls by its `taper`.
    """
    rings, fall = np.zeros(len(mesh.vertices), dtype=int), np.zeros(len(mesh.vertices))
    rings[singular], fall[singular] = layers, taper
    if fall.any():
        mesh = replace(mesh, degrees=np.full(len(mesh.triangles), mesh.order))
    singular = np.flatnonzero(rings)
    while len(singular):
        # Of two singular vertices in one triangle, the later waits for the next round.
        member = np.isin(mesh.triangles, singular)
        waiting = np.unique(mesh.triangles[member & (member.cumsum(axis=1) > 1)])
        tips = np.setdiff1d(singular, waiting)
        for count in np.unique(rings[tips]).tolist():
            mesh = _with_rings(mesh, tips[rings[tips] == count], count, ratio, fall)
        singular = waiting
    return mesh


def _with_rings(mesh: Mesh, tips: Array, layers: int, ratio: float, taper: Array) -> Mesh:
    """Grade towards `tips`, no two of which share a triangle. `taper` is by vertex."""
    cell, corner = np.nonzero(np.isin(mesh.triangles, tips))
    fans = mesh.triangles[cell[:, None], (corner[:, None] + np.arange(3)) % 3]
    keys, spoke = np.unique(pair_keys(fans[:, [[0, 1], [0, 2]]]), return_inverse=True)
    tip, rim, spoke = keys >> 32, keys & 0xFFFFFFFF, spoke.reshape(-1, 2)

    # Each spoke is a chain of vertices from the rim in to the tip.
    fraction = np.append(ratio ** np.arange(layers + 1), 0)
    added = len(mesh.vertices) + np.arange(len(keys) * layers).reshape(-1, layers)
    chain = np.column_stack([rim, added, tip])
    z = mesh.vertices[tip, None] + (mesh.vertices[rim] - mesh.vertices[tip])[:, None] * fraction

    edge, end = np.nonzero(np.isin(mesh.ends, tips))
    ends = np.column_stack([mesh.ends[edge, end], mesh.ends[edge, 1 - end]])
    curved = np.searchsorted(keys, pair_keys(ends))
    t_tip, t_rim = mesh.t[edge, end, None], mesh.t[edge, 1 - end, None]
    t = t_rim * fraction + t_tip * (1 - fraction)
    exact = mesh.curves(mesh.curve[edge, None], t)
    # Curves pass through a junction only up to rounding, which may exceed the smallest rings.
    z[curved] = exact + (z[curved, -1:] - exact[:, -1:]) * (1 - fraction)

    # A ring's thin triangle goes on the straight spoke, where no bulge can fold it.
    spoke = np.where(np.isin(spoke[:, 1:], curved), spoke[:, ::-1], spoke)
    a, b = chain[spoke[:, 0]], chain[spoke[:, 1]]
    wide = np.stack([a[:, 1:], a[:, :-1], b[:, :-1]], axis=-1)
    thin = np.stack([a[:, 1:-1], b[:, :-2], b[:, 1:-1]], axis=-1)
    rings = np.sort(np.concatenate([wide, thin], axis=1))

    def links(values: Array) -> Array:
        return np.stack([values[:, :-1], values[:, 1:]], axis=-1).reshape(-1, 2)

    def swap(old: Array, removed: Array, new: Array) -> Array:
        return np.concatenate([np.delete(old, removed, axis=0), new])

    if mesh.degrees is not None:
        ring = np.append(np.arange(layers + 1), np.arange(layers))
        degrees = np.maximum(mesh.degrees[cell, None] - (taper[fans[:, :1]] * ring).astype(int), 1)
        mesh = replace(mesh, degrees=swap(mesh.degrees, cell, degrees.ravel()))
    rising = np.argsort(links(chain[curved]))
    return replace(
        mesh,
        vertices=np.concatenate([mesh.vertices, z[:, 1:-1].ravel()]),
        triangles=swap(mesh.triangles, cell, rings.reshape(-1, 3)),
        regions=swap(mesh.regions, cell, np.repeat(mesh.regions[cell], rings.shape[1])),
        ends=swap(mesh.ends, edge, np.sort(links(chain[curved]))),
        curve=swap(mesh.curve, edge, np.repeat(mesh.curve[edge], layers + 1)),
        t=swap(mesh.t, edge, np.take_along_axis(links(t), rising, axis=1)),
    )
