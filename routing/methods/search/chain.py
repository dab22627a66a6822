"""One annealing chain, as Python drives it."""

from itertools import accumulate
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...problem import Floats
from ..network import Network, Tour
from ..partition import cost_ceiling
from ..runtime.budget import Outcome
from .annealing import Memo, anneal, restore
from .state import TALLY, TOUR, UNSERVED, VISIT, Snapshot, State, gears_of, take_snapshot

NEAREST = 100  # stops among which strings are removed
MEMO_SIZE = 1 << 17
SMALL = 30  # stops, up to which the search can afford all but exact speeds


class Terrain(NamedTuple):
    """What all chains share."""

    gears: Any
    km_into: Floats
    near: Any
    no_road: float


def terrain_of(network: Network) -> Terrain:
    km, size = network.km, len(network.stops)
    km_into = km if np.array_equal(km, km.T) else np.ascontiguousarray(km.T)
    km_into.flags.writeable = False
    near = np.zeros((size, min(NEAREST, size - 1)), np.int64)
    for stop in range(1, size):
        apart = np.minimum(km[stop, 1:], km_into[stop, 1:])
        apart[stop - 1] = -1
        nearest = np.argpartition(apart, near.shape[1] - 1)[: near.shape[1]]
        near[stop] = 1 + nearest[np.argsort(apart[nearest], kind="stable")]
    return Terrain(gears_of(network), km_into, near, 4 * cost_ceiling(network))


def _routes(snapshot: Snapshot, top: int) -> list[tuple[Tour, float]]:
    order, (kinds, sizes, costs) = (
        snapshot.order.tolist(),
        (snapshot.tours[name][:top].tolist() for name in ("kind", "size", "cost")),
    )
    rows = zip(kinds, sizes, accumulate(sizes), costs, strict=True)
    return [(Tour(kind, tuple(order[end - size : end])), cost) for kind, size, end, cost in rows if size]


class Chain:
    def __init__(self, network: Network, terrain: Terrain, seed: np.random.SeedSequence) -> None:
        self.network, self.random, size = network, np.random.default_rng(seed), len(network.stops)
        self.slots = slots = int(min(network.kinds["count"].sum(), size - 1))
        self.state = State(
            np.zeros(size + slots, VISIT),
            np.zeros(slots, TOUR),
            np.zeros(1, TALLY),
            terrain.gears,
            network.kinds["count"].copy(),
            terrain.km_into,
            terrain.near,
            np.zeros((6, size + 1), np.int64),
            np.zeros(size),
        )
        self.tally = self.state.tally[0]
        kinds, levels = network.kinds, np.isfinite(network.per_km).sum(axis=1)
        self.tally["timed"] = (
            np.isfinite([*network.stops["latest"], *kinds["end"]]).any() or kinds["per_hour"].any()
        )
        self.tally["one_level"], self.tally["no_road"] = levels.max() == 1, terrain.no_road
        self.tally["only_adds"] = len(kinds) == 1 and kinds["per_route"].min() >= 0 and size > SMALL
        self.tally["loads_cost"] = network.per_tkm.min() >= 0
        self.tally["labels"] = 50 if size <= SMALL + 1 else 1
        self.memo = Memo(np.zeros(MEMO_SIZE, np.uint64), np.zeros(MEMO_SIZE))
        self._best, self._now = (Snapshot(np.zeros(size, np.int64), np.zeros(slots, TOUR)) for _ in range(2))
        self.tally["best_waiting"], self.tally["best_cost"] = size - 1, inf

    def start_from(self, tours: list[Tour], most_tours: int | None = None) -> None:
        """The best plan so far is kept apart, and only a better one replaces it."""
        state, size, depots = self.state, len(self.network.stops), np.arange(self.slots)
        state.tours[:], state.spare[:] = 0, self.network.kinds["count"]
        state.visits["stop"][:size], state.visits["tour"] = np.arange(size), np.r_[[UNSERVED] * size, depots]
        state.visits["next"][size:] = state.visits["previous"][size:] = size + depots
        state.visits["absences"] = 1
        for name in ("tours", "waiting", "cost", "overloaded"):
            self.tally[name] = 0
        self.tally["per_excess"] = inf
        self.tally["top"] = max(self.tally["top"], len(tours))
        self.tally["most_tours"] = self.slots if most_tours is None else most_tours
        given = np.zeros(len(tours), TOUR)
        given["kind"], given["size"] = [tour.kind for tour in tours], [len(tour.stops) for tour in tours]
        restore(
            self.network,
            state,
            self.memo,
            Snapshot(np.array([s for t in tours for s in t.stops], np.int64), given),
        )

    def run(self, iterations: int, temperature: float, insist: bool) -> None:
        self.tally["insist"], self.tally["sound"] = insist, 0
        anneal(
            self.network,
            self.state,
            self.memo,
            self._best,
            iterations,
            temperature,
            int(self.random.integers(2**31)),
        )

    def price_overloads(self, per_tonne: float) -> None:
        if self.tally["overloaded"]:
            change = (per_tonne - self.tally["per_excess"]) * self.state.tours["excess"]
            self.state.tours["linear"] += change
            self.state.tours["cost"] += change
            self.tally["cost"] = self.state.tours["cost"].sum()
        self.tally["per_excess"] = per_tonne

    def routes(self) -> list[tuple[Tour, float]]:
        take_snapshot(self.network, self.state, self._now)
        self._now.tours["cost"][self.state.tours["excess"] > 0] = inf
        return _routes(self._now, self.tally["top"])

    def best(self) -> Outcome:
        routes = _routes(self._best, self.tally["top"])
        return Outcome(
            [tour for tour, _ in routes], int(self.tally["best_waiting"]), sum(cost for _, cost in routes)
        )
