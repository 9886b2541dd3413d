"""The fastest settings found with which each peer reaches each benchmark's error.

They come from random searches over all of `Settings`, as in tuning.py, and from small grids.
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

# For larger errors, where a mesh made for eight digits would waste the peer's time.
LOOSER = {
    ("circles", "dolfinx"): [
        Tuned(1e-3, Settings("dolfinx", 3, 0.21, 1.1, turn=0.81, layers=1)),
    ],
    ("circles", "ngsolve"): [
        Tuned(1e-3, Settings("ngsolve", 6, 0.57, 1.2, turn=1.3, layers=0)),
        Tuned(1e-6, Settings("ngsolve", 9, 0.4, 1.1, turn=1.2, layers=1)),
    ],
    ("ellipses", "dolfinx"): [
        Tuned(1e-3, Settings("dolfinx", 3, 0.21, 1.2, turn=0.85, layers=0)),
    ],
    ("ellipses", "ngsolve"): [
        Tuned(1e-3, Settings("ngsolve", 3, 0.24, 1, turn=0.99, layers=0)),
        Tuned(1e-4, Settings("ngsolve", 5, 0.28, 1, turn=1, layers=0)),
        Tuned(1e-6, Settings("ngsolve", 7, 0.5, 1, turn=0.8, layers=1)),
    ],
    ("starfish", "dolfinx"): [
        Tuned(1e-3, Settings("dolfinx", 3, 0.34, 1.1, turn=0.88, layers=1)),
    ],
    ("starfish", "ngsolve"): [
        Tuned(1e-3, Settings("ngsolve", 3, 0.34, 1, turn=0.89, layers=0)),
        Tuned(1e-4, Settings("ngsolve", 5, 0.3, 1, turn=0.9, layers=0)),
        Tuned(1e-6, Settings("ngsolve", 8, 0.82, 1.5, turn=0.89, layers=1)),
    ],
    ("regions155", "dolfinx"): [
        Tuned(1e-3, Settings("dolfinx", 2, 0.15, 1.4, turn=0.78, layers=1)),
    ],
    ("regions155", "ngsolve"): [
        Tuned(1e-3, Settings("ngsolve", 2, 0.15, 1, turn=0.78, layers=0)),
        Tuned(1e-6, Settings("ngsolve", 6, 0.15, 1, turn=0.7, layers=1)),
    ],
}

# For the conductors' matrix, to 1e-8. Which is quickest depends on the machine; the last has room
# for another machine's mesh.
FOR_CONDUCTORS = [
    Settings("ngsolve", 9, 0.2, 2, turn=1, layers=8, grading=0.25, taper=0.85),
    Settings("ngsolve", 8, 0.22, 1.3, turn=0.5, layers=11, grading=0.32, taper=0.45),
    Settings("ngsolve", 10, 0.25, 2, turn=1, layers=8, grading=0.25, taper=0.85),
]

# Likewise for the conductance of 40 grains.
FOR_GRAINS = [
    Settings("ngsolve", 6, 0.23, 1.1, turn=0.88, layers=6, grading=0.32, taper=0.58),
    Settings("ngsolve", 7, 0.21, turn=1.4, layers=5, grading=0.22, taper=1.1),
    Settings("ngsolve", 8, 0.22, turn=1.5, layers=4, grading=0.17, taper=1.6),
    Settings("ngsolve", 8, 0.2, turn=1.5, layers=5, grading=0.25, taper=1.1),
]


def tuned_for(case: str, peer: str) -> list[Tuned]:
    """All that were found for this case and peer, from the largest error down."""
    tightest = [TUNED[case, peer]] if (case, peer) in TUNED else []
    return [*LOOSER.get((case, peer), []), *tightest]
