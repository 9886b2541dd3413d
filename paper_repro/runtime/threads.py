"""Running on every core, in a process that has other threads or that forks.

Compiled code releases the GIL and runs on a plain thread pool. Unlike OpenMP's, its threads do not
spin against those of BLAS and fmm2d, it survives a fork, and several threads may call it.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from typing import Any

import numba
from threadpoolctl import ThreadpoolController

THREADS: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]

SHARED_FROM = 3e5  # nanoseconds of work, which repay waking another thread

at_fork: Callable[..., None] = getattr(os, "register_at_fork", lambda **_: None)


def fork_safe_lock() -> Any:
    """A lock that a fork waits for, so that no child inherits what it guards half changed.

    A fork takes the newest lock first, and so must any thread that holds two.
    """
    lock = threading.RLock()
    at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock


def _unlock_properties() -> None:
    """Before Python 3.12 each `cached_property` has a lock, which a lost thread may have held."""
    modules = [m for name, m in sys.modules.items() if m and name.startswith("paper_repro.")]
    for kind in {v for module in modules for v in vars(module).values() if isinstance(v, type)}:
        for member in vars(kind).values():
            if isinstance(member, cached_property):
                vars(member)["lock"] = threading.RLock()


_state = threading.local()


@cache
def pool(size: int) -> ThreadPoolExecutor:
    """This process's own: a forked child gets a new one."""
    return ThreadPoolExecutor(size, thread_name_prefix="paper_repro")


def in_parallel(work: Callable[[int, int], Any], count: int, nanoseconds: float) -> list[Any]:
    """Call `work(first, last)` on slices of range(count), and return the results in order.

    `nanoseconds` is the rough cost of one item. Small jobs, and jobs within jobs, stay on this
    thread. Long ones are cut into slices of about 20 ms, so that Ctrl-C is heard.
    """
    total = count * nanoseconds
    if total < SHARED_FROM or (THREADS == 1 and total < 5e7) or getattr(_state, "busy", False):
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

    helpers = []
    with suppress(RuntimeError):  # pools take no work once the main thread has ended
        for _ in range(min(THREADS, slices) - 1):
            helpers.append(pool(THREADS).submit(drain))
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
    compiled code, and on a busy machine they slow a small factorization twentyfold.
    """

    def __init__(self) -> None:
        self._lock, self._lifting = fork_safe_lock(), fork_safe_lock()
        self._users: list[int] = []  # a thread for each entry
        self._before: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [library.get_num_threads() for library in _blas()]
                self._set([1] * len(self._before))
            self._users.append(threading.get_ident())

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users.remove(threading.get_ident())
            if not self._users:
                self._set(self._before)

    def forget_other_threads(self) -> None:
        """In a child, where they will never leave."""
        mine = [user for user in self._users if user == threading.get_ident()]
        if self._users and not mine:
            self._set(self._before)
        self._users = mine

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """For one large factorization. A fork waits, since it would stop OpenBLAS's threads."""
        counts = [min(count, THREADS) for count in self._before]
        if max(counts, default=1) == 1:
            yield
            return
        with self._lifting:
            self._set(counts)
            try:
                yield
            finally:
                self._set([1] * len(counts))

    @staticmethod
    def _set(counts: list[int]) -> None:
        for library, count in zip(_blas(), counts, strict=True):
            library.set_num_threads(count)


serial_blas = _SerialBlas()

at_fork(after_in_child=pool.cache_clear)
at_fork(after_in_child=serial_blas.forget_other_threads)
if sys.version_info < (3, 12):
    at_fork(after_in_child=_unlock_properties)
