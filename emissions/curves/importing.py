"""From a published table of curves to a factor table: checked, swept for poles, and labelled."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import Note, counted, listing, warn
from coefficient_tables.files import Faults, Source
from coefficient_tables.files.faults import row_ranges

from .bridges import find_bridges
from .edition import CONTENT, FORMAT, KEY
from .equations import evaluate, reduced
from .layouts import GREEK, NO_DATA, read_curve_rows

if TYPE_CHECKING:
    import xarray as xr

CHECK_TOLERANCE = 1e-4
MOST_NODES = 50
ROUNDED_UP_TO_DECIMALS = 6  # the published coefficients have many more


def _unreduced(rows: pd.DataFrame, speed: Floats) -> Floats:
    return evaluate(rows["form"].to_numpy(int), rows[list(GREEK)].to_numpy().T, speed)


def _without_gaps(rows: pd.DataFrame, place: str) -> pd.DataFrame:
    """Leave out rows that hold no factor per km, so that they read as missing and not as zero."""
    no_energy = rows["pollutant"].isin(["energy", "fuel"]) & (rows[list(GREEK[:4])] == 0).all(axis=1)
    reasons = {
        "are marked as having no data": rows["form"] == NO_DATA,
        "give no energy use at any speed": no_energy & (rows["form"] != NO_DATA),
        "are per kWh, not per km": rows["pollutant"].str.contains("per_kwh"),
    }
    for reason, left_out in reasons.items():
        if left_out.any():
            text = f"{place}: rows {row_ranges(rows.index[left_out], 8)} {reason}, and were left out."
            warn(Note(text, "curves_left_out"))
    return rows[~np.any(list(reasons.values()), axis=0)].copy()


def _missed_check_note(rows: pd.DataFrame) -> Note:
    """What to say of a row that misses its check value. An export that rounds is the usual cause."""
    terms = rows[list(GREEK)].to_numpy()
    exact = [n for n in range(ROUNDED_UP_TO_DECIMALS + 1) if np.allclose(terms.round(n), terms, 1e-12, 0)]
    cause = "the row's coefficients do not give its check value, {}"
    if exact:
        cause += (
            f", and none in the table has more than {counted(exact[0], 'decimal')}; rounding is the likely "
            "cause, so export the table with all its digits, or import the EEA's own workbook"
        )
    else:
        cause += "; compare the row with the publication, for a slip or for rounding"
    return Note(cause, "check_value_missed")


def _checked_reduction(rows: pd.DataFrame, faults: Faults) -> Floats:
    """The reduction factor as a fraction. Editions differ in its scale, so the check values decide."""
    stated = rows["reduction"].to_numpy()
    check = rows["check_value"].to_numpy()
    speed = rows["check_kmh"].to_numpy()
    checked = ~np.isnan(check + speed)
    held = np.clip(speed, rows["low_kmh"].to_numpy(), rows["high_kmh"].to_numpy())
    values = [_unreduced(rows, speed), _unreduced(rows, held)]

    def misses(reduction: Floats) -> Mask:
        agree = [np.isclose(reduced(value, reduction), check, CHECK_TOLERANCE, 1e-12) for value in values]
        return checked & ~np.any(agree, axis=0)

    reduction = stated
    if misses(stated / 100).sum() < misses(stated).sum():
        reduction = stated / 100
        text = "the check values show that the reduction factor is in per cent; it was read so."
        warn(Note(text, "reduction_in_per_cent", "reduction").at(faults.place))
    elif stated.any() and not stated[checked].any():
        text = (
            "no check value shows the reduction factor's scale; a cell such as 0.5% was read as half a per "
            "cent, and one with no % sign as a fraction, so that 0.5 is a half."
        )
        warn(Note(text, "reduction_unchecked", "reduction").at(faults.place))
    faults.add(rows["check_value"], misses(reduction), _missed_check_note(rows))
    cause = "{} would make the factor negative; write the reduction as a fraction, 0.2 for 20%"
    faults.add(rows["reduction"], reduction > 1, Note(cause, "out_of_range"))
    return reduction


def curve_rows(source: Source, euro: str | None = None) -> pd.DataFrame:
    """The checked curves of a table, with `row`, their number in it."""
    rows, faults = read_curve_rows(source, euro)
    faults.check()
    rows = _without_gaps(rows, faults.place)
    if rows.empty:
        faults.add_whole(Note("no row holds a curve; add some", "no_rows"))
    faults.check()
    rows["reduction"] = _checked_reduction(rows, faults)
    group = rows.groupby([*KEY, "pollutant"])
    for axis in ("slope", "load_share"):  # a lone 0 means "does not apply", as a blank does
        lone = (group[axis].transform("max") == 0) & (group[axis].transform("min") == 0)
        rows.loc[lone, axis] = np.nan
        if rows[axis].nunique() > MOST_NODES:
            cause = f"column {axis} has over {MOST_NODES} different values; use one grid for all"
            faults.add_whole(Note(cause, "too_many_nodes", axis))
    again = rows.duplicated([*KEY, "pollutant", "mode", "slope", "load_share"])
    cause = "an earlier row has this vehicle, {}, mode, slope and load; keep one"
    faults.add(rows["pollutant"], again, Note(cause, "repeated_curve"))
    no_range = rows["high_kmh"] <= rows["low_kmh"]
    cause = "{} is not above the least speed; correct it"
    faults.add(rows["high_kmh"].rename("max speed"), no_range, Note(cause, "empty_speed_range"))
    faults.check()
    return rows.assign(row=rows.index, source=0).reset_index(drop=True)


def _unit(pollutant: str) -> str:
    if pollutant == "energy":
        return "MJ/km"
    is_particle_number = pollutant.startswith(("spn", "pn"))
    return "1/km" if is_particle_number else "g/km"


def factor_dataset(rows: pd.DataFrame, edition: str, citations: Sequence[str]) -> "xr.Dataset":
    """The stored form. A row's `source` is its place in `citations`."""
    import xarray as xr

    vehicle, vehicles = pd.MultiIndex.from_frame(rows[list(KEY)]).factorize()
    pollutant, pollutants = pd.factorize(rows["pollutant"])
    form = rows["form"].to_numpy(np.int8)
    terms = rows[list(GREEK)].to_numpy().T
    bridges = find_bridges(form, terms, rows["low_kmh"].to_numpy(), rows["high_kmh"].to_numpy())
    bridges = bridges[np.lexsort((bridges[:, 1], bridges[:, 0]))]  # by curve, then by speed
    bridge_curve = bridges[:, 0].astype(np.int32)
    bridge_kmh = bridges[:, 1:3]
    bridge_value = bridges[:, 3:]
    unsound = rows["row"].iloc[bridge_curve[np.isnan(bridge_value[:, 0])]]
    if len(unsound):
        text = (
            f"{counted(len(unsound), 'curve')} have no sound stretch and read as missing: "
            f"rows {listing(unsound)}."
        )
        warn(Note(text, "unsound_curves"))
    floats = ("slope", "load_share", "low_kmh", "high_kmh", "reduction", "check_kmh", "check_value")
    return xr.Dataset(
        {
            **{
                name: ("vehicle", vehicles.get_level_values(n).to_numpy(object)) for n, name in enumerate(KEY)
            },
            "unit": ("pollutant", np.array([_unit(name) for name in pollutants], object)),
            "citation": ("publication", np.array(citations, object)),
            "curve_vehicle": ("curve", vehicle.astype(np.int32)),
            "curve_pollutant": ("curve", pollutant.astype(np.int16)),
            **{name: ("curve", rows[name].to_numpy(np.int32)) for name in ("mode", "row", "source")},
            **{name: ("curve", rows[name].to_numpy(float)) for name in floats},
            "form": ("curve", form),
            "terms": (("term", "curve"), terms),
            "bridge_curve": ("bridge", bridge_curve),
            "bridge_kmh": (("bridge", "end"), bridge_kmh),
            "bridge_value": (("bridge", "end"), bridge_value),
        },
        {"pollutant": pollutants.to_numpy(object)},
        {"content": CONTENT, "format": FORMAT, "edition": edition},
    )
