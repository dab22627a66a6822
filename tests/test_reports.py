"""Each report in a real browser, with no network."""

import math
import re
import shutil
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import emissions
import routing
from benchmarks.audit import FLEET, random_trips
from routing.evaluator import evaluate
from routing.problem import Stop

from .routing import test_evaluator as by_hand

HOSTILE = "<script>alert(1)</script> $x^$"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if not (
        path := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    ):
        pytest.skip("no Chromium or Chrome is on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def problem(example):
    stops = example / "stops.csv"
    stops.write_text(stops.read_text().replace("\n12,", "\n<script>,").replace("Lepe", HOSTILE))
    return routing.read_problem(example, emissions.cost_table(example))


@pytest.mark.parametrize("kind", ["plan", "frontier", "audit"])
def test_a_report_shows_users_text_as_text_at_any_width(browser, problem, tmp_path, kind):
    result = {
        "plan": lambda: routing.compare(routing.plan(problem)),
        "frontier": lambda: routing.frontier(problem, "external", points=3),
        "audit": lambda: emissions.audit(
            random_trips(300).assign(customer=HOSTILE, fuel_l=12), FLEET, by="customer"
        ),
    }[kind]()
    (path := tmp_path / "report.html").write_text(result.to_html(), encoding="utf-8")
    for width in (1280, 375):
        page, troubles = (
            browser.new_context(offline=True, viewport={"width": width, "height": 800}).new_page(),
            [],
        )
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            page.on(event, lambda what, troubles=troubles: troubles.append(what))
        page.goto(path.as_uri())
        assert "<script>" in page.inner_text("body")
        assert page.locator("script").count() == (0 if kind == "audit" else 1)
        assert page.locator("svg").count() >= 2
        assert page.locator("mark", has_text="unverified").count() >= 2
        assert ("script-src" in page.content()) == (kind != "audit")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.pdf().startswith(b"%PDF")
        assert troubles == []


def test_a_plan_shows_itself_in_a_notebook(problem):
    frame = ET.fromstring(routing.plan(problem)._repr_html_())
    assert frame.get("sandbox") == "allow-scripts"
    assert "Driver's sheet 1" in frame.get("srcdoc")


def printed_pages(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


def test_each_drivers_sheet_prints_on_one_page_of_its_own(browser, problem):
    stops = tuple(stop.id for stop in problem.stops[1:])
    routes = [
        routing.Route("truck1", part, (60,) * (len(part) + 1)) for part in (stops[:1], stops[1:2], stops * 4)
    ]
    page = browser.new_page()
    page.set_content(routing.check(problem, routes).to_html())
    whole = page.pdf(format="A4")
    page.evaluate("document.querySelectorAll('.sheet').forEach(sheet => sheet.remove())")
    assert printed_pages(whole) - printed_pages(page.pdf(format="A4")) == 3


MARKUP = "</script></title><img src=x onerror=alert(1)> \"'$x^$ {{ 1 }} &amp;"
# A fifth of a degree of latitude, from the depot to a, is 22.24 km.
PLACES = {
    "depot": {"lat": 37, "lon": -7},
    "a": {"lat": 37.2, "lon": -7, "name": MARKUP, "orders": ("A-1", MARKUP)},
    "b": {"lat": 37.1, "lon": -6.8},
    "c": {"id": MARKUP, "lat": 37.15, "lon": -7.2},
}


@pytest.fixture
def open_map(browser):
    """Opens a plan in which route 1 serves a, route 2 serves b, and the third stop is unserved."""
    routes = [by_hand.LORRY, routing.Route("van", ("b",), (50, 100))]
    report = evaluate(by_hand.problem(stops=PLACES), routes).to_html()
    troubles = []

    def opened(**options):
        page = browser.new_context(
            offline=True, viewport={"width": 1100, "height": 1600}, **options
        ).new_page()
        for event in ("console", "pageerror", "dialog", "request"):
            page.on(event, lambda what: troubles.append(what))
        page.set_content(report)
        return page

    yield opened
    assert troubles == []


def box(page, selector):
    return page.locator(selector).first.evaluate("element => element.getBoundingClientRect().toJSON()")


def middle(page, selector):
    found = box(page, selector)
    return found["x"] + found["width"] / 2, found["y"] + found["height"] / 2


def styles(page, selector, name):
    return page.locator(selector).evaluate_all(f"all => all.map(one => getComputedStyle(one).{name})")


STOP_A = ".stop[data-route='1'] path"
DEPOT = ".stop.depot path"


def test_zooming_keeps_the_scale_bar_true_and_the_markers_their_size(open_map):
    page = open_map()
    whole = math.dist(middle(page, DEPOT), middle(page, STOP_A))
    width = box(page, STOP_A)["width"]

    def assert_zoom(zoom):
        pixels = math.dist(middle(page, DEPOT), middle(page, STOP_A))
        bar_km = float(page.text_content(".scale text").removesuffix(" km"))
        assert pixels == pytest.approx(zoom * whole, rel=0.01)
        assert pixels / box(page, ".scale path")["width"] * bar_km == pytest.approx(22.24, rel=0.01)
        assert box(page, STOP_A)["width"] == pytest.approx(width, rel=0.01)

    assert_zoom(1)
    pointer = middle(page, DEPOT)
    page.mouse.dblclick(*pointer)
    assert_zoom(2)
    page.mouse.wheel(0, -240)
    page.locator(".scale text", has_text="1 km").wait_for()
    assert_zoom(4)
    assert middle(page, DEPOT) == pytest.approx(pointer, abs=4)
    page.get_by_label("Zoom in").click()
    assert_zoom(8)
    page.get_by_label("Zoom out").click()
    assert_zoom(4)
    page.get_by_text("Whole map").click()
    assert_zoom(1)


def test_dragging_pans_the_map_and_picks_nothing(open_map):
    page = open_map()
    page.get_by_label("Zoom in").click()
    page.locator(".stop[data-route='1']").focus()  # which brings it into sight
    x, y = middle(page, STOP_A)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 60, y - 40, steps=4)
    page.mouse.up()
    assert middle(page, STOP_A) == pytest.approx((x - 60, y - 40), abs=1)
    assert page.locator(".picked").count() == 0


@pytest.mark.parametrize("action", ["hover", "tap", "focus"])
def test_a_stop_tells_its_orders_and_times_as_text(open_map, action):
    """The lorry drives 50 km at 70 km/h, which takes 43 minutes, and unloads for an hour."""
    page = open_map(has_touch=True)
    getattr(page.locator(".stop[data-route='1']" if action == "focus" else STOP_A), action)()
    assert page.locator(".tip").is_visible()
    assert page.inner_text(".tip").splitlines() == [
        f"a: {MARKUP}",
        "Route 1, lorry, stop 1",
        "Arrive 0:43, leave 1:43",
        f"Orders A-1, {MARKUP}",
        "Unload 2 t",
    ]
    page.locator(".stop.unserved").focus()
    assert page.inner_text(".tip").splitlines() == [MARKUP, "Unserved", "Collect 4 t"]
    assert page.locator("img").count() == 0


def test_a_route_picked_anywhere_is_marked_on_the_map_and_the_timeline(open_map):
    page = open_map()
    for target, route in (
        (STOP_A, "1"),
        ("button[data-route='2']", "2"),
        (".row", "1"),
        (".route[data-route='2']", "2"),
    ):
        page.mouse.click(*middle(page, target))
        assert page.get_attribute(".route.picked", "data-route") == route
        assert page.get_attribute(".row.picked", "data-route") == route
        assert float(*styles(page, ".route:not(.picked)", "opacity")) < 0.5
    page.get_by_text("All routes").click()
    assert page.locator(".picked, .faded").count() == 0


def test_with_no_scripts_the_map_has_numbers_directions_and_its_view_by_speed(open_map):
    page = open_map(java_script_enabled=False)
    assert page.locator(".stop .number:visible").all_text_contents() == ["1", "1"]
    assert page.locator(".arrow:visible").count() == 4
    assert page.locator(".controls button:visible").count() == 0
    assert page.text_content(".scale text") == "5 km"
    out, back, other_out, other_back = styles(page, ".route .leg", "stroke")
    assert out == back != other_out == other_back
    page.get_by_label("Colour by speed").check()
    assert page.locator(".speed:visible").all_inner_texts() == [" 50 km/h", " 70 km/h", " 100 km/h"]
    slow, middling, fast = styles(page, ".speed .leg", "stroke")
    assert styles(page, ".route .leg", "stroke") == [middling, middling, slow, fast]


def test_a_page_runs_no_script_but_its_own(browser):
    report = evaluate(by_hand.problem(stops=PLACES), [by_hand.LORRY]).to_html()
    page = browser.new_page()
    page.set_content(report.replace("</body>", "<script>document.title = 'ran'</script></body>"))
    assert page.title() == "Route plan"
    assert page.locator(".live").count() == 1


def test_a_thousand_stops_make_a_page_under_5_mb_whose_routes_can_be_told_apart():
    places = np.random.default_rng(0).uniform((51, 4), (52, 6), (1000, 2))
    stops = [Stop(f"S{n}", "delivery", 0.1, 1, 50, f"Shop {n}", *place) for n, place in enumerate(places)]
    large = by_hand.Problem(
        stops=(Stop("depot", "depot", lat=51.5, lon=5), *stops),
        fleet=(by_hand.VehicleType("lorry", 0, 20), by_hand.VehicleType("van", 25, 6)),
        table=by_hand.cost_table(),
        km=np.full((1001, 1001), 5.0),
        service_h=np.full((2, 1001), 0.1),
    )
    routes = [routing.Route("van", tuple(stop.id for stop in stops[n::25]), (50,) * 41) for n in range(25)]
    report = evaluate(large, routes).to_html()
    assert len(report.encode()) < 5e6
    assert len(set(re.findall(r'class="route" data-route="\d+" style="([^"]+)"', report))) == 25
