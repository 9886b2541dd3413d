"""The [image] table of a problem file. Its tracer is slow to import, so that waits for one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from paper_repro.errors import ProblemError
from paper_repro.files import convert
from paper_repro.files.sections import Section, brief
from paper_repro.files.tables import Reading
from paper_repro.problem import Region


def traced(section: Section, locate: Callable[[str], Path]) -> tuple[list[Region], Reading]:
    """The image's regions, and how it was read."""
    from paper_repro.images.labels import read_labels
    from paper_repro.images.regions import regions_of

    section.allow(("path", "sigma", "pixel", "smoothing"))
    path, sigma = locate(section.get("path", _file_name)), section.get("sigma", _conductivities)
    options = section.given(pixel=convert.length, smoothing=convert.length)
    with section.blamed():
        labels = read_labels(path, sigma)
        regions = regions_of(labels, **options)
    rows, columns = labels.kinds.shape
    facts = f"{columns:,} pixels; labels: {len(labels.names):,}; regions: {len(regions):,}"
    return regions, Reading(path, rows, facts)


def change_sigma(section: Section, key: str, value: Any) -> None:
    """Set the conductivity of one label."""
    from paper_repro.images.labels import label_of

    table = section.get("sigma", _conductivities)
    with section.blamed("sigma"):
        if not (found := [known for known in table if label_of(known) == label_of(key)]):
            raise ProblemError(f"sigma has no label {brief(key)} to change.")
    section.values["sigma"] = table | {found[0]: value}


def _file_name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("a PNG's path, in quotes")
    return value


def _conductivities(value: Any) -> dict[str, complex]:
    if isinstance(value, list):
        value = {str(label): item for label, item in enumerate(value)}
    if not isinstance(value, dict):
        raise ValueError('a table by label, such as { 0 = 1, 255 = 5 } or { "#ff0000" = 2 }')
    table = {}
    for label, item in value.items():
        try:
            table[label] = convert.conductivity(item)
        except ValueError as error:
            raise ProblemError(
                f"the sigma of label {brief(label)} must be {error}, not {brief(item)}."
            ) from None
    return table
