"""Against OSRM itself, on a map of four roads. `make osrm` fetches it."""

import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import routing
from routing.inputs.osrm import Server

FETCHED = Path(__file__).parents[3] / "build" / "osrm" / "osrm" / "bin"
TABLE_LIMIT = 3
# A one-way ring round a square on the equator, where 0.01 degrees are 1.11 km each way; and an island.
CORNERS = {"a": (0, 10), "b": (0, 10.01), "c": (0.01, 10.01), "d": (0.01, 10)}
ISLAND = {"e": (0.2, 10), "f": (0.2, 10.01)}
SIDE_KM = 1.11
ROADS = {"ab": "yes", "bc": "yes", "cda": "yes", "ef": "no"}  # whether each is one-way


def map_text():
    nodes = CORNERS | ISLAND
    numbers = {name: number for number, name in enumerate(nodes, 1)}
    lines = [f'<node id="{numbers[name]}" lat="{lat}" lon="{lon}"/>' for name, (lat, lon) in nodes.items()]
    for number, (names, one_way) in enumerate(ROADS.items(), 1):
        lines.append(f'<way id="{number}">')
        lines += [f'<nd ref="{numbers[name]}"/>' for name in names]
        lines.append(f'<tag k="highway" v="primary"/><tag k="oneway" v="{one_way}"/></way>')
    return "\n".join(['<osm version="0.6">', *lines, "</osm>"])


def programs_and_profile():
    search_path = os.pathsep.join([str(FETCHED), *os.get_exec_path()])
    programs = [shutil.which(f"osrm-{name}", path=search_path) for name in ("extract", "contract", "routed")]
    if not all(programs):
        pytest.skip("OSRM's programs are neither on the PATH nor in build/; `make osrm` fetches them")
    share = Path(programs[0]).resolve().parents[1] / "share"
    profiles = [
        path for path in (share / "profiles/car.lua", share / "osrm/profiles/car.lua") if path.exists()
    ]
    if not profiles:
        pytest.skip(f"OSRM's car profile is not in {share}; `make osrm` fetches it")
    if subprocess.run([programs[0], "--version"], capture_output=True).returncode:
        pytest.skip(f"{programs[0]} does not run on this system")
    return *programs, profiles[0]


def wait_until_listening(process, port):
    while process.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.02)
    pytest.fail(f"osrm-routed ended with status {process.returncode}")


@pytest.fixture(scope="module")
def osrm(tmp_path_factory):
    extract, contract, routed, profile = programs_and_profile()
    folder = tmp_path_factory.mktemp("osrm")
    (folder / "map.osm").write_text(map_text())
    subprocess.run([extract, "--threads", "1", "--profile", profile, "map.osm"], cwd=folder, check=True)
    subprocess.run([contract, "--threads", "1", "map.osrm"], cwd=folder, check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = [
        "--ip",
        "127.0.0.1",
        "--port",
        str(port),
        "--threads",
        "1",
        "--max-table-size",
        str(TABLE_LIMIT),
    ]
    with subprocess.Popen([routed, *options, "map.osrm"], cwd=folder) as process:
        try:
            wait_until_listening(process, port)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def folder_of(example, places):
    stops = pd.DataFrame(places, ["lat", "lon"]).T.rename_axis("id").assign(kind="delivery", load_t=1)
    stops.loc["a", ["kind", "load_t"]] = ["depot", 0]
    stops.to_csv(example / "stops.csv")
    return example


def test_the_distances_round_a_one_way_ring(run, osrm, example):
    folder = folder_of(example, CORNERS)
    result = run("routing", "distances", folder, "--osrm", osrm, "--table-limit", TABLE_LIMIT)
    assert result.status == 0
    assert "16 distances in 2 requests" in result.err  # each of 4 × 2, which is more than 3 but not 3²
    sides = [[0, 1, 2, 3], [3, 0, 1, 2], [2, 3, 0, 1], [1, 2, 3, 0]]
    km = pd.read_csv(folder / "distances.csv", index_col=0)
    assert km.to_numpy() == pytest.approx(SIDE_KM * np.array(sides), rel=0.005)
    hours = pd.read_csv(folder / "durations.csv", index_col=0)
    # The profile drives a primary road at 65 km/h, and adds some seconds for each turn.
    assert hours.loc["a", "b"] == pytest.approx(SIDE_KM / 65, rel=0.01)
    assert hours.to_numpy() == pytest.approx(SIDE_KM / 65 * np.array(sides), rel=0.15)


def test_an_island_has_no_road_and_a_stop_at_sea_is_named(run, osrm, example):
    folder = folder_of(example, {"a": CORNERS["a"], "e": ISLAND["e"], "sea": (-0.05, 10.005)})
    result = run("routing", "distances", folder, "--osrm", f"{osrm}/table/v1/car/")
    km = pd.read_csv(folder / "distances.csv", index_col=0)
    assert km.loc["a"].tolist() == pytest.approx([0, np.nan, SIDE_KM / 2], rel=0.005, nan_ok=True)
    assert "no route for 4 pairs" in result.err
    assert "no road within 1 km of sea" in result.err


def test_a_table_over_the_limit_is_refused_with_its_repair(run, osrm, example):
    result = run("routing", "distances", folder_of(example, CORNERS), "--osrm", osrm)
    assert (result.status, "lower --table-limit" in result.err) == (2, True)


def test_the_route_service_mends_a_negative_cell(osrm, example, monkeypatch):
    ask = Server.ask

    def with_a_negative_cell(server, service, request):
        reply = ask(server, service, request)
        if service == "table":
            reply["distances"][1][0] = -86.8
        return reply

    monkeypatch.setattr(Server, "ask", with_a_negative_cell)
    folder = folder_of(example, {name: CORNERS[name] for name in "ab"})
    km = pd.read_csv(routing.write_road_distances(folder, osrm), index_col=0)
    assert km.loc["b", "a"] == pytest.approx(3 * SIDE_KM, rel=0.005)
