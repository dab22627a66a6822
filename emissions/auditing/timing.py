"""The date, the speed and the paid hours of each leg."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Mask, Moments
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Table
from coefficient_tables.files.table import FARTHEST_KM
from coefficient_tables.measures import DAY_H

from .columns import DISTANCES, FASTEST_KMH, written_by_plan
from .fuel_use import measures_fuel
from .legs import first_column

STANDING_STILL_KMH = 60.0  # a leg of 0 km emits nothing at any speed, and this speed raises no flag
DEFAULT_SPEED_KMH = 60.0  # for the pollutants of a leg that has a measurement and no speed
LONGEST_SHIFT_H = 15  # a day less the shortest daily rest of Regulation (EC) 561/2006
LONGEST_STINT_H = 4.5  # the longest driving without a break, by the same regulation
CRAWLING_KMH = 15
LONGEST_LEG_H = 48  # a longer row is taken as the sum of a week or a month
MOST_DRIVING_IN_A_FORTNIGHT_H = 90  # by the same regulation; a row with more is taken as a month
FORTNIGHT_DAYS = 14
YARD_KM = 0.5  # a shorter move may be exported with a time or a speed of zero
SLACK_H = 0.25  # exports round their times and their speeds
TIMES_TOO_LONG = 1.25  # driving that takes this much longer than the time given for it gets a warning
TIMES_TOO_SHORT = 1.5  # so does a duration that is this much longer than the driving needs
_HOUR = np.timedelta64(1, "h")


def moments(table: Table, name: str) -> Moments:
    """Return a column of dates or times, with NaT where a cell or the whole column is absent."""
    if not table.has(name):
        return np.full(len(table.frame), np.datetime64("NaT", "s"))
    return table.frame[name].to_numpy().astype("datetime64[s]", copy=False)


def day_texts(dates: Moments) -> NDArray[np.object_]:
    """Return each date as text, such as `2025-03-03`. A missing date is blank."""
    return np.array(pd.DatetimeIndex(dates).strftime("%Y-%m-%d").fillna(""), object)


def start_moments(table: Table) -> Moments:
    """Return the time by which a vehicle's rows are ordered: `start`, or else `end`, or else `date`."""
    known = moments(table, "start")
    for name in ("end", "date"):
        known = np.where(np.isnat(known), moments(table, name), known)
    return known


def month_start(dates: Moments) -> Moments:
    return dates.astype("datetime64[M]").astype(dates.dtype)


def month_end(dates: Moments) -> Moments:
    """Return the last day of each date's month, at 0:00."""
    next_month = dates.astype("datetime64[M]") + np.timedelta64(1, "M")
    return next_month.astype(dates.dtype) - np.timedelta64(1, "D")


def _day(times: Moments) -> Moments:
    return times.astype("datetime64[D]").astype("datetime64[s]")


def _dates(table: Table) -> Moments:
    """Return each row's `date`, or else the day of its `start`, or else the day of its `end`."""
    dates = moments(table, "date")
    for name in ("start", "end"):
        if table.has(name):
            dates = np.where(np.isnat(dates), _day(moments(table, name)), dates)
    return dates


def _elapsed_h(table: Table) -> Floats:
    """Return the hours from `start` to `end`, or NaN where they do not tell how long the leg took."""
    if not (table.has("start") and table.has("end")):
        return np.full(len(table.frame), np.nan)
    start = moments(table, "start")
    end = moments(table, "end")
    elapsed = (end - start) / _HOUR
    date = moments(table, "date")
    overnight = (elapsed <= LONGEST_SHIFT_H - DAY_H) & (_day(start) == date) & (_day(end) == date)
    elapsed = np.where(overnight, elapsed + DAY_H, elapsed)
    cause = "the leg ends at an earlier time of day than it starts, and is taken to pass midnight"
    table.faults.add_warning(table.frame["end"], overnight, cause, "past_midnight")
    cause = "the leg ends before it starts, so its times give no duration; check the start and the end"
    table.faults.add_warning(table.frame["end"], elapsed < 0, cause, "end_before_start")
    dates_only = (start == _day(start)) & (end == _day(end)) & (elapsed <= LONGEST_LEG_H)
    return np.where((elapsed <= 0) | dates_only, np.nan, elapsed)


def _warn_of_hours(table: Table, hours: Floats, suspect: Mask, cause: str, code: str) -> None:
    """Warn of suspect hours that we calculated. The rows with the most hours are named first."""
    if suspect.any():
        cells = pd.Series(hours.round(1), table.frame.index)
        table.faults.add_warning(cells, suspect, cause, code, weights=hours)


def _check_speeds(table: Table, speed: Floats) -> None:
    if ((speed > 0) & (speed <= FASTEST_KMH)).all():
        return
    cells = first_column(table, "speed_kmh", "duration_h", "end", *DISTANCES)
    sound = table.sound()
    cause = (
        "the leg has no speed and no duration; give one, or set speed_kmh under [defaults.trips] "
        "in the settings"
    )
    table.faults.add(cells, np.isnan(speed) & sound, Note(cause, "no_speed"))
    cause = "a leg with a distance cannot have a speed of zero; correct it"
    table.faults.add(cells, speed == 0, Note(cause, "zero_speed"))
    too_fast = (speed > FASTEST_KMH) & sound
    timed = ~np.isnan(table.numbers("duration_h"))
    if table.has("duration_h"):
        cause = f"{{}} h makes a speed over {FASTEST_KMH} km/h; check it and the distance"
        table.faults.add(table.frame["duration_h"], too_fast & timed, Note(cause, "too_fast"))
    if table.has("end"):
        cause = f"{{}} makes a speed over {FASTEST_KMH} km/h; check it, the start and the distance"
        table.faults.add(table.frame["end"], too_fast & ~timed, Note(cause, "too_fast"))


def _yard_moves(table: Table, km: Floats, speed: Floats, elapsed: Floats) -> Mask:
    """Return the very short legs whose speed or time was rounded to zero, and warn of them."""
    rounded = (km > 0) & (km < YARD_KM)
    if rounded.any():
        no_time = np.isnan(speed) & np.isnan(elapsed) & (moments(table, "start") == moments(table, "end"))
        rounded &= (speed == 0) | np.isinf(speed) | no_time
        cause = "{} km were driven with a time or a speed of zero, which is taken as rounding"
        cells = pd.Series(km, table.frame.index, name=first_column(table, *DISTANCES).name)
        table.faults.add_warning(cells, rounded, cause, "yard_move")
    return rounded


def _warn_of_rests(table: Table, km: Floats, duration: Floats, sound: Mask, period: Mask) -> None:
    if not (duration > LONGEST_STINT_H).any():
        return
    crawling = (duration > LONGEST_STINT_H) & (km > 0) & (km < CRAWLING_KMH * duration)
    suspect = sound & (crawling | ((duration > LONGEST_SHIFT_H) & ~period))
    cause = (
        "{} h on one leg must include rests or stops, or be in another unit, and a speed that follows from "
        "it is too low; give the time spent driving as duration_h, and any paid rest as standing_h"
    )
    _warn_of_hours(table, duration, suspect, cause, "duration_includes_rests")


def _periods(table: Table, driving_h: Floats, elapsed: Floats, sound: Mask) -> Mask:
    """Return the rows that are the sum of many days, and warn of any that give no `paid_days`."""
    period = sound & (
        (driving_h > LONGEST_LEG_H) | ((elapsed > LONGEST_LEG_H) & (driving_h > LONGEST_SHIFT_H))
    )
    if period.any():
        counted = table.numbers("paid_days") >= 0
        cause = (
            "{} h of driving are taken as the sum of many days, such as a month, and not as one leg; "
            "if it is one leg, the time includes rests, and its speed is too low"
        )
        _warn_of_hours(table, driving_h, period & ~counted, cause, "period_row")
    return period


def _warn_of_contradictions(table: Table, km: Floats, elapsed: Floats, driving_h: Floats) -> None:
    if table.has("speed_kmh") and table.has("duration_h"):
        duration = table.numbers("duration_h")
        with np.errstate(all="ignore"):
            needed = np.where(km > 0, km / table.numbers("speed_kmh"), np.nan)
        suspect = (needed > TIMES_TOO_LONG * duration + SLACK_H) | (
            duration > TIMES_TOO_SHORT * needed + SLACK_H
        )
        cause = (
            "{} km/h does not fit the leg's distance and duration; check all three and their units. "
            "The speed sets the emissions, and the duration sets the pay"
        )
        table.faults.add_warning(
            table.frame["speed_kmh"], suspect, cause, "speed_contradicts_duration", weights=km
        )
    cause = (
        "{} h of driving do not fit between the leg's start and end; "
        "check the times, the distance, the speed or the duration, and their units"
    )
    _warn_of_hours(
        table, driving_h, driving_h > TIMES_TOO_LONG * elapsed + SLACK_H, cause, "driving_exceeds_elapsed"
    )


def _warn_of_idling(table: Table, elapsed: Floats, is_one_day: Mask) -> None:
    hours = table.numbers("idle_h")
    too_long = hours > np.where(np.isnan(elapsed) & is_one_day, DAY_H, elapsed + SLACK_H)
    cause = (
        "{} h of idling do not fit between the leg's start and end, or into a day, and are used as given; "
        "if these are minutes, name the column idle_min"
    )
    table.faults.add_warning(table.frame["idle_h"], too_long, cause, "idling_exceeds_leg", weights=hours)


def _warn_of_metres(table: Table, km: Floats, sound: Mask, period: Mask, is_measured: Mask) -> None:
    """Warn of distances that look like metres.

    A row that sums many days gets no warning if it has a duration, paid days or a measurement.
    """
    is_timed = ~np.isnan(table.numbers("duration_h")) | (table.numbers("paid_days") > 1)
    suspect = (km > FARTHEST_KM) & sound & ~(period & (is_measured | is_timed))
    if table.has("distance_km"):
        cause = "{} km is a long way for one leg. If these are metres, say so in the header: distance_m"
        table.faults.add_warning(table.frame["distance_km"], suspect, cause, "like_metres", weights=km)


def _check_for_a_speed_column(table: Table) -> None:
    timed = table.has("start") and table.has("end")
    if not (table.has("speed_kmh") or table.has("duration_h") or timed or measures_fuel(table)):
        cause = (
            "there is no column speed_kmh or duration_h, no start and end, and no measured fuel_l; "
            "add one, give its header under [columns.trips], or set speed_kmh under [defaults.trips]"
        )
        raise InputError(Note(cause, "no_speed").at(table.faults.place))


def _days_driven(table: Table, dates: Moments, driving_h: Floats, period: Mask) -> dict[str, Moments]:
    """Return each leg's first and last day. A row of many days with only a date covers that month."""
    paid_days = table.numbers("paid_days") if table.has("paid_days") else 0
    is_long = (driving_h > LONGEST_SHIFT_H) | (paid_days > 1)
    if not table.has("end") and not is_long.any():
        return {}
    ends = _day(moments(table, "end"))
    is_dated_alone = np.isnat(ends) & np.isnat(moments(table, "start"))
    on_months_edge = (dates == month_start(dates)) | (dates == month_end(dates))
    is_month = (
        (driving_h > MOST_DRIVING_IN_A_FORTNIGHT_H)
        | (paid_days > FORTNIGHT_DAYS)
        | (is_long & on_months_edge)
    )
    ends = np.where(np.isnat(ends) & (period | is_month), month_end(dates), ends)
    return {
        "first_day": np.where(is_month & is_dated_alone, month_start(dates), dates),
        "last_day": np.fmax(dates, ends),
    }


def resolve_times(table: Table, km: Floats, is_measured: Mask) -> dict[str, Any]:
    """Return the fields of `Legs` that say when, how fast and for how long each leg was driven.

    If a leg has both a speed and a duration, the speed sets the factors and the duration sets the pay. If it
    has neither, its duration is the time from `start` to `end`, less idling and standing. A leg with measured
    fuel needs no speed, duration or times.
    """
    _check_for_a_speed_column(table)
    speed = table.numbers("speed_kmh")
    duration = table.numbers("duration_h")
    idle = table.numbers("idle_h", 0)
    standing = table.numbers("standing_h", 0)
    elapsed = _elapsed_h(table)
    moves = km > 0

    is_untimed = np.isnan(speed) & np.isnan(duration)
    from_times = is_untimed & (elapsed <= LONGEST_LEG_H)
    if from_times.any():
        duration = np.where(from_times, np.maximum(elapsed - idle - standing, 0), duration)
    default_speed = is_measured & moves & is_untimed & ~from_times
    with np.errstate(all="ignore"):
        speed = np.where(moves, np.where(np.isnan(speed), km / duration, speed), STANDING_STILL_KMH)
        default_speed |= _yard_moves(table, km, speed, elapsed)
        speed[default_speed] = DEFAULT_SPEED_KMH
        driving_h = np.where(np.isnan(duration), km / speed, duration)
    _check_speeds(table, speed)
    default_speed |= table.defaulted("speed_kmh") & moves

    sound = table.sound()
    period = np.zeros(len(km), bool)
    if not written_by_plan(list(table.frame)):
        period = _periods(table, driving_h, elapsed, sound)
        _warn_of_rests(table, km, duration, sound, period)
        if table.has("duration_h") or table.has("end"):
            _warn_of_contradictions(table, km, elapsed, np.where(sound & ~default_speed, driving_h, np.nan))
        if table.has("idle_h"):
            _warn_of_idling(
                table, elapsed, (driving_h <= LONGEST_SHIFT_H) & ~(table.numbers("paid_days") > 1)
            )
    if (km > FARTHEST_KM).any():
        _warn_of_metres(table, km, sound, period, is_measured)
    paid_h = driving_h + standing if table.has("standing_h") else driving_h
    if table.has("idle_h"):  # the duration or the standing may hold the idling already
        paid_h = paid_h + np.fmin(idle, np.maximum(elapsed - paid_h, 0))
    if table.has("duration_h") or table.has("end"):  # a fuel record has no pay, even if it has a duration
        paid_h = np.where(np.isnan(km), np.nan, paid_h)
    dates = _dates(table)
    return {
        "date": dates,
        "speed_kmh": speed,
        "has_default_speed": default_speed,
        "paid_h": paid_h,
        "stopped_h": idle + standing + np.where(moves, 0, driving_h) if is_measured.any() else None,
        "span_h": np.fmax(paid_h, elapsed) if table.has("end") else paid_h,
        "idle_h": idle if table.has("idle_h") else None,
        "paid_days": table.numbers("paid_days") if table.has("paid_days") else None,
        "sums_days": period,
        **_days_driven(table, dates, driving_h, period),
    }
