"""Against a stand-in on this machine, for the faults that a real server does not give when asked."""

import errno
import json
import shutil
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

import emissions
import routing
from coefficient_tables import ResultWarning
from routing.inputs.osrm import is_this_machine


def metres(start, end):
    """Asymmetric, with no route from the north to the far west."""
    return (
        None
        if start[1] > 37.8 and end[0] < -7.4
        else round(9e4 * abs(start[0] - end[0]) + 1.1e5 * abs(start[1] - end[1]) + 500 * (start > end), 1)
    )


class StandIn(BaseHTTPRequestHandler):
    """Answers as OSRM's documentation says, once the server's `troubles` are used up."""

    def table(self, points, query):
        starts, ends = (
            [points[int(n)] for n in query[name][0].split(";")] for name in ("sources", "destinations")
        )
        if len(starts) * len(ends) > self.server.limit**2:
            return 400, {"code": "TooBig", "message": "Too many table coordinates"}
        table = [
            [self.server.cells.get((start, end), metres(start, end)) for end in ends] for start in starts
        ]
        reply = {"code": "Ok", "distances": table, "sources": [{"distance": 4.0}] * len(starts)}
        if self.server.has_times and "duration" in query["annotations"][0]:  # all at 20 m/s
            reply["durations"] = [[cell and cell / 20 for cell in row] for row in table]
        return 200, reply

    def answer(self):
        url = urlsplit(self.path)
        _, service, _, _, places = url.path.split("/")
        points = [tuple(map(float, pair.split(","))) for pair in places.split(";")]
        if len(points) < 2:
            return 400, {
                "code": "InvalidOptions",
                "message": "Number of coordinates needs to be at least two.",
            }
        if parse_qs(url.query).get("exclude", ["ferry"]) not in (["ferry"], ["motorway"], ["toll"]):
            return 400, {"code": "InvalidValue", "message": "Exclude flag combination is not supported."}
        if service == "table":
            return self.table(points, parse_qs(url.query))
        if self.server.has_routes:
            return 200, {"code": "Ok", "routes": [{"distance": metres(*points), "duration": 900}]}
        return 404, b"Not found"

    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        threading.Event().wait(server.delay)
        trouble = server.troubles.pop(0) if server.troubles else server.reply
        if trouble == "hang up":
            return
        status, body, *headers = trouble or self.answer()
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def log_message(self, *_):
        pass


@contextmanager
def stand_in():
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        vars(server).update(reply=None, delay=0, limit=8, has_routes=True, asked=[], troubles=[], cells={})
        server.has_times = True
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def server(monkeypatch):
    with stand_in() as server:
        server.waits = []
        monkeypatch.setattr(time, "sleep", server.waits.append)
        yield server


def places(folder):
    stops = pd.read_csv(folder / "stops.csv")
    return list(zip(stops["lon"], stops["lat"], strict=True))


def saved_km(folder, server):
    return pd.read_csv(
        routing.write_road_distances(folder, server.url, table_limit=8), index_col=0
    ).to_numpy()


def test_blocks_are_put_together_and_null_is_no_road(run, server, example):
    result = run("routing", "distances", example, "--osrm", server.url, "--table-limit", 8)
    problem = routing.read_problem(example, emissions.cost_table(example))
    points = [(stop.lon, stop.lat) for stop in problem.stops]
    expected = np.array([[metres(start, end) for end in points] for start in points], float) / 1000
    assert result.status == 0
    assert "no route for 1 pair" in result.err
    assert problem.km == pytest.approx(np.nan_to_num(expected, nan=np.inf))
    assert "--out" in run("routing", "distances", example, "--osrm", server.url).err


@pytest.mark.parametrize(
    ("reply", "delay", "message"),
    [
        (None, 0, "lower --table-limit"),
        ((400, {"code": "NoSegment", "message": "Could not find a matching segment"}), 0, "lat and lon"),
        ((502, b"<html>Bad gateway</html>"), 0, "HTTP 502"),
        ((414, b"<html>URI Too Long</html>"), 0, "too long; lower --table-limit"),
        ((429, {"message": "Too Many Requests"}), 0, "too many requests; try again later"),
        ((403, b"Forbidden"), 0, "access is refused"),
        ("hang up", 0, "no answer"),
        ((200, {"code": "Ok", "distances": [[-5000] * 9] * 9}), 0, "as low as -5.0 km"),
        ((200, {"code": "Ok", "durations": [[0]]}), 0, "no valid table"),
        ((200, {"code": "Ok", "distances": [[0]]}), 0, "no valid table"),
        (None, 1.5, "--timeout"),
    ],
)
def test_a_failure_is_one_message_and_writes_nothing(run, server, example, reply, delay, message):
    server.reply, server.delay = reply, delay
    result = run("routing", "distances", example, "--osrm", server.url, "--timeout", 0.2 if delay else 30)
    assert (result.status, message in result.err) == (2, True)
    assert not (example / "distances.csv").exists()


@pytest.mark.parametrize(("limit", "requests"), [(9, 1), (8, 2), (3, 9), (2, 25)])
def test_a_request_is_as_large_as_the_server_allows(run, server, example, monkeypatch, limit, requests):
    monkeypatch.setattr("routing.inputs.osrm.QUIET_SECONDS", 0)
    server.limit = limit
    result = run("routing", "distances", example, "--osrm", server.url, "--table-limit", limit)
    assert (result.status, len(server.asked)) == (0, requests)  # 81 cells, in blocks of the limit's square
    assert f"{requests} of {requests} requests answered" in result.err


def test_excluded_roads_are_in_every_request(server, example):
    depot, first = places(example)[:2]
    server.cells = {(depot, first): -86.8}  # so that the route service is asked too
    with pytest.warns(ResultWarning) as caught:
        routing.write_road_distances(example, server.url, table_limit=8, exclude="ferry")
    assert [parse_qs(urlsplit(path).query)["exclude"] for path in server.asked] == [["ferry"]] * 3
    assert not any("--exclude" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--no-durations"], 0, "weight or height limits bar a truck"),
        (["--exclude", "toll"], 0, "unless you give --exclude ferry"),
        (["--exclude", "toll", "--exclude", "ferry"], 2, "must list toll,ferry as excludable"),
        (["--exclude", "toll roads"], 2, "not a class of road"),
    ],
)
def test_the_routes_are_said_to_be_a_cars(run, server, example, options, status, message):
    result = run("routing", "distances", example, "--osrm", server.url, "--table-limit", 8, *options)
    assert (result.status, message in " ".join(result.err.split())) == (status, True)


def test_a_passing_trouble_is_waited_out(server, example, capfd):
    cut_short = (200, b'{"code": "Ok"', ("Content-Length", "999"))
    server.troubles = [(429, b"", ("Retry-After", "7")), "hang up", cut_short, None, (503, b"")]
    points = places(example)
    assert saved_km(example, server)[0] == pytest.approx([metres(points[0], end) / 1000 for end in points])
    assert server.waits == [7, 1, 2, 0.5]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("reply", "tries"), [((429, b""), 4), ((429, b"", ("Retry-After", "3600")), 1), ((414, b""), 1)]
)
def test_a_lasting_trouble_is_not(run, server, example, reply, tries):
    server.reply = reply
    result = run("routing", "distances", example, "--osrm", server.url)
    assert (result.status, len(server.asked)) == (2, tries)
    assert "check the address" not in result.err


def test_a_negative_cell_is_asked_of_the_route_service(server, example):
    depot, first = places(example)[:2]
    server.cells = {(depot, first): -86.8, (depot, depot): -0.1}
    with pytest.warns(ResultWarning) as caught:
        km = saved_km(example, server)
    assert km[0, :2] == pytest.approx([0, metres(depot, first) / 1000])
    assert pd.read_csv(example / "durations.csv", index_col=0).iloc[0, :2].tolist() == [0, 0.25]
    assert any("negative distances (depot to 1)" in str(warning.message) for warning in caught)


def test_without_a_route_service_it_is_estimated_and_named(server, example):
    (example / "stops.csv").write_text("id,kind,load_t,lat,lon\nd,depot,0,37,-7\na,delivery,1,37.01,-7\n")
    server.cells = {((-7, 37), (-7, 37.01)): -8.7}
    server.has_routes = False
    with pytest.warns(ResultWarning, match=r"\(d to a\).*straight line times 1.3"):
        km = saved_km(example, server)
    assert km[0, 1] == pytest.approx(1.3 * 1.112, rel=1e-3)  # a degree of latitude is 111.2 km


def test_a_proxy_gets_nothing_that_is_meant_for_this_machine(server, example, monkeypatch):
    with stand_in() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.delenv("no_proxy", raising=False)
        monkeypatch.delenv("NO_PROXY", raising=False)
        saved_km(example, server)
    assert (len(proxy.asked), len(server.asked)) == (0, 2)


def test_the_names_of_this_machine():
    own = [
        "localhost",
        "LocalHost.",
        "osrm.localhost",
        "127.0.0.1",
        "127.1",
        "::1",
        "::ffff:127.0.0.1",
        "0.0.0.0",
    ]
    others = ["localhost.example", "127.0.0.1.example", "192.0.2.1", "osrm"]
    assert list(filter(is_this_machine, own + others)) == own


def test_the_settings_are_not_overwritten(run, server, example):
    own = shutil.copy(example / "settings.toml", "own.toml")
    result = run("routing", "distances", example, "--osrm", server.url, "--settings", own, "--out", own)
    assert (result.status, "is also an input" in result.err) == (2, True)


def test_road_times_are_saved_scaled_and_announced(run, server, example):
    options = ["--osrm", server.url, "--table-limit", 8, "--duration-factor", 1.2]
    said = " ".join(run("routing", "distances", example, *options).err.split())
    problem = routing.read_problem(example, emissions.cost_table(example))
    roads = np.isfinite(problem.km)
    assert problem.duration_h[roads] == pytest.approx(problem.km[roads] / 60, abs=1e-5)  # 72 km/h, by 1.2
    assert all(words in said for words in ("usually a car's", "multiplied by 1.2", "--no-durations"))


@pytest.mark.parametrize(
    ("options", "new_files"),
    [
        (["--no-durations"], {"distances.csv"}),
        (["--out", "huelva/roads.csv"], {"roads.csv", "roads_durations.csv"}),
        (["--out", "-"], set()),
        (["--durations-out", "huelva/hours.xlsx"], {"distances.csv", "hours.xlsx"}),
        (["--durations-out", "huelva/nowhere/hours.csv"], set()),
        (["--duration-factor", 0], set()),
    ],
)
def test_where_the_road_times_go(run, server, example, options, new_files):
    before = set(example.iterdir())
    run("routing", "distances", example, "--osrm", server.url, "--table-limit", 8, *options)
    assert {path.name for path in set(example.iterdir()) - before} == new_files


@pytest.mark.parametrize("name", ["durations.csv", "Durations.xlsx"])
def test_the_users_own_road_times_are_kept(run, server, example, name):
    (example / name).write_text("mine")
    result = run("routing", "distances", example, "--osrm", server.url, "--table-limit", 8)
    assert (result.status, "--durations-out" in result.err) == (0, True)
    assert [path.read_text() for path in example.glob("?urations.*")] == ["mine"]


def test_a_server_with_no_times_still_gives_distances(server, example):
    server.has_times = False
    with pytest.warns(ResultWarning) as caught:
        assert saved_km(example, server).shape == (9, 9)
    assert "durations_not_saved" in [warning.message.code for warning in caught]
    assert not (example / "durations.csv").exists()


@pytest.mark.parametrize("failing", ["distances.csv", "durations.csv"])
def test_one_file_is_never_left_without_the_other(server, example, monkeypatch, failing):
    replace = Path.replace

    def on_a_full_disk(part, target):
        if target.name == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(part, target)

    before = set(example.iterdir())
    monkeypatch.setattr(Path, "replace", on_a_full_disk)
    with pytest.raises(routing.InputError, match="make room"):
        saved_km(example, server)
    assert set(example.iterdir()) == before
