"""How a chain spends its time: its temperatures, its attempts at fewer routes, and the price of overloads."""

import time

import numpy as np

from ..arcs import heaviest_load
from ..network import NumberedRoute
from ..partition import Pool
from ..runtime.budget import Budget, Outcome
from .chain import Chain, customers_of, mean_load

# Temperatures, in mean costs of an arc.
REHEAT = 2.0
HOT = 1.0
HOT_FOR_LONG_ROUTES = 3.0
WARM = 0.3
COLD = 0.025

ROUND_ITERATIONS = 15  # a cooling gets at least so many times the square of the stops
MOST_ROUNDS = 20
SOUND_SHARE = 0.15  # of the iterations without overload, to which its price is steered
PRICE_STEP = 1.1  # by which that price rises or falls after an epoch
LONG_ROUTE = 15  # stops, above which routes with windows exchange their tails and start hotter
DEAR_VEHICLE = 3  # mean costs of an arc, above which fewer routes are tried
POOL_MARGIN = 0.02  # a plan's routes are pooled if it is this near the best
POOL_SIZE = 20_000
EPOCH_SECONDS = 0.005
EPOCH_ITERATIONS = 200

# Points of a run's progress.
SETTLED = 0.04  # the scale of costs and the pace of iterations are known
FEWER_ROUTES_UNTIL = 0.15
INSIST_UNTIL = 0.7
MEETINGS = (0.7, 0.95, 1.0)


class Run:
    """A chain with its pool, and its progress from 0 to 1: by iterations if limited, else by time."""

    def __init__(
        self, chain: Chain, start: list[NumberedRoute], budget: Budget, iterations: int | None
    ) -> None:
        self.chain = chain
        self.budget = budget
        self.iterations = iterations
        self.pool = Pool()
        self.seconds = budget.left
        self.done = 0
        self.epoch = 10  # the iterations of the next step, where the run goes by time
        self.rounds = 1
        self.overloads = False
        self.reports = False  # its best cost so far; if several chains took turns, that would seem to rise
        self.per_excess = 10.0  # in mean costs of an arc, for a mean load
        self.mean_load = mean_load(chain.network)
        chain.start_from(start)
        chain.run(1, 0.0, False)
        self.scale = self._arc_cost()

    def _arc_cost(self) -> float:
        """The mean cost of an arc between two stops, which sets the scale of temperatures."""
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
        return bool(windows and len(stops) - tally["waiting"] > LONG_ROUTE * tally["routes"])

    @property
    def progress(self) -> float:
        if not self.budget.left:
            return 1.0
        return self.done / self.iterations if self.iterations else 1 - self.budget.left / self.seconds

    def _temperature(self, progress: float) -> float:
        """Time that one slow cooling would not repay goes into several, and a last one from the best plan."""
        if self.rounds == 1:
            hot = HOT_FOR_LONG_ROUTES if self.chain.tally["long_routes"] else HOT
            return float(hot * (COLD / hot) ** progress)
        if progress < MEETINGS[0]:
            return float(REHEAT * (COLD / REHEAT) ** (progress / MEETINGS[0] * self.rounds % 1))
        return float(WARM * (COLD / WARM) ** ((progress - MEETINGS[0]) / (1 - MEETINGS[0])))

    def _steer_overloads(self, iterations: int) -> None:
        too_many = self.chain.tally["sound"] < SOUND_SHARE * iterations
        factor = PRICE_STEP if too_many else 1 / PRICE_STEP
        self.per_excess = float(np.clip(self.per_excess * factor, 0.01, 1e4))
        self.chain.price_overloads(self.per_excess * self.scale / self.mean_load)

    def _pool_if_good(self) -> None:
        tally = self.chain.tally
        near_best = tally["cost"] <= tally["best_cost"] + POOL_MARGIN * abs(tally["best_cost"])
        if tally["waiting"] or not near_best:
            return
        for route, cost in self.chain.routes():
            self.pool.add(route, cost)
        if len(self.pool) > 2 * POOL_SIZE:
            self.pool = Pool(list(self.pool.items())[-POOL_SIZE:])

    def step(self) -> None:
        """One epoch: some iterations at one temperature."""
        progress = self.progress
        size = len(self.chain.network.stops)
        began = time.monotonic()
        if self.iterations:
            count = min(EPOCH_ITERATIONS, self.iterations // 50 + 1, self.iterations - self.done)
        else:
            count = self.epoch
        self.chain.run(count, self.scale * self._temperature(progress), insist=progress < INSIST_UNTIL)
        self.done += count
        if self.overloads and not self.chain.tally["waiting"]:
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
        """Where a vehicle costs much more than an arc, annealing alone seldom empties a route."""
        chain = self.chain
        fleet = chain.network.fleet
        capacities = np.sort(np.repeat(fleet["capacity"] * fleet["max_trips"], fleet["count"]))[::-1]
        load = heaviest_load(chain.network.stops)
        tried = False
        while self.progress < FEWER_ROUTES_UNTIL:
            if not chain.tally["waiting"] and self.progress > FEWER_ROUTES_UNTIL / 10:
                routes = sorted((route for route, _ in chain.routes()), key=lambda route: len(route.stops))
                worth_it = fleet["per_route"][routes[0].vehicle_type] > DEAR_VEHICLE * self.scale
                if not worth_it or len(routes) == 1 or capacities[: len(routes) - 1].sum() < load:
                    break
                chain.start_from(routes[1:], len(routes) - 1)
                tried = True
            self.step()
        if tried:
            chain.start_from(chain.best().routes)

    def advance(self, until: float, start: Outcome | None) -> Outcome:
        if start is None:
            self._try_fewer_routes()
        else:
            self.chain.start_from(start.routes)
        self.overloads = True
        while self.progress < until:
            self.step()
            if self.reports:
                tally = self.chain.tally
                self.budget.show("search", Outcome([], tally["best_waiting"], tally["best_cost"]))
        return self.chain.best()
