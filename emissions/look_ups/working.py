"""The working of one row's factors, from the curves' coefficients on, written by the equations themselves."""

from typing import Any

import numpy as np

from coefficient_tables.arrays import Floats, Mask

from ..curves.edition import ANY_MODE, MODES, Edition
from ..curves.equations import FORMS, LETTERS, reduced
from ..curves.evaluating import CurveSets
from ..curves.flags import Flag
from ..curves.interpolation import Grid, Rows, between, interpolated
from ..fleet.vehicle import is_electric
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
from ..physics.load_models import at_load, load_line, on_load_line, paper_term_rows
from ..physics.model import Model
from .formulas import Term, as_term, symbol, worked


class _Working(Calculation):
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

    def choose(self, vehicles: Mask, theirs: Any, others: Any) -> Any:
        return theirs if vehicles[self.rows.vehicle[0]] else others


def _formula(edition: Edition, curve: int) -> str:
    """A curve's equation with its coefficients, for a reader to check."""
    form = edition.data["form"][curve]
    coefficients = dict(zip(LETTERS[form], edition.data["terms"][:, curve], strict=False))
    term: Any = worked(FORMS[form], np.nan, *coefficients.values())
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
    """The value of one curve, and its lines."""
    edition = grid.edition
    alone = CurveSets(edition, pollutant, np.array([[curve]]))
    [value], held, bridged = alone.evaluate(grid.speed[:, np.newaxis])
    speed = np.clip(grid.speed[0], edition.data["low_kmh"][curve], edition.data["high_kmh"][curve])
    where = f"at V = {speed:g} km/h"
    if held[0]:
        where += ", held at the end of the range"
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
    term = worked(interpolated, *ends, weight)
    return [f"  between {what}: {term.figures.text} = {term.value:.6g} {unit}"]


def _curve_lines(grid: Grid, pollutant: str) -> list[str]:
    unit = grid.edition.units[pollutant]
    lines = [f"{pollutant} curves"]
    by_slope = []
    for at_slope in grid.curves(pollutant):
        by_load = []
        for curve in dict.fromkeys(int(curves[0]) for curves in at_slope):
            if curve == grid.edition.none:
                return []
            value, curve_lines = _on_curve(grid, pollutant, curve)
            by_load.append(value)
            lines += curve_lines
        by_slope.append(between(by_load, grid.load.weight))
        lines += _between_lines("loads", by_load, grid.load.weight, unit)
    return lines + _between_lines("slopes", by_slope, grid.slope.weight, unit)


def _fuel_lines(model: Model, tank: str) -> list[str]:
    """The carbon balance of each of the guidebook's fuels, and the figures of a blend."""
    settings = model.settings
    if not any(model.factors[name].from_energy for name in model.units):
        return []
    names = ingredients(tank, settings)
    lines = []
    for name in filter(FUELS.__contains__, names):
        balance = worked(carbon_balance, FUELS[name]["h_to_c"], FUELS[name]["o_to_c"])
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
                lines.append(worked(blend, *figures, share).line(f"the blend's {field}"))
    return [*lines, ""] if lines else []


def _on_curves_lines(model: Model, row: Rows) -> list[str]:
    working = _Working(model, row)
    lines = [f"At {row.speed_kmh[0]:g} km/h, load share {row.load_share[0]:.6g} and slope {row.slope[0]:g}"]
    if working.grid.flags[0] & Flag.SLOPE_CLAMPED:
        lines.append("The slope is outside the published range, and is held at its end.")
    for name in model.units:
        working[name]
    for pollutant in working.curves_used:
        lines += _curve_lines(working.grid, pollutant)
    return [*lines, *working.lines.values(), ""]


def _load_line_lines(model: Model, row: Rows) -> list[str]:
    """The curves at the ends of the line, and then the line."""
    ends = [at_load(row, 0.0)]
    if model.settings.load_model == "paper":
        ends += [at_load(paper_term_rows(row.vehicle), share) for share in (0.0, 1.0)]
    else:
        ends.append(at_load(row, 1.0))
    lines = [line for end in ends for line in _on_curves_lines(model, end)]
    empty, added, _ = load_line(model, row)
    lines.append(f'Under load_model = "{model.settings.load_model}", where a full load adds `added`')
    for name, unit in model.units.items():
        lines.append(worked(on_load_line, empty[name], added[name], row.load_share).line(name, unit))
    return [*lines, ""]


def factor_lines(model: Model, row: Rows) -> list[str]:
    """From the curves to the factors of one row, under the settings' load model."""
    vehicle = model.vehicles[row.vehicle[0]]
    lines = [f"{vehicle} ({vehicle.category}), edition {vehicle.edition}", *vehicle.notes]
    if is_electric(vehicle):
        lines.append("it burns no fuel, and has no exhaust")
    lines.append("")
    lines += _fuel_lines(model, vehicle.tank)
    if model.settings.load_model == "curves":
        return lines + _on_curves_lines(model, row)
    return lines + _load_line_lines(model, row)
