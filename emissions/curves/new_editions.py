"""Taking up a new edition of the guidebook, or one's own curves."""

import hashlib
from pathlib import Path

from coefficient_tables.errors import counted
from coefficient_tables.files.netcdf import write_netcdf
from coefficient_tables.files.writing import PathLike, check_outputs, check_suffix

from .importing import curve_rows, factor_dataset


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
        The edition's name in results. By default that of the table's file.
    euro : str, optional
        The Euro class of a table that has no such column.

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
