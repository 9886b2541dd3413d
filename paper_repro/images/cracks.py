"""The cracks between an image's grains, as paths along the sides of pixels.

A grain is a set of pixels of one label that are joined by their sides. Arrays here have y as their
first index, and a point x + iy is a corner of pixels.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from paper_repro.compiled import Complexes, Ints
from paper_repro.errors import ProblemError
from paper_repro.geometry.points import swept_areas

OUTSIDE = 0  # the grain round the body
MAX_CRACKS = 4_000_000

_STEPS = (1, 1j, -1, -1j)


class Crack(NamedTuple):
    """A path in unit steps between two grains. A `loop` has no vertex on it."""

    path: Complexes
    left: int
    right: int
    loop: bool = False

    @property
    def middles(self) -> Complexes:
        """Of its steps. Each is within half a pixel of the boundary that the image shows."""
        return self.path[:-1] + np.diff(self.path) / 2


Loop = list[tuple[int, bool]]  # cracks by number, and whether each is followed forwards


def grains_of(labels: Ints) -> Ints:
    """Numbered from 1, row by row."""
    rows, columns = labels.shape
    # Between the pixels lie links, which are set where the two labels are equal.
    linked = np.zeros((2 * rows - 1, 2 * columns - 1), bool)
    linked[::2, ::2] = True
    linked[1::2, ::2] = labels[1:] == labels[:-1]
    linked[::2, 1::2] = labels[:, 1:] == labels[:, :-1]
    return ndimage.label(linked)[0][::2, ::2].copy()


def trace(grains: Ints) -> list[Crack]:
    """Each crack once. They end at junctions, and at the ends of their runs along the frame."""
    padded = np.pad(grains, 1, constant_values=OUTSIDE)
    # A step in direction d has quadrant d of its start on the left, and d − 1 on the right.
    quadrants = padded[1:, 1:], padded[1:, :-1], padded[:-1, :-1], padded[:-1, 1:]
    ways = np.array([quadrants[d] != quadrants[d - 1] for d in range(4)])
    if (count := ways.sum() // 2) > MAX_CRACKS:
        raise ProblemError(
            f"The image's boundaries are {count:,} pixels long; the limit is {MAX_CRACKS:,}. "
            "Remove its noise, or take a part of it."
        )
    framed = np.pad(np.zeros(np.subtract(grains.shape, 1), bool), 1, constant_values=True)
    is_vertex = (ways.sum(axis=0, dtype=np.uint8) > 2) | (framed & (ways[0] != ways[2]))
    vertices = dict.fromkeys((np.argwhere(is_vertex) @ [1j, 1]).tolist())
    untrodden: dict[complex, list[int]] = defaultdict(list)
    for d, y, x in np.argwhere(ways).tolist():
        untrodden[complex(x, y)].append(d)
    cracks = []
    for start in [*vertices, *untrodden]:
        while untrodden[start]:
            d, at = untrodden[start][-1], (int(start.imag), int(start.real))
            sides, path = (int(quadrants[d][at]), int(quadrants[d - 1][at])), [start]
            while len(path) == 1 or not (path[-1] == start or path[-1] in vertices):
                d = untrodden[path[-1]].pop()
                path.append(path[-1] + _STEPS[d])
                untrodden[path[-1]].remove((d + 2) % 4)
            cracks.append(Crack(np.array(path), *sides, loop=start not in vertices))
    return cracks


def loops_of(cracks: list[Crack]) -> dict[int, list[Loop]]:
    """The boundary of each grain, which lies to the left. Its outer loop comes first.

    No loop touches itself. The first loop of `OUTSIDE` is the body's outline, clockwise.
    """
    leaving: dict[tuple[int, complex], dict[complex, tuple[int, bool]]] = defaultdict(dict)
    for k, (path, left, right, _) in enumerate(cracks):
        leaving[left, path[0]][path[1] - path[0]] = k, True
        leaving[right, path[-1]][path[-2] - path[-1]] = k, False
    found: dict[int, list[tuple[float, Loop]]] = defaultdict(list)
    seen = set()
    for (grain, _), ways in leaving.items():
        for step in ways.values():
            loop, area = [], 0.0
            while step not in seen:
                seen.add(step)
                loop.append(step)
                path = cracks[step[0]].path[:: 1 if step[1] else -1]
                area += swept_areas(path)[:-1].sum()
                onward, heading = leaving[grain, path[-1]], path[-1] - path[-2]
                # Where a grain meets itself at a point, a turn to the right keeps the loops apart.
                step = next(onward[w] for w in heading * np.array([-1j, 1, 1j]) if w in onward)
            if loop:
                found[grain].append((-abs(area), loop))
    return {grain: [loop for _, loop in sorted(loops)] for grain, loops in found.items()}
