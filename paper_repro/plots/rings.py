"""Points round what is seen of each region."""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Complexes, Ints
from paper_repro.geometry import Curve
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.faces import Faces
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.layout import Layout

_ON_WALL, _IN_ALL = 2048, 300_000  # points


class Rings(NamedTuple):
    """Closed lines, each with its first point repeated, and the curve that names its region."""

    curves: Ints
    lines: list[Complexes]


def of_regions(layout: Layout) -> tuple[Rings, Rings]:
    """Outlines, the wall first and each before those that it holds; and the clockwise rims of the
    islands in regions.
    """
    if layout.arrangement:
        return _of_faces(Graph.of(layout))
    curves = np.argsort(-layout.areas, kind="stable")
    lines = [_ring(layout.curves[i], _count(layout, i)) for i in curves]
    return Rings(curves, lines), Rings(layout.parents[curves], [line[::-1] for line in lines])


def along(graph: Graph, edge: int) -> Complexes:
    """Points from the start of an edge to its end."""
    layout, curve = graph.layout, graph.curve[edge]
    start, end, shape = graph.start[edge], graph.edges.end[edge], layout.curves[curve]
    count = 2 + int((end - start) / TAU * _count(layout, curve))
    return shape.position(np.linspace(start, end, count) % TAU) + layout.moves[curve]


def _of_faces(graph: Graph) -> tuple[Rings, Rings]:
    layout, regions = graph.layout, np.c_[graph.left, graph.right].ravel()
    edges, loops = [along(graph, edge) for edge in range(len(graph))], []
    for sides, moves, area in Faces(graph).loops():
        parts = (edges[side // 2][:: -1 if side % 2 else 1] for side in sides)
        line = np.concatenate(
            [part + w * layout.scale for part, w in zip(parts, moves, strict=True)]
        )
        loops.append((area, regions[sides[0]], line))
    loops.sort(key=lambda loop: -abs(loop[0]))
    if layout.wall >= 0:
        loops.insert(0, (1.0, layout.wall, _ring(layout.curves[layout.wall], _ON_WALL)))
    outlines, islands = ([loop for loop in loops if sign * loop[0] > 0] for sign in (1, -1))
    return _rings(outlines), _rings(islands)


def _rings(loops: list[tuple[float, int, Complexes]]) -> Rings:
    return Rings(np.array([loop[1] for loop in loops], np.int64), [loop[2] for loop in loops])


def _count(layout: Layout, curve: int) -> int:
    return (
        _ON_WALL if curve == layout.wall else int(np.clip(_IN_ALL // len(layout.curves), 16, 1024))
    )


def _ring(curve: Curve, count: int) -> Complexes:
    """Its corners are among the points."""
    t = np.linspace(0, TAU, count + 1)
    return curve.position(np.union1d(t, curve.corners) if len(curve.corners) else t)
