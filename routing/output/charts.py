"""The pictures of a plan and of a frontier, drawn with matplotlib."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from coefficient_tables.display.pages import EXTERNAL, INTERNAL, QUIET, chart, label

from ..plans import Leg, Plan
from ..problem import Floats, Problem, shift, time_text

NAMED_UP_TO = 40  # stops, past which names would hide the map
LARGEST_SKETCH = 1_500


def places(problem: Problem) -> tuple[Floats, bool] | None:
    """Each stop's x and y, and whether they are coordinates or a classical scaling of the distances."""
    given = np.array([(stop.lon, stop.lat) for stop in problem.stops])
    if np.isfinite(given).all():
        return given, True
    if not 2 <= len(given) <= LARGEST_SKETCH:
        return None
    km = np.minimum(problem.km, problem.km.T)
    squares = np.where(np.isfinite(km), km, km.max(initial=1, where=np.isfinite(km))) ** 2
    np.fill_diagonal(squares, 0)
    values, vectors = np.linalg.eigh(
        (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()) / 2
    )
    return vectors[:, :-3:-1] * np.sqrt(np.maximum(values[:-3:-1], 0)), False


def route_map(plan: Plan, at: Floats, geographic: bool) -> Axes:
    problem, legs = plan.problem, [leg for own in plan.route_legs for leg in own]
    wide, high = np.ptp(at, axis=0) * [np.cos(np.radians(at[:, 1].mean())) if geographic else 1, 1] + 1e-9
    axes, few = chart(float(np.clip(8 * high / wide, 3.5, 7)), 9), len(at) <= NAMED_UP_TO
    ends = at[
        np.array(
            [[problem.stop_numbers[s.id] for s in (leg.origin, leg.stop)] for leg in legs], int
        ).reshape(-1, 2)
    ]
    speeds = np.array([leg.speed_kmh for leg in legs])
    levels = np.unique(speeds)
    colours = mpl.colormaps["plasma"](np.linspace(0.05, 0.8, len(levels)))
    for n, speed in enumerate(levels):
        listed = len(levels) <= 8 or n in np.linspace(0, len(levels) - 1, 8).round()
        axes.add_collection(
            LineCollection(
                list(ends[speeds == speed]),
                color=colours[n],
                linewidth=2 if few else 0.9,
                label=f"{speed:g} km/h" if listed else None,
            )
        )
    for start, end in ends if few else ():
        arrow = {
            "arrowstyle": "-|>",
            "color": "#1d2a30",
            "linewidth": 0,
            "shrinkA": 0,
            "shrinkB": 0,
            "mutation_scale": 17,
        }
        axes.annotate("", start + 0.55 * (end - start), start + 0.5 * (end - start), arrowprops=arrow)
    kinds = np.array(["unserved" if stop.id in plan.unserved else stop.kind for stop in problem.stops])
    for kind, marker, colour in (
        ("delivery", "o", "#1d2a30"),
        ("pickup", "^", "#1b7f5c"),
        ("unserved", "X", "#c0182c"),
        ("depot", "s", INTERNAL),
    ):
        if (kinds == kind).any():
            axes.plot(
                *at[kinds == kind].T,
                marker,
                color=colour,
                markersize=9 if kind == "depot" else 5 if few else 2.5,
                label=kind,
            )
    for stop, place in zip(problem.stops, at, strict=True) if few else ():
        backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
        axes.annotate(label(stop.id), place, (5, 5), textcoords="offset points", size=9, bbox=backing)
    axes.set_aspect(
        1 / max(np.cos(np.radians(at[:, 1].mean())), 0.05) if geographic else 1, adjustable="datalim"
    )
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_axis_off()
    return axes


def _box(start: float, end: float, low: float, high: float) -> list[tuple[float, float]]:
    return [(start, low), (end, low), (end, high), (start, high)]


def timeline(plan: Plan, numbers: Sequence[int]) -> Axes:
    """A row for each of some routes. Each stop's window is a thin line under the row."""
    problem, axes = plan.problem, chart(1.1 + 0.5 * len(numbers), 9)
    boxes: dict[str, list[Any]] = {"driving": [], "waiting": [], "service": []}
    windows, limits = [], []
    last = max((leg.end_h for n in numbers for leg in plan.route_legs[n] if np.isfinite(leg.end_h)), default=1)
    for row, n in enumerate(numbers):
        legs = [leg for leg in plan.route_legs[n] if np.isfinite(leg.end_h)]
        start, end = shift(problem, problem.fleet[problem.vehicle_numbers[plan.routes[n].vehicle]])
        limits += [[(end, row - 0.42), (end, row + 0.1)]] * bool(end < last + 3)
        for k, leg in enumerate(legs):
            times = (leg.departure_h, leg.arrival_h, leg.begin_h, leg.end_h)
            for own, begin, finish in zip(boxes.values(), times, times[1:], strict=False):
                own += [_box(begin, finish, row - 0.35, row + 0.03)] * (finish > begin)
            if leg.stop.kind != "depot" and (leg.stop.earliest_h > start or leg.stop.latest_h < np.inf):
                y = row + 0.1 + 0.42 * k / len(legs)
                windows += [
                    [(max(leg.stop.earliest_h, start), y), (min(leg.stop.latest_h, last), y)],
                    [(leg.begin_h, row), (leg.begin_h, y)],
                ]
            if leg.end_h - leg.begin_h > (last - start) / 90 * len(leg.stop.id):
                axes.text(
                    (leg.begin_h + leg.end_h) / 2,
                    row - 0.15,
                    label(leg.stop.id),
                    ha="center",
                    va="center",
                    size=7,
                    color="white",
                )
    for (name, own), colour in zip(boxes.items(), (QUIET, EXTERNAL, INTERNAL), strict=True):
        axes.add_collection(
            PolyCollection(own, facecolor=colour, edgecolor="white", linewidth=0.3, label=name)
        )
    for name, lines, colour, width in (
        ("window", windows, "#1b7f5c", 0.6),
        ("end of shift", limits, "#c0182c", 1.5),
    ):
        if lines:
            axes.add_collection(LineCollection(lines, color=colour, linewidth=width, label=name))
    axes.autoscale()
    axes.set_yticks(
        np.arange(len(numbers)) - 0.15, [label(f"{n + 1}: {plan.routes[n].vehicle}") for n in numbers]
    )
    axes.set_ylim(len(numbers) - 0.4, -0.55)
    if problem.clock_times:
        axes.xaxis.set_major_formatter(lambda hours, _: time_text(problem, hours))
    axes.set_xlabel("time" if problem.clock_times else "hours")
    axes.legend(ncols=5, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    return axes


def load_profile(legs: Sequence[Leg], capacity_t: float) -> Axes:
    axes = chart(1.5, 5.5)
    axes.figure.set_layout_engine("none")  # type: ignore[union-attr]  # a plan may have hundreds
    axes.set_position((0.11, 0.3, 0.87, 0.66))
    axes.stairs(
        [leg.load_t for leg in legs],
        np.cumsum([0, *np.nan_to_num([leg.km for leg in legs])]),
        fill=True,
        color=INTERNAL,
    )
    axes.axhline(capacity_t, color="#c0182c", linestyle="--", linewidth=1)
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
    axes.set(
        xlabel="kg CO₂" if against == "co2_kg" else "external cost, EUR", ylabel="the operator's cost, EUR"
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.margins(0.08)
    axes.grid(alpha=0.3)
    return axes
