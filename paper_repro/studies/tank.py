"""The Kuopio water tank: its measurements, its electrode model, and circles fitted to them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import approx_fprime, least_squares, minimize_scalar

from paper_repro import (
    Circle,
    Electrodes,
    ElectrodeSolution,
    Outline,
    ProblemError,
    Region,
    adjacent_patterns,
    solve_electrodes,
)
from paper_repro.compiled import Bools, Floats
from paper_repro.geometry import Curve

RADIUS = 0.115  # metres
PIXEL = 9e-4  # of the traced outlines
COUNT = 32
WALL = Circle((0, 0), RADIUS)
CONTRASTS = {"plastic": 1e-6, "metal": 1e6}  # σ over the water's
PAIRS = adjacent_patterns(COUNT)[:-1]  # the measured differences, U_l − U_l+1


class Measurements:
    """The files of data/tank. Voltages have shape (76 patterns, 31 pairs)."""

    def __init__(self, directory: str | Path) -> None:
        self._directory = Path(directory)
        self.currents, self.empty = self._read("currents"), self._read("empty_voltages")

    @property
    def undriven(self) -> Bools:
        """Pairs that touch no electrode that carries current."""
        return np.abs(self.currents) @ np.abs(PAIRS).T == 0

    def change(self, target: int) -> Floats:
        return self._read(f"target{target}_voltages") - self.empty

    def outlines(self, target: int) -> dict[str, Floats]:
        return {kind: self._read(f"target{target}_{kind}") for kind in CONTRASTS}

    def curves(self, target: int) -> dict[str, Curve]:
        return {kind: Outline(p, smoothing=PIXEL) for kind, p in self.outlines(target).items()}

    def _read(self, name: str) -> Floats:
        return np.loadtxt(self._directory / f"{name}.csv", delimiter=",", skiprows=1)


@dataclass(frozen=True)
class Tank:
    """The complete electrode model of the tank. `tol` bounds u; voltages are far more precise."""

    sigma: float
    impedance: float
    tol: float = 1e-3

    def solve(self, objects: dict[str, Curve]) -> ElectrodeSolution:
        """For the currents of `PAIRS`, of which any pattern is a combination."""
        regions = [Region(WALL, self.sigma, name="water")]
        regions += [
            Region(c, self.sigma * CONTRASTS[kind], name=kind) for kind, c in objects.items()
        ]
        width = np.pi * RADIUS / COUNT
        electrodes = Electrodes.evenly_spaced(WALL, COUNT, width, self.impedance, start=np.pi / 2)
        return solve_electrodes(regions, electrodes, PAIRS, self.tol)

    def voltages(self, currents: Floats, objects: dict[str, Curve] | None = None) -> Floats:
        return _in_pairs(currents) @ self.solve(objects or {}).voltages @ PAIRS.T


def _in_pairs(currents: Floats) -> Floats:
    """Patterns as combinations of `PAIRS`."""
    return np.cumsum(currents, axis=1)[:, :-1]


def fit_empty(data: Measurements, steps: int = 20) -> Tank:
    """The water's σ and the contact impedance z that best give all the empty tank's voltages.

    Voltages are 1/σ times a function of σz, so only σz, from 1e-8 to 1e-2 m, is searched for.
    """

    def fitted(log_length: float) -> tuple[float, Floats]:
        unit = Tank(1.0, 10**log_length).voltages(data.currents)
        resistivity = float(np.vdot(unit, data.empty) / np.vdot(unit, unit))
        return resistivity, (resistivity * unit - data.empty).ravel()

    best = minimize_scalar(
        lambda x: np.linalg.norm(fitted(x)[1]),
        bounds=(-8, -2),
        options={"xatol": 0.1, "maxiter": steps},
    )
    resistivity = fitted(best.x)[0]
    return Tank(1 / resistivity, float(10**best.x * resistivity))


def compare(predicted: Floats, measured: Floats) -> dict[str, float]:
    """Their correlation, the least squares slope of measured on predicted, and relative misfits."""
    slope, size = predicted @ measured / (predicted @ predicted), np.linalg.norm(measured)
    return {
        "correlation": np.corrcoef(predicted, measured)[0, 1],
        "slope": slope,
        "misfit": np.linalg.norm(predicted - measured) / size,
        "misfit after scaling": np.linalg.norm(slope * predicted - measured) / size,
    }


def first_guess(tank: Tank, data: Measurements, change: Floats) -> Floats:
    """Rows (x, y, radius) for the plastic and the metal, from the measurements alone.

    A small disc of radius r at x changes a voltage by ±2πr²σ grad u·grad v there, where u and v
    are the empty tank's fields of the driving and the measuring pair. The two points of a lattice
    whose changes, with opposite signs, best explain the data are taken.
    """
    x, y = np.meshgrid(*[np.linspace(-0.8, 0.8, 17) * RADIUS] * 2)
    points = np.c_[x.ravel(), y.ravel()][np.hypot(x, y).ravel() < 0.81 * RADIUS]
    fields = np.array([solution.gradient(points) for solution in tank.solve({})])
    driven = np.tensordot(_in_pairs(data.currents), fields, 1)
    effects = 2 * np.pi * tank.sigma * np.einsum("kpd,lpd->pkl", driven, fields)[:, data.undriven]
    gram, seen = effects @ effects.T, effects @ change[data.undriven]
    own = np.diag(gram)
    determinant = np.outer(own, own) - gram**2 + np.diag(own**2)
    areas = (np.outer(seen, own) - gram * seen) / determinant  # r² at i, when fitted with j
    explained = np.where((areas > 0) & (areas.T < 0), areas * seen[:, None] + areas.T * seen, 0)
    best = np.unravel_index(explained.argmax(), explained.shape)
    return np.c_[points[list(best)], np.full(2, RADIUS / 6)]


def circles(rows: Floats) -> dict[str, Curve]:
    return {kind: Circle((x, y), r) for kind, (x, y, r) in zip(CONTRASTS, rows, strict=True)}


def recover(
    tank: Tank, data: Measurements, change: Floats, start: Floats, steps: int = 30
) -> Floats:
    """Rows (x, y, radius) of the circles whose change best fits the measured one."""
    empty = tank.voltages(data.currents)

    def misfit(parameters: Floats) -> Floats:
        try:
            voltages = tank.voltages(data.currents, circles(parameters.reshape(2, 3) * RADIUS))
        except ProblemError:  # the circles cross, and the optimizer then takes a shorter step
            return np.full(data.undriven.sum(), np.inf)
        return (voltages - empty - change)[data.undriven]

    def jacobian(parameters: Floats) -> Floats:
        return approx_fprime(parameters, misfit, 1e-4)

    fit = least_squares(
        misfit, start.ravel() / RADIUS, jacobian, xtol=1e-3, ftol=1e-4, max_nfev=steps
    )
    return fit.x.reshape(2, 3) * RADIUS


def equivalent_circle(outline: Floats) -> Floats:
    """(x, y, radius) of the circle with a polygon's centroid and area."""
    z = outline @ np.array([1, 1j])
    areas = (z.conj() * np.roll(z, -1)).imag / 2
    centroid = areas @ (z + np.roll(z, -1)) / (3 * areas.sum())
    return np.array([centroid.real, centroid.imag, np.sqrt(abs(areas.sum()) / np.pi)])
