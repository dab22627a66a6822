"""The exact method: column generation, then enumeration (Baldacci, Christofides and Mingozzi, 2008).

The duals of the set-partitioning relaxation give a lower bound. Only routes whose reduced cost is
under the gap to the best known plan can be in a better one, so those are enumerated, and a small
integer model chooses among them. Where the relaxation uses a fraction of a vehicle, whose fixed
cost would leave a wide gap, the problem is first split by the number of vehicles.
"""

import heapq
from contextlib import suppress
from math import ceil, floor, inf

import numpy as np

from ..arcs import heaviest_load
from ..network import Network, Tour
from ..partition import Counts, Duals, Partition, Pool, choose, cost_ceiling
from ..runtime.budget import GAP, Budget, Outcome
from .bounds import Grain
from .pricing import Exhausted, Pricer

MOST_STOPS = 62  # a label's stops are the bits of one integer
ROUGH, FINE = Grain(2, 512), Grain(5, 8192)
KINDS_AT_FULL_GRAIN = 3
BEAMS = (400, 4_000)
WIDEST_BEAM = 50_000
NEW_COLUMNS = 150
FIRST_REACH = 0.002  # of the cost: the first ceiling on reduced costs, which then doubles up to the gap
Routes = list[tuple[Tour, float]]


def simple_bound(network: Network) -> float:
    """Each stop is entered by its cheapest arc, and the fewest vehicles that hold the load are paid for."""
    kinds, stops, usable = network.kinds, network.stops, network.kinds["count"] > 0
    rates = (
        network.per_km
        + np.minimum(network.per_tkm * kinds["capacity"][:, None], 0)
        + kinds["per_hour"][:, None] * network.pace
    )
    rate, roads = rates[usable].min(), np.isfinite(network.km) & ~np.eye(len(stops), dtype=bool)
    km = (
        network.km.min(axis=0, initial=inf, where=roads)
        if rate >= 0
        else network.km.max(axis=0, initial=0, where=roads)
    )
    heaviest = heaviest_load(stops)
    fewest = max(ceil(heaviest / kinds["capacity"][usable].max() - 1e-9), 1)
    per_route = kinds["per_route"][usable].min() + rate * km[0]
    service = (kinds["per_hour"][:, None] * network.service)[usable].min(axis=0).sum()
    return float(
        rate * km[1:].sum() + service + per_route * (fewest if per_route >= 0 else kinds["count"].sum())
    )


def _split(counts: Counts, used: np.ndarray) -> list[Counts]:
    """By the number of all vehicles if that is a fraction, else by the most fractional kind."""
    off = np.abs(used - used.round()) * (used > counts.least) * (used < counts.most)
    if off.max() < 1e-4:
        return []
    n = len(used) - 1 if off[-1] >= 1e-4 else int(off.argmax())
    fewer = counts._replace(most=(*counts.most[:n], floor(used[n]), *counts.most[n + 1 :]))
    return [fewer, counts._replace(least=(*counts.least[:n], ceil(used[n]), *counts.least[n + 1 :]))]


class _Proof:
    """`open` holds the parts of the problem that are not settled, each with its lower bound."""

    def __init__(self, network: Network, budget: Budget, best: Outcome, pool: Pool) -> None:
        self.network, self.budget, self.best, self.pool = network, budget, best, pool
        self.ceiling, self.settled = cost_ceiling(network), inf
        self.bound = self.first_bound = simple_bound(network)  # of the part in hand
        self.open = [(self.bound, Counts.of(network))]

    @property
    def target(self) -> float:
        """A part whose bound reaches this holds nothing better."""
        return self.ceiling if self.best.unserved else self.best.cost - GAP / 2 * abs(self.best.cost)

    def outcome(self) -> Outcome:
        bound = min(self.settled, self.bound, *(bound for bound, _ in self.open))
        return self.best._replace(
            bound=inf if bound >= self.ceiling else min(bound, inf if self.best.unserved else self.best.cost)
        )

    def _pricers(self, counts: Counts, duals: Duals, grain: Grain) -> list[Pricer]:
        kinds = [kind for kind, most in enumerate(counts.most[:-1]) if most]
        halvings = ((len(kinds) - 1) // KINDS_AT_FULL_GRAIN).bit_length()  # to keep the tables' memory
        if halvings > FINE.remembered:
            raise Exhausted
        grain = grain._replace(remembered=min(grain.remembered, FINE.remembered - halvings))
        return [Pricer(self.network, kind, duals, grain, self.budget) for kind in kinds]

    def _columns(self, pricers: list[Pricer], ceiling: float, beam: int) -> tuple[Routes, Routes]:
        """The best routes under a ceiling, and those of them that are new to the pool."""
        found = [route for pricer in pricers for route in pricer.routes(ceiling, beam, NEW_COLUMNS)]
        return found, [route for route in found if self.pool.add(*route)]

    def _relax(self, counts: Counts) -> tuple[Duals, list[Pricer], float]:
        """Generate columns until none is left. Last comes what negative reduced costs may still save."""
        master = Partition(len(self.network.stops) - 1, counts, 2 * self.ceiling)
        master.add(self.pool.values(), self.budget)
        while (duals := master.duals(self.budget)) is not None:
            self.budget.show("exact", self.outcome())
            tolerance = 1e-8 * max(abs(duals.value), 1)
            near = FIRST_REACH * min(abs(duals.value), abs(self.target))  # such routes steady the duals
            pricers = self._pricers(counts, duals, ROUGH)
            for beam in BEAMS:
                _, new = self._columns(pricers, near, beam)
                master.add(new, self.budget)
                if any(duals.reduced(*route) < -tolerance for route in new):
                    break
            else:
                if duals.value < self.target and _split(counts, duals.used) and self.bound > self.first_bound:
                    return duals, [], inf  # it will be split whatever its bound
                pricers = self._pricers(counts, duals, FINE)
                # Where the value is far over the target, only routes that could bring it under matter.
                ceiling = -max(tolerance, 0.999 * (duals.value - self.target) / max(counts.most[-1], 1))
                try:
                    found, new = self._columns(pricers, ceiling, 0)
                except Exhausted:  # better duals may need fewer labels
                    if not (new := self._columns(pricers, -tolerance, WIDEST_BEAM)[1]):
                        raise
                else:
                    error = -counts.most[-1] * min([ceiling, *(duals.reduced(*route) for route in found)])
                    self.bound = max(self.bound, duals.value - error)
                    if not new or self.bound >= self.target:
                        return duals, pricers, error
                master.add(new, self.budget)
        raise Exhausted

    def _enumerate(self, counts: Counts, duals: Duals, pricers: list[Pricer], error: float) -> None:
        floor_, reach = duals.value - error, FIRST_REACH * max(abs(duals.value), 1)
        while self.bound < self.target:
            gap = self.target - floor_ + GAP / 10 * abs(self.target)
            reach = gap if gap < 1.5 * reach else reach
            routes = [route for pricer in pricers for route in pricer.routes(reach)]
            found = choose(
                len(self.network.stops) - 1,
                counts,
                routes,
                self.budget,
                self.target + GAP / 10 * abs(self.target),
            )
            self.best = self.best.better(found._replace(bound=-inf))
            self.bound = max(self.bound, min(found.bound, floor_ + reach))
            self.budget.show("exact", self.outcome())
            if self.bound < min(self.target, floor_ + reach):
                raise Exhausted
            reach *= 2

    def run(self) -> None:
        while self.open:
            self.bound, counts = heapq.heappop(self.open)
            if self.bound < self.target:
                duals, pricers, error = self._relax(counts)
                if self.bound < self.target and (parts := _split(counts, duals.used)):
                    for part in parts:
                        heapq.heappush(self.open, (self.bound, part))
                    continue
                self._enumerate(counts, duals, pricers, error)
            self.settled = min(self.settled, self.bound)


def prove(network: Network, budget: Budget, best: Outcome, pool: Pool) -> Outcome:
    """The optimum or, if the time or the memory runs out, the best plan with a valid bound."""
    proof = _Proof(network, budget, best, pool)
    if len(network.stops) - 1 <= MOST_STOPS:
        with suppress(Exhausted):
            proof.run()
    return proof.outcome()
