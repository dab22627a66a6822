"""The search: an annealing chain on each core, whose routes are recombined by set partitioning.

The chains meet at fixed points of their progress, where all go on from the best plan.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from math import ceil, inf

import numpy as np

from ..arcs import driven_by, fits, heaviest_load, may_drive, trips_of
from ..network import Network, Routes
from ..partition import Counts, Pool, choose, cost_ceiling, relaxation
from ..runtime.budget import Budget, Outcome
from ..speeds import speeds_of
from .chain import Chain, shared_tables
from .schedule import MEETINGS, POOL_SIZE, Run

MOST_COLUMNS = 2_000
OTHER_TYPES = 3
PARTITION_SHARE = 0.06  # of the time, at each meeting
PARTITION_NODES = 300
PLAN_LABELS = 50  # at a stop, when a chain's best plan gets its speeds


def _at_best_speeds(network: Network, outcome: Outcome, pool: Pool) -> Outcome:
    costs = [speeds_of(network, route, PLAN_LABELS)[0] for route in outcome.routes]
    for route, cost in zip(outcome.routes, costs, strict=True):
        pool.add(route, cost)
    return outcome._replace(cost=sum(costs))


def _with_other_types(network: Network, routes: Routes, budget: Budget) -> Routes:
    """Each route also with the few smallest vehicle types that hold it."""
    pool = Pool()
    smallest_first = np.argsort(network.fleet["capacity"], kind="stable")
    for route, cost in routes:
        pool.add(route, cost)
        load = max(map(heaviest_load, trips_of(network, route)))
        holding = smallest_first[fits(network.fleet, load)[smallest_first]]
        others = (driven_by(network, route, vehicle_type) for vehicle_type in holding.tolist())
        if network.day is not None:
            others = (other for other in others if may_drive(network, other))
        for other in islice(others, OTHER_TYPES):
            if other.vehicle_type != route.vehicle_type and budget.left:
                pool.add(other, speeds_of(network, other, most_labels=1)[0])
    return list(pool.values())


def recombine(network: Network, pool: Pool, best: Outcome, budget: Budget) -> Outcome:
    """A complete plan, bettered from pooled routes. The relaxation picks those for the integer model."""
    routes = list(pool.values())[-POOL_SIZE:]
    routes += [(route, speeds_of(network, route, PLAN_LABELS)[0]) for route in best.routes]
    with relaxation(network.customers, Counts.of(network), cost_ceiling(network), budget) as relaxed:
        relaxed.add(routes)
        duals = relaxed.duals(budget)
    if duals is None:
        return best
    room = best.cost - duals.value

    def promising(routes: Routes) -> Routes:
        reduced = [duals.reduced(*route) for route in routes]
        return [routes[n] for n in np.argsort(reduced, kind="stable")[:MOST_COLUMNS] if reduced[n] < room]

    routes = promising(routes)
    if len(network.fleet) > 1:
        routes = promising(_with_other_types(network, routes, budget))
    counts = Counts.of(network)
    # A fraction of a vehicle would leave the bound too weak to prune by.
    counts = counts._replace(least=(*counts.least[:-1], min(len(best.routes), ceil(duals.used[-1] - 1e-3))))
    cutoff = best.cost - 1e-7 * abs(best.cost)
    found = choose(network.customers, counts, routes, budget, cutoff, PARTITION_NODES)
    return best.better(found._replace(bound=-inf))


def search(
    network: Network,
    budget: Budget,
    best: Outcome,
    pool: Pool,
    *,
    seed: int,
    threads: int,
    iterations: int | None = None,
) -> Outcome:
    """Improve on `best`, and add the routes that were met to `pool`. `iterations` is for each chain."""
    tables = shared_tables(network)
    seconds = budget.left
    start = None
    runs = [
        Run(Chain(network, tables, chain_seed), best.routes, budget, iterations)
        for chain_seed in np.random.SeedSequence(seed).spawn(threads)
    ]
    runs[0].reports = True
    with ThreadPoolExecutor(threads) as workers:
        for meeting in MEETINGS:
            found = list(workers.map(Run.advance, runs, [meeting] * threads, [start] * threads))
            for run, outcome in zip(runs, found, strict=True):
                for route in run.pool.values():
                    pool.add(*route)
                best = best.better(_at_best_speeds(network, outcome, pool))
            if meeting < 1 and not best.unserved:
                best = recombine(
                    network, pool, best, budget.part(1, inf if iterations else PARTITION_SHARE * seconds)
                )
            start = best
    return best
