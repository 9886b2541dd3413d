"""By dense LU where that is quicker, and else by GMRES."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import EPS, Floats, Values, in_parallel
from paper_repro.engine.equations import Equations
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.linear import coarse, costs
from paper_repro.engine.linear.amplification import of_inverse, of_thin_regions
from paper_repro.engine.linear.block_gmres import MOST_VECTORS, BlockGmres
from paper_repro.engine.linear.gmres import Gmres
from paper_repro.engine.linear.heap import keep_freed_arrays
from paper_repro.engine.linear.preconditioner import Preconditioner, factorized, hard_spans
from paper_repro.engine.linear.progress import Progress
from paper_repro.engine.linear.tall import times

DENSE_LIMIT = 7000  # nodes; the matrix then takes 400 MB
USUAL_STEPS, FEWER_STEPS = 20, 10  # of GMRES: on its own; with shared steps or a coarse model
MAX_STEPS = 2000
STALL_STEPS, STALL_RATIO = 300, 0.7  # GMRES has stalled if so many leave so much of the residual
STEPS_PER_ROOT = 3  # of the amplification, as steps grow like the root of the condition number
LEAST_RESIDUAL = EPS / 100  # of a right-hand side of size one: below it, a step changes no digit
SLACK_MARGIN = 3  # by which the errors of a step's sums stay below those that it may make

# Diagonal matrices (nodes, 1), left and right, for GMRES to solve left·A·right
Scales = Callable[[Grid], tuple[Values, Values]]

keep_freed_arrays()


class Experience(NamedTuple):
    """What the grids so far tell of the next."""

    amplification: float
    most_steps: int
    coarse: coarse.Coarse | None


class _Inverse(NamedTuple):
    """A preconditioner, which acts in place, and its norm: a part of the amplification that GMRES
    does not see.
    """

    apply: Callable[[Values], Values]
    norm: float


class LinearSolver:
    """`charges` solve the equations, so far to within about `error()` in u, column by column.

    `amplification` estimates the norm of the inverse operator. The grids `before` tell what to
    expect of it, and of the steps. Giving `scales` asks for GMRES alone.
    """

    _left: Values
    _right: Values
    _precondition: Callable[[Values], Values]
    _own_norm: float
    _matrix: Values | None

    def __init__(
        self,
        equations: Equations,
        guess: Values | None,
        progress: Progress,
        before: Experience | None = None,
        scales: Scales | None = None,
    ) -> None:
        self.equations, self.progress, self.scales = equations, progress, scales
        self.amplification: float = before.amplification if before else 1.0
        self._most_steps = before.most_steps if before else 0
        self._coarse = before.coarse if before else None
        self.steps: int = 0
        self._trail: list[float] = []  # the greatest residual at each step
        self.gmres: Gmres | BlockGmres | None = None
        self.charges = self._guess = np.zeros_like(equations.rhs) if guess is None else guess
        grid, model = equations.grid, equations.model
        self._chooses = equations.system.summation == "auto"
        may_factorize = self._chooses and scales is None and len(grid) <= DENSE_LIMIT
        spans, self._patience = hard_spans(equations), np.inf
        if may_factorize:
            self._patience = costs.steps_in_a_factorization(equations, spans)
        expected = max(self._most_steps, STEPS_PER_ROOT * np.sqrt(self.amplification))
        shared = _shares_steps(equations, max(expected, USUAL_STEPS))
        if max(expected, FEWER_STEPS) <= self._patience:
            if before is None:
                self.amplification = of_thin_regions(model.problem, grid)
            by_coarse = self._by_coarse_model()
            if by_coarse or shared or self._patience >= USUAL_STEPS:
                self._start(guess, by_coarse or self._by_blocks(spans), shared)
                return
        self._factorize()

    @property
    def experience(self) -> Experience:
        return Experience(self.amplification, max(self._most_steps, self.steps), self._coarse)

    @property
    def stalled(self) -> bool:
        trail = self._trail
        flat = len(trail) > STALL_STEPS and trail[-1] > STALL_RATIO * trail[-STALL_STEPS]
        return self.gmres is not None and (flat or len(trail) >= MAX_STEPS)

    def error(self) -> Floats:
        if self.gmres is None:
            return np.zeros(self.charges.shape[1])
        return self.gmres.residual * self._unit * self._to_potential * self.amplification

    def converge(self, error: Floats) -> bool:
        """Go on until `error()` is below this. False if no step was needed or none helps."""
        gmres, before = self.gmres, self.steps
        while gmres is not None and (self.error() > error).any():
            started = self.steps
            self.reduce(error / (self._unit * self._to_potential * self.amplification))
            if self.steps == started or self.steps >= self._patience:
                if np.isinf(self._patience) or (self.error() <= error).all():
                    break
                self._factorize()
                return True
        return self.steps > before

    def reduce(self, residual: Floats) -> None:
        """Step until GMRES's own residual is below this, or has stalled."""
        gmres, trail = self.gmres, self._trail
        assert gmres is not None
        while (gmres.residual > np.maximum(residual, LEAST_RESIDUAL)).any():
            if self.stalled or gmres.steps >= self._patience:
                break
            gmres.step()
            trail.append(gmres.residual.max())
            self.progress.step(float(trail[-1] / max(residual.max(), 1e-300)))
        self.steps = gmres.steps
        self.charges = self._guess + self._unit * self._by_columns(self._charges, gmres.solution())
        self.amplification = max(self.amplification, gmres.inverse_norm * self._own_norm)

    def response(self, rhs: Values) -> Values:
        """The solution for another right-hand side, to a digit or so."""
        if self.gmres is None:
            return self._inverse(rhs)
        unit = np.abs(self._left * rhs).max()
        gmres = Gmres(lambda x, _: self._operator(x, None), self._left * rhs / unit)
        goal = gmres.residual * min(0.01, 1 / self.amplification)
        while (gmres.residual > goal).any() and gmres.steps < 2 * self.steps + 50:
            gmres.step()
        return unit * self._charges(gmres.solution())

    def _by_coarse_model(self) -> _Inverse | None:
        equations, grid = self.equations, self.equations.grid
        suits = self._chooses and self.scales is None and coarse.suits(equations.model)
        if not suits or self.amplification >= coarse.TRUSTED_NORM:
            return None
        if self._coarse is None:
            if (size := costs.coarse_size(equations)) < coarse.FEWEST * len(grid.layout.curves):
                return None
            self._coarse = coarse.Coarse(equations.model, grid, size)
        inverse = self._coarse.on(grid)
        with np.errstate(all="ignore"):  # it may be singular
            norm = of_inverse(equations, inverse, slice(None))
        return _Inverse(inverse, norm) if norm < coarse.TRUSTED_NORM else None

    def _by_blocks(self, spans: list[slice]) -> _Inverse:
        blocks = Preconditioner(self.equations, spans)
        return _Inverse(blocks, of_inverse(self.equations, blocks, blocks.hard) if spans else 1.0)

    def _start(self, guess: Values | None, preconditioner: _Inverse, shared: bool) -> None:
        self._precondition, self._own_norm = preconditioner
        equations, grid, rhs = self.equations, self.equations.grid, self.equations.rhs
        weights = equations.norm_weights
        self._left, self._right = self.scales(grid) if self.scales else (weights, 1 / weights)
        self._to_potential = np.abs(self._right * weights).max()
        # Columns are brought to size one, so that no choice of units overflows a norm.
        self._unit = np.abs(self._left * rhs).max(axis=0)
        self._unit[self._unit == 0] = 1
        self._size = np.linalg.norm(self._left * rhs / self._unit, axis=0) + 1e-300
        stored = self._chooses and costs.stores_matrix(equations)
        self._matrix = equations.matrix() if stored else None
        residual = (
            rhs if guess is None else rhs - self._by_columns(lambda x: self._apply(x, 1), guess)
        )
        residual = self._left * residual / self._unit
        # A cycle would keep the operators until Python's collector next ran.
        operator = partial(LinearSolver._operator, weakref.proxy(self))
        self.gmres = (BlockGmres if shared else Gmres)(operator, residual)

    def _operator(self, x: Values, residual: Floats | None) -> Values:
        progress = 1.0 if residual is None else max((residual / self._size).max(), EPS)
        slack = max(1 / (progress * SLACK_MARGIN * self.amplification), 1)

        def product(part: Values) -> Values:
            result = self._apply(self._charges(part), slack)
            result *= self._left
            return result

        return self._by_columns(product, x)

    def _charges(self, x: Values) -> Values:
        """From GMRES's own unknowns."""
        return self._precondition(np.multiply(self._right, x, order="C"))

    def _apply(self, charges: Values, slack: float) -> Values:
        if self._matrix is not None:
            return times(self._matrix, charges)
        return self.equations.apply(charges, slack)

    def _by_columns(self, function: Callable[[Values], Values], x: Values) -> Values:
        """A function that takes each column on its own, side by side on the cores if that pays."""
        columns = x.shape[1]
        if self._matrix is not None or not self._chooses or (parts := costs.parts(columns)) == 1:
            return function(x)
        result = np.empty_like(x)

        def work(first: int, last: int) -> None:
            part = np.s_[:, columns * first // parts : columns * last // parts]
            result[part] = function(x[part])

        in_parallel(work, parts, 1e9)  # costly enough to go one at a time
        return result

    def _factorize(self) -> None:
        self.gmres, self._inverse = None, factorized(self.equations.matrix())
        self.charges = self._inverse(self.equations.rhs)
        self.amplification = of_inverse(self.equations, self._inverse, slice(None))


def _shares_steps(equations: Equations, steps: float) -> bool:
    """Whether one Krylov space should serve all columns, each of which would take so many steps.

    Under real equations, a real column beside a complex one must stay real.
    """
    (nodes, columns), model = equations.rhs.shape, equations.model
    fits = model.totals_only or columns * steps <= MOST_VECTORS
    return fits and 1 < columns < nodes / 8 and equations.rhs.dtype == model.dtype
