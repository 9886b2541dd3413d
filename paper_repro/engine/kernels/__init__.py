"""Kernels, which are values, and the sums that take them.

A kernel's file states its formula once. `direct` and `product` are written for any, and `sums`
chooses between the first, fmm2d, and the planned `multipole` sum, which has its `tree`, its
`translations`, the direct sums between its `leaves`, and their arithmetic in `lanes`.
`double_layer` builds D and D′ on those, and `periodic` adds the images of a cell.
"""

from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.engine.kernels.single_layer import S_PRIME, S

__all__ = ["S_PRIME", "Kernel", "S"]
