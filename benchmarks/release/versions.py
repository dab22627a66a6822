"""The two versions that are compared, and a script started under either."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

RELEASES = ("86c7e93", "a7e5dc2")
RELEASE = os.environ.get("BESIDE", RELEASES[0])  # the commit that speeds are compared with
HERE = Path(__file__).parent
PROJECT = HERE.parents[1]


def released_tree(commit: str = RELEASE) -> Path:
    """The release's files, kept under build/ with their compiled kernels."""
    tree = PROJECT / "build" / commit
    if not tree.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=PROJECT, capture_output=True, check=True)
        tree.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    return tree


def started(script: str, tree: Path, folder: str) -> Any:
    return subprocess.Popen(
        [sys.executable, "-P", HERE / script],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
