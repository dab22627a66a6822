"""The user's fleet again, under its own headers and in its own units, with `fuel_factor`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from coefficient_tables.files import Source, Table
from coefficient_tables.files.account import Account
from coefficient_tables.files.faults import Faults
from coefficient_tables.files.formats.blocks import cell_text
from coefficient_tables.files.headers.matching import Match
from coefficient_tables.files.reading import read_cells, read_table
from coefficient_tables.fleet_columns import PLANNING_COLUMNS
from coefficient_tables.settings import Settings

from ...fleet.trucks import FLEET_COLUMNS

FACTOR = "fuel_factor"
_GUARD = r"^'(?='*\s*[=+\-@])"  # the apostrophe that our CSV writer sets before a formula, and will set again


def _with_decimal_points(cells: pd.Series, table: Table, match: Match) -> pd.Series:
    """A file with semicolons is written with commas, in which `1.250` would be another number."""
    name = match.column.name
    values = table.numbers(name) * match.per_unit
    has_mark = cells.map(cell_text).str.fullmatch(r"[^:%]*[.,][^:%]*").to_numpy(bool)
    rewritten = has_mark & np.isfinite(values) & ~table.defaulted(name)
    return cells.astype(object).mask(rewritten, pd.Series([f"{value:.12g}" for value in values], cells.index))


def fleet_with_factors(source: Source, settings: Settings, factors: Mapping[str, float]) -> pd.DataFrame:
    """`factors` are by id. A row that has none, since it could not be read, keeps its cell."""
    layout = settings.layout("fleet")
    columns = [*FLEET_COLUMNS, *PLANNING_COLUMNS]
    account = Account(layout, Faults(""))
    table = read_table(source, columns, account=account)
    matches = account.heading.matches
    if isinstance(source, pd.DataFrame):
        fleet = source.iloc[table.frame.index - 1].copy()
    else:
        block = read_cells(source, columns, layout)
        fleet = block.cells.loc[table.frame.index].copy()
        if block.delimiter:
            fleet = fleet.replace(_GUARD, "", regex=True)
        for match in matches:
            if block.delimiter not in ("", ",") and match.column.kind in ("number", "count", "hours", "time"):
                fleet[match.position] = _with_decimal_points(fleet[match.position], table, match)
        fleet = fleet.set_axis(block.header, axis=1).reset_index(drop=True)
    fitted = np.array([factors.get(name, np.nan) for name in table.texts("id")])
    position = next((match.position for match in matches if match.column.name == FACTOR), None)
    if position is None:
        fleet[FACTOR] = fitted
    else:
        fleet.isetitem(position, np.where(np.isnan(fitted), table.numbers(FACTOR), fitted))
    return fleet
