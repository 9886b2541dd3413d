"""The complete electrode model on smooth curves that keep apart, with a few hundred unknowns.

    rings.py      the trapezoid rule on closed curves
    electrode.py  one electrode's own singular current, folded into a small matrix
    wall.py       the wall with its electrodes, inverted once
    body.py       the inclusions in that wall, by their Schur complement
    solver.py     how many nodes, and whether they were enough

Imports point up this list.
"""

from paper_repro.fitting.spectral.solver import SpectralSolver

__all__ = ["SpectralSolver"]
