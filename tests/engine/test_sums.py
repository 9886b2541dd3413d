import sys
from functools import cache

import numpy as np
import pytest

from paper_repro import fmm
from paper_repro.engine.kernels import S_PRIME, S, direct, multipole, sums
from paper_repro.engine.kernels.multipole import Multipole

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
    found = sums.Repeated(POINTS, method).at_sources(S_PRIME, np.arange(len(POINTS)), NORMALS)(
        c, 1e-13
    )
    assert (np.abs(found - KERNEL @ c) < 1e-11 * np.abs(KERNEL) @ np.abs(c)).all()
    between = targets[:, None] - POINTS
    expected = np.log(np.abs(between)) @ c / (2 * np.pi)
    assert np.abs(sums.field(S, POINTS, c, targets, 1e-13, method) - expected).max() < 1e-10
    found = sums.Repeated(POINTS, method).at(S, targets, NORMALS[:200])(c, 1e-13)
    assert np.abs(found - expected).max() < 1e-10
    expected = np.array([(axis / between).real @ c for axis in (1, 1j)]) / (2 * np.pi)
    assert np.abs(sums.field(S_PRIME, POINTS, c, targets, 1e-13, method) - expected).max() < 1e-8


@pytest.mark.parametrize("columns", [1, 2, 7, 17])
@pytest.mark.parametrize("eps", [1e-4, 1e-9, 1e-14])
def test_the_planned_sum_has_its_precision(columns, eps):
    c = charges(columns)
    error = Multipole(POINTS, NORMALS)(c, eps) - KERNEL @ c
    assert (np.abs(error) < eps * np.abs(1 / BETWEEN) @ np.abs(c) / (2 * np.pi)).all()


@pytest.mark.parametrize("kernel", [S, S_PRIME])
@pytest.mark.parametrize("slices", [1, 2, 7])
def test_pairs_count_once_however_the_work_is_sliced(kernel, slices, monkeypatch):
    """One column is summed both ways, except between slices, with images, and for other targets."""

    def sliced(work, count, _):
        return [work(count * k // slices, count * (k + 1) // slices) for k in range(slices)]

    for module in direct, multipole:
        monkeypatch.setattr(module, "in_parallel", sliced)
    c, every = charges(1), np.arange(len(POINTS))
    for method, which, shifts in [
        ("direct", every, None),
        ("auto", every, None),
        ("auto", every[POINTS.real > 0], np.array([0, 1, -1 + 0j])),
    ]:
        terms = 0
        for shift in [0] if shifts is None else shifts:
            d = POINTS[which, None] - (POINTS + shift)
            safe = np.where(d == 0, 1, d)
            term = np.log(np.abs(safe)) if kernel is S else (NORMALS[which, None] / safe).real
            terms = terms + term * (d != 0) / (2 * np.pi)
        total = sums.Repeated(POINTS, method, shifts).at_sources(kernel, which, NORMALS[which])
        assert (np.abs(total(c, 1e-13) - terms @ c) < 1e-11 * np.abs(terms) @ np.abs(c)).all()


@pytest.mark.parametrize("columns", [1, 3])
def test_a_planned_potential_shares_its_tree_but_not_stale_multipoles(columns):
    repeated, some = sums.Repeated(POINTS, "auto"), np.arange(0, len(POINTS), 7)
    slope = repeated.at_sources(S_PRIME, np.arange(len(POINTS)), NORMALS)
    potential = repeated.at_sources(S, some, NORMALS[some])
    logs = np.log(np.abs(BETWEEN[some])) * (some[:, None] != np.arange(len(POINTS))) / (2 * np.pi)
    one, other = charges(columns), charges(columns)
    for c in one, other:
        slope(one, 1e-12)
        assert np.abs(potential(c, 1e-12) - logs @ c).max() < 1e-10


def test_the_fmm_takes_only_large_sums():
    assert not sums.prefers_fmm(S_PRIME, 2000, 2000)
    assert not sums.prefers_fmm(S_PRIME, 500_000, 100)
    assert sums.prefers_fmm(S_PRIME, 200_000, 200_000)


def test_a_source_at_the_target_is_left_out():
    """The targets are another array than the sources, and some are a rounding error away."""
    sources, c = POINTS[:900], charges(3)[:900]
    targets = np.r_[sources[:50], sources[50:99] + 1e-16, sources[:50] + 0.01]
    distance = np.abs(targets[:, None] - sources)
    expected = np.log(np.where(distance < 1e-15, 1, distance)) @ c / (2 * np.pi)
    assert np.abs(sums.field(S, sources, c, targets, 1e-13, "fmm") - expected).max() < 1e-10


@pytest.mark.parametrize("targets", [None, np.linspace(0.6, 1, 20_000) + 0j])
def test_a_large_sum_goes_in_batches(monkeypatch, targets):
    sources, c, sizes = POINTS[:900], charges(3)[:900], []
    name = "_fmm2d" if fmm.is_fmm2d() else "_fmmlib"
    backend = getattr(fmm, name)

    def recording(sources, charges, targets, *rest):
        sizes.append(len(sources) * (len(sources) if targets is None else len(targets)))
        return backend(sources, charges, targets, *rest)

    monkeypatch.setattr(fmm, name, recording)
    monkeypatch.setattr(fmm, "MOST_SPACE", 1_200_000)
    monkeypatch.setattr(fmm, "LEAST_SPACE", 0)
    targets = sources if targets is None else targets
    found = fmm.total(sources, c, targets, 1e-12, gradient=True)[:, ::37]
    between = targets[::37, None] - sources
    between[between == 0] = 1e300
    expected = np.array([(axis / between).real @ c for axis in (1, 1j)]) / (2 * np.pi)
    assert np.abs(found - expected).max() < 1e-8
    assert max(sizes) <= len(sources) * len(targets) / 2


def test_a_library_that_cannot_be_imported_is_named(monkeypatch, tmp_path):
    (tmp_path / "pyfmmlib.py").write_text("raise ImportError('built for another NumPy')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "fmm2dpy", None)
    monkeypatch.delitem(sys.modules, "pyfmmlib", raising=False)
    monkeypatch.setattr(fmm, "_load", cache(fmm._load.__wrapped__))
    with pytest.warns(UserWarning, match="pyfmmlib is installed.*another NumPy") as caught:
        assert not sums.prefers_fmm(S_PRIME, 200_000, 200_000)
    assert caught[0].filename == __file__
    with pytest.raises(ImportError, match="another NumPy"):
        sums.field(S, POINTS, charges(1), POINTS, 1e-6, "fmm")
