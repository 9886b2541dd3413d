import numpy as np
import pytest

from paper_repro import (
    Circle,
    Electrodes,
    Problem,
    Region,
    Source,
    Terminal,
    adjacent_patterns,
    load_solution,
    solve_electrodes,
)

WALL, ROD, POINT = Circle((0, 0), 1), Circle((-0.4, -0.3), 0.2), (0.3, 0.35)
WIDE, MIXED = (Electrodes.evenly_spaced(WALL, 4, w, 0.2) for w in (0.4, [0, 0.4, 0, 0]))
RADIUS = 4e-3


def body(sigma=2, disc=None, rod=5, jumps=None, **drive):
    regions = (
        [Region(WALL, sigma), Region(ROD, rod, **jumps or {})] if rod else [Region(WALL, sigma)]
    )
    return Problem(regions + [Region(Circle(POINT, RADIUS), disc)] * (disc is not None), **drive)


CASES = {
    "patterns that span": (WIDE, adjacent_patterns(4) * [[1], [1e3], [2j], [0]], {}),
    "one pattern": (WIDE, [(0, 2)], {}),
    "nearly the same patterns": (WIDE, [[1, -1, 0, 0], [0, 1, -1, 0], [1, -1, 1e-9, -1e-9]], {}),
    "complex": (WIDE, adjacent_patterns(4), {"sigma": 2 + 1j}),
    "points": (MIXED, [(0, 1), (1, 2), (2, 3)], {}),
    "held": (MIXED, [(0, 1)], {"rod": None, "terminals": [Terminal(ROD, voltage=1)]}),
    "sources": (
        WIDE,
        adjacent_patterns(4),
        {"rod": None, "terminals": [Terminal(ROD, current=1)], "sources": [Source((0, 0), -1)]},
    ),
    "jump": (WIDE, adjacent_patterns(4), {"jumps": {"flux_jump": "nx"}}),
}


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_a_tiny_inclusion_of_small_contrast(case, tmp_path):
    electrodes, currents, options = CASES[case]
    sigma, step = options.get("sigma", 2), 0.03
    more, less = (
        solve_electrodes(body(disc=sigma + change, **options), electrodes, currents, 1e-7).voltages
        for change in (step, -step)
    )
    expected = (more - less) / (2 * step * np.pi * RADIUS**2)
    solve_electrodes(body(**options), electrodes, currents).save(tmp_path / "saved")
    found = load_solution(tmp_path / "saved").sensitivity(POINT)
    assert (np.isnan(found) == np.isnan(expected)).all()
    sizes = np.nanmax(np.abs(expected), axis=1, keepdims=True)
    assert not (np.abs(found - expected) > 1e-3 * sizes + 1e-12).any()


@pytest.mark.parametrize("disc", [0, 30, 1 + 4j])
def test_a_small_disc_of_any_contrast(disc):
    plain, changed = (solve_electrodes(body(disc=d), WIDE, [(0, 2)], 1e-8) for d in (None, disc))
    expected = plain.sensitivity(POINT) * np.pi * RADIUS**2 * 2 * 2 * (disc - 2) / (disc + 2)
    assert np.abs(changed.voltages - plain.voltages - expected).max() < 1e-3 * abs(expected).max()


def test_shapes_and_points_outside():
    result = solve_electrodes(body(), WIDE, [(0, 2), (1, 0)], 1e-3)
    found = result.sensitivity([[POINT, (2, 0), (0, 0)]] * 5)
    assert found.shape == (2, 4, 5, 3)
    assert (np.isnan(found) == [False, True, False]).all()
    assert result.sensitivity([]).shape == (2, 4, 0)
