"""Putting off a request to stop until the files are in order."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_STOPS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextmanager
def signals_held() -> Iterator[Callable[[], None]]:
    """Keep Ctrl-C, `kill` and a closed terminal waiting until the block ends.

    Gives a function for the places where it is safe to stop: it raises if one is waiting.
    """
    waiting: list[int] = []

    def stop_if_asked() -> None:
        if waiting:
            raise KeyboardInterrupt

    # Only the main thread may set handlers, and one that is not Python's cannot be put back.
    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    handlers = {
        stop: signal.signal(stop, lambda number, _: waiting.append(number))
        for stop in stops
        if signal.getsignal(stop) not in (signal.SIG_IGN, None)
    }
    try:
        yield stop_if_asked
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in waiting:
            signal.raise_signal(number)
