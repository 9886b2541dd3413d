"""The package installs outside the checkout, and solves there with nothing writable beside it."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UV = [sys.executable, "-m", "uv"]
PYENV = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))

CHECK = """
import importlib.util, io, sys
from contextlib import redirect_stdout
from importlib.metadata import entry_points

import numpy as np
import paper_repro
from paper_repro.studies import cases, composites

assert paper_repro.__file__.startswith(sys.prefix)
assert not any(map(importlib.util.find_spec, ["snakemake", "ipykernel", "papermill"]))
assert np.__version__.startswith("2.") or sys.version_info < (3, 12)

(script,) = entry_points(group="console_scripts", name="paper-repro")
main = script.load()
assert main(["example", "body.toml"]) == main(["check", "body.toml"]) == 0

points, u, _ = cases.reference("regions155")
np.savetxt("points.csv", points)
with redirect_stdout(io.StringIO()) as out:
    assert main(["solve", str(cases.case_path("regions155")), "--points", "points.csv"]) == 0
values = np.loadtxt(out.getvalue().splitlines(), delimiter=",", skiprows=1)[:, 2]
assert np.abs(values - u).max() < 1e-7 * np.abs(u).max()

# Reciprocity: the integral of u for one current against the other is symmetric.
problem = paper_repro.Problem(composites.random_ellipses(1000))
first, second = paper_repro.solve_many(problem, ["nx", "ny"], tol=1e-6, summation="fmm")
t = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
wall = np.column_stack([np.cos(t), np.sin(t)])
(xx, xy), (yx, _) = np.array([first.potential(wall), second.potential(wall)]) @ wall / len(t)
assert abs(xy - yx) < 1e-5 * xx < 0.1 * abs(xy)
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def find_python(version):
    candidates = [Path(folder, f"python{version}") for folder in os.get_exec_path()]
    for python in candidates + sorted(PYENV.glob(f"versions/{version}.*/bin/python")):
        if python.exists() and not subprocess.run([python, "-V"], capture_output=True).returncode:
            return python
    return None


def install_and_solve(python, wheel, folder):
    environment = folder / "environment"
    run(*UV, "venv", "--python", python, environment)
    run(*UV, "pip", "install", "--python", environment, wheel)
    # Permissions do not bind root, but nobody can make a folder where a file stands.
    (package,) = environment.glob("lib/*/site-packages/paper_repro")
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    (folder / "home").touch()
    clean = {"PATH": os.defpath, "HOME": str(folder / "home"), "TMPDIR": str(folder)}
    run(environment / "bin/python", "-c", CHECK, cwd=folder, env=clean)
    shutil.rmtree(environment)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*UV, "build", "--wheel", "--out-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_package_and_its_data_and_nothing_else(wheel):
    sources = {
        path.relative_to(ROOT).as_posix()
        for path in (ROOT / "paper_repro").rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources


@pytest.mark.parametrize("version", [pytest.param("3.11", marks=pytest.mark.long), "3.13"])
def test_a_read_only_install_solves(wheel, tmp_path, version):
    """3.13 has pyfmmlib and NumPy 2. All other tests run on what 3.11 has."""
    if not (python := find_python(version)) and not os.environ.get("CI"):
        pytest.skip(f"no Python {version}")
    install_and_solve(python, wheel, tmp_path)
