"""The values of a problem file, for `Section.get`. A ValueError says what a value must be."""

import cmath
import unicodedata
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

import numpy as np

from paper_repro.errors import ProblemError
from paper_repro.files.cells import parse_number
from paper_repro.files.sections import brief, suggestion


def number(value: Any) -> float | complex:
    try:
        if isinstance(value, str) and "," not in value:
            value = parse_number(value)
        if type(value) in (int, float, complex) and cmath.isfinite(value):
            return value + 0.0
    except (ValueError, OverflowError):
        pass
    raise ValueError('a finite number, such as 2.5 or "2+0.5j"')


def conductivity(value: Any) -> float | complex:
    if str(value).strip().lower().removeprefix("+") in ("inf", ".inf", "infinity", "∞"):
        return np.inf
    try:
        return number(value)
    except ValueError as error:
        raise ValueError(f"{error}, or inf for a perfect conductor") from None


def real(value: Any) -> float:
    with suppress(ValueError):
        if isinstance(found := number(value), float):
            return found
    raise ValueError("a finite real number")


def length(value: Any) -> float:
    with suppress(ValueError):
        if (found := real(value)) >= 0:
            return found
    raise ValueError("a length of 0 or more")


def whole(value: Any) -> int:
    with suppress(ValueError):
        if (found := real(value)).is_integer():
            return int(found)
    raise ValueError("a whole number")


def pair(value: Any) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("two numbers, such as [0.5, 0.25]")
    return real(value[0]), real(value[1])


def vector(value: Any) -> tuple[complex, complex]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError('two numbers, x and y, such as [1, 0] or ["1+2j", 0]')
    return number(value[0]), number(value[1])


def one_or_list(convert: Callable[[Any], Any], value: Any) -> Any:
    return [convert(item) for item in value] if isinstance(value, list) else convert(value)


def rows(value: Any, width: int, convert: Callable[[Any], Any], expected: str) -> np.ndarray:
    if not isinstance(value, list) or not value:
        raise ValueError(expected)
    found = []
    for count, row in enumerate(value, 1):
        try:
            if not isinstance(row, list) or len(row) != width:
                raise ValueError
            found.append([convert(item) for item in row])
        except ValueError:
            raise ProblemError(f"item {count} is {brief(row)}. Give {expected}.") from None
    return np.array(found)


def choice(known: Collection[str], value: Any) -> str:
    word = str(value).strip().lower()
    if word not in known:
        raise ProblemError(f"{brief(value)} is unknown. {suggestion(word, known)}")
    return word


def name(value: Any) -> str | None:
    if not isinstance(value, str):
        raise ValueError("text in quotes")
    return unicodedata.normalize("NFC", value).strip() or None


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false")
    return value
