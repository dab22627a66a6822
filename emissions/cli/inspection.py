"""The command `inspect`."""

from argparse import Namespace

from coefficient_tables.display.console import Program

from ..inspection import TABLES, inspect


def _inspect(options: Namespace) -> None:
    found = inspect(options.file, as_=options.as_, encoding=options.encoding, out=options.out)
    if options.out != "-":
        print(found.summary(options.out))


def add_commands(program: Program) -> None:
    summary = "Say what each column of a file holds, and write the settings that read it."
    add = program.command("inspect", _inspect, summary, "emissions inspect trips.csv --out settings.toml")
    add("file", metavar="FILE", help="an export of your own, as it is")
    add("--as", dest="as_", choices=tuple(TABLES), help="which table it is (default: the one that fits best)")
    add("--encoding", metavar="NAME", help="of a file that is not in UTF-8, such as windows-1250")
    add("--out", metavar="FILE", help="write a settings file; - is stdout")
