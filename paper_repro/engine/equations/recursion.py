"""Folding a vertex's levels, from the inside out, into one matrix R (Helsing and Ojala, 2008)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from paper_repro.compiled import Floats, Values

MOST_DOUBLINGS = 9


class Level(NamedTuple):
    """The equations on a level's panels. The inner ones, two thirds of them, come first."""

    system: Values
    known: Values | None  # the same for known layers: a charge, then a dipole, at each node
    sums: Values | None  # (2, sums, nodes): some integrals, over the inner and the outer panels


class Fold(NamedTuple):
    """All within some level. With known layers, the matrices have further columns for those."""

    inverse: Values  # R, from smooth data to charges
    sums: Values | None  # from smooth data to the integrals


def innermost(level: Level) -> Fold:
    """Of its inner panels alone."""
    system, known, sums = level
    n = 2 * len(system) // 3
    given = np.eye(n) if known is None else np.hstack([np.eye(n), -known[:n, : 2 * n]])
    core = _solve(system[:n, :n], given)
    return Fold(core, None if sums is None else sums[0, :, :n] @ core)


def outwards(
    level: Level, fold: Fold, prolongation: tuple[Floats, Floats]
) -> tuple[Fold, Values, Values]:
    """The next fold, by eliminating the level's inner panels; and the maps from its smooth data to
    the outer charges, and to the smooth data of the fold within.
    """
    (system, known, sums), inverse, (up, down) = level, fold.inverse, prolongation
    n = len(inverse)
    inner, outer = up[:n], up[n:]
    if known is not None:
        fine = up.repeat(2, axis=0).repeat(2, axis=1)
        fine[::2, 1::2] = fine[1::2, ::2] = 0
        # Within the inner panels, R has already counted them.
        inner = block_diag(inner, fine[: 2 * n])
        inner = inner - np.pad(known[:n, 2 * n :] @ fine[2 * n :], [(0, 2 * n), (n, 0)])
        outer = np.hstack([outer, -known[n:] @ fine])
    through = system[n:, :n] @ inverse
    schur = system[n:, n:] - through[:, :n] @ system[:n, n:]
    to_outer = _solve(schur, outer - through @ inner)
    to_next = inner.astype(to_outer.dtype)
    to_next[:n] -= system[:n, n:] @ to_outer
    total = None
    if sums is not None:
        total = (fold.sums + sums[1, :, :n] @ inverse) @ to_next + sums.sum(axis=0)[
            :, n:
        ] @ to_outer
    return (
        Fold(down[:, :n] @ (inverse @ to_next) + down[:, n:] @ to_outer, total),
        to_outer,
        to_next,
    )


def fixed_point(level: Level, prolongation: tuple[Floats, Floats], settled: float) -> Fold:
    """The fold that a level leaves as it is, by doubling the number of levels at each step.

    With its outer panels eliminated, a level takes R to A + B R (1 − C R)⁻¹ D. Two of these maps
    make one of the same form (Redheffer's star product), and A tends to the fixed point.
    """
    system, (up, down) = level.system, prolongation
    n = 2 * len(system) // 3
    outer = _solve(system[n:, n:], np.hstack([up[n:], system[n:, :n]]))
    coarse, inner = down[:, n:] @ outer, system[:n, n:] @ outer
    a, b, c, d = coarse[:, :n], down[:, :n] - coarse[:, n:], inner[:, n:], up[:n] - inner[:, :n]
    for _ in range(MOST_DOUBLINGS):
        through = np.linalg.solve(np.eye(n) - c @ a, np.hstack([d, c @ b]))
        further, inwards = b @ (a @ through), d @ through
        a, b = a + further[:, :n], b @ b + further[:, n:]
        c, d = c + inwards[:, n:], inwards[:, :n]
        if np.abs(further[:, :n]).max() < settled * np.abs(a).max():
            break
    if level.sums is None:
        return Fold(a, None)
    own, _, to_next = outwards(level, Fold(a, np.zeros((level.sums.shape[1], n))), prolongation)
    assert own.sums is not None
    return Fold(a, np.linalg.solve(np.eye(n) - to_next.T, own.sums.T).T)  # a geometric series


def _solve(matrix: Values, rhs: Values) -> Values:
    """Stiff rows can be 1e15 times the others, which would mislead the pivoting."""
    sizes = np.abs(matrix).max(axis=1, keepdims=True)
    return np.linalg.solve(matrix / sizes, rhs / sizes)
