"""Curves as COPERT exports them, with decimal commas and per cent signs. The values are made up."""

import openpyxl
import pytest

import emissions
from emissions import InputError, ResultWarning

pytestmark = pytest.mark.filterwarnings("error::emissions.ResultWarning")
HEADER = (
    "Category;Fuel;Segment;Euro Standard;Pollutant;Load;Min Speed [km/h];Max Speed [km/h];"
    "Alpha;Beta;Gamma;Delta;Epsilon;Zita;Hta;Reduction Factor [%];Bio Reduction Factor [%];"
    "50;EF [g/km] or ECF [MJ/km]"
)
ROW = "Heavy Duty Trucks;Diesel;Tipper;Euro VI;EC;;10;90;{alpha};0;5,5;100;0;0;1;{reduction};0,0%;50;{check}"


def energy_at_50(table):
    emissions.import_edition(table, table.with_suffix(".nc"))
    vehicle = emissions.find_vehicle("Tipper", edition=table.with_suffix(".nc"))
    return emissions.factors(vehicle, 50 * emissions.ureg("km/h"), pollutants="energy").energy.m


def export(folder, alpha="0", reduction="20,0%", check="6,0"):
    row = ROW.format(alpha=alpha, reduction=reduction, check=check)
    (folder / "curves.csv").write_text(f"{HEADER}\n{row}\n")
    return folder / "curves.csv"


@pytest.mark.parametrize(("reduction", "check"), [("20,0%", "6,0"), ("0,2", "6,0"), ("-400%", "37,5")])
def test_a_reduction_factor_may_have_its_sign(tmp_path, reduction, check):
    """Before its reduction, the curve gives 5.5 + 100 / 50 = 7.5 MJ/km."""
    table = export(tmp_path, reduction=reduction, check=check)
    assert energy_at_50(table) == pytest.approx(float(check.replace(",", ".")))


def test_the_sign_holds_where_there_is_no_check_value(tmp_path):
    with pytest.warns(ResultWarning, match="no check value shows"):
        energy = energy_at_50(export(tmp_path, reduction="0,5%", check=""))
    assert energy == pytest.approx(7.5 * 0.995)


@pytest.mark.parametrize("header", ["Reduction Factor [%]", "Reduction Factor (%)", "RF [%]", "RF"])
@pytest.mark.parametrize("cell", ["0,5%", "0,5 %"])
def test_the_sign_holds_in_a_table_without_check_columns(tmp_path, header, cell):
    names = [*HEADER.split(";")[:-4], header]
    cells = ROW.format(alpha=0, reduction=cell, check="").split(";")[:-3]
    (tmp_path / "curves.csv").write_text(f"{';'.join(names)}\n{';'.join(cells)}\n")
    with pytest.warns(ResultWarning, match="0.5% was read as half a per cent"):
        energy = energy_at_50(tmp_path / "curves.csv")
    assert energy == pytest.approx(7.5 * 0.995)


def test_a_workbook_may_show_the_reduction_factor_in_per_cent(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER.split(";"))
    names = ROW.split(";")[:5]
    book.active.append([*names, None, 10, 90, 0, 0, 5.5, 100, 0, 0, 1, 0.2, 0, 50, 6])
    book.active["P2"].number_format = "0.0%"
    book.save(tmp_path / "curves.xlsx")
    assert energy_at_50(tmp_path / "curves.xlsx") == pytest.approx(6)


def test_the_refusal_of_rounded_coefficients_names_rounding(tmp_path):
    """An alpha of 0.0014 gives (3.5 + 7.5) x 0.8 = 8.8 MJ/km, and was rounded to 0.001."""
    assert energy_at_50(export(tmp_path, alpha="0,0014", check="8,8")) == pytest.approx(8.8)
    with pytest.raises(InputError, match=r"row 2.*more than 3 decimals; rounding is the likely cause"):
        energy_at_50(export(tmp_path, alpha="0,001", check="8,8"))
