"""The paper's adaptive quadrature of the interpolated density, one target at a time."""

import numpy as np

from paper_repro.compiled import Complexes, Floats, Values, kernel, spread
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import ORDER, WEIGHTS, analysis, gauss
from paper_repro.layers.layer import Layer

_NODES, _WEIGHTS = gauss(8)


def potential(layer: Layer, targets: Complexes, tol: float) -> Values:
    """S[γ], (targets, columns). An interval is halved until that changes its integral by less
    than `tol` times its arc's absolute charge. Beside the target the two can agree
    by chance, so there the interval must also be short.
    """
    arcs, charges = layer.support.graded[0], layer.arc_charges()
    series = (charges / WEIGHTS) @ analysis(ORDER)
    sizes = np.abs(charges).sum(axis=2)
    out = np.zeros((len(targets), len(charges)))

    def work(a: int, b: int) -> None:
        _integrate(arcs.start, arcs.polynomial, series, sizes, tol, targets[a:b], out[a:b])

    spread(work, len(targets), 1000 * len(arcs.curve))
    return out.view(layer.charges.dtype)


@kernel
def _gauss(
    polynomial: Complexes, series: Floats, d: complex, a: float, b: float
) -> tuple[float, float]:
    """The integral, and the least squared distance from the target `d` to a node."""
    total, nearest = 0.0, np.inf
    for j in range(len(_NODES)):
        s = (a + b) / 2 + (b - a) / 2 * _NODES[j]
        z, density, current, before = polynomial[ORDER], 0.0, 1.0, 0.0
        for k in range(ORDER):
            z = z * s + polynomial[ORDER - 1 - k]
            density += series[k] * current
            current, before = ((2 * k + 1) * s * current - k * before) / (k + 1), current
        z -= d
        squared = z.real**2 + z.imag**2 + 1e-300
        total, nearest = total + _WEIGHTS[j] * density * np.log(squared), min(nearest, squared)
    return total * (b - a) / (4 * TAU), nearest


@kernel
def _integrate(
    start: Complexes,
    polynomial: Complexes,
    series: Floats,
    sizes: Floats,
    tol: float,
    targets: Complexes,
    out: Floats,
) -> None:
    stack = np.empty((64, 3))
    for i, column, arc in np.ndindex(len(targets), len(series), len(start)):
        shape, density = polynomial[arc], series[column, arc]
        d, depth = (targets[i] - start[arc, 0]) - start[arc, 1], 1
        stack[0, 0], stack[0, 1], stack[0, 2] = -1, 1, _gauss(shape, density, d, -1.0, 1.0)[0]
        while depth:
            depth -= 1
            a, b, whole = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            m = (a + b) / 2
            left, to_left = _gauss(shape, density, d, a, m)
            right, to_right = _gauss(shape, density, d, m, b)
            beside = min(to_left, to_right) < abs(shape[1] * (b - a) / 8) ** 2
            agree = abs(left + right - whole) <= tol * sizes[column, arc]
            if (agree and not (beside and b - a > 1000 * tol)) or b - a < 1e-14:
                out[i, column] += left + right
            else:
                stack[depth, 1], stack[depth, 2] = m, left
                stack[depth + 1, 0], stack[depth + 1, 1], stack[depth + 1, 2] = m, b, right
                depth += 2
