"""Functions that Numba compiles on first use, with a cache that is never stale.

Numba's own key knows only the file that a function is in. It names its files after the function,
though, so each is compiled under a name that holds its fingerprint.
"""

import inspect
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import typeof_impl

from paper_repro.runtime.cache_files import tended
from paper_repro.runtime.collector import collect_fully, collector_paused
from paper_repro.runtime.fingerprint import fingerprint
from paper_repro.runtime.inlined import Inlined
from paper_repro.runtime.notice import notice
from paper_repro.runtime.threads import at_fork, fork_safe_lock

_littered = threading.Event()  # the compiler has run since the last collection of ours


def _clear_litter() -> None:
    """LLVM's objects are freed under a lock, which a fork must not find with another thread."""
    if _littered.is_set() and threading.active_count() > 1:
        _littered.clear()
        collect_fully()


at_fork(before=_clear_litter)  # runs once the fork holds the next lock
_COMPILING = fork_safe_lock()  # Numba's own lock would stay held in a child
_KNOWN_BY_CLASS = int, float, complex, np.number, np.bool_, Inlined
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Jit:
    """`function`, compiled for each set of argument types, for Python or compiled code to call.

    Each set has a dispatcher and files of its own. A fault of the cache then shows before any code
    runs, and two processes that compile for different types cannot mix up their files.
    """

    def __init__(self, function: Any, **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._count = function, function.__code__.co_argcount
        self.compiler_options: Any = {**_OPTIONS, **options}
        self._by_kinds: dict[Any, Callable[..., Any]] = {}
        self._by_types: dict[Any, Callable[..., Any]] = {}
        self._callee: Any = None
        self._by_classes: dict[Any, Any] = {}  # None, once arrays of two kinds have come

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        classes = tuple(map(type, arguments))
        if (only := self._by_classes.get(classes)) and not named:
            try:
                return only(*arguments)
            except TypeError:  # arrays of another kind
                self._by_classes[classes] = None
        if named or len(arguments) != self._count:
            bound = inspect.signature(self.py_func).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        kinds = _kinds(arguments)
        if (compiled := self._by_kinds.get(kinds)) is None:
            with _COMPILING, collector_paused():
                _littered.set()
                types = tuple(map(numba.typeof, arguments))
                if types not in self._by_types:
                    made = self._by_types[types] = self._compile(types, _members(arguments))
                    notice.count(was_cached=bool(made.stats.cache_hits))
                compiled = self._by_kinds[kinds] = self._by_types[types]
                classes = tuple(map(type, arguments))
                alone = classes not in self._by_classes and _never_converted(arguments)
                self._by_classes[classes] = compiled if alone else None
        return compiled(*arguments)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def callee(self) -> Any:
        """What compiled code calls. It needs no cache, as its code goes into theirs."""
        if self._callee is None:
            options: Any = {"no_cpython_wrapper": True, **self.compiler_options}
            self._callee = numba.njit(**options)(self.py_func)
        return self._callee

    def _compile(self, types: tuple[Any, ...], members: Any) -> Any:
        given, code = self.py_func, self.py_func.__code__
        function = FunctionType(code, given.__globals__, closure=given.__closure__)
        name = f"{given.__module__}.{given.__name__}"
        # The disk may be full, or no folder writable. A fault of the function's own comes again.
        with suppress(Exception):
            # Numba's file names hold the line too, so a function that has moved is a new version.
            version, variant = fingerprint(self, code.co_firstlineno), fingerprint(types, members)
            function.__qualname__ = f"{name}-{version}-{variant}"
            with tended(Path(code.co_filename).parent, name, version, variant):
                return numba.njit([types], cache=True, **self.compiler_options)(function)
        return numba.njit([types], **self.compiler_options)(given)


@typeof_impl.register(Jit)
def _typeof(function: Jit, _: Any) -> Any:
    return numba.typeof(function.callee())


def _kinds(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Tells arguments apart as `numba.typeof` does, in a small part of its time."""
    kinds: list[Any] = []
    for value in values:
        if type(value) is np.ndarray:
            kinds += value.dtype, value.ndim, value.flags.num
        elif isinstance(value, _KNOWN_BY_CLASS):
            kinds.append(type(value))
        elif isinstance(value, tuple):
            kinds += type(value), _kinds(value)
        else:
            kinds.append(numba.typeof(value))
    return tuple(kinds)


def _never_converted(values: tuple[Any, ...], nested: bool = False) -> bool:
    """Whether Numba refuses other arrays in their place, or takes them at no cost. It would also
    round a scalar to fit, and one within a tuple has not been checked.
    """
    arrays = (v.flags.c_contiguous for v in values if isinstance(v, np.ndarray))
    tuples = (_never_converted(v, nested=True) for v in values if isinstance(v, tuple))
    has_scalar = not all(isinstance(v, np.ndarray | tuple) for v in values)
    return all(arrays) and all(tuples) and not (nested and has_scalar)


def _members(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """What the machine code takes from `values` beyond their types: the order of a named tuple's
    fields, and the functions of an `Inlined`.
    """
    records = ((getattr(v, "_fields", ()), _members(v)) for v in values if isinstance(v, tuple))
    return *records, *(tuple(v.inlined.values()) for v in values if isinstance(v, Inlined))
