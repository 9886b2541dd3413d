"""The potential of a dipole, D, and its derivative at the target, D′.

A dipole of strength m = μ dl lies along the normal n_y. With d = x − y as a complex number,

    D = Re[n_y/d]/2π,    D′ = −Re[n n_y/d²]/2π,

so Dμ is greater outside a curve than inside by μ. Each is one more derivative of S or S′, and
those two name them here: the functions take S for D, and S′ for D′.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial.polynomial import polyder

from paper_repro.compiled import Complexes, Floats, Values, lean_vector_jit
from paper_repro.engine.kernels import direct, product, sums
from paper_repro.engine.kernels.kernel import Kernel
from paper_repro.engine.kernels.single_layer import S_PRIME, S
from paper_repro.geometry.chunks import Shapes
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import NODES, ORDER, POWERS, WEIGHTS, analysis


class SecondDerivative(Kernel):
    """−Re[n/d²]/2π: of S along x twice for n = 1, and along x and y for n = i."""

    derivatives, cost, limit = 2, 1.5, None

    @staticmethod
    @lean_vector_jit
    def formula(dx: float, dy: float, nx: float, ny: float) -> float:
        squared = dx * dx + dy * dy
        return ((dy * dy - dx * dx) * nx - 2 * dx * dy * ny) / (1e-300 + squared * squared)


DERIVATIVE: dict[Kernel, Kernel] = {S: S_PRIME, S_PRIME: SecondDerivative()}


def matrix(kernel: Kernel, pairs: direct.Pairs, along: Complexes, factors: Values) -> Values:
    """`direct.matrix` for dipoles `along` these unit vectors."""
    n = kernel.directions(pairs.normals)
    return sum(
        direct.matrix(DERIVATIVE[kernel], pairs._replace(normals=n * axis), factors) * part
        for axis, part in ((1, along.real), (1j, along.imag))
    )  # type: ignore[return-value]


def field(
    kernel: Kernel, sources: Complexes, dipoles: Values, targets: Complexes, eps: float, method: str
) -> Values:
    """`sums.field` for `dipoles` of shape (2, sources, columns): their x and y."""
    both = sums.field(DERIVATIVE[kernel], sources, np.hstack(list(dipoles)), targets, eps, method)
    return of_components(kernel, both)


def of_components(kernel: Kernel, both: Values) -> Values:
    """The dipoles' field, from the next derivative of their x and y as columns of charges."""
    x, y = np.split(both, 2, axis=-1)
    return np.array([x[0] + y[1], x[1] - y[0]][: len(kernel.axes)])


def tangents(shapes: Shapes, chunks: slice | np.ndarray = slice(None)) -> Complexes:
    """dz at the Gauss nodes of chunks, (..., 16)."""
    return polyder(shapes.polynomial[chunks], axis=-1) @ POWERS[:-1] * WEIGHTS


@cache
def differences() -> Floats:
    """`μ @ differences()` is dμ at a chunk's Gauss nodes."""
    return analysis(ORDER) @ legendre.legval(NODES, legendre.legder(np.eye(ORDER))) * WEIGHTS


def rows(kernel: Kernel, shapes: Shapes, nodes: product.Nodes, count: int, joined: int) -> Floats:
    """Product integration: from μ at the Gauss nodes of each node's `count` chunks, to its field.

    D′ is taken by parts, as S′ of dμ along the tangent. μ is continuous over runs of `joined`
    chunks, whose ends then add point terms; or over all of a closed curve if that is 0.
    """

    def cauchy(directions: Complexes) -> Floats:
        out = np.empty((len(directions), count * ORDER))
        product.rows(S_PRIME, shapes, nodes._replace(directions=directions), out)
        return out.reshape(-1, count, ORDER)

    chunks, n = nodes.first_chunk[:, None] + np.arange(count), nodes.directions
    if kernel is S:
        dz = tangents(shapes, chunks)
        return (cauchy(n) * dz.imag - cauchy(1j * n) * dz.real).reshape(len(n), -1)
    weights = cauchy(-1j * n) @ differences().T
    for end, sign in ((shapes.start, -1), (shapes.end, 1)) if joined else ():
        at = slice(0 if sign < 0 else joined - 1, None, joined)
        d = (nodes.z[:, None] - end[chunks[:, at]]).sum(axis=-1)
        point = (-1j * n[:, None] / d).real / TAU
        weights[:, at] -= sign * point[..., None] * (analysis(ORDER) @ sign ** np.arange(ORDER))
    return weights.reshape(len(n), -1)
