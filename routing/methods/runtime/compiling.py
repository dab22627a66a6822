"""How kernels are compiled: cached on disk, free of the interpreter's lock, and announced."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from coefficient_tables.display.console import say

from ..network import Network

_ALWAYS: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It is cached, with all that it calls."""
    options = _ALWAYS | {"_nrt": True, "forceinline": False}
    try:  # numba caches beside the source or, in a read-only install, in the user's cache folder
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither can be written
        return numba.njit(**options)(function)


def _inner(**options: bool) -> Callable[[Callable[..., Any]], Any]:
    """Kernels that only other kernels may call. Without a wrapper for Python, they compile far sooner."""
    return numba.njit(**_ALWAYS | options | {"no_cpython_wrapper": True})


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


@inlined
def toll_of(network: Network, origin: int, end: int) -> float:
    return network.toll[origin, end] if len(network.toll) > 1 else 0.0


@inlined
def levels_allowed(network: Network, origin: int, end: int) -> int:
    return network.allowed[origin, end] if len(network.allowed) > 1 else network.allowed[0, 0]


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
            moved, place = order[n], n
            while place >= gap and keys[order[place - gap]] > keys[moved]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
