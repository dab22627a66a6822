"""The search: ruin and recreate under simulated annealing, with set partitioning over the routes found.

Each thread runs one annealing chain. At fixed points of their progress the chains stop, their routes are
recombined, and all chains go on from the best plan.

Read `state` and `estimates` first. `schedule` steers a `chain`, which calls the kernel in `annealing`. An
iteration of that kernel uses `recreate`, `insertion`, `tails` and `vehicle_types` to change the plan, and
`sums` and `day` to price the changed routes.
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
from .schedule import POOL_SIZE, SYNC_POINTS, Run

MOST_COLUMNS = 2_000  # the most routes in the integer model
OTHER_TYPES = 3  # the number of vehicle types that each of those routes is tried with
PARTITION_SHARE = 0.06  # the share of the search's time that each recombination may take
PARTITION_NODES = 300  # the most nodes of branch and bound in a recombination
PLAN_LABELS = 50  # the most labels at a stop when a chain's best plan gets its speeds


def _at_best_speeds(network: Network, outcome: Outcome, pool: Pool) -> Outcome:
    """Return an outcome with its cost at its best speeds, and add its routes to the pool."""
    costs = [speeds_of(network, route, PLAN_LABELS)[0] for route in outcome.routes]
    for route, cost in zip(outcome.routes, costs, strict=True):
        pool.add(route, cost)
    return outcome._replace(cost=sum(costs))


def _with_other_types(network: Network, routes: Routes, budget: Budget) -> Routes:
    """Return the routes, and copies of each in the few smallest vehicle types that can drive it."""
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
    """Improve a complete plan by set partitioning over the pool's routes.

    The linear relaxation is solved first. Only the routes with the least reduced costs go into the integer
    model.
    """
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
    # The number of routes is rounded up, since a fraction of a vehicle makes the bound too weak to prune.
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
    """Return a plan at least as good as `best`, and add the good routes that were found to `pool`.

    `threads` is the number of chains, and `iterations` is the most for each chain.
    """
    tables = shared_tables(network)
    seconds = budget.left
    start = None
    runs = [
        Run(Chain(network, tables, chain_seed), best.routes, budget, iterations)
        for chain_seed in np.random.SeedSequence(seed).spawn(threads)
    ]
    runs[0].reports = True
    with ThreadPoolExecutor(threads) as workers:
        for sync_point in SYNC_POINTS:
            found = list(workers.map(Run.advance, runs, [sync_point] * threads, [start] * threads))
            for run, outcome in zip(runs, found, strict=True):
                for route in run.pool.values():
                    pool.add(*route)
                best = best.better(_at_best_speeds(network, outcome, pool))
            if sync_point < 1 and not best.unserved:
                best = recombine(
                    network, pool, best, budget.part(1, inf if iterations else PARTITION_SHARE * seconds)
                )
            start = best
    return best
