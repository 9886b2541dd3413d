"""Polygons from Shapely's geometries."""

import subprocess
import sys

import pytest
import shapely

from paper_repro import Polygon, ProblemError

CORNERS = [(0, 0), (4, 0), (3, 2), (1, 5)]
SHAPE = shapely.Polygon(CORNERS)


@pytest.mark.parametrize(
    "given",
    [
        SHAPE,
        SHAPE.exterior,
        SHAPE.exterior.coords,
        SHAPE.exterior.reverse(),
        SHAPE.boundary,
        shapely.force_3d(SHAPE, 7),
        shapely.force_3d(SHAPE, 7).exterior.coords,
    ],
)
def test_a_ring_gives_its_corners(given):
    polygon = Polygon(given)
    corners = [complex(*p) for p in CORNERS]
    assert polygon.position(polygon.corners).tolist() == pytest.approx(corners, abs=1e-13)
    assert polygon.centroid == pytest.approx(complex(SHAPE.centroid.x, SHAPE.centroid.y), abs=1e-12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (SHAPE - shapely.box(1, 1, 2, 2), "has holes. Give its `exterior`"),
        (SHAPE | shapely.box(8, 8, 9, 9), "MultiPolygon. Make a Region of each of its `geoms`"),
        (shapely.LineString(CORNERS), "open Shapely LineString"),
        (shapely.Point(0, 0), "Point"),
        (shapely.Polygon(), "at least 3 distinct points, not 0"),
        (shapely.Polygon([(0, 0, 0), (1, 0, 0), (0, 1, 2)]), "z runs from 0 to 2"),
    ],
)
def test_what_is_no_flat_ring_is_refused(given, message):
    with pytest.raises(ProblemError, match=message):
        Polygon(given)


def test_shapely_is_imported_only_when_needed():
    code = "import sys, paper_repro.files.problems; sys.exit('shapely' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
