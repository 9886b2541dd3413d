import subprocess
import sys

import numpy as np
import pytest

from paper_repro.layers import sums
from paper_repro.layers.multipole import Multipole

RANDOM = np.random.default_rng(0)
# Spread out, along a circle, and clustered over nine decades
POINTS = np.r_[
    RANDOM.random((900, 2)) @ [1, 1j] - 0.5,
    0.3 * np.exp(2j * np.pi * RANDOM.random(900)),
    10 ** RANDOM.uniform(-10, -1, 600) * np.exp(2j * np.pi * RANDOM.random(600)),
]
NORMALS = np.exp(2j * np.pi * RANDOM.random(len(POINTS)))
BETWEEN = POINTS[:, None] - POINTS + np.diag(np.full(len(POINTS), 1e300))
KERNEL = (NORMALS[:, None] / BETWEEN).real / (2 * np.pi)


def charges(columns, kind=float):
    values = RANDOM.normal(size=(len(POINTS), columns, 2)) @ [1, 1j]
    return values if kind is complex else values.real


@pytest.mark.parametrize("method", ["direct", "fmm"])
@pytest.mark.parametrize(("columns", "kind"), [(1, float), (5, float), (1, complex)])
def test_sums_match_their_formulas(method, columns, kind):
    c, targets = charges(columns, kind), POINTS[:200] + 0.01
    found = sums.normal_derivative(POINTS, c, POINTS, NORMALS, 1e-13, method)
    assert (np.abs(found - KERNEL @ c) < 1e-11 * np.abs(KERNEL) @ np.abs(c)).all()
    between = targets[:, None] - POINTS
    expected = np.log(np.abs(between)) @ c / (2 * np.pi)
    assert np.abs(sums.potential(POINTS, c, targets, 1e-13, method) - expected).max() < 1e-10
    expected = np.array([(axis / between).real @ c for axis in (1, 1j)]) / (2 * np.pi)
    assert np.abs(sums.gradient(POINTS, c, targets, 1e-13, method) - expected).max() < 1e-8


@pytest.mark.parametrize("columns", [1, 7])
@pytest.mark.parametrize("eps", [1e-4, 1e-9, 1e-14])
def test_the_planned_sum_has_its_precision(columns, eps):
    c = charges(columns)
    error = Multipole(POINTS, NORMALS)(c, eps) - KERNEL @ c
    assert (np.abs(error) < eps * np.abs(1 / BETWEEN) @ np.abs(c) / (2 * np.pi)).all()


def test_the_fmm_takes_only_large_sums():
    assert not sums.prefers_fmm(2000, 2000)
    assert not sums.prefers_fmm(500_000, 100)
    assert sums.prefers_fmm(200_000, 200_000)


def test_fortran_prints_nothing():
    script = """
import numpy as np
from paper_repro.layers import sums
z = np.random.default_rng(0).random((20000, 2)) @ [1, 1j]
sums.potential(z, np.ones((20000, 1)), z, 1e-3, "fmm")
print("done")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "done\n"
