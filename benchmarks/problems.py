"""Seeded random problems of our own kind: rigid trucks priced from the guidebook, at seven speed levels."""

import numpy as np
import pandas as pd

import emissions
import routing
from routing.inputs import example
from routing.problem import Problem, Stop, VehicleType

TRUCKS = pd.DataFrame(
    {
        "id": ["small", "large"],
        "capacity_t": [9.5, 18],
        "segment": ["Rigid 7,5 - 12 t", "Rigid 14 - 20 t"],
        "euro": "IV",
        "driver_eur_per_day": [159.12, 171.20],
        "fixed_eur_per_day": [42.65, 54.60],
        "maintenance_eur_per_km": [0.059, 0.0787],
    }
)
OTHER_DEPOTS_KM = {"east": (60, 30), "west": (-50, -45)}  # from the first depot
SETTINGS = {
    "prices": "infras-iww-2004",
    "price_year": 2012,
    "load_model": "linear",
    "fuel_eur_per_l": {"diesel": 0.9009},
}


def regional(stops: int, seed: int, *, windows: bool = False) -> Problem:
    """The example's trucks and 8-hour day, in a square of 100 km round the depot.

    Roads are 1.3 times the straight line, loads 0.2 to 2 t, and service half an hour. With
    `windows`, each is 2 hours wide.
    """
    random = np.random.default_rng([stops, seed])
    places = np.vstack([[0, 0], random.uniform(-50, 50, (stops, 2))])
    loads, opens = (
        random.uniform(0.2, 2, stops).round(1).tolist(),
        random.uniform(0, 4.5, stops).round(2).tolist(),
    )
    rows = [
        Stop(str(n + 1), "delivery", loads[n], *((opens[n], opens[n] + 2) if windows else ()))
        for n in range(stops)
    ]
    degrees = ([37.6, -6.8] + places / [111.2, 88.1]).tolist()
    return Problem(
        tuple(
            stop._replace(lat=lat, lon=lon)
            for stop, (lat, lon) in zip([Stop("depot", "depot"), *rows], degrees, strict=True)
        ),
        (VehicleType("small", stops // 6 + 1, 9.5, 8), VehicleType("large", stops // 12 + 1, 18, 8)),
        emissions.cost_table(TRUCKS, SETTINGS),
        np.array([1.3 * np.hypot(*(places - place).T) for place in places]),
        np.tile(np.r_[0, np.full(stops, 0.5)], (2, 1)),
    )


def busy_day(stops: int, seed: int, *, whole: bool = False) -> Problem:
    """The trucks and settings of the depot's example, with every rule of a driver's day.

    A third of the stops are in a town round the depot, whose centre is for battery trucks only. The
    others are in a square of 200 km, so that some drivers need a break. A `whole` day has two more
    depots, each with trucks of every type, up to three trips, a limit on work, and one type that does not
    return.
    """
    random = np.random.default_rng([stops, seed])
    half_side = np.where(np.arange(stops) % 3 == 0, 8, 100)[:, None]
    places = np.vstack([[0, 0], half_side * random.uniform(-1, 1, (stops, 2))])
    if whole:
        places = np.vstack([places, list(OTHER_DEPOTS_KM.values())])
    km = np.array([1.3 * np.hypot(*(places - place).T) for place in places])
    town_km = np.minimum(km, 2 * example.TOWN_KM)
    hours = town_km / example.TOWN_KMH + (km - town_km) / example.COUNTRY_KMH

    pallets = random.integers(1, 3, stops)
    opens = random.choice([7, 8, 9, 10], stops)
    shops = {
        "id": np.arange(1, stops + 1),
        "kind": "delivery",
        "load_t": (pallets * random.uniform(0.25, 0.55, stops)).round(2),
        "pickup_t": np.where(random.random(stops) < 0.3, random.uniform(0.05, 0.6, stops), 0).round(2),
        "pallets": pallets,
        "volume_m3": (pallets * random.uniform(1, 2.2, stops)).round(1),
        "earliest_h": opens,
        "latest_h": opens + 4,
        "service_h": (8 + 4 * pallets) / 60,
        "vehicles": np.where(km[0, 1 : stops + 1] < 5, "zero-emission", ""),
    }
    depot = {"id": 0, "kind": "depot", "load_t": 0, "earliest_h": 5.5, "latest_h": 18, "service_h": 0}
    fleet = pd.DataFrame(example.DEPOT_FLEET).assign(count=stops // 20 + 1, capacity_m3=[30, 24, 26])
    settings = {name: value for name, value in example.DEPOT_SETTINGS.items() if "." not in name}
    settings["fuel_eur_per_l"] = {"diesel": example.DEPOT_SETTINGS["fuel_eur_per_l.diesel"]}
    rows = [depot, *pd.DataFrame(shops).to_dict("records")]
    settings["driver_rules"] = "eu-working-day" if whole else "eu"
    if whole:
        rows += [depot | {"id": name} for name in OTHER_DEPOTS_KM]
        fleet = fleet.assign(count=stops // 40 + 1, max_trips=3, reload_h=0.5)
        fleet = pd.concat(
            [fleet.assign(id=fleet["id"] + f" at {name}", depot=name) for name in ("0", *OTHER_DEPOTS_KM)],
            ignore_index=True,
        )
        fleet["returns"] = np.where(fleet.index == len(fleet) - 3, "no", "yes")
    else:
        fleet = fleet.drop(columns=["max_trips", "reload_h"], errors="ignore")
    return routing.make_problem(
        rows,
        fleet,
        emissions.cost_table(fleet, settings | {"speeds_kmh": [10, 15, 20, 30, 40, 50, 60, 70, 80]}),
        distances=km,
        durations=hours,
        settings=settings,
    )
