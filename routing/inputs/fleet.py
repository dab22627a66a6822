"""A problem's fleet, read and checked, with the drivers' hours that the settings add."""

from dataclasses import replace

import numpy as np

from coefficient_tables import limits
from coefficient_tables.errors import Note, listing
from coefficient_tables.files import Column, Source, Table, plausibility
from coefficient_tables.files.intake import Intake
from coefficient_tables.fleet_columns import (
    COST_COLUMNS,
    IDLING_COLUMNS,
    PLANNING_COLUMNS,
    VEHICLE_COLUMNS,
    WEIGHT_COLUMNS,
)

from ..problem import EU_DRIVER_RULES, Stop, VehicleType
from .windows import check_shifts

FLEET_COLUMNS = (
    Column("id", "text", required=True, unique=True),
    Column("count", "count", required=True, blank=True, most=limits.VEHICLES),
    Column("capacity_t", required=True),
    *(replace(each, lenient=each.name not in ("max_duration_h", "start_h")) for each in PLANNING_COLUMNS),
)
# More hours than these are probably minutes.
_MOST_HOURS = {"break_h": 4, "break_after_h": 24, "max_driving_h": 100}
_CAPACITY_OF = {"pallets": "capacity_pallets", "volume_m3": "capacity_m3"}


def _check_hours(fleet: Table, driver_rules: str) -> None:
    sound = fleet.sound()
    check_shifts(fleet)
    for given, lacking in (("break_after_h", "break_h"), ("break_h", "break_after_h")):
        if driver_rules == "none" and fleet.has(given):
            alone = sound & ~np.isnan(fleet.numbers(given)) & np.isnan(fleet.numbers(lacking))
            text = f'a break needs {lacking} too; give it, or set driver_rules = "eu"'
            fleet.faults.add(fleet.frame[given], alone, Note(text, "half_a_break"))
    for name, most in _MOST_HOURS.items():
        if fleet.has(name):
            doubt = f"{{}} is read as hours. If these are minutes, name the column {name[:-2]}_min"
            fleet.faults.doubt(fleet.frame[name], fleet.numbers(name) > most, doubt, "like_minutes")


def read_fleet(source: Source, intake: Intake, driver_rules: str) -> Table:
    """The columns from which a cost table is built count as read."""
    accepted = (*VEHICLE_COLUMNS, *IDLING_COLUMNS, *WEIGHT_COLUMNS, *COST_COLUMNS)
    table = intake.read("fleet", source, FLEET_COLUMNS, accepted, most_rows=limits.FLEET_ROWS)
    _check_hours(table, driver_rules)
    table.faults.check()
    vehicles = int(table.numbers("count", 0).sum())
    limits.check(table.faults.place, vehicles, limits.VEHICLES, "vehicles", "lower the counts")
    plausibility.warn_of_kilograms(table, "capacity_t")
    return table


def doubt_idle_limits(fleet: Table, stops: Table) -> None:
    """Record what only one of the two tables speaks of, and shifts that miss the depot's hours."""
    for amount, capacity in _CAPACITY_OF.items():
        loaded = stops.numbers(amount) > 0
        limited = ~np.isnan(fleet.numbers(capacity))
        if loaded.any() and not limited.any():
            doubt = f"the fleet gives no {capacity}, so no limit applies to these"
            stops.faults.doubt(stops.frame[amount], loaded, doubt, "no_capacity")
        elif loaded.any():
            doubt = f"the cell is blank, so no limit applies to this vehicle's {amount}"
            fleet.faults.doubt(fleet.frame[capacity], ~limited, doubt, "no_capacity")
        elif limited.any():
            doubt = f"no stop gives its {amount}, so no limit applies"
            fleet.faults.doubt(fleet.frame[capacity], limited, doubt, "unused_capacity")
    if fleet.has("end_h"):
        too_early = fleet.numbers("end_h") <= stops.numbers("earliest_h", 0)[0]
        doubt = "{} h is not after the depot opens, so the vehicle cannot go; count past 24 after midnight"
        fleet.faults.doubt(fleet.frame["end_h"], too_early, doubt, "shift_before_opening")


def vehicle_records(fleet: Table, stops: tuple[Stop, ...], driver_rules: str) -> tuple[VehicleType, ...]:
    """A blank count is no limit, for which one vehicle to each customer is enough."""
    defaults = dict(list(VehicleType._field_defaults.items())[:9]) | (
        dict(EU_DRIVER_RULES) if driver_rules == "eu" else {}
    )
    columns = (
        fleet.texts("id"),
        fleet.numbers("count", max(len(stops) - 1, 1)).astype(int).tolist(),
        fleet.numbers("capacity_t").tolist(),
        *(fleet.numbers(name, default).tolist() for name, default in defaults.items()),
    )
    return tuple(VehicleType(*fields) for fields in zip(*columns, strict=True))


def fleet_notes(fleet: Table, driver_rules: str) -> list[Note]:
    """What is assumed where the fleet's cells are blank."""
    ids = np.array(fleet.texts("id"), object)
    notes = []
    if uncounted := ids[np.isnan(fleet.numbers("count"))].tolist():
        text = f"The fleet gives no count for {listing(uncounted)}, so the plan may use any number."
        notes.append(Note(text, "no_count", "count"))
    if driver_rules == "eu":
        filled = []
        for name, hours in EU_DRIVER_RULES.items():
            blank = np.isnan(fleet.numbers(name))
            if blank.all():
                filled.append(f"{name} = {hours:g}")
            elif blank.any():
                filled.append(f"{name} = {hours:g} (for {listing(ids[blank])})")
        text = (
            f'driver_rules = "eu" gives {", ".join(filled) or "nothing, as the fleet has its own hours"}: '
            "Regulation (EC) No 561/2006, without its split breaks and longer days."
        )
        notes.append(Note(text, "driver_rules", "driver_rules"))
    return notes
