"""The whole derivation of one result, with units, for a reviewer to follow."""

from collections.abc import Mapping, Sequence

import numpy as np

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note
from coefficient_tables.price_status import share_of
from coefficient_tables.settings import SettingsSource, read_settings

from ..costs.charges import Charge, cost_of
from ..costs.tariff import Tariff
from ..curves.interpolation import Rows
from ..fleet.trucks import Truck
from ..fleet.vehicle import Vehicle
from ..physics.load_models import by_load_model
from ..physics.model import Model
from ..physics.pollutants import ALSO_REPORTED
from .arguments import Fractions, Speeds, numbers_in
from .options import checked_rows
from .working import factor_lines


def charge_lines(tariff: Tariff, charges: Sequence[Charge], amounts: Mapping[str, float]) -> list[str]:
    """Each charge times its amount. One whose amount is not known shows its rate alone."""
    lines = []
    for charge in charges:
        item = words(charge.item)
        unit = charge.per.replace("_", " ")
        if charge.per in tariff.amounts:
            unit = f"{tariff.amounts[charge.per].unit} of {charge.per}"
        if np.isnan(amounts.get(charge.per, 0.0)):
            lines.append(f"{item}: not known, since {charge.per} is not")
        elif charge.per in amounts:
            product = f"{amounts[charge.per]:.6g} {unit} × {charge.eur:.6g}"
            lines.append(f"{item}: {product} = {cost_of(charge, amounts):.6g} EUR")
        else:
            lines.append(f"{item}: depends on the load in t")
        lines.append(f"  {charge.eur:.6g} EUR per {unit}: {charge.source}")
    return lines


def _unverified_share(
    tariff: Tariff, charges: Sequence[Charge], amounts: Mapping[str, float]
) -> float | None:
    """None if an external cost cannot be worked out, as one per tonne-km cannot."""
    external = [charge for charge in charges if charge.item in tariff.external]
    if any(np.isnan(amounts.get(charge.per, np.nan)) for charge in external):
        return None
    unverified_eur = sum(cost_of(charge, amounts) for charge in external if charge.unverified)
    return share_of(unverified_eur, sum(cost_of(charge, amounts) for charge in external))


def _cost_lines(model: Model, row: Rows) -> list[str]:
    truck = Truck("the vehicle", model.vehicles[0], capacity_t=np.nan, number=1, own_costs={})
    tariff = Tariff([truck], model.settings)
    try:
        charges = tariff.charges(truck)
    except InputError as error:
        return ["It cannot be priced under these settings:", *error.faults]
    values, _ = by_load_model(tariff.model, row)
    amounts = {name: values[name][0] * amount.scale for name, amount in tariff.amounts.items()}
    amounts |= tariff.one_km()
    lines = charge_lines(tariff, charges, amounts)
    lines += [f"{words(item)}: not priced" for item in tariff.unpriced]
    notes = tariff.notes(unverified_share=_unverified_share(tariff, charges, amounts))
    notes += tariff.toll_notes()
    return ["The cost of one km", *lines, "", *(note for note in notes if note.code != "cost_not_given")]


def look_up_lines(model: Model, row: Rows) -> str:
    """A look-up, and what a km costs. Prices that cannot be found are said to be so."""
    return "\n".join([*factor_lines(model, row), *_cost_lines(model, row), "", "Sources", *model.sources()])


def explain(
    vehicle: Vehicle,
    speed: Speeds,
    load_share: Fractions = 0.5,
    slope: Fractions = 0.0,
    *,
    pollutants: str | Sequence[str] | None = None,
    settings: SettingsSource = None,
) -> str:
    """The derivation of one look-up: curves, coefficients, interpolation, fuel, CO2, prices and index.

    Parameters
    ----------
    vehicle : Vehicle
        From `find_vehicle`.
    speed : quantity
        One mean speed, above zero, in any unit of speed.
    load_share : float
        The load as a share of the capacity, from 0 to 1.
    slope : float
        Rise over distance, from -1 to 1: 0.02 is 2% uphill.
    pollutants : str or list of str, optional
        As in `factors`.
    settings : dict or file, optional
        For the prices, `biofuel_share`, `ghg_factors`, `climate_scope` and `load_model`.

    Returns
    -------
    str
        Each step as a formula, in figures, and as a result with its unit. Then the sources.

    Raises
    ------
    InputError
        If an argument is out of range or holds several values, or the speed has no unit.

    Examples
    --------
    >>> from emissions import explain, find_vehicle, ureg
    >>> text = explain(find_vehicle("18 t", "VI"), 60 * ureg("km/h"), pollutants="fuel")
    >>> print(text)
    Rigid 14 - 20 t, ...
    fuel = 1000 × energy / calorific value = 1000 × ... MJ/km / 42.695 MJ/kg = ... g/km
    ...
    """
    speed_kmh = numbers_in(speed, "km/h", "speed")
    loads = numbers_in(load_share, "", "load_share")
    slopes = numbers_in(slope, "", "slope")
    if not isinstance(vehicle, Vehicle) or any(value.size != 1 for value in (speed_kmh, loads, slopes)):
        text = "explain takes one Vehicle, speed, load_share and slope; call it for each"
        raise InputError(Note(text, "not_one_look_up"))
    model = Model([vehicle], pollutants, read_settings(settings), ALSO_REPORTED)
    return look_up_lines(model, checked_rows(np.zeros(1, np.intp), speed_kmh, loads, slopes, None))
