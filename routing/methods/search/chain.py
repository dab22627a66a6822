"""One annealing chain: the Python object that owns a `State` and calls the kernel on it."""

from itertools import accumulate
from math import inf
from typing import Any, NamedTuple, cast

import numpy as np

from coefficient_tables.arrays import Floats

from ..clock import Clock
from ..network import Network, NumberedRoute, Routes, blank
from ..partition import cost_ceiling
from ..runtime.budget import Outcome
from ..runtime.compiling import run_kernel
from .annealing import CostCache, anneal
from .estimates import cruising_of
from .state import (
    LEFT_OUT,
    UNSERVED,
    WORK_ROWS,
    DayRoute,
    DayVisit,
    LinkedRoute,
    Snapshot,
    State,
    Tally,
    Trip,
    Visit,
    take_snapshot,
)

NEAREST = 100  # the number of neighbours of a stop among which strings are removed
CLOCKS = 24  # the most ways of placing the breaks that are followed along a route
CACHE_SIZE = 1 << 17  # the number of routes' costs that a chain remembers
SMALL = 30  # up to this many stops, the search can afford nearly exact speeds
SMALL_LABELS = 50  # the most labels at a stop when the routes of a small problem get their speeds
NO_ROUTES = Snapshot(np.zeros(0, np.int64), blank(LinkedRoute, 0))


class SharedTables(NamedTuple):
    """The read-only tables that all chains share. `State` and `Parameters` describe them."""

    cruising: Any
    km_into: Floats
    neighbours: Any
    no_road_cost: float


def shared_tables(network: Network) -> SharedTables:
    """Build the tables that all the chains of a search share."""
    km = network.km
    size = network.customers + 1
    km_into = km if np.array_equal(km, km.T) else np.ascontiguousarray(km.T)
    km_into.flags.writeable = False
    neighbours = np.zeros((size, min(NEAREST, size - 1)), np.int64)
    for stop in range(1, size):
        apart = np.minimum(km[stop, 1:size], km_into[stop, 1:size])
        apart[stop - 1] = -1
        nearest = np.argpartition(apart, neighbours.shape[1] - 1)[: neighbours.shape[1]]
        neighbours[stop] = 1 + nearest[np.argsort(apart[nearest], kind="stable")]
    return SharedTables(cruising_of(network), km_into, neighbours, 4 * cost_ceiling(network))


def customers_of(network: Network) -> Any:
    return network.stops[1 : network.customers + 1]


def mean_load(network: Network) -> float:
    """Return the mean tonnes of a customer, which set the scale of overloads."""
    customers = customers_of(network)
    return float(np.maximum(customers["load"], customers["collects"]).mean()) or 1.0


def _routes(snapshot: Snapshot, slots_used: int) -> Routes:
    """Return the routes of a snapshot, with their costs."""
    order = snapshot.order.tolist()
    vehicle_types, sizes, costs = (
        snapshot.routes[name][:slots_used].tolist() for name in ("vehicle_type", "size", "cost")
    )
    rows = zip(vehicle_types, sizes, accumulate(sizes), costs, strict=True)
    return [
        (NumberedRoute(vehicle_type, tuple(order[end - size : end])), cost)
        for vehicle_type, size, end, cost in rows
        if size
    ]


class Chain:
    """A current plan, the best plan so far, and a stream of random numbers."""

    def __init__(self, network: Network, tables: SharedTables, seed: np.random.SeedSequence) -> None:
        customers = network.customers
        fleet = network.fleet
        self.network = network
        self.random = np.random.default_rng(seed)
        self.slots = int(min(fleet["count"].sum(), customers))
        reloads = network.whole.most_reloads if network.whole else 0
        visits = len(network.stops) + self.slots + reloads
        self.state = State(
            visits=blank(Visit if network.day is None else DayVisit, visits),
            trips=blank(Trip, visits),
            routes=blank(LinkedRoute if network.day is None else DayRoute, self.slots),
            tally=blank(Tally, 1),
            cruising=tables.cruising,
            spare=fleet["count"].copy(),
            km_into=tables.km_into,
            neighbours=tables.neighbours,
            work=np.zeros((WORK_ROWS, visits), np.int64),
            keys=np.zeros(visits),
            clocks=blank(Clock, (2, CLOCKS)),
        )
        self.cache = CostCache(np.zeros(CACHE_SIZE, np.uint64), np.zeros(CACHE_SIZE))
        self._best = Snapshot(np.zeros(visits, np.int64), blank(LinkedRoute, self.slots))
        self._now = Snapshot(np.zeros(visits, np.int64), blank(LinkedRoute, self.slots))

        has_deadlines = np.isfinite([*network.stops["latest"], *fleet["end"]]).any()
        self.tally = cast(Any, self.state.tally[0])  # Python reads these fields as tally["name"]
        self.tally["time_matters"] = has_deadlines or fleet["per_hour"].any() or network.day is not None
        self.tally["one_level"] = np.isfinite(network.per_km).sum(axis=1).max() == 1
        for name, field in (("tonnes_per_pallet", "pallets"), ("tonnes_per_m3", "volume")):
            self.tally[name] = mean_load(network) / (customers_of(network)[field].mean() or 1.0)
        self.tally["no_road_cost"] = tables.no_road_cost
        self.tally["insertions_add_cost"] = (
            len(fleet) == 1 and fleet["per_route"].min() >= 0 and customers >= SMALL
        )
        self.tally["load_adds_cost"] = network.per_tkm.min() >= 0
        self.tally["labels"] = SMALL_LABELS if customers <= SMALL else 1
        self.tally["best_unserved"] = customers
        self.tally["best_cost"] = inf

    def start_from(self, routes: list[NumberedRoute], most_routes: int | None = None) -> None:
        """Make `routes` the current plan. The best plan so far is kept until a better one is found."""
        size = len(self.network.stops)
        slots = np.arange(self.slots)
        self.state.routes[:] = 0
        self.state.spare[:] = self.network.fleet["count"]
        visits = self.state.visits
        visits["stop"][:size] = np.arange(size)
        visits["route"][:] = UNSERVED
        homes = size + slots
        visits["route"][homes] = slots
        visits["next"][homes] = homes
        visits["previous"][homes] = homes
        visits["absences"] = 1
        for name in ("routes", "cost", "overloaded"):
            self.tally[name] = 0
        self.tally["overload_price"] = inf
        self.tally["slots_used"] = max(self.tally["slots_used"], len(routes))
        self.tally["most_routes"] = self.slots if most_routes is None else most_routes

        given = blank(LinkedRoute, len(routes))
        given["vehicle_type"] = [route.vehicle_type for route in routes]
        given["size"] = [len(route.stops) for route in routes]
        order = np.array([stop for route in routes for stop in route.stops], np.int64)
        unserved = np.setdiff1d(np.arange(1, self.network.customers + 1), order)
        self.state.work[LEFT_OUT, : len(unserved)] = unserved
        self.tally["unserved"] = len(unserved)
        run_kernel(
            anneal, self.network, self.state, self.cache, Snapshot(order, given), self._best, 0, 0.0, 0
        )

    def run(self, iterations: int, temperature: float, use_absences: bool) -> None:
        """Run some iterations at one temperature, which is in the unit of the costs."""
        self.tally["use_absences"] = use_absences
        self.tally["feasible_iterations"] = 0
        seed = int(self.random.integers(2**31))
        run_kernel(
            anneal, self.network, self.state, self.cache, NO_ROUTES, self._best, iterations, temperature, seed
        )

    def price_overloads(self, per_tonne: float) -> None:
        """Set the penalty for a tonne of overload, and update the costs of the overloaded routes."""
        if self.tally["overloaded"]:
            change = (per_tonne - self.tally["overload_price"]) * self.state.routes["excess"]
            self.state.routes["lower_bound"] += change
            self.state.routes["cost"] += change
            self.tally["cost"] = self.state.routes["cost"].sum()
        self.tally["overload_price"] = per_tonne

    def routes(self) -> Routes:
        """Return the current plan's routes with their costs. An overloaded route's cost is infinite."""
        run_kernel(take_snapshot, self.network, self.state, self._now)
        self._now.routes["cost"][self.state.routes["excess"] > 0] = inf
        return _routes(self._now, self.tally["slots_used"])

    def best(self) -> Outcome:
        """Return the best plan so far."""
        routes = _routes(self._best, self.tally["slots_used"])
        return Outcome(
            [route for route, _ in routes], int(self.tally["best_unserved"]), sum(cost for _, cost in routes)
        )
