"""Regions that touch and overlap."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from paper_repro import Cell, Circle, Polygon, Problem, Region, Source, Terminal
from paper_repro.compiled import EPS, Complexes, Floats, Values
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.points import as_points
from paper_repro.studies.random_problems.case import Case, DrivenCase, spread, xy
from paper_repro.studies.random_problems.dice import Dice
from paper_repro.studies.sectors import Sectors


def sectors(seed: int) -> Case:
    """Three to eight, with contrasts up to 100. At times a point current enters at the vertex."""
    dice = Dice(seed)
    angles = np.sort(np.angle(dice.ring(int(dice.integers(3, 9)), 0.9)))
    exact = Sectors(angles - angles[0], dice.decades(-1, 1, len(angles)))
    (origin, unit), current = dice.frame(), dice.pick(0, 0, dice.normal())
    mean = exact.sigma @ np.diff(exact.angles, append=TAU)

    def u(w: Complexes) -> Floats:
        return exact.potential(as_points(w)) - current * np.log(np.abs(w) + 1e-300) / mean

    fans = (Polygon(as_points(origin + unit * w)) for w in exact.fans())
    regions = dice.shuffled([*map(Region, fans, exact.sigma)])
    sources = [Source(xy(origin), current)] * bool(current)
    rays = np.append(np.exp(1j * exact.angles), dice.turns(12))
    w = np.outer(rays, np.r_[1, dice.decades(-5, 0, 12), [0] * (not current)]).ravel()
    return _in_a_held_disc(dice, (origin, unit), regions, sources, u, w)


def crossing_discs(seed: int) -> Case:
    """Their circles pass through 0 and through a point beyond the wall. A Möbius map takes that to
    infinity, and makes half planes of them, and so sectors of what is seen.
    """
    dice = Dice(seed)
    count, far = int(dice.integers(2, 5)), dice.uniform(1.3, 4)
    normals = dice.choice(np.linspace(-1.3, 1.3, 14), count, replace=False)  # of the half planes
    sigma = dice.decades(-1, 1, len(normals) + 1)
    angles = np.sort(np.r_[normals + np.pi / 2, normals - np.pi / 2] % TAU)
    middles = angles + np.diff(angles, append=angles[0] + TAU) / 2
    on_top = ((np.cos(middles[:, None] - normals) > 0) * (1 + np.arange(len(normals)))).max(axis=1)
    exact, (origin, unit) = Sectors(angles - angles[0], sigma[on_top]), dice.frame()

    def u(w: Complexes) -> Floats:
        return exact.potential(as_points(w / (1 - w / far) * np.exp(-1j * angles[0])))

    centres = far / 2 * (1 + 1j * np.tan(normals))
    discs = (Circle(xy(origin + unit * c), abs(unit * c)) for c in centres)
    rays = np.append(np.exp(1j * angles), dice.turns(12))
    mapped = np.outer(rays, dice.decades(-3, 0.5, 12)).ravel()
    w = np.append(mapped / (1 + mapped / far), dice.turns(30))
    regions = [Region(disc, sigma[k]) for k, disc in enumerate(discs, 1) if k in on_top]
    w = w[np.abs(w) <= 1]
    return _in_a_held_disc(dice, (origin, unit), regions, [], u, w, sigma[0])


def _in_a_held_disc(
    dice: Dice,
    frame: tuple[complex, complex],
    regions: list[Region],
    sources: list[Source],
    u: Callable[[Complexes], Floats],
    w: Complexes,
    sigma: float = 1,
) -> Case:
    """The unit disc of w, whose wall has the potential u."""
    origin, unit = frame
    wall, z = Circle(xy(origin), abs(unit)), origin + unit * w
    held = Terminal(wall, lambda p: u((p.x + 1j * p.y - origin) / unit))
    problem = Problem(
        [Region(wall, sigma), *regions], terminals=[held], sources=sources, overlap=True
    )
    w, size = (z - origin) / unit, float(np.abs(u(dice.turns(100))).max())
    # The curves are placed only to rounding, which shows where u is steep.
    blur = 30 * EPS * (1 + abs(origin / unit)) * size / np.where(w == 0, np.inf, np.abs(w))
    return DrivenCase(problem, z, u(w), size, blur, [np.nan], [np.nan])


def bricks(seed: int) -> Case:
    """Layers in series, each cut at random into bricks, between terminals or repeating in a cell.

    Contrasts reach 1e8. Between terminals a layer may be a conductor, or have a membrane.
    """
    dice = Dice(seed)
    count, (origin, unit) = int(dice.integers(2, 6)), dice.frame()
    x, height = np.cumsum(np.append(0, dice.decades(-1.5, 0, count))), dice.decades(-0.7, 0.3)
    sigma, periodic = list(dice.conductivities(count)), dice.random() < 0.3
    if count > 2 and not periodic and dice.random() < 0.2:
        sigma[1] = np.inf
    coated = -1 if dice.random() < 0.7 else int(dice.integers(count))
    film = dice.decades(-2, 1) / np.abs(sigma).min() * (coated >= 0)

    def box(left: float, right: float, low: float, high: float) -> Polygon:
        corners = np.array([left, right, right, left]) + 1j * np.array([low, low, high, high])
        return Polygon(as_points(origin + unit * corners))

    regions = []
    for k, (left, right) in enumerate(pairwise(x)):
        cuts = np.sort(dice.uniform(0.05, 0.95, 0 if k == coated else dice.integers(3)))
        for low, high in pairwise(height * np.r_[0, cuts, 1]):
            own: dict[str, Any] = {"resistance": film * abs(unit)} if k == coated else {}
            regions.append(Region(box(left, right, low, high), sigma[k], **own))
    films = np.where(np.isin(np.arange(count + 1), [coated, coated + 1]), film, 0)
    films[[0, -1]] = films[0] + films[-1] if periodic else 0, 0
    z = dice.uniform(0, x[-1], 150) + 1j * height * dice.random(150)
    if coated < 0:  # else u has two values there
        z = np.append(z, x[:, None] + 1j * height * np.array([0, dice.random(), 1]))
    layer = np.minimum(x.searchsorted(z.real, "right"), count) - 1
    resistivity: Values = np.array([0 if each == np.inf else 1 / each for each in sigma])
    before = np.cumsum(np.append(0, resistivity * np.diff(x)) + films)
    drop = before[layer] + resistivity[layer] * (z.real - x[layer])
    regions, points = dice.shuffled(regions), origin + unit * z
    if periodic:
        cell, field = Cell(xy(unit * x[-1]), xy(1j * unit * height)), xy(1 / unit.conjugate())
        u = -drop * x[-1] / before[-1]
        problem = Problem([Region(cell, np.abs(sigma).min()), *regions], field=field)
        return DrivenCase(problem, points, u, spread(u))
    contacts = [dice.pick(0, dice.impedance(-2, 1) * abs(before[-1])) for _ in range(2)]
    density = 1 / (before[-1] + sum(contacts))
    corners = origin + unit * np.array([[1j * height, 0], [x[-1], x[-1] + 1j * height]])
    drive = dice.pick({"voltage": 1}, {"current": density * height})
    terminals = [
        Terminal(as_points(corners[0]), impedance=contacts[0] * abs(unit), **drive),
        Terminal(as_points(corners[1]), 0, impedance=contacts[1] * abs(unit)),
    ]
    problem = Problem([Region(box(0, x[-1], 0, height), 1), *regions], terminals=terminals)
    u, flow = 1 - density * (contacts[0] + drop), density * height
    return DrivenCase(problem, points, u, np.abs(u).max(), 0, [1, 0], [flow, -flow], abs(flow))
