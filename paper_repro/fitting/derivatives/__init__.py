"""The voltages' derivatives, by reciprocity.

    variations.py  how each parameter changes the regions, from differences of `build`
    sums.py        sums of products of a driving and a measuring field
    edges.py       the integrals along the edges
    vertices.py    and round the vertices, where the fields are singular
    jacobian.py    their sum, on nodes that resolve the changes

Imports point up this list.
"""

from paper_repro.fitting.derivatives.jacobian import jacobian
from paper_repro.fitting.derivatives.variations import Variations

__all__ = ["Variations", "jacobian"]
