"""Axes with a problem's curves on them, and the ways to colour them in."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path
from scipy.ndimage import maximum_filter, minimum_filter

from paper_repro.compiled import Bools, Floats, Ints
from paper_repro.geometry.points import complex_points
from paper_repro.plots import marks
from paper_repro.plots.current_lines import Current, arrows, current_lines, filled
from paper_repro.plots.scales import PARTS, add_colorbar, colours, take_part
from paper_repro.plots.scene import Scene
from paper_repro.plots.singular import Singular
from paper_repro.problem import Problem
from paper_repro.problem.electrodes import Electrodes
from paper_repro.solution import Solution, potentials

_MANY_CURVES = 300  # from here on, lines are thin and vector formats get a raster
_LINE_SAMPLES = 400  # across the picture at most, since the current's lines need a sparse solve
_CURRENT_MAP = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.65, 256)))  # pale, under lines
_FILLS: dict[str, dict[str, Any]] = {
    "hole": {"facecolor": "white", "edgecolor": "0.7", "hatch": "////"},
    "conductor": {"facecolor": "0.72", "edgecolor": "0.72"},
}
_STROKES: dict[str, dict[str, Any]] = {
    "membrane": {"color": "#E69F00", "linewidth": 2.4},
    "potential jump": {"color": "#CC79A7", "linewidth": 2.4},
    "cell": {"color": "black", "linewidth": 1, "linestyle": "--"},
}


class Canvas:
    def __init__(self, problem: Problem, ax: Axes, colorbar: bool) -> None:
        self.problem, self.ax, self.with_colorbar = problem, ax, colorbar
        self.scene = scene = Scene(problem)
        self.crowded = len(scene.rings) > _MANY_CURVES
        self.margin = 0.03 * scene.walled
        self.inside = Polygon(scene.border, fill=False, edgecolor="black", linewidth=1, zorder=3)
        self.key: list[Any] = []  # an artist for each special kind of region or curve

        self._curves(scene.rings, colors="black", linewidths=0.15 if self.crowded else 0.6)
        ax.add_patch(self.inside)
        both = {*problem._resistances} & {*problem._jumps}
        for kind, lines in scene.jumps().items():
            if lines:
                width = _STROKES[kind]["linewidth"] / (4 if self.crowded else 1)
                dashes = ":" if kind != "membrane" and both else "-"
                style = _STROKES[kind] | {"linewidth": width, "linestyle": dashes}
                self._curves(lines, **style, zorder=2.9)
                self.key.append(Line2D([], [], label=kind, **_STROKES[kind]))
        if scene.cell is not None:
            self.key += ax.plot(*scene.cell.T, label="cell", zorder=4, **_STROKES["cell"])
        ax.set(aspect="equal", xlabel="x", ylabel="y")
        ax.grid(False)
        self._frame()

    def conductivity(self, part: str, names: bool) -> None:
        """Holes and conductors are off the scale."""
        scene = self.scene
        curves = np.append([] if scene.walled else -1, scene.curves).astype(int)
        rings = scene.rings if scene.walled else [scene.border, *scene.rings]
        finite = np.flatnonzero(~np.isin(curves, [*scene.holes, *scene.conductors]))
        values, label = take_part(scene.sigma[curves[finite]], part, "σ")
        low, high = values.min(), values.max()
        fills = PolyCollection(
            [rings[k] for k in finite],
            array=values,
            cmap="viridis",
            norm=LogNorm(low, high) if 0 < 10 * low < high else Normalize(low, high),
            edgecolors="none",
            rasterized=self.crowded,
        )
        self.ax.add_collection(fills, autolim=False)
        self._colorbar(fills, label)
        self._cover(hole=scene.holes, conductor=scene.conductors)
        if self.key and self.with_colorbar:
            above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3}
            self.ax.legend(handles=self.key, frameon=False, fontsize=8, borderaxespad=0, **above)
        if names:
            marks.region_names(self.ax, scene)

    def potential(self, solution: Solution, part: str, resolution: int) -> None:
        problem, scene, terminals = self.problem, self.scene, self.problem._drive.terminals
        x, y, points = scene.lattice(resolution)
        (u,) = potentials([solution], points)
        blank, near = np.isnan(u), Singular(scene, solution).near(points)
        u, label = take_part(filled(np.nan_to_num(u), blank), part, "u")
        shown = u[~blank & ~near] if (~blank & ~near).any() else u
        # A wall's current leaves u with no mean, but a voltage or a field may put it anywhere.
        varies = np.ptp(u) > (solution.error_estimate + 1e-12) * np.abs(shown).max()
        scale = colours(shown, part, centred=not (problem._novelty and varies))
        beyond = int(u.min() < scale["vmin"]) + 2 * int(u.max() > scale["vmax"])
        self._image(x, y, u, label, ["neither", "min", "max", "both"][beyond], **scale)
        if part != "phase" and varies:
            levels = np.linspace(scale["vmin"], scale["vmax"], 22)[1:-1]
            u = np.ma.masked_array(u, self._beside_jumps(points))
            lines = self.ax.contour(x, y, u, levels, colors="0.3", linewidths=0.4, linestyles="-")
            lines.set_clip_path(self.inside)
        varying = np.intersect1d(terminals.curve[[*terminals.profiles]], scene.conductors)
        self._cover(hole=scene.holes, conductor=varying)
        self._frame()

    def current(self, solution: Solution, part: str, resolution: int) -> None:
        """The lines of J = −σ ∇u over its magnitude. They start on the wall where σ ∂u/∂n > 0."""
        scene, singular = self.scene, Singular(self.scene, solution)
        x, y, points = lattice = scene.lattice(resolution)
        current = Current.sample(scene, solution, points)
        density, label = take_part(filled(current.density, ~current.body), part, "$J$")
        size = np.hypot(density[..., 0], density[..., 1])
        shown = size[current.body & ~singular.near(points)]
        top = np.percentile(shown, 99) if len(shown) else 0  # corners and edges are singular
        label = f"magnitude of current density {label}"
        self._image(x, y, size, label, "max", cmap=_CURRENT_MAP, vmin=0, vmax=top or 1.0)
        self._cover(hole=scene.holes, conductor=scene.conductors)
        if resolution > _LINE_SAMPLES:
            lattice = scene.lattice(_LINE_SAMPLES)
            current = Current.sample(scene, solution, lattice[2])
        if lines := current_lines(scene, solution, singular, lattice, current, PARTS[part][0]):
            self._lines(lines)
        self._frame()

    def grid(self, solution: Solution) -> None:
        size, count = 0.3 if self.crowded else 2.5, 0 if self.problem._media.is_empty else None
        nodes, ends = solution.node_points[:count], solution.panel_ends[:count]
        style: dict[str, Any] = {"zorder": 6, "rasterized": self.crowded}
        dots, crosses = (self.scene.copies(complex_points(each))[1].T for each in (nodes, ends))
        self.ax.plot(*dots, ".", color=marks.OUT_OF, markersize=size, **style)
        self.ax.plot(*crosses, "+", color=marks.INTO, markersize=2 * size, **style)
        panels = f", {len(ends):,} panel ends (+)" if len(ends) else ""
        self.ax.set_title(f"{len(nodes):,} nodes{panels}")

    def drive(self, part: str, names: bool) -> None:
        """The terminals, the sources and the field."""
        marks.terminals(self.ax, self.scene, names)
        marks.sources(self.ax, self.scene, part)
        marks.field(self.ax, self.scene, part)
        if self.problem.layout.wall in self.problem._drive.terminals.curve:
            self.margin = 0.1
        self._frame()

    def electrodes(self, electrodes: Electrodes | None, currents: np.ndarray | None = None) -> None:
        if electrodes is not None:
            marks.electrodes(self.ax, self.scene, electrodes, currents)
            self.margin = 0.1
            self._frame()

    def _curves(self, rings: list[Floats], zorder: float = 3, **style: Any) -> None:
        curves = LineCollection(rings, zorder=zorder, rasterized=self.crowded, **style)
        self.ax.add_collection(curves, autolim=False)

    def _cover(self, **kinds: Ints) -> None:
        """Fill these curves, but not those that they hold."""
        scene = self.scene
        for kind, curves in kinds.items():
            if len(curves):
                rings = *scene.rings_of(curves), *scene.islands_in(curves)
                path = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
                style = _FILLS[kind] | {"linewidth": 0, "zorder": 2.5, "rasterized": self.crowded}
                self.ax.add_artist(PathPatch(path, **style))
                self.key.append(Patch(label=kind, **_FILLS[kind]))

    def _beside_jumps(self, points: Floats) -> Bools:
        """The points just inside a curve across which u jumps, where contours would pile up."""
        problem, terminals = self.problem, self.problem._drive.terminals
        films = terminals.curve[~terminals.ideal & (terminals.curve != problem.layout.wall)]
        if not (curves := [*problem._jumps, *problem._resistances, *films]):
            return np.zeros(points.shape[:-1], bool)
        curve = self.scene.locate(points)
        return np.isin(curve, curves) & (maximum_filter(curve, 3) != minimum_filter(curve, 3))

    def _lines(self, lines: list[np.ndarray]) -> None:
        drawn = LineCollection(lines, colors="0.15", linewidths=0.6, gid="current-lines")
        self.ax.add_collection(drawn, autolim=False)
        places, directions = arrows(lines, self.scene.size / 25)
        if len(places):
            heads: dict[str, Any] = {"headwidth": 6, "headlength": 7, "headaxislength": 6}
            inches: dict[str, Any] = {"units": "inches", "width": 0.01, "scale": 14}
            self.ax.quiver(*places.T, *directions.T, color="0.15", pivot="mid", **heads, **inches)

    def _image(
        self,
        x: np.ndarray,
        y: np.ndarray,
        values: np.ndarray,
        label: str,
        extend: str = "neither",
        **colours: Any,
    ) -> None:
        dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
        extent = (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy)
        image = self.ax.imshow(
            values, extent=extent, origin="lower", interpolation="bilinear", **colours
        )
        image.set_clip_path(self.inside)
        self._colorbar(image, label, extend)

    def _colorbar(self, artist: Any, label: str, extend: str = "neither") -> None:
        if self.with_colorbar:
            add_colorbar(self.ax, artist, label, extend)

    def _frame(self) -> None:
        margin = self.margin * self.scene.size
        low, high = self.scene.low - margin, self.scene.high + margin
        self.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
