"""Warnings about input that is accepted, but may not mean what the user thinks."""

import inspect
import warnings


def warn(message: str) -> None:
    """A `UserWarning` at the line that called into this package, however deep the doubt arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
