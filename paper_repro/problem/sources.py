"""Point currents and dipoles: as users give them, and placed among the curves."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Bools, Complexes, Floats, Ints, Values
from paper_repro.errors import ProblemError
from paper_repro.geometry import predicates
from paper_repro.geometry.boundary import SAME_PLACE, Boundary
from paper_repro.geometry.curve import BESIDE, LARGEST, TAU, bisector, pair, place
from paper_repro.geometry.domain import Domain
from paper_repro.geometry.layout import Layout
from paper_repro.problem.media import Media
from paper_repro.problem.patchwork import Patchwork
from paper_repro.problem.regions import is_number, listed, real_if_possible
from paper_repro.problem.terminals import Terminals

ON_A_CURVE = 20  # of the distance at which curves touch; no panel could resolve a smaller gap


@dataclass(frozen=True, eq=False)
class Source:
    """−div(σ grad u) = `current`·δ − `dipole`·grad δ. On the wall it is a point electrode."""

    position: ArrayLike
    current: complex = 0
    dipole: ArrayLike = (0, 0)


class Sources(NamedTuple):
    """Placed ones. Each lies in its `curve`, or outside all at −1; or on it, at the parameter t."""

    z: Complexes  # in the frame
    curve: Ints
    t: Floats  # NaN if it is not on the curve
    sigma: Values  # the mean round it
    strengths: Values  # (3, sources, columns): the current, and the dipole's x and y

    def joined(self, more: "Sources") -> "Sources":
        """With `more` after them. One column here serves all there."""
        strengths = np.hstack([self.strengths * np.ones(more.strengths.shape[2]), more.strengths])
        others = (np.concatenate(both) for both in zip(self[:4], more[:4], strict=True))
        return Sources._make([*others, strengths])


NO_SOURCES = Sources(
    np.empty(0, complex), np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty((3, 0, 1))
)


def vector(value: Any, what: str) -> Values:
    """Two finite numbers, which may be complex."""
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        array = np.empty(0)
    if array.dtype.kind not in "iufc" or array.shape != (2,) or not (abs(array) < LARGEST).all():
        raise ProblemError(f"{what} must be two finite numbers, x and y, not {value!r:.60}.")
    return real_if_possible(array.astype(complex))


def checked_sources(sources: Any) -> tuple[tuple[Source, ...], Complexes, Values]:
    """Those, their positions and their strengths."""
    sources = listed(sources, Source)
    z, strengths = np.empty(len(sources), complex), np.empty((3, len(sources), 1), complex)
    for k, each in enumerate(sources):
        z[k] = complex(*pair(each.position, f"The position of source {k + 1}"))
        if not (is_number(each.current) and abs(each.current) < LARGEST):
            raise ProblemError(
                f"Source {k + 1} has current = {each.current!r:.60}, not a finite number."
            )
        strengths[:, k, 0] = each.current, *vector(each.dipole, f"The dipole of source {k + 1}")
    return sources, z, real_if_possible(strengths)


def in_frame(given: Complexes, layout: Layout, domain: Domain) -> Complexes:
    """Sources' positions: inside the wall, or in the central cell."""
    admitted, z = domain.admit(layout.to_frame(given))
    if not admitted.all():
        k = admitted.argmin()
        raise ProblemError(f"Source {k + 1} at {place(given[k])} lies outside the wall.")
    return z - layout.lattice.cell_of(z) if layout.lattice else z


def place_sources(given: Complexes, strengths: Values, media: Media, domain: Domain) -> Sources:
    """Among curves that do not touch."""
    layout = media.layout
    z, margin = in_frame(given, layout, domain), ON_A_CURVE * layout.touch
    curve, copies = layout.find(z, margin)
    t, sigma = np.full(len(z), np.nan), media.sigma[curve]
    within = np.flatnonzero(curve >= 0)
    on = within[layout.sides(curve[within], copies[within], margin) == predicates.ON]
    for i in set(curve[on].tolist()):
        own, boundary = on[curve[on] == i], Boundary(layout, i)
        point = layout.from_frame(copies[own]) - layout.moves[i]
        t[own] = boundary.onto_corners(boundary.nearest(point))
        if np.isinf(media.sides(i)).any():
            k = own[0]
            raise ProblemError(
                f"Source {k + 1} at {place(given[k])} touches a conductor, along {layout.name(i)}. "
                "Give that conductor the current, as a terminal."
            )
        z[own], sigma[own] = on_curve(media, i, t[own])
    return _checked(Sources(z, curve, t, sigma, strengths), given, curve, media)


def place_among(z: Complexes, strengths: Values, patchwork: Patchwork, doubled: Bools) -> Sources:
    """The same for points of the frame in a patchwork, across whose `doubled` edges u jumps."""
    layout = patchwork.graph.layout
    around = patchwork.surroundings(z, ON_A_CURVE * layout.touch)
    region, regions = np.empty(len(z), np.int64), patchwork.region[around.face]
    order = np.isinf(patchwork.media.sigma[regions]).argsort(kind="stable")
    region[around.point[order]] = regions[order]  # the last, any conductor, stays
    if len(blocked := np.flatnonzero((around.arm >= 0) & doubled[around.arm])):
        k = around.point[blocked[0]]
        raise ProblemError(
            f"Source {k + 1} at {layout.place(z[k])} is on an edge across which u jumps. Move it "
            "to one side."
        )
    curve = np.where(around.edge < 0, region, patchwork.graph.curve[around.edge])
    sources = Sources(around.z, curve, around.t, patchwork.sigma(around), strengths)
    return _checked(sources, layout.from_frame(z), region, patchwork.media)


def _checked(sources: Sources, given: Complexes, region: Ints, media: Media) -> Sources:
    if (dead := (sources.sigma == 0) | np.isinf(sources.sigma)).any():
        k = dead.argmax()
        raise ProblemError(
            f"Source {k + 1} at {place(given[k])} lies in {media.describe(region[k])}."
        )
    if (turned := ~np.isnan(sources.t) & sources.strengths[1:].any(axis=(0, 2))).any():
        k = turned.argmax()
        raise ProblemError(
            f"Source {k + 1} at {place(given[k])} is a dipole on the curve of "
            f"{media.layout.name(sources.curve[k])}, where its field depends on the side. Move it "
            "to one side."
        )
    return sources


def on_curve(media: Media, curve: int, t: Floats) -> tuple[Complexes, Values]:
    """The points at these parameters, and the mean of σ on a small circle round each."""
    layout, (inside, outside) = media.layout, media.sides(curve)
    shape = layout.curves[curve]
    turn = bisector(shape.velocity(t - BESIDE), shape.velocity(t + BESIDE))[0]
    share = 0.5 - turn * np.isin(t, shape.corners) / TAU
    z = layout.anchors[curve] + layout.trace(np.full(len(t), curve), t)[0]
    return z, share * inside + (1 - share) * outside


def refuse_blocked(sources: Sources, terminals: Terminals, jumps: set[int], media: Media) -> None:
    """A source on a curve must be clear of terminals, and of the curves across which u `jumps`."""
    start, width = terminals.ends[:, 0], np.diff(terminals.ends)[:, 0]
    for k in np.flatnonzero(~np.isnan(sources.t)):
        curve, along = sources.curve[k], (sources.t[k] - start + SAME_PLACE) % TAU
        name = f"Source {k + 1} at {media.layout.place(sources.z[k])}"
        if ((terminals.curve == curve) & ~(along > width + 2 * SAME_PLACE)).any():
            raise ProblemError(f"{name} touches a terminal. Give that terminal the current.")
        if curve in jumps:
            raise ProblemError(
                f"{name} is on the curve of {media.layout.name(curve)}, across which u jumps. "
                "Move it to one side."
            )
