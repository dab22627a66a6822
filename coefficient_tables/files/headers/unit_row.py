"""A row of units under the header, which becomes part of the header."""

import re

from ..columns import plain
from ..formats.blocks import CellBlock, cell_text
from .words import wording

# What such a row says of a column that has no unit to convert.
_NO_UNIT = re.compile(
    r"|text|string|id|name|no|nr|number|count|pcs|units?|date|time|deg|degrees|n_a|share|fraction"
    r"|[ymdhsjt]{2,4}(_[ymdhsjt]{1,4})+|h_mm(_ss)?"
)
_DASHES = re.compile(r"[\[(]?[-–—]*[\])]?")  # which say that a column has no unit


def _unit_of(cell: str) -> tuple[str, ...] | None:
    """None for a cell that cannot stand in a row of units."""
    if _NO_UNIT.fullmatch(plain(cell)):
        return ()
    words, units = wording(cell)
    is_unit = units and set(words) <= {"100"} and not cell.lstrip("([")[:1].isdigit()
    return units if is_unit else None


def with_units_in_header(block: CellBlock) -> CellBlock:
    """The block without its row of units, if it has one."""
    cells = [cell_text(cell) for cell in block.cells.iloc[0]] if len(block.cells) else []
    units = [_unit_of(cell) for cell in cells]
    has_only_dashes = any(cells) and all(_DASHES.fullmatch(cell) for cell in cells)
    if None in units or not (any(units) or has_only_dashes):
        return block
    header = list(block.header)
    for at, (name, cell, unit) in enumerate(zip(block.header, cells, units, strict=False)):
        if unit and name and not _states(name, unit):
            header[at] = f"{name} ({cell.strip('()[] ')})"
    return block._replace(header=header, cells=block.cells.iloc[1:])


def _states(header: str, unit: tuple[str, ...]) -> bool:
    def spelt(units: tuple[str, ...]) -> list[str]:
        return ["kmh" if name in ("km_per_h", "km_h", "kph") else name for name in units]

    return spelt(wording(header).units) == spelt(unit)
