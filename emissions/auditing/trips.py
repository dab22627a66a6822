"""A file of trips, read block by block and checked against the fleet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.curves.equations import Floats
from coefficient_tables.errors import InputError, suggestion
from coefficient_tables.reading import Column, Source, Table, stream_table
from coefficient_tables.reading.columns import plain, spellings
from coefficient_tables.settings import AREAS, Settings

from ..fleet import Truck
from ..interpolation import Rows

FASTEST_KMH = 200
TOLERANCE_T = 1e-7
STANDING_STILL_KMH = 60.0  # a leg of no length emits nothing at any speed; this one raises no flag
_COLUMNS = (
    Column("vehicle", "text", required=True, aliases=("vehicle_id",)),
    Column("distance_km", required=True),
    Column("load_t", required=True),
    Column("speed_kmh", most=FASTEST_KMH),
    Column("duration_h", "hours"),
    Column("standing_h", "hours"),
    Column("trip", "text", aliases=("trip_id",)),
    Column("date", "date"),
    Column("area", "text", choices=AREAS),
    Column("country", "text"),
    Column("slope", "fraction", least=-1, most=1),
    Column("toll_eur"),
    Column("fuel_l"),
)


class Legs(NamedTuple):
    """A block of legs."""

    table: Table
    rows: Rows
    km: Floats
    load_t: Floats
    hours: Floats

    def part(self, kept: NDArray[np.bool_]) -> "Legs":
        if kept.all():
            return self
        table = Table(self.table.frame[kept], self.table.faults, self.table.clock)
        return Legs(table, self.rows.part(kept), self.km[kept], self.load_t[kept], self.hours[kept])


def _name(by: str) -> str:
    """A column to group by, as the reader will call it."""
    known = next((column.name for column in _COLUMNS if spellings(column).get(plain(by)) == 1), by)
    return "month" if plain(by) == "month" else known


@dataclass(frozen=True)
class Trips:
    source: Source
    fleet: Sequence[Truck]
    settings: Settings
    by: tuple[str, ...] = ()
    block_size: int | None = None

    @property
    def group_names(self) -> list[str]:
        return list(dict.fromkeys(map(_name, self.by)))

    def tables(self) -> Iterator[Table]:
        own = [name for name in self.group_names if name not in (column.name for column in _COLUMNS)]
        columns = [*_COLUMNS, *(Column(name, "text", required=name != "month", blank=True) for name in own)]
        try:
            yield from stream_table(
                self.source, columns, layout=self.settings.layout("trips"), size=self.block_size
            )
        except InputError as error:
            absent = [name for name in own if f"{name} is missing" in str(error)]
            raise InputError(
                *error.faults, *(f"or check the spelling of --by {name}" for name in absent)
            ) from None

    def labels(self, table: Table) -> list[pd.Categorical]:
        """What each leg is grouped by, as text."""
        found = []
        for name in self.group_names:
            column = name if name in table.frame or name != "month" else "date"
            if column not in table.frame:
                raise InputError(
                    f"{table.faults.place}: column {column} is missing; add it to group by {name}"
                )
            codes, distinct = pd.factorize(table.frame[column], use_na_sentinel=False)
            if column == "date":
                distinct = distinct.strftime("%Y-%m" if name == "month" else "%Y-%m-%d")
            merged, texts = pd.factorize(pd.Index(np.asarray(distinct)).astype("str").fillna(""))
            found.append(pd.Categorical.from_codes(merged[codes], texts, validate=False))
        return found

    def checked(self, table: Table) -> Legs:
        """All the block's legs. Those at fault are recorded, and hold numbers that mean nothing."""
        frame, add = table.frame, table.faults.add
        if "speed_kmh" not in frame and "duration_h" not in frame:
            raise InputError(f"{table.faults.place}: there is no column speed_kmh or duration_h; add one")
        names, ids = frame["vehicle"].cat, [truck.id for truck in self.fleet]
        numbers = pd.Index(ids).get_indexer(names.categories)
        truck = numbers.take(names.codes)
        if (truck < 0).any():
            strangers = names.categories[(numbers < 0) & (names.categories != "")]
            for name in strangers[:20]:
                add(
                    frame["vehicle"],
                    frame["vehicle"] == name,
                    f"{{}} is not in the fleet; {suggestion(name, ids)}",
                )
            add(frame["vehicle"], frame["vehicle"].isin(strangers[20:]), "{} is not in the fleet; add it")
        km, load = table.numbers("distance_km"), table.numbers("load_t")
        capacity = np.array([*(t.capacity_t for t in self.fleet), np.inf]).take(truck)
        add(
            frame["load_t"],
            load > capacity + TOLERANCE_T,
            "{} t is over the vehicle's capacity_t; check both, and their units",
        )
        speed, hours = self._speed_and_hours(table, km)
        if "standing_h" in frame:
            hours = hours + table.numbers("standing_h", 0)
        return Legs(
            table,
            Rows(truck, speed, np.minimum(load / capacity, 1), table.numbers("slope", 0)),
            km,
            load,
            hours,
        )

    @staticmethod
    def _speed_and_hours(table: Table, km: Floats) -> tuple[Floats, Floats]:
        """Where both are given, the speed sets the factors and the duration sets the pay."""
        speed, hours, moves = table.numbers("speed_kmh"), table.numbers("duration_h"), km > 0
        with np.errstate(all="ignore"):
            speed = np.where(moves, np.where(np.isnan(speed), km / hours, speed), STANDING_STILL_KMH)
            hours = np.where(np.isnan(hours), km / speed, hours)
        if not ((speed > 0) & (speed <= FASTEST_KMH)).all():
            column = table.frame["speed_kmh" if "speed_kmh" in table.frame else "duration_h"]
            new = table.sound()
            table.faults.add(column, np.isnan(speed) & new, "the leg has no speed and no duration; give one")
            table.faults.add(
                column, speed == 0, "a leg with a distance cannot have a speed of zero; correct it"
            )
            cause = f"{{}} h makes a speed over {FASTEST_KMH} km/h; check it and the distance"
            table.faults.add(table.frame.get("duration_h", column), (speed > FASTEST_KMH) & new, cause)
        return speed, hours
