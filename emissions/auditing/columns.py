"""The columns of the tables that become legs, and the columns that our own commands add to them."""

from collections.abc import Sequence
from dataclasses import replace

from coefficient_tables import limits
from coefficient_tables.files import Column
from coefficient_tables.files.columns import plain
from coefficient_tables.fleet_columns import VEHICLE_COLUMNS
from coefficient_tables.settings import AIR_AND_NOISE, AREAS, EXTERNAL_ITEMS, OPTIONAL_ITEMS

from ..physics.pollutants import WEAR

FASTEST_KMH = 200
MEASURED = ("fuel_l", "fuel_kg", "electricity_kwh")
DISTANCES = ("distance_km", "odometer_end_km", "odometer_km")  # the first that a table has gives its km
AUDITED_LITRES = "audited_fuel_l"  # the column for our litres where the trips have their own `fuel_l`
_CREDIT = -limits.NUMBER  # an amount of fuel may be negative, and is then a credit


def _moment(name: str, *words: str) -> Column:
    endings = ("time", "date", "datetime", "date_time", "timestamp")
    aliases = [f"{name}_{ending}" for ending in endings]
    return Column(name, "moment", tentative=True, aliases=(*aliases, f"trip_{name}", *words))


_PLACE_COLUMNS = (Column("area", "text", choices=AREAS), Column("country", "text"))
_SLOPE = Column("slope", "fraction", least=-1, most=1)

TRIP_COLUMNS = (
    Column(
        "vehicle",
        "text",
        required=True,
        blank=True,
        aliases=("vehicle_id",),
        spared_by=("fuel", "electricity_kwh"),
    ),
    Column("distance_km", required=True, blank=True, spared_by=("odometer_km", "odometer_end_km", *MEASURED)),
    Column("load_t", rivals=("load_share", "gross_t")),
    Column("load_share", "fraction", most=1, tentative=True, rivals=("load_t", "gross_t")),
    Column("speed_kmh", most=FASTEST_KMH, rivals=("duration_h", "end")),
    Column("duration_h", "hours", rivals=("speed_kmh", "end")),
    Column("standing_h", "hours"),
    Column("idle_h", "hours", tentative=True, aliases=("idling_h", "idle_time_h")),
    Column("trip", "text", aliases=("trip_id",)),
    Column("date", "date", rivals=("start", "end")),
    _moment("start", "started_at"),
    _moment("end", "ended_at", "stop_time"),
    Column("paid_days", tentative=True),
    *_PLACE_COLUMNS,
    _SLOPE,
    Column("toll_eur"),
    Column("toll_km", tentative=True),
    Column("fuel", "text"),
    Column("fuel_l", least=_CREDIT),
    Column("fuel_kg", least=_CREDIT, tentative=True),
    Column("electricity_kwh", least=_CREDIT, tentative=True),
    *(Column(f"given_{name}", least=_CREDIT, tentative=True) for name in MEASURED),  # in audited legs
    Column("odometer_start_km", tentative=True, yields_to=("distance_km",)),
    Column("odometer_end_km", tentative=True, yields_to=("distance_km",)),
    Column("odometer_km", tentative=True, yields_to=("distance_km", "odometer_end_km")),
    Column("fuel_l_per_100km", tentative=True, yields_to=("fuel_l", "fuel_kg")),
    Column("gross_t", tentative=True, yields_to=("load_t", "load_share")),
)
CARD_COLUMNS = (
    Column("vehicle", "text", required=True, aliases=("vehicle_id",)),
    Column("date", "date", required=True),
    Column("fuel_l", least=_CREDIT, aliases=("litres", "liters")),
    Column("fuel_kg", least=_CREDIT),
    Column("electricity_kwh", least=_CREDIT, aliases=("kwh",)),
    Column("fuel", "text", lenient=True),
)
ALLOCATION_COLUMNS = (
    Column("trip", "text", required=True, aliases=("trip_id",)),
    Column("customer", "text", required=True),
    Column("load_t", required=True),
    Column("direct_km", required=True, aliases=("direct_distance_km",)),
    Column("date", "date", tentative=True),
    Column("shipment_id", "text"),
)
COORDINATES = ("from_lat", "from_lon", "to_lat", "to_lon")
FOOTPRINT_COLUMNS = (
    Column("load_t", required=True),
    Column("distance_km", required=True, blank=True, spared_by=COORDINATES),
    Column("from_lat", least=-90, most=90),
    Column("from_lon", least=-180, most=180),
    Column("to_lat", least=-90, most=90),
    Column("to_lon", least=-180, most=180),
    Column("shipment_id", "text"),
    Column("customer", "text"),
    Column("date", "date"),
    *_PLACE_COLUMNS,
    Column("co2e_wtw_g_per_tkm"),
    Column("co2e_ttw_g_per_tkm", lenient=True),
    *(Column(name, "text") for name in ("segment", "euro", "fuel")),
    Column("capacity_t", positive=True),
    Column("speed_kmh", positive=True, most=FASTEST_KMH),
    Column("load_share", "fraction", most=1),
    Column("empty_share", "fraction", most=1),
    Column("truck_class", "text"),
    Column("refrigerated", "text"),
)
LINK_COLUMNS = (
    Column("link", "text", unique=True, aliases=("link_id",)),
    Column("distance_km", required=True),
    Column("speed_kmh", required=True, positive=True, most=FASTEST_KMH),
    _SLOPE,
    *_PLACE_COLUMNS,
)
MIX_COLUMNS = (
    Column("class", "text", required=True),
    Column("share", "fraction", required=True),
    *VEHICLE_COLUMNS,
    Column("load_share", "fraction", most=1),
)
TABLE_COLUMNS = {
    "trips": TRIP_COLUMNS,
    "fuel_card": CARD_COLUMNS,
    "shipments": (
        *FOOTPRINT_COLUMNS,
        *(replace(each, required=False) for each in ALLOCATION_COLUMNS if each.name in ("trip", "direct_km")),
    ),
    "links": LINK_COLUMNS,
}

_PLAN_COLUMNS = ("from", "to", "departure_h", "arrival_h", "departure", "arrival", "trip_of_day")
_MASSES = (
    *("fuel", "co2", "co2_biogenic", "wtt_co2e", "grid_co2e", "co2e_ttw", "co2e_wtt", "co2e_wtw", "so2"),
    *("co", "nox", "voc", "nmvoc", "pm", "ch4", "n2o", "nh3", *WEAR),
)
_COSTS = (
    *("driver", "fixed", "maintenance", "energy", "tolls", "grid_climate", AIR_AND_NOISE),
    *(*EXTERNAL_ITEMS, *OPTIONAL_ITEMS, "internal", "external", "total"),
)
INTENSITIES = {  # each figure that is given per km and per tonne-km: its sum, and the factor to its unit
    "co2_g": ("co2_kg", 1000),
    "external_eur": ("external_eur", 1),
    "total_eur": ("total_eur", 1),
    "co2e_ttw_g": ("co2e_ttw_kg", 1000),
    "co2e_wtt_g": ("co2e_wtt_kg", 1000),
    "co2e_wtw_g": ("co2e_wtw_kg", 1000),
}
_AUDIT_COLUMNS = (
    *("tonne_km", "tolled_km", "energy_use_mj", "flags", "fuel_basis", "fuel_l_per_100km"),
    # The audit has already turned these into km and litres.
    *("odometer_km", "odometer_start_km", "odometer_end_km", "given_fuel_l_per_100km"),
    *(f"{name}_kg" for name in _MASSES),
    *(f"{name}_eur" for name in _COSTS),
    *(f"{name}_per_{work}" for name in INTENSITIES for work in ("km", "tkm")),
)


def written_by_plan(header: Sequence[str]) -> bool:
    return {"departure_h", "arrival_h"} <= set(header)


def written_by_audit(header: Sequence[str]) -> bool:
    return {"energy_use_mj", "external_eur"} <= set(header)


def our_columns(header: Sequence[str]) -> list[Column]:
    """Return the columns that count as read because one of our plans or audits wrote them.

    In a file from elsewhere, we do not know what a column such as `arrival` or `co2_kg` holds.
    """
    header = [plain(cell) for cell in header]
    names: list[str] = []
    if written_by_plan(header):
        names += _PLAN_COLUMNS
    if written_by_audit(header):
        names += _AUDIT_COLUMNS
        names += header[header.index("energy_use_mj") : header.index("external_eur")]
    return [Column(name, "text") for name in dict.fromkeys(names) if name not in MEASURED]


def results_from(first: str, second: str, header: Sequence[str]) -> list[Column]:
    """Return the columns that an earlier footprint or inventory added, which run from `first` to `flags`."""
    header = list(header)
    if not {first, second, "flags"} <= set(header):
        return []
    return [Column(name, "text") for name in header[header.index(first) : header.index("flags") + 1]]


def measured_column(header: Sequence[str], name: str) -> str:
    """Return the name of the column that holds the user's measurements of `name`.

    In a file that an audit wrote, the column `name` holds our result, and `given_...` holds the measurement.
    The exception is `fuel_l`, which is the user's own if `audited_fuel_l` stands beside it, or if the file
    has no `fuel_basis`, as in the first release.
    """
    keeps_own_litres = AUDITED_LITRES in header or "fuel_basis" not in header
    if not written_by_audit(header) or (name == "fuel_l" and keeps_own_litres):
        return name
    return f"given_{name}"
