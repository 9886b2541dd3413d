"""Columns of numbers from a table as people save it, by the decisions in docs/files.md.

In order: the encoding (`text`), what is set aside and the separator (`sheet`), the header and units
(`header`, or else `headless`), the labels (`labels`), and the numbers (`cells`).
"""

import re
from typing import NamedTuple

import numpy as np

from paper_repro.errors import ProblemError
from paper_repro.files import labels
from paper_repro.files.cells import numbers
from paper_repro.files.header import Layout, named_layout
from paper_repro.files.headings import Heading, Wanted
from paper_repro.files.headless import unnamed_layout
from paper_repro.files.sheet import Sheet, split
from paper_repro.files.text import FilePath, plain_minus, read_text

MAX_TABLE_BYTES = 200_000_000
MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 1_000_000
MAX_NUMBERS = 15_000_000

_TOTALS = ("total", "sum", "gesamt", "mean", "average")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


class Columns(NamedTuple):
    """`values` has shape (rows, wanted columns). Lines count from 1."""

    values: np.ndarray
    lines: np.ndarray  # of the rows
    headings: list[Heading]  # of the wanted columns; none if there is no header
    imaginary: dict[int, Heading]  # by the number of the wanted column
    others: list[Heading]
    header_line: int  # 0 if there is none
    first_row: list[str]  # as it is written, if it may be a header
    sideways: bool = False


def read_columns(path: FilePath, wanted: Wanted) -> Columns:
    """The wanted columns. What could mean two things is refused, or named in a warning."""
    sheet = Sheet(path, _lines(path))
    if layout := named_layout(sheet, wanted):
        rows = [sheet.cells(index) for index in sheet.head if index >= layout.start]
        choice = labels.choose(sheet, layout.header, layout.headings, rows, wanted)
    else:
        sheet.align()
        if labelled := labels.sideways(sheet, wanted, MAX_NUMBERS):
            return _read_sideways(sheet, labelled, wanted)
        layout = unnamed_layout(sheet, wanted)
        choice = labels.Choice(layout.places, {})

    places = [*choice.places, *choice.imaginary.values()]
    labels.check_title(sheet, layout, places)
    labels.check_comments(sheet, layout, places)
    indices, cells = _rows(sheet, layout, places)
    if not indices:
        raise ProblemError(f"{path} has no rows of numbers. It needs {wanted}.")
    values = numbers(
        cells, wanted.real, sheet.separator, lambda k: sheet.where(indices[k // len(places)])
    )
    return Columns(
        _joined(values.reshape(len(indices), -1), choice),
        np.array(indices) + 1,
        *_sorted(layout.headings, choice),
        layout.header + 1,
        sheet.cells(indices[0]) if layout.places else [],
    )


def _lines(path: FilePath) -> list[str]:
    # The code page cannot matter: numbers and the names of columns are ASCII.
    content = plain_minus(read_text(path, MAX_TABLE_BYTES).content)
    if content.count("\n") > MAX_LINES:
        raise ProblemError(f"{path} has more than the limit of {MAX_LINES:,} lines.")
    lines = content.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise ProblemError(f"{path} has a line of more than {MAX_LINE_LENGTH:,} characters.")
    return lines


def _rows(sheet: Sheet, layout: Layout, places: list[int]) -> tuple[list[int], list[str]]:
    """The line of each row, and all the rows' cells at `places`."""
    width = layout.width
    least = width if sheet.separator == " " else max(places) + 1
    indices, cells, swallowed = [], [], -1
    for index, end, row in sheet.rows(layout.start):
        if not least <= len(row) <= width:
            advice = "" if len(row) < least else " Decimal commas need ; between the columns."
            raise sheet.error(index, f"it has {len(row)} cell(s) instead of {width}.{advice}")
        if width > len(places) and _is_summary(sheet.lines[index], row):
            raise sheet.error(index, "this looks like a row of totals. Delete or rename it.")
        if end > index + 1 and swallowed < 0:
            inside = (split(s.replace('"', "'"), sheet.separator) for s in sheet.lines[index:end])
            if sum(labels.is_row(part, layout, places) for part in inside) > 1:
                swallowed = index
        indices.append(index)
        cells += [row[place].strip() for place in places]
        if len(cells) > MAX_NUMBERS:
            raise ProblemError(f"{sheet.path} has more than the limit of {MAX_NUMBERS:,} numbers.")
    if swallowed >= 0:
        sheet.warn(
            swallowed,
            "a quotation mark joins this line to others that look like rows. If they are, delete "
            "the quotation marks.",
        )
    if layout.count >= 0 and float(sheet.cells(layout.count)[0]) != len(indices):
        raise sheet.error(
            layout.count,
            f"{sheet.quote(layout.count)} is neither a row nor the number of rows, which is "
            f"{len(indices):,}. Mend or delete it.",
        )
    return indices, cells


def _is_summary(line: str, row: list[str]) -> bool:
    line = line.lower()  # a search of the line spares most rows the look at every cell
    return any(map(line.__contains__, _TOTALS)) and any(_SUMMARY.fullmatch(c.strip()) for c in row)


def _read_sideways(sheet: Sheet, rows: dict[int, list[str]], wanted: Wanted) -> Columns:
    indices = list(rows)
    headings = [wanted.heading(row[0]) for row in rows.values()]
    choice = labels.choose(sheet, indices[0], headings, [], wanted)
    used = [indices[place] for place in (*choice.places, *choice.imaginary.values())]
    width = len(rows[used[0]])
    for index in used:
        if len(rows[index]) != width:
            raise sheet.error(index, f"it has {len(rows[index])} cell(s) instead of {width}.")
    if unused := sorted({*indices} - {*used}):
        sheet.warn(unused[0], f"{sheet.quote(unused[0])} is none of {wanted}, and was not read.")
    cells = [cell for index in used for cell in rows[index][1:]]
    values = numbers(
        cells, wanted.real, sheet.separator, lambda k: sheet.where(used[k // (width - 1)])
    )
    return Columns(
        _joined(values.reshape(len(used), -1).T, choice),
        np.full(width - 1, used[0] + 1),
        *_sorted(headings, choice),
        indices[0] + 1,
        [],
        sideways=True,
    )


def _joined(values: np.ndarray, choice: labels.Choice) -> np.ndarray:
    """The wanted columns, with the imaginary parts that follow them added."""
    joined, imaginary = np.hsplit(values, [len(choice.places)])
    if choice.imaginary:
        joined = joined.astype(complex)
        joined[:, list(choice.imaginary)] += 1j * imaginary
    return np.ascontiguousarray(joined)


def _sorted(
    headings: list[Heading], choice: labels.Choice
) -> tuple[list[Heading], dict[int, Heading], list[Heading]]:
    """The headings of the wanted columns, of their imaginary parts, and of the others."""
    used = {*choice.places, *choice.imaginary.values()}
    return (
        [headings[place] for place in choice.places] if headings else [],
        {k: headings[place] for k, place in choice.imaginary.items()},
        [heading for place, heading in enumerate(headings) if place not in used],
    )
