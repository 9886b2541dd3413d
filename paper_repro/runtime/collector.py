"""Python's garbage collector, which Numba's many objects make slow and its locks make risky."""

import atexit
import gc
import time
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


def collect_fully() -> None:
    """`gc.collect`, which does nothing while another thread collects, so this waits its turn."""
    before = gc.get_stats()[-1]["collections"]
    for _ in range(1000):  # not for ever, as a finalizer may be what called
        gc.collect()
        if gc.get_stats()[-1]["collections"] > before:
            return
        time.sleep(0.002)


# Python searches all objects four times as it exits. This skips only the first search, and what
# that would have found is finalized by the second.
atexit.register(gc.disable)
