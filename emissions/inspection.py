"""`emissions inspect`: identify the table in an unknown file, and draft the settings that read it."""

import os
from collections.abc import Sequence

from coefficient_tables.errors import InputError, Note, suggestion
from coefficient_tables.files import Column, Source
from coefficient_tables.files.on_disk import files_of
from coefficient_tables.files.writing import check_outputs
from coefficient_tables.fleet_columns import PLANNING_COLUMNS, WEIGHT_COLUMNS
from coefficient_tables.inspection import (
    Draft,
    InspectedTable,
    Inspection,
    first_rows,
    likeliest_table,
    shell_word,
)
from coefficient_tables.settings import read_settings

from .auditing.columns import MEASURED, TABLE_COLUMNS
from .fleet.fuel_names import tank_meant
from .fleet.trucks import FLEET_COLUMNS

TABLES: dict[str, Sequence[Column]] = {
    "trips": TABLE_COLUMNS["trips"],
    "fleet": tuple(dict.fromkeys((*FLEET_COLUMNS, *WEIGHT_COLUMNS, *PLANNING_COLUMNS))),
    **TABLE_COLUMNS,
}
_COMMANDS = {
    "trips": "emissions audit {file}",
    "fleet": "emissions audit TRIPS --fleet {file}",
    "fuel_card": "emissions audit TRIPS --fuel-card {file}",
    "shipments": "emissions footprint {file}",
    "allocation": "emissions allocate TRIPS --shipments {file}",
    "links": "emissions inventory {file} --mix MIX",
}
_NO_FUEL = ("adblue", "def", "other")


def _is_known_product(word: str) -> bool:
    return word.casefold() in _NO_FUEL or tank_meant(word) is not None


def _offer_for_trips(draft: Draft, trips: InspectedTable) -> None:
    """Offer defaults for the columns that an audit needs and the trips lack."""
    has_distance = trips.may_have("distance_km", "odometer_end_km") or bool(trips.certain("odometer_km"))
    is_measured = trips.may_have(*MEASURED, "fuel_l_per_100km")
    has_times = trips.may_have("speed_kmh", "duration_h") or (
        trips.may_have("start") and trips.may_have("end")
    )
    if not trips.may_have("vehicle") and (has_distance or not is_measured):
        draft.offer("defaults.trips", "If all the rows are of one vehicle, name it:", ("vehicle", "truck"))
    if trips.may_have("electricity_kwh"):
        draft.offer("", "The CO2e of electricity depends on the grid. Name your country:", ("country", "DE"))
    if trips.may_have("fuel_l", "fuel_kg") and not has_distance and not trips.may_have("fuel"):
        draft.offer(
            "defaults.trips",
            "No column names the fuel. If all the rows have the same fuel, name it:",
            ("fuel", "diesel"),
        )
    if has_distance and not has_times and not is_measured:
        draft.offer(
            "defaults.trips",
            "No column gives a speed or a time. Give your usual average speed:",
            ("speed_kmh", 60),
        )
    if has_distance and not trips.may_have("load_t", "load_share", "gross_t"):
        why = "No column gives the load. Give your usual share of the capacity:"
        draft.offer("defaults.trips", why, ("load_share", 0.5))
    if has_distance or not is_measured:
        why = (
            "Give --fleet FILE, or describe all the vehicles here. Replace these examples with your figures:"
        )
        draft.offer_fleet(why)
    if trips.may_have("gross_t"):
        why = "The load is the gross weight less the empty weight. Give your vehicles' empty weight:"
        draft.offer("defaults.fleet", why, ("empty_t", 7))


def _offer_for_links(draft: Draft, links: InspectedTable) -> None:
    """Offer a speed where the links lack one, and each column of numbers as a class of the mix."""
    if not links.may_have("speed_kmh"):
        draft.offer(
            "defaults.links",
            "No column gives a speed. Give the average speed on these links:",
            ("speed_kmh", 50),
        )
    counts = [("CLASS", source.header) for source in links.unused() if source.kind == "number"]
    why = (
        "A column of daily traffic counts is read if the mix has a class of its name. Or name the class here:"
    )
    draft.offer("columns.links", why, *counts)


def _remarks(table: InspectedTable, was_guessed: bool) -> list[str]:
    """Return the remarks to print. `was_guessed` is true if the user did not say which table it is."""
    remarks = []
    if table.name == "links":
        remarks.append("A column of daily traffic counts is read if the mix (--mix) has a class of its name.")
    if not was_guessed:
        return remarks
    others = ", ".join(name for name in TABLES if name != table.name)
    remarks.append(f"The columns fit {table.name} best. If it is another table, name it with --as: {others}.")
    if table.name == "trips" and table.may_have(*MEASURED) and not table.may_have("distance_km"):
        remarks.append(
            "The rows look like fuel records, which can be audited alone. "
            "To spread them over another file of trips, use --as fuel_card."
        )
    return remarks


def inspect(
    file: Source,
    *,
    as_: str | None = None,
    encoding: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Inspection:
    """Say what each column of an unknown file holds, and draft the settings that read it.

    Parameters
    ----------
    file
        A table in any format that we read. Only the first 20,000 rows are looked at.
    as_
        Which table it is: ``"trips"``, ``"fleet"``, ``"fuel_card"``, ``"shipments"`` or ``"links"``.
        By default it is the table that the file's columns fit best.
    encoding
        The encoding of a text file that is not in UTF-8, such as ``"windows-1250"``.
    out
        A file to write the settings to. It cannot be the inspected file.

    Returns
    -------
    Inspection
        The columns, the settings as text, and the command to run next.

    Examples
    --------
    >>> import emissions
    >>> found = emissions.inspect({"Truck": ["A", "B"], "Distance (miles)": [120, 85]})
    >>> found.columns["read_as"].tolist()
    ['vehicle', 'distance_mi']
    """
    if as_ is not None and as_ not in TABLES:
        cause = f"{as_!r} is not a table that can be inspected; {suggestion(str(as_), TABLES)}"
        raise InputError(Note(cause, "unknown_table"))
    check_outputs([out], files_of(file))
    tables = {as_: TABLES[as_]} if as_ else TABLES
    given = {"encoding": encoding} if encoding else {}
    # Fuel records are trips too, so a file is a fuel card only where the user says so.
    layouts = [read_settings(given).layout(name) for name in tables if as_ or name != "fuel_card"]
    start = first_rows(file, tables, layouts[0])
    table = likeliest_table(start, tables, layouts)

    draft = Draft(given)
    draft.add_table(table)
    if table.name == "trips":
        _offer_for_trips(draft, table)
    if table.name == "links":
        _offer_for_links(draft, table)
    if table.name == "fleet":
        draft.offer_fleet(
            "These lines would apply to all the vehicles. Replace the examples with your figures:", table
        )
    else:
        draft.add_products(table, _is_known_product)
    draft.ignore_labels(table)

    job = "allocation" if table.name == "shipments" and table.certain("direct_km") else table.name
    name = shell_word(file) if isinstance(file, str | os.PathLike) else "FILE"
    title = f"Settings for {start.place}, taken as {table.name}."
    settings, command = draft.finish(title, _COMMANDS[job].format(file=name), out)
    return Inspection([table], settings, command, _remarks(table, as_ is None))
