"""The formats of problem files. A file states its own, so that an older release can refuse it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from paper_repro.files import convert
from paper_repro.files.sections import Section, brief

NEWEST = 2


def stated(top: Section) -> int | None:
    """The format that the file names, if this release reads it."""
    found: int | None = top.given(format=convert.whole).get("format")
    if found is not None and not 1 <= found <= NEWEST:
        raise top.error(
            "format",
            f"this version reads formats 1 to {NEWEST}, not {top.values['format']}. "
            "A higher format needs a newer paper-repro.",
        )
    return found


def check(
    version: int | None, top: Section, regions: list[Section], electrodes: Section | None
) -> None:
    """Refuse a file that states no format, or a lower one than it uses."""
    if version == NEWEST:
        return
    new = next(_since_2(top, regions, electrodes), None)
    if version is None:
        raise top.error("", f"a problem file starts with the line: format = {2 if new else 1}")
    if new:
        section, key, what = new
        raise section.error(
            key, f"{what} needs format 2, but the file says format = 1. Change that to format = 2."
        )


def _since_2(
    top: Section, regions: list[Section], electrodes: Section | None
) -> Iterator[tuple[Section, str, str]]:
    """Where the file uses what format 1 lacks, and what that is."""
    for key in ("field", "terminal", "source"):
        if key in top:
            yield top, key, f"a {key}"
    for key, what in {"image": "an image", "overlap": "overlap", "snap": "snap"}.items():
        if key in top:
            yield top, key, what
    for region in regions:
        for key in ("potential_jump", "resistance"):
            if key in region:
                yield region, key, f"a {key}"
        if str(shape := region.values.get("shape")).strip().lower() in ("plane", "cell"):
            yield region, "shape", f"shape = {brief(shape)}"
        if _is(convert.conductivity, sigma := region.values.get("sigma"), 0, np.inf):
            yield region, "sigma", f"sigma = {brief(sigma)}"
    if electrodes:
        for key in ("width", "contact_impedance"):
            value = electrodes.values.get(key)
            items = value if isinstance(value, list) else [value]
            if any(_is(convert.number, item, 0) for item in items):
                yield electrodes, key, f"a {key} of 0"


def _is(read: Callable[[Any], Any], value: Any, *wanted: float) -> bool:
    with suppress(ValueError):  # loading the file will report it
        return read(value) in wanted
    return False
