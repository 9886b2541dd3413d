"""Inverting the blocks of the equations that would cost GMRES many steps."""

from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise

import numpy as np
from scipy.linalg import get_lapack_funcs

from paper_repro.compiled import Bools, Ints, Values, real_columns, serial_blas
from paper_repro.engine.equations import Equations

LARGEST_BLOCK = 14_000  # nodes; it then takes 1.6 GB
STACKED = 200  # nodes, up to which blocks of one size are inverted and applied as one array
THREADED_FROM = 2000  # nodes, below which waking the threads of BLAS costs more than they save


class Preconditioner:
    """The inverse of each of the `hard_spans` on its own. An electrode then acts on the others only
    as a smooth field does. Elsewhere it is each vertex's R, whose inverse spreads the spectrum,
    which shows most beside a conductor.
    """

    def __init__(self, equations: Equations, spans: list[slice]) -> None:
        self.hard: Bools = np.zeros(len(equations.grid), bool)
        self._large: list[tuple[slice, Callable[[Values], Values]]] = []
        self._stacks: list[tuple[Ints, Values]] = []
        small: dict[int, list[slice]] = {}
        for nodes in spans:
            self.hard[nodes], size = True, nodes.stop - nodes.start
            if size <= STACKED:
                small.setdefault(size, []).append(nodes)
            elif size <= LARGEST_BLOCK:
                self._large.append((nodes, factorized(equations.matrix(nodes))))
        for size, alike in small.items():
            rows = np.add.outer([nodes.start for nodes in alike], np.arange(size))
            self._stacks.append((rows, np.linalg.inv([*map(equations.matrix, alike)])))
        if equations.vertices and equations.model.circuit:
            self._stacks += equations.vertices.inverse(~self.hard)

    def __call__(self, charges: Values) -> Values:
        """In place."""
        for nodes, inverse in self._large:
            charges[nodes] = inverse(charges[nodes])
        for rows, matrices in self._stacks:
            charges[rows] = matrices @ charges[rows]
        return charges


def hard_spans(equations: Equations) -> list[slice]:
    """Each run of a curve's nodes whose equations are not of the second kind."""
    grid, model = equations.grid, equations.model
    if not (edges := (model.stiffness > 0) | model.membranes).any():
        return []
    hard = edges[grid.edge]
    ends = np.flatnonzero(np.diff(np.where(hard, grid.curve, -1), prepend=-1, append=-1)).tolist()
    return [slice(first, last) for first, last in pairwise(ends) if hard[first]]


def factorized(matrix: Values, rough: bool = False) -> Callable[[Values], Values]:
    """x from `matrix` x, by the LU of the transpose, which LAPACK takes with no copy.

    A `rough` LU is found in single precision. It is applied in double, so that it stays linear.
    """
    given = matrix.astype("F" if matrix.dtype.kind == "c" else "f") if rough else matrix
    getrf, getrs = get_lapack_funcs("getrf", (given,)), get_lapack_funcs("getrs", (matrix,))
    with serial_blas.lifted() if len(matrix) > THREADED_FROM else nullcontext():
        factors, pivots, _ = getrf(given.T, overwrite_a=True)
    factors = factors.astype(matrix.dtype, copy=False)

    def inverse(rhs: Values) -> Values:
        columns = rhs if factors.dtype.kind == "c" else real_columns(rhs)
        # SciPy shifts the pivots in place for the call, so threads cannot share them.
        x = np.ascontiguousarray(getrs(factors, pivots.copy(), columns, trans=1)[0])
        return x.view(np.result_type(factors, rhs))

    return inverse
