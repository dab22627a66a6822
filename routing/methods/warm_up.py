"""Runs each kernel and the worker once, so that starting does not eat a time limit."""

from math import inf

import numpy as np

from .exact.bounds import Resolution
from .exact.pricing import RouteFinder
from .network import KIND, STOP, Network, Tour
from .partition import Counts, Partition, Pool, choose
from .runtime.budget import Budget, Outcome
from .runtime.solvers import has_cbc
from .runtime.worker import started
from .search import search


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
    started()
    network = _one_stop()
    budget = Budget(inf)
    search(network, budget, Outcome([], 1, inf), Pool(), seed=0, threads=1, iterations=1)
    if not has_cbc():
        return
    if proofs:
        duals = Partition(1, Counts.of(network), 10.0).duals(budget)
        if duals is not None:
            RouteFinder(network, 0, duals, Resolution(1, 16), budget).routes(0.0)
    choose(1, Counts.of(network), [(Tour(0, (1,)), 1.0)], Budget(60), inf)
