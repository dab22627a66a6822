"""The layout of a plan's timeline and loads, and the chart of a frontier's curve."""

from collections.abc import Iterator
from math import inf, isfinite
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from coefficient_tables.display.pages import INTERNAL, chart

from ..plans import Itinerary, Plan
from .wording import clock_text, load_text, place_text, reload_text, times_text

SHIFT_END_SHOWN_WITHIN_H = 3  # A shift's end is drawn only if it is this close to the last return.

HARM_LABELS = {
    "co2_kg": "kg CO₂",
    "co2e_ttw_kg": "kg CO₂e, tank to wheel",
    "co2e_wtw_kg": "kg CO₂e, well to wheel",
    "external_eur": "external cost, EUR",
}


class Bar(NamedTuple):
    activity: str  # driving, waiting, service, reload or break
    start_h: float
    end_h: float
    number: int = 0  # the stop's number on the map; 0 for a depot
    title: str = ""


class Window(NamedTuple):
    opens_h: float
    closes_h: float
    begin_h: float  # when the service begins
    depth: float  # how far under the bars it is drawn, from 0 to 1, so that windows do not overlap


class Row(NamedTuple):
    vehicle: str
    load: str
    depot: str  # blank if the problem has only one
    bars: list[Bar]
    windows: list[Window]
    shift_end_h: float  # infinite if it is not shown


class Timeline(NamedTuple):
    """The layout of the timeline that `templates/routes.html` draws, with a row for each route."""

    first_h: float
    last_h: float
    ticks: dict[float, str]
    rows: list[Row]


def _bars(plan: Plan, itinerary: Itinerary) -> Iterator[Bar]:
    """Yield a route's bars in drawing order, so that a break covers its part of the drive or the wait."""
    for arrival in itinerary.arrivals:
        leg = arrival.leg
        if isfinite(leg.end_h):
            title = f"{place_text(leg.stop)}\n{times_text(plan.problem, arrival)}"
            yield Bar("driving", leg.departure_h, leg.arrival_h)
            yield Bar("waiting", leg.arrival_h, leg.begin_h)
            if arrival.reloaded:
                yield Bar("reload", leg.begin_h, leg.end_h, title=f"{title}\n{reload_text(arrival)}")
            else:
                yield Bar("service", leg.begin_h, leg.end_h, arrival.number, title)
            for start_h in leg.breaks_h:
                yield Bar("break", start_h, start_h + itinerary.vehicle.break_h)


def _windows(itinerary: Itinerary, first_h: float, last_h: float) -> Iterator[Window]:
    for number, leg in enumerate(itinerary.legs):
        stop = leg.stop
        binds = stop.earliest_h > first_h or stop.latest_h < inf
        if binds and stop.kind != "depot" and isfinite(leg.end_h):
            opens_h, closes_h = np.clip([stop.earliest_h, stop.latest_h], first_h, last_h)
            yield Window(opens_h, closes_h, leg.begin_h, number / len(itinerary.legs))


def timeline(plan: Plan) -> Timeline | None:
    """Lay out a plan's timeline. Return None if the plan has no route."""
    itineraries = plan.itineraries
    if not itineraries:
        return None
    first_h = min(itinerary.departure_h for itinerary in itineraries)
    ends_h = [leg.end_h for itinerary in itineraries for leg in itinerary.legs]
    return_h = max([first_h + 0.25, *filter(isfinite, ends_h)])
    several_depots = len(plan.problem.stops) - len(plan.problem.customers) > 1
    rows = []
    for itinerary in itineraries:
        shift_is_shown = first_h <= itinerary.shift_end_h < return_h + SHIFT_END_SHOWN_WITHIN_H
        bars = _bars(plan, itinerary)
        row = Row(
            vehicle=itinerary.vehicle.id,
            load=load_text(itinerary.peak("load_t"), itinerary.peak("pallets")),
            depot=itinerary.legs[0].origin.id if several_depots else "",
            bars=[bar for bar in bars if bar.end_h > bar.start_h or bar.activity == "reload"],
            windows=list(_windows(itinerary, first_h, return_h)),
            shift_end_h=itinerary.shift_end_h if shift_is_shown else inf,
        )
        rows.append(row)
    last_h = max([return_h, *filter(isfinite, (row.shift_end_h for row in rows))])
    ticks_h = np.asarray(MaxNLocator(14, steps=[1, 2, 5, 10]).tick_values(first_h, last_h)).tolist()
    ticks = {
        hours: f"{hours:g} h" if plan.problem.benchmark else clock_text(plan.problem, hours)
        for hours in ticks_h
        if first_h <= hours <= last_h
    }
    return Timeline(first_h, last_h, ticks, rows)


class LoadProfile(NamedTuple):
    steps: list[tuple[float, float]]  # for each leg, the tonnes on board and the km at its end
    capacity_t: float
    top_t: float  # the top of the axis
    total_km: float
    reloads_km: list[float]


def load_profile(itinerary: Itinerary) -> LoadProfile:
    ends_km = np.cumsum([leg.km if isfinite(leg.km) else 0 for leg in itinerary.legs]).tolist()
    steps = [(leg.load_t, km) for leg, km in zip(itinerary.legs, ends_km, strict=True)]
    capacity_t = itinerary.vehicle.capacity_t
    top_t = max(filter(isfinite, [capacity_t, itinerary.peak("load_t")]), default=0)
    reloads_km = [km for arrival, km in zip(itinerary.arrivals, ends_km, strict=True) if arrival.reloaded]
    return LoadProfile(steps, capacity_t, top_t or 1, ends_km[-1], reloads_km)


def frontier_chart(points: pd.DataFrame, against: str) -> Axes:
    axes = chart(4.2, 8)
    axes.plot(points[against], points["internal_eur"], "o-", color=INTERNAL)
    at = points[[against, "internal_eur"]]
    apart = (at.diff().abs() > 0.025 * (at.max() - at.min())).any(axis=1)
    for _, close in at.groupby(apart.cumsum()):  # Points that lie close together share a label.
        numbers = "–".join(map(str, dict.fromkeys(close.index[[0, -1]])))
        axes.annotate(numbers, tuple(close.iloc[0]), (4, 6), textcoords="offset points", size=9)
    axes.set(xlabel=HARM_LABELS[against], ylabel="the operator's cost, EUR")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.margins(0.08)
    axes.grid(alpha=0.3)
    return axes
