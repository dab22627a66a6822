"""Read and check a problem's fleet, and work out which vehicles may serve each stop.

The setting `driver_rules` fills in the drivers' hours that the fleet leaves blank.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from coefficient_tables import limits
from coefficient_tables.arrays import Mask
from coefficient_tables.errors import InputError, Note, listing, suggestion
from coefficient_tables.files import Column, Source, Table
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.matrix import Ids, loose_id
from coefficient_tables.files.table import warn_of_kilograms
from coefficient_tables.fleet_columns import (
    COST_COLUMNS,
    IDLING_COLUMNS,
    NO,
    PLANNING_COLUMNS,
    VEHICLE_COLUMNS,
    WEIGHT_COLUMNS,
    YES,
)

from ..problem import EU_DRIVER_RULES, EU_WORKING_DAY, Stop, VehicleType
from .windows import check_shifts

FLEET_COLUMNS = (
    Column("id", "text", required=True, unique=True),
    Column("count", "count", required=True, blank=True, most=limits.VEHICLES),
    Column("capacity_t", required=True),
    *(replace(each, lenient=each.name not in ("max_duration_h", "start_h")) for each in PLANNING_COLUMNS),
)
# A value above these hours was probably meant as minutes.
_MOST_HOURS = {
    "break_h": 4,
    "reload_h": 4,
    "break_after_h": 24,
    "break_after_work_h": 24,
    "max_driving_h": 100,
}
_CAPACITY_OF = {"pallets": "capacity_pallets", "volume_m3": "capacity_m3"}
_REGULATION = "Regulation (EC) No 561/2006, without its split breaks and longer days"
# For each choice of `driver_rules`: the hours with which it fills blank cells, and their source.
_DRIVER_RULES: dict[str, tuple[Mapping[str, float], str]] = {
    "none": ({}, ""),
    "eu": (EU_DRIVER_RULES, _REGULATION),
    "eu-working-day": (
        EU_WORKING_DAY,
        f"{_REGULATION}, and Directive 2002/15/EC, with the full break after six hours of work",
    ),
}


def _unread_if_invalid(
    fleet: Table, input_tables: InputTables, name: str, invalid: Mask, cause: str
) -> Table:
    """Leave the column `name` unread, with a warning, if any of its cells is `invalid`.

    If the settings give a default for the column, a fault is recorded instead.
    """
    if not invalid.any():
        return fleet
    cells = fleet.frame[name]
    if fleet.defaulted(name).any():
        repair = f"correct it, or the line for {name} under [defaults.fleet]"
        fleet.faults.add(cells, invalid, Note(f"{cause}; {repair}", "bad_default"))
        return fleet
    fleet.faults.add_warning(cells, invalid, f"{cause}, so the whole column is not read", "column_unfit")
    input_tables.leave_unread("fleet", name)
    return replace(fleet, kept=fleet.kept | {name})


def _with_valid_trips(fleet: Table, input_tables: InputTables) -> Table:
    trips = fleet.numbers("max_trips", 1)
    invalid = (trips < 1) | (trips % 1 > 0)
    cause = "{} is not a whole number of 1 or more"
    fleet = _unread_if_invalid(fleet, input_tables, "max_trips", invalid, cause)
    invalid = np.array([word.casefold() not in ("", *YES, *NO) for word in fleet.texts("returns")], bool)
    return _unread_if_invalid(fleet, input_tables, "returns", invalid, "{} is neither yes nor no")


def _check_breaks(fleet: Table, sound: Mask) -> None:
    """Record a fault for each break that lacks its length, or the hours after which it is due."""
    given = {
        name: ~np.isnan(fleet.numbers(name)) for name in ("break_h", "break_after_h", "break_after_work_h")
    }
    halves = (
        ("break_after_h", "break_h", ~given["break_h"]),
        ("break_after_work_h", "break_h", ~given["break_h"] & ~given["break_after_h"]),
        ("break_h", "break_after_h", ~given["break_after_h"] & ~given["break_after_work_h"]),
    )
    for name, lacking, is_lacking in halves:
        if fleet.has(name):
            text = f'a break needs {lacking} too; give it, or set driver_rules = "eu"'
            fleet.faults.add(fleet.frame[name], sound & given[name] & is_lacking, Note(text, "half_a_break"))


def _check_hours(fleet: Table, driver_rules: str) -> None:
    sound = fleet.sound()
    check_shifts(fleet)
    if driver_rules == "none":
        _check_breaks(fleet, sound)
    for name, most in _MOST_HOURS.items():
        if fleet.has(name):
            warning = f"{{}} is read as hours. If these are minutes, name the column {name[:-2]}_min"
            fleet.faults.add_warning(fleet.frame[name], fleet.numbers(name) > most, warning, "like_minutes")


def _warn_of_reloads(fleet: Table) -> None:
    may_reload = fleet.numbers("max_trips", 1) > 1
    reload_h = fleet.numbers("reload_h")
    if may_reload.any():
        warning = (
            "the vehicle has no reload_h, so it reloads in no time, and its later trips start too early; "
            "give the hours between two trips, or 0"
        )
        fleet.faults.add_warning(
            fleet.frame["max_trips"], may_reload & np.isnan(reload_h), warning, "no_reload_time"
        )
    elif fleet.has("reload_h"):
        warning = "no vehicle has a max_trips over 1, so none reloads, and reload_h has no effect"
        fleet.faults.add_warning(fleet.frame["reload_h"], reload_h > 0, warning, "unused_reload_time")


def read_fleet(source: Source, input_tables: InputTables, driver_rules: str) -> Table:
    """Read and check the fleet. Columns that only the cost table uses are not reported as unread."""
    accepted = (*VEHICLE_COLUMNS, *IDLING_COLUMNS, *WEIGHT_COLUMNS, *COST_COLUMNS)
    table = input_tables.read("fleet", source, FLEET_COLUMNS, accepted, most_rows=limits.FLEET_ROWS)
    table = _with_valid_trips(table, input_tables)
    _check_hours(table, driver_rules)
    _warn_of_reloads(table)
    table.faults.check()
    vehicles = int(table.numbers("count", 0).sum())
    limits.check(table.faults.place, vehicles, limits.VEHICLES, "vehicles", "lower the counts")
    warn_of_kilograms(table, "capacity_t")
    return table


def with_own_depots(fleet: Table, stops: Table, input_tables: InputTables) -> Table:
    """Return the fleet with each `depot` spelt as in the stops. A blank cell means the first depot."""
    depots = stops.frame["id"][stops.frame["kind"] == "depot"]
    names = depots.tolist()
    cells = np.array(fleet.texts("depot"), object)
    places = Ids(names).find(cells)
    unknown = (places < 0) & (cells != "")
    if len(names) == 1:
        why = "{} is not the id of the problem's only depot"
        fleet = _unread_if_invalid(fleet, input_tables, "depot", unknown, why)
    else:
        for name in dict.fromkeys(cells[unknown]):
            cause = Note(f"{{}} is not one of the depots; {suggestion(name, names)}", "unknown_depot")
            fleet.faults.add(fleet.frame["depot"], cells == name, cause)
    fleet.faults.check()
    if len(names) > 1:
        used = np.maximum(places, 0)[fleet.numbers("count", 1) > 0]
        warning = "no vehicle has the depot {}, so it is not used; write its id in the fleet's column depot"
        stops.faults.add_warning(depots, ~np.isin(np.arange(len(names)), used), warning, "unused_depot")
    if not fleet.has("depot"):
        return fleet
    return replace(fleet, frame=fleet.frame.assign(depot=[names[n] if n >= 0 else "" for n in places]))


def warn_of_unused_limits(fleet: Table, stops: Table) -> None:
    """Warn of limits that have no effect, and of shifts that end before the depot opens.

    Pallets and volume are limited only if the stops give amounts and the fleet gives capacities.
    """
    for amount, capacity in _CAPACITY_OF.items():
        loaded = stops.numbers(amount) > 0
        limited = ~np.isnan(fleet.numbers(capacity))
        if loaded.any() and not limited.any():
            warning = f"the fleet gives no {capacity}, so no limit applies to these amounts"
            stops.faults.add_warning(stops.frame[amount], loaded, warning, "no_capacity")
        elif loaded.any():
            warning = f"the cell is blank, so no limit applies to this vehicle's {amount}"
            fleet.faults.add_warning(fleet.frame[capacity], ~limited, warning, "no_capacity")
        elif limited.any():
            warning = f"no stop gives its {amount}, so no limit applies"
            fleet.faults.add_warning(fleet.frame[capacity], limited, warning, "unused_capacity")
    if fleet.has("end_h"):
        depots = np.maximum(Ids(stops.texts("id")).find(fleet.texts("depot")), 0)
        too_early = fleet.numbers("end_h") <= stops.numbers("earliest_h", 0)[depots]
        warning = (
            "the shift ends at {} h, which is not after the depot opens, so the vehicle cannot go; for a "
            "time after midnight, count past 24"
        )
        fleet.faults.add_warning(fleet.frame["end_h"], too_early, warning, "shift_before_opening")


def vehicle_records(fleet: Table, stops: tuple[Stop, ...], driver_rules: str) -> tuple[VehicleType, ...]:
    """Turn the fleet's rows into vehicle types. A blank count is unlimited: one vehicle per customer."""
    hours, _ = _DRIVER_RULES[driver_rules]
    customers = sum(stop.kind != "depot" for stop in stops)
    defaults = {**VehicleType._field_defaults, **hours}
    columns = {
        "id": fleet.texts("id"),
        "number": fleet.numbers("count", max(customers, 1)).astype(int).tolist(),
        "capacity_t": fleet.numbers("capacity_t").tolist(),
        "max_trips": [int(trips) for trips in fleet.numbers("max_trips", 1)],
        "depot": fleet.texts("depot"),
        "returns": [word.casefold() not in NO for word in fleet.texts("returns")],
    }
    for name in defaults.keys() - columns.keys():
        columns[name] = fleet.numbers(name, defaults[name]).tolist()
    in_order = (columns[name] for name in VehicleType._fields)
    return tuple(VehicleType(*fields) for fields in zip(*in_order, strict=True))


def fleet_notes(fleet: Table, driver_rules: str) -> list[Note]:
    """Return notes on the values that were assumed for the fleet's blank cells."""
    ids = np.array(fleet.texts("id"), object)
    notes = []
    if uncounted := ids[np.isnan(fleet.numbers("count"))].tolist():
        text = f"The fleet gives no count for {listing(uncounted)}, so the plan may use any number."
        notes.append(Note(text, "no_count", "count"))
    rules, source = _DRIVER_RULES[driver_rules]
    if rules:
        filled = []
        for name, hours in rules.items():
            blank = np.isnan(fleet.numbers(name))
            if blank.all():
                filled.append(f"{name} = {hours:g}")
            elif blank.any():
                filled.append(f"{name} = {hours:g} (for {listing(ids[blank])})")
        given = ", ".join(filled) or "nothing, as the fleet has its own hours"
        text = f'driver_rules = "{driver_rules}" gives {given}: {source}.'
        notes.append(Note(text, "driver_rules", "driver_rules"))
    return notes


_SEPARATOR = "[;|]"


class _VehicleNames:
    """The fleet's ids and tags, by which a stop's `vehicles` cell can name vehicles."""

    def __init__(self, fleet: Table) -> None:
        self.ids = Ids(fleet.texts("id"))
        self.loose_ids = set(map(loose_id, self.ids.names))
        self.most_parts = max(len(re.split(_SEPARATOR, name)) for name in self.ids.names)
        self.tagged: dict[str, set[int]] = {}
        for row, cell in enumerate(fleet.texts("tags")):
            for tag in filter(None, map(loose_id, re.split(_SEPARATOR, cell))):
                self.tagged.setdefault(tag, set()).add(row)

    def words(self, cell: str) -> list[str]:
        """Split a cell into ids and tags. An id that contains a separator stays whole."""
        pieces = re.split(f"({_SEPARATOR})", cell)  # the separators are at the odd places
        words = []
        while pieces:
            lengths = range(2 * self.most_parts - 1, 1, -2)
            length = next((n for n in lengths if loose_id("".join(pieces[:n])) in self.loose_ids), 1)
            words.append("".join(pieces[:length]).strip())
            del pieces[: length + 1]
        return [word for word in words if word]

    def rows(self, word: str) -> set[int]:
        """Return the rows of the fleet that have this id or this tag."""
        row = int(self.ids.find([word])[0])
        if row < 0 and loose_id(word) in self.loose_ids:
            alike = [repr(name) for name in self.ids.names if loose_id(name) == loose_id(word)]
            cause = f"{word!r} could be any of {listing(alike)}; write one exactly"
            raise InputError(Note(cause, "ambiguous_id"))
        rows = ({row} | self.tagged.get(loose_id(word), set())) - {-1}
        if not rows:
            repair = suggestion(word, [*self.ids.names, *self.tagged])
            if re.search("[,/]", "".join([word, *self.tagged])):
                repair = f"put ; or | between names, here and in the fleet's tags, and {repair}"
            cause = f"{word!r} is neither an id nor a tag of the fleet (a blank cell allows all); {repair}"
            raise InputError(Note(cause, "unknown_vehicle"))
        return rows

    def has_two_meanings(self, word: str) -> bool:
        """Return whether the word is both the id of one vehicle and a tag of other vehicles."""
        return loose_id(word) in self.loose_ids and len(self.rows(word)) > 1


def allowed_vehicles(stops: Table, fleet: Table) -> list[tuple[str, ...]]:
    """List the ids of the vehicles that may serve each stop. An empty tuple means that all may."""
    names = _VehicleNames(fleet)
    cells = stops.texts("vehicles")
    allowed = {}
    for cell in dict.fromkeys(cells):
        rows: set[int] = set()
        for word in names.words(cell):
            column = stops.frame["vehicles"]
            try:
                rows |= names.rows(word)
            except InputError as error:
                stops.faults.add(column, column == cell, error.faults[0])
                continue
            if names.has_two_meanings(word):
                warning = f"{word!r} is one vehicle's id and a tag of others; all of them may serve the stop"
                stops.faults.add_warning(column, column == cell, warning, "id_and_tag")
        everyone = len(rows) == len(names.ids.names)
        allowed[cell] = () if everyone else tuple(names.ids.names[row] for row in sorted(rows))
    stops.faults.check()
    return [allowed[cell] for cell in cells]
