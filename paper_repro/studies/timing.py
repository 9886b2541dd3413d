"""Wall times, with compilation left out, and peak memory."""

import resource
import sys
from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1, *, warm_up: bool = True) -> tuple[T, float]:
    """The result of `work`, and its mean time in seconds over `repeats` calls.

    A first call, untimed, loads compiled code. Turn `warm_up` off where a smaller run has done so.
    """
    if warm_up:
        work()
    start = perf_counter()
    for _ in range(repeats):
        result = work()
    return result, (perf_counter() - start) / repeats


def peak_memory() -> float:
    """The most memory that this process has held so far, in MB."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
