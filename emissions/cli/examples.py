"""The command `example`."""

import shlex
from argparse import Namespace

from coefficient_tables.display.console import Program, say

from ..auditing.example import write_example


def _example(options: Namespace) -> None:
    path = write_example(options.folder)
    trips, fleet, settings = (
        (path / name).as_posix() for name in ("trips.csv", "fleet.csv", "settings.toml")
    )
    command = shlex.join(["emissions", "audit", trips, "--fleet", fleet, "--settings", settings])
    say(f"Wrote {path}: a month of made-up trips, with a fleet and settings. Now try:")
    say(f"  {command} --by Customer --report audit.html")


def add_commands(program: Program) -> None:
    summary = "Write a month of made-up trips, a fleet and settings, as the template for an audit."
    add = program.command("example", _example, summary, "emissions example haulier")
    add("folder", metavar="FOLDER", help="a new folder")
