"""Shipments meet the right legs. Fuel is measured, so each expected share is litres by hand."""

import pandas as pd
import pytest

import emissions
from emissions import InputError, ResultWarning

FLEET = pd.DataFrame([{"id": "A", "segment": "40 t", "euro": "VI", "capacity_t": 25}])
MONDAY, TUESDAY, FRIDAY, NEXT_MONDAY = "2025-03-03", "2025-03-04", "2025-03-07", "2025-03-10"
SHIPMENTS = pd.DataFrame({"trip": "R1", "customer": ["X", "Y"], "load_t": 12, "direct_km": 90})


def legs(*dates):
    measured = {"distance_km": [100, 300], "fuel_l": [30, 90]}
    return pd.DataFrame(
        {"date": dates, "trip": "R1", "vehicle": "A", "load_t": 12, "speed_kmh": 70} | measured
    )


def litres(result):
    return (result.customers["fuel_kg"] / 0.8325).to_dict()


def test_a_route_number_on_two_dates_is_matched_by_date():
    result = emissions.allocate(legs(MONDAY, FRIDAY), SHIPMENTS.assign(date=[FRIDAY, MONDAY]), FLEET)
    assert litres(result) == pytest.approx({"X": 90, "Y": 30})


def test_days_in_a_row_that_each_have_shipments_are_shared_apart():
    with pytest.warns(ResultWarning, match="rows 1-2.*each day is shared by itself"):
        result = emissions.allocate(legs(MONDAY, TUESDAY), SHIPMENTS.assign(date=[MONDAY, TUESDAY]), FLEET)
    assert litres(result) == pytest.approx({"X": 30, "Y": 90})


@pytest.mark.parametrize("dates", [(MONDAY, TUESDAY), (FRIDAY, NEXT_MONDAY)])
@pytest.mark.parametrize("dated", [False, True])
def test_a_journey_of_several_days_is_shared_whole(dates, dated):
    shipments = SHIPMENTS.assign(date=dates[0]) if dated else SHIPMENTS
    with pytest.warns(ResultWarning, match="shared as one journey"):
        assert litres(emissions.allocate(legs(*dates), shipments, FLEET)) == pytest.approx({"X": 60, "Y": 60})


@pytest.mark.parametrize("shipments", [SHIPMENTS, SHIPMENTS.assign(date=[MONDAY, TUESDAY])])
def test_a_reused_number_with_no_fitting_date_is_refused(shipments):
    with pytest.raises(InputError, match="row 2") as caught:
        emissions.allocate(legs(MONDAY, FRIDAY), shipments, FLEET)
    assert caught.value.has("trip_reused")


def test_a_date_with_no_shipment_is_charged_to_nobody():
    with pytest.warns(ResultWarning, match=f"'R1' on {FRIDAY}"):
        result = emissions.allocate(legs(MONDAY, FRIDAY), SHIPMENTS.assign(date=MONDAY), FLEET)
    assert litres(result) == pytest.approx({"X": 15, "Y": 15, "(no shipment)": 90})


def test_their_headers_with_no_fleet_and_one_warning_for_all_that_is_unread():
    settings = {
        "columns": {"shipments": {"customer": "Kunde"}},
        "defaults": {"fleet": {"segment": "40 t", "euro": "VI", "capacity_t": 25}},
    }
    shipments = SHIPMENTS.rename(columns={"customer": "Kunde"}).assign(Remarks="fragile")
    with pytest.warns(ResultWarning) as caught:
        result = emissions.allocate(legs(MONDAY, MONDAY).assign(Driver="Ann"), shipments, settings=settings)
    [warning] = [str(each.message) for each in caught if "Remarks" in str(each.message)]
    assert "Driver" in warning
    assert result.to_dict()["unread_columns"] == {"trips": ["Driver"], "fleet": [], "shipments": ["Remarks"]}
    assert litres(result) == pytest.approx({"X": 60, "Y": 60})


def test_the_columns_that_allocate_wrote_count_as_read():
    trips = legs(MONDAY, MONDAY)
    written = emissions.allocate(trips, SHIPMENTS, FLEET).shipments
    assert emissions.allocate(trips, written, FLEET).unread_columns["shipments"] == []


def test_trips_under_another_header_get_the_settings_that_read_them():
    fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    legs = {"Tour": ["North"], "vehicle": ["A"], "distance_km": [100], "fuel_l": [30], "load_t": [2]}
    loads = {"trip": ["North"], "customer": ["X"], "load_t": [2], "direct_km": [90]}
    with (
        pytest.warns(emissions.ResultWarning, match='trip = "Tour"'),
        pytest.raises(emissions.InputError, match=r"under \[columns.trips\]"),
    ):
        emissions.allocate(legs, loads, fleet)
    result = emissions.allocate(legs, loads, fleet, {"columns": {"trips": {"trip": "Tour"}}})
    assert result.customers.at["X", "fuel_l"] == pytest.approx(30)
