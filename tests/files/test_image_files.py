"""Images, `overlap` and `snap` in problem files."""

import numpy as np
import pytest
from PIL import Image

from paper_repro import ProblemError, cli, load_electrodes, load_problem, solve
from paper_repro.files.problems import ProblemFile

IMAGE = """\
format = 2

[image]
path = "scans/layers.png"
pixel = 0.1
sigma = { 0 = 1, 200 = 5 }
"""
ENDS = """
[[terminal]]
on = [[0, 2], [0, 0]]
voltage = 1

[[terminal]]
on = [[4, 0], [4, 2]]
voltage = 0
"""
DISC = '\n[[region]]\nshape = "circle"\ncenter = [2, {}]\nradius = 0.3\nsigma = {}\n'
LAYER = """\
format = 2
{}

[[region]]
shape = "polygon"
vertices = [[0, 0], [4, 0], [4, 2], [0, 2]]
sigma = 1

[[region]]
shape = "polygon"
vertices = {}
sigma = 5
"""


@pytest.fixture
def write(tmp_path):
    """Beside an image whose top quarter is a layer."""
    image = np.zeros((20, 40), np.uint8)
    image[:5] = 200
    (tmp_path / "scans").mkdir()
    Image.fromarray(image).save(tmp_path / "scans" / "layers.png")

    def written(text):
        (tmp_path / "problem.toml").write_text(text)
        return tmp_path / "problem.toml"

    return written


def conductance(problem):
    return solve(problem, tol=1e-7).terminal_currents[0]


def test_layers_conduct_in_parallel(write):
    assert conductance(load_problem(write(IMAGE + ENDS))) == pytest.approx(1, rel=1e-6, abs=0)


def test_its_regions_come_first(write):
    problem = load_problem(write(IMAGE + DISC.format(0.5, 3) + ENDS))
    assert [r.name for r in problem.regions] == ["label 0", "label 200", None]
    assert problem.locate([[1, 0.5], [1, 1.8], [2, 0.5]]).tolist() == [0, 1, 2]
    with pytest.raises(ProblemError, match="line 8: Region 3 has sigma"):
        load_problem(write(IMAGE + DISC.format(0.5, -3) + ENDS))


def test_it_is_an_input_whose_values_can_be_changed(write, tmp_path):
    file = ProblemFile(write(IMAGE + ENDS))
    assert file.tables() == [tmp_path / "scans" / "layers.png"]
    file.change({"image.sigma.200": 9, "image.smoothing": 0})
    assert file.load().sigma.tolist() == [1, 9]
    assert [table.path for table in file.tables] == file.tables()
    with pytest.raises(ProblemError, match='no label "7"'):
        file.change({"image.sigma.7": 1})


def test_check_says_how_it_was_read(write, capsys):
    assert cli.main(["check", str(write(IMAGE + ENDS))]) == 0
    printed = capsys.readouterr().out
    assert "layers.png: 20 rows of 40 pixels; labels: 2; regions: 2" in printed
    assert '"label 200"' in printed


def test_with_electrodes(write):
    table = '[electrodes]\ncount = 4\nwidth = 0.2\ncontact_impedance = 0.1\npatterns = "adjacent"'
    problem, electrodes, _ = load_electrodes(write(IMAGE + table))
    assert problem.sigma.tolist() == [1, 5]
    assert electrodes.centers[0] == pytest.approx([4, 1], abs=1e-9)


@pytest.mark.parametrize(
    ("key", "vertices"),
    [
        ("overlap = true", [[-1, 1.5], [5, 1.5], [5, 3], [-1, 3]]),
        ("snap = 0.01", [[0.001, 1.5], [4.002, 1.5], [3.999, 2.001], [0, 1.998]]),
    ],
)
def test_a_layer_is_cut_or_snapped_to_the_wall(write, key, vertices):
    problem = load_problem(write(LAYER.format(key, vertices) + ENDS))
    assert conductance(problem) == pytest.approx(1, rel=1e-6, abs=0)
    whole = '\n[[terminal]]\non = "wall"\nvoltage = "x"\n'
    problem = load_problem(write(LAYER.format(key, vertices) + whole))
    assert solve(problem, tol=1e-6).potential([1, 1.7]) == pytest.approx(1, abs=1e-5)
    with pytest.raises(ProblemError, match=r"overlap|snap"):
        load_problem(write(LAYER.format("", vertices) + ENDS))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 2", "format = 1", "needs format 2"),
        ("format = 2", "format = 2\nsnap = -1", "line 2: snap must be a length"),
        ("format = 2", 'format = 2\noverlap = "yes"', "line 2: overlap must be true or false"),
        ("pixel = 0.1", "snap = 0.1", "line 5: snap belongs at the top"),
        ("pixel", "pixels", "line 5: .* Did you mean 'pixel'"),
        ("layers.png", "other.png", "Cannot read .*other.png: no such file"),
        ('"scans/layers.png"', "3", "line 4: path must be a PNG's path"),
        ("200 = 5", "100 = 5", r"line 3: sigma lacks labels that the image has: 200 \(200 px\)"),
        ("200 = 5", '200 = "high"', 'line 6: the sigma of label "200" must be a finite number'),
        ("{ 0 = 1, 200 = 5 }", "5", "line 6: sigma must be a table by label"),
        ("[image]", "[[image]]", "image must be a table"),
    ],
)
def test_faults_are_placed(write, old, new, message):
    with pytest.raises(ProblemError, match=message):
        load_problem(write(IMAGE.replace(old, new) + ENDS))
