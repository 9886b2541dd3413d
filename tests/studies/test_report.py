"""From what a notebook records to the report."""

import csv
import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from paper_repro.studies import report
from paper_repro.studies.experiments import Experiment
from paper_repro.studies.results import Results


def test_the_report_gathers_claims_timings_and_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    run = Experiment("run", "notebooks/07_scaling.ipynb", ["picture"], ["numbers"])
    out = Results(tmp_path, "run")
    out.figure(Figure(), "picture", "A caption.")
    out.table({"x": [1 / 3]}, "numbers")
    out.timing("a task", 9)
    out.timing("a task", np.float64(0.25))  # a cell that ran twice
    for claim, holds, partly in [("a", np.True_, True), ("b", False, True), ("c", False, False)]:
        texts = {"paper": "1, 2", "measured": "max |u|", "rule": f"Rule {claim}."}
        out.claim(claim, **texts, holds=holds, partly=partly, reason=f"Reason {claim}.")

    report.write(str(tmp_path), [run], [], "", quick=False)

    with (tmp_path / "tables/claims.csv").open(encoding="utf-8") as file:
        assert list(csv.reader(file)) == [
            ["claim", "paper", "measured", "verdict"],
            ["a", "1, 2", "max |u|", "reproduced"],
            ["b", "1, 2", "max |u|", "partly"],
            ["c", "1, 2", "max |u|", "not reproduced"],
        ]
    assert (tmp_path / "tables/timings.csv").read_text().splitlines()[1:] == ["run,a task,0.25"]
    assert (tmp_path / "tables/numbers.csv").read_text() == "x\n0.333333\n"
    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    for text in ["1 partly", "Rule a.", "Reason b.", "A caption.", f"numpy {np.__version__}"]:
        assert text in page
    for text in ["Reason a.", "|u|", "Missing", "quick run"]:
        assert text not in page
    links = re.findall(r"\]\(([^#].*?)\)", page)
    assert len(links) == 5
    assert all((tmp_path / link).exists() for link in links)
