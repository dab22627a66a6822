"""Runs each kernel and the worker once, so that starting does not eat a time limit."""

from math import inf

import numpy as np

from .exact.bounds import Grain
from .exact.pricing import Pricer
from .network import KIND, STOP, Network, Tour
from .partition import Counts, Partition, Pool, choose
from .runtime.budget import Budget, Outcome
from .runtime.solvers import has_cbc
from .runtime.worker import started
from .search import search


def warm_up(proofs: bool) -> None:
    started()
    km, one = np.ones((2, 2)), np.ones((1, 1))
    km.flags.writeable = False
    stops, kinds = np.array([(0, 0, inf, False)] * 2, STOP), np.array([(1, 0, inf, 0, 0, 1)], KIND)
    network = Network(
        km, 0 * one, one.astype(np.uint8), stops, kinds, np.zeros((1, 2)), one[0], one, one, False
    )
    budget = Budget(inf)
    search(network, budget, Outcome([], 1, inf), Pool(), seed=0, threads=1, iterations=1)
    if not has_cbc():
        return
    if proofs and (duals := Partition(1, Counts.of(network), 10.0).duals(budget)):
        Pricer(network, 0, duals, Grain(1, 16), budget).routes(0.0)
    choose(1, Counts.of(network), [(Tour(0, (1,)), 1.0)], Budget(60), inf)
