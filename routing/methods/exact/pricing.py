"""The routes whose reduced cost is under a ceiling: some of them quickly, or provably all."""

from itertools import product
from typing import Any

import numpy as np

from ..network import Network, NumberedRoute, Routes
from ..partition import Duals
from ..runtime.budget import Budget
from ..runtime.compiling import run_kernel
from .bounds import Resolution, empty_bounds, fill_layer, nearest
from .labels import DAY_LABEL, LABEL, NO_ROOM, ROUNDING, Pricing, Scratch, extend

MOST_LABELS = 4_000_000  # of one length; with their copies while sorting, under 1 GB
MOST_ROUTES = 200_000
SCRATCH = 400_000
SCRATCH_PER_BEAM = 64


class Exhausted(Exception):
    """The time or the memory is used up."""


def _joined(parts: list[Any]) -> Any:
    """As bytes: numpy would compare and copy the records field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


class RouteFinder:
    """For one vehicle type under one set of duals.

    With `recalls`, labels remember only so many neighbours of each stop. A route may then come to a
    stop twice, and not all are found; but the best is as good as any true one.
    """

    def __init__(
        self,
        network: Network,
        vehicle_type: int,
        duals: Duals,
        resolution: Resolution,
        budget: Budget,
        recalls: int | None = None,
    ) -> None:
        self.network = network
        self.vehicle_type = vehicle_type
        self.duals = duals
        self.budget = budget
        self.prices = np.r_[
            duals.vehicle_types[vehicle_type] - network.fleet[vehicle_type]["per_route"], duals.stops[1:]
        ]
        self.forgets = recalls is not None
        self.recalled = np.full(len(network.stops), -1, np.int64)
        if recalls is not None:
            self.recalled = (1 << nearest(network, recalls).astype(np.int64)).sum(axis=1)
        self.bounds = empty_bounds(network, vehicle_type, resolution)
        table = self.bounds.table
        table[:, 0] = 0  # nothing comes before the depot
        table[:, 1:] = np.inf
        heaviest_first = range(table.shape[3] - 1, -1, -1)
        for hourly, pickups, load in product(range(len(table)), (False, True), heaviest_first):
            self._check()
            run_kernel(fill_layer, network, vehicle_type, self.bounds, self.prices, hourly, pickups, load)

    def _check(self, room: bool = True) -> None:
        if not room or not self.budget.left:
            raise Exhausted

    def _longer(self, labels: Any, pricing: Pricing, scratch: Scratch, out: Any) -> tuple[Any, Any]:
        """The labels with one stop more, and the whole routes."""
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
                parts = [new.take(np.argpartition(new["promise"], pricing.beam)[: pricing.beam])]
                pricing = pricing._replace(beam_ceiling=float(parts[0]["promise"].max()))
        return _joined(parts), _joined(whole)

    def routes(self, ceiling: float, beam: int = 0, best: int | None = None) -> Routes:
        """All with their costs, or the `best` few. With a `beam`, so many labels of each length go on."""
        label = LABEL if self.network.day is None else DAY_LABEL
        labels = np.zeros(1, label)  # the return to the depot
        labels["due"] = self.network.fleet[self.vehicle_type]["end"]
        labels["waits_until"] = self.network.fleet[self.vehicle_type]["start"]
        slack = float(ROUNDING * np.abs(self.prices).sum())
        ceiling = float(ceiling)
        pricing = Pricing(
            self.vehicle_type, self.prices, ceiling, slack, beam, ceiling, self.forgets, self.recalled
        )
        room = min(SCRATCH_PER_BEAM * beam, SCRATCH) or SCRATCH
        scratch = Scratch(np.empty(room, label), np.empty(room), np.empty(room, np.int64))
        out = np.empty(2 * room, label)
        history: list[tuple[Any, Any]] = []
        by_length: list[Any] = []  # the whole routes
        while len(labels) and len(history) < len(self.network.stops):
            history.append((labels["stop"].copy(), labels["parent"].copy()))
            self._check(sum(len(stops) for stops, _ in history) <= 5 * MOST_LABELS)
            labels, whole = self._longer(labels, pricing, scratch, out)
            self._check(best is not None or sum(map(len, by_length)) + len(whole) <= MOST_ROUTES)
            by_length.append(whole.take(np.argsort(whole["cost"], kind="stable")[:best]))
            labels = labels.take(np.argsort(labels["visited"], kind="stable"))
        dearest = np.sort(_joined(by_length)["cost"])[:best].max(initial=-np.inf)
        found = []
        for length, whole in enumerate(by_length):
            found += self._traced(whole[whole["cost"] <= dearest], history[: length + 1])
        found.sort(key=lambda route: route[1])
        return [(route, reduced - self.duals.reduced(route, 0.0)) for route, reduced in found[:best]]

    def _traced(self, whole: Any, history: list[tuple[Any, Any]]) -> Routes:
        """The routes of some whole labels, with their reduced costs."""
        places = whole["parent"]
        columns = []
        for stops, parents in history[:0:-1]:
            columns.append(stops[places].tolist())
            places = parents[places]
        return [
            (NumberedRoute(self.vehicle_type, stops), cost)
            for stops, cost in zip(zip(*columns, strict=True), whole["cost"].tolist(), strict=True)
        ]
