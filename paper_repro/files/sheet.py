"""A table's lines: which are comments, what separates the cells, and the cells of each."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import dropwhile, islice

from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.files.cells import is_number
from paper_repro.files.text import FilePath

MAX_COLUMNS = 20_000
SEPARATORS = (";", "\t", "|", ",", " ")

_HEAD = 200  # lines in which to find the separator and the header
_START = 10_000  # characters of a line that show what it is
_EMPTY = ' \t,;|"'
_ERROR_VALUE = r"[#¡¿A-Z/]{2}\S*?(?:[,;|\t]|$| +[-+#\d])"  # what follows the # of #N/A or #DIV/0!
_COMMENT = re.compile(rf"\s*(?:#(?!{_ERROR_VALUE})|%|//|```|[-=_*#+]{{3,}}\s*$)")
_HASH_NUMBER = re.compile(r"\s*#\d+[\s,;|]")
_HASH_WORD = re.compile(r"\s*#\w")


class Sheet:
    """Lines are indexed from 0. Decisions rest on the `head`, the first that are no comments."""

    def __init__(self, path: FilePath, lines: list[str]) -> None:
        self.path, self.lines = path, lines
        self.aligned = False
        self._hash_label: re.Pattern[str] | None = None
        self._join_wrapped_headings()
        self._find_head()
        # Where rows start with labels, #1 is a label. So is #A, if only such lines hold numbers.
        rows = [row for row in self.body if sum(map(is_number, row)) > 1]
        if not any(is_number(next(filter(None, row))) for row in rows):
            self._hash_label = _HASH_NUMBER if rows else _HASH_WORD
            self._find_head()

    def is_comment(self, line: str) -> bool:
        if not _COMMENT.match(line, 0, _START):
            return False
        return not (self._hash_label and self._hash_label.match(line) and sum(_words(line)) > 1)

    def first(self, indices: Iterable[int]) -> list[int]:
        """As many of these lines as a decision needs, and fewer if they are long."""
        chosen, size = [], 0
        for index in islice(indices, _HEAD):
            chosen.append(index)
            size += len(self.lines[index])
            if len(chosen) >= 10 and size > 500_000:
                break
        return chosen

    def above(self, index: int) -> list[int]:
        """The title and comments above a line, nearest first."""
        return self.first(i for i in reversed(range(index)) if self.lines[i].strip(_EMPTY))

    def align(self) -> None:
        """Take a run of tabs as one, in rows that then have the usual number of cells."""
        if self.filled:
            self.aligned = True
            self._measure()

    def cells(self, index: int) -> list[str]:
        return self._collapsed(split(self.lines[index], self.separator))

    def rows(self, start: int) -> Iterator[tuple[int, int, list[str]]]:
        """Each row's first line, the line after it, and its cells, which may end in spaces."""
        lines = ("" if self.is_comment(line) else line for line in self.lines[start:])
        lines = (_tidied(line, self.separator) for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        index = start
        try:
            for cells in reader:
                if row := self._collapsed(_trimmed(cells)):
                    yield index, start + reader.line_num, row
                index = start + reader.line_num
        except csv.Error as error:
            cause = "a cell is too long" if "limit" in str(error) else "a quotation mark is astray"
            raise self.error(index, f"{cause}.") from None

    def where(self, index: int) -> str:
        return f"{self.path}, line {index + 1}"

    def quote(self, index: int) -> str:
        return repr(self.lines[index].strip()[:60])

    def error(self, index: int, cause: str) -> ProblemError:
        return ProblemError(f"{self.where(index)}: {cause}")

    def warn(self, index: int, doubt: str) -> None:
        warn(f"{self.where(index)}: {doubt}")

    def _find_head(self) -> None:
        lines = enumerate(self.lines)
        self.head = self.first(i for i, s in lines if s.strip(_EMPTY) and not self.is_comment(s))
        self.separator = _find_separator([self.lines[index][:_START] for index in self.head])
        self._measure()

    def _measure(self) -> None:
        """Find the head's rows with numbers, their usual `width`, and the `numeric` columns.

        `filled` counts the cells that are not empty, if tabs separate as many in every row.
        """
        self.body = []
        for index in self.head:
            if len(row := self.cells(index)) > MAX_COLUMNS:
                raise self.error(index, f"it has more than the limit of {MAX_COLUMNS:,} columns.")
            if any(map(is_number, row)):
                self.body.append(row)
        widths = Counter(len(row) for row in reversed(self.body))
        self.width = max(widths, key=widths.__getitem__, default=0)
        self.numeric = numeric_columns([row for row in self.body if len(row) == self.width])
        sizes = {len(row) - row.count("") for row in self.body} - {1}
        self.filled = sizes.pop() if len(sizes) == 1 and self.separator == "\t" else 0

    def _collapsed(self, cells: list[str]) -> list[str]:
        if self.aligned and len(cells) - cells.count("") == self.filled:
            return [cell for cell in cells if cell]
        return cells

    def _join_wrapped_headings(self) -> None:
        """Put a header on one line if a spreadsheet wrapped its cells, which it then quotes."""
        lines, opened = self.lines, -1
        for index in self.first(range(len(lines))):
            line = lines[index][:_START]
            if sum(_words(line)) > 1:
                return
            if opened < 0 and line.count('"') % 2 and re.search(r'(^|[,;|\t])"[^"]*$', line):
                opened = index
            elif opened >= 0 and line.count('"') % 2:
                joined = " ".join(lines[opened : index + 1])
                lines[opened : index + 1] = [joined] + [""] * (index - opened)
                opened = -1


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. Past the limit of columns, the rest is one cell."""
    line = _tidied(line, separator)
    if '"' in line and line.count(separator) < MAX_COLUMNS:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # one enormous cell
            cells = [line]
    else:
        cells = line.split(separator, MAX_COLUMNS)
    return _trimmed([cell.strip() for cell in cells])


def numeric_columns(rows: list[list[str]]) -> list[int]:
    return sorted({k for row in rows for k, cell in enumerate(row) if is_number(cell)})


def _tidied(line: str, separator: str) -> str:
    """A line without empty cells at its end, or spaces that the CSV reader would trip over."""
    if separator == " ":
        return " ".join(line.split())
    if '" ' in line:
        line = re.sub(rf'" +(?={re.escape(separator)})', '"', line)
    return line.rstrip(separator + " ")


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _words(line: str) -> list[bool]:
    """Whether each word of a line is a number, whatever separates them."""
    return [is_number(word) for word in re.findall(r'[^\s,;|"]+', line[:_START])]


def _is_prose(line: str) -> bool:
    words = _words(line)
    return sum(words) < 2 or 2 * sum(words) <= len(words)


def _find_separator(lines: list[str]) -> str:
    """The separator that gives most lines below the title two or more numbers."""
    lines = list(dropwhile(_is_prose, lines)) or lines

    def merit(separator: str) -> tuple[int, float]:
        rows = [[is_number(cell) for cell in split(line, separator)] for line in lines]
        shares = [sum(row) / len(row) for row in rows if sum(row) >= 2]
        # Commas and spaces also occur inside cells, so they rank last, by how cleanly they cut.
        return len(shares), sum(shares) if separator in ", " else len(shares)

    best = max(SEPARATORS, key=merit)
    if merit(best)[0]:
        return best
    return next((s for s in SEPARATORS if any(s in line for line in lines)), ",")
