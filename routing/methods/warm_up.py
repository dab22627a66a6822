"""Runs each kernel once, so that starting does not eat a time limit."""

from math import inf

import numpy as np

from .exact.bounds import Resolution
from .exact.pricing import RouteFinder
from .network import KIND, STOP, Network
from .partition import Pool
from .runtime.budget import Budget, Outcome
from .search import search
from .set_model import Duals


def _one_stop() -> Network:
    km = np.ones((2, 2))
    km.flags.writeable = False  # as a problem's is, or the kernels would be compiled for another type
    return Network(
        km=km,
        toll=np.zeros((1, 1)),
        allowed=np.ones((1, 1), np.uint8),
        stops=np.array([(0, 0, inf, False)] * 2, STOP),
        kinds=np.array([(1, 0, inf, 0, 0, 1)], KIND),
        service=np.zeros((1, 2)),
        pace=np.ones(1),
        per_km=np.ones((1, 1)),
        per_tkm=np.ones((1, 1)),
        pickup_only=False,
    )


def warm_up(proofs: bool) -> None:
    network = _one_stop()
    no_time = Budget(0)  # the search still builds a first plan, and calls no solver
    search(network, no_time, Outcome([], 1, inf), Pool(), seed=0, threads=1, iterations=1)
    if proofs:
        duals = Duals(stops=np.array([0.0, 10.0]), kinds=np.zeros(1), value=10.0, used=np.zeros(2))
        RouteFinder(network, 0, duals, Resolution(1, 16), Budget(inf)).routes(0.0)
