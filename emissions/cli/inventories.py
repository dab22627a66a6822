"""The command `inventory`."""

from argparse import Namespace

from coefficient_tables.display.console import Program, number
from coefficient_tables.files.writing import check_suffix, with_labels, write_text

from ..auditing.inventories import LINK_SUFFIXES, inventory
from ..auditing.results import result_text
from .audits import add_groups_and_report, add_settings_and_outputs, finish, group_columns, prepared


def _inventory(options: Namespace) -> None:
    check_suffix(options.out, LINK_SUFFIXES)
    settings = prepared(
        options, [options.groups], [options.out, options.report], [options.links, options.mix]
    )
    result = inventory(
        options.links,
        options.mix,
        settings,
        days=options.days,
        by=group_columns(options),
        skip_bad_rows=options.skip_bad_rows,
    )
    if options.out:
        result.write_links(options.out)
    if options.report:
        write_text(options.report, result.to_html())
    text = result_text(result, options.verbose)
    finish(options, text, result.to_dict, {options.groups: with_labels(result.groups)})


def add_commands(program: Program) -> None:
    example = "emissions inventory links.csv --mix mix.csv --days 365 --by class --report roads.html"
    add = program.command("inventory", _inventory, "Say what the traffic on some roads emits.", example)
    add("links", metavar="LINKS", help="distance_km, speed_kmh and each class's vehicles a day; or GeoJSON")
    add("--mix", required=True, metavar="FILE", help="rows of class, share, segment, euro and fuel")
    add("--days", type=number, default=1, metavar="N", help="the days of such traffic (default 1)")
    add_settings_and_outputs(add, "each link with its results as .csv, .xlsx, .parquet, .nc or .geojson")
    add_groups_and_report(add, "class, or a column of the links or of the mix")
