"""The kinds of random problem. Each is a function of a seed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from paper_repro import Circle, Electrodes, Polygon, Problem, Region, Samples
from paper_repro.compiled import Floats, Values
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.points import as_points
from paper_repro.studies.exact import (
    ConfocalEllipses,
    CutField,
    Exact,
    LayeredDisc,
    MappedLayers,
    TwoDiscs,
)
from paper_repro.studies.random_problems.case import Case, ElectrodeCase, exact_case
from paper_repro.studies.random_problems.dice import Dice
from paper_repro.studies.random_problems.fields import bodies_in_a_field, periodic_discs
from paper_repro.studies.random_problems.junctions import bricks, crossing_discs, sectors
from paper_repro.studies.random_problems.manufactured import jumps_and_membranes, mixtures
from paper_repro.studies.random_problems.sources import sources
from paper_repro.studies.random_problems.terminals import cables, wall_terminals
from paper_repro.studies.references.electrodes import electrodes_on_disc
from paper_repro.studies.references.polygons import polygons_in_disc
from paper_repro.studies.references.wall import wall_field

FAMILIES = ("eccentric circles", "wavy layers", "confocal ellipses", "two discs")  # the smooth ones
HIGHEST_MODE = 200
_DISC = Circle((0, 0), 1)


def random_problem(seed: int, family: str | None = None) -> tuple[str, Exact]:
    """One of `FAMILIES`, with gaps down to 1e-5, modes up to 8, and any size and place."""
    dice, family = Dice(seed), family or FAMILIES[seed % len(FAMILIES)]
    if family == "two discs":
        return family, TwoDiscs(dice.uniform(0.1, 0.45), dice.decades(-5, -1), dice.decades(-2, 2))
    layers = int(dice.integers(2, 6))
    sigmas = dice.conductivities(layers)
    radii = np.cumprod(np.append(1, 1 - dice.decades(-3, -0.2, layers - 1)))
    if family == "confocal ellipses":
        radii = 1 + dice.decades(-0.7, 0.3) * radii
        return family, ConfocalEllipses(radii, sigmas, int(dice.integers(1, 6)))
    turns, modes = dice.turns(5), dice.integers(1, 9, 3).tolist()
    discs = [
        (dice.decades(-2, 0) * turns[k], LayeredDisc(radii, sigmas, m)) for k, m in enumerate(modes)
    ]
    lobes, wavy = int(dice.integers(1, 7)), family == "wavy layers"
    ripple, scale = wavy * dice.uniform(0.1, 0.6) / (lobes + 1), dice.decades(-3, 3) * turns[3]
    alpha = dice.uniform(0, 0.5 if wavy else 0.85) * turns[4]
    return family, MappedLayers(discs, alpha, ripple, lobes, scale, scale * dice.normal())


def smooth(family: str, seed: int) -> Case:
    return exact_case(random_problem(seed, family)[1], seed)


def high_modes(seed: int) -> Case:
    """Each mode in turn, on a disc with up to two layers within its reach."""
    dice, m = Dice(seed), 1 + seed % HIGHEST_MODE
    depths = dice.decades(-0.3, 1.4, dice.integers(3)) / (m + 10)
    radii = np.exp(-np.cumsum(np.append(0, depths))).tolist()
    return exact_case(LayeredDisc(radii, dice.conductivities(len(radii)), m), seed)


def thin_layers(seed: int) -> Case:
    """A layer from 1e-5 to 0.1 thick, at the wall or inside, with a contrast of 10 to 1e8."""
    dice = Dice(seed)
    inside = dice.random() < 0.5  # three close curves under very many waves take half a minute
    m, radius = int(dice.decades(0, np.log10(64 if inside else HIGHEST_MODE + 1))), 1.0
    radii, sigmas = [], [dice.decades(1, 8) ** dice.choice([-1, 1]), 1.0]
    if inside:
        radius = np.exp(-dice.uniform(0.1, 3) / (m + 3))
        radii, sigmas = [1.0], [dice.decades(-1, 1), *sigmas]
    radii += [radius, radius * (1 - dice.decades(-5, -1))]
    disc = LayeredDisc(radii, dice.sometimes_complex(np.array(sigmas)).tolist(), m)
    alpha = dice.choice([0, dice.uniform(0, min(0.4, 4 / m))]) * dice.turns()
    return exact_case(MappedLayers([(dice.turns(), disc)], alpha, 0, 1, 1, 0), seed)


def polygon_walls(seed: int) -> Case:
    """A jagged wall round a core, or an empty one drawn out to an aspect of up to 300."""
    dice = Dice(seed)
    z, radii = dice.ring(int(dice.integers(4, 10)), 0.7), [1.0]
    if dice.random() < 0.5:
        along = np.clip((-z / (np.roll(z, -1) - z)).real, 0, 1)
        radii.append(np.abs(z + along * (np.roll(z, -1) - z)).min() * (1 - dice.decades(-3, -0.2)))
    else:
        z = (z.real + 1j * z.imag * dice.decades(-2.5, 0)) * dice.turns()
    disc = LayeredDisc(radii, dice.conductivities(len(radii)), int(dice.integers(1, 9)))
    return exact_case(CutField(disc, Polygon(as_points(z))), seed)


def polygon_inclusions(seed: int) -> Case:
    """A polygon of 3 to 5 vertices in the disc, with a contrast of up to 1e4."""
    dice = Dice(seed)
    z = dice.ring(int(dice.integers(3, 6)), 0.25) * dice.uniform(0.1, 0.5) + 0.2 * dice.turns()
    sigma, m = dice.sometimes_complex(dice.decades(-4, 4, 1))[0], int(dice.integers(1, 9))
    regions = [Region(_DISC, 1), Region(Polygon(as_points(z)), sigma)]
    points, u = polygons_in_disc([z], [sigma], m)
    # A point within rounding of a vertex cannot be named, and u changes fast there.
    named = np.abs(points[:, None] - z).min(axis=1) > 1e-6
    return Case(Problem(regions, f"cos({m}*theta)"), points[named], u[named])


def _impedances(dice: Dice, count: int) -> Values:
    """From 1e-15 to 1e6: all equal, or all apart."""
    return dice.sometimes_complex(dice.decades(-15, 6, dice.choice([1, count])), 0.3)


def disc_electrodes(seed: int) -> Case:
    """Two to four electrodes of any widths and gaps, on a disc that may have a core."""
    dice = Dice(seed)
    count, layers = int(dice.integers(2, 5)), int(dice.integers(1, 3))
    radii, sigmas = np.array([1, dice.uniform(0.2, 0.7)])[:layers], dice.conductivities(layers)
    shares = dice.decades(-2.5, 0, 2 * count)
    edges = (np.cumsum(shares) * (TAU / shares.sum()) + dice.uniform(0, TAU)).reshape(count, 2)
    impedances, currents = _impedances(dice, count) / abs(sigmas[0]), dice.normal(size=count)
    currents -= currents.mean()
    middles = edges.mean(axis=1)
    electrodes = Electrodes(
        np.c_[np.cos(middles), np.sin(middles)], np.diff(edges)[:, 0], impedances
    )
    voltages, z, u = electrodes_on_disc(
        radii, sigmas, edges, electrodes.contact_impedance, currents
    )
    regions = LayeredDisc(radii.tolist(), sigmas, 1).problem().regions
    return ElectrodeCase(Problem(regions), z, u, electrodes, currents, voltages)


def bars(seed: int) -> Case:
    """A bar of aspect 1/10 to 300 with an electrode over each end, so that u is linear."""
    dice = Dice(seed)
    half, unit = dice.decades(-1, 2.5) / 2, dice.decades(-3, 3) * dice.choice([1, dice.turns()])
    sigma = dice.conductivities(1)[0]
    corners = unit * np.array([-half - 0.5j, half - 0.5j, half + 0.5j, -half + 0.5j])
    ends, width = unit * np.array([-half, half]), abs(unit)
    impedances = _impedances(dice, 2) * width / abs(sigma)
    electrodes = Electrodes(as_points(ends), width, impedances)
    problem = Problem([Region(Polygon(as_points(corners)), sigma)])
    currents = np.array([1.0, -1.0])
    voltages = currents * (half / sigma + electrodes.contact_impedance / width)
    z = np.append(problem.boundary.curve.position(dice.uniform(0, TAU, 200)), corners)
    u = -(z / unit).real / sigma - voltages.mean()
    return ElectrodeCase(problem, z, u, electrodes, currents, voltages - voltages.mean())


def peaked_tables(seed: int) -> Case:
    """A table of a cosine, with two narrow peaks of opposite charge."""
    dice = Dice(seed)
    t = np.linspace(0, TAU, int(dice.decades(0.7, 2)), endpoint=False)
    places, widths = dice.uniform(0.2, 2.9, 2) + np.array([0, np.pi]), dice.decades(-4, -1, 2)
    heights = dice.decades(-4, 1) * np.array([1, -1]) / widths
    rows = np.unique(np.append(t, places + np.outer([-1, 0, 1], widths)))
    peaks = np.maximum(1 - np.abs(rows[:, None] - places) / widths, 0) @ heights
    values = np.interp(rows, t, np.cos(t), period=TAU) + peaks
    current = partial(np.interp, xp=rows, fp=values, period=TAU)
    return _on_the_disc(Samples(rows, values), current, rows, places, dice)


def narrow_windows(seed: int) -> Case:
    """A formula with a cosine, and two windows of opposite charge from 1e-4 to 1e-1 wide."""
    dice = Dice(seed)
    places, halves = dice.uniform(0.2, 2.9, 2) + np.array([0, np.pi]), dice.decades(-4, -1, 2) / 2
    heights = dice.decades(-4, 1) * np.array([1, -1]) / (2 * halves)
    spellings = ["abs(theta - {0!r}) < {1!r}", "{0!r} - {1!r} < theta <= {0!r} + {1!r}"]
    spellings.append("hypot(x - cos({0!r}), y - sin({0!r})) < 2*sin({1!r}/2)")
    terms = np.c_[places, halves, heights].tolist()
    formula = " + ".join(f"{h!r} * ({dice.choice(spellings).format(*w)})" for *w, h in terms)

    def current(t: Floats) -> Floats:
        return np.cos(t) + (np.abs(t[:, None] - places) < halves) @ heights

    steps = np.append(places - halves, places + halves)
    return _on_the_disc(f"cos(theta) + {formula}", current, steps, places, dice)


def _on_the_disc(
    given: Any, current: Callable[[Floats], Floats], kinks: Floats, places: Floats, dice: Dice
) -> Case:
    """Judged on the wall and inside, at the `places` of the features and away from them."""
    angles = np.concatenate([places, places + dice.decades(-5, -1, 2), dice.uniform(0, TAU, 4)])
    z = np.outer([1, 1 - dice.decades(-6, -2), 0.9], np.exp(1j * angles)).ravel()
    problem = Problem([Region(_DISC, 1)], given, remove_net_current=True)
    return Case(problem, z, wall_field(current, kinks, z, 16)[0])


EVERY_FAMILY: dict[str, Callable[[int], Case]] = {
    **{family: partial(smooth, family) for family in FAMILIES},
    "high modes": high_modes,
    "thin layers": thin_layers,
    "polygon walls": polygon_walls,
    "polygon inclusions": polygon_inclusions,
    "disc electrodes": disc_electrodes,
    "bars": bars,
    "peaked tables": peaked_tables,
    "narrow windows": narrow_windows,
    "wall terminals": wall_terminals,
    "cables": cables,
    "bodies in a field": bodies_in_a_field,
    "sources": sources,
    "jumps and membranes": jumps_and_membranes,
    "periodic discs": periodic_discs,
    "mixtures": mixtures,
    "sectors": sectors,
    "crossing discs": crossing_discs,
    "bricks": bricks,
}
