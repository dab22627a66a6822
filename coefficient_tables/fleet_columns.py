"""The columns of a fleet. One file serves both commands, so each command accepts the other's columns."""

from math import inf

from .files import Column

# The words of a column that says yes or no, such as `refrigerated` and `returns`.
YES = ("yes", "y", "true", "1", "1.0", "x", "ja", "oui", "si", "sí", "tak")
NO = ("no", "n", "false", "0", "0.0", "none", "nein", "nee", "non", "nie")

PLANNING_COLUMNS = (
    Column("max_duration_h", "hours"),
    Column("start_h", "time"),
    Column("end_h", "time"),
    Column("range_km", positive=True),
    Column("capacity_pallets"),
    Column("capacity_m3"),
    Column("tags", "text"),
    Column("break_after_h", "hours", positive=True),
    Column("break_h", "hours", positive=True),
    Column("max_driving_h", "hours", positive=True),
    # An older fleet file may use the following names for something else, so their cells must fit too.
    Column("max_trips", least=-inf, tentative=True, lenient=True),
    Column("reload_h", "hours", tentative=True, lenient=True),
    Column("depot", "text", lenient=True),
    Column("returns", "text", lenient=True),
    Column("break_after_work_h", "hours", positive=True, tentative=True, lenient=True),
)
VEHICLE_COLUMNS = (
    Column("segment", "text", required=True),
    Column("fuel", "text"),
    Column("euro", "text", aliases=("euro_standard", "euro_class")),
    Column("technology", "text"),
    Column("category", "text"),
    Column("kwh_per_km", positive=True, aliases=("battery_kwh_per_km", "use_kwh_per_km")),
    Column("axles", "count", positive=True),
    Column("fuel_factor", positive=True),
    Column("refrigerated", "text"),
    Column("fuel_kg_per_100km", positive=True),
)
IDLING_COLUMNS = (Column("idle_l_per_h", most=50),)
WEIGHT_COLUMNS = (Column("empty_t", tentative=True),)
TOLL_COLUMNS = (Column("co2_class", "count", positive=True, most=5),)
COST_COLUMNS = (
    Column("driver_eur_per_day"),
    Column("driver_eur_per_h"),
    Column("fixed_eur_per_day"),
    Column("maintenance_eur_per_km"),
)
