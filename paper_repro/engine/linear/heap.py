"""Keeping the memory of one step of GMRES for the next."""

import numpy as np

LARGEST = 31 * 2**20  # bytes; glibc learns nothing from a block above 32 MB


def keep_freed_arrays() -> None:
    """glibc hands a freed array back to the system, and faulting its pages in again takes longer
    than the sums in it. Once it has seen a block of some size freed, it keeps up to twice that.
    """
    np.empty(LARGEST, np.uint8)
