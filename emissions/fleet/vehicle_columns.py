"""The columns that name a vehicle in a fleet or a batch, found once for each distinct name."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.files import Table
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS

from ..curves import Edition
from ..curves.edition import Indices
from .finding import find_vehicle
from .naming.search import NotFound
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
            found.append(find_vehicle(**given, edition=edition))
            places[code] = len(found) - 1
        except NotFound as miss:
            table.faults.add(table.frame["segment"].rename(miss.column), codes == code, miss.faults[0])
    return places.take(codes), found
