"""What solved charges give: u, and the terminals' voltages and currents."""

from functools import cached_property

import numpy as np

from paper_repro.compiled import Values
from paper_repro.engine.background import Background
from paper_repro.engine.circuit import Results
from paper_repro.engine.equations import Equations
from paper_repro.engine.field import Field, Jumps
from paper_repro.engine.grids.grading import Grading
from paper_repro.engine.kernels import S, double_layer
from paper_repro.geometry.curve import TAU


class Answer:
    """Held terminals set the constant in u. With none, u less the applied field's potential has no
    constant at infinity in the user's units, and no mean over a cell.
    """

    def __init__(self, equations: Equations, charges: Values) -> None:
        self.equations, self.grid, self.charges = equations, equations.grid, charges

    @cached_property
    def field(self) -> Field:
        background = self.equations.model.background._replace(constant=self.results.constant)
        return field_of(self.equations, self.charges, background, graded=True)

    @property
    def voltages(self) -> Values:
        return self.results.voltages

    @property
    def totals(self) -> Values:
        """The held terminals' currents, or else a cell's dipole moment, scaled like potentials."""
        lattice = self.grid.layout.lattice
        if lattice and not self.equations.model.drive.terminals.held.any():
            moment = field_of(self.equations, self.charges).polarization
            if self.equations.model.reads_slopes:
                moment = moment + self._moment_of_moves()
            return moment / lattice.area**0.5
        return self.results.currents / (self.results.current_per_charge or np.inf)

    def _moment_of_moves(self) -> Values:
        """What the moment gains when each face's edges are moved, by w, to lie round it.

        A face of conductivity σ holds (σ/σ₀ − 1) ∮ (y + w) ∂u/∂n dl, and the terms in y alone add
        up to the moment of the charges.
        """
        equations, graph, problem = self.equations, self.grid.graph, self.equations.model.problem
        assert problem._patchwork
        charges = np.zeros((len(graph), self.charges.shape[1]), self.charges.dtype)
        np.add.at(charges, self.grid.edge, field_of(equations, self.charges).charges)
        slopes = equations.slopes(self.charges)[:, None] + charges[:, None] * np.c_[[-0.5, 0.5]]
        sigma = problem._media.finite_sigma[np.c_[graph.left, graph.right]]
        worse = np.arange(len(graph)), np.abs(sigma).argmin(axis=1)  # where nothing cancels
        current = (sigma[worse] / problem._media.sigma[-1])[:, None] * slopes[worse]
        moves = problem._patchwork.faces.moves[graph.edges.origin] * [1, -1]
        return np.einsum("aes,esc->ac", [moves.real, moves.imag], current[:, None] - slopes)

    @cached_property
    def results(self) -> Results:
        """A voltage that varies is given as its mean."""
        equations, model, layout = self.equations, self.equations.model, self.grid.layout
        (terminals, _, field), circuit = model.drive, model.circuit
        results = Results(np.zeros(len(model.problems)), self.charges[:0], self.charges[:0])
        if circuit and len(terminals.curve):
            results = circuit.results(equations.readings(self.charges))
            voltages = (load for load in model.loads if load.kernel is S)
            for load, k in zip(voltages, terminals.profiles, strict=True):
                under = np.isin(self.grid.edge, load.edges)  # type: ignore[arg-type]
                factor = load.at(load.factor, self.grid.edge[under])
                total = (equations.known.load(S)[under] / factor).sum(axis=0)
                results.voltages[k] += total / terminals.width[k]
        if layout.wall >= 0 or terminals.held.any():
            return results
        constant = results.constant
        if field is not None:
            constant = constant - np.array([layout.origin]).view(float) @ field
        if circuit and not layout.lattice:
            per_current = np.log(layout.scale) / (TAU * model.problem._media.sigma[-1])
            constant = constant - per_current * circuit.escaping
        return results._replace(constant=constant, voltages=results.voltages + constant)


def field_of(
    equations: Equations,
    unknowns: Values,
    background: Background | None = None,
    graded: bool = False,
) -> Field:
    """The field of these unknowns; with a `background`, of all that is known too.

    Unless it is `graded`, it is rough beside the vertices.
    """
    grid, vertices, strengths = equations.grid, equations.vertices, equations.strengths
    known = equations.known.layers if background else None
    depths, fine = vertices.graded(unknowns, known) if vertices and graded else (None, None)
    grading = Grading(equations.zones, depths)
    if not strengths and known is None:
        return Field(grading, unknowns, fine, background)

    single, double = strengths or (np.ones((len(grid), 1)), np.zeros((len(grid), 1)))
    given = np.zeros((2, *unknowns.shape)) if known is None else known.swapaxes(0, 1)
    dl = grid.weights[:, None]
    charges, jumps = single * unknowns + given[0], (double * unknowns + given[1]) / dl
    if fine is None:
        return Field(grading, charges, None, background, Jumps(jumps, grading.spread(jumps)))
    on_cover = grading.cover[2].argsort()[-len(fine) :]
    fine_dl = np.abs(double_layer.tangents(grading.shapes, on_cover))[..., None]
    node = grid.first[grid.inner].repeat(grading.counts)
    fine_charges = single[node, None] * fine + grading.spread(given[0] / dl) * fine_dl
    fine_jumps = double[node, None] * fine / fine_dl + grading.spread(given[1] / dl)
    return Field(grading, charges, fine_charges, background, Jumps(jumps, fine_jumps))
