"""`calibrate`: each vehicle's `fuel_factor`, fitted to what it was measured to use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import InputError, Note, listing, warn
from coefficient_tables.files import Faults, Source, Table
from coefficient_tables.files.account import Account
from coefficient_tables.files.formats.blocks import cell_text, normalised
from coefficient_tables.files.headers.matching import Match
from coefficient_tables.files.reading import read_cells, read_table
from coefficient_tables.files.writing import records
from coefficient_tables.fleet_columns import PLANNING_COLUMNS
from coefficient_tables.settings import Settings, SettingsSource, read_settings

from ..fleet.trucks import FLEET_COLUMNS, Truck
from . import fit
from .fuel_card import RANGES_SHOWN, Card, LegEnergy, VehicleFills, leg_energy, read_card
from .ledger import skipped_notes
from .legs import LegStream
from .results import Result, unread_parts
from .text import calibration_text
from .trips import Trips, fleet_of, unread_as_a_cause
from .vehicles import NO_FLEET, UNKNOWN, default_fleet_table

FACTOR = "fuel_factor"
_GUARD = r"^'(?='*\s*[=+\-@])"  # the apostrophe that our CSV writer sets before a formula, and will set again
DECIMALS = 4
ROUNDING = 1e-9
LEAST_FACTOR = 0.5  # beyond these two, a unit or a vehicle's class is more likely wrong than the model
MOST_FACTOR = 2.0
METHOD = (
    "A factor is measured over modelled energy, without wild readings. Idling is taken off first where the "
    "legs give idle_h and the fleet idle_l_per_h; any other idling is inside the factor. The error before is "
    "the median miss of the fleet as it was given, and the held-out error that of each fifth of the readings "
    "when fitted on the other four."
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
    """What `calibrate` returns. Each frame or dict that you get is a copy.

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
    """By vehicle: `fuel_factor`; its `basis` (`legs`, `fuel card`, or `none` if it was not fitted); the
    `readings` and `distance_km` that it rests on; `wild_readings`; and `error_before` and
    `held_out_error`, as shares of the measurement."""

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` writes it.

        Returns
        -------
        dict
            Of plain values: each vehicle's fit, without the fleet's own columns.
        """
        return self._as_json({"vehicles": records(self.vehicles)})

    def _text(self, verbose: bool) -> str:
        return calibration_text(self.vehicles, self.notes, self.sources, verbose)


@dataclass(frozen=True)
class _Evidence:
    readings: fit.Readings
    rows: list[np.ndarray]  # of each reading, in its file
    faults: Faults  # of that file
    on_defaults: bool  # whether a leg's load or speed is a default


def _from_legs(legs: pd.DataFrame, given_factor: float, faults: Faults) -> _Evidence:
    legs = legs[legs["measured"].notna() & (legs["driving"] > 0)]
    legs = legs.sort_values(["first_day", "km", "measured", "driving"])
    readings = fit.Readings(
        measured=(legs["measured"] - legs["idling"]).to_numpy(),
        modelled=legs["driving"].to_numpy() / given_factor,
        km=legs["km"].to_numpy(),
        are_fills=False,
    )
    return _Evidence(readings, list(legs.index.to_numpy()[:, None]), faults, legs["on_defaults"].any())


def _from_fills(vehicle: VehicleFills, energy: LegEnergy, faults: Faults) -> _Evidence:
    """A fill stands for the legs since the one before, and the last also for those after it.

    A fill with no driving since the one before is joined to the next. One that names its product counts
    by its energy.
    """
    fills, legs = vehicle.fills, vehicle.legs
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
        are_fills=True,
    )
    rows = [fills.index[of_fill == n].to_numpy() for n in range(len(ends))]
    return _Evidence(readings, rows, faults, legs["on_defaults"].any())


def _fitted(truck: Truck, evidence: _Evidence, has_model: bool) -> tuple[dict[str, Any], str]:
    """A row of `Calibration.vehicles`, and the code of the reason if the factor is left as it was."""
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


def _evidence_notes(name: str, evidence: _Evidence) -> Iterator[Note]:
    wild = np.flatnonzero(fit.wild(evidence.readings))
    if len(wild):
        place = evidence.faults.where(np.concatenate([evidence.rows[n] for n in wild]), RANGES_SHOWN)
        text = f"{place}: far from the other readings of {name}, and left out of its fit."
        yield Note(text, "wild_readings")


def _vehicles(energy: LegEnergy, card: Card) -> tuple[pd.DataFrame, list[Note], list[Note]]:
    """The fits, the notes that deserve a warning, and the others. Legs come before the card."""
    rows = {}
    notes: list[Note] = []
    not_fitted: dict[str, list[str]] = {}
    on_defaults = []
    places = energy.legs.groupby("listed").indices
    fills = {vehicle.listed: vehicle for vehicle in card.vehicles}
    for number, truck in enumerate(energy.pricer.fleet.listed):
        if not truck.id:
            continue
        legs = energy.legs.iloc[places.get(number, [])]
        evidence = _from_legs(legs, truck.vehicle.fuel_factor, energy.faults)
        vehicle = fills.get(number)
        if vehicle and (vehicle.legs["driving"] > 0).any() and not fit.is_enough(evidence.readings):
            evidence = _from_fills(vehicle, energy, card.faults)
        rows[truck.id], reason = _fitted(truck, evidence, has_model=not legs["driving"].isna().any())
        notes += _evidence_notes(truck.id, evidence)
        if reason in ("implausible_factor", "no_better_than_none"):
            found = fit.fitted_factor(evidence.readings)
            not_fitted.setdefault(reason, []).append(f"{truck.id} (the data give {found:.2f})")
        elif reason:
            not_fitted.setdefault(reason, []).append(truck.id)
        elif evidence.on_defaults:
            on_defaults.append(truck.id)
    warnings = [Note(f"{_NOT_FITTED[code]}: {listing(names)}.", code) for code, names in not_fitted.items()]
    if on_defaults:
        text = (
            f"Some legs of {listing(on_defaults)} have a default load or speed, whose error goes into the "
            "factor; give the real ones before you plan with it."
        )
        warnings.append(Note(text, "fitted_on_defaults"))
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("vehicle"), warnings, notes


def _with_decimal_points(cells: pd.Series, table: Table, match: Match) -> pd.Series:
    """A file with semicolons is written with commas, in which `1.250` would be another number."""
    name = match.column.name
    values = table.numbers(name) * match.per_unit
    has_mark = cells.map(cell_text).str.fullmatch(r"[^:%]*[.,][^:%]*").to_numpy(bool)
    rewritten = has_mark & np.isfinite(values) & ~table.defaulted(name)
    return cells.astype(object).mask(rewritten, pd.Series([f"{value:.12g}" for value in values], cells.index))


def _fleet_with_factors(source: Source, settings: Settings, factors: Mapping[str, float]) -> pd.DataFrame:
    """The user's fleet again, under its own headers and in its own units, with `factors` by id.

    A row that has none, since it could not be read, keeps its cell.
    """
    layout = settings.layout("fleet")
    columns = [*FLEET_COLUMNS, *PLANNING_COLUMNS]
    account = Account(layout, Faults(""))
    table = read_table(source, columns, account=account)
    matches = account.heading.matches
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
    skip_bad_rows : bool, default False
        Leave out bad legs, and name them.

    Returns
    -------
    Calibration
        The fleet with `fuel_factor`, and how well each factor is founded. With too little data a
        factor stays at 1, or as it was given, with a note. One that predicts worse than none is 1.

    Raises
    ------
    InputError
        As `audit` does.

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
    settings = read_settings(settings).changed(grid_kg_co2e_per_kwh=0.0)  # no emission enters a fit
    intake = settings.intake()
    reader = Trips(normalised(trips), settings)
    fleet = None if fleet is None else normalised(fleet)
    with unread_as_a_cause(intake):
        stream = LegStream(reader, fleet_of(reader, fleet, intake))
        if not stream.fleet.has_classes:
            raise InputError(NO_FLEET)
        energy = leg_energy(stream, intake, skip_bad_rows)
    card = Card(Faults(""), [], []) if fuel_card is None else read_card(fuel_card, energy, intake)
    vehicles, of_fits, notes = _vehicles(energy, card)
    skipped = skipped_notes(energy.faults, energy.pricer.skipped_km())
    warnings = [*stream.fleet.warnings(), *skipped, *card.warnings, *of_fits]
    warn(*warnings)
    if fleet is None:
        fleet = default_fleet_table(reader.survey.usage.query("id != ''"), settings)
    return Calibration(
        fleet=_fleet_with_factors(fleet, settings, vehicles[FACTOR].to_dict()),
        vehicles=vehicles,
        sources=tuple(energy.pricer.tariff.model.sources()),
        notes=(Note(METHOD, "calibration_method"), *intake.report(), *warnings, *notes),
        **unread_parts(intake, "trips", "fleet"),
        skipped_rows=len(energy.faults.rows()),
    )
