"""How kernels are compiled: cached on disk, free of the interpreter's lock, and announced."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

import numba
from numba.core import event
from numba.extending import overload, register_jitable

from coefficient_tables.display.console import say

from .. import arcs, clock
from ..network import Day, Network

linking: Any = None
with suppress(ImportError, AttributeError):
    linking = import_module(".linking", __package__)


def _options(**undocumented: bool) -> Any:
    """numba's options. The undocumented ones only save time, so any that it does not know is left out."""
    try:
        from numba.core.cpu import CPUTargetOptions as Known
    except ImportError:
        known = {}
    else:
        wanted = undocumented | {"no_cfunc_wrapper": True}
        known = {name: value for name, value in wanted.items() if hasattr(Known, name)}
    return {"nogil": True, "error_model": "numpy", **known}


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It is cached, with all that it calls.

    numba caches beside the source or, in a read-only install, in the user's cache folder. There is no
    cache if neither can be written, or if numba's internals have changed.
    """
    compiled = numba.njit(**_options(_nrt=True, forceinline=False))(function)
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from .caching import SafeCache

        compiled._cache = SafeCache(function)
    return compiled


def _inner_options(**undocumented: bool) -> Any:
    options = _options(**undocumented, no_cpython_wrapper=True)
    if linking and "no_cpython_wrapper" in options:
        options["pipeline_class"] = linking.ForLinking
    return options


def _inner(**options: bool) -> Callable[[Callable[..., Any]], Any]:
    """Kernels that only other kernels may call. Without a wrapper for Python, they compile far sooner."""

    def compiled(function: Callable[..., Any]) -> Any:
        inner = numba.njit(**_inner_options(**options))(function)
        if linking:
            linking.ignore_literals(inner)
        return inner

    return compiled


def pass_whole(*named_tuples: type) -> None:
    """For tuples of many arrays, whose kernels then compile sooner."""
    for named_tuple in named_tuples if linking else ():
        linking.pass_whole(named_tuple)


pass_whole(Network, Day)


kernel = _inner(_nrt=True, forceinline=False)
# A kernel that makes no array need not count references to those it is given, which would cost
# more than its own work.
lean = _inner(_nrt=False, forceinline=False)
inlined = _inner(_nrt=False, forceinline=True)


class _Announcer(event.Listener):
    said = False

    def on_start(self, happening: event.Event) -> None:
        if not self.said and happening.data["dispatcher"].py_func.__module__.startswith("routing."):
            self.said = True
            say("Compiling the solver. This takes about half a minute, once.")

    def on_end(self, happening: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def _let_kernels_call_rules() -> None:
    """Each rule is compiled into the kernels that call it, and stays plain for Python."""
    options = _inner_options(_nrt=False, forceinline=True)
    for module in (arcs, clock):
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and function not in (arcs.later, arcs.earlier):
                register_jitable(**options)(function)
    # Kernels give these two only numbers, for which the built-in functions are quicker than numpy's.
    overload(arcs.later, jit_options=options, strict=False)(lambda *_: lambda a, b: max(a, b))
    overload(arcs.earlier, jit_options=options, strict=False)(lambda *_: lambda a, b: min(a, b))


_let_kernels_call_rules()


@lean
def sort_by(keys: Any, order: Any, count: int) -> None:
    """Fill `order` with the places of the first `count` keys, ascending.

    A Shell sort (Ciura's ratio of gaps): numba's own argsort takes seconds to compile.
    """
    for n in range(count):
        order[n] = n
    gap = count
    while gap > 1:
        gap = 1 if gap < 9 else int(gap / 2.25) | 1
        for n in range(gap, count):
            moved = order[n]
            place = n
            while place >= gap and keys[order[place - gap]] > keys[moved]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
