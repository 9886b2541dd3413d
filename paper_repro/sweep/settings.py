"""The values of a sweep's config, checked."""

import glob
import math
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro import ProblemError
from paper_repro.files.sections import suggestion

MAX_JOBS = 100_000


def problem_files(patterns: Any, folder: Path) -> list[str]:
    problems = []
    for pattern in map(str, patterns if isinstance(patterns, list) and patterns else [patterns]):
        literal = (folder / pattern).is_file()
        # Path.glob takes no absolute pattern.
        matches = [pattern] if literal else glob.glob(pattern, root_dir=folder)  # noqa: PTH207
        if not matches:
            raise ProblemError(f"No problem file matches {pattern!r} in {folder}.")
        problems += sorted(matches)
    return problems


def parameter_values(name: str, given: Any) -> list[Any]:
    """A list as it is, or the values of a range {from, to, count, scale}."""
    if isinstance(given, list) and given:
        return [_as_meant(value) for value in given]
    if not isinstance(given, dict):
        raise ProblemError(f"{name} must be a list, or a range with from, to and count.")
    check_keys(name, given, ("from", "to", "count", "scale"), required=("from", "to", "count"))
    start, end = (number(f"{name}: {key}", given[key]) for key in ("from", "to"))
    count = positive(f"{name}: count", given["count"])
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


def check_keys(name: str, given: Any, keys: Collection[str], required: Collection[str]) -> None:
    if not isinstance(given, dict):
        raise ProblemError(f"{name} must be a mapping with the keys {', '.join(required)}.")
    for key in map(str, given):
        if key not in keys:
            raise ProblemError(f"{name}: the key {key!r} is unknown. {suggestion(key, keys)}")
    for key in required:
        if given.get(key) is None:
            raise ProblemError(f"{name}: {key} is missing.")


def number(name: str, value: Any) -> float:
    with suppress(TypeError, ValueError):
        if math.isfinite(float(value)):
            return float(value)
    raise ProblemError(f"{name} must be a number, not {value!r}.")


def positive(name: str, value: Any) -> int:
    if type(value) is not int or value < 1:
        raise ProblemError(f"{name} must be a positive whole number, not {value!r}.")
    return value
