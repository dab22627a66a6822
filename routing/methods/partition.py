"""Set partitioning: choose routes so that each stop is in one, within the fleet."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import inf

import numpy as np

from . import set_model
from .arcs import longest_hours, longest_km, most_on_board
from .network import Network, NumberedRoute
from .runtime.budget import Budget, Outcome
from .runtime.helper import Helper
from .runtime.helpers import borrowed, in_helper
from .set_model import Counts, Duals, Routes


class Pool(dict[tuple[int, tuple[int, ...]], tuple[NumberedRoute, float]]):
    """The cheapest known order for each vehicle type and set of stops."""

    def add(self, route: NumberedRoute, cost: float) -> bool:
        """Whether it is new, or cheaper than the one known."""
        key = (route.vehicle_type, tuple(sorted(route.stops)))
        _, known_cost = self.get(key, (route, inf))
        cheaper = cost < known_cost - 1e-9
        if cheaper:
            self[key] = (route, cost)
        return cheaper


class Relaxation:
    """The linear relaxation, which a helper process holds. Each row may be missed at a `penalty`."""

    def __init__(self, helper: Helper | None, stops: int, counts: Counts, penalty: float) -> None:
        self._helper = helper
        self._new: tuple[int, Counts, float] | None = (stops, counts, penalty)
        self._unsent: Routes = []

    def add(self, routes: Iterable[tuple[NumberedRoute, float]]) -> None:
        self._unsent += routes

    def duals(self, budget: Budget) -> Duals | None:
        """None if the time is up or the solver fails, and from then on."""
        if self._helper is None:
            return None
        duals = self._helper.call(budget, set_model.relax, self._new, self._unsent)
        self._new = None
        self._unsent = []
        if duals is None:
            self._helper = None
        return duals


@contextmanager
def relaxation(stops: int, counts: Counts, penalty: float, budget: Budget) -> Iterator[Relaxation]:
    """It keeps a helper until the block ends, so `choose` must wait until then."""
    with borrowed(budget) as helper:
        yield Relaxation(helper, stops, counts, penalty)


def choose(
    stops: int,
    counts: Counts,
    routes: list[tuple[NumberedRoute, float]],
    budget: Budget,
    cutoff: float,
    nodes: int = 2**30,
) -> Outcome:
    """The best plan of these routes that costs under `cutoff`. The bound holds for these routes only."""
    if len({stop for route, _ in routes for stop in route.customers(stops)}) < stops:
        return Outcome([], stops, inf, cutoff)
    chosen, bound = in_helper(budget, set_model.solve, stops, counts, routes, cutoff, nodes) or (None, -inf)
    routes = [routes[n] for n in chosen or ()]
    if sorted(stop for route, _ in routes for stop in route.customers(stops)) != list(range(1, stops + 1)):
        return Outcome([], stops, inf, min(bound, cutoff) if chosen is None else -inf)
    return Outcome([route for route, _ in routes], 0, sum(cost for _, cost in routes), min(bound, cutoff))


def cost_ceiling(network: Network) -> float:
    """More than any plan can cost: each stop on a route of its own, by the dearest arcs."""
    vehicle_types = network.fleet
    stops = network.stops
    rates = np.abs(network.per_km) + np.abs(network.per_tkm) * most_on_board(network)[:, None]
    arc = longest_km(network) * rates.max(initial=0, where=np.isfinite(rates)) + network.toll.max()
    hours = stops["earliest"].max() + network.service.max() + 2 * longest_hours(network)
    route = 2 * arc + np.abs(vehicle_types["per_route"]).max() + vehicle_types["per_hour"].max() * hours
    return float(len(stops) * route + 1)
