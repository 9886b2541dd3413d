"""Electrodes on the wall, and the usual patterns of current through them."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Floats, Values
from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.frozen import Frozen
from paper_repro.geometry import Curve
from paper_repro.geometry.boundary import Boundary
from paper_repro.geometry.curve import LARGEST, TAU, number, place, point_list
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.points import as_points
from paper_repro.problem.drive import Drive
from paper_repro.problem.patterns import carries_current, checked_count, checked_patterns
from paper_repro.problem.problem import Problem
from paper_repro.problem.regions import real_if_possible
from paper_repro.problem.sources import Sources, on_curve, place_among, refuse_blocked
from paper_repro.problem.terminals import Terminals


class Electrodes(Frozen):
    """Electrodes of the complete electrode model.

    On electrode l, u + z σ ∂u/∂n = U_l and ∫ σ ∂u/∂n dl = I_l; between them σ ∂u/∂n = 0. The
    `centers`, (L, 2), move to the nearest points of the wall. The `width`, an arc length, and the
    `contact_impedance` z are each one value or L. An electrode of no width is a point, and its
    voltage is infinite, and given as NaN, while it carries a current.
    """

    _fixed = ("centers", "width", "contact_impedance")

    def __init__(self, centers: ArrayLike, width: ArrayLike, contact_impedance: ArrayLike) -> None:
        self.centers = point_list(centers, "The electrodes' centers")
        if len(self) < 2:
            raise ProblemError("A current needs at least two electrodes.")
        self.width = self._each(width, "width", "iuf", "positive and finite, or 0")
        self.contact_impedance = self._each(
            contact_impedance,
            "contact impedance",
            "iufc",
            "finite, with a positive real part, or 0",
        )

    @classmethod
    def evenly_spaced(
        cls,
        wall: Curve,
        count: int,
        width: ArrayLike,
        contact_impedance: ArrayLike,
        start: float = 0.0,
    ) -> Self:
        """Equal arc lengths apart, counter-clockwise, from the polar angle `start`."""
        from scipy.optimize import brentq

        if not isinstance(wall, Curve):
            raise ProblemError(f"The wall must be a curve such as Circle, not {wall!r:.60}.")
        boundary = Boundary(Layout([wall], lambda _: "of the wall"), 0)
        turn = np.exp(-1j * number(start, "The first electrode's angle"))

        def seen(t: ArrayLike) -> Any:
            return (wall.position(t) - wall.centroid) * turn

        t = np.unique(np.append(np.linspace(-0.01, TAU, 1025), boundary.knots))
        z = seen(t)
        rising = np.flatnonzero((z.imag[:-1] <= 0) & (z.imag[1:] > 0))
        outermost = rising[z.real[rising].argmax()] if len(rising) else 0
        first = brentq(lambda t: seen(t).imag, t[outermost], t[outermost + 1], xtol=1e-16)
        steps = np.arange(checked_count(count)) * (boundary.length / count)
        z = wall.position(boundary.parameter(boundary.arc_length(np.array([first])) + steps))
        return cls(as_points(z), width, contact_impedance)

    def place(self, problem: Problem) -> Floats:
        """The wall's parameters at the electrodes' ends, (L, 2). An end may exceed 2π."""
        if problem.layout.wall < 0 or problem.layout.wall in problem._drive.terminals.curve:
            raise ProblemError(
                "Electrodes need a wall with no terminal on it. Make them terminals too."
            )
        boundary, z = problem.boundary, self.centers @ np.array([1, 1j])
        t = boundary.nearest(z)
        on_wall, length = boundary.curve.position(t), boundary.length
        off = np.abs(on_wall - z)
        if (far := off > np.maximum(np.minimum(self.width, length / 25), length / 200)).any():
            k = far.argmax()
            raise ProblemError(
                f"Electrode {k + 1} at {place(z[k])} is far off the wall: the nearest point, "
                f"{place(on_wall[k])}, is {off[k]:.3g} away."
            )
        middle = boundary.arc_length(t)
        order = np.argsort(middle)
        after = np.roll(order, -1)
        gaps = (middle[after] - middle[order]) % length - (
            self.width[order] + self.width[after]
        ) / 2
        if gaps.min() < 1e-9 * length:
            k, other = sorted([order[gaps.argmin()], after[gaps.argmin()]])
            raise ProblemError(
                f"Electrodes {k + 1} and {other + 1} overlap or touch near {place(on_wall[k])}. "
                "Make them narrower or move them apart."
            )
        if (narrow := (self.width > 0) & (self.width < 1e-9 * length)).any():
            raise ProblemError(
                f"Electrode {narrow.argmax() + 1} is too narrow to resolve. A point has width 0."
            )
        if (moved := (off > self.width) & (self.width > 0)).any():
            k = (off * moved / np.where(moved, self.width, 1)).argmax()
            warn(
                f"Electrode {k + 1} at {place(z[k])} is {off[k]:.3g} from the wall, more than its "
                f"width of {self.width[k]:.3g}, and is moved to {place(on_wall[k])}. "
                f"{moved.sum()} of the {len(self)} electrodes are further off than their width. "
                "Electrodes lie on the wall: check their centers, and the units."
            )
        ends = boundary.parameter(middle[:, None] + np.outer(self.width, [-0.5, 0.5]))
        ends = boundary.onto_corners(ends)
        ends[:, 1] += TAU * (ends[:, 1] < ends[:, 0])
        return ends

    def _drive(self, problem: Problem, patterns: Values) -> Drive:
        """The problem's, with a terminal after its own for each wide electrode, and a source for
        each point.
        """
        ends, wide, own = self.place(problem), self.width > 0, problem._drive
        wall, net = np.full(len(self), problem.layout.wall), patterns.sum(axis=1, keepdims=True)
        net *= not own.terminals.held.any()  # such a terminal takes it up
        # A point that carries no current must not get one by rounding, as its voltage is then NaN.
        driven = wide | carries_current(patterns)
        currents = ((patterns - net / np.maximum(driven.sum(axis=1, keepdims=True), 1)) * driven).T
        held = np.zeros(wide.sum(), bool)
        more = Terminals(
            wall[wide],
            ends[wide],
            self.width[wide],
            self.contact_impedance[wide],
            held,
            currents[wide],
        )
        terminals, patchwork = own.terminals.joined(more), problem._patchwork
        if patchwork:
            names = [f"Electrode {k + 1}" for k in np.flatnonzero(wide)]
            terminals = problem._fitted(terminals, [*problem._terminal_names, *names])
        drive = own._replace(terminals=terminals)
        refuse_blocked(own.sources, drive.terminals, set(), problem._media)
        if wide.all():
            return drive
        t = ends[~wide, 0]
        z, sigma = on_curve(problem._media, problem.layout.wall, t)
        points = Sources(z, wall[~wide], t, sigma, np.multiply.outer([1, 0, 0], currents[~wide]))
        if patchwork and problem._seams:
            points = place_among(z, points.strengths, patchwork, problem._seams.doubled)
        return drive._replace(sources=own.sources.joined(points))

    def check_patterns(self, currents: ArrayLike) -> Values:
        """Rows of L currents that sum to zero, or (source, sink) pairs, as (patterns, L)."""
        return checked_patterns(currents, len(self))

    def _each(self, value: ArrayLike, what: str, kinds: str, rule: str) -> Values:
        try:
            given = np.asarray(value)
            values = np.broadcast_to(given, len(self)) if given.dtype.kind in kinds else None
        except ValueError:
            values = None
        if values is None:
            raise ProblemError(f"The {what} must be one number or {len(self)}, not {value!r:.60}.")
        if not (
            good := (np.abs(values) < LARGEST) & ((values.real > 1 / LARGEST) | (values == 0))
        ).all():
            k = good.argmin()
            raise ProblemError(f"Electrode {k + 1} has the {what} {values[k]}. It must be {rule}.")
        return real_if_possible(values.astype(complex))

    def __len__(self) -> int:
        return len(self.centers)

    def __repr__(self) -> str:
        return f"<{len(self)} electrodes>"


def adjacent_patterns(count: int) -> Floats:
    """Row k drives a unit current into electrode k and out of the next: shape (L, L)."""
    identity = np.eye(checked_count(count))
    return identity - np.roll(identity, 1, axis=1)


def opposite_patterns(count: int) -> Floats:
    """Row k drives a unit current into electrode k and out of k + L/2: shape (L/2, L)."""
    if checked_count(count) % 2:
        raise ProblemError(f"Opposite patterns need an even number of electrodes, not {count}.")
    half = np.eye(count // 2)
    return np.hstack([half, 0 - half])


def trigonometric_patterns(count: int) -> Floats:
    """cos θ, sin θ, cos 2θ, … at θ = 2πl/L for electrode l from 0: shape (L − 1, L)."""
    rows = np.arange(checked_count(count) - 1)[:, None]
    phase = (rows // 2 + 1) * np.arange(count) * (TAU / count)
    return np.where(rows % 2, np.sin(phase), np.cos(phase))
