"""Set partitioning: choose routes so that each stop is in one, within the fleet.

There is a row for each stop, one for each kind of vehicle, and one for all vehicles together.
"""

from collections.abc import Iterable
from math import inf
from typing import Any, NamedTuple

import mip
import numpy as np

from ..problem import Floats
from .arcs import longest_hours, longest_km
from .network import Network, Tour
from .runtime.budget import Budget, Outcome
from .runtime.solvers import Answer, new_model, solve_integer, solve_linear
from .runtime.worker import in_worker


class Counts(NamedTuple):
    """The least and the most routes of each kind and, last, in all."""

    least: tuple[int, ...]
    most: tuple[int, ...]

    @classmethod
    def of(cls, network: Network) -> "Counts":
        counts = network.kinds["count"].tolist()
        return cls((0,) * (len(counts) + 1), (*counts, min(sum(counts), len(network.stops) - 1)))


class Duals(NamedTuple):
    stops: Floats  # the depot's is zero
    kinds: Floats  # with that of all vehicles added
    value: float  # no plan within the counts costs less than this plus its routes' reduced costs
    used: Floats  # the routes of each kind in the relaxation and, last, in all

    def reduced(self, tour: Tour, cost: float) -> float:
        return float(cost - self.kinds[tour.kind] - self.stops[list(tour.stops)].sum())


class Pool(dict[tuple[int, frozenset[int]], tuple[Tour, float]]):
    """The cheapest known order for each kind and set of stops."""

    def add(self, tour: Tour, cost: float) -> bool:
        """Whether it is new, or cheaper than the one known."""
        key = (tour.kind, frozenset(tour.stops))
        _, known_cost = self.get(key, (tour, inf))
        cheaper = cost < known_cost - 1e-9
        if cheaper:
            self[key] = (tour, cost)
        return cheaper


class Partition:
    """The model, to which routes are added as columns."""

    def __init__(self, stops: int, counts: Counts, penalty: float | None = None) -> None:
        """With a `penalty`, the linear relaxation, in which each row may be missed at that price."""
        self.model = new_model(mip.CBC)
        self.counts = counts
        self.relaxed = penalty is not None
        self.routes: list[tuple[Tour, float]] = []
        self.variables: list[Any] = []

        def missed(sign: int) -> Any:
            return sign * self.model.add_var(obj=penalty or 0, ub=inf if self.relaxed else 0)

        self.once = [self.model.add_constr(missed(1) == 1) for _ in range(stops)]
        self.least = [self.model.add_constr(missed(1) >= number) for number in counts.least]
        self.most = [self.model.add_constr(missed(-1) <= number) for number in counts.most]

    def add(self, routes: Iterable[tuple[Tour, float]], budget: Budget) -> None:
        kind = mip.CONTINUOUS if self.relaxed else mip.BINARY
        for tour, cost in routes:
            rows = [self.once[stop - 1] for stop in tour.stops]
            rows += [side[n] for side in (self.least, self.most) for n in (tour.kind, -1)]
            self.variables.append(
                self.model.add_var(obj=cost, var_type=kind, column=mip.Column(rows, [1.0] * len(rows)))
            )
            self.routes.append((tour, cost))
            if not budget.left:
                return

    def duals(self, budget: Budget) -> Duals | None:
        """Solve the relaxation. The value comes from the duals, so it holds even if they are rough."""
        if not budget.left or not solve_linear(self.model, budget):
            return None
        stops = np.array([0.0, *(row.pi for row in self.once)])
        sides = np.array([low.pi + high.pi for low, high in zip(self.least, self.most, strict=True)])
        value = stops.sum() + np.minimum(sides * self.counts.least, sides * self.counts.most).sum()
        kinds = [tour.kind for tour, _ in self.routes]
        used = np.bincount(np.array(kinds, int), [variable.x for variable in self.variables], len(sides) - 1)
        return Duals(stops, sides[:-1] + sides[-1], float(value), np.r_[used, used.sum()])


def _choose(
    stops: int, counts: Counts, routes: list[tuple[Tour, float]], cutoff: float, nodes: int, deadline: float
) -> Answer:
    integer = Partition(stops, counts)
    integer.add(routes, Budget(inf))
    # These three cost more than they save.
    integer.model.cuts = 0
    integer.model.preprocess = 0
    integer.model.pump_passes = 0
    if cutoff < inf:
        integer.model.cutoff = cutoff
    return solve_integer(integer.model, integer.variables, deadline, nodes)


def choose(
    stops: int,
    counts: Counts,
    routes: list[tuple[Tour, float]],
    budget: Budget,
    cutoff: float,
    nodes: int = 2**30,
) -> Outcome:
    """The best plan of these routes that costs under `cutoff`. The bound holds for these routes only."""
    if len({stop for tour, _ in routes for stop in tour.stops}) < stops:
        return Outcome([], stops, inf, cutoff)
    chosen, bound = in_worker(budget, _choose, stops, counts, routes, cutoff, nodes) or (None, -inf)
    routes = [routes[n] for n in chosen or ()]
    if sorted(stop for tour, _ in routes for stop in tour.stops) != list(range(1, stops + 1)):
        return Outcome([], stops, inf, min(bound, cutoff) if chosen is None else -inf)
    return Outcome([tour for tour, _ in routes], 0, sum(cost for _, cost in routes), min(bound, cutoff))


def cost_ceiling(network: Network) -> float:
    """More than any plan can cost: each stop on a route of its own, by the dearest arcs."""
    kinds = network.kinds
    stops = network.stops
    most_load = np.minimum(kinds["capacity"], stops["load"].sum())
    rates = np.abs(network.per_km) + np.abs(network.per_tkm) * most_load[:, None]
    arc = longest_km(network) * rates.max(initial=0, where=np.isfinite(rates)) + network.toll.max()
    hours = stops["earliest"].max() + network.service.max() + 2 * longest_hours(network)
    route = 2 * arc + np.abs(kinds["per_route"]).max() + kinds["per_hour"].max() * hours
    return float(len(stops) * route + 1)
