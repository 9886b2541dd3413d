"""A smooth curve through, or near, a list of points."""

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats
from paper_repro.doubts import warn
from paper_repro.errors import ProblemError
from paper_repro.geometry.curve import number, place, point_list, ring
from paper_repro.geometry.fitting import approximate, interpolate, side_lengths
from paper_repro.geometry.hugging import hug
from paper_repro.geometry.smooth import FittedCurve
from paper_repro.geometry.survey import Survey

THROUGH = 2e-9  # a curve within this fraction of its radius of a point passes through it


class Outline(FittedCurve):
    """A smooth closed curve through `points`, or within about `smoothing` (a length) of them.

    The points may run in either direction, be unevenly spaced, and repeat their neighbours. The
    curve stays near their polygon, and warns where it cannot, as at a sharp corner.
    Coordinates that were rounded, to five digits or more, are followed only to that precision.
    """

    _fixed = _arguments = ("points", "smoothing")
    advice = " Are its points in order? If they are jagged or noisy, give it a larger `smoothing`."

    def __init__(self, points: ArrayLike, smoothing: float = 0) -> None:
        self.points = point_list(points, "An outline's points")
        self.smoothing = number(smoothing, "An outline's smoothing")
        given = ring(self.points, "An outline", 5)
        anchor = given.mean()
        size = np.abs(given - anchor).max()
        if not 0 <= self.smoothing < size:
            raise ProblemError(
                f"An outline's smoothing is a length from 0 to well below the outline's radius "
                f"({size:.3g}), not {self.smoothing:g}."
            )
        z, slack = (given - anchor) / size, max(self.smoothing / size, THROUGH)
        if (rounding := _rounding(self.points) / size) < 1e-4:
            slack = max(slack, rounding)
        spacing = float(np.median(side_lengths(z)))
        apart = side_lengths(z) > min(1e-4 * spacing, 1e-6)  # else a point repeats the next
        z, given = z[apart], given[apart]
        survey = Survey(z, slack)
        if survey.out_of_order:
            raise ProblemError(
                f"An outline's {len(z):,} points jump to and fro across it. Are they in order "
                "round the curve? Pixels taken row by row are not: use a contour finder."
            )
        series = _fit(survey, noisy=self.smoothing > THROUGH * size or slack > 1e-4 * spacing)
        if series is None:
            advice = (
                f"Give it a larger `smoothing`, such as {2 * size * survey.roughness:.1g}, or use"
            )
            if survey.roughness > 0.2:
                advice = "Are they in order round the curve? If so, give it a `smoothing`, or use"
            raise ProblemError(
                f"An outline is too jagged for a smooth curve to follow its {len(z):,} points. "
                f"{advice} Polygon if its corners are real."
            )
        super().__init__(anchor, size * series)
        self._warn_if_unfaithful(survey, series, given, size)

    def _warn_if_unfaithful(
        self, survey: Survey, series: Complexes, given: Complexes, size: float
    ) -> None:
        if not self.smoothing and (corners := survey.sure_corners).any():
            k = (survey.turns * corners).argmax()
            warn(
                f"An outline turns by {np.degrees(survey.turns[k]):.0f}° at {place(given[k])}, and "
                "a smooth curve must round that corner. Use Polygon if its corners are real. Give "
                "it a `smoothing` if they are noise or pixels, or more points on a smooth bend."
            )
            return
        strays = survey.strays(series)
        excess = np.maximum(strays - survey.slack, 0) / survey.unsurprising
        # A thin shape may keep near its sides and yet gain much area.
        if excess.max() > 1 or excess @ survey.lengths > 2.5 * survey.area:
            k = excess.argmax()
            warn(
                f"An outline passes {size * strays[k]:.2g} from the straight line between its "
                f"points {place(given[k])} and {place(np.roll(given, -1)[k])}. Use Polygon if its "
                "sides are straight, or give it more points; `smoothing` only evens out noise."
            )


def _fit(survey: Survey, noisy: bool) -> Complexes | None:
    """A spline's series, which is the most accurate, unless it does badly on the sides."""
    z, slack = survey.z, survey.slack
    series = approximate(z, slack) if noisy else None
    series = interpolate(z, slack) if series is None else series
    if series is None or (survey.strays(series) > survey.allowed).any():
        other = _fit_to_sides(survey, noisy)
        return series if other is None else other
    very_long = survey.lengths > 10 * np.median(survey.lengths)
    if survey.sure_corners.any() or (survey.straight & very_long).any():
        # A spline that keeps near may still ring, which takes many nodes to solve on.
        other = _fit_to_sides(survey, noisy)
        return series if other is None or 2 * len(other) > len(series) else other
    return series


def _fit_to_sides(survey: Survey, noisy: bool) -> Complexes | None:
    """The shortest series that keeps to the straight sides."""
    ends = survey.straight | np.roll(survey.straight, 1)
    # A turn by θ that is spread over the length h leaves the sides by less than hθ/5.
    reach = np.where(ends, 5 * survey.near / np.maximum(survey.turns, 1e-9), np.inf)
    fits = [hug(survey.z, survey.bends, reach)]
    if noisy:
        fits.append(approximate(survey.filled(), survey.slack))
    return min((series for series in fits if series is not None), key=len, default=None)


def _rounding(points: Floats) -> float:
    """The last place that the coordinates hold: as decimals, as digits, or in single precision."""
    values = np.abs(points[points != 0])
    leading = 10 ** np.floor(np.log10(values))
    for digits in range(1, 10):
        for unit in (leading.max() * 10.0**-digits, leading * 10.0**-digits):
            if np.abs(values / unit - np.round(values / unit)).max() < 1e-4:
                return float(np.max(unit))
    return 1.2e-7 * values.max() if (values.astype(np.float32) == values).all() else 0.0
