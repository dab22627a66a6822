"""A plan's timeline and loads, and a frontier's curve, drawn with matplotlib."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isfinite

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from coefficient_tables.display.pages import EXTERNAL, INTERNAL, QUIET, chart, label

from ..plans import Itinerary
from ..problem import Problem
from .wording import clock_text, load_text

INK = "#1d2a30"
GREEN = "#1b7f5c"
RED = "#c0182c"
PURPLE = "#7b4fb3"
# In the order of drawing: a break covers its part of the drive or the wait.
ACTIVITY_COLOURS = {"driving": QUIET, "waiting": EXTERNAL, "service": INTERNAL, "break": PURPLE}
SHIFT_END_SHOWN_WITHIN_H = 3  # of the last return
LETTERS_ACROSS = 90  # of a stop's label, in the width of a timeline

Outline = list[tuple[float, float]]


@dataclass
class _Shapes:
    """What a timeline draws, gathered so that each kind is one collection."""

    bars: dict[str, list[Outline]] = field(default_factory=lambda: {name: [] for name in ACTIVITY_COLOURS})
    windows: list[Outline] = field(default_factory=list)
    shift_ends: list[Outline] = field(default_factory=list)
    labels: list[tuple[float, float, str]] = field(default_factory=list)

    def add_bar(self, activity: str, row: int, start_h: float, end_h: float) -> None:
        top = row - 0.35
        bottom = row + 0.03
        if end_h > start_h:
            self.bars[activity].append([(start_h, top), (end_h, top), (end_h, bottom), (start_h, bottom)])

    def add_route(self, row: int, itinerary: Itinerary, first_h: float, last_h: float) -> None:
        if itinerary.shift_end_h < last_h + SHIFT_END_SHOWN_WITHIN_H:
            self.shift_ends.append([(itinerary.shift_end_h, row - 0.42), (itinerary.shift_end_h, row + 0.1)])
        legs = [leg for leg in itinerary.legs if isfinite(leg.end_h)]
        for number, leg in enumerate(legs):
            self.add_bar("driving", row, leg.departure_h, leg.arrival_h)
            self.add_bar("waiting", row, leg.arrival_h, leg.begin_h)
            self.add_bar("service", row, leg.begin_h, leg.end_h)
            for start_h in leg.breaks_h:
                self.add_bar("break", row, start_h, start_h + itinerary.vehicle.break_h)
            stop = leg.stop
            if stop.kind != "depot" and (stop.earliest_h > first_h or stop.latest_h < inf):
                y = row + 0.1 + 0.42 * number / len(legs)
                self.windows.append([(max(stop.earliest_h, first_h), y), (min(stop.latest_h, last_h), y)])
                self.windows.append([(leg.begin_h, row), (leg.begin_h, y)])
            if leg.end_h - leg.begin_h > (last_h - first_h) / LETTERS_ACROSS * len(stop.id):
                self.labels.append(((leg.begin_h + leg.end_h) / 2, row - 0.15, label(stop.id)))

    def draw(self, axes: Axes) -> None:
        for x, y, text in self.labels:
            axes.text(x, y, text, ha="center", va="center", size=7, color="white")
        for name, colour in ACTIVITY_COLOURS.items():
            bars = PolyCollection(
                self.bars[name], facecolor=colour, edgecolor="white", linewidth=0.3, label=name
            )
            if self.bars[name]:
                axes.add_collection(bars)
        if self.windows:
            axes.add_collection(LineCollection(self.windows, color=GREEN, linewidth=0.6, label="window"))
        if self.shift_ends:
            axes.add_collection(
                LineCollection(self.shift_ends, color=RED, linewidth=1.5, label="end of shift")
            )


HARM_LABELS = {
    "co2_kg": "kg CO₂",
    "co2e_ttw_kg": "kg CO₂e, tank to wheel",
    "co2e_wtw_kg": "kg CO₂e, well to wheel",
    "external_eur": "external cost, EUR",
}


def _row_name(number: int, itinerary: Itinerary) -> str:
    name = label(f"{number}: {itinerary.vehicle.id}")
    pallets = max(leg.pallets for leg in itinerary.legs)
    return f"{name}\n{load_text(itinerary.peak_load_t, pallets)}" if pallets else name


def timeline(problem: Problem, routes: Mapping[int, Itinerary]) -> Axes:
    """A row for each route, by its number. Each stop's window is a thin line under the row."""
    ends_h = [leg.end_h for itinerary in routes.values() for leg in itinerary.legs]
    last_h = max(filter(isfinite, ends_h), default=1)
    first_h = min(itinerary.departure_h for itinerary in routes.values())
    shapes = _Shapes()
    for row, itinerary in enumerate(routes.values()):
        shapes.add_route(row, itinerary, first_h, last_h)
    axes = chart(1.1 + 0.5 * len(routes), 9)
    shapes.draw(axes)
    axes.autoscale()
    names = [_row_name(number, itinerary) for number, itinerary in routes.items()]
    axes.set_yticks(np.arange(len(routes)) - 0.15, names)
    axes.set_ylim(len(routes) - 0.4, -0.55)
    if not problem.benchmark:
        axes.xaxis.set_major_locator(MaxNLocator(14, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(lambda hours, _: clock_text(problem, hours) if hours >= 0 else "")
    axes.set_xlabel("hours" if problem.benchmark else "time")
    axes.legend(ncols=6, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1.2)
    return axes


def load_profile(itinerary: Itinerary) -> Axes:
    legs = itinerary.legs
    axes = chart(1.5, 5.5)
    axes.figure.set_layout_engine("none")  # type: ignore[union-attr]  # a plan may have hundreds
    axes.set_position((0.11, 0.3, 0.87, 0.66))
    axes.stairs(
        [leg.load_t for leg in legs],
        np.cumsum([0, *np.nan_to_num([leg.km for leg in legs])]),
        fill=True,
        color=INTERNAL,
    )
    axes.axhline(itinerary.vehicle.capacity_t, color=RED, linestyle="--", linewidth=1)
    axes.set(xlabel="km", ylabel="t")
    axes.yaxis.set_major_locator(MaxNLocator(3))
    return axes


def frontier_chart(points: pd.DataFrame, against: str) -> Axes:
    axes = chart(4.2, 8)
    axes.plot(points[against], points["internal_eur"], "o-", color=INTERNAL)
    at = points[[against, "internal_eur"]]
    apart = (at.diff().abs() > 0.025 * (at.max() - at.min())).any(axis=1)
    for _, close in at.groupby(apart.cumsum()):  # points that would overprint share a label
        numbers = "–".join(map(str, dict.fromkeys(close.index[[0, -1]])))
        axes.annotate(numbers, tuple(close.iloc[0]), (4, 6), textcoords="offset points", size=9)
    axes.set(xlabel=HARM_LABELS[against], ylabel="the operator's cost, EUR")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.margins(0.08)
    axes.grid(alpha=0.3)
    return axes
