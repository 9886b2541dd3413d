"""The integral of a kernel over a layer of charge, at any points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import (
    Bools,
    Complexes,
    Floats,
    Values,
    in_parallel,
    offsets,
    real_columns,
)
from paper_repro.engine.grids.grading import Grading
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.kernels import Kernel, product, sums
from paper_repro.engine.kernels.periodic import Images
from paper_repro.geometry.search import DiscTree


class Layer(NamedTuple):
    grading: Grading
    on_nodes: Values  # (nodes, columns)
    on_chunks: Floats | Callable[[Bools], Floats]  # (real columns, chunks, 16); or for some panels
    is_sided: bool = False  # whether even its potential is taken where a derivative would be


def integrate(
    kernel: Kernel,
    layer: Layer,
    targets: Complexes,
    summation: str,
    turned: Bools | None,
    images: Images | None,
) -> Values:
    """∫ kernel·γ dl, (axes, targets, columns). On an edge it is from the left, unless `turned`.

    It includes the near `images`, if there are any. Then no target may be delicate.
    """
    zones, z, charges = layer.grading.zones, layer.grading.grid.z, layer.on_nodes
    eps = zones.eps * 10 ** (1 - kernel.derivatives)  # a derivative loses a digit
    if images:
        index, shift = images.lattice.copies(targets, zones.reach)
        near = _near(kernel, layer, targets[index] - shift, turned)[0].view(charges.dtype)
        z, charges = (
            np.add.outer(images.shifts, z).ravel(),
            np.tile(charges, (len(images.shifts), 1)),
        )
        result = sums.field(
            kernel, z, charges, targets - images.lattice.cell_of(targets), eps, summation
        )
        np.add.at(result.transpose(1, 0, 2), index, near)
        return result
    near, complete = _near(kernel, layer, targets, turned)
    result = near.view(charges.dtype).transpose(1, 0, 2)
    far = ~complete if complete.any() else slice(None)
    result[:, far] += sums.field(kernel, z, charges, targets[far], eps, summation)
    return result


def is_delicate(grid: Grid, targets: Complexes) -> Bools:
    """Whether each target is so near an image of a node or a vertex that it matters how that image
    is rounded.
    """
    assert grid.layout.lattice
    centres = np.append(grid.z, grid.tips[:, 0])
    radii = np.maximum(np.append(grid.weights, grid.lengths[grid.inner]) / 10, 1e-6)
    index, shift = grid.layout.lattice.copies(targets, radii.max())
    found = DiscTree(centres, radii).search(targets[index] - shift)[0]
    return np.bincount(index[found], minlength=len(targets)) > 0


def _near(
    kernel: Kernel, layer: Layer, targets: Complexes, turned: Bools | None
) -> tuple[Floats, Bools]:
    """`product.near_field`, for all the targets."""
    grading, grid, layout = layer.grading, layer.grading.grid, layer.grading.grid.layout
    charges = np.ascontiguousarray(real_columns(layer.on_nodes).T)
    out = np.zeros((len(targets), len(kernel.axes), len(charges)))
    target, panel = grading.zones.tree.search(targets)
    if not len(panel):
        return out, np.zeros(len(targets), bool)
    first = offsets(np.bincount(target, minlength=len(targets)))
    if callable(on_chunks := layer.on_chunks):
        on_chunks = on_chunks(np.bincount(panel, minlength=len(grid.width)) > 0)
    sources = product.Layer(
        x=grid.z.real.copy(),
        y=grid.z.imag.copy(),
        first_node=grid.first,
        on_nodes=charges,
        shapes=grading.shapes,
        first_chunk=grading.cover[1],
        on_chunks=np.ascontiguousarray(on_chunks).reshape(len(charges), -1),
    )
    # Rounding may put a point beyond the wall, or on the wrong side of a derivative's jump.
    is_sided = kernel.derivatives or layer.is_sided
    depth = np.full(len(grid.width), layout.rounding * is_sided)
    slack = np.where(grid.panels.curve == layout.wall, layout.touch, depth)
    if turned is not None and is_sided:
        right = turned[grid.edge[grid.first[:-1]]]
        depth[right], slack[right] = -layout.rounding, layout.touch
    too_near = np.maximum(1e-3 * kernel.derivatives * grid.weights, 1e-14) ** 2
    margins = product.Margins(slack, depth, too_near)

    def work(a: int, b: int) -> Bools:
        points = product.Points(targets[a:b], first[a : b + 1], panel)
        return product.near_field(kernel, sources, points, margins, out[a:b])

    cost = 1500 * len(panel) / len(targets)
    return out, np.concatenate(in_parallel(work, len(targets), cost))
