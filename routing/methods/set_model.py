"""The set-partitioning model in python-mip, as a helper process builds and solves it.

There is a row for each stop, one for each vehicle type, and one for all vehicles together.
"""

import time
from collections import Counter
from math import ceil, floor, inf
from typing import Any, NamedTuple

import mip
import numpy as np

from coefficient_tables.arrays import Floats

from .network import Network, NumberedRoute
from .runtime.solvers import CBC, Answer, new_model, seconds_until, solve_integer

Routes = list[tuple[NumberedRoute, float]]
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


_relaxation: list[
    _PartitionModel
] = []  # the one in hand, kept so that a solve starts from the last one's basis


def relax(new: tuple[int, Counts, float] | None, routes: Routes, deadline: float) -> Duals | None:
    """Add routes to the relaxation, and solve it. `new` gives the stops, counts and penalty of a new one."""
    if new is not None:
        _relaxation[:] = [_PartitionModel(*new)]
    [model] = _relaxation
    return model.duals(deadline) if model.add(routes, deadline) else None


def solve(stops: int, counts: Counts, routes: Routes, cutoff: float, nodes: int, deadline: float) -> Answer:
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
