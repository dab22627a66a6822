"""Against a local stand-in that answers as OSRM's documentation of its table service says."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

import emissions
import routing


def metres(start, end):
    """Asymmetric, with no route from the north to the far west."""
    return (
        None
        if start[1] > 37.8 and end[0] < -7.4
        else round(9e4 * abs(start[0] - end[0]) + 1.1e5 * abs(start[1] - end[1]) + 500 * (start > end), 1)
    )


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            points = [
                tuple(map(float, pair.split(",")))
                for pair in url.path.removeprefix("/table/v1/driving/").split(";")
            ]
            query = parse_qs(url.query)
            starts, ends = (
                [points[int(n)] for n in query[name][0].split(";")] for name in ("sources", "destinations")
            )
            table = [[metres(start, end) for end in ends] for start in starts]
            status, body = (
                200,
                {"code": "Ok", "distances": table, "sources": [{"distance": 4.0}] * len(starts)},
            )
            if len(points) > 8:
                status, body = 400, {"code": "TooBig", "message": "Too many table coordinates"}
            time.sleep(stand_in.delay)
            status, body = stand_in.reply or (status, body)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as stand_in:
        stand_in.reply, stand_in.delay, stand_in.url = None, 0, f"http://127.0.0.1:{stand_in.server_port}"
        stand_in.handle_error = lambda *_: None
        threading.Thread(target=stand_in.serve_forever, args=[0.01], daemon=True).start()
        yield stand_in
        stand_in.shutdown()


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
        ((200, {"code": "Ok", "durations": [[0]]}), 0, "no sound table"),
        ((200, {"code": "Ok", "distances": [[0]]}), 0, "no sound table"),
        (None, 1.5, "--timeout"),
    ],
)
def test_a_failure_is_one_message_and_writes_nothing(run, server, example, reply, delay, message):
    server.reply, server.delay = reply, delay
    result = run("routing", "distances", example, "--osrm", server.url, "--timeout", 0.2 if delay else 30)
    assert (result.status, message in result.err) == (2, True)
    assert not (example / "distances.csv").exists()
