"""Plot factors and cost against speed, and mark the best speed on each line."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, gathered, listing
from coefficient_tables.settings import SettingsSource, read_settings

from ..costs.charges import costs_by_item
from ..costs.tariff import Tariff
from ..curves.flags import OUT_OF_RANGE, Flag, FlagCounts
from ..curves.interpolation import Rows
from ..fleet.trucks import Truck
from ..fleet.vehicle import Vehicle
from ..physics.fuels import fuel_volume
from ..physics.model import Model, by_load_model
from .arguments import Fractions, checked_rows, numbers_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SPEEDS_KMH = np.arange(10, 140, 0.5)
TOP_KMH_WITHOUT_CURVES = 90
PANELS_ACROSS = 3
FOOTER_CHARACTERS = 140
STYLES = ("-", "--", ":", "-.")
REPORTED_FLAGS = OUT_OF_RANGE | Flag.SLOPE_IGNORED | Flag.BATTERY_FLOORED  # these can change a whole line


class _Case(NamedTuple):
    """One vehicle at one load, which has a line in each panel."""

    name: str
    speeds: Floats
    by_panel: list[Floats]
    style: dict[str, Any]


def _valid_speeds(model: Model, rows: Rows) -> Mask:
    """Return which rows have a speed inside the range of all their curves."""
    _, flags = by_load_model(model, rows)
    inside = (flags & Flag.SPEED_CLAMPED) == 0
    if inside.any() and not inside.all():
        return inside
    return rows.speed_kmh <= TOP_KMH_WITHOUT_CURVES


def _rows_drawn(model: Model, number: int, load_share: float, slope: Floats) -> Rows:
    count = len(SPEEDS_KMH)
    rows = checked_rows(
        np.full(count, number), SPEEDS_KMH, np.full(count, load_share), np.full(count, slope), None
    )
    return rows.part(_valid_speeds(model, rows))


def _factors_drawn(model: Model, rows: Rows, flag_counts: FlagCounts) -> list[Floats]:
    values, flags = by_load_model(model, rows)
    flag_counts.add(flags & np.uint8(REPORTED_FLAGS), lambda n: str(model.vehicles[rows.vehicle[n]]))
    model.check_complete(values, rows, "choose other pollutants")
    if "fuel" in values:
        values["fuel"] = 100 * fuel_volume(values["fuel"], model.properties.fuel["kg_per_l"][rows.vehicle])
    return list(values.values())


def _cost_per_km(tariff: Tariff, truck: Truck, rows: Rows) -> Floats:
    charges = tariff.charges(truck)
    values, _ = by_load_model(tariff.model, rows)
    charged = {charge.per: values[charge.per] for charge in charges if charge.per in values}
    tariff.model.check_complete(charged, rows, "plot it without the cost")
    amounts = tariff.amounts_per_km(values)
    amounts |= {"tkm": rows.load_share * truck.capacity_t, "hour": 1 / rows.speed_kmh}
    return sum(costs_by_item(charges, amounts).values(), np.zeros(len(rows.vehicle)))


def _title(name: str, unit: str) -> str:
    title = words(name)
    return f"{title[0].upper()}{title[1:]}, {'l/100 km' if name == 'fuel' else unit}"


def _cost_footer(tariff: Tariff, driver_eur_per_h: float) -> list[str]:
    notes = tariff.notes()
    warning = ", with unverified prices" if any(note.code == "unverified_prices" for note in notes) else ""
    driver = f", driver at {driver_eur_per_h:g} EUR/h" if driver_eur_per_h else ""
    lines = [
        f"Cost: energy{driver} and external costs ({tariff.settings.prices}{warning}), "
        "except the costs priced per tonne-km."
    ]
    if tariff.unpriced:
        lines.append(f"Not priced, and so not in the cost: {listing(tariff.unpriced)}.")
    lines += tariff.toll_notes()
    prices = [note for note in notes if note.code in ("fuel_price", "placeholder_price")]
    if prices:
        lines.append(" ".join(prices))
    lines += [textwrap.fill(note, FOOTER_CHARACTERS) for note in notes if note.code == "class_assumed"]
    return lines + [note for note in notes if note.code == "last_price_index"]


def _draw_line(axes: "Axes", speeds: Floats, values: Floats, style: dict[str, Any]) -> None:
    if np.ptp(values) == 0:
        axes.plot(speeds, values, label="any", **style)
        return
    best = int(values.argmin())
    axes.plot(
        speeds, values, label=f"{speeds[best]:.0f}", marker="o", markersize=4, markevery=[best], **style
    )


def _figure(titles: list[str], cases: list[_Case], footer: list[str]) -> "Figure":
    from matplotlib.figure import Figure

    across = min(len(titles), PANELS_ACROSS)
    down = math.ceil(len(titles) / across)
    legend_inches = 0.22 * len(cases) / 2
    figure = Figure((max(3.7 * across, 7.4), 2.9 * down + 0.9 + legend_inches), layout="constrained")
    for panel, title in enumerate(titles):
        axes = figure.add_subplot(down, across, panel + 1, title=title, xlabel="km/h")
        for case in cases:
            _draw_line(axes, case.speeds, case.by_panel[panel], case.style)
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
        axes.legend(
            title="best km/h", ncols=2, fontsize=8, title_fontsize=8, columnspacing=0.8, handlelength=2.6
        )
    names = [case.name for case in cases]
    lines = figure.axes[0].lines
    figure.legend(
        lines, names, loc="outside upper center", ncols=2, frameon=False, fontsize=8, handlelength=3
    )
    figure.supxlabel("\n".join(footer), fontsize=8, wrap=True)
    return figure


def plot(
    vehicles: Vehicle | Sequence[Vehicle],
    load_shares: Fractions = (0.0, 1.0),
    slope: Fractions = 0.0,
    *,
    pollutants: str | Sequence[str] = ("fuel", "co2", "nox", "nmvoc", "pm"),
    cost: bool = True,
    driver_eur_per_h: float = 0.0,
    settings: SettingsSource = None,
) -> "Figure":
    """Plot factors and cost against speed, with a dot at the best speed of each line.

    Each line covers the speeds from 10 km/h upwards at which all its curves are valid.

    Parameters
    ----------
    vehicles : Vehicle or list of Vehicle
        The vehicles to draw. Each vehicle has its own colour.
    load_shares : float or list of float
        Shares of the capacity, from 0 to 1. Each load has its own style of line.
    slope : float
        Rise over distance, from -1 to 1: 0.02 is 2% uphill.
    pollutants : str or list of str
        The factors to draw, named as in `factors`. Each factor has a panel. Fuel is in l/100 km.
    cost : bool
        Whether to add a panel of the cost in EUR/km. The cost covers energy, the driver's hours and the
        external costs, except the costs that are priced per tonne-km.
    driver_eur_per_h : float
        The driver's pay in EUR/h, from 0.
    settings : dict or file, optional
        The settings that give the prices, `biofuel_share` and `load_model`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which is not shown on screen. Call its `savefig` to write a file.

    Raises
    ------
    InputError
        If an argument is out of range, or a factor or a price is missing.

    Warns
    -----
    ResultWarning
        If the curves do not cover the slope or the load. The figure's footer says so too.

    Examples
    --------
    >>> from emissions import find_vehicle, plot
    >>> figure = plot(find_vehicle("18 t", "VI"), pollutants="fuel", cost=False)
    >>> figure.axes[0].get_title()
    'Fuel, l/100 km'
    """
    vehicles = [vehicles] if isinstance(vehicles, Vehicle) else list(vehicles)
    settings = read_settings(settings)
    model = Model(vehicles, pollutants, settings)
    loads = np.ravel(numbers_in(load_shares, "", "load_shares"))
    slopes = numbers_in(slope, "", "slope")
    pay = {"driver_eur_per_h": driver_eur_per_h}
    trucks = [Truck(str(vehicle), vehicle, capacity_t=0.0, number=1, own_costs=pay) for vehicle in vehicles]
    tariff = Tariff(trucks, settings)

    cases = []
    faults: list[str] = []
    flag_counts = FlagCounts("points")
    for number, truck in enumerate(trucks):
        for place, load_share in enumerate(loads):
            rows = _rows_drawn(model, number, load_share, slopes)
            by_panel = _factors_drawn(model, rows, flag_counts)
            if cost:
                with gathered(faults, "the cost cannot be drawn (--no-cost leaves it out)"):
                    by_panel.append(_cost_per_km(tariff, truck, rows))
            style = {"color": f"C{number}", "linestyle": STYLES[place % len(STYLES)]}
            cases.append(_Case(f"{truck.vehicle}, {load_share:.0%} load", rows.speed_kmh, by_panel, style))
    if faults:
        raise InputError(*dict.fromkeys(faults))

    titles = [_title(name, unit) for name, unit in model.units.items()]
    footer = [
        f"EMEP/EEA guidebook, edition {model.edition.name}; slope {100 * slopes.flat[0]:g}%. "
        "A dot marks the best speed."
    ]
    footer += [textwrap.fill(note, FOOTER_CHARACTERS) for note in flag_counts.report(strict=False)]
    if cost:
        titles.append(f"Cost, EUR/km ({settings.price_year} prices)")
        footer += _cost_footer(tariff, driver_eur_per_h)
    return _figure(titles, cases, footer)
