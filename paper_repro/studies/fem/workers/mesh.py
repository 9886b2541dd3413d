"""A mesh of triangles whose edges on the curves are polynomial arcs."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from scipy.spatial import KDTree

from .series import TERMS, Array, Series, along, spread

SIDES = np.array([[1, 2], [0, 2], [0, 1]])  # a triangle's side j lies opposite its vertex j
_gauss = cache(leggauss)


def edge_basis(s: Array, order: int) -> Array:
    """(1 − s)/2, (1 + s)/2, then L_k(s) = ∫_{-1}^s P_{k-1} for k = 2..order, on a last axis."""
    p = legvander(s, order)
    bubbles = (p[..., 2:] - p[..., :-2]) / (2 * np.arange(2, order + 1) - 1)
    return np.concatenate([np.stack([1 - s, 1 + s], axis=-1) / 2, bubbles], axis=-1)


def pair_keys(pairs: Array) -> Array:
    """One integer for each pair of vertex numbers on the last axis."""
    return pairs[..., 0].astype(np.int64) << 32 | pairs[..., 1]


def cross(a: Array, b: Array) -> Array:
    """a × b for vectors held as complex numbers."""
    return a.real * b.imag - a.imag * b.real


@dataclass(frozen=True)
class Mesh:
    """Triangles (m, 3) of complex `vertices`, each in one of the `regions`.

    Edge e joins the vertices ends[e], at the parameters t[e] of curve[e] of `curves`. Vertex
    numbers rise along each triangle and edge, so that neighbours agree on an edge's direction.
    `degrees` are the triangles' own, if some are below `order`.
    """

    vertices: Array
    triangles: Array
    regions: Array
    ends: Array
    curve: Array
    t: Array
    curves: Series
    order: int
    degrees: Array | None = None

    @cached_property
    def bulges(self) -> Array:
        """c (edges, order − 1): an edge is its chord plus Σ c_k L_k(s), for s in [-1, 1]."""
        return self.bubbles(self.curves)

    def bubbles(self, f: Series) -> Array:
        """The c_k of f on each edge, from df/ds projected on the Legendre polynomials."""
        s, weights = _gauss(self.order + 2)
        slope = f.derivative(self.curve[:, None], spread(self.t[:, 0], self.t[:, 1], s))
        projection = weights[:, None] * legvander(s, self.order - 1) * (np.arange(self.order) + 0.5)
        return np.einsum("eq,qk->ek", slope * np.diff(self.t) / 2, projection[:, 1:])

    @cached_property
    def sides(self) -> Array:
        """(m, 3): the edge that each side of each triangle is, or −1 if it is on no curve."""
        keys, wanted = pair_keys(self.ends), pair_keys(self.triangles[:, SIDES])
        by_key = np.argsort(keys)
        edge = by_key[np.searchsorted(keys, wanted, sorter=by_key) % len(keys)]
        return np.where(keys[edge] == wanted, edge, -1)

    def map(self, cells: Array, xi: Array) -> tuple[Array, Array, Array]:
        """z, ∂z/∂ξ₁ and ∂z/∂ξ₂ at the reference points xi (n, 2) of `cells` (n,).

        With barycentric coordinates λ = (1 − ξ₁ − ξ₂, ξ₁, ξ₂), a curved side from vertex a to b
        adds Σ c_k w^k L_k(s / w), where s = λ_b − λ_a and w = λ_b + λ_a. Each term is a
        polynomial of degree k, which keeps the elements' full order of convergence.
        """
        lam = np.column_stack([1 - xi.sum(axis=1), xi])
        slope = self.vertices[self.triangles[cells]]
        z = (lam * slope).sum(axis=1)
        for side, (a, b) in enumerate(SIDES):
            edge = self.sides[cells, side]
            on = np.flatnonzero(edge >= 0)
            if len(on) == 0 or self.order == 1:
                continue
            s, w = lam[on, b] - lam[on, a], lam[on, b] + lam[on, a]
            p = [np.ones_like(s), s]  # w^k P_k(s / w)
            for k in range(2, self.order):
                p.append((2 - 1 / k) * s * p[-1] - (1 - 1 / k) * w * w * p[-2])
            c, legendre = self.bulges[edge[on]].T, np.array(p)
            by_s, by_w = c * legendre[1:], -w * c * legendre[:-1]
            # Euler's identity for a homogeneous polynomial gives each term from its derivatives.
            z[on] += ((s * by_s + w * by_w) / np.arange(2, self.order + 1)[:, None]).sum(axis=0)
            slope[on, a] += (by_w - by_s).sum(axis=0)
            slope[on, b] += (by_w + by_s).sum(axis=0)
        return z, slope[:, 1] - slope[:, 0], slope[:, 2] - slope[:, 0]

    @cached_property
    def folded(self) -> Array:
        """Triangles whose Jacobian falls below a tenth of the straight triangle's."""
        probes = np.array([[0, 0], [1, 0], [0, 1], [0.5, 0], [0, 0.5], [0.5, 0.5]])
        curved = np.flatnonzero((self.sides >= 0).any(axis=1))
        cells = np.repeat(curved, len(probes))
        _, d1, d2 = self.map(cells, np.tile(probes, (len(curved), 1)))
        a, b, c = self.vertices[self.triangles[cells]].T
        return np.unique(cells[cross(d1, d2) / cross(b - a, c - a) < 0.1])

    def locate(self, points: Array) -> tuple[Array, Array]:
        """The cell and reference point of each complex point; a nearby cell if it is in none."""
        corners = self.vertices[self.triangles]
        centers = corners.mean(axis=1)
        reach = 1.3 * abs(corners - centers[:, None]).max(axis=1)
        xy = np.column_stack([centers.real, centers.imag])
        tree = KDTree(np.column_stack([points.real, points.imag]))
        busy = np.flatnonzero(tree.query(xy)[0] <= reach)
        found = tree.query_ball_point(xy[busy], reach[busy])
        cell = np.repeat(busy, [len(near) for near in found])
        point = np.concatenate(found).astype(int)

        a, b, c = corners[cell].T
        xi = _coordinates(points[point] - a, b - a, c - a)
        # Only across a curved side can a point be far outside the straight triangle.
        outside = -np.column_stack([1 - xi.sum(axis=1), xi])
        curved = self.sides[cell] >= 0
        moving = np.flatnonzero(curved.any(axis=1) & (outside < np.where(curved, 2, 0.05)).all(1))
        for _ in range(30):
            z, d1, d2 = self.map(cell[moving], xi[moving])
            step = _coordinates(points[point[moving]] - z, d1, d2)
            xi[moving] = np.clip(xi[moving] + step, -1, 2)
            moving = moving[(abs(step).max(axis=1) > 1e-8) & (_depth(xi[moving]) > -0.5)]
            if len(moving) == 0:
                break
        depth = _depth(xi)
        depth[moving] = -np.inf
        ranked = np.lexsort((-depth, point))
        best = ranked[np.unique(point[ranked], return_index=True)[1]]
        if len(best) < len(points) or depth[best].min() < -0.5:
            raise RuntimeError("Some points are far from every triangle: lower `turn`.")
        return cell[best], xi[best]

    def moments(self, f: Series) -> Array:
        """∫ f(t) φ(s) dt over each edge, for each φ of `edge_basis`: shape (edges, order + 1).

        The rule is cut at the ends of both the edges and the pieces of f.
        """
        if not f.coefficients.any():  # otherwise its curves must be meshed all round
            return np.zeros((len(self.ends), self.order + 1))
        edges = np.flatnonzero(np.isin(self.curve, f.curve))
        first = along(self.curve[edges], self.t[edges].min(axis=1))
        by_start = np.argsort(first)
        curve = np.concatenate([self.curve[edges], f.curve])
        start = np.concatenate([self.t[edges].min(axis=1), f.start])
        keys, kept = np.unique(along(curve, start), return_index=True)
        curve, start = curve[kept], start[kept]
        end = np.roll(start, -1)
        end[end == 0] = 2 * np.pi
        edge = edges[by_start[np.searchsorted(first[by_start], keys, "right") - 1]]

        nodes, weights = _gauss((TERMS + self.order + 1) // 2)
        t = spread(start, end, nodes)
        weighted = f(curve[:, None], t) * weights * (end - start)[:, None] / 2
        s = (2 * t - self.t[edge].sum(axis=1, keepdims=True)) / np.diff(self.t[edge])
        moments = np.zeros((len(self.ends), self.order + 1), weighted.dtype)
        np.add.at(moments, edge, np.einsum("eq,eqk->ek", weighted, edge_basis(s, self.order)))
        return moments


def _coordinates(z: Array, d1: Array, d2: Array) -> Array:
    """ξ (n, 2) with ξ₁ d1 + ξ₂ d2 = z."""
    return np.column_stack([cross(z, d2), cross(d1, z)]) / cross(d1, d2)[:, None]


def _depth(xi: Array) -> Array:
    """The least barycentric coordinate: negative outside the triangle."""
    return np.minimum(1 - xi.sum(axis=1), xi.min(axis=1))
