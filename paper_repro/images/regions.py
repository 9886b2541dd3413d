"""A region for each grain of a segmented image."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Bools, Ints
from paper_repro.errors import ProblemError
from paper_repro.geometry import Curve, Parametric
from paper_repro.geometry.chain import Side, closed
from paper_repro.geometry.curve import number
from paper_repro.geometry.points import as_points
from paper_repro.geometry.smooth import FourierCurve
from paper_repro.images.corners import cut_at_corners
from paper_repro.images.cracks import OUTSIDE, Loop, grains_of, loops_of, trace
from paper_repro.images.labels import Label, Labels, read_labels
from paper_repro.images.smoothing import Edge, smooth
from paper_repro.images.voids import body_of, without_crumbs, without_pinches
from paper_repro.problem import MAX_REGIONS, Region


def regions_from_labels(
    image: ArrayLike | str | os.PathLike[str],
    sigma: Mapping[Any, complex] | Sequence[complex],
    pixel: float = 1,
    smoothing: float | None = None,
) -> list[Region]:
    """The regions of a segmented image, wall first. Neighbours share their edges.

    `image` is an array of whole numbers or a PNG's path. `sigma` gives each label's conductivity;
    a colour's label is "#rrggbb". Pixels with σ = 0 that reach the border are outside the body.

    The image lies as it is seen: row 0 is on top, y points up, and the lower left corner is the
    origin. A pixel's side is `pixel` long. Edges keep within about the length `smoothing` of the
    pixels' sides. It is one pixel by default, and 0 gives the exact staircases.
    """
    return regions_of(read_labels(image, sigma), pixel, smoothing)


def regions_of(labels: Labels, pixel: float = 1, smoothing: float | None = None) -> list[Region]:
    pixel = number(pixel, "pixel", positive=True)
    if (slack := 1 if smoothing is None else number(smoothing, "smoothing") / pixel) < 0:
        raise ProblemError(f"smoothing is a length, and cannot be negative: {smoothing:g}.")
    values = np.array(labels.sigma, complex)
    index = without_crumbs(without_pinches(labels.kinds[::-1], values, pixel), values, pixel)
    grains = np.where(body_of((values == 0)[index]), grains_of(index), OUTSIDE)
    areas = np.bincount(grains.ravel())
    if (count := np.count_nonzero(areas[1:])) > MAX_REGIONS:
        raise ProblemError(
            f"The image has {count:,} separate patches; the limit is {MAX_REGIONS:,}. Remove its "
            "noise, as with scipy.ndimage.median_filter, or take a part of it."
        )
    label = np.zeros(len(areas), int)
    label[grains] = index
    cracks = trace(grains)
    if slack:
        cracks = [part for crack in cracks for part in cut_at_corners(crack, slack)]
    loops = loops_of(cracks)
    edges = smooth(cracks, loops, areas, slack, complex(*grains.shape[::-1]))

    # The wall stands for one grain along it, which is what the others leave of the body.
    outline = [(k, not forwards) for k, forwards in loops.pop(OUTSIDE)[0][::-1]]
    along = [cracks[k].left if forwards else cracks[k].right for k, forwards in outline]
    wall = _background(along, areas, np.isfinite(values[label]))
    outer = {wall: outline} | {grain: loops[grain][0] for grain in sorted(loops) if grain != wall}
    names = _names([labels.names[label[grain]] for grain in outer])
    return [
        Region(_curve(loop, edges, pixel), labels.sigma[label[grain]], name=name)
        for (grain, loop), name in zip(outer.items(), names, strict=True)
    ]


def _background(along: list[int], areas: Ints, is_finite: Bools) -> int:
    """The largest of the grains along the wall that is no perfect conductor."""
    if not (grains := [grain for grain in along if is_finite[grain]]):
        raise ProblemError(
            "The body has sigma = inf all along its wall. Give those pixels sigma = 0, and make "
            "the wall a Terminal."
        )
    return max(grains, key=areas.__getitem__)


def _names(labels: list[Label]) -> list[str]:
    totals, seen, names = Counter(labels), Counter[Label](), []
    for label in labels:
        seen[label] += 1
        names.append(f"label {label}" + f" part {seen[label]}" * (totals[label] > 1))
    return names


def _curve(loop: Loop, edges: list[Edge], pixel: float) -> Curve:
    sides: list[Side] = []
    for k, forwards in loop:
        if isinstance(edge := edges[k], FourierCurve):
            anchor, series = as_points(pixel * edge.anchor), as_points(pixel * edge.series)
            return Parametric.restore(anchor=anchor, series=series)
        sides += edge if forwards else [side.backwards() for side in edge[::-1]]
    return closed([Side(pixel * s.start, pixel * s.end, pixel * s.modes) for s in sides])
