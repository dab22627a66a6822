"""A calibration as a picture: each vehicle's readings over time, and the factors fitted to them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats
from coefficient_tables.errors import counted

from . import fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 60
MOST_COLUMNS = 5
NAME_CHARACTERS = 22
MARGIN = 0.15  # of an axis, as a share of what it spans
# The marks by their words in the legend, and in its order.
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
    """The limits of an axis that holds the ratios, the factors and 1."""
    shown = np.r_[ratios, factors, 0.95, 1.05]
    low = np.nanmin(shown)
    high = np.nanmax(shown)
    return low - MARGIN * (high - low), high + MARGIN * (high - low)


def _draw_readings(axes: "Axes", row: pd.Series, readings: fit.Readings, since: float | None) -> None:
    """Draw over time, or over each reading's distance if one of them has no date."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    is_dated = not np.isnan(readings.day).any()
    x = _dates(readings.day) if is_dated else readings.km
    ratios = readings.measured / readings.modelled
    is_earlier = readings.day < (-np.inf if since is None else since)
    is_wild = np.zeros(len(x), bool)
    for period in (is_earlier, ~is_earlier):
        is_wild[period] = fit.wild(readings.part(period))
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
    """A user's text is short, on one line, and never read as a formula."""
    name = " ".join(name.split())
    if len(name) > NAME_CHARACTERS:
        name = "…" + name[1 - NAME_CHARACTERS :]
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


def plot_fits(vehicles: pd.DataFrame, readings: Mapping[str, fit.Readings], since: float | None) -> "Figure":
    """A panel for each vehicle with readings. If they are too many, those that drift come first."""
    from matplotlib.figure import Figure

    names = [name for name in vehicles.index if len(readings[name].km)]
    title = "Measured over modelled energy"
    if len(names) < len(vehicles):
        title += f"\nNot drawn: {counted(len(vehicles) - len(names), 'vehicle')} with no readings"
    if len(names) > MOST_PANELS:
        title += f"\n{MOST_PANELS} of {len(names):,} vehicles, with those that drift first"
        names = sorted(names, key=lambda name: (pd.isna(vehicles.at[name, "recent_since"]), name))[
            :MOST_PANELS
        ]
    columns = min(MOST_COLUMNS, math.isqrt(len(names)) or 1)
    rows = math.ceil(len(names) / columns)
    figure = Figure((max(8, 3.7 * columns), 1.6 + 1.8 * rows), layout="constrained")
    figure.suptitle(title)
    marks: dict[str, Any] = {}
    for place, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, columns, place)
        row = vehicles.loc[name]
        _draw_readings(axes, row, readings[name], since)
        _label_panel(axes, name, row)
        marks |= {str(line.get_label()): line for line in axes.lines}
    if marks:
        handles = [marks[label] for label in _STYLES if label in marks]
        figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure
