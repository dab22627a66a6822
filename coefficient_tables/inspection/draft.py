"""The settings file that `inspect` writes. A line is live only where the file leaves no doubt of it."""

import shlex
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..errors import counted
from ..files.columns import plain
from ..files.headers.evidence import product_named
from ..files.headers.file_columns import FileColumn
from ..files.headers.paste import columns_section, comment, key, printable, quoted
from .tables import InspectedTable

MOST_WORDS = 40  # of one column, under [values] or [keep]
_PRODUCTS = {"adblue": "AdBlue"}


def shell_word(path: object) -> str:
    """A file's name as it is typed in a command."""
    name = str(path)
    return printable(shlex.quote(f"./{name}" if name.startswith("-") else name))


def _value(value: Any) -> str:
    """A value that was read from TOML, as TOML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key(name)} = {_value(inner)}" for name, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return quoted(value) if isinstance(value, str) else str(value)


class Draft:
    """Lines of settings by section. `given` are settings that exist already, which are kept."""

    def __init__(self, given: Mapping[str, Any] | None = None) -> None:
        self._lines: dict[str, list[str]] = defaultdict(list, {"": []})
        self._given: dict[str, dict[str, Any]] = defaultdict(dict)
        self._keep("", given or {})

    def _keep(self, section: str, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if isinstance(value, Mapping):
                self._keep(f"{section}.{key(name)}".lstrip("."), value)
            else:
                self._given[section][name] = value

    def has(self, section: str, name: str = "") -> bool:
        """Whether the settings that exist already have this section, or this line of it."""
        given = self._given.get(section, {})
        return name in given if name else bool(given)

    def has_any(self, section: str) -> bool:
        """Whether the settings that exist already have a section inside this one."""
        return any(name.startswith(f"{section}.") for name in self._given)

    def set(self, section: str, name: str, value: Any) -> None:
        if not self.has(section, name):
            self._lines[section].append(f"{key(name)} = {_value(value)}")

    def offer(self, section: str, why: str, *choices: tuple[str, Any]) -> None:
        """Add lines as comments, for the user to choose among."""
        lines = [f"# {key(name)} = {_value(value)}" for name, value in choices if not self.has(section, name)]
        if lines and lines[0] not in self._lines[section]:
            self._lines[section] += [comment(why), *lines]

    def add_table(self, table: InspectedTable) -> None:
        """Add all that one table's columns call for."""
        self._offer_formats(table)
        section = f"columns.{table.name}"
        self._given.pop(section, None)  # the table's layout has these lines
        missing = [column for column in table.missing() if not column.advice]
        self._lines[section] = columns_section(table.layout, table.guesses, missing)[1:]
        for source in table.unused():
            if source.meaning.has("status"):
                self.offer_rows(table, source, "status")
        for guess in table.guesses:
            if guess.column.choices and guess.source.kind != "empty":
                self._offer_choices(table, guess.source, guess.column.name, guess.column.choices)
        if len(table.file.like_sheets) > 1:
            why = "These sheets have the same columns. To read them as one table, less any that is a copy:"
            self.offer("sheets", why, (table.name, list(table.file.like_sheets)))

    def ignore_labels(self, table: InspectedTable, but: Sequence[FileColumn] = ()) -> None:
        labels = [source.header for source in table.unused() if source.may_be_ignored and source not in but]
        if labels:
            self.set("ignore", table.name, list(dict.fromkeys(labels)))

    def _offer_formats(self, table: InspectedTable) -> None:
        for source in table.file.columns:
            if not source.contents.ambiguous or source in table.unused():
                continue
            cells = f"{quoted(source.header)} ({source.samples[0]})"
            if source.kind == "number":
                why = f"{cells} does not show its decimal mark. Choose one:"
                self.offer("", why, ("decimal_mark", ","), ("decimal_mark", "."))
            else:
                why = f"{cells} does not show whether the day or the month is first. Choose one:"
                self.offer("", why, ("date_order", "dmy"), ("date_order", "mdy"))

    def offer_rows(self, table: InspectedTable, source: FileColumn, noun: str) -> bool:
        """Offer `[keep]` for a column by which only some rows may be meant. Returns whether it did."""
        cells = source.texts
        if source.kind in ("date", "moment"):
            cells = source.values.dropna().dt.strftime("%Y-%m-%d")
        counts = cells.value_counts()
        if not 1 < len(counts) <= MOST_WORDS:
            return False
        found = ", ".join(f"{quoted(cell)} in {counted(rows, 'row')}" for cell, rows in counts.items())
        why = f"Every row counts, whatever its {noun}: {found}. To keep only some, list them:"
        self.offer(f"keep.{table.name}", why, (source.header, [counts.index[0]]))
        return True

    def _offer_choices(
        self, table: InspectedTable, source: FileColumn, name: str, ours: Sequence[str]
    ) -> None:
        known = set(map(plain, ours))
        words = [word for word in source.texts.unique() if plain(word) not in known][:MOST_WORDS]
        why = f"If {quoted(source.header)} is {name}, say which of {', '.join(ours)} each word means:"
        self.offer(f"values.{table.name}.{name}", why, *((word, "?") for word in words))

    def add_products(self, table: InspectedTable, is_known: Callable[[str], bool]) -> None:
        """Add `[values]` for the words in a column of fuels that a run would not know."""
        candidates = [guess.source for guess in table.candidates("fuel")]
        source = table.certain("fuel") or next(iter(candidates), None)
        if source is None:
            return
        section = f"values.{table.name}.fuel"
        words = [word for word in source.texts.value_counts().index if not is_known(word)][:MOST_WORDS]
        unclear = []
        for word in words:
            product = product_named(word)
            if product and table.certain("fuel"):
                self.set(section, word, _PRODUCTS.get(product, product))
            else:
                unclear.append((word, _PRODUCTS.get(product, product) or "?"))
        why = (
            'Say what each product is: "diesel", "petrol" or another fuel, "AdBlue", or "other" for no fuel.'
        )
        self.offer(section, why, *unclear)

    def text(self, title: str, command: str) -> str:
        parts = [comment(title)]
        for section in dict.fromkeys([*self._lines, *self._given]):
            given = [f"{key(name)} = {_value(value)}" for name, value in self._given.get(section, {}).items()]
            lines = [*given, *self._lines.get(section, [])]
            heading = [f"[{section}]"] if section else []
            if section.split(".")[0] in ("units", "depots") and not given:
                heading = [comment(f"[{section}]")]
            if lines:
                parts.append("\n".join([*heading, *lines]))
        return "\n\n".join([*parts, comment(f"Next: {command}")]) + "\n"


def fleet_defaults(draft: Draft, why: str, names: Sequence[str] = ("segment", "euro", "capacity_t")) -> None:
    """Offer `[defaults.fleet]`. Its figures are examples, so they are never live."""
    examples = {"segment": "18 t", "euro": "VI", "capacity_t": 9, "count": 1}
    draft.offer("defaults.fleet", why, *((name, examples[name]) for name in names if name in examples))
