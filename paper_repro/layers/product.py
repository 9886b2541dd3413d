"""Product integration on an arc: exact to rounding at any distance from it.

For a target x, let z(s₀) = x with complex s₀, and z(s) − x = (s − s₀) g(s). Then

    log|z − x| = log|s − s₀| + log|g|,    1/(z − x) = [1/(s − s₀) − h/g] / g(s₀),

where g(s) = g(s₀) + (s − s₀) h(s). The terms in s − s₀ are integrated exactly against Legendre
polynomials, and the rest is smooth. This is Helsing and Ojala's product integration (2008), moved
to the parameter by af Klinteberg and Barnett's singularity swap (2021).
"""

import numpy as np

from paper_repro.compiled import Bools, Complexes, Floats, Ints, half_log, kernel, vector_kernel
from paper_repro.geometry.arcs import Arcs
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import NODES, ORDER, WEIGHTS, analysis

# The arcs' start, end, polynomial and nodes, and the squared radius within which s₀ matters
Shapes = tuple[Complexes, Complexes, Complexes, Floats, Floats]

_FROM_MOMENTS = (analysis(ORDER) / WEIGHTS[:, None]).T.copy()  # ∫ P_k f to weights on charges
_ELLIPSE = 3.1 + 1 / 3.1  # outside this Bernstein ellipse, 16 nodes are exact


def shapes(arcs: Arcs) -> Shapes:
    return arcs.start, arcs.end, arcs.polynomial, arcs.nodes, arcs.radius(_ELLIPSE / 2) ** 2


@kernel
def _root(polynomial: Complexes, arc: int, d: complex) -> complex:
    """s₀ with z(s₀) − start = d by Newton's method, or NaN if it is too far out to matter."""
    s, outside = (d - polynomial[arc, 0]) / polynomial[arc, 1], 0
    for _ in range(30):
        size = s.real**2 + s.imag**2
        if size > 1.8**2:  # z is one-to-one only this far out
            outside += 1
            if outside > 2:
                break
            s *= 1.8 / np.sqrt(size)
        value, slope = polynomial[arc, ORDER], 0j
        for k in range(ORDER - 1, -1, -1):
            slope = slope * s + value
            value = value * s + polynomial[arc, k]
        step = (value - d) * slope.conjugate() * (1 / (slope.real**2 + slope.imag**2))
        s -= step
        moved = np.sqrt(step.real**2 + step.imag**2)
        around = np.sqrt((s.real - 1) ** 2 + s.imag**2) + np.sqrt((s.real + 1) ** 2 + s.imag**2)
        if moved < 0.3 and around > _ELLIPSE + 2 * moved:
            break
        if moved < 1e-8:
            return s
    return complex(np.nan, 0)


@kernel
def _swap(
    polynomial: Complexes,
    arc: int,
    root: complex,
    from_start: complex,
    from_end: complex,
    principal: bool,
    logs: bool,
    work: Complexes,
    out: Floats,
) -> None:
    """Weights on the arc's 16 charges: of log|x − z| in out[0], or else the real and imaginary
    parts of those of 1/(x − z) in out[0] and out[1]. Other rows, and `work`, are scratch.
    """
    # Two synthetic divisions give g, then h, with no cancellation when s₀ is at a node.
    g = polynomial[arc, ORDER]
    h, left, right = 0j, 0j, 0j
    for j in range(ORDER):
        out[2, j], out[3, j] = 0.0, 0.0
    for k in range(ORDER - 1, -1, -1):
        left, right, h = g - left, g + right, h * root + g
        g = g * root + polynomial[arc, k]
        if k:
            for j in range(ORDER):
                out[2, j] = out[2, j] * NODES[j] + h.real
                out[3, j] = out[3, j] * NODES[j] + h.imag
    slope = h
    # 1 ∓ s₀ come from the ends that neighbours share, so that their logarithms cancel.
    ahead, behind = -from_end / right, -from_start / left
    log_ahead = half_log(ahead.real**2 + ahead.imag**2 + 1e-40)
    log_behind = half_log(behind.real**2 + behind.imag**2 + 1e-40)
    turn = ahead * behind.conjugate()
    on_arc = principal and abs(root.imag) < 1e-7 and abs(root.real) < 1.01
    # work[k] = ∫ P_k(s)/(s − s₀) ds
    work[0] = complex(log_ahead - log_behind, 0.0 if on_arc else np.arctan2(turn.imag, turn.real))
    work[1] = 2 + root * work[0]
    for k in range(1, ORDER):
        work[k + 1] = (2 * k + 1) / (k + 1) * root * work[k] - k / (k + 1) * work[k - 1]
    for j in range(ORDER):
        gx = slope.real + (NODES[j] - root.real) * out[2, j] + root.imag * out[3, j]
        gy = slope.imag + (NODES[j] - root.real) * out[3, j] - root.imag * out[2, j]
        out[4, j], out[5, j] = gx, gy
    if logs:
        for j in range(ORDER):
            out[0, j] = half_log(out[4, j] ** 2 + out[5, j] ** 2)
        for k in range(ORDER):
            if k:
                moment = (work[k - 1].real - work[k + 1].real) / (2 * k + 1)
            else:
                moment = log_ahead + log_behind - work[1].real
            for j in range(ORDER):
                out[0, j] += moment * _FROM_MOMENTS[k, j]
        return
    for j in range(ORDER):
        inverse = 1 / (out[4, j] ** 2 + out[5, j] ** 2)
        out[0, j] = (out[2, j] * out[4, j] + out[3, j] * out[5, j]) * inverse
        out[1, j] = (out[3, j] * out[4, j] - out[2, j] * out[5, j]) * inverse
    for k in range(ORDER):
        for j in range(ORDER):
            out[0, j] -= work[k].real * _FROM_MOMENTS[k, j]
            out[1, j] -= work[k].imag * _FROM_MOMENTS[k, j]
    over = 1 / slope
    for j in range(ORDER):
        re, im = out[0, j], out[1, j]
        out[0, j], out[1, j] = re * over.real - im * over.imag, re * over.imag + im * over.real


@vector_kernel
def _plain(x: Floats, y: Floats, count: int, logs: bool) -> None:
    """Turn target − source into the plain kernel, laid out like `_swap`'s weights.

    It is one long loop, since one over an arc's 16 nodes is too short to be vectorized.
    """
    if logs:
        for j in range(count):
            x[j] = half_log(x[j] * x[j] + y[j] * y[j] + 1e-300)
    else:
        for j in range(count):
            inverse = 1 / (x[j] * x[j] + y[j] * y[j] + 1e-300)
            x[j], y[j] = x[j] * inverse, -y[j] * inverse


@kernel
def _arc_weights(
    arcs: Shapes,
    first: int,
    count: int,
    lead: complex,
    trail: complex,
    principal: bool,
    logs: bool,
    work: Complexes,
    scratch: Floats,
    out: Floats,
) -> None:
    """`_swap`'s weights for `count` arcs in a row, at the target lead + trail."""
    start, end, polynomial, nodes, reach = arcs
    x, y = out[0], out[1]
    for n in range(count):
        arc = np.uint64(first + n)
        d = (lead - start[arc, 0]) + (trail - start[arc, 1])
        for j in range(ORDER):
            x[np.uint64(n * ORDER + j)] = d.real - nodes[arc, 0, j]
        for j in range(ORDER):
            y[np.uint64(n * ORDER + j)] = d.imag - nodes[arc, 1, j]
    _plain(x, y, count * ORDER, logs)
    for n in range(count):
        arc = np.uint64(first + n)
        d = (lead - start[arc, 0]) + (trail - start[arc, 1])
        off = d - polynomial[arc, 0]
        if off.real**2 + off.imag**2 >= reach[arc]:
            continue
        root = _root(polynomial, first + n, d)
        if not np.isnan(root.real):
            from_end = (lead - end[arc, 0]) + (trail - end[arc, 1])
            _swap(polynomial, first + n, root, d, from_end, principal, logs, work, scratch)
            for j in range(ORDER):
                x[n * ORDER + j], y[n * ORDER + j] = scratch[0, j], scratch[1, j]


@kernel
def rows(
    arcs: Shapes,
    first: Ints,
    targets: Complexes,
    normals: Complexes,
    principal: Bools,
    logs: bool,
    out: Floats,
) -> None:
    """Row i weighs the charges on the arcs from first[i] on, for S or else for n·grad S.

    `targets` has leading and trailing parts, (rows, 2). A `principal` target lies on the curve,
    and gets the principal value.
    """
    work, scratch = np.empty(ORDER + 1, np.complex128), np.zeros((6, ORDER))
    weights = np.zeros((2, out.shape[1]))
    for i in range(len(out)):
        count, lead, trail = out.shape[1] // ORDER, targets[i, 0], targets[i, 1]
        _arc_weights(arcs, first[i], count, lead, trail, principal[i], logs, work, scratch, weights)
        n = (1 + 0j if logs else normals[i]) / TAU
        for j in range(out.shape[1]):
            out[i, j] = n.real * weights[0, j] - n.imag * weights[1, j]


@kernel
def _inward(arcs: Shapes, first: int, last: int, z: complex, depth: float, slack: float) -> complex:
    """The step that takes z to `depth` inside the curve, if it is shallower, or out by `slack`."""
    start, _, polynomial, _, reach = arcs
    for arc in range(first, last):
        d = (z - start[arc, 0]) - start[arc, 1]
        off = d - polynomial[arc, 0]
        # Arcs are so flat that none leaves the disc of 1.5 |dz/ds| round its middle.
        around = 2.3 * (polynomial[arc, 1].real ** 2 + polynomial[arc, 1].imag ** 2)
        if off.real**2 + off.imag**2 < min(reach[arc], around + 4 * slack**2):
            root, slope = _root(polynomial, arc, d), 0j
            for k in range(ORDER, 0, -1):
                slope = slope * root + k * polynomial[arc, k]
            speed = abs(slope)
            if (abs(root.real) - 1) * speed <= depth and -slack < root.imag * speed < depth:
                return 1j * slope / speed * (depth - root.imag * speed)
    return 0j


@vector_kernel
def _dot(weights: Floats, charges: Floats, first: int, count: int) -> float:
    result = 0.0
    for j in range(count):
        result += weights[j] * charges[np.uint64(first + j)]  # unsigned indices vectorize
    return result


@kernel
def _add(
    weights: Floats,
    charges: Floats,
    first: int,
    count: int,
    sign: float,
    logs: bool,
    out: Complexes,
) -> None:
    for column in range(len(charges)):
        out[column] += sign / TAU * _dot(weights[0], charges[column], first, count)
        if not logs:
            out[column] -= 1j * sign / TAU * _dot(weights[1], charges[column], first, count)


@kernel
def near_field(
    arcs: Shapes,
    first_arc: Ints,
    arc_charges: Floats,
    nodes: tuple[Floats, Floats, Ints, Floats],
    slack: Floats,
    depth: float,
    targets: Complexes,
    first_pair: Ints,
    pieces: Ints,
    whole: Bools,
    logs: bool,
    out: Complexes,
) -> None:
    """What each target's near `pieces` add, by product integration less their plain sum.

    `nodes` holds x, y, each piece's first node, and the charges (columns, nodes). `out` gets u, or
    else u_x + i u_y, of shape (targets, columns). A target within a piece's `slack` of it moves to
    `depth` inside. One marked `whole` is too near a node to subtract the plain sum, so its far
    pieces are summed here.
    """
    x, y, first_node, charges = nodes
    work, scratch = np.empty(ORDER + 1, np.complex128), np.zeros((6, ORDER))
    weights, off_curve = np.zeros((2, ORDER * np.diff(first_arc).max())), np.bool_(False)
    for i in range(len(targets)):
        z, trail, near = targets[i], 0j, pieces[first_pair[i] : first_pair[i + 1]]
        for piece in near:
            if slack[piece] > 0 and trail == 0:
                first, last = first_arc[piece], first_arc[piece + 1]
                trail = _inward(arcs, first, last, z, depth, slack[piece])
        for piece in near:
            first, count = first_arc[piece], first_arc[piece + 1] - first_arc[piece]
            _arc_weights(arcs, first, count, z, trail, off_curve, logs, work, scratch, weights)
            _add(weights, arc_charges, first * ORDER, count * ORDER, 1.0, logs, out[i])
        plain, sign = near, -1.0
        if whole[i]:
            far = np.ones(len(slack), np.bool_)
            for piece in near:
                far[piece] = False
            plain, sign = np.nonzero(far)[0], 1.0
        for piece in plain:
            first, count = first_node[piece], first_node[piece + 1] - first_node[piece]
            for j in range(count):
                node = np.uint64(first + j)
                weights[0, j], weights[1, j] = z.real - x[node], z.imag - y[node]
            _plain(weights[0], weights[1], count, logs)
            _add(weights, charges, first, count, sign, logs, out[i])
