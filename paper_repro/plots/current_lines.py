"""Lines of current: the contours of the stream function, cut to where a current flows."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from paper_repro.compiled import Bools, Floats, Ints, Values
from paper_repro.plots.scene import OUTSIDE, Scene
from paper_repro.plots.singular import Singular
from paper_repro.plots.stream import Stream
from paper_repro.problem.currents import Profile
from paper_repro.solution import Solution

# In steps of the lattice: how near a source J is too steep to integrate, and lines go straight.
_STEEP, _STRAIGHT = 1.5, 4


class Current(NamedTuple):
    """J = −σ grad u at points (..., 2), and whether they are `inside` the wall and in the `body`.

    It is 0 in holes and conductors. In a good conductor σ magnifies the solver's error, and J can
    be too `noisy` to follow. Its lines then come from the ψ round it. A real or imaginary part
    below `noise` has no lines.
    """

    density: Values
    inside: Bools
    body: Bools
    noisy: Bools
    noise: float

    @classmethod
    def sample(cls, scene: Scene, solution: Solution, points: Floats) -> Self:
        curve, gradient = scene.locate(points), solution.gradient(points)
        sigma, error = np.where(np.isinf(scene.sigma), 0, scene.sigma), solution.error_estimate
        inside = curve != OUTSIDE
        body = inside & (sigma[curve] != 0) & np.isfinite(gradient).all(axis=-1)
        density = -sigma[curve][..., None] * np.where(body[..., None], gradient, 0)
        if not body.any():
            return cls(density, inside, body, body, np.inf)
        typical = np.median(np.abs(density[body]).sum(axis=-1))
        slopes, poorest = np.abs(gradient[body]), np.abs(sigma[curve[body]]).min()
        slope = np.minimum(slopes, np.percentile(slopes, 99.9)).mean()
        noisy = np.abs(sigma) > np.fmax(0.1 * typical / max(error * slope, 1e-300), 10 * poorest)
        noisy[[*scene.flux_jumps, solution.problem.layout.wall]] = False  # nothing gives ψ there
        # Where u is all but constant, even the typical current is noise.
        level = np.nanmedian(np.abs(solution.potential(points[body][:: body.sum() // 50 + 1])))
        floor = (np.fmin(error, 1e-7) + 1e-13) * poorest * level / scene.size
        noise = max(np.fmin(10 * error + 1e-12, 1e-3) * typical, floor)
        return cls(density, inside, body, body & noisy[curve], noise)


def current_lines(
    scene: Scene,
    solution: Solution,
    singular: Singular,
    lattice: tuple[Floats, Floats, Floats],
    current: Current,
    part: Callable[[Values], Floats],
) -> list[Floats]:
    """Lines (points, 2) along a `part` of J. They close, or end on the picture's border, the wall,
    a conductor, a flux jump or a source.
    """
    x, y, points = lattice
    step = max(x[1] - x[0], y[1] - y[0])
    known = current.body & ~current.noisy & ~singular.within(points, _STEEP * step)
    density = filled(part(current.density) * known[..., None], ~current.inside)
    scaled_by = known & ~singular.near_dipole(points)
    if not scaled_by.any() or not np.abs(density[scaled_by]).mean() > current.noise:
        return []
    if len(scene.holes):
        known |= np.isin(scene.locate(points), scene.holes)
    places, currents = _net_currents(scene, solution)
    lines = Stream(scene.rings, x, y, density, known, places, part(currents)).lines(scaled_by)
    # A contour that spans only a cell or two is the lattice's own error.
    lines = [line for line in lines if np.ptp(line, axis=0).max() > 2 * step]
    if walls := [*scene.rings[: scene.walled], *scene.rings_of(scene.holes)]:
        wall = _tree(walls, step / 4)
        lines = [part for line in lines for part in _inside_wall(line, scene, wall, step)]
    if rings := scene.rings_of([*scene.flux_jumps, *scene.conductors]):
        curves = _tree(rings, step / 4)
        lines = [part for line in lines for part in _between_sources(line, curves, 1.05 * step)]
    if len(singular):
        poles = KDTree(singular.points)
        lines = [part for line in lines for part in _between_sources(line, poles, _STRAIGHT * step)]
    return [line for line in lines if _passes_between(line, x, y, scaled_by)]


def filled(values: np.ndarray, blank: Bools) -> np.ndarray:
    """`values` with the nearest ones in the blanks, so that colour reaches right up to the wall."""
    return values[tuple(distance_transform_edt(blank, return_distances=False, return_indices=True))]


def arrows(lines: Sequence[Floats], spacing: float) -> tuple[Floats, Floats]:
    """Places (n, 2) halfway along the lines, at least `spacing` apart, and unit directions."""
    places, directions = np.empty((2, 0, 2))
    for line in lines:
        points = _resampled(line, spacing / 10)
        middle = len(points) // 2
        if len(points) > 20 and (np.linalg.norm(places - points[middle], axis=1) > spacing).all():
            chord = points[middle + 1] - points[middle - 1]
            places = np.vstack([places, points[middle]])
            directions = np.vstack([directions, chord / np.linalg.norm(chord)])
    return places, directions


def _net_currents(scene: Scene, solution: Solution) -> tuple[Floats, Values]:
    """Points inside the wall at which current comes in, and how much. For a curve it is any one."""
    problem = solution.problem
    layout, (terminals, sources, _) = problem.layout, problem._drive
    net = np.zeros(len(layout.curves) + 1, complex)
    inner = terminals.curve != layout.wall
    net[terminals.curve[inner]] = solution.terminal_currents[inner]
    for curve in scene.flux_jumps if problem._has_other_currents else ():
        jump = problem.profiles[curve]
        net[curve] = -jump.net if isinstance(jump, Profile) else _given_off(scene, solution, curve)
    live = np.flatnonzero(net[scene.curves])
    if not layout.lattice:  # a region may be in several parts
        live = live[np.unique(scene.curves[live], return_index=True)[1]]
    inner = np.isnan(sources.t) | (sources.curve != layout.wall)
    index, places = scene.copies(layout.from_frame(sources.z[inner]))
    return (
        np.vstack([places, *(scene.rings[k][0] for k in live)]),
        np.append(sources.strengths[0, inner, 0][index], net[scene.curves[live]]),
    )


def _given_off(scene: Scene, solution: Solution, curve: int) -> complex:
    """The net current of a flux jump whose function was not saved, by the midpoint rule."""
    ring = scene.central_ring(curve)
    middles, normals = (ring[1:] + ring[:-1]) / 2, np.diff(ring, axis=0)[:, ::-1] * (1, -1)
    outside, inside = (
        Current.sample(scene, solution, middles + side * normals).density for side in (0.1, -0.1)
    )
    return ((outside - inside) * normals).sum()


def _passes_between(line: Floats, x: Floats, y: Floats, nodes: Bools) -> bool:
    """Whether it crosses an edge between two of these nodes. One that does not lies in a conductor,
    or is lost beside a dipole, or only follows the wall.
    """
    steps = (line[1:-1] - (x[0], y[0])) / (x[1] - x[0], y[1] - y[0])
    ends = np.clip([np.floor(steps + 1e-6), np.ceil(steps - 1e-6)], 0, (len(x) - 1, len(y) - 1))
    i, j = ends.astype(int).T
    return bool(nodes[j, i].all(axis=1).any())


def _tree(rings: Sequence[Floats], step: float) -> KDTree:
    return KDTree(np.concatenate([_resampled(ring, step) for ring in rings]))


def _inside_wall(line: Floats, scene: Scene, wall: KDTree, reach: float) -> Iterator[Floats]:
    """The parts of a line from wall to wall. Where it only clips a corner, it follows the wall.

    The rim of a hole is a wall too.
    """
    distance, _ = wall.query(line, distance_upper_bound=2 * reach)
    line, runs = _runs(line, scene.holds(line) | (distance < reach))
    inside = scene.holds(line)
    for first, last in runs:
        if not len(kept := first + np.flatnonzero(inside[first:last])):
            continue
        span = slice(max(kept[0] - 1, 0), kept[-1] + 2)
        part, astray = line[span].copy(), np.flatnonzero(~inside[span][1:-1]) + 1
        for end, inner in ((0, 1), (-1, -2)):
            tries = np.linspace(part[end], part[inner], 33)
            part[end] = tries[np.argmax(scene.holds(tries))]
        part[astray] = wall.data[wall.query(part[astray])[1]]
        yield part


def _between_sources(line: Floats, sources: KDTree, reach: float) -> Iterator[Floats]:
    """The parts of a line between `sources` of current. Along a curve of them, ψ steps."""
    distance, _ = sources.query(line, distance_upper_bound=2 * reach)
    line, runs = _runs(line, distance > reach)
    for first, last in runs:
        before, after = sources.data[sources.query(line[[first, last - 1]])[1]]
        start, end = [before] if first else [], [after] if last < len(line) else []
        yield np.vstack([*start, line[first:last], *end])


def _runs(line: Floats, keep: Bools) -> tuple[Floats, Ints]:
    """The line, starting at a dropped point if it is closed, and each kept run's start and stop."""
    if (line[0] == line[-1]).all():
        order = (np.arange(len(line)) + keep.argmin()) % (len(line) - 1)
        line, keep = line[order], keep[order]
    return line, np.flatnonzero(np.diff(keep, prepend=False, append=False)).reshape(-1, 2)


def _resampled(line: Floats, step: float) -> Floats:
    """Equally spaced points along a line, at most `step` apart."""
    length = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    places = np.linspace(0, length[-1], int(length[-1] / step) + 2)
    return np.column_stack([np.interp(places, length, column) for column in line.T])
