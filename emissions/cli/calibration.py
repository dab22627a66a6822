"""The command `calibrate`."""

from argparse import Namespace

from coefficient_tables.display.console import Program
from coefficient_tables.files.writing import check_suffix

from ..auditing import calibrate
from ..auditing.results import result_text
from .audits import add_fuel_card, add_shared, finish, prepared, trip_files
from .pictures import PICTURE_SUFFIXES, write_picture


def _calibrate(options: Namespace) -> None:
    check_suffix(options.plot, PICTURE_SUFFIXES)
    settings = prepared(options, [options.out], [options.plot], trip_files(options))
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
    finish(options, result_text(result, options.verbose), result.to_dict, {options.out: result.fleet})


def add_commands(program: Program) -> None:
    example = "emissions calibrate trips.csv --fleet fleet.csv --out calibrated.csv"
    example += "\nemissions calibrate trips.csv --fleet fleet.csv --since 2025-03-31 --plot fit.png"
    add = program.command(
        "calibrate", _calibrate, "Fit each vehicle's fuel_factor to measured fuel.", example
    )
    add_shared(add, "the fleet with fuel_factor")
    add_fuel_card(add)
    add("--since", metavar="DATE", help="fit on the readings from this day on, as in 2025-03-31")
    add("--plot", metavar="FILE", help="draw each vehicle's readings and factor, as .svg, .png or .pdf")
