"""Problem files: TOML that lists the regions, and what drives them."""

import inspect
import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from copy import copy
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paper_repro.errors import ProblemError
from paper_repro.files import convert, formats, images
from paper_repro.files.sections import Section, Source, brief, suggestion
from paper_repro.files.tables import Reading, patterns_table, points_table, samples_table
from paper_repro.files.text import FilePath
from paper_repro.geometry import Cell, Circle, Ellipse, Outline, Plane, Polygon, Starfish
from paper_repro.problem import MAX_REGIONS, Problem, Region, Terminal
from paper_repro.problem import Source as PointSource
from paper_repro.problem.currents import Samples
from paper_repro.problem.electrodes import (
    Electrodes,
    adjacent_patterns,
    opposite_patterns,
    trigonometric_patterns,
)
from paper_repro.problem.formula import Formula

FORMAT = formats.NEWEST
MAX_ELECTRODES = 1_024

SHAPES = {kind.__name__.lower(): kind for kind in (Circle, Ellipse, Starfish, Outline, Polygon)}
_REGION_SHAPES = SHAPES | {"plane": Plane, "cell": Cell}
PATTERNS = {
    "adjacent": adjacent_patterns,
    "opposite": opposite_patterns,
    "trigonometric": trigonometric_patterns,
}
_TOP_VALUES = ("current", "remove_net_current", "field", "overlap", "snap")
_TOP_KEYS = ("format", *_TOP_VALUES, "electrodes", "image", "region", "terminal", "source")
_REGION_KEYS = ("shape", "sigma", "name", "flux_jump", "potential_jump", "resistance")
_TERMINAL_KEYS = ("on", "voltage", "current", "impedance", "name")
_SOURCE_KEYS = ("position", "current", "dipole")
_OWN_KEYS = {"region": _REGION_KEYS, "terminal": _TERMINAL_KEYS}
_PROFILE_KEYS = ("current", "flux_jump", "potential_jump", "voltage")
_ELECTRODE_KEYS = ("count", "start", "centers", "width", "contact_impedance", "patterns")
_EITHER = 'either current = "formula" or an [electrodes] table'
_PLACES = '"wall", a region\'s name or number, or two points of the wall, [[x, y], [x, y]]'
_SUBJECT = re.compile(
    r"(?:The (?:flux |potential )?\w+ of )?(?P<kind>region|terminal|source)s? "
    r'(?:"(?P<name>[^"]+)"|(?P<number>\d+))',
    re.IGNORECASE,
)


class ElectrodeProblem(NamedTuple):
    """The first three arguments of `solve_electrodes`."""

    problem: Problem
    electrodes: Electrodes
    currents: np.ndarray


def load_problem(path: FilePath) -> Problem:
    """Read a problem file. Of a file with electrodes, this is the geometry without a current."""
    loaded = ProblemFile(path).load()
    return loaded.problem if isinstance(loaded, ElectrodeProblem) else loaded


def load_electrodes(path: FilePath) -> ElectrodeProblem:
    """Read a problem file with electrodes, for `solve_electrodes(*load_electrodes(path))`."""
    loaded = ProblemFile(path).load()
    if not isinstance(loaded, ElectrodeProblem):
        raise ProblemError(f"{path} has no [electrodes] table.")
    return loaded


def is_driven(problem: Problem) -> bool:
    """Whether there is a u to solve for, and not only a matrix or a tensor."""
    given = any(t.voltage is not None or t.current is not None for t in problem.terminals)
    return bool(
        given or problem.profiles or problem._jumps or problem.sources or problem.field is not None
    )


class Tables(list[Reading]):
    """The tables that `load` read. A call gives the paths of those that exist, without loading."""

    def __init__(self, paths: Callable[[], list[Path]]) -> None:
        self._paths = paths

    def __call__(self) -> list[Path]:
        return self._paths()


class ProblemFile:
    """A parsed problem file. Its values can be changed before `load` checks them."""

    def __init__(self, path: FilePath) -> None:
        source = Source.read(path)
        if (count := len(source.headers("region"))) > MAX_REGIONS:
            raise ProblemError(f"{path} has {count:,} regions, and the limit is {MAX_REGIONS:,}.")
        self.top = top = source.parse()
        stated = formats.stated(top)
        top.allow(_TOP_KEYS)
        self.regions = _listed(top, "region", required="image" not in top)
        self.terminals, self.sources = _listed(top, "terminal"), _listed(top, "source")
        self._kinds = {"region": self.regions, "terminal": self.terminals, "source": self.sources}
        self.tables = Tables(self._table_paths)
        self._contents: dict[tuple[Any, ...], Any] = {}
        self.electrodes = None
        if "electrodes" in top:
            self.electrodes = Section(source, top.values["electrodes"], "electrodes")
        self.image = Section(source, top.values["image"], "image") if "image" in top else None
        self._traced: list[Region] = []  # the image's regions, which come first
        formats.check(stated, top, self.regions, self.electrodes)

    def change(self, changes: Mapping[str, Any]) -> None:
        """Set values by address, as "field", "lung.sigma", "2.radius" or "source.1.current"."""
        for address, value in changes.items():
            owner, _, key = address.rpartition(".")
            if owner == "image.sigma" and self.image:
                images.change_sigma(self.image, key, value)
                continue
            if not (sections := self._owners(owner, key.lower())):
                raise self.top.error(
                    "", f"{address!r} names no region, terminal, source or value of this file."
                )
            for section in sections:
                section.values[key.lower()] = value

    def _owners(self, owner: str, key: str) -> list[Section]:
        if not owner:
            return [self.top] if key in _TOP_VALUES else []
        named = [s for s in (*self.regions, *self.terminals) if owner == s.values.get("name")]
        if named:  # a terminal may well have the name of the region that it is on
            own = [s for s in named if key in s or key in _OWN_KEYS[s.name]]
            return own or [s for s in named if "shape" in s] or named
        if owner == "electrodes" and self.electrodes:
            return [self.electrodes]
        if owner == "image" and self.image:
            return [self.image]
        kind, _, which = owner.partition(".")
        if kind in self._kinds:
            return _called(self._kinds[kind], which)
        return _called(self.regions, owner)

    def _table_paths(self) -> list[Path]:
        """The existing files that this one refers to."""
        curves = *self.regions, *self.terminals
        values = [s.values.get(key) for s in curves for key in ("points", "vertices")]
        if self.electrodes:
            values += [self.electrodes.values.get(key) for key in ("centers", "patterns")]
        if self.image:
            values.append(self.image.values.get("path"))
        for section in (self.top, *curves):
            for profile in (section.values.get(key) for key in _PROFILE_KEYS):
                values += profile.values() if isinstance(profile, dict) else []
        paths = {self._path(value) for value in values if isinstance(value, str)}
        return sorted(filter(os.path.isfile, paths))

    def load(self) -> Problem | ElectrodeProblem:
        top = self.top
        self.tables.clear()
        self._contents.clear()
        if self.image:
            _refuse_top_keys(self.image)
            self._traced, reading = images.traced(self.image, self._path)
            self.tables.append(reading)
        regions = self._traced + [self._region(section) for section in self.regions]
        if "current" in top and "electrodes" in top:
            raise top.error("current", f"give {_EITHER}.")
        joining = top.given(overlap=convert.switch, snap=convert.length)
        wall = cache(partial(_wall, regions, joining))
        terminals = [self._terminal(section, regions, wall) for section in self.terminals]
        sources = [_source(section) for section in self.sources]
        options = top.given(
            current=partial(self._profile, top),
            remove_net_current=convert.switch,
            field=convert.vector,
        )
        try:
            problem = Problem(regions, terminals=terminals, sources=sources, **options, **joining)
        except ProblemError as error:
            raise self._placed(str(error)) from None
        if self.electrodes:
            return self._with_electrodes(problem, self.electrodes)
        if "current" not in top and formats.stated(top) == 1:
            raise top.error("", f"give {_EITHER}. Format 2 has other ways to drive a problem.")
        if not (is_driven(problem) or problem.layout.lattice or len(terminals) > 1):
            raise top.error(
                "",
                "nothing drives this problem. Give it a current, [electrodes], a [[terminal]] "
                "with a voltage, a [[source]], a jump or, in a plane, a field.",
            )
        return problem

    def _placed(self, cause: str) -> ProblemError:
        """A complaint about the whole problem, at the line of what it starts by naming."""
        source = self.top.source
        if found := _SUBJECT.match(cause):
            kind = found["kind"].lower()
            skipped = len(self._traced) * (kind == "region")
            sections = _called(
                self._kinds[kind], found["name"] or str(int(found["number"]) - skipped)
            )
            if len(sections) == 1 and (line := source.line(kind, sections[0].index, "")):
                return ProblemError(f"{source.path}, line {line}: {cause}")
        found = re.match(r"(?:A|The) (field|current)\b", cause)
        return self.top.error(found[1] if found else "", cause)

    def _region(self, section: Section) -> Region:
        _refuse_top_keys(section)
        curve = self._curve(section, _REGION_SHAPES, _REGION_KEYS)
        options = section.given(
            name=convert.name,
            flux_jump=partial(self._profile, section),
            potential_jump=partial(self._profile, section, quantity="potential_jump"),
            resistance=convert.number,
        )
        return Region(curve, section.get("sigma", convert.conductivity), **options)

    def _terminal(
        self, section: Section, regions: list[Region], wall: Callable[[], Region]
    ) -> Terminal:
        _refuse_top_keys(section, but="current")
        if ("on" in section) == ("shape" in section):
            section.allow({"shape", *_TERMINAL_KEYS}.union(*map(_arguments, SHAPES.values())))
            raise section.error("", f"give either a shape of its own, or on: {_PLACES}.")
        if "shape" in section:
            on = self._curve(section, SHAPES, ("shape", *_TERMINAL_KEYS))
        else:
            section.allow(_TERMINAL_KEYS)
            on = section.get("on", partial(_place, regions, wall))
        options = section.given(
            voltage=partial(self._voltage, section),
            current=convert.number,
            impedance=convert.number,
            name=convert.name,
        )
        return Terminal(on, **options)

    def _voltage(self, section: Section, value: Any) -> complex | str | Samples:
        with suppress(ValueError):
            return convert.number(value)
        if not isinstance(value, str | dict):
            raise ValueError("a finite number, a formula in quotes, or a table with samples")
        return self._profile(section, value, "voltage")

    def _curve(self, section: Section, shapes: Mapping[str, type], others: Collection[str]) -> Any:
        """The shape of a table whose `others` are its remaining keys."""
        if "shape" not in section:
            section.allow({*others}.union(*map(_arguments, shapes.values())))
        kind = shapes[section.get("shape", partial(convert.choice, shapes))]
        arguments = _arguments(kind)
        section.allow([*others, *arguments])
        converters: dict[str, Callable[[Any], Any]] = {
            **dict.fromkeys(("center", "semi_axes", "a", "b"), convert.pair),
            "arms": convert.whole,
            "points": self._points,
            "vertices": self._points,
        }
        values = {
            key: section.get(key, converters.get(key, convert.real))
            for key, required in arguments.items()
            if required or key in section
        }
        with section.blamed():
            return kind(**values)

    def _with_electrodes(self, problem: Problem, section: Section) -> ElectrodeProblem:
        _refuse_top_keys(section)
        section.allow(_ELECTRODE_KEYS)
        if problem.boundary is None:
            raise section.error("", "electrodes need a wall. With none, use terminals or sources.")
        if ("count" in section) == ("centers" in section) or (
            "start" in section and "centers" in section
        ):
            raise section.error("", "give either centers, or count and perhaps start.")
        centers = section.given(centers=self._points).get("centers")
        count = section.get("count", convert.whole) if centers is None else len(centers)
        if not 2 <= count <= MAX_ELECTRODES:
            raise section.error("count", f"give 2 to {MAX_ELECTRODES:,} electrodes, not {count}.")
        width = section.get("width", partial(convert.one_or_list, convert.real))
        impedance = section.get("contact_impedance", partial(convert.one_or_list, convert.number))
        start = section.given(start=convert.real)
        with section.blamed():
            if centers is None:
                wall = problem.boundary.curve
                electrodes = Electrodes.evenly_spaced(wall, count, width, impedance, **start)
            else:
                electrodes = Electrodes(centers, width, impedance)
            electrodes.place(problem)
        currents = section.get("patterns", partial(self._patterns, count))
        if problem.remove_net_current:
            currents = currents - currents.mean(axis=1, keepdims=True)
        with section.blamed("patterns"):
            return ElectrodeProblem(problem, electrodes, electrodes.check_patterns(currents))

    def _patterns(self, count: int, value: Any) -> np.ndarray:
        if not isinstance(value, str):
            return convert.rows(
                value, count, convert.number, f"a name, a CSV file or rows of {count} currents"
            )
        if value.strip().isalpha():
            return PATTERNS[convert.choice(PATTERNS, value)](count)
        return self._table(patterns_table, value, electrodes=count)

    def _points(self, value: Any) -> np.ndarray:
        if isinstance(value, str):
            return self._table(points_table, value)
        return convert.rows(value, 2, convert.real, "a CSV file or a list of [x, y]")

    def _profile(self, owner: Section, value: Any, quantity: str = "current") -> str | Samples:
        if isinstance(value, str) and value.lower().endswith((".csv", ".tsv", ".txt")):
            raise ProblemError(f"Write a table of samples as {{ samples = {brief(value)} }}.")
        if isinstance(value, str | int | float) and not isinstance(value, bool):
            return Formula(str(value)).text
        if not isinstance(value, dict):
            raise ValueError("a formula in quotes, or a table with samples")
        section = Section(owner.source, value, owner.name or "current", owner.index)
        _refuse_top_keys(section)
        section.allow(("samples", "over", "interpolation"))
        options = section.given(
            over=partial(convert.choice, ("theta", "s")),
            interpolation=partial(convert.choice, ("linear", "cubic")),
        )
        return section.get("samples", partial(self._samples, options, quantity))

    def _samples(self, options: dict[str, str], quantity: str, value: Any) -> Samples:
        if isinstance(value, str):
            return self._table(samples_table, value, quantity=quantity, **options)
        positions, values = convert.rows(
            value, 2, convert.number, "a CSV file or a list of [position, value]"
        ).T
        return Samples(positions if positions.imag.any() else positions.real, values, **options)

    def _table(self, read: Callable[..., tuple[Any, Reading]], name: str, **options: Any) -> Any:
        """What a table holds. It is read once, however many regions refer to it."""
        key = (read, name, *options.items())
        if key not in self._contents:
            self._contents[key], reading = read(self._path(name), **options)
            self.tables.append(reading)
        return copy(self._contents[key])

    def _path(self, name: str) -> Path:
        return self.top.source.path.parent / name.replace("\\", "/")


@cache
def _arguments(kind: type) -> dict[str, bool]:
    """The argument names of a curve, and whether each is required."""
    parameters = () if kind is Plane else inspect.signature(kind).parameters.values()
    return {p.name: p.default is p.empty for p in parameters}


def _listed(top: Section, name: str, required: bool = False) -> list[Section]:
    tables = top.values.get(name, [])
    if not isinstance(tables, list) or (required and not tables):
        raise top.error(name, f"list each {name} under [[{name}]], with double brackets.")
    return [Section(top.source, table, name, i) for i, table in enumerate(tables)]


def _called(sections: list[Section], which: str) -> list[Section]:
    """Those of this name, or else the one of this number."""
    named = [s for s in sections if which == s.values.get("name")]
    return named or [s for s in sections if which == str(s.index + 1)]


def _source(section: Section) -> PointSource:
    _refuse_top_keys(section, but="current")
    section.allow(_SOURCE_KEYS)
    position = section.get("position", convert.pair)
    if not (strengths := section.given(current=convert.number, dipole=convert.vector)):
        raise section.error("", "give it a current, a dipole or both.")
    return PointSource(position, **strengths)


def _wall(regions: list[Region], joining: dict[str, Any]) -> Region:
    """The outermost, which only their nesting shows."""
    return regions[Problem([Region(r.curve, 1, name=r.name) for r in regions], **joining).wall]


def _place(regions: list[Region], wall: Callable[[], Region], value: Any) -> Any:
    """What a terminal is `on`: two points, or the curve of a region."""
    if isinstance(value, list) and len(value) == 2 and isinstance(value[0], list):
        return convert.rows(value, 2, convert.real, "two points, [[x, y], [x, y]]")
    if type(value) is int and 1 <= value <= len(regions):
        found = [regions[value - 1]]
    elif type(value) is int:
        raise ProblemError(f"on = {value}, but the regions are numbered 1 to {len(regions)}.")
    elif isinstance(value, str) and (name := convert.name(value)):
        found = [region for region in regions if region.name == name]
        if not found and name.lower() != "wall":
            known = dict.fromkeys(["wall", *(r.name for r in regions[:20] if r.name)])
            raise ProblemError(f"no region is named {brief(name)}. {suggestion(name, known)}")
    else:
        raise ValueError(_PLACES)
    if len(found) > 1:
        raise ProblemError(f"{len(found)} regions are named {brief(value)}. Give one's number.")
    if isinstance(curve := (found[0] if found else wall()).curve, Plane | Cell):
        raise ProblemError("a plane or a cell has no wall to be on. Give the terminal a shape.")
    return curve


def _refuse_top_keys(section: Section, but: str = "") -> None:
    for key in _TOP_KEYS:
        if key in section and key != but:
            raise section.error(key, f"{key} belongs at the top of the file, above every [table].")
