"""What no unknown carries, as an operand of the equations: loads, known layers, the background."""

from collections.abc import Sequence

import numpy as np

from paper_repro.compiled import Ints, Values
from paper_repro.engine.equations.poles import near_poles
from paper_repro.engine.equations.vertices import Vertices
from paper_repro.engine.kernels import S_PRIME, Kernel
from paper_repro.engine.model import Model
from paper_repro.engine.operators import Operator
from paper_repro.engine.sparse import Sparse, add_product
from paper_repro.engine.system import System


class Known:
    """`layers` (nodes, 2, columns) holds the known charges and dipoles, if there are any.

    `samples` are the model's on the system's grid.
    """

    def __init__(
        self, model: Model, system: System, samples: Sequence[Values], vertices: Vertices | None
    ) -> None:
        self._model, self._system, grid = model, system, system.grid
        given = [*samples, *(a for a in model.background[1:3] if a is not None)]
        kinds = {each.dtype for each in given} | {model.circuit.dtype if model.circuit else float}
        self.dtype = np.result_type(model.dtype, *kinds)
        self.nodes, self._shape = slice(0, len(grid)), (len(grid), len(model.problems))
        self._loads = {kernel: np.zeros(self._shape, self.dtype) for kernel in system.operators}
        self.layers = (
            np.zeros((len(grid), 2, self._shape[1]), self.dtype) if model.known.any() else None
        )
        for load, values in zip(model.loads, samples, strict=True):
            span = grid.nodes_on(load.curve)
            charges = grid.layout.scale * grid.weights[span, None] * values
            if load.profiles[0].balanced:
                charges -= grid.share[span] * charges.sum(axis=0)
            edge = grid.edge[span]
            self._loads[load.kernel][span] += load.at(load.factor, edge) * charges
            if self.layers is not None:
                self.layers[span, 0] += load.at(load.single, edge) * charges
                self.layers[span, 1] += load.at(load.double, edge) / grid.layout.scale * charges
        if vertices and self.layers is not None:
            layers = self.layers.reshape(2 * len(grid), -1)
            add_product(vertices.known, -layers, self._loads[S_PRIME])

    def load(self, kernel: Kernel) -> Values:
        return self._loads[kernel]

    def field(self, operator: Operator) -> Values:
        rows = np.zeros((len(operator.nodes), self._shape[1]), self.dtype)
        if not self._model.background.is_constant:
            rows += self._background(operator)
        if self.layers is not None and operator.double:
            eps = self._system.zones.eps
            rows += operator.double.apply(self.layers[:, 1], eps)
            if self.layers[:, 0].any():
                rows += operator.apply(self.layers[:, 0], eps)
        return rows

    def integral(self, operator: Operator, factors: Values) -> tuple[Ints, Values]:
        rows = self.field(operator)
        rows *= factors
        if operator is not self._system.probes:
            rows -= self._loads[operator.kernel][operator.at]
        return operator.nodes, rows

    def add_to(self, rows: Values) -> None:
        """There are no unknowns."""

    def add_product(self, sparse: Sparse, first_row: int, rows: Values) -> None:
        """Likewise."""

    def totals(self, group: Ints | None, count: int) -> Values:
        return np.zeros((count, self._shape[1]), self.dtype)

    def _background(self, operator: Operator) -> Values:
        grid, kernel, background = operator.grid, operator.kernel, self._model.background
        field = background.field(kernel, grid.z[operator.at], self._system.images)
        result = kernel.along(field, grid.normals[operator.at])
        if background.strengths is not None:
            near = near_poles(
                kernel, self._system.zones, self._model.drive.sources, background.strengths
            )
            result = result + near[operator.at]
        return result
