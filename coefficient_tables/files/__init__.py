"""Readers and writers of users' tables. A reader reports all the faults of a table in one pass."""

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
