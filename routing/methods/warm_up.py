"""Runs each kernel once, so that starting does not eat a time limit."""

from contextlib import closing, suppress
from math import inf
from threading import Thread

import numpy as np
from numba.core import event

from .exact.bounds import Resolution
from .exact.pricing import RouteFinder
from .network import BetweenFields, Day, Network, NumberedRoute, StopFields, VehicleFields, WholeDay
from .partition import Pool
from .records import blank
from .runtime.budget import Budget, Outcome
from .runtime.helper import Helper
from .runtime.helpers import cores
from .search import search
from .search.annealing import anneal
from .set_model import Duals
from .speeds import speeds_of


def _one_stop(with_day: bool, whole: bool = False) -> Network:
    km = np.ones((2, 2))
    km.flags.writeable = False  # as a problem's is, or the kernels would be compiled for another type
    fleet = blank(VehicleFields, 1)
    for name in ("end", "pallets", "volume", "range", "longest", "break_after", "work_after", "most_driving"):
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
    duals = Duals(stops=np.array([0.0, 10.0]), vehicle_types=np.zeros(1), value=10.0, used=np.zeros(2))
    RouteFinder(network, 0, duals, Resolution(1, 16), Budget(inf)).routes(0.0)


def _run_all_but_search(with_day: bool, whole: bool, deadline: float) -> None:
    network = _one_stop(with_day, whole)
    speeds_of(network, NumberedRoute(0, (1,)))
    if not whole:
        _run_proof(network)


class _SecondCore(event.Listener):
    """If the search has to be compiled, another process meanwhile compiles the rest into the cache.

    Whatever that process fails to do is compiled here, when it is needed.
    """

    def __init__(self, *build: bool) -> None:
        self.build = build
        self.helper: Helper | None = None

    def on_start(self, happening: event.Event) -> None:
        if happening.data["dispatcher"] is anneal and cores() > 1 and not self.helper:
            with suppress(OSError):
                self.helper = Helper()
                arguments = (Budget(inf), _run_all_but_search, *self.build)
                Thread(target=self.helper.call, args=arguments, daemon=True).start()

    def on_end(self, happening: event.Event) -> None:
        pass

    def close(self) -> None:
        if self.helper:
            self.helper.stop()


def warm_up(proofs: bool, with_day: bool = False, whole: bool = False) -> None:
    network = _one_stop(with_day, whole)
    no_time = Budget(0)  # the search still builds a first plan, and calls no solver
    with (
        closing(_SecondCore(with_day, whole)) as second_core,
        event.install_listener("numba:compile", second_core),
    ):
        search(network, no_time, Outcome([], 1, inf), Pool(), seed=0, threads=1, iterations=1)
    if proofs:
        _run_proof(network)
