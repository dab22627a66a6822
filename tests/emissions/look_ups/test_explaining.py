"""The formulas that `explain` prints are the arithmetic that is done."""

import math
import re

import pytest

from emissions import explain, factors, find_vehicle, ureg
from emissions.curves.equations import FORMS, LETTERS
from emissions.look_ups.explaining import call_with_symbols
from emissions.physics.pollutants import FACTORS, per_kg_of_fuel

KMH = ureg("km/h")
VEHICLES = [
    find_vehicle("40 t", 6),
    find_vehicle("18 t", 5, edition=2009),
    find_vehicle("N1-III", 6),
    find_vehicle("18 t", fuel="electric", kwh_per_km=1.1),
]


def calculated(figures):
    """What a reader gets who types the figures into a calculator."""
    text = re.sub(r" (MJ|kWh|kg|g|km)/(km|kg|kWh|h|l)", "", figures).replace("×", "*").replace("^", "**")
    return eval(text, {"exp": math.exp, "ln": math.log})


@pytest.mark.parametrize("number", FORMS)
def test_a_curves_formula_gives_its_value(number):
    values = [2, 3, 0.5, -0.4, 0.7, -0.6, 8, 9][: 1 + len(LETTERS[number])]
    assert calculated(call_with_symbols(FORMS[number], *values).figures.text) == pytest.approx(
        FORMS[number](*values)
    )


def test_a_formula_has_the_brackets_that_it_needs():
    assert call_with_symbols(FORMS[2], 1, 1, 1, 1).names.text == "(a + b × V)^((-1) / c)"
    assert (
        call_with_symbols(lambda a, b, c: a - (b - c) / (a * b), 1, 2, 3).names.text
        == "a - (b - c) / (a × b)"
    )


@pytest.mark.parametrize("vehicle", VEHICLES, ids=str)
@pytest.mark.parametrize("speed", [30, 60, 100])
def test_each_step_adds_up_and_ends_in_the_factor_that_is_looked_up(vehicle, speed):
    options = {"biofuel_share": 0.07, "grid_kg_co2e_per_kwh": 0.2}
    case = (vehicle, speed * KMH, 0.3, 0.01)
    text = explain(*case, pollutants=list(FACTORS), settings=options)
    steps = {line.split(" = ")[0]: line.split(" = ")[1:] for line in text.splitlines()}
    for name, value in factors(*case, pollutants=list(FACTORS), missing="nan", **options).items():
        assert float(steps[name][-1].split()[0]) == pytest.approx(value.m, rel=1e-5, nan_ok=True)
        if len(steps[name]) == 3:
            assert calculated(steps[name][1]) == pytest.approx(value.m, rel=1e-4)


def test_a_new_pollutant_is_one_entry(monkeypatch):
    monkeypatch.setitem(FACTORS, "upstream", per_kg_of_fuel("wtt_co2e", "a new source"))
    result = factors(VEHICLES[0], 60 * KMH, pollutants=["fuel", "upstream"])
    assert result.upstream.m == pytest.approx(0.69 * result.fuel.m)
    assert result.sources[-1] == "a new source"
    assert "upstream = fuel × wtt_co2e per kg" in explain(VEHICLES[0], 60 * KMH, pollutants="upstream")
