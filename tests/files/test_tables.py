import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paper_repro import ProblemError
from paper_repro.files import columns, read_patterns, read_points, read_samples

POINTS = [[0.5, -0.25], [1, 0], [-0.125, 0.003]]
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.5,-0.25\n1,0\n-0.125,0.003\n",
        "0.5,-0.25\n1,0\n-0.125,3e-3",
        "X ; Y\n0,5;-0,25\n1;0\n-0,125;3,0E-03\n",
        "0,5;-0,25\n1;0\n-0,125;0,003\n",
        "0,5\t-0,25\n1\t0\n-0,125\t0,003\n",
        "0,5 -0,25\n1 0\n-0,125 0,003\n",
        "0.5, -0.25\n1, 0\n-0.125, 0.003\n",
        "  x (m)   y (m)\n  .5  −.25\n  +1.  0\n  -0.125  3D-3\n",
        '"x","y"\n"0,5","-0,25"\n"1","0"\n"-0,125","0,003"\n',
        "y,x\n-0.25,0.5\n0,1\n0.003,-0.125\n",
        "# y x\n-0.25 0.5\n0 1\n0.003 -0.125\n",
        "y,x\n-0.25\t0.5\n0\t1\n0.003\t-0.125\n",
        "# the points x y of a lung\n0.5 -0.25\n# 9 9\n1 0\n-0.125 0.003\n",
        "Poumon tracé, 2024,\nPoints,3,\n,,\nx,y,\n\n0.5,-0.25,\n,,\n1,0,\n-0.125,0.003,\n\n",
        "Traced outline\n0.5,-0.25\n1,0\n-0.125,0.003\n",
        "sep=;\nx;y\n0.5;-0.25\n1;0\n-0.125;0.003\n",
        ',note,Y [mm],x_mm,z\n0,"a, b\nc",-0.25,0.5,7\n1,,0,1,7\n2,é,0.003,-0.125\n',
        "x,y\nmm,mm\n0.5,-0.25\n1,0\n-0.125,0.003\n",
        "A,0.5,-0.25\nB,1,0\nC,-0.125,0.003\n",
    ],
)
def test_points_as_people_save_them(table, text):
    assert read_points(table(text)).tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("x,y\n", "no rows"),
        ("x,y\n0,5,0,25\n", "line 2: it has 4 cell.* instead of 2. Decimal commas"),
        ("0,5,0,25\n", "line 1: the table has 4 column"),
        ("1,0.5,0.25\n2,0.1,0.2\n", "line 1: the table has 3 column"),
        ("0.5\n0.25\n", "line 1: the table has 1 column"),
        ("r,theta\n0.5,0.25\n", "line 1: the header 'r,theta' does not name"),
        ("x,y,X\n1,2,3\n", "line 1: columns 1 and 3 could both be x"),
        ("x (mm),y (m)\n1,2\n", "line 1: x and y have different units"),
        ("x,y\n1,2\n\n3\n", "line 4: it has 1 cell"),
        ("x,y\n1,2\n,3\n", "line 3: a cell is empty"),
        ("x y z\n1 2 3\n4 5\n", "line 3: it has 2 cell"),
        ("x,y\n1,2\n#N/A,#N/A\n", "line 3: '#N/A' is not"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4: this looks like a row of totals"),
        ("x,y\n1,nan\n", "line 2: 'nan' is not"),
        ("x,y\n1,1e999\n", "line 2: '1e999' is not"),
        ("x,y\n1,2j\n", "line 2: '2j' is not a finite real"),
        ("x,y\n1,1_0\n", "line 2: '1_0' is not"),
        ("0.5,O.3\n1,2\n3,4\n", "line 1: 'O.3' is not"),
        ("0.5;0.3\n1,2\n3,4\n", "line 1: it has 1 cell"),
        ("1,2\n3,4\nx,y\n5,6\n", "line 3: 'x' is not"),
        ("x;y\n0,5;1\n0.5;1\n", "line 3: .* mix decimal points and commas"),
        ("x;y\n1.250;300\n", "line 2: .* decimals or thousands"),
        ('x,y\n"1,250",300\n', "line 2: .* decimals or thousands"),
        ('x,y,note\n1,2,"open\n3,4,b\n', "line 2: a quotation mark"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(table, text, message):
    with pytest.raises(ProblemError, match=rf"table\.csv.*{message}"):
        read_points(table(text))


@pytest.mark.parametrize("limit", ["MAX_TABLE_BYTES", "MAX_LINES", "MAX_LINE_LENGTH"])
def test_limits(table, monkeypatch, limit):
    monkeypatch.setattr(columns, limit, 5)
    with pytest.raises(ProblemError, match=r"limit|more than 5"):
        read_points(table("0.5,0.25\n" * 6))


numbers = st.floats(allow_nan=False, allow_infinity=False)


@seeded
@given(
    st.lists(st.tuples(numbers, numbers), min_size=1, max_size=5),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(["", "x,y\n", "Côte gauche\n\nX,Y\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_points_come_back_to_the_last_bit(table, points, marks, head, encoding):
    text = head + "".join(f"{x:.16e},{y:.16e}\r\n" for x, y in points)
    path = table(text.translate(str.maketrans(",.", marks)), encoding)
    np.testing.assert_array_equal(read_points(path), points)


@seeded
@given(st.text('xy01.,;\t \n"#-e', max_size=30))
def test_any_text_is_refused_or_gives_points(table, text):
    try:
        points = read_points(table(text))
    except ProblemError:
        return
    assert points.shape[1:] == (2,)
    assert np.isfinite(points).all()


@pytest.mark.parametrize(
    ("header", "turn", "over"),
    [
        ("", 2 * np.pi, "theta"),
        ("theta,current\n", 2 * np.pi, "theta"),
        ("Angle (deg),Value\n", 360, "theta"),
        ("theta,current\n[deg],[A/m]\n", 360, "theta"),
        ("Arc length [m],Current (A/m)\n", 2 * np.pi, "s"),
    ],
)
def test_samples(table, header, turn, over):
    rows = "".join(f"{turn * k / 4},{value}\n" for k, value in enumerate([1, "2+1i", -1, "-2-1j"]))
    samples = read_samples(table(header + rows))
    assert samples.over == over
    np.testing.assert_allclose(samples.positions, np.arange(4) * np.pi / 2)
    np.testing.assert_array_equal(samples.values, [1, 2 + 1j, -1, -2 - 1j])


@pytest.mark.parametrize(
    ("header", "over", "message"),
    [
        ("theta,current", None, "If they are degrees"),
        ("theta (turns),current", None, "rad or deg"),
        ("theta,current", "s", "does not name"),
        ("theta,s,current", None, "could both be"),
    ],
)
def test_doubtful_samples_are_refused(table, header, over, message):
    with pytest.raises(ProblemError, match=message):
        read_samples(table(header + "\n0,1\n90,0\n180,-1\n270,0\n"), over)


@pytest.mark.parametrize(
    "text",
    [
        "I1,I2,I3\n1,-1,0\n0,0.5,-0.5\n",
        "1,-1,0\n0,0.5,-0.5\n",
        "1,2,3\n1,-1,0\n0,0.5,-0.5\n",
        "Pattern;Electrode 3 (mA);Electrode 1 (mA);Electrode 2 (mA)\n1;0;1;-1\n2;-0,5;0;0,5\n",
    ],
)
def test_patterns(table, text):
    assert read_patterns(table(text), 3).tolist() == [[1, -1, 0], [0, 0.5, -0.5]]


@pytest.mark.parametrize("header", ["I1,I2,I3,I4\n", "I0,I1,I2,I3\n", ""])
def test_patterns_for_other_electrodes_are_refused(table, header):
    with pytest.raises(ProblemError, match=r"numbered 1 to 3|needs 3"):
        read_patterns(table(header + "0,1,-1,0\n"), 3)
