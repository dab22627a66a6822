"""A made-up day of a grocery depot, in which the rules of a driver's day bind. Only its towns are real."""

from collections.abc import Iterator, Mapping
from random import Random
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.geography import great_circle_km

CITY = "Huelva"
HILLS_FROM_LAT = 37.6
TOWN_KM = 2  # at each end of a road
TOWN_KMH = 22
COUNTRY_KMH = 68
HILL_KMH = 48
WINDOWS = (("7:00", "11:00"), ("7:00", "14:00"), ("9:00", "15:00"), ("8:00", "13:00"))  # the zone's is first
LATEST_IN_HILLS = "15:00"
SETTINGS = {
    "description": "A made-up day of a grocery depot: the towns are real, but the shops, orders, roads, "
    "low-emission zone, trucks and their running costs are not.",
    "prices": "ce-delft-2024",
    "country": "ES",
    "area": "suburban",
    "load_model": "linear",
    "climate_scope": "wtw",
    "flexible_start": True,
    "driver_rules": "eu-working-day",
    "electricity_eur_per_kwh": 0.18,
    "fuel_eur_per_l.diesel": 1.25,
}
FLEET = {
    "id": ["diesel18", "diesel12", "battery16"],
    "count": [3, 3, 3],
    "capacity_t": [9.5, 5.5, 6.5],
    "capacity_pallets": [18, 15, 16],
    "range_km": [None, None, 150],
    "tags": ["", "", "zero-emission"],
    "max_trips": 2,
    "reload_min": 30,
    "max_duration_h": 10,
    "end_h": "17:00",
    "segment": ["18 t", "12 t", "16 t"],
    "fuel": ["diesel", "diesel", "electric"],
    "euro": ["Euro VI", "Euro V", ""],
    "driver_eur_per_h": 21,
    "fixed_eur_per_day": [75, 55, 85],
    "maintenance_eur_per_km": [0.11, 0.09, 0.07],
}


class Round(NamedTuple):
    """One of the dispatcher's fixed rounds: its towns in driving order, each with its number of shops."""

    name: str
    vehicle: str
    shops: Mapping[str, int]


ROUNDS = (
    Round("centre", "battery16", {CITY: 9}),
    Round("city", "battery16", {CITY: 6, "Punta Umbría": 3}),
    Round("coast", "diesel18", {"Isla Cristina": 4, "Ayamonte": 4}),
    Round("west", "diesel12", {"Cartaya": 3, "Lepe": 4, "Alosno": 1}),
    Round(
        "hills",
        "diesel18",
        {"Valverde del Camino": 2, "Nerva": 2, "Aracena": 3, "Cortegana": 2, "Calañas": 1},
    ),
    Round("east", "diesel12", {"La Palma del Condado": 3, "Hinojos": 2, "Almonte": 3}),
    Round("near", "battery16", {"Moguer": 5, "Rociana del Condado": 3}),
)


def _shops(places: Mapping[str, tuple[float, float]]) -> Iterator[dict[str, Any]]:
    draw = Random(1).random  # the one method whose sequence Python promises to keep
    for each in ROUNDS:
        towns = [town for town, count in each.shops.items() for _ in range(count)]
        for town in towns:
            lat, lon = places[town]
            in_zone = town == CITY and each.name == "centre"
            spread = 0.03 if town == CITY and not in_zone else 0.012  # degrees
            pallets = 1 + int(2.2 * draw())
            earliest, latest = WINDOWS[0 if in_zone else int(len(WINDOWS) * draw())]
            if lat > HILLS_FROM_LAT:
                latest = LATEST_IN_HILLS
            yield {
                "kind": "delivery",
                "load_t": round(pallets * (0.25 + 0.3 * draw()), 2),
                "pallets": pallets,
                "pickup_t": round(0.05 + 0.15 * draw(), 2) if draw() < 0.3 else None,
                "earliest_h": earliest,
                "latest_h": latest,
                "service_min": 8 + 4 * pallets,
                "vehicles": "zero-emission" if in_zone else "",
                "name": f"{town} centre" if in_zone else town,
                "lat": round(lat + spread * (draw() - 0.5), 4),
                "lon": round(lon + spread * (draw() - 0.5), 4),
                "route": each.name,
                "vehicle": each.vehicle,
            }


def _roads(stops: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A road is slow in the towns at its ends, and longer and slower if it leads into the hills."""
    lat = stops["lat"].to_numpy()
    lon = stops["lon"].to_numpy()
    hilly = np.maximum.outer(lat, lat) > HILLS_FROM_LAT
    km = np.where(hilly, 1.45, 1.3) * great_circle_km(lat[:, None], lon[:, None], lat, lon)
    town_km = np.minimum(km, 2 * TOWN_KM)
    minutes = 60 * (town_km / TOWN_KMH + (km - town_km) / np.where(hilly, HILL_KMH, COUNTRY_KMH))
    ids = stops["id"].tolist()
    return {
        name: pd.DataFrame(cells.round(2), pd.Index(ids, name=corner), ids).reset_index()
        for name, corner, cells in (("distances", "distance_km", km), ("durations", "duration_min", minutes))
    }


def _dispatchers_routes(shops: pd.DataFrame) -> pd.DataFrame:
    """Fixed rounds from town to town. In a town, the shop that closes first is served first."""
    towns = shops.groupby(["route", "name"], sort=False).ngroup()
    ordered = shops.assign(town=towns).sort_values(["town", "latest_h", "lat"])
    return ordered[["route", "vehicle", "id"]].rename(columns={"id": "stop"})


def depot_tables(
    depot: tuple[str, float, float], places: Mapping[str, tuple[float, float]]
) -> dict[str, pd.DataFrame]:
    """The day's tables by name. `places` has each town's latitude and longitude."""
    shops = pd.DataFrame(_shops(places))
    shops.insert(0, "id", [f"S{number:02}" for number in range(1, len(shops) + 1)])
    name, lat, lon = depot
    yard = {"id": "depot", "kind": "depot", "load_t": 0, "pallets": 0, "service_min": 0}
    yard |= {"earliest_h": "5:30", "latest_h": "18:00", "name": name, "lat": lat, "lon": lon}
    stops = pd.DataFrame([yard, *shops.to_dict("records")], columns=shops.columns.drop(["route", "vehicle"]))
    return {
        "stops": stops,
        "fleet": pd.DataFrame(FLEET),
        **_roads(stops),
        "routes": _dispatchers_routes(shops),
    }
