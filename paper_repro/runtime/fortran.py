"""Calling a Fortran library that prints, and whose OpenMP knows nothing of forks."""

import ctypes
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from paper_repro.runtime.threads import THREADS, pool


class _Open(ctypes.Structure):
    """An OPEN statement, as gfortran has passed it to libgfortran.so.5 since version 8."""

    _fields_ = (
        ("flags", ctypes.c_int32),
        ("unit", ctypes.c_int32),
        ("source", ctypes.c_char_p),
        ("line", ctypes.c_int32),
        ("message_length", ctypes.c_size_t),
        ("message", ctypes.c_char_p),
        ("status", ctypes.POINTER(ctypes.c_int32)),
        ("record_length", ctypes.c_int64),
        ("file_length", ctypes.c_size_t),
        ("file", ctypes.c_char_p),
        ("unused", ctypes.c_char * 1024),
    )


def silence(extension: str) -> None:
    """Run `OPEN(6, FILE=os.devnull, IOSTAT=…)` in the Fortran runtime of this shared library.

    Its PRINT then goes nowhere, and the process's own standard output is never touched.
    """
    has_status, has_file, null = 1 << 5, 1 << 8, os.devnull.encode()
    statement = _Open(has_status | has_file, 6, file=null, file_length=len(null))
    statement.status = ctypes.pointer(ctypes.c_int32())
    with suppress(AttributeError):  # another compiler built it
        ctypes.CDLL(extension)._gfortran_st_open(ctypes.byref(statement))


@cache
def _runtimes() -> Any:
    return ThreadpoolController().select(user_api="openmp").lib_controllers


def with_own_team(work: Callable[[], Any]) -> Any:
    """Call `work`, whose library must be loaded, with at most `THREADS` OpenMP threads.

    OpenMP keeps a team for each calling thread, and in a forked child would wait for that team for
    ever. So the call is made from a thread that no child inherits.
    """
    allowed = [runtime.get_num_threads() for runtime in _runtimes()]

    def limited(most: int) -> Any:
        try:
            for runtime, count in zip(_runtimes(), allowed, strict=True):
                runtime.set_num_threads(min(count, most))
            return work()
        finally:
            for runtime, count in zip(_runtimes(), allowed, strict=True):
                runtime.set_num_threads(count)

    call = None
    if THREADS > 1:
        with suppress(RuntimeError):  # pools take no work once the main thread has ended
            call = pool(1).submit(limited, THREADS)
    return call.result() if call else limited(1)  # one thread needs no team
