"""The columns that name a vehicle in a fleet or a batch, found once for each distinct name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Indices
from coefficient_tables.errors import Note, unwarned
from coefficient_tables.files import Table
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS

from ..curves import Edition
from ..curves.layouts import CARS
from .finding import find_vehicle
from .naming.search import NotFound
from .naming.segments import PETROL_TRUCK
from .vehicle import Vehicle

_MOST_CODES = 2**62  # so that none overflows


def distinct_rows(columns: Sequence[Any], length: int) -> tuple[Indices, Indices]:
    """A code for each row that is equal for equal rows, and one row for each code."""
    codes = np.zeros(length, np.intp)
    span = 1  # above every code so far
    for column in columns:
        if isinstance(column.dtype, pd.CategoricalDtype):
            cell_codes = pd.Categorical(column).codes + 1  # a blank is -1
            size = len(column.dtype.categories) + 1
        else:
            cell_codes, distinct = pd.factorize(column, use_na_sentinel=False)
            size = len(distinct)
        if span * size > _MOST_CODES:
            codes, _ = pd.factorize(codes)
            span = length
        codes = codes * size + cell_codes
        span *= size
    codes, distinct = pd.factorize(codes)
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(length)
    return codes, examples


def _warnings(vehicle: Vehicle, carries_freight: bool) -> list[Note]:
    """Where a name has selected a class that its writer is unlikely to mean."""
    warnings = [note for note in vehicle.notes if isinstance(note, Note) and note.code == PETROL_TRUCK]
    if carries_freight and vehicle.category == CARS:
        text = (
            f"{vehicle.segment!r} is the guidebook's name for a size of passenger car; write a truck's gross "
            "weight or a van's class, such as 18 t or N1-III, or give the category as car if a car is meant"
        )
        warnings.append(Note(text, "car_in_fleet", "segment"))
    return warnings


def table_vehicles(table: Table, edition: Edition) -> tuple[Indices, list[Vehicle]]:
    """Each row's place in a list of vehicles. A miss is -1, and is recorded as a fault of its rows."""
    names = [column.name for column in VEHICLE_COLUMNS if table.has(column.name)]
    codes, examples = distinct_rows([table.frame[name] for name in names], len(table.frame))
    found: list[Vehicle] = []
    places = np.full(len(examples), -1, np.intp)
    for code, row in enumerate(table.frame[names].iloc[examples].to_dict("records")):
        if not row["segment"]:
            continue  # the reader has recorded it
        try:
            given = {name: cell for name, cell in row.items() if pd.notna(cell) and cell not in ("", 0)}
            with unwarned():  # the table's own warning names the rows
                vehicle = find_vehicle(**given, edition=edition)
        except NotFound as miss:
            table.faults.add(table.frame["segment"].rename(miss.column), codes == code, miss.faults[0])
            continue
        places[code] = len(found)
        found.append(vehicle)
        for note in _warnings(vehicle, carries_freight=table.has("capacity_t") and "category" not in given):
            table.faults.add_warning(table.frame["segment"], codes == code, note, note.code)
    return places.take(codes), found
