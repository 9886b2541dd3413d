"""Compiling kernels, and running them on every core.

Kernels release the GIL and run on a plain thread pool. Unlike OpenMP's, its threads do not spin
against those of BLAS and fmm2d, it survives a fork, and it may be called from several threads.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Values = NDArray[Any]  # real or complex, as the problem is

EPS = float(np.finfo(float).eps)
THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


class _QuickCache(FunctionCache):
    """Loads compiled code without first importing Numba's compiler, which takes a third of a
    second. This leans on Numba's internals, so only the version that it was tested on uses it.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _compiler(fastmath: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_(function: Callable[..., Any]) -> Any:
        options: Any = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
        try:
            compiled: Any = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no folder for the cache can be written
            return numba.njit(**options)(function)
        if numba.__version__.startswith("0.68.") and hasattr(compiled, "_cache"):
            compiled._cache = _QuickCache(function)
        return compiled

    return compile_


kernel = _compiler({"contract"})  # keeps the order of sums, which differences of positions need
vector_kernel = _compiler(True)


def _reinterpret(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return (numba.int64 if value == numba.float64 else numba.float64)(value), emit


_bits: Any = intrinsic(_reinterpret)  # a float's bits as an integer, and back


@numba.njit(inline="always")
def half_log(x: float) -> float:
    """log(x)/2 for a positive normal x, to rounding. Unlike libm's log, it vectorizes.

    With x = 2^e m and m within a factor √2 of 1, log(m)/2 = atanh((m − 1)/(m + 1)).
    """
    bits = _bits(x)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52
    m = _bits(bits - (exponent << 52))
    s = (m - 1.0) / (m + 1.0)
    r = s * s
    high = 1 / 11 + r * (1 / 13 + r * (1 / 15 + r * (1 / 17 + r * (1 / 19))))
    series = 1.0 + r * (1 / 3 + r * (1 / 5 + r * (1 / 7 + r * (1 / 9 + r * high))))
    return np.int32(exponent) * 0.34657359027997264 + s * series


_state = threading.local()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(THREADS, thread_name_prefix="paper_repro")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def spread(work: Callable[[int, int], Any], count: int, nanoseconds: float) -> list[Any]:
    """Call `work(first, last)` on slices of range(count), and return the results in order.

    `nanoseconds` is the rough cost of one item. Small jobs, and jobs within jobs, stay on this
    thread. Long ones are cut into slices of about 20 ms, so that Ctrl-C is heard.
    """
    total = count * nanoseconds
    if total < 3e5 or (THREADS == 1 and total < 5e7) or getattr(_state, "busy", False):
        return [work(0, count)]
    slices = min(count, THREADS * int(1 + total / 4e7))
    results: list[Any] = [None] * slices
    waiting = list(range(slices))[::-1]

    def drain() -> None:
        _state.busy = True
        try:
            while (k := _pop(waiting)) is not None:
                results[k] = work(count * k // slices, count * (k + 1) // slices)
        finally:
            waiting.clear()
            _state.busy = False

    helpers = [_pool().submit(drain) for _ in range(min(THREADS, slices) - 1)]
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def _pop(items: list[int]) -> int | None:
    try:
        return items.pop()
    except IndexError:
        return None


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)

    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SerialBlas:
    """Holds BLAS to one thread while any solve runs: its idle threads would take the cores from
    the kernels, and on a busy machine they slow a small factorization twentyfold.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._before: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [library.get_num_threads() for library in _blas()]
                self._set([1] * len(self._before))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._set(self._before)

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """For one large factorization."""
        self._set([min(count, THREADS) for count in self._before])
        try:
            yield
        finally:
            self._set([1] * len(self._before))

    @staticmethod
    def _set(counts: list[int]) -> None:
        for library, count in zip(_blas(), counts, strict=True):
            library.set_num_threads(count)


serial_blas = _SerialBlas()


def offsets(counts: Ints) -> Ints:
    """Where each of consecutive runs of these lengths starts, then where the last one ends."""
    result = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=result[1:])
    return result


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """For each item of consecutive runs of these lengths: its run, and its place in that run."""
    run = np.arange(len(counts)).repeat(counts)
    return run, np.arange(len(run)) - offsets(counts)[run]
