"""Regions from segmented images, against their pixels and the shapes that were drawn."""

import numpy as np
import pytest
import shapely
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

from paper_repro import Polygon, ProblemError, regions_from_labels
from paper_repro.geometry.chain import Chain
from paper_repro.geometry.layout import Layout
from paper_repro.geometry.piecewise import Piecewise
from paper_repro.geometry.polylines import Polyline
from paper_repro.geometry.subclasses import check_derivatives

SIGMA = [1.0 + k for k in range(40)]


def centres(rows, columns):
    """x + iy of each pixel."""
    return np.arange(columns) + 0.5 + 1j * (np.arange(rows)[::-1, None] + 0.5)


def shape(curve):
    z = Polyline(curve, 1e-4).z[:-1]
    return shapely.Polygon(np.c_[z.real, z.imag])


def is_box(polygon, *bounds):
    return polygon.symmetric_difference(shapely.box(*bounds)).area < 1e-10


def exact_area(curve):
    layout = Layout([curve], str)
    return layout.areas[0] * layout.scale**2


def painted(regions, z):
    """σ of the smallest region round each point, or 0."""
    sigma = np.zeros(z.shape)
    for polygon, value in sorted(
        ((shape(r.curve), r.sigma) for r in regions), key=lambda p: -p[0].area
    ):
        sigma[shapely.contains_xy(polygon, z.real, z.imag)] = value
    return sigma


def speckled(seed, blur, size=24):
    noise = np.random.default_rng(seed).normal(size=(2 + seed % 2, size, size + 3))
    return ndimage.gaussian_filter(noise, (0, blur, blur)).argmax(axis=0)


def test_row_0_is_on_top_and_y_points_up():
    image = np.zeros((4, 6), int)
    image[0, :2] = 7
    wall, corner = regions_from_labels(image, {0: 1, 7: 2 + 1j}, pixel=0.5, smoothing=0)
    assert (wall.name, wall.sigma) == ("label 0", 1)
    assert (corner.name, corner.sigma) == ("label 7", 2 + 1j)
    assert len(wall.curve.corners) == len(corner.curve.corners) == 4
    assert is_box(shape(wall.curve), 0, 0, 3, 2)
    assert is_box(shape(corner.curve), 0, 1.5, 1, 2)


@pytest.mark.parametrize("centre", [60 + 60j, 60.3 + 59.1j])
def test_a_disc_is_round_and_keeps_its_area(centre):
    image = np.abs(centres(120, 120) - centre) < 50
    _, disc = regions_from_labels(image, [1, 2])
    assert exact_area(disc.curve) == pytest.approx(image.sum(), rel=1e-12, abs=0)
    assert exact_area(disc.curve) == pytest.approx(np.pi * 50**2, rel=1e-3, abs=0)
    assert np.abs(disc.curve.position(np.arange(100)) - centre) == pytest.approx(50, abs=0.1)


@pytest.mark.parametrize("angle", [0, 0.2, 0.5, np.pi / 4, 1.3])
def test_a_rectangle_keeps_its_sides_and_corners(angle):
    turn, centre = np.exp(1j * angle), 40.2 + 39.9j
    u = (centres(80, 80) - centre) / turn
    _, found = regions_from_labels((abs(u.real) < 25) & (abs(u.imag) < 15), [1, 2])
    assert type(found.curve) is Polygon
    corners = found.curve.position(found.curve.corners)
    drawn = centre + turn * np.array([25 + 15j, 25 - 15j, -25 + 15j, -25 - 15j])
    assert np.abs(corners[:, None] - drawn).min(axis=1) == pytest.approx([0] * 4, abs=0.7)


def test_a_thin_bar_stays_a_rectangle():
    image = np.zeros((5, 30), int)
    image[2, 3:25] = 1
    assert is_box(shape(regions_from_labels(image, [1, 2])[1].curve), 3, 2, 25, 3)


def test_voronoi_grains_come_back_as_polygons():
    seeds, z = np.random.default_rng(3).random((12, 2)) * 200, centres(200, 200)
    image = KDTree(seeds).query(np.stack([z.real, z.imag], axis=-1))[1]
    frame = shapely.box(0, 0, 200, 200)
    cells = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=frame).geoms
    for region in regions_from_labels(image, SIGMA)[1:]:
        assert type(region.curve) is Polygon
        seed = shapely.Point(seeds[int(region.sigma) - 1])
        drawn = frame & next(cell for cell in cells if cell.contains(seed))
        assert (drawn ^ shape(region.curve)).area < 0.15 * drawn.length


@pytest.mark.parametrize("seed", range(4))
def test_no_smoothing_gives_the_pixels(seed):
    image = speckled(seed, 0.5 * seed)
    regions = regions_from_labels(image, SIGMA, smoothing=0)
    assert all(type(r.curve) is Polygon and shape(r.curve).is_valid for r in regions)
    assert len(regions) == sum(ndimage.label(image == k)[1] for k in range(3))
    assert len({r.name for r in regions}) == len(regions)
    for offset in (0.49 + 0.49j, -0.49 + 0.49j):
        assert (painted(regions, centres(*image.shape) + offset) == image + 1).all()


@pytest.mark.parametrize(
    ("seed", "blur", "smoothing"), [(0, 0, 1), (1, 0.6, 1), (2, 1, 0.7), (3, 2, 1), (4, 1, 4)]
)
def test_specks_and_necks_give_regions_that_fit(seed, blur, smoothing):
    image = speckled(seed, blur)
    regions = regions_from_labels(image, SIGMA, smoothing=smoothing)
    shapes = np.array([shape(r.curve) for r in regions])
    assert shapely.is_valid(shapes).all()
    assert is_box(shapes[0], 0, 0, 27, 24)
    one, other = shapes[shapely.STRtree(shapes).query(shapes)]
    common, smaller = shapely.area(one & other), np.minimum(shapely.area(one), shapely.area(other))
    assert np.minimum(common, smaller - common).max() < 0.01  # they are apart, or nested
    stairs = [shape(r.curve) for r in regions_from_labels(image, SIGMA, smoothing=0)]
    assert shapely.area(shapes) == pytest.approx(shapely.area(stairs), rel=0.26, abs=0)
    assert shapely.hausdorff_distance(shapes, stairs).max() < smoothing + 1
    for curve in (r.curve for r in regions if len(r.curve.corners)):
        turns = np.angle(curve.velocity(curve.corners) / curve.velocity(curve.corners - 1e-9))
        assert np.degrees(np.abs(turns)).max() < 171


def test_neighbours_share_an_edge_to_rounding_also_when_saved():
    z = centres(60, 60)
    image = (np.abs(z - 30 - 30j) < 25) * (1 + (z.imag > 30 + 4 * np.sin(z.real / 5)))
    _, upper, lower = (r.curve for r in regions_from_labels(image, SIGMA, pixel=0.1))
    assert type(upper) is type(lower) is Chain
    layout = Layout([upper], str)
    check_derivatives(upper, "upper", layout.chunks, layout.scale)
    t = np.linspace(0, 2 * np.pi, 300)
    for curve in (upper, Piecewise.of(layout, 0)):
        points = curve.position(t)
        points = points[np.abs(points - 3 - 3j) < 2.3]
        assert len(points) > 80
        assert np.abs(lower.position(Polyline(lower, 1e-5).nearest(points)) - points).max() < 1e-13


def test_void_on_the_border_is_outside_and_void_within_is_a_hole():
    z = centres(70, 70) - 35 - 35j
    image = np.select([abs(z) < 10, abs(z) < 30, z.real > 0], [0, 1, 2], 0)
    wall, hole = regions_from_labels(image, [0, 3, 0])
    assert (wall.sigma, hole.sigma) == (3, 0)
    assert exact_area(wall.curve) == pytest.approx((abs(z) < 30).sum(), abs=1e-6)
    assert exact_area(hole.curve) == pytest.approx((abs(z) < 10).sum(), abs=1e-6)


@pytest.mark.parametrize("sigma", [0, np.inf])
def test_holes_or_conductors_that_meet_diagonally_are_joined(sigma):
    image = np.zeros((7, 7), int)
    image[3, 3] = image[4, 4] = image[2, 5] = 1  # filling (3, 4) would cut the neck beside it
    with pytest.warns(UserWarning, match=r"near \(3.5, 2.5\). They were joined, by changing 1 px"):
        regions = regions_from_labels(image, [1, sigma], smoothing=0)
    assert [shape(r.curve).area for r in regions] == pytest.approx([49, 3, 1], abs=1e-10)


def test_crumbs_in_the_void_are_left_out():
    image = np.ones((9, 12), int)
    image[:, 9:] = image[2:5, 2:5] = 0
    image[3, 3] = image[0, 11] = 1
    with pytest.warns(UserWarning, match="left out: 2 of 74 px"):
        wall, hole = regions_from_labels(image, [0, 1])
    assert is_box(shape(wall.curve), 0, 0, 9, 9)
    assert is_box(shape(hole.curve), 2, 4, 5, 7)


def test_the_wall_is_no_perfect_conductor():
    wall, plate = regions_from_labels([[1, 1, 1, 0]], [2, np.inf])
    assert (wall.sigma, plate.sigma) == (2, np.inf)


FLAG = np.array([[0, 0, 1], [0, 0, 2]])
COLOURS = np.array([[255, 255, 255, 255], [255, 0, 16, 255], [9, 9, 9, 0]], np.uint8)


def with_palette():
    picture = Image.fromarray(FLAG.astype(np.uint8))
    picture.putpalette(COLOURS[:, :3].ravel().tolist())
    return picture


@pytest.mark.parametrize(
    ("picture", "labels"),
    [
        (Image.fromarray((FLAG * 100).astype(np.uint8)), [0, 100, 200]),
        (Image.fromarray((FLAG * 100).astype(np.uint8)).convert("RGB"), [0, 100, 200]),
        (Image.fromarray((FLAG * 100).astype(np.uint8)).convert("LA"), [0, 100, 200]),
        (Image.fromarray((FLAG * 16).astype(np.uint8)), ["#000000", "#101010", "#202020"]),
        (Image.fromarray((FLAG * 30001).astype(np.uint16)), [0, 30001, 60002]),
        (with_palette(), [0, 1, 2]),
        (with_palette(), ["#ffffff", "#ff0010", "#090909"]),
        (Image.fromarray(COLOURS[FLAG, :3]), ["#FFFFFF", "#ff0010", "#090909"]),
        (Image.fromarray(COLOURS[FLAG]), ["#ffffff", "#ff0010", "transparent"]),
    ],
)
def test_kinds_of_png(picture, labels, tmp_path):
    picture.save(tmp_path / "flag.png")
    sigma = dict(zip(labels, [1, 2, 3], strict=True))
    regions = regions_from_labels(tmp_path / "flag.png", sigma, smoothing=0)
    assert (painted(regions, centres(2, 3)) == FLAG + 1).all()


BLURRED = ndimage.gaussian_filter(255.0 * (abs(centres(60, 60) - 30 - 30j) < 20), 0.7).round()


@pytest.mark.parametrize(
    ("image", "sigma", "options", "message"),
    [
        ([[0, 0.5]], [1], {}, "holds 0.5 in row 0, column 1"),
        ([[0, np.nan]], [1], {}, "holds nan"),
        (FLAG, [1, 2], {}, r"lacks labels that the image has: 2 \(1 px\)"),
        ([[0, -1]], [1, 2], {}, "lacks labels that the image has: -1"),
        (BLURRED, {0: 1, 255: 2}, {}, "as if it were blurred"),
        (COLOURS[FLAG], [1, 2, 3], {}, "Key it by colour"),
        (FLAG, {"#ffffff": 1}, {}, "holds numbers"),
        (np.zeros((0, 4), int), [1], {}, "empty"),
        (np.zeros((5, 5, 5), int), [1], {}, "give one slice"),
        ([[0, 1], [0]], [1, 2], {}, "differ in length"),
        (None, [1], {}, "array of whole numbers"),
        (FLAG, 2.0, {}, "sigma must map"),
        (FLAG, {"red": 1}, {}, "the key 'red'"),
        (FLAG, {0: 1, "0": 2}, {}, "label 0 twice"),
        (FLAG, [1, -2, 3], {}, "Label 1 has sigma = -2"),
        (FLAG, [0, 0, 0], {}, "no body"),
        ([[1, 1, 0, 1]], [0, 1], {}, r"2 bodies. The second largest has 1 px, at \(3.5, 0.5\)"),
        ([[0]], [np.inf], {}, "inf all along its wall"),
        (FLAG, SIGMA, {"pixel": 0}, "pixel must be positive"),
        (FLAG, SIGMA, {"smoothing": -1}, "cannot be negative"),
    ],
)
def test_bad_input_is_named(image, sigma, options, message):
    with pytest.raises(ProblemError, match=message):
        regions_from_labels(image, sigma, **options)


def test_bad_files_are_named(tmp_path):
    picture = Image.fromarray(BLURRED.astype(np.uint8))
    picture.save(tmp_path / "photo.jpg")
    picture.save(tmp_path / "whole.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:200])
    (tmp_path / "text.png").write_text("0 1\n1 0\n")
    causes = {
        "photo.jpg": "JPEG",
        "cut.png": "truncated",
        "text.png": "not a PNG",
        "none.png": "no such",
    }
    for name, cause in causes.items():
        with pytest.raises(ProblemError, match=f"{name}.*{cause}"):
            regions_from_labels(str(tmp_path / name), [1] * 256)
