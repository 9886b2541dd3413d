"""What numerical code is written with: array types, the compiler, threads and small helpers."""

from functools import partial
from math import factorial
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from paper_repro.runtime.inlined import Inlined as Inlined
from paper_repro.runtime.jit import Jit
from paper_repro.runtime.threads import THREADS as THREADS
from paper_repro.runtime.threads import in_parallel as in_parallel
from paper_repro.runtime.threads import serial_blas as serial_blas

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Values = NDArray[Any]  # real or complex, as the problem is

EPS = float(np.finfo(float).eps)
GOLDEN = 0.618034  # steps by this fraction of a turn line up with no symmetry
_TAYLOR = np.array([[1 / factorial(k), 1 / factorial(k + 1)] for k in range(17, 1, -2)])

jit = partial(Jit, fastmath={"contract"})  # keeps the order of sums, which differences need
vector_jit = partial(Jit, fastmath=True)
# For loops that make no array. They count no references, so they compile and start sooner.
lean_jit = partial(jit, _nrt=False)
lean_vector_jit = partial(vector_jit, _nrt=False)
inline_jit = partial(lean_jit, forceinline=True)


@numba.njit(inline="always")
def half_log(x: float) -> float:
    """log(x)/2 for a positive normal x, to rounding. Unlike libm's log, it vectorizes.

    With x = 2^e m and m within a factor √2 of 1, log(m)/2 = atanh((m − 1)/(m + 1)).
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52
    m: Any = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    r = s * s
    high = 1 / 11 + r * (1 / 13 + r * (1 / 15 + r * (1 / 17 + r * (1 / 19))))
    series = 1.0 + r * (1 / 3 + r * (1 / 5 + r * (1 / 7 + r * (1 / 9 + r * high))))
    return np.int32(exponent) * 0.34657359027997264 + s * series


@inline_jit
def cis(t: float) -> complex:
    """exp(it), to rounding. Unlike libm's sin and cos, it vectorizes.

    With t = r + nπ/2, Taylor's series serve for |r| ≤ π/4. π/2 is taken in three parts, of which
    the first two are short enough that their multiples are exact (Cody and Waite).
    """
    n = np.rint(t * (2 / np.pi))
    lead, trail = t - n * 1.5707963267341256, n * 6.077100506303966e-11
    r = lead - trail
    rest, s = ((lead - r) - trail) - n * 2.0222662487959506e-21, r * r
    odd = even = 0.0
    for k in range(len(_TAYLOR)):
        odd, even = _TAYLOR[k, 0] - s * odd, _TAYLOR[k, 1] - s * even
    sine, cosine = r + (rest - r * s * odd), 1.0 - (s / 2 + (r * rest - s * s * even))
    quarter = n - 4.0 * np.floor(n / 4)
    x, y = (-sine, cosine) if quarter == 1.0 or quarter == 3.0 else (cosine, sine)
    return complex(-x, -y) if quarter >= 2.0 else complex(x, y)


def real_columns(values: Values) -> Floats:
    """A complex column becomes two real ones. `.view(values.dtype)` undoes it."""
    return np.ascontiguousarray(values).view(float)


def offsets(counts: Ints) -> Ints:
    """Where each of consecutive runs of these lengths starts, then where the last one ends."""
    result = np.zeros(len(counts) + 1, np.int64)
    np.add.accumulate(counts, out=result[1:])
    return result


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """For each item of consecutive runs of these lengths: its run, and its place in that run."""
    run = np.arange(len(counts)).repeat(counts)
    return run, np.arange(len(run)) - offsets(counts)[run]
