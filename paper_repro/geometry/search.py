"""Which of many discs, of very different sizes, lie near which points."""

import numpy as np

from paper_repro.compiled import Complexes, Floats, Ints, in_parallel, lean_jit

LEAF = 8
_SPARE = 4096  # pairs, so that one pass finds all those of a small search


class DiscTree:
    """A binary tree of bounding boxes over discs sorted along a Morton curve.

    Each disc has a label below the number of discs, by default its index. A search reports each
    label once per point.
    """

    def __init__(self, centers: Complexes, radii: Floats, labels: Ints | None = None) -> None:
        codes = np.zeros(len(centers), np.int64)
        _morton(np.ascontiguousarray(centers), codes)
        order = codes.argsort(kind="stable")
        self._centers, self._radii = centers[order], radii[order]
        self._labels = order if labels is None else labels[order]
        leaves = 1 << (max(len(order) - 1, 0) // LEAF).bit_length()
        self._boxes = np.full((2 * leaves, 6), -1e300)
        _bound(self._centers, self._radii, self._labels, self._boxes)

    def search(
        self, points: Complexes, radii: Floats | None = None, ignore: Ints | None = None
    ) -> tuple[Ints, Ints]:
        """Pairs (point, label), sorted by point, of discs within `radii` of the points.

        `ignore` gives a label that each point does not want.
        """
        radii = np.zeros(len(points)) if radii is None else radii
        ignore = np.full(len(points), -1) if ignore is None else ignore
        tree = self._boxes, self._centers, self._radii, self._labels
        asked = np.ascontiguousarray(points), np.ascontiguousarray(radii), ignore

        def work(first: int, last: int) -> list[Ints]:
            seen, parts = np.zeros(len(self._labels), np.int64), list[Ints]()
            space = np.empty((2, len(seen) + 2 * (last - first) + _SPARE), np.int64)
            while first < last or not parts:
                first, count = _search(*tree, *asked, first, last, seen, space)
                parts.append(space[:, :count].copy())
            return parts

        parts = [part for each in in_parallel(work, len(points), 150) for part in each]
        found = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
        return found[0], found[1]


@lean_jit
def _morton(z: Complexes, codes: Ints) -> None:
    """Interleaved bits of x and y, which lie within ±4."""
    for i in range(len(z)):
        x, y = np.int64((z[i].real + 4) * 2**24), np.int64((z[i].imag + 4) * 2**24)
        for bit in range(27):
            codes[i] |= (x & (1 << bit)) << bit | (y & (1 << bit)) << (bit + 1)


@lean_jit
def _bound(centers: Complexes, radii: Floats, labels: Ints, boxes: Floats) -> None:
    """Rows (−left, right, −bottom, top, −least label, greatest). Box k holds 2k and 2k + 1."""
    leaves = len(boxes) // 2
    for i in range(len(centers)):
        box, x, y, r = leaves + i // LEAF, centers[i].real, centers[i].imag, radii[i]
        bounds = r - x, r + x, r - y, r + y, -1.0 * labels[i], 1.0 * labels[i]
        for side in range(6):
            boxes[box, side] = max(boxes[box, side], bounds[side])
    for box in range(leaves - 1, 0, -1):
        for side in range(6):
            boxes[box, side] = max(boxes[2 * box, side], boxes[2 * box + 1, side])


@lean_jit
def _search(
    boxes: Floats,
    centers: Complexes,
    radii: Floats,
    labels: Ints,
    points: Complexes,
    margins: Floats,
    ignore: Ints,
    first: int,
    last: int,
    seen: Ints,
    found: Ints,
) -> tuple[int, int]:
    """Until `found` may be full. Returns the next point, and the number of pairs.

    `seen` is one more than the last point that met each label.
    """
    leaves, count = len(boxes) // 2, 0
    for i in range(first, last):
        if count + len(labels) > found.shape[1]:
            return i, count
        x, y, margin, box = points[i].real, points[i].imag, margins[i], 1
        while box:
            across = max(-x - boxes[box, 0], x - boxes[box, 1])
            is_near = max(across, max(-y - boxes[box, 2], y - boxes[box, 3])) <= margin
            if is_near and not -boxes[box, 4] == boxes[box, 5] == ignore[i]:
                if box < leaves:
                    box *= 2
                    continue
                for j in range((box - leaves) * LEAF, min((box - leaves + 1) * LEAF, len(radii))):
                    squared = (x - centers[j].real) ** 2 + (y - centers[j].imag) ** 2
                    if squared <= (radii[j] + margin) ** 2:
                        label = labels[j]
                        if ignore[i] != label and seen[label] != i + 1:
                            seen[label], found[0, count], found[1, count] = i + 1, i, label
                            count += 1
            while box & 1:  # climb to the next box not yet tried
                box >>= 1
            box += box > 0
    return last, count
