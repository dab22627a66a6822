"""The schedule of a chain: its temperatures, its attempts at fewer routes, and its price of overloads."""

import time

import numpy as np

from ..arcs import heaviest_load
from ..network import NumberedRoute
from ..partition import Pool
from ..runtime.budget import Budget, Outcome
from .chain import Chain, customers_of, mean_load

# Temperatures, as multiples of the mean cost of an arc.
REHEAT = 2.0  # the start of each cooling, if there are several
HOT = 1.0  # the start of a single cooling
HOT_FOR_LONG_ROUTES = 3.0
WARM = 0.3  # the start of the final cooling from the best plan, after several coolings
COLD = 0.025  # the end of every cooling

ROUND_ITERATIONS = 15  # a round of cooling gets at least this many iterations times the square of the stops
MOST_ROUNDS = 20
FEASIBLE_SHARE = 0.15  # the price of overloads is steered so that this share of iterations has none
PRICE_STEP = 1.1  # the factor by which that price rises or falls after an epoch
LONG_ROUTE = 15  # routes with windows and more stops than this exchange their tails, and start hotter
COSTLY_VEHICLE = 3  # fewer routes are tried if a vehicle costs more than this many mean arcs
POOL_MARGIN = 0.02  # a plan's routes are pooled if its cost is within this share of the best
POOL_SIZE = 20_000  # the number of the latest routes that are recombined
EPOCH_SECONDS = 0.005  # an epoch is one call of the kernel; this is its length for up to 100 stops
EPOCH_ITERATIONS = 200  # the longest epoch of a run that is limited by iterations

# Points in a run's progress, which goes from 0 to 1.
SETTLED = 0.04  # until here, the scale of the costs and the speed of the iterations are measured
FEWER_ROUTES_UNTIL = 0.15
ABSENCES_UNTIL = 0.7
SYNC_POINTS = (0.7, 0.95, 1.0)  # the chains stop here, and go on from the best plan of all


class Run:
    """The run of one chain. Its progress is measured in iterations if they are limited, and else in time."""

    def __init__(
        self, chain: Chain, start: list[NumberedRoute], budget: Budget, iterations: int | None
    ) -> None:
        self.chain = chain
        self.budget = budget
        self.iterations = iterations
        self.pool = Pool()
        self.seconds = budget.left
        self.done = 0  # iterations
        self.epoch = 10  # the iterations of the next epoch, if the run is limited by time
        self.rounds = 1  # the number of coolings
        self.overloads = False  # whether overloaded plans are allowed yet
        self.reports = False  # only one chain shows progress, or the best cost would seem to go up and down
        self.overload_price = 10.0  # in mean costs of an arc, for an overload of one mean load
        self.mean_load = mean_load(chain.network)
        chain.start_from(start)
        chain.run(1, 0.0, False)
        self.scale = self._arc_cost()

    def _arc_cost(self) -> float:
        """Return the mean cost of an arc between two customers, which sets the scale of temperatures."""
        visits = self.chain.state.visits
        size = len(self.chain.network.stops)
        served = (visits["route"] >= 0) & (self.chain.state.routes["size"][visits["route"]] > 0)
        inner = served & (np.arange(len(visits)) < size) & (visits["next"] < size)
        costs = np.abs(visits["arc_cost"][inner if 2 * inner.sum() > size else served])
        return float(costs.mean()) if costs.any() else 1.0

    def _has_long_routes_with_windows(self) -> bool:
        stops = customers_of(self.chain.network)
        tally = self.chain.tally
        windows = (stops["latest"] < self.chain.network.fleet["end"].max()).any()
        return bool(windows and len(stops) - tally["unserved"] > LONG_ROUTE * tally["routes"])

    @property
    def progress(self) -> float:
        if not self.budget.left:
            return 1.0
        return self.done / self.iterations if self.iterations else 1 - self.budget.left / self.seconds

    def _temperature(self, progress: float) -> float:
        """Return the temperature, as a multiple of the mean cost of an arc.

        If there is more time than one cooling can use, the chain cools in several rounds, and then once more
        from the best plan.
        """
        if self.rounds == 1:
            hot = HOT_FOR_LONG_ROUTES if self.chain.tally["long_routes"] else HOT
            return float(hot * (COLD / hot) ** progress)
        if progress < SYNC_POINTS[0]:
            return float(REHEAT * (COLD / REHEAT) ** (progress / SYNC_POINTS[0] * self.rounds % 1))
        return float(WARM * (COLD / WARM) ** ((progress - SYNC_POINTS[0]) / (1 - SYNC_POINTS[0])))

    def _steer_overloads(self, iterations: int) -> None:
        """Raise the price of overloads if too few of the last iterations were feasible, or else lower it."""
        too_many = self.chain.tally["feasible_iterations"] < FEASIBLE_SHARE * iterations
        factor = PRICE_STEP if too_many else 1 / PRICE_STEP
        self.overload_price = float(np.clip(self.overload_price * factor, 0.01, 1e4))
        self.chain.price_overloads(self.overload_price * self.scale / self.mean_load)

    def _pool_if_good(self) -> None:
        """Add the current plan's routes to the pool if the plan is complete and nearly the best."""
        tally = self.chain.tally
        near_best = tally["cost"] <= tally["best_cost"] + POOL_MARGIN * abs(tally["best_cost"])
        if tally["unserved"] or not near_best:
            return
        for route, cost in self.chain.routes():
            self.pool.add(route, cost)
        if len(self.pool) > 2 * POOL_SIZE:
            self.pool = Pool(list(self.pool.items())[-POOL_SIZE:])

    def step(self) -> None:
        """Run one epoch, which is some iterations at one temperature, and adapt the schedule."""
        progress = self.progress
        size = len(self.chain.network.stops)
        began = time.monotonic()
        if self.iterations:
            count = min(EPOCH_ITERATIONS, self.iterations // 50 + 1, self.iterations - self.done)
        else:
            count = self.epoch
        temperature = self.scale * self._temperature(progress)
        self.chain.run(count, temperature, use_absences=progress < ABSENCES_UNTIL)
        self.done += count
        if self.overloads and not self.chain.tally["unserved"]:
            self._steer_overloads(count)
        seconds = EPOCH_SECONDS * max(1, size / 100)
        self.epoch = int(np.clip(count * seconds / (time.monotonic() - began + 1e-6), 1, 2 * count))
        if progress < SETTLED:
            expected = self.iterations or self.done / max(self.progress, 1e-9)
            self.rounds = int(np.clip(expected / (ROUND_ITERATIONS * size**2), 1, MOST_ROUNDS))
            self.scale = self._arc_cost()
            self.chain.tally["long_routes"] = self._has_long_routes_with_windows()
        self._pool_if_good()

    def _try_fewer_routes(self) -> None:
        """Repeatedly remove the route with the fewest stops, and try to fit its stops into the others.

        Annealing alone seldom empties a route, which matters where a vehicle costs much more than an arc.
        """
        chain = self.chain
        fleet = chain.network.fleet
        capacities = np.sort(np.repeat(fleet["capacity"] * fleet["max_trips"], fleet["count"]))[::-1]
        load = heaviest_load(chain.network.stops)
        tried = False
        while self.progress < FEWER_ROUTES_UNTIL:
            if not chain.tally["unserved"] and self.progress > FEWER_ROUTES_UNTIL / 10:
                routes = sorted((route for route, _ in chain.routes()), key=lambda route: len(route.stops))
                worth_it = fleet["per_route"][routes[0].vehicle_type] > COSTLY_VEHICLE * self.scale
                if not worth_it or len(routes) == 1 or capacities[: len(routes) - 1].sum() < load:
                    break
                chain.start_from(routes[1:], len(routes) - 1)
                tried = True
            self.step()
        if tried:
            chain.start_from(chain.best().routes)

    def advance(self, until: float, start: Outcome | None) -> Outcome:
        """Run up to the progress `until`, and return the best plan. `start` is None in the first call."""
        if start is None:
            self._try_fewer_routes()
        else:
            self.chain.start_from(start.routes)
        self.overloads = True
        while self.progress < until:
            self.step()
            if self.reports:
                tally = self.chain.tally
                self.budget.show("search", Outcome([], tally["best_unserved"], tally["best_cost"]))
        return self.chain.best()
