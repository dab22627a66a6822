"""The commands `prices`, `table`, `import` and `inspect`."""

from argparse import Namespace

import pandas as pd

from coefficient_tables import write_cost_table
from coefficient_tables.cost_table import statements
from coefficient_tables.display.console import Program, aligned, paragraphs, say, section
from coefficient_tables.display.words import for_console, words
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files import Folder
from coefficient_tables.files.on_disk import files_of
from coefficient_tables.files.writing import TABLE_SUFFIXES, check_outputs, check_suffix, write_table
from coefficient_tables.settings import open_folder, read_settings

from ..costs.cost_table import cost_table
from ..costs.legal_classes import CONDITIONS
from ..costs.price_sets import SETS, PriceSet, prices
from ..costs.tolls import SCHEMES, TollScheme
from ..curves.importing import import_edition
from ..inspection import TABLES, inspect

VERIFIED = (
    "A verified price was seen where its row says: in the publication's own text, or in a secondary copy.\n"
    "An unverified price was recalled, and has not been checked."
)
_STATUS = {"publication": "in the publication", "copy": "in a copy", "": "yes"}


def _statuses(rows: pd.DataFrame) -> list[str]:
    pairs = zip(rows["verified"], rows["seen_as"], strict=True)
    return [_STATUS[seen_as] if verified == "yes" else "unverified" for verified, seen_as in pairs]


def _overview(name: str) -> str:
    rows = prices(name)
    verified = rows["verified"] == "yes"
    seen = listing(
        f"{count} {_STATUS[kind]}" for kind, count in rows["seen_as"][verified].value_counts().items()
    )
    years = listing(rows["price_year"].unique())
    when = f"in euros of {years}" if (rows["indexed"] == "yes").all() else f"as set in {years}, not indexed"
    lines = [
        *rows["source"].unique(),
        f"{len(rows)} prices {when}; {verified.sum()} verified{f' ({seen})' if seen else ''}, "
        f"{(~verified).sum()} unverified",
        f"items: {listing(map(words, rows['item'].unique()), 40)}",
        f"countries: {listing(sorted(rows['country'].unique()), 40)}",
        f"levels: {listing(filter(None, rows['level'].unique())) or 'none'}",
    ]
    return section(name, lines)


def _scheme_overview(name: str) -> str:
    scheme = TollScheme(name)
    sources = dict.fromkeys(rate.source for rate in scheme.rates)
    return section(
        name, [*sources, f"a toll_scheme, not a price set; parts: {listing(map(words, scheme.parts))}"]
    )


def _rows_text(rows: pd.DataFrame) -> str:
    """Return prices or toll rates as text, without the columns that are blank in every row."""
    sources = {source: n for n, source in enumerate(rows["source"].unique(), 1)}
    value = "value" if "value" in rows else "eur_per_km"
    rows = rows.assign(source=[f"[{sources[source]}]" for source in rows["source"]], verified=_statuses(rows))
    rows[value] = rows[value].map("{:g}".format)
    if "indexed" in rows and (rows["indexed"] == "yes").all():
        rows = rows.drop(columns="indexed")
    names = [name for name in rows if name != "seen_as" and (rows[name] != "").any()]
    for name in reversed([name for name in ("published_area", *CONDITIONS) if name in names]):
        names.remove(name)
        names.insert(names.index(value), name)
    table = aligned([names, *rows[names].to_numpy()], "<" * names.index(value) + "><")
    return paragraphs(table, section("Sources", (f"[{n}] {text}" for text, n in sources.items())), VERIFIED)


def _prices(options: Namespace) -> None:
    if options.out and not options.set:
        cause = "--out needs a set; write `emissions prices SET --out FILE`"
        raise InputError(Note(cause, "missing_option"))
    if not options.set:
        print(for_console(paragraphs(*map(_overview, SETS), *map(_scheme_overview, SCHEMES), VERIFIED)))
        return
    if options.set.lower() in SCHEMES:
        scheme = TollScheme(options.set)
        rows = pd.DataFrame(scheme.rates)
        files = [scheme.file]
    else:
        price_set = PriceSet(options.set)
        rows = pd.DataFrame(price_set.rows)
        files = price_set.files
    if not options.out:
        print(_rows_text(rows))
        return
    check_suffix(options.out, TABLE_SUFFIXES)
    check_outputs([options.out], files)
    write_table(options.out, rows)


def _table(options: Namespace) -> None:
    folder = Folder.holding(options.folder, "fleet")
    if folder:
        folder, settings = open_folder(folder.path, options.settings)
    else:
        settings = read_settings(options.settings)
    check_suffix(options.out, (".csv", ".nc"))
    check_outputs(
        [options.out],
        [*(folder.inputs() if folder else files_of(options.folder)), *settings.protected_files()],
    )
    table = cost_table(options.folder, settings)
    write_cost_table(table, options.out)
    if options.out != "-":
        say(paragraphs(f"Wrote {options.out}.", section("Notes", statements(table, "notes"))))


def _import(options: Namespace) -> None:
    summary = import_edition(options.workbook, options.out, name=options.name, euro=options.euro)
    print(f"{summary}\nUse it with --edition {options.out}")


def _inspect(options: Namespace) -> None:
    found = inspect(options.file, as_=options.as_, encoding=options.encoding, out=options.out)
    if options.out != "-":
        print(found.summary(options.out))


def add_commands(program: Program) -> None:
    example = "emissions prices\nemissions prices handbook-2019 --out my-prices.csv"
    add = program.command("prices", _prices, "Show the price sets, with their sources.", example)
    add(
        "set", nargs="?", metavar="SET", help="the name of a price set or toll scheme, or your own set's path"
    )
    add("--out", metavar="FILE", help="write the set to a file, as a start for a set of your own")

    add = program.command(
        "table", _table, "Write the cost table of a fleet.", "emissions table huelva --out costs.csv"
    )
    add("folder", metavar="FOLDER", help="a problem folder or workbook, or a fleet file")
    add("--settings", metavar="FILE", help="a settings file to use in place of the folder's settings")
    add("--out", default="-", metavar="FILE", help="a .csv or .nc file (default: CSV on stdout)")

    example = "emissions import appendix4.xlsx --out factors.nc"
    add = program.command(
        "import", _import, "Import an EMEP/EEA Appendix 4 table, or your own curves.", example
    )
    add("workbook", metavar="WORKBOOK", help="the workbook of curves, or a CSV export of it")
    add("--out", required=True, metavar="FILE", help="the .nc file to write")
    add("--name", help="the edition's name in results (default: the file's name)")
    add("--euro", help="the Euro class, for a table that has no such column")

    summary = "Say what each column of a file holds, and write the settings that read it."
    add = program.command("inspect", _inspect, summary, "emissions inspect trips.csv --out settings.toml")
    add("file", metavar="FILE", help="your own file, as it was exported")
    add(
        "--as",
        dest="as_",
        choices=tuple(TABLES),
        help="the kind of table in the file (default: the best fit)",
    )
    add("--encoding", metavar="NAME", help="the file's encoding if it is not UTF-8, such as windows-1250")
    add("--out", metavar="FILE", help="write a settings file; - is stdout")
