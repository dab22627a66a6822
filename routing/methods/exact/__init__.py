"""The exact method: column generation, then enumeration (Baldacci, Christofides and Mingozzi, 2008).

The duals of the set-partitioning relaxation give a lower bound. Only routes whose reduced cost is
under the gap to the best known plan can be in a better one, so those are enumerated, and a small
integer model chooses among them. Where the relaxation uses a fraction of a vehicle, whose fixed
cost would leave a wide gap, the problem is first split by the number of vehicles.

Each part is first bounded in an eased problem, whose routes are far quicker to find. That settles
most parts, and leaves a close bound if the proof is cut short. No plan costs more in the eased
problem than it truly does, so its bounds hold for the true problem.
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

MOST_STOPS = 62  # a label's stops are the bits of one integer
ROUGH = Resolution(remembered=2, cells=800)
FINE = Resolution(remembered=6, cells=4096)
TYPES_AT_FULL_RESOLUTION = 3
BEAMS = (400, 4_000)  # with rough completion bounds, and with fine ones
EASED_BEAMS = (200, 2_000)
WIDEST_BEAM = 50_000
NEW_COLUMNS = 150
RECALLS = 12
# The rest are shares of the cost.
ROUGH_PRECISIONS = (0.1, 0.02)  # of a part's first bounds, which are quick to get
SPLIT_PRECISION = 0.025  # enough for a part that is split
EASED_PRECISION = 0.002
FIRST_REACH = 0.002  # the first ceiling on reduced costs, which then doubles up to the gap
NARROW_GAP = 0.01  # under which the eased problem's duals are good enough to enumerate by


def _with_free_haste(network: Network) -> Network:
    """Each level costs the least of those up to it, so only the top one is worth a label.

    That least is concave in the load, so its chord lies under it. More load never costs less.
    """
    tonnes = np.maximum(most_on_board(network), 1e-6)[:, None]
    drives = np.isfinite(network.per_km)
    full = np.minimum.accumulate(network.per_km + network.per_tkm * tonnes, axis=1)
    empty = np.minimum(np.minimum.accumulate(network.per_km, axis=1), full)
    per_tkm = np.subtract(full, empty, out=np.zeros_like(full), where=drives) / tonnes
    return network._replace(per_km=np.where(drives, empty, np.inf), per_tkm=per_tkm)


def _by_tightest_measure(network: Network) -> Network:
    """Completion bounds know only the load. Pallets or volume take its place if they fill up sooner.

    Each unit then costs as if it weighed what the lightest does.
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


def eased(network: Network) -> Network:
    """Breaks, and what deliveries collect, are left out: labels that follow them seldom beat each other."""
    network = _with_free_haste(network)
    if network.day is None:
        return network
    day = network.day
    stops = network.stops.copy()
    stops["collects"] = 0
    fleet = network.fleet.copy()
    fleet["break_after"] = np.inf
    # Nothing is gained by leaving after the last window opens.
    last_start = np.maximum(fleet["start"], stops["earliest"].max())
    fleet["end"] = np.minimum(fleet["end"], last_start + fleet["longest"])
    network = _by_tightest_measure(network._replace(stops=stops, fleet=fleet))
    between = between_levels(network.pace, network.per_km, network.per_tkm)
    return network._replace(day=day._replace(between=between, collects=False))


class Stage(NamedTuple):
    """The eased problem or the true one, and how its columns are generated."""

    network: Network
    pool: Pool
    recalls: int | None  # the neighbours that a label remembers; None for all its stops
    beams: tuple[int, ...]
    precision: float  # how far under the relaxation's value its last bound may be


def _tolerance(duals: Duals) -> float:
    return 1e-8 * max(abs(duals.value), 1)


def _columns(stage: Stage, finders: list[RouteFinder], ceiling: float, beam: int) -> tuple[Routes, Routes]:
    """The best routes under a ceiling, and those of them that are new to the pool."""
    found = [route for finder in finders for route in finder.routes(ceiling, beam, NEW_COLUMNS)]
    return found, [route for route in found if stage.pool.add(*route)]


class _Proof:
    """`open` holds the parts that are not settled: each one's bound, whether it is eased, and its counts."""

    def __init__(self, network: Network, budget: Budget, best: Outcome, pool: Pool) -> None:
        self.network = network
        self.budget = budget
        self.best = best
        self.true = Stage(network, pool, None, BEAMS, 0.0)
        self.eased = Stage(eased(network), Pool(pool), RECALLS, EASED_BEAMS, EASED_PRECISION)
        self.ceiling = cost_ceiling(network)
        self.settled = inf  # the least bound of the parts that are done with
        self.bound = simple_bound(network)  # of the part in hand
        counts = Counts.of(network).at_most(most_routes(network, inf if best.unserved else best.cost))
        self.open = [(self.bound, True, counts)]

    @property
    def target(self) -> float:
        """A part whose bound reaches this holds nothing better."""
        return self.ceiling if self.best.unserved else self.best.cutoff

    def outcome(self) -> Outcome:
        bound = min(self.settled, self.bound, *(bound for bound, *_ in self.open))
        if bound >= self.ceiling:
            bound = inf
        elif not self.best.unserved:
            bound = min(bound, self.best.cost)
        return self.best._replace(bound=bound)

    def _finders(
        self, stage: Stage, counts: Counts, duals: Duals, resolution: Resolution
    ) -> list[RouteFinder]:
        vehicle_types = [vehicle_type for vehicle_type, most in enumerate(counts.most[:-1]) if most]
        # Each neighbour fewer halves a table, so many vehicle types need no more memory than a few.
        halvings = ((len(vehicle_types) - 1) // TYPES_AT_FULL_RESOLUTION).bit_length()
        if halvings > FINE.remembered:
            raise Exhausted
        resolution = resolution._replace(remembered=min(resolution.remembered, FINE.remembered - halvings))
        return [
            RouteFinder(stage.network, vehicle_type, duals, resolution, self.budget, stage.recalls)
            for vehicle_type in vehicle_types
        ]

    def _may_split(self, counts: Counts, duals: Duals) -> bool:
        """Whether no bound can settle the part, and it has one that is good enough to hand on."""
        is_bounded = duals.value - self.bound <= SPLIT_PRECISION * abs(duals.value)
        return is_bounded and duals.value < self.target and bool(counts.split(duals.used))

    def _raise_bound(
        self, stage: Stage, counts: Counts, duals: Duals, finders: list[RouteFinder]
    ) -> tuple[Routes, float]:
        """Look among all routes for negative reduced costs: first for the largest, which is quicker.

        Returns the new routes, and the most that such routes can save in a plan.
        """
        most = max(counts.most[-1], 1)
        for precision in (*ROUGH_PRECISIONS, stage.precision):
            # Where the value is far over the target, only routes that could bring it under matter.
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
        """Generate columns until none is left. Last comes what negative reduced costs may still save."""
        master.add(stage.pool.values())
        while (duals := master.duals(self.budget)) is not None:
            self.budget.show("exact", self.outcome())
            tolerance = _tolerance(duals)
            enough = max(tolerance, stage.precision * abs(duals.value) / max(counts.most[-1], 1))
            near = FIRST_REACH * min(abs(duals.value), abs(self.target))  # such routes steady the duals
            for resolution, beam in zip((ROUGH, FINE), stage.beams, strict=True):
                finders = self._finders(stage, counts, duals, resolution)
                _, new = _columns(stage, finders, near, beam)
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
        """Choose among all routes whose reduced cost is within a reach, which doubles up to the gap."""
        relaxed = duals.value - saving
        reach = FIRST_REACH * max(abs(duals.value), 1)
        while self.bound < self.target:
            margin = GAP / 10 * abs(self.target)
            gap = self.target - relaxed + margin
            if gap < 1.5 * reach:
                reach = gap
            routes = [route for finder in finders for route in finder.routes(reach)]
            found = choose(self.network.customers, counts, routes, self.budget, self.target + margin)
            self.best = self.best.better(found._replace(bound=-inf))
            self.bound = max(self.bound, min(found.bound, relaxed + reach))
            self.budget.show("exact", self.outcome())
            if self.bound < min(self.target, relaxed + reach):
                raise Exhausted
            reach *= 2

    def _settle(self, is_eased: bool, counts: Counts) -> list[tuple[bool, Counts]]:
        """Returns what is left of a part: its halves, itself in the true problem, or nothing."""
        with relaxation(self.network.customers, counts, 2 * self.ceiling, self.budget) as master:
            duals, finders, saving = self._relax(self.eased if is_eased else self.true, counts, master)
        if self.bound >= self.target:
            return []
        if halves := counts.split(duals.used):
            return [(is_eased, half) for half in halves]
        if is_eased and self.target - self.bound > NARROW_GAP * abs(self.target):
            return [(False, counts)]
        if is_eased:
            finders = self._finders(self.true, counts, duals, FINE)
        self._enumerate(counts, duals, finders, saving)
        return []

    def run(self) -> None:
        while self.open:
            self.bound, is_eased, counts = heapq.heappop(self.open)
            left = self._settle(is_eased, counts) if self.bound < self.target else []
            for part in left:
                heapq.heappush(self.open, (self.bound, *part))
            if not left:
                self.settled = min(self.settled, self.bound)


def prove(network: Network, budget: Budget, best: Outcome, pool: Pool) -> Outcome:
    """The optimum or, if the time or the memory runs out, the best plan with a valid bound."""
    proof = _Proof(network, budget, best, pool)
    if network.customers <= MOST_STOPS:
        with suppress(Exhausted):
            proof.run()
    return proof.outcome()
