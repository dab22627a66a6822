"""The columns of a table of trips, and those that our own commands write beside them."""

from collections.abc import Sequence

from coefficient_tables.files import Column
from coefficient_tables.files.columns import plain
from coefficient_tables.settings import AIR_AND_NOISE, AREAS, EXTERNAL_ITEMS, OPTIONAL_ITEMS

from ...physics.pollutants import WEAR

FASTEST_KMH = 200
BASES = ("measured", "calibrated", "modelled")  # what a leg's fuel or electricity rests on
MEASURED = ("fuel_l", "fuel_kg", "electricity_kwh")


def _moment(name: str, *words: str) -> Column:
    endings = ("time", "date", "datetime", "date_time", "timestamp")
    aliases = [f"{name}_{ending}" for ending in endings]
    return Column(name, "moment", tentative=True, aliases=(*aliases, f"trip_{name}", *words))


TRIP_COLUMNS = (
    Column("vehicle", "text", required=True, aliases=("vehicle_id",)),
    Column("distance_km", required=True),
    Column("load_t", rivals=("load_share",)),
    Column("load_share", "fraction", most=1, tentative=True, rivals=("load_t",)),
    Column("speed_kmh", most=FASTEST_KMH, rivals=("duration_h", "end")),
    Column("duration_h", "hours", rivals=("speed_kmh", "end")),
    Column("standing_h", "hours"),
    Column("idle_h", "hours", tentative=True, aliases=("idling_h", "idle_time_h")),
    Column("trip", "text", aliases=("trip_id",)),
    Column("date", "date", rivals=("start", "end")),
    _moment("start", "started_at"),
    _moment("end", "ended_at", "stop_time"),
    Column("paid_days", tentative=True),
    Column("area", "text", choices=AREAS),
    Column("country", "text"),
    Column("slope", "fraction", least=-1, most=1),
    Column("toll_eur"),
    Column("toll_km", tentative=True),
    Column("fuel", "text"),
    Column("fuel_l"),
    Column("fuel_kg", tentative=True),
    Column("electricity_kwh", tentative=True),
    *(Column(f"given_{name}", tentative=True) for name in MEASURED),  # in the legs that an audit wrote
)

_PLAN_COLUMNS = ("from", "to", "departure_h", "arrival_h", "departure", "arrival")
_MASSES = (
    *("fuel", "co2", "co2_biogenic", "wtt_co2e", "grid_co2e", "co2e_ttw", "co2e_wtt", "co2e_wtw", "so2"),
    *("co", "nox", "voc", "nmvoc", "pm", "ch4", "n2o", "nh3", *WEAR),
)
_COSTS = (
    *("driver", "fixed", "maintenance", "energy", "tolls", "grid_climate", AIR_AND_NOISE),
    *(*EXTERNAL_ITEMS, *OPTIONAL_ITEMS, "internal", "external", "total"),
)
INTENSITIES = {  # what is given per km and per tonne-km: the sum that it comes from, and the change of unit
    "co2_g": ("co2_kg", 1000),
    "external_eur": ("external_eur", 1),
    "total_eur": ("total_eur", 1),
    "co2e_ttw_g": ("co2e_ttw_kg", 1000),
    "co2e_wtt_g": ("co2e_wtt_kg", 1000),
    "co2e_wtw_g": ("co2e_wtw_kg", 1000),
}
_AUDIT_COLUMNS = (
    *("tonne_km", "tolled_km", "energy_use_mj", "flags", "fuel_basis", "fuel_l_per_100km"),
    *(f"{name}_kg" for name in _MASSES),
    *(f"{name}_eur" for name in _COSTS),
    *(f"{name}_per_{work}" for name in INTENSITIES for work in ("km", "tkm")),
)


AUDITED_LITRES = "audited_fuel_l"  # our litres, in the legs of trips that have a `fuel_l` of their own


def written_by_plan(header: Sequence[str]) -> bool:
    return {"departure_h", "arrival_h"} <= set(header)


def written_by_audit(header: Sequence[str]) -> bool:
    return {"energy_use_mj", "external_eur"} <= set(header)


def our_columns(header: Sequence[str]) -> list[Column]:
    """The columns that count as read because a plan or an audit wrote them.

    In anyone else's file, `arrival` or `co2_kg` holds something that we do not know.
    """
    header = [plain(cell) for cell in header]
    names: list[str] = []
    if written_by_plan(header):
        names += _PLAN_COLUMNS
    if written_by_audit(header):
        names += _AUDIT_COLUMNS
        names += header[header.index("energy_use_mj") : header.index("external_eur")]
    return [Column(name, "text") for name in dict.fromkeys(names) if name not in MEASURED]
