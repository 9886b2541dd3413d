"""An output folder holds one result, whatever happens, and a user's own files survive."""

import os
import signal
import threading

import pytest

from paper_repro import Circle, Electrodes, Problem, ProblemError, Region, solve, solve_electrodes
from paper_repro.files import folders, replacing, save_solution

PICTURE = b"\x89PNG of Matplotlib: "
DISC = [Region(Circle((0, 0), 1), 1)]
MEASURED = b"pattern,electrode,current,voltage\n1,1,1.0,0.7\n1,2,-1.0,-0.7\n"
STOPS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def old():
    electrodes = Electrodes([(1, 0), (-1, 0)], 0.5, 0.1)
    return solve_electrodes(Problem(DISC), electrodes, [[1, -1]], tol=1e-3)


@pytest.fixture(scope="module")
def new():
    return solve(Problem(DISC, "cos(theta)"))


@pytest.fixture
def folder(tmp_path, old):
    folders.write(tmp_path / "out", old, PICTURE + b"old")
    return tmp_path / "out"


@pytest.fixture
def states(folder, new, tmp_path):
    """What the folder holds now, and what an empty one holds after the new result."""
    folders.write(tmp_path / "fresh", new, PICTURE)
    return contents(folder), contents(tmp_path / "fresh")


@pytest.fixture
def handle():
    """Sets a signal's handler, for one test."""
    before = {stop: signal.getsignal(stop) for stop in STOPS}
    yield signal.signal
    for stop, handler in before.items():
        signal.signal(stop, handler)


def after_call(patch, name, number, action):
    """Act once `os.name` has been called so many times."""
    real, calls = getattr(os, name), []

    def counted(*arguments):
        real(*arguments)
        calls.append(arguments)
        if len(calls) == number:
            action()

    patch.setattr(os, name, counted)


@pytest.mark.parametrize("stop", STOPS)
@pytest.mark.parametrize(("call", "number"), [("fsync", 2), ("replace", 1), ("replace", 5)])
def test_a_signal_finds_one_whole_result(
    folder, new, states, monkeypatch, handle, stop, call, number
):
    seen = []

    def end(*_):
        seen.append(contents(folder))  # what the default handler would leave behind
        raise SystemExit

    after_call(monkeypatch, call, number, lambda: signal.raise_signal(stop))
    handle(stop, end)
    with pytest.raises(SystemExit):
        folders.write(folder, new, PICTURE)
    assert seen == [states[call == "replace"]]


def test_a_signal_that_is_ignored_stops_nothing(folder, new, states, monkeypatch, handle):
    after_call(monkeypatch, "fsync", 1, lambda: signal.raise_signal(signal.SIGHUP))
    handle(signal.SIGHUP, signal.SIG_IGN)  # as under nohup
    folders.write(folder, new, PICTURE)
    assert contents(folder) == states[1]


@pytest.mark.parametrize("number", range(1, 8))
def test_results_never_mix_and_a_failed_rename_undoes_the_others(
    folder, new, states, monkeypatch, number
):
    real, seen = os.replace, []

    def replace(*arguments):
        seen.append({k: v for k, v in contents(folder).items() if not k.startswith(".")})
        if len(seen) == number:
            raise OSError(5, "Input/output error")
        real(*arguments)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(OSError, match="Input/output"):
        folders.write(folder, new, PICTURE)
    assert contents(folder) == states[0]
    assert all(any(files.items() <= state.items() for state in states) for files in seen)


def test_what_a_killed_run_left_is_cleared(folder, new, states):
    (folder / "voltages.csv").rename(folder / f".voltages.csv.{'0' * 32}.part")
    (folder / f".wall.csv.{'a' * 32}.part").touch()
    (folder / ".wall.csv.mine.part").touch()
    folders.write(folder, new, PICTURE)
    assert contents(folder) == states[1] | {".wall.csv.mine.part": b""}


def test_a_second_writer_waits_for_the_first(folder, new, states):
    writer = threading.Thread(target=folders.write, args=(folder, new, PICTURE))
    with replacing.locked(folder):
        writer.start()
        writer.join(0.3)
        assert contents(folder) == states[0]
    writer.join()
    assert contents(folder) == states[1]


def test_measured_voltages_are_not_taken_for_a_result(folder, new, states):
    (folder / "voltages.csv").write_bytes(MEASURED)
    with pytest.warns(UserWarning, match="voltages.csv is left as it was"):
        folders.write(folder, new, PICTURE)
    assert contents(folder) == states[1] | {"voltages.csv": MEASURED}


@pytest.mark.parametrize("name", ["solution.npz", "wall.csv", "voltages.csv", "figure.png"])
def test_a_users_file_of_the_same_name_is_kept(tmp_path, old, name):
    for _ in range(2):
        (tmp_path / name).write_bytes(MEASURED)
        with pytest.warns(UserWarning, match="kept as"):
            folders.write(tmp_path, old, PICTURE)
    kept = {k for k, content in contents(tmp_path).items() if content == MEASURED}
    assert kept == {name.replace(".", f".kept{k}.") for k in (1, 2)}


def test_earlier_voltages_are_not_removed_while_they_are_an_input(folder, new):
    with pytest.raises(ProblemError, match=r"the input .*voltages\.csv"):
        folders.check(folder, new.problem, [folder / "voltages.csv"])


def test_a_link_to_an_earlier_result_and_its_mode_stay(folder, new, states, tmp_path):
    target = (folder / "wall.csv").rename(tmp_path / "elsewhere.csv")
    target.chmod(0o640)
    (folder / "wall.csv").symlink_to(target)
    folders.write(folder, new, PICTURE)
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (states[1]["wall.csv"], 0o640)


def test_a_signal_while_saving_leaves_no_draft(tmp_path, new, monkeypatch, handle):
    seen = []
    after_call(monkeypatch, "fsync", 1, lambda: signal.raise_signal(signal.SIGTERM))
    handle(signal.SIGTERM, lambda *_: seen.extend(tmp_path.iterdir()))
    save_solution(new, tmp_path / "a.npz")
    assert seen == [tmp_path / "a.npz"]
