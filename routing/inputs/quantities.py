"""Pint quantities as plain numbers. They are known by their methods, so pint is never imported."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, Layout
from coefficient_tables.files.columns import plain, spellings, stem_and_unit
from coefficient_tables.files.headers.layout import same_header

_PINT_UNITS = {"t": "metric_ton", "h": "hour", "km": "km", "kmh": "km/hour", "eur": "EUR"}


def pint_unit(column: Column) -> str:
    """The unit in which we hold a column, as pint spells it."""
    if column.kind in ("hours", "time"):
        return "hour"
    if column.name in ("lat", "lon"):
        return "degree"
    if column.name.endswith("_m3"):
        return "m**3"
    _, unit = stem_and_unit(column.name)
    return _PINT_UNITS.get(unit, "dimensionless")


def _unwrapped(values: Any) -> Any:
    """The quantity inside a pint-pandas Series or an xarray DataArray; anything else as it is."""
    if isinstance(values, pd.Series):
        return getattr(values.array, "quantity", values)
    if hasattr(values, "dims") and hasattr(values.data, "m_as"):
        return values.data
    return values


def _can_hold_objects(values: Any) -> bool:
    if isinstance(values, pd.Series | np.ndarray):
        return values.dtype == object and values.ndim > 0
    return isinstance(values, list | tuple)


def has_quantity(values: Any) -> bool:
    """Whether `values` is a quantity, or holds one at any depth."""
    if hasattr(_unwrapped(values), "m_as"):
        return True
    return _can_hold_objects(values) and any(map(has_quantity, values))


def magnitudes(values: Any, unit: str, place: str, column: str, scale: float = 1.0) -> Any:
    """`values` with each quantity as a number: `scale` times its magnitude in `unit`."""
    if not has_quantity(values):
        return values
    inner = _unwrapped(values)
    if not hasattr(inner, "m_as"):
        converted = [magnitudes(value, unit, place, column, scale) for value in values]
    else:
        try:
            converted = inner.m_as(unit) * scale
        except (TypeError, AttributeError):  # pint's errors for another dimension, and for an unknown unit
            text = (
                f"{place}, column {column}: a quantity in {inner.units} cannot be converted to {unit}; "
                "correct its unit, or give plain numbers"
            )
            raise InputError(Note(text, "wrong_unit", column)) from None
    return pd.Series(converted, values.index) if isinstance(values, pd.Series) else converted


class _Target(NamedTuple):
    """What a column of quantities becomes."""

    header: Any
    unit: str
    scale: float  # how many of the header's unit make one of `unit`


def _target(header: Any, columns: Sequence[Column], layout: Layout) -> _Target | None:
    """None for a column that is not read. A header with no unit, such as `load`, gains ours."""
    mapped = [ours for ours, theirs in layout.columns.items() if same_header(str(header), theirs)]
    name = plain(mapped[0] if mapped else str(header))
    for column in columns:
        if name in spellings(column):
            return _Target(header, pint_unit(column), spellings(column)[name])
    for column in columns:
        stem, _ = stem_and_unit(column.name)
        if stem and name == stem:
            return _Target(column.name, pint_unit(column), 1.0)
    return None


def without_quantities(table: Any, columns: Sequence[Column], layout: Layout) -> Any:
    """A DataFrame, a dict of columns or a list of records, with quantities in their headers' units."""
    if isinstance(table, list | tuple):
        return [
            without_quantities(row, columns, layout) if isinstance(row, Mapping) else row for row in table
        ]
    if not isinstance(table, pd.DataFrame | Mapping):
        return table
    converted = table.copy() if isinstance(table, pd.DataFrame) else dict(table)
    for header, cells in table.items():
        target = _target(header, columns, layout) if has_quantity(cells) else None
        if target is None or (target.header != header and target.header in table):
            continue  # the reader names it, as not read or as a second column of one meaning
        if target.header != header:
            del converted[header]
        converted[target.header] = magnitudes(cells, target.unit, layout.name, str(header), target.scale)
    return converted
