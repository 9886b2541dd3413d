"""What pixels of σ = 0 or ∞ need before they are traced. Arrays have y as their first index."""

import numpy as np
from scipy import ndimage

from paper_repro.compiled import Bools, Complexes, Ints
from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import place

CRUMBS = 0.1  # the most of what conducts that may be left out for being cut off from the rest


def without_pinches(labels: Ints, sigma: Complexes, pixel: float) -> Ints:
    """Holes, or conductors, that meet only diagonally are joined by a pixel.

    No solution exists at such a point. As a gap there closes, they act ever more as one.
    """
    if sigma.all() and np.isfinite(sigma).all():
        return labels
    joined = np.pad(labels, 1, mode="edge")
    for value in (0, np.inf):
        while pinches := _pinches((sigma == value)[joined]):
            for y, x, dx in pinches:
                _join(joined, sigma, y, x, dx)
            joined = np.pad(joined[1:-1, 1:-1], 1, mode="edge")
    if len(changed := np.argwhere(joined[1:-1, 1:-1] != labels)):
        warn(
            "The image has holes or perfect conductors that meet only at a corner, as near "
            f"{_place(changed[0], pixel)}. They were joined, by changing {len(changed):,} px."
        )
    return joined[1:-1, 1:-1]


def _pinches(on: Bools) -> list[tuple[int, int, int]]:
    """Each y, x and dx such that (y, x) and (y + 1, x + dx) are on, and those between are not."""
    a, b, c, d = on[:-1, :-1], on[:-1, 1:], on[1:, :-1], on[1:, 1:]
    rising, falling = np.argwhere(a & d & ~b & ~c), np.argwhere(b & c & ~a & ~d)
    return [(y, x, 1) for y, x in rising] + [(y, x + 1, -1) for y, x in falling]


def _join(labels: Ints, sigma: Complexes, y: int, x: int, dx: int) -> None:
    value = sigma[labels[y, x]]

    def harm(at: tuple[int, int]) -> tuple[bool, int]:
        """Holes must stay, and a pixel whose surroundings it alone links had better."""
        others = sigma[labels[at[0] - 1 : at[0] + 2, at[1] - 1 : at[1] + 2]] != value
        others[1, 1] = False
        return sigma[labels[at]] == 0, len({*ndimage.label(others)[0].flat[1::2]} - {0})

    between = (y, x + dx), (y + 1, x)
    if all(sigma[labels[at]] != value for at in between):
        labels[min(between, key=harm)] = labels[y, x]


def without_crumbs(labels: Ints, sigma: Complexes, pixel: float) -> Ints:
    """Small pieces that void cuts off from the body carry no current, and become void."""
    pieces, count = ndimage.label((sigma != 0)[labels])
    if not count:
        raise ProblemError("Every pixel of the image has sigma = 0, so there is no body.")
    if count == 1:
        return labels
    sizes = np.bincount(pieces.ravel())[1:]
    second, largest = sizes.argsort(kind="stable")[-2:]
    crumbs = (pieces > 0) & (pieces != largest + 1)
    cause = (
        f"Pixels of sigma = 0 part the image into {count:,} bodies. The second largest has "
        f"{sizes[second]:,} px, at {_place(np.argwhere(pieces == second + 1)[0], pixel)}."
    )
    if crumbs.sum() > CRUMBS * sizes.sum():
        raise ProblemError(
            f"{cause} Remove all but one, which scipy.ndimage.label can find, or give the gaps a "
            "small positive sigma."
        )
    warn(f"{cause} All but the largest were left out: {crumbs.sum():,} of {sizes.sum():,} px.")
    return np.where(crumbs, (sigma == 0).argmax(), labels)


def body_of(void: Bools) -> Bools:
    """All but the void that reaches the border."""
    parts = ndimage.label(np.pad(void, 1, constant_values=True))[0]
    return parts[1:-1, 1:-1] != parts[0, 0]


def _place(index: Ints, pixel: float) -> str:
    return place(pixel * complex(*(index[::-1] + 0.5)))
