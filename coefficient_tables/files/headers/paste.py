"""Write TOML, and the sections of settings that a message asks the user to paste.

Each section is complete: it repeats the lines that the user's settings already have.
"""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import counted
from ..columns import Column, Layout
from ..formats.blocks import WORKBOOK_SUFFIXES
from .file_columns import FileColumn
from .guessing import Guess

SAMPLES_SHOWN = 3
_INSPECTED_BY = dict.fromkeys(("trips", "fuel_card", "shipments", "links"), "`emissions inspect FILE`") | {
    "stops": "`routing inspect FOLDER`",
    "distances": "`routing inspect FOLDER`",
    "durations": "`routing inspect FOLDER`",
    "fleet": "`emissions inspect FILE` or `routing inspect FOLDER`",
}


def printable(text: str) -> str:
    """Return text on one line, with an escape for each character that a terminal or a file could act on."""

    def escaped(character: str) -> str:
        code = ord(character)
        if 0xD800 <= code <= 0xDFFF:  # a byte of a file's name that could not be decoded
            return "\ufffd"
        return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"

    return "".join(character if character.isprintable() else escaped(character) for character in text)


def quoted(text: str) -> str:
    """Return text as a TOML string."""
    return printable(json.dumps(text, ensure_ascii=False))


def key(name: str) -> str:
    """Return a name as a TOML key, in quotes if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


def toml_value(value: Any) -> str:
    """Return a value as TOML. A whole number is written without a decimal point."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(toml_line(name, inner) for name, inner in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return quoted(value) if isinstance(value, str) else str(value).removesuffix(".0")


def toml_line(name: str, value: Any) -> str:
    """Return the line of TOML that sets `name` to `value`."""
    return f"{key(name)} = {toml_value(value)}"


def comment(text: str) -> str:
    return f"# {printable(text)}"


def amount(value: float) -> str:
    """Format a number briefly, for a summary of a column."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def few_cells(source: FileColumn) -> str:
    """Return the first few different cells of a column, on one line."""
    cells = list(dict.fromkeys(source.samples))[:SAMPLES_SHOWN]
    return printable(" | ".join(" ".join(cell[:20].split()) for cell in cells))


def _candidate_lines(guess: Guess) -> list[str]:
    """Return the comments for an uncertain guess: why it is uncertain, and a line for each unit."""
    source = guess.source
    shown = few_cells(source)
    if source.kind in ("number", "clock") and guess.column.kind not in ("text", "time", "moment"):
        shown += f"; sum {amount(source.values.sum())} in {counted(len(source.cells), 'row')}"
    header = quoted(source.header)
    described = f"{header} ({shown})" if shown else header
    lines = [comment(f"{described}: {guess.uncertainty}.")]
    for name in guess.keys:
        implied = f"  # this would give {guess.implied[name]}" if name in guess.implied else ""
        lines.append(f"# {key(name)} = {header}{implied}")
    return lines


def columns_section(layout: Layout, guesses: Sequence[Guess], unguessed: Sequence[Column] = ()) -> list[str]:
    """Return the lines of `[columns]`. A certain guess is an active line, and any other is a comment."""
    lines = [f"[columns.{layout.name}]"]
    lines += [toml_line(name, header) for name, header in layout.columns.items()]
    for guess in (guess for guess in guesses if not guess.uncertainty):
        lines += [toml_line(name, guess.source.header) for name in guess.keys]
    candidates = [guess for guess in guesses if guess.uncertainty]
    if candidates:
        lines.append("# Remove the # from a line only if both its meaning and its unit are right.")
    for guess in candidates:
        lines += _candidate_lines(guess)
    lines += [f'# {key(column.name)} = "its header, if the file has one"' for column in unguessed]
    return lines


def ignore_section(names: Mapping[str, Sequence[str]]) -> list[str]:
    lines = [toml_line(name, list(dict.fromkeys(values))) for name, values in names.items() if values]
    return ["[ignore]", *lines]


def sheets_section(sheets: Mapping[str, Sequence[str]]) -> list[str]:
    lines = [toml_line(table, names) for table, names in sheets.items() if names]
    return [
        "[sheets]",
        *lines,
        "# These sheets have the same columns. If one is a copy, move it to sheets under [ignore].",
    ]


def see_inspect(table: str) -> str:
    """Return the sentence that points to `inspect`, or "" for a table that `inspect` does not know."""
    return f"{_INSPECTED_BY[table]} shows what each column holds." if table in _INSPECTED_BY else ""


def block(sections: Sequence[Sequence[str]], place: str, replaces: bool) -> str:
    """Join the sections into one text, under a line that says where to paste them."""
    where = f"the end of {place}"
    if place == Layout.place:
        where = "a settings.toml (in the problem folder, or named with --settings)"
    if replaces:
        where += ", in place of any section of the same name"
    advice = f"Check this, and paste it into {where}:"
    if place.partition(", sheet ")[0].lower().endswith((".csv", *WORKBOOK_SUFFIXES)):
        advice = (
            f"Check this, and give each line a row in {place}, in place of any row of the same name. "
            "Put the section before the name, as in columns.stops.id, and write a single header with no "
            "quotes:"
        )
    return "\n\n".join([advice, *map("\n".join, sections)]) + "\n"
