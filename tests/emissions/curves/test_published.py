"""Against the published tables' own check values, and values computed by other programs."""

import io
import math

import numpy as np
import pandas as pd
import pytest

import emissions
from emissions import InputError, ResultWarning, find_vehicle, ureg
from emissions.curves import rebuild
from emissions.curves.edition import SHIPPED, load_edition

COLUMNS = {
    "Category": "category",
    "Fuel": "fuel",
    "Segment": "segment",
    "Euro Standard": "euro",
    "Technology": "technology",
}
COLUMNS |= {"Mode": "mode", "Road Slope": "slope", "Load": "load_share", "Sample Speed [km/h]": "speed_kmh"}
RESULT = {
    "EC": "energy_mj_per_km",
    "PM Exhaust": "pm_g_per_km",
    "HC": "voc_g_per_km",
    "SPN23": "spn23_per_km",
}
CHECK = "EF [g/km] or ECF [MJ/km]"


def own_pollutant(result, pollutants):
    return np.array(
        [result[RESULT.get(name, f"{name.lower()}_g_per_km")].iloc[n] for n, name in enumerate(pollutants)]
    )


@pytest.fixture(scope="module")
def appendix(shared):
    return pd.read_csv(shared / "data/emep/appendix4-2019-update2020.csv.gz", float_precision="round_trip")


@pytest.mark.parametrize("edition", ["2019-update2020", "2007"])
def test_the_batch_command_reproduces_third_party_values(shared, run, edition):
    oracle = pd.read_csv(shared / "data/emep/oracle.csv", dtype={"edition": str}).query("edition == @edition")
    oracle.to_csv("rows.csv", index=False)
    result = run(
        "emissions",
        "lookup",
        "--batch",
        "rows.csv",
        "--edition",
        edition,
        "--pollutants",
        "all",
        "--missing",
        "nan",
    )
    assert own_pollutant(pd.read_csv(io.StringIO(result.out)), oracle["pollutant"]) == pytest.approx(
        oracle["value"], rel=1e-6
    )


def test_the_batch_command_reproduces_the_check_value_of_every_row(appendix, run):
    appendix[list(COLUMNS)].rename(columns=COLUMNS).to_csv("rows.csv", index=False)
    result = pd.read_csv(
        io.StringIO(
            run("emissions", "lookup", "--batch", "rows.csv", "--pollutants", "all", "--missing", "nan").out
        )
    )
    values, data = own_pollutant(result, appendix["Pollutant"]), load_edition("2019").data
    curve = data["bridge_curve"]
    on_bridge = (data["bridge_kmh"][:, 0] <= data["check_kmh"][curve]) & (
        data["check_kmh"][curve] <= data["bridge_kmh"][:, 1]
    )
    bridged = np.isin(appendix.index + 2, data["row"][curve[on_bridge]])
    no_energy = (appendix["Pollutant"] == "EC") & (
        appendix[CHECK] == 0
    )  # six mopeds, which we read as missing
    assert (no_energy.sum(), np.isnan(values[no_energy]).all()) == (6, True)
    assert bridged.sum() < 20
    assert result["flags"][bridged].str.contains("bridged").all()
    kept = ~bridged & ~no_energy
    assert values[kept] == pytest.approx(appendix[CHECK][kept].to_numpy(), rel=1e-6, abs=1e-15)


def test_the_2009_equation_forms_agree_with_their_refit_in_appendix_4():
    # Up to Euro IV, Appendix 4 refits the 2009 curves with another equation.
    rows = emissions.vehicles("truck diesel", edition=2009).query("euro in ['Euro I', 'Euro II', 'Euro III']")
    rows = rows.merge(pd.DataFrame({"slope": [-0.02, 0, 0.02, 0.04]}), how="cross").assign(speed_kmh=25)
    old, new = (
        emissions.lookup(rows, edition=edition, pollutants="all", missing="nan") for edition in (2009, 2019)
    )
    for name in ("fuel", "nox", "voc", "pm", "co"):
        ratio = old[f"{name}_g_per_km"] / new[f"{name}_g_per_km"]
        assert ratio.median() == pytest.approx(1, abs=0.005)
        assert ratio.between(0.9, 1.1).all()


def test_a_2009_curve_worked_by_hand():
    result = emissions.factors(
        find_vehicle("Gasoline >3.5 t", edition=2009), 50 * ureg("km/h"), 0, pollutants="nox"
    )
    assert result.nox.m == pytest.approx(
        37.8069045894158 * 1.01721522215617**50 * math.pow(50, -0.797596970631654)
    )


def test_the_shipped_editions_are_what_the_rebuild_makes(shared, tmp_path):
    tables = [
        shared / "data/emep" / f"{name}.csv.gz"
        for name in ("appendix4-2019-update2020", "hdv-2009", "hdv-2007")
    ]
    rebuild.main(
        list(map(str, [tables[0], "--trucks-2009", tables[1], "--trucks-2007", tables[2], "--out", tmp_path]))
    )
    for name in SHIPPED:
        assert_same_curves(load_edition(tmp_path / f"emep-{name}.nc"), load_edition(name))


def assert_same_curves(one, other):
    assert one.vehicles == other.vehicles
    for name in (
        "terms",
        "reduction",
        "low_kmh",
        "high_kmh",
        "slope",
        "load_share",
        "mode",
        "curve_vehicle",
        "bridge_kmh",
    ):
        np.testing.assert_allclose(
            one.data[name], other.data[name], rtol=1e-6 if name == "bridge_kmh" else 1e-14
        )


def test_a_workbook_gives_the_same_curves_as_a_csv(appendix, tmp_path):
    sample = appendix[appendix["Segment"].isin(["N1-III", "Rigid 14 - 20 t"])]
    sample.to_csv(tmp_path / "table.csv", index=False)
    with pd.ExcelWriter(tmp_path / "table.xlsx") as book:
        pd.DataFrame({"About": ["Appendix 4"]}).to_excel(book, sheet_name="Info", index=False)
        sample.to_excel(book, sheet_name="HOT_EMISSIONS_PARAMETERS", index=False)
    for kind in ("csv", "xlsx"):
        summary = emissions.import_edition(tmp_path / f"table.{kind}", tmp_path / f"{kind}.nc")
        assert f"{len(sample):,} agree" in summary
    assert_same_curves(load_edition(tmp_path / "xlsx.nc"), load_edition(tmp_path / "csv.nc"))


def test_an_imported_appendix_gives_the_shipped_numbers(appendix, run):
    appendix.to_csv("table.csv", index=False)
    assert "28,984 agree" in run("emissions", "import", "table.csv", "--out", "new.nc").out
    assert_same_curves(load_edition("new.nc"), load_edition("2019"))
    assert (
        "edition table"
        in run(
            "emissions", "lookup", "--edition", "new.nc", "--segment", "18t", "--euro", 6, "--speed", 60
        ).out
    )


def test_the_2025_vans_import(shared, tmp_path):
    source = shared / "data/emep/appendix4-2025-vans-euro7.csv.gz"
    emissions.import_edition(source, tmp_path / "vans.nc")
    rows = (
        pd.read_csv(source)
        .rename(columns={"powertrain": "fuel", "ef_check_v": "speed_kmh"})
        .assign(euro="Euro 7")
    )
    result = emissions.lookup(rows, edition=tmp_path / "vans.nc", pollutants="all", missing="nan")
    assert own_pollutant(result, rows["pollutant"]) == pytest.approx(rows["ef_check"], rel=1e-6)
    assert (result["co2_g_per_km"][rows["fuel"] == "bev"] == 0).all()


def test_a_reduction_factor_in_per_cent_is_found_by_the_check_values(appendix, tmp_path):
    vans = appendix[appendix["Segment"] == "N1-III"]
    vans.assign(**{"Reduction Factor [%]": 100 * vans["Reduction Factor [%]"]}).to_csv(
        tmp_path / "t.csv", index=False
    )
    with pytest.warns(ResultWarning, match="in per cent"):
        emissions.import_edition(tmp_path / "t.csv", tmp_path / "t.nc")
    ours, shipped = (
        emissions.factors(find_vehicle("N1-III", 5, edition=e), 60 * ureg("km/h")).nox.m
        for e in (tmp_path / "t.nc", 2019)
    )
    assert ours == pytest.approx(shipped)


def test_another_layout_or_a_wrong_coefficient_is_refused(appendix, tmp_path):
    appendix.head().drop(columns="Gamma").to_excel(tmp_path / "t.xlsx", sheet_name="Factors", index=False)
    with pytest.raises(InputError, match="sheet Factors: column gamma is missing"):
        emissions.import_edition(tmp_path / "t.xlsx", tmp_path / "t.nc")
    appendix.head().assign(Gamma=7).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(InputError, match=r"row 2.*do not give its check value"):
        emissions.import_edition(tmp_path / "t.csv", tmp_path / "t.nc")
    assert not (tmp_path / "t.nc").exists()
