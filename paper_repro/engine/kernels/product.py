"""Product integration on a chunk: exact to rounding at any distance from it.

For a target x, let z(s₀) = x with complex s₀. A kernel then splits into a term in s − s₀, which is
integrated exactly against Legendre polynomials, and a smooth rest. This is Helsing and Ojala's
product integration (2008), moved to the parameter by af Klinteberg and Barnett's singularity swap
(2021).
"""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import (
    Bools,
    Complexes,
    Floats,
    Ints,
    half_log,
    inline_jit,
    lean_jit,
    lean_vector_jit,
)
from paper_repro.engine.kernels.kernel import Kernel, Swap
from paper_repro.geometry.chunks import Shapes
from paper_repro.geometry.curve import TAU
from paper_repro.geometry.legendre import BERNSTEIN, NODES, ORDER


class Nodes(NamedTuple):
    """Targets of the equations, each with the chunks that it is near."""

    z: Complexes  # (targets, 2): leading and trailing parts
    directions: Complexes  # `Kernel.directions` of their normals
    on_curve: Bools  # of those chunks, where it gets the principal value
    first_chunk: Ints


class Layer(NamedTuple):
    """One density in real columns, on the nodes of panels and on the chunks that cover them."""

    x: Floats
    y: Floats
    first_node: Ints  # of each panel
    on_nodes: Floats  # (columns, nodes)
    shapes: Shapes
    first_chunk: Ints
    on_chunks: Floats  # (columns, 16·chunks)


class Points(NamedTuple):
    """Targets anywhere. Point i is near `panels[first[i] : first[i + 1]]`."""

    z: Complexes
    first: Ints
    panels: Ints


class Margins(NamedTuple):
    """What to do about points within rounding of a curve or a node."""

    slack: Floats  # of each panel: a point that is out by less counts as inside,
    depth: Floats  # and moves so far in; or, if this is negative, all the other way round
    too_near: Floats  # of each node, squared: nearer, its plain term is too large to subtract


class _Target(NamedTuple):
    lead: complex
    trail: complex
    on_curve: bool


class _Space(NamedTuple):
    """Arrays that are used again for each target."""

    moments: Complexes
    g: Floats
    h: Floats
    swapped: Floats  # one chunk's weights
    weights: Floats  # (2, 16·chunks): a row for each axis


def _space(size: int) -> _Space:
    g, h, swapped = np.zeros((3, 2, ORDER))
    return _Space(np.empty(ORDER + 1, np.complex128), g, h, swapped, np.zeros((2, size)))


@lean_jit
def _root(polynomial: Complexes, chunk: int, d: complex) -> complex:
    """s₀ with z(s₀) − start = d by Newton's method, or NaN if it is too far out to matter."""
    s, outside = (d - polynomial[chunk, 0]) / polynomial[chunk, 1], 0
    for _ in range(30):
        size = s.real**2 + s.imag**2
        if size > 1.8**2:  # z is one-to-one only this far out
            outside += 1
            if outside > 2:
                break
            s *= 1.8 / np.sqrt(size)
        value, slope = polynomial[chunk, ORDER], 0j
        for k in range(ORDER - 1, -1, -1):
            slope = slope * s + value
            value = value * s + polynomial[chunk, k]
        step = (value - d) * slope.conjugate() * (1 / (slope.real**2 + slope.imag**2))
        s -= step
        moved = np.sqrt(step.real**2 + step.imag**2)
        around = np.sqrt((s.real - 1) ** 2 + s.imag**2) + np.sqrt((s.real + 1) ** 2 + s.imag**2)
        if moved < 0.3 and around > BERNSTEIN + 2 * moved:
            break
        if moved < 1e-8:
            return s
    return complex(np.nan, 0)


@inline_jit
def _swap(shapes: Shapes, chunk: int, root: complex, x: _Target, space: _Space) -> Swap:
    start, end, polynomial, moments = shapes.start, shapes.end, shapes.polynomial, space.moments
    g, h = space.g, space.h
    # Two synthetic divisions give g, then h, with no cancellation when s₀ is at a node.
    of_g, of_h, left, right = polynomial[chunk, ORDER], 0j, 0j, 0j
    for j in range(ORDER):
        h[0, j], h[1, j] = 0.0, 0.0
    for k in range(ORDER - 1, -1, -1):
        left, right, of_h = of_g - left, of_g + right, of_h * root + of_g
        of_g = of_g * root + polynomial[chunk, k]
        if k:
            for j in range(ORDER):
                h[0, j] = h[0, j] * NODES[j] + of_h.real
                h[1, j] = h[1, j] * NODES[j] + of_h.imag
    slope = of_h
    for j in range(ORDER):
        g[0, j] = slope.real + (NODES[j] - root.real) * h[0, j] + root.imag * h[1, j]
        g[1, j] = slope.imag + (NODES[j] - root.real) * h[1, j] - root.imag * h[0, j]
    # 1 ∓ s₀ come from the ends that neighbours share, so that their logarithms cancel.
    ahead = -((x.lead - end[chunk, 0]) + (x.trail - end[chunk, 1])) / right
    behind = -((x.lead - start[chunk, 0]) + (x.trail - start[chunk, 1])) / left
    log_ahead = half_log(ahead.real**2 + ahead.imag**2 + 1e-40)
    log_behind = half_log(behind.real**2 + behind.imag**2 + 1e-40)
    turn = ahead * behind.conjugate()
    on_chunk = x.on_curve and abs(root.imag) < 1e-7 and abs(root.real) < 1.01
    angle = 0.0 if on_chunk else np.arctan2(turn.imag, turn.real)
    moments[0] = complex(log_ahead - log_behind, angle)
    moments[1] = 2 + root * moments[0]
    for k in range(1, ORDER):
        moments[k + 1] = (2 * k + 1) / (k + 1) * root * moments[k] - k / (k + 1) * moments[k - 1]
    return Swap(g, h, slope, moments, log_ahead + log_behind)


@lean_vector_jit
def _plain(kernel: Kernel, x: Floats, y: Floats, count: int) -> None:
    """Turn target − source into the kernel along each axis.

    It is one long loop, since one over a chunk's 16 nodes is too short to be vectorized.
    """
    for j in range(count):
        x[j], y[j] = kernel.formula(x[j], y[j], 1.0, 0.0), kernel.formula(x[j], y[j], 0.0, 1.0)


@inline_jit
def _weigh(
    kernel: Kernel, shapes: Shapes, first: int, count: int, target: _Target, space: _Space
) -> None:
    """Set the space's weights for `count` chunks in a row."""
    start, _, polynomial, nodes, reach = shapes
    x, y, swapped = space.weights[0], space.weights[1], space.swapped
    for n in range(count):
        chunk = np.uint64(first + n)
        d = (target.lead - start[chunk, 0]) + (target.trail - start[chunk, 1])
        for j in range(ORDER):
            x[np.uint64(n * ORDER + j)] = d.real - nodes[chunk, 0, j]
        for j in range(ORDER):
            y[np.uint64(n * ORDER + j)] = d.imag - nodes[chunk, 1, j]
    _plain(kernel, x, y, count * ORDER)
    for n in range(count):
        chunk = np.uint64(first + n)
        d = (target.lead - start[chunk, 0]) + (target.trail - start[chunk, 1])
        off = d - polynomial[chunk, 0]
        if off.real**2 + off.imag**2 >= reach[chunk]:
            continue
        root = _root(polynomial, first + n, d)
        if not np.isnan(root.real):
            kernel.product_weights(_swap(shapes, first + n, root, target, space), swapped)
            for j in range(ORDER):
                x[n * ORDER + j], y[n * ORDER + j] = swapped[0, j], swapped[1, j]


def rows(kernel: Kernel, shapes: Shapes, nodes: Nodes, out: Floats) -> None:
    """Row i takes the charges on node i's chunks to their field there."""
    _rows(kernel, shapes, nodes, _space(out.shape[1]), out)


@lean_jit
def _rows(kernel: Kernel, shapes: Shapes, nodes: Nodes, space: _Space, out: Floats) -> None:
    z, directions, on_curve, first_chunk = nodes
    weights = space.weights
    for i in range(len(out)):
        target = _Target(z[i, 0], z[i, 1], on_curve[i])
        _weigh(kernel, shapes, first_chunk[i], out.shape[1] // ORDER, target, space)
        n = directions[i] * (1 / TAU)
        for j in range(out.shape[1]):
            out[i, j] = n.real * weights[0, j] + n.imag * weights[1, j]


@lean_jit
def _inward(
    shapes: Shapes, first: int, last: int, z: complex, depth: float, slack: float
) -> complex:
    """The step that takes z to `depth` inside the curve, if it is shallower, or out by `slack`."""
    start, _, polynomial, _, reach = shapes
    side, depth = -1.0 if depth < 0 else 1.0, abs(depth)
    for chunk in range(first, last):
        d = (z - start[chunk, 0]) - start[chunk, 1]
        off = d - polynomial[chunk, 0]
        # Chunks are so flat that none leaves the disc of 1.5 |dz/ds| round its middle.
        around = 2.3 * (polynomial[chunk, 1].real ** 2 + polynomial[chunk, 1].imag ** 2)
        if off.real**2 + off.imag**2 < min(reach[chunk], around + 4 * slack**2):
            root, slope = _root(polynomial, chunk, d), 0j
            for k in range(ORDER, 0, -1):
                slope = slope * root + k * polynomial[chunk, k]
            speed = abs(slope)
            inside = side * root.imag * speed
            if (abs(root.real) - 1) * speed <= depth and -slack < inside < depth:
                return 1j * side * slope / speed * (depth - inside)
    return 0j


@lean_vector_jit
def _add(
    weights: Floats, charges: Floats, first: int, count: int, sign: float, out: Floats
) -> None:
    """Add the weights times so many charges to `out`, (axes, columns)."""
    for axis in range(len(out)):
        for column in range(len(charges)):
            total = 0.0
            for j in range(count):  # unsigned indices vectorize
                total += weights[axis, j] * charges[column, np.uint64(first + j)]
            out[axis, column] += sign / TAU * total


def near_field(
    kernel: Kernel, layer: Layer, points: Points, margins: Margins, out: Floats
) -> Bools:
    """Add to `out`, (points, axes, columns), what the plain sum over all nodes gets wrong.

    That is each near panel by product integration, less its plain sum. A point too near a node gets
    the far panels' plain sum instead, and the result marks it as complete.
    """
    space = _space(ORDER * (layer.first_chunk[1:] - layer.first_chunk[:-1]).max())
    complete, last_near = np.zeros(len(out), bool), np.full(len(margins.slack), -1)
    _near_field(kernel, layer, points, margins, space, last_near, complete, out)
    return complete


@lean_jit
def _near_field(
    kernel: Kernel,
    layer: Layer,
    points: Points,
    margins: Margins,
    space: _Space,
    last_near: Ints,
    complete: Bools,
    out: Floats,
) -> None:
    """`last_near` is the last point so far that was near each panel."""
    x, y, first_node, on_nodes, shapes, first_chunk, on_chunks = layer
    (slack, depth, too_near), weights, panels = margins, space.weights, points.panels
    for i in range(len(out)):
        z, trail, low, high = points.z[i], 0j, points.first[i], points.first[i + 1]
        at_nodes = 0
        for k in range(low, high):
            panel = panels[k]
            last_near[panel] = i
            if slack[panel] > 0 and trail == 0j:
                first, last = first_chunk[panel], first_chunk[panel + 1]
                trail = _inward(shapes, first, last, z, depth[panel], slack[panel])
            for j in range(np.uint64(first_node[panel]), np.uint64(first_node[panel + 1])):
                at_nodes += (z.real - x[j]) ** 2 + (z.imag - y[j]) ** 2 < too_near[j]
        for k in range(low, high):
            first, count = (
                first_chunk[panels[k]],
                first_chunk[panels[k] + 1] - first_chunk[panels[k]],
            )
            _weigh(kernel, shapes, first, count, _Target(z, trail, False), space)
            _add(weights, on_chunks, first * ORDER, count * ORDER, 1.0, out[i])
        complete[i] = at_nodes > 0
        for k in range(len(slack) if at_nodes else high - low):
            panel = k if at_nodes else panels[low + k]
            if at_nodes and last_near[panel] == i:
                continue
            first, count = first_node[panel], first_node[panel + 1] - first_node[panel]
            for n in range(count):
                node = np.uint64(first + n)
                weights[0, n], weights[1, n] = z.real - x[node], z.imag - y[node]
            _plain(kernel, weights[0], weights[1], count)
            _add(weights, on_nodes, first, count, 1.0 if at_nodes else -1.0, out[i])
