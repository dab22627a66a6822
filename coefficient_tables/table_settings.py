"""The sections of the settings that describe users' own tables."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any

from .errors import InputError, Note, suggestion
from .files.headers.layout import TABLES, Cell


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(Note(f"{value!r} is not a name; write one in quotes", "wrong_type"))
    return str(value).strip()


def _names(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(_name, value if isinstance(value, list) else [value])))


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if not isinstance(value, str | int | float):
        cause = f"{value!r} cannot stand in a cell; write a number, or text in quotes"
        raise InputError(Note(cause, "wrong_type"))
    return value


def _cells(value: Any) -> tuple[Cell, ...]:
    cells = tuple(map(_cell, value if isinstance(value, list) else [value]))
    if not cells:
        raise InputError(Note('the list is empty; name the cells to keep, as in ["Posted"]', "wrong_type"))
    return cells


def _words(value: Any) -> dict[str, str]:
    """The user's words, each with ours. An empty word of ours leaves the cell blank."""
    if not isinstance(value, Mapping):
        cause = f'{value!r} does not fit; write lines such as "Unleaded" = "petrol" under [values.trips.fuel]'
        raise InputError(Note(cause, "wrong_type"))
    return {_name(theirs): str(_cell(ours)).strip() for theirs, ours in value.items()}


def _by_column(check: Callable[[Any], Any]) -> Callable[[Any], dict[str, Any]]:
    def checked(value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            cause = f"{value!r} does not fit; write a line for each column, under the table's section"
            raise InputError(Note(cause, "wrong_type"))
        return {_name(column): check(inner) for column, inner in value.items()}

    return checked


SECTIONS: dict[str, Callable[[Any], Any]] = {
    "columns": _by_column(_name),
    "defaults": _by_column(_cell),
    "files": _name,
    "sheets": _names,
    "ignore": _names,
    "keep": _by_column(_cells),
    "values": _by_column(_words),
    "units": _name,
}
_EXAMPLES = {name: f"[{name}.trips]" for name in ("columns", "defaults", "keep")}
_EXAMPLES["values"] = "[values.trips.fuel]"


def checked_section(name: str, section: Any) -> dict[str, Any]:
    """One of the `SECTIONS`, by table."""
    example = _EXAMPLES.get(name, f"[{name}]")
    if not isinstance(section, Mapping):
        cause = f"{section!r} does not fit; write a section, such as {example}"
        raise InputError(Note(cause, "wrong_type"))
    keys = (*TABLES, "files", "sheets") if name == "ignore" else TABLES
    checked = {}
    for key, value in section.items():
        table = str(key).strip().casefold()
        if table not in keys:
            cause = f"{key!r} is not a table; {suggestion(table, keys)} (as in {example})"
            raise InputError(Note(cause, "unknown_table"))
        try:
            checked[table] = SECTIONS[name](value)
        except InputError as error:
            raise InputError(*(fault.at(table) for fault in error.faults)) from None
    return checked


DEPOT_KEYS = ("lat", "lon", "earliest_h", "latest_h", "name", "place_id")


def checked_depots(section: Any) -> dict[str, dict[str, Cell]]:
    """The section `[depots]`: for each depot's id, the cells of the row that the stops lack."""
    if not isinstance(section, Mapping) or not all(isinstance(each, Mapping) for each in section.values()):
        cause = "each depot needs a section under its id, such as [depots.HUB], with its lat and lon"
        raise InputError(Note(cause, "wrong_type"))
    for depot, cells in section.items():
        for key in cells:
            if key not in DEPOT_KEYS:
                cause = f"{depot}: {key!r} is not known of a depot; {suggestion(str(key), DEPOT_KEYS)}"
                raise InputError(Note(cause, "unknown_setting"))
    return {_name(depot): _by_column(_cell)(cells) for depot, cells in section.items()}
