"""Checks of a curve whose `trace` a user wrote: a slip in it would give a wrong u and no sign."""

import numpy as np

from paper_repro.compiled import EPS, GOLDEN
from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.geometry.chain import Chain
from paper_repro.geometry.chunks import Chunks
from paper_repro.geometry.curve import BESIDE, TAU, Curve
from paper_repro.geometry.polygon import Polygon
from paper_repro.geometry.smooth import FourierCurve


def is_users(kind: type[Curve]) -> bool:
    """A saved one counts too."""
    return kind.trace not in (FourierCurve.trace, Polygon.trace, Chain.trace)


def check_form(curve: Curve, name: str) -> None:
    """What must hold before the curve is cut into chunks."""
    t = curve.corners
    is_array = isinstance(t, np.ndarray) and t.ndim == 1 and t.dtype.kind in "if"
    if np.size(t) and not (is_array and t[0] == 0 and (np.diff(t, append=TAU) > 0).all()):
        raise ProblemError(
            f"The `corners` of region {name} must be a NumPy array of parameters, rising from 0 "
            f"and below 2π, not {t!r:.60}."
        )
    t = np.add.outer([0, -TAU, TAU], (np.arange(64) + GOLDEN) * (TAU / 64))
    out = np.full((3, *t.shape), np.nan + 0j)
    curve.trace(t.flatten(), out.reshape(3, -1))
    if not np.isfinite(out[:, 0]).all():
        row, k = np.argwhere(~np.isfinite(out[:, 0]))[0]
        raise ProblemError(
            f"`trace` of region {name} gives no finite out[{row}] at t = {t[0, k]:.3g}."
        )
    if not (1e-9 * np.abs(out[:, 0]).max(axis=1) >= np.abs(out - out[:, :1]).T).all():
        raise ProblemError(
            f"`trace` of region {name} does not have the period 2π. It must be closed, and take "
            "any t: begin with t = t % (2 * np.pi)."
        )


def check_derivatives(curve: Curve, name: str, chunks: Chunks, scale: float) -> None:
    """Against the curve's own `chunks`, which integrate dz/dt in a frame of this `scale`."""
    t, half = chunks.span[:, 0], np.diff(chunks.span)[:, 0] / 2
    z, after, _ = curve.derivatives(t) / scale
    chords, size = 2 * chunks.polynomial[:, 1::2].sum(axis=1), np.abs(z - z[0]).max()
    bend = curve.derivatives(t + half)[2] / scale * half**2 / 2
    faults = {
        "out[1] is not the derivative of out[0], or the curve is not closed,": (
            np.abs(np.roll(z, -1) - z - chords) > 1e-12 * size + 1000 * EPS * np.abs(z).max()
        ),
        "out[2] is not the derivative of out[1]": (
            np.abs(bend - chunks.polynomial[:, 2]) > 1e-8 * chunks.sizes[:, 1] + 1e-11 * size
        ),
    }
    for fault, where in faults.items():
        if where.any():
            k = where.argmax()
            raise ProblemError(
                f"In `trace` of region {name}, {fault} near t = {t[k] + half[k]:.3g}."
            )
    if ((z - z[0] + chunks.polynomial[:, 0]).conj() * chords).imag.sum() < 0:
        raise ProblemError(f"Region {name} runs clockwise. Its `trace` must run counter-clockwise.")
    before = curve.velocity((t - BESIDE) % TAU) / scale
    if (kinks := (np.abs(after / before - 1) > 1e-6) & ~np.isin(t, curve.corners)).any():
        warn(
            f"dz/dt of region {name} jumps at t = {t[kinks.argmax()]:.6g}, which is not among its "
            "`corners`. List it there, or the solve may be slow or fail."
        )
