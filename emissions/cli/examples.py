"""The command `example`."""

import shlex
from argparse import Namespace

from coefficient_tables.display.console import Program, say

from ..auditing.example import CASES, write_example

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
    words = [word.replace("{}", path.as_posix()) for word in command.split()]
    say(f"Wrote {path}: {contents}. Now try:")
    say(f"  emissions {shlex.join(words)}")


def add_commands(program: Program) -> None:
    summary = "Write made-up files, as the template for an audit, a footprint or an inventory."
    add = program.command("example", _example, summary, "emissions example haulier")
    add("folder", metavar="FOLDER", help="a new folder")
    add("--case", choices=CASES, default="haulier", help="trips (the default), shipments, or road links")
