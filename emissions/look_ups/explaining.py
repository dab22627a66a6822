"""The whole derivation of one result, with units, for a reviewer to follow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coefficient_tables.errors import InputError, as_note
from coefficient_tables.settings import SettingsSource, read_settings

from ..costs.tariff import Charge, Tariff
from ..curves import MODES
from ..curves.interpolation import Grid, Rows, between
from ..fleet.trucks import Truck
from ..fleet.vehicle import Vehicle, carrier_of
from ..physics.constants import CONSTANTS
from ..physics.load_models import PAPER_TERM_KMH, by_load_model, load_line
from ..physics.model import BLOCK, FROM_ENERGY, PER_KG_OF_FUEL, WEAR, Block, Model
from ..physics.wear import PARTS, speed_correction


def _curves_behind(model: Model) -> list[str]:
    needs: dict[str, tuple[str, ...]] = dict.fromkeys(
        FROM_ENERGY, ("energy",) if "energy" in model.edition.units else ("fuel",)
    )
    needs["nmvoc"] = ("voc", "ch4")
    names = (curve for name in model.units for curve in needs.get(name, (name,)))
    return [name for name in dict.fromkeys(names) if name in model.edition.units]


def source_rows(model: Model, rows: Rows) -> list[int]:
    """The rows of the edition's own table behind some results."""
    used = np.zeros(model.edition.none + 1, bool)
    for start in range(0, len(rows.vehicle), BLOCK):
        grid = Block(model, rows.part(slice(start, start + BLOCK))).grid
        for name in _curves_behind(model):
            used[np.ravel(grid.curves(name))] = True
    data = model.edition.data
    return sorted(data["row"][used[:-1] & (data["source"] == 0)].tolist())


def _curve_lines(grid: Grid, name: str) -> list[str]:
    edition, data, unit = grid.edition, grid.edition.data, grid.edition.units[name]
    lines, by_slope = [], []
    for by_load in grid.curves(name):
        values = []
        for curves in by_load[: 1 if by_load[0][0] == by_load[-1][0] else 2]:
            if (curve := int(curves[0])) == edition.none:
                return []
            value, held, bridged = edition.evaluate(name, curves, grid.speed)
            low, high, mode = (data[field][curve] for field in ("low_kmh", "high_kmh", "mode"))
            key = [
                f"{field} {data[field][curve]:g}"
                for field in ("slope", "load_share")
                if not np.isnan(data[field][curve])
            ]
            key += [f"mode {MODES[mode]}"] * int(mode >= 0) + [f"valid from {low:g} to {high:g} km/h"]
            table = f" of {edition.sources[data['source'][curve]]}" if data["source"][curve] else ""
            how = ", held at the end of the range" * bool(
                held[0]
            ) + ", on the bridge over a faulty stretch" * len(bridged)
            lines += [
                f"  row {data['row'][curve]}{table} ({', '.join(key)})",
                f"    {edition.formula(curve)}",
                f"    at V = {np.clip(grid.speed[0], low, high):g} km/h{how}: {value[0]:.6g} {unit}",
            ]
            values.append(value)
        by_slope.append(between(values, grid.load.weight))
        lines += _between_line("loads", values, grid.load.weight, unit)
    return [f"{name} curves", *lines, *_between_line("slopes", by_slope, grid.slope.weight, unit)]


def _between_line(what: str, ends: list[Any], weight: Any, unit: str) -> list[str]:
    if len(ends) == 1:
        return []
    first, second = ends[0][0], ends[1][0]
    return [
        f"  between {what}: {first:.6g} + {weight[0]:.6g} × ({second:.6g} - {first:.6g}) = "
        f"{between(ends, weight)[0]:.6g} {unit}"
    ]


def _wear_working(name: str, block: Block) -> str:
    (part, size), rows, model = name.split("_"), block.rows, block.model
    if part == "wear":
        return " + ".join(f"({_wear_working(f'{each}_{size}', block)}) for {each}" for each in PARTS)
    rule, own = CONSTANTS["wear"][part], rows.vehicle[0]
    total = f"({rule['empty']} + {rule['laden']} × {rows.load_share[0]:.6g}) × {rule['truck']}"
    total = rule["van"] if model.van[own] else f"{model.axles[own]:g} axles / 2 × " * (part == "tyre") + total
    return (
        f"{total} g/km × {rule[size]} size share × {speed_correction(part, rows.speed_kmh)[0]:.6g} for speed"
    )


def _working(name: str, block: Block) -> str:
    model, own = block.model, block.rows.vehicle[0]
    carrier = carrier_of(model.vehicles[own].fuel)
    if name in WEAR:
        return _wear_working(name, block)
    if model.electric[own]:
        stated = f"{model.kwh_per_km[own]:g} kWh/km × 3.6 MJ/kWh" if model.vehicles[own].kwh_per_km else ""
        grid = f"{block['electricity'][0]:.6g} kWh/km × {model.settings.grid_kg_co2e_per_kwh} kg/kWh"
        return {"energy": stated, "electricity": "energy / 3.6 MJ/kWh", "grid_co2e": grid}.get(
            name, "no exhaust"
        )
    if name == "energy" and name not in model.edition.units:
        return f"the fuel curve × {model.pure_mj_per_kg[own]:.6g} MJ/kg"
    if name == "fuel":
        return f"{block['energy'][0]:.6g} MJ/km / {model.fuel['mj_per_kg'][own]:.6g} MJ/kg"
    if name in PER_KG_OF_FUEL:
        pure = CONSTANTS["fuels"].get(carrier)
        balance = (
            f" (44.011 / (12.011 + 1.008 × {pure['h_to_c']} + 16 × {pure['o_to_c']}), for its fossil share)"
            if pure
            else ""
        )
        return f"{block['fuel'][0]:.6g} g/km × {model.fuel[name][own]:.6g} kg/kg" + balance * (name == "co2")
    return (
        f"voc {block['voc'][0]:.6g} - ch4 {block['ch4'][0]:.6g}, and not under zero"
        if name == "nmvoc"
        else ""
    )


def _on_curves_lines(model: Model, row: Rows) -> list[str]:
    block = Block(model, row)
    lines = [f"At {row.speed_kmh[0]:g} km/h, load share {row.load_share[0]:.6g} and slope {row.slope[0]:g}"]
    if block.grid.slope.outside[0] and model.edition.knows_slope[model.numbers[row.vehicle[0]]]:
        lines.append("The slope is outside the published range, and is held at its end.")
    lines += [line for name in _curves_behind(model) for line in _curve_lines(block.grid, name)]
    for name, unit in model.units.items():
        lines.append(" = ".join(filter(None, [name, _working(name, block), f"{block[name][0]:.6g} {unit}"])))
    return [*lines, ""]


def factor_lines(model: Model, row: Rows) -> list[str]:
    """From the curves to the factors of one row, under the settings' load model."""
    vehicle, kind = model.vehicles[row.vehicle[0]], model.settings.load_model
    lines = [f"{vehicle} ({vehicle.category}), edition {vehicle.edition}", *vehicle.notes, ""]
    if kind == "curves":
        return lines + _on_curves_lines(model, row)
    ends = [row._replace(load_share=np.array([share])) for share in (0.0, 1.0)]
    if kind == "paper":
        ends[1:] = [end._replace(speed_kmh=np.array([PAPER_TERM_KMH]), slope=np.zeros(1)) for end in ends]
    lines += [line for end in ends for line in _on_curves_lines(model, end)]
    empty, added, _ = load_line(model, row)
    lines.append(f'Under load_model = "{kind}": empty + load share × what a full load adds')
    for name, unit in model.units.items():
        value = empty[name][0] + row.load_share[0] * added[name][0]
        lines.append(
            f"{name} = {empty[name][0]:.6g} + {row.load_share[0]:.6g} × {added[name][0]:.6g} = "
            f"{value:.6g} {unit}"
        )
    return [*lines, ""]


def charge_lines(tariff: Tariff, charges: Sequence[Charge], amounts: Mapping[str, float]) -> list[str]:
    """Each charge times its amount. One whose amount is not known shows its rate alone."""
    lines = []
    for item, per, eur, origin in charges:
        unit = f"{tariff.amounts[per].unit} of {per}" if per in tariff.amounts else per
        product = (
            f"{amounts[per]:.6g} {unit} × {eur:.6g} = {amounts[per] * eur:.6g} EUR"
            if per in amounts
            else "depends on the load in t"
        )
        lines += [f"{item}: {product}", f"  {eur:.6g} EUR per {unit}: {origin}"]
    return lines


def look_up_lines(model: Model, row: Rows) -> str:
    """A look-up, and what a km costs. Prices that cannot be found are said to be so."""
    lines, vehicle = factor_lines(model, row), model.vehicles[0]
    tariff = Tariff([Truck("the vehicle", vehicle, np.nan, 1, {})], model.settings)
    values, _ = by_load_model(tariff.model, row)
    amounts = {"km": 1.0} | {name: values[name][0] * amount.scale for name, amount in tariff.amounts.items()}
    try:
        lines += ["The cost of one km", *charge_lines(tariff, tariff.charges(tariff.fleet[0]), amounts)]
        lines += ["", *(note for note in tariff.notes() if as_note(note, "").code != "cost_not_given")]
    except InputError as error:
        lines += ["It cannot be priced under these settings:", *error.faults]
    return "\n".join([*lines, "", "Sources", *model.sources()])


def explain(
    vehicle: Vehicle,
    speed: Any,
    load_share: Any = 0.5,
    slope: Any = 0.0,
    *,
    pollutants: str | Sequence[str] | None = None,
    settings: SettingsSource = None,
) -> str:
    """The derivation of one look-up: curves, coefficients, interpolation, fuel, CO2, prices and index."""
    from .arguments import numbers_in
    from .factors import checked_rows

    given = (
        numbers_in(speed, "km/h", "speed"),
        numbers_in(load_share, "", "load_share"),
        numbers_in(slope, "", "slope"),
    )
    if not isinstance(vehicle, Vehicle) or any(value.size != 1 for value in given):
        raise InputError("explain takes one Vehicle, speed, load_share and slope; call it for each")
    model = Model([vehicle], pollutants, read_settings(settings))
    return look_up_lines(model, checked_rows(np.zeros(1, np.intp), *given, None))
