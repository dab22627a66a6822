"""Rates are from Anlage 1 of the Bundesfernstraßenmautgesetz: infrastructure + air + noise + CO2."""

import numpy as np
import pandas as pd
import pytest

import emissions
import routing
from coefficient_tables.settings import read_settings
from emissions import InputError, ResultWarning
from emissions.costs.tolls import TollScheme
from emissions.fleet.trucks import read_fleet

TRUCK = {"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 1, "axles": 5, "co2_class": 1, "count": 1}
LEG = {"vehicle": "A", "distance_km": 100, "load_t": 0, "speed_kmh": 60}
GERMANY = {"toll_scheme": "germany-2024", "toll_share": 1, "electricity_eur_per_kwh": 0.2, "country": "DE"}


def audited(truck=None, legs=(LEG,), **settings):
    return emissions.audit(list(legs), [TRUCK | (truck or {})], GERMANY | settings)


def notes(result, code):
    return [note for note in result.notes if getattr(note, "code", "") == code]


@pytest.mark.parametrize(
    ("truck", "eur_per_km"),
    [
        ({}, 0.348),
        ({"axles": 4}, 0.155 + 0.023 + 0.012 + 0.134),
        ({"co2_class": 3}, 0.155 + 0.023 + 0.012 + 0.142),
        ({"euro": "EEV"}, 0.155 + 0.062 + 0.012 + 0.160),
        ({"fuel": "LNG", "fuel_kg_per_100km": 25}, 0.348),
        ({"segment": "26 t", "axles": 3, "euro": "0"}, 0.141 + 0.169 + 0.016 + 0.158),
        ({"segment": "18 t", "axles": 2}, 0.107 + 0.015 + 0.016 + 0.100),
        ({"segment": "12 t", "axles": 2}, 0.107 + 0.015 + 0.016 + 0.100),
        ({"segment": "11,990 kg", "axles": 2}, 0.066 + 0.015 + 0.016 + 0.080),
        ({"segment": "7.5 t", "axles": 2}, 0.066 + 0.015 + 0.016 + 0.080),
        ({"segment": "7.49 t", "axles": 2}, 0.052 + 0.011 + 0.014 + 0.074),
        ({"segment": "3.5 t", "axles": 2, "euro": "6"}, 0),
        ({"fuel": "electric", "euro": "", "co2_class": None}, 0),
    ],
)
def test_the_rate_of_each_class(truck, eur_per_km):
    result = audited(truck, price_year=2016)  # a toll is never indexed
    assert result.costs_eur["tolls"] == pytest.approx(100 * eur_per_km)
    assert not notes(result, "class_assumed")
    assert bool(notes(result, "toll_exempt")) == (eur_per_km == 0)


def test_a_class_that_is_not_stated_is_named_where_it_matters():
    with pytest.warns(ResultWarning, match="takes 5 axles for A; CO2 class 1 for A"):
        assert audited({"axles": None, "co2_class": None}).costs_eur["tolls"] == pytest.approx(34.8)
    with pytest.warns(ResultWarning, match=r"takes a gross weight of 17 t for A\."):
        audited({"segment": "Rigid 14 - 20 t", "axles": None})
    assert not notes(audited({"segment": "Articulated 34 - 40 t"}), "class_assumed")


def first_day_of(truck, scheme="germany-2024"):
    [read], _ = read_fleet([TRUCK | truck], read_settings(None))
    return TollScheme(scheme).first_day_of(read)


@pytest.mark.parametrize(
    ("truck", "day"),
    [
        ({}, "2024-01-01"),  # Anlage 11 has the same four rates, and § 1 (2) Nr. 8 ends with 2023
        ({"segment": "26 t", "axles": 3}, "2024-07-01"),  # Anlage 11 has 0.143 for infrastructure
        ({"segment": "18 t", "axles": 2}, "2024-07-01"),  # and 0.109
        ({"segment": "7.49 t", "axles": 2}, "2024-07-01"),  # and no rate
        ({"segment": "3.5 t", "axles": 2, "euro": "6"}, None),
    ],
)
def test_the_first_day_of_each_class(truck, day):
    assert first_day_of(truck) == (day and np.datetime64(day))


def test_a_copy_keeps_the_first_days_and_a_scheme_needs_none(run):
    run("emissions", "prices", "germany-2024", "--out", "mine.xlsx")
    assert first_day_of({"segment": "18 t", "axles": 2}, "mine.xlsx") == np.datetime64("2024-07-01")
    assert first_day_of({}, "mine.xlsx") == np.datetime64("2024-01-01")
    pd.DataFrame({"eur_per_km": [0.2], "source": "a tariff"}).to_csv("mine.csv", index=False)
    assert first_day_of({}, "mine.csv") is None


def test_a_column_first_day_that_holds_no_dates_is_named_and_not_read(tmp_path):
    rates = pd.DataFrame({"eur_per_km": [0.2], "source": "a tariff", "first_day": "Monday"})
    rates.to_csv(tmp_path / "toll.csv", index=False)
    with pytest.warns(ResultWarning, match="first_day"):
        assert first_day_of({}, str(tmp_path / "toll.csv")) is None


def test_a_truck_that_may_be_a_van_with_a_trailer_is_named():
    [note] = notes(audited({"segment": "6 t", "axles": 3}), "toll_van_with_trailer")
    assert "charged for A as for a truck" in note
    assert not notes(audited({"segment": "7.49 t", "axles": 2}), "toll_van_with_trailer")


def test_which_km_are_tolled():
    legs = [LEG | {"toll_km": 30}, LEG, LEG | {"country": "France"}, LEG | {"country": "FR", "toll_km": 10}]
    result = audited(legs=legs, toll_share=0.8)
    assert result.legs()["tolled_km"].tolist() == [30, 80, 0, 10]
    assert result.legs()["tolls_eur"].tolist() == pytest.approx([10.44, 27.84, 0, 3.48])
    assert notes(result, "toll_abroad")
    assert "tolls: 30 tolled km × 0.158 = 4.74 EUR" in result.explain(1)
    again = emissions.audit(result.legs(), [TRUCK], GERMANY | {"toll_share": 0.8})
    assert (again.costs_eur, again.unread_columns["trips"]) == (pytest.approx(result.costs_eur), [])


def test_nothing_of_a_toll_is_assumed_or_dropped_in_silence():
    with pytest.warns(ResultWarning, match="100% of that distance is taken as tolled"):
        emissions.audit([LEG], [TRUCK], {"toll_scheme": "germany-2024"})
    with pytest.warns(ResultWarning, match="toll_km is not used"):
        assert emissions.audit([LEG | {"toll_km": 5}], [TRUCK]).toll is None
    with pytest.warns(ResultWarning, match="added to the toll_eur of 1 leg"):
        assert audited(legs=[LEG | {"toll_eur": 5}]).costs_eur["tolls"] == pytest.approx(39.8)
    with pytest.raises(InputError, match="far over the leg's distance_km"):
        audited(legs=[LEG | {"toll_km": 80_000}])
    with pytest.raises(InputError, match="class of zero-emission vehicles"):
        audited({"co2_class": 5})


def test_what_the_toll_already_charges_of_societys_costs():
    """The Eurovignette's 8.0 and 0.8 cents are under the toll's parts; Slovakia prices only noise."""
    result = audited(prices="eurovignette-2022")
    toll = result.to_dict()["toll"]
    parts = {"infrastructure": 15.5, "air_pollution": 2.3, "noise": 1.2, "climate": 15.8}
    assert (toll["parts_eur"], toll["external_parts_eur"]) == (pytest.approx(parts), pytest.approx(19.3))
    assert toll["external_charged_eur"] == pytest.approx({"climate": 8.0, "air_pollution_and_noise": 0.8})
    assert toll["total_less_overlap_eur"] == pytest.approx(result.totals["internal_eur"])
    city = audited(prices="slovak-noise-2021", area="metropolitan", price_year=2021)
    assert city.toll["external_charged_eur"] == pytest.approx({"noise": 1.2})
    assert "already charge 1.20 EUR" in repr(city)


def test_a_plan_pays_the_toll_through_its_table_and_says_when_a_matrix_adds_to_it():
    settings = GERMANY | {"toll_share": 0.5}
    table = emissions.cost_table([TRUCK], settings)
    stops = [{"id": "D", "kind": "depot"}, {"id": "1", "kind": "delivery", "load_t": 1}]
    km = [[0, 100], [100, 0]]
    for tolls, eur in ((None, 34.8), ([[0, 3], [4, 0]], 41.8)):
        problem = routing.make_problem(stops, [TRUCK], table, distances=km, tolls=tolls)
        plan = routing.check(problem, [routing.Route("A", ("1",), (60, 60))])
        assert plan.costs_eur["tolls"] == pytest.approx(eur)
        assert "tolls" not in problem.rates.external
        assert bool(notes(plan, "two_tolls")) == bool(tolls)
        assert emissions.audit(plan.legs(), [TRUCK], settings).costs_eur["tolls"] == pytest.approx(eur)


def test_a_scheme_of_ones_own(run):
    assert run("emissions", "prices", "germany-2024", "--out", "mine.csv").status == 0
    assert audited(toll_scheme="mine.csv").costs_eur["tolls"] == pytest.approx(34.8)
    rates = {"axles": ["<=3", ">3"], "eur_per_km": [0.2, 0.3], "source": "a tariff"}
    pd.DataFrame(rates).to_csv("mine.csv", index=False)
    assert audited(toll_scheme="mine.csv").costs_eur["tolls"] == pytest.approx(30)


@pytest.mark.parametrize(
    ("axles", "message"),
    [
        (["2", "3"], "has no rate of infrastructure for A"),
        ([">2", ">3"], "has 2 rates of infrastructure for A"),
        (["2", "4 or more"], "row 3.*axles.*is not a condition"),
    ],
)
def test_the_faults_of_a_scheme(axles, message, tmp_path):
    pd.DataFrame({"axles": axles, "eur_per_km": 0.2, "source": "x"}).to_csv(
        tmp_path / "toll.csv", index=False
    )
    with pytest.raises(InputError, match=message):
        audited(toll_scheme=str(tmp_path / "toll.csv"))
