"""Sections of settings for the user to paste. Each is whole, with what the settings already say."""

import json
import re
from collections.abc import Mapping, Sequence

from ..columns import Column
from .guessing import Guess
from .layout import Layout

SAMPLES_SHOWN = 3


def quoted(text: str) -> str:
    """A string of TOML."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


def _guess_lines(guess: Guess) -> list[str]:
    lines = [f"{_key(key)} = {quoted(guess.stray.header)}" for key in guess.keys]
    if guess.certain_unit:
        return lines
    cells = " | ".join(" ".join(cell[:20].split()) for cell in guess.stray.samples[:SAMPLES_SHOWN])
    shown = f" ({cells})" if cells else ""
    ask = f"# {quoted(guess.stray.header)}{shown} shows no clear unit. Take the # off the line that is right:"
    return [ask, *(f"# {line}" for line in lines)]


def columns_section(layout: Layout, guesses: Sequence[Guess], unguessed: Sequence[Column] = ()) -> list[str]:
    lines = [f"[columns.{layout.name}]"]
    lines += [f"{_key(ours)} = {quoted(theirs)}" for ours, theirs in layout.columns.items()]
    for guess in sorted(guesses, key=lambda guess: not guess.certain_unit):
        lines += _guess_lines(guess)
    lines += [f'# {_key(column.name)} = "its header, if the file has one"' for column in unguessed]
    return lines


def ignore_section(names: Mapping[str, Sequence[str]]) -> list[str]:
    lists = {key: ", ".join(map(quoted, dict.fromkeys(values))) for key, values in names.items() if values}
    return ["[ignore]", *(f"{key} = [{values}]" for key, values in lists.items())]


def sheets_section(sheets: Mapping[str, Sequence[str]]) -> list[str]:
    lines = [f"{table} = [{', '.join(map(quoted, names))}]" for table, names in sheets.items() if names]
    return [
        "[sheets]",
        *lines,
        "# These have the same columns. Move any that is a copy to sheets under [ignore].",
    ]


def block(sections: Sequence[Sequence[str]], place: str, replaces: bool) -> str:
    """The sections, under a line that says where they go."""
    where = f"the end of {place}"
    if place == Layout.place:
        where = "a settings.toml (in the problem folder, or named with --settings)"
    if replaces:
        where += ", in place of any section of the same name"
    return "\n\n".join([f"Check this, and paste it into {where}:", *map("\n".join, sections)]) + "\n"
