"""A problem as the methods see it: bare arrays, one cost, and equal vehicle types merged into kinds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError

from ..problem import TOLERANCE, TOLLS, Floats, Problem, shift

SLACK = 0.9 * TOLERANCE  # a little less than the evaluator allows, so that rounding cannot part the two
STOP = np.dtype([("load", "f8"), ("earliest", "f8"), ("latest", "f8"), ("pickup", "?")], align=True)
KIND = np.dtype(
    [(name, "f8") for name in ("capacity", "start", "end", "per_route", "per_hour")] + [("count", "i8")]
)


class Network(NamedTuple):
    """`latest`, `end` and `capacity` include the slack. Speed levels run from slow to fast."""

    km: Floats  # infinite where there is no road
    toll: Floats  # 1 × 1 if there are none
    allowed: NDArray[np.uint8]  # how many levels are under an arc's limit; 1 × 1 if there are no limits
    stops: Any  # of STOP
    kinds: Any  # of KIND
    service: Floats  # by kind and stop
    pace: Floats  # hours per km, by level
    per_km: Floats  # by kind and level; infinite where the kind lacks the level
    per_tkm: Floats
    pickup_only: bool


class Tour(NamedTuple):
    kind: int
    stops: tuple[int, ...]


class Objective(NamedTuple):
    """A weight for each item of the cost table, for the tolls, and for distance itself."""

    weights: Floats
    tolls: float
    km: float = 0.0

    def plus(self, other: "Objective", times: float) -> "Objective":
        return Objective(*(own + times * theirs for own, theirs in zip(self, other, strict=True)))  # type: ignore[arg-type, operator]


def costs(problem: Problem, *, internal: bool = True, external: bool = True) -> Objective:
    rates = problem.rates
    counts = np.where(np.isin(rates.items, rates.external), external, internal) & (
        np.array(rates.units) == "EUR"
    )
    return Objective(counts.astype(float), float(external if TOLLS in rates.external else internal))


def network_of(problem: Problem, objective: Objective | None = None) -> tuple[Network, list[list[int]]]:
    """The network, and the rows of the fleet that each kind stands for."""
    rates, (weights, toll_weight, km_weight) = problem.rates, objective or costs(problem)
    per_km, per_tkm = (
        np.where(rates.drives, rates.per_km @ weights + km_weight, np.inf),
        rates.per_tkm @ weights,
    )
    per_route, per_hour = rates.per_route @ weights, rates.per_hour @ weights
    if (per_hour < 0).any():
        raise InputError(
            "the rates per hour of what is minimised add up to less than zero; check the cost table"
        )
    rows: dict[tuple[Any, ...], list[int]] = {}
    for n, vehicle in enumerate(problem.fleet):
        start, end = shift(problem, vehicle)
        own = (vehicle.capacity_t + SLACK, start, end + SLACK, per_route[n], per_hour[n])
        rows.setdefault((own, *(a[n].tobytes() for a in (per_km, per_tkm, problem.service_h))), []).append(n)
    first, most = [own[0] for own in rows.values()], len(problem.stops) - 1
    kinds = [(*key[0], min(most, sum(problem.fleet[n].number for n in own))) for key, own in rows.items()]
    limits = [[np.inf]] if problem.limit_kmh is None else problem.limit_kmh
    return Network(
        problem.km,
        np.zeros((1, 1))
        if problem.toll_eur is None
        else np.ascontiguousarray(problem.toll_eur * toll_weight),
        np.array([np.searchsorted(rates.speeds_kmh - SLACK, row, "right") for row in limits], np.uint8),
        np.array(
            [(s.load_t, s.earliest_h, s.latest_h + SLACK, s.kind == "pickup") for s in problem.stops], STOP
        ),
        np.array(kinds, KIND),
        np.ascontiguousarray(problem.service_h[first], float),
        1 / rates.speeds_kmh,
        np.ascontiguousarray(per_km[first]),
        np.ascontiguousarray(per_tkm[first]),
        bool(problem.pickup_only_routes),
    ), list(rows.values())
