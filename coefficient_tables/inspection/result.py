"""What `inspect` found, as text and as a DataFrame."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..display.console import aligned, paragraphs, section
from ..errors import counted, listing
from ..files.headers.file_columns import FileColumn
from ..files.headers.paste import amount, few_cells, printable
from ..files.headers.words import CURRENCIES
from .tables import InspectedTable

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
    if reason := table.evidence.money_reason(source):
        return f"money: {reason}"
    if source.kind == "number" and (source.meaning.has("money") or not CURRENCIES.isdisjoint(source.units)):
        return "money, by its header"
    if table.evidence.is_odometer(source):
        return "a counter: its values only rise"
    return ""


def _record(table: InspectedTable, source: FileColumn) -> dict[str, Any]:
    own = [guess for guess in table.guesses if guess.source is source]
    certain = [guess for guess in own if not guess.doubt]
    read_as = [name for guess in certain for name in guess.keys]
    reasons = [reason for guess in certain for reason in guess.reasons] or [guess.doubt for guess in own]
    if named := [name for name, header in table.layout.columns.items() if header == source.header]:
        read_as = named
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
    """Such as `numbers from 12 to 140, sum 1,250`."""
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
        rows = f"its first {rows}, which the ranges and sums cover; it has more"
    if file.summary_rows:
        rows += f", without {counted(file.summary_rows, 'row')} of totals or remarks"
    lines = []
    for source in (source for source in file.columns if source.header):
        record = _record(table, source)
        lines.append(("", printable(source.header[:40]), _verdict(record)))
        lines.append(("", "", f"  {_summary(record, source)}"))
    return f"{printable(file.place)}, taken as {table.name} ({rows}):\n{aligned(lines)}"


def _still_to_do(table: InspectedTable) -> list[str]:
    place = printable(table.file.place)
    missing = table.missing()
    steps = []
    for column in (column for column in table.unsettled() if not column.advice):
        if column in missing:
            steps.append(f"{place} needs {column.name}, and we found no column for it.")
        else:
            names = [name for name in (column.name, *column.spared_by) if table.candidates(name)]
            steps.append(f"Choose the line for {' or '.join(names)} under [columns.{table.name}].")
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
        A whole settings file, in TOML. A line is live only where the header and the values leave no
        doubt of it; every other candidate is a comment.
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

        It has the `table`, the `header`, what the column `holds`, some `examples`, its `least` and `most`
        value and its `sum` (in the file's unit, and times in hours), the name that it is surely
        `read_as` or else its `candidates`, and `why`.
        """
        return pd.DataFrame(self._records, columns=list(_FIELDS))

    def __repr__(self) -> str:
        return self._text

    def summary(self, out: object = None) -> str:
        """What the command prints, where it wrote the settings to `out`."""
        if out is None:
            return paragraphs(self._text, "Add --out settings.toml to write the settings for these columns.")
        wrote = f"Wrote {printable(str(out))}. Check it, choose among its comments, and then run:"
        return paragraphs(self._text, f"{wrote}\n  {self.command}")
