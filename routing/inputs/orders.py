"""Turn the rows of an order list into stops: merge them, split them, and find them in a matrix."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count
from math import ceil, fsum, inf, isnan
from typing import NamedTuple

import numpy as np
import pandas as pd

from coefficient_tables import limits
from coefficient_tables.arrays import Indices, Mask
from coefficient_tables.errors import Note, counted, listing
from coefficient_tables.files import Table
from coefficient_tables.files.headers.paste import quoted
from coefficient_tables.files.matrix import Ids, loose_id
from coefficient_tables.measures import great_circle_km

from ..problem import TOLERANCE, Stop, VehicleType

AMOUNTS = ("load_t", "pickup_t", "pallets", "volume_m3")
ONE_PLACE_KM = 0.5  # merged rows get a warning if their coordinates are further apart than this


class StopOfOrders(NamedTuple):
    """A stop, with the positions in the order list of the orders that it serves."""

    stop: Stop
    rows: list[int]


def place_names(orders: Table) -> list[str]:
    """Return each order's `place_id`, or its own id where it has none."""
    return [place or own for place, own in zip(orders.texts("place_id"), orders.texts("id"), strict=True)]


def _merged(stops: Sequence[Stop]) -> Stop:
    """Return one stop with the summed amounts, and with the first name and coordinates that are given."""
    if len(stops) == 1:
        return stops[0]
    located = next((stop for stop in stops if not isnan(stop.lat + stop.lon)), stops[0])
    return stops[0]._replace(
        **{name: fsum(getattr(stop, name) for stop in stops) for name in AMOUNTS},  # type: ignore[arg-type]
        name=next((stop.name for stop in stops if stop.name), ""),
        lat=located.lat,
        lon=located.lon,
        orders=tuple(dict.fromkeys(stop.id for stop in stops)),
    )


def merge(stops: Sequence[Stop], orders: Table) -> list[StopOfOrders]:
    """Merge into one stop the rows that have the same place, kind, window and allowed vehicles."""
    groups = defaultdict(list)
    for row, (stop, place) in enumerate(zip(stops, orders.texts("place_id"), strict=True)):
        where = ("place", loose_id(place)) if place and stop.kind != "depot" else ("id", stop.id)
        groups[where, stop.kind, stop.earliest_h, stop.latest_h, stop.vehicles].append(row)
    visits = [StopOfOrders(_merged([stops[row] for row in rows]), rows) for rows in groups.values()]

    merged_at = np.empty((len(stops), 2))
    for stop, rows in visits:
        merged_at[rows] = stop.lat, stop.lon
    apart_km = great_circle_km(orders.numbers("lat"), orders.numbers("lon"), *merged_at.T)
    warning = (
        "the row is merged with an earlier one that lies {} km away, and is served there; "
        "if these are two addresses, give each its own place_id"
    )
    cells = pd.Series(apart_km.round(1), orders.frame.index, name="lat")
    orders.faults.add_warning(cells, apart_km > ONE_PLACE_KM, warning, "merged_apart", weights=apart_km)
    return visits


def _share_held(stop: Stop, vehicle: VehicleType) -> float:
    """Return the share of a stop's load that one vehicle holds. It is infinite if the whole load fits."""
    room = (vehicle.capacity_t, vehicle.capacity_t, vehicle.capacity_pallets, vehicle.capacity_m3)
    amounts = [getattr(stop, name) for name in AMOUNTS]
    too_large = [
        most / amount for most, amount in zip(room, amounts, strict=True) if amount > most + TOLERANCE
    ]
    return float(min(too_large, default=inf))


def _full_load_share(stop: Stop, fleet: Sequence[VehicleType]) -> float:
    """Return the share of a stop's load that fills the largest allowed vehicle, or 1 if the load fits."""
    allowed = [
        vehicle for vehicle in fleet if vehicle.number and vehicle.id in (stop.vehicles or [vehicle.id])
    ]
    return min(max((_share_held(stop, vehicle) for vehicle in allowed), default=1) or 1, 1)


def _part_count(share: float) -> int:
    return ceil(1 / share - 1e-12)


def _parts(stop: Stop, share: float) -> list[Stop]:
    """Cut a stop into full loads, each of which is `share` of its amounts, and a remainder."""
    if share == 1:
        return [stop]
    full_loads = _part_count(share) - 1
    full = {name: float(f"{getattr(stop, name) * share:.12g}") for name in AMOUNTS}
    rest = {name: max(round(getattr(stop, name) - full_loads * full[name], 9), 0) for name in AMOUNTS}
    stop = stop._replace(orders=stop.orders or (stop.id,))
    return [*[stop._replace(**full)] * full_loads, stop._replace(**rest)]  # type: ignore[arg-type]


def split(visits: Sequence[StopOfOrders], fleet: Sequence[VehicleType], place: str) -> list[StopOfOrders]:
    """Split each stop that is too large for every vehicle into full loads and a remainder."""
    shares = [_full_load_share(visit.stop, fleet) for visit in visits]
    repair = "check that the loads and the capacities are in the same unit"
    limits.check(place, sum(map(_part_count, shares)) - 1, limits.STOPS, "stops, once split,", repair)
    return [
        StopOfOrders(part, rows)
        for (stop, rows), share in zip(visits, shares, strict=True)
        for part in _parts(stop, share)
    ]


def with_own_ids(visits: Sequence[StopOfOrders], orders: Table) -> list[StopOfOrders]:
    """Rename stops that share the id `A` to `A/1`, `A/2` and so on, skipping ids that are taken."""
    uses = Counter(visit.stop.id for visit in visits)
    taken = set(map(loose_id, orders.texts("id")))
    numbers: dict[str, count[int]] = defaultdict(lambda: count(1))
    named = []
    for stop, rows in visits:
        name = stop.id
        if uses[name] > 1:
            candidates = (f"{stop.id}/{number}" for number in numbers[stop.id])
            name = next(each for each in candidates if loose_id(each) not in taken)
        own_orders = stop.orders or (() if name == stop.id else (stop.id,))
        named.append(StopOfOrders(stop._replace(id=name, orders=own_orders), rows))
    return named


def order_notes(visits: Sequence[StopOfOrders], orders: Table) -> list[Note]:
    """Return notes that say which orders were merged and which were split."""
    notes = []
    parts = Counter(visit.rows[0] for visit in visits)
    merged = {visit.rows[0]: len(visit.rows) for visit in visits if len(visit.rows) > 1}
    if merged:
        text = (
            f"{sum(merged.values()):,} rows are merged into {counted(len(merged), 'stop')}. A merged stop "
            "has the id of its first row, the sum of the amounts, and the longest of the service times."
        )
        notes.append(Note(text, "merged_orders", "merge_orders"))
    ids = orders.texts("id")
    if cut := [f"{ids[row]} into {number}" for row, number in parts.items() if number > 1]:
        text = (
            f"Stops whose load fits no vehicle are split: {listing(cut)}. All amounts of a stop are cut in "
            "the same proportion, and each part takes the stop's whole service time."
        )
        notes.append(Note(text, "split_orders", "split_orders"))
    return notes


def _column_of_places(orders: Table, same_point: pd.Series) -> str:
    """Find the header of a column that could be the `place_id`: it groups rows as their coordinates do."""
    for name in filter(orders.frame.__contains__, ("name", *sorted(orders.kept))):
        cells = orders.frame[name][same_point.index].astype(str)
        if cells.nunique() == same_point.nunique() == cells.groupby(same_point).nunique().sum():
            return orders.faults.headers.get(name) or name
    return ""


def warn_of_shared_places(orders: Table, is_merged: bool) -> None:
    """Warn of unmerged rows at one address, because each of them is given its own service time."""
    has_places = any(orders.texts("place_id"))
    if is_merged and has_places:
        return
    columns = ["place_id"] if has_places else ["lat", "lon"]
    if not all(map(orders.has, [*columns, "service_h"])):
        return
    frame = orders.frame
    is_located = frame["place_id"] != "" if has_places else frame[columns].notna().all(axis=1)
    rows = frame[is_located & (frame["kind"] != "depot")].drop_duplicates("id")
    same_point = rows.groupby(columns, observed=True).ngroup()
    timed = rows[rows["service_h"] > 0]
    again = timed.duplicated(list(filter(orders.has, [*columns, "kind", "earliest_h", "latest_h"])))
    if not again.any():
        return
    repair = "set merge_orders = true"
    if not has_places:
        header = _column_of_places(orders, same_point)
        named = (
            f"place_id = {quoted(header)} under [columns.stops]" if header else "the address in a place_id"
        )
        repair = f"give {named}" if is_merged else f"{repair}, and give {named}"
    warning = (
        "{} is at the address of an earlier row, and its service time is counted as well; "
        f"to serve an address once, {repair}"
    )
    orders.faults.add_warning(timed["id"], again, warning, "same_address")


def _names_places(own: Indices, of_place: Indices, is_customer: Mask) -> tuple[bool, bool]:
    """Judge whether a table that may leave stops out is by place, and whether its labels prove that.

    `own` and `of_place` say where the table has each order's id and its place, or are -1.
    """
    has_an_order = bool(((own >= 0) & ~np.isin(own, of_place)).any())
    has_a_place = bool(((of_place >= 0) & ~np.isin(of_place, own)).any())
    if has_a_place:
        return True, not has_an_order
    if (own[is_customer] >= 0).all():
        return False, has_an_order
    if (of_place >= 0).all() or ((of_place[is_customer] >= 0).all() and not has_an_order):
        return True, False
    return False, has_an_order


def find_orders(orders: Table, labels: Sequence[str], table_name: str) -> Indices:
    """Return the position of each order among the `labels` of a table, or -1 for an order that it lacks.

    An order is found by its own id, or else by its `place_id`. Orders and places are often both numbered
    from 1, so one label can be the id of an order and of another order's place. All such labels are read
    the same way, as orders or as places. A warning says which way, unless the other labels prove it.
    """
    known = Ids(labels)
    own = known.find(orders.texts("id"))
    of_place = known.find(place_names(orders))
    is_clash = (own >= 0) & (own != of_place) & np.isin(own, of_place)
    repair = "if that is wrong, give the orders ids that no place has"
    if (own < 0).any():
        if table_name in ("distances", "durations"):  # these list every stop, so they cannot be by order
            is_by_place = is_proven = True
        else:
            is_by_place, is_proven = _names_places(own, of_place, orders.frame["kind"].to_numpy() != "depot")
        warning = (
            f"{{}} is the id of both an order and a place, and in the {table_name} it is taken to name the "
            f"{'place' if is_by_place else 'order'}; {repair}"
        )
        orders.faults.add_warning(orders.frame["id"], is_clash & (not is_proven), warning, "order_or_place")
        if not np.isin(np.arange(len(labels)), [own, of_place]).all():
            warning = (
                f"{{}} is taken to name the order in the {table_name}, but may be a place that has no order; "
                f"{repair}"
            )
            may_be_place = (own >= 0) & (of_place < 0) & ~is_clash
            orders.faults.add_warning(orders.frame["id"], may_be_place, warning, "order_or_place")
        if is_by_place:
            own = np.where(is_clash, -1, own)
        else:
            of_place = np.where(np.isin(of_place, own[is_clash]), -1, of_place)
    has_two_rows = (own >= 0) & (of_place >= 0) & (own != of_place)
    warning = f"both {{}} and its place_id are in the {table_name}, and the order's own id is used; {repair}"
    orders.faults.add_warning(orders.frame["id"], has_two_rows, warning, "id_and_place")
    return np.where(own >= 0, own, of_place)


def matrix_ids(orders: Table, labels: Sequence[str], table_name: str) -> tuple[list[str], list[bool]]:
    """Return each order's label in a matrix, and whether the matrix has that label."""
    found = find_orders(orders, labels, table_name)
    places = place_names(orders)
    # An order that the matrix lacks goes by its place, unless that label belongs to another order.
    otherwise = np.where(Ids(labels).find(places) < 0, places, orders.texts("id")).tolist()
    return [labels[n] if n >= 0 else name for n, name in zip(found, otherwise, strict=True)], list(found >= 0)


def place_column_advice(orders: Table, labels: Sequence[str]) -> list[Note]:
    """If a matrix lacks the orders' ids but has the values of another column, suggest it as `place_id`."""
    known = Ids(labels)
    is_lacking = known.find(orders.texts("id")) < 0
    for name in ("name", *sorted(orders.kept)) if is_lacking.any() and not orders.has("place_id") else ():
        if name in orders.frame and (known.find(map(str, orders.frame[name][is_lacking])) >= 0).all():
            header = quoted(orders.faults.headers.get(name, name))
            text = (
                f"{orders.faults.place}: the matrix has the ids in column {header}; write place_id = {header}"
            )
            return [Note(f"{text} under [columns.stops] in the settings", "place_column", "place_id")]
    return []
