"""The `routing` command, which parses arguments and prints results. The library does the computing."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from coefficient_tables.display.console import DONE, NOT_SOLVED, Program, number, say
from coefficient_tables.errors import InputError, Note
from coefficient_tables.files import Folder
from coefficient_tables.files.formats.blocks import WORKBOOK_SUFFIXES
from coefficient_tables.files.headers.paste import quoted
from coefficient_tables.files.writing import (
    TABLE_SUFFIXES,
    check_outputs,
    check_suffix,
    write_json,
    write_table,
    write_text,
)
from coefficient_tables.inspection import shell_word
from coefficient_tables.settings import Settings, open_folder

from .checking import check
from .inputs.assembly import problem_in
from .inputs.example import CASES, SUBSETS, write_example
from .inputs.inspection import inspect
from .inputs.instances import ROUNDINGS, read_instance
from .inputs.road_distances import write_road_distances
from .inputs.routes import read_routes
from .output.geodata import check_coordinates
from .output.text import frontier_text, plan_text
from .plans import Plan
from .problem import Problem
from .solving import METHODS, SolveKeywords, plan
from .trade_offs.comparison import Comparison, compare
from .trade_offs.frontier import Frontier, frontier

_OUTPUTS = ("json", "legs", "report", "geojson", "gpx")
_ONE_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet")


def _benchmark(options: Namespace, path: Path) -> Problem:
    if options.table or options.settings:
        text = f"{path} is not a problem folder, so --table and --settings do not apply; leave them out"
        raise InputError(Note(text, "option_does_not_apply"))
    return read_instance(path, rounding=options.rounding)


def _problem(options: Namespace, *plans: str | None) -> Problem:
    """Check that every output can be written, and then read the problem. `plans` are further inputs."""
    outputs = [getattr(options, name, None) for name in _OUTPUTS]
    path = Path(options.folder)
    check_suffix(getattr(options, "legs", None), TABLE_SUFFIXES)
    if path.is_file() and path.suffix.lower() not in WORKBOOK_SUFFIXES:
        check_outputs(outputs, [path, *plans])
        try:
            problem = _benchmark(options, path)
        except InputError:
            if path.suffix.lower() in _ONE_TABLE_SUFFIXES:
                raise InputError(Note(_one_table_message(path), "not_a_folder")) from None
            raise
    else:
        folder, settings = open_folder(path, options.settings)
        named = [options.table, options.settings, *plans]
        check_outputs(outputs, [*folder.inputs(), *settings.protected_files(), *named])
        if options.rounding:
            text = "--rounding is for VRPLIB and Solomon files; leave it out"
            raise InputError(Note(text, "option_does_not_apply"))
        table = options.table or (lambda: _built_table(folder, settings))
        problem = problem_in(folder, settings, table, [*named, *outputs])
    if getattr(options, "geojson", None):
        check_coordinates(problem, "GeoJSON")
    if getattr(options, "gpx", None):
        check_coordinates(problem, "GPX")
    return problem


def _one_table_message(path: Path) -> str:
    return (
        f"{path} is one table, and a plan needs a problem folder; name the folder that holds it. If the "
        "table lists the stops, say so in a settings.toml in that folder:\n\n"
        f"[files]\nstops = {quoted(path.name)}\n"
    )


def _built_table(folder: Folder, settings: Settings) -> Any:
    from emissions.costs.cost_table import cost_table_for_plan

    try:
        return cost_table_for_plan(folder, settings)
    except InputError as error:
        if error.has("missing_column", "segment"):
            other_repair = Note("or give a cost table of your own with --table", "no_cost_table")
            raise InputError(*error.faults, other_repair) from None
        raise


def _solving(options: Namespace) -> SolveKeywords:
    return SolveKeywords(
        method=options.method,
        time_limit=options.time_limit,
        seed=options.seed,
        iterations=options.iterations,
        threads=options.threads,
        progress=True,
    )


def _write(options: Namespace, result: Plan | Comparison | Frontier, text: str, best: Plan) -> int:
    if options.json:
        write_json(options.json, result.to_dict())
    if getattr(options, "legs", None):
        write_table(options.legs, best.legs())
    if getattr(options, "geojson", None):
        write_json(options.geojson, best.to_geojson())
    if getattr(options, "gpx", None):
        write_text(options.gpx, best.to_gpx())
    if options.report:
        write_text(options.report, result.to_html())
    if all(getattr(options, name, None) != "-" for name in _OUTPUTS):
        print(text)
    return DONE if best.complete else NOT_SOLVED


def _plan(options: Namespace) -> int:
    users_plan = options.compare or None
    problem = _problem(options, options.start, users_plan)
    if users_plan:
        read_routes(problem, users_plan)  # Report faults in the user's plan before the long solve.
    best = plan(problem, start=options.start, **_solving(options))
    if options.compare is None or best.interrupted:
        return _write(options, best, plan_text(best, verbose=options.verbose), best)
    comparison = compare(best, users_plan or options.start, **_solving(options))
    return _write(options, comparison, plan_text(best, repr(comparison), verbose=options.verbose), best)


def _check(options: Namespace) -> int:
    result = check(_problem(options, options.plan), options.plan)
    return _write(options, result, plan_text(result, verbose=options.verbose), result)


def _frontier(options: Namespace) -> int:
    result = frontier(_problem(options), options.against, points=options.points, **_solving(options))
    return _write(options, result, frontier_text(result, verbose=options.verbose), result.plans[0])


def _example(options: Namespace) -> None:
    path = write_example(options.folder, options.stops, case=options.case)
    what = f"a reconstruction of the Huelva case, with {options.stops} stops"
    command = f"routing plan {shell_word(path)}"
    if options.case == "depot":
        what = "a made-up day of a grocery depot, with its dispatcher's own routes"
        command += f" --compare {shell_word(path / 'routes.csv' if path.is_dir() else path)}"
    say(f"Wrote {path}: {what}. Now try: {command}")


def _inspect(options: Namespace) -> None:
    found = inspect(options.folder, encoding=options.encoding, out=options.out)
    if options.out != "-":
        print(found.summary(options.out))


def _distances(options: Namespace) -> None:
    names = ("out", "table_limit", "timeout", "settings", "durations", "durations_out", "duration_factor")
    given = {name: getattr(options, name) for name in (*names, "exclude")}
    say(f"Wrote {write_road_distances(options.folder, options.osrm, progress=True, **given)}.")


def _add_problem(add: Callable[..., Any], *, one_plan: bool = True) -> None:
    add("folder", metavar="FOLDER", help="a problem folder or workbook, or a VRPLIB, Solomon or PRPLIB file")
    add("--table", metavar="FILE", help="a cost table (default: built from the fleet and the settings)")
    add("--settings", metavar="FILE", help="a settings file to use instead of the folder's own")
    add("--rounding", choices=ROUNDINGS, help="how to round a VRPLIB file's distances (default: by its TYPE)")
    add("--json", metavar="FILE", help="write the result as JSON, unrounded; - is stdout")
    add("--report", metavar="FILE", help="write an HTML report")
    add("--verbose", action="store_true", help="also print the sources and the routine notes")
    if one_plan:
        add("--legs", metavar="FILE", help="write a table of the legs, which `emissions audit` can read")
        add("--geojson", metavar="FILE", help="write the stops and the legs as GeoJSON")
        add("--gpx", metavar="FILE", help="write the routes as GPX, for navigation devices")


def _add_solving(add: Callable[..., Any]) -> None:
    add(
        "--method",
        choices=METHODS,
        default="auto",
        help="auto (the default) searches, and proves the best plan if the problem is small enough",
    )
    add("--time-limit", type=number, metavar="S", help="seconds for each solve (default: by method and size)")
    add("--seed", type=int, default=0, metavar="N", help="the search's random seed (default 0)")
    add("--iterations", type=int, metavar="N", help="stop after N iterations, for a repeatable search")
    add("--threads", type=int, metavar="N", help="searches to run in parallel (default: one per core)")


def main(arguments: Sequence[str] | None = None) -> int:
    description = "Find the routes and speeds with the lowest total cost to the operator and to society."
    program = Program("routing", description, "routing example huelva\nrouting plan huelva")

    summary = "Write an example problem, to try or to use as a template."
    add = program.command(
        "example",
        _example,
        summary,
        "routing example huelva --stops 8\nrouting example huelva.xlsx\nrouting example day --case depot",
    )
    add("folder", metavar="FOLDER", help="a new folder, or a new .xlsx workbook")
    add("--stops", type=int, choices=SUBSETS, default=17, help="the stops in the case huelva (default 17)")
    add(
        "--case",
        choices=CASES,
        default="huelva",
        help="huelva (the default) is a published case study; depot is a made-up day of a grocery depot",
    )

    summary = "Say what each column of a folder's files holds, and write the settings that read them."
    add = program.command("inspect", _inspect, summary, "routing inspect day --out day/settings.toml")
    add("folder", metavar="FOLDER", help="a folder or workbook with tables of any names, or one order list")
    add("--encoding", metavar="NAME", help="the files' encoding if not UTF-8, such as windows-1250")
    add("--out", metavar="FILE", help="write a settings file; - is stdout")

    add = program.command(
        "plan",
        _plan,
        "Find the cheapest routes and speeds.",
        "routing plan huelva --compare --report plan.html",
    )
    _add_problem(add)
    _add_solving(add)
    add("--start", metavar="PLAN", help="a plan to start from; the result is never worse than this plan")
    add(
        "--compare",
        nargs="?",
        const="",
        metavar="PLAN",
        help="also price the shortest plan, the operator's cheapest plan, and your own PLAN if given",
    )

    add = program.command(
        "check",
        _check,
        "Price a given plan, and name each rule that it breaks.",
        "routing check huelva plan.json",
    )
    _add_problem(add)
    add("plan", metavar="PLAN", help="a JSON file with routes, or a table of vehicle and stop")

    summary = "Trade the operator's cost against CO2, CO2e or external cost."
    add = program.command("frontier", _frontier, summary, "routing frontier huelva --report frontier.html")
    _add_problem(add, one_plan=False)
    _add_solving(add)
    add(
        "--against",
        choices=("co2", "co2e_ttw", "co2e_wtw", "external"),
        help="what to reduce (default: co2, if the cost table has it)",
    )
    add("--points", type=int, default=10, metavar="N", help="the most plans to show (default 10)")

    summary = "Save distances.csv and durations.csv from your own OSRM server."
    add = program.command(
        "distances", _distances, summary, "routing distances huelva --osrm http://localhost:5000"
    )
    add("folder", metavar="FOLDER", help="a problem folder whose stops have lat and lon")
    add("--osrm", required=True, metavar="URL", help="the server's address")
    add("--settings", metavar="FILE", help="a settings file to use instead of the folder's own")
    add("--out", metavar="FILE", help="where to save the distances (default: FOLDER/distances.csv)")
    add(
        "--durations-out",
        metavar="FILE",
        help="where to save the road times (default: a new file beside the distances)",
    )
    add(
        "--duration-factor",
        type=number,
        default=1.0,
        metavar="X",
        help="multiply the road times by X, since OSRM's usual profile is for cars (default 1)",
    )
    add(
        "--exclude",
        action="append",
        default=[],
        metavar="CLASS",
        help="roads to avoid, such as ferry, motorway or toll",
    )
    add("--no-durations", dest="durations", action="store_false", help="save only the distances")
    add(
        "--table-limit",
        type=int,
        default=100,
        metavar="N",
        help="the server's --max-table-size (default 100)",
    )
    add("--timeout", type=number, default=60.0, metavar="S", help="seconds for each request (default 60)")
    return program.run(arguments)
