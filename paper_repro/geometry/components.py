"""The connected components of things that are linked in pairs."""

import numpy as np
from scipy.sparse import coo_array

from paper_repro.compiled import Ints


def components(count: int, one: Ints, other: Ints) -> Ints:
    """For each of so many items, a number from 0 that it shares with all those linked to it."""
    from scipy.sparse.csgraph import connected_components  # it would slow the start

    links = coo_array((np.ones(len(one)), (one, other)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)
