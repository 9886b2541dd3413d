import numpy as np
import pytest

from paper_repro import (
    Circle,
    Electrodes,
    Measurements,
    ProblemError,
    Region,
    adjacent_patterns,
    solve_electrodes,
    trigonometric_patterns,
)

WALL = Circle((0, 0), 1)
DISC = [Region(WALL, 2)]


def on_a_disc(labels, count):
    """U_M − U_N between point electrodes, from the disc's Neumann function."""
    a, b, m, n = np.exp(2j * np.pi * labels.T / count)
    return np.log(np.abs((m - b) * (n - a) / ((m - a) * (n - b)))) / (2 * np.pi)


def test_the_usual_208_differences():
    measure = Measurements.differences(adjacent_patterns(16))
    assert len(measure) == 208
    assert measure.labels[[0, 12, 13, 25, 26, -1]].tolist() == [
        [0, 1, 3, 2],
        [0, 1, 15, 14],
        [1, 2, 4, 3],
        [1, 2, 0, 15],
        [2, 3, 1, 0],
        [15, 0, 14, 13],
    ]
    result = solve_electrodes(DISC, Electrodes.evenly_spaced(WALL, 16, 0, 0), measure.currents)
    values = measure(result.voltages)
    assert values.min() > 0
    assert np.abs(values - on_a_disc(measure.labels, 16)).max() < 1e-6


@pytest.mark.parametrize(
    ("step", "skip", "driven", "length"),
    [(1, 0, True, 256), (8, 0, False, 192), (5, 4, False, 208), (8, 7, False, 224)],
)
def test_skips_and_driven_pairs(step, skip, driven, length):
    pairs = [(k, (k + step) % 16) for k in range(16)]
    measure = Measurements.differences(pairs, skip, driven, count=16)
    assert len(measure) == len({*map(tuple, measure.labels)}) == length
    assert (measure.labels[:, :2] == np.array(pairs)[measure.pattern]).all()
    assert ((measure.labels[:, 2] - measure.labels[:, 3]) % 16 == skip + 1).all()


def test_four_electrode_readings_keep_the_tables_order():
    table = np.array([[5, 2, 0, 1], [0, 3, 1, 2], [5, 2, 7, 4], [2, 5, 7, 4], [0, 3, 0, 1]])
    measure = Measurements.four_electrode(table.astype(float), 8)
    assert (measure.labels == table).all()
    assert measure.currents.shape == (3, 8)
    result = solve_electrodes(DISC, Electrodes.evenly_spaced(WALL, 8, 0, 0), measure.currents)
    values = measure(result.voltages)
    assert np.abs(values[:-1] - on_a_disc(table[:-1], 8)).max() < 1e-6
    assert np.isnan(values[-1])


def test_derivatives_keep_their_further_axes():
    measure = Measurements.differences(trigonometric_patterns(5), driven=True)
    assert (measure.labels[:, :2] == -1).all()
    derivatives = np.random.default_rng(0).normal(size=(4, 5, 3, 2)) * (1 + 2j)
    expected = (np.roll(derivatives, -1, axis=1) - derivatives).reshape(20, 3, 2)
    assert (measure(derivatives) == expected).all()


def test_patterns_as_pairs():
    four, two = (Electrodes.evenly_spaced(WALL, count, 0.3, 0.1) for count in (4, 2))
    assert four.check_patterns((3, 1)).tolist() == [[0, -1, 0, 1]]
    result = solve_electrodes(DISC, four, [(0, 1), (2, 0)], 1e-3)
    assert result.currents.tolist() == [[1, -1, 0, 0], [-1, 0, 1, 0]]
    assert two.check_patterns([[1, -1], [0, 0]]).tolist() == [[1, -1], [0, 0]]
    with pytest.raises(ProblemError, match="With two electrodes a row is their currents"):
        two.check_patterns([(1, 0)])


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Measurements.differences([(0, 1), (1, 2)]), "give `count`"),
        (lambda: Measurements.differences([(1, 2), (3, 4)], count=4), r"pattern 2 .* from 0"),
        (lambda: Measurements.differences([(1, -1)], count=4), r"\[1, -1\]"),
        (lambda: Measurements.differences([(0, 1.5)], count=4), "whole numbers to 3"),
        (lambda: Measurements.differences([("0", "1")], count=4), "whole numbers"),
        (lambda: Measurements.differences([[1, -1, 0], [1]]), "shape"),
        (lambda: Measurements.differences([[1, 1, 0]]), "does not sum to zero"),
        (lambda: Measurements.differences(adjacent_patterns(4), 3), "from 0 to 2, not 3"),
        (lambda: Measurements.differences(trigonometric_patterns(5)), "driven=True"),
        (lambda: Measurements.four_electrode([[0, 1, 2]], 4), r"\(readings, 4\)"),
        (lambda: Measurements.four_electrode([[0, 1, 2, 3], [0, 1, 2, 2]], 4), "Row 2 .* differ"),
        (lambda: Measurements.four_electrode([[0, 1, 2, 3]], 4.5), "number of electrodes"),
        (lambda: Measurements.four_electrode([[0, 1, 2, 3]], 4)(np.eye(4)), r"with \(1, 4\)"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(ProblemError, match=cause):
        make()
