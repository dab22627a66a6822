"""The part of `inspect` that both commands share.

The first rows of an unknown file are matched against each of our tables, and the best fit is chosen. `Draft`
writes the settings for it: a line is active only where the match is certain, and is otherwise a comment.
`Inspection` shows what was found.
"""

import math
import re
import shlex
import sys
import textwrap
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from .display.console import aligned, paragraphs, section
from .errors import counted, listing, unwarned
from .files import Column, Faults, Layout, Source
from .files.cells.numbers import Marks
from .files.columns import plain, spellings
from .files.formats.sources import CellBlock, place_of
from .files.headers.evidence import Evidence, product_named
from .files.headers.file_columns import FileColumn, file_columns
from .files.headers.guessing import MOST_HEADERS, Guess, guesses
from .files.headers.matching import Match, positions_of
from .files.headers.paste import (
    amount,
    columns_section,
    comment,
    few_cells,
    key,
    printable,
    quoted,
    toml_line,
)
from .files.headers.vocabulary import CURRENCIES
from .files.reading import read_cells
from .files.rows import TotalsFinder
from .files.writing import PathLike, write_text

MOST_ROWS = 20_000  # a longer file is judged by these first rows, and the rest is not read
CANDIDATE_POINTS = 0.4  # in the score of a table's fit, where a certain column counts 1
MISSING_POINTS = -0.6  # for a required column with no candidate


class FirstRows(NamedTuple):
    """The start of a file, before we know which table it is."""

    place: str
    columns: list[FileColumn]
    is_whole: bool
    summary_rows: int  # the totals and closing remarks that were left out
    other_sheets: tuple[str, ...]
    like_sheets: tuple[str, ...]

    @property
    def rows(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0


@dataclass(frozen=True)
class InspectedTable:
    """A file's columns, matched against the columns of one of our tables."""

    file: FirstRows
    layout: Layout
    columns: Sequence[Column]
    guesses: list[Guess]
    mapped: dict[Column, tuple[FileColumn, float]]  # by the existing settings, with the unit's scale
    named: dict[FileColumn, str]  # the name that those settings give to a column, whether or not we know it
    evidence: Evidence

    @property
    def name(self) -> str:
        return self.layout.name

    def certain(self, name: str) -> FileColumn | None:
        """Return the file's column that is certainly our column `name`, or None."""
        sources = [source for column, (source, _) in self.mapped.items() if column.name == name]
        sources += [
            guess.source for guess in self.guesses if guess.column.name == name and not guess.uncertainty
        ]
        return sources[0] if sources else None

    def largest(self, name: str) -> float:
        """Return the largest number in a certain column, in our unit, or NaN if there is none."""
        scales = [*self.mapped.values(), *((g.source, min(g.keys.values(), default=1)) for g in self.guesses)]
        source = self.certain(name)
        if source is None or source.kind != "number":
            return math.nan
        return float(source.values.max()) / next(scale for each, scale in scales if each is source)

    def candidates(self, name: str) -> list[Guess]:
        return [guess for guess in self.guesses if guess.column.name == name]

    def likeliest(self, name: str) -> FileColumn | None:
        """Return the file's column that is certainly our column `name`, or else its first candidate."""
        return self.certain(name) or next((guess.source for guess in self.candidates(name)), None)

    def may_have(self, *names: str) -> bool:
        """Whether the file has a certain match or a candidate for any of these columns."""
        return any(map(self.likeliest, names))

    def unsettled(self) -> list[Column]:
        """Return the required columns with no certain match, no default, and no column in their place."""
        defaults = set(map(plain, self.layout.defaults))
        return [
            column
            for column in self.columns
            if column.required
            and not any(map(self.certain, (column.name, *column.spared_by)))
            and defaults.isdisjoint(spellings(column))
        ]

    def missing(self) -> list[Column]:
        """Return the required columns for which the file has no candidate."""
        return [column for column in self.unsettled() if not self.may_have(column.name, *column.spared_by)]

    def unused(self) -> list[FileColumn]:
        """Return the file's columns that match none of our columns."""
        used = [*(guess.source for guess in self.guesses), *(source for source, _ in self.mapped.values())]
        return [source for source in self.file.columns if source.header and source not in used]

    def mixed_units(self) -> list[FileColumn]:
        """Return the unused columns that give several units of fuel, such as litres and kg."""
        texts = (source for source in self.unused() if source.kind == "text")
        return [source for source in texts if len(self.evidence.fuel_units_in(source)) > 1]

    def fit(self) -> float:
        """Score how well this table explains the file's columns. A higher score is a better fit."""
        certain = {guess.source for guess in self.guesses if not guess.uncertainty}
        candidates = {guess.source for guess in self.guesses if guess.naming.all_words_known} - certain
        points = len(self.mapped) + len(certain) + CANDIDATE_POINTS * len(candidates)
        return points + MISSING_POINTS * len(self.missing())


def _summary_rows(block: CellBlock, columns: Sequence[FileColumn], layout: Layout) -> list[int]:
    """Find the rows of totals and the closing remarks, in the same way as a real run does."""
    kinds: dict[str, Any] = {"text": "text", "date": "date", "moment": "date", "number": "number"}
    matches = [
        Match(Column(source.header, kinds[source.kind]), position, 1.0)
        for position, source in enumerate(columns[:MOST_HEADERS])
        if source.kind in kinds
    ]
    if not (matches and len(block.cells)):
        return []
    summaries = TotalsFinder(matches, Faults(""))
    summaries.see(block.cells)
    has_commas = any(
        source.kind == "number" and source.texts.str.contains(r",\d\d?$").any() for source in columns
    )
    return summaries.left_out([block.cells], Marks({}, block.delimiter, "," if has_commas else "."))


def first_rows(source: Source, tables: Mapping[str, Sequence[Column]], layout: Layout) -> FirstRows:
    """Read the start of a file that may be any of `tables`, without its totals and closing remarks."""
    known = list(dict.fromkeys(column for columns in tables.values() for column in columns))
    block = read_cells(source, known, layout, MOST_ROWS)
    is_whole = len(block.cells) <= MOST_ROWS
    block = block._replace(cells=block.cells.iloc[:MOST_ROWS])
    columns = file_columns(block, layout, MOST_ROWS)
    with unwarned():
        summaries = _summary_rows(block, columns, layout)
    if summaries:
        columns = file_columns(block._replace(cells=block.cells.drop(summaries)), layout, MOST_ROWS)
    return FirstRows(
        place_of(source), columns, is_whole, len(summaries), block.other_sheets, block.like_sheets
    )


def _as_table(file: FirstRows, columns: Sequence[Column], layout: Layout) -> InspectedTable:
    """Match a file to one of our tables: first by the existing settings, and then by guessing."""
    lines = [
        (name, file.columns[position])
        for name, header in layout.columns.items()
        for position in positions_of(header, file.columns)
    ]
    mapped = {
        column: (source, spellings(column)[plain(name)])
        for name, source in lines
        for column in columns
        if plain(name) in spellings(column)
    }
    named = {source: name for name, source in reversed(lines)}
    taken = [source for source, _ in mapped.values()]
    free = [source for source in file.columns if source.header and source not in taken]
    evidence = Evidence(layout.name, file.columns[:MOST_HEADERS])
    found = guesses(evidence, [column for column in columns if column not in mapped], free, mapped)
    headers = [source.header for source in file.columns]
    for n, guess in enumerate(found):
        if headers.count(guess.source.header) > 1:
            found[n] = replace(guess, uncertainty="two columns have this header; rename one")
    return InspectedTable(file, layout, columns, found, mapped, named, evidence)


def likeliest_table(
    file: FirstRows, tables: Mapping[str, Sequence[Column]], layouts: Sequence[Layout]
) -> InspectedTable:
    """Match the file to the table that fits it best. Of tables that fit equally well, the first is taken."""
    return max((_as_table(file, tables[layout.name], layout) for layout in layouts), key=InspectedTable.fit)


MOST_WORDS = 40  # at most this many of a column's words are listed under [values] or [keep]


def shell_word(path: object) -> str:
    """Quote a file's name as it must be typed in a command."""
    name = str(path)
    if name.startswith("-"):
        name = f"./{name}"
    if sys.platform != "win32":
        return printable(shlex.quote(name))
    # The command prompt of Windows knows only double quotes, which no file's name can hold there.
    is_plain = re.fullmatch(r"[\w.:/\\-]+", name)
    return printable(name if is_plain else f'"{name}"')


class Draft:
    """A settings file that is being drafted, by section. The existing settings in `given` are kept."""

    def __init__(self, given: Mapping[str, Any] | None = None) -> None:
        self._lines: dict[str, list[str]] = defaultdict(list, {"": []})
        self._given: dict[str, dict[str, Any]] = defaultdict(dict)
        self._keep("", given or {})

    def _keep(self, section: str, values: Mapping[str, Any]) -> None:
        """Record the existing settings by the name of their section, such as `defaults.fleet`."""
        for name, value in values.items():
            if isinstance(value, Mapping):
                self._keep(f"{section}.{key(name)}".lstrip("."), value)
            else:
                self._given[section][name] = value

    def has(self, section: str, name: str) -> bool:
        """Whether the existing settings have this line in this section."""
        return name in self._given.get(section, {})

    def has_any(self, section: str) -> bool:
        """Whether the existing settings have a subsection of this section."""
        return any(name.startswith(f"{section}.") for name in self._given)

    def set(self, section: str, name: str, value: Any) -> None:
        """Add an active line, unless the existing settings have it."""
        if not self.has(section, name):
            self._lines[section].append(toml_line(name, value))

    def offer(self, section: str, why: str, *choices: tuple[str, Any]) -> None:
        """Add lines as comments, for the user to choose among."""
        lines = [f"# {toml_line(name, value)}" for name, value in choices if not self.has(section, name)]
        if lines and lines[0] not in self._lines[section]:
            self._lines[section] += [comment(why), *lines]

    def add_table(self, table: InspectedTable) -> None:
        """Add all the lines that are needed to read one table's columns."""
        self._offer_formats(table)
        section = f"columns.{table.name}"
        self._given.pop(section, None)  # the table's layout has these lines
        missing = [column for column in table.missing() if not column.advice]
        self._lines[section] = columns_section(table.layout, table.guesses, missing)[1:]
        for source in table.unused():
            if source.meaning.has("status"):
                self.offer_rows(table, source, "status")
        for source in table.mixed_units():
            self.offer_rows(table, source, "unit, but a column of amounts is read in only one unit")
        for guess in table.guesses:
            if guess.column.choices and guess.source.kind != "empty":
                self._offer_choices(table, guess.source, guess.column.name, guess.column.choices)
        if len(table.file.like_sheets) > 1:
            why = "These sheets have the same columns. To read them as one table (leave out any copy):"
            self.offer("sheets", why, (table.name, list(table.file.like_sheets)))

    def ignore_labels(self, table: InspectedTable, but: Sequence[FileColumn] = ()) -> None:
        """List under `[ignore]` the unused columns that surely hold only labels, except those in `but`."""
        but = [*but, *table.mixed_units()]
        labels = [source.header for source in table.unused() if source.may_be_ignored and source not in but]
        if labels:
            self.set("ignore", table.name, list(dict.fromkeys(labels)))

    def _offer_formats(self, table: InspectedTable) -> None:
        """Offer `decimal_mark` or `date_order` where a column's cells can be read in two ways."""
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
        """Offer `[keep]` for a column by which the user may want to filter rows. Returns whether it did."""
        cells = source.texts
        if source.kind in ("date", "moment"):
            cells = source.values.dropna().dt.strftime("%Y-%m-%d")
        counts = cells.value_counts()
        if not 1 < len(counts) <= MOST_WORDS:
            return False
        found = ", ".join(f"{quoted(cell)} in {counted(rows, 'row')}" for cell, rows in counts.items())
        why = f"Every row counts, whatever its {noun}: {found}. To keep only some rows, list the values:"
        self.offer(f"keep.{table.name}", why, (source.header, [counts.index[0]]))
        return True

    def _offer_choices(
        self, table: InspectedTable, source: FileColumn, name: str, ours: Sequence[str]
    ) -> None:
        """Offer `[values]` for the words in a column that are not among its allowed choices."""
        known = set(map(plain, ours))
        words = [word for word in source.texts.unique() if plain(word) not in known][:MOST_WORDS]
        why = f"If {quoted(source.header)} is {name}, say which of {', '.join(ours)} each word means:"
        self.offer(f"values.{table.name}.{name}", why, *((word, "?") for word in words))

    def add_products(self, table: InspectedTable, is_known: Callable[[str], bool]) -> None:
        """Add `[values]` for the words in a column of fuels that a run would not know."""
        source = table.likeliest("fuel")
        if source is None:
            return
        section = f"values.{table.name}.fuel"
        words = [word for word in source.texts.value_counts().index if not is_known(word)][:MOST_WORDS]
        unclear = []
        for word in words:
            product = product_named(word).replace("adblue", "AdBlue")
            if product and table.certain("fuel"):
                self.set(section, word, product)
            else:
                unclear.append((word, product or "?"))
        why = 'Say what each product is: "AdBlue", a fuel such as "diesel", or "other" for anything else.'
        self.offer(section, why, *unclear)

    def offer_fleet(self, why: str, fleet: InspectedTable | None = None, **more: int) -> None:
        """Offer `[defaults.fleet]` for what `fleet` lacks. The figures are examples, so they are comments."""
        examples = {"segment": "18 t", "euro": "VI", "capacity_t": 9, **more}
        choices = [(name, value) for name, value in examples.items() if not (fleet and fleet.certain(name))]
        self.offer("defaults.fleet", why, *choices)

    def finish(self, title: str, command: str, out: PathLike | None) -> tuple[str, str]:
        """Return the settings' text, and `command` with `--settings` added. Write the text to any `out`."""
        command += f" --settings {shell_word(out) if out and out != '-' else 'settings.toml'}"
        text = self._text(title, command)
        if out:
            write_text(out, text)
        return text, command

    def _text(self, title: str, command: str) -> str:
        parts = [comment(title)]
        for part in dict.fromkeys([*self._lines, *self._given]):
            given = [toml_line(name, value) for name, value in self._given.get(part, {}).items()]
            lines = [*given, *self._lines.get(part, [])]
            heading = [f"[{part}]"] if part else []
            if part.split(".")[0] in ("units", "depots") and not given:
                heading = [comment(f"[{part}]")]
            if lines:
                parts.append("\n".join([*heading, *lines]))
        return "\n\n".join([*parts, comment(f"Next: {command}")]) + "\n"


_HOLDS = {
    "empty": "nothing",
    "text": "text",
    "number": "numbers",
    "date": "dates",
    "moment": "dates and times",
    "clock": "times",
}
_FIELDS = ("table", "header", "holds", "examples", "least", "most", "sum", "read_as", "candidates", "why")


def _why_unused(table: InspectedTable, source: FileColumn) -> str:
    """Return what an unused column seems to hold, or "" if we cannot tell."""
    if reason := table.evidence.money_reason(source):
        return f"money: {reason}"
    if source.kind == "number" and (source.meaning.has("money") or not CURRENCIES.isdisjoint(source.units)):
        return "money, by its header"
    if table.evidence.is_odometer(source):
        return "a counter: its values only rise"
    return ""


def _record(table: InspectedTable, source: FileColumn) -> dict[str, Any]:
    """Return the row of `Inspection.columns` that describes one of the file's columns."""
    own = [guess for guess in table.guesses if guess.source is source]
    certain = [guess for guess in own if not guess.uncertainty]
    read_as = [name for guess in certain for name in guess.keys]
    reasons = [reason for guess in certain for reason in guess.reasons]
    reasons = reasons or [guess.uncertainty for guess in own]
    if source in table.named:
        read_as = [table.named[source]]
        reasons = ["the settings say so"]
    has_range = source.kind not in ("text", "empty") and source.values.count() > 0
    has_sum = has_range and source.kind in ("number", "clock") and not source.contents.ambiguous
    return {
        "table": table.name,
        "header": source.header,
        "holds": _HOLDS[source.kind],
        "examples": few_cells(source),
        "least": source.values.min() if has_range else None,
        "most": source.values.max() if has_range else None,
        "sum": float(source.values.sum()) if has_sum else None,
        "read_as": read_as[0] if read_as else "",
        "candidates": () if read_as else tuple(name for guess in own for name in guess.keys),
        "why": "; ".join(dict.fromkeys(reasons)) or _why_unused(table, source),
    }


def _figure(value: Any, source: FileColumn) -> str:
    if source.kind == "clock":
        hours, minutes = divmod(round(value * 60), 60)
        return f"{hours}:{minutes:02}"
    return amount(value) if source.kind == "number" else f"{value:%Y-%m-%d}"


def _summary(record: dict[str, Any], source: FileColumn) -> str:
    """Summarise a column's values, as in `numbers from 12 to 140, sum 1,250`."""
    text = record["holds"]
    if source.kind == "text":
        text += f", {counted(source.texts.nunique(), 'value')}"
    if record["least"] is not None:
        text += f" from {_figure(record['least'], source)} to {_figure(record['most'], source)}"
    if record["sum"] is not None:
        text += f", sum {_figure(record['sum'], source)}"
    if source.contents.ambiguous:
        text += " that can be read in two ways"
    return f"{text}: {record['examples']}" if record["examples"] else text


def _verdict(record: dict[str, Any]) -> str:
    if record["read_as"]:
        return f"read as {record['read_as']} ({record['why']})"
    if record["candidates"]:
        return f"perhaps {' or '.join(record['candidates'])} ({record['why']})"
    return f"not read ({record['why']})" if record["why"] else "not read"


def _table_text(table: InspectedTable) -> str:
    file = table.file
    rows = counted(file.rows, "row")
    if not file.is_whole:
        rows = f"only its first {rows} were read, and the ranges and sums cover only those"
    if file.summary_rows:
        rows += f", without {counted(file.summary_rows, 'row')} of totals or remarks"
    lines = []
    for source in (source for source in file.columns if source.header):
        record = _record(table, source)
        lines.append(("", printable(source.header[:40]), _verdict(record)))
        lines.append(("", "", f"  {_summary(record, source)}"))
    return f"{printable(file.place)}, taken as {table.name} ({rows}):\n{aligned(lines)}"


def _still_to_do(table: InspectedTable) -> list[str]:
    """Return the steps that are left to the user before the table can be read."""
    place = printable(table.file.place)
    missing = table.missing()
    steps = []
    for column in (column for column in table.unsettled() if not column.advice):
        if column in missing:
            steps.append(f"{place} needs {column.name}, and we found no column for it.")
        else:
            names = [name for name in (column.name, *column.spared_by) if table.candidates(name)]
            steps.append(
                f"Choose the line for {' or '.join(names)} under [columns.{table.name}], and remove its #."
            )
    if table.file.other_sheets:
        steps.append(f"{place} also has the sheets {listing(map(repr, table.file.other_sheets))}.")
    return steps


class Inspection:
    """What `emissions.inspect` or `routing.inspect` found. Print it to see each column.

    Attributes
    ----------
    tables : dict
        For each file or sheet, the table that it was taken as, such as ``"trips"``.
    settings : str
        A whole settings file, in TOML. A line is active only where the header and the values make it
        certain; every other candidate is a comment.
    command : str
        The command to run next.

    Examples
    --------
    >>> import emissions
    >>> found = emissions.inspect({"Truck": ["A"], "Distance (miles)": [120]})
    >>> found.tables
    {'the table': 'trips'}
    """

    def __init__(
        self, tables: Sequence[InspectedTable], settings: str, command: str, remarks: Sequence[str] = ()
    ) -> None:
        self.tables = {table.file.place: table.name for table in tables}
        self.settings = settings
        self.command = command
        self._records = [_record(t, source) for t in tables for source in t.file.columns if source.header]
        steps = [step for table in tables for step in _still_to_do(table)]
        wrapped = "\n".join(textwrap.fill(printable(remark), 110) for remark in remarks)
        self._text = paragraphs(*map(_table_text, tables), wrapped, section("Still to do:", steps))

    @property
    def columns(self) -> pd.DataFrame:
        """A row for each column of the files.

        Each row has the `table`, the `header`, what the column `holds`, and some `examples`. `least`, `most`
        and `sum` are in the file's unit, and times are in hours. `read_as` is our name for the column if
        that is certain, and otherwise `candidates` has the possible names. `why` gives the reasons.
        """
        return pd.DataFrame(self._records, columns=list(_FIELDS))

    def __repr__(self) -> str:
        return self._text

    def summary(self, out: object = None) -> str:
        """Return the text that the command prints. `out` is the settings file that it wrote, if any."""
        if out is None:
            return paragraphs(self._text, "Add --out settings.toml to write the settings for these columns.")
        wrote = (
            f"Wrote {printable(str(out))}. Check it, remove the # from each line that applies, and then run:"
        )
        return paragraphs(self._text, f"{wrote}\n  {self.command}")
