"""What is drawn over the colours: names, electrodes, terminals, sources and the field."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.ndimage import distance_transform_edt

from paper_repro.compiled import Floats, Values
from paper_repro.files.text import printable
from paper_repro.geometry.curve import TAU
from paper_repro.plots.scene import Scene
from paper_repro.problem.electrodes import Electrodes

INTO, OUT_OF, _IDLE = "#D55E00", "#0072B2", "black"
_SIGNS = {1: (INTO, "+"), -1: (OUT_OF, "−"), 0: (_IDLE, "")}
_MOST_NAMES = 30
_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]
_OFF_WALL = 0.055  # of the picture: from the wall to the middle of a label


def region_names(ax: Axes, scene: Scene) -> None:
    """Where each has most room. A region that is a terminal is named as that."""
    problem, media = scene.problem, scene.problem._media
    terminals = {*problem._drive.terminals.curve.tolist()} - {problem.layout.wall}
    found = problem.layout.arrangement
    seen = {*found.edges.left, *found.edges.right} if found else range(-1, len(media.sigma))
    named = [
        (curve, region.name)
        for region, curve in zip(problem.regions, media.curve.tolist(), strict=True)
        if region.name and curve not in terminals and curve in seen
    ]
    for curve, name in named if len(named) <= _MOST_NAMES else ():
        _name(ax, _roomiest(scene, curve)[0], name)


def electrodes(ax: Axes, scene: Scene, given: Electrodes, currents: Values | None) -> None:
    """Thick arcs or dots with their numbers, and + where current enters and − where it leaves."""
    spans = given.place(scene.problem)
    signs = np.zeros(len(spans)) if currents is None else _signs(currents.real, currents)
    for number, ((start, end), sign) in enumerate(zip(spans, signs, strict=True), 1):
        colour, mark = _SIGNS[int(sign)]
        middle, outward = _arc(ax, scene, start, end, colour)
        place, font = middle + _OFF_WALL * scene.size * outward, 8 if len(spans) <= 32 else 5
        _write(ax, place.real, place.imag, f"{number}{mark}", color=colour, fontsize=font)


def terminals(ax: Axes, scene: Scene, names: bool) -> None:
    """Thick curves, with their names or else T1, T2, …"""
    problem, placed = scene.problem, scene.problem._drive.terminals
    wall, few = problem.layout.wall, len(problem.terminals) <= _MOST_NAMES
    if rings := scene.rings_of(placed.curve[placed.curve != wall]):
        outlines = LineCollection(rings, colors=_IDLE, linewidths=1.8 if few else 0.6, zorder=5)
        ax.add_collection(outlines, autolim=False)
    for k, (terminal, curve) in enumerate(zip(problem.terminals, placed.curve, strict=True)):
        name, style = terminal.name or f"T{k + 1}", dict[str, Any]()
        if curve == wall:
            if np.isnan(placed.ends[k, 0]):
                ax.plot(*scene.border.T, color=_IDLE, lw=4, solid_capstyle="round", zorder=5)
                middle, outward = _top(scene.border), 1j
            else:
                middle, outward = _arc(ax, scene, placed.ends[k, 0], placed.ends[k, 1], _IDLE)
            place = middle + _OFF_WALL * scene.size * outward
            style["rotation"] = (np.angle(outward, deg=True) + 1) % 180 - 91  # along the wall
        elif names and few:
            region = problem._media.region[curve]
            if not terminal.name and problem._media.curve[region] == curve:
                name = problem.regions[region].name or name
            place, room = _roomiest(scene, curve)
            if room < scene.size / 30:
                place = _top(scene.central_ring(curve)) + 0.03j * scene.size
        if names and few:
            _name(ax, place, name, fontweight="bold", **style)


def sources(ax: Axes, scene: Scene, part: str) -> None:
    """Dots, with + or − for a current, and an arrow for a dipole."""
    placed = scene.problem._drive.sources
    index, points = scene.copies(scene.problem.layout.from_frame(placed.z))
    strengths = placed.strengths[:, index, 0]
    shown = strengths.imag if part == "imag" else strengths.real
    signs, size = _signs(shown[0], strengths[0]), 9 if len(index) <= _MOST_NAMES else 3
    lengths = np.hypot(*shown[1:])
    dotted = (signs != 0) | (lengths == 0)
    for sign in np.unique(signs[dotted]):
        at, (colour, _) = points[dotted & (signs == sign)].T, _SIGNS[int(sign)]
        dot = size if sign else 0.6 * size
        ax.plot(*at, "o", color=colour, ms=dot, mec="white", mew=size / 12, zorder=7)
        if sign and len(index) <= _MOST_NAMES:
            ax.plot(*at, "+" if sign > 0 else "_", color="white", ms=0.6 * size, zorder=7)
    if (turned := lengths > 0).any():
        _arrows(ax, points[turned], (shown[1:, turned] / lengths[turned]).T, size / 22)


def field(ax: Axes, scene: Scene, part: str) -> None:
    """Its direction, in the lower left corner."""
    if (given := scene.problem.field) is None:
        return
    shown = (
        given.imag if part == "imag" or (part != "real" and not given.real.any()) else given.real
    )
    if shown.any():
        direction, inset = shown / np.hypot(*shown), min(scene.high - scene.low) / 9
        _arrows(ax, scene.low[None] + inset, direction[None], 0.4)
        side = np.array([-direction[1], direction[0]])
        x, y = scene.low + inset * (1 + 0.45 * side * (1 if side.sum() > 0 else -1))
        _name(ax, complex(x, y), "E", fontstyle="italic", fontweight="bold")


def _arc(ax: Axes, scene: Scene, start: float, end: float, colour: str) -> tuple[complex, complex]:
    """Draw a part of the wall, or a point of it. Returns its middle, and the normal there."""
    wall = scene.problem.boundary.curve
    corners = np.append(wall.corners, np.add(wall.corners, TAU))
    t = np.union1d(np.linspace(start, end, 257), corners[(corners > start) & (corners < end)])
    z = wall.position(t % TAU)
    dot = "o" if start == end else None
    ax.plot(z.real, z.imag, color=colour, lw=4, solid_capstyle="butt", marker=dot, zorder=5)
    middle = np.array([-1e-9, 1e-9]) + (start + end) / 2  # both sides, in case of a corner
    velocity = wall.velocity(middle % TAU)
    outward = -1j * (velocity / np.abs(velocity)).sum()
    return wall.position(middle % TAU)[0], outward / abs(outward)


def _arrows(ax: Axes, points: Floats, directions: Floats, inches: float) -> None:
    style: dict[str, Any] = {"units": "inches", "width": inches / 14, "scale": 1 / inches}
    style |= {"headwidth": 4, "edgecolor": "white", "linewidth": 0.5, "zorder": 8}
    ax.quiver(*points.T, *directions.T, color=_IDLE, pivot="mid", **style)


def _signs(shown: Floats, values: Values) -> Floats:
    return np.sign(shown) * (np.abs(shown) > 1e-12 * np.abs(values).max(initial=0))


def _top(ring: Floats) -> complex:
    """Over the middle, at the height of the highest point."""
    return complex((ring[:, 0].min() + ring[:, 0].max()) / 2, ring[:, 1].max())


def _roomiest(scene: Scene, curve: int) -> tuple[complex, float]:
    """The point in a curve that is furthest from all curves, and how far that is."""
    ring = scene.central_ring(curve) if curve >= 0 else scene.border
    box = np.clip([ring.min(axis=0), ring.max(axis=0)], scene.low, scene.high)
    x, y = np.linspace(box[0], box[1], 41).T
    own = scene.locate(np.stack(np.meshgrid(x, y), axis=-1)) == curve
    steps = y[1] - y[0], x[1] - x[0]
    room = distance_transform_edt(np.pad(own, 1), sampling=steps)[1:-1, 1:-1]
    rows, columns = np.nonzero(room >= 0.99 * room.max())
    k = np.hypot(rows - 20, columns - 20).argmin()  # in an oblong, the middle
    return complex(x[columns[k]], y[rows[k]]), room.max()


def _name(ax: Axes, place: complex, name: object, **style: Any) -> None:
    text = printable(str(name))
    text = text if len(text) <= 40 else text[:37] + "..."
    _write(ax, place.real, place.imag, text, fontsize=9, path_effects=_HALO, **style)


def _write(ax: Axes, x: float, y: float, text: str, **style: Any) -> None:
    plain: dict[str, Any] = {"parse_math": False, "usetex": False, "clip_on": True}
    ax.text(x, y, text, ha="center", va="center", zorder=9, **plain, **style)
