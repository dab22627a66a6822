"""The groups of legs, their sums over any number of blocks, and the figures that follow from the sums.

Legs are grouped by a column of their table or of the fleet, or by a span of the calendar. Some legs may lack
a figure, such as a gas truck's NOx or the cost of a fuel with no price. That figure is then summed over the
legs that have it, and their km are kept beside the sum. The sum is NaN if no leg has the figure, and so is a
cost that some legs lack and that is zero on the other legs.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Column, Table
from coefficient_tables.files.columns import plain, spellings
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.text_columns import TEXT
from coefficient_tables.settings import Settings

from ..costs.tolls import TOLLED_KM
from ..fleet.trucks import distinct_rows
from ..physics.model import Values
from .columns import INTENSITIES, TRIP_COLUMNS
from .legs import Legs, Reader
from .vehicles import UNKNOWN, AuditedFleet

CALENDAR: dict[str, Callable[[date], str]] = {
    "date": lambda day: day.isoformat(),
    "week": lambda day: f"{day:%G-W%V}",  # the ISO 8601 week, which starts on Monday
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
    """Return the reader's names for the columns to group by. `by` may hold a header that the settings map."""
    names = [by] if isinstance(by, str) else by
    return tuple(dict.fromkeys(_group_name(name, settings, table, columns) for name in names))


def _header_of(frame: pd.DataFrame, name: str) -> str | None:
    """Return the frame's header for this name, however it is spelt, or None if there is none."""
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
    fleet: AuditedFleet,
    input_tables: InputTables,
    own_group: str = "",
    written_by_us: Callable[[Sequence[str]], list[Column]] = lambda header: [],
) -> Iterator[Table]:
    """Yield the blocks of a table, and check that it, the `fleet` or a date gives each group.

    `own_group` is the name of a label that the reader gives to its legs. `written_by_us` returns the columns
    of a header that one of our commands added.
    """
    settled = [column.name for column in columns if not column.tentative]
    tentative = {spelling for column in columns if column.tentative for spelling in spellings(column)}
    groups = []
    for by in reader.by:
        if by not in (*settled, own_group):
            optional = by in CALENDAR or _header_of(fleet.table, by) is not None
            groups.append(Column(by, "text", required=not optional, blank=True, tentative=optional))
    parsed = [column for column in groups if plain(column.name) not in tentative]

    def accepted(header: Sequence[str]) -> list[Column]:
        return [*written_by_us(header), *(column for column in groups if column not in parsed)]

    try:
        for table in input_tables.stream(
            name, reader.source, [*columns, *parsed], accepted, reader.block_size
        ):
            _check_groups(table, name, reader.by, fleet.table, own_group)
            yield table
    except InputError as error:
        absent = [column.name for column in groups if error.has("missing_column", column.name)]
        repairs = [Note(f"or check the spelling of --by {by}", "unknown_group", by) for by in absent]
        raise InputError(*error.faults, *repairs) from None


def _is_dated(table: Table) -> bool:
    return any(map(table.has, ("date", "start", "end")))


def _check_groups(table: Table, kind: str, names: Sequence[str], fleet: pd.DataFrame, own_group: str) -> None:
    for name in names:
        is_derived = name in (*_OF_EVERY_LEG, own_group) or (name in CALENDAR and _is_dated(table))
        if not (is_derived or _header_of(table.frame, name) or _header_of(fleet, name)):
            missing = "date" if name in CALENDAR else name
            cause = (
                f"column {missing} is missing; add it to group by {name}, or name its header under "
                f"[columns.{kind}]"
            )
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
    """Return each leg's vehicle id as the fleet spells it, or as the row does if the fleet lacks it."""
    ids = [truck.id for truck in legs.fleet.trucks]
    if all(ids) or not legs.table.has("vehicle"):
        return _labelled(legs.truck, ids)
    written = legs.table.frame["vehicle"].array
    is_listed = legs.listed != UNKNOWN
    codes = np.where(is_listed, legs.truck, len(ids) + written.codes.take(legs.row).astype(np.intp))
    return _labelled(codes, [*ids, *written.categories])


def _labels_of(legs: Legs, name: str) -> pd.Categorical:
    """Return each leg's group as text, from its table, or else the calendar, or else the fleet."""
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
        codes = np.r_[cells.codes, len(cells.categories)].take(legs.listed)
        return _labelled(codes, [*cells.categories, ""])
    return _labelled(legs.truck, [""] * len(legs.fleet.trucks))


def _by_fuel(legs: Legs) -> pd.Categorical:
    """Return the fuel that each leg burnt, as its row or the fleet spells it, or else by our own name."""
    written = _labels_of(legs, "fuel")
    is_from_card = (legs.listed != UNKNOWN) & (legs.truck != legs.listed) & ~legs.where(legs.names_fuel)
    tanks = [truck.vehicle.tank for truck in legs.fleet.trucks]
    codes = np.where(is_from_card | (written == ""), legs.truck, len(tanks) + written.codes.astype(np.intp))
    return _labelled(codes, [*tanks, *written.categories])


def natural_key(label: str) -> tuple[float, list[str | int], str]:
    """Return a key that sorts a blank first, 2 before 10, 2.25 before 2.5, and T2 before T10."""
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label):
        return float(label), [], label
    pieces = re.split(r"([0-9]{1,30})", label)
    words = [int(piece) if n % 2 else piece for n, piece in enumerate(pieces)]
    return np.inf if label else -np.inf, words, label


WORK = {"km": "distance_km", "tkm": "tonne_km"}  # each denominator of an intensity, and its column
COST_SUMS = ("internal_eur", "external_eur", "total_eur")
NO_WORK = 1e-100  # km or tonne-km; a ratio to less than this could overflow
_ACTIVITY = (*WORK.values(), "empty_km", "liquid_fuel_km", TOLLED_KM)  # these get no `_covered_` figures
_LEGS = " legs"  # a name with a space is a working sum, which no result shows


def covered_key(name: str, per: str) -> str:
    """Return the key for the km or tonne-km of the legs that have the figure `name`."""
    return f"{name}_covered_{per}"


def covered(sums: Mapping[str, Any], name: str, per: str) -> Any:
    """Return the km or tonne-km of the legs that have the figure `name`."""
    return sums.get(covered_key(name, per), sums[WORK[per]])


def _ratio(amount: Any, work: Any) -> Any:
    return amount / np.where(work > NO_WORK, work, np.nan)


def intensity(sums: Mapping[str, Any], name: str, per: str) -> Any:
    """Return a figure per km or per tonne-km, over the legs that have both. It is NaN if there are none."""
    return _ratio(sums[name] - sums.get(f"{name} without {per}", 0), covered(sums, name, per))


def reported(sums: Mapping[str, Any]) -> dict[str, Any]:
    """Return the sums without the working sums, whose names contain a space."""
    return {name: values for name, values in sums.items() if " " not in name}


def with_totals(columns: Values, internal: Sequence[str], external: Sequence[str]) -> Values:
    """Return the columns with the sums of the costs and the usual intensities added.

    A sum of costs holds only what is priced. It is NaN where none of its items is priced.
    """
    sums = dict(columns)
    zero = np.zeros(len(sums["distance_km"]))
    for part in ("", *(f" without {per}" for per in WORK if f"distance_km without {per}" in sums)):
        for side, items in (("internal", internal), ("external", external)):
            costs = (np.nan_to_num(sums.get(f"{item}_eur{part}", zero)) for item in items)
            sums[f"{side}_eur{part}"] = sum(costs, zero)
        sums[f"total_eur{part}"] = sums[f"internal_eur{part}"] + sums[f"external_eur{part}"]
    if not internal:
        sums["internal_eur"] = zero + np.nan
    for name, items in zip(COST_SUMS, (internal, external, [*internal, *external]), strict=True):
        if items:
            none_priced = np.logical_and.reduce([np.isnan(sums[f"{item}_eur"]) for item in items])
            sums[name] = np.where(none_priced, np.nan, sums[name])
    sums["empty_share"] = _ratio(
        sums["empty_km"], sums["distance_km"] - sums.get("distance_km without tkm", 0)
    )
    for name, (key, scale) in INTENSITIES.items():
        sums |= {f"{name}_per_{per}": scale * intensity(sums, key, per) for per in WORK}
    litres = sums["fuel_l"] - sums.get("fuel_l without km", 0)
    sums["fuel_l_per_100km"] = _ratio(100 * litres, sums["liquid_fuel_km"])
    return sums


class Sums:
    """The sums of legs by group. Call `add` for every block, and then `by_group` or `in_all`.

    Two kinds of working sum are kept beside a figure such as `nox_kg`. `nox_kg lacks km` is the km of the
    legs that lack the figure, and `nox_kg without km` is the figure's sum over the legs that have no km.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.groups: dict[tuple[str, ...], int] = {} if names else {(): 0}
        self._sums: Values = {}

    def group_of(self, legs: Legs) -> Indices:
        """Return the number of each leg's group. Groups are numbered as they are first seen."""
        if not self.names:
            return np.zeros(len(legs), np.intp)
        labels = [_by_fuel(legs) if name == "fuel" else _labels_of(legs, name) for name in self.names]
        codes, examples = distinct_rows(labels, len(legs))
        texts = [label.categories.to_numpy(object).take(label.codes[examples]).tolist() for label in labels]
        keys = zip(*texts, strict=True)
        return np.array([self.groups.setdefault(key, len(self.groups)) for key in keys], np.intp)[codes]

    def _summed(self, group: Indices, values: Floats | None) -> Floats:
        """Sum the `values` by group. With no `values`, count the legs of each group."""
        if len(self.groups) == 1:
            return np.array([len(group) if values is None else values.sum()], float)
        return np.bincount(group, values, len(self.groups)).astype(float, copy=False)

    def add_sums(self, name: str, by_group: Floats) -> None:
        before = self._sums.get(name, np.zeros(0))
        self._sums[name] = by_group.copy()
        self._sums[name][: len(before)] += before  # a later block may bring new groups

    def _add_electricity_so_far(self, names: Collection[str]) -> None:
        """Account for the earlier blocks when the first battery truck brings the figures of electricity.

        The earlier legs used no electricity, except that the use of a leg with no distance is not known.
        """
        for name in ("electricity_kwh", "grid_co2e_kg"):
            if name in names and name not in self._sums and f"distance_km lacks {_LEGS}" in self._sums:
                for per in (_LEGS, *WORK):
                    self.add_sums(f"{name} lacks {per}", self._sums[f"distance_km lacks {per}"])

    def add(self, group: Indices, columns: Mapping[str, Any]) -> list[str]:
        """Add a block, and return the figures that some leg lacks. Every leg lacks a column of None."""
        work = {per: columns[name] for per, name in WORK.items() if name in columns}
        sums = {
            name: None if values is None else self._summed(group, values) for name, values in columns.items()
        }
        whole = {_LEGS: self._summed(group, None)}
        whole |= {per: np.asarray(sums[WORK[per]]) for per in work}
        no_work = {per: np.isnan(work[per]) for per in work if np.isnan(whole[per]).any()}
        never_known = {per for per, has_none in no_work.items() if has_none.all()}
        for per, has_none in no_work.items():
            work[per] = np.where(has_none, 0, work[per])
            whole[per] = self._summed(group, work[per])
        self.add_sums(_LEGS, whole[_LEGS])
        self._add_electricity_so_far(columns)

        lacking = []
        for name, values in columns.items():
            by_group = sums[name]
            gaps = {}
            if values is None or by_group is None:
                by_group, gaps = np.zeros(len(self.groups)), whole
            elif np.isnan(by_group).any():
                is_unknown = np.isnan(values)
                values = np.where(is_unknown, 0, values)
                by_group = self._summed(group, values)
                gaps = {
                    per: self._summed(group, is_unknown * done) for per, done in ({_LEGS: 1} | work).items()
                }
                lacking.append(name)
            self.add_sums(name, by_group)
            for per, gap in gaps.items():
                self.add_sums(f"{name} lacks {per}", gap)
            for per, has_none in no_work.items():
                if values is not None:
                    without = by_group if per in never_known else self._summed(group, values * has_none)
                    self.add_sums(f"{name} without {per}", without)
        self._sums = {name: self._sums[name] for name in columns} | self._sums  # in the order of `columns`
        return lacking

    def _with_coverage(self, sums: Values) -> Values:
        """Return the sums with NaN where nothing is known, and with the work that each partial sum covers."""
        result = {name: values for name, values in sums.items() if " lacks " not in name}
        incomplete = [name for name in result if f"{name} lacks {_LEGS}" in sums]
        for name in incomplete:
            lacking_legs = sums[f"{name} lacks {_LEGS}"]
            is_unknown = lacking_legs == sums[_LEGS]
            if "distance_km" in sums:  # a zero from legs of 0 km says nothing about the other legs
                has_no_km = sums["distance_km"] == sums[f"{name} lacks km"]
                is_cost = name.endswith("_eur")  # a cost with a missing price must never show as zero
                is_unknown |= (has_no_km | is_cost) & (lacking_legs > 0) & (sums[name] == 0)
            result[name] = np.where(is_unknown, np.nan, sums[name])
        for name in incomplete:
            if name not in _ACTIVITY and "distance_km" in sums:
                result |= {
                    covered_key(name, per): result[WORK[per]] - sums[f"{name} lacks {per}"] for per in WORK
                }
        return result

    def in_all(self) -> Values:
        """Return each sum over all the groups, as an array of one number."""
        return self._with_coverage({name: sums.sum(keepdims=True) for name, sums in self._sums.items()})

    def by_group(self) -> tuple[Values, pd.Index]:
        """Return the sums and the index of their groups, in the order in which people would list them."""
        size = len(self.groups)  # a column that the last blocks lacked may be shorter
        sums = {name: np.pad(values, (0, size - len(values))) for name, values in self._sums.items()}
        if not self.names:
            return self._with_coverage(sums), pd.RangeIndex(1)
        index = pd.MultiIndex.from_tuples(self.groups, names=self.names)
        levels = [pd.Index(sorted(level, key=natural_key), dtype=TEXT) for level in index.levels]
        codes = [level.get_indexer(index.get_level_values(n)) for n, level in enumerate(levels)]
        order = np.lexsort(codes[::-1])
        index = pd.MultiIndex(levels, [code[order] for code in codes], names=self.names)
        ordered = self._with_coverage({name: values[order] for name, values in sums.items()})
        return ordered, index.get_level_values(0) if len(self.names) == 1 else index

    def frame(self) -> pd.DataFrame:
        sums, index = self.by_group()
        return pd.DataFrame(reported(sums), index)
