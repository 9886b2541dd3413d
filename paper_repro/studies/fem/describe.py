"""A `Problem`, with all its user functions, turned into a job of plain arrays."""

from dataclasses import replace

import numpy as np

from paper_repro import Problem
from paper_repro.problem.regions import real_if_possible
from paper_repro.problem.terminals import Terminals

from .conductors import beside_edges
from .edges import TURN, cut_edges, marks_on, wall_first
from .equilibrium import equilibrium_measure
from .junctions import singular_terms
from .workers.job import Edges, Job
from .workers.series import Array, Function, Series

_DENSE = np.linspace(0, TURN, 65)


class Frame:
    """A job's coordinates: the wall's bounding box is centred on 0, with longer side 2."""

    def __init__(self, problem: Problem) -> None:
        wall = problem.boundary.curve
        z = wall.position(np.append(np.linspace(0, TURN, 257), wall.corners))
        low, high = complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())
        self.center = (low + high) / 2
        self.scale = max((high - low).real, (high - low).imag) / 2


def describe(problem: Problem, points: Array, terminals: Terminals | None = None) -> Job:
    """The job of finding u at `points` (n, 2), for a problem that passes `check_support`.

    `terminals` replace the problem's own. Any further ones are electrodes, whose voltages sum to 0.
    """
    frame, indices, layout = Frame(problem), wall_first(problem), problem.layout
    terminals = problem._drive.terminals if terminals is None else terminals
    spans = terminals.ends[~np.isnan(terminals.ends[:, 0])]  # all on the wall

    curves, loads, jumps, origins, cuts, marked = [], [], [], [], [], []
    for number, index in enumerate(indices):
        curve, covered = layout.curves[index], spans if number == 0 else spans[:0]
        profile, jump = problem.profiles.get(index), problem._jumps.get(index)
        breaks = [each.breaks for each in (profile, jump) if each is not None]
        origin, marks = marks_on(problem, index, np.concatenate([*breaks, covered.ravel()]))
        t = np.union1d(marks, [0, TURN])
        origins.append(origin)
        cuts.append(t)
        marked.append(len(marks) > 0)
        exact = Series.fit(number, _from(origin, curve.position), t)
        scaled: Array = exact.coefficients / frame.scale
        scaled[:, 0] -= frame.center / frame.scale
        curves.append(replace(exact, coefficients=scaled))
        if profile is not None:
            # A jump is outside minus inside, so it enters the weak form with a minus sign.
            sign = 1 if number == 0 else -1
            load = _load(number, sign, _from(origin, profile), _from(origin, curve.velocity), t)
            for start, end in covered - origin:
                load.coefficients[((load.start + load.end) / 2 - start) % TURN < end - start] = 0
            loads.append(load)
        if jump is not None:
            jumps.append(Series.fit(number, _from(origin, jump), np.union1d(t, _DENSE)))
        else:
            jumps.append(Series.zero(number))

    (edges, whole), shapes = cut_edges(problem, np.array(origins), cuts), Series.join(curves)
    arc, arcs, impedance = _arcs(problem, terminals, edges, whole, origins[0])
    sigma = problem._media.sigma[indices]
    sigma = real_if_possible(np.where(np.isinf(sigma), 0j, sigma))
    wall = layout.curves[layout.wall]
    corners = (wall.corners - origins[0]) % TURN
    if layout.arrangement is None:
        exponents, amplitudes = np.ones((2, len(edges.tail), 1))
        if (terminals.ideal & (terminals.curve == layout.wall)).any():
            smooth = _right_angles(_from(origins[0], wall.velocity), corners)
            amplitudes[edges.tail[(edges.curve == 0) & np.isin(edges.start, smooth)]] = 0
    else:
        ideal = np.append((impedance == 0) & (arcs[:, 1] >= 0), False)[arc]
        plain = ideal | ((arc < 0) & ~np.isin(indices[edges.curve], [*problem.profiles]))
        exponents, amplitudes = singular_terms(shapes, edges, sigma, ideal, plain)
    amplitudes[edges.tail[~np.array(marked)[edges.curve]]] = 0

    floating = (0, arcs[:, 1].max(initial=-1) + 1 - len(terminals.held))
    electrodes = np.pad(np.arange(len(terminals.held)) >= len(problem.terminals), floating)
    fixed = terminals.held.any() or electrodes.any()
    return Job(
        curves=shapes,
        edges=edges,
        touching=np.array(layout.arrangement is not None),
        sigma=sigma,
        exponents=exponents,
        amplitudes=amplitudes,
        load=_joined(loads or [Series.zero(0)]),
        jump=_joined(jumps),
        arc=arc,
        arcs=arcs,
        impedance=impedance / frame.scale,
        held=np.pad(terminals.held, floating),
        given=np.pad(terminals.given, (floating, (0, 0))),
        measure=Series.zero(0) if fixed else equilibrium_measure(curves[0], corners),
        ground=electrodes / max(electrodes.sum(), 1),
        points=(points[:, 0] + 1j * points[:, 1] - frame.center) / frame.scale,
    )


def _arcs(
    problem: Problem, terminals: Terminals, edges: Edges, whole: Array, origin: float
) -> tuple[Array, Array, Array]:
    """A job's `arc`, `arcs` and `impedance`.

    Each edge is part of the graph's edge `whole`. `origin` is that of the wall's parameter.
    """
    indices, arc = wall_first(problem), beside_edges(problem, terminals)[whole]
    middle = origin + (edges.start + edges.end) / 2
    for k in np.flatnonzero(terminals.curve == problem.layout.wall):
        start, end = (0, np.inf) if np.isnan(terminals.ends[k, 0]) else terminals.ends[k]
        arc[(edges.curve == 0) & ((middle - start) % TURN < end - start)] = k
    count = max(len(terminals.curve), arc.max() + 1)
    rows = [(0, conductor) for conductor in range(count)]
    impedances = [*terminals.impedance, *[0] * (count - len(terminals.curve))]
    for curve, index in enumerate(indices):
        if index in problem._jumps or index in problem._resistances:
            rows.append((curve, arc[edges.curve == curve].max(initial=-1)))
            impedances.append(problem._resistances.get(index, 0))
            arc[edges.curve == curve] = len(rows) - 1
    return arc, np.array(rows, int).reshape(-1, 2), real_if_possible(np.array(impedances, complex))


def _joined(parts: list[Series]) -> Series:
    whole = Series.join(parts)
    return replace(whole, coefficients=real_if_possible(whole.coefficients.astype(complex)))


def _right_angles(velocity: Function, corners: Array) -> Array:
    """The corners at which two straight sides make a convex right angle."""
    before, after = (
        velocity(np.add.outer(side * np.array([1e-9, 1e-4]), corners)) for side in (-1, 1)
    )
    return corners[(abs(np.angle(after / before) - np.pi / 2) < 1e-10).all(axis=0)]


def _from(origin: float, function: Function) -> Function:
    return lambda t: function((t + origin) % TURN)


def _load(number: int, sign: int, current: Function, velocity: Function, cuts: Array) -> Series:
    """sign · b(t) |z′(t)|, sampled densely enough to see a narrow bump."""
    cuts = np.union1d(cuts, _DENSE)
    return Series.fit(number, lambda t: sign * current(t) * abs(velocity(t)), cuts)
