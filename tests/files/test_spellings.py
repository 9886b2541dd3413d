"""One table in many spellings, typed or written by pandas and NumPy, gives one result."""

import io
import random
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from paper_repro.files import read_patterns, read_points, read_samples

pytestmark = pytest.mark.filterwarnings("error")

TITLES = ["Traced outline", "Left lung, slice 3", "# left lung", "% made by hand", "-----", ""]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]


class Table(NamedTuple):
    names: list[str]
    units: list[str]
    values: np.ndarray


def points(rng):
    names = rng.choice([["x", "y"], ["X", "Y"], ["PosX", "PosY"]])
    unit = rng.choice(["m", "mm", "µm", "nm", "km", "in", "px"])
    return Table(names, [unit] * 2, numbers(rng, 2))


def samples(rng):
    position, unit = rng.choice([("theta", "rad"), ("Angle", "rad"), ("s", "m")])
    names = [position, rng.choice(["current", "I", "value"])]
    values = numbers(rng, 2)
    values[:, 0] = np.arange(len(values)) * 0.75
    return Table(names, [unit, rng.choice(["A", "mA", "µA"])], values)


def patterns(rng):
    values = numbers(rng, 4)
    values[:, 3] = -values[:, :3].sum(axis=1)
    stem = rng.choice(["I", "E0", "electrode_"])
    return Table([f"{stem}{k}" for k in (1, 2, 3, 4)], [rng.choice(["A", "mA"])] * 4, values)


def numbers(rng, columns):
    """Sixteenths, which every writer spells exactly, and none takes for thousands."""
    rows = rng.randint(3, 7)
    return np.array([[rng.randrange(-99, 99, 2) / 16 for _ in range(columns)] for _ in range(rows)])


def headings(rng, table, forms=("{}", "{} ({})", "{} [{}]", "{}_{}", "{}/{}")):
    form = rng.choice(forms)
    return [form.format(*pair) for pair in zip(table.names, table.units, strict=True)]


def typed(rng, table):
    separator = rng.choice([",", ", ", ";", "\t", " ", "   ", "|"])
    mark = "." if "," in separator else rng.choice(".,")
    form = rng.choice(["{:g}", "{:.5f}", "{:+.6e}"])
    rows = [[form.format(v).replace(".", mark) for v in row] for row in table.values]
    top = rng.choice([[headings(rng, table)], [table.names, table.units]])
    order = rng.sample(range(len(table.names)), len(table.names))
    top, rows = ([[row[k] for k in order] for row in block] for block in (top, rows))
    if label := rng.choice(["", "P{}", "#{}", "{}"]):
        top = [[corner, *row] for corner, row in zip(["id", "-"], top, strict=False)]
        rows = [[label.format(k), *row] for k, row in enumerate(rows)]
    lead = rng.choice(["", "", "# "])
    lines = rng.sample(TITLES, rng.randint(0, 2))
    for index, row in enumerate(top + rows):
        gap = rng.choice(["\t", "\t\t"]) if separator == "\t" else separator
        lines.append(lead * (index < len(top)) + gap.join(row))
        lines += rng.choice([[], [], [], [""], ["# checked again"]])
    return "\n".join(lines) + rng.choice(["", "\n"])


def bare(rng, table):
    separator = rng.choice([",", ";", "\t", " "])
    top = rng.choice([*TITLES, str(len(table.values)), "NACA 2412 section, thin"])
    top = top.replace(",", "") if separator == "," else top
    rows = (separator.join(f"{value:.4f}" for value in row) for row in table.values)
    return "\n".join(["# " + top if " " in top and separator == " " else top, *rows])


def by_pandas(rng, table):
    frame = pd.DataFrame(table.values, columns=headings(rng, table))
    options = rng.choice([{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 1}])
    two_rows = pd.MultiIndex.from_arrays([table.names, table.units])
    writers = [
        lambda: frame.to_csv(**options),
        lambda: frame.to_csv(index=False, **options),
        lambda: frame.to_csv(index_label="i", **options),
        lambda: frame.iloc[:, ::-1].assign(note="a, b").to_csv(**options),
        lambda: frame.set_axis(two_rows, axis=1).to_csv(**options),
        lambda: frame.T.to_csv(header=rng.choice([True, False]), **options),
        lambda: frame.to_string(index=rng.choice([True, False])),
    ]
    if table.names[0] != "s":  # without a header, positions are angles
        writers += [lambda: pd.DataFrame(table.values).to_csv(**options)]
    return rng.choice(writers)()


def by_numpy(rng, table):
    delimiter, text = rng.choice([" ", ",", "\t", ", "]), io.StringIO()
    np.savetxt(
        text,
        table.values,
        fmt=rng.choice(["%.18e", "%g", "%10.4f"]),
        delimiter=delimiter,
        header=rng.choice(["", "Second run\n"]) + delimiter.join(headings(rng, table)),
        comments=rng.choice(["# ", "#", ""]),
    )
    return text.getvalue()


@pytest.mark.parametrize("writer", [typed, bare, by_pandas, by_numpy])
@pytest.mark.parametrize("kind", [points, samples, patterns])
def test_every_spelling_gives_the_same_table(tmp_path, kind, writer):
    path = tmp_path / "table.csv"
    for seed in range(60):
        rng = random.Random(seed)
        table = kind(rng)
        text = writer(rng, table).replace("\n", rng.choice(["\n", "\r\n", "\r"]))
        path.write_bytes(text.encode(rng.choice(ENCODINGS)))
        if kind is samples:
            read = read_samples(path)
            values = np.column_stack([read.positions, read.values])
            assert (read.over == "s") == (table.names[0] == "s" and writer is not bare), text
        else:
            values = read_points(path) if kind is points else read_patterns(path, 4)
        assert values.tolist() == table.values.tolist(), text


def test_complex_currents_from_pandas_and_numpy(tmp_path):
    theta, current = np.arange(3.0), np.array([0.5j, 1 - 2j, -1 + 1.5j])
    paths = [tmp_path / name for name in "abc"]
    pd.DataFrame({"theta": theta, "current": current}).to_csv(paths[0])
    pd.DataFrame({"theta": theta, "re": current.real, "im": current.imag}).to_csv(paths[1])
    np.savetxt(paths[2], np.column_stack([theta, current]), header="theta current")
    for path in paths:
        assert read_samples(path).values.tolist() == current.tolist()
