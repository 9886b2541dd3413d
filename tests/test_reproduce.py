"""The launcher's choices, with stand-ins for the programs it calls; and the pins."""

import runpy
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
reproduce = SimpleNamespace(**runpy.run_path(str(ROOT / "reproduce")))


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine with no Python, whose uv cannot download one but notes the one it is given."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("PYENV_ROOT", str(tmp_path / "pyenv"))
    script(tmp_path / "bin/uv", f'[ -e "$3" ] && echo "$3" > "{tmp_path}/chosen"')
    return tmp_path


def chosen(machine):
    reproduce.create(machine / "bin/uv", machine / "env", ["3.11"], ["3.12", "3.13"])
    return Path((machine / "chosen").read_text().strip())


def test_a_dead_shim_gives_way_to_pyenvs_own_python(machine):
    script(machine / "bin/python3.11", "exit 127")
    python = script(machine / "pyenv/versions/3.11.7/bin/python3.11", "exit 0")
    script(machine / "bin/python3.12", "exit 0")
    assert chosen(machine) == python


def test_without_3_11_a_later_python_is_used_and_announced(machine, capsys):
    python = script(machine / "bin/python3.13", "exit 0")
    assert chosen(machine) == python
    assert "pyfmmlib stands in for fmm2d" in capsys.readouterr().err


def test_without_any_python_the_error_says_what_to_install(machine):
    with pytest.raises(reproduce.InstallError, match=r"Install Python 3\.11 or 3\.12 or 3\.13"):
        chosen(machine)


def test_missing_libraries_give_the_command_that_installs_them(machine):
    with pytest.raises(reproduce.InstallError, match=r"sudo apt-get install .*libglu1-mesa"):
        reproduce.provide_system_libraries()


@pytest.mark.parametrize("arguments", [["-c1"], ["--cores=1"], ["-j", "9"], ["--profile", "p"]])
def test_the_users_cores_win(arguments):
    assert "all" not in reproduce.snakemake(*arguments)
    assert reproduce.snakemake("quick")[1:3] == ["--cores", "all"]


def pins(name, **machine):
    """The versions that a file of pins gives on such a machine."""
    lines = map(Requirement, (ROOT / "workflow/pins" / name).read_text().splitlines())
    return {
        pin.name: str(pin.specifier).removeprefix("==")
        for pin in lines
        if not pin.marker or pin.marker.evaluate(machine)
    }


def unmet(requirements, versions, **machine):
    return [
        str(needed)
        for needed in map(Requirement, requirements)
        if needed.name != "paper-repro" and (not needed.marker or needed.marker.evaluate(machine))
        if (version := versions.get(canonicalize_name(needed.name))) is None
        or version not in needed.specifier
    ]


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize("processor", ["x86_64", "aarch64"])
def test_the_pins_meet_the_requirements(version, processor):
    machine = {
        "python_version": version,
        "python_full_version": f"{version}.7",
        "platform_machine": processor,
        "sys_platform": "linux",
    }
    project, versions = PROJECT["project"], pins("main.txt", **machine)
    for requirements in [project["dependencies"], *project["optional-dependencies"].values()]:
        assert unmet(requirements, versions, **machine) == []
    assert version == "3.11" or versions["numpy"].startswith("2.")  # NumPy 1 has no wheel for 3.13
    assert ("fmm2dpy" in versions) != ("pyfmmlib" in versions)
    assert unmet(PROJECT["dependency-groups"]["fem"], pins("fem.txt")) == []


def test_the_conda_files_agree_with_the_pins():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == ["python=3.11", "pip"]
    assert pip == {"pip": ["-r workflow/pins/main.txt", "-e ."]}

    text = (ROOT / "workflow/environment-fem.yml").read_text()
    *conda, pip = yaml.safe_load(text)["dependencies"]
    versions = pins("fem.txt")
    assert f"fenics-dolfinx={versions['dolfinx-solver-real'].split('.post')[0]}" in conda
    assert {f"python-gmsh={versions['gmsh']}", f"scipy={versions['scipy']}"} < set(conda)
    assert pip == {"pip": [f"ngsolve=={versions['ngsolve']}"]}
