"""How many nodes a smooth body needs, and whether they were enough."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from paper_repro.compiled import EPS, Floats, Ints, Values
from paper_repro.fitting.ground import grounded, is_finite
from paper_repro.fitting.spectral.body import Body, Inclusions
from paper_repro.fitting.spectral.rings import Rings
from paper_repro.fitting.spectral.wall import Wall
from paper_repro.geometry.curve import TAU
from paper_repro.problem import Problem
from paper_repro.problem.electrodes import Electrodes

# Each is a third or a half more than the last. They are few, so that a wall is often reused.
SIZES = np.sort(np.outer([2, 3], 2 ** np.arange(12)).ravel())
FEWEST, FEWEST_ON_THE_WALL, LOWEST_ORDER, HIGHEST_ORDER = 12, 24, 4, 64
SPARE = 96  # nodes to share among a few inclusions, which cost less than a third solve would
# Past these the engine is quicker: on the inclusions, and on the wall with more for each electrode.
MOST_NODES, MOST_ON_THE_WALL, PER_ELECTRODE = 1800, 800, 16
FINEST_TOL = 1e-12  # below which the engine, which measures its rounding, says whether tol is met
ROUGHEST = 1e-3  # tol or defect: a larger one is worked to this, so that the nodes see every curve
FIRST_DEFECT = 10  # of tol: an inclusion's is at its worst point, and little reaches a voltage
AGREED = 1 / 2  # of tol: the more nodes nearly always leave less than the change that they made
AVERAGED = 100  # times as large as a voltage's error is that of the potential which it averages
WALL_NODES = 1.2  # an electrode's nodes, for each of the ring's that it covers
IN_DERIVATIVES, MOST_CONTRAST = 30, 1e5  # their nodes are for so many times tol, at up to this
WORST_DEFECT = 0.3  # that tells how fast it will fall
WALLS = 8  # that are kept


class SpectralSolver:
    """For one wall and its electrodes, which lie between the parameters `ends`, (L, 2).

    The trapezoid rule's error falls geometrically, and Gauss's law shows how fast before any solve.
    That chooses the nodes. Voltages are accepted once they agree with those on fewer nodes.
    """

    def __init__(
        self, problem: Problem, electrodes: Electrodes, ends: Floats, patterns: Values, tol: float
    ) -> None:
        boundary, width = problem.boundary, electrodes.width
        self._patterns, self._tol, self._curve = patterns, min(tol, ROUGHEST), boundary.curve
        self._span, starts = np.diff(ends).max() / TAU, boundary.arc_length(ends[:, 0])
        self._wall = lru_cache(WALLS)(partial(Wall, boundary, electrodes, starts))
        self._ring = lru_cache(None)(self._probe)
        # A neighbour's potential is analytic in the Bernstein ellipse that passes through its end.
        order = starts.argsort()
        after = np.diff(starts[order], append=starts[order[0]] + boundary.length) - width[order]
        gaps, wide = np.minimum(after, np.roll(after, 1)), width[order] > 0
        self._rate = np.arccosh(1 + 2 * gaps[wide] / width[order][wide]).min(initial=np.inf)
        shortest = min(width[width > 0].min(initial=np.inf), gaps.min()) / boundary.length
        self._is_precise = tol >= max(FINEST_TOL, 10 * max(EPS, boundary.rounding) / shortest)
        self._finite = is_finite(electrodes, patterns)

    def solve(self, problem: Problem) -> Body | None:
        """None if the problem is not of this kind, or would take too many nodes."""
        layout, before = problem.layout, None
        plain = not (layout.arrangement or problem._resistances)
        if not (self._is_precise and plain) or any(len(each.corners) for each in layout.curves):
            return None
        for body in self._bodies(problem, min(FIRST_DEFECT * self._tol, ROUGHEST), self._tol):
            voltages = grounded(body.voltages, self._finite)[self._finite]
            change = np.inf if before is None else np.abs(voltages - before).max(initial=0)
            if change <= AGREED * self._tol * np.abs(voltages).max(initial=0):
                return body
            before = voltages
        return None

    def for_derivatives(self, body: Body) -> Body | None:
        """Along a good conductor, σ multiplies the square of the error in ∂u/∂l."""
        media = body.problem._media
        inner = media.conducting[:-1] & media.conducting[media.layout.parents]
        ratios = np.abs(media.sigma[:-1][inner] / media.sigma[media.layout.parents][inner])
        contrast = min(np.maximum(ratios, 1 / ratios).max(initial=1), MOST_CONTRAST)
        error = max(self._tol * min(IN_DERIVATIVES / contrast, 1), FINEST_TOL / AVERAGED)
        if error >= body.noise**2:
            return body
        return next(self._bodies(body.problem, error, error), None)

    def _bodies(self, problem: Problem, defect: float, error: float) -> Iterator[Body]:
        """On enough nodes for this defect on the inclusions and this error from the wall, and then
        on more and more.
        """
        layout = problem.layout
        curves = np.flatnonzero(np.arange(len(layout.curves)) != layout.wall)
        shapes = [layout.curves[i] for i in curves]
        chunks = np.diff(layout.first_chunk)
        sizes = _at_least(np.maximum(chunks[curves], max(SPARE / (len(curves) + 2), FEWEST)))
        size, checked = int(_at_least(max(chunks[layout.wall], FEWEST_ON_THE_WALL))), False
        count = self._patterns.shape[1]
        most = MOST_ON_THE_WALL + PER_ELECTRODE * count
        while sizes.sum() <= MOST_NODES and size <= most:
            rings = Rings.on(shapes, sizes, self._curve.centroid)
            inclusions = Inclusions(curves, rings, rings.flux())
            if not checked:
                needed, on_wall = self._needs(inclusions, size, defect, error)
                if (needed > sizes).any() or on_wall > size:
                    sizes, size = np.maximum(needed, sizes), max(on_wall, size)
                    continue
                digits = np.log(1 / (AVERAGED * error))
                along = max(digits / self._rate, WALL_NODES * size * self._span, LOWEST_ORDER)
                order, checked = int(_at_least(along)), True
            if order > HIGHEST_ORDER or size + order * count > most:
                return
            yield Body(problem, self._wall(size, order), inclusions, self._patterns, defect**0.5)
            sizes, size, order = _at_least(sizes + 1), *map(int, _at_least([size + 1, order + 1]))
            defect **= 4 / 3

    def _needs(
        self, inclusions: Inclusions, size: int, defect: float, error: float
    ) -> tuple[Ints, int]:
        """The nodes of each inclusion and of the wall, as far as these tell.

        The wall's smooth charges are interpolated, which takes twice the nodes that a sum does.
        """
        (_, rings, flux), (half, own) = inclusions, self._ring(size // 2)
        sizes = np.diff(rings.first)
        defects = np.maximum(rings.defects(flux), rings.defects(rings.flux(half.z)))
        on_wall = max(own, half.defects(half.flux(rings.z))[0])
        return _grown(sizes, defects, defect), int(_grown(size, on_wall, AVERAGED * error))

    def _probe(self, size: int) -> tuple[Rings, float]:
        ring = Rings.on([self._curve], np.array([size]), self._curve.centroid)
        return ring, ring.defects(ring.flux())[0]


def _at_least(sizes: Floats | Ints | list[int] | float) -> Ints:
    return SIZES[np.minimum(SIZES.searchsorted(sizes), len(SIZES) - 1)]


def _grown(sizes: Ints | int, defects: Floats | float, error: float) -> Ints:
    """The sizes at which defects that fall geometrically come to `error`."""
    growth = np.log(error) / np.log(np.clip(defects, error, WORST_DEFECT))
    return _at_least(sizes * growth)
