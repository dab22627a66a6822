"""The commands `prices`, `table` and `import`."""

from argparse import Namespace

from coefficient_tables import write_cost_table
from coefficient_tables.cost_table import statements
from coefficient_tables.display.console import Program, aligned, paragraphs, say, section
from coefficient_tables.errors import InputError, Note, listing
from coefficient_tables.files import Folder
from coefficient_tables.files.on_disk import files_of
from coefficient_tables.files.writing import TABLE_SUFFIXES, check_outputs, check_suffix, write_table
from coefficient_tables.problem_folder import open_folder
from coefficient_tables.settings import read_settings

from ..costs.cost_table import cost_table
from ..costs.price_sets import SETS, PriceSet, prices
from ..curves.new_editions import import_edition

VERIFIED = (
    "Verified means seen in the public copy that the row names; the others are recalled, and unchecked."
)


def _overview(name: str) -> str:
    rows = prices(name)
    lines = [
        *rows["source"].unique(),
        f"{len(rows)} prices in euros of {listing(rows['price_year'].unique())}; "
        f"{(rows['verified'] == 'yes').sum()} verified, {(rows['verified'] != 'yes').sum()} unverified",
        f"items: {listing(rows['item'].unique(), 40)}",
        f"countries: {listing(sorted(rows['country'].unique()), 40)}",
        f"levels: {listing(filter(None, rows['level'].unique()))}",
    ]
    return section(name, lines)


def _prices(options: Namespace) -> None:
    if options.out and not options.set:
        cause = "--out needs a set; write `emissions prices SET --out FILE`"
        raise InputError(Note(cause, "missing_option"))
    if not options.set:
        print(paragraphs(*map(_overview, SETS), VERIFIED))
        return
    rows = prices(options.set)
    if options.out:
        check_suffix(options.out, TABLE_SUFFIXES)
        check_outputs([options.out], PriceSet(options.set).files)
        write_table(options.out, rows)
        return
    sources = {source: n for n, source in enumerate(rows["source"].unique(), 1)}
    rows = rows.assign(
        source=[f"[{sources[s]}]" for s in rows["source"]], value=rows["value"].map("{:g}".format)
    )
    rows["verified"] = rows["verified"].replace({"no": "unverified"})
    table = aligned([list(rows), *rows.to_numpy()], "<<<<<><")
    print(
        paragraphs(table, section("Sources", (f"[{n}] {source}" for source, n in sources.items())), VERIFIED)
    )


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


def add_commands(program: Program) -> None:
    example = "emissions prices\nemissions prices handbook-2019 --out my-prices.csv"
    add = program.command("prices", _prices, "Show the price sets, with their sources.", example)
    add("set", nargs="?", metavar="SET", help="a set's name, or the path of your own")
    add("--out", metavar="FILE", help="write the set, to start from or to correct")

    add = program.command(
        "table", _table, "Write the cost table of a fleet.", "emissions table huelva --out costs.csv"
    )
    add("folder", metavar="FOLDER", help="a problem folder or workbook, or a fleet file")
    add("--settings", metavar="FILE", help="in place of the folder's settings")
    add("--out", default="-", metavar="FILE", help="a .csv or .nc file (default: CSV on stdout)")

    example = "emissions import appendix4.xlsx --out factors.nc"
    add = program.command(
        "import", _import, "Import an EMEP/EEA Appendix 4 table, or your own curves.", example
    )
    add("workbook", metavar="WORKBOOK", help="the workbook, or a CSV of it")
    add("--out", required=True, metavar="FILE", help="the .nc file to write")
    add("--name", help="what results call the edition (default: the file's name)")
    add("--euro", help="the Euro class, for a table that has no such column")
