"""The time to audit legs and write them, beside pyarrow and XlsxWriter: python -m benchmarks.writing"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from pyarrow import csv

import emissions

from .audit import FLEET, MILLION, WORKBOOK_LEGS, append_csv, random_trips, timed
from .harness import header, row


def audit_and_write(trips: Path, output: Path) -> None:
    emissions.audit(trips, FLEET).write_legs(output)


def copy_with_pyarrow(legs: Path) -> None:
    csv.write_csv(csv.read_csv(legs), legs.with_stem("peer"))


def write_with_pandas(legs: pd.DataFrame, output: Path) -> None:
    legs.to_excel(output, index=False, engine="xlsxwriter")


def compare(label: str, ours: Callable[[], object], peer: Callable[[], object], target: float) -> None:
    clock, cpu = timed(ours)
    peer_clock, peer_cpu = timed(peer)
    ratios = [
        f"{ratio:.2f}" if ratio <= target else f"**{ratio:.2f}**"
        for ratio in (clock / peer_clock, cpu / peer_cpu)
    ]
    row(label, f"{clock:.1f}", f"{peer_clock:.1f}", *ratios, f"ratio {target}")


def main() -> None:
    """Our times include the audit. pyarrow reads and writes our CSV, and pandas writes legs from memory."""
    header(["Legs", "Seconds", "Peer, s", "Ratio", "Ratio of CPU time", "Target"])
    with tempfile.TemporaryDirectory() as scratch:
        trips = {legs: Path(scratch, f"trips{legs}.csv") for legs in (1000, WORKBOOK_LEGS, MILLION)}
        for legs, path in trips.items():
            append_csv(random_trips(legs), path)
        text = Path(scratch, "legs.csv")
        workbook = Path(scratch, "legs.xlsx")
        audit_and_write(trips[1000], workbook)  # loads the libraries and the tables of factors

        compare(
            "1 million as CSV",
            lambda: audit_and_write(trips[MILLION], text),
            lambda: copy_with_pyarrow(text),
            target=2,
        )
        audited = emissions.audit(trips[WORKBOOK_LEGS], FLEET).legs()
        compare(
            "100,000 as a workbook",
            lambda: audit_and_write(trips[WORKBOOK_LEGS], workbook),
            lambda: write_with_pandas(audited, workbook.with_stem("peer")),
            target=1,
        )


if __name__ == "__main__":
    main()
