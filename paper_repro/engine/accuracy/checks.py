"""What a grid must resolve before it is worth a solve: its curves, its neighbours and its data.

The density's last coefficients only show features that some node has seen. Each check returns
the number of nodes that each panel needs, which is its own size if it passes.
"""

import numpy as np

from paper_repro.compiled import Floats, Ints, in_parallel, lean_vector_jit, offsets, runs
from paper_repro.engine.accuracy import budget
from paper_repro.engine.accuracy.estimate import CLOSE
from paper_repro.engine.accuracy.misfit import Misfit
from paper_repro.engine.grids.grid import Grid
from paper_repro.engine.grids.zones import NearZones
from paper_repro.engine.kernels import S_PRIME, Kernel
from paper_repro.engine.model import Model
from paper_repro.geometry.curve import BESIDE, TAU
from paper_repro.geometry.legendre import ORDER

SPLIT = 1.5 * ORDER  # a need that splits any Gauss panel
FEATURE = 1.25  # of a chunk's length: the narrowest peak that its field makes on a close curve
OWN_FEATURE = 8  # times wider on its own curve, where the kernel is smooth
WAVE = {False: 3.5, True: 1.75}  # half the shortest wave of a current, in spacings, by `periodic`
GROWTH = 1.3, 3  # least and most at a time: a panel's zone shrinks as it grows, which may be enough
IDENTITY = 1 / 5  # of eps, for Gauss's identity: a density is harder to integrate than a constant
HIDDEN = 1 / 100  # of eps, down to which a wave that is taken for a long one still matters
RETURNING = 4  # times as far along a curve as across: the curve has come back to the same place
SINGULAR = (
    1 / 10
)  # of max |u|: about the most that a junction's singular part leaves in an estimate
UNDER_A_CONTACT, UNDER_DIPOLES = 2, 3  # more nodes, at their vertices
CLEARANCE = 1.75  # lengths of a vertex's inner panels, from which they interpolate a field well


def self_interaction(grid: Grid, eps: float) -> Floats:
    """The trapezoid rule must get Gauss's identity, ∫ S′(x, y) dl(x) = 1/2, at every node y.

    It is tried with every other node. The error is then its square root, well above rounding.
    """
    needed, periodic = grid.panels.size.astype(float), np.flatnonzero(grid.panels.periodic)
    if not len(periodic):
        return needed
    counts = (grid.panels.size[periodic] + 1) // 2
    run, place = runs(counts)
    node, first = grid.first[periodic][run] + 2 * place, offsets(counts)
    z, weights = grid.offsets[node], grid.weights[node]
    n, defect = grid.normals[node] * weights, np.zeros(len(periodic))
    nodes = np.array([z.real, z.imag, n.real, n.imag, grid.curvature[node] * weights])

    def work(a: int, b: int) -> None:
        _defects(S_PRIME, nodes, first[a : b + 1], defect[a:b])

    in_parallel(work, len(periodic), int(counts @ counts) / len(periodic) / 2)
    allowed = np.sqrt(IDENTITY * eps)
    growth = np.log(allowed / 2) / np.log(np.clip(defect, 1e-20, 0.3))
    needed[periodic] *= np.where(defect > allowed, growth, 1)
    return needed


@lean_vector_jit
def _defects(kernel: Kernel, nodes: Floats, first: Ints, defects: Floats) -> None:
    """The rows of `nodes` are x and y, those of n dl, and the turning."""
    for n in range(len(defects)):
        for j in range(first[n], first[n + 1]):
            x, y, total = nodes[0, j], nodes[1, j], nodes[4, j] / 2
            for i in range(np.uint64(first[n]), np.uint64(first[n + 1])):
                total += kernel.formula(nodes[0, i] - x, nodes[1, i] - y, nodes[2, i], nodes[3, i])
            defects[n] = max(defects[n], abs(2 * total / TAU - 0.5))


def neighbours(zones: NearZones) -> Floats:
    """No panel may be so coarse that a nearby chunk's field could fall between its nodes."""
    grid, (node, panel, shift) = zones.grid, zones.pairs
    if not len(node):
        return grid.panels.size.astype(float)
    other = grid.panel[node]
    feature = FEATURE * (grid.lengths / grid.chunk_count)[other]
    feature[(grid.panels.curve[other] == grid.panels.curve[panel]) & (shift == 0)] *= OWN_FEATURE
    excess = (grid.lengths / grid.panels.size)[panel] / feature
    short = np.flatnonzero(excess > 1)
    beside = (grid.next[other[short]] == panel[short]) | (grid.next[panel[short]] == other[short])
    short = short[~beside | (shift[short] != 0)]
    return _grown(grid, panel[short], excess[short])


def waves(model: Model, grid: Grid, eps: float) -> Floats:
    """No panel may be so coarse that it takes another curve's short waves for long ones.

    A current may have a wave to every four periodic nodes, or a few to a Gauss panel. Two nodes to
    a wave show it, with a margin for its shortening towards a centre. The waves that M nodes would
    hide, from 3M/4 on, reach a third past their near zone.
    """
    rippled = [each.curve for each in model.loads if any(p.has_ripple for p in each.profiles)]
    if not rippled and not model.ripples:
        return grid.panels.size.astype(float)
    curve, _, size, periodic = grid.panels
    spacing = grid.lengths / size
    wave = np.where(periodic, WAVE[True], WAVE[False]) * spacing
    limit = np.where(np.isin(curve, rippled), wave, np.inf)
    for i, count in model.ripples.items():
        limit[curve == i] = np.minimum(limit[curve == i], grid.perimeters[i] / (2 * count))
    sources, alone = np.isfinite(limit), len({*rippled, *model.ripples}) == 1
    if spacing.max(where=~(sources & alone), initial=0) <= limit.min():
        return size.astype(float)
    nodes = np.flatnonzero(sources[grid.panel])
    node, panel, _ = NearZones(grid, (HIDDEN * eps) ** (4 / 3)).search(grid.z[nodes])
    source = grid.panel[nodes[node]]
    excess = spacing[panel] / limit[source]
    short = (excess > 1) & (curve[source] != curve[panel])
    return _grown(grid, panel[short], excess[short])


def sources(model: Model, grid: Grid, eps: float) -> Floats:
    """A panel must interpolate the field of each source, unless that is on its own smooth edge."""
    z, curve, t, *_ = model.drive.sources
    if not len(z):
        return grid.panels.size.astype(float)
    source, panel, shift = NearZones(grid, (eps / budget.EPS) ** 2).search(z)
    middle = grid.first[panel] + grid.panels.size[panel] // 2
    on = np.flatnonzero((curve[source] == grid.curve[middle]) & ~np.isnan(t[source]) & (shift == 0))
    own, node, t = curve[source[on]], middle[on], t[source[on]]
    before, after = (grid.graph.edge_at(own, (t + step) % TAU) for step in (-BESIDE, BESIDE))
    along = np.abs((grid.t[node] - t + np.pi) % TAU - np.pi) * grid.weights[node] / grid.dt[node]
    returns = along > RETURNING * (np.abs(grid.z[node] - z[source[on]]) + grid.lengths[panel[on]])
    smooth = np.zeros(len(panel), bool)
    smooth[on] = ((grid.edge[node] == before) | (grid.edge[node] == after)) & ~returns
    if grid.graph.touching:  # at a junction it is on all the arms
        vertex, edges = grid.graph.under(z, grid.layout.join)[0][source], grid.graph.edges
        ends = np.array([edges.tail, edges.head])[:, grid.edge[middle]]
        smooth |= (vertex >= 0) & (ends == vertex).any(axis=0)
    panel = panel[~smooth]
    needed = _grown(grid, panel, np.full(len(panel), 1.5))
    needed[panel] = np.maximum(needed[panel], SPLIT)
    return needed


def foreign_vertices(grid: Grid, tol: float) -> Floats:
    """A Gauss panel must interpolate, to `tol`, a field that is singular at another curve's vertex.

    A solve would show that too, but a block of columns loses most of its steps with its grid.
    """
    leaving = grid.graph.arms.sign > 0
    vertex, panel, _ = NearZones(grid, tol**2).search(grid.tips[leaving, 0])
    panel = panel[grid.panels.curve[panel] != grid.panels.curve[grid.inner[leaving][vertex]]]
    needed = grid.panels.size.astype(float)
    needed[panel[~grid.panels.periodic[panel] & (grid.arm_of[panel] < 0)]] = SPLIT
    return needed


def junctions(model: Model, grid: Grid, in_u: float, tol: float) -> Floats:
    """The same where curves touch, and so many vertices are near that each node counts.

    Interpolation converges as the Bernstein ellipse through the nearest one says. It must reach
    `in_u`; but `tol` across a gap, and a little more under a contact or a double layer, where an
    error of the data is one of u itself.
    """
    arm, panel, shift = NearZones(grid, (in_u / SINGULAR) ** 2).search(tips := grid.tips[:, 0])
    far = (grid.arm_of[panel] < 0) & ~grid.panels.periodic[panel]
    z, panel = (tips[arm] - shift)[far], panel[far]
    ends = (
        grid.chunks.start[grid.first_chunk[panel], 0],
        grid.chunks.end[grid.first_chunk[panel + 1] - 1, 0],
    )
    axis = np.maximum((np.abs(z - ends[0]) + np.abs(z - ends[1])) / grid.lengths[panel], 1.01)
    digits = np.full(len(grid.width), np.log(SINGULAR / in_u))
    digits[NearZones(grid, CLOSE).across.panel] = np.log(SINGULAR / tol)
    needed = grid.panels.size.astype(float)
    np.maximum.at(needed, panel, digits[panel] / np.arccosh(axis))
    more = np.maximum(
        UNDER_A_CONTACT * (model.stiffness > 0), UNDER_DIPOLES * (model.membranes | model.known)
    )
    needed[grid.inner] = np.minimum(needed[grid.inner] + more[grid.graph.arms.edge], ORDER)
    return needed


def _grown(grid: Grid, panels: Ints, excess: Floats) -> Floats:
    needed = grid.panels.size.astype(float)
    np.maximum.at(needed, panels, needed[panels] * np.clip(excess, *GROWTH))
    return needed


def vertex_clearance(zones: NearZones) -> Floats:
    """The panels round a vertex must be single chunks, with nothing else near the inner ones."""
    grid, needed = zones.grid, zones.grid.panels.size.astype(float)
    if not len(grid.inner):
        return needed
    arms, chunks = grid.graph.arms, grid.chunks
    last = arms.first[1:] - 1
    centre = grid.tips[last, 0]
    clear = CLEARANCE * np.maximum.reduceat(grid.lengths[grid.inner], arms.first[:-1])
    vertex, panel, shift = zones.search(centre, clear)
    foreign = np.ones(len(panel), bool)
    for each in panel, grid.previous[panel], grid.next[panel]:  # an arm's third panel is near too
        foreign &= ~grid.at_one_vertex(last[vertex], each, shift)
    vertex, shift = (
        np.repeat(a[foreign], grid.chunk_count[panel[foreign]]) for a in (vertex, shift)
    )
    chunk = grid.chunks_of(panel[foreign])
    start = chunks.start[chunk, :1]
    line = np.hstack([start, start + [1, 1j] @ chunks.nodes[chunk], chunks.end[chunk, :1]])
    line -= (centre[vertex] - shift)[:, None]
    chords = np.diff(line) + 1e-300
    distance = np.abs(line[:, :-1] + np.clip((-line[:, :-1] / chords).real, 0, 1) * chords)
    needed[grid.inner[last[vertex[distance.min(axis=1) < clear[vertex]]]]] = SPLIT
    needed[(grid.arm_of >= 0) & (grid.chunk_count > 1)] = SPLIT
    return needed


def data(grid: Grid, misfit: Misfit, eps: float) -> Floats:
    """The interpolant of each current must match it between the nodes."""
    _, _, size, periodic = grid.panels
    if misfit.relative.max() <= budget.DATA * eps:
        return size.astype(float)
    digits = np.log10(np.maximum(misfit.relative / (budget.DATA * eps), 1))
    return size + digits * np.where(periodic, size / 2, 2)
