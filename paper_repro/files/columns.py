"""Columns of numbers from a table as people save it. What could mean two things is refused."""

import cmath
import csv
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from paper_repro.errors import ProblemError
from paper_repro.files.text import FilePath, read_text

MAX_TABLE_BYTES = 200_000_000
MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 1_000_000

_HEAD = 200  # lines in which to find the separator and the header
_SEPARATORS = (";", "\t", "|", ",", " ")
_REAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?"
_NUMBER = re.compile(
    rf"[-+]?(?:nan|inf|{_REAL})|\(?(?:[-+]?{_REAL} ?(?=[-+]))?(?:[-+] ?)?{_REAL}[ij]\)?",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = re.compile(r"\s*(?:#(?![#¡¿A-Z/]{2,}\S*?(?:[,;|\t]|$| +[-+#\d]))|%|//)")  # not #N/A
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_UNIT = re.compile(r"\(.*\)|\[.*\]|°|(?:[ _/]|\bin )+(?:[mcuµμ]?m|px|pixels?|deg\w*|rad\w*|ma)$")


class Columns(NamedTuple):
    """`values` has shape (rows, columns). The rest is empty if the table has no header."""

    values: np.ndarray
    headings: list[str]
    other_headings: list[str]
    header_line: int


def read_columns(path: FilePath, wanted: Mapping[str, str], *, real: bool = True) -> Columns:
    """The columns that `wanted` lists, as {name: pattern of its heading's `plain_name`}.

    A table without a header must have exactly these columns of numbers, in this order.
    """
    return _Reader(path, wanted).read(real)


def plain_name(heading: str) -> str:
    """A heading without case, unit and punctuation: "Arc length (mm)" gives "arclength"."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", heading.lower().strip()))


def unit(heading: str) -> str:
    """The unit that a heading states, or "": "x [mm]" and "x_mm" give "mm"."""
    found = _UNIT.search(heading.lower().rstrip())
    return found[0].strip("()[]_/ ").removeprefix("in ") if found else ""


def parse_number(text: str) -> float | complex:
    """A real or complex number such as "-1,5e3" or "2 + 0.5i". Raises ValueError otherwise."""
    text = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    text = text.lower().replace(",", ".").replace("d", "e").replace(" ", "").strip("()")
    return complex(text[:-1] + "j") if text[-1] in "ij" else float(text)


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not cell.endswith(",")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # one enormous cell
        cells = [line]
    return _trimmed(cells)


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_separator(lines: list[str]) -> str:
    """The separator that gives most lines two or more numbers."""

    def merit(separator: str) -> tuple[int, float]:
        rows = [[_is_number(cell) for cell in _split(line, separator)] for line in lines]
        shares = [sum(row) / len(row) for row in rows if sum(row) >= 2]
        # Commas and spaces also occur inside cells, so they rank last, by how cleanly they cut.
        return len(shares), sum(shares) if separator in ", " else len(shares)

    best = max(_SEPARATORS, key=merit)
    if merit(best)[0]:
        return best
    return next((s for s in _SEPARATORS if any(s in line for line in lines)), ",")


class _Reader:
    def __init__(self, path: FilePath, wanted: Mapping[str, str]) -> None:
        self.path = path
        self.wanted = wanted
        names = list(wanted)
        self.names = ", ".join(names) if len(names) < 4 else f"{names[0]} to {names[-1]}"
        # The code page cannot matter: numbers and the names of columns are ASCII.
        content = read_text(path, MAX_TABLE_BYTES).content.replace("−", "-")
        if content.count("\n") > MAX_LINES:
            raise ProblemError(f"{path} has more than the limit of {MAX_LINES:,} lines.")
        self.lines = content.split("\n")
        if max(map(len, self.lines)) > MAX_LINE_LENGTH:
            raise ProblemError(f"{path} has a line of more than {MAX_LINE_LENGTH:,} characters.")
        filled = (i for i, line in enumerate(self.lines) if line.strip(' \t,;|"'))
        self.head = [i for i, _ in zip(filled, range(_HEAD), strict=False)]
        self.uncommented = [i for i in self.head if not _COMMENT.match(self.lines[i])]
        self.separator = _find_separator([self.lines[i] for i in self.uncommented])

    def read(self, real: bool) -> Columns:
        header_index, header = self._find_header()
        if header:
            start, width = header_index + 1, len(header)
            places = self._places(header_index, header)
            if units := self._units(start, places):
                header = [
                    f"{heading} {units.get(k, '')}".strip() for k, heading in enumerate(header)
                ]
                start += 1
        else:
            start, width, places = self._without_header()

        indices, cells = [], []
        least = width if self.separator == " " else max(places) + 1
        for index, row in self._rows(start):
            if not least <= len(row) <= width:
                advice = "" if len(row) < least else " Decimal commas need ; between the columns."
                raise self._error(index, f"it has {len(row)} cell(s) instead of {width}.{advice}")
            if width > len(places) and any(map(_SUMMARY.fullmatch, row)):
                raise self._error(index, "this looks like a row of totals. Delete or rename it.")
            indices.append(index)
            cells += [row[place] for place in places]
        if not indices:
            raise ProblemError(f"{self.path} has no rows of numbers. It needs {self.names}.")

        values = self._numbers(cells, np.repeat(indices, len(places)), real)
        return Columns(
            values.reshape(len(indices), -1),
            [header[place] for place in places] if header else [],
            [heading for place, heading in enumerate(header) if place not in places],
            header_index + 1,
        )

    def _cells(self, index: int) -> list[str]:
        return _split(self.lines[index], self.separator)

    def _find_header(self) -> tuple[int, list[str]]:
        """The last line above the numbers that names every wanted column, or (-1, [])."""
        found: tuple[int, list[str]] = (-1, [])
        for index in self.head:
            line = self.lines[index]
            if comment := _COMMENT.match(line):
                line = line[comment.end() :]
            else:
                numbers = [_is_number(cell) for cell in self._cells(index)]
                if any(numbers) and (found[1] or (len(numbers) > 1 and all(numbers))):
                    break
            for separator in (self.separator, *_SEPARATORS):
                # "x (m) y (m)" has two headings, also where spaces separate them.
                header = _split(re.sub(r" (?=[(\[])", "", line), separator)
                plainly = separator == self.separator and not comment
                if self._names_all(header) and (plainly or len(header) == self._width()):
                    found = index, header
                    break
        return found

    def _names_all(self, header: list[str]) -> bool:
        return len(header) >= len(self.wanted) and all(self._matches(header))

    def _matches(self, header: list[str]) -> Iterator[list[int]]:
        names = [plain_name(heading) for heading in header]
        for pattern in map(re.compile, self.wanted.values()):
            yield [place for place, name in enumerate(names) if pattern.fullmatch(name)]

    def _places(self, index: int, header: list[str]) -> list[int]:
        matches = list(self._matches(header))
        for name, places in zip(self.wanted, matches, strict=True):
            if len(places) > 1:
                columns = " and ".join(str(place + 1) for place in places)
                raise self._error(index, f"columns {columns} could both be {name}. Rename one.")
        return [places[0] for places in matches]

    def _units(self, index: int, places: list[int]) -> dict[int, str]:
        """The units in brackets, by place, if this line below the header gives them."""
        cells = self._cells(index) if index < len(self.lines) else []
        units = {k: cells[k].strip("()[]") for k in places if k < len(cells)}
        if any(map(_is_number, units.values())) or not any(unit(f" {u}") for u in units.values()):
            return {}
        return {place: f"({name})" for place, name in units.items()}

    def _width(self) -> int:
        """The usual number of cells in a row of numbers."""
        rows = [self._cells(index) for index in self.uncommented]
        widths = [len(row) for row in rows if any(map(_is_number, row))]
        return max(widths[::-1], key=widths.count, default=0)

    def _without_header(self) -> tuple[int, int, list[int]]:
        """The first line of data, the cells in a row, and the places of the numbers."""
        width = self._width()
        if not width:
            raise ProblemError(f"{self.path} has no rows of numbers. It needs {self.names}.")
        titles = 0
        while self._is_title(self.uncommented[titles], width):
            titles += 1
        if titles and len(self._cells(above := self.uncommented[titles - 1])) == width:
            raise self._error(
                above,
                f"the header {self.lines[above].strip()[:60]!r} does not name the columns "
                f"{self.names}. Rename them, or start a title with #.",
            )
        start = self.uncommented[titles]
        rows = [self._cells(index) for index in self.uncommented[titles:]]
        places = sorted({k for row in rows for k, c in enumerate(row[:width]) if _is_number(c)})
        if len(places) != len(self.wanted):
            raise self._error(
                start,
                f"the table has {len(places)} column(s) of numbers and no header. "
                f"It needs {len(self.wanted)}, or a header that names {self.names}.",
            )
        return start, width, places

    def _is_title(self, index: int, width: int) -> bool:
        """Whether a line is surely words, and not a mistyped first row."""
        line, cells = self.lines[index], self._cells(index)
        if any(map(_is_number, cells)) and (len(cells) == width or _is_number(cells[0])):
            return False
        return not re.match(r'[\s"(]*[-+]?[.,]?\d', line) or bool(re.search(r"[^\W\d]{3}", line))

    def _rows(self, start: int) -> Iterator[tuple[int, list[str]]]:
        """The index and cells of each line from `start` that is not empty or a comment."""
        lines = ("" if _COMMENT.match(line) else line for line in self.lines[start:])
        if self.separator == " ":
            lines = (" ".join(line.split()) for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        index = start
        try:
            for cells in reader:
                if row := _trimmed(cells):
                    yield index, row
                index = start + reader.line_num
        except csv.Error:
            raise self._error(index, "a quotation mark is out of place.") from None

    def _numbers(self, cells: list[str], indices: np.ndarray, real: bool) -> np.ndarray:
        self._check_decimal_mark(cells, indices)
        with suppress(ValueError):  # plain numbers, several times faster
            plain = np.array([float(cell) for cell in cells])
            if np.isfinite(plain).all() and "_" not in "".join(cells):
                return plain
        values: list[float | complex] = []
        for cell in cells:
            try:
                value = parse_number(cell)
            except ValueError:
                value = cmath.nan
            if not cmath.isfinite(value) or (real and isinstance(value, complex)):
                what = f"{cell[:40]!r} is not a finite{' real' * real} number"
                raise self._error(indices[len(values)], f"{what if cell else 'a cell is empty'}.")
            values.append(value)
        return np.array(values)

    def _check_decimal_mark(self, cells: list[str], indices: np.ndarray) -> None:
        """Refuse a table in which 1,234 or 1.234 might be a thousand and more."""
        first = {
            mark: next((k for k, cell in enumerate(cells) if mark in cell and _is_number(cell)), -1)
            for mark in ".,"
        }
        if min(first.values()) >= 0:
            early, late = sorted(first.values())
            raise self._error(
                indices[late],
                f"{cells[late]!r} and {cells[early]!r} (line {indices[early] + 1}) mix decimal "
                "points and commas. Use one of them, and no thousands separators.",
            )
        unusual = "." if self.separator == ";" else ","
        if first[unusual] >= 0 and all(_THOUSANDS.fullmatch(c) for c in cells if unusual in c):
            raise self._error(
                indices[first[unusual]],
                f"the {unusual!r} in {cells[first[unusual]]!r} may mark decimals or thousands. "
                "Save the table with decimal points, commas between columns and no other marks.",
            )

    def _error(self, index: int, cause: str) -> ProblemError:
        return ProblemError(f"{self.path}, line {index + 1}: {cause}")
