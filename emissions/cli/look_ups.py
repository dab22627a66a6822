"""The commands `lookup`, `vehicles` and `plot`."""

import io
from argparse import Namespace
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from coefficient_tables.display.console import Program, aligned, figure, number, paragraphs, say, section
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files.faults import row_ranges
from coefficient_tables.files.on_disk import files_of
from coefficient_tables.files.writing import (
    TABLE_SUFFIXES,
    check_outputs,
    check_suffix,
    records,
    with_labels,
    write_bytes,
    write_json,
    write_table,
    write_text,
)
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS
from coefficient_tables.settings import Settings, read_settings

from ..auditing.mixes import class_factors
from ..curves.edition import KEY, MODES
from ..fleet.finding import find_vehicle, vehicles
from ..fleet.vehicle import Vehicle
from ..look_ups.arguments import checked_rows, look_up_edition, look_up_settings
from ..look_ups.explaining import look_up_lines
from ..look_ups.plotting import plot
from ..look_ups.result import Factors, ResultShape, evaluate_rows
from ..look_ups.tables import USUAL_LOAD_SHARE, look_up_table
from ..physics.model import Model
from ..physics.pollutants import ALSO_REPORTED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".svg", ".png", ".pdf")


def write_picture(output: str, figure: "Figure") -> None:
    """Write a figure in the format of the file name's ending. The name `-` writes SVG to stdout."""
    drawing = io.BytesIO()  # draw in memory first, because matplotlib crashes if writing a PDF fails
    figure.savefig(drawing, format=Path(output).suffix[1:].lower() or "svg", dpi=130)
    if output == "-":
        write_text("-", drawing.getvalue().decode())
        return
    write_bytes(output, drawing.getvalue())
    say(f"Wrote {output}.")


NOTES_SHOWN = 20
# The flags that describe a vehicle, apart from --segment and --euro. They are named as a fleet's columns.
_OF_VEHICLE = [column.name for column in VEHICLE_COLUMNS if column.name not in ("segment", "euro")]
_OF_ONE = ("segment", "euro", "speed", "load_share", "slope", "mode", *_OF_VEHICLE)


def _settings(options: Namespace) -> Settings:
    """Return the settings from the file, changed by the flags that were given."""
    names = ("strict", "biofuel_share", "grid_kg_co2e_per_kwh", "ghg_factors")
    flags = {name: getattr(options, name, None) for name in names}
    return look_up_settings(read_settings(options.settings), "the command line", **flags)


def _vehicle(options: Namespace, settings: Settings, segment: str, euro: str | None) -> Vehicle:
    given = {name: getattr(options, name) for name in _OF_VEHICLE}
    return find_vehicle(segment, euro, **given, edition=look_up_edition(options.edition or None, settings))


def _pollutants(options: Namespace) -> list[str]:
    return [name for word in options.pollutants or () for name in word.replace(",", " ").split()]


def _batch(options: Namespace, settings: Settings) -> None:
    unused = [name for name in (*_OF_ONE, "explain") if getattr(options, name) is not None]
    if unused:
        column = "speed_kmh" if unused[0] == "speed" else unused[0]
        repair = "leave it out" if column == "explain" else f"give it as the column {column}"
        text = f"--{unused[0].replace('_', '-')} is for one look-up; with --batch, {repair}"
        raise InputError(Note(text, "conflicting_options", unused[0]))
    check_suffix(options.out, TABLE_SUFFIXES)
    rows, notes = look_up_table(
        options.batch,
        look_up_edition(options.edition or None, settings),
        _pollutants(options),
        settings,
        missing=options.missing,
        skip_bad_rows=options.skip_bad_rows,
    )
    if options.json:
        write_json(options.json, {"format": 1, **rows.attrs, "rows": records(rows.rename_axis("row"))})
    if options.out or options.json != "-":
        write_table(options.out or "-", rows)
    if len(notes) > NOTES_SHOWN:
        notes = [
            *notes[:NOTES_SHOWN],
            f"... and {len(notes) - NOTES_SHOWN:,} more notes, which --json writes in full",
        ]
    say(paragraphs(section("Notes", notes), section("Sources", rows.attrs["sources"])))


def _mix(options: Namespace, settings: Settings) -> None:
    others = [name for name in (*_OF_ONE, "explain", "batch") if name not in ("speed", "slope")]
    unused = [name for name in others if getattr(options, name) is not None]
    if unused or options.speed is None or options.skip_bad_rows:
        text = "--mix needs --speed, and may have --slope; describe the vehicles in the columns of the mix"
        raise InputError(Note(text, "conflicting_options", *unused[:1]))
    check_suffix(options.out, TABLE_SUFFIXES)
    slope = options.slope or 0.0
    edition = look_up_edition(options.edition or None, settings)
    means = class_factors(options.mix, options.speed, slope, _pollutants(options), settings, edition)
    if options.json:
        case = {"speed_kmh": options.speed, "slope": slope}
        write_json(options.json, {"format": 1, **case, **means.attrs, "classes": records(means)})
    if options.out:
        write_table(options.out, with_labels(means))
    if "-" in (options.out, options.json):
        return
    heading = f"Mean factors at {options.speed:g} km/h, slope {slope:g}; edition {edition.name}"
    lines = [["", *means.index], *([name, *map(figure, values)] for name, values in means.items())]
    basis = (section("Notes", means.attrs["notes"]), section("Sources", means.attrs["sources"]))
    print(paragraphs(heading, aligned(lines, "<>"), *basis))


def _write_one(path: str, vehicle: Vehicle, case: dict[str, float], result: Factors) -> None:
    names = {name: getattr(vehicle, name) for name in (*KEY, "tank")}
    [values] = records(result.to_frame().rename_axis("n"))
    del values["n"]
    basis = {"edition": result.edition, "rows": result.rows, "sources": result.sources, "notes": result.notes}
    write_json(path, {"format": 1, **names, **case, **values, **basis})


def _one(options: Namespace, settings: Settings) -> None:
    if options.segment is None or options.speed is None or options.out or options.skip_bad_rows:
        text = (
            "give --segment and --speed for one look-up, "
            "or --batch FILE (which --out and --skip-bad-rows are for)"
        )
        raise InputError(Note(text, "conflicting_options"))
    vehicle = _vehicle(options, settings, options.segment, options.euro)
    speed = options.speed
    load_share = USUAL_LOAD_SHARE if options.load_share is None else options.load_share
    slope = options.slope or 0.0
    model = Model([vehicle], _pollutants(options), settings, ALSO_REPORTED)
    row = checked_rows(
        np.zeros(1, np.intp), np.array(speed), np.array(load_share), np.array(slope), options.mode
    )
    result = evaluate_rows(model, row, options.missing, ResultShape())
    if options.json:
        _write_one(
            options.json, vehicle, {"speed_kmh": speed, "load_share": load_share, "slope": slope}, result
        )
    if options.json == "-":
        return
    if options.explain:
        print(look_up_lines(model, row))
        return
    heading = f"{vehicle}\nat {speed:g} km/h, load share {load_share:g}, slope {slope:g}"
    heading += f"; edition {result.edition}"
    if result.rows:
        heading += f", rows {row_ranges(result.rows)}"
    print(paragraphs(heading, repr(result)))


def _lookup(options: Namespace) -> None:
    settings = _settings(options)
    inputs = [*files_of(options.batch), *files_of(options.mix), options.edition, *settings.protected_files()]
    check_outputs([options.out, options.json], inputs)
    if options.mix:
        _mix(options, settings)
    elif options.batch:
        _batch(options, settings)
    else:
        _one(options, settings)


def _vehicles(options: Namespace) -> None:
    words = " ".join(options.words)
    found = vehicles(words, edition=options.edition)
    if found.empty:
        text = f"no vehicle has all of the words {words!r}; try fewer, such as `rigid` or `van`"
        raise InputError(Note(text, "unknown_vehicle"))
    print(aligned([list(found), *found.to_numpy()]))


def _plot(options: Namespace) -> None:
    check_suffix(options.out, PICTURE_SUFFIXES)
    settings = _settings(options)
    check_outputs([options.out], [options.edition, *settings.protected_files()])
    chosen = [_vehicle(options, settings, *pair) for pair in product(options.segment, options.euro or [None])]
    given: dict[str, Any] = {"pollutants": _pollutants(options)} if options.pollutants else {}
    picture = plot(
        chosen,
        options.load_share or (0, 1),
        options.slope or 0,
        cost=not options.no_cost,
        driver_eur_per_h=options.driver_eur_per_h,
        settings=settings,
        **given,
    )
    write_picture(options.out, picture)


def _add_shared(add: Callable[..., Any], many: dict[str, Any]) -> None:
    add(
        "--segment",
        help='a segment such as "Rigid 14 - 20 t", or a gross weight such as 18t',
        **many,
        required=bool(many),
    )
    add("--euro", help="the Euro class, such as VI or 6", **many)
    add("--load-share", type=number, help="the load as a share of the capacity, from 0 to 1", **many)
    add("--slope", type=number, help="the road's slope as a fraction: 0.02 is 2%% uphill (default 0)")
    add("--fuel", help="diesel (the default), B7, HVO, petrol, CNG, LNG, bio-LNG, electric, ...")
    add("--technology", help="the exhaust technology, such as SCR or EGR")
    add("--category", help="truck, van, car, bus or motorcycle")
    add("--kwh-per-km", type=number, help="a battery vehicle's consumption (default: modelled)")
    add("--fuel-kg-per-100km", type=number, help="a gas truck's consumption")
    add("--fuel-factor", type=number, help="a multiplier of the modelled energy (default 1)")
    add("--refrigerated", action="store_true", default=None, help="add the energy that cools a truck's load")
    add("--ghg-factors", metavar="FILE", help="desnz-2026 (the default), or a file of your own CO2e factors")
    add("--axles", type=int, help="a truck's axles, for tyre wear")
    add(
        "--pollutants",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="the factors to show, such as co2e_wtw so2 n2o wear_pm10, or all",
    )
    add("--edition", help="2019 (the default), 2009, 2007, or an imported .nc file")
    add("--settings", metavar="FILE", help="a settings.toml, for prices, the edition and your own headers")


def add_commands(program: Program) -> None:
    example = (
        "emissions lookup --segment 18t --euro VI --speed 60 --load-share 0.5\nemissions lookup "
        "--batch rows.csv"
    )
    add = program.command(
        "lookup", _lookup, "Look up emission factors, for one vehicle or a table of them.", example
    )
    add("--speed", type=number, help="the mean speed in km/h")
    _add_shared(add, {})
    add(
        "--mode",
        help=f"the driving mode, which affects a few factors: {', '.join(MODES)} (default: by speed)",
    )
    add("--biofuel-share", type=number, help="the share of biodiesel in diesel, by mass")
    add("--grid-kg-co2e-per-kwh", type=number, help="the CO2e of the electricity that a battery vehicle uses")
    add("--strict", action="store_true", default=None, help="refuse a speed or slope outside a curve's range")
    add(
        "--missing",
        choices=("error", "nan"),
        default="error",
        help="whether a missing factor or a blank speed is an error, or gives NaN",
    )
    add("--explain", action="store_true", default=None, help="show the whole derivation")
    add("--batch", metavar="FILE", help="look up each row of a table that has segment, euro and speed_kmh")
    add("--mix", metavar="FILE", help="give the mean factors of each class of a fleet mix at --speed")
    add("--skip-bad-rows", action="store_true", help="leave out the batch's bad rows, and name them")
    add("--out", metavar="FILE", help="write the batch as .csv, .xlsx or .parquet, and not to stdout")
    add("--json", metavar="FILE", help="write unrounded numbers; - is stdout")

    add = program.command(
        "vehicles", _vehicles, "List the vehicles that can be looked up.", "emissions vehicles rigid euro 6"
    )
    add(
        "words", nargs="*", metavar="WORDS", help="list only the vehicles whose names contain all these words"
    )
    add("--edition", default="2019", help="2019 (the default), 2009, 2007, or an imported .nc file")

    example = "emissions plot --segment 9.5t 18t --euro VI --load-share 0 1 --out curves.svg"
    add = program.command("plot", _plot, "Draw factors and cost against speed.", example)
    _add_shared(add, {"nargs": "+", "action": "extend"})
    add(
        "--driver-eur-per-h", type=number, default=0.0, help="the driver's hourly pay, to include in the cost"
    )
    add("--no-cost", action="store_true", help="leave out the panel that shows the cost")
    add("--out", required=True, metavar="FILE", help="the .svg, .png or .pdf file to write")
