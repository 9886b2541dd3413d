"""The real Snakefile, on a copy of the package with three tiny experiments."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

ROOT = Path(__file__).parents[1]
COMMAND = runpy.run_path(str(ROOT / "reproduce"))["snakemake"]

CONFIG = """
results: results
experiments:
  plain: {figures: [], tables: [plain], parameters: {tol: 1e-8}, paper: true}
  alone: {figures: [], tables: [alone], timed: true, data: [input.txt]}
  peers: {figures: [], tables: [peers], finite_elements: true}
"""
CODE = """
import os
from paper_repro.studies.results import Results
out = Results(results, "{0}")
out.table([{{"tol": tol, "threads": os.environ["NUMBA_NUM_THREADS"]}}], "{0}")
"""


def snakemake(folder, *arguments):
    temporary = folder.parent / ("long" * 25)  # too long for a socket's path
    temporary.mkdir(exist_ok=True)
    if not (environment := folder / ".venv").exists():  # so that Python's path is awkward too
        environment.symlink_to(sys.prefix)
    return subprocess.run(
        [environment / "bin/python", "-m", *COMMAND("--cores", "2", *arguments)],
        cwd=folder,
        env={
            **os.environ,
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PAPER_REPRO_FEM_PYTHON": str(folder / "absent"),
            "PYTHONPATH": "",  # tests/nudged would import the package before its copy is found
            "TMPDIR": str(temporary),
        },
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def planned(folder):
    """The jobs that another run of the two possible experiments would start."""
    dry = snakemake(folder, "--dry-run", "plain", "alone")
    assert dry.returncode == 0, dry.stdout
    return set(re.findall(r"(?m)^(\w+) +1$", dry.stdout)) - {"total"}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work") / "my checkout {2024}"
    for name in ("paper_repro", "workflow"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    (folder / "paper_repro/studies/warm_up.py").write_text("")  # nothing here calls a kernel
    (folder / "config.yaml").write_text(CONFIG)
    (folder / "input.txt").write_text("1")
    (folder / "notebooks").mkdir()
    for name in ("plain", "alone", "peers"):
        defaults = new_code_cell('results = "."\ntol = 0.1', metadata={"tags": ["parameters"]})
        cells = [new_markdown_cell(f"# {name}"), defaults, new_code_cell(CODE.format(name))]
        notebook = new_notebook(cells=cells, metadata={"language_info": {"name": "python"}})
        nbformat.write(notebook, folder / f"notebooks/{name}.ipynb")
    # As in a fresh clone, the committed files are there, and newer than their sources.
    (folder / "results/tables").mkdir(parents=True)
    for name in ("README.md", *(f"tables/{t}.csv" for t in ("plain", "claims", "timings"))):
        (folder / "results" / name).write_text("committed")
    return folder, snakemake(folder)


@pytest.fixture
def edit(first_run):
    """Change a file of the checkout, for one test. Its date stays, as after `mv` or `cp -p`."""
    saved = []

    def change(name, old, new):
        path = first_run[0] / name
        saved.append((path, path.read_bytes(), status := path.stat()))
        path.write_text(path.read_text().replace(old, new, 1))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        return first_run[0]

    yield change
    for path, content, status in saved:
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_fresh_clone_computes_and_timings_get_every_core(first_run):
    folder, run = first_run
    assert (folder / "results/tables/plain.csv").read_text().split()[-1] == "1e-08,1", run.stdout
    assert (folder / "results/tables/alone.csv").read_text().split()[-1] == "0.1,2"


def test_a_record_names_the_jobs_sources_and_parameters(first_run):
    origin = json.loads((first_run[0] / "results/records/alone.json").read_text())["origin"]
    assert {"input.txt", "notebooks/alone.ipynb", "paper_repro/api.py"} < set(origin["sources"])
    assert origin["parameters"] == {"tol": 0.1}


def test_missing_finite_elements_show_in_the_report_and_the_status(first_run):
    folder, run = first_run
    assert run.returncode != 0
    assert "Missing from results/README.md: peers" in run.stdout
    assert "Missing from this run: `peers`" in (folder / "results/README.md").read_text()


def test_the_paper_is_a_target_of_its_own_and_keeps_the_rest_of_the_report(edit):
    folder = edit("input.txt", "1", "2")  # which only the other experiment reads
    edit("results/README.md", "# Results", "# Outdated")
    run = snakemake(folder, "paper")
    assert run.returncode == 0, run.stdout
    assert "alone.ipynb" not in run.stdout
    page = (folder / "results/README.md").read_text()
    assert page.startswith("# Results")
    assert re.findall(r'<a id="(\w+)">', page) == ["plain", "alone"]
    assert "`alone`: since then, `input.txt` changed" in page


@pytest.mark.long
def test_the_paper_fails_without_one_of_its_experiments(edit):
    edit("results/README.md", "# Results", "# Outdated")
    run = snakemake(edit("config.yaml", "[peers],", "[peers], paper: true,"), "paper")
    assert run.returncode != 0
    assert "Missing from results/README.md: peers" in run.stdout
    assert "Traceback" not in run.stdout


def test_a_second_run_does_nothing(first_run):
    assert planned(first_run[0]) == set()


@pytest.mark.parametrize(
    ("name", "old", "new", "jobs"),
    [
        ("config.yaml", "1e-8", "1e-9", {"plain"}),
        ("input.txt", "1", "2", {"alone"}),
        ("notebooks/plain.ipynb", "import os", "import os, sys", {"plain"}),
        ("notebooks/plain.ipynb", "# plain", "# Other prose", set()),
        ("paper_repro/engine/kernels/sums.py", "\n", "\n\n", {"kernels", "plain", "alone"}),
        ("paper_repro/cli/run.py", "\n", "\n\n", set()),
    ],
)
def test_a_change_reruns_just_what_depends_on_it(edit, name, old, new, jobs):
    assert planned(edit(name, old, new)) == jobs


def test_the_measurements_depend_on_the_front_end_that_they_run(first_run):
    plan = snakemake(first_run[0], "--dry-run", "-p", "limits", "references", "benchmark").stdout
    commands = re.findall(r"PAPER_REPRO_SOURCES='(.*?)' .*? -m paper_repro.studies.(\w+)", plan)
    sources = {name: json.loads(listed) for listed, name in commands}
    assert "paper_repro/cli/run.py" in sources["limits"]
    for name in ("limits", "references", "benchmark"):
        assert "paper_repro/files/problems.py" in sources[name]


def test_a_value_out_of_range_is_refused(edit):
    run = snakemake(edit("config.yaml", "1e-8", "-1e-8"), "--dry-run")
    assert run.returncode != 0
    assert "experiments.plain.parameters.tol" in run.stdout
    assert "Traceback" not in run.stdout
