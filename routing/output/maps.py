"""A plan's routes on a map, drawn with matplotlib."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from coefficient_tables.display.pages import INTERNAL, chart, label

from ..plans import Plan
from ..problem import Floats, Problem, Stop
from .charts import GREEN, INK, RED
from .wording import speed_text

NAMED_UP_TO = 40  # stops, past which names would hide the map
LARGEST_SKETCH = 1_500
SPEEDS_IN_THE_LEGEND = 8
MARKERS = {
    "delivery": ("o", INK),
    "pickup": ("^", GREEN),
    "unserved": ("X", RED),
    "depot": ("s", INTERNAL),
}


class Places(NamedTuple):
    xy: Floats  # a row for each stop
    geographic: bool  # whether they are longitude and latitude


def _sketch(distances_km: Floats) -> Floats:
    """Points in the plane that keep the distances well: classical scaling (Torgerson, 1952)."""
    km = np.minimum(distances_km, distances_km.T)
    longest = km.max(initial=1, where=np.isfinite(km))
    squares = np.where(np.isfinite(km), km, longest) ** 2
    np.fill_diagonal(squares, 0)
    centred = (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()) / 2
    values, vectors = np.linalg.eigh(centred)
    largest_two = [-1, -2]
    return vectors[:, largest_two] * np.sqrt(np.maximum(values[largest_two], 0))


def places_of(problem: Problem) -> Places | None:
    """Where to draw the stops. None if they have no coordinates, and are too few or many to sketch."""
    coordinates = np.array([(stop.lon, stop.lat) for stop in problem.stops])
    if np.isfinite(coordinates).all():
        return Places(coordinates, geographic=True)
    if not 2 <= len(coordinates) <= LARGEST_SKETCH:
        return None
    return Places(_sketch(problem.km), geographic=False)


def _speed_classes(problem: Problem, speeds_kmh: Floats) -> dict[str, NDArray[np.bool_]]:
    """The legs of each line of the legend: a speed or, where there are too many, a band of them."""
    levels = np.unique(speeds_kmh)
    names = [speed_text(problem, float(level)) for level in levels]
    if len(levels) <= SPEEDS_IN_THE_LEGEND and len(set(names)) == len(names):
        return {name: speeds_kmh == level for name, level in zip(names, levels, strict=True)}
    bands = MaxNLocator(SPEEDS_IN_THE_LEGEND, steps=[1, 2, 5, 10], integer=True)
    edges = np.asarray(bands.tick_values(levels[0], levels[-1]))
    band = np.searchsorted(edges[1:-1], speeds_kmh, side="right")
    return {f"{low:g} to {high:g}": band == n for n, (low, high) in enumerate(pairwise(edges))}


def _draw_legs(axes: Axes, ends: Floats, classes: dict[str, NDArray[np.bool_]], width: float) -> None:
    colours = mpl.colormaps["plasma"](np.linspace(0.05, 0.8, len(classes)))
    for (name, legs), colour in zip(classes.items(), colours, strict=True):
        if legs.any():
            lines = LineCollection(list(ends[legs]), color=colour, linewidth=width, label=f"{name} km/h")
            axes.add_collection(lines)


def _draw_arrows(axes: Axes, ends: Floats) -> None:
    arrow = {
        "arrowstyle": "-|>",
        "color": INK,
        "linewidth": 0,
        "shrinkA": 0,
        "shrinkB": 0,
        "mutation_scale": 17,
    }
    for start, end in ends:
        axes.annotate("", start + 0.55 * (end - start), start + 0.5 * (end - start), arrowprops=arrow)


def _draw_stops(axes: Axes, plan: Plan, xy: Floats, customer_size: float) -> None:
    kinds = np.array(["unserved" if stop.id in plan.unserved else stop.kind for stop in plan.problem.stops])
    for kind, (marker, colour) in MARKERS.items():
        if kind in kinds:
            size = 9 if kind == "depot" else customer_size
            axes.plot(*xy[kinds == kind].T, marker, color=colour, markersize=size, label=kind)


def _name_stops(axes: Axes, stops: Sequence[Stop], xy: Floats) -> None:
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
    for stop, place in zip(stops, xy, strict=True):
        axes.annotate(label(stop.id), place, (5, 5), textcoords="offset points", size=9, bbox=backing)


def route_map(plan: Plan, places: Places) -> Axes:
    xy = places.xy
    x_scale = np.cos(np.radians(xy[:, 1].mean())) if places.geographic else 1.0
    width, height = np.ptp(xy, axis=0) * [x_scale, 1] + 1e-9
    axes = chart(float(np.clip(8 * height / width, 3.5, 7)), 9)

    numbers = plan.problem.stop_numbers
    legs = [leg for itinerary in plan.itineraries for leg in itinerary.legs if leg.km != 0]
    arcs = np.array([[numbers[leg.origin.id], numbers[leg.stop.id]] for leg in legs], int).reshape(-1, 2)
    detailed = len(xy) <= NAMED_UP_TO
    classes = _speed_classes(plan.problem, np.array([leg.speed_kmh for leg in legs]))
    _draw_legs(axes, xy[arcs], classes, 2 if detailed else 1.2)
    _draw_stops(axes, plan, xy, 5 if detailed else 2.5)
    if detailed:
        _draw_arrows(axes, xy[arcs])
        _name_stops(axes, plan.problem.stops, xy)

    axes.set_aspect(1 / max(x_scale, 0.05), adjustable="datalim")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_axis_off()
    return axes
