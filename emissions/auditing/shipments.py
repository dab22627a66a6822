"""The reader that turns a shipper's table of weights and distances into legs.

A shipment with its carrier's intensity, or with DESNZ's, becomes one leg that states its CO2e. A modelled
shipment becomes its share of a laden truck, and a second leg for that truck's empty running.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Indices, Mask
from coefficient_tables.errors import Note, listing
from coefficient_tables.files import Table
from coefficient_tables.files.input_tables import InputTables
from coefficient_tables.files.table import FARTHEST_KM
from coefficient_tables.measures import great_circle_km

from ..curves.edition import PUBLISHED, load_edition
from ..fleet.finding import is_refrigerated
from ..fleet.fuel_names import NO_FUEL_KNOWN, tank_meant
from ..fleet.search import NotFound
from ..fleet.segments import stated_tonnes
from ..fleet.trucks import Truck, distinct_rows, table_vehicles
from ..physics.constants import CONSTANTS
from .columns import COORDINATES, FOOTPRINT_COLUMNS, results_from
from .legs import DEFAULT_LOAD_SHARE, Legs, Reader, first_column, words_of
from .sums import grouped_tables
from .timing import DEFAULT_SPEED_KMH, moments
from .vehicles import UNKNOWN, AuditedFleet

BASES = ("carrier", "modelled", "published")
CARRIER, MODELLED, BY_CLASS = range(len(BASES))
DEFAULT_CLASS = "HGV"
MODEL_DEFAULTS = {"speed_kmh": DEFAULT_SPEED_KMH, "load_share": DEFAULT_LOAD_SHARE, "empty_share": 0.0}
HEAVIEST_SHIPMENT_T = 50  # no truck carries more, so a heavier row is a sum of shipments, or is in kg
LONGEST_ROAD_KM = 20_000
LEAST_G_PER_TKM = 2  # a carrier's intensity under this is probably in kg
_CLASS_WORDS = {
    "artic": "articulated",
    "artics": "articulated",
    "rigids": "rigid",
    "hgvs": "hgv",
    "vans": "van",
}


class PublishedIntensity(NamedTuple):
    """DESNZ's CO2e of a tonne-km in a diesel vehicle at the UK's average load, with its empty running."""

    truck_class: str
    refrigerated: bool
    published_name: str
    ttw_kg_per_tkm: float
    wtt_kg_per_tkm: float
    cells: str

    def __str__(self) -> str:
        cooled = ", refrigerated" if self.refrigerated and "refrigerated" not in self.published_name else ""
        return (
            f"CO2e of freight, {self.published_name}{cooled}, diesel, average load: {self.ttw_kg_per_tkm} "
            f"tank-to-wheel and {self.wtt_kg_per_tkm} well-to-tank, in kg/tonne-km; "
            f"{CONSTANTS['desnz-2026']['source']}, {self.cells}"
        )


@cache
def published_intensities() -> tuple[PublishedIntensity, ...]:
    with (PUBLISHED / "freight-desnz-2026.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return tuple(
        PublishedIntensity(name, cooled == "yes", published, float(ttw), float(wtt), cells)
        for name, cooled, published, ttw, wtt, cells in rows
    )


def _class_key(name: str) -> tuple[str, ...]:
    """Return a key that is equal for spellings such as `Rigid (>17 tonnes)` and `rigid > 17 t`."""
    parts = re.findall(r"[a-z]+|[\d.]+|<", name.casefold().replace(",", "."))
    return tuple(_CLASS_WORDS.get(part, part) for part in parts if part not in ("t", "tonnes", "all"))


def _published_row(name: str, refrigerated: bool) -> int | None:
    """Return a class's index in `published_intensities`. A refrigerated van takes the plain van's figure."""
    rows = published_intensities()
    key = _class_key(name)
    named = [row for row in rows if key in map(_class_key, (row.truck_class, row.published_name))]
    if not named:
        return None
    refrigerated |= all(row.refrigerated for row in named)
    alike = [n for n, row in enumerate(rows) if row.truck_class == named[0].truck_class]
    return next((n for n in alike if rows[n].refrigerated == refrigerated), alike[0])


def published_rows(table: Table, rows: Mask) -> Indices:
    """Return the index in `published_intensities` for each of the `rows`, and -1 for the other rows."""
    indices = np.full(len(rows), UNKNOWN)
    if not rows.any():
        return indices
    names, cooled = words_of(table, "truck_class"), words_of(table, "refrigerated")
    case, examples = distinct_rows([names, cooled, rows], len(rows))
    for code, n in enumerate(examples):
        if not rows[n]:
            continue
        try:
            refrigerated = bool(cooled[n]) and is_refrigerated(cooled[n])
        except NotFound as miss:
            table.faults.add(table.frame["refrigerated"], case == code, miss.faults[0])
            continue
        index = _published_row(names[n] or DEFAULT_CLASS, refrigerated)
        if index is None:
            known = listing(dict.fromkeys(repr(row.truck_class) for row in published_intensities()), 20)
            cause = (
                f"{{}} is not one of DESNZ's classes of truck; write one of {known}, or say which it is "
                "under [values.shipments.truck_class] in the settings"
            )
            table.faults.add(table.frame["truck_class"], case == code, Note(cause, "unknown_class"))
            continue
        indices[case == code] = index
        if refrigerated and not published_intensities()[index].refrigerated:
            cause = "DESNZ has no figure for refrigerated vans, so a plain van's figure is used"
            table.faults.add_warning(
                table.frame["refrigerated"], case == code, cause, "no_refrigerated_figure"
            )
    return indices


def _basis_of(table: Table) -> Indices:
    """Return each row's index in `BASES`. A carrier's intensity comes first, and then a segment."""
    has_intensity = ~np.isnan(table.numbers("co2e_wtw_g_per_tkm"))
    has_segment = np.asarray(words_of(table, "segment") != "")
    return np.where(has_intensity, CARRIER, np.where(has_segment, MODELLED, BY_CLASS))


def shipped_km(table: Table, detour_factor: float) -> Floats:
    """Return each row's `distance_km`, or else its great-circle distance times `detour_factor`."""
    km = table.numbers("distance_km")
    if not all(map(table.has, COORDINATES)):
        return km
    return np.where(np.isnan(km), detour_factor * great_circle_km(*map(table.numbers, COORDINATES)), km)


def _check_freight(table: Table, km: Floats) -> None:
    faults = table.faults
    load = table.numbers("load_t")
    cause = (
        "{} t is more than a truck carries, and is counted in full; if these are kg, name the column load_kg"
    )
    faults.add_warning(
        table.frame["load_t"], load > HEAVIEST_SHIPMENT_T, cause, "like_kilograms", weights=load * km
    )
    cells = first_column(table, "distance_km", *COORDINATES)
    cause = f"the row has no distance; give distance_km, or all of {listing(COORDINATES)}"
    faults.add(cells, np.isnan(km) & table.sound(), Note(cause, "blank_cell"))
    given = table.numbers("distance_km")
    repair = "if these are metres, name the column distance_m"
    faults.add(
        cells, given > LONGEST_ROAD_KM, Note(f"{{}} km is longer than any road; {repair}", "like_metres")
    )
    is_far = (given > FARTHEST_KM) & (given <= LONGEST_ROAD_KM)
    faults.add_warning(
        cells, is_far, f"{{}} km is a long way by road; {repair}", "like_metres", weights=load * km
    )
    if all(map(table.has, COORDINATES)):
        from_lat, from_lon, to_lat, to_lon = map(table.numbers, COORDINATES)
        is_nowhere = ((from_lat == 0) & (from_lon == 0)) | ((to_lat == 0) & (to_lon == 0))
        cause = (
            "the coordinates give {} km, or are both zero; check them, and that lat and lon are not swapped"
        )
        is_suspect = np.isnan(given) & (is_nowhere | (km > FARTHEST_KM))
        faults.add_warning(
            pd.Series(km.round(), cells.index), is_suspect, cause, "stray_coordinates", load * km
        )


def _carriers_intensities(table: Table) -> tuple[Floats, Floats]:
    """Return the carriers' intensities in kg CO2e per tonne-km, from tank to wheel and from well to wheel."""
    ttw, wtw = table.numbers("co2e_ttw_g_per_tkm"), table.numbers("co2e_wtw_g_per_tkm")
    if table.has("co2e_wtw_g_per_tkm"):
        cells = table.frame["co2e_wtw_g_per_tkm"]
        cause = (
            "{} g per tonne-km is very low, but is used as given; check that it is in grams, and leave "
            "the cell blank if it is not known"
        )
        table.faults.add_warning(
            cells, wtw < LEAST_G_PER_TKM, cause, "intensity_low", table.numbers("load_t")
        )
        cause = "{} is less than co2e_ttw_g_per_tkm, which is a part of it; correct the two intensities"
        table.faults.add(cells, wtw < ttw, Note(cause, "out_of_range"))
    if table.has("co2e_ttw_g_per_tkm"):
        cause = "{} is not used without co2e_wtw_g_per_tkm; give the carrier's figure from well to wheel too"
        is_alone = ~np.isnan(ttw) & np.isnan(wtw)
        table.faults.add_warning(table.frame["co2e_ttw_g_per_tkm"], is_alone, cause, "intensity_not_used")
    return np.where(np.isnan(wtw), np.nan, ttw) / 1000, wtw / 1000


def _warn_of_unused_cells(table: Table, rows: Mask) -> None:
    """Warn where one of the `rows`, which take DESNZ's figure, gives a fuel or a share that it cannot use."""
    fuels = words_of(table, "fuel")
    is_other = [bool(name) and tank_meant(name) not in ("diesel", "B7") for name in fuels.categories]
    unused = {"fuel": np.array(is_other, bool).take(fuels.codes)}
    for name in ("load_share", "empty_share"):
        unused[name] = ~np.isnan(table.numbers(name)) & ~table.defaulted(name)
    cause = (
        "{} is not used, since the row takes DESNZ's figure for a diesel vehicle at the UK's average load; "
        "to model the truck, give its segment, euro and capacity_t"
    )
    for name in filter(table.has, unused):
        table.faults.add_warning(table.frame[name], rows & unused[name], cause, "not_modelled")


def _check_model_figures(table: Table, rows: Mask) -> None:
    faults = table.faults
    lacks_capacity = rows & np.isnan(table.numbers("capacity_t")) & table.sound()
    cause = "a modelled truck needs its capacity_t; give it in a column, or under [defaults.shipments]"
    faults.add(table.frame["segment"], lacks_capacity, Note(cause, "no_capacity"))
    impossible = {
        "load_share": (0, "a truck with a load share of 0 carries no shipment; give its share when laden"),
        "empty_share": (1, "a truck that is empty on all its km carries no shipment; give a share under 1"),
    }
    for name, (value, cause) in impossible.items():
        if table.has(name):
            faults.add(table.frame[name], rows & (table.numbers(name) == value), Note(cause, "out_of_range"))
    if table.has("capacity_t"):
        capacity = table.numbers("capacity_t")
        cause = "{} t is more than a truck carries; if these are kg, name the column capacity_kg"
        is_heavy = rows & (capacity > HEAVIEST_SHIPMENT_T)
        faults.add_warning(table.frame["capacity_t"], is_heavy, cause, "like_kilograms", weights=capacity)


class Shipments(Reader):
    """The reader of a shipper's table."""

    def legs(self, fleet: AuditedFleet, input_tables: InputTables) -> Iterator[Legs]:
        ours = partial(results_from, "basis", "shipped_km")
        for table in grouped_tables("shipments", self, FOOTPRINT_COLUMNS, fleet, input_tables, "basis", ours):
            yield self._resolved(table, fleet)

    def _modelled_trucks(self, table: Table, fleet: AuditedFleet, rows: Mask) -> Indices:
        """Add the trucks that the `rows` describe to the fleet, and return the index of each row's truck."""
        edition = load_edition(self.settings.edition, self.settings.folder)
        modelled = table if rows.all() else replace(table, frame=table.frame[rows])
        codes, vehicles = table_vehicles(modelled, edition)
        example = np.zeros(len(vehicles) + 1, np.intp)
        example[codes] = np.arange(len(codes))
        trucks = []
        for vehicle, segment in zip(vehicles, modelled.frame["segment"].array[example[:-1]], strict=True):
            name = f"{segment} ({vehicle})"
            trucks.append(Truck(name, vehicle, np.nan, 1, {}, gross_t=stated_tonnes(segment)))
        return np.array([*map(fleet.with_unlisted, trucks), UNKNOWN]).take(codes)

    def _resolved(self, table: Table, fleet: AuditedFleet) -> Legs:
        km = shipped_km(table, self.settings.detour_factor)
        _check_freight(table, km)
        load = table.numbers("load_t")
        basis = _basis_of(table)
        is_modelled = basis == MODELLED
        legs = Legs(
            table,
            fleet,
            row=np.arange(len(km)),
            truck=np.full(len(km), fleet.without_class(NO_FUEL_KNOWN)),
            km=np.where(is_modelled, km, np.nan),
            load_t=load,
            speed_kmh=table.numbers("speed_kmh", DEFAULT_SPEED_KMH),
            slope=np.zeros(len(km)),
            date=moments(table, "date"),
            own_group=pd.Categorical.from_codes(basis, BASES),
            own_group_name="basis",
            country=table.frame["country"].array if table.has("country") else None,
            area=table.frame["area"].array if table.has("area") else None,
        )
        ttw, wtw = _carriers_intensities(table)
        if not is_modelled.all():
            published = published_rows(table, basis == BY_CLASS)
            _warn_of_unused_cells(table, basis == BY_CLASS)
            by_class = [(row.ttw_kg_per_tkm, row.wtt_kg_per_tkm) for row in published_intensities()]
            class_ttw, class_wtt = np.array([*by_class, (np.nan, np.nan)]).T.take(published, axis=1)
            tkm = load * km
            ttw_kg = tkm * np.where(basis == CARRIER, ttw, class_ttw)
            wtw_kg = tkm * np.where(basis == CARRIER, wtw, class_ttw + class_wtt)
            legs = replace(legs, stated_tkm=tkm, stated_ttw_kg=ttw_kg, stated_wtw_kg=wtw_kg)
        if not is_modelled.any():
            return legs
        _check_model_figures(table, is_modelled)
        legs.truck[is_modelled] = self._modelled_trucks(table, fleet, is_modelled)
        return _on_trucks(legs, is_modelled)

    def columns_to_write(self, legs: Legs, figures: dict[str, Any]) -> dict[str, Any]:
        """Return the columns to write beside each shipment.

        No column is called `co2e_wtw_g_per_tkm`, because that column would be read back as the carrier's own
        figure.
        """
        return {
            "basis": pd.Categorical.from_codes(_basis_of(legs.table).take(legs.row_indices), BASES),
            "shipped_km": shipped_km(legs.table, self.settings.detour_factor).take(legs.row_indices),
            "tonne_km": figures["tonne_km"],
            "intensity_g_per_tkm": figures["co2e_wtw_g_per_tkm"],
            **{
                name: values
                for name, values in figures.items()
                if not name.endswith(("km", "_share")) and name not in ("internal_eur", "total_eur")
            },
        }


def _on_trucks(legs: Legs, is_modelled: Mask) -> Legs:
    """Turn each modelled shipment into its share of a laden truck, and a second leg for the empty km."""
    table = legs.table
    load_share = table.numbers("load_share", MODEL_DEFAULTS["load_share"])
    empty_share = table.numbers("empty_share", MODEL_DEFAULTS["empty_share"])
    truck_load_t = table.numbers("capacity_t") * load_share
    with np.errstate(all="ignore"):  # a bad row may divide by zero
        laden = replace(
            legs,
            load_t=np.where(is_modelled, truck_load_t, legs.load_t),
            load_share=load_share,
            weight=np.where(is_modelled, legs.load_t / truck_load_t, 1),
        )
        empty_km_per_km = empty_share / (1 - empty_share)
    both = laden.take(np.repeat(legs.row, 1 + (is_modelled & (empty_share > 0))))
    is_laden = both.is_first_of_row
    return replace(
        both,
        load_t=both.load_t * is_laden,
        load_share=load_share.take(both.row) * is_laden,
        weight=both.weighted(np.where(is_laden, 1, empty_km_per_km.take(both.row))),
    )
