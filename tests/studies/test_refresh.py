"""Stored outputs: what they hold, and that nbval notices a wrong number in them."""

import copy
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from paper_repro.studies.refresh import METADATA, refresh, strip

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_committed_notebooks_are_small_and_hold_numbers(path):
    notebook = nbformat.read(path, as_version=4)
    stripped = copy.deepcopy(notebook)
    strip(stripped)
    assert stripped == notebook, "run python -m paper_repro.studies.refresh on it"
    printed = "".join(o.get("text", "") for c in notebook.cells for o in c.get("outputs", []))
    assert any(character.isdigit() for character in printed)
    assert path.stat().st_size < 40_000


def test_nbval_masks_times_and_fails_on_a_wrong_number(tmp_path):
    code = "import time; print(f'error {2**-20:.0e} after 12 steps, in {time.time() % 1} s')"
    right = tmp_path / "right.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell(code)], metadata=METADATA), right)
    refresh(right)
    (tmp_path / "wrong.ipynb").write_text(right.read_text().replace("error 1e-06", "error 1e-07"))
    shutil.copy(NOTEBOOKS / "conftest.py", tmp_path)

    check = ["pytest", "-v", "--nbval", "--nbval-sanitize-with", NOTEBOOKS / "nbval.cfg"]
    run = subprocess.run(
        [sys.executable, "-m", *check], cwd=tmp_path, capture_output=True, text=True
    )
    assert "1 failed, 1 passed" in run.stdout, run.stdout
    assert re.search(r"wrong\S*::Cell 0 FAILED", run.stdout), run.stdout
