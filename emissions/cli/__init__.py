"""The `emissions` command. It parses arguments and prints results, and the library does the calculating."""

from collections.abc import Sequence

from coefficient_tables.display.console import Program

from . import audits, look_ups, tables

LOOKUP = 'emissions lookup --segment "Rigid 14 - 20 t" --euro VI --speed 60 --load-share 0.5'


def main(arguments: Sequence[str] | None = None) -> int:
    program = Program("emissions", "What road freight emits, and what that costs society.", LOOKUP)
    for module in (look_ups, tables, audits):
        module.add_commands(program)
    return program.run(arguments)
