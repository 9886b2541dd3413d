"""Folding a vertex's levels, from the inside out, into one matrix R (Helsing and Ojala, 2008).

Every matrix here is a stack, with one for each of some vertices on its first axis.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from paper_repro.compiled import Floats, Values

MOST_DOUBLINGS = 9

Prolongation = tuple[Floats, Floats]


class Level(NamedTuple):
    """The equations on a level's panels. The inner ones, two thirds of them, come first."""

    system: Values
    known: Values | None  # the same for known layers: a charge, then a dipole, at each node
    sums: tuple[Values, Values] | None  # rows for some integrals: over the inner and outer panels


class Fold(NamedTuple):
    """All within some level. With known layers, the matrices have further columns for those."""

    inverse: Values  # R, from smooth data to charges
    sums: Values | None  # from smooth data to the integrals


class Maps(NamedTuple):
    """From the smooth data of a level."""

    to_outer: Values  # to the charges on its outer panels
    to_next: Values  # to the smooth data of the level within


def innermost(level: Level) -> Fold:
    """Of its inner panels alone."""
    system, known, sums = level
    n = 2 * system.shape[1] // 3
    given = np.broadcast_to(np.eye(n), (len(system), n, n))
    if known is not None:
        given = np.concatenate([given, -known[:, :n, : 2 * n]], axis=2)
    core = _solve(system[:, :n, :n], given)
    return Fold(core, None if sums is None else sums[0][..., :n] @ core)


def outwards(level: Level, fold: Fold, prolongation: Prolongation) -> tuple[Fold, Maps]:
    """The next fold, by eliminating the level's inner panels."""
    (system, known, sums), inverse, (up, down) = level, fold.inverse, prolongation
    n = inverse.shape[1]
    inner, outer = up[:n], up[n:]
    if known is not None:
        fine = np.kron(up, np.eye(2))
        # Within the inner panels, R has already counted them.
        inner = block_diag(inner, fine[: 2 * n])
        inner = inner - np.pad(known[:, :n, 2 * n :] @ fine[2 * n :], [(0, 0), (0, 2 * n), (n, 0)])
        outer = np.pad(outer, [(0, 0), (0, 2 * n)]) - np.pad(
            known[:, n:] @ fine, [(0, 0), (0, 0), (n, 0)]
        )
    through = system[:, n:, :n] @ inverse
    schur = system[:, n:, n:] - through[..., :n] @ system[:, :n, n:]
    to_outer = _solve(schur, outer - through @ inner)
    to_next = inner + np.zeros((len(system), 1, 1), to_outer.dtype)
    to_next[:, :n] -= system[:, :n, n:] @ to_outer
    total = None
    if sums is not None:
        total = (fold.sums + sums[1][..., :n] @ inverse) @ to_next
        total += (sums[0] + sums[1])[..., n:] @ to_outer
    inverse = down[:, :n] @ (inverse @ to_next) + down[:, n:] @ to_outer
    return Fold(inverse, total), Maps(to_outer, to_next)


def fixed_point(level: Level, prolongation: Prolongation, settled: float) -> tuple[Fold, float]:
    """The fold that a level leaves as it is, by doubling the number of levels at each step; and how
    far R may still be from it.

    With its outer panels eliminated, a level takes R to A + B R (1 − C R)⁻¹ D. Two of these maps
    make one of the same form (Redheffer's star product), and A tends to the fixed point. What a
    step adds is about the square of what the one before it did.
    """
    system, (up, down) = level.system, prolongation
    n = 2 * system.shape[1] // 3
    given = np.broadcast_to(up[n:], system[:, n:, :n].shape)
    outer = _solve(system[:, n:, n:], np.concatenate([given, system[:, n:, :n]], axis=2))
    coarse, inner = down[:, n:] @ outer, system[:, :n, n:] @ outer
    a, b = coarse[..., :n], down[:, :n] - coarse[..., n:]
    c, d, changes = inner[..., n:], up[:n] - inner[..., :n], [1.0]
    for _ in range(MOST_DOUBLINGS):
        inverse = np.linalg.inv(np.eye(n) - c @ a)
        across, back = b @ a @ inverse, d @ inverse
        a = a + (added := across @ d)
        changes.append(float((np.abs(added).max(axis=(1, 2)) / np.abs(a).max(axis=(1, 2))).max()))
        rest = changes[-1] * min(changes[-1] / changes[-2], 1) ** (2 * (len(changes) > 4))
        if rest < settled:
            break
        turned = c @ b
        b, c, d = b @ b + across @ turned, c + back @ turned, back @ d
    if level.sums is None:
        return Fold(a, None), rest
    own, (_, to_next) = outwards(level, Fold(a, 0 * level.sums[0][..., :n]), prolongation)
    return Fold(a, own.sums @ np.linalg.inv(np.eye(n) - to_next)), rest  # a geometric series


def _solve(matrix: Values, rhs: Values) -> Values:
    """Stiff rows can be 1e15 times the others, which would mislead the pivoting."""
    sizes = np.abs(matrix).max(axis=2, keepdims=True)
    return np.linalg.solve(matrix / sizes, rhs / sizes)
