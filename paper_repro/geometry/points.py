"""Points as users give them, (x, y) on the last axis, and as the complex numbers used within."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.compiled import Complexes, Floats
from paper_repro.errors import ProblemError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_HOW = (
    "Write one point as [x, y], and arrays X and Y, as of meshgrid, as np.stack([X, Y], axis=-1)."
)


def complex_points(points: ArrayLike) -> Complexes:
    """Shape (..., 2) to complex numbers of shape (...)."""
    try:
        array = np.asarray(points)
        if array.dtype.kind not in "iufO":
            raise TypeError(f"they are of type {array.dtype}")
        array = np.array(array, float, order="C")
    except (TypeError, ValueError) as error:
        raise ProblemError(f"Points must be real (x, y) pairs: {error}.") from error
    if array.shape == (0,):
        array = array.reshape(0, 2)
    if array.shape[-1:] != (2,):
        raise ProblemError(f"Points must have shape (..., 2), not {array.shape}. {_HOW}")
    array[~(np.abs(array) < 1e150)] = 1e150  # outside any domain
    return array.view(complex)[..., 0]


def as_points(z: ArrayLike) -> Floats:
    """Complex positions (...) as points (..., 2)."""
    return np.stack([np.real(z), np.imag(z)], axis=-1)


def swept_areas(z: Complexes) -> Floats:
    """The signed area that each side of a closed polygon sweeps out from the origin.

    Their sum is its area, which is positive if it runs counter-clockwise.
    """
    return (z.conj() * np.roll(z, -1)).imag / 2


def takes_points(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Explain a call `method(x, y)` of a method that takes points, and then at most a name."""

    @wraps(method)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        after_points: tuple[Any, ...] = args[2:3]
        if not all(isinstance(value, str | None) for value in after_points):
            raise ProblemError(
                f"{method.__name__} takes points as one array of shape (..., 2), not x and y "
                f"apart. {_HOW}"
            )
        return method(*args, **kwargs)

    return checked
