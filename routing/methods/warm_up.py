"""Runs each kernel once, so that starting does not eat a time limit."""

from math import inf

import numpy as np

from .exact.bounds import Resolution
from .exact.pricing import RouteFinder
from .network import BETWEEN, KIND, STOP, Day, Network
from .partition import Pool
from .runtime.budget import Budget, Outcome
from .search import search
from .set_model import Duals


def _one_stop(with_day: bool) -> Network:
    km = np.ones((2, 2))
    km.flags.writeable = False  # as a problem's is, or the kernels would be compiled for another type
    kinds = np.zeros(1, KIND)
    for name in ("end", "pallets", "volume", "range", "longest", "break_after", "most_driving"):
        kinds[name] = inf
    kinds["capacity"] = 1
    kinds["count"] = 1
    stops = np.zeros(2, STOP)
    stops["latest"] = inf
    day = Day(np.zeros((1, 1)), np.zeros((1, 2), BETWEEN), np.ones((1, 2), bool), False, False)
    return Network(
        km=km,
        toll=np.zeros((1, 1)),
        allowed=np.ones((1, 1), np.uint8),
        stops=stops,
        kinds=kinds,
        service=np.zeros((1, 2)),
        pace=np.ones(1),
        per_km=np.ones((1, 1)),
        per_tkm=np.ones((1, 1)),
        pickup_only=False,
        day=day if with_day else None,
    )


def warm_up(proofs: bool, with_day: bool = False) -> None:
    network = _one_stop(with_day)
    no_time = Budget(0)  # the search still builds a first plan, and calls no solver
    search(network, no_time, Outcome([], 1, inf), Pool(), seed=0, threads=1, iterations=1)
    if proofs:
        duals = Duals(stops=np.array([0.0, 10.0]), kinds=np.zeros(1), value=10.0, used=np.zeros(2))
        RouteFinder(network, 0, duals, Resolution(1, 16), Budget(inf)).routes(0.0)
