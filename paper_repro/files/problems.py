"""Problem files: TOML that lists the regions and the current."""

import os
import tomllib
from pathlib import Path

from paper_repro import Circle, Ellipse, Polygon, Problem, Region, Starfish

SHAPES = {"circle": Circle, "ellipse": Ellipse, "starfish": Starfish, "polygon": Polygon}


def load_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file."""
    document = tomllib.loads(Path(path).read_text(encoding="utf-8"))
    regions = []
    for table in document["region"]:
        options = {key: table.pop(key) for key in ("sigma", "flux_jump", "name") if key in table}
        regions.append(Region(SHAPES[table.pop("shape")](**table), **options))
    return Problem(regions, document.get("current"))
