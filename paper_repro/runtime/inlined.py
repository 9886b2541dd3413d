"""Values that carry formulas into compiled code, at no cost when it runs.

Numba takes a function as an argument too, but cannot cache the result. So each subclass of
`Inlined` is a type of its own, and its functions are that type's methods.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from numba import typeof, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class Inlined:
    """Compiled code that is given an instance may call the class's compiled static methods."""

    inlined: ClassVar[dict[str, Callable[..., Any]]]
    _numba_type_: ClassVar["_Type"]

    def __init_subclass__(cls) -> None:
        members: dict[str, Any] = {name: getattr(cls, name, None) for name in dir(cls)}
        cls.inlined = {name: value for name, value in members.items() if hasattr(value, "py_func")}
        cls._numba_type_ = _Type(cls)  # Numba's dispatcher looks here first, which is quicker


class _Type(types.Dummy):
    def __init__(self, kind: type[Inlined]) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__qualname__}")

    @property
    def key(self) -> Any:
        """Not its name, which a class that is defined again would share."""
        return self.kind


register_model(_Type)(models.OpaqueModel)
typeof_impl.register(Inlined)(lambda value, _: value._numba_type_)
unbox(_Type)(lambda _, __, c: NativeValue(c.context.get_dummy_value()))


@infer_getattr
class _Methods(AttributeTemplate):
    key = _Type

    def generic_resolve(self, value: _Type, name: str) -> Any:  # type: ignore[override]
        return typeof(value.kind.inlined[name]) if name in value.kind.inlined else None


@lower_getattr_generic(_Type)
def _method(context: Any, *_: Any) -> Any:
    """Its type says which function it is, so it needs no value."""
    return context.get_dummy_value()
