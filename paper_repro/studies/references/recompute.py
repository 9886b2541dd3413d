"""Each case's method, and how far its answer is from the stored one."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from paper_repro.compiled import Floats
from paper_repro.studies import cases, fem
from paper_repro.studies.references import neumann

# What cases/README.md promises, relative to the greatest value.
GOOD_TO = {
    "ellipses": 1e-13,
    "starfish": 1e-13,
    "regions155": 1e-13,
    "polygons": 1e-10,
    "electrodes": 1e-9,
    "grains": 1e-11,
}
_MESHES = {
    "polygons": [fem.Settings("ngsolve", order, 0.25, layers=order - 2) for order in (16, 18)],
    "electrodes": [fem.Settings("ngsolve", order, 0.25, layers=order - 5) for order in (12, 14)],
    "grains": [
        fem.Settings("ngsolve", order, 0.3, layers=order - 3, taper=0.4) for order in (12, 14)
    ],
}
NEED_FINITE_ELEMENTS = frozenset(_MESHES)


@dataclass(frozen=True)
class Recomputed:
    """A case's values in its stored file's `columns`, and a row of the summary per quantity."""

    columns: dict[str, Floats]
    rows: list[dict[str, Any]]


def recompute(case: str) -> Recomputed:
    """Solve a case of `GOOD_TO` afresh. Stored values enter only the rows' `difference`."""
    by_elements = {"polygons": _polygons, "electrodes": _electrodes, "grains": _grains}
    return by_elements[case]() if case in by_elements else _smooth(case)


def _smooth(case: str) -> Recomputed:
    points, u, gradient = cases.reference(case)
    stored = np.column_stack([u, np.asarray(gradient)])
    quantities = {"u": slice(0, 1), "grad u": slice(1, 3)}
    for (_, coarse), (unknowns, fine) in pairwise(
        neumann.refinements(cases.load_case(case), points)
    ):
        rows = [
            _row(case, name, "Neumann function", unknowns, coarse[:, k], fine[:, k], stored[:, k])
            for name, k in quantities.items()
        ]
        if all(row["change"] < GOOD_TO[case] / 2 for row in rows):
            break
    names = "x", "y", "u", "du_dx", "du_dy"
    return Recomputed(dict(zip(names, (*points.T, *fine.T), strict=True)), rows)


def _polygons() -> Recomputed:
    case = "polygons"
    points, stored, _ = cases.reference(case)
    coarse, fine = fem.solve_each(cases.load_case(case), points, _MESHES[case])
    row = _row(case, "u", "hp finite elements", fine.unknowns, coarse.values, fine.values, stored)
    return Recomputed({"x": points[:, 0], "y": points[:, 1], "u": fine.values}, [row])


def _electrodes() -> Recomputed:
    case = "electrodes"
    regions, electrodes, currents, stored = cases.electrode_case()
    coarse, fine = (fem.solve_electrodes(regions, electrodes, currents, m) for m in _MESHES[case])
    voltages = coarse.voltages, fine.voltages, stored
    row = _row(case, "voltages", "hp finite elements", fine.unknowns, *voltages)
    return Recomputed({f"U{k}": column for k, column in enumerate(fine.voltages.T, 1)}, [row])


def _grains() -> Recomputed:
    case = "grains"
    coarse, fine = fem.conductance_matrices(cases.grain_problem(), _MESHES[case])
    matrices = coarse.terminal_currents, fine.terminal_currents, cases.grain_reference()
    row = _row(case, "conductance", "hp finite elements", fine.unknowns, *matrices)
    return Recomputed({f"G{k}": column for k, column in enumerate(matrices[1].T, 1)}, [row])


def _row(
    case: str,
    quantity: str,
    method: str,
    unknowns: int,
    coarse: Floats,
    fine: Floats,
    stored: Floats,
) -> dict[str, Any]:
    greatest = np.abs(fine).max()
    return {
        "case": case,
        "quantity": quantity,
        "method": method,
        "unknowns": unknowns,
        "change": np.abs(fine - coarse).max() / greatest,
        "difference": np.abs(fine - stored).max() / greatest,
        "good_to": GOOD_TO[case],
    }
