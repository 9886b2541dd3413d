"""What a worker is asked, as plain data, and the clock by which it times itself."""

import time
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from .series import Array, Series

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
    layers: rings of geometric grading round corners, kinks of a current and electrode edges.
    """

    peer: str
    order: int
    size: float
    refinement: float = 1.0
    turn: float = 0.5
    layers: int = 0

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
        ]:
            if not valid:
                raise ValueError(f"{name} must be {allowed}, not {getattr(self, name)!r}.")


@dataclass(frozen=True)
class Job:
    """Find u with ∫ σ ∇u·∇v dx = Σ_curves ∫ load(t) v dt for all v, and evaluate it.

    Curve 0 is the wall. Region i lies inside curve i and outside its children. Positions are
    complex, and scaled so that the wall's bounding box is centred on 0 with longer side 2.

    curves: z(t), counter-clockwise.
    marks: (curve, t) rows where u is singular. A curve with marks has one at t = 0.
    measure: the constant is fixed by ∫ u measure(t) dt = 0 on the wall.
    electrodes: (t_start, t_end, contact impedance) rows. If there are any, they carry
        `currents` (patterns, L), and the voltages fix the constant instead.
    """

    curves: Series
    parents: Array
    sigma: Array
    marks: Array
    load: Series
    measure: Series
    electrodes: Array
    currents: Array
    points: Array

    def save(self, path: Path) -> None:
        """Write arrays only: the two environments have different versions of NumPy."""
        arrays: dict[str, Array] = {}
        for name, value in vars(self).items():
            if isinstance(value, Series):
                arrays |= {f"{name}.{f.name}": getattr(value, f.name) for f in fields(Series)}
            else:
                arrays[name] = value
        np.savez(path, **arrays)

    @classmethod
    def read(cls, path: Path) -> "Job":
        """The job that `save` wrote."""
        with np.load(path) as arrays:
            values: list[Any] = [
                Series(*(arrays[f"{field.name}.{f.name}"] for f in fields(Series)))
                if field.type is Series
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
