"""A problem's regions and terminals, with the slivers between their curves closed."""

from dataclasses import replace

import numpy as np

from paper_repro.geometry import Cell, Curve
from paper_repro.geometry.curve import bounding_box
from paper_repro.geometry.lattice import Lattice
from paper_repro.geometry.points import swept_areas
from paper_repro.problem.regions import Region, label
from paper_repro.problem.terminals import Terminal, share_curves


def snapped(
    regions: tuple[Region, ...], terminals: tuple[Terminal, ...], length: float, overlap: bool
) -> tuple[tuple[Region, ...], tuple[Terminal, ...]]:
    """The wall stays as it is. Otherwise a later curve moves to an earlier one."""
    from paper_repro.geometry.snapping import snap  # Shapely would slow the start

    shared = share_curves(terminals, regions)[0]
    own = {i: r.curve for i, r in enumerate(regions) if isinstance(r.curve, Curve)}
    further = {k: t.on for k, t in enumerate(terminals) if isinstance(t.on, Curve)}
    further = {k: curve for k, curve in further.items() if k not in shared}
    if len(own) == len(regions) and not overlap:
        wall = max(own, key=lambda i: _area(own[i]))
        own = {wall: own[wall]} | own
    names = [f"region {label(regions, i)}" for i in own]
    names += [f"terminal {label(terminals, k)}" for k in further]
    curves = [*own.values(), *further.values()]
    curves = snap(curves, length, names.__getitem__, _shifts(regions, curves))
    own, further = (
        dict(zip(own, curves, strict=False)),
        dict(zip(further, curves[len(own) :], strict=True)),
    )
    further |= {k: own[i] for k, i in shared.items()}
    return (
        tuple(replace(r, curve=own[i]) if i in own else r for i, r in enumerate(regions)),
        tuple(replace(t, on=further[k]) if k in further else t for k, t in enumerate(terminals)),
    )


def _area(curve: Curve) -> float:
    z = curve.derivatives(np.union1d(curve.corners, np.linspace(0, 2 * np.pi, 256)))[0]
    return float(swept_areas(z).sum())


def _shifts(regions: tuple[Region, ...], curves: list[Curve]) -> np.ndarray | None:
    """The lattice vectors that can bring one of the curves near another."""
    cell = next((r.curve for r in regions if isinstance(r.curve, Cell)), None)
    if not (cell and curves):
        return None
    low, high = bounding_box(np.array([curve.box for curve in curves]))
    lattice = Lattice.spanned_by(complex(*cell.a), complex(*cell.b))
    w = lattice.within(min(1.1 * abs(high - low), 20 * lattice.radius))
    return w[(abs(w.real) < 1.1 * (high - low).real) & (abs(w.imag) < 1.1 * (high - low).imag)]
