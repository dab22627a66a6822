"""The commands `audit`, `footprint`, `allocate`, `what-if`, `inventory`, `calibrate` and `example`."""

import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from coefficient_tables.display.console import Program, number, say
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files.on_disk import files_of
from coefficient_tables.files.writing import (
    TABLE_SUFFIXES,
    check_outputs,
    check_suffix,
    records,
    with_labels,
    write_json,
    write_table,
    write_text,
)
from coefficient_tables.inspection import shell_word
from coefficient_tables.settings import Settings, read_settings

from ..auditing.allocation import allocate
from ..auditing.audits import Audit, audit
from ..auditing.calibration import calibrate
from ..auditing.example import CASES, write_example
from ..auditing.footprints import Footprint, footprint
from ..auditing.inventories import LINK_SUFFIXES, Inventory, inventory
from ..auditing.results import FORMAT, result_text
from ..auditing.scenarios import plot_what_if, what_if
from ..auditing.text import comparison_text
from .look_ups import PICTURE_SUFFIXES, write_picture


def _prepared(
    options: Namespace, tables: list[str | None], others: list[str | None], inputs: list[str | None]
) -> Settings:
    """Read the settings, and check that each output can be written before any work is done."""
    settings = read_settings(options.settings)
    for table in tables:
        check_suffix(table, TABLE_SUFFIXES)
    options.quiet = "-" in (*tables, *others, options.json)
    read = [file for source in inputs for file in files_of(source)]
    check_outputs([*tables, *others, options.json], [*read, *settings.protected_files()])
    return settings


def _finish(
    options: Namespace, text: str, data: Callable[[], Any], tables: dict[str | None, pd.DataFrame]
) -> None:
    """Write the tables and the JSON, and print the text unless an output goes to stdout."""
    for output, frame in tables.items():
        if output:
            write_table(output, frame)
    if options.json:
        write_json(options.json, data())
    if not options.quiet:
        print(text)


def _finish_totals(options: Namespace, result: Audit | Footprint | Inventory, text: str) -> None:
    """Finish a command that has `--report` and `--groups`."""
    if options.report:
        write_text(options.report, result.to_html())
    _finish(options, text, result.to_dict, {options.groups: with_labels(result.groups)})


def _trip_files(options: Namespace) -> list[str | None]:
    return [options.trips, options.fleet, getattr(options, "fuel_card", None)]


def _group_columns(options: Namespace) -> list[str]:
    by = [name.strip() for names in options.by for name in names.split(",") if name.strip()]
    if options.groups and not by:
        raise InputError(Note("--groups needs something to group by; add --by COLUMN", "missing_option"))
    return by


def _audit(options: Namespace) -> None:
    settings = _prepared(options, [options.out, options.groups], [options.report], _trip_files(options))
    result = audit(
        options.trips,
        options.fleet,
        settings,
        by=_group_columns(options),
        fuel_card=options.fuel_card,
        skip_bad_rows=options.skip_bad_rows,
        progress=True,
    )
    text = (
        result_text(result, options.verbose) if options.explain is None else result.explain(options.explain)
    )
    if options.out:
        result.write_legs(options.out)
    _finish_totals(options, result, text)


def _footprint(options: Namespace) -> None:
    settings = _prepared(
        options, [options.out, options.groups], [options.report, options.ileap], [options.shipments]
    )
    result = footprint(
        options.shipments, settings, by=_group_columns(options), skip_bad_rows=options.skip_bad_rows
    )
    if options.ileap:
        write_json(options.ileap, result.to_ileap())
    if options.out:
        result.write_shipments(options.out)
    _finish_totals(options, result, result_text(result, options.verbose))


def _allocate(options: Namespace) -> None:
    settings = _prepared(
        options, [options.out, options.customers], [options.ileap], [*_trip_files(options), options.shipments]
    )
    result = allocate(
        options.trips,
        options.shipments,
        options.fleet,
        settings,
        fuel_card=options.fuel_card,
        skip_bad_rows=options.skip_bad_rows,
    )
    if options.ileap:
        write_json(options.ileap, result.to_ileap())
    _finish(
        options,
        result_text(result, options.verbose),
        result.to_dict,
        {options.out: result.shipments, options.customers: with_labels(result.customers)},
    )


def _what_if(options: Namespace) -> None:
    check_suffix(options.plot, PICTURE_SUFFIXES)
    settings = _prepared(
        options, [options.out], [options.plot], [*_trip_files(options), *options.other_fleet, *options.prices]
    )
    for name in options.prices:  # a scenario's sets are looked for beside the settings
        check_outputs(
            [options.out, options.json, options.plot], settings.changed(prices=name).protected_files()
        )
    scenarios: dict[str, dict[str, Any]] = {path: {"fleet": path} for path in options.other_fleet}
    scenarios |= {
        name: {"prices": os.path.abspath(name) if Path(name).is_file() else name} for name in options.prices
    }
    if options.range:
        scenarios |= {level: {"price_level": level} for level in ("low", "high")}
    if not scenarios:
        cause = "there is nothing to compare with; add --other-fleet FILE, --prices SET or --range"
        raise InputError(Note(cause, "missing_option"))
    frame = what_if(
        options.trips, options.fleet, settings, scenarios=scenarios, skip_bad_rows=options.skip_bad_rows
    )
    if options.plot:
        write_picture(options.plot, plot_what_if(frame))
    _finish(
        options,
        comparison_text(frame, options.verbose),
        lambda: {"format": FORMAT, "scenarios": records(frame.T.rename_axis("scenario")), **frame.attrs},
        {options.out: with_labels(frame)},
    )


def _inventory(options: Namespace) -> None:
    check_suffix(options.out, LINK_SUFFIXES)
    settings = _prepared(
        options, [options.groups], [options.out, options.report], [options.links, options.mix]
    )
    result = inventory(
        options.links,
        options.mix,
        settings,
        days=options.days,
        by=_group_columns(options),
        skip_bad_rows=options.skip_bad_rows,
    )
    if options.out:
        result.write_links(options.out)
    _finish_totals(options, result, result_text(result, options.verbose))


def _calibrate(options: Namespace) -> None:
    check_suffix(options.plot, PICTURE_SUFFIXES)
    settings = _prepared(options, [options.out], [options.plot], _trip_files(options))
    result = calibrate(
        options.trips,
        options.fleet,
        settings,
        fuel_card=options.fuel_card,
        since=options.since,
        skip_bad_rows=options.skip_bad_rows,
    )
    if options.plot:
        write_picture(options.plot, result.plot())
    _finish(options, result_text(result, options.verbose), result.to_dict, {options.out: result.fleet})


_NEXT = {  # what each case holds, and the command to try, in which {} is the folder
    "haulier": (
        "a month of made-up trips, with a fleet and settings",
        "audit {}/trips.csv --fleet {}/fleet.csv --settings {}/settings.toml --by Customer --report "
        "audit.html",
    ),
    "shipper": (
        "a quarter's made-up shipments, with settings",
        "footprint {}/shipments.csv --settings {}/settings.toml --by customer --report footprint.html",
    ),
    "roads": (
        "a made-up town's links, with a mix and settings",
        "inventory {}/links.geojson --mix {}/mix.csv --settings {}/settings.toml --report inventory.html",
    ),
}


def _example(options: Namespace) -> None:
    path = write_example(options.folder, options.case)
    contents, command = _NEXT[options.case]
    folder = path.as_posix()
    words = [shell_word(word.format(folder)) if "{}" in word else word for word in command.split()]
    say(f"Wrote {path}: {contents}. Now try:")
    say(f"  emissions {' '.join(words)}")


def _add_settings_and_outputs(add: Callable[..., Any], out: str) -> None:
    add("--settings", metavar="FILE", help="a TOML file of settings")
    add("--skip-bad-rows", action="store_true", help="leave out bad rows, and count them")
    add("--out", metavar="FILE", help=f"write {out}")
    add("--json", metavar="FILE", help="write the unrounded figures as JSON; - is stdout")
    add("--verbose", action="store_true", help="print the sources and all notes, not only the warnings")


def _add_shared(add: Callable[..., Any], out: str) -> None:
    add("trips", metavar="TRIPS", help="a row per leg or per fill, as CSV, a workbook, JSON or Parquet")
    add(
        "--fleet",
        metavar="FILE",
        help="a row per vehicle; without a fleet, [defaults.fleet] in the settings is used",
    )
    _add_settings_and_outputs(add, f"{out} as .csv, .xlsx or .parquet")


def _add_groups_and_report(add: Callable[..., Any], by: str) -> None:
    add(
        "--by", action="extend", nargs=1, default=[], metavar="COLUMN", help=f"group by {by}; may be repeated"
    )
    add("--groups", metavar="FILE", help="write the groups as .csv, .xlsx or .parquet")
    add("--report", metavar="FILE", help="write an HTML report")


def _add_fuel_card(add: Callable[..., Any]) -> None:
    add(
        "--fuel-card",
        metavar="FILE",
        help="a row per fill, with vehicle, date, fuel, and fuel_l, fuel_kg or electricity_kwh",
    )


def add_commands(program: Program) -> None:
    example = "emissions audit trips.csv --fleet fleet.csv --by customer --by month --report audit.html"
    add = program.command("audit", _audit, "Calculate what trips emitted and cost.", example)
    _add_shared(add, "each leg with its results")
    _add_fuel_card(add)
    _add_groups_and_report(add, "a column of the trips or the fleet, or week, month, quarter or year")
    add("--explain", type=int, metavar="ROW", help="show the derivation of the leg in this row of the file")

    example = "emissions footprint shipments.csv --by customer --report footprint.html"
    summary = "Calculate what a shipper's goods emitted, from their weights and distances."
    add = program.command("footprint", _footprint, summary, example)
    add(
        "shipments", metavar="SHIPMENTS", help="a row per shipment or order line, with load_t and distance_km"
    )
    _add_settings_and_outputs(add, "each shipment with its results as .csv, .xlsx or .parquet")
    _add_groups_and_report(add, "a column of the shipments, or basis, week, month, quarter or year")
    add("--ileap", metavar="FILE", help="write the shipments as a JSON list of iLEAP footprints")

    example = "emissions allocate trips.csv --shipments shipments.csv --fleet fleet.csv"
    add = program.command(
        "allocate", _allocate, "Share each trip among its shipments and customers.", example
    )
    _add_shared(add, "each shipment with its share")
    add("--shipments", required=True, metavar="FILE", help="rows of trip, customer, load_t and direct_km")
    _add_fuel_card(add)
    add("--ileap", metavar="FILE", help="write the shipments as a JSON list of iLEAP footprints")
    add("--customers", metavar="FILE", help="write a statement per customer as .csv, .xlsx or .parquet")

    example = "emissions what-if trips.csv --fleet fleet.csv --other-fleet electric.csv --range"
    example += "\nemissions what-if trips.csv --fleet fleet.csv --prices uba-4.0 --plot sets.png"
    add = program.command(
        "what-if", _what_if, "Compare the same trips under other fleets or prices.", example
    )
    _add_shared(add, "the comparison")
    add(
        "--other-fleet",
        action="append",
        default=[],
        metavar="FILE",
        help="compare with another fleet that has the same ids; may be repeated",
    )
    add(
        "--prices",
        action="append",
        default=[],
        metavar="SET",
        help="compare with a price set; may be repeated",
    )
    add("--range", action="store_true", help="compare with the price set's low and high prices")
    add("--plot", metavar="FILE", help="draw the costs by item, as .svg, .png or .pdf")

    example = "emissions inventory links.csv --mix mix.csv --days 365 --by class --report roads.html"
    add = program.command("inventory", _inventory, "Calculate what the traffic on some roads emits.", example)
    add(
        "links",
        metavar="LINKS",
        help="a row per link, with distance_km, speed_kmh and each class's vehicles a day; or GeoJSON lines",
    )
    add("--mix", required=True, metavar="FILE", help="rows of class, share, segment, euro and fuel")
    add("--days", type=number, default=1, metavar="N", help="the days of traffic to count (default 1)")
    _add_settings_and_outputs(add, "each link with its results as .csv, .xlsx, .parquet, .nc or .geojson")
    _add_groups_and_report(add, "class, or a column of the links or of the mix")

    example = "emissions calibrate trips.csv --fleet fleet.csv --out calibrated.csv"
    example += "\nemissions calibrate trips.csv --fleet fleet.csv --since 2025-03-31 --plot fit.png"
    add = program.command(
        "calibrate", _calibrate, "Fit each vehicle's fuel_factor to measured fuel.", example
    )
    _add_shared(add, "the fleet with fuel_factor")
    _add_fuel_card(add)
    add("--since", metavar="DATE", help="fit on the readings from this day on, as in 2025-03-31")
    add("--plot", metavar="FILE", help="draw each vehicle's readings and factor, as .svg, .png or .pdf")

    summary = "Write made-up files, as the template for an audit, a footprint or an inventory."
    add = program.command("example", _example, summary, "emissions example haulier")
    add("folder", metavar="FOLDER", help="a new folder")
    add(
        "--case",
        choices=CASES,
        default="haulier",
        help="a haulier's trips (the default), a shipper's goods, or roads",
    )
