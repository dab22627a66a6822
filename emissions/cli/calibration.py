"""The command `calibrate`."""

from argparse import Namespace

from coefficient_tables.display.console import Program

from ..auditing import calibrate
from .audits import add_fuel_card, finish, prepared


def _calibrate(options: Namespace) -> None:
    settings = prepared(options, [options.out], [], [options.fuel_card])
    result = calibrate(
        options.trips,
        options.fleet,
        settings,
        fuel_card=options.fuel_card,
        skip_bad_rows=options.skip_bad_rows,
    )
    finish(options, repr(result), result.to_dict, {options.out: result.fleet})


def add_commands(program: Program) -> None:
    example = "emissions calibrate trips.csv --fleet fleet.csv --out calibrated.csv"
    add = program.command(
        "calibrate", _calibrate, "Fit each vehicle's fuel_factor to measured fuel.", example
    )
    add("trips", metavar="TRIPS", help="a row per leg, as CSV, Excel or Parquet")
    add("--fleet", required=True, metavar="FILE", help="a row per vehicle")
    add_fuel_card(add)
    add("--settings", metavar="FILE", help="a settings.toml")
    add("--skip-bad-rows", action="store_true", help="leave out bad rows of the trips, and name them")
    add("--out", metavar="FILE", help="write the fleet with fuel_factor as .csv, .xlsx or .parquet")
    add("--json", metavar="FILE", help="write each vehicle's fit; - is stdout")
