"""Solve a problem with a peer, in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from paper_repro import Electrodes, Problem, ProblemError, Region
from paper_repro.problem.drive import Drive

from .conductors import at_points
from .describe import Frame, describe
from .edges import wall_first
from .support import check_real, check_support
from .workers.job import HIGHEST_ORDER, STAGES, UNAVAILABLE, Settings
from .workers.series import Array

_HERE = Path(__file__).resolve().parent
_BUILT = _HERE.parents[2] / ".venv-fem" / "bin" / "python"
_REMEDY = (
    "`./reproduce` builds it as .venv-fem; or set PAPER_REPRO_FEM_PYTHON to a Python that has "
    "DOLFINx, Gmsh, NGSolve and SciPy."
)


class FemUnavailable(RuntimeError):
    """The finite element environment is missing, or a peer does not run in it."""


@dataclass(frozen=True)
class Triangulation:
    """`vertices` (n, 2), `triangles` (m, 3), and each triangle's index in `problem.regions`."""

    vertices: Array
    triangles: Array
    regions: Array


@dataclass(frozen=True)
class Result:
    """A peer's answer, and the seconds that its fastest run spent on each stage.

    `values` is u at the points, NaN outside the domain and in holes. With electrodes it has a
    leading axis of patterns, and `voltages` is (patterns, L); without them `voltages` is empty.
    `repeats` has every run's seconds, (runs, stages). `terminal_voltages` and
    `terminal_currents` are those of the problem's terminals, with the leading axis of `values`.
    """

    settings: Settings
    values: Array
    voltages: Array
    times: dict[str, float]
    unknowns: int
    mesh: Triangulation
    repeats: Array = field(default_factory=lambda: np.empty((0, len(STAGES))))
    terminal_voltages: Array = field(default_factory=lambda: np.empty(0))
    terminal_currents: Array = field(default_factory=lambda: np.empty(0))

    @property
    def time(self) -> float:
        """Seconds from the curves to the values."""
        return sum(self.times.values())


def solve(problem: Problem, points: ArrayLike, settings: Settings, repeats: int = 1) -> Result:
    """u at `points` (..., 2), with the solver's additive constant."""
    return solve_each(problem, points, [settings], repeats)[0]


def solve_each(
    problem: Problem, points: ArrayLike, settings: Sequence[Settings], repeats: int = 1
) -> list[Result]:
    """`solve` for each of the `settings`, starting only one process for each peer."""
    driven = problem.profiles or problem._jumps or problem.terminals or problem.sources
    if not driven and problem.layout.wall >= 0:
        raise ProblemError(
            "The problem has no current. Give it one, or terminals, or use `solve_electrodes`."
        )
    return _run(problem, points, settings, repeats)


def conductance_matrices(
    problem: Problem, settings: Sequence[Settings], repeats: int = 1
) -> list[Result]:
    """For each of the `settings`, a result whose `terminal_currents` are the conductance matrix.

    Pattern k has a unit voltage on terminal k and none on the others, with nothing else to drive
    the body. All patterns share one factorization.
    """
    if not problem.terminals:
        raise ProblemError("A conductance matrix needs terminals, and this problem has none.")
    regions = [replace(each, flux_jump=None, potential_jump=None) for each in problem.regions]
    held = [replace(each, voltage=k, current=None) for k, each in enumerate(problem.terminals)]
    passive = Problem(regions, terminals=held, overlap=problem.overlap)
    units = Drive(passive._drive.terminals._replace(given=np.eye(len(held))))
    return _run(passive, np.empty((0, 2)), settings, repeats, units)


def solve_electrodes(
    regions: Iterable[Region] | Problem,
    electrodes: Electrodes,
    currents: ArrayLike,
    settings: Settings,
    repeats: int = 1,
    points: ArrayLike | None = None,
) -> Result:
    """The complete electrode model by NGSolve, with one factorization for all the patterns."""
    if settings.peer != "ngsolve":
        raise ValueError(f'Electrodes need the peer "ngsolve", not "{settings.peer}".')
    problem = regions if isinstance(regions, Problem) else Problem(regions)
    if problem.current is not None:
        raise ProblemError("Electrodes drive the wall, so the problem must have no current.")
    points = np.empty((0, 2)) if points is None else points
    drive = electrodes._drive(problem, electrodes.check_patterns(currents))
    return _run(problem, points, [settings], repeats, drive)[0]


def versions() -> dict[str, str]:
    """The versions of DOLFINx, Gmsh and NGSolve that the peers run on."""
    return {
        name: version
        for peer in HIGHEST_ORDER
        for name, version in json.loads(_probe(_interpreter(), peer)).items()
    }


def unavailable() -> str:
    """Why the peers cannot run, in one line, or "" if they can."""
    try:
        versions()
    except FemUnavailable as error:
        return str(error)
    return ""


def _run(
    problem: Problem,
    points: ArrayLike,
    settings: Sequence[Settings],
    repeats: int,
    patterns: Drive | None = None,
) -> list[Result]:
    if repeats < 1:
        raise ValueError(f"repeats must be at least 1, not {repeats}.")
    drive, peers = patterns or problem._drive, {each.peer for each in settings}
    check_support(problem, drive, peers)
    frame, regions = Frame(problem), problem._media.region[wall_first(problem)]
    inside, conductor = _whereabouts(problem, points, drive)
    job = describe(problem, np.asarray(points, dtype=float)[inside], drive.terminals)
    if "dolfinx" in peers:
        check_real(problem, job, regions)
    own, rows = len(problem.terminals), slice(None) if patterns else 0

    def read(path: Path, used: Settings) -> Result:
        with np.load(path) as answer:
            voltages = answer["voltages"]
            values = np.full((len(voltages), *inside.shape), np.nan, job.dtype)
            values[:, inside] = answer["values"]
            values[:, conductor >= 0] = voltages[:, conductor[conductor >= 0]]
            z = frame.center + frame.scale * answer["vertices"]
            vertices = np.column_stack([z.real, z.imag])
            return Result(
                settings=used,
                values=values[rows],
                voltages=voltages[:, own : len(drive.terminals.curve)],
                times=dict(zip(STAGES, answer["times"].tolist(), strict=True)),
                unknowns=int(answer["unknowns"]),
                mesh=Triangulation(vertices, answer["triangles"], regions[answer["regions"]]),
                repeats=answer["repeats"],
                terminal_voltages=voltages[rows, :own],
                terminal_currents=answer["currents"][rows, :own],
            )

    results: dict[Settings, Result] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job.save(folder / "job.npz")
        for peer in dict.fromkeys(each.peer for each in settings):
            ladder = [each for each in settings if each.peer == peer]
            request = {"settings": [asdict(each) for each in ladder], "repeats": repeats}
            (folder / "request.json").write_text(json.dumps(request, default=np.generic.item))
            _worker(_interpreter(), peer, name)
            results |= {each: read(folder / f"{k}.npz", each) for k, each in enumerate(ladder)}
    return [results[each] for each in settings]


def _whereabouts(problem: Problem, points: ArrayLike, drive: Drive) -> tuple[Array, Array]:
    """Whether each point is in the meshed body, and the conductor that it is in, or −1."""
    inside = np.array(problem.locate(points) >= 0)
    solid, conductor = np.zeros(inside.shape, bool), np.full(inside.shape, -1)
    if problem._media.outward is not None and inside.any():
        z = np.asarray(points, dtype=float)[inside] @ np.array([1, 1j])
        solid[inside], conductor[inside] = at_points(problem, drive.terminals, z)
    return inside & ~solid, conductor


def _interpreter() -> Path:
    """The Python that the user names; else this one, if it has the peers; else .venv-fem's."""
    if named := os.environ.get("PAPER_REPRO_FEM_PYTHON"):
        python = Path(named).expanduser().absolute()
    elif all(map(find_spec, ["dolfinx", "gmsh", "ngsolve"])):
        python = Path(sys.executable)
    else:
        python = _BUILT
    if not (python.is_file() and os.access(python, os.X_OK)):
        raise FemUnavailable(f"The finite element environment is missing. {_REMEDY}")
    return python


@cache
def _probe(python: Path, peer: str) -> str:
    return _worker(python, peer).splitlines()[-1]


def _variables(python: Path) -> dict[str, str]:
    """The environment variables of a worker."""
    variables = os.environ | {
        "PYTHONPATH": str(_HERE),
        # NGSolve threads over the elements itself, and a threaded BLAS only slows either peer.
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",  # conda-forge's OpenBLAS heeds only this
    }
    if " " in str(python):  # which breaks conda's compiler and its flags: the system's must do
        variables |= {"CC": "gcc", "LDSHARED": "gcc -shared", "CFLAGS": "-DNDEBUG"}
    else:  # a conda environment has its own compiler, and need not be active
        variables["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
    if python == _BUILT:
        variables["PYTHONNOUSERSITE"] = "1"  # conda lets ~/.local shadow the pinned packages
    return variables


def _worker(python: Path, peer: str, *arguments: str) -> str:
    """Run a worker to its end, and return what it printed."""
    command = [str(python), "-P", "-m", "workers", peer, *arguments]
    done = subprocess.run(
        command, env=_variables(python), capture_output=True, text=True, check=False
    )
    cause = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
    if done.returncode == UNAVAILABLE or (done.returncode and not arguments):
        raise FemUnavailable(f"{peer} does not run in its environment ({cause}). {_REMEDY}")
    if done.returncode:
        error = RuntimeError(f"{peer} failed: {cause}")
        error.add_note(done.stderr)
        raise error
    return done.stdout
