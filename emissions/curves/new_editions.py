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
    """Check an Appendix 4 workbook or CSV, and write it to `out`, a `.nc` file, for use as an `edition`.

    `name` labels the results. `euro` is the class of a table that has no such column.
    Returns a line that says what was imported.
    """
    check_suffix(out, (".nc",))
    check_outputs([out], [table])
    path, rows = Path(table), curve_rows(table, euro)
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
