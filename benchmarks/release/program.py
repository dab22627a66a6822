"""A program written against the releases. It calls every public function, and prints their results.

It runs under any of them, so it imports nothing but the public packages.
"""

import contextlib
import http.server
import inspect
import io
import json
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import coefficient_tables
import emissions
import routing
from emissions.cli import main as emissions_command
from routing.cli import main as routing_command

STORED = Path(__file__).parents[2] / "tests" / "stored"
KMH = emissions.ureg("km/h")
FLEET = """\
id,count,capacity_t,segment,fuel,euro,kwh_per_km,driver_eur_per_day,driver_eur_per_h,fixed_eur_per_day
rigid,2,10,18 t,diesel,V,,160,4,50
artic,1,25,40 t,diesel,VI,,,22,70
small,1,3,7.5 t,diesel,IV,,140,,
battery,1,6,18 t,electric,,0.9,170,,90
"""
SETTINGS = """electricity_eur_per_kwh = 0.2
grid_kg_co2e_per_kwh = 0.3
biofuel_share = 0.07
include = ["congestion", "habitat", "well_to_tank", "wear", "ammonia"]
pollutants = ["co", "wear_pm25"]
[price_eur_per_kg]
wear_pm10 = 20
nh3 = 15
[fuel_eur_per_l]
diesel = 1.4
"""
INSTANCE = """NAME : five
TYPE : CVRP
DIMENSION : 5
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 10 3
3 -4 9
4 7 -12
5 -8 -6
DEMAND_SECTION
1 0
2 4
3 5
4 6
5 3
DEPOT_SECTION
1
-1
EOF
"""


def plain(value: Any) -> Any:
    """Any result as JSON."""
    if isinstance(value, pd.DataFrame):
        return {str(name): plain(value[name].tolist()) for name in value}
    if hasattr(value, "data_vars") and "item" in value.dims:  # by name, since later tables have more items
        return {str(item): plain(value.sel(item=item)) for item in value["item"].values}
    if hasattr(value, "data_vars"):
        return {name: plain(np.asarray(getattr(own.data, "m", own.data))) for name, own in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    if hasattr(value, "items"):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def write_inputs() -> None:
    random = np.random.default_rng(1)
    legs = 400
    fleet = pd.read_csv(io.StringIO(FLEET))
    trip = np.arange(legs) // 4
    truck = trip % len(fleet)
    km = random.uniform(5, 90, legs).round(1)
    trips = {
        "date": pd.date_range("2025-01-20", periods=25).strftime("%Y-%m-%d")[trip // 4],
        "trip": [f"T{n}" for n in trip],
        "vehicle": fleet["id"].to_numpy()[truck],
        "distance_km": km,
        "load_t": (fleet["capacity_t"].to_numpy()[truck] * random.uniform(-0.2, 1, legs).clip(0)).round(2),
        "speed_kmh": random.uniform(25, 85, legs).round(),
        "slope": random.uniform(-0.05, 0.05, legs).round(3),
        "standing_h": random.uniform(0, 0.5, legs).round(2),
        "area": random.choice(["rural", "metropolitan"], legs),
        "country": random.choice(["DE", "ES", "PL"], legs),
        "toll_eur": random.uniform(0, 5, legs).round(2),
        "fuel_l": np.where((truck == 1) & (np.arange(legs) % 2 == 0), (0.3 * km).round(1), np.nan),
    }
    pd.DataFrame(trips).to_csv("trips.csv", index=False)
    shipments = "trip,customer,load_t,direct_km\nT0,a,2,40\nT0,b,3,70\nT1,a,12,110\n"
    files = {"fleet.csv": FLEET, "settings.toml": SETTINGS, "shipments.csv": shipments, "five.vrp": INSTANCE}
    files["curves.csv"] = (
        "Category,Fuel,Segment,Euro Standard,Technology,Pollutant,Mode,Road Slope,Load,Min Speed [km/h],"
        "Max Speed [km/h],Alpha,Beta,Gamma,Delta,Epsilon,Zita,Hta,Reduction Factor [%]\n"
        "Heavy Duty Trucks,Diesel,own,Euro VI,,EC,,,,10,90,0.001,-0.1,11,40,0,0,1,0\n"
    )
    for name, text in files.items():
        Path(name).write_text(text, encoding="utf-8")


def look_ups() -> Iterator[tuple[str, Any]]:
    truck = emissions.find_vehicle("18 t", 6)
    van = emissions.find_vehicle("N1-III", 5, fuel="diesel")
    old = emissions.find_vehicle("18 t", 3, edition="2009")
    battery = emissions.find_vehicle("18 t", fuel="electric", kwh_per_km=0.9)
    stored = emissions.find_vehicle("own truck", edition=STORED / "factors-1.nc")
    speeds = np.linspace(8, 95, 30) * KMH
    everything = ["energy", "fuel", "co2", "co", "nox", "nmvoc", "pm", "ch4", "n2o", "nh3", "wear_pm10"]
    yield "vehicle", [truck.category, truck.fuel, truck.segment, truck.euro, truck.technology, truck.edition]
    yield "vehicles", emissions.vehicles("rigid")
    for name, vehicle in {"truck": truck, "van": van}.items():
        found = emissions.factors(
            vehicle, speeds, 0.3, 0.013, pollutants=everything, biofuel_share=0.1, missing="nan"
        )
        yield f"factors of a {name}", [found.to_frame(), found.to_dataset(), found.edition, found.flags]
    yield "factors of 2009", emissions.factors(old, speeds, 0.8, -0.03, biofuel_share=0.1).to_frame()
    yield "factors of a battery", emissions.factors(battery, speeds, grid_kg_co2e_per_kwh=0.3).to_frame()
    yield "stored factors", emissions.factors(stored, speeds, 0.25, pollutants="energy").to_frame()
    yield "factor_table", emissions.factor_table([truck, van], speeds, slopes=(0, 0.02))
    rows = {"segment": ["18 t", "40 t"], "euro": ["V", "VI"], "speed_kmh": [50, 80], "load_share": [0.2, 1]}
    yield "lookup", emissions.lookup(pd.DataFrame(rows))
    yield "explain", bool(emissions.explain(truck, 60 * KMH, 0.3, 0.01))
    figure = emissions.plot([truck])
    yield "plot", [np.asarray(line.get_ydata(), float) for axes in figure.axes for line in axes.lines]
    emissions.import_edition("curves.csv", "own.nc", name="own")
    own = emissions.find_vehicle("own", edition="own.nc")
    yield "import_edition", emissions.factors(own, speeds, pollutants="co2").to_frame()
    for name in ("handbook-2019", "infras-iww-2004", "impact-2008", "ricardo-2014", "eib-2020", "uba-2020"):
        yield f"prices {name}", emissions.prices(name)[["item", "country", "value", "unit", "price_year"]]


def audits() -> Iterator[tuple[str, Any]]:
    inputs = ("trips.csv", "fleet.csv", "settings.toml")
    audit = emissions.audit(*inputs, by=["vehicle", "month"])
    audit.write_legs("legs.csv")
    yield "audit", [audit, audit.totals, audit.groups, audit.fuel_gap, audit.emissions, audit.costs_eur]
    yield "legs", [audit.legs(), pd.read_csv("legs.csv")]
    yield "audit's pages", [bool(audit.explain(2)), "<html" in audit.to_html()]
    allocation = emissions.allocate("trips.csv", "shipments.csv", *inputs[1:])
    yield "allocate", [allocation, allocation.shipments, allocation.customers]
    scenarios = {"dear": {"price_level": "high"}, "linear": {"load_model": "linear"}}
    yield "what_if", emissions.what_if(*inputs, scenarios=scenarios).T
    yield "cost_table", emissions.cost_table(*inputs[1:])


class Roads(http.server.BaseHTTPRequestHandler):
    """A stand-in for OSRM's table service, for a folder of nine places."""

    def do_GET(self) -> None:
        metres = [[1000.0 * abs(a - b) for b in range(9)] for a in range(9)]
        places = [{"distance": 1.0}] * 9
        answer = {"distances": metres, "durations": metres, "sources": places, "destinations": places}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"code": "Ok", **answer}).encode())

    def log_message(self, *_: Any) -> None:
        pass


def plans() -> Iterator[tuple[str, Any]]:
    folder = routing.write_example("huelva", 8)
    table = emissions.cost_table(folder)
    rows = coefficient_tables.cost_table_rows(table)
    coefficient_tables.write_cost_table(table, "table.nc")
    yield "cost_table_rows", dict(list(rows.groupby("item")))
    yield "read_cost_table", coefficient_tables.read_cost_table("table.nc")
    yield "cost_table_from_rows", coefficient_tables.cost_table_from_rows(rows, external=["climate"])
    problem = routing.read_problem(folder, table)
    yield "problem", [problem.km, problem.service_h, [stop.load_t for stop in problem.stops]]
    best = routing.plan(problem, "exact")
    yield "exact", [best, best.legs(), best.to_geojson(), best.external_eur, "<html" in best.to_html()]
    yield "search", routing.plan(problem, "search", iterations=3000, threads=1, seed=3)
    yield "check", routing.check(problem, best.to_dict())
    yield "compare", routing.compare(best, method="exact").to_frame()
    yield "frontier", routing.frontier(problem, "co2", points=3, method="exact").to_frame()
    yield "milp", routing.plan(routing.read_instance("five.vrp"), "milp").total_eur
    for name in ("costs-1.csv", "costs-1.nc"):
        stored = routing.read_problem(STORED / "folder-1", STORED / name)
        yield f"stored {name}", routing.check(stored, STORED / "plan-1.json")
    with http.server.HTTPServer(("127.0.0.1", 0), Roads) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        routing.write_road_distances(folder, f"http://127.0.0.1:{server.server_port}", out="roads.csv")
        server.shutdown()
    yield "write_road_distances", pd.read_csv("roads.csv")


def second_release() -> Iterator[tuple[str, Any]]:
    """What a7e5dc2 added."""
    if not hasattr(emissions, "calibrate"):
        return
    haulier = emissions.write_example("haulier")
    example = [haulier / name for name in ("trips.csv", "fleet.csv", "settings.toml")]
    calibration = emissions.calibrate(*example)
    yield "calibrate", [calibration, calibration.fleet["fuel_factor"].tolist()]
    audit = emissions.audit(*example, by="vehicle")
    yield "the example's audit", [audit, audit.fuel_basis, audit.covered_km, audit.not_priced, audit.toll]
    table = emissions.what_if(*example, scenarios={"dear": {"price_level": "high"}})
    bars = [bar.get_width() for axes in emissions.plot_what_if(table).axes for bar in axes.patches]
    yield "plot_what_if", bars
    allocation = emissions.allocate("trips.csv", "shipments.csv", "fleet.csv", "settings.toml")
    yield "to_ileap", [each["tces"][0]["co2eWTW"] for each in allocation.to_ileap()]
    stored = STORED / "audit-1"
    for fleet in ("fleet.csv", "calibrated.csv"):
        inputs = (stored / "trips.csv", stored / fleet, stored / "settings.toml")
        yield f"stored audit with {fleet}", emissions.audit(*inputs, fuel_card=stored / "card.csv")
    stored_problem = routing.read_problem(STORED / "folder-1", STORED / "costs-1.csv")
    yield "stored route list", routing.check(stored_problem, STORED / "routes-1.csv")

    stops = {"id": list("Dabc"), "load_t": [0, 2, 3, 4], "service_h": [0, 1, 1, 1], "pallets": [0, 5, 5, 5]}
    fleet = pd.read_csv("fleet.csv")[:2].assign(capacity_pallets=12)
    km = 70.0 * np.abs(np.arange(4)[:, None] - np.arange(4))
    settings = {"depot": "D", "driver_rules": "eu", "flexible_start": True}
    costs = emissions.cost_table(fleet)
    day = routing.make_problem(stops, fleet, costs, distances=km, durations=km / 65, settings=settings)
    yield (
        "make_problem",
        routing.check(day, [routing.Route("rigid", ("a", "c")), routing.Route("artic", ("b",))]),
    )


def surface() -> Iterator[tuple[str, Any]]:
    """The parameters of each function and method, and the flags of each command."""
    for package in (emissions, routing, coefficient_tables):
        for name in package.__all__:
            member = getattr(package, name)
            if inspect.isfunction(member):
                parameters = enumerate(inspect.signature(member).parameters.values())
                places = {p.name: -1 if p.kind == p.KEYWORD_ONLY else n for n, p in parameters}
                yield f"parameters of {name}", places
    commands = {
        emissions_command: "lookup vehicles plot prices table import audit allocate what-if",
        routing_command: "example plan check frontier distances",
    }
    for main, names in commands.items():
        for name in names.split():
            with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
                main([name, "--help"])
            usage = text.getvalue().partition("\n\n")[0]
            flags = [word.strip("[]()") for word in usage.split() if word.lstrip("[(").startswith("--")]
            yield f"flags of {name}", dict.fromkeys(flags, True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", emissions.ResultWarning)
    write_inputs()
    parts = (look_ups, audits, plans, second_release, surface)
    results = {name: plain(value) for part in parts for name, value in part()}
    json.dump(results, sys.stdout)
