"""The solved densities, and u and grad u anywhere."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats, Ints, Values, serial_blas
from paper_repro.electrodes import Electrodes
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import number
from paper_repro.geometry.points import as_points, complex_points, takes_points
from paper_repro.grids.grid import Grid, Pieces
from paper_repro.layers import sums
from paper_repro.layers.family import Family
from paper_repro.layers.layer import Layer, Support
from paper_repro.layers.near import NearZones
from paper_repro.problem import Problem

_BATCH = 2_000_000  # points at a time, which bounds the memory
_SEGMENTS = 256  # round a curve at least, as an adaptive grid may have very few nodes


class _Shown:
    """Saving and display live further down the package, and load only when asked for."""

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file for `load_solution`."""
        from paper_repro.files import save_solution

        save_solution(self, path)  # type: ignore[arg-type]

    def _repr_html_(self) -> str:
        from paper_repro.files.summary import html

        return html(self)  # type: ignore[arg-type]


class Solution(_Shown):
    """u = constant + Σ S[γ_i] over all curves. `solve` and `load_solution` make these.

    `error_estimate` is relative to max |u|, like `tol`. `history` lists the nodes and the GMRES
    steps of each grid that was solved on; a dense factorization takes no steps.
    """

    def __init__(
        self,
        problem: Problem,
        family: Family,
        member: int,
        tol: float,
        error_estimate: float,
        history: Sequence[tuple[int, int]],
        constant: complex = 0.0,
        electrodes: Electrodes | None = None,
        summation: str = "auto",
        fixed: bool = False,
    ) -> None:
        self.problem, self.tol, self.error_estimate = problem, tol, error_estimate
        self.history, self.electrodes = list(history), electrodes
        self._family, self._member, self._layer = family, member, family.layers[member]
        self._constant, self._summation, self._fixed = constant, summation, fixed

    @property
    def nodes(self) -> int:
        return len(self._layer.grid)

    @property
    def iterations(self) -> int:
        return sum(steps for _, steps in self.history)

    @takes_points
    def potential(
        self, points: ArrayLike, method: str = "accurate", *, tol: float = 1e-6
    ) -> Values:
        """u at points of shape (..., 2), and NaN outside the domain.

        A point within 1e-6 of the domain's size outside the wall takes the nearest value on it.

        Only "accurate" keeps the solve's `tol` near curves. The others are the paper's: "naive"
        sums over the nodes, "adaptive" is adaptive quadrature to this `tol`, and "segments" uses
        straight segments within five node spacings of a curve.
        """
        if method in ("adaptive", "segments"):  # they load parts of SciPy that slow the start
            from paper_repro.layers import adaptive, segments

        layer, tol = self._layer, max(number(tol, "tol", positive=True), 1e-15)
        eps, how = layer.support.zones.eps, self._summation
        methods: dict[str, Callable[[Complexes], Values]] = {
            "accurate": lambda z: self._family.field(Layer.potential, self._member, z, how),
            "naive": lambda z: sums.potential(layer.grid.z, layer.charges, z, eps, how),
            "adaptive": lambda z: adaptive.potential(layer, z, tol),
            "segments": lambda z: segments.potential(layer, z, 1 if self._fixed else _SEGMENTS),
        }
        if method not in methods:
            raise ProblemError(f"Unknown method {method!r}. Choose from {', '.join(methods)}.")
        return self._inside(points, methods[method], 1)[..., 0][()] + self._constant

    @takes_points
    def gradient(self, points: ArrayLike) -> Values:
        """grad u, from shape (..., 2) to (..., 2). On an interface it is the limit from inside."""

        def field(z: Complexes) -> Values:
            return self._family.field(Layer.gradient, self._member, z, self._summation)[..., 0].T

        return self._inside(points, field, 2)

    def density(self, region: int, t: ArrayLike) -> Values:
        """γ, the jump in ∂u/∂n, on a region's curve at its parameters t.

        On the two panels next to a corner or an electrode's edge it is only a local average.
        """
        t, curve = np.asarray(t, float), self.problem.regions[region].curve
        index = np.full(t.size, region % len(self.problem.regions))
        charge = self._layer.grid.interpolate(self._layer.charges, index, t.ravel())
        return charge.reshape(t.shape) / np.abs(curve.velocity(t))

    @cached_property
    def node_points(self) -> Floats:
        """Shape (nodes, 2)."""
        return self._points(self._layer.grid.z)

    @property
    def node_regions(self) -> Ints:
        return self._layer.grid.curve.copy()

    @cached_property
    def panel_ends(self) -> Floats:
        """Shape (panels, 2)."""
        grid = self._layer.grid
        return self._points(grid.arcs.start[grid.first_arc[:-1][~grid.pieces.uniform], 0])

    def plot(self, *args: Any, **kwargs: Any) -> Any:
        """Draw the field: see `paper_repro.plots.plot_solution`."""
        from paper_repro.plots import plot_solution

        return plot_solution(self, *args, **kwargs)

    def state(self) -> dict[str, Values]:
        """Plain arrays from which `from_state` makes this solution again."""
        layer = self._layer
        state = {f"piece_{name}": value for name, value in layer.grid.pieces._asdict().items()}
        state |= {
            "shift": layer.grid.shift,
            "charges": layer.charges[:, 0],
            "star_depths": layer.support.depths,
            "star_charges": layer.fine[..., 0],
            "constant": self._constant,
            "eps": layer.support.zones.eps,
            "tol": self.tol,
            "error_estimate": self.error_estimate,
            "history": np.reshape(self.history, (-1, 2)),
            "summation": self._summation,
            "fixed": self._fixed,
        }
        return {name: np.asarray(value) for name, value in state.items()}

    @classmethod
    def from_state(cls, problem: Problem, state: Mapping[str, Values]) -> Self:
        pieces = Pieces(*(np.array(state[f"piece_{name}"]) for name in Pieces._fields))
        charges, fine = np.array(state["charges"]), np.array(state["star_charges"])
        depths = np.array(state["star_depths"])
        pieces.check(len(problem.regions), len(charges))
        stars = pieces.singular.sum() if len(depths) else 0
        if depths.shape != (stars,) or fine.shape != (2 * (depths + 1).sum(), 16):
            raise ProblemError("The solution's charges at corners do not fit its grid.")
        grid = Grid(problem.layout, pieces, float(state["shift"]))
        support = Support(NearZones(grid, float(state["eps"])), depths)
        return cls(
            problem,
            Family([Layer(support, charges[:, None], fine[..., None])]),
            0,
            float(state["tol"]),
            float(state["error_estimate"]),
            [(nodes, steps) for nodes, steps in state["history"].tolist()],
            state["constant"].item(),
            summation=str(state["summation"]),
            fixed=bool(state["fixed"]),
        )

    def _inside(
        self, points: ArrayLike, field: Callable[[Complexes], Values], width: int
    ) -> Values:
        layout, given = self.problem.layout, complex_points(points)
        admitted, z = self.problem._domain.admit(layout.to_frame(given.ravel()))
        result = np.full((len(z), width), np.nan, self._layer.charges.dtype)
        inside = np.flatnonzero(admitted)
        with serial_blas:
            for first in range(0, len(inside), _BATCH):
                batch = inside[first : first + _BATCH]
                result[batch] = field(z[batch])
        return result.reshape(*given.shape, width)

    def _points(self, z: Complexes) -> Floats:
        return as_points(self.problem.layout.from_frame(z))

    def __repr__(self) -> str:
        return (
            f"<Solution: {len(self.problem.regions):,} regions, {self.nodes:,} nodes, "
            f"error about {self.error_estimate:.0e}>"
        )


class ElectrodeSolution(_Shown):
    """`voltages[k, l]` is electrode l's under pattern k, and `[k]` is that pattern's `Solution`.

    `currents` and `voltages` have shape (patterns, L), and each of their rows sums to zero.
    """

    def __init__(
        self,
        electrodes: Electrodes,
        currents: Values,
        voltages: Values,
        solutions: Sequence[Solution],
    ) -> None:
        self.electrodes, self.currents, self.voltages = electrodes, currents, voltages
        self.solutions = list(solutions)
        for solution in self.solutions:
            solution.electrodes = electrodes
        self.problem = self.solutions[0].problem
        self.nodes = max(solution.nodes for solution in self.solutions)
        self.error_estimate = max(solution.error_estimate for solution in self.solutions)

    def plot(self, *args: Any, **kwargs: Any) -> Any:
        """Draw one pattern's field: see `paper_repro.plots.plot_electrode_solution`."""
        from paper_repro.plots import plot_electrode_solution

        return plot_electrode_solution(self, *args, **kwargs)

    def __getitem__(self, pattern: int) -> Solution:
        return self.solutions[pattern]

    def __iter__(self) -> Iterator[Solution]:
        return iter(self.solutions)

    def __len__(self) -> int:
        return len(self.solutions)

    def __repr__(self) -> str:
        return (
            f"<ElectrodeSolution: {len(self)} patterns on {len(self.electrodes)} electrodes, "
            f"{self.nodes:,} nodes, error about {self.error_estimate:.0e}>"
        )
