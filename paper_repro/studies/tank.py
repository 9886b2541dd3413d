"""The Kuopio water tank: its recordings, its electrode model, and images and shapes from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.linalg import solve
from scipy.optimize import approx_fprime, least_squares, minimize_scalar

from paper_repro import (
    Circle,
    Electrodes,
    ForwardModel,
    Measurements,
    Outline,
    Parametric,
    ProblemError,
    Region,
    solve_electrodes,
)
from paper_repro.compiled import Floats
from paper_repro.geometry import Curve
from paper_repro.geometry.points import as_points, swept_areas

RADIUS = 0.115  # metres
PIXEL = 9e-4  # of the traced outlines
COUNT = 32
STATED_WIDTH = 5.625  # degrees
WALL = Circle((0, 0), RADIUS)
CONTRASTS = {"plastic": 1e-6, "metal": 1e6}  # σ over the water's
TOL = 1e-4  # far below the noise


class Recordings:
    """The files of data/tank, as vectors of resistances (U_M − U_N)/I in the order of `every`.

    `undriven` marks the readings whose M and N carry no current, and `measure` takes only those.
    """

    def __init__(self, directory: str | Path) -> None:
        self._directory = Path(directory)
        self._currents = currents = self._read("currents")
        drives = np.c_[currents.argmax(axis=1), currents.argmin(axis=1)]
        table = np.array([(a, b, m, m + 1) for a, b in drives for m in range(COUNT - 1)])
        self.undriven = (table[:, :2, None] != table[:, None, 2:]).all(axis=(1, 2))
        self.every = Measurements.four_electrode(table, COUNT)
        self.measure = Measurements.four_electrode(table[self.undriven], COUNT)
        self.empty = self._resistances("empty")

    def change(self, target: int) -> Floats:
        """From the empty tank, on the undriven pairs."""
        return (self._resistances(f"target{target}") - self.empty)[self.undriven]

    def noise(self, target: int) -> float:
        """The share of that change which no model can fit, as it is not linear in the currents."""
        labels, change, left = self.measure.labels, self.change(target), 0.0
        for m in range(COUNT - 1):
            own = labels[:, 2] == m
            currents = self.measure.currents[self.measure.pattern[own]]
            linear = currents @ np.linalg.lstsq(currents, change[own], rcond=None)[0]
            left += np.sum((change[own] - linear) ** 2)
        return float(np.sqrt(left) / np.linalg.norm(change))

    def outlines(self, target: int, scale: float = 1) -> dict[str, Floats]:
        """As traced, or scaled about the tank's centre."""
        return {kind: scale * self._read(f"target{target}_{kind}") for kind in CONTRASTS}

    def _resistances(self, name: str) -> Floats:
        return (self._read(f"{name}_voltages") / self._currents.max(axis=1)[:, None]).ravel()

    def _read(self, name: str) -> Floats:
        return np.loadtxt(self._directory / f"{name}.csv", delimiter=",", skiprows=1)


@dataclass(frozen=True)
class Tank:
    """The complete electrode model of the tank. An electrode's `width` is in degrees."""

    sigma: float
    impedance: float
    width: float

    @property
    def electrodes(self) -> Electrodes:
        length = np.radians(self.width) * RADIUS
        return Electrodes.evenly_spaced(WALL, COUNT, length, self.impedance, start=np.pi / 2)

    def regions(self, objects: list[Curve]) -> list[Region]:
        """With no objects, or with the plastic and the metal."""
        inside = zip(objects, CONTRASTS.items(), strict=False)
        return [
            Region(WALL, self.sigma, name="water"),
            *(
                Region(curve, self.sigma * contrast, name=kind)
                for curve, (kind, contrast) in inside
            ),
        ]

    def model(
        self, objects: Callable[[Floats], list[Curve]], measure: Measurements
    ) -> ForwardModel:
        def build(parameters: Floats) -> list[Region]:
            return self.regions(objects(parameters))

        return ForwardModel(build, self.electrodes, measure.currents, TOL)

    def empty(self, measure: Measurements) -> Floats:
        return measure(self.model(lambda _: [], measure)([]))


def fit_contact(data: Recordings, width: float) -> Tank:
    """σ and the contact impedance that best give the empty tank, for electrodes of this width."""
    return _fit_empty(data, lambda power: Tank(1, 10**power, width), (-7, -2), 0.02)


def fit_width(data: Recordings) -> Tank:
    """σ and the width that best give the empty tank, for perfect contacts."""
    return _fit_empty(data, lambda width: Tank(1, 0, width), (4, 10), 0.005)


def _fit_empty(
    data: Recordings, unit: Callable[[float], Tank], bounds: tuple[float, float], step: float
) -> Tank:
    """Voltages are 1/σ times those of the `unit` tank with σ = 1, so σ needs no search."""

    def fitted(x: float) -> dict[str, float]:
        return compare(unit(x).empty(data.every), data.empty)

    best = minimize_scalar(
        lambda x: fitted(x)["misfit after scaling"], bounds=bounds, options={"xatol": step}
    ).x
    tank, resistivity = unit(best), fitted(best)["slope"]
    return replace(tank, sigma=1 / resistivity, impedance=tank.impedance * resistivity)


def compare(predicted: Floats, measured: Floats) -> dict[str, float]:
    """Their correlation, the least squares slope of measured on predicted, and relative misfits."""
    slope, size = predicted @ measured / (predicted @ predicted), np.linalg.norm(measured)
    return {
        "correlation": np.corrcoef(predicted, measured)[0, 1],
        "slope": slope,
        "misfit": np.linalg.norm(predicted - measured) / size,
        "misfit after scaling": np.linalg.norm(slope * predicted - measured) / size,
    }


def traced_change(tank: Tank, data: Recordings, target: int) -> Callable[[float], Floats]:
    """The change that the traced outlines predict, for a scale about the tank's centre."""

    def objects(scale: Floats) -> list[Curve]:
        outlines = data.outlines(target, scale[0]).values()
        return [Outline(points, smoothing=scale[0] * PIXEL) for points in outlines]

    model, empty = tank.model(objects, data.measure), tank.empty(data.measure)
    return lambda scale: data.measure(model([scale])) - empty


def best_scale(predict: Callable[[float], Floats], change: Floats) -> float:
    return minimize_scalar(
        lambda scale: np.linalg.norm(predict(scale) - change),
        bounds=(0.95, 1.15),
        options={"xatol": 1e-3},
    ).x


class LinearImage:
    """δσ/σ on square pixels, as a linear function of the change: the minimum of
    |J x − change|² + `damping` Σ w x², where w is a pixel's diagonal entry of JᵀJ.
    """

    def __init__(self, tank: Tank, data: Recordings, pixels: int, damping: float = 1) -> None:
        self.axis = RADIUS * (np.arange(1 - pixels, pixels, 2) / pixels)
        self.points = np.stack(np.meshgrid(self.axis, self.axis), axis=-1)
        self._inside = np.hypot(*self.points.T) < RADIUS * (1 - 1 / pixels)
        measure, area = data.measure, (2 * RADIUS / pixels) ** 2
        empty = solve_electrodes(tank.regions([]), tank.electrodes, measure.currents, 1e-3)
        self._jacobian = tank.sigma * area * measure(empty.sensitivity(self.points[self._inside]))
        self._normal = self._jacobian.T @ self._jacobian
        self._normal[np.diag_indices_from(self._normal)] *= 1 + damping

    def __call__(self, change: Floats) -> Floats:
        """(pixels, pixels), by y and then x, and NaN outside."""
        image = np.full(self._inside.shape, np.nan)
        image[self._inside] = solve(self._normal, change @ self._jacobian, assume_a="pos")
        return image

    def circles(self, change: Floats) -> Floats:
        """Rows (x, y, radius) for the plastic and the metal: the centre and area of the pixels that
        reach half the image's least or greatest value.
        """
        image, side, rows = self(change), self.axis[1] - self.axis[0], []
        for signed in (-image, image):
            points = self.points[signed > np.nanmax(signed) / 2]
            rows.append([*points.mean(axis=0), side * np.sqrt(len(points) / np.pi)])
        return np.array(rows)


def outline(shape: Floats, t: Floats) -> Floats:
    """Points (t, 2) of r = r₀ + Σ a_k cos kt + b_k sin kt about (x, y), for the `shape`
    (x, y, r₀, a₂, b₂, a₃, …). The first mode is left out, since it would only move the centre.
    """
    turn, modes = np.exp(1j * t), shape[3::2] - 1j * shape[4::2]
    radius = np.polynomial.polynomial.polyval(turn, [shape[2], 0, *modes]).real
    return as_points(complex(*shape[:2]) + radius * turn)


def _curve(shape: Floats) -> Curve:
    return Parametric(lambda t: outline(shape, t).T)


@dataclass(frozen=True)
class Fit:
    """The `shapes` of the plastic and the metal, a row each, and each row's covariance.

    That is s²(JᵀJ)⁻¹, as if the residuals were independent noise of one size s.
    """

    shapes: Floats
    covariances: Floats
    misfit: float
    calls: int

    def estimate(self, k: int, quantity: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """A vector that depends on shape k, and its standard errors."""
        slopes = approx_fprime(self.shapes[k], quantity, 1e-6 * RADIUS)
        return quantity(self.shapes[k]), np.sqrt(
            (slopes @ self.covariances[k] * slopes).sum(axis=1)
        )


def fit_shapes(tank: Tank, data: Recordings, change: Floats, circles: Floats, modes: int) -> Fit:
    """The two shapes, with Fourier modes up to `modes`, whose change best fits the measured one."""

    def objects(parameters: Floats) -> list[Curve]:
        return [_curve(shape) for shape in parameters.reshape(2, -1)]

    measure, start = data.measure, np.pad(circles, [(0, 0), (0, 2 * modes - 2)])
    model, wanted = tank.model(objects, measure), tank.empty(measure) + change

    def residuals(parameters: Floats) -> Floats:
        try:
            return measure(model(parameters)) - wanted
        except ProblemError:  # curves cross, and the optimizer then takes a shorter step
            return np.full(len(measure), np.inf)

    fit = least_squares(
        residuals, start.ravel(), lambda p: measure(model.jacobian(p)), x_scale=RADIUS, ftol=1e-4
    )
    covariance = np.linalg.inv(fit.jac.T @ fit.jac) * (2 * fit.cost / (len(measure) - start.size))
    blocks = covariance.reshape(*start.shape, *start.shape)[[0, 1], :, [0, 1]]
    misfit = np.linalg.norm(fit.fun) / np.linalg.norm(change)
    return Fit(fit.x.reshape(start.shape), blocks, float(misfit), fit.nfev)


def equivalent_circle(points: Floats) -> Floats:
    """(x, y, radius) of the circle with a polygon's centroid and area."""
    z = points @ np.array([1, 1j])
    areas = swept_areas(z)
    centroid = areas @ (z + np.roll(z, -1)) / (3 * areas.sum())
    return np.array([centroid.real, centroid.imag, np.sqrt(abs(areas.sum()) / np.pi)])


def distance(points: Floats, others: Floats) -> float:
    """The root mean square distance from `points` to the nearest of `others`."""
    return float(np.sqrt(((points[:, None] - others) ** 2).sum(axis=2).min(axis=1).mean()))
