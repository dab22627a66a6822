"""Judge a file's columns by their values: find money, odometers, products, and units that no header states.

All the bounds here are our own, and none is a published figure.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...measures import MILE_KM
from ..columns import units_like
from .file_columns import ROWS_COMPARED, FileColumn
from .vocabulary import CURRENCIES, meaning, wording

LEAST_SHARE = 0.8  # of the rows, in which a relation between columns must hold
FEWEST_ROWS = 3  # a relation in fewer rows could be chance
MOST_COMPARED = 30  # only this many columns of numbers are compared with each other
LONGEST_LEG_KM = 1500
LIGHTEST_VEHICLE_T = 1.5
TRUCK_L_PER_100KM = (20, 55)  # a truck's gallons, or a van's litres, would give a lower figure
ANY_L_PER_100KM = (6, 60)
ROAD_SPEEDS_KMH = (5, 110)
LITRE_PRICES = (0.9, 2.8)  # in euros or pounds; a gallon costs more
US_GALLON_PRICES = (3.1, 5.8)  # in dollars; a litre costs less in any dollar, and a UK gallon more in pounds
# For each column: the units that it may have, and the idea that makes a header with no unit a rival.
_KINDS_OF_UNIT = {
    "distance_km": (set(units_like("km")), "distance"),
    "fuel_l": ({*units_like("l"), "gal"}, "quantity"),
    "load_t": ({*units_like("t"), "ton", "tons"}, "weight"),
    "volume_m3": (set(units_like("m3")), "volume"),
}
_READINGS = {"odometer_start_km", "odometer_end_km"}
PRODUCTS = ("diesel", "petrol", "adblue")
_FUEL_CODES = re.compile(r"hvo\d*|[be]\d{1,3}|cng|lng|lpg|gnv|gnc|gpl|on|go|electric(ity)?", re.IGNORECASE)
_NOT_LIQUID = re.compile(r"[cl]ng|gn[vcl]|erdgas|aardgas|metano|ele[ck]tr|charg|strom|kwh", re.IGNORECASE)


class Verdict(NamedTuple):
    """The judgement of a column's values on the meaning that its header suggests."""

    # A proof outweighs an unknown word in the header.
    says: Literal["no", "unsure", "nothing", "yes", "proof"]
    reason: str = ""


NOTHING = Verdict("nothing")


def _mostly(holds: pd.Series | NDArray[np.bool_]) -> bool:
    """Whether a condition holds in most rows, and there are enough rows to tell."""
    return len(holds) >= FEWEST_ROWS and bool(holds.mean() >= LEAST_SHARE)


def _ratio(one: pd.Series, other: pd.Series) -> pd.Series:
    """Return the ratio of two columns, in the rows where both are above zero."""
    return (one / other)[(one > 0) & (other > 0)]


def _agree(one: NDArray[np.float64], other: NDArray[np.float64], tolerance: float = 0.01) -> bool:
    """Whether two columns are nearly equal in most of the rows where both are above zero."""
    both = (one > 0) & (other > 0)
    return _mostly(np.abs(one - other)[both] <= tolerance * other[both])


def product_named(text: str) -> str:
    """Return `diesel`, `petrol` or `adblue` if every word of a product's name fits it, and otherwise ""."""
    name = meaning(text)
    found = [fuel for fuel in PRODUCTS if name.has(fuel) and name.is_only(fuel, "grade", "fuel")]
    return found[0] if found else ""


def _names_fuel(text: str) -> bool:
    return meaning(text).has(*PRODUCTS) or bool(_FUEL_CODES.fullmatch(text))


@dataclass
class Evidence:
    """The columns of one file, compared with each other. `known` has the values of the settled columns."""

    table: str
    columns: Sequence[FileColumn]
    known: dict[str, pd.Series] = field(default_factory=dict)  # by our name, and in our units

    @cached_property
    def _numbers(self) -> list[FileColumn]:
        return [column for column in self.columns if column.kind == "number"][:MOST_COMPARED]

    @cached_property
    def _purchases(self) -> list[tuple[FileColumn, FileColumn, FileColumn]]:
        """Each triple of columns in which a quantity times a price gives a sum of money."""
        found = []
        prices = [column for column in self._numbers if self._may_be_price(column)]
        for price in prices:
            others = [column for column in self._numbers if column is not price]
            for money in (column for column in others if set(column.units) <= CURRENCIES):
                paid = np.abs(money.numbers)
                found += [
                    (quantity, price, money)
                    for quantity in others
                    if quantity is not money
                    and quantity not in prices
                    and _agree(np.abs(quantity.numbers) * price.numbers, paid)
                ]
        return found

    @staticmethod
    def _may_be_price(column: FileColumn) -> bool:
        is_money = column.meaning.has("money") or not CURRENCIES.isdisjoint(column.units)
        is_unknown = not column.units and not any(word - {"each"} for word in column.meaning.ideas)
        is_steady = _mostly((column.values.dropna() / column.median - 1).abs() < 0.3)
        is_named_as_price = is_money and not column.meaning.has("amount")
        return (is_named_as_price or (is_unknown and is_steady)) and column.median != 1

    def money_reason(self, column: FileColumn) -> str:
        """Return why a column's values are taken to be money, or "" if they are not."""
        for quantity, price, money in self._purchases:
            if money is column:
                return f"it is {quantity.header!r} times {price.header!r}"
        return ""

    def _price_of(self, column: FileColumn) -> FileColumn | None:
        """Return the column that holds the unit price of this quantity, or None."""
        return next((price for quantity, price, _ in self._purchases if quantity is column), None)

    def _vehicles(self, column: FileColumn) -> pd.Series:
        """Return each row's vehicle. If no column names it, all the rows are of one vehicle."""
        return self.known.get("vehicle", pd.Series("", column.values.index))

    def is_odometer(self, column: FileColumn) -> bool:
        """Whether the values are large, and change in small steps in one direction within each vehicle."""
        if column.kind != "number" or not column.median >= 1000:
            return False
        readings = column.values[column.values > 0]
        vehicles = self._vehicles(column)
        days = self.known.get("start", self.known.get("date"))
        orders = [readings.index]
        if days is not None:
            orders.append(days[readings.index].sort_values(kind="stable").index)
        fewest = 2 if column.median >= 20_000 else 5
        for order in orders:
            steps = readings[order].groupby(vehicles[order]).diff().dropna()
            steps = steps[steps != 0]
            one_way = max((steps > 0).mean(), (steps < 0).mean()) >= 0.85
            if len(steps) >= fewest and one_way and 3 <= steps.abs().median() < 0.2 * column.median:
                return True
        return False

    def _readings_for(self, column: FileColumn) -> list[FileColumn]:
        """Return the columns that are large enough to be odometer readings, if `column` is a distance."""
        if column not in self._numbers:
            return []
        return [other for other in self._numbers if other.median > max(5 * column.median, 300)]

    def _difference_of(self, column: FileColumn) -> tuple[FileColumn, FileColumn] | None:
        """Return the columns of start and end readings whose difference is `column`, or None."""
        large = self._readings_for(column)
        pairs = ((start, end) for start in large for end in large if start is not end)
        return next(((s, e) for s, e in pairs if _agree(e.numbers - s.numbers, column.numbers, 0.05)), None)

    def _steps_of(self, column: FileColumn) -> FileColumn | None:
        """Return the odometer whose steps are `column`, or None. The newest row may be first or last."""
        vehicles = self._vehicles(column)
        for other in self._readings_for(column):
            readings = other.values.iloc[:ROWS_COMPARED].groupby(vehicles)
            if any(_agree(readings.diff(rows).to_numpy(float), column.numbers, 0.02) for rows in (1, -1)):
                return other
        return None

    def _odometer_verdict(self, name: str, column: FileColumn) -> Verdict:
        if name == "odometer_km" and _READINGS & self.known.keys():
            return Verdict("no")
        has_start = any(other.meaning.has("start", "from") and other.median >= 300 for other in self._numbers)
        if name == "odometer_end_km" and not has_start:
            return Verdict("no")
        if self.is_odometer(column):
            return Verdict("yes", "its values only rise")
        return NOTHING

    def _distance_verdict(self, column: FileColumn, pattern: str) -> Verdict:
        if self.is_odometer(column):
            return Verdict("no")
        says: Literal["yes", "proof"] = "proof" if column.units else "yes"
        if pair := self._difference_of(column):
            return Verdict(says, f"it is {pair[1].header!r} less {pair[0].header!r}")
        if odometer := self._steps_of(column):
            return Verdict(says, f"it is the rise of {odometer.header!r} from row to row")
        km = column.median / units_like("km").get(next(iter(column.units), "km"), 1)
        if pattern and not km > LONGEST_LEG_KM:
            return Verdict("yes", "its values are too small for an odometer")
        return NOTHING

    def _fuel_amount_verdict(self, name: str, column: FileColumn) -> Verdict:
        if price := self._price_of(column):
            reason = f"{price.header!r} is its price"
            if "fuel" in self.known and price.meaning.has("money"):
                return Verdict("proof", reason)
            return Verdict("yes", reason) if column.units or "per" in price.units else NOTHING
        if name == "fuel_kg":
            is_purchase = "fuel" in self.known and "distance_km" not in self.known
            return Verdict("yes", "another column names the fuel") if is_purchase else NOTHING
        if column.meaning.has("quantity", "volume") and "fuel" in self.known:
            return Verdict("yes", "another column names the fuel")
        if column.meaning.has("consumption", "quantity") and self._follows_distance(column):
            return Verdict("yes", "it grows with the distance")
        return NOTHING

    def _names_other_than_liquids(self) -> bool:
        """Whether the column of products names a gas or electricity."""
        return "fuel" in self.known and any(map(_NOT_LIQUID.search, self.known["fuel"].dropna().unique()))

    def _follows_distance(self, column: FileColumn) -> bool:
        """Whether the values grow with the distance, as an amount of fuel does and a consumption does not."""
        if "distance_km" not in self.known:
            return False
        per_km = _ratio(column.values, self.known["distance_km"])
        return len(per_km) >= FEWEST_ROWS and np.log(per_km).std() < np.log(column.values[per_km.index]).std()

    def _weight_verdict(self, column: FileColumn, pattern: str) -> Verdict:
        """Judge whether a weight is that of the load. In a table of trips it may be the whole vehicle's."""
        scale = units_like("t").get(next(iter(column.units), ""))
        lightest = column.values[column.values > 0].min()
        if pattern == "weight" and scale and lightest / scale < LIGHTEST_VEHICLE_T:
            return Verdict(
                "yes", "it is the weight of the load, since some values are less than any vehicle weighs"
            )
        is_total = column.meaning.has("total") and not column.meaning.has("load", "net")
        could_be_gross = self.table == "trips" and scale and not lightest / scale < LIGHTEST_VEHICLE_T
        return Verdict("no") if is_total and could_be_gross else NOTHING

    def _is_fixed_by_vehicle(self, column: FileColumn) -> bool:
        weights = column.values.groupby(self._vehicles(column))
        return bool(weights.count().max() > 1 and weights.nunique().max() == 1)

    def _label_verdict(self, name: str, column: FileColumn) -> Verdict:
        if name == "fuel":
            if column.texts.iloc[:1000].map(_names_fuel).astype(bool).mean() >= 0.5:
                return Verdict("yes", "its cells name fuels")
            return (
                Verdict("unsure", "few of its cells name a fuel that we know")
                if len(column.texts)
                else NOTHING
            )
        if name == "id" and column.texts.duplicated().any():
            return Verdict("unsure", "some of its values are repeated, which needs merge_orders = true")
        if name in ("id", "shipment_id") and column.texts.nunique() == len(column.cells):
            is_key = (
                column is self.columns[0] and column.meaning.has("id") and len(column.cells) >= FEWEST_ROWS
            )
            return Verdict("proof" if is_key else "yes", "each row has its own value")
        if name == "vehicle" and column.samples and all(meaning(cell).units for cell in column.samples):
            is_measure = all(len(meaning(cell).ideas) == 0 for cell in column.samples)
            return Verdict("no") if is_measure and column.meaning.has("asset") else NOTHING
        if name == "trip" and column.kind == "number" and not column.meaning.has("id"):
            numbers = column.values.dropna()
            is_in_order = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
            return NOTHING if is_in_order else Verdict("unsure", "it may be a distance or a count")
        if name == "segment" and column.kind == "number" and not column.cell_units:
            return Verdict(
                "unsure", "a segment with no unit in the cell is read as the vehicle's gross weight in tonnes"
            )
        return NOTHING

    def verdict(self, name: str, column: FileColumn, pattern: str) -> Verdict:
        """Judge by the values if `column` is our column `name`, which its header matches by `pattern`."""
        if name in ("id", "shipment_id", "vehicle", "trip", "fuel", "segment"):
            return self._label_verdict(name, column)
        if name == "date":
            return Verdict("yes", "it holds dates") if column.kind in ("date", "moment") else NOTHING
        if name == "window":
            return self._one_cell_window_verdict(column, pattern)
        if name == "coordinates":
            return self._coordinates_verdict(column)
        if name in ("earliest_h", "latest_h"):
            return self._window_verdict(name, column, pattern)
        if name.endswith("_h") and name not in ("start_h", "end_h") and column.meaning.has("clock"):
            return Verdict("no")
        if name == "duration_h" and pattern in ("time", "trip time", "unit") and column.kind == "clock":
            is_time_of_day = column.values.max() < 24 and column.median > 5
            return Verdict("no") if is_time_of_day else NOTHING
        if column.kind != "number":
            return NOTHING
        if "eur" not in name and self.money_reason(column):
            return Verdict("no")
        if name.startswith("odometer"):
            return self._odometer_verdict(name, column)
        if name == "distance_km":
            return self._distance_verdict(column, pattern)
        if name in ("fuel_l", "fuel_kg", "electricity_kwh") and self.is_odometer(column):
            return Verdict(
                "unsure", "its values only rise, so it may be a running total, which cannot be read"
            )
        if name == "fuel_kg" and not column.units and not self._names_other_than_liquids():
            return Verdict("no")
        if name in ("fuel_l", "fuel_kg"):
            return self._fuel_amount_verdict(name, column)
        if name == "load_t":
            return self._weight_verdict(column, pattern)
        if name == "gross_t" and self._is_fixed_by_vehicle(column):
            return Verdict("unsure", "it never changes, so it may be the most that the vehicle may weigh")
        if name == "fuel_l_per_100km" and self._follows_distance(column):
            return Verdict("unsure", "it grows with the distance") if column.units else Verdict("no")
        return NOTHING

    @staticmethod
    def _one_cell_window_verdict(column: FileColumn, pattern: str) -> Verdict:
        if column.holds_windows:
            return Verdict("yes", "its cells are time windows")
        return NOTHING if column.meaning.has("window", "time") or pattern == "start unit" else Verdict("no")

    @staticmethod
    def _coordinates_verdict(column: FileColumn) -> Verdict:
        if not column.holds_points:
            return NOTHING
        axes = [idea for word in column.meaning.ideas for idea in word & {"lat", "lon"}]
        if axes[:1] == ["lon"] and "point" not in column.samples[0].lower():
            return Verdict("no")  # we read the latitude first
        if column.samples[0].startswith("["):
            return Verdict("unsure", "we read the latitude first, and GeoJSON has the longitude first")
        return Verdict("yes", "its cells are pairs of degrees")

    def _window_verdict(self, name: str, column: FileColumn, pattern: str) -> Verdict:
        """Judge whether clock times open or close a window, by comparing them with other columns of times."""
        if column.meaning.has("movement") and not column.meaning.has("earliest", "latest", "window"):
            return Verdict("unsure", "it may record when a truck came or left, and not a time window")
        if column.kind != "clock":
            return NOTHING
        others = [other for other in self.columns if other.kind == "clock" and other is not column]
        says: Literal["yes", "proof"] = "proof" if pattern and len(others) == 1 else "yes"
        for other in others:
            later_by = (other.values - column.values).dropna()
            if name == "latest_h":
                later_by = -later_by
            if len(later_by) and (later_by > 0).mean() >= LEAST_SHARE:
                order = "before" if name == "earliest_h" else "after"
                return Verdict(says, f"its times are {order} those of {other.header!r}")
        return NOTHING

    def only_candidate_reason(self, name: str, column: FileColumn, values: pd.Series) -> str:
        """Return why no other column can be our column `name`, or "" if another could be.

        Such a reason outweighs an unknown word in the header. The column must be the only one with its kind
        of unit, and the table must need such a column. `values` are in our unit.
        """
        others = [other for other in self._numbers if other is not column]
        if name in ("lat", "lon"):
            is_alone = column.meaning.has(name) and not any(other.meaning.has(name) for other in others)
            return f"no other column could be {name}" if is_alone else ""
        if name not in _KINDS_OF_UNIT or not column.units or column.meaning.has("each"):
            return ""
        units, idea = _KINDS_OF_UNIT[name]
        rivals = [o for o in others if set(o.units) <= units and (o.units or o.meaning.has(idea))]
        if any(not self.is_odometer(other) for other in rivals):
            return ""
        if name == "fuel_l" and "fuel" in self.known:
            return "it is the only volume, and another column names the fuel"
        if name in ("fuel_l", "distance_km"):
            km = self.known.get("distance_km", values)
            litres = values if name == "fuel_l" else self.known.get("fuel_l")
            burnt = None if litres is None else _figure(100 * _ratio(litres, km), "l/100 km", ANY_L_PER_100KM)
            figure = burnt or self.implied_figure(name, values)
            return (
                f"no other column has such a unit, and it gives {figure[0]}" if figure and figure[1] else ""
            )
        return "no other column has such a unit" if self.table in ("stops", "shipments") else ""

    def _hours(self) -> pd.Series | None:
        """Return each row's driving time or, failing that, the hours from its start to its end."""
        if "duration_h" in self.known:
            return self.known["duration_h"]
        start = self.known.get("start")
        end = self.known.get("end")
        if start is None or end is None or start.dtype.kind != end.dtype.kind:
            return None
        return (end - start).dt.total_seconds() / 3600 if start.dtype.kind == "M" else end - start

    def implied_figure(self, name: str, values: pd.Series) -> tuple[str, bool] | None:
        """Return the speed, consumption or ratio that these values would give, and whether it is likely.

        `values` are in our unit. Return None if the known columns give nothing to compare them with.
        """
        km = self.known.get("distance_km")
        hours = self._hours()
        speed = self.known.get("speed_kmh")
        if name == "fuel_l" and km is not None:
            return _figure(100 * _ratio(values, km), "l/100 km", TRUCK_L_PER_100KM)
        if name == "distance_km" and self.known.keys() >= _READINGS:
            driven = self.known["odometer_end_km"] - self.known["odometer_start_km"]
            return _figure(_ratio(values, driven), "times the distance on the odometer", (0.9, 1.1))
        if name == "distance_km" and hours is not None and speed is not None:
            return _figure(
                _ratio(values, speed * hours), "times the distance from the speed and the hours", (0.8, 1.15)
            )
        if name == "distance_km" and hours is not None:
            return _figure(_ratio(values, hours), "km/h", ROAD_SPEEDS_KMH)
        if name == "duration_h" and hours is not None:
            return _figure(_ratio(values, hours), "times the hours from start to end", (0.3, 1.05))
        if name == "duration_h" and km is not None:
            return _figure(_ratio(km, values), "km/h", ROAD_SPEEDS_KMH)
        if name == "speed_kmh" and km is not None and "duration_h" in self.known:
            return _figure(
                _ratio(values, km / hours), "times the speed from the distance and the hours", (0.9, 1.1)
            )
        return None

    def likely_units(self, name: str, column: FileColumn, plausible: list[str]) -> list[str]:
        """Narrow down the `plausible` names, such as `fuel_l` and `fuel_us_gal`, by the rest of the file."""
        if plausible == ["distance_mi"] and self.known.keys().isdisjoint(("speed_kmh", "odometer_end_km")):
            return []  # a low speed in km/h more likely means long stops than miles
        if name != "fuel_l":
            return plausible
        # The consumption cannot tell litres from gallons, since a van's litres match a truck's gallons.
        if self.is_in_us_gallons(column):
            return [key for key in plausible if key == "fuel_us_gal"]
        is_metric = not any(units_like("km").get(u) == 1 / MILE_KM for c in self.columns for u in c.units)
        return [key for key in plausible if key in ("fuel_l", "fuel_ml") and is_metric]

    def unit_from_others(self, name: str, column: FileColumn) -> tuple[tuple[str, ...], str]:
        """Return a column's unit as other columns show it, and the reason. Both may be empty."""
        for other in (other for other in self._numbers if other.units):
            if name in _READINGS and column in (self._difference_of(other) or ()):
                return other.units, f"{other.header!r} is the difference of the readings"
            if name == "odometer_km" and column is self._steps_of(other):
                return other.units, f"it rises by {other.header!r} from row to row"
        return self._fuel_unit_from_others(column) if name == "fuel_l" else ((), "")

    def _fuel_unit_from_others(self, column: FileColumn) -> tuple[tuple[str, ...], str]:
        """Return the unit of a bought quantity, from a column of units or from its price, and the reason."""
        is_quantity = column.meaning.has("quantity", "volume") and not self._purchases
        if not (self._price_of(column) or is_quantity):
            return (), ""
        for other in (other for other in self.columns if other.kind == "text" and not other.cell_units):
            if units := self.fuel_units_in(other):
                return units, f"{other.header!r} gives its unit"
        prices = (other for other in self._numbers if "per" in other.units and self._may_be_price(other))
        price = self._price_of(column) or next(prices, None)
        if price is None:
            return (), ""
        if units := tuple(unit for unit in price.units if unit not in CURRENCIES | {"per"}):
            return units, f"{price.header!r} is its price"
        if "fuel" not in self.known or self._names_other_than_liquids():
            return (), ""
        if self.currencies in ({"eur"}, {"gbp"}) and LITRE_PRICES[0] <= price.median <= LITRE_PRICES[1]:
            return ("l",), f"{price.header!r} is the price of a litre"
        if self.currencies == {"usd"} and US_GALLON_PRICES[0] <= price.median <= US_GALLON_PRICES[1]:
            return ("us_gal",), f"{price.header!r} is the price of a US gallon"
        return (), ""

    @staticmethod
    def fuel_units_in(column: FileColumn) -> tuple[str, ...]:
        """Return the units in a column such as `Unit of measure`. Any other column gives an empty tuple."""
        cells = [wording(cell) for cell in column.texts.unique()[:10]]
        units = {unit for cell in cells for unit in cell.units} - CURRENCIES - {"per"}
        of_fuel = {*units_like("l"), "gal"}
        is_measure = all(cell.units and not cell.words for cell in cells if of_fuel & set(cell.units))
        return tuple(sorted(units)) if is_measure and units & of_fuel and len(cells) < 6 else ()

    @cached_property
    def currencies(self) -> set[str]:
        """The currencies that the headers and the cells name."""
        named = {unit for column in self.columns for unit in column.units}
        for column in (column for column in self.columns if column.kind == "text"):
            cells = map(wording, column.samples)
            named |= {unit for cell in cells if not cell.words for unit in cell.units}
        return named & CURRENCIES

    def is_in_us_gallons(self, column: FileColumn) -> bool:
        """Whether the currency, the price or a column of states shows that gallons are US gallons."""
        if self.currencies:
            return self.currencies == {"usd"}
        price = self._price_of(column)
        if price and US_GALLON_PRICES[0] <= price.median <= US_GALLON_PRICES[1]:
            return True
        states = (other.texts for other in self.columns if other.meaning.has("state") and len(other.texts))
        return any(texts.str.fullmatch("[A-Z]{2}").all() for texts in states)


def _figure(ratios: pd.Series, unit: str, likely: tuple[float, float]) -> tuple[str, bool] | None:
    """Return the median ratio as text, and whether the ratios are steady and within the `likely` bounds."""
    if not len(ratios):
        return None
    median = float(ratios.median())
    is_steady = _mostly(ratios.between(median / 3, median * 3))
    shown = f"{median:,.0f}" if median >= 100 else f"{median:.2g}"
    return f"{shown} {unit}", is_steady and likely[0] <= median <= likely[1]
