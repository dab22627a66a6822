"""Import an edition: check a published table of curves, bridge its faulty stretches, and store it.

Some published curves have a pole, or go negative, inside their own range of speeds. Each such stretch is
widened on both sides and replaced by a bridge, which is the straight line between the curve's values at the
two ends of the stretch. The margin on each side is 1 km/h. At a pole it is twice the stretch's width if
that is more, because a pole next to a zero of the numerator distorts the curve over a few times the
distance between them. A bridge that reaches an end of the speed range is level, and takes the value at its
other end.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coefficient_tables.arrays import Floats, Mask
from coefficient_tables.errors import Note, counted, listing, warn
from coefficient_tables.files import Faults, Source
from coefficient_tables.files.faults import row_ranges
from coefficient_tables.files.netcdf import write_netcdf
from coefficient_tables.files.writing import PathLike, check_outputs, check_suffix

from .edition import CONTENT, FORMAT, KEY
from .equations import APPENDIX_4, evaluate, reduced
from .layouts import GREEK, NO_DATA, read_curve_rows

if TYPE_CHECKING:
    import xarray as xr

MARGIN_KMH = 1.0
POLE_WIDTHS = 2.0
SCAN_POINTS = 401


def _real_roots(polynomials: Floats) -> Floats:
    """Return the real roots of each row's polynomial, padded with NaN."""
    distinct, back = np.unique(polynomials, axis=0, return_inverse=True)
    roots = np.full((len(distinct), polynomials.shape[1] - 1), np.nan)
    for row, polynomial in zip(roots, distinct, strict=True):
        found = np.roots(polynomial)
        real = found.real[np.abs(found.imag) < 1e-9]
        row[: len(real)] = real
    return roots[back.ravel()]


def _cuts(form: NDArray[np.integer], terms: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return each curve's cuts and its poles.

    The cuts are speeds in rising order, between which the curve does not change sign.
    """
    if (form == APPENDIX_4).all():
        poles = _real_roots(terms[4:].T)
        inner = np.hstack([_real_roots(terms[:4].T), poles])
    else:
        poles = np.empty((len(form), 0))
        inner = np.linspace(low, high, SCAN_POINTS, axis=1)
    inner = np.clip(np.nan_to_num(inner), low[:, None], high[:, None])
    inside = (poles >= low[:, None]) & (poles <= high[:, None])
    return np.sort(np.column_stack([low, inner, high])), np.where(inside, poles, np.nan)


def _widened(stretches: list[tuple[float, float]], poles: Floats) -> list[list[float]]:
    """Add a margin to both sides of each faulty stretch, and merge the stretches that then overlap."""
    merged: list[list[float]] = []
    spans = []
    for start, end in stretches:
        margin = MARGIN_KMH
        if start in poles or end in poles:
            margin = max(margin, POLE_WIDTHS * (end - start))
        spans.append((start - margin, end + margin))
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return merged


def _values_at_ends(
    form: int, terms: Floats, bridge: tuple[float, float], valid: tuple[float, float]
) -> Floats:
    """Return a curve's values at both ends of a bridge.

    An end that lies outside the `valid` speeds takes the value of the other end.
    """
    speeds = np.array(bridge)
    low, high = valid
    ends = evaluate(np.full(2, form), np.column_stack([terms, terms]), speeds)
    ends = np.where((speeds >= low) & (speeds <= high), ends, np.nan)
    return np.where(np.isnan(ends), ends[::-1], ends)


def find_bridges(form: NDArray[np.integer], terms: Floats, low: Floats, high: Floats) -> Floats:
    """Return a row for each bridge: its curve, its first and last speed, and its values at those speeds.

    The values are NaN if the curve is faulty over its whole range.
    """
    bridges = []
    for group in filter(len, (np.flatnonzero(form == APPENDIX_4), np.flatnonzero(form != APPENDIX_4))):
        cuts, poles = _cuts(form[group], terms[:, group], low[group], high[group])
        middles = ((cuts[:, 1:] + cuts[:, :-1]) / 2).T
        if form[group[0]] != APPENDIX_4:  # a scan must reach the ends of the range too
            middles[1] = low[group]
            middles[-2] = high[group]
        values = np.column_stack([evaluate(form[group], terms[:, group], speed) for speed in middles])
        bad = ~((values >= 0) & (values < np.inf)) & (np.diff(cuts) > 0)
        for n in np.flatnonzero(bad.any(axis=1) | ~np.isnan(poles).all(axis=1)):
            curve = group[n]
            stretches = [(cuts[n, k], cuts[n, k + 1]) for k in np.flatnonzero(bad[n])]
            stretches += [(pole, pole) for pole in poles[n] if not np.isnan(pole)]
            for start, end in _widened(stretches, poles[n]):
                ends = _values_at_ends(form[curve], terms[:, curve], (start, end), (low[curve], high[curve]))
                bridges.append([curve, max(start, low[curve]), min(end, high[curve]), *ends])
    return np.array(bridges).reshape(-1, 5)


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
    """Return the fault for a row that misses its check value, which usually comes from rounding."""
    terms = rows[list(GREEK)].to_numpy()
    exact = [n for n in range(ROUNDED_UP_TO_DECIMALS + 1) if np.allclose(terms.round(n), terms, 1e-12, 0)]
    cause = "the row's coefficients do not give its check value, {}"
    if exact:
        cause += (
            f", and no coefficient in the table has more than {counted(exact[0], 'decimal')}; rounding is "
            "the likely cause, so export the table with all its digits, or import the EEA's own workbook"
        )
    else:
        cause += "; compare the row with the publication, and look for a typing error or rounding"
    return Note(cause, "check_value_missed")


def _checked_reduction(rows: pd.DataFrame, faults: Faults) -> Floats:
    """Return each row's reduction factor as a fraction.

    Some editions write it as a fraction and some in per cent, so the check values decide which is meant.
    """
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
        text = "the check values show that the reduction factor is in per cent; it was divided by 100."
        warn(Note(text, "reduction_in_per_cent", "reduction").at(faults.place))
    elif stated.any() and not stated[checked].any():
        text = (
            "no check value shows the reduction factor's scale; a cell such as 0.5% was read as half a per "
            "cent, and a cell with no % sign as a fraction, so that 0.5 is a half."
        )
        warn(Note(text, "reduction_unchecked", "reduction").at(faults.place))
    faults.add(rows["check_value"], misses(reduction), _missed_check_note(rows))
    cause = "{} would make the factor negative; write the reduction as a fraction, 0.2 for 20%"
    faults.add(rows["reduction"], reduction > 1, Note(cause, "out_of_range"))
    return reduction


def curve_rows(source: Source, euro: str | None = None) -> pd.DataFrame:
    """Read and check a table's curves. The column `row` gives each curve's row number in the table."""
    rows, faults = read_curve_rows(source, euro)
    faults.check()
    rows = _without_gaps(rows, faults.place)
    if rows.empty:
        faults.add_whole(Note("no row holds a curve; add a row for each curve", "no_rows"))
    faults.check()
    rows["reduction"] = _checked_reduction(rows, faults)
    group = rows.groupby([*KEY, "pollutant"])
    for axis in ("slope", "load_share"):  # a curve that is published only at 0 applies everywhere
        lone = (group[axis].transform("max") == 0) & (group[axis].transform("min") == 0)
        rows.loc[lone, axis] = np.nan
        if rows[axis].nunique() > MOST_NODES:
            cause = (
                f"column {axis} has over {MOST_NODES} different values; use the same values for all curves"
            )
            faults.add_whole(Note(cause, "too_many_nodes", axis))
    again = rows.duplicated([*KEY, "pollutant", "mode", "slope", "load_share"])
    cause = "an earlier row has a curve of {} for the same vehicle, mode, slope and load; keep one row"
    faults.add(rows["pollutant"], again, Note(cause, "repeated_curve"))
    no_range = rows["high_kmh"] <= rows["low_kmh"]
    cause = "{} is not above the row's min speed; correct one of the two"
    faults.add(rows["high_kmh"].rename("max speed"), no_range, Note(cause, "empty_speed_range"))
    faults.check()
    return rows.assign(row=rows.index, source=0).reset_index(drop=True)


def _unit(pollutant: str) -> str:
    if pollutant == "energy":
        return "MJ/km"
    is_particle_number = pollutant.startswith(("spn", "pn"))
    return "1/km" if is_particle_number else "g/km"


def factor_dataset(rows: pd.DataFrame, edition: str, citations: Sequence[str]) -> "xr.Dataset":
    """Lay out curves in the form that is stored. A row's `source` is a position in `citations`."""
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
            f"{counted(len(unsound), 'curve')} cannot be used at any speed, and will give missing factors: "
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


def import_edition(
    table: PathLike, out: PathLike, *, name: str | None = None, euro: str | None = None
) -> str:
    """Check a table of curves, and store it for use as an `edition`.

    Parameters
    ----------
    table : path
        A workbook or CSV in the layout of the guidebook's Appendix 4, or of its older truck annex.
    out : path
        The `.nc` file to write.
    name : str, optional
        The name that results give the edition. The default is the name of the table's file.
    euro : str, optional
        The Euro class of all rows, for a table that has no column of Euro classes.

    Returns
    -------
    str
        A line that says what was imported.

    Raises
    ------
    InputError
        If a column is missing, or a row's coefficients do not give its check value.

    References
    ----------
    EMEP/EEA air pollutant emission inventory guidebook, chapter 1.A.3.b.i-iv, Appendix 4.

    Examples
    --------
    >>> from pathlib import Path
    >>> from emissions import import_edition
    >>> _ = Path("own.csv").write_text(
    ...     "category,fuel,segment,euro,pollutant,min_speed_kmh,max_speed_kmh,"
    ...     "alpha,beta,gamma,delta,epsilon,zita,hta,rf\\n"
    ...     "Heavy Duty Trucks,Diesel,Tipper,Euro VI,EC,10,90,0,0,8,60,0,0,1,0\\n"
    ... )
    >>> import_edition("own.csv", "own.nc")
    '1 curve of 1 vehicle; 0 agree with their check values, 1 have none; 0 stretches are bridged.'
    """
    check_suffix(out, (".nc",))
    check_outputs([out], [table])
    path = Path(table)
    rows = curve_rows(table, euro)
    citation = (
        f"curves imported from {path.name} (SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()[:16]})"
    )
    dataset = factor_dataset(rows, name or path.name.partition(".")[0], [citation])
    write_netcdf(dataset, out)
    checked = int((rows["check_value"] + rows["check_kmh"]).count())
    return (
        f"{counted(len(rows), 'curve')} of {counted(dataset.sizes['vehicle'], 'vehicle')}; "
        f"{checked:,} agree with "
        f"their check values, {len(rows) - checked:,} have none; "
        f"{dataset.sizes['bridge']:,} stretches are bridged."
    )
