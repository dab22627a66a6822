"""Each report in a real browser, with no network."""

import re
import shutil
import xml.etree.ElementTree as ET

import pytest
from playwright.sync_api import sync_playwright

import emissions
import routing
from benchmarks.audit import FLEET, random_trips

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
        assert page.locator("script").count() == 0
        assert page.locator("svg").count() >= 2
        assert page.locator("mark", has_text="unverified").count() >= 2
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.pdf().startswith(b"%PDF")
        assert troubles == []


def test_a_plan_shows_itself_in_a_notebook(problem):
    frame = ET.fromstring(routing.plan(problem)._repr_html_().replace(" sandbox ", ' sandbox="" '))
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
