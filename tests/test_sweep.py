import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from paper_repro import ProblemError
from paper_repro.sweep import Sweep

ROOT = Path(__file__).parents[1]
DISCS = """\
format = 1
current = "cos(theta)"
[[region]]
shape = "circle"
center = [0, 0]
radius = 1
sigma = 1
[[region]]
name = "core"
shape = "circle"
center = [0, 0]
radius = 0.5
sigma = 2
"""
SETTINGS = {"problems": ["*.toml"], "points": "points.csv", "out": "out"}


def wall_potential(sigma, radius=0.5):
    """u(1, 0) for a core in the unit disc, under the current cos θ."""
    reflection = radius**2 * (1 - sigma) / (1 + sigma)
    return (1 + reflection) / (1 - reflection)


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my study"
    folder.mkdir()
    (folder / "discs.toml").write_text(DISCS)
    (folder / "points.csv").write_text("1,0\n")
    return folder


def read_table(folder):
    with (folder / "out/table.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def run_jobs(folder, **settings):
    sweep = Sweep(SETTINGS | settings, folder)
    (folder / "out/jobs").mkdir(parents=True)
    for name, job in sweep.jobs.items():
        job.run(Path(sweep.output(name)))
    sweep.gather()
    return read_table(folder)


def snakemake(folder, settings, *arguments):
    (folder / "sweep.yaml").write_text(json.dumps({"sweep": SETTINGS | settings}))
    command = [sys.executable, "-m", "snakemake", "sweep", "--cores", "2", "--keep-going"]
    command += ["-s", ROOT / "workflow/sweep.smk", "--configfile", folder / "sweep.yaml"]
    return subprocess.run([*command, *arguments], cwd=folder.parent, capture_output=True, text=True)


def test_every_combination_is_solved_and_a_refusal_is_a_row(folder):
    sigmas = {"from": 0.1, "to": 10, "count": 3, "scale": "log"}
    rows = run_jobs(folder, parameters={"core.sigma": sigmas, "2.radius": ["2e-1", 1]})
    assert [(row["core.sigma"], row["2.radius"], row["status"]) for row in rows] == [
        (sigma, radius, status)
        for sigma in ("0.1", "1.0", "10.0")
        for radius, status in (("0.2", "solved"), ("1", "refused"))
    ]
    assert [float(row["u"]) for row in rows[::2]] == pytest.approx(
        [wall_potential(sigma, 0.2) for sigma in (0.1, 1, 10)], rel=1e-7
    )
    assert "core" in rows[1]["message"]


def test_real_and_complex_jobs_share_columns(folder):
    rows = run_jobs(folder, parameters={"core.sigma": [3, "3+1j"]})
    u = [complex(float(row["u_real"]), float(row["u_imag"])) for row in rows]
    assert u == pytest.approx([wall_potential(3), wall_potential(3 + 1j)], rel=1e-7)


def test_a_missed_tolerance_is_marked(folder):
    assert [row["status"] for row in run_jobs(folder, tol="1e-19")] == ["inaccurate"]


def test_a_spreadsheet_takes_no_name_for_a_formula(folder):
    (folder / "discs.toml").write_text(DISCS.replace("core", "=1+1"))
    (row,) = run_jobs(folder, parameters={"=1+1.sigma": [-2], "=1+1.name": ["@a"]})
    assert (row["'=1+1.sigma"], row["'=1+1.name"]) == ("-2", "'@a")


def test_a_job_depends_on_the_tables_that_its_problem_names(folder):
    (folder / "a.csv").touch()
    settings = SETTINGS | {"parameters": {"current": [{"samples": "a.csv"}]}}
    (job,) = Sweep(settings, folder).jobs.values()
    assert [Path(path).name for path in job.inputs()] == ["discs.toml", "points.csv", "a.csv"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"paramters": {}}, "Did you mean 'parameters'"),
        ({"problems": ["absent.toml"]}, "No problem file"),
        ({"points": "discs.toml"}, "discs.toml"),
        ({"out": None}, "out is missing"),
        ({"tol": "small"}, "tol must be a number"),
        ({"threads": 0}, "threads must be"),
        ({"parameters": {"2.sigma": 3}}, "a list, or a range"),
        ({"parameters": {"2.sigma": {"from": 0, "to": 1, "count": 3, "scale": "log"}}}, "one sign"),
        ({"parameters": {k: {"from": 1, "to": 2, "count": 999} for k in "ab"}}, "limit"),
    ],
)
def test_a_faulty_config_is_refused(folder, settings, cause):
    with pytest.raises(ProblemError, match=cause):
        Sweep(SETTINGS | settings, folder)


def test_a_job_that_dies_loses_no_other_and_a_second_run_does_only_that_job(folder):
    settings = {"parameters": {"core.sigma": [3, 4]}}
    sweep = Sweep(SETTINGS | settings, folder)
    dying, living = (Path(sweep.output(name)) for name in sweep.jobs)
    # Python runs this file as it starts, and so kills one job as a lack of memory would.
    killer = folder.parent / "killer/sitecustomize.py"
    killer.parent.mkdir()
    killer.write_text(f"import os, sys\nif {str(dying)!r} in sys.argv: os.kill(os.getpid(), 9)")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(killer.parent))
        assert snakemake(folder, settings).returncode == 1
    assert [row["status"] for row in read_table(folder)] == ["missing", "solved"]

    written = living.stat().st_mtime_ns
    second = snakemake(folder, settings)
    assert second.returncode == 0, second.stderr
    assert "table.csv: 2 solved" in second.stderr
    assert living.stat().st_mtime_ns == written
    u = [float(row["u"]) for row in read_table(folder)]
    assert u == pytest.approx([wall_potential(3), wall_potential(4)], rel=1e-7)


def test_the_snakefile_plans_a_sweep_under_the_slurm_profile(folder):
    settings = {"parameters": {"core.sigma": [3, 4, 5]}, "mem_mb": 1234}
    project = ["-s", ROOT / "Snakefile", "--directory", ROOT, "--profile", ROOT / "workflow/slurm"]
    plan = snakemake(folder, settings, *project, "--dry-run")
    assert plan.returncode == 0, plan.stderr
    assert (plan.stdout + plan.stderr).count(" mem_mb=1234") == 3
