"""A table whose columns no header names: which lines are its title, and what they may hide."""

import re
from itertools import takewhile

from paper_repro.errors import ProblemError
from paper_repro.files.cells import is_count, is_missing, is_number, is_whole
from paper_repro.files.header import ROW_COUNT, Layout, add_units, cuts, fit_to_columns, has_index
from paper_repro.files.headings import QUANTITY, Heading, Wanted, are_units
from paper_repro.files.sheet import Sheet, numeric_columns

_INDEX = re.compile(r"|index|id|no|nr|row|point|pattern|unnamed0")


def unnamed_layout(sheet: Sheet, wanted: Wanted) -> Layout:
    """The layout of a table whose columns of numbers must be the wanted ones, in order."""
    title = list(takewhile(lambda i: _is_title(sheet, i) or _is_row_count(sheet, i), sheet.head))
    rows = sheet.head[len(title) :]
    if not sheet.width or not rows:
        raise ProblemError(f"{sheet.path} has no rows of numbers. It needs {wanted}.")
    start, width = rows[0], sheet.width
    if len(rows) > 1 and _is_numbered_header(sheet, start, rows[1], len(wanted)):
        return Layout(rows[1], len(wanted) + 1, [*range(1, len(wanted) + 1)], [], start)

    places = numeric_columns([sheet.cells(index)[:width] for index in rows])
    count = next((index for index in title[::-1] if _is_row_count(sheet, index)), -1)
    layout = Layout(start, width, places, [], count=count)
    _read_above_rows(sheet, layout, wanted)
    if len(places) != len(wanted):
        raise sheet.error(
            start,
            f"the table has {len(places)} column(s) of numbers and no header. "
            f"It needs {len(wanted)}, or a header that names {wanted}.",
        )
    return layout


def _is_title(sheet: Sheet, index: int) -> bool:
    """Whether a line is words, and not a mistyped first row."""
    line, cells = sheet.lines[index], sheet.cells(index)
    if any(map(is_number, cells)) and (len(cells) == sheet.width or is_number(cells[0])):
        # A name and a number, as in NACA 0012, where a row would start with a number.
        named = cells[0].isalpha() and not is_missing(cells[0]) and not is_number(cells[0])
        whole = all(is_whole(cell) for cell in cells if is_number(cell))
        return sheet.separator == " " and named and whole and is_number(sheet.body[-1][0])
    return not re.match(r'[\s"(]*[-+]?[.,]?\d', line) or bool(re.search(r"[^\W\d]{3}", line))


def _is_row_count(sheet: Sheet, index: int) -> bool:
    """Whether a line is one whole number, which may be that of the rows."""
    cells = sheet.cells(index)
    return sheet.width > 1 and len(cells) == 1 and bool(ROW_COUNT.fullmatch(cells[0]))


def _is_numbered_header(sheet: Sheet, index: int, below: int, columns: int) -> bool:
    """Whether a line numbers the columns beside an index, as pandas does for an array."""
    cells, row = sheet.cells(index), sheet.cells(below)
    if len(cells) == columns and has_index(sheet):
        cells = ["", *cells]
    if not (len(cells) == len(row) == columns + 1 and is_count(cells[1:])):
        return False
    corner, label = (re.sub(r"\W", "", line[0].lower()) for line in (cells, row))
    return bool(_INDEX.fullmatch(corner)) and not _INDEX.fullmatch(label)


def _read_above_rows(sheet: Sheet, layout: Layout, wanted: Wanted) -> None:
    """Look for units, and for a header that does not name the wanted columns."""
    above = [index for index in sheet.above(layout.start) if index != layout.count]
    units = {
        index: fitted
        for index in above
        for _, cells in cuts(sheet, index, wanted)
        if are_units(cells) and (fitted := fit_to_columns(sheet, cells, wanted))
    }
    above = [index for index in above if index not in units]
    last = next((index for index in above if index in sheet.head), -1)
    if last >= 0 and len(sheet.cells(last)) == layout.width:
        _check_last_title(sheet, last, wanted)
        above.remove(last)
    for index in above if len(layout.places) == len(wanted) else []:
        if header := _unknown_header(sheet, index, wanted, index == last):
            _take_in_order(sheet, layout, wanted, index, header)
            break
    for index, cells in units.items():
        if not layout.headings:
            layout.headings, layout.header = [Heading("")] * layout.width, index
        add_units(sheet, layout, index, cells)


def _check_last_title(sheet: Sheet, index: int, wanted: Wanted) -> None:
    """Judge a line just above the rows that has a cell for each column."""
    cells = sheet.cells(index)
    if sheet.separator != " " or len(cells) < 2 or wanted.are_names(cells, " "):
        raise _other_names(sheet, index, wanted)
    # NACA 0012 is no header, and above decimals it is no mistyped row.
    decimals = any(not is_whole(row[-1].lstrip("-")) for row in sheet.body)
    if not (decimals and cells[0][:2].isalpha() and cells[1][:1].isdigit()):
        sheet.warn(
            index,
            f"{sheet.quote(index)} was taken as a title, and the columns as {wanted}. "
            "If that is right, start the line with #.",
        )


def _unknown_header(sheet: Sheet, index: int, wanted: Wanted, last: bool) -> list[str]:
    """A heading for each column, unless the line reads like prose."""
    for separator, cells in cuts(sheet, index, wanted):
        if last and separator != " " and any(map(wanted.knows, cells)):
            cells = cells[: sheet.width]  # the last columns may be empty
        if header := fit_to_columns(sheet, cells, wanted):
            tight = separator in ",;|\t" and not re.search(r"[,;] |\d", sheet.lines[index])
            if tight or wanted.place(cells[0]) == 0 or wanted.are_names(cells, separator):
                return header
    return []


def _take_in_order(
    sheet: Sheet, layout: Layout, wanted: Wanted, index: int, header: list[str]
) -> None:
    """Keep what a header says of the columns in their usual order, unless it means others."""
    used = [header[place] for place in layout.places]
    numbered = is_count([re.sub(r"\D", "", cell) for cell in used])  # I0, I1, ...

    def means_other(k: int) -> bool:
        if wanted.knows(used[k]):
            return wanted.place(used[k]) != k and not numbered
        return bool(QUANTITY.fullmatch(wanted.heading(used[k]).name))

    if all(map(wanted.is_name, used)) and any(map(means_other, range(len(used)))):
        raise _other_names(sheet, index, wanted)
    sheet.warn(
        index,
        f"{sheet.quote(index)} does not name the columns {wanted}, so they were taken in that "
        "order. If that is right, put those names above them.",
    )
    layout.header = index
    layout.headings = [wanted.heading(c) if wanted.is_name(c) else Heading(c) for c in header]


def _other_names(sheet: Sheet, index: int, wanted: Wanted) -> ProblemError:
    advice = "" if sheet.is_comment(sheet.lines[index]) else ", or start a title with #"
    return sheet.error(
        index,
        f"the header {sheet.quote(index)} does not name the columns {wanted}. Rename them{advice}.",
    )
