"""u and its gradient, to full accuracy anywhere."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Values, real_columns
from paper_repro.engine.background import Background
from paper_repro.engine.grids.grading import Grading
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.kernels import S_PRIME, Kernel, S, double_layer
from paper_repro.engine.kernels.periodic import Images
from paper_repro.engine.layer import Layer, integrate, is_delicate
from paper_repro.geometry.legendre import ORDER

BESIDE_CORNER = 8  # roundings: how near a corner a double layer still tells its sides apart


class Jumps(NamedTuple):
    """The density μ of a double layer: (nodes, columns), and on the graded chunks."""

    on_nodes: Values
    graded: Values


class Field:
    """u = background + S[γ] + D[μ], in columns that share a grid.

    γ is given by `charges` on the nodes, (nodes, columns), and beside the vertices by `graded`
    ones on their chunks, (chunks, 16, columns). On an edge, what jumps is taken from the left,
    except on those that a caller marks as `turned`.
    """

    def __init__(
        self,
        grading: Grading,
        charges: Values,
        graded: Values | None = None,
        background: Background | None = None,
        jumps: Jumps | None = None,
    ) -> None:
        self.grading, self.grid, self.charges, self.jumps = grading, grading.grid, charges, jumps
        columns = charges.shape[1]
        self.graded = np.empty((0, ORDER, columns), charges.dtype) if graded is None else graded
        self.background = background or Background(np.zeros(columns))

    @staticmethod
    def combine(function: Callable[..., Values], fields: Sequence["Field"]) -> "Field":
        """With each array a function of those of `fields`, which share their `grading`."""
        jumps = [field.jumps for field in fields if field.jumps]
        return Field(
            fields[0].grading,
            function(*(field.charges for field in fields)),
            function(*(field.graded for field in fields)),
            Background.combine(function, [field.background for field in fields]),
            Jumps._make(map(function, *jumps)) if jumps else None,
        )

    def column(self, k: int, real: bool) -> "Field":
        """One column, in arrays of its own. `real` drops their imaginary parts."""
        return self.combine(lambda a: (a.real if real else a)[..., k : k + 1].copy(), [self])

    @staticmethod
    def join(fields: Sequence["Field"]) -> "Field":
        """The columns of fields that share their `grading`."""
        if len(fields) == 1:
            return fields[0]
        return Field.combine(lambda *arrays: np.concatenate(arrays, axis=-1), fields)

    def potential(
        self, targets: Complexes, summation: str = "auto", turned: Bools | None = None
    ) -> Values:
        """At points of the frame: (targets, columns)."""
        return self._total(S, targets, summation, turned)[0]

    def gradient(
        self, targets: Complexes, summation: str = "auto", turned: Bools | None = None
    ) -> Values:
        """In the user's units: (2, targets, columns)."""
        return self._total(S_PRIME, targets, summation, turned) / self.grid.layout.scale

    def on_chunks(self, wanted: Bools | None = None) -> Floats:
        """The charges on the grading's chunks, (real columns, chunks, 16), for wanted panels."""
        coarse = self.grid.chunk_charges(real_columns(self.charges).T, wanted)
        if not len(self.graded):
            return coarse
        both = np.concatenate([coarse, real_columns(self.graded).transpose(2, 0, 1)], axis=1)
        return np.ascontiguousarray(both[:, self.grading.cover[2]])

    @cached_property
    def polarization(self) -> Values:
        """The dipole moment Σ c y − Σ μ n dl, in the frame: (2, columns)."""
        grid = self.grid
        moment = real_columns((grid.z - grid.z.mean())[:, None]).T @ self.charges
        if self.jumps:
            moment -= real_columns((grid.normals * grid.weights)[:, None]).T @ self.jumps.on_nodes
        return moment

    @cached_property
    def images(self) -> Images | None:
        """In a periodic plane: with every image whose near zones reach the cell."""
        zones, lattice = self.grading.zones, self.grid.layout.lattice
        return lattice and Images(lattice, zones.eps, 2 * lattice.radius + zones.reach)

    def _total(
        self, kernel: Kernel, targets: Complexes, summation: str, turned: Bools | None
    ) -> Values:
        images, grid = self.images, self.grid
        layers = partial(self._for(len(targets))._layers, kernel, summation, turned)
        if images is None:
            result = layers(targets)
        else:
            moments = images.moments(grid.z, self.charges)
            if self.jumps:
                dipoles = self.jumps.on_nodes * grid.weights[:, None]
                moments += images.moments(grid.z, dipoles, grid.normals)
            result = images.far_field(kernel, moments, targets)
            delicate = is_delicate(self._for(len(targets)).grid, targets)
            result[:, delicate] += images.one_by_one(layers, targets[delicate])
            result[:, ~delicate] += layers(targets[~delicate], images)
        if kernel.derivatives and self.background.is_constant:
            return result
        return result + self.background.field(kernel, targets, images)

    def _layers(
        self,
        kernel: Kernel,
        summation: str,
        turned: Bools | None,
        targets: Complexes,
        images: Images | None = None,
    ) -> Values:
        """Their field, alone or with the near images, of shape (axes, targets, columns)."""
        grading = self.grading
        integral = partial(integrate, summation=summation, turned=turned, images=images)
        if self.grid.graph.touching and self.grid.graph.vertices:
            targets = grading.onto_junctions(targets)
        if kernel.derivatives:
            targets = grading.clear_of_corners(targets, turned)
        elif self.jumps:  # both layers are singular there, and only their sum need not be
            radius = BESIDE_CORNER * self.grid.layout.rounding
            doubled = self.jumps.on_nodes[self.grid.first[self.grid.inner]].any(axis=1)
            targets = grading.clear_of_corners(targets, turned, radius * doubled)
        single = Layer(grading, self.charges, self.on_chunks, is_sided=bool(self.jumps))
        result = integral(kernel, single, targets)
        if self.jumps and kernel.derivatives:
            x, y = integral(S_PRIME, self._vortices, targets)
            result += np.array([-y, x])
        elif self.jumps:
            result += double_layer.of_components(S, integral(S_PRIME, self._dipoles, targets))
        return result

    @cached_property
    def _jumps_on_chunks(self) -> Floats:
        """(real columns, chunks, 16)."""
        assert self.jumps
        coarse = self.grid.chunk_values(real_columns(self.jumps.on_nodes).T)
        if not len(self.graded):
            return coarse
        both = np.concatenate([coarse, real_columns(self.jumps.graded).transpose(2, 0, 1)], axis=1)
        return both[:, self.grading.cover[2]]

    @cached_property
    def _dipoles(self) -> Layer:
        """The x and then the y of μ n dl, as columns of charges."""
        assert self.jumps
        n, mu = (self.grid.normals * self.grid.weights)[:, None], self.jumps.on_nodes
        dz = double_layer.tangents(self.grading.shapes)
        fine = np.concatenate([self._jumps_on_chunks * part for part in (dz.imag, -dz.real)])
        return Layer(self.grading, np.hstack([mu * n.real, mu * n.imag]), fine)

    @cached_property
    def _vortices(self) -> Layer:
        """The charges dμ. By parts, their gradient is that of D[μ], a quarter turn behind."""
        fine = self._jumps_on_chunks @ double_layer.differences()
        on_nodes = self.grading.gather(fine).T.copy().view(self.charges.dtype)
        return Layer(self.grading, on_nodes, fine)

    def _for(self, targets: int) -> "Field":
        """The same field; for very many targets on more nodes, which narrows the near zones."""
        many = targets > 20 * len(self.grid) + 20_000
        return self._oversampled if many and not self.jumps else self

    @cached_property
    def _oversampled(self) -> "Field":
        grid, panels = self.grid, self.grid.panels
        size = np.where(panels.periodic & (panels.size <= 512), 3 * panels.size, panels.size)
        finer = Grid(grid.graph, panels._replace(size=size), grid.shift)
        grading = Grading(NearZones(finer, self.grading.zones.eps), self.grading.depths)
        return Field(grading, grid.carry(self.charges, finer), self.graded)
