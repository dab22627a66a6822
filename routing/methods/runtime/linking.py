"""Three ways to spare numba work that it would do twice. None changes what a kernel computes.

This module stands on numba's internals. If a later numba lacks them, `compiling` goes without it.
"""

from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import models, register_model, typeof_impl

_OVERRIDDEN = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "codegen")
if not all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN):
    raise ImportError("numba's code library has changed")


class _NoEngine:
    def set_env(self, name: str, env: Any) -> None:
        pass


class _Unfinished(JITCodeLibrary):
    codegen = _NoEngine()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class ForLinking(Compiler):
    """It takes an inner kernel only as far as LLVM's language, to be optimised with the entry that calls it.

    numba would make machine code of it and of all that it calls, at every level of the calls.
    """

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def ignore_literals(kernel: Any) -> None:
    """numba would compile a kernel again for each constant that it is called with."""
    template = kernel.get_call_template
    kernel.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)


class _Whole(types.NamedTuple):
    pass


@register_model(_Whole)
class _WholeModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def pass_whole(named_tuple: type) -> None:
    """numba would take a tuple of many arrays apart at each call, into a hundred arguments."""

    @typeof_impl.register(named_tuple)
    def _(value: Any, context: Any) -> _Whole:
        return _Whole([typeof_impl(field, context) for field in value], named_tuple)
