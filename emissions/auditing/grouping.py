"""What legs are grouped by: a column of their table or of the fleet, or a span of the calendar."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, Table
from coefficient_tables.files.columns import plain, spellings
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.text_type import TEXT
from coefficient_tables.settings import Settings

from .columns import TRIP_COLUMNS
from .legs import Legs, Reader
from .vehicles import UNKNOWN

CALENDAR: dict[str, Callable[[date], str]] = {
    "date": lambda day: day.isoformat(),
    "week": lambda day: f"{day:%G-W%V}",  # of ISO 8601, from Monday
    "month": lambda day: f"{day.year}-{day.month:02}",
    "quarter": lambda day: f"{day.year}-Q{(day.month + 2) // 3}",
    "year": lambda day: str(day.year),
}
_OF_EVERY_LEG = ("vehicle", "fuel")


def _group_name(by: str, settings: Settings, table: str, columns: Sequence[Column]) -> str:
    for name in (table, "fleet"):
        for ours, theirs in settings.layout(name).columns.items():
            if plain(theirs) == plain(by):
                known = (column.name for column in columns if plain(ours) in spellings(column))
                return next(known, ours) if name == table else ours
    if plain(by) in CALENDAR:
        return plain(by)
    settled = (column for column in columns if not column.tentative)
    return next((column.name for column in settled if spellings(column).get(plain(by)) == 1), by)


def group_names(
    by: str | Iterable[str], settings: Settings, table: str, columns: Sequence[Column]
) -> tuple[str, ...]:
    """What to group by, as the reader will call it. A name may be a header that the settings map."""
    names = [by] if isinstance(by, str) else by
    return tuple(dict.fromkeys(_group_name(name, settings, table, columns) for name in names))


def _header_of(frame: pd.DataFrame, name: str) -> str | None:
    """The frame's column of this name, however it is spelt."""
    if name in frame:
        return name
    headers = [str(header) for header in frame if plain(header) == plain(name)]
    for column in TRIP_COLUMNS:
        if column.name in frame and spellings(column).get(plain(name)) == 1:
            headers.append(column.name)
    return headers[0] if headers else None


def grouped_tables(
    name: str,
    reader: Reader,
    columns: Sequence[Column],
    fleet: pd.DataFrame,
    input_tables: InputTables,
    own_group: str = "",
    written_by_us: Callable[[Sequence[str]], list[Column]] = lambda header: [],
) -> Iterator[Table]:
    """A table's blocks. It must have the columns to group by, unless the `fleet` or a date can serve.

    `own_group` is the name of a label that the reader gives to its legs.
    """
    settled = [column.name for column in columns if not column.tentative]
    tentative = {spelling for column in columns if column.tentative for spelling in spellings(column)}
    groups = []
    for by in reader.by:
        if by not in (*settled, own_group):
            optional = by in CALENDAR or _header_of(fleet, by) is not None
            groups.append(Column(by, "text", required=not optional, blank=True, tentative=optional))
    parsed = [column for column in groups if plain(column.name) not in tentative]

    def accepted(header: Sequence[str]) -> list[Column]:
        return [*written_by_us(header), *(column for column in groups if column not in parsed)]

    try:
        yield from input_tables.stream(name, reader.source, [*columns, *parsed], accepted, reader.block_size)
    except InputError as error:
        absent = [column.name for column in groups if error.has("missing_column", column.name)]
        repairs = [Note(f"or check the spelling of --by {by}", "unknown_group", by) for by in absent]
        raise InputError(*error.faults, *repairs) from None


def _is_dated(table: Table) -> bool:
    return any(map(table.has, ("date", "start", "end")))


def check_groups(table: Table, names: Sequence[str], fleet: pd.DataFrame, own_group: str = "") -> None:
    for name in names:
        is_derived = name in (*_OF_EVERY_LEG, own_group) or (name in CALENDAR and _is_dated(table))
        if not (is_derived or _header_of(table.frame, name) or _header_of(fleet, name)):
            missing = "date" if name in CALENDAR else name
            cause = f"column {missing} is missing; add it to group by {name}"
            raise InputError(Note(cause, "missing_column", missing).at(table.faults.place))


def _labelled(codes: np.ndarray, distinct: Iterable[object]) -> pd.Categorical:
    merged, texts = pd.factorize(pd.Index(distinct).astype(TEXT).fillna(""))
    return pd.Categorical.from_codes(merged[codes], texts, validate=False)


def _by_cells(cells: pd.Series) -> pd.Categorical:
    if isinstance(cells.array, pd.Categorical) and cells.array.categories.dtype == TEXT and not cells.hasnans:
        return cells.array
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return _labelled(codes, np.asarray(distinct))


def _by_calendar(legs: Legs, name: str) -> pd.Categorical:
    codes, distinct = pd.factorize(legs.date.view(np.int64))
    days = distinct.view(legs.date.dtype).astype("datetime64[D]").tolist()  # NaT becomes None
    return _labelled(codes, [CALENDAR[name](day) if day else "" for day in days])


def _by_vehicle(legs: Legs) -> pd.Categorical:
    """The id as the fleet spells it or, where the fleet has no such vehicle, as the row does."""
    ids = [truck.id for truck in legs.fleet.trucks]
    if all(ids) or not legs.table.has("vehicle"):
        return _labelled(legs.truck, ids)
    written = legs.table.frame["vehicle"].array
    is_listed = legs.fleet.origins().take(legs.truck) != UNKNOWN
    codes = np.where(is_listed, legs.truck, len(ids) + written.codes.take(legs.row).astype(np.intp))
    return _labelled(codes, [*ids, *written.categories])


def labels_of(legs: Legs, name: str) -> pd.Categorical:
    """Each leg's group, as text. A column of its table comes first, then the calendar, then the fleet."""
    if name == "vehicle":
        return _by_vehicle(legs)
    if legs.own_group is not None and name == legs.own_group_name:
        return legs.own_group
    in_table = _header_of(legs.table.frame, name)
    in_fleet = _header_of(legs.fleet.table, name)
    if in_table and name != "date":
        return _by_cells(legs.table.frame[in_table]).take(legs.row)
    if name in CALENDAR and (_is_dated(legs.table) or not in_fleet):
        return _by_calendar(legs, name)
    if in_fleet:
        cells = _by_cells(legs.fleet.table[in_fleet])
        codes = np.r_[cells.codes, len(cells.categories)].take(legs.fleet.origins()).take(legs.truck)
        return _labelled(codes, [*cells.categories, ""])
    return _labelled(
        legs.truck, [truck.vehicle.tank if name == "fuel" else "" for truck in legs.fleet.trucks]
    )


def natural_key(label: str) -> tuple[float, list[str | int], str]:
    """Sorts 2 before 10, 2.25 before 2.5, and T2 before T10. A blank comes first."""
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label):
        return float(label), [], label
    pieces = re.split(r"([0-9]{1,30})", label)
    words = [int(piece) if n % 2 else piece for n, piece in enumerate(pieces)]
    return np.inf if label else -np.inf, words, label
