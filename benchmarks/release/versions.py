"""The two versions that are compared, and a script started under either."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

RELEASE = "86c7e93"
HERE = Path(__file__).parent
PROJECT = HERE.parents[1]


def released_tree() -> Path:
    """The release's files, kept under build/ with their compiled kernels."""
    tree = PROJECT / "build" / RELEASE
    if not tree.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=PROJECT, capture_output=True, check=True)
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
