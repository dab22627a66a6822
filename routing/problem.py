"""A routing problem: stops, a fleet, the roads between them, and a cost table."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from math import floor, inf, nan
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.owning import OwnsData, read_only
from coefficient_tables.settings import Settings

if TYPE_CHECKING:
    import xarray as xr

TOLERANCE = 1e-7  # times and loads are compared with this tolerance
TOLLS = "tolls"
# Regulation (EC) No 561/2006, articles 6 and 7, without its split breaks and longer days.
EU_DRIVER_RULES = MappingProxyType({"break_after_h": 4.5, "break_h": 0.75, "max_driving_h": 9.0})
# Directive 2002/15/EC, article 5, with its full break. A daily rest of 11 hours leaves a day of 13.
EU_WORKING_DAY = MappingProxyType({**EU_DRIVER_RULES, "break_after_work_h": 6.0, "max_duration_h": 13.0})


class Stop(NamedTuple):
    """A depot or a customer."""

    id: str
    kind: str  # depot, delivery or pickup
    load_t: float = 0.0
    earliest_h: float = 0.0  # the service must start between this time and `latest_h`
    latest_h: float = inf
    name: str = ""
    lat: float = nan
    lon: float = nan
    pickup_t: float = 0.0  # loaded at a delivery, after unloading
    pallets: float = 0.0  # the pallets and the volume are those of `load_t`
    volume_m3: float = 0.0
    vehicles: tuple[str, ...] = ()  # the ids of the vehicles that may serve the stop; empty if all may
    orders: tuple[str, ...] = ()  # the ids of the user's orders, if the stop was merged or split


class VehicleType(NamedTuple):
    """One row of the fleet. A limit that is not given is infinite."""

    id: str
    number: int  # how many such vehicles there are
    capacity_t: float
    max_duration_h: float = inf
    start_h: float = 0.0
    end_h: float = inf
    range_km: float = inf
    capacity_pallets: float = inf
    capacity_m3: float = inf
    break_after_h: float = inf  # the most hours of driving between two breaks
    break_h: float = 0.0
    max_driving_h: float = inf
    max_trips: int = 1
    reload_h: float = 0.0  # the hours at the depot between two trips
    depot: str = ""  # the id of the vehicle's depot; blank for the first depot
    returns: bool = True  # whether the day ends at the depot, and not with the last service
    break_after_work_h: float = inf  # the most hours of driving, service and reloading between two breaks


class Rates(NamedTuple):
    """The cost table as plain arrays, with the vehicles in the order of the fleet."""

    items: tuple[str, ...]
    units: tuple[str, ...]  # the unit of each item
    external: tuple[str, ...]  # the items whose cost society bears
    speeds_kmh: Floats
    drives: Mask  # by vehicle and speed, whether the vehicle has rates for the speed
    held: Mask  # by vehicle and speed, whether the speed is outside the range of an emission curve
    per_km: Floats  # by vehicle, speed and item, as is `per_tkm`
    per_tkm: Floats
    per_hour: Floats  # by vehicle and item, as is `per_route`
    per_route: Floats


def _nothing_unread() -> dict[str, Any]:
    return {"unread_columns": {}, "unread_sheets": [], "unread_files": []}


@dataclass(frozen=True, eq=False, repr=False)
class Problem(OwnsData):
    """A routing problem, as `read_problem`, `make_problem` and `read_instance` return it.

    A problem cannot be changed. It holds copies of its inputs, and its arrays are read-only. If its
    `table` is edited, `plan` and `check` refuse the problem, so make a new problem with the edited table.

    Attributes
    ----------
    stops : tuple
        The first depot, the customers, and then any other depots.
        Each stop has `id`, `kind`, `load_t`, `earliest_h`, `latest_h`, `name`, `lat`, `lon`,
        `pickup_t`, `pallets`, `volume_m3`, `vehicles` (the ids of the vehicles that may serve it, or
        empty if all may), and `orders` (the ids of the user's orders, if the stop was merged or split).
    fleet : tuple
        Each type of vehicle has `id`, `number`, `capacity_t`, `max_duration_h`, `start_h`, `end_h`,
        `range_km`, `capacity_pallets`, `capacity_m3`, `break_after_h`, `break_h`, `max_driving_h`,
        `max_trips`, `reload_h`, `depot`, `returns` and `break_after_work_h`.
        A limit that is not given is infinite.
    table : xarray.Dataset
        The cost table.
    km : numpy.ndarray
        The distance from the row's stop to the column's stop, in the order of `stops`.
        It is infinite where there is no road.
    service_h : numpy.ndarray
        The hours of service, by vehicle type and stop.
    limit_kmh : numpy.ndarray or None
        The speed limits, laid out as `km`. A road with no limit has infinity.
    toll_eur : numpy.ndarray or None
        The tolls, laid out as `km`.
    pickup_only_routes : bool
        Whether a route may have pickups and no delivery.
    clock_times : bool
        Whether the input wrote times as 8:30, in which case the results show them in that form too.
    notes : tuple of str
        The assumptions that were made in reading the problem.
    area : str
        The setting `area`, which decides what speeds are plausible in a plan.
    benchmark : bool
        Whether the problem is a benchmark instance, whose hours and speeds are not those of real roads.
    unread : mapping
        The input that was not read: `unread_columns`, `unread_sheets` and `unread_files`, as in a
        plan's JSON.
    duration_h : numpy.ndarray or None
        The least hours that each road takes, laid out as `km`. A road with no given time has 0.
    flexible_start : bool
        Whether a vehicle leaves at the best time, and not as soon as it may.
    settings : object
        The settings that the problem was read with. They may also describe a dispatcher's route list.

    Examples
    --------
    >>> import emissions, routing, tempfile
    >>> folder = routing.write_example(tempfile.mkdtemp(), stops=8)
    >>> problem = routing.read_problem(folder, emissions.cost_table(folder))
    >>> problem.stops[1].name, problem.km.shape
    ('Lepe', (9, 9))
    """

    stops: tuple[Stop, ...]
    fleet: tuple[VehicleType, ...]
    table: "xr.Dataset"
    km: Floats
    service_h: Floats
    limit_kmh: Floats | None = None
    toll_eur: Floats | None = None
    pickup_only_routes: bool = False
    clock_times: bool = False
    notes: tuple[str, ...] = ()
    area: str = ""
    benchmark: bool = False
    unread: Mapping[str, Any] = field(default_factory=_nothing_unread)
    duration_h: Floats | None = None
    flexible_start: bool = False
    settings: Settings = field(default_factory=Settings)
    rates: Rates = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("stops", "fleet", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        for name in ("km", "service_h", "limit_kmh", "toll_eur", "duration_h"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, read_only(getattr(self, name)))
        object.__setattr__(self, "rates", _rates(self.table, [vehicle.id for vehicle in self.fleet]))

    def __reduce__(self) -> tuple[type["Problem"], tuple[Any, ...]]:
        """Make a copy or a pickle through the constructor, since numpy's own copies are writeable."""
        return type(self), tuple(getattr(self, each.name) for each in fields(self) if each.init)

    @cached_property
    def customers(self) -> tuple[Stop, ...]:
        """The stops other than depots, which follow the first depot in `stops`."""
        return tuple(stop for stop in self.stops if stop.kind != "depot")

    @cached_property
    def stop_numbers(self) -> Mapping[str, int]:
        """The index in `stops` of each stop's id."""
        return MappingProxyType({stop.id: number for number, stop in enumerate(self.stops)})

    @cached_property
    def order_numbers(self) -> Mapping[str, int]:
        """The index in `stops` of each stop's id, and of each order that was not split."""
        uses = Counter(order for stop in self.stops for order in stop.orders)
        whole = {order: n for n, stop in enumerate(self.stops) for order in stop.orders if uses[order] == 1}
        return MappingProxyType({**whole, **self.stop_numbers})

    @cached_property
    def vehicle_numbers(self) -> Mapping[str, int]:
        """The index in `fleet` of each vehicle's id."""
        return MappingProxyType({vehicle.id: number for number, vehicle in enumerate(self.fleet)})

    def __repr__(self) -> str:
        vehicles = sum(vehicle.number for vehicle in self.fleet)
        return f"Problem({len(self.customers)} stops, {vehicles} vehicles)"


def _rates(table: "xr.Dataset", vehicles: list[str]) -> Rates:
    """Return the cost table's rates for the given vehicles, or raise an InputError if it has none."""
    if lacking := [name for name in vehicles if name not in table.get_index("vehicle")]:
        text = (
            f"the cost table has no rows for the fleet's {listing(map(repr, lacking))}, only for "
            f"{listing(map(repr, table.get_index('vehicle')))}; add the missing rows, or make the "
            "ids match"
        )
        raise InputError(Note(text, "vehicle_not_priced", "vehicle"))
    if "EUR" not in table["unit"]:
        text = "the cost table has no row in EUR, so there is nothing to minimise; add the costs"
        raise InputError(Note(text, "no_costs", "unit"))
    table = table.sel(vehicle=vehicles).transpose("vehicle", "speed_kmh", "item")
    per_km = table["per_km"].to_numpy()
    per_tkm = table["per_tkm"].to_numpy()
    # An item that has no row for a basis, such as the hour, is not charged on that basis.
    return Rates(
        items=tuple(table["item"].to_numpy().tolist()),
        units=tuple(table["unit"].to_numpy().tolist()),
        external=tuple(table["item"].to_numpy()[table["external"].to_numpy()].tolist()),
        speeds_kmh=read_only(table["speed_kmh"].to_numpy()),
        drives=read_only(~(np.isnan(per_km) & np.isnan(per_tkm)).all(axis=2)),
        held=read_only(table["held"].to_numpy()),
        per_km=read_only(np.nan_to_num(per_km)),
        per_tkm=read_only(np.nan_to_num(per_tkm)),
        per_hour=read_only(np.nan_to_num(table["per_hour"].to_numpy())),
        per_route=read_only(np.nan_to_num(table["per_route"].to_numpy())),
    )


def check_table_unchanged(problem: Problem) -> None:
    """Refuse a problem whose table was edited. The rates are read once, so the edit would be ignored."""
    rates = _rates(problem.table, [vehicle.id for vehicle in problem.fleet])
    if not all(np.array_equal(getattr(rates, name), getattr(problem.rates, name)) for name in Rates._fields):
        text = (
            "the problem's cost table was edited after the problem was made; make a new problem with the "
            "edited table, or edit problem.table.copy(deep=True) to keep this problem usable"
        )
        raise InputError(Note(text, "table_edited"))


def depot_number(problem: Problem, vehicle: VehicleType) -> int:
    """Return the index in `problem.stops` of a vehicle's depot."""
    return problem.stop_numbers[vehicle.depot] if vehicle.depot else 0


def shift(problem: Problem, vehicle: VehicleType) -> tuple[float, float]:
    """Return the earliest time at which a vehicle may leave, and the latest at which its day may end."""
    depot = problem.stops[depot_number(problem, vehicle)]
    start = max(depot.earliest_h, vehicle.start_h)
    end = min(depot.latest_h, vehicle.end_h) if vehicle.returns else vehicle.end_h
    return start, end if problem.flexible_start else min(end, start + vehicle.max_duration_h)


def whole_day_rules(problem: Problem) -> list[str]:
    """Return the names of the problem's rules of a whole day, which only the search supports."""
    fleet = problem.fleet
    applies = {
        "second trips (max_trips)": any(vehicle.max_trips > 1 for vehicle in fleet),
        "several depots": len(problem.stops) - len(problem.customers) > 1,
        "open routes (returns)": not all(vehicle.returns for vehicle in fleet),
        "working time (break_after_work_h)": any(vehicle.break_after_work_h < inf for vehicle in fleet),
    }
    return [name for name, is_there in applies.items() if is_there]


def time_text(problem: Problem, hours: float) -> str:
    """Return a time as text, in the form in which the user wrote times."""
    if not np.isfinite(hours):
        return "-"
    if not problem.clock_times:
        return f"{hours:.2f} h"
    hour, minute = divmod(round(hours * 60), 60)
    return f"{hour}:{minute:02}"


def start_text(problem: Problem, hours: float) -> str:
    """Return a `start_h` as the user would write it, rounded down so that it is early enough."""
    if problem.clock_times:
        return time_text(problem, floor(hours * 60 + 1e-6) / 60)
    return f"{floor(hours * 100 + 1e-6) / 100:g}"
