"""The line that says why a first solve is slow."""

import sys
from contextlib import suppress

LINE = "paper_repro is compiling its solver for this machine, once: later runs reuse the code."
FEW = 2  # functions, which take too little time to need a word


class _Notice:
    """Speaks once in a process, when most of the functions asked for were not in the cache.

    So it is silent about the few that a new kind of problem adds, and in a process that finds
    another's work there.
    """

    def __init__(self) -> None:
        self._asked, self._compiled, self.said = 0, 0, False

    def count(self, was_cached: bool) -> None:
        self._asked, self._compiled = self._asked + 1, self._compiled + (not was_cached)
        if self._compiled > max(FEW, self._asked / 2) and not self.said:
            self.said = True
            with suppress(AttributeError, OSError, ValueError):  # there may be no stderr
                sys.stderr.write(LINE + "\n")
                sys.stderr.flush()


notice = _Notice()
