"""Factors and cost against speed, with the best speed for each marked."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from coefficient_tables.errors import InputError, as_note, gathered
from coefficient_tables.settings import SettingsSource, read_settings

from ..costs.tariff import Tariff
from ..curves.equations import Floats
from ..curves.flags import Flag
from ..curves.interpolation import Rows
from ..fleet.trucks import Truck
from ..fleet.vehicle import Vehicle
from ..physics.load_models import by_load_model
from ..physics.model import Model
from .arguments import numbers_in
from .factors import checked_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEP_KMH = 0.5
TITLES = {"co2": "CO₂", "nox": "NOx", "pm": "PM (exhaust)", "fuel": "Fuel", "energy": "Energy"}
STYLES = ("-", "--", ":", "-.")


def _cost_per_km(tariff: Tariff, truck: Truck, rows: Rows) -> Floats:
    values, _ = by_load_model(tariff.model, rows)
    tariff.model.check_complete(values, rows, "plot it without the cost")
    amounts: dict[str, Any] = {name: values[name] * amount.scale for name, amount in tariff.amounts.items()}
    amounts |= {"km": 1.0, "tkm": rows.load_share * truck.capacity_t, "hour": 1 / rows.speed_kmh}
    return np.sum(
        [np.broadcast_to(c.eur * amounts[c.per], len(rows.slope)) for c in tariff.charges(truck)], axis=0
    )


def _draw(axes: Any, speeds: Floats, values: Floats, **style: Any) -> None:
    best = int(values.argmin())
    marked = {"marker": "o", "markersize": 4, "markevery": [best]} if np.ptp(values) > 0 else {}
    axes.plot(speeds, values, label=f"{speeds[best]:.0f}" if marked else "any", **marked, **style)


def plot(
    vehicles: Vehicle | Sequence[Vehicle],
    load_shares: Any = (0.0, 1.0),
    slope: Any = 0.0,
    *,
    pollutants: str | Sequence[str] = ("fuel", "co2", "nox", "nmvoc", "pm"),
    cost: bool = True,
    driver_eur_per_h: float = 0.0,
    settings: SettingsSource = None,
) -> "Figure":
    """A matplotlib figure with a panel for each pollutant, and one for cost. Fuel is in l/100 km.

    Each line runs from 10 km/h over the speeds at which all its curves are valid. The cost is
    energy, the driver's hours and the external costs, less those that are priced per tonne-km.
    """
    from matplotlib.figure import Figure

    vehicles, settings = (
        [vehicles] if isinstance(vehicles, Vehicle) else list(vehicles),
        read_settings(settings),
    )
    model, loads = Model(vehicles, pollutants, settings), np.ravel(numbers_in(load_shares, "", "load_shares"))
    trucks = [Truck(str(v), v, 0.0, 1, {"driver_eur_per_h": driver_eur_per_h}) for v in vehicles]
    tariff, grid = Tariff(trucks, settings), np.arange(10, 140, STEP_KMH)
    titles = [
        f"{TITLES.get(n, n.upper())}, {'l/100 km' if n == 'fuel' else u}" for n, u in model.units.items()
    ]
    titles += [f"Cost, EUR/km ({settings.price_year} prices)"] * cost
    columns = min(len(titles), 3)
    lines = -(-len(titles) // columns)
    figure = Figure(
        (max(3.7 * columns, 7.4), 2.9 * lines + 0.9 + 0.22 * len(vehicles) * len(loads) / 2),
        layout="constrained",
    )
    panels = [
        figure.add_subplot(lines, columns, n + 1, title=title, xlabel="km/h")
        for n, title in enumerate(titles)
    ]
    faults: list[str] = []
    for number, k in np.ndindex(len(vehicles), len(loads)):
        given = (np.full(len(grid), value) for value in (loads[k], numbers_in(slope, "", "slope")))
        rows = checked_rows(np.full(len(grid), number), grid, next(given), next(given), None)
        rows = rows.part(_valid_speeds(model, rows))
        values = by_load_model(model, rows)[0]
        model.check_complete(values, rows, "choose other pollutants")
        if "fuel" in values:
            values["fuel"] = values["fuel"] / model.fuel["kg_per_l"][number] / 10
        with gathered(faults, "the cost cannot be drawn (--no-cost leaves it out)"):
            curves = [*values.values(), *([_cost_per_km(tariff, trucks[number], rows)] if cost else [])]
            for axes, curve in zip(panels, curves, strict=True):
                style = {"color": f"C{number}", "linestyle": STYLES[k % len(STYLES)]}
                _draw(axes, rows.speed_kmh, curve, **style)
    if faults:
        raise InputError(*dict.fromkeys(faults))
    for axes in panels:
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.3)
        axes.legend(
            title="best km/h", ncols=2, fontsize=8, title_fontsize=8, columnspacing=0.8, handlelength=2.6
        )
    names = [f"{vehicle}, {load:.0%} load" for vehicle in vehicles for load in loads]
    figure.legend(
        panels[0].lines, names, loc="outside upper center", ncols=2, frameon=False, fontsize=8, handlelength=3
    )
    footer = (
        f"EMEP/EEA guidebook, edition {model.edition.name}; slope {rows.slope[0]:.0%}. "
        "A dot marks the best speed."
    )
    if cost:
        notes = [as_note(note, "") for note in tariff.notes()]
        doubt = ", with unverified prices" if any(note.code == "unverified_prices" for note in notes) else ""
        driver = f", driver at {driver_eur_per_h:g} EUR/h" if driver_eur_per_h else ""
        footer += (
            f"\nCost: energy{driver} and external costs ({settings.prices}{doubt}), "
            "less those priced per tonne-km."
        )
        prices = [note for note in notes if note.code in ("fuel_price", "placeholder_price")]
        if prices:
            footer += f"\n{' '.join(prices)}"
    figure.supxlabel(footer, fontsize=8, wrap=True)
    return figure


def _valid_speeds(model: Model, rows: Rows) -> np.ndarray:
    """Where no curve is held at its end. A vehicle with no curves is drawn up to 90 km/h."""
    inside = (by_load_model(model, rows)[1] & Flag.SPEED_CLAMPED) == 0
    return inside if inside.any() and not inside.all() else rows.speed_kmh <= 90
