"""Numba's compiler, less the work that it would do twice.

Numba optimizes every function three times and makes its machine code, and then does the same for
each caller, with that function's code in it. Here only what Python calls gets so far.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from paper_repro.runtime.notice import notice


class _Whole(JITCodeLibrary):
    """Code that is optimized once its callees are in it, and not before."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)


class _Part(_Whole):
    """Code that only ever goes into a caller's."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class ForPython(Compiler):
    """Compiles a function that Python calls, when the cache does not hold it."""

    def compile_extra(self, func: Any) -> Any:
        notice.compiling()
        self.state.library = _Whole(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class ForCallers(Compiler):
    """Compiles a function that only compiled code calls."""

    def compile_extra(self, func: Any) -> Any:
        context, flags = self.state.targetctx, self.state.flags
        self.state.library = _Part(context.codegen(), func.__qualname__)
        flags.no_compile = flags.no_cpython_wrapper = True
        result = super().compile_extra(func)
        # Callers find the code by its entry point, which must be built in, but is never entered.
        entry = object().__sizeof__
        context.insert_user_function(entry, result.fndesc, [result.library])
        return result._replace(entry_point=entry)
