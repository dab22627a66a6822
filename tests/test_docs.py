"""The code in the README and the manual runs, and what they work by hand is what the product gives."""

import argparse
import contextlib
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import coefficient_tables
import emissions
import routing
from coefficient_tables.settings import _RULES
from routing.solving import PROOF_STOPS, SolveOptions

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"(?:^`(\S+)`:\n\n)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if re.search("```(sh|python)\n", page.read_text("utf-8"))
]
TUTORIALS = (
    "README.md",
    "factors.md",
    "audit.md",
    "fuel-records.md",
    "footprint.md",
    "calibration.md",
    "planning.md",
    "own-optimiser.md",
)


def save_files(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    for name, _, text in blocks:
        if name:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
    return blocks


def briefly(options, stops, seconds=SolveOptions.seconds):
    """A search takes all the time that it gets, which a proof does not."""
    return 1.0 if stops > PROOF_STOPS else seconds(options, stops)


def check_sample(sample, printed):
    """`...` stands for lines that the page leaves out."""
    for part in sample.split("...\n"):
        assert part in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_of_a_page_runs_and_prints_what_the_page_shows(run, capfd, monkeypatch, page):
    """A tutorial also meets no unverified price, until it asks for the paper's case."""
    monkeypatch.setattr("routing.solving.SolveOptions.seconds", briefly)
    names = {}
    printed = ""
    verified = page.name in TUTORIALS
    for _, language, text in save_files(page):
        if language == "text" and printed:
            check_sample(text, printed)
        printed = ""
        if language == "python":
            capfd.readouterr()
            exec(text, names)
            printed = capfd.readouterr().out
        for line in text.replace("\\\n", "").splitlines() if language == "sh" else ():
            result = run(*shlex.split(line))
            assert result.status == 0, (line, result.err)
            printed += result.out
        verified = verified and "huelva" not in text
        assert not (verified and re.search(r"\bunverified\b", printed)), text


def test_the_audit_by_hand(tmp_path):
    page = ROOT / "docs" / "audit-by-hand.md"
    with contextlib.chdir(tmp_path):
        save_files(page)
        result = emissions.audit("trips.csv", "fleet.csv", "settings.toml")
        legs = result.legs()
    rows = re.findall(r"^\| `(\w+)` \|[^|]+\|(.*)\|$", page.read_text("utf-8"), re.MULTILINE)
    assert len(rows) == 15
    for name, cells in rows:
        assert [*legs[name], result.totals[name]] == pytest.approx(
            list(map(float, cells.split("|"))), rel=1e-5
        )


def test_every_public_name_and_setting_is_in_the_manual():
    api, formats = ((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "formats.md"))
    assert {*emissions.__all__, *routing.__all__, *coefficient_tables.__all__} <= set(re.findall(r"\w+", api))
    assert set(_RULES) <= set(re.findall(r"`\[?(\w+)", formats))


@pytest.mark.parametrize("program", ["emissions", "routing"])
def test_each_help_has_an_example_that_parses(run, monkeypatch, program):
    parsers = []
    monkeypatch.setattr(
        "coefficient_tables.display.console.Program.run", lambda self, _: parsers.append(self.parser)
    )
    run(program)
    [commands] = (
        action.choices for action in parsers[0]._actions if isinstance(action, argparse._SubParsersAction)
    )
    for name, parser in commands.items():
        examples = parser.format_help().partition("example:\n")[2].splitlines()
        assert examples
        assert all(
            parsers[0].parse_args(shlex.split(line)[1:]).handler and f"{program} {name}" in line
            for line in examples
        )


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    files = (
        file
        for package in ("coefficient_tables", "emissions", "routing")
        for file in (ROOT / package).rglob("*.*")
    )
    needed = {file.relative_to(ROOT).as_posix() for file in files if "__pycache__" not in file.parts}
    assert needed <= set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
