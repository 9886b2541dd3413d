"""The reference cases, with answers that this solver did not make. See README.md here."""

from pathlib import Path

import numpy as np

from paper_repro import (
    Circle,
    Electrodes,
    Ellipse,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Terminal,
    adjacent_patterns,
)
from paper_repro.compiled import Floats
from paper_repro.files import load_problem
from paper_repro.studies.grains import between_plates, voronoi_grains

_FOLDER = Path(__file__).parent

# Left, bottom, width and height: five wires below and three above, in a box of 10 by 5.
CONDUCTORS = (
    (1.0, 1.0, 1.0, 0.8),
    (2.6, 1.0, 0.5, 0.8),
    (3.6, 1.0, 0.5, 0.8),
    (4.8, 1.0, 2.0, 0.8),
    (7.6, 1.0, 1.4, 0.8),
    (1.2, 2.7, 3.0, 1.2),
    (5.2, 2.7, 0.8, 1.2),
    (7.0, 2.7, 1.6, 0.5),
)


def case_path(name: str) -> Path:
    """The problem file of "ellipses", "starfish", "regions155" or "polygons"."""
    paths = {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}
    if name not in paths:
        raise ProblemError(f'There is no case "{name}". The cases are {", ".join(paths)}.')
    return paths[name]


def load_case(name: str) -> Problem:
    """The problem of that name."""
    return load_problem(case_path(name))


def reference(name: str) -> tuple[Floats, Floats, Floats | None]:
    """Points (n, 2), u there (n,), and grad u (n, 2) if the case has it."""
    table = _reference_table(case_path(name).stem)
    return table[:, :2], table[:, 2], table[:, 3:] if table.shape[1] > 3 else None


def electrode_case() -> tuple[list[Region], Electrodes, Floats, Floats]:
    """Regions, 16 electrodes, their adjacent patterns (16, 16) and the voltages (16, 16)."""
    wall = Circle((0, 0), 1)
    regions = [
        Region(wall, sigma=1),
        Region(Ellipse((0.35, 0.2), (0.3, 0.18), 0.5), sigma=5),
        Region(Circle((-0.4, -0.3), 0.25), sigma=0.1),
    ]
    electrodes = Electrodes.evenly_spaced(wall, 16, width=0.2, contact_impedance=0.01)
    return regions, electrodes, adjacent_patterns(16), _reference_table("electrodes")


def conductor_problem() -> Problem:
    """Eight rectangular terminals in a dielectric, and as the ninth the box round them."""
    box, *wires = (
        Polygon([(x, y), (x + width, y), (x + width, y + height), (x, y + height)])
        for x, y, width, height in [(0, 0, 10, 5), *CONDUCTORS]
    )
    return Problem([Region(box, 3.9)], terminals=[*map(Terminal, wires), Terminal(box, voltage=0)])


def conductor_reference() -> Floats:
    """The capacitances among the eight, (8, 8), over the permittivity of the vacuum."""
    return _reference_table("conductors")


def grain_problem() -> Problem:
    """Forty Voronoi grains in the unit square, between two plates."""
    return between_plates(voronoi_grains(40))


def grain_reference() -> Floats:
    """Their conductance matrix, (2, 2)."""
    return _reference_table("grains")


def _reference_table(name: str) -> Floats:
    return np.loadtxt(_FOLDER / f"{name}_reference.csv", delimiter=",", skiprows=1)
