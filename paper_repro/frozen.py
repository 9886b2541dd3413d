"""Objects that compute from their arguments once, and so must refuse a later change of them."""

import inspect
from typing import Any

import numpy as np


class Frozen:
    """Only the object's own `__init__`, or a subclass's, may set the attributes named in `_fixed`.

    Their arrays become read-only, and must be copies of the caller's. Other attributes, such as a
    user's or a subclass's own, stay free. A subclass's `_fixed` adds to its parents'.
    """

    _fixed: tuple[str, ...] = ()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._fixed = tuple({n for base in cls.__mro__ for n in vars(base).get("_fixed", ())})

    def _fix(self, **values: Any) -> None:
        """Set attributes after construction, as on a copy. They must agree with the others."""
        state = self.__dict__
        for name, value in values.items():
            if type(value) is np.ndarray and name in self._fixed:
                value = value.view()
                value.setflags(False)
            state[name] = value

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._fixed:
            self._require_construction(name)
            self._fix(**{name: value})
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if name in self._fixed:
            self._require_construction(name)
        super().__delattr__(name)

    def __setstate__(self, state: Any) -> None:
        """NumPy's pickles and deep copies can be written to, so they are fixed again."""
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        self._fix(**(attributes or {}))
        for name, value in slots.items():
            super().__setattr__(name, value)

    def _require_construction(self, name: str) -> None:
        # The stack tells, at no cost to those who only build. A flag would need a wrapper round
        # every subclass's __init__, which doubles the time to make a circle.
        frame = inspect.currentframe()
        while frame := frame and frame.f_back:
            code = frame.f_code
            builds = code.co_name == "__init__" and code.co_argcount
            if builds and frame.f_locals.get(code.co_varnames[0]) is self:
                return
        kind = type(self).__name__
        raise AttributeError(
            f"{kind}.{name} cannot be changed, since what was computed from it would not follow. "
            f"Make a new {kind}(...) with the arguments that you want."
        )
