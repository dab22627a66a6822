"""Trips as telematics systems export them. Expected values are worked by hand beside each test."""

import json
from pathlib import Path

import pandas as pd
import pytest

import emissions
from emissions import InputError, ResultWarning, audit

CO2_KG_PER_L = 0.8325 * 44.011 / (12.011 + 1.008 * 1.86)  # diesel's density, and its carbon balance
TRUCK = {"segment": "40 t", "euro": "VI", "capacity_t": 25}
FLEET = pd.DataFrame([{"id": "A", **TRUCK}])
PAID = FLEET.assign(driver_eur_per_day=200)
HOURLY = FLEET.assign(driver_eur_per_h=20)
GRID = {"electricity_eur_per_kwh": 0.2, "grid_kg_co2e_per_kwh": 0.25}
LEG = {"vehicle": "A", "distance_km": 100, "load_t": 12, "speed_kmh": 70}


def legs(**changes):
    """`LEG`, with a row for each value of a list. None drops a column."""
    columns = {name: cells for name, cells in (LEG | changes).items() if cells is not None}
    rows = max((len(cells) for cells in columns.values() if isinstance(cells, list)), default=1)
    return pd.DataFrame(columns, range(rows))


def codes(result):
    return {getattr(note, "code", "") for note in result.notes}


def warned(code, *arguments, **options):
    """The text of an audit's one warning of this code, which must be among its notes too."""
    with pytest.warns(ResultWarning) as caught:
        result = audit(*arguments, **options)
    [note] = [note for note in result.notes if getattr(note, "code", "") == code]
    assert any(note in str(each.message) for each in caught)
    return note


def audited(run, trips, settings, *more):
    Path("trips.csv").write_text(trips)
    fleet = '[defaults.fleet]\nsegment = "40 t"\neuro = "VI"\ncapacity_t = 25\ndriver_eur_per_day = 200\n'
    Path("settings.toml").write_text(settings + fleet)
    done = run("emissions", "audit", "trips.csv", "--settings", "settings.toml", "--json", "-", *more)
    assert done.status == 0, done.err
    return json.loads(done.out)


class TestExports:
    def test_clock_durations_idling_a_row_of_no_length_and_a_leg_past_midnight(self, run):
        trips = (
            "Unit,Start,Stop,Length,Driving,Idling,Zone\n"
            'U1,"May 5, 2025 6:00:00 AM","May 5, 2025 7:40:00 AM",105,01:30:00,00:10:00,Mill\n'
            'U1,"May 5, 2025 9:40:00 AM","May 5, 2025 9:45:00 AM",0,00:00:00,00:05:00,Mill\n'
            'U2,"May 5, 2025 11:00:00 PM","May 6, 2025 2:15:00 AM",225,03:00:00,00:15:00,Yard\n'
        )
        settings = (
            '[columns.trips]\nvehicle = "Unit"\nend = "Stop"\ndistance_km = "Length"\n'
            'duration_h = "Driving"\nidle_h = "Idling"\n'
        )
        result = audited(run, trips, settings)
        assert (result["rows"], result["distance_km"], result["costs_eur"]["driver"]) == (3, 330, 400)
        assert result["idle_h"] == pytest.approx(0.5)
        assert result["unread_columns"] == {"trips": ["Zone"], "fleet": []}
        alike = audit(legs(distance_km=[105, 225], speed_kmh=[70, 75], load_t=12.5), FLEET)
        assert result["emissions"] == pytest.approx(alike.emissions)

    def test_metres_seconds_decimal_commas_and_ids_with_zeros(self, run):
        trips = (
            "no;start_time;way;secs;used\n"
            "007;05.05.2025 06:00:00;90000;4500;27,5\n"
            "007;06.05.2025 06:00:00;30000;1800;10,5\n"
            "07;05.05.2025 06:00:00;140000;7200;\n"
        )
        settings = (
            '[columns.trips]\nvehicle = "no"\ndistance_m = "way"\nduration_s = "secs"\nfuel_l = "used"\n'
        )
        result = audited(run, trips, 'date_order = "dmy"\n' + settings, "--by", "vehicle")
        groups = {group["vehicle"]: group for group in result["groups"]}
        assert (result["distance_km"], result["costs_eur"]["driver"]) == (260, 600)
        assert groups["007"]["co2_kg"] == pytest.approx(38 * CO2_KG_PER_L)
        modelled = audit(legs(distance_km=140, load_t=12.5), FLEET)
        assert groups["07"]["co2_kg"] == pytest.approx(modelled.totals["co2_kg"])

    def test_a_month_to_a_row_in_millilitres_and_milliseconds(self, run):
        trips = "name,m,ms,ml,kwh\nR,4000000,288000000,1200500,0\nE,2000000,180000000,0,2100\n"
        settings = (
            "electricity_eur_per_kwh = 0.2\ngrid_kg_co2e_per_kwh = 0.25\n[columns.trips]\n"
            'vehicle = "name"\ndistance_m = "m"\nduration_ms = "ms"\n'
            'fuel_ml = "ml"\nelectricity_kwh = "kwh"\n'
        )
        result = audited(run, trips, settings)
        amounts = [result["emissions"][name] for name in ("co2_kg", "electricity_kwh", "grid_co2e_kg")]
        assert amounts == pytest.approx([1200.5 * CO2_KG_PER_L, 2100, 525])
        assert result["costs_eur"]["energy"] == pytest.approx(1200.5 * 1.20 + 2100 * 0.2)
        assert (result["distance_km"], result["costs_eur"]["driver"]) == (6000, 0)
        assert any("row 2 (80), row 3 (50)" in note and "paid_days" in note for note in result["notes"])


class TestAccount:
    def test_one_warning_names_all_that_is_unread_and_so_do_the_text_the_json_and_the_report(self):
        with pytest.warns(ResultWarning) as caught:
            result = audit(legs(**{"Driver <b>": "Ann"}), FLEET.assign(Plate="X 1"))
        [warning] = [str(each.message) for each in caught]
        assert result.to_dict()["unread_columns"] == {"trips": ["Driver <b>"], "fleet": ["Plate"]}
        for text in (warning, repr(result), result.to_html().replace("&lt;b&gt;", "")):
            assert "Driver" in text
            assert "Plate" in text
        assert "Driver <b>" not in result.to_html()

    @pytest.mark.filterwarnings("error")
    def test_ignored_columns_and_those_to_group_by_count_as_read(self):
        trips = legs(Driver="Ann", Customer="Mill")
        result = audit(
            trips, FLEET.assign(Depot="North"), {"ignore": {"trips": ["Driver"]}}, by=["customer", "depot"]
        )
        assert result.unread_columns == {"trips": [], "fleet": []}
        assert result.groups.index.tolist() == [("Mill", "North")]

    @pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
    def test_our_own_legs_are_read_again_to_the_same_result(self, tmp_path, suffix):
        fleet = pd.DataFrame({"id": ["A", "E"], "fuel": ["", "electric"], "kwh_per_km": [None, 1.1], **TRUCK})
        first = audit(legs(vehicle=["A", "E", "E"], electricity_kwh=[None, 130, None]), fleet, GRID)
        first.write_legs(tmp_path / f"legs{suffix}")
        second = audit(tmp_path / f"legs{suffix}", fleet, GRID)
        assert second.unread_columns["trips"] == []
        assert second.totals == pytest.approx(first.totals)
        assert second.totals["electricity_kwh"] == pytest.approx(130 + 110)

    def test_a_name_of_ours_in_another_file_is_not_taken_as_our_output(self):
        assert audit(legs(arrival="Ulm", co2_kg=90), FLEET).unread_columns["trips"] == ["arrival", "co2_kg"]

    def test_what_if_gives_the_account(self):
        frame = emissions.what_if(legs(Driver="Ann"), FLEET, scenarios={"high": {"price_level": "high"}})
        assert frame.attrs["unread_columns"] == {"trips": ["Driver"], "fleet": []}


class TestTimes:
    def test_the_start_gives_the_date_and_so_one_day_of_pay(self):
        starts = ["2025-03-03 08:00", "2025-03-03 10:00", "2025-03-03 23:50"]
        assert audit(legs(tripid=[1, 2, 3], start_time=starts), PAID).costs_eur["driver"] == pytest.approx(
            200
        )

    def test_start_and_end_less_idling_give_the_speed_and_idling_is_paid(self):
        trips = legs(speed_kmh=None, start="2025-03-03 08:00", end="2025-03-03 10:15", idle_min=15)
        result = audit(trips, HOURLY)
        assert result.emissions == pytest.approx(audit(legs(speed_kmh=50), FLEET).emissions)
        assert result.costs_eur["driver"] == pytest.approx(2.25 * 20)

    def test_idling_that_the_duration_holds_is_not_paid_twice(self):
        trips = legs(start="2025-03-03 08:00", end="2025-03-03 09:30", duration_min=90, idle_min=5)
        assert audit(trips, HOURLY).costs_eur["driver"] == pytest.approx(1.5 * 20)

    def test_times_of_day_beside_a_date_may_pass_midnight(self):
        trips = legs(speed_kmh=None, date="2025-03-03", start=["08:00", "23:00"], end=["10:00", "01:00"])
        assert audit(trips, HOURLY).costs_eur["driver"] == pytest.approx(4 * 20)

    def test_places_called_start_and_end_are_no_times(self):
        result = audit(legs(start="Kiel", end="Ulm"), FLEET)
        assert result.unread_columns["trips"] == ["start", "end"]
        assert audit(legs(start="Kiel"), FLEET, by="start").groups.index.tolist() == ["Kiel"]

    def test_a_move_in_the_yard_that_took_no_time_stops_nothing(self):
        trips = legs(distance_km=[100, 0.04], speed_kmh=None, duration_s=[5000, 0])
        assert "row 2" in warned("yard_move", trips, FLEET)
        with pytest.raises(InputError, match="row 2"):
            audit(trips.assign(distance_km=[100, 4]), FLEET)

    def test_a_month_is_paid_for_the_days_that_it_states(self):
        result = audit(legs(distance_km=7000, date="2025-03-01", paid_days=21), PAID)
        assert result.costs_eur["driver"] == result.legs()["driver_eur"].sum() == 21 * 200
        assert "period_row" not in codes(result)


class TestDefaults:
    def test_measured_fuel_needs_no_load_and_no_speed(self):
        result = audit(legs(load_t=None, speed_kmh=None, fuel_l=31), FLEET)
        assert result.totals["co2_kg"] == pytest.approx(31 * CO2_KG_PER_L)
        assert result.totals["nox_kg"] == audit(legs(load_t=12.5, speed_kmh=60), FLEET).totals["nox_kg"]
        resting = result.to_dict()["rests_on_defaults"]
        assert resting["speed"] == {"rows": 1, "distance_km": 100, "figures": ["nox_kg", "nmvoc_kg", "pm_kg"]}
        assert resting["load"]["figures"] == ["tonne_km", "empty_share", "nox_kg", "nmvoc_kg", "pm_kg"]

    def test_without_a_measurement_co2_rests_on_the_default_load(self):
        assert "co2_kg" in warned("default_load", legs(load_t=None), FLEET)

    def test_a_share_of_the_capacity_is_a_load(self):
        assert audit(legs(load_t=None, load_share=["40%", "100%"]), FLEET).totals["tonne_km"] == 3500

    def test_a_default_fills_the_blanks_only(self):
        result = audit(legs(load_t=[10, None]), FLEET, {"defaults": {"trips": {"load_share": 0.8}}})
        assert result.totals["tonne_km"] == 1000 + 2000
        assert result.rests_on_defaults["load"]["rows"] == 1

    @pytest.mark.parametrize("column", ["load_t", "speed_kmh"])
    def test_a_blank_among_given_values_is_a_fault(self, column):
        with pytest.raises(InputError, match=rf"row 2.*{column}.*\[defaults.trips\]"):
            audit(legs(**{column: [20, None]}), FLEET)


class TestVehicles:
    def test_with_no_fleet_the_message_holds_settings_that_work(self, tmp_path):
        with pytest.raises(InputError) as caught:
            audit(legs())
        settings = tmp_path / "settings.toml"
        settings.write_text("[defaults.fleet]" + str(caught.value).rpartition("[defaults.fleet]")[2])
        assert audit(legs(), settings=settings).totals == audit(legs(), FLEET).totals

    @pytest.mark.parametrize(
        "other",
        [
            {"fuel": "kerosene"},
            {"euro": "IX"},
            {"capacity_t": None},
            {"fuel": "electric", "kwh_per_km": -1},
            {"capacity_t": "many"},
        ],
    )
    def test_a_vehicle_that_cannot_be_read_stops_only_its_own_trips(self, other):
        fleet = pd.DataFrame([{"id": "B", **TRUCK, **other}, {"id": "A", **TRUCK}])
        assert "row 1" in warned("unused_vehicle", legs(), fleet)
        assert audit(legs(), fleet).totals == audit(legs(), FLEET).totals
        with pytest.raises(InputError, match="row 1"):
            audit(legs(vehicle=["A", "B"]), fleet)

    def test_with_no_fleet_a_vehicle_that_only_charges_is_said_to_be_electric(self):
        trips = legs(vehicle=["A", "E", "E"], electricity_kwh=[None, 120, None])
        settings = GRID | {"defaults": {"fleet": TRUCK | {"fuel": "diesel"}}}
        assert ": E." in warned("battery_by_measurement", trips, settings=settings)
        assert audit(trips, settings=settings).totals["electricity_kwh"] == pytest.approx(2 * 120)

    def test_one_message_asks_for_the_fleet_and_for_the_columns(self):
        with pytest.raises(InputError) as caught:
            audit(legs(vehicle=None, Device="A"))
        assert caught.value.has("no_fleet")
        assert 'vehicle = "Device"' in str(caught.value)

    def test_a_refused_vehicle_shows_the_unread_column_that_would_mend_it(self):
        fleet = FLEET.rename(columns={"euro": "Emission class"})
        with pytest.warns(ResultWarning, match='euro = "Emission class"'), pytest.raises(InputError):
            audit(legs(), fleet)

    def test_an_unused_battery_vehicle_needs_no_price(self):
        fleet = pd.DataFrame(
            [{"id": "E", **TRUCK, "fuel": "electric", "kwh_per_km": 1}, {"id": "A", **TRUCK}]
        )
        assert audit(legs(), fleet).totals["total_eur"] == audit(legs(), FLEET).totals["total_eur"]

    @pytest.mark.parametrize("fleet", [PAID, None])
    def test_an_id_in_another_letter_case_is_the_same_vehicle(self, fleet):
        settings = {"defaults": {"fleet": TRUCK | {"driver_eur_per_day": 200}}}
        result = audit(legs(vehicle=["A", "a"], date="2025-03-03"), fleet, settings, by="vehicle")
        assert result.groups["driver_eur"].to_dict() == {"A": 200}

    def test_ids_that_differ_only_in_case_stay_apart(self):
        fleet = pd.DataFrame({"id": ["ab", "AB"], **TRUCK})
        assert len(audit(legs(vehicle=["ab", "AB"]), fleet, by="vehicle").groups) == 2
        with pytest.raises(InputError, match="'Ab' is not in the fleet"):
            audit(legs(vehicle="Ab"), fleet)


class TestFuelOfALeg:
    @pytest.mark.parametrize("fuel", ["Electric", "LNG", "kerosene", "petrol"])
    def test_another_fuel_is_never_audited_as_diesel(self, fuel):
        with pytest.raises(InputError, match="row 2") as caught:
            audit(legs(fuel=["Diesel", fuel]), FLEET)
        assert caught.value.has("other_fuel")

    def test_unless_the_user_ignores_the_column(self):
        result = audit(legs(fuel="HVO"), FLEET, {"ignore": {"trips": ["fuel"]}})
        assert result.totals == audit(legs(), FLEET).totals

    @pytest.mark.filterwarnings("error")
    def test_the_vehicles_own_fuel_passes_in_any_language(self):
        assert audit(legs(fuel=["DIESEL", "Gazole", ""]), FLEET).totals["rows"] == 3

    def test_numbers_with_no_unit_are_not_taken_as_litres(self):
        with pytest.raises(InputError, match="fuel_l"):
            audit(legs(fuel=31), FLEET)
        result = audit(legs(fuel=31), FLEET, {"columns": {"trips": {"fuel_l": "fuel"}}})
        assert result.totals["co2_kg"] == pytest.approx(31 * CO2_KG_PER_L)

    def test_another_fleet_may_run_on_another_fuel(self):
        scenarios = {"battery": {"fleet": FLEET.assign(fuel="electric", kwh_per_km=1.2)}}
        frame = emissions.what_if(
            legs(fuel="diesel", fuel_l=31, load_t=None), FLEET, GRID, scenarios=scenarios
        )
        assert frame.loc["electricity_kwh", "battery"] == pytest.approx(120)


class TestChecks:
    @pytest.mark.parametrize(
        ("changes", "code", "words"),
        [
            ({"fuel_l": [31, 0]}, "measured_zero", "leave the cell blank"),
            ({"fuel_l": [None, 124]}, "measured_high", "124 l/100 km"),
            ({"fuel_l": [31, 3.1]}, "measured_low", "3.1 l/100 km"),
            ({"fuel_l": [31, 300], "distance_km": [100, 0]}, "measured_while_standing", "refill"),
            (
                {"speed_kmh": None, "distance_km": 900, "duration_h": [12, 26]},
                "duration_includes_rests",
                "26 h",
            ),
            ({"speed_kmh": None, "distance_km": 900, "duration_h": [12, 26]}, "several_paid_days", "26 h"),
            ({"distance_km": [100, 1400]}, "several_paid_days", "20 h"),
            (
                {"start": "2025-03-07 16:00", "end": ["2025-03-07 18:00", "2025-03-10 08:00"]},
                "several_paid_days",
                "64 h",
            ),
            ({"speed_kmh": None, "duration_h": [1.5, 90]}, "duration_includes_rests", "another unit"),
            ({"speed_kmh": None, "distance_km": 1800, "duration_h": [14, 72]}, "period_row", "rests"),
            ({"duration_h": [1.5, 0.5]}, "speed_contradicts_duration", "70 km/h"),
            (
                {"start": "2025-03-03 08:00", "end": ["2025-03-03 09:30", "2025-03-03 08:20"]},
                "driving_exceeds_elapsed",
                "1.4 h",
            ),
            (
                {"start": "2025-03-03 08:00", "end": ["2025-03-03 09:30", "2025-03-02 09:30"]},
                "end_before_start",
                "ends before",
            ),
            ({"load_share": [0.5, 0.9]}, "share_contradicts_load", "0.9"),
        ],
    )
    def test_each_doubt_names_its_row(self, changes, code, words):
        note = warned(code, legs(trip="1", **changes), PAID)
        assert "row 2" in note
        assert words in note

    @pytest.mark.parametrize("duration", ["0900", "45:00"])
    def test_a_time_that_could_be_read_two_ways_does_not_pass_in_silence(self, run, duration):
        FLEET.to_csv("fleet.csv", index=False)
        Path("t.csv").write_text(f"vehicle,distance_km,load_t,duration_h\nA,50,12,{duration}\n")
        assert "row 2" in run("emissions", "audit", "t.csv", "--fleet", "fleet.csv").err

    def test_a_payload_that_cannot_fit_the_gross_weight(self):
        with pytest.warns(ResultWarning, match="row 1.*capacity_t"):
            audit(legs(), FLEET.assign(segment="18 t", capacity_t=26))

    @pytest.mark.filterwarnings("error")
    def test_ordinary_legs_raise_no_doubt(self):
        trips = legs(
            distance_km=[620, 1.2, 0], speed_kmh=[75, 20, 0], fuel_l=[190, 1.5, 2], idle_h=[0.2, 0.1, 1]
        )
        assert audit(trips.assign(date="2025-03-03"), PAID).totals["co2_kg"] == pytest.approx(
            193.5 * CO2_KG_PER_L
        )

    def test_skipped_rows_are_counted_in_km(self):
        trips = legs(vehicle=["A", "Z", "A", "A"], distance_km=[100, 250, 30, "far"], load_t=[1, 1, 99, 1])
        assert "280.0 km" in warned("skipped_rows", trips, FLEET, skip_bad_rows=True)
        result = audit(trips, FLEET, skip_bad_rows=True).to_dict()
        assert (result["distance_km"], result["skipped_rows"], result["skipped_km"]) == (100, 3, 280)

    def test_a_country_that_the_prices_lack_keeps_its_kilograms(self):
        trips = legs(country=["DE", "CH"])
        assert "CH" in warned("european_price", trips, FLEET)
        swiss = audit(trips, FLEET, by="country").groups.loc["CH"]
        european = audit(legs(), FLEET).totals
        for name in ("co2_kg", "nox_kg", "external_eur"):
            assert swiss[name] == pytest.approx(european[name])


class TestGroups:
    @pytest.mark.parametrize(
        ("by", "km"),
        [
            ("year", {"2024": 1, "2025": 6}),
            ("Quarter", {"2024-Q4": 1, "2025-Q1": 2, "2025-Q2": 4}),
            ("week", {"2025-W01": 1, "2025-W14": 6}),
            ("date", {"2024-12-31": 1, "2025-03-31": 2, "2025-04-01": 4}),
        ],
    )
    def test_by_the_calendar(self, by, km):
        trips = legs(
            distance_km=[1, 2, 4], start=["2024-12-31 08:00", "2025-03-31 23:00", "2025-04-01 01:00"]
        )
        assert audit(trips, FLEET, by=by).groups["distance_km"].to_dict() == km

    @pytest.mark.parametrize(("last", "span"), [("2025-03-05", "day"), ("2025-04-05", "month")])
    def test_the_reports_trend_is_by_day_within_one_month(self, last, span):
        assert f"Cost by {span}" in audit(legs(date=["2025-03-03", last]), FLEET).to_html()

    def test_by_a_column_of_the_fleet(self):
        fleet = pd.DataFrame({"id": ["A", "B", "C"], **TRUCK, "euro": ["VI", "V", "VI"], "fuel": "diesel"})
        trips = legs(vehicle=["C", "B", "A"], distance_km=[1, 2, 4])
        assert audit(trips, fleet, by="euro").groups["distance_km"].to_dict() == {"V": 2, "VI": 5}
        assert audit(trips, fleet, by="fuel").groups["distance_km"].to_dict() == {"diesel": 7}

    def test_by_their_header_for_one_of_our_columns(self):
        trips = legs().rename(columns={"vehicle": "Device"})
        result = audit(trips, FLEET, {"columns": {"trips": {"vehicle": "Device"}}}, by="Device")
        assert result.groups.index.tolist() == ["A"]

    def test_numbers_sort_as_numbers(self):
        result = audit(legs(tour=["T10", "10", "T2", "2", "2.5"]), FLEET, by="tour")
        assert result.groups.index.tolist() == ["2", "2.5", "10", "T2", "T10"]

    @pytest.mark.parametrize(("by", "missing"), [("custmer", "custmer"), ("year", "date"), ("trip", "trip")])
    def test_a_column_that_is_nowhere_is_named(self, by, missing):
        with pytest.raises(InputError, match=missing):
            audit(legs(), FLEET, by=by)
