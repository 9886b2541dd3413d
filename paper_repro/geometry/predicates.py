"""Where do two chunks meet, does a curve hold a point, and where is a chunk nearest to one?

The first two bisect chunks until their chords decide. Over a step Δs, a chunk strays from
its chord by at most bend·Δs²/8, where `bend` bounds |z″|.
"""

import numpy as np

from paper_repro.compiled import Complexes, Floats, Ints, jit, lean_jit

OUTSIDE, ON, INSIDE = range(3)
LEAST_ANGLE = 1e-4  # radians: curves that meet at a smaller one are tangent
_MOST_MEETINGS = 32  # of two chunks, beyond which they run along each other


@lean_jit
def _at(start: Complexes, end: Complexes, polynomial: Complexes, chunk: int, s: float) -> complex:
    if abs(s) == 1:
        return start[chunk, 0] if s < 0 else end[chunk, 0]
    z = 0j
    for k in range(polynomial.shape[1] - 1, -1, -1):
        z = z * s + polynomial[chunk, k]
    return start[chunk, 0] + z


@lean_jit
def _to_chord(z: complex, a: complex, b: complex) -> float:
    chord, z = b - a, z - a
    along = (z * chord.conjugate()).real / (chord.real**2 + chord.imag**2 + 1e-300)
    z -= min(max(along, 0.0), 1.0) * chord
    return np.sqrt(z.real**2 + z.imag**2)


@lean_jit
def _side(z: complex, a: complex, b: complex) -> float:
    return ((z - a) * (b - a).conjugate()).imag


@lean_jit
def _with_slope(polynomial: Complexes, chunk: int, s: float) -> tuple[complex, complex]:
    value, slope = 0j, 0j
    for k in range(polynomial.shape[1] - 1, -1, -1):
        value, slope = value * s + polynomial[chunk, k], slope * s + value
    return value, slope


@jit
def feet(
    start: Complexes, polynomial: Complexes, chunks: Ints, z: Complexes
) -> tuple[Floats, Complexes]:
    """s and z(s) of each chunk's nearest point. Chunks are so flat that tangents lead there."""
    s, foot = np.zeros(len(z)), np.empty_like(z)
    for n, chunk in enumerate(chunks):
        for _ in range(16):
            value, slope = _with_slope(polynomial, chunk, s[n])
            foot[n] = start[chunk, 0] + (value + start[chunk, 1])
            before, s[n] = s[n], min(max(s[n] + ((z[n] - foot[n]) / slope).real, -1.0), 1.0)
            if abs(s[n] - before) < 1e-16:
                break
    return s, foot


@lean_jit
def _crossing(
    start: Complexes, polynomial: Complexes, i: int, j: int, s: float, u: float
) -> complex:
    """Of chunks i and j, by Newton's method from these parameters."""
    apart, one = (start[j, 0] - start[i, 0]) + (start[j, 1] - start[i, 1]), 0j
    for _ in range(4):
        (one, along), (other, across) = _with_slope(polynomial, i, s), _with_slope(polynomial, j, u)
        gap, area = apart + other - one, (along * across.conjugate()).imag
        s, u = s + (gap * across.conjugate()).imag / area, u + (gap * along.conjugate()).imag / area
    return start[i, 0] + (one + start[i, 1])


def meetings(
    start: Complexes,
    end: Complexes,
    polynomial: Complexes,
    bend: Floats,
    ones: Ints,
    others: Ints,
    touch: float,
    only_first: bool,
) -> tuple[Ints, Complexes, Floats]:
    """Each time that a pair of chunks comes within `touch`: the pair, where, and the sine of their
    angle. A place may be given more than once.
    """
    shapes, stack = (start, end, polynomial, bend), np.empty((256, 4))
    room = 1 if only_first else len(ones) + _MOST_MEETINGS
    space = np.empty(room, np.int64), np.empty(room, complex), np.empty(room)
    parts, pair = [[each[:0] for each in space]], 0
    while pair < len(ones) and not (only_first and len(parts) > 1):
        pair, count = _meet(*shapes, ones, others, touch, pair, stack, *space)
        parts.append([each[:count].copy() for each in space])
    pairs, places, sines = map(np.concatenate, zip(*parts, strict=True))
    return pairs, places, sines


@lean_jit
def _meet(
    start: Complexes,
    end: Complexes,
    polynomial: Complexes,
    bend: Floats,
    ones: Ints,
    others: Ints,
    touch: float,
    first: int,
    stack: Floats,
    pairs: Ints,
    places: Complexes,
    sines: Floats,
) -> tuple[int, int]:
    """From the `first` pair until the results may be full. Returns the next, and their number."""
    count, each = 0, min(_MOST_MEETINGS, len(pairs))
    for pair in range(first, len(ones)):
        i, j, depth, most = ones[pair], others[pair], 1, count + each
        if most > len(pairs):
            return pair, count
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = -1, 1, -1, 1
        while depth and count < most:
            depth -= 1
            s0, s1, u0, u1 = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            a, b = _at(start, end, polynomial, i, s0), _at(start, end, polynomial, i, s1)
            c, d = _at(start, end, polynomial, j, u0), _at(start, end, polynomial, j, u1)
            gap, where = np.inf, a
            for z, p, q in ((a, c, d), (b, c, d), (c, a, b), (d, a, b)):
                if _to_chord(z, p, q) < gap:
                    gap, where = _to_chord(z, p, q), z
            left, right = _side(a, c, d), _side(b, c, d)
            slanted = abs(left - right) > 1e-12 * abs(b - a) * abs(d - c)
            if slanted and left * right < 0 and _side(c, a, b) * _side(d, a, b) < 0:
                gap, where = 0.0, a + (b - a) * left / (left - right)
            stray, other_stray = bend[i] * (s1 - s0) ** 2 / 8, bend[j] * (u1 - u0) ** 2 / 8
            if gap - stray - other_stray > touch:
                continue
            if stray + other_stray < touch / 4:
                sine = abs(left - right) / (abs(b - a) * abs(d - c))
                if sine > LEAST_ANGLE:
                    where = _crossing(start, polynomial, i, j, (s0 + s1) / 2, (u0 + u1) / 2)
                pairs[count], places[count], sines[count] = pair, where, sine
                count += 1
                continue
            column = 0 if stray > other_stray else 2
            for k in range(4):
                stack[depth + 1, k] = stack[depth, k]
            middle = (stack[depth, column] + stack[depth, column + 1]) / 2
            stack[depth, column], stack[depth + 1, column + 1] = middle, middle
            depth += 2
    return len(ones), count


def sides(
    start: Complexes,
    end: Complexes,
    polynomial: Complexes,
    bend: Floats,
    first_chunk: Ints,
    curves: Ints,
    points: Complexes,
    margin: float,
) -> Ints:
    """Whether each point is `ON` its curve, or else `INSIDE` or `OUTSIDE`, by a ray towards +x.

    A point within `margin` is on the curve, and none beyond 1.5 times that.
    """
    side = np.empty(len(points), np.int64)
    _sides(start, end, polynomial, bend, first_chunk, curves, points, margin, side)
    return side


@lean_jit
def _sides(
    start: Complexes,
    end: Complexes,
    polynomial: Complexes,
    bend: Floats,
    first_chunk: Ints,
    curves: Ints,
    points: Complexes,
    margin: float,
    side: Ints,
) -> None:
    for n in range(len(points)):
        z, crossings, on_curve = points[n], 0, False
        for chunk in range(first_chunk[curves[n]], first_chunk[curves[n] + 1]):
            low, high = start[chunk, 0].imag - z.imag, end[chunk, 0].imag - z.imag
            if max(min(low, high), -max(low, high)) > bend[chunk] / 2 + margin:
                continue
            a, step, width = start[chunk, 0], 0, 2.0
            while step * width < 2:
                b = _at(start, end, polynomial, chunk, (step + 1) * width - 1)
                stray = bend[chunk] * width**2 / 8
                if _to_chord(z, a, b) <= stray + margin:
                    if stray <= margin / 4:
                        on_curve = True
                        break
                    step, width = 2 * step, width / 2
                    continue
                if (a.imag > z.imag) != (b.imag > z.imag):
                    crossings += (_side(z, a, b) > 0) == (b.imag > a.imag)
                a, step = b, step + 1
                while not step & 1:  # both halves are done
                    step, width = step >> 1, 2 * width
        side[n] = ON if on_curve else INSIDE if crossings % 2 else OUTSIDE
