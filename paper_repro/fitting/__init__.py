"""Electrode voltages as a function of parameters, and their derivatives. See docs/fitting.md.

    ground.py      which voltages are finite, and their zero
    traces.py      what the derivatives need of a solved body
    spectral/      a quick solve, for smooth curves that keep apart
    general.py     the engine's solve, for all the rest
    derivatives/   from those fields, by reciprocity
    model.py       the `ForwardModel`

Imports point up this list.
"""

from paper_repro.fitting.model import ForwardModel

__all__ = ["ForwardModel"]
