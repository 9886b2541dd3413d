"""Saved solutions: a zip archive of one JSON header and the `.npy` arrays that it names."""

import io
import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import numpy as np

from paper_repro import (
    Electrodes,
    ElectrodeSolution,
    Problem,
    ProblemError,
    Region,
    Samples,
    Solution,
)
from paper_repro.doubts import warn
from paper_repro.files.signals import signals_held
from paper_repro.files.text import FilePath, reason, written_whole
from paper_repro.formula import Formula
from paper_repro.geometry import restore_curve

FORMAT = 1
_HEADER = "header.json"


def save_solution(result: Solution | ElectrodeSolution, path: FilePath) -> None:
    """Write `result` to exactly this path, whole or not at all."""
    with signals_held(), written_whole(path) as file:
        write(result, file)


def write(result: Solution | ElectrodeSolution, file: BinaryIO) -> None:
    header: dict[str, Any] = {"format": FORMAT, "problem": _problem_state(result.problem)}
    if result.electrodes is not None:
        names = ("centers", "width", "contact_impedance")
        header["electrodes"] = {name: getattr(result.electrodes, name) for name in names}
    if isinstance(result, ElectrodeSolution):
        header |= {"currents": result.currents, "voltages": result.voltages}
        header["solutions"] = [solution.state() for solution in result]
    else:
        header["solution"] = result.state()

    members: dict[int, str] = {}  # by identity, since the patterns share their grid
    with zipfile.ZipFile(file, "w") as archive:

        def store(value: Any) -> Any:
            if not isinstance(value, np.ndarray):
                return value.item()
            if id(value) not in members:
                members[id(value)] = f"array{len(members)}.npy"
                with archive.open(members[id(value)], "w", force_zip64=True) as member:
                    np.save(member, value, allow_pickle=False)
            return {"array": members[id(value)]}

        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, default=store))


def load_solution(path: FilePath) -> Any:
    """The `Solution` or `ElectrodeSolution` that was saved here."""
    try:
        file = Path(path).open("rb")  # noqa: SIM115  (a missing file is not a damaged one)
    except OSError as error:
        raise ProblemError(f"Cannot read {path}: {reason(error)}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            # Nothing is compressed, so no file can claim more memory than its own size.
            if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                raise ValueError("it is compressed")
            text = archive.read(_HEADER)
            if (version := json.loads(text)["format"]) == FORMAT:
                return _restore(json.loads(text, object_hook=lambda item: _fetch(archive, item)))
    except Exception as error:  # damage can surface anywhere in zipfile, NumPy or the checks
        raise ProblemError(
            f"{path} is not a saved solution, or it is damaged ({type(error).__name__}: {error})."
        ) from error
    raise ProblemError(
        f"{path} is a saved solution of format {version!r:.20}, and this version reads format "
        f"{FORMAT}. It needs a newer paper-repro."
    )


def peek(path: Path, *names: str) -> dict[str, np.ndarray] | None:
    """Those of some arrays that a saved solution has, or None if the file is something else."""
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        header = json.loads(archive.read(_HEADER))
        if {"format", "problem"} <= header.keys():
            return {name: _fetch(archive, header[name]) for name in names if name in header}
    return None


class Unsaved:
    """Stands for a Python function and its profile, so that no solve can silently omit it."""

    def __call__(self, *_: Any) -> NoReturn:
        raise ProblemError(
            "This problem came from a saved solution, which keeps no Python function. "
            "Make a new Problem with the current and the flux jumps."
        )

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        self()

    def __repr__(self) -> str:
        return "<a Python function, not saved>"


def _fetch(archive: zipfile.ZipFile, item: dict[str, Any]) -> Any:
    if item.keys() != {"array"}:
        return item
    return np.load(io.BytesIO(archive.read(item["array"])), allow_pickle=False)  # checks the CRC


def _restore(header: dict[str, Any]) -> Solution | ElectrodeSolution:
    problem = _problem(header["problem"])
    electrodes = Electrodes(**header["electrodes"]) if "electrodes" in header else None
    if "solution" in header:
        solution = Solution.from_state(problem, header["solution"])
        solution.electrodes = electrodes
        return solution
    solutions = [Solution.from_state(problem, state) for state in header["solutions"]]
    currents, voltages = header["currents"], header["voltages"]
    if not electrodes or not currents.shape == voltages.shape == (len(solutions), len(electrodes)):
        raise ValueError("the voltages do not fit the electrodes")
    return ElectrodeSolution(electrodes, currents, voltages, solutions)


def _problem_state(problem: Problem) -> dict[str, Any]:
    for curve in {type(region.curve): region.curve for region in problem.regions}.values():
        restore_curve(curve.state())  # refuses a user's own class now, and not on reopening
    regions = [
        {
            "curve": region.curve.state(),
            "sigma": [sigma.real, sigma.imag],
            "flux_jump": _current_state(region.flux_jump),
            "name": None if region.name is None else str(region.name),
        }
        for region, sigma in zip(problem.regions, problem.sigma.tolist(), strict=True)
    ]
    return {
        "regions": regions,
        "current": _current_state(problem.current),
        "remove_net_current": bool(problem.remove_net_current),
    }


def _problem(state: dict[str, Any]) -> Problem:
    regions = [
        Region(
            restore_curve(item["curve"]),
            complex(*item["sigma"]) if item["sigma"][1] else item["sigma"][0],
            _current(item["flux_jump"]),
            item["name"],
        )
        for item in state["regions"]
    ]
    current = _current(state["current"])
    # A Problem evaluates its currents at once, so the stand-ins go in afterwards.
    build = partial(
        Problem,
        [replace(r, flux_jump=None) if isinstance(r.flux_jump, Unsaved) else r for r in regions],
        None if isinstance(current, Unsaved) else current,
    )
    try:
        problem = build(remove_net_current=state["remove_net_current"])
    except ProblemError as error:  # the release that solved it missed a narrow peak
        problem = build(remove_net_current=True)
        warn(f"The saved values are kept, but they overlook a part of their current. {error}")
    problem._fix(regions=tuple(regions), current=current)
    for index, region in enumerate(regions):
        if isinstance(given := current if index == problem.wall else region.flux_jump, Unsaved):
            problem.profiles[index] = given  # type: ignore[assignment]
    return problem


def _current_state(current: Any) -> Any:
    if isinstance(current, Samples):
        names = ("positions", "values", "over", "interpolation")
        return {"samples": {name: getattr(current, name) for name in names}}
    if isinstance(current, Formula):
        return current.text
    return {"function": None} if callable(current) else current


def _current(state: Any) -> Any:
    if not isinstance(state, dict):
        return state
    return Samples(**state["samples"]) if "samples" in state else Unsaved()
