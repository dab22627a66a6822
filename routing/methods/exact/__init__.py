"""The exact method: column generation, then enumeration (Baldacci, Christofides and Mingozzi, 2008).

The duals of the set-partitioning relaxation give a lower bound. A better plan than the best known one can
only use routes whose reduced cost is under the gap between that plan and the bound. Those routes are
enumerated, and a small integer model chooses among them.

A fraction of a vehicle in the relaxation would leave a wide gap, because of its fixed cost. So the method
first branches on the number of vehicles. A node of that tree is the problem within some `Counts`.

Each node is first bounded in a simplified problem, whose routes are far quicker to find. That closes most
nodes, and leaves a good bound if the proof is cut short. No plan costs more in the simplified problem than in
the full problem, so its bounds hold for the full problem too.
"""

import heapq
from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from ..arcs import most_on_board
from ..network import Network, Routes, between_levels
from ..partition import (
    Counts,
    Duals,
    Pool,
    Relaxation,
    choose,
    cost_ceiling,
    most_routes,
    relaxation,
    simple_bound,
)
from ..runtime.budget import GAP, Budget, Outcome
from .bounds import Resolution
from .pricing import Exhausted, RouteFinder

MOST_STOPS = 62  # a label holds its set of stops as the bits of one integer
ROUGH = Resolution(remembered=2, cells=800)
FINE = Resolution(remembered=6, cells=4096)
TYPES_AT_FULL_RESOLUTION = 3  # with more vehicle types, the completion bounds get coarser
BEAMS = (400, 4_000)  # the widths of the beam search for new routes, with ROUGH and with FINE bounds
SIMPLIFIED_BEAMS = (200, 2_000)
WIDEST_BEAM = 50_000  # the last resort, when exact pricing runs out of room
NEW_COLUMNS = 150  # the most routes that one pricing returns for a vehicle type
NG_SIZE = 12  # the neighbours of each stop that an ng-route of the simplified problem remembers
# The remaining constants are shares of the cost. A precision is how far a node's bound may lie under the
# value of its relaxation.
ROUGH_PRECISIONS = (0.1, 0.02)  # for a node's first bounds, which are quick to get
SPLIT_PRECISION = 0.025  # for a node that is branched on
SIMPLIFIED_PRECISION = 0.002
FIRST_THRESHOLD = 0.002  # the first limit on reduced costs in the enumeration
NARROW_GAP = 0.01  # under this gap, the simplified problem's duals are good enough for the enumeration


def _with_top_speed_cheapest(network: Network) -> Network:
    """Give each level the least cost of the levels up to it, so that only the top speed needs a label.

    That least cost is concave in the load, so the straight line from empty to full lies under it. The line is
    also made never to fall, so that more load never costs less.
    """
    tonnes = np.maximum(most_on_board(network), 1e-6)[:, None]
    drives = np.isfinite(network.per_km)
    full = np.minimum.accumulate(network.per_km + network.per_tkm * tonnes, axis=1)
    empty = np.minimum(np.minimum.accumulate(network.per_km, axis=1), full)
    per_tkm = np.subtract(full, empty, out=np.zeros_like(full), where=drives) / tonnes
    return network._replace(per_km=np.where(drives, empty, np.inf), per_tkm=per_tkm)


def _by_tightest_measure(network: Network) -> Network:
    """Swap the tonnes with the pallets or the volume, if those fill the vehicles sooner.

    The completion bounds account only for the field `load`, so it should hold the tightest measure. Each
    pallet or cubic metre then costs as if it weighed as little as the lightest one.
    """
    stops = network.stops.copy()
    fleet = network.fleet.copy()
    limits = {"load": "capacity", "pallets": "pallets", "volume": "volume"}
    measure = max(limits, key=lambda name: np.mean(stops[name].sum() / fleet[limits[name]]))
    if measure == "load":
        return network
    counted = stops[stops[measure] > 0]
    lightest = (counted["load"] / counted[measure]).min()
    stops["load"], stops[measure] = network.stops[measure], network.stops["load"]
    fleet["capacity"] = np.minimum(network.fleet[measure], stops["load"].sum() + 1)
    fleet[measure] = network.fleet["capacity"]
    return network._replace(stops=stops, fleet=fleet, per_tkm=network.per_tkm * lightest)


def simplified(network: Network) -> Network:
    """Return the simplified problem, in which no plan costs more than in the full problem.

    Breaks, and the goods that deliveries collect, are left out, because labels that track them seldom
    dominate each other.
    """
    network = _with_top_speed_cheapest(network)
    if network.day is None:
        return network
    day = network.day
    stops = network.stops.copy()
    stops["collects"] = 0
    fleet = network.fleet.copy()
    fleet["break_after"] = np.inf
    # Nothing is gained by leaving after the last window opens.
    last_start = np.maximum(fleet["start"], stops["earliest"].max())
    fleet["end"] = np.minimum(fleet["end"], last_start + fleet["max_duration"])
    network = _by_tightest_measure(network._replace(stops=stops, fleet=fleet))
    between = between_levels(network.pace, network.per_km, network.per_tkm)
    return network._replace(day=day._replace(between=between, collects=False))


class Stage(NamedTuple):
    """The simplified or the full problem, with the settings of its column generation."""

    network: Network
    pool: Pool
    ng_size: int | None  # the neighbours that a label remembers; None for routes that repeat no stop
    beams: tuple[int, ...]
    precision: float  # the share by which the final bound may lie under the relaxation's value


def _tolerance(duals: Duals) -> float:
    """Return the size of a reduced cost that is taken for a rounding error."""
    return 1e-8 * max(abs(duals.value), 1)


def _columns(stage: Stage, finders: list[RouteFinder], ceiling: float, beam: int) -> tuple[Routes, Routes]:
    """Return the best routes with a reduced cost under `ceiling`, and those of them that the pool lacked."""
    found = [route for finder in finders for route in finder.routes(ceiling, beam, NEW_COLUMNS)]
    return found, [route for route in found if stage.pool.add(*route)]


class _Proof:
    """The best-first branch and bound over the numbers of vehicles.

    `open` is the heap of open nodes. Each has its bound, whether it is in the simplified problem, and its
    counts.
    """

    def __init__(self, network: Network, budget: Budget, best: Outcome, pool: Pool) -> None:
        self.network = network
        self.budget = budget
        self.best = best
        self.full = Stage(network, pool, None, BEAMS, 0.0)
        self.simplified = Stage(
            simplified(network), Pool(pool), NG_SIZE, SIMPLIFIED_BEAMS, SIMPLIFIED_PRECISION
        )
        self.ceiling = cost_ceiling(network)
        self.settled = inf  # the least bound of the closed nodes
        self.bound = simple_bound(network)  # the bound of the current node
        counts = Counts.of(network).at_most(most_routes(network, inf if best.unserved else best.cost))
        self.open = [(self.bound, True, counts)]

    @property
    def target(self) -> float:
        """The bound at which a node is closed, because it can hold no better plan."""
        return self.ceiling if self.best.unserved else self.best.cutoff

    def outcome(self) -> Outcome:
        """Return the best plan, with the least bound of all the nodes."""
        bound = min(self.settled, self.bound, *(bound for bound, *_ in self.open))
        if bound >= self.ceiling:
            bound = inf
        elif not self.best.unserved:
            bound = min(bound, self.best.cost)
        return self.best._replace(bound=bound)

    def _finders(
        self, stage: Stage, counts: Counts, duals: Duals, resolution: Resolution
    ) -> list[RouteFinder]:
        """Return a route finder for each vehicle type that the node may use."""
        vehicle_types = [vehicle_type for vehicle_type, most in enumerate(counts.most[:-1]) if most]
        # Each type has its own table of bounds. Remembering one neighbour fewer halves the tables' size.
        halvings = ((len(vehicle_types) - 1) // TYPES_AT_FULL_RESOLUTION).bit_length()
        if halvings > FINE.remembered:
            raise Exhausted
        resolution = resolution._replace(remembered=min(resolution.remembered, FINE.remembered - halvings))
        return [
            RouteFinder(stage.network, vehicle_type, duals, resolution, self.budget, stage.ng_size)
            for vehicle_type in vehicle_types
        ]

    def _may_split(self, counts: Counts, duals: Duals) -> bool:
        """Return whether to branch now: the node cannot be closed, and its bound is good enough."""
        is_bounded = duals.value - self.bound <= SPLIT_PRECISION * abs(duals.value)
        return is_bounded and duals.value < self.target and bool(counts.split(duals.used))

    def _raise_bound(
        self, stage: Stage, counts: Counts, duals: Duals, finders: list[RouteFinder]
    ) -> tuple[Routes, float]:
        """Raise the node's bound by exact pricing, first for very negative reduced costs, which is quicker.

        Return the new routes, and the most that routes with negative reduced costs can save in a plan.
        """
        most = max(counts.most[-1], 1)
        for precision in (*ROUGH_PRECISIONS, stage.precision):
            # If the relaxation's value is far over the target, only the routes that could bring it under the
            # target matter.
            allowed = max(precision * abs(duals.value), 0.999 * (duals.value - self.target))
            ceiling = -max(_tolerance(duals), allowed / most)
            found, new = _columns(stage, finders, ceiling, 0)
            least = np.full(len(self.network.fleet), ceiling)
            for route, cost in found:
                least[route.vehicle_type] = min(least[route.vehicle_type], duals.reduced(route, cost))
            saving = -float(np.sort(least.repeat(counts.most[:-1]))[:most].sum())
            self.bound = max(self.bound, duals.value - saving)
            if new or self.bound >= self.target or self._may_split(counts, duals):
                break
        return new, saving

    def _relax(
        self, stage: Stage, counts: Counts, master: Relaxation
    ) -> tuple[Duals, list[RouteFinder], float]:
        """Solve a node's relaxation by column generation, with beam searches before exact pricing.

        Return the duals, their route finders, and the most that negative reduced costs can still save.
        """
        master.add(stage.pool.values())
        while (duals := master.duals(self.budget)) is not None:
            self.budget.show("exact", self.outcome())
            tolerance = _tolerance(duals)
            enough = max(tolerance, stage.precision * abs(duals.value) / max(counts.most[-1], 1))
            # Routes with a slightly positive reduced cost are added too, since they steady the duals.
            small_ceiling = FIRST_THRESHOLD * min(abs(duals.value), abs(self.target))
            for resolution, beam in zip((ROUGH, FINE), stage.beams, strict=True):
                finders = self._finders(stage, counts, duals, resolution)
                _, new = _columns(stage, finders, small_ceiling, beam)
                master.add(new)
                if any(duals.reduced(*route) < -enough for route in new):
                    break
            else:
                if self._may_split(counts, duals):
                    return duals, [], inf
                try:
                    new, saving = self._raise_bound(stage, counts, duals, finders)
                except Exhausted:  # better duals may need fewer labels
                    _, new = _columns(stage, finders, -enough, WIDEST_BEAM)
                    if not new:
                        raise
                else:
                    if not new or self.bound >= self.target:
                        return duals, finders, saving
                master.add(new)
        raise Exhausted

    def _enumerate(self, counts: Counts, duals: Duals, finders: list[RouteFinder], saving: float) -> None:
        """Choose among all routes whose reduced cost is under a threshold, which doubles up to the gap."""
        relaxed = duals.value - saving
        threshold = FIRST_THRESHOLD * max(abs(duals.value), 1)
        while self.bound < self.target:
            margin = GAP / 10 * abs(self.target)
            gap = self.target - relaxed + margin
            if gap < 1.5 * threshold:
                threshold = gap
            routes = [route for finder in finders for route in finder.routes(threshold)]
            found = choose(self.network.customers, counts, routes, self.budget, self.target + margin)
            self.best = self.best.better(found._replace(bound=-inf))
            self.bound = max(self.bound, min(found.bound, relaxed + threshold))
            self.budget.show("exact", self.outcome())
            if self.bound < min(self.target, relaxed + threshold):
                raise Exhausted
            threshold *= 2

    def _solve_node(self, is_simplified: bool, counts: Counts) -> list[tuple[bool, Counts]]:
        """Solve a node, and return its children: two branches, the same node in the full problem, or none."""
        stage = self.simplified if is_simplified else self.full
        with relaxation(self.network.customers, counts, 2 * self.ceiling, self.budget) as master:
            duals, finders, saving = self._relax(stage, counts, master)
        if self.bound >= self.target:
            return []
        if halves := counts.split(duals.used):
            return [(is_simplified, half) for half in halves]
        if is_simplified and self.target - self.bound > NARROW_GAP * abs(self.target):
            return [(False, counts)]
        if is_simplified:
            finders = self._finders(self.full, counts, duals, FINE)
        self._enumerate(counts, duals, finders, saving)
        return []

    def run(self) -> None:
        while self.open:
            self.bound, is_simplified, counts = heapq.heappop(self.open)
            children = self._solve_node(is_simplified, counts) if self.bound < self.target else []
            for child in children:
                heapq.heappush(self.open, (self.bound, *child))
            if not children:
                self.settled = min(self.settled, self.bound)


def prove(network: Network, budget: Budget, best: Outcome, pool: Pool) -> Outcome:
    """Return the optimum or, if the time or the memory runs out, the best plan with a valid bound."""
    proof = _Proof(network, budget, best, pool)
    if network.customers <= MOST_STOPS:
        with suppress(Exhausted):
            proof.run()
    return proof.outcome()
