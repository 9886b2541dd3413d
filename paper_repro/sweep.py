"""The jobs of a sweep: which there are, how one runs, and how their results become one table.

workflow/sweep.smk schedules them, each as `python -m paper_repro.sweep SPECIFICATION OUTPUT`.
"""

import csv
import glob
import hashlib
import io
import itertools
import json
import math
import sys
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from paper_repro import ProblemError
from paper_repro.files import read_points, results
from paper_repro.files.problems import ProblemFile
from paper_repro.files.sections import suggestion
from paper_repro.files.text import written_whole

MAX_JOBS = 100_000

_RESOURCES = {"threads": 1, "mem_mb": 2000, "runtime": 60}
_KEYS = ("problems", "out", "parameters", "points", "tol", *_RESOURCES)
_OUTCOME = ["status", "message", "nodes", "error_estimate"]


@dataclass(frozen=True)
class Job:
    """One problem file with one value of each parameter. Paths are relative to `folder`."""

    folder: str
    problem: str
    changes: dict[str, Any]
    points: str | None
    tol: float | None

    def specification(self) -> str:
        return json.dumps(asdict(self), sort_keys=True, default=str)

    def name(self) -> str:
        """Depends on this job alone, so that a sweep can grow without redoing its old jobs."""
        return hashlib.sha256(self.specification().encode()).hexdigest()[:16]

    def inputs(self) -> list[str]:
        """The files whose change makes this job's result stale."""
        paths = [Path(self.folder, name) for name in (self.problem, self.points) if name]
        with suppress(ProblemError):  # the job will report it
            file = _parsed(paths[0])
            file.change(self.changes)
            paths += file.tables()
        return [str(path) for path in paths]

    def run(self, output: Path) -> None:
        """Write the job's rows. A failure that a rerun would only repeat is a row too."""
        try:
            file = ProblemFile(Path(self.folder, self.problem))
            file.change(self.changes)
            points = read_points(Path(self.folder, self.points)) if self.points else None
            result, shortfall = results.best_effort(file.load(), self.tol)
            values = results.main_table(result, points)
            status = "inaccurate" if shortfall else "solved"
            outcome = [status, shortfall, result.nodes, result.error_estimate]
        except MemoryError:
            raise
        except Exception as error:
            refused = isinstance(error, ProblemError)
            values = {}
            outcome = (
                ["refused", str(error), "", ""] if refused else ["failed", repr(error), "", ""]
            )
        outcome[1] = results.plain_cell(outcome[1])
        rows = max(map(len, values.values()), default=1)
        table = {k: np.full(rows, v, dtype=object) for k, v in zip(_OUTCOME, outcome, strict=True)}
        with _csv_file(output) as text:
            results.write_csv(table | values, text)


class Sweep:
    """The `sweep` part of a config, checked. Its paths are relative to `folder`."""

    def __init__(self, settings: Any, folder: Path) -> None:
        _check_keys("sweep", settings, _KEYS, required=_KEYS[:2])
        folder = folder.resolve()
        self.out = folder / str(settings["out"])
        self.resources = {
            key: _count(key, settings.get(key, default)) for key, default in _RESOURCES.items()
        }
        tol = _float("tol", settings["tol"]) if "tol" in settings else None
        if tol is not None and not 0 < tol < 1:
            raise ProblemError(f"tol must be between 0 and 1, not {tol}.")
        points = str(settings["points"]) if "points" in settings else None
        if points is not None:
            read_points(folder / points)

        problems = _problem_files(settings["problems"], folder)
        given = settings.get("parameters") or {}
        if not isinstance(given, dict):
            raise ProblemError("parameters must be a mapping, as in lung.sigma: [0.1, 0.2].")
        self.parameters = {str(key): _values(key, values) for key, values in given.items()}
        count = len(problems) * math.prod(map(len, self.parameters.values()))
        if count > MAX_JOBS:
            raise ProblemError(f"The sweep has {count:,} jobs, and the limit is {MAX_JOBS:,}.")
        jobs = (
            Job(str(folder), problem, dict(zip(self.parameters, values, strict=True)), points, tol)
            for problem, *values in itertools.product(problems, *self.parameters.values())
        )
        self.jobs = {job.name(): job for job in jobs}
        self.table = str(self.out / "table.csv")

    def output(self, name: str) -> str:
        return str(self.out / "jobs" / f"{name}.csv")

    def gather(self) -> str:
        """Write the table, in which a job without output is "missing". Say how the jobs ended."""
        own = {name: _header(Path(self.output(name))) for name in self.jobs}
        found = dict.fromkeys(itertools.chain(_OUTCOME, *own.values()))
        # Where some jobs are complex, the others' values go in the same columns.
        widened = [column for column in found if f"{column}_real" in found]
        labels = ["problem", *map(results.plain_cell, self.parameters)]
        columns = [*labels, *(column for column in found if column not in widened)]

        counts: Counter[str] = Counter()
        self.out.mkdir(parents=True, exist_ok=True)
        with _csv_file(Path(self.table)) as text:
            writer = csv.DictWriter(text, columns, lineterminator="\n")
            writer.writeheader()
            for name, job in self.jobs.items():
                cells = map(results.plain_cell, [job.problem, *job.changes.values()])
                label = dict(zip(labels, cells, strict=True))
                for row in _rows(Path(self.output(name))):
                    for column in row.keys() & widened:
                        row |= {f"{column}_real": row.pop(column), f"{column}_imag": "0.0"}
                    writer.writerow(label | row)
                counts[row["status"]] += 1
        return f"{self.table}: " + ", ".join(f"{n} {status}" for status, n in counts.items())


@cache
def _parsed(path: Path) -> ProblemFile:
    return ProblemFile(path)


@contextmanager
def _csv_file(path: Path) -> Iterator[TextIO]:
    with written_whole(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        yield text
        text.detach()


def _rows(path: Path) -> Iterator[dict[str, str]]:
    if not path.exists():
        yield {"status": "missing", "message": "The job did not finish. Run the sweep again."}
        return
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)


def _header(path: Path) -> list[str]:
    return list(next(_rows(path)))


def _problem_files(patterns: Any, folder: Path) -> list[str]:
    problems = []
    for pattern in map(str, patterns if isinstance(patterns, list) and patterns else [patterns]):
        literal = (folder / pattern).is_file()
        # Path.glob takes no absolute pattern.
        matches = [pattern] if literal else glob.glob(pattern, root_dir=folder)  # noqa: PTH207
        if not matches:
            raise ProblemError(f"No problem file matches {pattern!r} in {folder}.")
        problems += sorted(matches)
    return problems


def _values(name: str, given: Any) -> list[Any]:
    """A list as it is, or the values of a range {from, to, count, scale}."""
    if isinstance(given, list) and given:
        return [_as_meant(value) for value in given]
    if not isinstance(given, dict):
        raise ProblemError(f"{name} must be a list, or a range with from, to and count.")
    _check_keys(name, given, ("from", "to", "count", "scale"), required=("from", "to", "count"))
    start, end = (_float(f"{name}: {key}", given[key]) for key in ("from", "to"))
    count = _count(f"{name}: count", given["count"])
    if count > MAX_JOBS:
        raise ProblemError(f"{name} has {count:,} values, and the limit is {MAX_JOBS:,} jobs.")
    scale = given.get("scale", "linear")
    if scale not in ("linear", "log") or (scale == "log" and start * end <= 0):
        raise ProblemError(f"{name}: scale is linear, or log between numbers of one sign.")
    spaced = (
        np.linspace(start, end, count) if scale == "linear" else np.geomspace(start, end, count)
    )
    return [float(f"{value:.14g}") for value in spaced]  # 0.3, not 0.30000000000000004


def _as_meant(value: Any) -> Any:
    """YAML takes 1e-3 for text."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    return value


def _check_keys(name: str, given: Any, keys: Collection[str], required: Collection[str]) -> None:
    if not isinstance(given, dict):
        raise ProblemError(f"{name} must be a mapping with the keys {', '.join(required)}.")
    for key in map(str, given):
        if key not in keys:
            raise ProblemError(f"{name}: the key {key!r} is unknown. {suggestion(key, keys)}")
    for key in required:
        if given.get(key) is None:
            raise ProblemError(f"{name}: {key} is missing.")


def _float(name: str, value: Any) -> float:
    with suppress(TypeError, ValueError):
        if math.isfinite(float(value)):
            return float(value)
    raise ProblemError(f"{name} must be a number, not {value!r}.")


def _count(name: str, value: Any) -> int:
    if type(value) is not int or value < 1:
        raise ProblemError(f"{name} must be a positive whole number, not {value!r}.")
    return value


if __name__ == "__main__":
    Job(**json.loads(sys.argv[1])).run(Path(sys.argv[2]))
