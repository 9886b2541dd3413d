"""What a worker is asked, as plain data, and the clock by which it times itself."""

import time
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .series import Array, Series, along

STAGES = ("meshing", "assembly", "solution", "evaluation")
HIGHEST_ORDER = {"dolfinx": 3, "ngsolve": 20}
UNAVAILABLE = 69  # a worker's exit status when its peer cannot run: EX_UNAVAILABLE


@dataclass(frozen=True)
class Settings:
    """A peer, "dolfinx" or "ngsolve", and its discretization.

    order: degree of the elements and of their curved edges.
    size: the edge length aimed at, over half the longer side of the wall's bounding box.
    refinement: edges on interfaces are this many times shorter.
    turn: the most that a curve turns along one edge, in radians. Edges in narrow gaps
        shrink in proportion.
    layers: rings of geometric grading round corners, kinks of a current and ends of terminals.
        Where regions touch, each vertex gets more or fewer, as u is more or less singular there.
    grading: each ring's radius over the last one's.
    taper: the degree falls by this much from each ring to the next, for NGSolve only.
    """

    peer: str
    order: int
    size: float
    refinement: float = 1.0
    turn: float = 0.5
    layers: int = 0
    grading: float = 0.25
    taper: float = 0.0

    def __post_init__(self) -> None:
        if self.peer not in HIGHEST_ORDER:
            raise ValueError(f'peer must be "dolfinx" or "ngsolve", not {self.peer!r}.')
        highest = HIGHEST_ORDER[self.peer]
        for name, valid, allowed in [
            ("order", self.order in range(1, highest + 1), f"a whole number from 1 to {highest}"),
            ("size", 0 < self.size < np.inf, "positive"),
            ("refinement", 1 <= self.refinement < np.inf, "at least 1"),
            ("turn", 0 < self.turn <= 1.5, "above 0 and at most 1.5"),
            ("layers", self.layers in range(17), "a whole number from 0 to 16"),
            ("grading", 0.1 <= self.grading <= 0.5, "from 0.1 to 0.5"),
            ("taper", 0 <= self.taper <= 2, "from 0 to 2"),
            ("taper", self.peer == "ngsolve" or not self.taper, "0 for DOLFINx"),
        ]:
            if not valid:
                raise ValueError(f"{name} must be {allowed}, not {getattr(self, name)!r}.")


@dataclass(frozen=True)
class Edges:
    """Edge e is `curve[e]` from the vertex `tail[e]`, at `start[e]`, to `head[e]`, at `end[e]`.

    They are sorted by curve and parameter, within [0, 2π]. The regions `left` and `right` of each
    are −1 beyond the wall, and at least one is part of the body.
    """

    curve: Array
    start: Array
    end: Array
    left: Array
    right: Array
    tail: Array
    head: Array

    def holding(self, curve: Array, t: Array) -> Array:
        """The edge at each of these places, or −1."""
        edge = np.searchsorted(along(self.curve, self.start), along(curve, t), "right") - 1
        return np.where((self.curve[edge] == curve) & (t < self.end[edge]), edge, -1)


@dataclass(frozen=True)
class Job:
    """Find the u and the conductors' voltages U that make this stationary, and evaluate u:

        ½ ∫ σ ∇u·∇u dx + ½ Σ ∫ (u − U)² / z dl + ½ Σ ∫ ([u] − jump)² / z dl − Σ ∫ load u dt − I·U.

    The sums are over contacts and over curves with a jump [u], outside less inside. Where the
    impedance z is 0, its bracket vanishes instead.

    Curve 0 is the wall, and region i is what remains of the inside of curve i. Positions are
    complex, and scaled so that the wall's bounding box is centred on 0 with longer side 2.

    curves: z(t), counter-clockwise.
    touching: whether any curves do. Edges may then be very short, and meet at any angle.
    sigma: 0 in holes and conductors, which are left out of the mesh.
    exponents, amplitudes: ν and a, (vertices, terms), of the singular terms a r^ν of u.
    arc: each edge's row of `arcs`, or −1.
    arcs: (curve, conductor) rows, each with its `impedance`: the contacts, and with conductor −1
        the curves with a jump. A contact that is not a curve's membrane names curve 0.
    held: whether each conductor's row of `given` (conductors, patterns) is U, and not I.
    measure, ground: if none is held, ∫ u measure(t) dt + ground·U = 0 fixes the constant.
    """

    curves: Series
    edges: Edges
    touching: Array
    sigma: Array
    exponents: Array
    amplitudes: Array
    load: Series
    jump: Series
    arc: Array
    arcs: Array
    impedance: Array
    held: Array
    given: Array
    measure: Series
    ground: Array
    points: Array

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of u."""
        series = self.load.coefficients, self.jump.coefficients
        return np.result_type(self.sigma, self.impedance, self.given, *series)

    def save(self, path: Path) -> None:
        """Write arrays only: the two environments have different versions of NumPy."""
        arrays: dict[str, Array] = {}
        for name, value in vars(self).items():
            if is_dataclass(value):
                arrays |= {f"{name}.{f.name}": getattr(value, f.name) for f in fields(value)}
            else:
                arrays[name] = value
        np.savez(path, **arrays)

    @classmethod
    def read(cls, path: Path) -> "Job":
        """The job that `save` wrote."""
        with np.load(path) as arrays:
            values: list[Any] = [
                field.type(*(arrays[f"{field.name}.{f.name}"] for f in fields(field.type)))
                if isinstance(field.type, type) and is_dataclass(field.type)
                else arrays[field.name]
                for field in fields(cls)
            ]
        return cls(*values)


class Clock:
    """Wall time by stage: `lap(stage)` charges the time since the last lap to that stage."""

    def __init__(self) -> None:
        self.times = dict.fromkeys(STAGES, 0.0)
        self._last = time.perf_counter()

    def lap(self, stage: str) -> None:
        now = time.perf_counter()
        self.times[stage] += now - self._last
        self._last = now
