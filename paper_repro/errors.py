"""The two ways in which a solve can fail."""

from typing import Any


class ProblemError(ValueError):
    """Bad input. The message names the region or file, and the cause."""


class AccuracyError(RuntimeError):
    """`tol` cannot be met. `solution` is what the call would have returned, at its best."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution
