"""A new user's way from an export to a report: inspect it, edit the settings once, and audit it."""

import re
import warnings
from pathlib import Path

import pytest

import emissions
from coefficient_tables.errors import ResultWarning

GALLON_L = 3.785411784
MILE_KM = 1.609344
CARD = """\
Date,Card,Unit,Driver,Merchant,State,Product,Gallons,Price Per Gallon,Net Amount,Odometer,Status
01/05/2026,7083-0011,T-101,Ann Lee,Pilot 211,OH,ULSD,100.0,3.899,389.90,120400,Posted
01/05/2026,7083-0011,T-101,Ann Lee,Pilot 211,OH,DEF,5.0,4.100,20.50,120400,Posted
01/14/2026,7083-0012,T-102,Bo Diaz,Loves 40,IN,ULSD,80.0,3.950,316.00,88100,Posted
01/19/2026,7083-0011,T-101,Ann Lee,TA 17,PA,ULSD,110.0,4.050,445.50,121150,Posted
01/27/2026,7083-0013,V-7,Cy Roe,Shell 9,OH,Unleaded Regular,20.0,3.100,62.00,30500,Posted
02/03/2026,7083-0012,T-102,Bo Diaz,Loves 40,IN,ULSD,90.0,3.900,351.00,88720,Posted
02/04/2026,7083-0012,T-102,Bo Diaz,Loves 40,IN,ULSD,-10.0,3.900,-39.00,88720,Posted
02/16/2026,7083-0011,T-101,Ann Lee,Pilot 211,OH,ULSD,120.0,3.800,456.00,121950,Declined
02/17/2026,7083-0011,T-101,Ann Lee,Pilot 211,OH,ULSD,130.0,3.800,494.00,122000,Posted
02/20/2026,7083-0013,V-7,Cy Roe,Shell 9,OH,Car Wash,1.0,12.000,12.00,30900,Posted
"""
TELEMATICS = """\
Vehicle,Start,End,Driver,Distance (km),Gross Weight (kg),Fuel Used (l),Idle (min),Max Speed (km/h)
AB-12,2026-03-02 06:00,2026-03-02 09:00,Ann,200,34000,64,10,88
AB-12,2026-03-02 10:00,2026-03-02 13:00,Ann,200,14000,44,5,89
CD-34,2026-03-03 07:00,2026-03-03 09:15,Bo,150,39000,54,12,87
CD-34,2026-03-04 07:00,2026-03-04 08:30,Bo,100,24000,27,8,85
"""
CARD_EDIT = {"# Status": "Status", '# "Car Wash" = "?"': '"Car Wash" = "other"'}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", ResultWarning)


def audited(export, edit):
    """The audit, and the text of its report."""
    Path("export.csv").write_text(export)
    found = emissions.inspect("export.csv", out="settings.toml")
    assert found.command == "emissions audit export.csv --settings settings.toml"
    settings = Path("settings.toml").read_text()
    for offered, chosen in edit.items():
        assert offered in settings
        settings = settings.replace(offered, chosen)
    Path("settings.toml").write_text(settings)
    audit = emissions.audit("export.csv", settings="settings.toml")
    return audit, audit.to_html()


def test_a_fuel_card_in_gallons():
    """The posted rows hold 500 gallons of diesel, net of a credit, and 20 of petrol."""
    audit, page = audited(CARD, CARD_EDIT)
    assert audit.totals["fuel_l"] == pytest.approx(520 * GALLON_L)
    assert re.findall(r"<caption>By (fuel|vehicle|month)<", page) == ["fuel", "vehicle", "month"]
    assert re.search(r"<td>2026-02</td><td>3</td><td>[\d,]+</td><td>794.9</td>", page)  # 210 gallons
    assert "<td>-</td>" not in page
    assert "tonne-km</th>" not in page


def test_a_fuel_card_with_its_odometer():
    """One truck goes 1,600 miles on 240 gallons after its first fill, and the other 620 miles on 80."""
    audit, _ = audited(CARD, {**CARD_EDIT, "# odometer_mi": "odometer_mi"})
    assert audit.totals["fuel_l"] == pytest.approx(520 * GALLON_L)
    assert audit.totals["distance_km"] == pytest.approx(2220 * MILE_KM)
    assert audit.totals["fuel_l_per_100km"] == pytest.approx(100 * 320 * GALLON_L / (2220 * MILE_KM))


def test_a_telematics_export_with_gross_weights():
    edit = {
        '# segment = "18 t"': 'segment = "40 t"',
        "# euro": "euro",
        "# capacity_t = 9": "capacity_t = 26",
        "# empty_t = 7": "empty_t = 14",
    }
    audit, page = audited(TELEMATICS, edit)
    assert audit.totals["tonne_km"] == pytest.approx(200 * 20 + 150 * 25 + 100 * 10)
    assert audit.totals["empty_km"] == 200
    assert audit.totals["fuel_l"] == pytest.approx(189)
    assert "<b>8,750</b>tonne-km" in page


@pytest.mark.parametrize(("litres", "is_suspect"), [(189, False), (190, True), (47.25, True)])
def test_a_closing_total_is_left_out_and_told_of_once_whatever_it_holds(litres, is_suspect):
    rows = f"vehicle,fuel_l\n,-\nA,64\nA,44\nB,54\nB,27\nTotal,{litres}\nPrinted on Monday,\n"
    Path("export.csv").write_text(rows)
    with pytest.warns(ResultWarning) as caught:
        audit = emissions.audit("export.csv", settings={"defaults": {"trips": {"fuel": "diesel"}}})
        audit.to_html()
    assert audit.totals["fuel_l"] == pytest.approx(189)
    for lines in (audit.notes, [str(warning.message) for warning in caught]):
        [total] = [line for line in lines if "row 7 is a row of totals" in line]
        assert ("are not the sums" in total) == is_suspect
        assert sum("row 8 is a closing remark" in line for line in lines) == 1
