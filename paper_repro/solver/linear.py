"""Solving the equations of one grid: by dense LU where that is quicker, and else by GMRES."""

from collections.abc import Callable
from contextlib import nullcontext

import numpy as np
from scipy.linalg import get_lapack_funcs

from paper_repro.compiled import EPS, THREADS, Floats, Values, serial_blas
from paper_repro.layers import sums
from paper_repro.solver.equations import Equations
from paper_repro.solver.gmres import Gmres
from paper_repro.solver.progress import Progress

DENSE_LIMIT = 7000  # nodes; the matrix then takes 400 MB
MAX_STEPS = 2000


class LinearSolver:
    """`charges` solve the equations, so far to within about `error()` in u, column by column.

    `amplification` estimates the norm of the inverse operator. The solver of the grid `before`
    tells what to expect of it, and of the steps. `plain` asks for GMRES alone, as in the paper.
    """

    def __init__(
        self,
        equations: Equations,
        guess: Values | None,
        progress: Progress,
        before: "LinearSolver | None",
        plain: bool = False,
    ) -> None:
        self.equations, self.progress = equations, progress
        self.amplification: float = before.amplification if before else 1.0
        self._most_steps: int = max(before._most_steps, before.steps) if before else 0
        self.steps: int = 0
        self.gmres: Gmres | None = None
        self._trail: list[float] = []  # the greatest residual at each step
        rhs = equations.rhs
        self.charges = self._guess = np.zeros_like(rhs) if guess is None else guess
        self._patience = self._steps_worth_a_factorization(plain)
        wired = equations.electrodes is not None
        expected = max(self._most_steps, 3 * np.sqrt(self.amplification), 300 if wired else 20)
        if expected > self._patience:
            self._factorize()
            return
        if not (plain or before):
            self.amplification = max(
                1, equations.model.thin_amplification(equations.grid.perimeters)
            )
        self._left, self._right = equations.scales(plain)
        self._to_potential = np.abs(self._right * equations.norm_weights).max()
        wall = equations.model.problem.wall
        nodes = slice(*equations.grid.first_of_curve[wall : wall + 2])
        self._wall, self._wall_norm = None, 1.0
        if wired and nodes.stop - nodes.start <= 2 * DENSE_LIMIT:
            self._wall = nodes, _factorized(equations.matrix(wall, wall + 1))
            self._wall_norm = _inverse_norm(equations, self._precondition, nodes)
        # Columns are brought to size one, so that no choice of units overflows a norm.
        self._unit = np.abs(self._left * rhs).max(axis=0)
        self._unit[self._unit == 0] = 1
        self._size = np.linalg.norm(self._left * rhs / self._unit, axis=0) + 1e-300
        small = equations.summation == "auto" and len(rhs) < (600 if rhs.shape[1] == 1 else 1800)
        self._matrix = equations.matrix(0, len(equations.grid.perimeters)) if small else None
        residual = rhs if guess is None else rhs - self._apply(guess, 1)
        planned = equations.summation == "auto" and not (small or wired)
        parts = min(THREADS * -(-rhs.shape[1] // (16 * THREADS)), rhs.shape[1]) if planned else 1
        self.gmres = Gmres(self._operator, self._left * residual / self._unit, parts)

    def error(self) -> Floats:
        if self.gmres is None:
            return np.zeros(self.charges.shape[1])
        return self.gmres.residual * self._unit * self._to_potential * self.amplification

    def converge(self, error: Floats) -> bool:
        """Go on until `error()` is below this. False if no step was needed or none helps."""
        gmres, before = self.gmres, self.steps
        while gmres is not None and (self.error() > error).any():
            started = self.steps
            target = error / (self._unit * self._to_potential * self.amplification)
            self.reduce(target)
            if self.steps == started or self.steps >= self._patience:
                if np.isinf(self._patience) or (self.error() <= error).all():
                    break
                self._factorize()
                return True
        return self.steps > before

    def reduce(self, residual: Floats) -> None:
        """Step until GMRES's own residual is below this, or has stalled."""
        gmres = self.gmres
        assert gmres is not None
        limit = min(MAX_STEPS, self._patience)
        while (gmres.residual > np.maximum(residual, EPS / 100)).any() and gmres.steps < limit:
            if len(self._trail) > 300 and self._trail[-1] > 0.7 * self._trail[-300]:
                break
            gmres.step()
            self._trail.append(gmres.residual.max())
            self.progress.step(float(gmres.residual.max() / max(residual.max(), 1e-300)))
        self.steps = gmres.steps
        self.charges = self._guess + self._unit * self._precondition(self._right * gmres.solution())
        self.amplification = max(self.amplification, gmres.inverse_norm * self._wall_norm)

    def response(self, rhs: Values) -> Values:
        """The solution for another right-hand side, to a digit or so."""
        if self.gmres is None:
            return self._inverse(rhs)
        unit = np.abs(self._left * rhs).max()
        gmres = Gmres(lambda x, _: self._operator(x, None), self._left * rhs / unit)
        goal = gmres.residual * min(0.01, 1 / self.amplification)
        while (gmres.residual > goal).any() and gmres.steps < 2 * self.steps + 50:
            gmres.step()
        return unit * self._precondition(self._right * gmres.solution())

    def _operator(self, x: Values, residual: Floats | None) -> Values:
        progress = 1.0 if residual is None else max((residual / self._size).max(), EPS)
        slack = max(1 / (progress * 3 * self.amplification), 1)
        result = self._apply(self._precondition(self._right * x), slack)
        result *= self._left
        return result

    def _apply(self, charges: Values, slack: float) -> Values:
        if self._matrix is None:
            return self.equations.apply(charges, slack)
        if np.iscomplexobj(self._matrix):
            return self._matrix @ charges
        return (self._matrix @ sums.real_columns(charges)).view(charges.dtype)

    def _precondition(self, charges: Values) -> Values:
        """Small contact impedances make the wall's own block stiff, so that block is inverted."""
        if self._wall is not None:
            nodes, inverse = self._wall
            charges[nodes] = inverse(charges[nodes])
        return charges

    def _steps_worth_a_factorization(self, plain: bool) -> float:
        """From timings on two cores, in nanoseconds."""
        equations = self.equations
        nodes, columns = sums.real_columns(equations.rhs).shape
        if (
            plain
            or nodes > DENSE_LIMIT
            or (equations.summation, equations.scaling) != ("auto", "deflated")
        ):
            return np.inf
        factor = nodes**3 / 90 * (4 if equations.dtype.kind == "c" else 1) + 6 * nodes**2
        pairs = min(nodes, 1500) * nodes
        near = 0 if equations.correction is None else equations.correction.data.nbytes / 8
        step = 4e4 + pairs * (0.2 + (columns > 1) * columns / 40) + 30 * nodes * columns
        return factor / (step + near * (1 + columns / 4))

    def _factorize(self) -> None:
        equations, self.gmres = self.equations, None
        self._inverse = _factorized(equations.matrix(0, len(equations.grid.perimeters)))
        self.charges = self.response(equations.rhs)
        self.amplification = _inverse_norm(equations, self.response, slice(None))


def _inverse_norm(equations: Equations, inverse: Callable[[Values], Values], nodes: slice) -> float:
    """By two steps of the power method among these nodes, from long waves that differ by curve.

    Under electrodes the equations are of the first kind, and large ripples there do not show in u.
    """
    grid, weights = equations.grid, equations.norm_weights
    free = np.zeros((len(grid), 1))
    free[nodes] = 1
    if equations.electrodes is not None:
        free[equations.electrodes.nodes] = 0
    phase = grid.t + 2.4 * grid.curve + 1
    waves = (np.cos(phase) + np.cos(2 * phase + 1))[:, None] * equations.share * free
    once = inverse(waves.astype(equations.dtype)) * free
    first, second = weights * once, weights * inverse(once) * free
    return max(1.0, float(np.sqrt(np.vdot(second, second).real / np.vdot(first, first).real)))


def _factorized(matrix: Values) -> Callable[[Values], Values]:
    """x from `matrix` x, by the LU of the transpose, which LAPACK takes with no copy."""
    getrf, getrs = get_lapack_funcs(("getrf", "getrs"), (matrix,))
    with serial_blas.lifted() if len(matrix) > 2000 else nullcontext():
        factors, pivots, _ = getrf(matrix.T, overwrite_a=True)

    def inverse(rhs: Values) -> Values:
        columns = rhs if factors.dtype.kind == "c" else sums.real_columns(rhs)
        x = np.ascontiguousarray(getrs(factors, pivots, columns, trans=1)[0])
        return x.view(np.result_type(factors, rhs))

    return inverse
