"""Put the stops' windows and the fleet's shifts on one clock: hours from the midnight before the day.

Order lists may give Unix times, windows over midnight, or 01:00 for a time after midnight on a night shift.
Each time that is reinterpreted gets a warning.
"""

import dataclasses
import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import Note
from coefficient_tables.files import Table
from coefficient_tables.measures import DAY_H

NOON_H = 12
LONGEST_NIGHT_H = 18  # a longer window over midnight is more likely to have its ends swapped
UNIX_TIMES_S = (1.0e9, 2.5e9)  # from 2001 to 2049
# Factors that turn a value that was read as hours back into Unix seconds. The cell may have held seconds or
# milliseconds, under a header in s, min or h.
_UNIX_SCALES = (3600, 3.6, 60, 0.06, 1, 0.001)


class _PeriodColumns(NamedTuple):
    """The names of the two columns that hold the start and the end of a window or a shift."""

    start: str
    end: str


_WINDOW = _PeriodColumns("earliest_h", "latest_h")
_SHIFT = _PeriodColumns("start_h", "end_h")


class _WorkingHours(NamedTuple):
    """The hours in which vehicles can be on the road."""

    opens: float
    closes: float

    def shared_h(self, start: Floats, end: Floats) -> Floats:
        """Return the hours that each period shares with the day, or a negative number if it misses it."""
        return np.minimum(end, self.closes) - np.maximum(start, self.opens)


def _clock(hours: float) -> str:
    return "{}:{:02d}".format(*divmod(round(hours * 60), 60))


def _period(start: float, end: float) -> str:
    if np.isnan(start):
        return f"until {_clock(end)}"
    return f"{_clock(start)}-{_clock(end)}" if np.isfinite(end) else f"from {_clock(start)}"


def _cells(table: Table, name: str) -> pd.Series:
    """Return a column's hours, under the name of the column in which the user wrote them."""
    is_in_one_cell = name in _WINDOW and table.has("window")
    return pd.Series(table.numbers(name), table.frame.index, name="window" if is_in_one_cell else name)


def _set_hours(table: Table, name: str, rows: Mask, hours: Floats) -> None:
    if rows.any() and table.has(name):
        table.frame[name] = np.where(rows, hours, table.numbers(name))


def _is_over_midnight(start: Floats, end: Floats) -> Mask:
    opens_late = (start > NOON_H) & (start <= DAY_H)
    is_night = opens_late & (end <= NOON_H) & (end + DAY_H - start <= LONGEST_NIGHT_H)
    ends_at_midnight = (end == 0) & (start > 0) & (start < DAY_H)
    return (end < start) & (is_night | ends_at_midnight)


def _check_order(table: Table, ends: _PeriodColumns, code: str) -> None:
    start, end = map(table.numbers, ends)
    cause = Note(f"{{}} h is before {ends.start}; correct it, counting past 24 after midnight", code)
    cells = _cells(table, ends.end)
    if cells.name == "window":
        cells = table.frame["window"]
        text = "{} ends before it starts; write 5 pm as 17:00, and count past 24 after midnight, as in 26:00"
        cause = Note(text, code)
    table.faults.add(cells, (end < start) & ~_is_over_midnight(start, end), cause)


def check_windows(stops: Table) -> None:
    """Record a fault for each window that ends before it starts, unless it is one over midnight."""
    _check_order(stops, _WINDOW, "window_reversed")


def check_shifts(fleet: Table) -> None:
    """Record a fault for each shift that ends before it starts, unless it is one over midnight."""
    _check_order(fleet, _SHIFT, "shift_reversed")


def _unix_seconds(hours: Floats) -> Floats:
    """Return each value as a Unix time in seconds, or NaN if it does not look like one."""
    seconds = np.full(len(hours), np.nan)
    for scale in _UNIX_SCALES:
        fits = (hours * scale > UNIX_TIMES_S[0]) & (hours * scale < UNIX_TIMES_S[1])
        seconds[fits] = np.round(hours[fits] * scale, 3)
    return seconds


def _count_from_first_day(stops: Table, fleet: Table) -> bool:
    """Turn Unix times into hours from the midnight before the first of them. Return whether any were.

    A large number at the end of a period may just mean "no limit". So nothing is converted unless some period
    also starts at a Unix time.
    """
    tables = ((stops, _WINDOW), (fleet, _SHIFT))
    columns = [(table, name) for table, ends in tables for name in ends]
    seconds = {name: _unix_seconds(table.numbers(name)) for table, name in columns}
    if all(np.isnan(seconds[ends.start]).all() for _, ends in tables):
        cause = (
            "the number looks like a Unix time, but is read as hours, which sets no real limit; Unix times "
            f"are converted only if some {_WINDOW.start} or {_SHIFT.start} is one, so if you mean one, give "
            "the depot's opening as a Unix time too"
        )
        for table, name in columns:
            table.faults.add_warning(_cells(table, name), ~np.isnan(seconds[name]), cause, "like_unix_time")
        return False
    day_s = DAY_H * 3600
    midnight_s = np.nanmin(np.concatenate(list(seconds.values()))) // day_s * day_s
    first_day = datetime.datetime.fromtimestamp(midnight_s, datetime.UTC).date()
    cause = (
        f"Unix times are read as times of day in UTC, counted from midnight at the start of {first_day}; "
        "for local times, write them as 8:30"
    )
    for table, ends in tables:
        rows = ~np.isnan(seconds[ends.start]) | ~np.isnan(seconds[ends.end])
        table.faults.add_warning(pd.Series(0, table.frame.index), rows, cause, "unix_time")
        for name in ends:
            _set_hours(table, name, ~np.isnan(seconds[name]), (seconds[name] - midnight_s) / 3600)
    return True


def _move(
    table: Table, ends: _PeriodColumns, rows: Mask, start: Floats, end: Floats, why: str, code: str
) -> None:
    """Change the period of some rows, with a warning that shows the first change."""
    if not rows.any():
        return
    first = rows.argmax()
    written = _period(*(table.numbers(name)[first] for name in ends))
    cause = f"{written} is read as {_period(start[first], end[first])}, since {why}"
    table.faults.add_warning(_cells(table, ends.end), rows, cause, code)
    _set_hours(table, ends.start, rows, start)
    _set_hours(table, ends.end, rows, end)


def _settle_over_midnight(table: Table, ends: _PeriodColumns, rows: Mask, day: _WorkingHours) -> None:
    """Place each period that runs over midnight in the night that shares more hours with the working day."""
    start, end = map(table.numbers, ends)
    rows = rows & _is_over_midnight(start, end)
    morning_h = day.shared_h(start - DAY_H, end)
    evening_h = day.shared_h(start, end + DAY_H)
    is_morning = (morning_h > 0) & (morning_h >= evening_h) & np.isfinite(day.closes)
    is_twice = (morning_h > 0) & (evening_h > 0)
    start = np.where(is_morning, day.opens, start)
    end = np.where(is_morning, end, end + DAY_H)
    why = "it runs over midnight; if its ends are swapped, correct them"
    _move(table, ends, rows & ~is_twice, start, end, why, "over_midnight")
    why = (
        f"it runs over midnight, and only one of its two parts in the day ({_period(*day)}) can be used; "
        "for the other part, write that part alone"
    )
    _move(table, ends, rows & is_twice, start, end, why, "window_in_two_parts")


def _settle_after_midnight(
    table: Table, ends: _PeriodColumns, rows: Mask, day: _WorkingHours, *, may_move: bool = True
) -> None:
    """If the working day runs past midnight, move periods that end before it starts to the next morning."""
    start, end = map(table.numbers, ends)
    is_one_day = day.closes - day.opens <= DAY_H
    last_h = day.closes if is_one_day else day.opens + NOON_H
    fits_next_day = rows & (np.nan_to_num(start) + DAY_H < last_h)
    moved = fits_next_day & (end < day.opens) & may_move
    why = f"it would be over before the day ({_period(*day)}) starts; write it that way to confirm it"
    _move(table, ends, moved, start + DAY_H, end + DAY_H, why, "after_midnight")
    cause = (
        f"the time is read as one before the day ({_period(*day)}) starts; "
        "if it is after midnight, count on past 24, as in 25:00 for 1:00"
    )
    unmoved = fits_next_day & ~moved & (start > 0) & is_one_day
    table.faults.add_warning(_cells(table, ends.start), unmoved, cause, "before_the_day")


def _span(table: Table, ends: _PeriodColumns, rows: Mask) -> _WorkingHours:
    return _WorkingHours(
        table.numbers(ends.start, 0)[rows].min(), table.numbers(ends.end, np.inf)[rows].max()
    )


def on_one_clock(stops: Table, fleet: Table) -> tuple[Table, Table]:
    """Return the stops and the fleet with all their times counted from the same midnight.

    The day is the span of the depots' hours, as far as the fleet's shifts cover it.
    """
    stops = dataclasses.replace(stops, frame=stops.frame.copy())
    fleet = dataclasses.replace(fleet, frame=fleet.frame.copy())
    if _count_from_first_day(stops, fleet):
        stops = dataclasses.replace(stops, clock=True)
    warnings = [*stops.faults.warnings(), *fleet.faults.warnings()]
    # A time that states its own date is never moved to another day.
    has_dates = any(warning.code in ("unix_time", "dated_time") for warning in warnings)

    depots = (stops.frame["kind"] == "depot").to_numpy()
    _settle_over_midnight(stops, _WINDOW, depots, _WorkingHours(DAY_H, np.inf))
    day = _span(stops, _WINDOW, depots)

    vehicles = np.ones(len(fleet.frame), bool)
    _settle_over_midnight(fleet, _SHIFT, vehicles, day)
    none_can_go = _span(fleet, _SHIFT, vehicles).closes < day.opens  # If one vehicle can go, no shift moves.
    if not has_dates:
        _settle_after_midnight(fleet, _SHIFT, vehicles, day, may_move=none_can_go)

    shifts = _span(fleet, _SHIFT, vehicles)
    day = _WorkingHours(max(day.opens, shifts.opens), min(day.closes, shifts.closes))
    _settle_over_midnight(stops, _WINDOW, ~depots, day)
    if not has_dates:
        _settle_after_midnight(stops, _WINDOW, ~depots, day)
    return stops, fleet
