"""Set partitioning: choose routes so that each stop is in one, within the fleet.

The model has a row for each stop, one for each vehicle type, and one for all vehicles together.
A helper process builds it in python-mip and solves it. The bounds on a plan's cost and on its number
of routes, which need no solver, are at the end.
"""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import ceil, floor, inf
from typing import Any, NamedTuple

import mip
import numpy as np

from coefficient_tables.arrays import Floats

from .arcs import heaviest_load, longest_hours, longest_km, most_on_board
from .network import Network, NumberedRoute, Routes
from .runtime.budget import Budget, Outcome
from .runtime.helpers import Helper, borrowed, in_helper
from .runtime.solvers import CBC, Answer, new_model, seconds_until, solve_integer

WHOLE = 1e-4  # a number of vehicles this near a whole one is no fraction


class Counts(NamedTuple):
    """The least and the most routes of each vehicle type and, last, in all."""

    least: tuple[int, ...]
    most: tuple[int, ...]

    @classmethod
    def of(cls, network: Network) -> "Counts":
        counts = network.fleet["count"].tolist()
        return cls((0,) * (len(counts) + 1), (*counts, min(sum(counts), network.customers)))

    def at_most(self, routes: int) -> "Counts":
        return self._replace(most=(*self.most[:-1], routes))

    def split(self, used: Floats) -> list["Counts"]:
        """By the number of all vehicles if that is a fraction, else by the most fractional vehicle type."""
        within = (self.least < used) & (used < self.most)
        fraction = np.where(within, np.abs(used - used.round()), 0)
        if fraction.max() < WHOLE:
            return []
        n = len(used) - 1 if fraction[-1] >= WHOLE else int(fraction.argmax())
        fewer = self._replace(most=(*self.most[:n], floor(used[n]), *self.most[n + 1 :]))
        more = self._replace(least=(*self.least[:n], ceil(used[n]), *self.least[n + 1 :]))
        return [fewer, more]


class Duals(NamedTuple):
    stops: Floats  # the depot's is zero
    vehicle_types: Floats  # with that of all vehicles added
    value: float  # no plan within the counts costs less than this plus its routes' reduced costs
    used: Floats  # the routes of each vehicle type in the relaxation and, last, in all

    def reduced(self, route: NumberedRoute, cost: float) -> float:
        prices = self.stops[route.customers(len(self.stops) - 1)]
        return float(cost - self.vehicle_types[route.vehicle_type] - prices.sum())


class _PartitionModel:
    """Routes are added to it as columns."""

    def __init__(self, stops: int, counts: Counts, penalty: float | None = None) -> None:
        """With a `penalty`, the linear relaxation, in which each row may be missed at that price."""
        self.model = new_model(CBC)
        self.counts = counts
        self.relaxed = penalty is not None
        self.vehicle_types: list[int] = []  # of each column
        self.variables: list[Any] = []

        def missed(sign: int) -> Any:
            return sign * self.model.add_var(obj=penalty or 0, ub=inf if self.relaxed else 0)

        self.once = [self.model.add_constr(missed(1) == 1) for _ in range(stops)]
        self.least = [self.model.add_constr(missed(1) >= number) for number in counts.least]
        self.most = [self.model.add_constr(missed(-1) <= number) for number in counts.most]

    def add(self, routes: Routes, deadline: float) -> bool:
        """Whether there was time for them all."""
        var_type = mip.CONTINUOUS if self.relaxed else mip.BINARY
        for route, cost in routes:
            if time.time() > deadline:
                return False
            visits = Counter(route.customers(len(self.once)))  # a relaxed route may come to a stop twice
            rows = [self.once[stop - 1] for stop in visits]
            rows += [side[n] for side in (self.least, self.most) for n in (route.vehicle_type, -1)]
            column = mip.Column(rows, [*visits.values(), 1, 1, 1, 1])
            self.variables.append(self.model.add_var(obj=cost, var_type=var_type, column=column))
            self.vehicle_types.append(route.vehicle_type)
        return True

    def duals(self, deadline: float) -> Duals | None:
        """Solve the relaxation. The value comes from the duals, so it holds even if they are rough."""
        status = self.model.optimize(max_seconds=seconds_until(deadline), relax=True)
        if status != mip.OptimizationStatus.OPTIMAL:
            return None
        stops = np.array([0.0, *(row.pi for row in self.once)])
        sides = np.array([low.pi + high.pi for low, high in zip(self.least, self.most, strict=True)])
        value = stops.sum() + np.minimum(sides * self.counts.least, sides * self.counts.most).sum()
        shares = [variable.x for variable in self.variables]
        used = np.bincount(np.array(self.vehicle_types, int), shares, len(sides) - 1)
        return Duals(stops, sides[:-1] + sides[-1], float(value), np.r_[used, used.sum()])


# A helper keeps its current relaxation here, so that each solve starts from the last one's basis.
_relaxation: list[_PartitionModel] = []


def _relax_in_helper(new: tuple[int, Counts, float] | None, routes: Routes, deadline: float) -> Duals | None:
    """Add routes to the relaxation, and solve it. `new` gives the stops, counts and penalty of a new one."""
    if new is not None:
        _relaxation[:] = [_PartitionModel(*new)]
    [model] = _relaxation
    return model.duals(deadline) if model.add(routes, deadline) else None


def _choose_in_helper(
    stops: int, counts: Counts, routes: Routes, cutoff: float, nodes: int, deadline: float
) -> Answer:
    _relaxation.clear()
    integer = _PartitionModel(stops, counts)
    if not integer.add(routes, deadline):
        return Answer(None, -inf)
    # These three cost more than they save.
    integer.model.cuts = 0
    integer.model.preprocess = 0
    integer.model.pump_passes = 0
    if cutoff < inf:
        integer.model.cutoff = cutoff
    return solve_integer(integer.model, integer.variables, deadline, nodes)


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
        duals = self._helper.call(budget, _relax_in_helper, self._new, self._unsent)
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
    routes: Routes,
    budget: Budget,
    cutoff: float,
    nodes: int = 2**30,
) -> Outcome:
    """The best plan of these routes that costs under `cutoff`. The bound holds for these routes only."""
    if len({stop for route, _ in routes for stop in route.customers(stops)}) < stops:
        return Outcome([], stops, inf, cutoff)
    chosen, bound = in_helper(budget, _choose_in_helper, stops, counts, routes, cutoff, nodes) or (None, -inf)
    routes = [routes[n] for n in chosen or ()]
    if sorted(stop for route, _ in routes for stop in route.customers(stops)) != list(range(1, stops + 1)):
        return Outcome([], stops, inf, min(bound, cutoff) if chosen is None else -inf)
    return Outcome([route for route, _ in routes], 0, sum(cost for _, cost in routes), min(bound, cutoff))


def cost_ceiling(network: Network) -> float:
    """More than any plan can cost: each stop on a route of its own, by the dearest arcs."""
    fleet = network.fleet
    stops = network.stops
    rates = np.abs(network.per_km) + np.abs(network.per_tkm) * most_on_board(network)[:, None]
    arc = longest_km(network) * rates.max(initial=0, where=np.isfinite(rates)) + network.toll.max()
    hours = stops["earliest"].max() + network.service.max() + 2 * longest_hours(network)
    route = 2 * arc + np.abs(fleet["per_route"]).max() + fleet["per_hour"].max() * hours
    return float(len(stops) * route + 1)


def _least_costs(network: Network) -> tuple[float, float]:
    """Of all the stops, each entered by its cheapest arc; and of each route besides."""
    fleet = network.fleet
    usable = fleet["count"] > 0
    load_saving = np.minimum(network.per_tkm * fleet["capacity"][:, None], 0)
    rates = network.per_km + load_saving + fleet["per_hour"][:, None] * network.pace
    rate = rates[usable].min()
    roads = np.isfinite(network.km) & ~np.eye(len(network.stops), dtype=bool)
    if rate >= 0:
        km_into = network.km.min(axis=0, initial=inf, where=roads)
    else:
        km_into = network.km.max(axis=0, initial=0, where=roads)
    per_route = fleet["per_route"][usable].min() + rate * km_into[0]
    service = (fleet["per_hour"][:, None] * network.service)[usable].min(axis=0).sum()
    return float(rate * km_into[1:].sum() + service), float(per_route)


def most_routes(network: Network, cost: float) -> int:
    """In a plan that costs no more than this."""
    of_stops, per_route = _least_costs(network)
    most = min(int(network.fleet["count"].sum()), network.customers)
    if 0 < per_route < inf and cost < inf:
        return max(floor(min((cost - of_stops) / per_route + 1e-6, most)), 1)
    return most


def simple_bound(network: Network) -> float:
    """Each stop is entered by its cheapest arc, and the fewest vehicles that hold the load are paid for."""
    of_stops, per_route = _least_costs(network)
    fleet = network.fleet
    if per_route < 0:
        return of_stops + per_route * int(fleet["count"].sum())
    largest = fleet["capacity"][fleet["count"] > 0].max()
    return of_stops + per_route * max(ceil(heaviest_load(network.stops) / largest - 1e-9), 1)
