"""The command `calibrate`."""

from argparse import Namespace

from coefficient_tables.display.console import Program

from ..auditing import calibrate
from ..auditing.results import result_text
from .audits import add_fuel_card, add_shared, finish, prepared, trip_files


def _calibrate(options: Namespace) -> None:
    settings = prepared(options, [options.out], [], trip_files(options))
    result = calibrate(
        options.trips,
        options.fleet,
        settings,
        fuel_card=options.fuel_card,
        skip_bad_rows=options.skip_bad_rows,
    )
    finish(options, result_text(result, options.verbose), result.to_dict, {options.out: result.fleet})


def add_commands(program: Program) -> None:
    example = "emissions calibrate trips.csv --fleet fleet.csv --out calibrated.csv"
    add = program.command(
        "calibrate", _calibrate, "Fit each vehicle's fuel_factor to measured fuel.", example
    )
    add_shared(add, "the fleet with fuel_factor")
    add_fuel_card(add)
