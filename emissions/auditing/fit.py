"""The fit of one vehicle's fuel factor, and the chart of its readings and factors over time.

The factor is the measured energy divided by the modelled energy. Both are summed over the readings that are
not wild, where a wild reading is an outlier. With a ratio of sums, an audit of the same legs comes to the
measured total. Days are counted from 1970, and are NaN where a reading has no date. The thresholds are our
assumptions.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import counted

from .text import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FEWEST_READINGS = 5
LEAST_KM = 500
LEAST_KM_OF_FEW_FILLS = 2_000  # a card may hold one sum for a month
SIGMA_PER_MAD = 1.4826  # a normal distribution's standard deviation over its median absolute deviation
WILD_SIGMAS = 4.0
NEVER_WILD_WITHIN = 1.25  # a leg within this factor of the median ratio is never wild
WILD_FILL = 2.5  # times the median
FOLDS = 5
FEWEST_DAYS = 5  # a drift needs this many days with a reading on each side
DRIFT_SIGMAS = 4.5  # stricter than a single test, because the day is the best of many candidates
LEAST_DRIFT = 0.03  # as a share of the earlier factor


class Readings(NamedTuple):
    """One vehicle's readings in the order of time. Each is a measured leg, or a fill with its legs."""

    measured: Floats  # without the fuel of idling
    modelled: Floats  # at a fuel factor of 1; always above 0
    km: Floats
    day: Floats  # the day on which the leg began, or the fill was bought
    are_fills: bool

    def part(self, kept: Mask) -> "Readings":
        return Readings(
            self.measured[kept], self.modelled[kept], self.km[kept], self.day[kept], self.are_fills
        )

    def dated(self) -> "Readings":
        return self.part(~np.isnan(self.day))


class Forecast(NamedTuple):
    """The errors with which the latest readings are predicted from the readings before them."""

    readings: int = 0
    error: float = np.nan
    error_no_factor: float = np.nan


class Drift(NamedTuple):
    """A change in a vehicle's factor."""

    day: float  # the day of the first recent reading
    earlier_factor: float
    recent_factor: float


def day_text(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


def _wild_fills(readings: Readings) -> Mask:
    """Return which fills are wild.

    A fill is wild if its amount is far above the usual amount, and also far above what its driving explains.
    It is also wild if the same holds for its driving, which points to a mistyped distance. A small fill is
    never wild, since the next fill makes up for it.
    """
    is_wild = np.zeros(len(readings.km), bool)
    for amount, other in ((readings.measured, readings.modelled), (readings.modelled, readings.measured)):
        ratio = amount / np.maximum(other, np.finfo(float).eps)
        is_wild |= (amount > WILD_FILL * np.median(amount)) & (ratio > WILD_FILL * np.median(ratio))
    return is_wild


def _wild_legs(readings: Readings) -> Mask:
    """Return which legs are wild, by Hampel's rule on the logarithm of measured over modelled energy.

    A leg that measures no fuel at all is always wild.
    """
    is_wild = readings.measured <= 0
    if is_wild.all():
        return is_wild
    logs = np.log(readings.measured[~is_wild] / readings.modelled[~is_wild])
    distance = np.abs(logs - np.median(logs))
    limit = max(WILD_SIGMAS * SIGMA_PER_MAD * float(np.median(distance)), np.log(NEVER_WILD_WITHIN))
    is_wild[~is_wild] = distance > limit
    return is_wild


def wild(readings: Readings) -> Mask:
    if not len(readings.km):
        return np.zeros(0, bool)
    return _wild_fills(readings) if readings.are_fills else _wild_legs(readings)


def is_enough(readings: Readings) -> bool:
    sound = readings.part(~wild(readings))
    if sound.are_fills and sound.km.sum() >= LEAST_KM_OF_FEW_FILLS:
        return True
    return bool(len(sound.km) >= FEWEST_READINGS and sound.km.sum() >= LEAST_KM)


def fitted_factor(readings: Readings) -> float:
    sound = readings.part(~wild(readings))
    return float(sound.measured.sum() / sound.modelled.sum()) if len(sound.km) else np.nan


def median_error(readings: Readings, factor: Floats | float) -> float:
    """Return the median error as a share of the measurement, with the wild readings included."""
    predicted = factor * readings.modelled
    used = readings.measured > 0
    if not used.any():
        return np.nan
    return float(np.median(np.abs(predicted[used] / readings.measured[used] - 1)))


def held_out_error(readings: Readings) -> float:
    """Return the `median_error` when each fifth of the readings is predicted from the other four."""
    count = len(readings.km)
    if count < FOLDS:
        return np.nan
    fold = np.arange(count) * FOLDS // count
    factors = np.array([fitted_factor(readings.part(fold != n)) for n in range(FOLDS)])
    return median_error(readings, factors[fold])


def forecast(readings: Readings) -> Forecast:
    """Predict the latest fifth of the dated readings. A day is never split, since its rows have no order."""
    dated = readings.dated()
    if not len(dated.day):
        return Forecast()
    is_latest = dated.day >= dated.day[len(dated.day) * (FOLDS - 1) // FOLDS]
    earlier = dated.part(~is_latest)
    latest = dated.part(is_latest)
    if not is_enough(earlier):
        return Forecast()
    return Forecast(len(latest.day), median_error(latest, fitted_factor(earlier)), median_error(latest, 1.0))


def _daily_sums(readings: Readings) -> Readings:
    """Sum the readings by day. A day's legs share its weather and work, so they are not independent."""
    days, of_reading = np.unique(readings.day, return_inverse=True)
    measured = np.bincount(of_reading, readings.measured).astype(float)
    modelled = np.bincount(of_reading, readings.modelled).astype(float)
    km = np.bincount(of_reading, readings.km).astype(float)
    return Readings(measured, modelled, km, days, readings.are_fills)


def _likeliest_change(daily: Readings) -> float:
    """Return the day that best separates high ratios from low ones, by the standardised sum of ranks.

    Ranks need no rule for outliers. Such a rule would mistake a large, recent change for wild readings.
    """
    count = len(daily.day)
    ranks = pd.Series(daily.measured / daily.modelled).round(9).rank().to_numpy()
    days_before = np.arange(FEWEST_DAYS, count - FEWEST_DAYS + 1)
    excess = np.cumsum(ranks - ranks.mean())[days_before - 1]
    scores = np.abs(excess) / np.sqrt(days_before * (count - days_before))
    return float(daily.day[days_before[scores.argmax()]])


def _noise_of_difference(earlier: Readings, recent: Readings) -> float:
    """Return the standard error of the difference between the factors of two periods.

    The error is estimated from the scatter of each period's days about that period's factor.
    """
    squared_misses = 0.0
    squared_sizes = 0.0
    squared_weights = 0.0
    days = 0
    for period in (earlier, recent):
        daily = _daily_sums(period.part(~wild(period)))
        squared_misses += np.square(daily.measured - fitted_factor(period) * daily.modelled).sum()
        squared_sizes += np.square(daily.modelled).sum()
        squared_weights += np.square(daily.modelled / daily.modelled.sum()).sum()
        days += len(daily.day)
    if days < 2 * FEWEST_DAYS:
        return np.inf
    variance_of_a_day = squared_misses / squared_sizes * days / (days - 2)
    return float(np.sqrt(variance_of_a_day * squared_weights))


def drift(readings: Readings) -> Drift | None:
    """Return the change from earlier to recent readings, or None if it is small or within their noise."""
    dated = readings.dated()
    daily = _daily_sums(dated)
    if len(daily.day) < 2 * FEWEST_DAYS:
        return None
    day = _likeliest_change(daily)
    earlier = dated.part(dated.day < day)
    recent = dated.part(dated.day >= day)
    if not (is_enough(earlier) and is_enough(recent)):
        return None
    found = Drift(day, fitted_factor(earlier), fitted_factor(recent))
    change = abs(found.recent_factor - found.earlier_factor)
    matters = change >= LEAST_DRIFT * found.earlier_factor
    is_beyond_noise = change > DRIFT_SIGMAS * _noise_of_difference(earlier, recent)
    return found if matters and is_beyond_noise else None


MOST_PANELS = 60
MOST_COLUMNS = 5
NAME_CHARACTERS = 22
MARGIN = 0.15  # the margin of an axis, as a share of its range
# The style of each mark, under its label and in the order of the legend.
_STYLES: dict[str, dict[str, Any]] = {
    "reading": {"marker": ".", "linestyle": "", "color": "C0", "alpha": 0.6},
    "before --since": {"marker": ".", "linestyle": "", "color": "0.7"},
    "wild reading": {"marker": "x", "linestyle": "", "color": "C3"},
    "wild, off the scale": {
        "marker": "d",
        "linestyle": "",
        "color": "C3",
        "fillstyle": "none",
        "clip_on": False,
    },
    "fitted factor": {"color": "black"},
    "factor, not fitted": {"color": "black", "linestyle": ":"},
    "recent factor": {"color": "C1", "linewidth": 2.5},
    "--since": {"color": "0.3", "linestyle": "--", "linewidth": 1},
}


def _draw(axes: "Axes", label: str, x: Any, y: Any) -> None:
    if len(x):
        axes.plot(x, y, label=label, **_STYLES[label])


def _dates(days: Any) -> Any:
    return np.asarray(days).astype(int).astype("datetime64[D]")


def _scale(ratios: Floats, factors: list[float]) -> tuple[float, float]:
    """Return the limits of an axis that holds the ratios, the factors and 1."""
    shown = np.r_[ratios, factors, 0.95, 1.05]
    low = np.nanmin(shown)
    high = np.nanmax(shown)
    return low - MARGIN * (high - low), high + MARGIN * (high - low)


def _draw_readings(axes: "Axes", row: pd.Series, readings: Readings, since: float | None) -> None:
    """Draw the readings against their dates or, if any of them has no date, against their distances."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    is_dated = not np.isnan(readings.day).any()
    x = _dates(readings.day) if is_dated else readings.km
    ratios = readings.measured / readings.modelled
    is_earlier = readings.day < (-np.inf if since is None else since)
    is_wild = np.zeros(len(x), bool)
    for period in (is_earlier, ~is_earlier):
        is_wild[period] = wild(readings.part(period))
    low, high = _scale(ratios[~is_wild], [row["fuel_factor"], row["recent_factor"]])
    is_on_scale = (ratios >= low) & (ratios <= high)
    marks = {
        "reading": ~is_earlier & ~is_wild,
        "before --since": is_earlier & is_on_scale,
        "wild reading": ~is_earlier & is_wild & is_on_scale,
        "wild, off the scale": ~is_on_scale,
    }
    for label, chosen in marks.items():
        _draw(axes, label, x[chosen], ratios[chosen].clip(low, high))
    if not is_earlier.all():
        label = "factor, not fitted" if row["basis"] == "none" else "fitted factor"
        _draw(axes, label, [x[~is_earlier].min(), x.max()], [row["fuel_factor"]] * 2)
    if is_dated and pd.notna(row["recent_since"]):
        _draw(
            axes, "recent factor", [np.datetime64(row["recent_since"]), x.max()], [row["recent_factor"]] * 2
        )
    if since is not None:
        _draw(axes, "--since", _dates([since, since]), [low, high])
    axes.set_ylim(low, high)
    if is_dated:
        first = np.min(readings.day, initial=np.inf if since is None else since)
        last = np.max(readings.day, initial=-np.inf if since is None else since)
        room = max(2, 0.03 * (last - first))
        axes.set_xlim(*_dates([first - room, last + room + 1]))
        locator = AutoDateLocator(minticks=2, maxticks=6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        axes.set_xlabel("km of the reading, since dates are missing", size="small")


def _label_panel(axes: "Axes", name: str, row: pd.Series) -> None:
    """Label a vehicle's panel. Its name is shortened to one line, and is never read as a formula."""
    name = shortened(name, NAME_CHARACTERS)
    axes.set_title(name, loc="left", fontsize="small", fontweight="bold", parse_math=False)
    factors = f"{row['fuel_factor']:.2f}"
    if row["basis"] == "none":
        factors += ", not fitted"
    if pd.notna(row["recent_factor"]):
        factors += f"; recent {row['recent_factor']:.2f}"
    axes.set_title(factors, loc="right", fontsize="small")
    axes.tick_params(labelsize="small")
    axes.xaxis.get_offset_text().set_fontsize("small")
    axes.spines[["top", "right"]].set_visible(False)


def plot_fits(vehicles: pd.DataFrame, readings: Mapping[str, Readings], since: float | None) -> "Figure":
    """Draw a panel for each vehicle with readings. If there are too many, drifting vehicles come first."""
    from matplotlib.figure import Figure

    names = [name for name in vehicles.index if len(readings[name].km)]
    title = "Measured over modelled energy"
    if len(names) < len(vehicles):
        title += f"\nNot drawn: {counted(len(vehicles) - len(names), 'vehicle')} with no readings"
    if len(names) > MOST_PANELS:
        title += f"\n{MOST_PANELS} of {len(names):,} vehicles, with those that drift first"
        names.sort(key=lambda name: (pd.isna(vehicles.at[name, "recent_since"]), name))
        names = names[:MOST_PANELS]
    columns = min(MOST_COLUMNS, math.isqrt(len(names)) or 1)
    rows = math.ceil(len(names) / columns)
    figure = Figure((max(8, 3.7 * columns), 1.6 + 1.8 * rows), layout="constrained")
    figure.suptitle(title)
    marks: dict[str, Any] = {}
    for index, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, columns, index)
        row = vehicles.loc[name]
        _draw_readings(axes, row, readings[name], since)
        _label_panel(axes, name, row)
        marks |= {str(line.get_label()): line for line in axes.lines}
    if marks:
        handles = [marks[label] for label in _STYLES if label in marks]
        figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure
