"""What stands above a table's rows: a title, a header, units and a count."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

from paper_repro.errors import ProblemError
from paper_repro.files.cells import is_count, is_missing, is_number, is_whole
from paper_repro.files.headings import Heading, Wanted, is_unit, parse_unit
from paper_repro.files.sheet import SEPARATORS, Sheet, numeric_columns, split

# Names that are surely those of other quantities, and words that often head a column.
_QUANTITY = re.compile(
    r"r|rho|radius|theta|θ|phi|φ|angle|s|arclength|time|frequency|(voltage|potential)\d*|u\d+"
)
_COLUMN_WORD = re.compile(
    r".|.[xy]|[xy].|\D+\d+|lat\w*|long?|longitude|row|col|column|distance|length|width|height|depth|signal|pos\w*"
)
_ROW_COUNT = re.compile(r"\d{1,9}(\.0*)?")
_INDEX = re.compile(r"|index|id|no|nr|row|point|pattern|unnamed0")


@dataclass
class Layout:
    """Where a table's parts are. Lines are indexed from 0, and -1 means that there is none."""

    start: int  # the line where the rows begin
    width: int
    places: list[int]  # of the wanted columns, if the header does not name them
    headings: list[Heading]
    header: int = -1
    count: int = -1  # the line that gives the number of rows


def named_layout(sheet: Sheet, wanted: Wanted) -> Layout | None:
    """The layout, if a line above the numbers names every wanted column. The last one counts."""
    titles = list(takewhile(lambda i: not _only_numbers(sheet.cells(i)), sheet.head))
    end = sheet.head[len(titles)] if len(titles) < len(sheet.head) else max(titles, default=0)
    found: tuple[int, list[str]] | None = None
    for index in sorted({*titles, *sheet.above(end)}):
        if found and index in titles and any(map(is_number, sheet.cells(index))):
            break
        if header := next(filter(wanted.named_by, _headers(sheet, index, wanted)), None):
            found = index, header
    if not found:
        return None
    index, header = found
    indexed = not header[0] and any(row[0] for row in sheet.body)
    if sum(map(bool, header)) == sheet.filled and not indexed:
        sheet.align()
        header = [cell for cell in header if cell]
    layout = Layout(index + 1, len(header), [], [wanted.heading(cell) for cell in header], index)
    _read_below_header(sheet, layout, wanted)
    return layout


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
    count = next((index for index in title if _is_row_count(sheet, index)), -1)
    layout = Layout(start, width, places, [], count=count)
    _read_unknown_header(sheet, layout, wanted)
    if len(places) != len(wanted):
        raise sheet.error(
            start,
            f"the table has {len(places)} column(s) of numbers and no header. "
            f"It needs {len(wanted)}, or a header that names {wanted}.",
        )
    return layout


def _only_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(is_number, cells))


def _known(cell: str, wanted: Wanted) -> bool:
    return wanted.place(cell) is not None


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
    return sheet.width > 1 and len(cells) == 1 and bool(_ROW_COUNT.fullmatch(cells[0]))


def _is_numbered_header(sheet: Sheet, index: int, below: int, columns: int) -> bool:
    """Whether a line numbers the columns beside an index, as pandas does for an array."""
    cells, row = sheet.cells(index), sheet.cells(below)
    if len(cells) == columns and _has_index(sheet):
        cells = ["", *cells]
    corners = [bool(_INDEX.fullmatch(re.sub(r"\W", "", c[0].lower()))) for c in (cells, row)]
    return len(cells) == len(row) == columns + 1 and is_count(cells[1:]) and corners == [1, 0]


def _has_index(sheet: Sheet) -> bool:
    """Whether the first column counts the rows. R and pandas print no heading above it."""
    first = [row[0] for row in sheet.body if len(row) == sheet.width]
    return sheet.separator in " \t" and is_count(first)


def _cuts(sheet: Sheet, index: int, wanted: Wanted) -> Iterator[tuple[str, list[str]]]:
    """Each separator that a header could have, and the cells that it gives."""
    line = sheet.lines[index]
    if sheet.is_comment(line):
        line = line.lstrip().lstrip("#%/")
    lead, colon, rest = line.partition(":")  # "Columns: x y"
    for text in (rest, line) if colon and re.fullmatch(r"[\w ]+", lead) else (line,):
        for separator in dict.fromkeys((sheet.separator, *SEPARATORS)):
            if separator == " " or separator in text:
                yield separator, _split(text, separator)
        if "  " in text:
            yield "  ", split(re.sub("  +", "\t", text.strip()), "\t")
        yield " ", _phrases(_split(text, " "), wanted)


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        text = re.sub(r" (?=[(\[])", "", text)  # "x (m) y (m)" has two headings
    return split(text, separator)


def _phrases(words: list[str], wanted: Wanted) -> list[str]:
    """Words, joined where they make one heading, as do "arc length" and "x in mm"."""
    cells = words[:1]
    for word in words[1:]:
        phrase, grows = f"{cells[-1]} {word}", " " not in cells[-1] or is_unit(word)
        if grows and not _known(word, wanted) and _known(phrase, wanted):
            cells[-1] = phrase
        else:
            cells.append(word)
    return cells


def _headers(sheet: Sheet, index: int, wanted: Wanted) -> Iterator[list[str]]:
    """The ways to read a line as a heading for each column."""
    comment = sheet.is_comment(sheet.lines[index])
    own = [] if comment else _split(sheet.lines[index], sheet.separator)
    if len(own) == sheet.width or (len(own) > sheet.width and sheet.separator != " "):
        yield own
    cuts = list(_cuts(sheet, index, wanted))
    yield from (_fitted(sheet, cells, wanted) for _, cells in cuts)
    for separator, cells in cuts if comment else []:  # the last columns may be empty
        if wanted.named_by(cells[: sheet.width]) and _are_names(cells, separator, wanted):
            yield cells[: sheet.width] if sheet.separator == " " else cells
    yield own  # so that the complaint is about the rows that do not fit it


def _fitted(sheet: Sheet, cells: list[str], wanted: Wanted) -> list[str]:
    """A cell for each column, if these head all of them or all but the labels. Otherwise none."""
    if len(cells) == sheet.width:
        return cells
    if sum(map(bool, cells)) == sheet.filled:
        return [cell for cell in cells if cell]
    if len(cells) == len(sheet.numeric) == len(wanted):
        by_place = dict(zip(sheet.numeric, cells, strict=True))
        return [by_place.get(k, "") for k in range(sheet.width)]
    return ["", *cells] if len(cells) == sheet.width - 1 and _has_index(sheet) else []


def _are_names(cells: list[str], separator: str, wanted: Wanted) -> bool:
    """Whether cells read like the names of columns, and not like prose."""
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    if separator == " ":
        return all(_is_name(cell, wanted) for cell in cells)
    short = all(len(cell.split()) <= 3 for cell in cells)
    return short and any(_is_name(cell, wanted) for cell in cells if cell)


def _is_name(cell: str, wanted: Wanted) -> bool:
    heading = wanted.heading(cell)
    if is_unit(heading.unit) or "_" in cell or is_missing(cell) or _known(cell, wanted):
        return True
    word = _QUANTITY.fullmatch(heading.name) or _COLUMN_WORD.fullmatch(heading.name)
    return bool(word and heading.name) and " " not in cell


def _read_unknown_header(sheet: Sheet, layout: Layout, wanted: Wanted) -> None:
    """Refuse, or take with a warning, a header that does not name all the wanted columns."""
    above = sheet.above(layout.start)
    last = next((i for i in above if i in sheet.head and i != layout.count), -1)
    own = sheet.cells(last) if last >= 0 else []
    for index in above:
        for separator, cells in _cuts(sheet, index, wanted):
            if index == last and separator != " " and any(_known(c, wanted) for c in cells):
                cells = cells[: layout.width]  # the last columns may be empty
            if not (header := _fitted(sheet, cells, wanted)):
                continue
            if _are_units(cells):
                layout.headings = [Heading(cell, unit=parse_unit(cell)) for cell in header]
                layout.header = index
                return
            if (index == last and len(own) == layout.width) and (
                sheet.separator != " " or _are_names(cells, separator, wanted)
            ):
                raise _other_names(sheet, index, wanted)
            tight = separator in ",;|\t" and not re.search(r"[,;] |\d", sheet.lines[index])
            leads = index != last and wanted.place(cells[0]) == 0
            if tight or leads or _are_names(cells, separator, wanted):
                return _take_in_order(sheet, layout, wanted, index, header)
    decimals = any(not is_whole(row[-1].lstrip("-")) for row in sheet.body)
    if len(own) == layout.width and not (
        decimals and own[0][:2].isalpha() and own[1][:1].isdigit()
    ):
        if sheet.separator != " " or layout.width < 2:
            raise _other_names(sheet, last, wanted)
        sheet.warn(
            last,
            f"{sheet.quote(last)} was taken as a title, and the columns as {wanted}. "
            "If that is right, start the line with #.",
        )


def _take_in_order(
    sheet: Sheet, layout: Layout, wanted: Wanted, index: int, header: list[str]
) -> None:
    headings = [wanted.heading(cell) for cell in header]
    used = [headings[place] for place in layout.places]
    numbered = is_count([re.sub(r"\D", "", heading.name) for heading in used])  # I0, I1, ...
    for k, heading in enumerate(used):
        place = wanted.find(heading)
        if _QUANTITY.fullmatch(heading.name) if place is None else place != k and not numbered:
            raise _other_names(sheet, index, wanted)
    if len(used) == len(wanted):
        sheet.warn(
            index,
            f"{sheet.quote(index)} does not name the columns {wanted}, so they were taken in that "
            "order. If that is right, put those names above them.",
        )
    layout.headings, layout.header = headings, index


def _other_names(sheet: Sheet, index: int, wanted: Wanted) -> ProblemError:
    advice = "" if sheet.is_comment(sheet.lines[index]) else ", or start a title with #"
    return sheet.error(
        index,
        f"the header {sheet.quote(index)} does not name the columns {wanted}. Rename them{advice}.",
    )


def _are_units(cells: list[str]) -> bool:
    prose = cells[:1] == ["in"] and set(cells) != {"in"}  # "in mm"
    if prose or any(map(is_missing, cells)):
        return False
    return any(map(is_unit, cells)) and all(is_unit(cell) or _is_no_unit(cell) for cell in cells)


def _is_no_unit(cell: str) -> bool:
    return parse_unit(cell) in ("", "unit", "units") and not is_number(cell)


def _read_below_header(sheet: Sheet, layout: Layout, wanted: Wanted) -> None:
    """Take in the units, rulers and count between the header and the rows."""
    places = [k for k, heading in enumerate(layout.headings) if wanted.find(heading) is not None]
    below = (i for i in range(layout.start, len(sheet.lines)) if sheet.lines[i].strip())
    for index in sheet.first(below):
        if sheet.is_comment(sheet.lines[index]):
            fits = (cells for _, cells in _cuts(sheet, index, wanted) if len(cells) == layout.width)
            _add_units(sheet, layout, index, next(filter(_are_units, fits), []))
            continue
        cells = sheet.cells(index)
        if _ROW_COUNT.fullmatch(sheet.lines[index].strip()) and layout.count < 0:
            layout.count = index
        elif _is_row_of_units(cells, places):
            _add_units(sheet, layout, index, cells)
        else:
            return
        layout.start = index + 1


def _is_row_of_units(cells: list[str], places: list[int]) -> bool:
    texts = [cells[k].strip("()[]") for k in places if k < len(cells)]
    if any(is_number(text) or is_missing(text) for text in texts):
        return False
    # Beside a label, dashes are missing values.
    return any(map(is_unit, texts)) or all(map(_is_no_unit, cells))


def _add_units(sheet: Sheet, layout: Layout, index: int, cells: list[str]) -> None:
    for k, (heading, cell) in enumerate(zip(layout.headings, cells, strict=False)):
        unit = parse_unit(cell)
        if is_unit(unit) and is_unit(heading.unit) and unit != heading.unit:
            sheet.warn(index, f"{cell[:40]!r} was ignored: {heading.text!r} states another unit.")
        if unit and not is_unit(heading.unit):
            text = f"{heading.text} ({cell.strip('()[]')})"
            layout.headings[k] = heading._replace(text=text, unit=unit)
