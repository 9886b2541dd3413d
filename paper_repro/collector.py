"""Sparing the garbage collector the libraries that a new process loads."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Loading Numba makes 180,000 lasting objects, which would be searched again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            # What the user froze must stay so. Python 3.12 itself freezes a few hundred objects.
            if gc.get_freeze_count() < 1000:
                gc.freeze()
                gc.unfreeze()  # into the oldest generation, unsearched
            gc.enable()


# Python searches all objects four times as it exits. This skips only the first search, and what
# that would have found is finalized by the second.
atexit.register(gc.disable)
