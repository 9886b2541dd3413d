"""The form that every condition has."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from paper_repro.compiled import Floats, Ints, Values
from paper_repro.engine.kernels import S_PRIME, Kernel
from paper_repro.geometry.graph import Graph
from paper_repro.problem.currents import Profile
from paper_repro.problem.seams import Jump

STIFF = 20  # |μ| times a length, from which μ Sγ outweighs γ there: S gives 1/20 of a short wave


class Load(NamedTuple):
    """Data b on a curve: one profile for all columns, or one for each.

    It adds `factor`·b to the right-hand side on the given `edges`, or on all the curve's, as the
    value of this `kernel`'s term. It may also be a known layer: γ = `single`·b and μ = `double`·b.
    Each of those three is one number, or one for each of the `edges`.
    """

    curve: int
    profiles: Sequence[Profile]
    factor: Values | complex = 0
    edges: Ints | None = None
    kernel: Kernel = S_PRIME
    single: Values | complex = 0
    double: Values | complex = 0

    def at(self, values: Values | complex, edge: Ints) -> Values:
        """One of those three on these edges of its curve, as a column."""
        if self.edges is None:
            return np.full((len(edge), 1), values)
        place = np.minimum(self.edges.searchsorted(edge), len(self.edges) - 1)
        found = values[place] if isinstance(values, np.ndarray) else values
        return np.where(self.edges[place] == edge, found, 0)[:, None]


def acting(graph: Graph, edges: Ints, jumps: Sequence[Jump]) -> Iterator[tuple[int, Profile, Ints]]:
    """Each jump's curve and profile, with the places among these ascending edges that it has."""
    curves = graph.curve[edges] if jumps else edges
    for curve, profile, only in jumps:
        own = np.arange(*curves.searchsorted([curve, curve + 1]))
        if len(own := own if only is None else own[np.isin(graph.edges.origin[edges[own]], only)]):
            yield curve, profile, own


class Constraint(NamedTuple):
    """An integral that the circuit gives for each of some `groups` of edges.

    It is that of the unknown x, or with a `kernel` that of x plus that kernel's term. It takes the
    place of the mean of the group's equations, which keeps the system square.
    """

    edges: Ints
    group: Ints  # of each of these edges, from 0; or −1
    groups: int
    scale: Floats  # of each one's equations
    weights: csr_array | None = None  # (groups, all edges), if an integral is not its group's own
    shape: Values | None = None  # on each of the edges, of a mean that is not even
    kernel: Kernel | None = None
    per_volt: Values | None = None  # where that mean is a voltage, its coefficient,
    per_flow: Values | None = None  # and the current for a unit of the integral
    joins: Floats | None = None  # if not 0, the mean stays, and gains this multiple of the integral


class Layers(NamedTuple):
    """On some edges, the densities γ = `single`·x and μ = `double`·x that the unknown x makes.

    Round a curve, ∫ x dl is `within` times the charge inside it plus `own` times that on it.
    """

    single: Values
    double: Values
    within: Floats
    own: Floats
    scale: Floats  # that brings the equations to order one


class Condition:
    """On its `edges`,  x + Σ coefficient·Ku = load,  with a term for each kernel K in `terms`.

    Su is u, and S′u the mean of ∂u/∂n on the two sides, from all layers and the background. The
    unknown x is the density γ, unless there are `layers`. Lengths are those of the layout's frame.
    A coefficient is one number, or one for each edge.
    """

    edges: Ints
    terms: Mapping[Kernel, Values | complex]
    loads: Sequence[Load] = ()
    layers: Layers | None = None
    constraint: Constraint | None = None
    # Edges of curves whose total charge follows from the currents inside them. That replaces the
    # mean of a curve's equations if it is `deflated`, and is added to them if it is `pinned`.
    deflated: Ints = np.empty(0, np.int64)
    pinned: Ints = np.empty(0, np.int64)
    precision: float = 0.0  # the relative error in u that rounding its ends has already made
    ripples: Mapping[int, int] = {}  # by curve, the waves round it that the condition itself makes
