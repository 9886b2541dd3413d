"""Where both sides of a thin tip were snapped to one curve, a chain runs out along it and back."""

import numpy as np

from paper_repro.geometry.chain import Side


def without_folds(sides: list[Side], rounding: float) -> list[Side]:
    """A closed chain of straight or borrowed sides, less its folds and its sides of no length."""
    kept: list[Side] = []
    for side in sides:
        _extend(kept, side, rounding)
    while len(kept) > 1 and (rest := _unfolded(kept[-1], kept[0], rounding)):
        kept = kept[1:-1]
        _extend(kept, rest, rounding)
    return kept


def _extend(sides: list[Side], side: Side, rounding: float) -> None:
    while abs(side.end - side.start) > rounding or abs(side.span[1] - side.span[0]) > np.pi:
        if not sides or not (rest := _unfolded(sides[-1], side, rounding)):
            sides.append(side)
            return
        sides.pop()
        side = rest


def _unfolded(out: Side, back: Side, rounding: float) -> Side | None:
    """What is left of two sides if the second runs back along the first."""
    arriving, leaving = out.derivatives(np.ones(1))[1, 0], back.derivatives(np.zeros(1))[1, 0]
    if abs(np.angle(-leaving / arriving)) > 1e-6:
        return None
    if rest := _from(out.backwards(), back.end, rounding):
        return rest.backwards()
    return _from(back, out.start, rounding)


def _from(side: Side, z: complex, rounding: float) -> Side | None:
    """The part of a side from z on, if z lies on it."""
    grid = np.linspace(0, 1, 200)
    s = grid[[np.abs(side.start + side.derivatives(grid)[0] - z).argmin()]]
    for _ in range(8):
        offset, velocity, _ = side.derivatives(s)
        s = np.clip(s + ((z - side.start - offset) / velocity).real, 0, 1)
    if abs(z - side.start - offset[0]) > rounding:
        return None
    a, b = side.span
    return side._replace(start=z, span=(a + s[0] * (b - a), b))
