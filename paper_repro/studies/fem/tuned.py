"""The fastest settings found with which each peer reaches each benchmark's error.

They come from a random search over all of `Settings`; docs/finite-elements.md has the method.
"""

from typing import NamedTuple

from .workers.job import Settings


class Tuned(NamedTuple):
    """`settings` reach the error `target`, relative to the largest value."""

    target: float
    settings: Settings


TUNED = {
    ("circles", "dolfinx"): Tuned(1e-6, Settings("dolfinx", 3, 0.039, refinement=1.2)),
    ("circles", "ngsolve"): Tuned(1e-11, Settings("ngsolve", 13, 0.5, turn=0.59)),
    ("ellipses", "ngsolve"): Tuned(1e-8, Settings("ngsolve", 9, 0.24, 1.4, turn=0.74, layers=2)),
    ("starfish", "ngsolve"): Tuned(1e-8, Settings("ngsolve", 9, 0.25, turn=0.69, layers=2)),
    ("regions155", "ngsolve"): Tuned(1e-8, Settings("ngsolve", 10, 0.21, turn=0.87, layers=2)),
    ("electrodes", "ngsolve"): Tuned(1e-6, Settings("ngsolve", 7, 0.43, turn=0.66, layers=3)),
}
