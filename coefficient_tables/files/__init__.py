"""The one reader of users' tables: bytes to cells, cells to values, and every fault in one pass."""

from .columns import Column, Layout
from .faults import Faults
from .folder import Folder
from .formats.sources import Source
from .input_tables import InputTables
from .matrix import read_matrix
from .reading import read_table, stream_table
from .table import Table

__all__ = [
    "Column",
    "Faults",
    "Folder",
    "InputTables",
    "Layout",
    "Source",
    "Table",
    "read_matrix",
    "read_table",
    "stream_table",
]
