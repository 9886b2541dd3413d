"""The cache of compiled code is never stale, survives damage, and does not grow without end."""

import errno
import os
import runpy
import sys
from collections import namedtuple
from importlib import import_module

import numba
import numpy as np
import pytest

from paper_repro.compiled import jit, lean_jit
from paper_repro.runtime.cache_files import KEPT
from paper_repro.runtime.notice import LINE, notice

HELPERS = """
import numpy as np
from paper_repro.compiled import jit
SHIFT, TABLE, UNUSED = 10.0, np.array([100.0]), 0

@jit
def inner(x):
    return 2.0 * x

@jit
def outer(x):
    return inner(x) + SHIFT
"""
CALLER = """
import toy_helpers
from toy_helpers import outer
from paper_repro.compiled import jit

@jit
def caller(x):
    return outer(x) + toy_helpers.TABLE[0]
"""
FORMULAS = """
from paper_repro.compiled import Inlined, jit

class Times(Inlined):
    formula = staticmethod(jit(lambda x: FACTOR * x))

class Square(Inlined):
    formula = staticmethod(jit(lambda x: x * x))

@jit
def apply(kind, x):
    return kind.formula(x)
"""


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Loads two modules anew, as a new process would, and calls a function in one."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "toy.py").write_text(CALLER)

    def run(old="", new=""):
        (tmp_path / "toy_helpers.py").write_text(HELPERS.replace(old, new))
        try:
            return import_module("toy").caller(1.0)
        finally:
            del sys.modules["toy_helpers"], sys.modules["toy"]

    return run


def stored(folder, pattern="*.nb?"):
    return {file: file.stat().st_mtime_ns for file in folder.rglob(pattern)}


def test_a_change_in_another_file_takes_effect_and_old_versions_go(run, tmp_path):
    assert run() == 112
    assert run("2.0 * x", "3.0 * x") == 113
    assert run("10.0", "20.0") == 122
    assert run("100.0", "200.0") == 212
    assert len(stored(tmp_path, "*.nbc")) == KEPT


def test_a_change_in_the_order_of_an_arguments_fields_takes_effect(monkeypatch):
    for fields in ("first second", "second first"):
        kind = namedtuple("Pair", fields, module="os")  # somewhere that pickle finds it
        monkeypatch.setattr(os, "Pair", kind, raising=False)
        assert jit(lambda pairs: pairs[0].first)((kind(first=1.0, second=2.0),)) == 1


def test_a_change_with_no_bearing_compiles_nothing(run, tmp_path):
    run()
    before = stored(tmp_path)
    assert run("]), 0", "]), 1  # a remark") == 112
    assert before
    assert stored(tmp_path) == before


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: data[:100]),
        # This one still loads, and would add 50 for 10.
        ("nbc", lambda data: data.replace(np.float64(10).tobytes(), np.float64(50).tobytes())),
    ],
)
def test_a_damaged_file_is_replaced(run, tmp_path, suffix, damage):
    run()
    for file in stored(tmp_path, f"*.{suffix}"):
        file.write_bytes(damage(file.read_bytes()))
    damaged = stored(tmp_path)
    assert run() == 112
    repaired = stored(tmp_path)
    assert run() == 112
    assert damaged != repaired == stored(tmp_path)


def test_a_full_disk_only_costs_time(run, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert run() == 112


def test_the_users_own_cache_is_left_alone(run, tmp_path):
    own = tmp_path / "own.py"
    own.write_text("import numba\n@numba.njit(cache=True)\ndef caller(x):\n    return x")
    caller = runpy.run_path(str(own), run_name="__main__")["caller"]
    caller(1)
    before = stored(tmp_path, "own.caller-*")
    run()
    assert len(before) == 2
    assert stored(tmp_path, "own.caller-*") == before


def test_a_function_tells_its_arguments_apart_and_raises_its_own_errors():
    @jit
    def add(values, step=1):
        values[1] += step
        if values[1] == 5:
            raise OSError
        return values[1]

    values = np.arange(4.0)
    assert [add(values), add(values[::2]), add(values, step=2)] == [2, 3, 4]
    with pytest.raises(OSError, match=r"^$"):
        add(values)
    assert values.tolist() == [0, 5, 3, 3]  # it did not run twice


def test_an_inlined_formula_is_cached_and_a_change_of_it_takes_effect(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(factor):
        (tmp_path / "formulas.py").write_text(FORMULAS.replace("FACTOR", factor))
        try:
            module = import_module("formulas")
            return [module.apply(kind(), 3.0) for kind in (module.Times, module.Square)]
        finally:
            del sys.modules["formulas"]

    assert run("2.0") == [6, 9]
    before = stored(tmp_path)
    assert run("2.0") == [6, 9]
    assert stored(tmp_path) == before != {}
    assert run("5.0") == [15, 9]


def test_one_line_says_so_when_most_functions_compile_and_none_when_they_load(monkeypatch, capsys):
    def process(count):
        for name, value in vars(type(notice)()).items():
            monkeypatch.setattr(notice, name, value)
        for k in range(count):
            assert lean_jit(lambda x, k=k: x + k)(1, k) == 1 + k
        return capsys.readouterr()

    assert process(4) == ("", LINE + "\n")
    assert process(4) == process(7) == ("", "")
