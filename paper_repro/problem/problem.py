"""A whole problem, checked."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats, Ints, Values, serial_blas
from paper_repro.errors import ProblemError
from paper_repro.frozen import Frozen
from paper_repro.geometry.boundary import Boundary
from paper_repro.geometry.curve import number
from paper_repro.geometry.domain import Domain
from paper_repro.geometry.graph import Graph
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.points import complex_points, takes_points
from paper_repro.problem.currents import BALANCE, Current, Profile, profile_of
from paper_repro.problem.drive import Drive
from paper_repro.problem.media import Media
from paper_repro.problem.patchwork import Patchwork
from paper_repro.problem.regions import Region, checked_regions, label, real_if_possible
from paper_repro.problem.seams import Jump, Seams
from paper_repro.problem.snapped import snapped
from paper_repro.problem.sources import (
    NO_SOURCES,
    Source,
    Sources,
    checked_sources,
    in_frame,
    place_among,
    place_sources,
    refuse_blocked,
    vector,
)
from paper_repro.problem.terminals import (
    NO_TERMINALS,
    Terminal,
    Terminals,
    checked_terminals,
    place_terminals,
    share_curves,
)


class Problem(Frozen):
    """div(σ grad u) = 0 in the `regions`, of which one holds all others: the wall, or a plane.

    σ ∂u/∂n is `current` on the wall outside `terminals`, and 0 if there is none. `sources` are
    point currents and dipoles. In a `Plane` or a `Cell`, `field` is the applied −grad u.

    Unless a terminal has a voltage, or there is a `Plane`, all currents together must sum to zero.
    In a wall with no terminal, source or hole with a flux jump, that of each curve must.
    `remove_net_current` subtracts the constants that make them do so. `parents[i]` is the region
    round region i, and −1 for region `wall`.

    Regions may share edges and vertices, up to rounding. With `overlap` they may also cross: the
    first is the wall, each later one covers those before it, and all are cut off at the wall.
    `snap` joins curves that are closer than that length; `regions` then has the joined curves.
    """

    regions: tuple[Region, ...]
    current: Current | None
    remove_net_current: bool
    terminals: tuple[Terminal, ...]
    sources: tuple[Source, ...]
    field: Values | None
    overlap: bool
    sigma: Values
    wall: int
    parents: Ints
    label: Callable[[int], str]
    layout: Layout
    boundary: Boundary
    profiles: dict[int, Profile]  # by the layout's curve: the wall's current, and flux jumps
    _fixed = tuple(__annotations__)
    plot: ClassVar[Callable[..., Any]]  # it is in `conveniences`

    def __init__(
        self,
        regions: Iterable[Region],
        current: Current | None = None,
        *,
        remove_net_current: bool = False,
        terminals: Iterable[Terminal] = (),
        sources: Iterable[Source] = (),
        field: ArrayLike | None = None,
        overlap: bool = False,
        snap: float = 0,
    ) -> None:
        regions, terminals = checked_regions(regions), checked_terminals(terminals)
        if not isinstance(overlap, bool | np.bool_):
            raise ProblemError(f"overlap must be True or False, not {overlap!r:.60}.")
        if snap is not None and number(snap, "snap"):
            regions, terminals = snapped(regions, terminals, snap, overlap)
        sources, points, strengths = checked_sources(sources)
        field = None if field is None else vector(field, "The field")
        self._fix(regions=regions, current=current, remove_net_current=remove_net_current)
        self._fix(terminals=terminals, sources=sources, field=field, label=partial(label, regions))
        self._fix(overlap=bool(overlap))
        with serial_blas:
            shared, further = share_curves(terminals, regions)
            self._media = media = Media(regions, further, points, self.overlap, {*shared.values()})
            layout, self._domain = media.layout, Domain(media.layout)
            parents = np.where(media.curve < 0, -1, media.region[layout.parents[media.curve]])
            sigma = real_if_possible(np.array([region.sigma for region in regions], complex))
            self._fix(layout=layout, wall=media.wall, parents=parents, sigma=sigma, profiles={})
            self._fix(boundary=Boundary(layout, layout.wall) if layout.wall >= 0 else None)
            self._check_outermost()
            placed = place_terminals(terminals, media, shared) if terminals else NO_TERMINALS
            self._patchwork = Patchwork(media, placed) if layout.arrangement else None
            self._jumps: dict[int, Profile] = {}  # these two by the layout's curve
            self._resistances: dict[int, complex] = {}
            for i, r in enumerate(regions):
                if r.flux_jump is not None or r.potential_jump is not None or r.resistance:
                    self._add_jumps(i, i in shared.values())
            self._seams: Seams | None = None
            if self._patchwork:
                given = self.profiles, self._jumps, self._resistances
                self._seams = Seams(self._patchwork, *given, remove_net_current)
                self._patchwork.warn_of_unseen(set().union(*given))
            placed = self._fitted(placed, self._terminal_names)
            self._drive = Drive(
                placed,
                self._placed(points, strengths, placed) if sources else NO_SOURCES,
                None if field is None else field[:, None],
            )
            self._add_current(current, "The current")

    @takes_points
    def locate(self, points: ArrayLike) -> Ints:
        """The index of the region that is seen at each point, or −1 outside: (..., 2) to (...).

        A point so near the wall that it has a value is in the region there. A point in a terminal
        with a curve of its own is in the region round that.
        """
        given, layout = complex_points(points), self.layout
        inside, z = self._domain.admit(layout.to_frame(given.ravel()))
        inner = layout.locate(z[inside], ignore=np.full(inside.sum(), layout.wall))
        region = np.full(len(z), -1)
        region[inside] = np.where(inner < 0, self.wall, self._media.region[inner])
        return region.reshape(given.shape)

    @cached_property
    def _graph(self) -> Graph:
        """With a vertex at each corner and junction, but not yet at the ends of terminals."""
        return self._patchwork.graph if self._patchwork else Graph.of(self.layout)

    @property
    def _given_jumps(self) -> tuple[list[Jump], list[Jump]]:
        """Those of the flux, and those of u."""
        if self._seams:
            return self._seams.flux_jumps, self._seams.jumps
        fluxes = [Jump(*each) for each in self.profiles.items() if each[0] != self.layout.wall]
        return fluxes, [Jump(*each) for each in self._jumps.items()]

    def _resistance(self, graph: Graph) -> Values:
        """By edge, that of the region on its left and of the one on its right."""
        if self._seams:
            return self._seams.resistance[graph.edges.origin]
        return np.outer([self._resistances.get(i, 0.0) for i in graph.curve.tolist()], [1, 0])

    @property
    def _terminal_names(self) -> list[str]:
        return [f"Terminal {label(self.terminals, k)}" for k in range(len(self.terminals))]

    def _fitted(self, terminals: Terminals, names: list[str]) -> Terminals:
        """Placed terminals, once it is seen that the body has one answer with them."""
        if not (self._patchwork and self._seams):
            self._media.refuse_islands(terminals.curve[terminals.held].tolist())
            return terminals
        graph = terminals.cut(self._graph)
        over = terminals.over(graph, self._media)
        fitted = self._patchwork.fit(graph, terminals, over, names)
        if self._seams.doubled.any() or self._seams.flux_jumps:
            self._seams.check(graph, terminals, over, names)
        return fitted

    def _placed(self, points: Complexes, strengths: Values, terminals: Terminals) -> Sources:
        media, jumps = self._media, {*self._jumps, *self._resistances}
        if self._patchwork and self._seams:
            z = in_frame(points, media.layout, self._domain)
            sources, jumps = place_among(z, strengths, self._patchwork, self._seams.doubled), set()
        else:
            sources = place_sources(points, strengths, media, self._domain)
        refuse_blocked(sources, terminals, jumps, media)
        return sources

    @cached_property
    def _novelty(self) -> str | None:
        """Something in it that is more than regions in a wall with a current, for a message."""
        sigma = self._media.sigma[:-1]
        found = {
            "no wall": self.layout.wall < 0,
            "regions that touch or overlap": self.layout.arrangement,
            "terminals": self.terminals,
            "sources": self.sources,
            "a potential jump": self._jumps,
            "a membrane": self._resistances,
            "a hole": not sigma.all(),
            "a perfect conductor": np.isinf(sigma).any(),
        }
        return next((what for what, there in found.items() if there), None)

    def _with_current(self, current: Current, what: str) -> Self:
        if current is None:
            raise ProblemError(f"{what} must be a formula or a function of p, not None.")
        other = copy(self)
        other._fix(current=current, profiles=dict(self.profiles))
        other.profiles.pop(self.layout.wall, None)
        other._add_current(current, what)
        return other

    def _check_outermost(self) -> None:
        region, name = self.regions[self.wall], f"Region {self.label(self.wall)}"
        walled = self.layout.wall >= 0
        role = "is the wall" if walled else "fills the plane"
        if region.sigma in (0, np.inf):
            raise ProblemError(
                f"{name} {role}, and has sigma = {region.sigma}. Its conductivity must be positive "
                "and finite: only a region inside it can be a hole or a conductor."
            )
        if walled and region.flux_jump is not None:
            raise ProblemError(
                f"{name} {role}, so it takes the problem's current and no flux jump."
            )
        if region.flux_jump is not None or region.potential_jump is not None or region.resistance:
            raise ProblemError(
                f"{name} {role}, so it has no other side, and takes no jump and no resistance."
                + " Give a terminal a voltage or an impedance." * walled
            )
        if walled and self.field is not None:
            raise ProblemError(
                f"A field needs a Plane or a Cell, but region {self.label(self.wall)} is a wall. "
                'To apply one there, give the wall a terminal with a voltage such as "-x".'
            )

    def _add_jumps(self, index: int, is_terminal: bool) -> None:
        region, name, curve = self.regions[index], self.label(index), int(self._media.curve[index])
        boundary, patchwork = Boundary(self.layout, curve), self._patchwork
        sides = (1, 1) if patchwork else self._media.sides(curve)  # `Seams` goes edge by edge
        if is_terminal:
            raise ProblemError(
                f"Region {name} is a terminal, so it takes no jump and no resistance. Give the "
                "terminal a voltage or an impedance."
            )
        if sides in [(0, 0), (np.inf, np.inf)] or (
            0 in sides and region.potential_jump is not None
        ):
            raise ProblemError(
                f"Region {name} has a jump or a resistance on a curve that no current can cross, "
                "as a hole lies beside it, or a conductor on both sides."
            )
        if region.flux_jump is not None:
            what, remove = f"The flux jump of region {name}", self.remove_net_current
            balanced = (remove or not self._has_other_currents) and not patchwork
            self.profiles[curve] = profile_of(boundary, region.flux_jump, what, remove, balanced)
        if region.resistance and 0 not in sides:
            self._resistances[curve] = region.resistance
        if region.potential_jump is not None:
            what = f"The potential jump of region {name}"
            jump = profile_of(boundary, region.potential_jump, what, balanced=False)
            if isinstance(jump, Profile) and not region.resistance:
                jump.refuse_steps("the power would be infinite", "a resistance")
            self._jumps[curve] = jump
        boundary.forget_samples()

    @cached_property
    def _has_other_currents(self) -> bool:
        """Whether something can take up the net current of a curve."""
        hole = (r.sigma == 0 and r.flux_jump is not None for r in self.regions)
        others = self.terminals or self.sources or self.layout.arrangement
        return bool(others) or self.layout.wall < 0 or any(hole)

    def _add_current(self, current: Current | None, what: str) -> None:
        """Set the wall's profile, and see that all currents balance."""
        layout, drive, wall = self.layout, self._drive, None
        terminals, others, closed = drive.terminals, self._has_other_currents, None
        if current is not None:
            if layout.wall < 0 or (others and (closed := self._closed()) is None):
                raise ProblemError(
                    f"{what} needs a wall, or a part of one that is not a terminal. Drive this "
                    "problem by terminals, by sources or, with no wall, by a field."
                )
            what = f"{what} on the wall, region {self.label(self.wall)},"
            wall = profile_of(self.boundary, current, what, self.remove_net_current, not others)
            self.profiles[layout.wall] = wall
        if not others or not all(isinstance(p, Profile) for p in self.profiles.values()):
            return
        jumps = [p for p in self.profiles.values() if p is not wall]
        net = drive.currents.sum() - sum(p.net for p in jumps)
        absorbed = terminals.held.any() or (layout.wall < 0 and not layout.lattice)
        if wall and closed is not None:
            wanted = (0 if absorbed else -net) if self.remove_net_current else None
            wall.leave_out(closed, wanted)
            net += wall.net
        total = np.abs(drive.currents).sum() + sum(p.total for p in self.profiles.values())
        if abs(net) > BALANCE * total and not absorbed:
            raise ProblemError(
                f"The currents cannot balance: those of the terminals, sources and curves sum to "
                f"{net:.3g}, of {total:.3g} in all. What flows in must flow out. Make them sum to "
                "zero, or give a terminal a voltage, so that it takes the rest."
            )

    def _closed(self) -> Floats | None:
        """The spans of the wall that take no current, or None if that is all of it."""
        terminals, wall = self._drive.terminals, self.layout.wall
        covered = terminals.curve == wall
        if np.isnan(terminals.ends[covered]).any():
            return None
        if self._patchwork:
            return self._patchwork.closed(terminals)
        is_all = terminals.width[covered].sum() > (1 - 1e-10) * self.boundary.length
        return None if is_all else terminals.ends[covered]

    def __repr__(self) -> str:
        counts = {"region": self.regions, "terminal": self.terminals, "source": self.sources}
        parts = [f"{len(items):,} {name}s" for name, items in counts.items() if items]
        if self.field is not None:
            parts.append(f"field {tuple(self.field.tolist())}")
        if self.current is not None or len(parts) == 1:
            parts.append(f"current {self.current!r:.60}")
        return f"<Problem: {', '.join(parts)}>"
