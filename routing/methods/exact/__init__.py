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
from ..network import Network
from ..partition import Pool, Relaxation, choose, cost_ceiling, relaxation
from ..runtime.budget import GAP, Budget, Outcome
from ..set_model import Counts, Duals, Routes
from .bounds import Resolution
from .pricing import Exhausted, RouteFinder

MOST_STOPS = 62  # a label's stops are the bits of one integer
ROUGH = Resolution(remembered=2, cells=512)
FINE = Resolution(remembered=5, cells=8192)
KINDS_AT_FULL_RESOLUTION = 3
BEAMS = (400, 4_000)
WIDEST_BEAM = 50_000
NEW_COLUMNS = 150
FIRST_REACH = 0.002  # of the cost: the first ceiling on reduced costs, which then doubles up to the gap
WHOLE = 1e-4  # a number of vehicles this near a whole one is no fraction


def simple_bound(network: Network) -> float:
    """Each stop is entered by its cheapest arc, and the fewest vehicles that hold the load are paid for."""
    kinds = network.kinds
    usable = kinds["count"] > 0
    load_saving = np.minimum(network.per_tkm * kinds["capacity"][:, None], 0)
    rates = network.per_km + load_saving + kinds["per_hour"][:, None] * network.pace
    rate = rates[usable].min()
    roads = np.isfinite(network.km) & ~np.eye(len(network.stops), dtype=bool)
    if rate >= 0:
        km_into = network.km.min(axis=0, initial=inf, where=roads)
    else:
        km_into = network.km.max(axis=0, initial=0, where=roads)
    per_route = kinds["per_route"][usable].min() + rate * km_into[0]
    if per_route >= 0:
        routes = max(ceil(heaviest_load(network.stops) / kinds["capacity"][usable].max() - 1e-9), 1)
    else:
        routes = kinds["count"].sum()
    service = (kinds["per_hour"][:, None] * network.service)[usable].min(axis=0).sum()
    return float(rate * km_into[1:].sum() + service + per_route * routes)


def _split(counts: Counts, used: np.ndarray) -> list[Counts]:
    """By the number of all vehicles if that is a fraction, else by the most fractional kind."""
    within = (counts.least < used) & (used < counts.most)
    fraction = np.where(within, np.abs(used - used.round()), 0)
    if fraction.max() < WHOLE:
        return []
    n = len(used) - 1 if fraction[-1] >= WHOLE else int(fraction.argmax())
    fewer = counts._replace(most=(*counts.most[:n], floor(used[n]), *counts.most[n + 1 :]))
    more = counts._replace(least=(*counts.least[:n], ceil(used[n]), *counts.least[n + 1 :]))
    return [fewer, more]


class _Proof:
    """`open` holds the parts of the problem that are not settled, each with its lower bound."""

    def __init__(self, network: Network, budget: Budget, best: Outcome, pool: Pool) -> None:
        self.network = network
        self.budget = budget
        self.best = best
        self.pool = pool
        self.ceiling = cost_ceiling(network)
        self.settled = inf  # the least bound of the parts that are done with
        self.bound = self.first_bound = simple_bound(network)  # of the part in hand
        self.open = [(self.bound, Counts.of(network))]

    @property
    def target(self) -> float:
        """A part whose bound reaches this holds nothing better."""
        return self.ceiling if self.best.unserved else self.best.cost - GAP / 2 * abs(self.best.cost)

    def outcome(self) -> Outcome:
        bound = min(self.settled, self.bound, *(bound for bound, _ in self.open))
        if bound >= self.ceiling:
            bound = inf
        elif not self.best.unserved:
            bound = min(bound, self.best.cost)
        return self.best._replace(bound=bound)

    def _finders(self, counts: Counts, duals: Duals, resolution: Resolution) -> list[RouteFinder]:
        kinds = [kind for kind, most in enumerate(counts.most[:-1]) if most]
        halvings = ((len(kinds) - 1) // KINDS_AT_FULL_RESOLUTION).bit_length()  # to keep the tables' memory
        if halvings > FINE.remembered:
            raise Exhausted
        resolution = resolution._replace(remembered=min(resolution.remembered, FINE.remembered - halvings))
        return [RouteFinder(self.network, kind, duals, resolution, self.budget) for kind in kinds]

    def _columns(self, finders: list[RouteFinder], ceiling: float, beam: int) -> tuple[Routes, Routes]:
        """The best routes under a ceiling, and those of them that are new to the pool."""
        found = [route for finder in finders for route in finder.routes(ceiling, beam, NEW_COLUMNS)]
        return found, [route for route in found if self.pool.add(*route)]

    def _relax(self, counts: Counts, master: Relaxation) -> tuple[Duals, list[RouteFinder], float]:
        """Generate columns until none is left. Last comes what negative reduced costs may still save."""
        master.add(self.pool.values())
        while (duals := master.duals(self.budget)) is not None:
            self.budget.show("exact", self.outcome())
            tolerance = 1e-8 * max(abs(duals.value), 1)
            near = FIRST_REACH * min(abs(duals.value), abs(self.target))  # such routes steady the duals
            finders = self._finders(counts, duals, ROUGH)
            for beam in BEAMS:
                _, new = self._columns(finders, near, beam)
                master.add(new)
                if any(duals.reduced(*route) < -tolerance for route in new):
                    break
            else:
                if duals.value < self.target and _split(counts, duals.used) and self.bound > self.first_bound:
                    return duals, [], inf  # it will be split whatever its bound
                finders = self._finders(counts, duals, FINE)
                # Where the value is far over the target, only routes that could bring it under matter.
                ceiling = -max(tolerance, 0.999 * (duals.value - self.target) / max(counts.most[-1], 1))
                try:
                    found, new = self._columns(finders, ceiling, 0)
                except Exhausted:  # better duals may need fewer labels
                    _, new = self._columns(finders, -tolerance, WIDEST_BEAM)
                    if not new:
                        raise
                else:
                    least_reduced = min([ceiling, *(duals.reduced(*route) for route in found)])
                    saving = -counts.most[-1] * least_reduced
                    self.bound = max(self.bound, duals.value - saving)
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
            found = choose(len(self.network.stops) - 1, counts, routes, self.budget, self.target + margin)
            self.best = self.best.better(found._replace(bound=-inf))
            self.bound = max(self.bound, min(found.bound, relaxed + reach))
            self.budget.show("exact", self.outcome())
            if self.bound < min(self.target, relaxed + reach):
                raise Exhausted
            reach *= 2

    def run(self) -> None:
        while self.open:
            self.bound, counts = heapq.heappop(self.open)
            if self.bound < self.target:
                with relaxation(len(self.network.stops) - 1, counts, 2 * self.ceiling, self.budget) as master:
                    duals, finders, saving = self._relax(counts, master)
                parts = _split(counts, duals.used)
                if self.bound < self.target and parts:
                    for part in parts:
                        heapq.heappush(self.open, (self.bound, part))
                    continue
                self._enumerate(counts, duals, finders, saving)
            self.settled = min(self.settled, self.bound)


def prove(network: Network, budget: Budget, best: Outcome, pool: Pool) -> Outcome:
    """The optimum or, if the time or the memory runs out, the best plan with a valid bound."""
    proof = _Proof(network, budget, best, pool)
    if len(network.stops) - 1 <= MOST_STOPS:
        with suppress(Exhausted):
            proof.run()
    return proof.outcome()
