"""Rebuild the shipped editions from the published tables.

python -m emissions.curves.rebuild APPENDIX_4 [--trucks-2009 F] [--trucks-2007 F] [--out FOLDER]
"""

import argparse
from pathlib import Path

import pandas as pd

from coefficient_tables.files.netcdf import write_netcdf

from .edition import KEY, PUBLISHED
from .importing import curve_rows, factor_dataset

GUIDEBOOK = "EMEP/EEA air pollutant emission inventory guidebook"
CITATIONS = {
    "2019": f"{GUIDEBOOK} 2019, chapter 1.A.3.b.i-iv, Appendix 4, "
    "September 2020 update (European Environment Agency)",
    "2009": f"{GUIDEBOOK} 2009, chapter 1.A.3.b, truck and bus curves (European Environment Agency)",
    "2007": "EMEP/CORINAIR emission inventory guidebook 2007, "
    "truck and bus curves (European Environment Agency)",
}


def borrowed_methane(older: pd.DataFrame, appendix: pd.DataFrame) -> pd.DataFrame:
    """Return Appendix 4's CH4 curves for the vehicles of an older edition.

    The older tables have no CH4, which NMVOC needs. The curves are matched by fuel, segment and Euro
    class alone.
    """

    def key(rows: pd.DataFrame) -> pd.Series:
        segment = rows["segment"].str.replace(",", ".").str.removeprefix("Gasoline ")
        return rows["fuel"] + segment + rows["euro"].str.replace(r" [A-E/]+$", "", regex=True)

    methane = appendix[appendix["pollutant"] == "ch4"].assign(key=key, source=1)
    vehicles = older[list(KEY)].drop_duplicates().assign(key=key)
    curves = methane.drop_duplicates(["key", "mode"]).drop(columns=list(KEY))
    return vehicles.merge(curves).drop(columns="key")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("appendix", help="Appendix 4 of the 2019 guidebook, as a workbook or CSV")
    parser.add_argument("--trucks-2009", help="the 2009 truck and bus curves, with numbered equations")
    parser.add_argument("--trucks-2007", help="the 2007 truck and bus curves, with numbered equations")
    parser.add_argument("--out", type=Path, default=PUBLISHED, help="the folder to write to")
    options = parser.parse_args(arguments)
    appendix = curve_rows(options.appendix)
    write_netcdf(factor_dataset(appendix, "2019", [CITATIONS["2019"]]), options.out / "emep-2019.nc")
    for name, source in (("2009", options.trucks_2009), ("2007", options.trucks_2007)):
        if source:
            rows = curve_rows(source)
            rows = pd.concat([rows, borrowed_methane(rows, appendix)], ignore_index=True)
            dataset = factor_dataset(rows, name, [CITATIONS[name], f"CH4 only: {CITATIONS['2019']}"])
            write_netcdf(dataset, options.out / f"emep-{name}.nc")


if __name__ == "__main__":
    main()
