"""What a column's heading says: a name, a unit, and which part of a complex number."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from paper_repro.files.cells import is_missing, is_number

# Names that surely mean one quantity, and words that often head a column.
QUANTITY = re.compile(
    r"r|rho|radius|theta|θ|phi|φ|angle|s|arclength|time|frequency|(voltage|potential)\d*|u\d+"
)
_COLUMN_WORD = re.compile(
    r".|.[xy]|[xy].|\D+\d+|lat|latitude|long?|longitude|row|col|column|distance|length|width"
    r"|height|depth|signal|pos|position"
)
_LONGEST = 300  # characters of a heading

_PLAIN = str.maketrans("µμ（）［］", "uu()[]")
_USUAL = r"[mcu]?m|px|pixels?|deg\w*|rad(?!ius)\w*|ma"
_LENGTH = r"[ndk]m|in|inch(?:es)?|ft|mils?|microns?|(?:nano|micro|milli|centi|kilo)?met(?:er|re)s?"
_CURRENT = (
    r"(?:[pnumk]?a|(?:micro|milli)?amp(?:ere)?s?)(?:(?:[ _/·*]|[ _]per[ _])[mcu]?m\W*[12²¹]?)?"
)
_UNITS = rf"{_USUAL}|{_LENGTH}|{_CURRENT}|mrad|grad|gon|turns?|rev|a\.?u\.?"
_NO_UNIT = re.compile(r"[-—:=+]*|1")
_SUFFIX = re.compile(rf"(?:[ _/](?:in[ _])?({_UNITS})|/(c)) *$")  # x/c: in chords of an airfoil
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^][]*)\]|([°º])")

_PART = r"(re|real|im|imag|imaginary)(?:[\W_]*part)?"
_CAMEL_PART = re.compile(r"\b(Re|Im)(?=[A-Z])|(?<=\w)(Re|Im)\b")
_PART_OF = re.compile(rf"^{_PART} *[([]([^()\[\]]*)[)\]]")
_PART_WORD = re.compile(rf"(?:(?<![^\W_])|(?=real|imag)){_PART}(?: of)?(?![^\W_])")


class Heading(NamedTuple):
    """`name` has no case, unit or punctuation: that of "Arc length (mm)" is "arclength"."""

    text: str
    name: str = ""
    unit: str = ""
    part: str = ""  # "re" or "im"
    loose: bool = False  # whether what was taken off may belong to the name, as in x_in


@lru_cache(maxsize=4096)
def parse_heading(text: str, real: bool) -> Heading:
    """The parts of a heading. In a `real` table, words such as "imag" belong to the name."""
    if len(text) > _LONGEST:
        return Heading(text)
    rest, part = _folded(_CAMEL_PART.sub(r" \g<0> ", text) if not real else text), ""
    if not real:
        rest = _PART_OF.sub(r"\1 \2", rest)
        if found := _PART_WORD.search(rest):
            rest, part = (rest[: found.start()] + rest[found.end() :]).rstrip(" _"), found[1][:2]
    units = [parse_unit("".join(groups)) for groups in _BRACKETS.findall(rest)]
    rest, loose = _BRACKETS.sub("", rest), bool(part)
    if found := _SUFFIX.search(rest):
        rest, suffix = rest[: found.start()], found[1] or found[2]
        units.append(parse_unit(suffix))
        loose |= not re.fullmatch(_USUAL, suffix)
    unit = next(filter(is_unit, units), None) or next(filter(None, units), "")
    return Heading(text, re.sub(r"[\W_]", "", rest), unit, part, loose)


def parse_unit(text: str) -> str:
    """One spelling for a unit: "[Degrees]" and "°" give "deg", and "-" gives ""."""
    unit = _folded(text).strip("()[]_/ ").removeprefix("in ")
    if unit.startswith(("deg", "°", "º")):
        return "deg"
    return "" if _NO_UNIT.fullmatch(unit) else re.sub(r"^rad(ian)?s?$", "rad", unit)


def is_unit(text: str) -> bool:
    """Whether this is a known unit of length, angle or current."""
    return bool(re.fullmatch(_UNITS, parse_unit(text[:_LONGEST])))


def is_no_unit(cell: str) -> bool:
    """Whether a cell in a row of units says that its column has none."""
    return parse_unit(cell) in ("", "unit", "units") and not is_number(cell)


def are_units(cells: list[str]) -> bool:
    """Whether cells are nothing but units."""
    prose = cells[:1] == ["in"] and set(cells) != {"in"}  # "in mm"
    if prose or any(map(is_missing, cells)):
        return False
    return all(is_unit(cell) or is_no_unit(cell) for cell in cells) and any(map(is_unit, cells))


def _folded(text: str) -> str:
    return " ".join(text.lower().split()).translate(_PLAIN)


@dataclass(frozen=True)
class Wanted:
    """The columns that a reader needs. `find` gives a heading's place in `names`, or None."""

    names: Sequence[str]
    find: Callable[[Heading], int | None]
    real: bool

    def heading(self, cell: str) -> Heading:
        return parse_heading(cell, self.real)

    def place(self, cell: str) -> int | None:
        return self.find(self.heading(cell))

    def knows(self, cell: str) -> bool:
        return self.place(cell) is not None

    def is_name(self, cell: str) -> bool:
        """Whether a cell is a symbol, a word that often heads a column, or a word with a unit."""
        heading = self.heading(cell)
        if self.knows(cell) or is_missing(cell) or QUANTITY.fullmatch(heading.name):
            return True
        word = "_" in cell or is_unit(heading.unit) or _COLUMN_WORD.fullmatch(heading.name)
        return bool(word) and not re.search(r" \w", cell)

    def are_names(self, cells: list[str], separator: str) -> bool:
        """Whether cells read like the names of columns, and not like prose."""
        if len(cells) < 2 or any(map(is_number, cells)):
            return False
        short = separator != " " and all(len(cell.split()) <= 3 for cell in cells)
        if short and any(map(self.knows, cells)):
            return True
        return any(cells) and all(map(self.is_name, filter(None, cells)))

    def named_by(self, cells: Sequence[str]) -> bool:
        return len(cells) >= len(self) and len({*map(self.place, cells)} - {None}) == len(self)

    def __len__(self) -> int:
        return len(self.names)

    def __str__(self) -> str:
        return ", ".join(self.names) if len(self) < 4 else f"{self.names[0]} to {self.names[-1]}"
