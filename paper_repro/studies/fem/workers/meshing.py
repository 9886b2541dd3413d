"""From a job to a curved mesh, by Gmsh."""

from dataclasses import replace

import gmsh
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .grading import depths, graded
from .job import Job, Settings
from .mesh import SIDES, Mesh, cross, pair_keys
from .series import Array, along, halve
from .spacing import edges_on_curves

_POINT, _LINE, _TRIANGLE = 15, 1, 2  # Gmsh's element types
_DELAUNAY, _FRONTAL = 5, 6  # and its algorithms
_WIDEST = np.radians(80)  # at a singular vertex: narrower angles gain less than they cost
_FRAME = 2 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])  # well clear of the wall
_OPTIONS = {
    "General.Terminal": 0,
    "Mesh.Renumber": 0,  # the curves' vertices keep the lowest numbers
    "Mesh.MeshSizeFromPoints": 0,
}


def generate(job: Job, settings: Settings) -> Mesh:
    """A mesh that fits every edge of the job, and has no folded triangle.

    A fold is mended by a flip, failing that by halving its edge, failing that by a finer mesh.
    """
    for _ in range(6):
        curve, start, end = edges_on_curves(job, settings)
        for _ in range(3):
            mesh, vertices = _fitted(job, settings, curve, start, end)
            if job.touching:
                mesh = _narrowed(mesh, vertices[job.amplitudes.max(axis=1) > 1e-3])
            if len(mesh.folded):
                mesh = _unfolded(mesh)
            if len(mesh.folded) == 0:
                mesh = _body(mesh, job.sigma)
                layers, taper = depths(job, settings, mesh, vertices)
                mesh = graded(mesh, vertices, layers, settings.grading, taper)
                # Between two curved arms, the thin triangle of a ring may fold too.
                if not job.touching or len(mesh.folded) == 0:
                    return mesh
            sides = mesh.sides[mesh.folded]
            places = along(mesh.curve, mesh.t.mean(axis=1))[sides[sides >= 0]]
            bent = np.isin(np.arange(len(curve)), np.searchsorted(along(curve, start), places) - 1)
            start, end, origin = halve(start, end, bent)
            curve = curve[origin]
        settings = replace(settings, turn=0.75 * settings.turn)
    raise RuntimeError("Curved triangles still fold over: lower `turn` or `size`.")


def _body(mesh: Mesh, sigma: Array) -> Mesh:
    """Less the regions where σ is 0. The curves' vertices come first, and keep their numbers."""
    kept = np.append(sigma, 0)[mesh.regions] != 0
    if kept.all():
        return mesh
    used, triangles = np.unique(mesh.triangles[kept], return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    return replace(
        mesh, vertices=mesh.vertices[used], triangles=triangles, regions=mesh.regions[kept]
    )


def _fitted(
    job: Job, settings: Settings, curve: Array, start: Array, end: Array
) -> tuple[Mesh, Array]:
    """A mesh with the given edges on the curves, and its number for each vertex of the job."""
    edges, count = job.edges, len(job.exponents)
    edge = edges.holding(curve, start)
    tail = np.where(start == edges.start[edge], edges.tail[edge], count + np.arange(len(edge)))
    head = np.where(end == edges.end[edge], edges.head[edge], np.roll(tail, -1))
    # Vertices are numbered as they first appear, so those on the wall come first, and lie on it.
    _, first, which = np.unique(np.append(tail, head), return_index=True, return_inverse=True)
    number = np.argsort(np.argsort(first))
    ends, t = number[which].reshape(2, -1).T, np.column_stack([start, end])
    z = job.curves(np.tile(curve, 2)[np.sort(first)], t.T.ravel()[np.sort(first)])
    loop, inner = ends[curve == 0], ends[curve > 0]
    if not len(loop) or (loop[:, 1] != np.roll(loop[:, 0], -1)).any():
        # Holes or conductors interrupt the wall, so a frame round it bounds the triangles.
        loop, inner = len(z) + (np.arange(4)[:, None] + [0, 1]) % 4, ends
        z = np.append(z, _FRAME)
    vertices, triangles = _triangulate(z, loop, inner, settings, bool(job.touching))
    t = np.take_along_axis(t, np.argsort(ends), axis=1)
    unknown = np.zeros(len(triangles), dtype=int)
    mesh = Mesh(vertices, triangles, unknown, np.sort(ends), curve, t, job.curves, settings.order)
    sides = np.column_stack([edges.left, edges.right])[edge]
    mesh.regions[:] = _regions(mesh, ends, np.where(np.append(job.sigma, 0)[sides] == 0, -1, sides))
    return mesh, number[:count]


def _triangulate(
    z: Array, loop: Array, inner: Array, settings: Settings, touching: bool
) -> tuple[Array, Array]:
    """Vertices, of which the first are z, and triangles that fill `loop` and keep `inner` edges.

    The interfaces are embedded in one surface, since each surface costs Gmsh some milliseconds.
    """
    if not gmsh.isInitialized():
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        for name, value in _OPTIONS.items():
            gmsh.option.setNumber(name, value)
    gmsh.clear()
    model = gmsh.model
    xyz = np.column_stack([z.real, z.imag, np.zeros(len(z))])
    # Gmsh counts from 1. Its curve 1 is the loop, and its curve 2 holds all the interfaces.
    groups = {1: loop, 2: inner} if len(inner) else {1: loop}
    first, nodes = loop[0, 0], {1: loop[1:, 0], 2: np.setdiff1d(inner, loop)}
    model.addDiscreteEntity(0, 1)
    model.setCoordinates(1, *xyz[first])
    model.mesh.addNodes(0, 1, [first + 1], xyz[first])
    for tag in groups:
        model.addDiscreteEntity(1, tag, [1, 1] if tag == 1 else [])
        model.mesh.addNodes(1, tag, nodes[tag] + 1, xyz[nodes[tag]].ravel())
    model.mesh.addElementsByType(1, _POINT, [], [first + 1])
    for tag, ends in groups.items():
        model.mesh.addElementsByType(tag, _LINE, [], ends.ravel() + 1)
    model.geo.addPlaneSurface([model.geo.addCurveLoop([1])], 1)
    model.geo.synchronize()
    model.mesh.embed(1, list(groups)[1:], 2, 1)

    # Triangles start as large as the nearest edge on a curve, and grow to the full size. A front
    # and a field need fewer of them, but the front can stall, and the field leaves slivers beside a
    # very short edge.
    gmsh.option.setNumber("Mesh.Algorithm", _DELAUNAY if touching else _FRONTAL)
    gmsh.option.setNumber("Mesh.MeshSizeMax", settings.size)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", int(touching))
    if not touching:
        field = model.mesh.field.add("Extend")
        model.mesh.field.setNumbers(field, "CurvesList", list(groups))
        model.mesh.field.setNumber(field, "SizeMax", settings.size)
        model.mesh.field.setNumber(field, "DistMax", settings.size / settings.turn)
        model.mesh.field.setAsBackgroundMesh(field)
    model.mesh.generate(2)

    tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    by_tag = np.argsort(tags)
    triangles = np.searchsorted(tags[by_tag], model.mesh.getElementsByType(_TRIANGLE)[1])
    return (coordinates[0::3] + 1j * coordinates[1::3])[by_tag], np.sort(triangles.reshape(-1, 3))


def _neighbours(mesh: Mesh) -> Array:
    """(pairs, 2): the two places 3 · triangle + side of each inner side that is on no curve."""
    inner = np.flatnonzero(mesh.sides.ravel() < 0)
    keys = pair_keys(mesh.triangles[:, SIDES]).ravel()[inner]
    order = np.argsort(keys)
    first = np.flatnonzero(np.diff(keys[order]) == 0)
    return inner[order[first[:, None] + [0, 1]]]


def _regions(mesh: Mesh, ends: Array, sides: Array) -> Array:
    """Each triangle's region: spread from the `sides`, left and right, of the edges `ends`."""
    pairs, count = _neighbours(mesh) // 3, len(mesh.triangles)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    parts, part = connected_components(graph, directed=False)
    cell, side = np.nonzero(mesh.sides >= 0)
    edge = mesh.sides[cell, side]
    a, b = mesh.vertices[ends[edge]].T
    right = cross(b - a, mesh.vertices[mesh.triangles[cell, side]] - a) < 0
    region, found = np.full(parts, -1), sides[edge, right.astype(int)]
    region[part[cell]] = found
    if (region[part[cell]] != found).any() or (found >= 0).sum() != (sides >= 0).sum():
        raise RuntimeError("The mesh does not follow the curves: lower `turn`.")
    return region[part]


def _narrowed(mesh: Mesh, tips: Array) -> Mesh:
    """Bisect each wide angle at these vertices, by cutting the two triangles on its far side.

    Rings keep their fan's angles, and across a wide one they pass too near the singularity.
    """
    for _ in range(3):
        cells, sides = np.divmod(_neighbours(mesh), 3)
        apex, base = mesh.triangles[cells, sides], mesh.triangles[cells[:, :1], SIDES[sides[:, 0]]]
        rays = mesh.vertices[base[:, None]] - mesh.vertices[apex[..., None]]
        angle = abs(np.angle(rays[..., 0] / rays[..., 1])) * np.isin(apex, tips)
        wide = np.flatnonzero(angle.max(axis=1) > _WIDEST)
        # Of two cuts through one triangle, the later waits for the next round.
        first = np.unique(cells[wide], return_index=True)[1]
        wide = wide[np.bincount(first // 2, minlength=len(wide)) == 2]
        if len(wide) == 0:
            break
        weights = 1 / abs(rays[wide, angle[wide].argmax(axis=1)])
        z = np.average(mesh.vertices[base[wide]], axis=1, weights=weights)
        new = len(mesh.vertices) + np.arange(len(wide))
        corners = np.broadcast_arrays(apex[wide, :, None], base[wide, None], new[:, None, None])
        parts = np.sort(np.stack(corners, axis=-1).reshape(-1, 3))
        cut = cells[wide].ravel()
        mesh = replace(
            mesh,
            vertices=np.append(mesh.vertices, z),
            triangles=np.concatenate([np.delete(mesh.triangles, cut, axis=0), parts]),
            regions=np.append(np.delete(mesh.regions, cut), mesh.regions[cut].repeat(2)),
        )
    return mesh


def _unfolded(mesh: Mesh) -> Mesh:
    """Flip a straight side of each folded triangle, where that leaves two sound triangles."""
    pairs = _neighbours(mesh)
    cells, sides = np.divmod(pairs[np.isin(pairs // 3, mesh.folded).any(axis=1)], 3)
    old, new = mesh.triangles[cells[:, :1], SIDES[sides[:, 0]]], mesh.triangles[cells, sides]
    flips = np.sort(np.stack([np.column_stack([new, corner]) for corner in old.T], axis=1))
    p, q = mesh.vertices[new[:, :1]], mesh.vertices[new[:, 1:]]
    sound = cross(q - p, mesh.vertices[old] - p).prod(axis=1) < 0  # the quadrilateral is convex
    sound[replace(mesh, triangles=flips.reshape(-1, 3)).folded // 2] = False
    triangles, flipped = mesh.triangles.copy(), set[int]()
    for pair, flip in zip(cells[sound], flips[sound], strict=True):
        if flipped.isdisjoint(pair):
            triangles[pair] = flip
            flipped.update(pair)
    return replace(mesh, triangles=triangles)
