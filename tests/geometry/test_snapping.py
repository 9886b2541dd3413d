"""Snapping closes gaps and overlaps. Shapely measures what is left."""

import numpy as np
import pytest
import shapely
from scipy.spatial import Voronoi

from paper_repro import Circle, Ellipse, Outline, Polygon, ProblemError
from paper_repro.geometry.chain import Chain
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.polylines import Polyline
from paper_repro.geometry.snapping import snap
from paper_repro.geometry.subclasses import check_derivatives

SQUARE = Polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
SHIFTS = np.array([m + 1j * n for m in (-1, 0, 1) for n in (-1, 0, 1)])


def name(i):
    return f"region {i + 1}"


def box(x0, y0, x1, y1):
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], float)


def shape(curve, shift=0j):
    z = Polyline(curve, 1e-8).z[:-1] + shift
    return shapely.Polygon(np.c_[z.real, z.imag])


def grains(count, seed, outline=None):
    points = shapely.multipoints(np.random.default_rng(seed).random((count, 2)))
    outline = outline or shapely.box(0, 0, 1, 1)
    cells = shapely.intersection(shapely.voronoi_polygons(points, extend_to=outline).geoms, outline)
    return [np.array(cell.exterior.coords)[:-1] for cell in cells if not cell.is_empty]


def jittered(cells, size, seed):
    rng = np.random.default_rng(seed)
    # Corners that are closer than the jitter would come out in the wrong order.
    hulls = (shapely.multipoints(c + rng.uniform(-size, size, c.shape)).convex_hull for c in cells)
    return [Polygon(hull) for hull in hulls]


def misfit(tiles, whole):
    """The area that is covered twice, not at all, or outside."""
    union = shapely.union_all(tiles, grid_size=1e-13)
    return abs(shapely.area(tiles).sum() - union.area) + union.symmetric_difference(whole).area


def shared_length(one, other):
    """Of the parts of one curve that are on the other to rounding."""
    t = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    z, speed = one.position(t), np.abs(one.velocity(t))
    gaps = np.abs(other.position(Polyline(other, 1e-6).nearest(z)) - z)
    return 2 * np.pi * np.mean(speed * (gaps < 1e-13))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("spoil", ["rounded", "jittered"])
def test_grains_tile_the_wall_again(seed, spoil):
    cells = grains(150, seed)
    assert min(np.hypot(*np.diff(c, axis=0).T).min() for c in cells) < 1e-3
    if spoil == "rounded":
        given = [
            Polygon(shapely.multipoints(c.round(4 + k % 2)).convex_hull)
            for k, c in enumerate(cells)
        ]
    else:
        given = jittered(cells, 3e-4, seed)
    assert misfit([shape(c) for c in given], shape(SQUARE)) > 1e-5
    wall, *tiles = snap([SQUARE, *given], 1e-3, name)
    assert wall is SQUARE
    assert all(type(tile) is Polygon for tile in tiles)
    assert misfit([shape(c) for c in tiles], shape(SQUARE)) < 1e-11
    moves = shapely.hausdorff_distance([shape(c) for c in given], [shape(c) for c in tiles])
    assert moves.max() < 4e-3


@pytest.mark.parametrize("seed", range(4))
def test_bricks_with_t_junctions(seed):
    rng = np.random.default_rng(seed)
    cuts = [np.r_[0, (np.arange(1, 6) + rng.uniform(-0.4, 0.4, 5)) / 6, 1] for _ in range(8)]
    cells = [box(x[k], j / 8, x[k + 1], (j + 1) / 8) for j, x in enumerate(cuts) for k in range(6)]
    given = jittered(rng.permutation(cells), 1e-3, seed)
    tiles = snap([SQUARE, *given], 5e-3, name)[1:]
    assert misfit([shape(c) for c in tiles], shape(SQUARE)) < 1e-11


@pytest.mark.parametrize("seed", range(3))
def test_periodic_grains_join_their_images(seed):
    seeds = np.random.default_rng(seed).random((12, 2)) @ [1, 1j]
    z = (seeds + np.roll(SHIFTS, -4)[:, None]).ravel()
    diagram = Voronoi(np.c_[z.real, z.imag])
    cells = [diagram.vertices[diagram.regions[k]] for k in diagram.point_region[:12]]
    tiles = snap(jittered(cells, 1e-3, seed), 4e-3, name, SHIFTS)
    images = [shape(tile, w) & shape(SQUARE) for tile in tiles for w in SHIFTS]
    assert misfit(images, shape(SQUARE)) < 1e-11


def test_what_fits_or_is_far_stays_the_same_object():
    curves = [
        SQUARE,
        Polygon(box(0, 0, 1, 0.3)),
        Polygon(box(0.2, 0.1 + 0.2, 0.5, 0.5)),
        Circle((0.7, 0.7), 0.1),
        Circle((0.8, 0.7), 0.1),  # it crosses the one before, steeply
        Polygon([(0.1, 0.7), (0.3, 0.7), (0.3, 0.7001), (0.1, 0.9)]),
        Polygon([(0.6, 0.7), (0.5, 0.8), (0.5, 0.6)]),  # a corner on the circle
    ]
    assert all(a is b for a, b in zip(snap(curves, 1e-3, name), curves, strict=True))


def test_a_later_side_bends_to_an_earlier_vertex():
    wedge = Polygon([(0.5, 0.001), (1, 1), (0, 1)])
    first, slab = snap([wedge, Polygon(box(0, -1, 1, 0))], 0.01, name)
    assert first is wedge
    assert shape(slab).area == pytest.approx(1.0005, abs=1e-14)


def test_vertices_land_on_a_smooth_wall():
    wall = Circle((0, 0), 1)
    _, triangle = snap([wall, Polygon([(1.001, 0), (-0.6, 0.799), (0, -0.5)])], 0.01, name)
    assert type(triangle) is Polygon
    assert np.sort(np.hypot(*triangle.vertices.T)) == pytest.approx([0.5, 1, 1], abs=1e-14)


@pytest.mark.parametrize("gap", [5e-4, 0, -5e-4])
def test_discs_that_nearly_touch_share_an_arc(gap):
    one, other = Circle((0, 0), 1), Circle((2 + gap, 0), 1)
    first, second = snap([one, other], 1e-3, name)
    assert first is one
    assert shared_length(second, one) == pytest.approx(2 * (1e-3 - gap) ** 0.5, rel=0.05, abs=0)
    assert shared_length(second, other) > 6.2
    assert shape(second).intersection(shape(one)).area < 1e-8
    turns = np.angle(second.velocity(second.corners) / second.velocity(second.corners - 1e-9))
    assert np.abs(turns) == pytest.approx([np.pi / 2] * 4, abs=0.1)


def test_a_disc_joins_its_own_images():
    (disc,) = snap([Circle((0.3, 0.2), 0.4998)], 1e-3, name, SHIFTS)
    for w in (1, 1j):
        moved = Chain(
            [side._replace(start=side.start + w, end=side.end + w) for side in disc.sides]
        )
        assert shared_length(disc, moved) == pytest.approx(2 * (0.5 * 6e-4) ** 0.5, rel=0.05, abs=0)


def traced(outline, count, seed, radius=0.1):
    ring = outline.buffer(-radius).buffer(radius).exterior
    points = shapely.line_interpolate_point(ring, np.arange(count) / count, normalized=True)
    noise = np.random.default_rng(seed).normal(0, 3e-4, (count, 2))
    return Outline(shapely.get_coordinates(points) + noise, smoothing=2e-3)


def test_outlines_along_each_other_and_the_wall():
    halves = [traced(shapely.box(k / 2, 0, (k + 1) / 2, 1), 300, k) for k in (0, 1)]
    wall, left, right = snap([SQUARE, *halves], 6e-3, name)
    assert wall is SQUARE
    assert 0.8 < shared_length(right, left) < 0.9
    for half, given in zip((left, right), halves, strict=True):
        assert 1.4 < shared_length(half, SQUARE) < 1.7
        assert shape(half).difference(shape(SQUARE)).area < 1e-12
        assert shape(half).area == pytest.approx(shape(given).area, rel=0.005, abs=0)
        layout = Layout([half], str)
        check_derivatives(half, "half", layout.chunks, layout.scale)
    assert shape(left).intersection(shape(right)).area < 1e-8


def test_an_outline_passes_from_one_neighbour_to_the_next():
    below = [Polygon(box(0, -1, 0.4, 0)), Polygon(box(0.4, -1, 1, 0))]
    *_, top = snap([*below, traced(shapely.box(0, 0, 1, 1), 300, 0)], 6e-3, name)
    assert 0.3 < shared_length(top, below[0]) < 0.35
    assert 0.5 < shared_length(top, below[1]) < 0.55
    assert np.abs(top.position(top.corners) - 0.4).min() < 1e-14


def test_finely_sampled_polygons_keep_the_earlier_ones_vertices():
    x = np.linspace(0, 1, 800), np.linspace(0, 1, 1100)
    low = Polygon([*np.c_[x[0], 0.1 * np.sin(5 * x[0])], (1, -1), (0, -1)])
    high = Polygon([*np.c_[x[1], 0.1 * np.sin(5 * x[1]) + 1e-3], (1, 1), (0, 1)])
    first, second = snap([low, high], 5e-3, name)
    assert first is low
    assert type(second) is Polygon
    assert shape(second).intersection(shape(low)).area < 1e-12
    assert shape(second).area + shape(low).area == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize("seed", [1, 11, 13])  # plain; with a short side; with a thin cap
def test_grains_follow_a_round_wall(seed):
    wall = Circle((0.5, 0.5), 0.5)
    cells = grains(25, seed, shapely.Point(0.5, 0.5).buffer(0.5, quad_segs=32))
    tiles = snap([wall, *jittered(cells, 2e-4, 1)], 1e-3, name)[1:]
    assert misfit([shape(c) for c in tiles], shape(wall)) < 1e-6


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (Polygon(box(0, 0, 1, 0.004)), "Region 2 would collapse"),
        (Circle((0.003, 0.5), 0.002), "Region 2 would collapse"),
        (Ellipse((0.5, 0.004), (0.3, 0.003)), "Region 2 would collapse"),
        (
            Polygon([(0, 0), (1, 0), (1, 1), (0.5, 0.005), (0, 1)]),
            r"Region 2 would touch itself near \(0.5, 0\) with snap=0.01",
        ),
    ],
)
def test_too_large_a_length_is_refused(curve, message):
    with pytest.raises(ProblemError, match=message):
        snap([SQUARE, curve], 0.01, name)


@pytest.mark.parametrize("length", [-1, np.nan, "small", True])
def test_the_length_must_be_one(length):
    with pytest.raises(ProblemError, match="snap"):
        snap([SQUARE], length, name)


@pytest.mark.parametrize(("seed", "radius"), [(9, 0.012), (15, 0.012), (25, 0.03), (47, 0.06)])
def test_rounded_and_sharp_grains_do_not_overlap(seed, radius):
    given = [
        jittered([cell], 1.5e-3, k)[0] if k % 2 else traced(shapely.Polygon(cell), 300, k, radius)
        for k, cell in enumerate(grains(6, seed))
    ]

    def excess(curves):
        shapes = [shape(curve) for curve in curves]
        return shapely.area(shapes).sum() - (shapely.union_all(shapes) & shape(SQUARE)).area

    assert excess(given) > 1e-4
    assert excess(snap([SQUARE, *given], 8e-3, name)[1:]) < 1e-7
