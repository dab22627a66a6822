"""The parts of a command line that both commands share: exit statuses, messages and aligned text."""

import argparse
import io
import math
import os
import signal
import sys
import textwrap
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ..errors import InputError, Note, ResultWarning, counted
from .words import for_console, words

DONE = 0
NOT_SOLVED = 1
BAD_INPUT = 2
NO_SOLVER = 3  # the method that was asked for cannot load its solver
INTERRUPTED = 130
PIPE_CLOSED = 141
TERMINATED = 143
SECONDS_TO_TIDY = 5.0
Handler = Callable[[argparse.Namespace], int | None]


def say(message: str) -> None:
    """Print a message on stderr."""
    print(for_console(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    activity: str, unit: str, total: int | None = None, shown: bool = True
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on stderr. The bar is drawn only on a terminal."""
    if not (shown and sys.stderr and sys.stderr.isatty()):
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(desc=activity, total=total, unit=f" {unit}", unit_scale=True, leave=False) as bar:
        yield bar.update


class _Terminated(BaseException):
    """The exception that SIGTERM raises, so that partly written files and helper processes are cleaned up."""


@contextmanager
def _sigterm_raised() -> Iterator[None]:
    """Turn SIGTERM into an exception, unless this is not the main thread or the signal has a handler."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    # A callback from C can swallow the exception, and cleaning up can hang. So a timer sends the signal
    # again, and the second signal ends the process.
    again = threading.Timer(SECONDS_TO_TIDY, signal.raise_signal, [signal.SIGTERM])

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        again.start()
        raise _Terminated

    signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        again.cancel()


def _drop_unwritable_stdout() -> None:
    """Discard output that cannot be written. Python would otherwise retry at exit and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class Program:
    """A command with subcommands. The help of each subcommand ends with an example."""

    def __init__(self, name: str, description: str, example: str) -> None:
        self.parser = argparse.ArgumentParser(name, **self._help(description, example))
        self.parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
        self._commands = self.parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    @staticmethod
    def _help(description: str, example: str) -> dict[str, Any]:
        return {
            "description": textwrap.fill(description, 79),
            "epilog": "example:\n" + textwrap.indent(example, "  "),
            "formatter_class": argparse.RawDescriptionHelpFormatter,
            "allow_abbrev": False,  # an abbreviation would break when a flag is added
        }

    def command(self, name: str, handler: Handler, summary: str, example: str) -> Callable[..., Any]:
        """Add a subcommand, and return the function that adds its arguments."""
        parser = self._commands.add_parser(name, help=summary, **self._help(summary, example))
        parser.set_defaults(handler=handler)
        return parser.add_argument

    def run(self, arguments: Sequence[str] | None) -> int:
        """Run the chosen subcommand, print its warnings and errors, and return its status."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            with _sigterm_raised(), warnings.catch_warnings():
                warnings.simplefilter("always", ResultWarning)
                warnings.showwarning = _warning_printer()
                options = self.parser.parse_args(arguments)
                status = options.handler(options) or DONE
            sys.stdout.flush()
        except InputError as error:
            say(f"error: {error}".replace("\n", "\n       "))
            return NO_SOLVER if error.has("no_solver") else BAD_INPUT
        except KeyboardInterrupt:
            say("Interrupted.")
            return INTERRUPTED
        except _Terminated:
            say("Terminated.")
            return TERMINATED
        except OSError as error:
            _drop_unwritable_stdout()
            if isinstance(error, BrokenPipeError):
                return PIPE_CLOSED
            say(f"error: {error.filename or 'output'}: {error.strerror or error}")
            return BAD_INPUT
        return status


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("greenhaul", version("greenhaul"))
        parser.exit()


def _warning_printer() -> Callable[..., None]:
    """Return a replacement for `warnings.showwarning` that prints each different warning once."""
    said = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    return show


def number(text: str) -> float:
    """Parse a command's argument as a finite number."""
    try:
        value = float(text)
        if math.isfinite(value):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number; write one such as 0.5")


def figure(value: float, digits: int = 4) -> str:
    """Format a number to about `digits` significant digits. Only an extreme value gets an exponent."""
    if math.isnan(value):
        return "-"
    if value == 0 or not 1e-7 < abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def aligned(rows: Iterable[Sequence[object]], sides: str = "") -> str:
    """Lay out rows in aligned columns.

    `sides` has `<` (left) or `>` (right) for each column. Its last sign also applies to any further columns.
    """
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = sides.ljust(len(widths), sides[-1:] or "<")
    lines = ("  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, sides, widths, strict=False)) for row in cells)
    return "\n".join(line.rstrip() for line in lines)


def section(title: str, lines: Iterable[str]) -> str:
    """Return a title with its lines indented below it, or "" if there are no lines."""
    items = [textwrap.fill(line, 110, initial_indent="  ", subsequent_indent="    ") for line in lines]
    return "\n".join([title, *items]) if items else ""


def paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def notes_and_sources(
    notes: Sequence[str], sources: Sequence[str], verbose: bool, routine: Collection[str]
) -> str:
    """Return the text that ends a result. Without `verbose`, sources and `routine` notes are only counted."""
    if verbose:
        return paragraphs(section("Notes", notes), section("Sources", sources))
    kept = [note for note in notes if not (isinstance(note, Note) and note.code in routine)]
    counts = {"more note": len(notes) - len(kept), "source": len(sources)}
    rest = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    pointer = f"For {rest}, add --verbose." if rest else ""
    return paragraphs(section("Notes", kept), pointer)


def name_and_unit(key: str) -> tuple[str, str]:
    """Split a key such as `energy_use_mj` into its name and its unit: ("energy_use", "MJ")."""
    name, _, unit = key.rpartition("_")
    return name, {"mj": "MJ", "kwh": "kWh", "eur": "EUR"}.get(unit, unit)


def cost_rows(costs: Mapping[str, float], external: Collection[str]) -> list[tuple[str, float, bool]]:
    """Return the rows of a table of costs, each with its label, its euros, and whether it is a sum.

    The operator's items and their sum come first, then society's items and their sum, and then the total.
    """
    rows = []
    for title, side in (("internal (operator)", False), ("external (society)", True)):
        items = [(words(item), eur, False) for item, eur in costs.items() if (item in external) == side]
        if items:  # a sum of 0 would suggest that unpriced items cost nothing
            rows += [*items, (title, sum(eur for _, eur, _ in items), True)]
    return [*rows, ("total", sum(costs.values()), True)]


def cost_lines(costs: Mapping[str, float], external: Collection[str]) -> str:
    """Return the table of costs as text, with each row's share of the total."""
    total = sum(costs.values())
    rows = [
        (name if is_sum else f"  {name}", f"{eur:,.2f}", f"{eur / total:.1%}" if total > 0 else "")
        for name, eur, is_sum in cost_rows(costs, external)
    ]
    return aligned([("Costs", "EUR", "share"), *rows], "<>")
