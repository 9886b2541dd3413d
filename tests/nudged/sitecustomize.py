"""With this folder on PYTHONPATH, every process moves every curve by a rounding error."""

from functools import wraps

from paper_repro.geometry import Curve, smooth


def nudged(trace):
    @wraps(trace)
    def moved(self, t, out):
        trace(self, t, out)
        out *= complex(1 + 2**-52, 2**-52)

    return moved


for kind in Curve.__subclasses__():
    kind.trace = nudged(kind.trace)
smooth._is_short = lambda curve: False  # or a layout would sum such series past their `trace`
