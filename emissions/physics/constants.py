"""The published constants of fuels and wear. `data/constants.toml` gives the source of each constant."""

import tomllib
from typing import Any

from ..curves.edition import PUBLISHED

CONSTANTS: dict[str, Any] = tomllib.loads((PUBLISHED / "constants.toml").read_text(encoding="utf-8"))
MJ_PER_KWH = 3.6
