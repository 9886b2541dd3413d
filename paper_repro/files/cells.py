"""Numbers as people write them in a cell."""

import cmath
import re
from collections.abc import Callable, Sequence

import numpy as np

from paper_repro.errors import ProblemError
from paper_repro.files.text import plain_minus

_REAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?"
_NUMBER = re.compile(
    rf"[-+]?(?:nan|inf|{_REAL})|\(?(?:[-+]?{_REAL} ?(?=[-+]))?(?:[-+] ?)?{_REAL}[ij]\)?",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(r"n[/.]?a\.?|null|none|nil|missing|err(or)?|tbd|#.*|\?+", re.IGNORECASE)


def is_number(cell: str) -> bool:
    return len(cell) < 1_000 and bool(_NUMBER.fullmatch(cell)) and not cell.endswith(",")


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return bool(_MISSING.fullmatch(cell)) and cell != "nA"


def is_whole(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 19


def is_count(cells: Sequence[str]) -> bool:
    """Whether two or more cells run 0, 1, 2, ... or 1, 2, 3, ..."""
    runs = ([str(k + first) for k in range(len(cells))] for first in (0, 1))
    return len(cells) > 1 and list(cells) in runs


def parse_number(text: str) -> float | complex:
    """A real or complex number such as "-1,5e3" or "2 + 0.5i". Raises ValueError otherwise."""
    text = plain_minus(text.strip())
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    text = text.lower().replace(",", ".").replace("d", "e").replace(" ", "").strip("()")
    return complex(text[:-1] + "j") if text[-1] in "ij" else float(text)


def numbers(
    cells: list[str], real: bool, separator: str, where: Callable[[int], str]
) -> np.ndarray:
    """The cells' values. `where` gives the file and line of a cell, for a complaint."""
    _check_decimal_mark(cells, separator, where)
    values: list[float | complex] = []
    for cell in cells:
        value = _value(cell)
        if not cmath.isfinite(value) or (real and isinstance(value, complex)):
            what = f"{cell[:40]!r} is not a finite{' real' * real} number"
            raise ProblemError(f"{where(len(values))}: {what if cell else 'a cell is empty'}.")
        values.append(value)
    return np.array(values)


def _value(cell: str) -> float | complex:
    try:  # plain numbers, several times faster
        return cmath.nan if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        pass
    try:
        return parse_number(cell)
    except ValueError:
        return cmath.nan


def _check_decimal_mark(cells: list[str], separator: str, where: Callable[[int], str]) -> None:
    """Refuse a table in which 1,234 or 1.234 might be a thousand and more."""
    first = {
        mark: next((k for k, cell in enumerate(cells) if mark in cell and is_number(cell)), -1)
        for mark in ".,"
    }
    if min(first.values()) >= 0:
        early, late = sorted(first.values())
        raise ProblemError(
            f"{where(late)}: {cells[late][:40]!r} and the earlier {cells[early][:40]!r} mix "
            "decimal points and commas. Use one of them, and no thousands separators."
        )
    unusual = "." if separator == ";" else ","
    if (k := first[unusual]) >= 0 and all(_THOUSANDS.fullmatch(c) for c in cells if unusual in c):
        raise ProblemError(
            f"{where(k)}: the {unusual!r} in {cells[k]!r} may mark decimals or thousands. "
            "Save the table with decimal points, commas between columns and no other marks."
        )
