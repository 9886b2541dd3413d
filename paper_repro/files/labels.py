"""Which column is which, which hold labels, and which lines are rows."""

import re
from collections import defaultdict
from typing import NamedTuple

from paper_repro.files.cells import is_count, is_number, is_whole
from paper_repro.files.header import Layout
from paper_repro.files.headings import Heading, Wanted
from paper_repro.files.sheet import Sheet

_SERIES = re.compile(r"(p|pattern|point|i|current|value|col|column)?\d*")


class Choice(NamedTuple):
    """The place of each wanted column, and of the imaginary parts by the column's number."""

    places: list[int]
    imaginary: dict[int, int]


def choose(
    sheet: Sheet, line: int, headings: list[Heading], rows: list[list[str]], wanted: Wanted
) -> Choice:
    """The columns that a header on `line` names. The first `rows` tell an index from a current."""
    found: dict[tuple[int, bool], list[int]] = defaultdict(list)
    for place, heading in enumerate(headings):
        if (k := wanted.find(heading)) is not None:
            found[k, heading.part == "im"].append(place)

    def is_index(place: int) -> bool:
        cells = [row[place] for row in rows if place < len(row)]
        distinct = len(set(cells)) == len(cells) > 1 and all(map(is_whole, cells))
        return headings[place].name in ("i", "j") and not headings[place].unit and distinct

    def best(name: str, places: list[int]) -> int:
        places = [place for place in places if not is_index(place)] or places
        sure = [place for place in places if not headings[place].loose] or places
        if len(sure) > 1:
            columns = " and ".join(str(place + 1) for place in sure[:9])
            raise sheet.error(line, f"columns {columns} could both be {name}. Rename one.")
        chosen = headings[sure[0]]
        rivals = [headings[place] for place in places if place != sure[0]]
        if chosen.loose and not chosen.part:  # x_in beside x_out
            rivals += stems[_stem(chosen)]
        if rivals:
            sheet.warn(
                line,
                f"{name} was read from {chosen.text!r}, and not from {rivals[0].text!r}. "
                "If that is right, give the other column another name.",
            )
        elif is_index(sure[0]) and len(headings) > len(wanted):
            doubt = f"column {chosen.text!r} looks like an index. Head the right one {name!r}."
            if is_count([row[sure[0]] for row in rows if sure[0] < len(row)]):
                raise sheet.error(line, doubt)
            sheet.warn(line, doubt)
        return sure[0]

    stems = defaultdict(list)
    for heading in headings:
        if wanted.find(heading) is None:
            stems[_stem(heading)].append(heading)
    choice = Choice([], {})
    for k, name in enumerate(wanted.names):
        real, imaginary = found[k, False], found[k, True]
        choice.places.append(best(name, real or imaginary))
        if real and imaginary:
            choice.imaginary[k] = best(f"the imaginary part of {name}", imaginary)
        elif imaginary:
            text = headings[choice.places[-1]].text
            sheet.warn(line, f"{text!r} has no real part beside it, and was read as {name}.")
    return choice


def _stem(heading: Heading) -> str:
    return re.sub(r"[ _/][^ _/]*$", "", heading.text.lower())


def is_row(cells: list[str], layout: Layout, places: list[int]) -> bool:
    """Whether cells would pass as a row of the table."""
    return max(places) < len(cells) <= layout.width and all(is_number(cells[k]) for k in places)


def check_comments(sheet: Sheet, layout: Layout, places: list[int]) -> None:
    """Warn of comments that may be rows whose label starts like a comment."""
    lines = range(layout.header + 1, len(sheet.lines)) if 0 not in places else ()
    for index in lines:
        if sheet.is_comment(sheet.lines[index]) and is_row(sheet.cells(index), layout, places):
            return sheet.warn(
                index,
                f"{sheet.quote(index)} was skipped as a comment, as is any line like it. "
                "If it is a row, put its label in quotes. If not, delete it.",
            )


def check_title(sheet: Sheet, layout: Layout, places: list[int]) -> None:
    """Warn if a line that was taken as a title may be a row."""
    for index in sheet.head:
        if index >= (layout.header if layout.header >= 0 else layout.start):
            return
        cells = sheet.cells(index)
        doubtful = is_row(cells, layout, places)
        if layout.header < 0 and index != layout.count:  # a row with a cell too many or too few
            labelled = 0 not in places and sheet.separator != " " and any(map(is_number, cells))
            words = re.split(r"[\s,;|=()]+", sheet.lines[index])
            doubtful |= labelled or sum("." in word and is_number(word) for word in words) > 1
        if doubtful:
            return sheet.warn(
                index,
                f"{sheet.quote(index)} was skipped as a title. If it is a row, make it like "
                "the others. If not, start it with #.",
            )


def sideways(sheet: Sheet, wanted: Wanted, max_cells: int) -> dict[int, list[str]]:
    """The rows by their line, if their labels name the wanted columns. Otherwise none."""
    head = {index: sheet.cells(index) for index in sheet.head}
    # Under the heading "electrode", the label 1 means electrode 1.
    corners = (i for i, cells in head.items() if cells[0].lower() in ("electrode", "electrodes"))
    corner = next((i for i in corners if not any(map(is_number, head[i]))), len(sheet.lines))

    def label(index: int, cell: str) -> str:
        return f"electrode {cell}" if index > corner and is_whole(cell) else cell

    known = [
        index
        for index, cells in head.items()
        if wanted.place(label(index, cells[0])) is not None and any(map(is_number, cells[1:]))
    ]
    if len(known) < 2:
        return {}
    rows = {}
    for index, _, cells in sheet.rows(known[0]):
        rows[index] = [label(index, cells[0].strip()), *map(str.strip, cells[1:])]
        max_cells -= len(cells)
        if max_cells < 0 or len(rows) > 3 * len(wanted):  # both parts of each, and some others
            return {}
    labels = [cells[0] for cells in rows.values()]
    upright = len(sheet.numeric) == len(wanted) != len(rows) and corner > known[0]
    named = wanted.named_by(labels)
    if upright or not named:
        if upright and (named or len(known) == len(rows)):
            sheet.warn(
                known[0],
                f"the labels look like names of columns, but each row was read as {wanted}. "
                "If that is right, put those names above the columns.",
            )
        return {}
    above = max((index for index in head if index < known[0]), default=-1)
    cells = head.get(above, [])
    if len(cells) == sheet.width and not all(
        _SERIES.fullmatch(wanted.heading(cell).name) and "." not in cell for cell in cells[1:]
    ):
        sheet.warn(
            above,
            f"the rows are labelled {wanted}, so all columns were read, whatever "
            f"{sheet.quote(above)} says. If that is right, delete this line.",
        )
    return rows
