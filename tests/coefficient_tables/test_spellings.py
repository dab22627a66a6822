"""Each kind of table, saved in each of the ways that people save it, and then damaged at random."""

import csv
import io
import json
import re
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emissions
import routing
from coefficient_tables import InputError, cost_table_rows, read_cost_table

FILES = {
    "stops.csv": "id,kind,load_t,earliest_h,service_h,name,lat,lon\ndepot,depot,0,7.5,0,Almacén,37.31,-6.84\n"
    "007,delivery,1.5,8.5,0.25,Calañas,37.65,-6.87\nNA,delivery,2.25,9,0.5,Gibraleón,37.37,-6.97\n"
    "1.0,pickup,0.75,9,0.5,Lepe,37.25,-7.2\n",
    "fleet.csv": "id,count,capacity_t,max_duration_h,segment,fuel,euro,fixed_eur_per_day\n"
    'camión,1,9.5,8.5,"Rigid 7,5 - 12 t",diesel,Euro IV,1042.65\ntruck2,2,18,8,Rigid 14 - 20 '
    "t,diesel,Euro VI,54.6\n",
    "distances.csv": "id,depot,007,NA,1.0\ndepot,0,49.5,17.25,42\n007,50.5,0,41,69\nNA,17,41.5,0,31\n"
    "1.0,42,1069.5,32,0\n",
    "table.csv": "vehicle,speed_kmh,item,per,value,unit\ncamión,,driver,route,1159.12,EUR\n"
    "camión,60,energy,km,0.14,EUR\ntruck2,60,energy,km,0.0046,EUR\n",
    "rows.csv": 'segment,fuel,euro,speed_kmh,load_share,slope\n"Rigid 7,5 - 12 t",diesel,Euro '
    "V,60.5,0.25,-0.02\nN1-III,petrol,Euro 6,80,0.5,0\n",
    "trips.csv": "vehicle,date,distance_km,load_t,duration_h,customer\n"
    "camión,2025-03-14,1234.5,2.5,20.5,Peña\ntruck2,2025-04-02,60.25,0,1.25,007\n",
}
TEXT_COLUMNS = {
    "id",
    "kind",
    "name",
    "segment",
    "fuel",
    "euro",
    "vehicle",
    "item",
    "per",
    "unit",
    "customer",
    "date",
}
OTHER_UNITS = {
    "load_t": ("Load (kg)", 1000),
    "capacity_t": ("capacity_kg", 1000),
    "service_h": ("service_min", 60),
}
OTHER_UNITS |= {"distance_km": ("Distance (mi)", 1 / 1.609344), "speed_kmh": ("Speed [mph]", 1 / 1.609344)}


@cache
def clean_table():
    return read_cost_table(io.StringIO(FILES["table.csv"]))


def frames(folder, name):
    """What the product makes of a file."""
    if name == "rows.csv":
        return [emissions.lookup(folder / name).loc[:, "energy_mj_per_km":]]
    if name == "trips.csv":
        audit = emissions.audit(folder / name, folder / "fleet.csv", by=["customer", "date"])
        return [audit.groups.reset_index()]
    if name == "table.csv":
        return [cost_table_rows(read_cost_table(folder / name))]
    table = emissions.cost_table(folder) if name == "fleet.csv" else clean_table()
    problem = routing.read_problem(folder, table)
    return [problem.stops, problem.fleet, problem.km, problem.service_h, cost_table_rows(problem.table)]


def result(folder, name):
    """The texts and the numbers that the product makes of a file."""
    frame = pd.concat(map(pd.DataFrame, frames(folder, name)), axis=1, ignore_index=True)
    texts = frame.select_dtypes(exclude="number").astype(str).fillna("")
    return texts.to_numpy().tolist(), frame.select_dtypes("number").to_numpy(float)


def saved(rows, delimiter=",", encoding="utf-8", above="", **options):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, **options).writerows(rows)
    return (above + out.getvalue()).encode(encoding)


def cells(rows, change, where=lambda name: name not in TEXT_COLUMNS):
    return [
        rows[0],
        *(
            [change(cell) if cell and where(name) else cell for name, cell in zip(rows[0], row, strict=True)]
            for row in rows[1:]
        ),
    ]


def in_other_units(rows):
    for name, (header, scale) in OTHER_UNITS.items():
        rows = cells(rows, lambda cell, scale=scale: repr(float(cell) * scale), name.__eq__)
        rows[0] = [header if cell == name else cell for cell in rows[0]]
    return rows


def dates(pattern):
    return lambda rows: saved(cells(rows, lambda cell: pd.Timestamp(cell).strftime(pattern), "date".__eq__))


WAYS = {
    **{
        encoding: lambda rows, e=encoding: saved(rows, encoding=e)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
    "semicolons": lambda rows: saved(rows, ";"),
    "tabs": lambda rows: saved(rows, "\t", "utf-16"),
    "sep line": lambda rows: saved(rows, ";", above="sep=;\r\n"),
    "all quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL, lineterminator="\r"),
    "decimal commas": lambda rows: saved(cells(rows, lambda cell: cell.replace(".", ",")), ";"),
    "thousands": lambda rows: saved(cells(rows, lambda cell: f"{float(cell):,}")),
    "European thousands": lambda rows: saved(
        cells(rows, lambda cell: f"{float(cell):,}".translate(str.maketrans(",.", ".,"))), ";"
    ),
    "capitals": lambda rows: saved(
        [
            [c.upper() for c in rows[0]],
            *cells(rows, str.upper, {"kind", "fuel", "euro", "per", "segment"}.__contains__)[1:],
        ]
    ),
    "spaces": lambda rows: saved([[f" {cell}\u00a0" for cell in row] for row in rows]),
    "empty rows and columns": lambda rows: saved(
        [each for row in rows for each in ([""] * 3, ["", *row, "", ""])]
    ),
    "title": lambda rows: saved([["Export of 3 March"], [], *rows]),
    "totals": lambda rows: saved(
        [*rows, ["Total", *("" if name in TEXT_COLUMNS else "99.5" for name in rows[0][1:])]]
    ),
    "clock times": lambda rows: saved(
        cells(rows, lambda c: f"{int(float(c))}:{float(c) % 1 * 60:02.0f}", lambda name: name.endswith("_h"))
    ),
    "other units": lambda rows: saved(in_other_units(rows)),
    "day first": dates("%d/%m/%Y"),
    "month first": dates("%m/%d/%Y"),
    "dotted dates": dates("%d.%m.%y"),
}


def clean(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture
def folder(tmp_path):
    return clean(tmp_path)


@pytest.fixture(scope="module")
def clean_results(tmp_path_factory):
    folder = clean(tmp_path_factory.mktemp("clean"))
    return {name: result(folder, name) for name in FILES}


def distinct_savings():
    """Each file saved in each way, but no bytes twice: a way with dates does nothing to a file with none."""
    savings = {}
    for name, text in FILES.items():
        for way, save in WAYS.items():
            data = save(list(csv.reader(io.StringIO(text))))
            savings.setdefault((name, data), pytest.param(name, data, id=f"{name}-{way}"))
    return list(savings.values())


@pytest.mark.parametrize(("name", "data"), distinct_savings())
def test_each_way_of_saving_gives_the_clean_result(folder, clean_results, name, data):
    texts, numbers = clean_results[name]
    (folder / name).write_bytes(data)
    read_texts, read_numbers = result(folder, name)
    assert read_texts == texts
    np.testing.assert_allclose(read_numbers, numbers, rtol=1e-9)


JUNK = [
    "",
    "nan",
    "-1",
    "1e999",
    "1e-320",
    "0",
    "9" * 30,
    "1,5",
    '"',
    "\n",
    ",",
    ";",
    "\0",
    "é",
    "8:30",
    "=1",
    "[",
    "{}",
    "true",
    "depot",
    "Total",
    "#",
    "null",
]
edits = st.lists(
    st.tuples(st.integers(0, 10**4), st.sampled_from(JUNK) | st.text(max_size=3)), min_size=1, max_size=3
)
CURVES = (
    "Category,Fuel,Segment,Euro "
    "Standard,Pollutant,Load,vmin,vmax,Alpha,Beta,Gamma,Delta,Epsilon,Zita,Hta,rf\n"
)


@cache
def clean_problem(folder):
    return routing.read_problem(folder, folder / "table.csv")


OTHERS = {
    "settings.toml": (
        'area = "urban"\nprice_year = 2020\nspeeds_kmh = [50, 60]\n[fuel_eur_per_l]\ndiesel = 1.2\n',
        emissions.cost_table,
    ),
    "tolls.csv": ("from,to,eur\ndepot,007,1.5\nNA,007,2\n", lambda f: frames(f, "stops.csv")),
    "service_times.csv": ("id,truck2\n007,0.5\nNA,1\n", lambda f: frames(f, "stops.csv")),
    "plan.json": (
        json.dumps(
            {
                "format": 1,
                "routes": [{"vehicle": "truck2", "stops": ["007", "NA"], "speeds_kmh": [60, 60, 60]}],
            }
        ),
        lambda f: routing.check(clean_problem(f), f / "plan.json").to_dict(),
    ),
    "own.csv": (
        "item,country,vehicle,value,unit,price_year,source\nco2,ES,,25,EUR/t,2000,x\n"
        "noise,,truck,1,EUR/km,2016,y\n",
        lambda f: emissions.prices(f / "own.csv"),
    ),
    "curves.csv": (
        CURVES + "a,Diesel,b,c,EC,0,5,90,0,0,7,9,0,0,1,0\na,Diesel,b,c,EC,1,5,90,0,0,9,9,0,0,1,0\n",
        lambda f: emissions.import_edition(f / "curves.csv", f / "c.nc"),
    ),
    "shipments.csv": (
        "trip,customer,load_t,direct_km\n1,x,2,40\n1,y,3,60\n",
        lambda f: emissions.allocate(
            pd.read_csv(io.StringIO(FILES["trips.csv"])).assign(trip=1), f / "shipments.csv", f / "fleet.csv"
        ),
    ),
    "x.vrp": (
        "TYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 9\nNODE_COORD_SECTION\n1 0 "
        "0\n2 3 4\n3 6 8\nDEMAND_SECTION\n1 0\n2 4\n3 5\nDEPOT_SECTION\n1\n-1\nEOF\n",
        lambda f: routing.read_instance(f / "x.vrp"),
    ),
    "x.txt": (
        "1\n6350 3650\n20 25\n0 900\n800 0\n0 Hull 0 0 32400 0\n1 York 500 0 9000 600\n",
        lambda f: routing.read_instance(f / "x.txt"),
    ),
}


@pytest.fixture
def passed():
    """The damaged files that a test has seen through. Different edits often leave the same bytes."""
    return set()


@pytest.mark.parametrize("name", [*FILES, *OTHERS])
@settings(max_examples=60)
@given(edits, st.none() | st.integers(0, 300), st.just(b"") | st.binary(max_size=3))
def test_a_damaged_file_ends_in_a_result_or_an_input_error(folder, passed, name, changes, cut, noise):
    text, use = OTHERS.get(name) or (FILES[name], lambda folder: frames(folder, name))
    pieces = re.split(r"([,\n =:\[\]])", text)
    for place, junk in changes:
        pieces[place % len(pieces)] = junk
    data = "".join(pieces).encode()[:cut] + noise
    if data in passed:
        return
    (folder / name).write_bytes(data)
    with suppress(InputError):
        assert use(folder) is not None
    passed.add(data)


@given(
    st.sampled_from([".xlsx", ".parquet", ".csv.gz"]),
    st.integers(0, 10**4),
    st.binary(min_size=1, max_size=9),
)
def test_a_damaged_binary_file_ends_in_a_result_or_an_input_error(tmp_path, suffix, place, noise):
    path, frame = tmp_path / f"t{suffix}", pd.read_csv(io.StringIO(FILES["table.csv"]))
    {".xlsx": frame.to_excel, ".parquet": frame.to_parquet, ".csv.gz": frame.to_csv}[suffix](
        path, index=False
    )
    data = path.read_bytes()
    path.write_bytes(data[: place % len(data)] + noise + data[place % len(data) + len(noise) :])
    with suppress(InputError):
        assert "per_km" in read_cost_table(path)
