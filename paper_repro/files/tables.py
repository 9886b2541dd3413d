"""The tables that users bring: points, samples of a current, and electrode patterns."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from paper_repro import ProblemError, Samples
from paper_repro.files.columns import plain_name, read_columns, unit
from paper_repro.files.text import FilePath, printable

_POINT = {
    a: rf"(pos|position|coord|point|center|centre)?{a}(coord\w*|pos\w*|val\w*)?" for a in "xy"
}
_POSITIONS = {"theta": "theta|θ|angle|phi", "s": "s|arc|arclength"}
_VALUE = "current|currentdensity|values?|flux|fluxjump|jump|[bfgij]"
_ELECTRODE = "(i|e|el|electrode|current)"


@dataclass(frozen=True)
class Reading:
    """How a table was read."""

    path: Path
    rows: int
    columns: str

    def __str__(self) -> str:
        return printable(
            f"{self.path}: {self.rows:,} row{'s' * (self.rows != 1)} of {self.columns}"
        )


def read_points(path: FilePath) -> np.ndarray:
    """The columns x and y of a table, shape (points, 2). Units are not converted."""
    columns = read_columns(path, _POINT)
    if len({unit(heading) for heading in columns.headings} - {""}) > 1:
        raise ProblemError(f"{path}, line {columns.header_line}: x and y have different units.")
    return columns.values


def read_samples(path: FilePath, over: str | None = None, interpolation: str = "linear") -> Samples:
    """A current from the columns theta (or s) and current.

    `over` says what the first column is if there is no header; the default is "theta".
    Angles are radians, unless their heading says degrees.
    """
    if over is not None and over not in _POSITIONS:
        raise ProblemError(f'over must be "theta" or "s", not {over!r}.')
    position = _POSITIONS[over] if over else "|".join(_POSITIONS.values())
    columns = read_columns(path, {over or "theta (or s)": position, "current": _VALUE}, real=False)
    positions, values = columns.values.T
    if positions.imag.any():
        raise ProblemError(f"{path}: the positions of the samples must be real.")
    positions = positions.real
    if columns.headings:
        heading = columns.headings[0]
        over = "s" if re.fullmatch(_POSITIONS["s"], plain_name(heading)) else "theta"
        if over == "theta" and unit(heading).startswith(("deg", "°", "º")):
            positions = np.radians(positions)
        elif over == "theta" and unit(heading) not in ("", "rad", "radian", "radians"):
            raise ProblemError(
                f"{path}, line {columns.header_line}: the unit of {heading!r} must be rad or deg."
            )
    if over != "s" and np.ptp(positions) > 2 * np.pi * 1.001:
        raise ProblemError(
            f"{path}: the angles run from {positions.min():g} to {positions.max():g}, more than "
            'one turn. If they are degrees, head their column "theta (deg)".'
        )
    try:
        return Samples(positions, values, over or "theta", interpolation)
    except ProblemError as error:
        raise ProblemError(f"{path}: {error}") from None


def read_patterns(path: FilePath, electrodes: int) -> np.ndarray:
    """The columns I1, I2, ... of a table, a pattern in each row, shape (patterns, electrodes)."""
    wanted = {f"I{k}": f"{_ELECTRODE}0*{k}" for k in range(1, electrodes + 1)}
    columns = read_columns(path, wanted, real=False)
    for heading in columns.other_headings:
        if re.fullmatch(rf"{_ELECTRODE}\d+", plain_name(heading)):
            raise ProblemError(
                f"{path}, line {columns.header_line}: there is a column {heading!r}, "
                f"but the electrodes are numbered 1 to {electrodes}."
            )
    # A header of bare numbers cannot be a pattern, whose sum is zero.
    numbered = np.array_equal(columns.values[0], np.arange(1, electrodes + 1))
    return columns.values[1:] if numbered and not columns.headings else columns.values
