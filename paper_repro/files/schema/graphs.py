"""The graph of regions that touch, as saved, since machines round their crossings differently."""

from collections.abc import Mapping

import numpy as np

from paper_repro.compiled import Values
from paper_repro.engine.grids.grid import Panels
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.edges import Edges
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.layout import Layout

_EDGES = {
    "edge_curve": np.int64,
    "edge_start": float,
    "edge_end": float,
    "edge_left": np.int64,
    "edge_right": np.int64,
    "edge_tail": np.int64,
    "edge_head": np.int64,
}
NAMES = *_EDGES, "edge_shifts", "vertices"
_LEAST_PANELS = 4  # on an edge between vertices


def describe(graph: Graph) -> dict[str, Values]:
    """Nothing if no curves touch, since the panels then tell the graph."""
    if not graph.touching:
        return {}
    return dict(zip(NAMES, [*graph.edges[: len(_EDGES) + 1], graph.points], strict=True))


def restore(layout: Layout, item: Mapping[str, Values], panels: Panels) -> Graph:
    """It refuses edges that the panels do not cover."""
    *arrays, shifts, points = (np.array(item[name]) for name in NAMES)
    curve, start, end, left, right, tail, head = arrays
    count, curves = curve.size, len(layout.curves)
    if (
        [(a.dtype, a.shape) for a in arrays] == [(kind, (count,)) for kind in _EDGES.values()]
        and (shifts.dtype, shifts.shape, points.dtype, points.ndim)
        == (complex, (count, 2), complex, 1)
        and (np.abs(np.append(shifts, points)) < 4).all()
        and ((start >= 0) & (start < end) & (end <= start + TAU + 1e-14)).all()
        and all(((each >= -1) & (each < curves)).all() for each in (left, right))
        and ((tail < 0) == (head < 0)).all()
        and set(np.append(tail, head).tolist()) - {-1} == set(range(len(points)))
        and ((np.diff(curve) > 0) | (np.diff(curve) == 0) & (start[1:] >= end[:-1] - 1e-14)).all()
    ):
        edges = Edges(curve, start, end, left, right, tail, head, shifts, np.arange(count))
        graph = Graph(layout, edges, points)
        edge = graph.edge_at(panels.curve, panels.start % TAU)
        if (edge >= 0).all() and not (panels.periodic & (tail[edge] >= 0)).any():
            counts = np.bincount(edge, minlength=count)
            starts = np.bincount(edge, panels.start == start[edge], count)
            if np.where(tail < 0, counts > 0, (counts >= _LEAST_PANELS) & (starts == 1)).all():
                return graph
    raise ProblemError("The solution's edges do not fit its regions and its grid.")
