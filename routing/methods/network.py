"""A problem in the form that the methods use: plain arrays, with one cost to minimise.

All the methods use these terms:
- A kernel is a function that numba compiles.
- A vehicle type stands for all the rows of the fleet that have the same limits and rates.
- A level is one of the cost table's speeds. Levels are numbered from the slowest.
- A road's own speed is its length divided by its time in the problem's durations.
- A pace is the inverse of a speed, in hours per km.
- A route is one vehicle's day. It has one or more trips, with a reload at the depot between two trips.

Times of day and durations are in hours, distances in km, and loads in tonnes. Costs are in the unit of the
`Objective`, which is EUR unless emissions or distance are minimised.

Kernels read and change records in place. Each kind of record is declared as a class, and the records
themselves are held in a numpy structured array.
"""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import InputError, Note

from ..problem import TOLERANCE, TOLLS, Problem, VehicleType, depot_number, shift, whole_day_rules

# A little less than the evaluator's tolerance, so that rounding cannot make the two disagree.
SLACK = 0.9 * TOLERANCE

if TYPE_CHECKING:
    Index = int
else:
    Index = np.uint32  # An unsigned index spares numba the test for a negative index in the hottest loops.

Record = TypeVar("Record", covariant=True)


class Records(Protocol[Record]):
    """A structured array, in which a number selects a record and a field's name selects a column."""

    @overload
    def __getitem__(self, key: int) -> Record: ...
    @overload
    def __getitem__(self, key: str) -> Any: ...
    def __setitem__(self, key: Any, value: Any) -> None: ...
    def __len__(self) -> int: ...


def dtype_of(record: type) -> np.dtype:
    """Return the structured type with the fields that a class and its base classes annotate."""
    fields = [(name, np.int64 if kind is int else kind) for name, kind in get_type_hints(record).items()]
    return np.dtype(fields, align=True)


def blank(record: type, shape: int | tuple[int, ...]) -> Any:
    """Return an array of records whose fields are all zero."""
    return np.zeros(shape, dtype_of(record))


class StopFields:
    """One record of `Network.stops`."""

    load: float  # the tonnes that are delivered or, at a pickup, picked up
    earliest: float  # the time at which the window opens
    latest: float  # the latest time at which the service may start
    collects: float  # the tonnes that are loaded at a delivery, after unloading
    pallets: float  # the pallets that `load` takes up
    volume: float  # the cubic metres that `load` takes up
    depot_km: float  # the distance from the nearest depot
    pickup: bool
    depot: bool


class VehicleFields(NamedTuple):
    """One record of `Network.fleet`: a vehicle type. A limit that is not given is infinite."""

    capacity: float  # tonnes
    start: float  # the earliest departure from the depot
    last_start: float  # the latest departure from the depot
    end: float  # the latest end of the route
    per_route: float  # the fixed cost of using a vehicle
    per_hour: float  # the cost of each hour from the departure to the end of the route
    pallets: float  # the capacity in pallets
    volume: float  # the capacity in cubic metres
    range: float  # the most km of a route
    max_duration: float  # the most hours of a route; with a fixed departure, `end` holds this limit
    break_after: float  # the most hours of driving between two breaks
    break_after_work: float  # the most hours of driving, service and reloading between two breaks
    break_hours: float  # the length of a break
    max_driving: float  # the most hours of driving in a route
    max_trips: int
    depot: int  # the stop at which the vehicle reloads
    home: int  # the stop at which its route starts and ends (see `Network`)
    returns: bool  # False for an open route, which ends with the last service
    # The number of vehicles, up to the number of customers.
    count: int  # type: ignore[assignment]


class BetweenFields:
    """The rates for a speed between two levels. Each rate is an intercept plus a slope times the pace."""

    per_km: float
    per_km_slope: float
    per_tkm: float
    per_tkm_slope: float


class Day(NamedTuple):
    """The data for the rules of a driver's day: road times, breaks, range, pallets and so on."""

    # By arc, the hours at the road's own speed, or 0 if that speed is not given or is over the limit. The
    # shape is 1 × 1 if the problem has no durations.
    road_hours: Floats
    between: Any  # `BetweenFields`, by vehicle type and number of levels under the road's own speed
    serves: Mask  # by vehicle type and stop, whether the type may serve the stop
    flexible: bool  # whether the time of departure is chosen
    collects: bool  # whether any delivery also collects goods


class WholeDay(NamedTuple):
    """The data for second trips, several depots and open routes."""

    most_reloads: int  # the most reloads that a plan can have


class Network(NamedTuple):
    """A problem as arrays. Deadlines, capacities and other upper limits include `SLACK`.

    Stop 0 is the first depot. The customers follow, then the other depots, and then the homes. A home is a
    copy of a depot, at which the route of a vehicle that reloads or does not return starts and ends. Unlike
    the depot, a home takes no reloading time. The home of an open route is 0 km from every stop, so the
    kernels need no special case for such a route.
    """

    km: Floats  # by arc; infinite where there is no road
    toll: Floats  # the cost by arc; the shape is 1 × 1 if there are no tolls
    # By arc, the number of levels that its speed limit and its duration allow. The shape is 1 × 1 if the
    # problem has neither limits nor durations.
    allowed: NDArray[np.uint8]
    stops: Any  # `StopFields`, by stop
    fleet: Any  # `VehicleFields`, by vehicle type
    service: Floats  # hours, by vehicle type and stop; at a depot, the hours of a reload
    pace: Floats  # hours per km, by level
    per_km: Floats  # the cost by vehicle type and level; infinite where the type lacks the level
    per_tkm: Floats  # the cost of a tonne-km, by vehicle type and level
    pickup_only: bool  # whether a trip may have pickups and no delivery
    customers: int  # the number of customers, which are the stops from 1 to this number
    # Where one of these two is None, the kernels are compiled without its rules.
    day: Day | None = None
    whole: WholeDay | None = None


class NumberedRoute(NamedTuple):
    """A route as the methods hold it, with numbers in the place of ids."""

    vehicle_type: int
    stops: tuple[int, ...]  # in driving order, without the two ends, and with the depot at each reload

    def customers(self, last: int) -> list[int]:
        """Return the stops without the reloads. `last` is the number of the problem's last customer."""
        return [stop for stop in self.stops if 0 < stop <= last]


Routes = list[tuple[NumberedRoute, float]]  # routes, each with its cost


class Objective(NamedTuple):
    """What is minimised: a weighted sum of the cost table's items, the tolls and the distance."""

    weights: Floats  # by item of the cost table
    tolls: float  # the weight of a EUR of tolls
    km: float = 0.0  # the weight of a km

    def plus(self, other: "Objective", times: float) -> "Objective":
        """Return this objective plus a multiple of another."""
        return Objective(
            self.weights + times * other.weights, self.tolls + times * other.tolls, self.km + times * other.km
        )


def costs(problem: Problem, *, internal: bool = True, external: bool = True) -> Objective:
    """Return the objective that adds up the operator's own costs, the costs to society, or both."""
    rates = problem.rates
    wanted = np.where(np.isin(rates.items, rates.external), external, internal)
    in_eur = np.array(rates.units) == "EUR"
    with_tolls = external if TOLLS in rates.external else internal
    return Objective((wanted & in_eur).astype(float), float(with_tolls))


def _tolls(problem: Problem, objective: Objective) -> Floats:
    if problem.toll_eur is None:
        return np.zeros((1, 1))
    return np.ascontiguousarray(problem.toll_eur * objective.tolls)


def _roads(problem: Problem) -> tuple[NDArray[np.uint8], Floats]:
    """Return `Network.allowed` and `Day.road_hours`."""
    top_kmh = np.full((1, 1), np.inf) if problem.limit_kmh is None else problem.limit_kmh
    road_hours = np.zeros((1, 1))
    if problem.duration_h is not None:
        timed = (problem.duration_h > 0) & np.isfinite(problem.km)
        own_kmh = np.divide(problem.km, problem.duration_h, out=np.full(timed.shape, np.inf), where=timed)
        road_hours = np.where(timed & (own_kmh <= top_kmh + SLACK), problem.duration_h, 0.0)
        own_kmh[problem.km == 0] = np.inf  # a road of no length allows every level
        top_kmh = np.minimum(top_kmh, own_kmh, out=own_kmh)
    speeds = problem.rates.speeds_kmh - SLACK
    allowed = np.array([np.searchsorted(speeds, row, "right") for row in top_kmh], np.uint8)
    return allowed, np.ascontiguousarray(road_hours)


def between_levels(pace: Floats, per_km: Floats, per_tkm: Floats) -> Any:
    """Return `Day.between`, which interpolates each vehicle type's rates linearly in the pace.

    Below a type's slowest level, the rates are those of that level. Above its fastest level, the rate per km
    is infinite, because the type cannot drive so fast.
    """
    between = blank(BetweenFields, (len(per_km), len(pace) + 1))
    between["per_km"] = np.inf
    for vehicle_type, rows in enumerate(between):
        levels = np.flatnonzero(np.isfinite(per_km[vehicle_type])).tolist()
        for slow, fast in zip([-1, *levels], levels, strict=False):
            gap = rows[slow + 1 : fast + 1]
            for name, rates in (("per_km", per_km[vehicle_type]), ("per_tkm", per_tkm[vehicle_type])):
                slope = 0.0 if slow < 0 else (rates[slow] - rates[fast]) / (pace[slow] - pace[fast])
                gap[f"{name}_slope"] = slope
                gap[name] = rates[fast] - slope * pace[fast]
    return between


def _stops(problem: Problem) -> Any:
    """Return `Network.stops`, without the homes."""
    depots = [number for number, stop in enumerate(problem.stops) if stop.kind == "depot"]
    fields = [
        (
            stop.load_t,
            stop.earliest_h,
            stop.latest_h + SLACK,
            stop.pickup_t,
            stop.pallets,
            stop.volume_m3,
            depot_km,
            stop.kind == "pickup",
            stop.kind == "depot",
        )
        for stop, depot_km in zip(problem.stops, problem.km[depots].min(axis=0), strict=True)
    ]
    return np.array(fields, dtype_of(StopFields))


def _vehicle(problem: Problem, vehicle: VehicleType, per_route: float, per_hour: float) -> VehicleFields:
    """Return the record for one row of the fleet. The caller sets its `count`."""
    start, end = shift(problem, vehicle)
    depot = depot_number(problem, vehicle)
    last_start = np.inf if vehicle.returns else problem.stops[depot].latest_h
    return VehicleFields(
        capacity=vehicle.capacity_t + SLACK,
        start=start,
        last_start=last_start if problem.flexible_start else start,
        # An end of -1 rules out a vehicle whose shift starts after its depot has closed.
        end=end + SLACK if start <= last_start + SLACK else -1.0,
        per_route=per_route,
        per_hour=per_hour,
        pallets=vehicle.capacity_pallets + SLACK,
        volume=vehicle.capacity_m3 + SLACK,
        range=vehicle.range_km + SLACK,
        max_duration=vehicle.max_duration_h + SLACK if problem.flexible_start else np.inf,
        break_after=vehicle.break_after_h,
        break_after_work=vehicle.break_after_work_h,
        break_hours=vehicle.break_h,
        max_driving=vehicle.max_driving_h + SLACK,
        max_trips=vehicle.max_trips,
        depot=depot,
        home=depot,
        returns=vehicle.returns,
        count=0,
    )


def _with_homes(network: Network) -> Network:
    """Return the network with its homes: for each depot, one for reloading and one for open routes."""
    fleet = network.fleet.copy()
    size = len(network.stops)
    homes: dict[tuple[int, bool], int] = {}
    for vehicle in fleet:
        if vehicle["max_trips"] > 1 or not vehicle["returns"]:
            vehicle["home"] = homes.setdefault((vehicle["depot"], vehicle["returns"]), size + len(homes))
    copied = [*range(size), *(depot for depot, _ in homes)]
    open_ends = [home for (_, returns), home in homes.items() if not returns]

    def widened(matrix: Any, into_open_end: float) -> Any:
        """Return a matrix of arcs with a row and a column for each home. A 1 × 1 matrix is left alone."""
        if len(matrix) < size:
            return matrix
        matrix = matrix[np.ix_(copied, copied)]
        matrix[:, open_ends] = into_open_end
        return matrix

    km = widened(network.km, 0)
    km.flags.writeable = False  # numba would compile the kernels again for a writeable array
    stops = network.stops[copied]
    stops["latest"][open_ends] = np.inf
    service = np.ascontiguousarray(network.service[:, copied])
    service[:, size:] = 0
    day = network.day
    assert day is not None
    reloads = (fleet["max_trips"] > 1).any()
    return network._replace(
        km=km,
        toll=widened(network.toll, 0),
        allowed=widened(network.allowed, len(network.pace)),
        stops=stops,
        fleet=fleet,
        service=service,
        day=day._replace(
            road_hours=widened(day.road_hours, 0), serves=np.ascontiguousarray(day.serves[:, copied])
        ),
        whole=WholeDay(network.customers if reloads else 0),
    )


def _has_day_rules(problem: Problem) -> bool:
    """Return whether any rule of a driver's day applies. `end_h` is a plain deadline, and does not count."""
    limits = ("break_after_h", "max_driving_h", "capacity_pallets", "capacity_m3", "range_km")
    return (
        problem.duration_h is not None
        or bool(whole_day_rules(problem))
        or problem.flexible_start
        or any(stop.pickup_t or stop.vehicles for stop in problem.stops)
        or any(getattr(vehicle, limit) < np.inf for vehicle in problem.fleet for limit in limits)
    )


def network_of(problem: Problem, objective: Objective | None = None) -> tuple[Network, list[list[int]]]:
    """Return the network and its `members`, which list the fleet's rows of each vehicle type."""
    objective = objective or costs(problem)
    rates = problem.rates
    per_km = np.where(rates.drives, rates.per_km @ objective.weights + objective.km, np.inf)
    per_tkm = rates.per_tkm @ objective.weights
    per_route = rates.per_route @ objective.weights
    per_hour = rates.per_hour @ objective.weights
    if (per_hour < 0).any():
        text = (
            "a vehicle's rates per hour add up to less than zero, so a longer day would always be better; "
            "check the rates per hour in the cost table"
        )
        raise InputError(Note(text, "negative_hourly_rate"))
    serves = np.ones(problem.service_h.shape, bool)
    for number, stop in enumerate(problem.stops):
        if stop.vehicles:
            serves[:, number] = [vehicle.id in stop.vehicles for vehicle in problem.fleet]

    service = problem.service_h.astype(float)
    alike: dict[tuple[VehicleFields, tuple[bytes, ...]], list[int]] = {}
    for row, vehicle in enumerate(problem.fleet):
        fields = _vehicle(problem, vehicle, per_route[row], per_hour[row])
        if vehicle.max_trips > 1:
            service[row, fields.depot] = vehicle.reload_h
        arrays = tuple(array[row].tobytes() for array in (per_km, per_tkm, service, serves))
        alike.setdefault((fields, arrays), []).append(row)
    customers = len(problem.customers)
    fleet = [
        fields._replace(count=min(sum(problem.fleet[row].number for row in rows), customers))
        for (fields, _), rows in alike.items()
    ]
    first_rows = [rows[0] for rows in alike.values()]

    allowed, road_hours = _roads(problem)
    network = Network(
        km=problem.km,
        toll=_tolls(problem, objective),
        allowed=allowed,
        stops=_stops(problem),
        fleet=np.array(fleet, dtype_of(VehicleFields)),
        service=np.ascontiguousarray(service[first_rows]),
        pace=1 / rates.speeds_kmh,
        per_km=np.ascontiguousarray(per_km[first_rows]),
        per_tkm=np.ascontiguousarray(per_tkm[first_rows]),
        pickup_only=bool(problem.pickup_only_routes),
        customers=customers,
    )
    if _has_day_rules(problem):
        day = Day(
            road_hours=road_hours,
            between=between_levels(network.pace, network.per_km, network.per_tkm),
            serves=np.ascontiguousarray(serves[first_rows]),
            flexible=bool(problem.flexible_start),
            collects=bool(network.stops["collects"].any()),
        )
        network = network._replace(day=day)
    if len(problem.stops) > customers + 1 or any(each.max_trips > 1 or not each.returns for each in fleet):
        network = _with_homes(network)
    return network, list(alike.values())
