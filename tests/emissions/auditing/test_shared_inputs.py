"""Each folder of made-up inputs beside the project gives the result that its EXPECTED.txt works out."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

FLEET = "--fleet fleet.csv"
BOTH = "--fleet fleet.csv --settings settings.toml"
CO2E = "emissions.co2e_wtw_kg"
LITRES = "emissions.fuel_l"
KM = "distance_km"
AUDITS = [
    (
        "records/card-product-hvo-adblue",
        f"trips.csv {FLEET} --fuel-card card.csv",
        {CO2E: 1422.7, LITRES: 800},
        "AdBlue",
    ),
    ("records/card-reversal", f"trips.csv {FLEET} --fuel-card card.csv", {CO2E: 2635, LITRES: 800}, None),
    ("records/consumption-per-100km", f"trips.csv {BOTH}", {CO2E: 592.8}, None),
    ("records/false-unit-warning", f"trips.csv {BOTH}", {CO2E: 461.1}, None),
    ("records/footer-rows", "note.csv --settings settings.toml", {CO2E: 915.3, KM: 1000}, "row 5"),
    ("records/footer-rows", "sum.csv --settings settings.toml", {CO2E: 915.3, KM: 1000}, "row 4"),
    (
        "records/fuel-only-wild-fill",
        f"fills.csv {BOTH}",
        {"emissions.nox_kg": None},
        "row 6, column fuel_l: 52130",
    ),
    ("records/fuel-only-zero-nox", f"fills.csv {FLEET}", {CO2E: 2635, "emissions.nox_kg": None}, None),
    ("records/fuel-only-zero-nox", f"fills.csv {BOTH}", {CO2E: 2635, "emissions.nox_kg": None}, None),
    ("records/gallons-and-unknown-keys", f"trips.csv {FLEET} --settings us-gal.toml", {CO2E: 1246.7}, None),
    ("records/json-export", f"trips.json {FLEET}", {CO2E: 462.4}, None),
    ("records/odometer-log", f"log.csv {FLEET}", {CO2E: 922.1, KM: 950}, "No load"),
    (
        "records/shipper-order-lines",
        "orders.csv --settings settings.toml",
        {"tonne_km": 70},
        "orders or shipments",
    ),
    ("records/link-flows", "links.csv --settings settings.toml", {KM: 7}, "'Artics'"),
    (
        "combined/half-month-card",
        f"trips.csv {BOTH} --fuel-card card.csv",
        {LITRES: 3129},
        "11 legs with no fills",
    ),
    ("combined/half-month-card", f"trips.csv {BOTH} --fuel-card card_whole.csv", {CO2E: 11066}, None),
    ("combined/idle-longer-than-leg", f"trips.csv {BOTH}", {}, "idle_min"),
    ("combined/idle-longer-than-leg", f"trips_hours.csv {BOTH}", {LITRES: 29.67}, None),
    ("combined/idle-paid-twice", f"trips.csv {BOTH}", {"costs_eur.driver": 300}, None),
    ("combined/kg-only", f"trips.csv {BOTH}", {"emissions.fuel_kg": 26}, "no known figure"),
    ("combined/monthly-rows-card", f"trips.csv {BOTH} --fuel-card card.csv", {LITRES: 9000}, None),
    ("combined/subtotal-rows", "trips.csv --settings settings.toml", {KM: 400, LITRES: 120}, "left out"),
    ("combined/toll-at-home", f"trips.csv {BOTH}", {"costs_eur.tolls": 31.32}, None),
]
REFUSALS = [
    ("records/gallons-and-unknown-keys", f"audit trips.csv {FLEET} --settings gal.toml", "fuel_us_gal"),
    ("combined/decimal-mark-after-row-50", f"audit trips.csv {BOTH}", "decimal_mark"),
    ("combined/decimal-mark-after-row-50", f"audit trips_reordered.csv {BOTH}", "decimal_mark"),
    ("combined/yy-mm-dd", f"audit trips.csv {BOTH} --by month", "date_order"),
    ("combined/what-if-load-share", f"what-if trips.csv {BOTH} --other-fleet small.csv", "the same freight"),
]


@pytest.fixture
def command(run, shared):
    def in_a_copy_of(folder, words):
        for file in (shared / "inputs" / folder).iterdir():
            if not Path(file.name).exists():
                shutil.copyfile(file, file.name)
        result = run("emissions", *words.split(), "--json", "-")
        result.data = json.loads(result.out) if result.status == 0 else None
        return result

    return in_a_copy_of


def figure(data, path):
    for key in path.split("."):
        data = data[key]
    return data


@pytest.mark.parametrize(("folder", "words", "figures", "warning"), AUDITS)
def test_audits(command, folder, words, figures, warning):
    result = command(folder, f"audit {words}")
    assert result.status == 0, result.err
    for path, value in figures.items():
        assert figure(result.data, path) == (None if value is None else pytest.approx(value, rel=2e-4))
    assert warning in result.err if warning else not result.err


@pytest.mark.parametrize(("folder", "words", "repair"), REFUSALS)
def test_refusals(command, folder, words, repair):
    result = command(folder, words)
    assert result.status == 2
    assert repair in result.err


@pytest.mark.parametrize(
    ("folder", "table", "wrong", "lines", "figures"),
    [
        ("guess-money-as-kg", "card.csv", "Total Fuel Cost", ['fuel_l = "Units"'], {CO2E: 988.0}),
        (
            "guess-gross-weight-as-load",
            "trips.csv",
            "load_t =",
            ['gross_t = "Total weight (t)"'],
            {"tonne_km": 4500, "empty_share": 0.5},
        ),
        (
            "guess-coasting-as-distance",
            "month.csv",
            "påløbsdrift",
            ['vehicle = "Vogn"', 'distance_km = "Kørestrækning [km]"', 'fuel_l = "Forbrug [l]"'],
            {KM: 8000, CO2E: 7904},
        ),
    ],
)
def test_our_advice_offers_the_right_lines_and_takes_no_wrong_one(
    command, folder, table, wrong, lines, figures
):
    advice = command(f"records/{folder}", f"audit {table} {FLEET}").err
    assert all(line in advice for line in lines)
    live = [
        line for line in map(str.strip, advice.splitlines()) if " = " in line and not line.startswith("#")
    ]
    assert not any(wrong in line for line in live)
    Path("chosen.toml").write_text("\n".join(["[columns.trips]", *lines]), encoding="utf-8")
    data = command(f"records/{folder}", f"audit {table} {FLEET} --settings chosen.toml").data
    assert {path: figure(data, path) for path in figures} == pytest.approx(figures, rel=2e-4)


def test_the_factor_of_half_a_months_card(command):
    result = command("combined/half-month-card", f"calibrate trips.csv {FLEET} --fuel-card card.csv")
    assert result.data["vehicles"][0]["fuel_factor"] == pytest.approx(1.151, abs=5e-4)


def test_a_copy_of_the_fleet_keeps_the_legs_hvo(command):
    result = command("combined/what-if-drops-hvo", f"what-if trips.csv {BOTH} --other-fleet same.csv")
    assert [each["co2e_wtw_kg"] for each in result.data["scenarios"]] == pytest.approx([17.27] * 2, abs=0.005)


def test_another_default_fleet_is_another_fleet(shared):
    script = runpy.run_path(str(shared / "inputs/combined/what-if-default-fleet/run.py"))
    scenario = {"12 t": {"defaults": {"fleet": {"segment": "12 t", "capacity_t": 6}}}}
    totals = script["emissions"].what_if(script["trips"], None, script["s"], scenarios=scenario)
    assert totals.loc["co2_kg"].tolist() == pytest.approx([62.71, 43.88], abs=0.005)


@pytest.mark.parametrize(("folder", "km"), [("big-dates", 62_000_000), ("big-marks", 875_000_850.5)])
def test_large_files_are_read_by_one_format(command, run, shared, folder, km):
    runpy.run_path(str(shared / "inputs/combined" / folder / "make.py"))
    assert command(f"combined/{folder}", f"audit trips.csv {BOTH}").data[KM] == pytest.approx(km)
