"""The one reader of users' tables: bytes to cells, cells to values, and every fault in one pass."""

from .columns import Column
from .faults import Faults
from .folder import Folder
from .intake import Intake
from .layout import Layout
from .matrix import read_matrix
from .sheets import Source
from .table import Table, read_table, stream_table

__all__ = [
    "Column",
    "Faults",
    "Folder",
    "Intake",
    "Layout",
    "Source",
    "Table",
    "read_matrix",
    "read_table",
    "stream_table",
]
