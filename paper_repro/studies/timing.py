"""Wall times, with compilation left out, and peak memory."""

import resource
from collections.abc import Callable
from pathlib import Path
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
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would count the peak of the process that started this one
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # in bytes on macOS
