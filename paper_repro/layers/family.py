"""The layers of one solve, which share a grid and are often asked about the same points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from paper_repro.compiled import Complexes, Values
from paper_repro.layers.layer import Layer

MOST_KEPT = 4_000_000  # values


class Family:
    """Once two members have been asked for the same field, it is found for all in one pass."""

    def __init__(self, layers: list[Layer]) -> None:
        self.layers = layers
        # The last question, who asked it, and the answer for all if there is one. It is replaced
        # whole, so that threads cannot see a mixture.
        self._last: tuple[Any, int, Values | None] = None, 0, None

    def field(
        self, kind: Callable[..., Values], member: int, targets: Complexes, summation: str
    ) -> Values:
        """`kind`, a method of `Layer`, for one member."""
        layer = self.layers[member]
        if len(self.layers) < 3 or len(targets) * len(self.layers) > MOST_KEPT:
            return kind(layer.for_targets(len(targets)), targets, summation)
        question, (before, asker, answer) = (kind, targets.tobytes()), self._last
        if question != before or (answer is None and asker == member):
            self._last = question, member, None
            return kind(layer.for_targets(len(targets)), targets, summation)
        if answer is None:
            charges = np.hstack([each.charges for each in self.layers])
            fine = np.concatenate([each.fine for each in self.layers], axis=-1)
            whole = Layer(layer.support, charges, fine).for_targets(len(targets))
            answer = kind(whole, targets, summation)
            self._last = question, asker, answer
        own = answer[..., member : member + 1]
        return own if np.iscomplexobj(layer.charges) else own.real
