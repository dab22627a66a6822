"""A table of road links as legs: one for each link and each row of the mix that drives on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import Note
from coefficient_tables.files import Column, Table
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.table import FARTHEST_KM, LONGEST_DETOUR

from .columns import LINK_COLUMNS
from .grouping import check_groups, grouped_tables
from .legs import Legs, Reader
from .mixes import Mix
from .vehicles import AuditedFleet

CLASS = "class"
LEGS_AT_A_TIME = 131_072
LONG_LINK_KM = 100  # a longer link is doubted. Like the next, this is a threshold that enters no result.
BUSIEST_ROAD = 500_000  # vehicles of one class in a day


def _written_by_us(header: Sequence[str]) -> list[Column]:
    """The columns that an earlier inventory added, which stand between `link_km` and `flags`."""
    header = list(header)
    if not {"link_km", "vehicle_km", "flags"} <= set(header):
        return []
    return [Column(name, "text") for name in header[header.index("link_km") : header.index("flags") + 1]]


@dataclass(frozen=True, kw_only=True)
class Links(Reader):
    """The reader of links. `drawn_km` has the length of each feature, where the links are GeoJSON."""

    mix: Mix
    days: float
    drawn_km: Floats | None = None

    def _columns(self) -> list[Column]:
        columns = [
            replace(column, required=False)
            if column.name == "distance_km" and self.drawn_km is not None
            else column
            for column in LINK_COLUMNS
        ]
        advice = "it is a class of the mix, and needs its vehicles a day on each link"
        return [*columns, *(Column(name, required=True, advice=advice) for name in self.mix.classes)]

    def legs(self, fleet: AuditedFleet, input_tables: InputTables) -> Iterator[Legs]:
        size = max(1, LEGS_AT_A_TIME // len(self.mix.trucks))
        for table in grouped_tables(
            "links", self, self._columns(), fleet.table, input_tables, CLASS, _written_by_us
        ):
            check_groups(table, self.by, fleet.table, CLASS)
            self._check(table)
            for start in range(0, len(table.frame) or 1, size):
                yield self._resolved(replace(table, frame=table.frame.iloc[start : start + size]), fleet)

    def link_km(self, table: Table) -> Floats:
        """`distance_km`, or else the length of the feature's line."""
        km = table.numbers("distance_km")
        if self.drawn_km is None:
            return km
        return np.where(np.isnan(km), self.drawn_km.take(table.frame.index - 1), km)

    def _check(self, table: Table) -> None:
        faults = table.faults
        given = table.numbers("distance_km")
        cells = pd.Series(given, table.frame.index, name="distance_km")
        repair = "if these are metres, name the column distance_m"
        is_metres = given > FARTHEST_KM
        faults.add(cells, is_metres, Note(f"{{}} km is longer than any link; {repair}", "like_metres"))
        if self.drawn_km is not None:
            drawn = self.drawn_km.take(table.frame.index - 1)
            is_far_longer = (drawn > 0) & (given > LONGEST_DETOUR * drawn) & ~is_metres
            cause = f"{{}} km is over {LONGEST_DETOUR} times the length of the feature's line; {repair}"
            faults.add(cells, is_far_longer, Note(cause, "like_metres"))
            cause = "the feature has no distance_km, and no line to measure; give one of the two"
            faults.add(cells, np.isnan(self.link_km(table)) & table.sound(), Note(cause, "blank_cell"))
        cause = f"{{}} km is very long for a link, and is counted in full; {repair}"
        faults.add_warning(cells, (given > LONG_LINK_KM) & table.sound(), cause, "like_metres", weights=given)
        for name in self.mix.classes:
            vehicles = table.numbers(name)
            cause = "{} vehicles are more than a road carries in a day; give those of one day, and use --days"
            faults.add_warning(
                table.frame[name], vehicles > BUSIEST_ROAD, cause, "like_a_year", weights=vehicles
            )

    def _resolved(self, table: Table, fleet: AuditedFleet) -> Legs:
        """A class that is absent from a link has no leg there. A link with no traffic has one, of 0 km."""
        mix = self.mix
        vehicles = np.column_stack([table.numbers(name) for name in mix.classes])
        weight = vehicles.take(mix.class_of, axis=1) * (self.days * mix.share)
        drives = weight != 0
        is_unused = ~drives.any(axis=1)
        drives[is_unused, 0] = True
        row, truck = np.divmod(np.flatnonzero(drives), len(mix.trucks))
        places = {name: table.frame[name].array.take(row) for name in ("country", "area") if table.has(name)}
        return Legs(
            table,
            fleet,
            row=row,
            truck=truck,
            km=np.where(is_unused, 0, self.link_km(table)).take(row),
            load_t=np.full(len(row), np.nan),
            speed_kmh=table.numbers("speed_kmh").take(row),
            slope=table.numbers("slope", 0).take(row),
            date=np.full(len(row), np.datetime64("NaT", "s")),
            weight=weight[drives],
            load_share=mix.load_share.take(truck),
            own_group=pd.Categorical.from_codes(mix.class_of, mix.classes).take(truck),
            own_group_name=CLASS,
            **places,
        )

    def columns_to_write(self, legs: Legs, figures: dict[str, Any]) -> dict[str, Any]:
        return {"link_km": self.link_km(legs.table).take(legs.row[legs.opens_row]), **figures}
