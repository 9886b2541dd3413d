"""Conductors with a given voltage or current: as users give them, and placed on their curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Bools, Floats, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.geometry import Curve
from paper_repro.geometry.boundary import SAME_PLACE, Boundary
from paper_repro.geometry.curve import LARGEST, TAU, place, real_array
from paper_repro.geometry.cyclic import periodic_distance
from paper_repro.geometry.graph import Graph
from paper_repro.problem.currents import Current, Profile, Unsaved, profile_between
from paper_repro.problem.media import Media
from paper_repro.problem.regions import (
    Region,
    check_impedance,
    is_number,
    label,
    listed,
    real_if_possible,
)

OFF_THE_WALL = 1 / 200  # of its length: an end that is further off is a mistake, not a rounding


@dataclass(frozen=True, eq=False)
class Terminal:
    """A conductor, on which u + `impedance`·σ ∂u/∂n = `voltage`, with n out of the body.

    `on` is the wall's curve, a closed curve inside the body, or two points: the wall from the first
    to the second, counter-clockwise. Give its voltage, which may be a formula or a function, or
    its total `current` into the body. With neither it floats.
    """

    on: Curve | ArrayLike
    voltage: complex | Current | None = None
    current: complex | None = None
    impedance: complex = 0
    name: str | None = None


class Terminals(NamedTuple):
    """Placed ones. Each is a whole `curve`, or the wall between two parameters."""

    curve: Ints
    ends: Floats  # (terminals, 2), NaN for a whole curve. The second may exceed 2π
    width: Floats
    impedance: Values
    held: Bools  # whether its voltage is given
    given: Values  # (terminals, columns): that voltage, or else its current
    profiles: Mapping[int, Profile] = {}  # voltages that vary, for which `given` is 0

    @property
    def ideal(self) -> Bools:
        """Whole curves that are all at one potential."""
        ideal = np.isnan(self.ends[:, 0]) & (self.impedance == 0)
        ideal[list(self.profiles)] = False
        return ideal

    @property
    def meet(self) -> bool:
        """Whether one ends on the wall where another starts."""
        starts, ends = np.sort(self.ends[~np.isnan(self.ends[:, 0])] % TAU, axis=0).T
        return len(ends) > 0 and bool(periodic_distance(ends, starts).min() < SAME_PLACE)

    def cut(self, graph: Graph) -> Graph:
        """With a vertex at each of their ends."""
        ends = self.ends[~np.isnan(self.ends[:, 0])]
        return graph.cut({graph.layout.wall: ends}) if len(ends) else graph

    def over(self, graph: Graph, media: Media) -> Ints:
        """For each edge of a graph that is so cut, the terminal that is a contact on it, or −1."""
        whole, over = np.isnan(self.ends[:, 0]), np.full(len(graph.layout.curves), -1)
        over[self.curve[whole & ~self.ideal]] = np.flatnonzero(whole & ~self.ideal)
        over, ends = over[graph.curve], self.ends
        if len(order := np.argsort(ends[:, 0])[: (~whole).sum()]):
            wall = np.flatnonzero(graph.curve == graph.layout.wall)
            t = graph.middles[wall] % TAU
            last = order[ends[order, 0].searchsorted(t) - 1]  # the one that starts before
            over[wall] = np.where((t - ends[last, 0]) % TAU < np.diff(ends)[last, 0], last, -1)
        if graph.touching:
            body = np.where(graph.curve == graph.layout.wall, graph.left, graph.right)
            over[media.sigma[body] == 0] = -1
        return over

    def joined(self, more: "Terminals") -> "Terminals":
        """With `more` after them, whose voltages do not vary. One column here serves all there."""
        given = np.vstack([self.given * np.ones(more.given.shape[1]), more.given])
        others = (np.concatenate(both) for both in zip(self[:5], more[:5], strict=True))
        return Terminals._make([*others, given, self.profiles])


_EMPTY = np.empty(0)
NO_TERMINALS = Terminals(
    _EMPTY.astype(np.int64), np.empty((0, 2)), _EMPTY, _EMPTY, _EMPTY > 0, np.empty((0, 1))
)


def checked_terminals(terminals: Any) -> tuple[Terminal, ...]:
    terminals = listed(terminals, Terminal)
    for k, each in enumerate(terminals):
        name = f"Terminal {label(terminals, k)}"
        if each.voltage is not None and each.current is not None:
            raise ProblemError(
                f"{name} has both a voltage and a current. Give one: the other is solved for."
            )
        varies = isinstance(each.voltage, str) or callable(each.voltage)
        for what, value in ("voltage", None if varies else each.voltage), ("current", each.current):
            if value is not None and not (is_number(value) and abs(value) < LARGEST):
                raise ProblemError(f"{name} has {what} = {value!r:.60}, not a finite number.")
        check_impedance(each.impedance, f"{name} has impedance")
        if not isinstance(each.on, Curve):
            real_array(each.on, f"{name}: `on`", "a closed curve or two points (x, y)", 2, 2)
    return terminals


def share_curves(
    terminals: tuple[Terminal, ...], regions: tuple[Region, ...]
) -> tuple[dict[int, int], dict[str, Curve]]:
    """The region of each terminal that is on a region's curve; and the others' curves by name."""
    closed = {k: each.on for k, each in enumerate(terminals) if isinstance(each.on, Curve)}
    by_box: dict[Any, list[int]] = {}
    for i, region in enumerate(regions if closed else ()):
        if isinstance(region.curve, Curve):
            by_box.setdefault(tuple(region.curve.box), []).append(i)
    shared, further = {}, {}
    for k, curve in closed.items():
        same = [i for i in by_box.get(tuple(curve.box), []) if _equal(curve, regions[i].curve)]
        if same:
            shared[k] = same[0]
        else:
            name = f"terminal {label(terminals, k)}"
            further[f"{name} (number {k + 1})" if name in further else name] = curve
    return shared, further


def _equal(one: Curve, other: Any) -> bool:
    t = np.arange(64) * (TAU / 61)
    return one is other or bool(
        type(one) is type(other)
        and np.array_equal(one.corners, other.corners)
        and (one.position(t) == other.position(t)).all()
    )


def place_terminals(
    terminals: tuple[Terminal, ...], media: Media, shared: Mapping[int, int]
) -> Terminals:
    """It also makes their insides conductors in `media`."""
    layout, count = media.layout, len(terminals)
    labels = [label(terminals, k) for k in range(count)]
    names = [f"Terminal {each}" for each in labels]
    closed = np.array([isinstance(each.on, Curve) for each in terminals])
    curve, further = np.full(count, layout.wall), closed.copy()
    curve[list(shared)], further[list(shared)] = media.curve[list(shared.values())], False
    curve[further] = len(layout.curves) - further.sum() + np.arange(further.sum())
    boundaries = {i: Boundary(layout, i) for i in curve.tolist() if i >= 0}
    ends, width = np.full((count, 2), np.nan), np.empty(count)
    given, profiles = np.zeros((count, 1), complex), {}
    for k, each in enumerate(terminals):
        if curve[k] < 0:
            raise ProblemError(
                f"{names[k]} is given by two points of the wall, but there is no wall. Give it a "
                "closed curve."
            )
        boundary = boundaries[curve[k]]
        width[k] = boundary.length
        if not closed[k]:
            ends[k] = _ends(each.on, boundary, names[k])
            width[k] = np.diff(boundary.arc_length(ends[k]))[0] % boundary.length
        value: Any = each.current if each.voltage is None else each.voltage
        if value is not None and not is_number(value):
            what = f"The voltage of terminal {labels[k]}"
            profile = profile_between(boundary, value, what, ends[k])
            if isinstance(profile, Unsaved) or profile.varies:
                profiles[k], value = profile, 0
            else:
                value = profile(0.0)
        given[k] = value or 0
    impedance = real_if_possible(np.array([each.impedance for each in terminals], complex))
    held = np.array([each.voltage is not None for each in terminals])
    placed = Terminals(curve, ends, width, impedance, held, real_if_possible(given), profiles)
    _check_neighbours(placed, boundaries, labels)
    _make_conductors(placed, media, names)
    return placed


def _ends(points: Any, wall: Boundary, name: str) -> Floats:
    z = np.asarray(points, float) @ np.array([1, 1j])
    t = wall.onto_corners(wall.nearest(z))
    on_wall = wall.curve.position(t)
    if (off := np.abs(on_wall - z)).max() > OFF_THE_WALL * wall.length:
        k = off.argmax()
        raise ProblemError(
            f"{name} ends at {place(z[k])}, off the wall: the nearest point, {place(on_wall[k])}, "
            f"is {off[k]:.3g} away. A terminal inside the body takes a closed curve."
        )
    if abs(on_wall[1] - on_wall[0]) < 1e-9 * wall.length:
        raise ProblemError(
            f"{name} has both ends at {place(z[0])}. For a point use a Source, and for the whole "
            "wall give its curve."
        )
    return t + np.array([0, TAU * (t[1] < t[0])])


def _check_neighbours(
    placed: Terminals, boundaries: Mapping[int, Boundary], labels: list[str]
) -> None:
    """Ends that meet up to rounding become the same."""
    ends = placed.ends
    for curve, boundary in boundaries.items():
        on = np.flatnonzero(placed.curve == curve)
        on = on[np.argsort(ends[on, 0])]
        for k, after in zip(on, np.roll(on, -1), strict=True) if len(on) > 1 else ():
            gap = ends[after, 0] + TAU * (after == on[0]) - ends[k, 1]
            both = f"Terminal {labels[min(k, after)]} and terminal {labels[max(k, after)]}"
            if not gap > -SAME_PLACE:
                t = np.nan_to_num(np.nanmax([0, ends[after, 0]]))
                raise ProblemError(
                    f"{both} overlap near {place(complex(boundary.curve.position(t)))}. Each runs "
                    "counter-clockwise from its first point to its second."
                )
            if gap < SAME_PLACE:
                t = ends[after, 0]
                ends[k, 1] = t + TAU * (t < ends[k, 0])
                if not placed.impedance[[k, after]].any() and _differ(placed, k, after, t):
                    raise ProblemError(
                        f"{both} touch at {place(complex(boundary.curve.position(t)))} with no "
                        "impedance, and not at one given voltage, so the current between them "
                        "would be infinite. Part them, join them, or give one an impedance."
                    )
    for k, profile in placed.profiles.items():
        if isinstance(profile, Profile) and placed.impedance[k] == 0:
            profile.refuse_steps("the current would be infinite", "an impedance")


def _differ(placed: Terminals, one: int, other: int, t: float) -> bool:
    """Whether two voltages may differ where they meet."""
    if not placed.held[[one, other]].all():
        return True
    values, sizes = [], []
    for k, step in (one, -1e-12), (other, 1e-12):
        if isinstance(profile := placed.profiles.get(k), Unsaved):
            return False
        values.append(profile(t + step) if profile else placed.given[k, 0])
        sizes.append(profile.size if profile else float(abs(values[-1])))
    return bool(abs(values[1] - values[0]) > (1e-9 * max(sizes) if placed.profiles else 0))


def _make_conductors(placed: Terminals, media: Media, names: list[str]) -> None:
    layout, ideal = media.layout, placed.ideal
    inside = placed.curve != layout.wall
    media.sigma[placed.curve[inside]] = np.inf
    if (ideal & ~inside).any():
        media.sigma[-1] = np.inf
    filled = np.isin(placed.curve, layout.parents)
    for k in np.flatnonzero(inside):
        parent = layout.parents[placed.curve[k]]
        if not (media.conducts(parent) or layout.arrangement):
            advice = (
                "Terminals must not overlap" if media.sigma[parent] else "No current reaches it"
            )
            raise ProblemError(
                f"{names[k]} lies in {media.describe(parent)}. {advice}: give it a region round it."
            )
        if filled[k] and not (ideal[k] or layout.overlap):
            raise ProblemError(
                f"{names[k]} holds other curves, so it can have neither an impedance nor a voltage "
                "that varies. For a film on a shield, use a region's resistance."
            )
