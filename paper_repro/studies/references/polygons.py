"""Polygons in the unit disc, by the equations of `neumann.py` and the stretched rule."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve

from paper_repro.compiled import Complexes, Values
from paper_repro.studies.references.stretched import stretched

_LEVEL = 46  # a plain integral's error is exp(−level), and that of u about exp(−2·level/3)


def polygons_in_disc(
    polygons: Sequence[Complexes], sigmas: Sequence[complex], m: int
) -> tuple[Complexes, Values]:
    """Points on the wall and on every side, and u there, for the current cos mθ.

    The disc has σ = 1. The `polygons` run counter-clockwise, and lie apart.
    """
    wall = np.exp(1j * np.arange(0.1, 2 * np.pi, 0.1))
    ends = np.concatenate([np.c_[p, np.roll(p, -1)] for p in polygons])
    chords, owner = np.diff(ends)[:, 0], np.repeat(range(len(polygons)), list(map(len, polygons)))
    rules = [stretched(_step(k, ends, wall)) for k in range(len(ends))]
    side = np.repeat(range(len(ends)), [len(rule.end) for rule in rules])
    end, offset, weights = (np.concatenate(field) for field in zip(*rules, strict=True))
    anchor, offset, weights = ends[side, end], offset * chords[side], weights * np.abs(chords)[side]
    y, normal = anchor + offset, (-1j * chords / np.abs(chords))[side]

    direct = (anchor[:, None] - anchor) + (offset[:, None] - offset)
    image = 1 - y[:, None] * y.conj()
    slope = np.divide(1, direct, out=np.zeros_like(direct), where=side[:, None] != side)
    kernel = ((slope - y.conj() / image) * normal[:, None]).real / (2 * np.pi)
    inside = np.asarray(sigmas)[owner[side]]
    factor = 2 * (inside - 1) / (inside + 1) * weights
    # Each polygon's total charge is zero, and at high contrast only this term holds it there.
    totals = (owner[side, None] == owner[side]) * (weights / weights.sum())[:, None]
    matrix = np.eye(len(y)) - factor[:, None] * kernel + totals * np.sign(factor.real)[:, None]
    q = solve(matrix, factor * (y ** (m - 1) * normal).real, overwrite_a=True)

    logs = np.log(np.abs(direct) + np.eye(len(y)))
    for k, rule in enumerate(rules):
        own = np.ix_(side == k, side == k)
        logs[own] = rule.own_logs(np.abs(direct[own]), abs(chords[k]))
    on_sides = (logs + np.log(np.abs(image))) @ q / (2 * np.pi)
    on_wall = np.log(np.abs(wall[:, None] - y)) @ q / np.pi
    z = np.append(y, wall)
    return z, (z**m).real / m + np.append(on_sides, on_wall)


def _step(k: int, ends: Complexes, wall: Complexes) -> float:
    """Small enough, on side k, for a target anywhere on the other sides or the wall."""
    along = np.array([1e-3, *np.arange(1, 40) / 40, 1 - 1e-3])
    others = np.delete(ends, k, axis=0)
    targets = np.append(others[:, :1] + along * np.diff(others), wall)
    poles = np.arctanh((2 * targets - ends[k].sum()) / (ends[k, 1] - ends[k, 0]))
    return min(0.12, 2 * np.pi * float(np.abs(poles.imag).min()) / _LEVEL)
