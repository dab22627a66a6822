"""What only a report needs: sums by vehicle and by date, and the range of prices.

Each takes another pass over the trips, so none is worked out until a report is asked for.
"""

import dataclasses

import pandas as pd

from coefficient_tables.display.words import words
from coefficient_tables.errors import InputError, Note, listing

from ..figures import HEADLINE, Breakdown, Summary
from ..trips.grouping import natural_key
from ..trips.reading import Trips
from .pricer import LegPricer
from .summing import sum_trips


def _summed_again(trips: Trips, audited: Summary, by: tuple[str, ...] = (), **changes: str) -> Summary:
    trips = dataclasses.replace(trips, by=by, undated_ok=True, settings=trips.settings.changed(**changes))
    summary, _ = sum_trips(trips, skip_bad_rows=audited.skipped_rows > 0)
    return summary


def _every_day(trips: Trips, audited: Summary) -> pd.DataFrame:
    """The sums by date, with zeros for the days between on which nothing was driven."""
    days = _summed_again(trips, audited, ("date",)).groups[list(HEADLINE)]
    return days.reindex(pd.date_range(days.index[0], days.index[-1]).strftime("%Y-%m-%d"), fill_value=0)


def _trend(trips: Trips, audited: Summary, months: pd.DataFrame) -> tuple[pd.DataFrame | None, str]:
    """By month, or by day where all the trips lie in one month."""
    if not any(months.index):
        return None, "month"
    if len(months) == 1:
        return _every_day(trips, audited), "day"
    return months.loc[sorted(months.index, key=natural_key)], "month"


def _price_levels(trips: Trips, audited: Summary) -> tuple[dict[str, Summary], Note]:
    if "co2" in trips.settings.price_eur_per_kg:
        return {}, Note("The settings fix the carbon price, so there is no range.", "fixed_carbon_price")
    try:
        low = _summed_again(trips, audited, price_level="low")
        high = _summed_again(trips, audited, price_level="high")
    except InputError:
        return {}, Note("The price set has no low and high prices.", "no_price_levels")
    varying = [item for item, eur in low.costs_eur.items() if eur != high.costs_eur.get(item)]
    if not varying:
        return {}, Note("No price in use has a low and a high level.", "no_price_levels")
    if set(varying) <= {"climate", "grid_climate"}:
        text = "Only the carbon price varies here."
    else:
        text = f"Only the prices of {listing(map(words, varying))} vary here, where the set gives a range."
    text += " The other prices and the emission factors are uncertain too."
    return {"low": low, "as audited": audited, "high": high}, Note(text, "price_range")


def breakdown_of(pricer: LegPricer, audited: Summary) -> Breakdown:
    trips = dataclasses.replace(pricer.trips, prices=pricer.tariff.prices)
    by_vehicle_and_month = _summed_again(trips, audited, ("vehicle", "month")).groups[list(HEADLINE)]
    contributors = {"vehicle": by_vehicle_and_month.groupby("vehicle").sum(min_count=1)}
    if audited.group_names not in ([], ["vehicle"], ["month"]):
        contributors[", ".join(audited.group_names)] = audited.groups
    trend, span = _trend(trips, audited, by_vehicle_and_month.groupby("month").sum(min_count=1))
    levels, range_note = _price_levels(trips, audited)
    sources = [source for summary in (audited, *levels.values()) for source in summary.sources]
    return Breakdown(trend, span, contributors, levels, range_note, list(dict.fromkeys(sources)))
