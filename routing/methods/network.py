"""A problem as the methods see it: bare arrays, one cost, and equal vehicle types merged into kinds."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.errors import InputError, Note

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
        return Objective(
            self.weights + times * other.weights, self.tolls + times * other.tolls, self.km + times * other.km
        )


def costs(problem: Problem, *, internal: bool = True, external: bool = True) -> Objective:
    """The objective that adds up the operator's own costs, those to society, or both."""
    rates = problem.rates
    wanted = np.where(np.isin(rates.items, rates.external), external, internal)
    in_eur = np.array(rates.units) == "EUR"
    with_tolls = external if TOLLS in rates.external else internal
    return Objective((wanted & in_eur).astype(float), float(with_tolls))


def _tolls(problem: Problem, objective: Objective) -> Floats:
    if problem.toll_eur is None:
        return np.zeros((1, 1))
    return np.ascontiguousarray(problem.toll_eur * objective.tolls)


def _levels_allowed(problem: Problem) -> NDArray[np.uint8]:
    limits = [[np.inf]] if problem.limit_kmh is None else problem.limit_kmh
    speeds = problem.rates.speeds_kmh - SLACK
    return np.array([np.searchsorted(speeds, row, "right") for row in limits], np.uint8)


def _stops(problem: Problem) -> Any:
    rows = [(s.load_t, s.earliest_h, s.latest_h + SLACK, s.kind == "pickup") for s in problem.stops]
    return np.array(rows, STOP)


def network_of(problem: Problem, objective: Objective | None = None) -> tuple[Network, list[list[int]]]:
    """The network, and the rows of the fleet that each kind stands for."""
    objective = objective or costs(problem)
    rates = problem.rates
    per_km = np.where(rates.drives, rates.per_km @ objective.weights + objective.km, np.inf)
    per_tkm = rates.per_tkm @ objective.weights
    per_route = rates.per_route @ objective.weights
    per_hour = rates.per_hour @ objective.weights
    if (per_hour < 0).any():
        text = "the rates per hour of what is minimised add up to less than zero; check the cost table"
        raise InputError(Note(text, "negative_hourly_rate"))

    alike: dict[tuple[Any, ...], list[int]] = {}
    for row, vehicle in enumerate(problem.fleet):
        start, end = shift(problem, vehicle)
        fields = (vehicle.capacity_t + SLACK, start, end + SLACK, per_route[row], per_hour[row])
        arrays = (per_km[row].tobytes(), per_tkm[row].tobytes(), problem.service_h[row].tobytes())
        alike.setdefault((fields, arrays), []).append(row)
    kinds = []
    for (fields, _), rows in alike.items():
        vehicles = sum(problem.fleet[row].number for row in rows)
        kinds.append((*fields, min(vehicles, len(problem.stops) - 1)))
    first_rows = [rows[0] for rows in alike.values()]

    network = Network(
        km=problem.km,
        toll=_tolls(problem, objective),
        allowed=_levels_allowed(problem),
        stops=_stops(problem),
        kinds=np.array(kinds, KIND),
        service=np.ascontiguousarray(problem.service_h[first_rows], float),
        pace=1 / rates.speeds_kmh,
        per_km=np.ascontiguousarray(per_km[first_rows]),
        per_tkm=np.ascontiguousarray(per_tkm[first_rows]),
        pickup_only=bool(problem.pickup_only_routes),
    )
    return network, list(alike.values())
