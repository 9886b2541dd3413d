"""Stored notebooks: what they hold, and that a changed number in one is noticed."""

import copy
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from paper_repro.studies.execute import execute
from paper_repro.studies.refresh import METADATA, from_results, refresh, seal, strip

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
PATHS = sorted(NOTEBOOKS.glob("*.ipynb"))


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def nbval(folder, *options):
    shutil.copy(NOTEBOOKS / "conftest.py", folder)
    check = ["pytest", "-v", "--nbval", "--nbval-sanitize-with", NOTEBOOKS / "nbval.cfg", *options]
    command = [sys.executable, "-m", *check, "."]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_as_it_ran_with_pictures_and_numbers(path):
    notebook = nbformat.read(path, as_version=4)
    assert notebook.metadata.get("seal") == seal(notebook), "run ./reproduce, then its store"
    stripped = copy.deepcopy(notebook)
    strip(stripped)
    assert stripped.cells == notebook.cells
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook.cells))
    always = [cell for cell in notebook.cells if "full-size" not in cell.metadata.get("tags", [])]
    assert re.search(r"\d", "".join(output.get("text", "") for output in outputs(always)))


@pytest.mark.parametrize("k", range(len(PATHS)), ids=lambda k: PATHS[k].stem)
def test_a_notebook_asks_answers_and_leads_on(k):
    first, *_, last = (cell.source for cell in nbformat.read(PATHS[k], as_version=4).cells)
    assert re.search(r"\*\*Question\.\*\*.*The paper", first, re.DOTALL)
    following = PATHS[k + 1].name if k + 1 < len(PATHS) else "../results/README.md"
    assert re.search(r"What was found.*Two things to try.*\n1\. .*\n2\. ", last, re.DOTALL)
    assert last.endswith(f"({following}).")


def test_the_notebooks_are_under_15_mb():
    assert sum(path.stat().st_size for path in PATHS) < 15e6


def test_a_changed_number_in_a_real_notebook_fails_nbval_and_breaks_the_seal(tmp_path):
    (tmp_path / "notebooks").mkdir()
    path, text = tmp_path / "notebooks" / "wrong.ipynb", (NOTEBOOKS / "00_method.ipynb").read_text()
    path.write_text(text.replace("flux 0.50000000", "flux 0.50000100"))
    notebook = nbformat.read(path, as_version=4)
    assert notebook.metadata.seal != seal(notebook)
    report = nbval(path.parent)
    assert re.search(r"\b1 failed, \d+ passed", report), report
    assert "flux 0.50000100" in report


@pytest.fixture
def checkout(tmp_path):
    """One notebook, whose second cell prints a time and whose third depends on its size."""
    (tmp_path / "notebooks").mkdir()
    shutil.copytree(NOTEBOOKS.parent / "workflow", tmp_path / "workflow")
    entry = "{figures: [], tables: [], quick: {size: 2}}"
    (tmp_path / "config.yaml").write_text(f"results: results\nexperiments:\n  one: {entry}")
    cells = [
        new_markdown_cell("# One"),
        new_code_cell('results = "."\nsize = 100', metadata={"tags": ["parameters"]}),
        new_code_cell("import time; print(f'error {2**-20:.0e}, in {time.time() % 1} s')"),
        new_code_cell(
            "print(size); open('size', 'w').write(str(size))", metadata={"tags": ["full-size"]}
        ),
    ]
    nbformat.write(new_notebook(cells=cells, metadata=METADATA), tmp_path / "notebooks/one.ipynb")
    return tmp_path


@pytest.mark.long
def test_a_quick_check_skips_only_what_depends_on_the_size(checkout):
    folder, path = checkout / "notebooks", checkout / "notebooks/one.ipynb"
    refresh(path)
    path.write_text(path.read_text().replace('"100\\n"', '"101\\n"'))
    assert "1 failed, 2 passed" in nbval(folder)
    assert "3 passed" in nbval(folder, "--quick")
    assert (folder / "size").read_text() == "2"
    path.write_text(path.read_text().replace("error 1e-06", "error 1e-07"))
    assert "1 failed, 2 passed" in nbval(folder, "--quick")


def test_only_a_run_of_this_code_at_this_size_is_stored(checkout):
    path, run = checkout / "notebooks/one.ipynb", checkout / "results/notebooks/one.ipynb"
    run.parent.mkdir(parents=True)
    assert from_results(path) is None
    execute(path, run, {"results": "../results", "size": 2})
    assert from_results(path) is None
    execute(path, run, {"results": "../results"})
    path.write_text(path.read_text().replace("# One", "# New prose"))
    stored = from_results(path)
    assert (stored.cells[0].source, stored.cells[-1].outputs[0].text) == ("# New prose", "100\n")
    path.write_text(path.read_text().replace("2**-20", "2**-21"))
    assert from_results(path) is None
