"""The engine's solve, for corners, regions that touch, membranes and narrow gaps."""

from functools import cached_property

import numpy as np

from paper_repro.compiled import Bools, Floats, Ints, Values
from paper_repro.engine.field import Field
from paper_repro.fitting.traces import Inflows, Traces
from paper_repro.geometry.points import as_points
from paper_repro.solution import ElectrodeSolution

WELL_SPANNED = 1e-2  # the least singular value, over the greatest, of patterns that can measure


def completed(patterns: Values) -> Values:
    """The patterns, and after them as many more as it takes to span all that sum to zero."""
    count, sizes = patterns.shape[1], np.abs(patterns).max(axis=1, keepdims=True)
    rows = np.vstack([patterns / np.where(sizes > 0, sizes, 1), np.full(count, count**-0.5)])
    _, singular, vectors = np.linalg.svd(rows)
    more = vectors[(singular > WELL_SPANNED * singular[0]).sum() :]
    return np.vstack([patterns, more - more.mean(axis=1, keepdims=True)])


class General:
    """It offers `Fields`, from a solution for `completed` patterns, of which `given` are the
    user's.
    """

    def __init__(self, solution: ElectrodeSolution, given: int, tol: float) -> None:
        self._solution, self.problem, self.noise = solution, solution.problem, tol
        self._grid, self.voltages = solution[0]._field.grid, solution.voltages[:given]
        self.graph, self.driving = self._grid.graph, np.eye(len(solution), given)

    @cached_property
    def measuring(self) -> Values:
        patterns = self._solution.currents
        sizes = np.abs(patterns).max(axis=1, keepdims=True)
        sizes[sizes == 0] = 1
        return np.linalg.pinv((patterns / sizes).T, WELL_SPANNED**3) / sizes

    @property
    def panels(self) -> tuple[Ints, Floats]:
        grid = self._grid
        return grid.edge[grid.first[:-1]].repeat(grid.chunk_count), grid.chunks.span

    @property
    def tips(self) -> Ints:
        first, inner = self._grid.first_chunk, self._grid.inner
        return np.where(self.graph.arms.sign > 0, first[inner], first[inner + 1] - 1)

    @cached_property
    def impedance(self) -> tuple[Bools, Values]:
        solution, problem = self._solution, self.problem
        terminals = solution.electrodes._drive(problem, solution.currents).terminals
        over = terminals.over(self.graph, problem._media)
        membranes = problem._resistance(self.graph).sum(axis=1)
        return over >= 0, np.append(terminals.impedance, 0)[over] + membranes

    @cached_property
    def inflows(self) -> Inflows:
        """Those of point electrodes. A point's own infinite potential is left out, as it is the
        same whichever other electrode measures.
        """
        solution, problem = self._solution, self.problem
        points = solution.electrodes.width == 0
        z = problem.boundary.curve.position(solution.electrodes.place(problem)[points, 0])
        potential, current = solution.voltages.T[points], solution.currents.T[points]
        region = problem.locate(as_points(z))
        return Inflows(problem.layout.to_frame(z), region, np.nan_to_num(potential), current)

    def traces(self, edge: Ints, t: Floats) -> Traces:
        """The current is read in the poorer conductor, where it is not a small difference."""
        graph, layout, media = self.graph, self.problem.layout, self.problem._media
        offset, velocity, _ = layout.trace(graph.curve[edge], t)
        z, tangent = layout.anchors[graph.curve[edge]] + offset, velocity / np.abs(velocity)
        sides = np.array([graph.left[edge], graph.right[edge]])
        shape, dtype = (2, len(t), len(self._solution)), self.field.charges.dtype
        u, along, across = np.zeros((3, *shape), dtype)
        for side, body in enumerate(media.conducting[sides]):
            if body.any():
                turned, (tx, ty) = (
                    np.full(len(graph), side > 0),
                    as_points(tangent[body]).T[..., None],
                )
                x, y = self.field.gradient(z[body], turned=turned)
                u[side, body] = self.field.potential(z[body], turned=turned)
                along[side, body], across[side, body] = x * tx + y * ty, x * ty - y * tx
        sigma = media.finite_sigma[sides]
        poorer = np.abs(sigma).argmin(axis=0) * ~self.impedance[0][edge], np.arange(len(t))
        return Traces(u, along, sigma[poorer][:, None] * across[poorer])

    @cached_property
    def field(self) -> Field:
        return Field.join([each._field for each in self._solution])
