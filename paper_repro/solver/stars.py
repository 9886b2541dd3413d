"""All the stars of a grid, in groups that share one compression."""

from dataclasses import dataclass

import numpy as np

from paper_repro.compiled import Ints, Values
from paper_repro.geometry.curve import TAU
from paper_repro.grids.grid import Grid
from paper_repro.solver.compression import Compressed, compress


@dataclass(frozen=True)
class StarGroup:
    """Congruent stars with the same coefficients, such as the left edges of equal electrodes."""

    members: Ints
    nodes: Ints  # (stars, 4·size)
    compressed: Compressed
    contrast: complex

    def corrections(self, grid: Grid, contact: Values) -> tuple[Values, Values]:
        """What turns the plain sum's blocks into R⁻¹; and the same for ∫ λK*γ dl on each side."""
        z, weights = grid.z[self.nodes], grid.weights[self.nodes, None] / TAU
        between = z[:, :, None] - z[:, None, :]
        squared = between.real**2 + between.imag**2
        squared[squared == 0] = 1
        normal = (between * grid.normals[self.nodes, None].conj()).real * (weights / squared)
        blocks = self.compressed.block - np.eye(z.shape[1]) - self.contrast * normal
        if (mu := contact[self.nodes, None]).any():
            blocks = blocks - mu * weights / 2 * np.log(squared)
        plain = normal.reshape(len(z), 2, -1, z.shape[1]).sum(axis=2)
        return blocks, self.contrast * (self.compressed.flux - plain)


def star_groups(
    grid: Grid, contrast: Values, contact: Values, eps: float, known: dict[bytes, Compressed]
) -> list[StarGroup]:
    """`contrast` is λ by curve, and `contact` μ by node. `known` lasts from grid to grid."""
    groups, sizes = [], grid.pieces.size[grid.stars[:, 0]]
    for size in set(sizes.tolist()):
        members = np.flatnonzero(sizes == size)
        nodes = (grid.first[grid.stars[members], None] + np.arange(size)).reshape(len(members), -1)
        tangents = grid.normals[nodes] * grid.weights[nodes]
        lam, mu = contrast[grid.curve[nodes[:, :1]]], contact[nodes[:, [0, -1]]]
        # With an electrode the star's size matters too, through μ and through the logarithm.
        scaled = np.hstack([-mu, mu.any(axis=1, keepdims=True)]) * np.abs(tangents[:, :1])
        keys = np.hstack([tangents / tangents[:, :1] / size, np.log(scaled + (scaled == 0) + 0j)])
        keys = np.round(keys.view(float) / max(eps / 30, 1e-14)) + 0
        alike: dict[bytes, list[int]] = {}
        for i, key in enumerate(np.hstack([keys, lam.real, lam.imag, mu == 0])):
            alike.setdefault(key.tobytes(), []).append(i)
        for name, rows in alike.items():
            i = rows[0]
            if name not in known:
                known[name] = compress(grid, grid.stars[members[i]], lam[i, 0], mu[i], eps)
            groups.append(StarGroup(members[rows], nodes[rows], known[name], lam[i, 0]))
    return groups


def graded_charges(groups: list[StarGroup], charges: Values) -> tuple[Ints, Values | None]:
    """Each star's depth, and the charges on all the graded arcs, (arcs, 16, columns)."""
    parts: dict[int, Values] = {}
    for group in groups:
        parts.update(zip(group.members, group.compressed.refine(charges[group.nodes]), strict=True))
    ordered = [parts[star] for star in range(len(parts))]
    depths = np.array([len(part) // 2 - 1 for part in ordered], np.int64)
    return depths, np.concatenate(ordered) if ordered else None
