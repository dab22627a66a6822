"""Writes the manual's page "How close is it?" and its picture: our figures beside published ones.

The page's words are in `closeness.md`, beside this file. Every figure in it is filled in from here.
"""

from pathlib import Path
from string import Template
from typing import NamedTuple

import pandas as pd

import emissions

from .harness import DATA, require

REFERENCES = DATA / "ghg"
DOCS = Path(__file__).parents[1] / "docs"
DIESEL_KG_PER_L = 0.8325
MJ_PER_KWH = 3.6

# Where a source gives no speed, load or class, these are our assumptions. The page states them.
TOWN_KMH, RURAL_KMH, MIXED_KMH, MOTORWAY_KMH = 30, 60, 45, 80
LONG_HAUL_PAYLOAD_T = 19.3
DESNZ_CLASSES = {
    "Class III (1.74 to 3.5 tonnes)": "N1-III",
    "Rigid (>3.5 - 7.5 tonnes)": "7.5 t",
    "Rigid (>7.5 tonnes-17 tonnes)": "12 t",
    "Rigid (>17 tonnes)": "26 t",
    "Articulated (>3.5 - 33t)": "articulated 32 t",
    "Articulated (>33t)": "40 t",
}


class Point(NamedTuple):
    case: str
    unit: str
    published: float
    ours: float

    @property
    def ratio(self) -> float:
        return self.ours / self.published


def reference(name: str) -> pd.DataFrame:
    return pd.read_csv(REFERENCES / f"{name}.csv")


def diesel(segment: str, kmh: float, load_share: float, factor: str, unit: str) -> float:
    vehicle = emissions.find_vehicle(segment, 6)
    result = emissions.factors(vehicle, kmh * emissions.ureg("km/h"), load_share, pollutants=[factor])
    return float(getattr(result, factor).m_as(unit))


def battery(segment: str, kmh: float, load_share: float) -> float:
    vehicle = emissions.find_vehicle(segment, fuel="electric")
    result = emissions.factors(vehicle, kmh * emissions.ureg("km/h"), load_share, pollutants=["electricity"])
    return float(result.electricity.m_as("kWh/km"))


class Tractor:
    """A 40 t tractor-trailer, with the payload and the mean speeds of VECTO's runs of one."""

    def __init__(self) -> None:
        runs = reference("vecto-runs").query("gross_weight_t == 40")
        speeds = runs.groupby("cycle")["mean_speed_kmh"].mean().round()
        self.kmh = {"long haul": speeds["long haul"], "regional": speeds["regional delivery"]}
        self.capacity_t = 40 - runs["total_mass_kg"].min() / 1000

    def point(self, case: str, mission: str, payload_t: float, unit: str, published: float) -> Point:
        kmh = self.kmh[mission.partition(",")[0]]
        load_share = payload_t / self.capacity_t
        if unit == "g CO2/km":
            return Point(case, "g CO₂/km", published, diesel("40 t", kmh, load_share, "co2", "g/km"))
        litres = diesel("40 t", kmh, load_share, "fuel", "kg/km") / DIESEL_KG_PER_L
        return Point(case, unit, published, 100 * litres)


def icct_tests(tractor: Tractor) -> list[Point]:
    tests = reference("validation-points").query("source.str.startswith('ICCT')")
    return [
        tractor.point(test.vehicle, test.mission, LONG_HAUL_PAYLOAD_T, test.unit, test.value)
        for test in tests.itertuples()
    ]


def certificates(tractor: Tractor) -> list[Point]:
    rows = reference("validation-points")
    certified = rows.query("kind == 'VECTO certificate'")
    means = certified.groupby(["mission", "payload_t", "unit"], as_index=False)["value"].mean()
    means["vehicle"] = f"Mean of {certified['vehicle'].nunique()} certificates"
    fleet = rows.query("kind == 'VECTO fleet mean' and mission.str.startswith('long haul')")
    fleet = fleet.assign(vehicle="EU mean of group 5-LH, 2021")
    points = []
    for row in pd.concat([means, fleet]).itertuples():
        case = f"{row.vehicle}: {row.mission.partition(',')[0]}, {row.payload_t:g} t"
        points.append(tractor.point(case, row.mission, row.payload_t, row.unit, row.value))
    return points


def vecto_runs() -> pd.DataFrame:
    """Each run of a truck, with our fuel over its own as `ratio`."""
    runs = reference("vecto-runs").query("gross_weight_t >= 7.5")
    ours = [
        diesel(f"{run.gross_weight_t:g} t", run.mean_speed_kmh, float(run.load == "full"), "fuel", "g/km")
        for run in runs.itertuples()
    ]
    return runs.assign(ratio=ours / runs["value"])


def desnz_energy(powertrain: str) -> pd.Series:
    rows = reference("desnz2026-freight").query("unit == 'kWh/km' and group in ('HGV', 'van')")
    rows = rows[(rows["powertrain"] == powertrain) & (rows["laden"].fillna("50%") == "50%")]
    return rows.set_index("class")["value"]


def desnz_classes(kmh: float) -> list[Point]:
    published = desnz_energy("Diesel")
    points = []
    for name, segment in DESNZ_CLASSES.items():
        ours = diesel(segment, kmh, 0.5, "energy", "MJ/km") / MJ_PER_KWH
        points.append(Point(f"{name}, as {segment}", "kWh/km", published[name], ours))
    return points


def battery_trials() -> list[Point]:
    """The first is the one that the model was fitted to."""
    measured = reference("battery-consumption").set_index("vehicle")["value"]
    points = []
    for driving, kmh in (("urban", TOWN_KMH), ("rural", RURAL_KMH), ("all driving", MIXED_KMH)):
        case = f"Cenex, 19 t, {driving}; half laden at {kmh} km/h"
        published = 1 / measured[f"DAF LF Electric, {driving}"]
        points.append(Point(case, "kWh/km", published, battery("19 t", kmh, 0.5)))
    for end, load, load_share in (("lowest", "empty", 0), ("highest", "full", 1)):
        case = f"ICCT, {end} of 91 tractors; 40 t, {load} at {MOTORWAY_KMH} km/h"
        published = measured[f"91 tractor-trailers, {end}"] / 100
        points.append(Point(case, "kWh/km", published, battery("40 t", MOTORWAY_KMH, load_share)))
    published = desnz_energy("Battery Electric Vehicle")["Class III (1.74 to 3.5 tonnes)"]
    case = f"DESNZ, class III van; half laden at {MIXED_KMH} km/h"
    return [*points, Point(case, "kWh/km", published, battery("N1-III", MIXED_KMH, 0.5))]


def makers_claims() -> list[Point]:
    claims = reference("battery-consumption").query("kind == 'maker'").astype({"gross_weight_t": float})
    return [
        Point(claim.vehicle, claim.unit, claim.value, battery(f"{claim.gross_weight_t:g} t", RURAL_KMH, 0.5))
        for claim in claims.query("gross_weight_t > 3.5").itertuples()
    ]


def markdown(names: list[str], rows: list[list[str]]) -> str:
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [names, ["---"] * len(names), *rows])


def figure_of(value: float) -> str:
    return f"{value:#.3g}".rstrip(".")


def table(points: list[Point]) -> str:
    rows = [
        [point.case, point.unit, figure_of(point.published), figure_of(point.ours), f"{point.ratio:.2f}"]
        for point in points
    ]
    return markdown(["Case", "Unit", "Published", "Ours", "Ratio"], rows)


def runs_table(runs: pd.DataFrame) -> str:
    cycles = list(runs["cycle"].unique())
    rows = []
    for gross_t, of_truck in runs.groupby("gross_weight_t"):
        ratio = of_truck.set_index(["cycle", "load"])["ratio"]
        cells = [f"{ratio[cycle, 'empty']:.2f}, {ratio[cycle, 'full']:.2f}" for cycle in cycles]
        rows.append([f"{gross_t:g} t", *cells])
    return markdown(["Truck", *(cycle.capitalize() for cycle in cycles)], rows)


def ratios(points: list[Point]) -> list[float]:
    return [point.ratio for point in points]


def span(values: list[float]) -> str:
    return f"{min(values):.2f} to {max(values):.2f}"


def draw(groups: dict[str, list[float]], fitted: float) -> None:
    """A row of dots for each source. The `fitted` ratio is a ring in the row of the battery trials."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.9), layout="constrained")
    axes = figure.subplots()
    axes.axvline(1, color="0.25", linewidth=1)
    for row, (name, values) in enumerate(groups.items()):
        colour = "#c75b12" if name.startswith("Battery") else "#1f5f99"
        axes.plot(values, [row] * len(values), "o", color=colour, alpha=0.6, markeredgewidth=0)
        if name.startswith("Battery: trials"):
            axes.plot(fitted, row, "o", markersize=11, color=colour, fillstyle="none")
            axes.annotate("fitted", (fitted, row), (10, 4), textcoords="offset points", color=colour)
    axes.set_yticks(range(len(groups)), list(groups))
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.set_xlabel("Our figure over the published one (under 1, ours is lower)")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "pictures" / "closeness.png", dpi=110)


def compared() -> tuple[str, dict[str, list[float]], float]:
    """The page, and what `draw` takes."""
    tractor = Tractor()
    tests = icct_tests(tractor)
    certified = certificates(tractor)
    runs = vecto_runs()
    classes = desnz_classes(RURAL_KMH)
    fitted, *trials = battery_trials()
    claims = makers_claims()
    marked = fitted._replace(case=f"{fitted.case} (**fitted**)")
    page = Template(Path(__file__).with_suffix(".md").read_text(encoding="utf-8")).substitute(
        tractors=table(tests + certified),
        tractors_span=span(ratios(tests + certified)),
        long_haul_kmh=f"{tractor.kmh['long haul']:g}",
        regional_kmh=f"{tractor.kmh['regional']:g}",
        capacity_t=f"{tractor.capacity_t:g}",
        payload_t=LONG_HAUL_PAYLOAD_T,
        runs=runs_table(runs),
        runs_span=span(list(runs["ratio"])),
        runs_median=f"{runs['ratio'].median():.2f}",
        classes=table(classes),
        classes_span=span(ratios(classes)),
        classes_in_town=span(ratios(desnz_classes(TOWN_KMH))),
        town_kmh=TOWN_KMH,
        rural_kmh=RURAL_KMH,
        trials=table([marked, *trials]),
        trucks_span=span(ratios(trials[:-1])),
        van_ratio=f"{trials[-1].ratio:.2f}",
        claims=len(claims),
        claims_span=span(ratios(claims)),
    )
    groups = {
        "Diesel: ICCT's tests": ratios(tests),
        "Diesel: VECTO's certificates": ratios(certified),
        "Diesel: VECTO's runs": list(runs["ratio"]),
        "Diesel: DESNZ's classes": ratios(classes),
        "Battery: trials of trucks": ratios(trials[:-1]),
        "Battery: DESNZ's van": ratios(trials[-1:]),
        "Battery: makers' claims": ratios(claims),
    }
    return page, groups, fitted.ratio


def main() -> None:
    require(REFERENCES)
    page, groups, fitted = compared()
    (DOCS / "closeness.md").write_text(page, encoding="utf-8")
    draw(groups, fitted)
    print(page)


if __name__ == "__main__":
    main()
