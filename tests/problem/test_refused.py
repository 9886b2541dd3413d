"""Each way to misstate terminals, sources, jumps and cells gets an error that names it."""

import numpy as np
import pytest

from paper_repro import (
    Cell,
    Circle,
    Electrodes,
    Ellipse,
    Plane,
    Polygon,
    Problem,
    ProblemError,
    Region,
    Source,
    Terminal,
    conductance_matrix,
    effective_conductivity,
    paper,
    solve,
    solve_electrodes,
    solve_many,
)

WALL, CORE, DOT = (Circle((0, 0), r) for r in (1, 0.5, 0.2))
BODY, PLANE, CELL = Region(WALL, 1), Region(Plane(), 1), Region(Cell((1, 0), (0, 1)), 1)
E, N, W, S = (1, 0), (0, 1), (-1, 0), (0, -1)
GROUND = Terminal(WALL, 0)


def on(*terminals, regions=(), **others):
    return lambda: Problem([BODY, *regions], terminals=terminals, **others)


def within(*regions, **others):
    return lambda: Problem(regions, **others)


def fed(position, *regions, terminals=(GROUND,), **others):
    return on(*terminals, regions=regions, sources=[Source(position, 1, **others)])


CASES = {
    "Terminal 1 and terminal 2 overlap near": on(Terminal((E, W), 1), Terminal((N, S), 1)),
    'Terminal 1 and terminal "b" overlap': on(GROUND, Terminal((N, S), name="b")),
    "1 and terminal 2 overlap": on(Terminal((S, N), 1), Terminal((E, W), 1)),
    "Terminal 1 and terminal 2 cross": on(Terminal(CORE), Terminal(Circle((0.3, 0), 0.3))),
    "Terminal 2 lies in terminal 1, a conductor": on(Terminal(CORE), Terminal(DOT)),
    r"touch at \(0, 1\) with no impedance": on(Terminal((E, N), 1), Terminal((N, W), 0)),
    r"touch at \(1, 0\) with no impedance": on(Terminal((E, N), "y"), Terminal((S, E))),
    r"voltage of terminal 1 has a step of 2": on(Terminal(WALL, "sign(y - 0.5)")),
    "Terminal 1 has both a voltage and a current": on(Terminal(WALL, 0, 0)),
    "voltage = nan, not a finite number": on(Terminal(WALL, np.nan)),
    "current = 'x', not a finite number": on(Terminal(WALL, current="x")),
    "impedance = -1. It must be": on(Terminal(WALL, 0, impedance=-1)),
    "a closed curve or two points": on(Terminal((0, 1))),
    "off the wall": on(Terminal((E, (0, 0.5)))),
    "both ends at": on(Terminal((E, E))),
    "Terminal 1 must be a Terminal": on(WALL),
    "terminal 1 lies outside region 1": on(Terminal(Circle((3, 0), 0.1))),
    "Terminal 1 lies round all the regions": on(Terminal(Circle((0, 0), 2))),
    "but there is no wall": within(PLANE, terminals=[Terminal((E, N))]),
    "holds other curves": on(Terminal(CORE, impedance=1), regions=[Region(DOT, 2)]),
    "Region 2 is a terminal": on(Terminal(CORE), regions=[Region(CORE, 1, resistance=1)]),
    "cannot balance: .* sum to 0.5": on(Terminal((E, N), current=1), Terminal(DOT, current=-0.5)),
    "cannot balance: .* sum to 1, ": fed(E, terminals=()),
    "cannot balance: .* sum to 4.71": on(Terminal((E, N)), current="1"),
    "cannot balance: .* sum to 2, ": within(CELL, sources=[Source((0, 0), 2)]),
    "The current needs a wall, or": on(GROUND, current="nx"),
    "The current needs a wall": within(PLANE, current="nx"),
    "lies in region 2, a hole": fed((0, 0), Region(CORE, 0)),
    "lies in region 2, a conductor": fed((0, 0), Region(CORE, np.inf)),
    "lies in terminal 1, a conductor": fed((0, 0), terminals=[Terminal(DOT, 0)]),
    "touches a conductor": fed(E),
    "touches a terminal": fed(N, terminals=[Terminal((E, N), 0)]),
    "lies outside the wall": fed((1.01, 0)),
    "is a dipole on the curve": fed((0.5, 0), Region(CORE, 2), dipole=(0, 1)),
    "across which u jumps": fed((0.5, 0), Region(CORE, 2, resistance=1)),
    "dipole of source 1 must be two": fed((0, 0), dipole=1),
    "Region 3 is cut off by region 2, a hole": on(
        GROUND, regions=[Region(CORE, 0), Region(DOT, 1)]
    ),
    "outer part of the body is cut off": on(
        Terminal(Circle((0, 0), 0.1), 0), regions=[Region(CORE, 0), Region(DOT, 1)]
    ),
    "Terminal 1 lies in region 2, a hole": on(Terminal(DOT, 1), regions=[Region(CORE, 0)]),
    "Region 1 is the wall, and has sigma = 0": within(Region(WALL, 0)),
    "A field needs a Plane or a Cell": on(field=(1, 0)),
    "The field must be two finite": within(PLANE, field=(1, 0, 0)),
    "both fill the plane": within(PLANE, CELL),
    "span no area": lambda: Cell((1, 2), (-2, -4)),
    "Region 2 crosses its own periodic image": within(CELL, Region(Ellipse(E, (0.6, 0.1)), 2)),
    "Region 2 touches its own periodic image": within(CELL, Region(CORE, 2)),
    "the limit is 32. Check the units": within(CELL, Region(Circle(E, 500), 2)),
    "crosses a periodic image of region": within(
        CELL, Region(DOT, 2), Region(Circle((0.7, 0), 0.2), 3)
    ),
    "times as long as the root of its area": within(Region(Cell((1, 0), (0, 1e4)), 1)),
    "takes no jump and no resistance": within(Region(WALL, 1, potential_jump=1)),
    "resistance = -1. It must be": within(BODY, Region(CORE, 1, resistance=-1)),
    "no current can cross": within(BODY, Region(CORE, 0, potential_jump=1)),
    "potential jump of region 2 has a step of 6.28": within(
        BODY, Region(CORE, 2, potential_jump="theta")
    ),
    "potential jump of region 2 has a step of 1 ": within(
        PLANE, Region(Polygon([E, (1, 1), N, (0, 0)]), 2, potential_jump="nx")
    ),
    "Current 2 must be a formula": lambda: solve_many(Problem([BODY]), ["x", None]),
    "use effective_conductivity": lambda: solve(Problem([CELL])),
    "needs a periodic problem": lambda: effective_conductivity(Problem([PLANE])),
    "needs a problem with terminals": lambda: conductance_matrix(Problem([BODY])),
    "touch at .* with no impedance": lambda: conductance_matrix(
        on(Terminal((E, N), 1), Terminal((N, W), 1))()
    ),
    "has terminals, which the paper's variants": lambda: solve(on(GROUND)(), nodes=32),
    "has a hole, which the paper's method": lambda: paper.solve(
        Problem([BODY, Region(DOT, 0)], "x"), 32
    ),
    "does not cover terminals": lambda: solve(on(GROUND)()).potential(E, "naive"),
    "Electrodes need a wall": lambda: solve_electrodes([PLANE], Electrodes([E, W], 0, 0), [1, -1]),
}


@pytest.mark.parametrize("message", CASES)
def test_it_is_refused(message):
    with pytest.raises(ProblemError, match=message):
        CASES[message]()


def test_terminals_may_touch_at_one_voltage_or_through_an_impedance():
    halves = [Terminal((E, W), "x"), Terminal((W, E), "x")]
    assert abs(solve(on(*halves)(), 1e-5).potential([0.3, 0.2]) - 0.3) < 1e-4
    halves = [Terminal((E, W), 1, impedance=0.1), Terminal((W, E), -1, impedance=0.1)]
    k = np.arange(1, 99, 2)  # Fourier's series of the square wave, each mode damped
    expected = (4 / np.pi * 0.5**k * np.sin(k * np.pi / 2) / (k * (1 + 0.1 * k))).sum()
    assert abs(solve(on(*halves)(), 1e-8).potential([0, 0.5]) - expected) < 1e-7
