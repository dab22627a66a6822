"""Set partitioning: choosing routes so that each stop is in exactly one, within the size of the fleet.

The model has a column for each route. It has a row for each stop, and rows for the least and the most routes
of each vehicle type and in all. A helper process builds the model in python-mip and solves it. Simple bounds
on a plan's cost and on its number of routes, which need no solver, are at the end.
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

WHOLE = 1e-4  # a number of vehicles within this of a whole number counts as whole


class Counts(NamedTuple):
    """Limits on the number of routes. Each tuple has an item for each vehicle type, and then the total."""

    least: tuple[int, ...]
    most: tuple[int, ...]

    @classmethod
    def of(cls, network: Network) -> "Counts":
        """Return the limits that the fleet itself sets."""
        counts = network.fleet["count"].tolist()
        return cls((0,) * (len(counts) + 1), (*counts, min(sum(counts), network.customers)))

    def at_most(self, routes: int) -> "Counts":
        """Return these limits with another upper limit on the total."""
        return self._replace(most=(*self.most[:-1], routes))

    def split(self, used: Floats) -> list["Counts"]:
        """Return the two branches on a fractional number of routes, or none if all numbers are whole.

        The branch is on the total if that is fractional, and otherwise on the most fractional vehicle type.
        """
        within = (self.least < used) & (used < self.most)
        fraction = np.where(within, np.abs(used - used.round()), 0)
        if fraction.max() < WHOLE:
            return []
        n = len(used) - 1 if fraction[-1] >= WHOLE else int(fraction.argmax())
        fewer = self._replace(most=(*self.most[:n], floor(used[n]), *self.most[n + 1 :]))
        more = self._replace(least=(*self.least[:n], ceil(used[n]), *self.least[n + 1 :]))
        return [fewer, more]


class Duals(NamedTuple):
    """The dual solution of the linear relaxation."""

    stops: Floats  # the dual price of each stop, which is 0 for the depot
    vehicle_types: Floats  # the dual price of a route of each type, including that of the total
    value: float  # no plan within the counts costs less than this plus its routes' reduced costs
    used: Floats  # the routes that the relaxation uses, laid out as in `Counts`

    def reduced(self, route: NumberedRoute, cost: float) -> float:
        """Return a route's reduced cost."""
        prices = self.stops[route.customers(len(self.stops) - 1)]
        return float(cost - self.vehicle_types[route.vehicle_type] - prices.sum())


class _PartitionModel:
    """The model in python-mip, to which routes are added as columns."""

    def __init__(self, stops: int, counts: Counts, penalty: float | None = None) -> None:
        """Build the integer model or, given a `penalty`, the relaxation with that price on missing a row."""
        self.model = new_model(CBC)
        self.counts = counts
        self.relaxed = penalty is not None
        self.vehicle_types: list[int] = []  # the vehicle type of each column
        self.variables: list[Any] = []

        def missed(sign: int) -> Any:
            return sign * self.model.add_var(obj=penalty or 0, ub=inf if self.relaxed else 0)

        self.once = [self.model.add_constr(missed(1) == 1) for _ in range(stops)]
        self.least = [self.model.add_constr(missed(1) >= number) for number in counts.least]
        self.most = [self.model.add_constr(missed(-1) <= number) for number in counts.most]

    def add(self, routes: Routes, deadline: float) -> bool:
        """Add routes as columns, and return whether all were added before the deadline."""
        var_type = mip.CONTINUOUS if self.relaxed else mip.BINARY
        for route, cost in routes:
            if time.time() > deadline:
                return False
            visits = Counter(route.customers(len(self.once)))  # an ng-route may visit a stop twice
            rows = [self.once[stop - 1] for stop in visits]
            rows += [side[n] for side in (self.least, self.most) for n in (route.vehicle_type, -1)]
            column = mip.Column(rows, [*visits.values(), 1, 1, 1, 1])
            self.variables.append(self.model.add_var(obj=cost, var_type=var_type, column=column))
            self.vehicle_types.append(route.vehicle_type)
        return True

    def duals(self, deadline: float) -> Duals | None:
        """Solve the relaxation. Its value comes from the duals, so it holds even if they are inexact."""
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
    """Add routes to the helper's relaxation, and solve it.

    If `new` is given, a new relaxation is first built with those stops, counts and penalty.
    """
    if new is not None:
        _relaxation[:] = [_PartitionModel(*new)]
    [model] = _relaxation
    return model.duals(deadline) if model.add(routes, deadline) else None


def _choose_in_helper(
    stops: int, counts: Counts, routes: Routes, cutoff: float, nodes: int, deadline: float
) -> Answer:
    """Build and solve the integer model."""
    _relaxation.clear()
    integer = _PartitionModel(stops, counts)
    if not integer.add(routes, deadline):
        return Answer(None, -inf)
    # Cuts, preprocessing and the feasibility pump take more time here than they save.
    integer.model.cuts = 0
    integer.model.preprocess = 0
    integer.model.pump_passes = 0
    if cutoff < inf:
        integer.model.cutoff = cutoff
    return solve_integer(integer.model, integer.variables, deadline, nodes)


class Pool(dict[tuple[int, tuple[int, ...]], tuple[NumberedRoute, float]]):
    """The cheapest known route, with its cost, for each vehicle type and set of stops."""

    def add(self, route: NumberedRoute, cost: float) -> bool:
        """Keep a route if it is new or cheaper than the known one, and return whether it was kept."""
        key = (route.vehicle_type, tuple(sorted(route.stops)))
        _, known_cost = self.get(key, (route, inf))
        cheaper = cost < known_cost - 1e-9
        if cheaper:
            self[key] = (route, cost)
        return cheaper


class Relaxation:
    """A handle on the linear relaxation in a helper process. A row may be missed at a `penalty`."""

    def __init__(self, helper: Helper | None, stops: int, counts: Counts, penalty: float) -> None:
        self._helper = helper
        self._new: tuple[int, Counts, float] | None = (stops, counts, penalty)
        self._unsent: Routes = []

    def add(self, routes: Iterable[tuple[NumberedRoute, float]]) -> None:
        self._unsent += routes

    def duals(self, budget: Budget) -> Duals | None:
        """Solve the relaxation. Return None, now and in later calls, if time runs out or the solver fails."""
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
    """Yield a new relaxation. It holds a helper until the block ends, so do not call `choose` inside."""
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
    """Return the best plan of these routes that costs under `cutoff`, with a bound for these routes only."""
    if len({stop for route, _ in routes for stop in route.customers(stops)}) < stops:
        return Outcome([], stops, inf, cutoff)
    chosen, bound = in_helper(budget, _choose_in_helper, stops, counts, routes, cutoff, nodes) or (None, -inf)
    routes = [routes[n] for n in chosen or ()]
    if sorted(stop for route, _ in routes for stop in route.customers(stops)) != list(range(1, stops + 1)):
        return Outcome([], stops, inf, min(bound, cutoff) if chosen is None else -inf)
    return Outcome([route for route, _ in routes], 0, sum(cost for _, cost in routes), min(bound, cutoff))


def cost_ceiling(network: Network) -> float:
    """Return more than any plan can cost, by giving each stop its own route over the costliest arc."""
    fleet = network.fleet
    stops = network.stops
    rates = np.abs(network.per_km) + np.abs(network.per_tkm) * most_on_board(network)[:, None]
    arc = longest_km(network) * rates.max(initial=0, where=np.isfinite(rates)) + network.toll.max()
    hours = stops["earliest"].max() + network.service.max() + 2 * longest_hours(network)
    route = 2 * arc + np.abs(fleet["per_route"]).max() + fleet["per_hour"].max() * hours
    return float(len(stops) * route + 1)


def _least_costs(network: Network) -> tuple[float, float]:
    """Return lower bounds on the cost of reaching and serving all stops, and on what each route adds."""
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
    """Return the most routes that a plan can have if it costs no more than `cost`."""
    of_stops, per_route = _least_costs(network)
    most = min(int(network.fleet["count"].sum()), network.customers)
    if 0 < per_route < inf and cost < inf:
        return max(floor(min((cost - of_stops) / per_route + 1e-6, most)), 1)
    return most


def simple_bound(network: Network) -> float:
    """Return a lower bound: each stop's cheapest arc, plus the fewest vehicles that hold the load."""
    of_stops, per_route = _least_costs(network)
    fleet = network.fleet
    if per_route < 0:
        return of_stops + per_route * int(fleet["count"].sum())
    largest = fleet["capacity"][fleet["count"] > 0].max()
    return of_stops + per_route * max(ceil(heaviest_load(network.stops) / largest - 1e-9), 1)
