"""The numbers of a job's conductors: the terminals, and then those that float."""

import numpy as np

from paper_repro import Problem
from paper_repro.problem.terminals import Terminals

from .workers.series import Array


def beside_edges(problem: Problem, terminals: Terminals) -> Array:
    """The conductor that fills a side of each edge of the graph, or −1."""
    edges, patchwork = problem._graph.edges, problem._patchwork
    curves = np.column_stack([edges.left, edges.right])
    faces = patchwork.faces.sides if patchwork else curves
    return _filling(problem, terminals, curves, faces).max(axis=1)


def at_points(problem: Problem, terminals: Terminals, z: Array) -> tuple[Array, Array]:
    """Whether each point is in a hole or a conductor; and that conductor, or −1."""
    z, patchwork = problem.layout.to_frame(z), problem._patchwork
    curves, conductor = problem._media.solid(z)[0], np.full(len(z), -1)
    solid = curves >= 0
    faces = patchwork.faces.at(z[solid]) if patchwork else curves[solid]
    conductor[solid] = _filling(problem, terminals, curves[solid], faces)
    return solid, conductor


def _filling(problem: Problem, terminals: Terminals, curves: Array, faces: Array) -> Array:
    """For places in the regions of these `curves`, and in these `faces`.

    A face is a connected piece: conductors that touch make one, and one that is cut makes several.
    Where nothing touches, each curve's region is a face.
    """
    by_curve = np.full(len(problem.layout.curves) + 1, -1)
    inner = np.flatnonzero(terminals.curve != problem.layout.wall)
    by_curve[terminals.curve[inner]] = inner
    if patchwork := problem._patchwork:
        metal, own = patchwork.metal[patchwork.region], patchwork.conductors(terminals)
        by_face = np.full(len(metal), -1)
        by_face[own[own >= 0]] = np.flatnonzero(own >= 0)
    else:
        metal, by_face = np.append(np.isinf(problem._media.sigma[:-1]), False), by_curve.copy()
    floating = metal & (by_face < 0)
    by_face[floating] = len(terminals.curve) + np.arange(floating.sum())
    return np.maximum(by_curve[curves], by_face[faces])
