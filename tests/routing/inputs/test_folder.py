import json
import os
import subprocess
import sys

import numpy as np
import pytest

import emissions
import routing
from routing import InputError, ResultWarning

from ..folders import problem, write

KM = [[0, 50, 100, 80], [50, 0, 50, 70], [100, 50, 0, 25], [80, 70, 25, 0]]
IDS = ["depot", "a", "b", "c"]
LONG = [f"{i},{j},{KM[m][n]}" for m, i in enumerate(IDS) for n, j in enumerate(IDS) if m != n]


@pytest.mark.parametrize(
    "text",
    [
        "id,c,b,depot,a\nb,25,0,100,50\ndepot,80,100,0,50\na,70,50,50,0\nc,0,25,80,70\n",
        "id,depot,a,b,c\ndepot,0,50,100,80\na,,0,50,70\nb,,,0,25\nc,,,,0\n",
        ",depot,a,b,c\ndepot\na,50\nb,100,50\nc,80,70,25\n",
        "Distances\n\nID;DEPOT;A;B;C\ndepot;0;50,0;100;80\na;50;0;50;70\nb;100;50;0;25\nc;80;70;25;0\n",
        "distance_m,depot,a,b,c\ndepot,0,50000,100000,80000\na,,0,50000,70000\nb,,,0,25000\nc,,,,0\n",
        "\n".join(["from,to,km", *LONG[::-1], ""]),
        "\n".join(
            [
                "From,To,Distance (m)",
                *(line + "000" for line in LONG if line.split(",")[0] < line.split(",")[1]),
                "",
            ]
        ),
    ],
)
def test_each_form_of_distances_reads_alike(tmp_path, text):
    off_diagonal = ~np.eye(4, dtype=bool)
    assert problem(tmp_path, distances=text).km[off_diagonal].tolist() == np.array(KM)[off_diagonal].tolist()


def test_the_depot_need_not_be_first_and_ids_stay_text(tmp_path):
    stops = "id,kind,load_t\n007,delivery,1\nNA,delivery,1\n1.0,depot,\n"
    read = problem(tmp_path, stops=stops, distances="id,NA,007,1.0\n1.0,3,2,0\n007,4,0,5\nNA,0,6,7\n")
    assert [stop.id for stop in read.stops] == ["1.0", "007", "NA"]
    assert read.km.tolist() == [[0, 2, 3], [5, 0, 4], [7, 6, 0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stops": ("a,delivery,2", "a,delivery,NaN")}, "row 3, column load_t: the cell is blank"),
        ({"stops": ("a,delivery,2", "a,delivery,inf")}, "not a finite"),
        ({"stops": ("a,delivery,2", "a,delivery,-2")}, "negative"),
        ({"stops": ("a,delivery,2", "a,delivery,")}, "write 0 if there is no load"),
        ({"stops": ("b,delivery", "a,delivery")}, "row 4, column id: 'a' is there twice"),
        ({"stops": ("b,delivery", "b,delivry")}, "did you mean 'delivery'"),
        ({"stops": ("3,,,", "3,5,4,")}, "before earliest_h"),
        ({"stops": ("latest_h", "lastest_h")}, "'lastest_h' is not known"),
        ({"stops": ("c,pickup,4,,,0.5\n", "c,pick")}, "cut short"),
        ({"stops": ("c,pickup", "d,pickup")}, "no column for the id 'd'"),
        (
            {"distances": ("b,100,50,0,25", "b,100,x,0,-25")},
            r"(?s)row 4, column a: 'x'.*row 4, column c: '-25'",
        ),
        ({"distances": ("c,80,70,25,0\n", "")}, "no row for the id 'c'"),
        ({"fleet": ("van,", "lorry,")}, "no rows for the fleet's 'lorry'"),
        ({"fleet": ("van,1", "van,1.5")}, "whole number"),
        ({"fleet": ("van,1", "van,200000")}, "over 100,000"),
        ({"service_times": "id,vann\na,1\n"}, "vann"),
        ({"tolls": "from,to,eur\na,z,3\n"}, "'z' is not among the stops"),
        ({"settings": "pickup_only_route = true\n"}, "did you mean 'pickup_only_routes'"),
        ({"settings": f"speeds_kmh = {[1 + n / 2 for n in range(300)]}\n"}, "limit of 200"),
        ({"table": ("vehicle,", "# greenhaul cost table, format 2\nvehicle,")}, "newer"),
        ({"speed_limit": "id\n"}, "rename it to 'speed_limits'"),
        (
            {"stops": "id,kind,load_t\n" + "".join(f"{n},delivery,1\n" for n in range(5_002))},
            "limit of 5,001",
        ),
    ],
)
def test_each_fault_has_its_message(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        problem(tmp_path, **changes)


def test_the_faults_of_several_files_come_in_one_pass(tmp_path):
    with pytest.raises(InputError) as caught:
        problem(tmp_path, stops=("delivery,", "delivery,-"), fleet=(",6,", ",x,"))
    assert len(caught.value.faults) == 3


@pytest.mark.parametrize(
    ("file", "old", "new", "warning"),
    [
        ("stops.csv", "37.2552,-7.2034", "-7.2034,37.2552", "row 3: lat and lon look swapped"),
        ("stops.csv", "lat,lon", "lon,lat", "would be in Europe"),
        ("stops.csv", "37.2552,-7.2034", "0,0", "both zero"),
        ("stops.csv", "delivery,1,", "delivery,1000,", "name the column load_kg"),
        ("fleet.csv", "9.5,", "9500,", "name the column capacity_kg"),
    ],
)
def test_implausible_numbers_get_a_warning(example, file, old, new, warning):
    table = emissions.cost_table(example)
    (example / file).write_text((example / file).read_text().replace(old, new))
    with pytest.warns(ResultWarning, match=warning):
        routing.read_problem(example, table)


def test_metres_given_as_km_get_a_warning(tmp_path):
    with pytest.warns(ResultWarning, match="If they are metres"):
        problem(tmp_path, distances=("100", "100000"))


def test_a_workbook_is_a_problem_folder(run, example):
    assert run("routing", "example", "book.xlsx", "--stops", 8).status == 0
    plans = [
        json.loads(run("routing", "plan", source, "--json", "-").out) for source in (example, "book.xlsx")
    ]
    assert plans[0]["status"] == "optimal"
    assert plans[0]["total_eur"] == plans[1]["total_eur"]
    assert "reconstruction" in plans[1]["notes"][2]  # after two warnings


@pytest.mark.parametrize("output", ["p/stops.csv", "p/table.csv", "absent/plan.json", "p"])
def test_an_output_that_cannot_be_written_is_found_before_the_solve(run, tmp_path, monkeypatch, output):
    before = {file: file.read_bytes() for file in write(tmp_path / "p").iterdir()}
    monkeypatch.setattr("routing.cli.plan", lambda *_, **__: pytest.fail("it began to solve"))
    assert run("routing", "plan", "p", "--table", "p/table.csv", "--json", output).status == 2
    assert {file: file.read_bytes() for file in (tmp_path / "p").iterdir()} == before


def test_the_example_overwrites_nothing(run, example):
    assert "would be overwritten" in run("routing", "example", example).err


def test_geojson_has_longitude_first(run, example):
    features = json.loads(run("routing", "plan", example, "--geojson", "-").out)["features"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [-6.8412, 37.3155]}
    assert sum(feature["geometry"]["type"] == "LineString" for feature in features) >= 9


def test_a_closed_pipe_and_an_ascii_console_give_no_traceback():
    command = [sys.executable, "-m", "emissions", "vehicles"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr, b"cm\\xb3" in done.stdout) == (0, b"", True)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        assert child.stderr.read() == b""
