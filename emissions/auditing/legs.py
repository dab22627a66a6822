"""The table of resolved legs, which is all that a reader passes on to the rest of an audit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Indices, Mask, Moments
from coefficient_tables.files import Table
from coefficient_tables.files.formats.sources import Rereadable
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.settings import Settings

from ..curves.interpolation import Rows
from ..fleet.trucks import Truck
from ..fleet.vehicle import has_class
from .columns import written_by_audit
from .vehicles import LITRES, AuditedFleet

BASES = ("measured", "calibrated", "modelled")  # the sources of a leg's fuel or electricity
MEASUREMENT, CALIBRATED, MODELLED = range(len(BASES))
DEFAULT_LOAD_SHARE = 0.5
RANGES_SHOWN = 20  # the most ranges of row numbers that a note lists


def words_of(table: Table, name: str) -> pd.Categorical:
    """Return a column of text. Every cell is blank if the table lacks the column."""
    if table.has(name):
        return table.frame[name].array
    return pd.Categorical.from_codes(np.zeros(len(table.frame), np.int8), [""])


def first_column(table: Table, *names: str) -> pd.Series:
    """Return the first of these columns that the table has, for a message to point to."""
    return table.frame[next(filter(table.has, names))]


def is_log(table: Table) -> bool:
    """Return whether the distances come from one odometer reading a row, now or in an earlier audit."""
    header = list(table.frame)
    return table.has("odometer_km") or ("odometer_km" in header and written_by_audit(header))


@dataclass(frozen=True)
class Legs:
    """A block of legs. Each array has one entry for each leg.

    NaN is a figure that is not known, and None is a column that no leg has. One row of the `table` can become
    several legs, which then follow one another. Each leg counts `weight` times.
    """

    table: Table  # only for messages, for groups, and for the columns that are written again
    fleet: AuditedFleet
    row: Indices  # the index of the leg's row in the table's frame
    truck: Indices  # the index in `fleet.trucks`, which also says what fuel is burnt
    km: Floats
    load_t: Floats
    speed_kmh: Floats
    slope: Floats
    date: Moments
    weight: Floats | None = None
    load_share: Floats | None = None  # given only if it does not follow from the truck's capacity
    own_group: pd.Categorical | None = None  # a label that the reader gives, such as a class of traffic
    own_group_name: str = ""

    # A leg of which only the freight's CO2e is known has no km and no vehicle.
    stated_tkm: Floats | None = None
    stated_ttw_kg: Floats | None = None
    stated_wtw_kg: Floats | None = None

    measured: Floats | None = None  # the fuel or electricity that was used
    measured_unit: Indices | None = None  # the index in `UNITS`
    is_measured_on_row: Mask | None = None  # False if the amount came from a fuel card or an earlier audit
    names_fuel: Mask | None = None
    has_default_load: Mask | None = None
    has_default_speed: Mask | None = None

    paid_h: Floats | None = None
    stopped_h: Floats | None = None  # the hours of idling and standing
    span_h: Floats | None = None  # the paid hours, or the hours from start to end if those are more
    idle_h: Floats | None = None
    paid_days: Floats | None = None
    sums_days: Mask | None = None  # the leg is the sum of many days, such as a month
    first_day: Moments | None = None  # with `last_day`, the days over which the leg may have been driven
    last_day: Moments | None = None

    trip: pd.Categorical | None = None
    country: pd.Categorical | None = None
    area: pd.Categorical | None = None
    toll_km: Floats | None = None
    toll_eur: Floats | None = None

    def __len__(self) -> int:
        return len(self.row)

    def take(self, indices: Indices) -> "Legs":
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: column for name, column in columns.items() if hasattr(column, "take")}
        return replace(self, **{name: column.take(indices) for name, column in arrays.items()})

    def part(self, kept: Mask) -> "Legs":
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def where(self, mask: Mask | None) -> Mask:
        """Return one of the optional masks as an array. A mask of None holds for no leg."""
        return np.zeros(len(self), bool) if mask is None else mask

    def of_truck(self, figure: Callable[[Truck], Any]) -> np.ndarray:
        """Return a figure of each leg's truck."""
        return np.array([figure(truck) for truck in self.fleet.trucks]).take(self.truck)

    def weighted(self, values: Floats) -> Floats:
        return values if self.weight is None else values * self.weight

    @cached_property
    def is_measured(self) -> Mask:
        return self.where(None) if self.measured is None else ~np.isnan(self.measured)

    @cached_property
    def lacks_distance(self) -> Mask:
        """The legs that have no distance, and record only an amount of fuel or of CO2e."""
        return np.isnan(self.km)

    @cached_property
    def is_first_of_row(self) -> Mask:
        """The legs that come first among the legs of their row."""
        if self.weight is None:
            return np.ones(len(self), bool)
        return np.diff(self.row, prepend=-1) != 0

    @cached_property
    def row_indices(self) -> Indices:
        """The index in the table's frame of each row that has a leg."""
        return self.row[self.is_first_of_row]

    @cached_property
    def listed(self) -> Indices:
        """The index of each leg's truck among the listed trucks, or `UNKNOWN` if no fleet lists it."""
        return self.fleet.listed_indices().take(self.truck)

    @cached_property
    def can_be_modelled(self) -> Mask:
        """The legs that have a distance and a class of vehicle."""
        return ~self.lacks_distance & self.of_truck(lambda truck: has_class(truck.vehicle))

    def kg_per_measured_unit(self) -> Floats:
        """Return the fuel's density in kg/l for each leg that is measured in litres, and 1 for other legs."""
        return np.where(self.measured_unit == LITRES, self.fleet.kg_per_unit().take(self.truck), 1)

    def basis(self) -> Indices:
        """Return each leg's index in `BASES`. A vehicle is calibrated if its `fuel_factor` is not 1."""
        basis = self.of_truck(lambda truck: MODELLED if truck.vehicle.fuel_factor == 1 else CALIBRATED)
        return basis if self.measured is None else np.where(self.is_measured, MEASUREMENT, basis)

    def for_model(self) -> Rows:
        """Return the legs as rows for the model.

        An unknown load share is given the default. That happens only for a vehicle with no class, which has
        no factors at any load.
        """
        load_share = self.load_share
        if load_share is None:
            load_share = np.minimum(self.load_t / self.of_truck(lambda truck: truck.capacity_t), 1)
        if np.isnan(load_share.sum()):
            load_share = np.nan_to_num(load_share, nan=DEFAULT_LOAD_SHARE)
        return Rows(self.truck, self.speed_kmh, load_share, self.slope)

    def row_numbers(self) -> NDArray[np.int64]:
        """Return each leg's row number, as messages give it."""
        return self.table.frame.index.to_numpy().take(self.row)

    def by_row(self, values: np.ndarray, operation: np.ufunc = np.add) -> np.ndarray:
        """Combine the values of each row's legs into one value for the row."""
        if self.weight is None or not len(self):
            return values
        return operation.reduceat(values, np.flatnonzero(self.is_first_of_row))

    def km_trip_and_date(self) -> pd.DataFrame:
        """Return the `km`, `trip` and `date` of each row, in a frame that does not hold on to the table."""
        columns = {
            "km": self.km,
            "trip": "" if self.trip is None else np.asarray(self.trip),
            "date": self.date,
        }
        return pd.DataFrame(columns)[self.is_first_of_row]

    def cells(self, values: Any, column: str | None = None) -> pd.Series:
        """Return a value for each leg as a Series by row number, which is the form that `Faults` takes."""
        return pd.Series(values, self.row_numbers(), name=column)

    def add_warning(
        self, values: Floats, suspect: Mask, cause: str, code: str, column: str | None = None
    ) -> None:
        """Record a warning once for each row. The rows with the greatest `values` are named first."""
        suspect = suspect & self.is_first_of_row
        if suspect.any():
            cells = self.cells(values.round(1), column)
            self.table.faults.add_warning(cells, suspect, cause, code, weights=np.abs(values))


@dataclass(frozen=True)
class Reader(ABC):
    """The reader of one kind of table, which turns it into legs. The columns in `by` count as read."""

    source: Rereadable
    settings: Settings
    by: tuple[str, ...] = ()
    block_size: int | None = None

    @abstractmethod
    def legs(self, fleet: AuditedFleet, input_tables: InputTables) -> Iterator[Legs]:
        """Yield at least one block of legs.

        A bad row is recorded as a fault. Its legs are still yielded, but their numbers mean nothing.
        """

    @abstractmethod
    def columns_to_write(self, legs: Legs, figures: dict[str, Any]) -> dict[str, Any]:
        """Return the columns to write beside the table's rows, chosen from the `figures` of those rows."""


@dataclass(frozen=True)
class LegStream:
    """Legs that can be read again and again, with the `changes` that a fuel card or a scenario makes."""

    reader: Reader
    fleet: AuditedFleet
    changes: tuple[Callable[[Legs], Legs], ...] = ()

    def changed(self, change: Callable[[Legs], Legs]) -> "LegStream":
        return replace(self, changes=(*self.changes, change))

    def blocks(self, input_tables: InputTables | None = None) -> Iterator[Legs]:
        """Yield the changed legs. Without `input_tables`, as on a second reading, no warnings are kept."""
        for legs in self.reader.legs(self.fleet, input_tables or self.reader.settings.input_tables()):
            for change in self.changes:
                legs = change(legs)
            yield legs


@dataclass
class Count:
    """A number of rows, and the sum of one quantity over those rows."""

    rows: int = 0
    total: float = 0.0

    def add(self, legs: Legs, chosen: Mask | None, values: Floats) -> None:
        if chosen is not None and chosen.any():
            self.add_weighted(legs, chosen, legs.weighted(values))

    def add_weighted(self, legs: Legs, chosen: Mask, values: Floats) -> None:
        self.rows += int(np.count_nonzero(chosen & legs.is_first_of_row))
        self.total += float(np.nansum(values[chosen]))
