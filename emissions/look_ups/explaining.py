"""Write out the whole derivation of one result, with units, so that a reviewer can follow it.

Each formula is found by calling its equation with symbols in place of numbers. What `explain` prints
is therefore the arithmetic that was done, and cannot drift from the code.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note
from coefficient_tables.price_status import share_of
from coefficient_tables.settings import SettingsSource, read_settings

from ..costs.charges import Charge, cost_of
from ..costs.tariff import Tariff
from ..curves.edition import ANY_MODE, MODES, Edition
from ..curves.equations import FORMS, LETTERS, reduced
from ..curves.evaluating import CurveSets
from ..curves.flags import Flag
from ..curves.interpolation import Grid, Rows, between, interpolated
from ..fleet.trucks import Truck
from ..fleet.vehicle import Vehicle, is_electric
from ..physics.calculation import Calculation
from ..physics.fuels import (
    BLENDING,
    FUELS,
    bio_share,
    carbon_balance,
    has_own_ghg_factor,
    ingredients,
    pure_fuel,
)
from ..physics.model import Model, at_load, by_load_model, load_line, on_load_line, paper_term_rows
from ..physics.pollutants import ALSO_REPORTED
from .arguments import Fractions, Speeds, checked_rows, numbers_in


class Precedence(IntEnum):
    """The precedence of an expression's outermost operator, which decides where brackets are needed."""

    SUM = 1
    PRODUCT = 2
    SIGN = 3
    POWER = 4
    WHOLE = 5


_OPERATORS: dict[Any, tuple[str, Precedence]] = {
    np.add: (" + ", Precedence.SUM),
    np.subtract: (" - ", Precedence.SUM),
    np.multiply: (" × ", Precedence.PRODUCT),
    np.divide: (" / ", Precedence.PRODUCT),
    np.power: ("^", Precedence.POWER),
}
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal)
_FUNCTION_NAMES = {"log": "ln", "maximum": "max", "minimum": "min"}


@dataclass(frozen=True)
class _Text:
    text: str
    precedence: Precedence = Precedence.WHOLE

    def within(self, precedence: int) -> str:
        return f"({self.text})" if self.precedence < precedence else self.text


def _expression(operation: np.ufunc, operands: list[_Text]) -> _Text:
    if operation is np.negative:
        return _Text(f"-{operands[0].within(Precedence.POWER)}", Precedence.SIGN)
    if operation not in _OPERATORS:
        name = _FUNCTION_NAMES.get(operation.__name__, operation.__name__)
        return _Text(f"{name}({', '.join(operand.text for operand in operands)})")
    sign, precedence = _OPERATORS[operation]
    left, right = operands
    if operation is np.power:
        return _Text(left.within(Precedence.WHOLE) + sign + right.within(Precedence.WHOLE), precedence)
    return _Text(left.within(precedence) + sign + right.within(precedence + 1), precedence)


def _figure(value: float, unit: str = "") -> _Text:
    return _Text(f"{value:.6g} {unit}".rstrip(), Precedence.SUM if value < 0 else Precedence.WHOLE)


class Term(NDArrayOperatorsMixin):
    """A number that remembers the arithmetic behind it, both in names and in figures."""

    def __init__(self, value: float, names: _Text, figures: _Text, *, is_input: bool = False) -> None:
        self.value = value
        self.names = names
        self.figures = figures
        self.is_input = is_input

    def __array_ufunc__(self, operation: np.ufunc, method: str, *operands: Any) -> Any:
        terms = [as_term(operand) for operand in operands]
        with np.errstate(all="ignore"):
            value = operation(*(np.array([term.value]) for term in terms))
        if operation in _COMPARISONS:
            return value
        names = _expression(operation, [term.names for term in terms])
        figures = _expression(operation, [term.figures for term in terms])
        return Term(value.item(), names, figures)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """Support `np.where`, by keeping only the branch that applies."""
        if function is not np.where:
            return NotImplemented
        holds, if_so, if_not = arguments
        return as_term(if_so if holds.item() else if_not)

    def line(self, name: str, unit: str = "") -> str:
        """Return a line such as `co2 = fuel × co2 per kg = 200 g/km × 3.17 kg/kg = 634 g/km`."""
        steps = [name]
        is_constant = self.names == self.figures
        if not is_constant:
            steps.append(self.names.text)
        if not self.is_input:
            steps.append(self.figures.text)
        return " = ".join([*steps, _figure(self.value, unit).text])


def symbol(name: str, value: Any, unit: str = "") -> Any:
    """Make a named input of an equation. `value` is a number, or an array that holds one number."""
    number = float(np.asarray(value).item())
    return Term(number, _Text(name), _figure(number, unit), is_input=True)


def as_term(value: Any) -> Term:
    """Wrap a constant as a term. A value that is already a term is returned unchanged."""
    if isinstance(value, Term):
        return value
    number = float(np.asarray(value).item())
    return Term(number, _figure(number), _figure(number), is_input=True)


def call_with_symbols(equation: Callable[..., Any], *values: Any) -> Term:
    """Call `equation` with symbols for `values`, each named after its parameter."""
    names = inspect.signature(equation).parameters
    return equation(*(symbol(name, value) for name, value in zip(names, values, strict=True)))


class _SymbolicCalculation(Calculation):
    """A calculation of one row in symbols, which writes a line for each step."""

    def __init__(self, model: Model, row: Rows) -> None:
        super().__init__(model.factors, model.corners(1), model.properties, row)
        self.lines: dict[str, str] = {}
        self._symbols: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._symbols:
            factor = self.factors[name]
            self._symbols[name] = self.named(name, as_term(factor.rule(self)), factor.unit)
        return self._symbols[name]

    def named(self, name: str, values: Any, unit: str = "") -> Any:
        if not isinstance(values, Term):
            return symbol(name, values, unit)
        self.lines[name] = values.line(name, unit)
        return symbol(name, values.value, unit)

    def choose(self, vehicles: Mask, chosen: Any, others: Any) -> Any:
        return chosen if vehicles[self.rows.vehicle[0]] else others


def _formula(edition: Edition, curve: int) -> str:
    """Return a curve's equation with its coefficients, for a reader to check."""
    form = edition.data["form"][curve]
    coefficients = dict(zip(LETTERS[form], edition.data["terms"][:, curve], strict=False))
    term: Any = call_with_symbols(FORMS[form], np.nan, *coefficients.values())
    reduction = edition.data["reduction"][curve]
    if reduction:
        coefficients["reduction"] = reduction
        term = reduced(term, symbol("reduction", reduction))
    values = ", ".join(f"{letter} = {value:.10g}" for letter, value in coefficients.items())
    return f"{term.names.text}, with {values}"


def _curve_heading(edition: Edition, curve: int) -> str:
    data = edition.data
    key = [
        f"{axis} {data[axis][curve]:g}" for axis in ("slope", "load_share") if not np.isnan(data[axis][curve])
    ]
    if data["mode"][curve] != ANY_MODE:
        key.append(f"mode {MODES[data['mode'][curve]]}")
    key.append(f"valid from {data['low_kmh'][curve]:g} to {data['high_kmh'][curve]:g} km/h")
    borrowed_from = f" of {edition.sources[data['source'][curve]]}" if data["source"][curve] else ""
    return f"row {data['row'][curve]}{borrowed_from} ({', '.join(key)})"


def _on_curve(grid: Grid, pollutant: str, curve: int) -> tuple[Floats, list[str]]:
    """Return the value of one curve at the row's speed, and the lines that derive the value."""
    edition = grid.edition
    alone = CurveSets(edition, pollutant, np.array([[curve]]))
    [value], clamped, bridged = alone.evaluate(grid.speed[:, np.newaxis])
    speed = np.clip(grid.speed[0], edition.data["low_kmh"][curve], edition.data["high_kmh"][curve])
    where = f"at V = {speed:g} km/h"
    if clamped[0]:
        where += ", the nearest speed inside the curve's range"
    if len(bridged):
        where += ", on the bridge over a faulty stretch"
    return value, [
        f"  {_curve_heading(edition, curve)}",
        f"    {_formula(edition, curve)}",
        f"    {where}: {value[0]:.6g} {edition.units[pollutant]}",
    ]


def _between_lines(what: str, ends: list[Floats], weight: Floats | None, unit: str) -> list[str]:
    if len(ends) == 1:
        return []
    term = call_with_symbols(interpolated, *ends, weight)
    return [f"  between {what}: {term.figures.text} = {term.value:.6g} {unit}"]


def _curve_lines(grid: Grid, pollutant: str) -> list[str]:
    unit = grid.edition.units[pollutant]
    lines = [f"{pollutant} curves"]
    by_slope = []
    for at_slope in grid.curves(pollutant):
        by_load = []
        for curve in dict.fromkeys(int(curves[0]) for curves in at_slope):
            if curve == grid.edition.no_curve:
                return []
            value, curve_lines = _on_curve(grid, pollutant, curve)
            by_load.append(value)
            lines += curve_lines
        by_slope.append(between(by_load, grid.load.weight))
        lines += _between_lines("loads", by_load, grid.load.weight, unit)
    return lines + _between_lines("slopes", by_slope, grid.slope.weight, unit)


def _fuel_lines(model: Model, tank: str) -> list[str]:
    """Return lines that derive the carbon balance of the guidebook's fuels, and the figures of a blend."""
    settings = model.settings
    if not any(model.factors[name].from_energy for name in model.units):
        return []
    names = ingredients(tank, settings)
    lines = []
    for name in filter(FUELS.__contains__, names):
        balance = call_with_symbols(carbon_balance, FUELS[name]["h_to_c"], FUELS[name]["o_to_c"])
        lines.append(balance.line(f"CO2 of {name}", "kg/kg"))
    if len(names) > 1:
        fuels = [pure_fuel(name, settings) for name in names]
        share = bio_share(tank, settings)
        lines.append(f"bio_share, the share of {names[1]} in the blend's mass = {share:.6g}")
        shown = {"mj_per_kg", *model.units}
        if "co2e_wtw" in shown:
            shown |= {"co2e_ttw", "co2e_wtt"}
        if has_own_ghg_factor(tank, settings):
            shown -= {"co2e_ttw", "co2e_wtt"}
        if "fuel_volume" in shown and tank not in settings.fuel_kg_per_l:
            shown.add("kg_per_l")
        for field, blend in BLENDING.items():
            if field in shown:
                figures = [getattr(fuel, field) for fuel in fuels]
                lines.append(call_with_symbols(blend, *figures, share).line(f"the blend's {field}"))
    return [*lines, ""] if lines else []


def _on_curves_lines(model: Model, row: Rows) -> list[str]:
    calculation = _SymbolicCalculation(model, row)
    lines = [f"At {row.speed_kmh[0]:g} km/h, load share {row.load_share[0]:.6g} and slope {row.slope[0]:g}"]
    if calculation.grid.flags[0] & Flag.SLOPE_CLAMPED:
        lines.append("The slope is outside the published range, so the steepest curve is used.")
    for name in model.units:
        calculation[name]
    for pollutant in calculation.curves_used:
        lines += _curve_lines(calculation.grid, pollutant)
    return [*lines, *calculation.lines.values(), ""]


def _load_line_lines(model: Model, row: Rows) -> list[str]:
    """Return lines that derive the factors when empty and when full, and then at the row's load."""
    ends = [at_load(row, 0.0)]
    if model.settings.load_model == "paper":
        ends += [at_load(paper_term_rows(row.vehicle), share) for share in (0.0, 1.0)]
    else:
        ends.append(at_load(row, 1.0))
    lines = [line for end in ends for line in _on_curves_lines(model, end)]
    empty, added, _ = load_line(model, row)
    lines.append(f'Under load_model = "{model.settings.load_model}", where a full load adds `added`')
    for name, unit in model.units.items():
        lines.append(
            call_with_symbols(on_load_line, empty[name], added[name], row.load_share).line(name, unit)
        )
    return [*lines, ""]


def factor_lines(model: Model, row: Rows) -> list[str]:
    """Return lines that derive one row's factors from the curves, under the settings' load model."""
    vehicle = model.vehicles[row.vehicle[0]]
    lines = [f"{vehicle} ({vehicle.category}), edition {vehicle.edition}", *vehicle.notes]
    if is_electric(vehicle):
        lines.append("it burns no fuel, and has no exhaust")
    lines.append("")
    lines += _fuel_lines(model, vehicle.tank)
    if model.settings.load_model == "curves":
        return lines + _on_curves_lines(model, row)
    return lines + _load_line_lines(model, row)


def charge_lines(tariff: Tariff, charges: Sequence[Charge], amounts: Mapping[str, float]) -> list[str]:
    """Return lines that multiply each charge by its amount. With no amount, only the rate is shown."""
    lines = []
    for charge in charges:
        item = words(charge.item)
        unit = charge.per.replace("_", " ")
        if charge.per in tariff.amounts:
            unit = f"{tariff.amounts[charge.per].unit} of {charge.per}"
        if np.isnan(amounts.get(charge.per, 0.0)):
            lines.append(f"{item}: not known, since {charge.per} is not known")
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
    """Return the share of the external costs that depends on unverified prices.

    The share is None if some external cost cannot be calculated, such as a cost per tonne-km.
    """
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
        return ["The vehicle cannot be priced under these settings:", *error.faults]
    values, _ = by_load_model(tariff.model, row)
    amounts = tariff.amounts_per_km({name: column[0] for name, column in values.items()})
    lines = charge_lines(tariff, charges, amounts)
    lines += [f"{words(item)}: not priced" for item in tariff.unpriced]
    notes = tariff.notes(unverified_share=_unverified_share(tariff, charges, amounts))
    notes += tariff.toll_notes()
    return ["The cost of one km", *lines, "", *(note for note in notes if note.code != "cost_not_given")]


def look_up_lines(model: Model, row: Rows) -> str:
    """Return the derivation of a look-up and of the cost of one km. The text names any missing price."""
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
    """Explain one look-up step by step: curves, coefficients, interpolation, fuel, CO2 and prices.

    Parameters
    ----------
    vehicle : Vehicle
        A vehicle from `find_vehicle`.
    speed : quantity
        One mean speed, above zero, in any unit of speed.
    load_share : float
        The load as a share of the capacity, from 0 to 1.
    slope : float
        Rise over distance, from -1 to 1: 0.02 is 2% uphill.
    pollutants : str or list of str, optional
        The factors to derive, named as in `factors`.
    settings : dict or file, optional
        The settings that give the prices, `biofuel_share`, `ghg_factors`, `climate_scope` and `load_model`.

    Returns
    -------
    str
        Each step as a formula, in figures, and as a result with its unit. The sources follow the steps.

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
        text = "explain takes one Vehicle, speed, load_share and slope; call it once for each case"
        raise InputError(Note(text, "not_one_look_up"))
    model = Model([vehicle], pollutants, read_settings(settings), ALSO_REPORTED)
    return look_up_lines(model, checked_rows(np.zeros(1, np.intp), speed_kmh, loads, slopes, None))
