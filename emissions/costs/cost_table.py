"""Build a fleet's cost table: each vehicle's factors, as straight lines in the load, times its charges."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coefficient_tables import cost_table_from_rows
from coefficient_tables.cost_table import ROW_NAMES
from coefficient_tables.errors import InputError, Note, gathered, listing
from coefficient_tables.files import Folder, Source
from coefficient_tables.price_status import Unverified, with_price_status
from coefficient_tables.settings import Settings, SettingsSource, fleet_source, open_folder, read_settings

from ..curves.flags import Flag, FlagCounts
from ..curves.interpolation import Rows
from ..fleet.trucks import Truck, read_fleet
from ..fleet.vehicle import is_gas_truck
from ..physics.model import Model, Values, at_load, load_line
from ..physics.pollutants import FROM_ENERGY
from .charges import Charge, costs_by_item
from .tariff import Tariff

if TYPE_CHECKING:
    import xarray as xr

NO_FACTOR = "describe the vehicle by a class that has the factor, or import an edition that has it"
NO_GAS_EXHAUST = f'{NO_FACTOR}; or plan a gas truck with exclude = ["air_pollution"]'


def _straight_line_note(model: Model, rows: Rows, empty: Values, added: Values) -> Note:
    """Return a note on how far the half-load curves lie from the table's straight line."""
    half, _ = model.on_curves(at_load(rows, 0.5))
    worst = []
    for name in ("fuel", "nox", "nmvoc", "pm"):
        if name not in empty:
            continue
        line = empty[name] + added[name] / 2
        gaps = np.divide(np.abs(half[name] - line), line, out=np.zeros(len(line)), where=line > 0)
        worst.append(f"{gaps.max():.1%} ({name})")
    text = (
        "A cost table takes each factor as a straight line from empty to full; "
        f"the half-load curves lie up to {', '.join(worst)} from that line."
    )
    return Note(text, "curves_as_a_line")


def cost_table(fleet: Source, settings: SettingsSource = None) -> "xr.Dataset":
    """Build a fleet's cost table, with every cost and quantity per km, tonne-km, hour and route.

    A warning names the fleet's columns that are not read. The columns that only planning uses count as read.

    Parameters
    ----------
    fleet : DataFrame, dict, file or folder
        A row per vehicle, with `id`, `segment`, `euro` and `capacity_t` (tonnes, over 0). If this
        is a problem folder, its fleet is read, and its settings are the default for `settings`.
    settings : dict or file, optional
        The settings that choose the prices, and the speed levels (`speeds_kmh`).

    Returns
    -------
    xarray.Dataset
        The variables `per_km`, `per_tkm`, `per_hour` and `per_route`. The coordinate `unit` gives each
        item's unit. An item that the price set lacks has no rates, and the attribute `not_priced` names it.

    Raises
    ------
    InputError
        If the fleet has faults, or a price or a factor is missing. The message lists every fault.

    References
    ----------
    EMEP/EEA air pollutant emission inventory guidebook, chapter 1.A.3.b.i-iv, for the factors.
    The table's `sources` name the edition and each price.

    Examples
    --------
    >>> import emissions, pandas as pd
    >>> fleet = pd.DataFrame({"id": ["rigid"], "segment": "18 t", "euro": "VI", "capacity_t": 9})
    >>> emissions.cost_table(fleet, {"speeds_kmh": [50, 80]})["speed_kmh"].values.tolist()
    [50.0, 80.0]
    """
    folder = Folder.holding(fleet, "fleet")
    if folder is None:
        chosen = read_settings(settings)
        return _build(*read_fleet(fleet, chosen), chosen)
    folder, chosen = open_folder(folder.path, settings)
    trucks, notes = read_fleet(fleet_source(folder, chosen), chosen)
    # A plan's notes already name the unread parts of its folder, so the table leaves that note out.
    return _build(trucks, [note for note in notes if note.code != "unread"], chosen)


def cost_table_for_plan(folder: Folder, settings: Settings) -> "xr.Dataset":
    """Build a problem folder's cost table. The caller reports the files and columns not read."""
    trucks, notes = read_fleet(fleet_source(folder, settings), settings, name_unread=False)
    return _build(trucks, notes, settings)


def _charges(tariff: Tariff) -> list[list[Charge]]:
    """Return the charges of each truck. All the missing prices are reported in one error."""
    charges = []
    faults: list[str] = []
    for truck in tariff.fleet:
        with gathered(faults, tariff.settings.place):
            charges.append(tariff.charges(truck))
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return charges


def _records(
    tariff: Tariff, truck: Truck, charges: list[Charge], empty: Values, added: Values
) -> Iterator[tuple[str, float, str, str, float, str]]:
    """Yield a truck's rows of the table. `empty` and `added` hold its factors at each speed level."""
    speeds = tariff.settings.speeds_kmh
    reported = [(name, amount) for name, amount in tariff.amounts.items() if name in empty]
    quantities = {
        "km": {name: empty[name] * amount.scale for name, amount in reported},
        "tkm": {name: added[name] * amount.scale / truck.capacity_t for name, amount in reported},
    }
    rates = {}
    for item in dict.fromkeys(charge.item for charge in charges):
        for per in ("route", "hour", "km", "tkm"):
            in_one_unit = tariff.amounts_per_km({}) if per == "km" else {per: 1.0}  # the amounts in one `per`
            amounts = {name: np.full(len(speeds), size) for name, size in in_one_unit.items()}
            amounts |= quantities.get(per, {})
            due = [charge for charge in charges if charge.item == item and charge.per in amounts]
            if due:
                rates[item, per, "EUR"] = costs_by_item(due, amounts)[item]
    for name, amount in reported:
        for per, by_name in quantities.items():
            rates[amount.item, per, amount.unit] = by_name[name]
    for (item, per, unit), values in rates.items():
        if per in quantities:
            for speed, value in zip(speeds, values, strict=True):
                yield truck.id, float(speed), item, per, value, unit
        else:
            yield truck.id, np.nan, item, per, values[0], unit


def _left_out(tariff: Tariff, charges: list[list[Charge]], rows: Rows, values: Values) -> dict[str, Note]:
    """Return notes on the quantities that the table leaves out because some vehicle has no factor.

    A quantity is left out only if no cost depends on it and the settings do not ask for it.
    """
    needed = {charge.per for its_charges in charges for charge in its_charges}
    if tariff.settings.pollutants:
        needed |= set(Model(tariff.model.vehicles, tariff.settings.pollutants, tariff.settings).units)
    notes = {}
    for name, column in values.items():
        lacking = [tariff.fleet[n] for n in np.unique(rows.vehicle[np.isnan(column)])]
        of_gas_trucks = name not in FROM_ENERGY and all(is_gas_truck(truck.vehicle) for truck in lacking)
        if lacking and name not in needed and (of_gas_trucks or name == "so2"):
            text = f"The table has no {name}, since it is not known for {listing(t.id for t in lacking)}."
            notes[name] = Note(text, "quantity_left_out")
    return notes


def _unverified(tariff: Tariff, charges: list[list[Charge]]) -> list[Unverified]:
    """Return the parts of the table that depend on unverified prices.

    A part is a whole item if all of the item's prices are unverified, and otherwise one pollutant of the
    item.
    """
    vehicles: dict[Unverified, dict[str, None]] = {}
    for truck, its_charges in zip(tariff.fleet, charges, strict=True):
        partly_verified = {charge.item for charge in its_charges if not charge.unverified}
        for charge in its_charges:
            if not charge.unverified:
                continue
            part = Unverified(charge.item)
            if charge.item in partly_verified:
                part = Unverified(charge.item, tariff.amounts[charge.per].item, charge.eur)
            vehicles.setdefault(part, {})[truck.id] = None
    return [
        part if len(ids) == len(tariff.fleet) else part._replace(vehicles=tuple(ids))
        for part, ids in vehicles.items()
    ]


def _build(trucks: list[Truck], input_notes: list[Note], settings: Settings) -> "xr.Dataset":
    speeds = np.array(settings.speeds_kmh)
    tariff = Tariff(trucks, settings)
    charges = _charges(tariff)
    owner = np.repeat(np.arange(len(trucks)), len(speeds))
    rows = Rows(owner, np.tile(speeds, len(trucks)), np.zeros(len(owner)), np.zeros(len(owner)))
    empty, added, flags = load_line(tariff.model, rows)
    full = {name: empty[name] + added[name] for name in empty}
    left_out = _left_out(tariff, charges, rows, full)
    for name in left_out:
        del empty[name], added[name], full[name]
    has_gas_truck = any(is_gas_truck(truck.vehicle) for truck in trucks)
    tariff.model.check_complete(full, rows, NO_GAS_EXHAUST if has_gas_truck else NO_FACTOR)
    records: list[tuple] = []
    for number, truck in enumerate(trucks):
        levels = slice(number * len(speeds), (number + 1) * len(speeds))
        its_empty = {name: values[levels] for name, values in empty.items()}
        its_added = {name: values[levels] for name, values in added.items()}
        records += _records(tariff, truck, charges[number], its_empty, its_added)
    flag_counts = FlagCounts("speed levels of the fleet")
    flag_counts.add(flags, lambda n: f"{trucks[owner[n]].id} at {rows.speed_kmh[n]:g} km/h")
    notes: list[str] = [*input_notes, *left_out.values()]
    notes += [
        *tariff.notes(["speeds_kmh"]),
        *tariff.toll_notes(),
        *flag_counts.report(settings.strict, quietly=True),
    ]
    if settings.load_model == "curves":
        notes.append(_straight_line_note(tariff.model, rows, empty, added))
    table = cost_table_from_rows(
        pd.DataFrame(records, columns=ROW_NAMES),
        external=tariff.external,
        held=[(trucks[owner[n]].id, rows.speed_kmh[n]) for n in np.flatnonzero(flags & Flag.SPEED_CLAMPED)],
        sources=tariff.sources(),
        notes=notes,
    )
    return with_price_status(table, tariff.unpriced, _unverified(tariff, charges))
