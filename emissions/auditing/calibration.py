"""The calibration of each vehicle's `fuel_factor` to its measured fuel or electricity."""

import datetime
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Mask
from coefficient_tables.errors import InputError, Note, counted, listing, warn
from coefficient_tables.files import Faults, Source, Table
from coefficient_tables.files.formats.blocks import normalised
from coefficient_tables.files.formats.sources import cell_text
from coefficient_tables.files.headers.matching import Match
from coefficient_tables.files.reading import read_cells, read_table
from coefficient_tables.files.table import ReadingLog
from coefficient_tables.files.writing import records
from coefficient_tables.fleet_columns import PLANNING_COLUMNS
from coefficient_tables.measures import ROUNDING
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ..fleet.trucks import FLEET_COLUMNS, Truck
from . import fit
from .fuel_card import Card, LegEnergy, VehicleFills, leg_energy, read_card
from .ledger import skipped_notes
from .legs import RANGES_SHOWN, LegStream
from .results import Result, unread_parts
from .text import calibration_text
from .trips import Trips, fleet_of, reporting_unread_on_error
from .vehicles import NO_FLEET, UNKNOWN, default_fleet_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FACTOR = "fuel_factor"
_GUARD = r"^'(?='*\s*[=+\-@])"  # the apostrophe that our CSV writer sets before a formula, and will set again
_LEG_ORDER = ["first_day", "km", "measured", "driving", "idling"]  # so that row order has no effect
DECIMALS = 4
LEAST_FACTOR = 0.5  # outside this range, a unit or a vehicle's class is more likely wrong than the model
MOST_FACTOR = 2.0
METHOD = (
    "A factor is the measured energy divided by the modelled energy, without wild readings (outliers). "
    "Idling is subtracted first where the legs give idle_h and the fleet gives idle_l_per_h; any other "
    "idling is part of the factor. The error before is the median error with the fleet as it was given. The "
    "held-out error is the median error when each fifth of the readings is predicted from the other four. "
    "The forecast error is the median error when the latest fifth is predicted from the earlier readings."
)
_STAYS = "The factor stays at 1, or as the fleet gives it"
_NOT_FITTED = {
    "too_little_data": f"Too little data: a fit needs {fit.FEWEST_READINGS} readings and {fit.LEAST_KM} km, "
    f"or {fit.LEAST_KM_OF_FEW_FILLS:,} km on a fuel card. {_STAYS}",
    "implausible_factor": f"A factor outside {LEAST_FACTOR:g} to {MOST_FACTOR:g} points to a wrong unit or "
    f"segment, or to rows that are missing. {_STAYS}",
    "no_modelled_fuel": f"A gas truck with no fuel_kg_per_100km has no modelled fuel to fit. {_STAYS}",
    "no_better_than_none": "The fitted factor predicts held-out readings worse than no factor does. "
    "The factor is set to 1",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(Result):
    """The result of `calibrate`: the fleet with its fitted factors, and the quality of each fit.

    Examples
    --------
    >>> import emissions
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> leg = {"vehicle": "A", "distance_km": 200, "load_t": 12, "speed_kmh": 70}
    >>> trips = {name: [value] * 6 for name, value in leg.items()} | {"fuel_l": [62, 60, 63, 61, 64, 610]}
    >>> result = emissions.calibrate(trips, fleet)
    >>> result.vehicles[["readings", "wild_readings", "distance_km"]].to_numpy().tolist()
    [[5.0, 1.0, 1000.0]]
    """

    fleet: pd.DataFrame
    """The fleet with its own columns, and `fuel_factor`."""
    vehicles: pd.DataFrame
    """A row for each vehicle, with its `fuel_factor`. The factor's `basis` is `legs`, `fuel card`, or
    `none` if it was not fitted. The factor rests on `readings` that cover `distance_km`, and leaves out
    `wild_readings`, which are outliers. `error_before` and `held_out_error` are median errors, as shares
    of the measurement. The latest `forecast_readings` are predicted with the error `forecast_error` by a
    factor fitted on the earlier readings, and with `forecast_error_no_factor` by no factor. Where the
    readings drift, `earlier_factor` holds before the day `recent_since`, and `recent_factor` from that
    day on."""
    _readings: Mapping[str, fit.Readings]  # by vehicle, including the readings before `_since`
    _since: float | None

    def plot(self) -> "Figure":
        """Draw each vehicle's readings over time, as measured over modelled energy, with its factor.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each vehicle that has readings, up to 60. No window opens; save it with `savefig`.

        Examples
        --------
        >>> import emissions
        >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
        >>> leg = {"vehicle": "A", "distance_km": 200, "load_t": 12, "speed_kmh": 70, "fuel_l": 62}
        >>> trips = {name: [value] * 5 for name, value in leg.items()}
        >>> trips["date"] = [f"2025-03-0{day}" for day in range(3, 8)]
        >>> emissions.calibrate(trips, fleet).plot().axes[0].get_title("left")
        'A'
        """
        return fit.plot_fits(self.vehicles, self._readings, self._since)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as `--json` writes it.

        Returns
        -------
        dict
            Plain values only. It has each vehicle's fit, but not the fleet's own columns.
        """
        return self._as_json({"vehicles": records(self.vehicles)})

    def _text(self) -> str:
        return calibration_text(self.vehicles)


@dataclass(frozen=True)
class _FuelEvidence:
    """One vehicle's readings, with the rows that they came from."""

    readings: fit.Readings
    rows: list[np.ndarray]  # the row numbers of each reading, in the trips or on the card
    faults: Faults  # the faults of that file
    on_defaults: Mask  # for each reading, whether a leg's load or speed is a default
    undated_rows: list[int]  # the row numbers of the legs that have no date

    def since(self, day: float | None) -> "_FuelEvidence":
        """Return the readings from `day` on. A fill is kept or left out together with its legs."""
        if day is None:
            return self
        kept = self.readings.day >= day
        rows = [self.rows[n] for n in np.flatnonzero(kept)]
        return replace(self, readings=self.readings.part(kept), rows=rows, on_defaults=self.on_defaults[kept])


def _day_of(since: object) -> float:
    """Return the number of the day that the user gave. Only a date with the year first is unambiguous."""
    text = str(since).strip()
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is not None and moment.time() == datetime.time():
        return float(np.datetime64(moment.date(), "D").astype(float))
    parts = re.fullmatch(r"(0?[1-9]|1[0-2])[./-](0?[1-9]|1[0-2])[./-]\d{2,4}", text)
    is_ambiguous = parts is not None and int(parts[1]) != int(parts[2])
    cause = "could have the day or the month first" if is_ambiguous else "cannot be read as a day"
    message = f"--since {text!r} {cause}; write year, month and day, as in 2025-03-31"
    raise InputError(Note(message, "ambiguous_date" if is_ambiguous else "bad_date"))


def _undated_rows(legs: pd.DataFrame) -> list[int]:
    return list(legs.index[legs["first_day"].isna()])


def _from_legs(legs: pd.DataFrame, given_factor: float, faults: Faults) -> _FuelEvidence:
    legs = legs[legs["measured"].notna() & (legs["driving"] > 0)]
    legs = legs.sort_values(_LEG_ORDER)
    readings = fit.Readings(
        measured=(legs["measured"] - legs["idling"]).to_numpy(),
        modelled=legs["driving"].to_numpy() / given_factor,
        km=legs["km"].to_numpy(),
        day=legs["first_day"].to_numpy(),
        are_fills=False,
    )
    rows = list(legs.index.to_numpy()[:, None])
    return _FuelEvidence(readings, rows, faults, legs["on_defaults"].to_numpy(bool), _undated_rows(legs))


def _from_fills(vehicle: VehicleFills, energy: LegEnergy, faults: Faults) -> _FuelEvidence:
    """Return a vehicle's fills as readings.

    A fill stands for the legs since the previous fill, and the last fill also for the legs after it. A fill
    with no driving since the previous fill is joined to the next. A fill that names its product counts by its
    energy.
    """
    fills = vehicle.fills.sort_values(["day", "amount"])
    legs = vehicle.legs.sort_values(_LEG_ORDER)
    fleet = energy.pricer.fleet
    mj_per_unit = fleet.mj_per_unit()
    worth = mj_per_unit.take(fills["truck"]) / mj_per_unit.take(legs["truck"]).mean()
    amounts = fills["amount"] * np.where(fills["truck"] == UNKNOWN, 1, worth)
    days = np.unique(fills["day"])
    closing_day = days[np.searchsorted(days[:-1], legs["last_day"].fillna(np.inf))]
    ends = np.unique(closing_day[legs["driving"] > 0])
    of_leg = np.searchsorted(ends[:-1], closing_day)
    of_fill = np.searchsorted(ends[:-1], fills["day"])
    given_factor = fleet.listed[vehicle.listed].vehicle.fuel_factor
    readings = fit.Readings(
        measured=np.bincount(of_fill, amounts).astype(float) - np.bincount(of_leg, legs["idling"]),
        modelled=np.bincount(of_leg, legs["driving"].clip(lower=0)) / given_factor,
        km=np.bincount(of_leg, legs["km"]).astype(float),
        day=np.full(len(ends), np.nan) if legs["first_day"].isna().any() else ends,
        are_fills=True,
    )
    rows = [fills.index[of_fill == n].to_numpy() for n in range(len(ends))]
    on_defaults = np.bincount(of_leg, legs["on_defaults"]) > 0
    return _FuelEvidence(readings, rows, faults, on_defaults, _undated_rows(legs))


def _evidence_by_vehicle(energy: LegEnergy, card: Card, since: float | None) -> dict[int, _FuelEvidence]:
    """Return each vehicle's readings, by its index in the fleet.

    The fuel card's fills are used where too few legs have a measurement.
    """
    found = {}
    legs_of_vehicle = energy.legs.groupby("listed").indices
    fills = {vehicle.listed: vehicle for vehicle in card.vehicles}
    for number, truck in enumerate(energy.pricer.fleet.listed):
        if not truck.id:
            continue
        legs = energy.legs.iloc[legs_of_vehicle.get(number, [])]
        evidence = _from_legs(legs, truck.vehicle.fuel_factor, energy.faults)
        vehicle = fills.get(number)
        found[number] = evidence
        if vehicle is None or fit.is_enough(evidence.since(since).readings):
            continue
        if (vehicle.legs["driving"] > 0).any():
            of_card = _from_fills(vehicle, energy, card.faults)
            last_of_legs = evidence.readings.day.max(initial=-np.inf)
            ends_too_soon = since is not None and of_card.readings.day.max() < min(since, last_of_legs)
            found[number] = evidence if ends_too_soon else of_card
    return found


def _period_note(evidence: Collection[_FuelEvidence], since: float, faults: Faults) -> Note:
    """Return a note that counts the readings before and from `since`.

    An error is raised if a reading has no date, or if all the readings are earlier.
    """
    undated = sorted(row for each in evidence for row in each.undated_rows)
    if undated:
        text = (
            f"{faults.where(np.array(undated), RANGES_SHOWN)}: --since needs the date of each leg that is "
            f"measured or on the fuel card, and there is none for {counted(len(undated), 'leg')}; fill in "
            "the column date, or leave --since out"
        )
        raise InputError(Note(text, "undated_readings", "date"))
    days = np.concatenate([np.zeros(0), *(each.readings.day for each in evidence)])
    if len(days) and since > days.max():
        text = (
            f"--since {fit.day_text(since)} is after the last reading, which is dated "
            f"{fit.day_text(days.max())}; give an earlier day"
        )
        raise InputError(Note(text, "since_after_readings"))
    text = (
        f"The fit uses {counted(int((days >= since).sum()), 'reading')} from {fit.day_text(since)} on, "
        f"and leaves out {counted(int((days < since).sum()), 'earlier reading')}."
    )
    return Note(text, "readings_since")


def _fitted(truck: Truck, evidence: _FuelEvidence, has_model: bool) -> tuple[dict[str, Any], str]:
    """Return a row of `Calibration.vehicles` and, if the factor was not fitted, the code of the reason."""
    readings = evidence.readings
    is_wild = fit.wild(readings)
    factor = fit.fitted_factor(readings)
    row: dict[str, Any] = {
        "fuel_factor": truck.vehicle.fuel_factor,
        "basis": "none",
        "readings": int((~is_wild).sum()),
        "wild_readings": int(is_wild.sum()),
        "distance_km": float(readings.km[~is_wild].sum()),
        "error_before": fit.median_error(readings, truck.vehicle.fuel_factor),
        "held_out_error": np.nan,
    }
    if not has_model:
        return row, "no_modelled_fuel"
    if not fit.is_enough(readings):
        return row, "too_little_data"
    if not LEAST_FACTOR <= factor <= MOST_FACTOR:
        return row, "implausible_factor"
    row["held_out_error"] = fit.held_out_error(readings)
    if row["held_out_error"] > fit.median_error(readings, 1.0) + ROUNDING:
        return row | {"fuel_factor": 1.0}, "no_better_than_none"
    row["fuel_factor"] = round(factor, DECIMALS)
    row["basis"] = "fuel card" if readings.are_fills else "legs"
    return row, ""


def _over_time(readings: fit.Readings) -> dict[str, Any]:
    """Return the columns of `Calibration.vehicles` that say how well earlier readings predict later ones."""
    forecast = fit.forecast(readings)
    drift = fit.drift(readings)
    return {
        "forecast_readings": forecast.readings,
        "forecast_error": forecast.error,
        "forecast_error_no_factor": forecast.error_no_factor,
        "recent_since": fit.day_text(drift.day) if drift else None,
        "earlier_factor": round(drift.earlier_factor, DECIMALS) if drift else np.nan,
        "recent_factor": round(drift.recent_factor, DECIMALS) if drift else np.nan,
    }


def _drift_warnings(vehicles: pd.DataFrame) -> Iterator[Note]:
    """Yield one warning about all the vehicles that drift, with the largest changes first."""
    drifting = vehicles.dropna(subset="recent_since")
    if drifting.empty:
        return
    size = (drifting["recent_factor"] / drifting["earlier_factor"] - 1).abs()
    by_size = drifting.assign(size=size).sort_values(["size", "vehicle"], ascending=[False, True])
    changes = [
        f"{row.Index} ({row.earlier_factor:.2f} earlier, {row.recent_factor:.2f} recently; "
        f"try --since {row.recent_since})"
        for row in by_size.itertuples()
    ]
    text = (
        "Recent readings differ from earlier ones by more than their noise explains, so one factor for the "
        f"whole period may mislead: {listing(changes)}. Check first that no readings are missing."
    )
    yield Note(text, "readings_drift")


def _wild_reading_notes(name: str, evidence: _FuelEvidence) -> Iterator[Note]:
    wild = np.flatnonzero(fit.wild(evidence.readings))
    if len(wild):
        place = evidence.faults.where(np.concatenate([evidence.rows[n] for n in wild]), RANGES_SHOWN)
        text = f"{place}: the fuel is far from the other readings of {name}, and is left out of its fit."
        yield Note(text, "wild_readings")


def _vehicles(
    energy: LegEnergy, by_vehicle: Mapping[int, _FuelEvidence], since: float | None
) -> tuple[pd.DataFrame, list[Note], list[Note]]:
    """Return the table of fits, the warnings, and the other notes."""
    rows = {}
    notes = [] if since is None else [_period_note(by_vehicle.values(), since, energy.faults)]
    not_fitted: dict[str, list[str]] = {}
    on_defaults = []
    without_model = set(energy.legs["listed"][energy.legs["driving"].isna()])
    for number, whole in by_vehicle.items():
        truck = energy.pricer.fleet.listed[number]
        evidence = whole.since(since)
        row, reason = _fitted(truck, evidence, has_model=number not in without_model)
        rows[truck.id] = row | _over_time(evidence.readings)
        notes += _wild_reading_notes(truck.id, evidence)
        if reason in ("implausible_factor", "no_better_than_none"):
            found = fit.fitted_factor(evidence.readings)
            not_fitted.setdefault(reason, []).append(f"{truck.id} (the data give {found:.2f})")
        elif reason:
            not_fitted.setdefault(reason, []).append(truck.id)
        elif evidence.on_defaults.any():
            on_defaults.append(truck.id)
    warnings = [
        Note(f"{_NOT_FITTED[code]}, for {listing(names)}.", code) for code, names in not_fitted.items()
    ]
    if on_defaults:
        text = (
            f"Some legs of {listing(on_defaults)} have a default load or speed, whose error goes into the "
            "factor; give the real loads and speeds before you plan with the factor."
        )
        warnings.append(Note(text, "fitted_on_defaults"))
    vehicles = pd.DataFrame.from_dict(rows, orient="index").rename_axis("vehicle")
    return vehicles, [*warnings, *_drift_warnings(vehicles)], notes


def _with_decimal_points(cells: pd.Series, table: Table, match: Match) -> pd.Series:
    """Rewrite a column's numbers with decimal points.

    A file with semicolons between its cells is written back with commas, and in such a file `1.250` would be
    read as another number.
    """
    name = match.column.name
    values = table.numbers(name) * match.per_unit
    has_mark = cells.map(cell_text).str.fullmatch(r"[^:%]*[.,][^:%]*").to_numpy(bool)
    rewritten = has_mark & np.isfinite(values) & ~table.defaulted(name)
    return cells.astype(object).mask(rewritten, pd.Series([f"{value:.12g}" for value in values], cells.index))


def _fleet_with_factors(source: Source, settings: Settings, factors: Mapping[str, float]) -> pd.DataFrame:
    """Return the user's fleet, under its own headers and in its own units, with the `factors` by id.

    A vehicle that could not be read has no new factor, and keeps its cell.
    """
    layout = settings.layout("fleet")
    columns = [*FLEET_COLUMNS, *PLANNING_COLUMNS]
    log = ReadingLog(layout, Faults(""))
    table = read_table(source, columns, log=log)
    matches = log.heading.matches
    if isinstance(source, pd.DataFrame):
        fleet = source.iloc[table.frame.index - 1].copy()
    else:
        block = read_cells(source, columns, layout)
        fleet = block.cells.loc[table.frame.index].copy()
        if block.delimiter:
            fleet = fleet.replace(_GUARD, "", regex=True)
        for match in matches:
            if block.delimiter not in ("", ",") and match.column.kind in ("number", "count", "hours", "time"):
                fleet[match.position] = _with_decimal_points(fleet[match.position], table, match)
        fleet = fleet.set_axis(block.header, axis=1).reset_index(drop=True)
    fitted = np.array([factors.get(name, np.nan) for name in table.texts("id")])
    position = next((match.position for match in matches if match.column.name == FACTOR), None)
    if position is None:
        fleet[FACTOR] = fitted
    else:
        fleet.isetitem(position, np.where(np.isnan(fitted), table.numbers(FACTOR), fitted))
    return fleet


def calibrate(
    trips: Source,
    fleet: Source | None = None,
    settings: SettingsSource = None,
    *,
    fuel_card: Source | None = None,
    since: str | datetime.date | None = None,
    skip_bad_rows: bool = False,
) -> Calibration:
    """Fit each vehicle's `fuel_factor` to its measured fuel or electricity, leaving out wild readings.

    Parameters
    ----------
    trips : DataFrame, dict or file
        As for `audit`. A leg with `fuel_l`, `fuel_kg` or `electricity_kwh` is a reading.
    fleet : DataFrame, dict or file, optional
        A row per vehicle, or else `[defaults.fleet]`. A `fuel_factor` that it has is fitted afresh.
    settings : dict or file, optional
        The model's settings, and the headers and defaults of the tables.
    fuel_card : DataFrame, dict or file, optional
        Fills, as for `audit`. They serve the vehicles whose legs have too few measurements.
    since : str or date, optional
        Fit on the readings from this day on, such as ``"2025-03-31"``. A fill from that day on still
        stands for all the legs since the fill before it.
    skip_bad_rows : bool, default False
        Leave out bad legs, and name them.

    Returns
    -------
    Calibration
        The fleet with `fuel_factor`, and the quality of each fit. With too little data, a factor stays
        at 1 or as it was given, with a note. A factor that predicts worse than no factor is set to 1.

    Raises
    ------
    InputError
        For the same faults as `audit`. Also if `since` is not a date or is after the last reading, or if
        `since` is given and some readings have no date.

    Examples
    --------
    >>> import emissions
    >>> import pandas as pd
    >>> fleet = {"id": ["A"], "segment": ["40 t"], "euro": ["VI"], "capacity_t": [25]}
    >>> trips = pd.DataFrame({"vehicle": "A", "distance_km": [120] * 5, "load_t": 12, "speed_kmh": 70})
    >>> trips["fuel_kg"] = 1.1 * emissions.audit(trips, fleet).legs()["fuel_kg"]
    >>> emissions.calibrate(trips, fleet).fleet["fuel_factor"].tolist()
    [1.1]
    """
    first_day = None if since is None else _day_of(since)
    settings = read_settings(settings).changed(grid_kg_co2e_per_kwh=0.0)  # a fit needs no grid factor
    input_tables = settings.input_tables()
    reader = Trips(normalised(trips), settings)
    fleet = None if fleet is None else normalised(fleet)
    with reporting_unread_on_error(input_tables):
        stream = LegStream(reader, fleet_of(reader, fleet, input_tables))
        if not stream.fleet.has_classes:
            raise InputError(NO_FLEET)
        energy = leg_energy(stream, input_tables, skip_bad_rows)
    card = Card(Faults(""), [], []) if fuel_card is None else read_card(fuel_card, energy, input_tables)
    evidence = _evidence_by_vehicle(energy, card, first_day)
    vehicles, of_fits, notes = _vehicles(energy, evidence, first_day)
    skipped = skipped_notes(energy.faults, energy.pricer.skipped_km())
    warnings = [*stream.fleet.warnings(), *skipped, *card.warnings, *of_fits]
    warn(*warnings)
    if fleet is None:
        fleet = default_fleet_table(reader.survey.usage.query("id != ''"), settings)
    return Calibration(
        fleet=_fleet_with_factors(fleet, settings, vehicles[FACTOR].to_dict()),
        vehicles=vehicles,
        _readings={energy.pricer.fleet.listed[number].id: each.readings for number, each in evidence.items()},
        _since=first_day,
        sources=tuple(energy.pricer.tariff.model.sources()),
        notes=(Note(METHOD, "calibration_method"), *input_tables.report(), *warnings, *notes),
        **unread_parts(input_tables, "trips", "fleet"),
        skipped_rows=len(energy.faults.rows()),
    )
