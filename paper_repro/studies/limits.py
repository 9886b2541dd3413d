"""Time and memory near the limits on input: `python -m paper_repro.studies.limits RESULTS`.

Each work runs once, in a process of its own. The largest needs about 3 GB.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from paper_repro.studies.results import Results

COMMAND = "from paper_repro.cli import main; assert main({!r}) == 0"
WORKS = {
    "`paper-repro check` of 100,000 ellipses on a lattice": COMMAND.format(
        ["check", "lattice.toml"]
    ),
    "`paper-repro solve` of the starter problem at 1,000,000 points": COMMAND.format(
        ["solve", "body.toml", "--points", "points.csv"]
    ),
}


def write_inputs(folder: Path) -> None:
    region = '[[region]]\nshape = "{}"\ncenter = [{}, {}]\n{}\nsigma = {}\n'
    regions = [region.format("circle", 200, 125, "radius = 250", 1)]
    size = "semi_axes = [0.4, 0.25]"
    regions += [region.format("ellipse", x, y, size, 2) for x, y in np.ndindex(400, 250)]
    (folder / "lattice.toml").write_text('format = 1\ncurrent = "nx"\n' + "".join(regions))
    measure(COMMAND.format(["example", "body.toml"]), folder)
    np.savetxt(folder / "points.csv", np.random.default_rng(0).uniform(-0.5, 0.5, (10**6, 2)))


def measure(code: str, folder: Path) -> dict[str, float]:
    """The wall time and peak memory of a new process that runs the code."""
    peak = "from paper_repro.studies.timing import peak_memory; print(); print(peak_memory())"
    start = perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", f"{code}; {peak}"], cwd=folder)
    return {"seconds": perf_counter() - start, "gigabytes": float(printed[-40:].split()[-1]) / 1000}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name))
        rows = [{"work": work} | measure(code, Path(name)) for work, code in WORKS.items()]
    Results(sys.argv[1], "limits").table(rows, "limits", digits=3)
