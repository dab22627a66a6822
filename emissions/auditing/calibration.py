"""`calibrate`: each vehicle's `fuel_factor`, fitted to what it was measured to use."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coefficient_tables.errors import Note, counted, listing, warn
from coefficient_tables.files import Source
from coefficient_tables.files.faults import Faults
from coefficient_tables.files.writing import records
from coefficient_tables.frozen import HandsOutCopies
from coefficient_tables.settings import SettingsSource, read_settings

from ..fleet.trucks import Truck
from .figures import FORMAT
from .metering import fit
from .metering.fleet_file import fleet_with_factors
from .metering.fuel_card import RANGES_SHOWN, Account, cautions, read_card
from .metering.leg_energy import LegEnergy, leg_energy
from .output.text import calibration_text
from .trips.reading import trips_of, unread_as_a_cause, unread_parts

DECIMALS = 4
LEAST_FACTOR = 0.5  # beyond these two, a unit or a vehicle's class is more likely wrong than the model
MOST_FACTOR = 2.0
METHOD = (
    "A factor is measured over modelled energy, without idling and wild readings. The error before is the "
    "median miss of the fleet as it was given, and the held-out error that of each fifth of the readings "
    "when fitted on the other four."
)
_NOT_FITTED = {
    "too_little_data": f"Too little data: a fit needs {fit.FEWEST_READINGS} readings and {fit.LEAST_KM} km, "
    f"or {fit.LEAST_KM_OF_FEW_FILLS:,} km on a fuel card",
    "implausible_factor": f"A factor outside {LEAST_FACTOR:g} to {MOST_FACTOR:g} points to a wrong unit or "
    "segment, or to rows that are missing",
    "no_modelled_fuel": "A gas truck with no fuel_kg_per_100km has no modelled fuel to fit",
}


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(HandsOutCopies):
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
    sources: tuple[str, ...]
    """The publications behind the model."""
    notes: tuple[str, ...]
    """The method, the rows that were left out, the vehicles that were not fitted, and what was unread."""
    unread_columns: Mapping[str, list[str]]
    """By table, the headers that were neither read nor listed under `[ignore]`."""
    unread_sheets: tuple[str, ...]
    """The sheets of the workbooks that were not read."""
    unread_files: tuple[str, ...]
    """The files of the input that were not read."""
    skipped_rows: int
    """The number of bad legs that `skip_bad_rows` left out."""

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` writes it.

        Returns
        -------
        dict
            Of plain values: each vehicle's fit, without the fleet's own columns.
        """
        return {
            "format": FORMAT,
            "vehicles": records(self.vehicles),
            "skipped_rows": self.skipped_rows,
            "unread_columns": dict(self.unread_columns),
            "unread_sheets": list(self.unread_sheets),
            "unread_files": list(self.unread_files),
            "sources": list(self.sources),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return calibration_text(self.vehicles, self.notes, self.sources)


@dataclass(frozen=True)
class _Evidence:
    readings: fit.Readings
    rows: list[np.ndarray]  # of each reading, in its file
    faults: Faults  # of that file
    on_defaults: bool  # whether a leg's load or speed is a default


def _from_legs(legs: pd.DataFrame, given_factor: float, faults: Faults) -> _Evidence:
    legs = legs[legs["measured"].notna() & (legs["driving"] > 0)].sort_values("first_day", kind="stable")
    readings = fit.Readings(
        measured=(legs["measured"] - legs["idling"]).to_numpy(),
        modelled=legs["driving"].to_numpy() / given_factor,
        km=legs["km"].to_numpy(),
        are_fills=False,
    )
    return _Evidence(readings, list(legs.index.to_numpy()[:, None]), faults, legs["on_defaults"].any())


def _from_fills(account: Account, given_factor: float, faults: Faults) -> _Evidence:
    """A fill stands for the legs since the one before, and the last also for those after it.

    A fill with no driving since the one before is joined to the next.
    """
    legs = account.legs
    days = np.unique(account.fill_days)
    closing_day = days[np.searchsorted(days[:-1], legs["first_day"].fillna(np.inf))]
    ends = np.unique(closing_day[legs["driving"] > 0])
    of_leg = np.searchsorted(ends[:-1], closing_day)
    of_fill = np.searchsorted(ends[:-1], account.fill_days)
    readings = fit.Readings(
        measured=np.bincount(of_fill, account.fills).astype(float) - np.bincount(of_leg, legs["idling"]),
        modelled=np.bincount(of_leg, legs["driving"].clip(lower=0)) / given_factor,
        km=np.bincount(of_leg, legs["km"]).astype(float),
        are_fills=True,
    )
    rows = [account.fill_rows[of_fill == n].to_numpy() for n in range(len(ends))]
    return _Evidence(readings, rows, faults, legs["on_defaults"].any())


def _fitted(truck: Truck, evidence: _Evidence, has_model: bool) -> tuple[dict[str, Any], str]:
    """A row of `Calibration.vehicles`, and the code of the reason if the factor is left as it was."""
    readings = evidence.readings
    is_wild = fit.wild(readings)
    factor = fit.fitted_factor(readings)
    row = {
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
    row["fuel_factor"] = round(factor, DECIMALS)
    row["basis"] = "fuel card" if readings.are_fills else "legs"
    row["held_out_error"] = fit.held_out_error(readings)
    return row, ""


def _evidence_notes(name: str, evidence: _Evidence) -> Iterator[Note]:
    wild = np.flatnonzero(fit.wild(evidence.readings))
    if len(wild):
        place = evidence.faults.where(np.concatenate([evidence.rows[n] for n in wild]), RANGES_SHOWN)
        text = f"{place}: far from the other readings of {name}, and left out of its fit."
        yield Note(text, "wild_readings")


def _vehicles(
    energy: LegEnergy, accounts: Mapping[int, Account], card_faults: Faults
) -> tuple[pd.DataFrame, list[Note], list[Note]]:
    """The fits, the notes that deserve a warning, and the others. Legs come before the card."""
    rows = {}
    notes: list[Note] = []
    not_fitted: dict[str, list[str]] = {}
    on_defaults = []
    places = energy.legs.groupby("truck").indices
    for number, truck in enumerate(energy.pricer.trips.fleet):
        legs = energy.legs.iloc[places.get(number, [])]
        evidence = _from_legs(legs, truck.vehicle.fuel_factor, energy.faults)
        account = accounts.get(number)
        if account and (account.legs["driving"] > 0).any() and not fit.is_enough(evidence.readings):
            evidence = _from_fills(account, truck.vehicle.fuel_factor, card_faults)
        rows[truck.id], reason = _fitted(truck, evidence, has_model=not legs["driving"].isna().any())
        notes += _evidence_notes(truck.id, evidence)
        if reason == "implausible_factor":
            found = fit.fitted_factor(evidence.readings)
            not_fitted.setdefault(reason, []).append(f"{truck.id} (the data give {found:.2f})")
        elif reason:
            not_fitted.setdefault(reason, []).append(truck.id)
        elif evidence.on_defaults:
            on_defaults.append(truck.id)
    warnings = [
        Note(f"{_NOT_FITTED[code]}. The factor stays at 1, or as the fleet gives it: {listing(names)}.", code)
        for code, names in not_fitted.items()
    ]
    if on_defaults:
        text = (
            f"Some legs of {listing(on_defaults)} have a default load or speed, whose error goes into the "
            "factor; give the real ones before you plan with it."
        )
        warnings.append(Note(text, "fitted_on_defaults"))
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("vehicle"), warnings, notes


def calibrate(
    trips: Source,
    fleet: Source,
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
    fleet : DataFrame, dict or file
        A row per vehicle. A `fuel_factor` that it has is fitted afresh.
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
        factor stays at 1, or as it was given, with a note.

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
    with unread_as_a_cause(intake):
        checked = trips_of(trips, fleet, settings, (), intake)
    energy = leg_energy(checked, intake, skip_bad_rows)
    warnings = checked.roster.unused_faults()
    skipped = energy.faults.rows()
    if len(skipped):
        rows = energy.faults.row_names(skipped, RANGES_SHOWN)
        warnings.append(
            Note(f"{counted(len(skipped), 'bad row')} left out, as asked: {rows}.", "skipped_rows")
        )
    accounts = {}
    card_faults = Faults("")
    if fuel_card is not None:
        card = read_card(fuel_card, energy, intake)
        accounts = {account.truck: account for account in card.accounts}
        card_faults = card.table.faults
        warnings += cautions(energy, card)
    vehicles, of_fits, notes = _vehicles(energy, accounts, card_faults)
    warn(*warnings, *of_fits)
    return Calibration(
        fleet=fleet_with_factors(fleet, settings, vehicles["fuel_factor"].to_dict()),
        vehicles=vehicles,
        sources=tuple(energy.pricer.tariff.model.sources()),
        notes=(Note(METHOD, "calibration_method"), *intake.report(), *warnings, *of_fits, *notes),
        **unread_parts(intake, "trips", "fleet"),
        skipped_rows=len(skipped),
    )
