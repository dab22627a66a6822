"""What the tests of the formats share: the rows of any source, as the reader of tables gets them."""

from functools import partial
from types import SimpleNamespace

import pandas as pd

from coefficient_tables.files import Column, read_table
from coefficient_tables.files.columns import header_score
from coefficient_tables.files.faults import Faults
from coefficient_tables.files.formats.blocks import blocks
from coefficient_tables.files.formats.sources import place_of

COLUMNS = [
    Column("id", "text", required=True),
    Column("load_t"),
    Column("speed_kmh"),
    Column("service_h", "hours"),
    Column("slope", "fraction", least=-1, most=1),
]


def read(source):
    """The typed rows."""
    table = read_table(source, COLUMNS)
    table.faults.check()
    return table.frame


def raw(source, **options):
    """The cells under their header, before any is typed."""
    faults = Faults(place_of(source))
    parts = list(blocks(source, partial(header_score, COLUMNS), faults, **options))
    cells = pd.concat([part.cells for part in parts]).set_axis(parts[0].header, axis=1)
    warnings = {warning.code: warning for warning in faults.warnings()}
    return SimpleNamespace(cells=cells, faults=faults, warnings=warnings, other_sheets=parts[0].other_sheets)
