"""A `Problem`, with all its user functions, turned into a job of plain arrays."""

import numpy as np

from paper_repro import Electrodes, Problem, ProblemError

from .equilibrium import equilibrium_measure
from .workers.job import Job
from .workers.series import Array, Function, Series

_TURN = 2 * np.pi
_SAME = 1e-9  # marks closer than this in t are one


class Frame:
    """A job's coordinates: the wall's bounding box is centred on 0, with longer side 2."""

    def __init__(self, problem: Problem) -> None:
        wall = problem.regions[problem.wall].curve
        z = wall.position(np.append(np.linspace(0, _TURN, 257), wall.corners))
        low, high = complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())
        self.center = (low + high) / 2
        self.scale = max((high - low).real, (high - low).imag) / 2


def wall_first(problem: Problem) -> Array:
    """The problem's index of each of the job's regions."""
    return np.argsort(np.arange(len(problem.regions)) != problem.wall, kind="stable")


def describe(
    problem: Problem,
    points: Array,
    electrodes: Electrodes | None = None,
    currents: Array | None = None,
) -> Job:
    """The job of finding u at `points` (n, 2), for the problem's current or for electrodes'."""
    frame, indices = Frame(problem), wall_first(problem)
    for index in indices:
        if np.imag(problem.sigma[index]) != 0:
            raise _not_real(f"The conductivity of region {problem.label(index)}")
    contacts: Array = np.empty((0, 3))
    currents = np.empty((1, 0)) if currents is None else currents
    if electrodes is not None:
        if np.iscomplexobj(electrodes.contact_impedance) or np.iscomplexobj(currents):
            raise _not_real("An electrode's current or contact impedance")
        impedance = electrodes.contact_impedance / frame.scale
        contacts = np.column_stack([electrodes.place(problem), impedance])

    curves, loads, marks = [], [], [np.empty((0, 2))]
    for number, index in enumerate(indices):
        curve, profile = problem.regions[index].curve, problem.profiles.get(index)
        breaks = np.empty(0) if profile is None else profile.breaks
        if number == 0:
            breaks = np.append(breaks, contacts[:, :2])
        origin, singular = _marks(curve.corners, breaks)
        marks.append(np.column_stack([np.full(len(singular), number), singular]))
        cuts = np.union1d(singular, [0, _TURN])
        position = _from(origin, curve.position)
        exact = Series.fit(number, position, cuts)
        scaled: Array = exact.coefficients / frame.scale
        scaled[:, 0] -= frame.center / frame.scale
        curves.append(Series(exact.curve, exact.start, exact.end, scaled))
        if number == 0:
            contacts[:, :2] -= origin
            corners = (curve.corners - origin) % _TURN
        if profile is not None:
            # A jump is outside minus inside, so it enters the weak form with a minus sign.
            sign = 1 if number == 0 else -1
            load = _load(number, sign, _from(origin, profile), _from(origin, curve.velocity), cuts)
            if np.imag(load.coefficients).any():
                raise _not_real(f"The current on region {problem.label(index)}")
            loads.append(Series(load.curve, load.start, load.end, load.coefficients.real))

    nothing = Series.fit(0, np.zeros_like, np.array([0, _TURN]))
    parents = problem.parents[indices]
    return Job(
        curves=Series.join(curves),
        parents=np.where(parents < 0, -1, np.argsort(indices)[parents]),
        sigma=np.real(problem.sigma)[indices].astype(float),
        marks=np.concatenate(marks),
        load=Series.join(loads or [nothing]),
        measure=equilibrium_measure(curves[0], corners) if electrodes is None else nothing,
        electrodes=contacts,
        currents=currents,
        points=(points[:, 0] + 1j * points[:, 1] - frame.center) / frame.scale,
    )


def _marks(corners: Array, breaks: Array) -> tuple[float, Array]:
    """A new origin of t, on a singular point if there is one, and the singular points from it."""
    everything = np.append(corners, breaks)
    origin = float(everything[0]) if len(everything) else 0.0
    kept = list((corners - origin) % _TURN)
    for t in (breaks - origin) % _TURN:
        if all(_SAME < abs(t - other) < _TURN - _SAME for other in kept):
            kept.append(t)
    return origin, np.sort(kept)


def _from(origin: float, function: Function) -> Function:
    return lambda t: function((t + origin) % _TURN)


def _load(number: int, sign: int, current: Function, velocity: Function, cuts: Array) -> Series:
    """sign · b(t) |z′(t)|, sampled densely enough to see a narrow bump."""
    cuts = np.union1d(cuts, np.linspace(0, _TURN, 65))
    return Series.fit(number, lambda t: sign * current(t) * abs(velocity(t)), cuts)


def _not_real(what: str) -> ProblemError:
    return ProblemError(f"{what} is complex. The finite element peers take only real problems.")
