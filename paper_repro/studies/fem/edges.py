"""A problem's graph, cut wherever its data are not smooth: the edges of a job."""

import numpy as np

from paper_repro import Problem, ProblemError

from .workers.job import Edges
from .workers.series import Array

TURN = 2 * np.pi
_SAME = 1e-9  # marks closer than this in t are one


def wall_first(problem: Problem) -> Array:
    """The layout's index of each of the job's curves."""
    return np.argsort(np.arange(len(problem.layout.curves)) != problem.layout.wall, kind="stable")


def beside_body(problem: Problem) -> Array:
    """Whether each edge of the graph has something to mesh on a side."""
    edges, sigma = problem._graph.edges, problem._media.sigma
    body = (sigma != 0) & np.isfinite(sigma)
    return body[edges.left] | body[edges.right]


def marks_on(problem: Problem, curve: int, breaks: Array) -> tuple[float, Array]:
    """A new origin of t, on a mark if there is one, and the marks from it.

    They are the corners and vertices on this curve of the layout, and the `breaks`.
    """
    edges, corners = problem._graph.edges, problem.layout.curves[curve].corners
    own = (edges.curve == curve) & (edges.tail >= 0)
    others = np.concatenate([breaks, edges.start[own], edges.end[own]])
    origin = float(np.concatenate([corners, others, [0]])[0])
    kept = (corners - origin) % TURN
    for t in (others - origin) % TURN:
        if (abs(abs(t - kept) - np.pi) < np.pi - _SAME).all():
            kept = np.append(kept, t)
    return origin, np.sort(kept)


def cut_edges(problem: Problem, origins: Array, cuts: list[Array]) -> tuple[Edges, Array]:
    """The stretches between the `cuts` of each of the job's curves that lie beside the body, and
    the graph's edge that each is part of.

    A cut within an edge of the graph is a new vertex. So is the origin of a closed edge.
    """
    graph, indices, kept = problem._graph.edges, wall_first(problem), beside_body(problem)
    number = np.append(np.argsort(indices), -1)
    parts, count = [], len(problem._graph.points)
    for curve, (index, origin, t) in enumerate(zip(indices, origins, cuts, strict=True)):
        vertex, edge = count + np.arange(len(t) - 1), np.full(len(t) - 1, -1)
        count += len(vertex)
        for e in np.flatnonzero((graph.curve == index) & kept):
            start, end = graph.start[e] - origin, graph.end[e] - origin
            if end - start < 2 * _SAME:
                raise ProblemError(
                    f"{problem.layout.name(index, True)} has an edge too short for the finite "
                    "element peers to mesh."
                )
            edge[((t[:-1] + t[1:]) / 2 - start) % TURN < end - start] = e
            if graph.tail[e] >= 0:
                nearest = abs(np.sin(np.subtract.outer([start, end], t[:-1]) / 2)).argmin(axis=1)
                vertex[nearest] = graph.tail[e], graph.head[e]
        sides = number[graph.left[edge]], number[graph.right[edge]]
        columns = np.full(len(edge), curve), t[:-1], t[1:], *sides, vertex, np.roll(vertex, -1)
        parts.append([column[edge >= 0] for column in (*columns, edge)])
    *fields, tail, head, whole = (np.concatenate(column) for column in zip(*parts, strict=True))
    _, ends = np.unique(np.append(tail, head), return_inverse=True)
    return Edges(*fields, *ends.reshape(2, -1)), whole
