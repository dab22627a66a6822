"""Pricing: finding routes whose reduced cost is under a ceiling, either some quickly or provably all."""

from itertools import product
from typing import Any

import numpy as np

from ..network import Network, NumberedRoute, Routes
from ..partition import Duals
from ..runtime.budget import Budget
from ..runtime.compiling import run_kernel
from .bounds import Resolution, empty_bounds, fill_layer, nearest
from .labels import DAY_LABEL, LABEL, NO_ROOM, ROUNDING, Pricing, Scratch, extend

MOST_LABELS = 4_000_000  # the most labels of one length, which with their copies for sorting take under 1 GB
MOST_ROUTES = 200_000  # the most routes that are enumerated
SCRATCH = 400_000  # the most candidate labels in the working space
SCRATCH_PER_BEAM = 64  # a beam search needs only this many candidates for each label that it keeps


class Exhausted(Exception):
    """Raised when the proof has used up its time or its memory."""


def _joined(parts: list[Any]) -> Any:
    """Concatenate arrays of records as bytes, since numpy would copy them slowly, field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


class RouteFinder:
    """The pricing problem of one vehicle type under one set of duals, with its completion bounds.

    With `ng_size`, labels remember only that many neighbours of each stop. A route may then visit a stop
    twice, and not every route is found. But the best route found costs no more than any real route.
    """

    def __init__(
        self,
        network: Network,
        vehicle_type: int,
        duals: Duals,
        resolution: Resolution,
        budget: Budget,
        ng_size: int | None = None,
    ) -> None:
        self.network = network
        self.vehicle_type = vehicle_type
        self.duals = duals
        self.budget = budget
        self.prices = np.r_[
            duals.vehicle_types[vehicle_type] - network.fleet[vehicle_type]["per_route"], duals.stops[1:]
        ]
        self.ng_routes = ng_size is not None
        self.ng_sets = np.full(len(network.stops), -1, np.int64)
        if ng_size is not None:
            self.ng_sets = (1 << nearest(network, ng_size).astype(np.int64)).sum(axis=1)
        self.bounds = empty_bounds(network, vehicle_type, resolution)
        table = self.bounds.table
        table[:, 0] = 0  # nothing comes before the depot
        table[:, 1:] = np.inf
        heaviest_first = range(table.shape[3] - 1, -1, -1)
        for hourly, pickups, load in product(range(len(table)), (False, True), heaviest_first):
            self._check()
            run_kernel(fill_layer, network, vehicle_type, self.bounds, self.prices, hourly, pickups, load)

    def _check(self, room: bool = True) -> None:
        """Raise Exhausted if there is no `room` or no time left."""
        if not room or not self.budget.left:
            raise Exhausted

    def _extended(self, labels: Any, pricing: Pricing, scratch: Scratch, out: Any) -> tuple[Any, Any]:
        """Extend all the labels by one stop, and return the new labels and the whole routes separately."""
        first = 0
        parts: list[Any] = []
        whole = []
        while first < len(labels):
            first, made = run_kernel(extend, self.network, pricing, self.bounds, labels, first, scratch, out)
            held = made + sum(len(part) for part in parts)
            self._check(made != NO_ROOM and held * labels.itemsize <= MOST_LABELS * LABEL.itemsize)
            new = out[:made]
            whole.append(new.take(np.flatnonzero(new["stop"] == 0)))
            parts.append(new.take(np.flatnonzero(new["stop"])))
            if 0 < pricing.beam < sum(map(len, parts)):
                new = _joined(parts)
                parts = [new.take(np.argpartition(new["bound"], pricing.beam)[: pricing.beam])]
                pricing = pricing._replace(beam_ceiling=float(parts[0]["bound"].max()))
        return _joined(parts), _joined(whole)

    def routes(self, ceiling: float, beam: int = 0, best: int | None = None) -> Routes:
        """Return the routes whose reduced cost is under `ceiling`, or the `best` few, with their costs.

        With a `beam`, only that many labels of each length are extended, so routes may be missed.
        """
        label = LABEL if self.network.day is None else DAY_LABEL
        labels = np.zeros(1, label)  # the return to the depot
        labels["due"] = self.network.fleet[self.vehicle_type]["end"]
        labels["waits_until"] = self.network.fleet[self.vehicle_type]["start"]
        slack = float(ROUNDING * np.abs(self.prices).sum())
        ceiling = float(ceiling)
        pricing = Pricing(
            self.vehicle_type, self.prices, ceiling, slack, beam, ceiling, self.ng_routes, self.ng_sets
        )
        room = min(SCRATCH_PER_BEAM * beam, SCRATCH) or SCRATCH
        scratch = Scratch(np.empty(room, label), np.empty(room), np.empty(room, np.int64))
        out = np.empty(2 * room, label)
        history: list[tuple[Any, Any]] = []
        by_length: list[Any] = []  # the whole routes of each length
        while len(labels) and len(history) < len(self.network.stops):
            history.append((labels["stop"].copy(), labels["parent"].copy()))
            self._check(sum(len(stops) for stops, _ in history) <= 5 * MOST_LABELS)
            labels, whole = self._extended(labels, pricing, scratch, out)
            self._check(best is not None or sum(map(len, by_length)) + len(whole) <= MOST_ROUTES)
            by_length.append(whole.take(np.argsort(whole["cost"], kind="stable")[:best]))
            labels = labels.take(np.argsort(labels["visited"], kind="stable"))
        highest_cost = np.sort(_joined(by_length)["cost"])[:best].max(initial=-np.inf)
        found = []
        for length, whole in enumerate(by_length):
            found += self._traced(whole[whole["cost"] <= highest_cost], history[: length + 1])
        found.sort(key=lambda route: route[1])
        return [(route, reduced - self.duals.reduced(route, 0.0)) for route, reduced in found[:best]]

    def _traced(self, whole: Any, history: list[tuple[Any, Any]]) -> Routes:
        """Follow the parents of whole labels, and return their routes with their reduced costs."""
        positions = whole["parent"]
        columns = []
        for stops, parents in history[:0:-1]:
            columns.append(stops[positions].tolist())
            positions = parents[positions]
        return [
            (NumberedRoute(self.vehicle_type, stops), cost)
            for stops, cost in zip(zip(*columns, strict=True), whole["cost"].tolist(), strict=True)
        ]
