"""The sets that were seen, items that a set leaves unpriced, and the share in doubt.

The leg is the first of docs/audit-by-hand.md: 100 km at 60 km/h in a full 18 t Euro VI truck.
"""

import json

import pandas as pd
import pytest

import emissions
import routing
from coefficient_tables import read_cost_table, write_cost_table
from emissions import InputError, ResultWarning

TRUCK = {"id": "A", "segment": "18 t", "euro": "VI", "capacity_t": 10, "axles": 2, "co2_class": 1, "count": 1}
VAN = {"id": "V", "segment": "N1-III", "euro": "6", "capacity_t": 1, "count": 1}
LEG = {"vehicle": "A", "distance_km": 100, "load_t": 10, "speed_kmh": 60, "trip": "T"}
CO2, NOX, NMVOC, PM = 58.5829, 0.0178532, 0.00172051, 0.000298644  # kg
FROM_2021 = 128.75 / 107.77  # to 2025


def audited(prices, truck=None, leg=None, **settings):
    return emissions.audit([LEG | (leg or {})], [TRUCK | (truck or {})], {"prices": prices, **settings})


def external(result):
    return {item: eur for item, eur in result.costs_eur.items() if item not in ("energy", "tolls")}


@pytest.mark.parametrize(
    ("prices", "settings", "costs", "not_priced"),
    [
        (
            "ce-delft-2024",
            {},
            {
                "climate": FROM_2021 * 0.130 * CO2,
                "air_pollution": FROM_2021 * (19.3 * NOX + 2.16 * NMVOC + 99 * PM),
            },
            ("noise", "accidents"),
        ),
        (
            "ce-delft-2024",
            {"area": "metropolitan", "price_level": "high", "price_year": 2021},
            {"climate": 0.160 * CO2, "air_pollution": 31.8 * NOX + 3.49 * NMVOC + 185 * PM},
            ("noise", "accidents"),
        ),
        (
            "uba-4.0",
            {"area": "urban", "include": ["well_to_tank"]},
            {
                "climate": 0.345 * CO2,
                "air_pollution": (37.1 + 1.53 + 0.21) * NOX + (0.525 + 1.45) * NMVOC + 511.6 * PM,
                "well_to_tank": 9.6,
            },
            ("noise", "accidents"),
        ),
        ("eurovignette-2022", {}, {"climate": 5.0, "air_pollution_and_noise": 0.7}, ("accidents",)),
        (
            "eurovignette-2022",
            {"area": "urban"},
            {"climate": 5.0, "air_pollution_and_noise": 2.8},
            ("accidents",),
        ),
        ("slovak-noise-2021", {}, {"noise": FROM_2021 * 0.13}, ("climate", "air_pollution", "accidents")),
        ("german-toll-noise-2024", {}, {"noise": 1.6}, ("climate", "air_pollution", "accidents")),
    ],
)
def test_an_audit_by_hand(prices, settings, costs, not_priced):
    result = audited(prices, **settings)
    assert external(result) == pytest.approx(costs, rel=1e-5)
    assert result.totals["external_eur"] == pytest.approx(sum(costs.values()), rel=1e-5)
    assert (result.not_priced, result.unverified_share) == (not_priced, 0)
    assert "unverified" not in repr(result).lower()


@pytest.mark.parametrize(
    ("segment", "euro", "cents"),
    [
        ("11.9 t", "V", 1.8),
        ("12 t", "V", 2.7),
        ("18.1 t", "III", 8.9),
        ("32 t", "0", 15.8),
        ("40 t", "I", 14.1),
    ],
)
def test_the_eurovignette_goes_by_the_stated_weight_and_the_euro_class(segment, euro, cents):
    result = audited("eurovignette-2022", {"segment": segment, "euro": euro, "capacity_t": 5}, {"load_t": 0})
    assert result.costs_eur["air_pollution_and_noise"] == pytest.approx(cents)


def test_a_battery_truck_under_the_eurovignette():
    truck = {"fuel": "electric", "euro": "", "co2_class": 5}
    result = audited("eurovignette-2022", truck, electricity_eur_per_kwh=0.2, country="DE")
    assert external(result) == pytest.approx({"climate": 0, "air_pollution_and_noise": 0.3})
    assert result.not_priced == ("accidents", "grid_climate")


@pytest.mark.parametrize(
    ("prices", "settings", "items", "not_priced"),
    [
        ("handbook-2019+eurovignette-2022", {}, ["climate", "air_pollution_and_noise", "accidents"], ()),
        ("eurovignette-2022+handbook-2019", {}, ["climate", "air_pollution", "noise", "accidents"], ()),
        ("eurovignette-2022+slovak-noise-2021", {}, ["climate", "noise"], ("air_pollution", "accidents")),
        (
            "eurovignette-2022",
            {"price_eur_per_kg": {"nox": 1, "nmvoc": 1, "pm": 1}},
            ["climate", "air_pollution"],
            ("noise", "accidents"),
        ),
    ],
)
def test_one_figure_for_air_and_noise_never_stands_beside_either(prices, settings, items, not_priced):
    result = audited(prices, **settings)
    assert (list(external(result)), result.not_priced) == (items, not_priced)


def test_the_eurovignettes_climate_replaces_an_earlier_layers_and_its_bundle_is_not_split():
    assert audited("handbook-2019+eurovignette-2022").costs_eur["climate"] == pytest.approx(5.0)
    with pytest.raises(InputError) as caught:
        audited("eurovignette-2022", exclude=["noise"])
    assert caught.value.has("cannot_be_split")


def test_a_vehicle_that_a_set_lacks_is_a_gap_in_an_audit_and_refused_in_a_table():
    legs = [LEG, LEG | {"vehicle": "V", "load_t": 0}]
    with pytest.warns(ResultWarning, match="for the vehicle 'van'"):
        result = emissions.audit(legs, [TRUCK, VAN], {"prices": "eurovignette-2022"})
    assert result.legs()["climate_eur"].isna().tolist() == [False, True]
    assert result.totals["climate_eur_covered_km"] == 100
    assert result.legs()["external_eur"].isna().tolist() == [False, True]
    assert result.legs()["total_eur"].notna().all()
    with pytest.raises(InputError, match=r"no price of climate for a gross weight of 18 t.*CO2 class 3"):
        emissions.cost_table([TRUCK | {"co2_class": 3}], {"prices": "eurovignette-2022"})


def test_what_is_not_priced_is_nowhere_zero(tmp_path):
    settings = {"prices": "ce-delft-2024"}
    result = emissions.audit([LEG], [TRUCK], settings, by="vehicle")
    data = result.to_dict()
    assert ("noise" in data["costs_eur"], data["groups"][0]["noise_eur"]) == (False, None)
    for text in (repr(result), result.to_html()):
        assert "Not priced, and so not in the total: noise, accidents." in text
    assert "noise: not priced" in result.explain(1)
    result.write_legs(tmp_path / "legs.csv")
    assert pd.read_csv(tmp_path / "legs.csv")["noise_eur"].isna().all()
    again = emissions.audit(tmp_path / "legs.csv", [TRUCK], settings)
    assert (again.costs_eur, again.unread_columns["trips"]) == (pytest.approx(result.costs_eur), [])

    shipment = {"trip": "T", "customer": "X", "load_t": 10, "direct_km": 90}
    shared = emissions.allocate([LEG], [shipment], [TRUCK], settings)
    assert shared.to_dict()["customers"][0]["noise_eur"] is None
    assert shared.shipments["noise_eur"].isna().all()

    truck = emissions.find_vehicle("18 t", "VI")
    assert "noise: not priced" in emissions.explain(truck, 60 * emissions.ureg("km/h"), settings=settings)


def test_an_item_that_is_asked_for_in_vain_is_warned_of():
    with pytest.warns(ResultWarning, match="Not priced.*congestion"):
        assert audited("infras-iww-2004", include=["congestion"]).not_priced == ("congestion",)


def test_the_share_in_doubt_by_hand():
    """In a German city the handbook's NOx is verified, and so is its carbon price everywhere."""
    legs = [LEG | {"country": "DE", "area": "urban"}, LEG]
    result = emissions.audit(legs, [TRUCK], {"price_year": 2016})
    verified = 2 * 0.1 * CO2 + 36.8 * NOX
    unverified = 2 * (6.5 + 15.5) + 1.8 * NMVOC + 144 * PM + 12.6 * NOX + 1.2 * NMVOC + 70 * PM
    assert result.to_dict()["unverified_share"] == pytest.approx(
        unverified / (verified + unverified), rel=1e-5
    )
    [note] = [note for note in result.notes if getattr(note, "code", "") == "unverified_prices"]
    assert "78% of the external euros" in note
    assert "ce-delft-2024" in note
    assert audited("infras-iww-2004").unverified_share == 1


def checked(table, fleet=(TRUCK,)):
    stops = [{"id": "D", "kind": "depot"}, {"id": "1", "kind": "delivery", "load_t": 10}]
    problem = routing.make_problem(stops, list(fleet), table, distances=[[0, 100], [100, 0]])
    return routing.check(problem, [routing.Route("A", ("1",), (60, 60))])


@pytest.mark.parametrize("name", ["costs.csv", "costs.nc"])
def test_a_plan_has_the_share_and_the_gaps_of_its_saved_table(name, tmp_path):
    prices = emissions.prices().query("item != 'accidents'")
    prices.loc[prices["vehicle"] == "van", "verified"] = "yes"  # so that the vehicles differ
    prices.to_csv(tmp_path / "mine.csv", index=False)
    settings = {"prices": str(tmp_path / "mine.csv"), "country": "DE", "area": "urban", "price_year": 2016}
    fleet = [TRUCK, VAN | {"id": "version 2"}]
    write_cost_table(emissions.cost_table(fleet, settings), tmp_path / name)
    plan = checked(read_cost_table(tmp_path / name), fleet)
    unverified = 200 * 0.065 + 1.8 * plan.emissions["nmvoc_kg"] + 144 * plan.emissions["pm_kg"]
    assert plan.to_dict()["unverified_share"] == pytest.approx(unverified / plan.external_eur)
    assert (plan.to_dict()["not_priced"], "accidents" in plan.costs_eur) == (["accidents"], False)


def test_a_table_that_does_not_say_has_no_share_and_a_verified_one_has_none_in_doubt(tmp_path):
    table = emissions.cost_table([TRUCK], {"prices": "ce-delft-2024"})
    write_cost_table(table, tmp_path / "costs.csv")
    assert checked(tmp_path / "costs.csv").unverified_share == 0
    del table.attrs["unverified"]
    assert checked(table).unverified_share is None
    table.attrs["unverified"] = "noise by half"
    with pytest.raises(InputError, match="'unverified: noise by half' cannot be read"):
        checked(table)


def test_sets_side_by_side(run):
    pd.DataFrame([LEG]).to_csv("trips.csv", index=False)
    pd.DataFrame([TRUCK]).to_csv("fleet.csv", index=False)
    sets = ("--prices", "ce-delft-2024", "--prices", "eurovignette-2022")
    done = run("emissions", "what-if", "trips.csv", "--fleet", "fleet.csv", *sets, "--json", "sets.json")
    [noise] = [line.split() for line in done.out.splitlines() if line.startswith("noise ")]
    assert " ".join(noise[2:]) == f"{6.5 * 128.75 / 100.23:.2f} not priced with air pollution"
    with open("sets.json") as file:
        assert [scenario["noise_eur"] for scenario in json.load(file)["scenarios"]][1:] == [None, None]


def test_the_picture_has_no_bar_for_what_is_not_priced():
    sets = {name: {"prices": name} for name in ("ce-delft-2024", "german-toll-noise-2024")}
    table = emissions.what_if([LEG], [TRUCK], {"price_year": 2016}, scenarios=sets)
    [noise] = [axes for axes in emissions.plot_what_if(table).axes if axes.get_title("left") == "noise"]
    assert [bar.get_width() for bar in noise.patches] == pytest.approx([6.5, 1.6])
    assert [text.get_text() for text in noise.texts] == ["6.50", "not priced", "1.60"]
    with pytest.raises(InputError):
        emissions.plot_what_if(table.head())


@pytest.mark.parametrize(
    ("name", "file", "sums"),
    [
        ("ce-delft-2024", "ce-delft-2024", set()),
        ("uba-4.0", "uba-4.0", {37100 + 1530 + 210, 32100 - 125, 34600 - 140 + 965}),
        ("eurovignette-2022", "eurovignette-2022", set()),
        ("slovak-noise-2021", "slovak-opii-3", set()),
        ("german-toll-noise-2024", "german-toll-2024", set()),
    ],
)
def test_each_price_was_seen_and_says_where(shared, name, file, sums):
    seen = pd.read_csv(shared / "data/prices/seen" / f"{file}.csv")
    shipped = emissions.prices(name)
    assert set(shipped["value"]) - set(seen["value"]) == sums
    assert (shipped[["table", "seen_in", "seen_as"]] != "").all(axis=None)


def test_the_templates_but_the_papers_case_have_only_verified_prices(tmp_path):
    haulier = emissions.write_example(tmp_path / "haulier")
    depot = routing.write_example(tmp_path / "depot", case="depot")
    for folder in (haulier, depot):
        table = emissions.cost_table(folder / "fleet.csv", folder / "settings.toml")
        assert table.attrs["unverified"] == "none"
