"""Made-up editions with round coefficients, so that every factor can be worked by hand."""

import pytest

from emissions import find_vehicle, import_edition

# Each curve is (gamma + delta / V) from 10 to 90 km/h.
CURVES = [
    # category, fuel, segment, pollutant, slope, load, gamma, delta
    ("HDV", "Diesel", "Rigid 14 - 20 t", "EC", 0, 0, 6, 120),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "EC", 0, 0.5, 8, 120),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "EC", 0, 1, 9, 240),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "EC", 0.02, 0, 12, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "EC", 0.02, 0.5, 16, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "EC", 0.02, 1, 22, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "NOx", "", 0, 2, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "NOx", "", 0.5, 5, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "NOx", "", 1, 6, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "VOC", "", "", 0, 4),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "CH4", "", "", 0.0625, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "PM Exhaust", "", "", 0.03, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "CO", "", "", 0.7, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "NH3", "", "", 0.009, 0),
    ("HDV", "Diesel", "Rigid 14 - 20 t", "SPN23", "", "", 5e9, 0),
    ("Light Commercial Vehicles", "Petrol", "N1-III", "EC", "", "", 3, 0),
    ("Light Commercial Vehicles", "Hydrogen", "N1-II", "EC", "", "", 2, 0),
    ("Bus", "Biodiesel", "Coach", "EC", "", "", 7.46, 0),
]


@pytest.fixture(scope="session")
def edition(tmp_path_factory):
    """An edition in the layout of Appendix 4, which publishes energy."""
    folder = tmp_path_factory.mktemp("edition")
    lines = [
        "category,fuel,segment,pollutant,slope,load,gamma,delta,"
        "euro,min_speed_kmh,max_speed_kmh,alpha,beta,epsilon,zita,hta,rf"
    ]
    lines += [",".join(map(str, curve)) + ",Euro 6,10,90,0,0,0,0,1,0" for curve in CURVES]
    (folder / "round.csv").write_text("\n".join(lines) + "\n")
    import_edition(folder / "round.csv", folder / "round.nc")
    return folder / "round.nc"


@pytest.fixture(scope="session")
def fuel_edition(tmp_path_factory):
    """An edition in the layout of 2009, which publishes fuel: here 200 g/km at any speed."""
    folder = tmp_path_factory.mktemp("fuel_edition")
    (folder / "older.csv").write_text(
        "type,segment,euro,pollutant,equation,a,b,c,d,e,vmin,vmax\n"
        "HDV,Rigid 14 - 20 t,Euro V,FC,15,0,0,200,0,0,10,90\n"
    )
    import_edition(folder / "older.csv", folder / "older.nc")
    return folder / "older.nc"


@pytest.fixture(scope="session")
def truck(edition):
    return find_vehicle("Rigid 14 - 20 t", edition=edition)


@pytest.fixture(scope="session")
def van(edition):
    return find_vehicle("N1-III", edition=edition)


@pytest.fixture(scope="session")
def bus(edition):
    return find_vehicle("Coach", edition=edition)


@pytest.fixture(scope="session")
def battery_truck(edition):
    return find_vehicle("Rigid 14 - 20 t", fuel="electric", kwh_per_km=1.5, edition=edition)
