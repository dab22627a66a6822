"""Runs the kernels once before a plan, so that compiling and loading do not count against its time limit."""

from contextlib import ExitStack, suppress
from functools import cache
from math import inf
from threading import Thread

import numpy as np

from .exact.bounds import Resolution
from .exact.pricing import RouteFinder
from .network import BetweenFields, Day, Network, NumberedRoute, StopFields, VehicleFields, WholeDay, blank
from .partition import Duals, Pool
from .runtime.budget import Budget, Outcome
from .runtime.compiling import announcing_compilation
from .runtime.helpers import Helper, cores
from .search import search
from .speeds import speeds_of


def _one_stop(with_day: bool, whole: bool = False) -> Network:
    """Return a network of one customer whose arrays have the same types as those of a real problem."""
    km = np.ones((2, 2))
    km.flags.writeable = False  # numba would compile the kernels again for a writeable array
    fleet = blank(VehicleFields, 1)
    for name in (
        "end",
        "pallets",
        "volume",
        "range",
        "max_duration",
        "break_after",
        "break_after_work",
        "max_driving",
    ):
        fleet[name] = inf
    for name in ("capacity", "count", "max_trips", "returns"):
        fleet[name] = 1
    stops = blank(StopFields, 2)
    stops["latest"] = inf
    stops["depot"][0] = True
    day = Day(np.zeros((1, 1)), blank(BetweenFields, (1, 2)), np.ones((1, 2), bool), False, False)
    return Network(
        km=km,
        toll=np.zeros((1, 1)),
        allowed=np.ones((1, 1), np.uint8),
        stops=stops,
        fleet=fleet,
        service=np.zeros((1, 2)),
        pace=np.ones(1),
        per_km=np.ones((1, 1)),
        per_tkm=np.ones((1, 1)),
        pickup_only=False,
        customers=1,
        day=day if with_day else None,
        whole=WholeDay(0) if whole else None,
    )


def _run_proof(network: Network) -> None:
    """Run the kernels of the exact method."""
    duals = Duals(stops=np.array([0.0, 10.0]), vehicle_types=np.zeros(1), value=10.0, used=np.zeros(2))
    RouteFinder(network, 0, duals, Resolution(1, 16), Budget(inf)).routes(0.0)


def _run_all_but_search(with_day: bool, whole: bool, deadline: float) -> None:
    network = _one_stop(with_day, whole)
    speeds_of(network, NumberedRoute(0, (1,)))
    if not whole:
        _run_proof(network)


@cache
def warm_up(proofs: bool, with_day: bool = False, whole: bool = False) -> None:
    """Compile or load one build of the search and, with `proofs`, of the exact method.

    If the search has to be compiled, a second process meanwhile compiles the other kernels into the cache.
    Whatever that process fails to compile is compiled in this process when it is needed.
    """
    network = _one_stop(with_day, whole)
    no_time = Budget(0)  # the search still builds a first plan, and calls no solver

    def use_second_core() -> None:
        if cores() > 1:
            with suppress(OSError):
                helper = Helper()
                helpers.callback(helper.stop)
                arguments = (Budget(inf), _run_all_but_search, with_day, whole)
                Thread(target=helper.call, args=arguments, daemon=True).start()

    with ExitStack() as helpers, announcing_compilation(use_second_core):
        search(network, no_time, Outcome([], 1, inf), Pool(), seed=0, threads=1, iterations=1)
    if proofs:
        with announcing_compilation():
            _run_proof(network)
