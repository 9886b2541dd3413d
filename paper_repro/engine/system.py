"""The operators of one grid, which depend on neither the conductivities nor the data."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Ints
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.kernels import Kernel, S, sums
from paper_repro.engine.kernels.periodic import Images
from paper_repro.engine.operators import DoubleOperator, Operator, Targets


class Needs(NamedTuple):
    """What a system must hold."""

    edges: Mapping[Kernel, Bools]  # at whose nodes each kernel is taken
    doubled: Bools | None = None  # the edges that carry a double layer
    probed: Ints = np.empty(0, np.int64)  # edges, at one node of each of which u is taken


class System:
    """An `Operator` for each kernel, and any `probes`. Each has the `double` layer's, if needed."""

    def __init__(self, zones: NearZones, needs: Needs, summation: str) -> None:
        self.zones, self.grid, self.summation = zones, zones.grid, summation
        grid, lattice = zones.grid, zones.grid.layout.lattice
        self.images = lattice and Images(lattice, zones.eps)
        repeated = sums.Repeated(grid.z, summation, self.images.shifts if self.images else None)

        def operator(kernel: Kernel, nodes: Ints, compressed: bool) -> Operator:
            targets = Targets(kernel, zones, nodes, compressed, self.images, summation, repeated)
            double = None if needs.doubled is None else DoubleOperator(targets, needs.doubled)
            return Operator(targets, double)

        self.operators = {
            kernel: operator(kernel, edges[grid.edge].nonzero()[0], True)
            for kernel, edges in needs.edges.items()
        }
        self.probes = operator(S, _probes(grid, needs.probed), False) if len(needs.probed) else None


def _probes(grid: Grid, edges: Ints) -> Ints:
    """On each of these ascending edges, a node that is far from its vertices' inner panels."""
    graph = grid.graph
    panel = grid.find(graph.curve[edges], graph.start[edges])[0]
    return grid.first[np.where(graph.edges.tail[edges] < 0, panel, grid.next[panel]) + 1] - 1
